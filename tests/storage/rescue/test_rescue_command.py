import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from gustflow.config.rig import RunSettings
from gustflow.core.channels import Calibration
from gustflow.core.times import DAY, EARLIEST, HOUR, LATEST, MINUTE
from gustflow.storage.db.lock import lock_log
from gustflow.storage.db.schema import FORMAT
from gustflow.storage.maintenance.packing import expire_some
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import add_run, read_runs
from gustflow.storage.write.editor import Editor
from support.damage import overwritten, pages_of, readings, root_page, small_log, sql
from support.formats import DATA, contents
from support.logs import MAST, T0, gusty, record, recording, write_station


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return small_log(tmp_path_factory.mktemp("original")).database


@pytest.fixture
def rescue(gustflow):
    def run(*arguments):
        result = gustflow("rescue", *arguments, "--into", "new.db", "--json").json
        assert gustflow("verify", "new.db").status == 0
        return result

    return run


def without(original, folder, *tables):
    return overwritten(original, folder / "mast.db", *pages_of(original, *tables))


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
@pytest.mark.parametrize("pages", [(), (1,)])
def test_a_log_of_each_format_comes_through_whole(rescue, tmp_path, number, pages):
    kept = DATA / f"format-{number}"
    result = rescue(overwritten(kept / "station.db", tmp_path / "old.db", *pages))
    assert (len(result["lost"]), result["assumed"]) == (len(pages), [])
    found = contents(tmp_path / "new.db")
    expected = contents(shutil.copy(kept / "station.db", tmp_path))
    assert found["events"].pop()["source"] == "rescue"
    for session in (*found["sessions"], *expected["sessions"]):
        # The session that a power cut ended is closed, as the next logger would close it.
        session.pop("ending")
    assert json.dumps(found) == json.dumps(expected)


def test_it_says_what_was_lost_and_assumed(gustflow, original, tmp_path):
    result = gustflow("rescue", without(original, tmp_path, "sessions"), "--into", "new.db")
    assert "Wrote 2 sessions, 3,000 samples" in result.out
    assert 'the table "sessions" is unreadable' in result.out
    assert "sessions 1 and 2 is lost. The data are taken to be real, not simulated" in result.out
    assert "--simulated" in result.out
    assert 'database = "new.db"' in result.err


def test_the_user_may_say_that_a_lost_session_was_simulated(rescue, gustflow, original, tmp_path):
    assert gustflow("rescue", original, "--into", "new.db", "--simulated", 1).status == 2
    rescue(without(original, tmp_path, "sessions"), "--simulated", 2)
    assert sql(tmp_path / "new.db", "SELECT simulated FROM sessions") == [(0,), (1,)]


def test_a_backup_fills_in_what_its_log_lost_and_doubles_nothing(rescue, original, tmp_path):
    backup = shutil.copy(original, tmp_path / "backup.db")
    shutil.copy(original, tmp_path / "mast.db")
    record(write_station(tmp_path), {"top.speed": gusty(50, T0 + DAY)})
    with Log(tmp_path / "mast.db") as log:
        Editor(log).unflag(None, EARLIEST, LATEST)
    whole = (tmp_path / "mast.db").rename(tmp_path / "whole.db")
    pages = pages_of(whole, "sessions", "channels", "blocks")
    result = rescue(overwritten(whole, tmp_path / "mast.db", *pages), backup)
    assert readings(tmp_path / "new.db") == readings(whole)
    assert (result["sessions"], result["events"]) == (3, len(sql(whole, "SELECT * FROM events")))
    assert any("description of session 3 is lost" in text for text in result["assumed"])
    with Log(tmp_path / "new.db") as log:
        assert log.channels()["top.speed"].exclusions == ()
        assert log.station_text(1) and len(read_runs(log)) == 1


def test_sound_logs_join_with_their_own_channels_and_runs(rescue, original, tmp_path):
    text = MAST.replace("mast.db", "later.db").replace("[devices.top]", "[devices.low]")
    station = write_station(tmp_path, text=text)
    record(station, {"low.speed": gusty(300, T0 + DAY)})
    with Log(station.database) as log:
        add_run(log, 1, (T0 + DAY, T0 + DAY + MINUTE), RunSettings(), "later")
    result = rescue(station.database, original, original, "--same-station")
    assert (result["lost"], result["assumed"]) == ([], [])
    assert readings(tmp_path / "new.db") == readings(original) | readings(station.database)
    with Log(tmp_path / "new.db") as log:
        runs = [(run.number, run.label, run.session) for run in read_runs(log)]
    assert runs == [(1, "half open", 1), (2, "later", 3)]


def test_records_outlive_their_samples_and_a_later_calibration(rescue, original, tmp_path):
    result = rescue(without(original, tmp_path, "blocks"))
    assert "Session 1 lacks at least 2,400 samples" in result["lost"][-1]
    means = []
    for path in (shutil.copy(original, tmp_path / "sound.db"), tmp_path / "new.db"):
        with Log(path) as log:
            Editor(log).calibrate("top.speed", Calibration(EARLIEST, 2, 0))
            means.append(log.records()["top.speed"]["mean"])
    assert len(means[0]) == 6 and means[1] == pytest.approx(means[0])


def test_deleted_rows_do_not_come_back_when_the_header_is_gone(rescue, tmp_path):
    station = write_station(tmp_path)
    record(station, {"top.speed": gusty(2700, every=4000)}, tick=HOUR)
    with Log(station.database) as log:
        with log.database.write() as connection:
            # As SQLite is built for Windows, it leaves deleted rows on the pages that it frees.
            connection.exec_driver_sql("PRAGMA secure_delete=OFF")
            while expire_some(connection, HOUR // 2):
                pass
        expected = log.records()["top.speed"]["mean"]
    rescue(overwritten(station.database, tmp_path / "bad.db", 1))
    assert readings(tmp_path / "new.db") == readings(station.database)
    assert len(readings(station.database)) == 900
    with Log(tmp_path / "new.db") as log:
        assert len(expected) == 18 and log.records()["top.speed"]["mean"] == pytest.approx(expected)


def test_with_no_description_left_the_channels_are_numbered(rescue, original, tmp_path):
    pages = pages_of(original, "sqlite_schema", "station", "sessions", "channels", "calibrations")
    result = rescue(overwritten(original, tmp_path / "mast.db", *pages, byte=b"\xff"))
    assert result["samples"] == 3000
    assert {name for name, *_ in readings(tmp_path / "new.db")} == {"channel 1", "channel 2"}
    assert any("taken to be UTC" in text for text in result["assumed"])


@pytest.mark.parametrize("running", [False, True])
def test_samples_that_are_only_in_the_wal_are_saved(gustflow, tmp_path, running):
    station = write_station(tmp_path)
    with recording(station) as bench, lock_log(station.database, "a test"):
        bench.play({"top.speed": gusty(40)})
        for suffix in ("", "-wal"):
            shutil.copy(f"mast.db{suffix}", f"cut.db{suffix}")
        result = gustflow("rescue", "mast.db*" if running else "cut*", "--into", "new.db", "--json")
    assert (result.json["samples"], result.json["lost"]) == (40, [])


def test_wrong_calls_are_refused_and_leave_nothing(gustflow, original, tmp_path):
    (tmp_path / "notes.csv").write_text("time,speed\n" * 1000)
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE archive (x)")
    with closing(sqlite3.connect(shutil.copy(original, "newer.db"))) as newer:
        newer.execute(f"PRAGMA user_version={FORMAT + 1}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for log, into, message in (
        (original, "notes.csv", "never replaces a file"),
        (original, "absent/new.db", "There is no folder"),
        ("absent.db", "new.db", "There is no log at absent.db"),
        ("notes.csv", "new.db", "No session of a gustflow log is readable"),
        ("other.db", "new.db", "another program's database"),
        ("newer.db", "new.db", "Upgrade gustflow"),
    ):
        result = gustflow("rescue", log, "--into", into)
        assert result.status == 2 and message in result.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("command", ["verify", "export", "sessions", "wind"])
@pytest.mark.parametrize("table", ["sqlite_master", "sessions", "blocks"])
def test_commands_that_meet_damage_advise_rescue(gustflow, original, tmp_path, command, table):
    page = 1 if table == "sqlite_master" else root_page(original, table)
    overwritten(original, tmp_path / "mast.db", page)
    result = gustflow(command, "mast.db", *["--raw"] * (command == "export"))
    if table != "blocks" or command in ("verify", "export"):
        assert "gustflow rescue" in result.err


def test_a_split_log_is_exported_as_named_and_rescued_by_its_station_file(
    gustflow, rescue, original, tmp_path
):
    without(original, tmp_path, "events")
    record(write_station(tmp_path), {"top.speed": gusty(50, T0 + DAY)})
    for name, rows, other in (
        ("mast.db", 3000, "mast.continued-1.db"),
        ("mast.continued-1.db", 50, "mast.db"),
    ):
        result = gustflow("export", name, "--raw")
        assert len(result.out.splitlines()) == 1 + rows
        assert f"and not {other}" in result.err and "gustflow rescue" in result.err
    assert "not read: mast.continued-1.db" in gustflow("rescue", "mast.db", "--into", "a.db").err
    assert rescue("mast.toml")["samples"] == 3050


@pytest.mark.parametrize("lost", [(), ("sessions",)])
def test_unsure_time_stays_marked_in_its_own_column(gustflow, rescue, tmp_path, lost):
    station = write_station(tmp_path, text=MAST.replace("mast.db", "sound.db"))
    for boot, start, source in (("first", T0, "network"), ("second", T0 + HOUR, "nothing")):
        record(station, {"top.speed": gusty(2, start)}, boot=(boot, start - MINUTE), source=source)
    rescue(without(station.database, tmp_path, *lost))
    for flags, marks in ((["--raw"], [",0", ",0", ",1", ",1"]), ([], [",0", ",1"])):
        result = gustflow("export", "new.db", *flags)
        heading, *rows = result.out.splitlines()
        assert heading.endswith("flag,time_unsure")
        assert [row[-3:] for row in rows] == [f",{mark}" for mark in marks]
        assert "Nothing vouches for the clock in session 2" in result.err


def test_records_that_lost_their_samples_keep_their_sessions_clock(gustflow, rescue, tmp_path):
    station = write_station(tmp_path, text=MAST.replace("mast.db", "sound.db"))
    for boot, start, source in (("first", T0, "network"), ("second", T0 + HOUR, "nothing")):
        record(station, {"top.speed": gusty(2, start)}, boot=(boot, start - MINUTE), source=source)
    rescue(without(station.database, tmp_path, "samples"))
    with Log("new.db") as log:
        assert log.dataset().time_unsure.tolist() == [False, True]
        Editor(log).set_clock(2, DAY)
        dataset = log.dataset()
    assert (dataset.time.tolist(), dataset.time_unsure) == ([T0, T0 + HOUR + DAY], None)
