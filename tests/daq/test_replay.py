import json

import numpy as np
import pytest

from benchmarks.samples import station_traces
from gustflow.app.live import playback
from gustflow.config.catalogue import template
from gustflow.core.samples import Trace
from gustflow.core.times import HOUR, iso
from gustflow.daq.replay import line_at, prepare
from gustflow.storage.read.log import Log
from gustflow.storage.write.events import add_event
from support.logs import MAST, T0, gusty, record, recording, write_station

SPEED = gusty(4500)


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    station = write_station(tmp_path_factory.mktemp("replay"))
    holed = SPEED[(SPEED.time < T0 + 700_000) | (SPEED.time > T0 + 1_400_000)]
    vane = Trace(SPEED.time + 40, SPEED.value * 50 % 360)
    return station, record(station, {"top.speed": holed, "vane.direction": vane}, tick=7300)


def last_line(result):
    assert result.status == 0, result.err
    return json.loads(result.out.splitlines()[-1], parse_constant=pytest.fail)


def test_a_replay_prints_the_live_lines_packed_or_not(logged, gustflow):
    station, live = logged
    gustflow("backup", station.database, "copy.db")
    assert gustflow("replay", "copy.db", "--json").out.splitlines() == live
    gustflow("pack", "copy.db")
    gustflow("calibrate", "copy.db", "top.speed", "--slope", 2)
    assert gustflow("replay", "copy.db", "--json").out.splitlines() == live


def test_a_gap_stays_a_gap(logged):
    top = json.loads(logged[1][1350])["channels"]["top.speed"]
    assert [top[key] for key in ("count", "mean", "std", "gust", "last")] == [0, *[None] * 4]


def test_the_campaign_fit_goes_on_from_earlier_sessions(logged, gustflow, tmp_path):
    gustflow("backup", logged[0].database, "mast.db")
    station = write_station(tmp_path)
    simulated = record(station, {"top.speed": gusty(2, T0 + 2 * HOUR)}, simulated=True)
    real = record(station, {"top.speed": gusty(2, T0 + 3 * HOUR)})
    assert json.loads(simulated[0])["channels"]["top.speed"]["campaign_count"] == 0
    assert json.loads(simulated[0])["simulated"] is True
    with Log(station.database) as log:
        means = log.records(sessions=[log.session(1)])["top.speed"]["mean"]
    top = json.loads(real[0])["channels"]["top.speed"]
    assert top["campaign_weibull_k"] == pytest.approx((means.std(ddof=1) / means.mean()) ** -1.086)


def test_another_station_file_changes_the_results_and_not_the_log(logged, gustflow, tmp_path):
    before = logged[0].database.read_bytes()
    extra = '[[devices.top.calibrations]]\nchannel="speed"\nslope=2\n[rolling]\nwindow="1 min"'
    write_station(tmp_path, extra)
    line = last_line(gustflow("replay", logged[0].database, "--station", "mast.toml", "--json"))
    assert line["channels"]["top.speed"]["mean"] == pytest.approx(2 * SPEED.value[-60:].mean())
    assert logged[0].database.read_bytes() == before


def test_an_unrelated_station_file_is_refused(logged, gustflow):
    gustflow("init", "rig")
    result = gustflow("replay", logged[0].database, "--station", "rig.toml")
    assert result.status == 2
    assert "names none of the channels" in result.err


def test_one_line_from_one_window(logged):
    station, live = logged
    with Log(station.database) as log:
        found = line_at(prepare(log, log.session()), T0 + 3_000_500)
        assert line_at(prepare(log, log.session()), T0 + 500) is None
    expected = json.loads(live[2999])
    assert found["time"] == expected["time"] == iso(T0 + 3_000_000)
    assert found["channels"]["top.speed"].items() < expected["channels"]["top.speed"].items()


def test_speed_paces_the_steps(logged, mocker):
    now = [0.0]
    clock = mocker.patch.object(playback, "time")
    clock.monotonic, clock.sleep = lambda: now[0], lambda wait: now.__setitem__(0, now[0] + wait)
    with Log(logged[0].database) as log:
        shown = playback.paced(prepare(log, log.session()).steps(), T0, 60)
        late = np.concatenate([now[0] - (steps.time - T0) / 60_000 for steps in shown])
    assert len(late) == 4500
    assert 0 <= late.min() <= late.max() < 0.06


@pytest.mark.parametrize("speed", ["0", "-2", "fast", "nan"])
def test_a_wrong_speed_is_refused(gustflow, speed):
    result = gustflow("replay", "mast.db", "--speed", speed)
    assert result.status == 2
    assert "--speed" in result.err


def test_names_stay_text_in_json_lines(tmp_path):
    name = 'a%s: nan"'
    station = write_station(tmp_path, text=MAST.replace("devices.top", f"devices.'{name}'"))
    (line,) = record(station, {f"{name}.speed": gusty(1)})
    assert json.loads(line)["channels"][f"{name}.speed"]["count"] == 1


def test_run_marks_apply_at_the_same_step_in_a_replay(tmp_path, gustflow):
    station = write_station(tmp_path, text=template("rig.toml"), name="rig.toml")
    # The last window lies within the run, both as it was marked and as the logger learnt of it.
    traces = station_traces(station, 52, start=T0)
    with recording(station) as bench:
        bench.play({name: trace.between(T0, T0 + 20_000) for name, trace in traces.items()}, 1000)
        # Stored late, as by a dashboard that had to wait for the log.
        run = {"run": 1, "label": "small", "runner_diameter_m": 0.25}
        add_event(bench.log, "run_start", "small", run, session=bench.log.session(), at=T0 + 15_000)
        bench.play({n: trace.between(bench.time, T0 + 52_000) for n, trace in traces.items()}, 1000)
        live = bench.lines
    assert gustflow("replay", "rig.db", "--json").out.splitlines() == live
    rig = [json.loads(line)["rig"] for line in live]
    assert [result["run"] for result in rig[19:21]] == [None, "small"]
    revolutions = rig[-1]["speed_rpm"] / 60
    assert rig[-1]["k_q"] == pytest.approx(rig[-1]["flow_m3s"] / revolutions / 0.25**3)

    write_station(tmp_path, text=template("rig.toml").replace('"1.2 m"', '"0.6 m"'), name="b.toml")
    other = last_line(gustflow("replay", "rig.db", "--station", "b.toml", "--json"))
    assert other["rig"]["flow_m3s"] == pytest.approx(rig[-1]["flow_m3s"] / 4)
