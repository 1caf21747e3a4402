"""Each run against physics, its own samples and its neighbours. The files' values are invented."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from gustflow.analysis.rig.runs import logged_run
from gustflow.analysis.rig.setup import Setup
from gustflow.analysis.rig.uncertainty import student_tail
from gustflow.assessment import assess_rig
from gustflow.assessment.rig.scale import scale_rig
from gustflow.core.samples import Trace
from gustflow.reports.rig.verdict import verdict_lines
from gustflow.simulators.runs import rig_run
from support.environment import ROOT
from support.rigs import analyse, rig_station

DATA = ROOT / "tests/data/rig"
ARM = DATA / "arm.toml"


def cautions(result):
    return {found.name: found for found in result.findings if found.severity != "note"}


def sweep(speeds, **columns):
    """A straight torque line, whose efficiency peaks at 500 rpm and 66.7 %."""
    speeds = np.array(speeds, float)
    readings = {"speed (rpm)": speeds, "torque (N m)": 5 * (1 - speeds / 1000)}
    return pd.DataFrame(readings | {"flow (L/s)": 2.0, "head (m)": 10.0} | columns)


def test_glitches_are_left_out_and_counted():
    found = assess_rig(DATA / "spike.csv", station=ARM).to_dict()
    assert [run["stray_readings"] for run in found["runs"]] == [0, 0, 3]
    assert [run["shaft_power_w"] for run in found["runs"][1:]] == approx([175.9, 164.9], abs=0.2)
    assert (found["best"]["index"], found["grade"]) == (1, "sound")


@pytest.mark.parametrize("role", ["torque", "flow", "voltage"])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_wild_readings_of_any_instrument_change_nothing(role, seed):
    rng, time = np.random.default_rng(seed), np.arange(0, 30_000, 200)
    usual = {"speed": 240, "torque": 7, "flow": 0.006, "voltage": 24, "current": 5}
    clean = {r: Trace(time, v * rng.normal(1, 0.003, len(time))) for r, v in usual.items()}
    values, count = clean[role].value.copy(), seed + 1
    values[rng.choice(len(time), count, replace=False)] *= rng.choice([0, -3, 50], count)
    setup = Setup(net_head=5, source="torque")
    right, spiked = (
        logged_run(signals, (0, 30_000), setup)
        for signals in (clean, clean | {role: Trace(time, values)})
    )
    assert spiked.observation.strays == count
    for key in ("efficiency", "water_to_wire_efficiency"):
        assert spiked.value(key) == approx(right.value(key), rel=1e-3)


def test_many_wild_readings_make_a_run_unusable():
    time = np.arange(0, 30_000, 200)
    signals = {"speed": np.full(150, 240.0), "flow": np.full(150, 0.006)}
    signals["torque"] = np.where(np.arange(150) % 5, 7.0, 14.0)
    traces = {role: Trace(time, values) for role, values in signals.items()}
    run = logged_run(traces, (0, 30_000), Setup(net_head=5, source="torque"))
    assert not run.usable
    assert "erratic_readings" in [found.name for found in run.findings]


def test_a_zero_error_is_given_and_taken_off(tmp_path):
    result = assess_rig(DATA / "untared.csv", station=ARM)
    newtons = re.search(r"([\d.]+) N on the brake", cautions(result)["zero_error"].text)[1]
    assert (float(newtons), result.best.value.value) == approx((4, 0.598), rel=0.015)
    (tmp_path / "tared.toml").write_text(f"{ARM.read_text()}\ntare = {{ offset = 1 }}")
    tared = assess_rig(DATA / "untared.csv", station=tmp_path / "tared.toml")
    assert (tared.grade, tared.best.value.value) == ("sound", approx(0.598, abs=0.002))


def test_a_shaft_held_against_the_jet_shows_no_zero_error():
    frame = pd.read_csv(DATA / "untared.csv").assign(**{"flow (L/s)": 6.0})
    assert "zero_error" not in cautions(assess_rig(frame, station=ARM))


def test_a_row_at_rest_gives_a_sheets_zero_error():
    frame = sweep([0, 400, 500, 600], **{"flow (L/s)": [0, 2, 2, 2]})
    frame["torque (N m)"] = [0.5, 3.5, 3, 2.5]
    result = assess_rig(frame)
    assert "zero_error" in cautions(result)
    assert result.best.value.value == approx(0.667, abs=0.001)


@pytest.mark.parametrize(("slack", "cautioned"), [(20, False), (19.8, False), (15, True)])
def test_a_ropes_two_pulls_are_equal_at_rest(tmp_path, slack, cautioned):
    frame = sweep([0, 400, 500, 600], **{"flow (L/s)": [0, 2, 2, 2]}).drop(columns="torque (N m)")
    frame["weight (N)"], frame["spring (N)"] = [20, 22, 20, 18], [slack, 10, 10, 10]
    result = assess_rig(frame, station=ARM)
    assert list(cautions(result)) == ["zero_error"] * cautioned
    assert result.best.value.value == approx(0.667, abs=0.001)


def test_a_typing_slip_is_named_and_is_not_the_best():
    result = assess_rig(DATA / "outlier.csv")
    assert re.match(r"run 7: .* 90\.1 %.* 6[56]\.\d %", cautions(result)["outlier"].text)
    assert result.best.value.value == approx(0.67, abs=0.005)
    assert verdict_lines(result.runs[6])[0].startswith('"run 7" is not usable')


@pytest.mark.parametrize("seed", range(12))
def test_a_slip_in_any_cell_is_found(seed):
    rng, frame = np.random.default_rng(seed), sweep(np.linspace(250, 750, 9))
    frame *= rng.normal(1, 0.003, frame.shape)
    # At the slow end a wrong speed only moves a run along its curve, so it cannot be seen there.
    row = int(rng.integers(0 if seed % 4 else 3, 9))
    frame.iloc[row, seed % 4] *= rng.choice([0.75, 1.3])
    runs = assess_rig(frame).to_dict()["runs"]
    assert [index for index, run in enumerate(runs) if not run["usable"]] == [row]


def test_two_slips_do_not_hide_each_other():
    frame = sweep(np.linspace(250, 750, 11))
    frame.loc[[4, 5], "torque (N m)"] *= 1.3
    assert assess_rig(frame).best.value.value == approx(0.66, abs=0.01)


def test_a_slip_in_a_matrix_is_found():
    runner, nozzle = np.reshape(np.meshgrid([0.15, 0.2, 0.25], [0.2, 0.4, 0.6, 0.8]), (2, -1))
    frame = pd.DataFrame({"runner (m)": runner, "nozzle ratio": nozzle, "head (m)": 10})
    frame["speed (rpm)"], frame["flow (L/s)"] = 100 / runner, 10 * nozzle
    frame.loc[4, "flow (L/s)"] = 14
    result = assess_rig(frame)
    assert cautions(result)["outlier"].text.startswith("run 5: Its flow is 14.0 L/s, but")


def test_a_peak_that_was_not_reached():
    result = assess_rig(DATA / "edge_peak.csv")
    (peak,) = result.to_dict()["peaks"]
    assert (peak["speed_rpm"], peak["efficiency"]) == approx((520, 0.76), rel=0.01)
    assert result.runs[-1].next_step.startswith("Brake harder")
    assert "peak_not_reached" in cautions(scale_rig(DATA / "edge_peak.csv", head=20))
    assert assess_rig(sweep([100, 200, 300])).runs[-1].next_step.startswith("Brake less")


def test_a_peak_between_the_runs():
    result = assess_rig(sweep([200, 350, 650, 800]))
    (peak,) = result.to_dict()["peaks"]
    assert (peak["speed_rpm"], peak["efficiency"]) == approx((500, 0.6672), rel=1e-3)
    assert (peak["reached"], result.grade) == (True, "sound")


def test_the_limits_of_physics():
    assert "1.10 L/s" in cautions(assess_rig(DATA / "jet.csv"))["flow_exceeds_nozzle"].text
    sizes = {"nozzle diameter (mm)": 14, "runner diameter (m)": 0.15}
    assert not cautions(assess_rig(sweep([500], **sizes)))
    fast = sweep([500], **sizes | {"runner diameter (m)": 0.75})
    assert cautions(assess_rig(fast)).keys() == {"rim_too_fast"}
    pumped = assess_rig(DATA / "pump.csv", station=DATA / "pump.toml", pump_power="1.11kW")
    assert "1,323 W" in cautions(pumped)["pump_too_weak"].text
    assert math.isnan(pumped.run_results[0].value("net_power_w"))


def test_a_short_run_says_how_long_it_must_be():
    station = rig_station()
    short = analyse(station, rig_run(station, duration=4))
    (found,) = [found for found in short.findings if found.name == "run_too_short"]
    longer = analyse(station, rig_run(station, duration=int(re.search(r"\d+", found.remedy)[0])))
    flow = longer.point.measured("flow_m3s")
    assert (short.usable, longer.usable) == (False, True)
    assert flow.uncertainty / flow.value < 0.06


def test_a_gauge_that_falls_silent():
    station = rig_station()
    run = rig_run(station, duration=32)
    torque = run.traces["meter.torque"].between(run.start, run.start + 5000)
    result = analyse(station, run, {"meter.torque": torque})
    assert not result.usable
    assert re.match(r"Readings of torque cover only [45] of 3\d s", result.findings[0].text)


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 7, 30, 111])
def test_students_tail(freedom):
    for t in (0.3, 2, 5):
        assert student_tail(t, freedom) == approx(2 * stats.t.sf(t, freedom), rel=1e-6)
