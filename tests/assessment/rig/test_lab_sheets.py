"""Sheets as laboratories head them, and the instruments that they have. All values are invented."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from gustflow.assessment import assess_rig
from gustflow.assessment.rig.roles import RIG_ROLES, ROLES, UNITS
from gustflow.core import InputError
from gustflow.datafiles.columns.roles import find_role
from gustflow.reports.output import build_report
from support.environment import ROOT

DATA = ROOT / "tests/data/rig"
BENCH = DATA / "bench.toml"
#: 900 rpm, 2 N·m, 3 L/s and 18 m.
EFFICIENCY = 60 * math.pi / (9.81 * 3 * 18)


@pytest.fixture
def assess(tmp_path):
    def run(*lines, rig=None, **options):
        (tmp_path / "runs.csv").write_text("\n".join(lines), encoding="utf-8")
        if rig:
            (tmp_path / "rig.toml").write_text(f"[rig]\n{rig}", encoding="utf-8")
        station = tmp_path / "rig.toml" if rig else BENCH
        return assess_rig(tmp_path / "runs.csv", station=station, **options)

    return run


def cautions(result):
    return {finding.name for finding in result.findings if finding.severity != "note"}


def first(result, key):
    return result.to_dict()["runs"][0][key]


@pytest.mark.parametrize(
    ("name", "key", "expected", "doubts"),
    [
        ("rope_brake", "shaft_power_w", [203.3, 230.0, 237.2], ""),
        ("rope_brake", "efficiency", [0.3741, 0.423, 0.436], ""),
        ("francis_outlet", "net_head_m", [10.19], ""),
        ("francis_outlet", "efficiency", [0.628], ""),
        ("head_and_pressure", "net_head_m", [18.47], "heads_disagree"),
        ("jet_d", "k_h", [19.62], "column_conflict"),
        ("notch_h", "net_head_m", [18], "column_assumed notch_angle_assumed"),
        ("lab_headings", "efficiency", [0.354], ""),
        ("lab_units", "net_head_m", [18.11], ""),
        ("volts_amps", "electrical_power_w", [216, 242], ""),
        ("volts_amps", "water_to_wire_efficiency", [0.408, 0.457], ""),
        ("shaft_power", "efficiency", [0.453, 0.491], ""),
    ],
)
def test_each_kind_of_sheet(name, key, expected, doubts):
    result = assess_rig(DATA / f"{name}.csv", station=BENCH)
    assert [run[key] for run in result.to_dict()["runs"]] == approx(expected, rel=1.5e-3)
    assert cautions(result) == set(doubts.split())
    assert build_report(result).answer


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("N (rpm),T (N-m),Q (L/s),H (m)", "900,2,3,18"),
        (
            "Drehzahl (1/min),Moment (mNm),Caudal (lps),Total head (metres of water)",
            "900,2000,3,18",
        ),
        ("Speed (Hz),Torque (kgf·m),Discharge (m3/h),Head (ft)", "15,0.203943,10.8,59.055"),
        (
            "S.No,Speed,Dead weight W (kg),Spring balance S (kg),Q (L/s),H (m)",
            "1,900,3.0394,1,3,18",
        ),
        (
            "Reading no.,N (rpm),T (Nm),Bucket (L),t (s),Gauge at nozzle (psi)",
            "1,900,2,30,10,25.4415",
        ),
        ("N (rpm),S1 (N),S2 (N),Q (L/s),H (m)", "900,5,25,3,18"),
        ("N (rpm),Spring balance 1 (N),Spring balance 2 (N),Q (L/s),H (m)", "900,25,5,3,18"),
        ("N (rpm),W (N),S (N),Net load (N),Q (L/s),H (m)", "900,25,5,20,3,18"),
        ("N (rpm),Weight on hanger (N),Drum diameter (cm),Q (L/s),H (m)", "900,10,40,3,18"),
        (
            "N (rpm),T (Nm),V (L),t (s),H (m),Input power (W),Efficiency (%)",
            "900,2,30,10,18,530,35.6",
        ),
        ("N (rpm),Brake power (hp),Q (L/s),H (m),Water temperature (°C)", "900,0.252777,3,18,20"),
        ("N (rpm),T (Nm),Q (L/s),H (m),Output power (W),Unit speed", "900,2,3,18,188,212"),
        ("N (rpm),T (Nm),Q (L/s),Q (m3/s),P1 (kN/m²),P2 (kN/m²)", "900,2,3,0.003,166.58,-10"),
        ("N (rpm),T (Nm),Q (L/s),Pressure (m),Vacuum (mm of Hg)", "900,2,3,16.641,100"),
        ("N (rpm),T (Nm),Q (L/s),Inlet pressure (psig)", "900,2,3,25.4415"),
        ("N (rpm),T (Nm),Q (L/s),Head (barg)", "900,2,3,1.75413"),
    ],
)
def test_one_run_under_many_headings(assess, header, row):
    result = assess(header, row)
    assert first(result, "efficiency") == approx(EFFICIENCY, rel=2e-4)
    assert (result.grade, len(result.runs)) == ("sound", 1)


@pytest.mark.parametrize(
    ("extra", "cell", "name"),
    [
        ("Tailwater (m)", "0.4", "unused_column"),
        ("Outlet pressure (bar)", "-0.3", "unused_column"),
        ("Venturi inlet pressure (bar)", "2", "unused_column"),
        ("Turbine speed (rpm)", "950", "column_conflict"),
        ("h (m)", "12", "column_conflict"),
        ("Gross head (m)", "15", "heads_disagree"),
        ("Efficiency (%)", "60", "result_differs"),
        ("Shaft power (W)", "300", "result_differs"),
    ],
)
def test_a_column_that_could_change_the_result_is_a_caution(assess, extra, cell, name):
    result = assess(f"speed (rpm),T (Nm),Q (L/s),H (m),{extra}", f"900,2,3,18,{cell}")
    assert cautions(result) == {name}
    assert first(result, "efficiency") == approx(EFFICIENCY)


def test_a_power_of_ten_or_a_plain_power_is_never_taken_silently(assess):
    result = assess("N (rpm),T (Nm),Discharge x 10^-3 (m3/s),H (m)", "900,2,3,18")
    assert cautions(result) == {"unit_assumed", "efficiency_implausible"}
    assert cautions(assess("N (rpm),P (W),Q (L/s),H (m)", "900,200,3,18")) == {"column_assumed"}


def test_each_column_is_accounted_for_and_can_be_overruled(gustflow):
    sheet = ("rig", DATA / "head_and_pressure.csv", "--station", BENCH)
    assert '"pressure (bar)" as pressure and "head (m)" as net_head' in gustflow(*sheet).err
    for role, head in (("gross_head", 18.47), ("ignore", 18.47), ("net_head,ft", 7.62)):
        found = gustflow(*sheet, "--column", f"head={role}", "--json").json
        assert (found["runs"][0]["net_head_m"], found["grade"]) == (approx(head, rel=1e-3), "sound")
    assert 'Did you mean "net_head"' in gustflow(*sheet, "--column", "head=nethed").err


def test_a_v_notch(assess):
    # The USBR Water Measurement Manual's formula for 90°: Q = 2.49 h^2.48, in feet and ft³/s.
    lines = "N (rpm),T (Nm),Head over notch (cm),H (m)", "900,2,15,18", "900,0.1,3,18"
    result = assess(*lines, rig="notch = { angle = 90 }")
    flow = 2.49 * (0.15 / 0.3048) ** 2.48 * 0.3048**3
    assert first(result, "flow_m3s") == approx(flow, rel=0.01)
    assert [[found.name for found in run.findings][:1] for run in result.run_results] == [
        ["missing"],
        ["notch_range"],
    ]
    narrow = assess(*lines[:2], rig="notch = { angle = 60 }")
    assert first(narrow, "flow_m3s") == approx(flow * math.tan(math.pi / 6), rel=0.01)


def test_gauges_on_other_bores_and_heights(assess):
    rig = "penstock.diameter = 0.05\npressure_height = 0.2\n"
    rig += "outlet = { diameter = 0.1, height = -0.3 }"
    result = assess("N (rpm),T (Nm),Q (L/s),p1 (kPa),p2 (kPa)", "1500,2,5,70,-30", rig=rig)
    inlet = 0.005 / (math.pi * 0.025**2)
    assert first(result, "net_head_m") == approx(100 / 9.81 + inlet**2 * 15 / 16 / 19.62 + 0.5)


def test_a_row_with_half_a_brakes_readings_is_left_out(assess):
    result = assess("N (rpm),W (kg),S (kg),Q (L/s),H (m)", "900,3,1,3,18", "800,4,,3,18")
    assert (len(result.runs), cautions(result)) == (1, {"bad_row"})
    blank = assess("N (rpm),W (kg),Spring balance (kg),Q (L/s),H (m)", "900,3,,3,18")
    assert cautions(blank) == {"unused_column"}
    with pytest.raises(InputError, match=r"rig\.brake"):
        assess("N (rpm),W (kg),S (kg),Q (L/s),H (m)", "900,3,1,3,18", rig="nozzle_ratio = 1")


def test_net_energy(assess):
    lines = "N (rpm),V (V),I (A),volume (L),t (min),H (m)", "900,24,9,360,2,18"
    result = assess(*lines, pump_power="1.11 kW")
    assert (first(result, "net_power_w"), first(result, "net_energy_wh")) == approx((-894, -29.8))
    assert (first(result, "efficiency"), first(result, "shaft_power_w")) == (None, None)
    assert "best water-to-wire efficiency, 40.77" in build_report(result).answer
    assert "-0.894 kWh for each hour" in build_report(result).answer
    slower = assess(*lines, rig='pump = { power = "1.11 kW", flow = "1.5 L/s" }')
    assert first(slower, "net_power_w") == approx(216 - 2220)
    impossible = assess(*lines, pump_power=100)
    assert (first(impossible, "net_power_w"), cautions(impossible)) == (None, {"pump_too_weak"})


def test_openings_in_degrees_group_the_runs(assess):
    rows = [
        f"{angle},{speed},{(angle + 5) * (1 - speed / 2000) / 5},{(angle + 5) / 5},18"
        for angle in (0, 10)
        for speed in (400, 900, 1400)
    ]
    result = assess("Guide vane angle (deg),N (rpm),T (Nm),Q (L/s),H (m)", *rows)
    (hill,) = result.to_dict()["hill_charts"]
    assert [(s["opening"], s["nozzle_ratio"]) for s in hill["sweeps"]] == [(0, None), (10, None)]
    assert "opening 0 deg" in str(build_report(result).sections)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.sampled_from(list(UNITS)), st.sampled_from([-1, 0, 0.3, 2, 40]), max_size=6)
)
def test_any_further_columns_give_a_report_or_a_plain_refusal(more):
    values = {"speed": 900, "flow": 0.003, "net_head": 18} | more
    headings = [f"{role} ({UNITS[role]})" if UNITS[role] else role for role in values]
    try:
        result = assess_rig(pd.DataFrame([list(values.values())] * 2, columns=headings))
    except InputError as error:
        assert "no usable run" in str(error)
    else:
        assert all((run["efficiency"] or 0) <= 1 for run in result.to_dict()["runs"])
        assert "nan" not in build_report(result).answer


def test_every_role_is_recognised_by_its_own_name():
    found = {role: find_role(role, unit or "", ROLES)[0] for role, unit in UNITS.items()}
    assert found == {role: role for role in UNITS} | {"opening": "nozzle_ratio", "time": "duration"}


def test_each_exception_is_what_keeps_its_example_out_of_a_role():
    exceptions = {pair for role in RIG_ROLES for pair in role.unless.items()}
    for word, heading in exceptions:
        roles = [role for role in RIG_ROLES if role.unless.get(word) == heading]
        careless = [replace(role, unless={}).as_role() for role in roles]
        careful = [replace(role, unless={word: heading}).as_role() for role in roles]
        assert find_role(heading, "", careless)[0], heading
        assert find_role(heading, "", careful)[0] is None, heading
