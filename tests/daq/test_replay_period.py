"""Replaying a period, and following a running logger."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from gustflow.core.errors import InputError
from gustflow.core.samples import Trace
from gustflow.core.times import HOUR, MINUTE, iso
from gustflow.daq import replay_log
from gustflow.daq.replay_period import plan
from gustflow.storage import open_log
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read import following
from gustflow.storage.read.log import Log
from support.logs import T0, gusty, record, recording, write_station

#: Two sessions of two hours and of one, with a pause of under three minutes between them.
FIRST, SECOND = gusty(1440, every=5000), gusty(720, T0 + 123 * MINUTE, seed=1, every=5000)
BOTH = Trace.join([FIRST, SECOND])


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    station = write_station(tmp_path_factory.mktemp("period"), '[rolling]\nstep = "20 s"')
    lines = [line for t in (FIRST, SECOND) for line in record(station, {"top.speed": t}, 600_000)]
    return station.database, lines


def at(minutes):
    return iso(T0 + round(minutes * MINUTE))


def assert_same_lines(found, live, start, end):
    expected = [line for line in map(json.loads, live) if at(start) < line["time"] <= at(end)]
    assert [json.loads(line)["time"] for line in found] == [line["time"] for line in expected]
    for line, wanted in zip(map(json.loads, found), expected, strict=True):
        for key, value in wanted["channels"]["top.speed"].items():
            exact = value is None or not key.startswith("campaign_weibull")
            assert line["channels"]["top.speed"][key] == (
                value if exact else pytest.approx(value, rel=1e-9)
            )


@pytest.mark.parametrize("seed", range(12))
def test_any_period_gives_the_lines_that_the_logger_printed(logged, seed):
    random = np.random.default_rng(seed)
    start, length = 15 * seed + random.uniform(-5, 10), random.uniform(6, 30)
    period = T0 + round(start * MINUTE), T0 + round((start + length) * MINUTE)
    with Log(logged[0]) as log:
        parts = plan(log, period=period)
        found = [line for part in parts for steps in part.steps() for line in steps.json_lines()]
    assert_same_lines(found, logged[1], start, start + length)


def test_a_later_calibration_changes_only_a_corrected_period(logged, gustflow):
    shutil.copy(logged[0], "copy.db")
    gustflow("calibrate", "copy.db", "top.speed", "--slope", 2, "--offset", 0.3)
    period = ("replay", "copy.db", "--json", "--from", at(110), "--until", at(160))
    assert_same_lines(gustflow(*period).out.splitlines(), logged[1], 110, 160)
    whole = [gustflow(*period[:3], "--corrected", "--session", n).out for n in (1, 2)]
    found = gustflow(*period, "--corrected").out
    assert_same_lines(found.splitlines(), "".join(whole).splitlines(), 110, 160)


def test_the_fit_counts_records_that_a_power_cut_left_unwritten(tmp_path):
    station = write_station(tmp_path, '[rolling]\nstep = "20 s"\nwindow = "1 min"')
    live = record(station, {"top.speed": FIRST}, 3 * HOUR, ending=None)
    with Log(station.database) as log:
        (part,) = plan(log, period=(T0 + 115 * MINUTE, T0 + 119 * MINUTE))
        assert_same_lines([x for s in part.steps() for x in s.json_lines()], live, 115, 119)


@pytest.mark.parametrize(("start", "step"), [(100, 1), (124, 1), (60, 2), (60, 15)])
def test_another_window_is_full_from_the_first_step_and_across_a_restart(logged, start, step):
    frame = replay_log(logged[0], start=at(start), end=at(180), window="30 min", step=60 * step)
    ends = frame.index.as_unit("ms").asi8
    minutes = [m for m in range(start + step, 181, step) if not 120 < m <= 123]
    assert ends.tolist() == [T0 + m * MINUTE for m in minutes]
    windows = [BOTH.between(end - 30 * MINUTE, end).value for end in ends]
    assert frame["top.speed", "count"].tolist() == list(map(len, windows))
    np.testing.assert_allclose(frame["top.speed", "std"], [w.std(ddof=1) for w in windows])
    assert frame["top.speed", "campaign_count"].iloc[-1] == 18


def test_only_the_period_and_its_first_window_are_read(logged, mocker):
    spy = mocker.spy(Log, "readings")
    replay_log(logged[0], start=at(105), end=at(106))
    assert [call.args[3:5] for call in spy.mock_calls] == [(T0 + 90 * MINUTE, T0 + 106 * MINUTE)]


def test_a_period_is_in_true_station_time(logged, gustflow):
    shutil.copy(logged[0], "copy.db")
    assert gustflow("clock", "copy.db", "--session", 2, "--offset", "1h").status == 0
    period = ("replay", "copy.db", "--from", "2026-03-01 09:15", "--until", "2026-03-01 09:16")
    plain, corrected = gustflow(*period), gustflow(*period, "--corrected")
    assert plain.out.startswith("2026-03-01 08:15:20") and "--corrected" in plain.err
    assert corrected.out.startswith("2026-03-01 09:15:20")


def test_a_period_whose_samples_are_gone_is_replayed_from_its_records(tmp_path):
    station = write_station(tmp_path, '[storage]\nkeep_samples = "1 h"\npack_after = "10 min"')
    speed = gusty(600, every=30_000)
    record(station, {"top.speed": speed}, 600_000)
    with Log(station.database) as log:
        assert log.session().samples_from > T0 + HOUR
    frame = replay_log(station.database, start=at(30), end=at(50), window="20 min", step=1)
    means = [speed.between(T0 + m * MINUTE, T0 + (m + 20) * MINUTE).value.mean() for m in (20, 30)]
    np.testing.assert_allclose(frame["top.speed", "mean"], means)
    assert frame["top.speed", "campaign_count"].tolist() == [4, 5]


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--from", "2027-01-01"], "runs from 2026-03-01 05:45:00"),
        (["--from", at(9), "--until", at(8)], "--until"),
        (["--session", 2, "--until", at(60)], "Session 2 has nothing"),
        (["--window", "30s"], "Change --window or --step"),
        (["--window", "1d", "--step", "1s"], "Lengthen --step"),
        (["--step", "0"], "--step"),
        (["--window", "3 m/s"], "--window"),
        (["--web", "--json"], "--web"),
    ],
)
def test_what_cannot_be_replayed_is_refused(logged, gustflow, flags, told):
    result = gustflow("replay", logged[0], *flags)
    assert (result.status, result.out) == (2, "")
    assert told in result.err


def test_follow_yields_each_new_sample_once_within_two_seconds(tmp_path, mocker):
    text = write_station(tmp_path).path.read_text()
    station = write_station(
        tmp_path, text=text.replace("\ntimezone", "\ncommit_every = 60\ntimezone")
    )
    clock = mocker.patch.object(following, "time")
    clock.monotonic.return_value = 0
    record(station, {"top.speed": gusty(3)})

    def second():
        bench.send("top.speed", bench.time // 1000 % 50)
        bench.send("vane.direction", 90)
        bench.tick()

    clock.sleep.side_effect = lambda _: second()
    with open_log(station.database) as log:
        tables, news = [], log.follow("top.speed", wait=0)
        for start in (T0 + HOUR, T0 + 2 * HOUR):
            with lock_log(station.database, "a test"), recording(station, start) as bench:
                for _ in range(3):
                    tables.append(next(news))
                    taken = max(tables[-1].index[0].timestamp() * 1000, start)
                    assert bench.time - taken <= 2000
                second()
        clock.sleep.side_effect = None
        found, stored = pd.concat([*tables, *news]), log.samples("top.speed", start=at(30))
        assert found["value"].equals(stored["value"])
        with pytest.raises(InputError, match="No logger is recording"):
            next(log.follow(wait=0))
        with pytest.raises(InputError, match="no channel"):
            log.follow("top.sped")


def test_web_serves_a_station_files_log_at_the_periods_link(logged, gustflow, mocker):
    mocker.patch("gustflow.app.web.server.make_server")
    mocker.patch("gustflow.app.web.server.signal")
    mocker.patch("gustflow.app.web.server.threading")
    flags = ("--web", "--port", 0, "--from", at(60), "--step", "1min")
    result = gustflow("replay", logged[0].with_suffix(".toml"), *flags)
    assert result.out.endswith(f"/#replay?from={at(60)}&until=2026-03-01T03:02:56.001Z&step=60\n")
