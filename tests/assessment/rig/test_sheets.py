"""Typed-in readings, scaling, exports and the report."""

import csv
import math
import re

import openpyxl
import pytest
from pytest import approx

from gustflow.app.demo.rig_runs import write_campaign
from support.environment import ROOT

HEADER = "runner_diameter (m),nozzle_ratio,n_max (rpm),n_min (rpm),"
HEADER += "volume (L),duration (min),net_head (m)"
ROW = "0.45,1.0,265.1,259.1,4689.6,4,5.95"
MEASURED = "runner (m),penstock (mm),nozzle,speed (rpm),flow (L/s),net_head (m),torque (N m)"
GEOMETRY = """
[rig]
runner_diameter = "0.35 m"
gross_head = "6.95 m"
brake = { arm = "0.25 m" }
generator = { efficiency = 0.8 }
reservoir = { diameter = "1.2 m" }
sump = { shape = "box", length = 2, width = 1 }
penstock = { diameter = "76.2 mm", length = "8 m", fittings = ["entry", "gate valve", 0.9] }
"""


@pytest.fixture
def sheet(gustflow, tmp_path):
    (tmp_path / "rig.toml").write_text(GEOMETRY, encoding="utf-8")

    def run(lines, *flags, command="rig"):
        (tmp_path / "runs.csv").write_text("\n".join(lines), encoding="utf-8")
        return gustflow(command, "runs.csv", *flags)

    return run


def sweeps():
    """Three nozzles at five speeds. The efficiency peaks at 0.7, with nozzle 0.4 at 300 rpm."""
    lines = [MEASURED]
    for nozzle in (0.2, 0.4, 0.6):
        for speed in (100, 200, 300, 400, 500):
            efficiency = (0.7 - 2 * (nozzle - 0.4) ** 2) * (1 - (speed / 300 - 1) ** 2)
            torque = efficiency * 9.81 * 20 * nozzle * 6 / (speed * math.pi / 30)
            lines.append(f"0.3,50,{nozzle},{speed},{20 * nozzle:g},6,{torque:.6f}")
    return lines


def test_the_papers_kind_of_readings(sheet):
    result = sheet([HEADER, ROW], "--speed-basis", "RPM", "--assumed-efficiency", "100%", "--json")
    (run,) = result.json["runs"]
    coefficients = [run[key] for key in ("k_h", "k_q", "k_p", "k_s")]
    assert coefficients == approx([4.196e-3, 8.182e-4, 3.433e-6, 1.735], rel=1e-3)
    assert run["uncertainty"]["speed_rpm"] == approx(math.hypot(0.95 * 3, 1 + 0.0005 * 262.1))
    assert run["uncertainty"]["flow_m3s"] == approx(0.01954 * math.hypot(0.01, 1 / 240))
    assert "[assumed_efficiency]" in result.err


def test_the_blank_sheet_can_be_filled_in(sheet):
    header = (ROOT / "config/templates/runs.csv").read_text(encoding="utf-8").strip()
    assert sheet([header]).status == 2
    result = sheet([header, "A,0.3,50.8,0.4,305,295,1200,2:30,6,10"], "--json").json
    assert result["runs"][0]["efficiency"] == approx(100 * math.pi / (9.81 * 8 * 6))
    assert result["warnings"] == []


def test_a_workbook_in_other_units(gustflow, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Run", "Runner (in)", "Nozzle (%)", "N (rev/s)", "Q (L/min)", "Head (ft)"])
    book.active.append([7, 10, 40, 5, 600, 20])
    book.save(tmp_path / "runs.xlsx")
    (run,) = gustflow("rig", "runs.xlsx", "--json").json["runs"]
    assert (run["label"], run["nozzle_ratio"]) == ("7", 0.4)
    assert (run["k_q"], run["net_head_m"]) == approx((0.01 / 5 / 0.254**3, 6.096))


def test_dip_sticks_losses_and_each_source_of_power(sheet):
    lines = [
        "speed,level_start (cm),level_end (cm),sump_start (cm),sump_end (cm),duration (s),"
        "force (kg),voltage,current,pump_flow (L/s)",
        "300,110,30,10,55,100,4,,,",
        "300,110,30,10,70,100,,24,10,",
        "300,110,30,,,100,,,,1",
        "300,80,79.9,,,100,,,,",
    ]
    runs = sheet(lines, "--station", "rig.toml", "--json").json["runs"]
    flow = math.pi * 0.36 * 0.8 / 100
    friction = 10.67 * 8 * flow**1.852 / (137.5**1.852 * 0.0762**4.87)
    fittings = 1.65 * (flow / (math.pi * 0.0381**2)) ** 2 / 19.62
    assert runs[0]["net_head_m"] == approx(6.95 + 0.7 - friction - fittings)
    assert [run["flow_m3s"] for run in runs] == approx([flow, flow, flow + 0.001, None])
    assert [run["shaft_power_w"] for run in runs] == approx([98.0665 * math.pi, 300, None, None])
    warnings = [[found["name"] for found in run["warnings"]] for run in runs]
    assert warnings == [[], ["tanks_disagree"], [], ["level_within_noise"]]


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("0.45,1,fast,259,4689,4,5.95", '"fast" is not a number'),
        ("450,1,265,259,4689,4,5.95", '"450 mm"'),
        ("0.45,1,259,265,4689,4,5.95", "n_min is above n_max"),
        ("0.45,1,265,259,4689,0,5.95", "duration cannot be 0"),
        ("0.45,1,265,259,4689,,5.95", "needs a duration"),
        ("0.45,1,265,259,4689,4,-5.95", "net_head cannot be -5.95"),
        ("0.45,1,1e300,259,4689,4,5.95", "n_max cannot be"),
    ],
)
def test_a_bad_row_stops_no_other(sheet, row, why):
    result = sheet([HEADER, ROW, row, ROW], "--json").json
    assert [run["label"] for run in result["runs"]] == ["run 1", "run 3"]
    assert re.search(rf"line 3.*{why}.*\[bad_row\]", result["warnings"][0])


def test_nothing_is_guessed_silently(sheet):
    err = sheet(["speed,volume,duration (s),net_head,torqe", "300,1.2,100,6,5"]).err
    assert 'Column "volume" states no unit, so it was read in m³' in err
    assert 'Column "torqe" is not used. Did you mean "torque"?' in err


def test_an_impossible_run_is_never_the_best(sheet):
    result = sheet([*sweeps(), "0.3,50,0.4,300,8,6,99"], "--json").json
    assert result["runs"][-1]["warnings"][0]["name"] == "efficiency_above_one"
    assert result["best"] == {"index": 7, "label": "run 8", "by": "efficiency"}
    assert len(result["fits"][0]["points"]) == 15


def test_a_hill_needs_sweeps_at_two_openings(sheet):
    (hill,) = sheet(sweeps(), "--json").json["hill_charts"]
    assert max(hill["sweeps"][1]["efficiency"]) == approx(0.7)
    assert sheet(sweeps()[:6], "--json").json["hill_charts"] == []


@pytest.mark.parametrize(
    ("flags", "size", "head"),
    [
        ("--diameter 600mm", 2, 1),
        ("--head 24", 1, 4),
        ("--diameter 0.15 --head 54m", 0.5, 9),
        (f"--power {0.7 * 9.81 * 8 * 6 * 9}", 3, 1),
        (f"--power {0.7 * 9.81 * 8 * 6 * 32}W --head 24m", 2, 4),
        ("--speed 1200 --flow 4L/s", 0.5, 4),
    ],
)
def test_similar_machines(sheet, flags, size, head):
    found = sheet(sweeps(), *flags.split(), "--json", command="scale").json
    speed = head**0.5 / size
    assert (found["runner_diameter_m"], found["net_head_m"]) == approx((0.3 * size, 6 * head))
    assert (found["speed_rpm"], found["flow_m3s"]) == approx((300 * speed, 0.008 * speed * size**3))
    assert found["shaft_power_w"] == approx(0.7 * 9.81 * 8 * 6 * speed**3 * size**5)
    assert "[outside_tested_range]" in found["warnings"][0]


def test_scaling_within_the_tests_carries_their_uncertainty(sheet):
    found = sheet(sweeps(), "--head", "6", "--run", "2", "--json", command="scale").json
    assert (found["speed_rpm"], found["warnings"]) == (approx(200), [])
    expected = math.hypot(0.02, 2 * 0.001 / 0.3, 0.5 * 0.02 / 6) * 0.004
    assert found["uncertainty"]["flow_m3s"] == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("command", "flags", "why"),
    [
        ("rig", "--assumed-efficiency 60", "60%"),
        ("rig", "--speed-basis hertz", "--speed-basis"),
        ("rig", "--group-by runner --fit-each runner", "must differ"),
        ("rig", "--delivery-diameter 76", '"76 mm"'),
        ("rig", "--export runs.csv", "is an input"),
        ("rig", "--export runs.txt", "runs.xlsx"),
        ("rig", "--session 1", "not a log"),
        ("scale", "", "one or two"),
        ("scale", "--head -3", "above zero"),
        ("scale", "--power 1kW", "--assumed-efficiency"),
        ("scale", "--head 3 --run 9", "no run"),
    ],
)
def test_wrong_calls(sheet, command, flags, why):
    outcome = sheet([HEADER, ROW], *flags.split(), command=command)
    assert (outcome.status, outcome.out) == (2, "")
    assert why in outcome.err


def test_exports_hold_the_same_figures_as_the_json(sheet, tmp_path):
    runs = sheet(sweeps(), "--json", "--export", "out.csv").json["runs"]
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["k_p"]) for row in rows] == approx([run["k_p"] for run in runs])
    assert float(rows[0]["efficiency_u95"]) == approx(runs[0]["uncertainty"]["efficiency"])
    sheet(sweeps(), "--export", "out.xlsx")
    headings, first, *_ = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    assert first[headings.index("flow_m3s")] == approx(0.004)


def test_report_of_a_sheet(sheet, tmp_path):
    lines = [f"{'<b>$x$' if n else 'label'},{line}" for n, line in enumerate(sweeps())]
    assert sheet(lines, "--report", "rig.html").status == 0
    page = (tmp_path / "rig.html").read_text(encoding="utf-8")
    assert "Hill chart of efficiency" in page
    assert "<b>$x$" not in page
    assert not re.search(r"\bnan\b|None", re.sub(r'src="[^"]*"', "", page))


def test_report_with_nothing_to_plot(sheet, tmp_path):
    assert sheet(["speed (rpm),flow (L/s)", "0,5"], "--report", "rig.html").status == 0
    assert "can be relied on" in (tmp_path / "rig.html").read_text(encoding="utf-8")


def test_report_of_the_demo_campaign(gustflow, tmp_path):
    write_campaign(tmp_path / "rig.db")
    outcome = gustflow("rig", "rig.db", "--report", "rig.html", "--details")
    assert (outcome.status, "Caution" in outcome.err) == (0, False)
    page = (tmp_path / "rig.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 6
    assert "Simulated data" in page
    assert "with N in rev/s" in outcome.out


@pytest.mark.parametrize(("mark", "litres"), [("comma", 4.689), ("point", 4689)])
def test_the_decimal_mark_is_named_as_for_other_files(sheet, mark, litres):
    lines = ["runner (mm);speed (rpm);volume (L);duration (s);net_head (m)", "450;262;4,689;240;6"]
    (run,) = sheet(lines, "--decimal", mark, "--json").json["runs"]
    assert run["flow_m3s"] == approx(litres / 1000 / 240)


def test_units_in_a_row_of_their_own(sheet):
    lines = [
        "runner,nozzle,speed,volume,duration,net_head",
        "mm,-,rpm,L,min,m",
        "450,1,262,480,4,6",
    ]
    (run,) = sheet(lines, "--json").json["runs"]
    assert (run["runner_diameter_m"], run["flow_m3s"]) == approx((0.45, 0.002))
