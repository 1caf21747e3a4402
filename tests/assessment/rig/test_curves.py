"""Fits, the choice of a machine, and the report's parts."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from gustflow.app.demo.rig_runs import write_campaign
from gustflow.assessment import assess_rig
from gustflow.assessment.rig.scale import scale_rig
from gustflow.core import InputError
from gustflow.reports import figures
from gustflow.reports.document import Plot, Table
from gustflow.reports.drawing import picture_files
from gustflow.reports.output import build_report
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import read_runs
from gustflow.storage.write.events import add_event
from support.environment import ROOT

DATA = ROOT / "tests/data/rig"
SWEEP = DATA / "speed_sweep.csv"


@pytest.fixture(scope="module")
def demo_log(tmp_path_factory):
    write_campaign(path := tmp_path_factory.mktemp("rig") / "rig.db")
    return path


def section(result, title):
    return next(part for part in build_report(result).sections if part.title == title).blocks


def test_a_speed_sweep_gets_a_fit_and_a_curve_for_each_nozzle():
    found = assess_rig(SWEEP).to_dict()
    fits = [fit for fit in found["fits"] if fit["y"] == "k_h"]
    assert [(fit["group"], fit["runs"]) for fit in fits] == [(0.05, 5), (0.1, 5), (0.15, 5)]
    assert [curve["speed_rpm"] for curve in found["speed_curves"]] == [
        [300, 550, 850, 1150, 1450]
    ] * 3
    pooled = assess_rig(SWEEP, group_by="none")
    assert not pooled.fits[1].on_one_curve


def test_means_do_not_hide_the_scatter_of_their_runs(demo_log):
    result = assess_rig(demo_log)
    found = result.to_dict()
    fit = next(fit for fit in found["fits"] if fit["y"] == "k_h")
    x, y = (np.array([run[key] for run in found["runs"]]) for key in ("k_q", "k_h"))
    misses = y - np.polyval([fit[key] for key in "abc"], x)
    assert fit["r_squared_runs"] == approx(1 - (misses**2).sum() / ((y - y.mean()) ** 2).sum())
    assert (fit["r_squared"] > 0.999, fit["on_one_curve"]) == (True, False)
    assert [part["group"] for part in fit["parts"]] == [0.45, 0.4, 0.35, 0.3, 0.25]
    table = next(block for block in section(result, "Performance") if isinstance(block, Table))
    (row,) = [row for row in table.rows if row[1].startswith("K_H = 150")]
    scatter = np.sqrt(np.mean(misses**2)) / y.mean()
    assert (row[0], row[4]) == ("the means by nozzle", f"{scatter * 100:.1f} %")
    assert "R² is that of the means. Single runs scatter widely" in table.note


def test_a_third_figure_chooses_the_nozzle():
    # The middle nozzle at 850 rpm, twice the size under four times the head, has just this duty.
    found = scale_rig(SWEEP, head=72, flow="23.92 L/s", speed=850).to_dict()
    assert (found["tested"]["label"], found["runner_diameter_m"]) == ("run 8", approx(0.4))
    assert len(found["candidates"]) == 3
    missed = scale_rig(SWEEP, head=18, flow="3 L/s", speed=9000)
    assert "duty_missed" in [finding.name for finding in missed.findings]


@pytest.mark.parametrize(
    ("duty", "label"),
    [({"flow": "7 L/s"}, "run 8"), ({"power": "1.4 kW"}, "run 3"), ({"power": "4 kW"}, "run 13")],
)
def test_choosing_among_the_tested_parts(duty, label):
    found = scale_rig(SWEEP, head=72, choose=True, **duty).to_dict()
    assert (found["tested"]["label"], found["scale"]) == (label, approx(1))
    with pytest.raises(InputError, match="keeps the tested sizes"):
        scale_rig(SWEEP, diameter=1, choose=True, **duty)


def test_specific_speed_beside_the_turbine_types():
    result = scale_rig(SWEEP, head=40, power="5 kW")
    found = result.to_dict()
    speed, omega = found["speed_rpm"], found["speed_rpm"] * math.pi / 30
    assert found["specific_speed"] == approx(
        {
            "n_s_kw": speed * 5**0.5 / 40**1.25,
            "n_s_hp": speed * (5 / 0.7355) ** 0.5 / 40**1.25,
            "n_q": speed * found["flow_m3s"] ** 0.5 / 40**0.75,
            "omega": omega * 5**0.5 / (9.81 * 40) ** 1.25,
        },
        rel=1e-5,
    )
    assert [kind["type"] for kind in found["turbine_types"] if kind["within"]] == ["Pelton"]
    assert "Pelton 8 to 66" in build_report(result).answer


@pytest.mark.parametrize(
    "name", ["rope_brake", "francis_outlet", "notch_h", "volts_amps", "logger"]
)
def test_the_worked_example_can_be_checked_by_hand(name):
    result = assess_rig(DATA / f"{name}.csv", station=DATA / "bench.toml", pump_power="2 kW")
    (table,) = section(result, "Worked example")
    spelled = {"×": "*", "−": "-", "^": "**", "²": "**2", "³": "**3", "⁵": "**5"}
    spelled |= {"π": "*pi", "√": "sqrt"}
    assert len(table.rows) >= 8
    for figure, _, numbers, shown in table.rows:
        value = eval(numbers.translate(str.maketrans(spelled)), vars(math))
        factor = {"L/s": 1000, "%": 100}.get(shown.split()[-1], 1)
        assert value * factor == approx(float(shown.split()[0]), rel=5e-3), figure


def test_the_instruments_and_their_accuracies():
    result = assess_rig(DATA / "rope_brake.csv", station=DATA / "bench.toml")
    (table,) = section(result, "Instruments")
    assert table.rows[0] == ["Tachometer", "speed (rpm)", "± 0.05 % + 1 rpm", "Default"]
    assert "Brake force (kg), Spring balance (kg)" in [row[1] for row in table.rows]


def test_each_run_has_its_field_notes(tmp_path, demo_log):
    with Log(demo_log) as log:
        run = read_runs(log)[2]
        add_event(log, "note", "belt slipped", session=log.session(), at=run.stop + 5000)
    assert section(assess_rig(demo_log), "Field notes")[0].items == [("run 3", "belt slipped")]
    (tmp_path / "runs.csv").write_text("N (rpm),Remarks\n900,noisy\n800,", encoding="utf-8")
    assert [run.notes for run in assess_rig(tmp_path / "runs.csv").runs] == [("noisy",), ()]


def test_figures_have_labels_legends_and_subscripts():
    drawn = figures(assess_rig(SWEEP))
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in drawn["rig-speed-1"].axes] == [
        ("Speed (rpm)", name) for name in ("Torque (N·m)", "Shaft power (W)", "Efficiency (%)")
    ]
    legend = [text.get_text() for text in drawn["rig-speed-1"].legends[0].texts]
    assert legend == ["nozzle 0.05", "nozzle 0.1", "nozzle 0.15", "fitted peak"]
    label = drawn["rig-coefficients"].axes[0].xaxis.label
    assert (label.get_text(), label.get_parse_math()) == (r"$K_\mathrm{Q}$", True)


def test_a_saved_figure_warns_of_letters_that_its_font_lacks():
    with pytest.warns(UserWarning, match="lacks 水"):
        picture_files(Plot("traces", "", lambda figure: Figure.suptitle(figure, "水"), 0.5))
