"""Copies of a log join without loss, in any order and any number of times."""

import shutil
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from gustflow.config.rig import RunSettings
from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.samples import Trace
from gustflow.core.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, iso
from gustflow.storage.db.lock import lock_log
from gustflow.storage.db.schema import FORMAT
from gustflow.storage.join.collect import collect_logs
from gustflow.storage.maintenance.packing import expire_some
from gustflow.storage.maintenance.verify import verify_log
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import add_run, read_runs
from gustflow.storage.write.editor import Editor
from support.damage import overwritten, pages_of, readings, small_log, sql
from support.formats import DATA, contents
from support.logs import T0, gusty, record, recording, write_station

#: Five hours of one session, with a sample every 20 s.
WIND = gusty(900, every=20_000)


def figures(path):
    with Log(path) as log:
        return {
            name: np.round(rows[["start", "count", "mean", "max", "flag"]].tolist(), 9).tolist()
            for name, rows in log.records().items()
            if len(rows)
        }


def assert_alike(path, expected):
    assert readings(path) == readings(expected)
    assert figures(path) == figures(expected)
    assert verify_log(path).problems == []


def expire(path, keep):
    with Log(path) as log, log.database.write() as connection:
        while expire_some(connection, keep):
            pass


def log_on(folder, day):
    record(write_station(folder), {"top.speed": gusty(50, T0 + day * DAY)})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return small_log(tmp_path_factory.mktemp("original")).database


@pytest.fixture
def pair(original, tmp_path):
    """A station's log, and a backup of it at home."""
    return shutil.copy(original, tmp_path / "mast.db"), shutil.copy(original, tmp_path / "home.db")


@pytest.fixture
def visits(gustflow, tmp_path):
    """A backup and two updates, all taken while one session was being recorded."""
    with recording(station := write_station(tmp_path)) as bench, lock_log(station.database, "test"):
        for visit, (since, until) in enumerate([(0, 95), (95, 205), (205, 300)]):
            part = WIND.between(T0 + since * MINUTE, T0 + until * MINUTE)
            bench.play({"top.speed": part}, tick=600_000)
            bench.tick(10_000 * (visit < 2))
            flags = ["--from", iso(T0 + since * MINUTE)] * bool(since)
            assert gustflow("backup", "mast.db", f"{visit}.db", *flags).status == 0
    return [tmp_path / f"{visit}.db" for visit in range(3)]


def test_updates_join_in_any_order_and_any_number_of_times(visits, tmp_path):
    before = [path.read_bytes() for path in visits]
    for number, order in enumerate(permutations(visits)):
        home = tmp_path / f"home-{number}.db"
        results = [collect_logs([path], home) for path in order]
        assert sum(result.samples for result in results) == len(WIND)
        assert results[-1].missing == []
        again = collect_logs(order, home)
        assert (again.sessions, again.samples, again.records, again.events) == (0, 0, 0, 0)
        assert_alike(home, tmp_path / "mast.db")
    assert [path.read_bytes() for path in visits] == before


def test_a_period_is_named_until_its_update_arrives(gustflow, visits):
    told = gustflow("collect", visits[2], visits[0], "--into", "home.db").out
    assert "Added 1 session and 585 samples" in told
    assert "Still missing:\n- 2026-03-01 07:19:40 to 2026-03-01 09:05:00, in session 1." in told
    rescued = gustflow("rescue", "home.db", "--into", "new.db").out
    assert "In none of the logs" in rescued and "Nothing was lost" not in rescued
    result = gustflow("collect", visits[1], "--into", "home.db", "--json").json
    assert (result["samples"], result["missing"]) == (315, [])
    assert "nothing new" in gustflow("collect", "?.db", "home.db", "--into", "home.db").out


@pytest.mark.parametrize("offset", [0, 7 * MINUTE])
@pytest.mark.parametrize("order", [("0.db", "mast.db"), ("mast.db", "0.db")])
def test_expired_samples_cost_the_other_copy_none(visits, tmp_path, order, offset):
    whole = shutil.copy(tmp_path / "mast.db", tmp_path / "whole.db")
    expire(tmp_path / "mast.db", HOUR)
    kept = readings(tmp_path / "mast.db") | readings(visits[0])
    assert len(kept) < len(WIND)
    home = tmp_path / "home.db"
    for name in order:
        assert collect_logs([tmp_path / name], home).lost == []
        with Log(home) as log:
            Editor(log).set_clock(1, offset)
    assert readings(home) == kept
    assert sum(row[1] for row in figures(home)["top.speed"]) == len(WIND)
    assert collect_logs([tmp_path / name for name in order], home).records == 0
    for path in (home, whole):
        with Log(path) as log:
            Editor(log).set_clock(1, 0)
            Editor(log).calibrate("top.speed", Calibration(EARLIEST, 2, 0))
    assert figures(home) == figures(whole)
    collect_logs([whole], home)
    assert_alike(home, whole)


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_log_of_each_format_is_collected_whole_and_left_as_it_is(tmp_path, number):
    old = shutil.copy(DATA / f"format-{number}" / "station.db", tmp_path / "old.db")
    before = old.read_bytes()
    collect_logs([old], tmp_path / "home.db")
    assert old.read_bytes() == before
    found, expected = contents(tmp_path / "home.db"), contents(old)
    for session in (*found["sessions"], *expected["sessions"]):
        session.pop("ending")
    assert str(found) == str(expected)
    # It has now been migrated, and is still the same log.
    again = collect_logs([old], tmp_path / "home.db")
    assert (again.sessions, again.samples, again.records, again.corrections) == (0, 0, 0, 0)


def test_corrections_of_both_copies_are_kept_and_a_conflict_is_told(gustflow, pair, tmp_path):
    mast, home = pair
    with Log(home) as log:
        Editor(log).calibrate("top.speed", Calibration(EARLIEST, 3, 0))
        Editor(log).flag(["vane.direction"], Exclusion(T0, T0 + 10 * MINUTE, "bird"))
        add_run(log, 1, (T0 + 5 * MINUTE, T0 + 6 * MINUTE), RunSettings(), "at home")
    log_on(tmp_path, 1)
    with Log(mast) as log:
        Editor(log).calibrate("top.speed", Calibration(EARLIEST, 2, 0))
        Editor(log).set_clock(3, HOUR)
        add_run(log, 1, (T0 + 7 * MINUTE, T0 + 8 * MINUTE), RunSettings(), "at the mast")
    gustflow("rescue", home, mast, "--into", "new.db")
    copy = shutil.copy(home, tmp_path / "copy.db")
    (conflict,) = collect_logs([mast], home).conflicts
    assert "slope 2 " in conflict and "slope 3 " in conflict
    collect_logs([copy], mast)
    assert_alike(home, mast)
    assert_alike(tmp_path / "new.db", mast)
    for path, label in ((home, "at home"), (mast, "at the mast")):
        with Log(path) as log:
            assert log.channels()["vane.direction"].exclusions[0].reason == "bird"
            assert log.session(3).offset == HOUR
            runs = read_runs(log)
            assert len(runs) == 3 and (runs[1].number, runs[1].label) == (2, label)


def test_an_undo_on_a_backup_leaves_the_live_logs_own_offset(pair):
    mast, home = pair
    with Log(home) as log:
        (editor := Editor(log)).set_clock(1, HOUR)
        editor.undo(editor.entry.id)
    with Log(mast) as log:
        Editor(log).set_clock(1, -HOUR)
    assert collect_logs([mast], home).conflicts == []
    assert_alike(home, mast)


@pytest.mark.parametrize("command", ["collect", "rescue"])
def test_what_was_undone_after_damage_stays_undone(gustflow, original, tmp_path, command):
    overwritten(original, tmp_path / "mast.db", *pages_of(original, "events"))
    log_on(tmp_path, 1)
    with Log(tmp_path / "mast.continued-1.db") as log:
        Editor(log).uncalibrate("top.speed", EARLIEST)
        Editor(log).unflag(None, EARLIEST, LATEST)
    result = gustflow(command, "mast.toml", original, "--into", "new.db", "--json").json
    assert (result["sessions"], result["samples"]) == (3, 3050)
    with Log("new.db") as log:
        channel = log.channels()["top.speed"]
    assert (channel.calibrations, channel.exclusions) == ((), ())


def test_a_part_that_arrives_late_is_not_taken_for_a_wrong_clock(original, tmp_path):
    overwritten(original, tmp_path / "mast.db", *pages_of(original, "events"))
    log_on(tmp_path, 1)
    for name in ("mast.continued-1.db", "mast.db"):
        collect_logs([tmp_path / name], tmp_path / "home.db")
    with Log(tmp_path / "home.db") as log:
        assert log.session(3).start == T0 + DAY
        assert [session.time_unsure for session in log.sessions()] == [False] * 3


@pytest.mark.parametrize("table", ["blocks", "sessions"])
def test_a_rescued_log_and_a_sound_backup_count_once(gustflow, original, tmp_path, table):
    overwritten(original, tmp_path / "mast.db", pages_of(original, table)[-1])
    assert "Nothing was lost" not in gustflow("rescue", "mast.db", "--into", "first.db").out
    if table == "blocks":
        assert "Nothing was lost" not in gustflow("rescue", "first.db", "--into", "again.db").out
    gustflow("rescue", "first.db", original, "--into", "second.db")
    assert_alike(tmp_path / "second.db", original)
    collect_logs([original], tmp_path / "first.db")
    assert_alike(tmp_path / "first.db", original)


def test_a_session_that_lost_its_row_keeps_the_corrections_of_both_logs(gustflow, pair, tmp_path):
    mast, home = pair
    for day in (1, 2):
        log_on(tmp_path, day)
    overwritten(mast, tmp_path / "bad.db", *pages_of(mast, "sessions"))
    gustflow("rescue", "bad.db", "--into", "new.db")
    with Log("new.db") as log:
        Editor(log).set_clock(3, HOUR)
    collect_logs([mast], tmp_path / "new.db")
    collect_logs([tmp_path / "new.db"], home)
    for path in ("new.db", home):
        assert readings(path) == readings(mast)
        with Log(path) as log:
            assert [session.offset for session in log.sessions()] == [0, 5 * HOUR, HOUR, 0]
            assert len(read_runs(log)) == 1


@pytest.mark.parametrize("name", ["wind.csv", "renamed.csv"])
@pytest.mark.parametrize("every", [1000, 10 * MINUTE])
def test_a_file_imported_into_both_copies_counts_once(gustflow, pair, tmp_path, name, every):
    wind = Trace(T0 - 9 * DAY + every * np.arange(700), gusty(700).value)
    rows = [f"{iso(time)},{value}\n" for time, value in zip(wind.time, wind.value, strict=True)]
    for log, file, count in zip(pair, (name, "wind.csv"), (700, 600), strict=True):
        Path(file).write_text("time,speed (m/s)\n" + "".join(rows[:count]))
        assert gustflow("import", file, "--into", log).status == 0
    mast, home = pair
    for added in (100, 0):
        result = collect_logs([mast], home)
        assert (result.samples + result.records, result.conflicts) == (added, [])
    assert readings(home) == readings(mast)
    assert str(figures(home)) == str(figures(mast))


@pytest.mark.parametrize("raw", [["--raw"], []])
def test_an_export_and_the_log_that_it_came_from(gustflow, pair, tmp_path, raw):
    mast, home = pair
    record(write_station(tmp_path), {"top.speed": gusty(200, T0 + DAY, every=10_000)}, tick=HOUR)
    gustflow("export", mast, *raw, "--from", iso(T0 + DAY), "-o", "day.csv")
    assert gustflow("import", "day.csv", "--into", home).status == 0
    logged, earlier = (
        shutil.copy(mast, tmp_path / "logged.db"),
        shutil.copy(home, tmp_path / "e.db"),
    )
    assert collect_logs([home], mast).samples == 0
    assert_alike(mast, logged)
    (told,) = collect_logs([logged], home).conflicts
    assert "taken their place" in told
    again = collect_logs([earlier, logged], home)
    assert (again.samples, again.records) == (0, 0)
    assert_alike(home, logged)
    assert gustflow("verify", home).status == 0


def test_an_export_of_a_record_that_spans_a_restart_gives_way_to_both_parts(gustflow, tmp_path):
    station, home = write_station(tmp_path), tmp_path / "home.db"
    record(station, {"top.speed": gusty(90, every=10_000)}, tick=HOUR)
    gustflow("backup", station.database, home)
    record(station, {"top.speed": gusty(150, T0 + 15 * MINUTE, every=10_000)}, tick=HOUR)
    gustflow("export", station.database, "-o", "all.csv")
    gustflow("import", "all.csv", "--into", home)
    collect_logs([station.database], home)
    assert sql(home, "SELECT sum(count) FROM records WHERE flag = 0") == [(240,)]


def test_other_data_at_the_same_times_are_not_taken_for_an_export(gustflow, pair, tmp_path):
    mast, home = pair
    record(write_station(tmp_path), {"top.speed": gusty(200, T0 + DAY, every=10_000)}, tick=HOUR)
    other = shutil.copy(mast, tmp_path / "other.db")
    gustflow("calibrate", other, "top.speed", "--slope", 1.5)
    gustflow("export", other, "--from", iso(T0 + DAY), "-o", "day.csv")
    added = gustflow("import", "day.csv", "--into", home, "--json").json["files"][0]["added"]
    (told,) = collect_logs([mast], home).conflicts
    assert "Both are kept" in told
    assert sql(home, "SELECT count(*) FROM records WHERE session = 3") == [(added,)]


@pytest.mark.parametrize("command", ["collect", "rescue"])
def test_another_station_is_refused_by_its_id(gustflow, original, tmp_path, command):
    log_on(tmp_path, 1)
    result = gustflow(command, original, "mast.db", "--into", "new.db")
    assert result.status == 2 and "another station's log" in result.err
    assert "--same-station" in result.err and not Path("new.db").exists()
    assert gustflow("collect", original, "--into", "mast.db").status == 2
    assert gustflow(command, original, "mast.db", "--into", "new.db", "--same-station").status == 0
    assert readings("new.db") == readings(original) | readings("mast.db")


def test_a_log_may_be_read_while_it_records_but_not_added_to(gustflow, tmp_path):
    with recording(station := write_station(tmp_path)) as bench, lock_log(station.database, "test"):
        bench.play({"top.speed": gusty(40)})
        assert gustflow("collect", "mast.toml", "--into", "home.db", "--json").json["samples"] == 40
        assert "is in use" in gustflow("collect", "home.db", "--into", "mast.toml").err
    assert sql(tmp_path / "home.db", "SELECT ending FROM sessions") == [("copied",)]
    collect_logs([station.database], tmp_path / "home.db")
    assert sql(tmp_path / "home.db", "SELECT ending FROM sessions") == [("stopped",)]


def test_wrong_calls_are_refused_and_leave_nothing(gustflow, original, tmp_path):
    (tmp_path / "notes.csv").write_text("time,speed\n")
    for source, into, message in (
        (original, "notes.csv", "not a gustflow log"),
        ("notes.csv", "home.db", "gustflow import"),
        ("absent.db", "home.db", "There is no log at absent.db"),
        (original, "absent/home.db", "does not exist"),
        (original, original, "into itself"),
    ):
        result = gustflow("collect", source, "--into", into)
        assert result.status == 2 and message in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["notes.csv"]


#: A child is killed at its nth statement, or may write only so many bytes to a file.
STOPPED = """
import os, resource, shutil, signal, sys
from itertools import count
from pathlib import Path
import sqlalchemy as sa
from gustflow.app.cli import main
import gustflow.storage.join.collect, gustflow.storage.rescue.rescue

def run(how, limit, *words):
    if not (child := os.fork()):
        calls = count()
        def kill(connection, *_):
            # Pages then reach the disk long before the commit, as they do in a large collect.
            connection.connection.driver_connection.execute("PRAGMA cache_size=1")
            if next(calls) == limit:
                os.kill(os.getpid(), signal.SIGKILL)
        if how == "killed":
            sa.event.listen(sa.Engine, "after_cursor_execute", kill)
        else:
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        sys.argv[1:] = words
        main()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

for how, step in (("killed", 67), ("full", 30_000)):
    for limit in count(step, step):
        home = shutil.copy("0.db", f"home-{how}-{limit}.db")
        if not (status := run(how, limit, "collect", "1.db", "2.db", "--into", home)):
            break
        assert status == (-9 if how == "killed" else 1), status
assert run("full", 50_000, "rescue", "mast.db", "--into", "new.db") == 1
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX limits")
def test_a_kill_or_a_full_disk_leaves_the_log_as_it_was_or_further_on(visits, tmp_path):
    command = [sys.executable, "-B", "-c", STOPPED]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr and "SQL" not in done.stderr
    assert "new.db: the disk" in done.stderr and not list(tmp_path.glob(".rescue-*"))
    assert len(list(tmp_path.glob("home-killed-*.db"))) > 3
    assert len(list(tmp_path.glob("home-full-*.db"))) > 1
    for home in tmp_path.glob("home-*.db"):
        assert verify_log(home).problems == []
        assert readings(home) >= readings(visits[0])
        collect_logs(visits, home)
        assert_alike(home, tmp_path / "mast.db")
