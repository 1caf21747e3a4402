"""A running logger follows corrections, and a replay prints what it printed."""

import json

import numpy as np
import pytest

from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.samples import Trace
from gustflow.core.times import EARLIEST, HOUR, LATEST, SECOND
from gustflow.daq.replay import prepare
from gustflow.storage.read.log import Log
from gustflow.storage.write.editor import Editor
from support.logs import T0, gusty, recording, write_station

ALARM = '[alarms.storm]\nchannel = "top.speed"\nabove = 25\n'


@pytest.fixture
def station(tmp_path):
    return write_station(tmp_path, ALARM)


def blow(bench, speed, seconds=10):
    time = bench.time + 20 + SECOND * np.arange(seconds)
    bench.play({"top.speed": Trace(time, np.full(seconds, speed))}, tick=SECOND)
    return json.loads(bench.lines[-1])["channels"]["top.speed"]


def replayed(path):
    with Log(path) as log:
        session = log.sessions()[-1]
        steps = prepare(log, session).steps()
        return [line for part in steps for line in part.json_lines(session.simulated)]


@pytest.mark.parametrize("simulated", [False, True])
def test_the_gust_and_the_alarms_follow(station, simulated):
    with recording(station, simulated=simulated) as bench:
        assert blow(bench, 9.0)["gust"] == 9
        editor, made = Editor(bench.log), bench.time
        editor.calibrate("top.speed", Calibration(EARLIEST, 4, 0))
        assert blow(bench, 9.0)["gust"] == 36
        assert [event.data["value"] for event in bench.events("alarm")] == [36]
        assert [(event.time, event.source) for event in bench.events("logger")] == [
            (made, "top.speed")
        ]
        editor.uncalibrate("top.speed", EARLIEST)
        assert blow(bench, 9.0)["last"] == 9
        editor.flag(None, Exclusion(bench.time, LATEST))
        assert blow(bench, 30.0)["count"] == 30
        lines = bench.lines
    assert replayed(station.database) == lines


def test_a_flag_is_dated_in_true_time(station):
    with recording(station) as bench:
        editor = Editor(bench.log)
        editor.set_clock(1, HOUR)
        editor.flag(None, Exclusion(T0 + HOUR + 4 * SECOND, T0 + 2 * HOUR))
        assert blow(bench, 9.0)["count"] == 4


def test_a_correction_of_the_past_leaves_the_session_as_it_is(station):
    with recording(station) as bench:
        blow(bench, 9.0)
        Editor(bench.log).flag(None, Exclusion(T0 - HOUR, T0 + SECOND))
        blow(bench, 9.0)
        assert bench.events("logger") == []
        assert "corrections" not in bench.log.settings(1)


@pytest.mark.parametrize("seed", range(3))
def test_a_replay_prints_the_same_after_any_corrections(station, seed):
    rng = np.random.default_rng(seed)
    with recording(station) as bench:
        editor = Editor(bench.log)
        editor.refresh = lambda: None
        for _ in range(10):
            since = bench.time + int(rng.integers(-20_000, 20_000))
            match rng.integers(4):
                case 0:
                    editor.calibrate("top.speed", Calibration(since, rng.uniform(0.5, 9), -4))
                case 1:
                    editor.flag(None, Exclusion(since, since + 15_000))
                case 2:
                    editor.set_clock(1, int(rng.integers(-9000, 9000)))
                case _ if editor.entry:
                    editor.undo(editor.entry.id)
            bench.play({"top.speed": gusty(12, bench.time, seed)}, tick=3000)
        assert bench.events("logger") and not bench.events("analysis")
        lines = bench.lines
    assert replayed(station.database) == lines
