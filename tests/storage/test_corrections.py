"""Corrections stand or fall one by one, and follow their data in time."""

import random
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.errors import StorageError
from gustflow.core.flags import Flag
from gustflow.core.samples import Trace
from gustflow.core.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, TEN_MINUTES
from gustflow.storage.db.database import Database
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.log import Log
from gustflow.storage.tables.corrections import apply_journal, journal_differences
from gustflow.storage.tables.entry_kinds import conflicts
from gustflow.storage.tables.journal import add_entries
from gustflow.storage.tables.old_corrections import journal_of
from gustflow.storage.write.carry_on import salvage, take_over
from gustflow.storage.write.editor import Editor
from support.dashboards import CUP, add_samples
from support.logs import T0, gusty, record, recording, write_station

DATA = Path(__file__).parents[1] / "data"


def entries(log):
    with log.database.read() as connection:
        return journal_of(connection).entries


def take_journal(log, other):
    with log.database.write() as connection:
        add_entries(connection, entries(other))
        apply_journal(connection)


def slopes(log):
    return [calibration.slope for calibration in log.channels()[CUP.name].calibrations]


def minutes(count, start=T0):
    return Trace(start + MINUTE * np.arange(count), np.full(count, 7.0))


def flagged(log):
    """Return each flagged sample as its session and its minute in it."""
    return {
        (session.id, (moment - session.start) // MINUTE)
        for session, chunk in log.samples()
        for part in chunk.values()
        for moment in part.trace.time[part.flags & Flag.EXCLUDED != 0].tolist()
    }


@pytest.fixture
def log(tmp_path):
    with Log(add_samples(tmp_path / "mast.db", {CUP: minutes(120)}, MINUTE)) as log:
        yield log


@pytest.fixture
def copy(log, tmp_path):
    with log.database.connect() as connection:
        connection.exec_driver_sql("VACUUM INTO ?", (str(tmp_path / "copy.db"),))
    with Log(tmp_path / "copy.db") as copy:
        yield copy


def test_an_undo_brings_back_the_calibration_and_the_offset_before(log):
    editor = Editor(log)
    for slope in (1.1, 2):
        editor.calibrate(CUP.name, Calibration(slope=slope))
        editor.set_clock(1, round(slope * HOUR))
    for slope, offset in ([1.1], 66 * MINUTE), ([], 0):
        editor.uncalibrate(CUP.name, EARLIEST)
        editor.undo_clocks([1])
        assert (slopes(log), log.session(1).offset) == (slope, offset)


@pytest.mark.parametrize("seed", range(12))
def test_flags_stay_on_their_samples_wherever_the_sessions_move(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "mast.db"
    for number in range(3):
        add_samples(path, {CUP: minutes(40, T0 + number * HOUR)}, MINUTE)
    with Log(path) as log:
        editor, flags, clearings, made = Editor(log), {}, {}, []

        def expected(flag):
            cleared = [own for own, names in clearings.values() if flag in names]
            return flags[flag].difference(*cleared)

        for _ in range(14):
            since = T0 + rng.randrange(-20, 160) * MINUTE
            until = since + rng.randrange(1, 90) * MINUTE
            within = {
                (session.id, minute)
                for session in log.sessions()
                for minute in range(40)
                if since <= session.start + minute * MINUTE < until
            }
            step = rng.choice(["flag", "flag", "move", "move", "clear", "undo"])
            if step == "flag":
                editor.flag(None, Exclusion(since, until))
                flags[editor.entry.id] = within
            elif step == "move":
                editor.set_clock(rng.randint(1, 3), rng.randrange(-120, 120) * MINUTE)
            elif step == "clear" and (touched := [f for f in flags if expected(f) & within]):
                editor.unflag(None, since, until)
                assert set(touched) <= set(editor.entry.data["flags"])
                clearings[editor.entry.id] = within, editor.entry.data["flags"]
            elif step == "undo" and made:
                editor.undo(undone := made.pop(rng.randrange(len(made))))
                flags.pop(undone, None), clearings.pop(undone, None)
                step = None
            else:
                continue
            made += [editor.entry.id] if step else []
            assert flagged(log) == set().union(*map(expected, flags))
        with log.database.read() as connection:
            assert journal_differences(connection) == []


def test_later_data_take_an_open_flag_but_not_one_that_has_moved_away(log):
    editor = Editor(log)
    editor.flag(None, Exclusion(T0, T0 + 2 * MINUTE))
    editor.flag(None, Exclusion(T0 + DAY, LATEST))
    editor.set_clock(1, -DAY)
    assert log.channels()[CUP.name].exclusions[0] == Exclusion(T0 - DAY, T0 - DAY + 2 * MINUTE)
    for start in (T0, T0 + 2 * DAY):
        add_samples(log.path, {CUP: minutes(2, start)}, MINUTE)
    assert flagged(log) == {(1, 0), (1, 1), (3, 0), (3, 1)}


def test_two_copies_agree_whichever_takes_the_others_journal(log, copy):
    Editor(log).calibrate(CUP.name, Calibration(slope=1.1))
    Editor(log).set_clock(1, 2 * HOUR)
    Editor(copy).calibrate(CUP.name, Calibration(slope=1.2))
    Editor(copy).flag(None, Exclusion(T0, T0 + MINUTE))
    take_journal(log, copy)
    take_journal(copy, log)
    (conflict,) = conflicts(entries(log))
    assert slopes(log) == slopes(copy) == [conflict.kept.data["slope"]]
    assert flagged(log) == flagged(copy) == {(1, 0)}
    Editor(log).calibrate(CUP.name, Calibration(slope=1.3))
    assert conflicts(entries(log)) == []


@pytest.mark.parametrize("how", ["phone", "network"])
def test_setting_the_clock_moves_all_sessions_of_a_first_boot(tmp_path, monkeypatch, how):
    station, boot = write_station(tmp_path), ("first", T0)
    for hour in range(4):
        record(station, {CUP.name: gusty(2, T0 + hour * HOUR)}, boot=boot)
    with lock_log(station.database, "a test"), recording(station, T0 + 4 * HOUR, boot=boot) as b:
        monkeypatch.setattr(time, "time", lambda: (b.time + b.date_error) / 1000)
        editor = Editor(b.log)
        editor.flag([CUP.name], Exclusion(T0, T0 + MINUTE))
        if how == "phone":
            editor.set_time_now(b.time + DAY)
            setting = editor.entry.id
        else:
            b.date_error, b.source = DAY, "network"
        b.play({CUP.name: gusty(90, b.time)})
        editor.calibrate(CUP.name, Calibration(slope=1.1))
        times = [event.time for event in b.log.events(["flag", "clock", "calibration"])]
        assert times == sorted(times)
        # Each session began by warning that its time was unsure.
        assert times[:5] == pytest.approx([T0 + DAY + n * HOUR for n in range(5)], abs=MINUTE)
        assert times[5] == pytest.approx(T0 + DAY + 4 * HOUR, abs=MINUTE)
        assert [session.offset for session in b.log.sessions()] == [DAY] * 5
        assert flagged(b.log) == {(1, 0)}
    if how == "phone":
        record(station, {CUP.name: gusty(2, T0 + 5 * HOUR)}, boot=boot)
        with Log(station.database) as log:
            assert log.session(6).offset == DAY
            Editor(log).undo(setting)
            assert [session.offset for session in log.sessions()] == [0] * 6


def test_an_undo_in_a_continued_log_holds_in_the_old_one(log, tmp_path):
    Editor(log).calibrate(CUP.name, Calibration(slope=3))
    Editor(log).flag(None, Exclusion(T0, T0 + TEN_MINUTES))
    with Log(tmp_path / "new.db", create=True) as new:
        take_over(new, salvage(log.path), (CUP,))
        assert slopes(new) == [3]
        Editor(new).uncalibrate(CUP.name, EARLIEST)
        Editor(new).unflag(None, T0, T0 + TEN_MINUTES)
        take_journal(log, new)
    assert (slopes(log), flagged(log)) == ([], set())


def test_a_damaged_entry_is_not_believed_and_its_correction_is_not_lost(log, tmp_path):
    Editor(log).calibrate(CUP.name, Calibration(slope=1.1))
    with log.database.write() as connection:
        connection.exec_driver_sql("UPDATE journal SET data = replace(data, '1.1', '9.1')")
        apply_journal(connection)
    with pytest.raises(StorageError, match="gustflow rescue"):
        Editor(log).calibrate(CUP.name, Calibration(slope=2))
    with Log(tmp_path / "new.db", create=True) as new:
        take_over(new, salvage(log.path), (CUP,))
        assert slopes(log) == slopes(new) == [1.1]


@pytest.mark.parametrize("number", [1, 2])
def test_copies_migrated_apart_have_the_entries_that_an_unmigrated_one_shows(tmp_path, number):
    paths = [shutil.copy(DATA / f"format-{number}/station.db", tmp_path / n) for n in "ab"]
    for path in paths:
        with closing(sqlite3.connect(path)) as plain, plain:
            plain.execute("INSERT INTO clock_offsets VALUES (90, 2, 5000, 'user')")
    with closing(Database(paths[0], read_only=True)) as old, old.read() as connection:
        unmigrated = journal_of(connection).entries
    assert {"calibration", "flag", "clock", "run"} <= {entry.kind for entry in unmigrated}
    with closing(sqlite3.connect(paths[1])) as plain, plain:
        plain.execute("INSERT INTO exclusions VALUES (1, 5, 9, 'only here')")
    with Log(paths[0]) as first, Log(paths[1]) as second:
        assert entries(first) == unmigrated
        assert [e for e in entries(second) if e.data.get("reason") != "only here"] == unmigrated
        with first.database.read() as connection:
            assert journal_differences(connection) == []
        before = flagged(first)
        Editor(first).set_clock(1, 2 * HOUR)
        assert flagged(first) == before != set()
        Editor(first).undo_clocks([2])
        assert first.session(2).offset != 5000
