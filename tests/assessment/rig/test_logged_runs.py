"""The analysis recovers what the simulator was given."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.samples import station_traces
from gustflow.analysis.rig.from_config import make_setup, make_signals
from gustflow.analysis.rig.steady import find_runs, steady_stretches
from gustflow.app.demo.rig_runs import simulate_matrix, write_runs
from gustflow.assessment import assess_rig
from gustflow.config.rig import RunSettings
from gustflow.core.samples import NO_SAMPLES, Trace
from gustflow.simulators.runs import rig_run
from gustflow.simulators.signals import START
from gustflow.storage.read.log import Log
from support.rigs import MATRIX, analyse, rig_station, true_figures

LEVEL = 'level = "upper.distance", sensor_height = 1.5'
SUMP = '{ level = "lower.distance", sensor_height = 1.4, shape = "box", length = 1.5, width = %s }'
TARE = "{ offset = -0.4, slope = -0.002 }"
RIGS = {
    "box": {"reservoir": f'{{ {LEVEL}, shape = "box", length = 1, width = 0.8 }}'},
    "lying": {"reservoir": f'{{ {LEVEL}, shape = "lying_cylinder", length = 1, diameter = 1.1 }}'},
    "table": {"reservoir": f'{{ {LEVEL}, shape = "table", table = [[0,0],[1,0.6],[1.3,1]] }}'},
    "pump": {"reservoir": f'{{ {LEVEL}, diameter = 1.2, pump_flow = "1.5 L/s" }}'},
    "sump alone": {"reservoir": None, "sump": SUMP % 1},
    "flow meter": {"flow": '"meter.flow"'},
    "gauge": {"gross_head": None, "pressure": '"meter.pressure"', "pressure_height": 0.3},
    "reducers": {
        "penstock": '{ diameter = 0.0445, length = 8, friction = "darcy-weisbach", '
        "reducers = [0.0762, 0.0635, 0.0508] }"
    },
    "tare": {"tare": TARE},
    "brake": {"torque": None, "brake": '{ force = "meter.force", arm = 0.3 }', "tare": TARE},
    "rope brake": {
        "torque": None,
        "brake": '{ force = "meter.force", spring = "meter.spring", drum_diameter = 0.3 }',
    },
    "outlet gauge": {
        "gross_head": None,
        "pressure": '"meter.pressure"',
        "outlet": '{ pressure = "meter.outlet", diameter = 0.08, height = -0.4 }',
    },
    "v-notch": {"reservoir": None, "notch": '{ level = "lower.distance", sensor_height = 0.6 }'},
    "power meter": {"torque": None, "power": '"meter.power"'},
    "generator": {
        "torque": None,
        "generator": '{ voltage = "meter.voltage", current = "meter.current", efficiency = 0.75 }',
    },
}


def names(result):
    return [finding.name for finding in result.findings]


def campaign(tmp_path, station, speed_ratio=None):
    runs = simulate_matrix(station, speed_ratio)
    write_runs(tmp_path / "rig.db", station, runs)
    with Log(tmp_path / "rig.db") as log:
        rig = assess_rig(log)
    assert len(rig.runs) == 25
    return rig, zip([run for _, run in runs], rig.run_results, strict=True)


def test_five_runners_by_five_nozzles(tmp_path):
    rig, pairs = campaign(tmp_path, rig_station(matrix=MATRIX))
    for run, result in pairs:
        truth = run.truth(*result.stretch)
        assert result.value("flow_m3s") == approx(truth.flow_m3s, rel=0.01)
        assert result.value("shaft_power_w") == approx(truth.shaft_power_w, rel=0.01)
        assert result.seconds > 75
    assert rig.simulated
    assert not rig.hills


def test_five_by_five_spin_ups_with_a_flywheel(tmp_path):
    rig, pairs = campaign(tmp_path, rig_station(matrix=MATRIX, torque=None, inertia=4), 1)
    for run, result in pairs:
        peak = int(result.spin_up.peak_time)
        truth = run.truth(peak - 100, peak + 100)
        assert result.value("shaft_power_w") == approx(run.truth().peak_shaft_power_w, rel=0.05)
        assert result.value("flow_m3s") == approx(truth.flow_m3s, rel=0.01)
        assert result.value("speed_rpm") == approx(result.observation.speed_range[1] / 2, rel=0.15)
    assert len(rig.hills) == 5


@pytest.mark.parametrize("keys", RIGS.values(), ids=RIGS)
def test_each_way_of_measuring(keys):
    station = rig_station(**keys)
    run = rig_run(station, duration=90, from_rest=True)
    result = analyse(station, run)
    assert names(result) == []
    assert result.seconds > 75
    for key, truth in true_figures(run, result).items():
        assert result.value(key) == approx(truth, rel=0.006), key


def test_the_second_tank_checks_the_first():
    station = rig_station(sump=SUMP % 1)
    run = rig_run(station)
    result = analyse(station, run)
    assert result.observation.check_flow.value == approx(result.value("flow_m3s"), rel=0.01)
    assert names(result) == []
    assert names(analyse(rig_station(sump=SUMP % 1.2), run)) == ["tanks_disagree"]


def test_an_unstated_pump_that_outruns_the_turbine():
    station = rig_station()
    run = rig_run(station)
    level = run.traces["upper.distance"]
    result = analyse(station, run, {"upper.distance": Trace(level.time, level.value[::-1])})
    assert names(result) == ["refilling"]
    assert np.isnan([result.value("flow_m3s"), result.value("k_q")]).all()


@pytest.mark.parametrize(
    ("keys", "start", "name"),
    [
        ({"inertia": 0.3}, {"from_rest": True, "speed_ratio": 1}, "spin_up_too_fast"),
        ({"inertia": 3}, {"speed_ratio": 1}, "no_spin_up"),
        (
            {"inertia": 5, "torque": '"meter.torque"', "shaft_power": '"inertia"'},
            {"from_rest": True},
            "no_spin_up",
        ),
    ],
)
def test_a_spin_up_is_refused(keys, start, name):
    station = rig_station(**{"torque": None, "assumed_efficiency": 0.6} | keys)
    result = analyse(station, rig_run(station, **start))
    assert names(result) == [name]
    assert np.isnan(result.value("shaft_power_w"))
    assert result.value("k_q") > 0


def test_a_slipping_tachometer_spoils_neither_a_mean_nor_a_spin_up():
    station = rig_station(torque=None, inertia=2)
    run = rig_run(station, duration=120, from_rest=True, speed_ratio=1)
    speed = run.traces["tacho.speed"]
    slipped = Trace(speed.time, np.where(np.arange(len(speed)) % 17 == 11, 0, speed.value))
    result = analyse(station, run, {"tacho.speed": slipped})
    assert result.value("shaft_power_w") == approx(run.truth().peak_shaft_power_w, rel=0.02)
    assumed = rig_station(torque=None, assumed_efficiency=0.5)
    result = analyse(assumed, run, {"tacho.speed": slipped})
    assert result.value("speed_rpm") == approx(run.truth(*result.stretch).speed_rpm, rel=0.003)
    assert result.seconds > 60


@pytest.mark.parametrize("dead", ["tacho.speed", "upper.distance", "meter.torque"])
def test_a_dead_sensor_is_named_and_never_replaced_by_an_assumption(dead):
    station = rig_station(assumed_efficiency=0.6)
    result = analyse(station, rig_run(station), {dead: NO_SAMPLES})
    assert names(result) == ["missing"]
    assert np.isnan(result.value("efficiency"))
    assert result.setup.source == "torque"


def test_spin_up_and_an_empty_tank_are_left_out():
    station = rig_station(nozzle_ratio=0.6, inertia=3)
    run = rig_run(station, duration=220, from_rest=True)
    start, end = analyse(station, run).stretch
    assert 8_000 < start - run.start < 25_000
    assert 0 <= run.emptied - end < 8_000


def test_a_run_that_never_settles():
    station = rig_station(inertia=60)
    result = analyse(station, rig_run(station, duration=40, from_rest=True))
    assert "unsteady" in names(result)
    assert not result.reliable


@pytest.mark.parametrize("noise", ["scatter = 0\nripple = 0", 'scatter = 0.02\nripple = "8 mm"'])
def test_an_unmarked_session_is_split_at_its_refills(noise):
    station = rig_station(f"[simulation]\n{noise}", nozzle_ratio=0.6)
    setup = make_setup(station.rig, RunSettings(), station.channels)
    traces = station_traces(station, 480)
    found = find_runs(make_signals(station.rig, setup, traces), (START, START + 480_000), setup)
    assert len(found) == 3
    for span in found:
        speed = traces["tacho.speed"].between(*span).value
        assert len(speed) > 100
        assert speed.min() > 0.75 * speed.max()


def test_a_change_of_load_or_a_gap_ends_a_stretch():
    time = np.arange(240) * 1000
    speed = np.where(time < 60_000, 300, 285) + np.random.default_rng(0).normal(0, 0.5, 240)
    trace = Trace(time, speed)[(time < 140_000) | (time >= 160_000)]
    found = steady_stretches({"speed": trace}, (0, 240_000))
    assert np.ravel(found) / 1000 == approx([0, 57, 63, 140, 160, 240], abs=4)
