"""Each finding of a rig's runs is provoked, and its remedy removes it."""

import numpy as np
import pytest

from gustflow.assessment import assess_rig
from gustflow.assessment.rig.scale import scale_rig
from gustflow.config.rig import RigConfig
from gustflow.core.channels import Channel
from gustflow.core.samples import Trace
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.log import Log
from gustflow.storage.tables.events import Event
from gustflow.storage.tables.runs import START, STOP, add_readings, find_run, start_run, stop_run
from gustflow.storage.write.bulk import bulk_session
from support.logs import T0, recording
from support.remedies import File, rows_for, table
from support.rigs import rig_station

HEADINGS = {
    "speed": "speed (rpm)",
    "torque": "torque (N m)",
    "flow": "flow (L/s)",
    "head": "net_head (m)",
    "runner": "runner_diameter (m)",
    "gross": "gross_head (m)",
    "pressure": "pressure (kPa)",
    "outlet": "outlet pressure (kPa)",
    "notch": "notch_head (cm)",
    "nozzle": "nozzle_diameter (mm)",
    "first": "level_start (m)",
    "last": "level_end (m)",
    "seconds": "duration (s)",
    "time": "time (s)",
}
#: 530 W of water, and an efficiency of 59 %.
RUN = {"speed": 1000, "torque": 3, "flow": 3, "head": 18, "runner": 0.2}
SECONDS = np.arange(120)
CHANNELS = {
    "speed": Channel("speed", "rotational_speed", "rpm"),
    "torque": Channel("torque", "torque", "N·m"),
    "flow": Channel("flow", "flow", "m³/s"),
    "level": Channel("level", "level", "m"),
}


def sheet(**changes):
    """A run sheet. A list gives a column one value for each run, and None takes it away."""
    columns = {key: value for key, value in (RUN | changes).items() if value is not None}
    rows = zip(*np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True)
    return table(",".join(HEADINGS.get(key, key) for key in columns), *rows)


def sweep(*speeds, slip=0, **changes):
    """Runs on one torque line, whose peak is at 1000 rpm."""
    torque = 6 - 0.003 * np.array(speeds)
    torque[len(speeds) // 2] -= slip
    return sheet(speed=speeds, torque=torque.round(3), **changes)


def log(marks=((0, 120),), start=0, rig=(), typed=None, **changes):
    """A rig's log of two minutes. A reading of NaN was never made."""
    readings = {"speed": 1000, "torque": 3, "flow": 0.003} | changes
    readings = {name: values for name, values in readings.items() if values is not None}
    tables = {name: name for name in readings.keys() - {"level"}} | dict(rig)
    if "level" in readings:
        tables["reservoir"] = {"level": "level", "diameter": 1.2}
    config = RigConfig.model_validate({"net_head": 18, "runner_diameter": 0.2, **tables})

    def write(path):
        settings = {"rig": config.model_dump(mode="json")}
        with Log(path, create=True) as made, bulk_session(made, "test", settings=settings) as bulk:
            for name, values in readings.items():
                trace = Trace(T0 + 1000 * (start + SECONDS), values * np.ones(len(SECONDS)))
                bulk.add_channel(CHANNELS[name], 1000)
                bulk.add_samples({name: trace[np.isfinite(trace.value)]})
            for number, span in enumerate(marks, start + 1):
                data = {"run": number, "label": f"run {number}"}
                times = zip((START, STOP), span, strict=True)
                bulk.add_events(
                    [Event(T0 + 1000 * (start + at), kind, data=data) for kind, at in times]
                )
        if typed:
            with Log(path) as made:
                add_readings(made, find_run(made, 1), typed)

    return File(write, "rig.db")


def sessions(*logs):
    return File(lambda path: [one.content(path) for one in logs], "rig.db")


def dipped(first=1.0, last=0.84, seconds=60):
    return sheet(flow=None, first=first, last=last, seconds=seconds)


def tank(**changes):
    return {"source": dipped(**changes), "setting": {"reservoir.diameter": "1.2 m"}}


def two_tanks(sump):
    runs = sheet(flow=None, first=1.0, last=0.84, seconds=60, sump_start=0.2, sump_end=0.36)
    return {"source": runs, "setting": {"reservoir.diameter": "1.2 m", "sump.diameter": sump}}


def piped(bore, length=8):
    return {"penstock.diameter": bore, "penstock.length": length}


def by_gauge(pressure=177, **more):
    return sheet(head=None, pressure=pressure, **more)


def two_runners(second):
    torque = [4.2, 3.6, 3, 2.4, 2.1, 1.8, 1.5, 1.2]
    return sheet(runner=[0.2] * 4 + [second] * 4, speed=[600, 800, 1000, 1200] * 2, torque=torque)


def logged(finding, before, after):
    return row(finding, {"source": before}, source=after)


def spin_up(seconds):
    return log(rig={"inertia": 0.3}, torque=None, speed=1800 * (1 - np.exp(-SECONDS / seconds)))


GROSS = sheet(head=None, gross=18, torque=1)
LYING = {"reservoir.shape": "lying_cylinder", "reservoir.length": 1.5}
FALLING = 1.2 - 0.00265 * SECONDS
STEP = np.where(SECONDS < 60, 1, 0.7)
AT_REST = {"speed": 1000 * (SECONDS >= 20), "flow": 0.003 * (SECONDS >= 20), "marks": [(20, 120)]}
RAMP = {"speed": 200 + 15 * SECONDS}

row = rows_for(assess_rig, source=sheet())
scale = rows_for(scale_rig, source=sheet(), head=18)
ROWS = [
    # One run's readings
    row("stalled", {"source": sheet(speed=0)}, source=sheet()),
    row("no_flow", {"source": sheet(flow=0)}, source=sheet()),
    row("no_usable_run", {"source": sheet(flow=0)}, source=sheet()),
    row("missing", {"source": sheet(runner=None)}, setting={"runner_diameter": "0.2 m"}),
    row("bad_row", {"source": sheet(speed=["1000", "fast"])}, source=sheet(speed=[1000, 1000])),
    row("negative_power", {"source": sheet(torque=-3)}, source=sheet()),
    row("efficiency_above_one", {"source": sheet(torque=30)}, source=sheet()),
    row("efficiency_implausible", {"source": sheet(torque=0.03)}, source=sheet()),
    row("flow_exceeds_nozzle", {"source": sheet(nozzle=8)}, source=sheet(nozzle=15)),
    row("rim_too_fast", {"source": sheet(runner=0.8, nozzle=15)}, source=sheet(nozzle=15)),
    # Columns
    row("unused_column", {"source": sheet(**{"x (N)": 4})}, column="x (N)=ignore"),
    row(
        "column_conflict",
        {"source": sheet(**{"discharge (L/s)": 4})},
        column="discharge (L/s)=ignore",
    ),
    row("heads_disagree", {"source": sheet(pressure=120)}, source=sheet(pressure=177)),
    row("result_differs", {"source": sheet(efficiency=0.8)}, source=sheet(efficiency=0.59)),
    # The head
    row("no_head", {"source": by_gauge(-20)}, source=by_gauge()),
    row("no_velocity_head", {"source": by_gauge()}, setting={"penstock.diameter": "50 mm"}),
    row(
        "outlet_assumed",
        {"source": by_gauge(outlet=-5)},
        setting={"outlet.diameter": "80 mm", "outlet.height": "-0.4 m"},
    ),
    row(
        "large_losses",
        {"source": GROSS, "setting": piped("25 mm", 7)},
        source=by_gauge(60, torque=1),
    ),
    row(
        "losses_exceed_head",
        {"source": GROSS, "setting": piped("25 mm", 80)},
        setting=piped("60 mm"),
    ),
    row(
        "hazen_williams_range",
        {"source": GROSS, "setting": piped("40 mm")},
        setting={"penstock.friction": "darcy-weisbach"},
    ),
    # The flow
    row(
        "notch_angle_assumed", {"source": sheet(flow=None, notch=8.6)}, setting={"notch.angle": 90}
    ),
    row(
        "notch_range",
        {"source": sheet(flow=None, notch=3, torque=0.1)},
        source=sheet(flow=None, notch=8.6),
    ),
    row(
        "level_outside_tank",
        {"source": dipped(), "setting": LYING | {"reservoir.diameter": "0.6 m"}},
        setting={"reservoir.diameter": "1.2 m"},
    ),
    row("level_within_noise", tank(last=0.9995, seconds=1), source=dipped()),
    row("run_too_short", tank(last=0.992, seconds=3), source=dipped()),
    row("refilling", tank(last=1.05), setting={"reservoir.pump_flow": "4 L/s"}),
    row("tanks_disagree", two_tanks("1.6 m"), setting={"sump.diameter": "1.2 m"}),
    # Power
    row("no_shaft_power", {"source": sheet(torque=None)}, assumed_efficiency=0.6),
    row("no_shaft_power", {"source": sheet(torque=None)}, source=sheet()),
    row(
        "assumed_efficiency",
        {"source": sheet(torque=None), "assumed_efficiency": 0.6},
        source=sheet(),
    ),
    row("efficiency_not_assumed", {"assumed_efficiency": 0.6}, shaft_power="assumed"),
    row("pump_rate_assumed", {"pump_power": "1 kW"}, setting={"pump.flow": "3 L/s"}),
    row("pump_too_weak", {"pump_power": "400 W"}, setting={"pump.flow": "1 L/s"}),
    # Curves
    row(
        "outlier",
        {"source": sweep(*range(400, 1700, 200), slip=1)},
        source=sweep(*range(400, 1700, 200)),
    ),
    row(
        "peak_not_reached",
        {"source": sweep(300, 500, 700)},
        source=sweep(300, 500, 700, 1000, 1300),
    ),
    row("no_fit", {"source": sweep(800, 1000, 1200), "group_by": "runner"}, group_by="none"),
    row("fit_scattered", {"source": two_runners(0.2)}, source=two_runners(0.15), fit_each="runner"),
    # Logs and time series
    row("time_series", {"source": sheet(time=SECONDS)}, source=sheet()),
    logged("unmarked", log((), speed=1000 * STEP), log([(0, 60), (60, 120)], speed=1000 * STEP)),
    logged("runs_overlap", log([(0, 120), (30, 90)]), log([(0, 60), (60, 120)])),
    logged("unsteady", log(**RAMP), log()),
    logged("stray_readings", log(torque=np.where(SECONDS == 50, 30, 3)), log()),
    logged("erratic_readings", log(torque=np.where(SECONDS % 5 == 2, 9, 3)), log()),
    logged("instrument_silent", log(torque=np.where(SECONDS < 5, 3, np.nan)), log()),
    logged(
        "flow_changed",
        log(flow=None, level=FALLING - 1e-5 * SECONDS**2),
        log(flow=None, level=FALLING),
    ),
    logged(
        "no_runs",
        sessions(log(()), log((), 600, **RAMP)),
        sessions(log(), log([(0, 120)], 600, **RAMP)),
    ),
    logged("unmarked_left_out", sessions(log(), log((), 600)), sessions(log(), log(start=600))),
    logged("readings_needed", log(flow=None), log(flow=None, typed={"flow": [0.003]})),
    logged("bad_readings", log(typed={"speed": [1000, 100]}), log(typed={"speed": [1000, 1001]})),
    logged("no_spin_up", log(rig={"inertia": 0.3}, torque=None), spin_up(8)),
    logged("spin_up_too_fast", spin_up(1.5), spin_up(8)),
    row(
        "zero_error",
        {"source": log(torque=0.5 + 3 * (SECONDS >= 20), **AT_REST)},
        setting={"tare.offset": 0.5},
    ),
    # Scaling
    scale("outside_tested_range", {"head": 30, "diameter": 0.2}, source=sheet(head=30)),
    scale("no_best_run", {"source": sheet(torque=None), "diameter": 0.2}, run="1"),
    scale("duty_missed", {"diameter": 0.2, "speed": 1500}, speed=None),
]


@pytest.mark.parametrize("row", ROWS)
def test_the_remedy_removes_the_finding(row, tmp_path):
    row.check(tmp_path)


def test_a_run_in_progress_is_left_out_until_it_is_stopped(tmp_path):
    station = rig_station(folder=tmp_path)
    with lock_log(station.database, "log"), recording(station), Log(station.database) as reader:
        start_run(reader)
        stop_run(reader)
        start_run(reader)
        assert "in_progress" in [found.name for found in assess_rig(reader).findings]
        stop_run(reader)
        assert "in_progress" not in [found.name for found in assess_rig(reader).findings]
