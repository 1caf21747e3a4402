"""The card spoils part of the log, and the logger carries on in a new one."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from gustflow.core.samples import Trace
from gustflow.core.times import DAY, TEN_MINUTES
from gustflow.storage.db import database
from gustflow.storage.db.continuation import current_log, log_parts, next_log
from gustflow.storage.read.log import Log
from gustflow.storage.tables.cursors import holders, note_samples_sent
from support.formats import DATA
from support.logs import T0, assert_same, gusty, record, recording, stored_readings, write_station

PAGE = 4096
BEFORE, AFTER = gusty(1800), gusty(700, T0 + DAY, seed=1)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    station = write_station(tmp_path_factory.mktemp("original"))
    record(station, {"top.speed": BEFORE}, tick=TEN_MINUTES, boot=("first", T0), source="network")
    return station.database


@pytest.fixture
def station(original, tmp_path):
    shutil.copy(original, tmp_path)
    return write_station(tmp_path)


def root_page(path, table):
    with closing(sqlite3.connect(path)) as plain:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return plain.execute(query, [table]).fetchone()[0]


def spoil(path, place):
    if cut := {"cut short": 2 * PAGE, "last bytes": 3}.get(place):
        os.truncate(path, path.stat().st_size - cut)
        return
    pages = {"header": 1, "noise": 1, "newest samples": path.stat().st_size // PAGE}
    page = pages.get(place) or root_page(path, place)
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(b"noise!!!" * 512 if place == "noise" else bytes(PAGE))


@pytest.mark.parametrize(
    ("place", "large"),
    [
        *((place, False) for place in ("header", "noise", "sessions", "events_by_kind")),
        *((place, True) for place in ("records", "health", "newest samples")),
        *(("cut short", True), ("last bytes", True)),
    ],
)
def test_it_logs_on_beside_a_damaged_log(station, monkeypatch, place, large):
    if large:
        monkeypatch.setattr(database, "_CHECKED_WHOLE_BYTES", 0)
    with Log(station.database) as log:
        uid = log.site().uid
    spoil(station.database, place)
    damaged = station.database.read_bytes()
    record(station, {"top.speed": AFTER[:20]})
    record(station, {"top.speed": AFTER[20:40]})
    first, new = log_parts(station.database)
    assert first.read_bytes() == damaged
    assert_same(stored_readings(new), AFTER[:40])
    with Log(new) as log:
        assert (log.site().uid, log.site().name) == (uid, "Tila ridge")
        assert [event.kind for event in log.events(["storage", "alarm"])] == ["storage", "alarm"]


def test_after_a_power_cut_the_damaged_log_and_its_wal_stay_as_they_are(station, tmp_path):
    (card := tmp_path / "card").mkdir()
    with recording(station, T0 + DAY) as bench:
        bench.play({"top.speed": AFTER[:20]})
        files = [shutil.copy(tmp_path / name, card / name) for name in ("mast.db", "mast.db-wal")]
    with files[0].open("r+b") as file:
        file.seek((root_page(station.database, "blocks") - 1) * PAGE)
        file.write(bytes(PAGE))
    before = [path.read_bytes() for path in files]
    record(write_station(card), {"top.speed": AFTER[20:40]})
    assert [path.read_bytes() for path in files] == before
    assert_same(stored_readings(card / "mast.continued-1.db"), AFTER[20:40])


def test_damage_that_shows_in_mid_session_costs_no_sample(station, gustflow):
    gustflow("calibrate", "mast.db", "top.speed", "--slope", 2)
    with recording(station, T0 + DAY, boot=("second", T0 + DAY)) as bench, Log("mast.db") as reader:
        bench.play({"top.speed": AFTER[:100]})
        assert not reader.follow()
        with closing(sqlite3.connect(station.database)) as plain:
            # SQLite itself then finds the table corrupt, whatever it had in its cache.
            plain.executescript(
                "PRAGMA writable_schema=ON; UPDATE sqlite_master SET rootpage = "
                "(SELECT rootpage FROM sqlite_master WHERE name = 'blocks_by_time') "
                "WHERE name = 'health'; PRAGMA schema_version=999"
            )
        bench.play({"top.speed": AFTER[100:]})
        assert reader.follow()
        assert reader.session().time_unsure
        assert_same(
            reader.traces(["top.speed"])["top.speed"], Trace(AFTER.time, 2 * AFTER.value)[100:]
        )
    assert_same(stored_readings(station.database), Trace.join([BEFORE, AFTER[:100]]))
    assert gustflow("verify", "mast.continued-1.db").status == 0
    assert gustflow("verify", "mast.toml").status == 1


def test_status_follows_and_an_assessment_names_the_other_file(station, gustflow):
    spoil(station.database, "health")
    record(station, {"top.speed": AFTER})
    for name in ("mast.db", "mast.toml"):
        status = gustflow("status", name, "--json").json
        assert status["log"] == "mast.continued-1.db"
        assert [(alarm["name"], alarm["active"]) for alarm in status["alarms"]] == [
            ("log_damaged", True)
        ]
    for name, other, rows in (("mast.db", "mast.continued-1.db", 3), (status["log"], "mast.db", 2)):
        with Log(name) as log:
            dataset = log.dataset()
        (finding,) = dataset.findings
        assert (len(dataset.time), finding.text.endswith(f"not {other}.")) == (rows, True)
        assert "gustflow rescue mast.db mast.continued-1.db --into" in finding.remedy
    assert "log_continued" in gustflow("wind", "mast.db", "--json").out


def test_a_log_with_no_header_is_called_damaged_and_names_its_successor(station, gustflow):
    spoil(station.database, "header")
    record(station, {"top.speed": AFTER[:5]})
    result = gustflow("sessions", "mast.db")
    assert (result.status, "went on in mast.continued-1.db" in result.err) == (1, True)


def test_the_new_log_may_be_damaged_in_its_turn(station):
    for number in (0, 1):
        spoil(current_log(station.database), "sessions")
        record(station, {"top.speed": AFTER[number : number + 1]}, boot=("first", T0))
    with Log(current_log(station.database)) as log:
        # With the sessions gone, nothing shows that the computer has stayed on.
        assert (log.path.name, log.session().time_unsure) == ("mast.continued-2.db", True)


def test_a_damaged_log_of_format_1_is_neither_migrated_nor_unreadable(tmp_path):
    path = shutil.copy(DATA / "format-1" / "station.db", tmp_path / "mast.db")
    spoil(path, "health")
    damaged = path.read_bytes()
    record(write_station(tmp_path), {"top.speed": AFTER[:5]})
    assert len(stored_readings(path)) == 80
    assert (path.read_bytes(), len(log_parts(path))) == (damaged, 2)


@pytest.mark.parametrize("name", ["mast.db", "mast.sqlite", "mast.v2.db", "[a] b.db", "mast"])
def test_any_name_of_a_log_finds_its_parts(tmp_path, name):
    parts = [tmp_path / name]
    for _ in range(11):
        parts[-1].write_text("x")
        parts.append(next_log(parts[0]))
    (tmp_path / "other.continued-1.db").write_text("x")
    assert log_parts(parts[0]) == log_parts(parts[10]) == parts[:-1]


@pytest.mark.parametrize("frame", [0, 9])
def test_commits_beyond_a_bad_page_of_the_wal_are_kept(station, tmp_path, gustflow, frame):
    (card := tmp_path / "card").mkdir()
    with recording(station, T0 + DAY) as bench:
        bench.play({"top.speed": AFTER[:20]}, tick=1000)
        files = [shutil.copy(tmp_path / name, card / name) for name in ("mast.db", "mast.db-wal")]
    with files[1].open("r+b") as wal:
        wal.seek(frame * PAGE)
        wal.write(bytes(PAGE))
    before = [path.read_bytes() for path in files]
    assert "gustflow rescue" in gustflow("status", files[0]).err
    assert "-wal file is damaged" in gustflow("export", files[0]).err
    record(write_station(card), {"top.speed": AFTER[20:40]})
    assert [path.read_bytes() for path in files] == before
    gustflow("rescue", card / "mast.toml", "--into", "new.db")
    assert_same(stored_readings("new.db"), Trace.join([BEFORE, AFTER[:40]]))


def test_no_later_command_writes_to_the_damaged_log(station, tmp_path, gustflow):
    spoil(station.database, "health")
    record(station, {"top.speed": AFTER[:5]})
    damaged = station.database.read_bytes()
    assert "gustflow rescue" in gustflow("calibrate", "mast.db", "top.speed", "--slope", 2).err
    assert station.database.read_bytes() == damaged


def test_a_log_that_is_taken_away_in_mid_session_is_not_written_to_unseen(station):
    with recording(station, T0 + DAY) as bench:
        uid = bench.log.site().uid
        for part in range(3):
            current_log(station.database).unlink()
            bench.play({"top.speed": AFTER[5 * part : 5 * part + 5]})
        assert bench.log.site().uid == uid
        assert "has gone" in bench.events("storage")[0].text
    assert_same(stored_readings(current_log(station.database)), AFTER[10:15])


def test_a_new_log_that_is_cut_to_nothing_is_followed_too(station, tmp_path):
    spoil(station.database, "sessions")
    (tmp_path / "mast.continued-1.db").touch()
    (tmp_path / "mast.continued-1.db-wal").write_bytes(b"the newest samples")
    record(station, {"top.speed": AFTER[:5]})
    assert_same(stored_readings(tmp_path / "mast.continued-2.db"), AFTER[:5])


@pytest.mark.parametrize("fault", ["noise throughout", "read-only"])
def test_other_logs_that_take_no_samples(station, tmp_path, mocker, fault):
    if fault == "read-only":
        mocker.patch("os.access", lambda path, _: path != station.database)
    else:
        (tmp_path / "mast.db.lock").touch()
        station.database.write_bytes(b"noise!!!" * PAGE)
    record(station, {"top.speed": AFTER[:5]})
    assert_same(stored_readings(tmp_path / "mast.continued-1.db"), AFTER[:5])


def test_the_new_log_keeps_its_samples_for_the_same_servers(station):
    with Log(station.database) as log, log.database.write() as connection:
        note_samples_sent(connection, "postgresql://lab/wind", {1: T0 + 9 * DAY})
    spoil(station.database, "health")
    record(station, {"top.speed": AFTER[:5]})
    with Log(current_log(station.database)) as log, log.database.read() as connection:
        assert holders(connection) == {"postgresql://lab/wind": {}}


def test_a_time_given_after_the_damage_reaches_the_rest_of_that_boot(station, gustflow):
    record(station, {"top.speed": AFTER[:5]}, boot=("second", T0 + DAY))
    spoil(station.database, "health")
    record(station, {"top.speed": AFTER[10:15]}, boot=("second", T0 + DAY))
    gustflow("clock", "mast.toml", "--session", 3, "--offset", "1 d")
    gustflow("rescue", "mast.toml", "--into", "new.db")
    with Log("new.db") as log:
        found = [(session.offset, session.time_unsure) for session in log.sessions()]
    assert found == [(0, False), (DAY, False), (DAY, False)]
    assert gustflow("verify", "new.db").status == 0
