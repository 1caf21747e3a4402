"""Records that outlive their samples, compared with those of a log that keeps its samples."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.samples import Trace
from gustflow.core.times import EARLIEST, HOUR, MINUTE
from gustflow.storage.maintenance import packing
from gustflow.storage.read.log import Log
from gustflow.storage.tables.records import original_records, put_originals
from gustflow.storage.write.editor import Editor
from support.logs import T0, record, write_station

CHANNELS = ["top.speed", "vane.direction"]
FIGURES = ["start", "count", "mean", "std", "min", "max", "gust", "flag"]


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """Three hours with calms, spikes and a stretch that is wholly out of range."""
    station, rng = write_station(tmp_path_factory.mktemp("mast")), np.random.default_rng(0)
    time = T0 + 2 * MINUTE + 10_000 * np.arange(1050)
    speed = (6 * rng.weibull(2, len(time))).round(1)
    speed[[5, 200, 430]], speed[280:360] = 958, 400
    direction = rng.uniform(0, 360, len(time)).round()
    traces = dict(zip(CHANNELS, (Trace(time, speed), Trace(time, direction)), strict=True))
    record(station, traces, tick=HOUR)
    return station.database


@pytest.fixture
def log(logged, tmp_path):
    with Log(shutil.copy(logged, tmp_path / "mast.db")) as log:
        yield log


def figures(log):
    found = log.records(CHANNELS)
    return np.array([row for name in CHANNELS for row in found[name][FIGURES].tolist()])


def expire(log, keep):
    with log.database.write() as connection:
        while packing.expire_some(connection, keep):
            pass


def correct_at_random(log, rng):
    """Make one correction, and return what undoes it."""
    editor, name = Editor(log), CHANNELS[rng.integers(2)]
    since = T0 + int(rng.integers(0, 170 * MINUTE))
    if rng.random() < 0.6:
        until = since + int(rng.choice([2, 7, 35])) * MINUTE
        editor.flag([name], Exclusion(since, until))
        return lambda: editor.unflag([name], since, until, exact=True)
    since = since if log.channels()[name].calibrations else EARLIEST
    slope, offset = [(1, -5), (-1, 0), (1.02, 10), (10, 0)][rng.integers(4)]
    editor.calibrate(name, Calibration(since, slope, offset))
    return lambda: editor.uncalibrate(name, since)


@pytest.mark.parametrize("seed", range(12))
def test_what_was_in_force_at_retention_can_be_undone(log, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(packing, "_ROWS", int(rng.choice([170, 60_000])))
    Editor(log).set_clock(1, int(rng.choice([0, 3, -7])) * MINUTE)
    plain, undos = figures(log), []
    for _ in range(4):
        undos.append(correct_at_random(log, rng))
    before = figures(log)
    expire(log, int(rng.choice([0, HOUR])))
    np.testing.assert_array_equal(figures(log), before)
    correct_at_random(log, rng)()
    np.testing.assert_array_equal(figures(log), before)
    for place in rng.permutation(len(undos)):
        undos[place]()
    np.testing.assert_array_equal(figures(log), plain)


def test_one_of_two_flags_in_a_record_is_undone(log):
    editor, periods = Editor(log), [(T0 + a * MINUTE, T0 + (a + 2) * MINUTE) for a in (11, 16)]
    editor.calibrate("top.speed", Calibration(EARLIEST, 1, -5))
    editor.flag(None, Exclusion(*periods[0]))
    before = figures(log)
    editor.flag(None, Exclusion(*periods[1]))
    expire(log, 0)
    editor.unflag(None, *periods[1], exact=True)
    np.testing.assert_array_equal(figures(log), before)


def test_a_range_is_undone(log):
    before, channel = figures(log), log.channels()["top.speed"]
    Editor(log).adopt([replace(channel, low=2.0, high=6.0)])
    assert np.nanmax(log.records()["top.speed"]["max"]) <= 6
    expire(log, 0)
    Editor(log).adopt([channel])
    np.testing.assert_array_equal(figures(log), before)


@pytest.mark.parametrize("seed", range(8))
def test_a_clock_offset_counts_each_sample_once_and_is_undone(log, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(packing, "_ROWS", int(rng.choice([170, 60_000])))
    total = figures(log)[:, 1].sum()
    offsets = (MINUTE * rng.choice([0, 3, 5, -5, 7, -3, -8, 15, 345], (3, 2))).tolist()
    for keep, (offset, other) in zip([100 * MINUTE, 30 * MINUTE, 0], offsets, strict=True):
        Editor(log).set_clock(1, offset)
        before = figures(log)
        expire(log, keep)
        Editor(log).set_clock(1, other)
        assert figures(log)[:, 1].sum() == total
        Editor(log).set_clock(1, offset)
        np.testing.assert_array_equal(figures(log), before)


def test_records_that_an_earlier_release_left_survive_a_clock_offset(log):
    Editor(log).set_clock(1, 3 * MINUTE)
    before = figures(log)
    expire(log, HOUR)
    with log.database.write() as connection:
        connection.exec_driver_sql("UPDATE records SET original = NULL")
    for offset in (0, 8, -4, 3):
        Editor(log).set_clock(1, offset * MINUTE)
        assert figures(log)[:, 1].sum() == before[:, 1].sum()
    np.testing.assert_array_equal(figures(log), before)


def test_an_original_stands_only_where_samples_are_missing(log):
    before, (session,) = figures(log), log.sessions()
    with log.database.write() as connection:
        put_originals(connection, session, {1: original_records(connection, 1, T0, T0 + HOUR, 1)})
        gone = f"channel = 1 AND time < {T0 + 15 * MINUTE}"
        connection.exec_driver_sql(f"DELETE FROM samples WHERE {gone}")
    Editor(log).calibrate("top.speed", Calibration(EARLIEST, 2, 0))
    Editor(log).uncalibrate("top.speed", EARLIEST)
    np.testing.assert_array_equal(figures(log), before)
    with closing(sqlite3.connect(log.path)) as plain:
        assert plain.execute("SELECT count(original) FROM records").fetchone() == (2,)


def test_an_uncorrected_record_costs_a_few_bytes_and_is_not_sent_again(log):
    with closing(sqlite3.connect(log.path)) as plain:
        revision = plain.execute("SELECT revision FROM records").fetchall()
        expire(log, 0)
        assert plain.execute("SELECT revision FROM records").fetchall() == revision
        sizes = "SELECT DISTINCT length(original) FROM records WHERE channel = 2"
        assert plain.execute(sizes).fetchall() == [(12,)]


def test_a_calibration_that_an_earlier_release_left_is_kept_exactly_and_undone_closely(log):
    plain, editor = figures(log), Editor(log)
    editor.calibrate("top.speed", Calibration(EARLIEST, 1.02, 0.1))
    before = figures(log)
    expire(log, 0)
    with log.database.write() as connection:
        connection.exec_driver_sql("UPDATE records SET original = NULL")
    editor.uncalibrate("top.speed", EARLIEST)
    np.testing.assert_allclose(figures(log), plain, rtol=1e-12, atol=1e-5)
    editor.undo(editor.entry.id)
    np.testing.assert_array_equal(figures(log), before)
