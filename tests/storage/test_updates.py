"""`backup --from` holds all that was recorded after a point, whatever its date."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.core.times import DAY, HOUR, MINUTE, iso
from gustflow.storage import open_log
from gustflow.storage.db.checksums import damaged_rows
from gustflow.storage.maintenance.packing import expire_some, pack_all
from gustflow.storage.maintenance.update import cuts_at_time
from gustflow.storage.read.log import Log
from gustflow.storage.tables.missing import read_missing
from gustflow.storage.tables.sessions import Session
from support.damage import readings, small_log, sql
from support.logs import T0, gusty, record, recording, write_station


def wind(start, hours=1):
    return {"top.speed": gusty(360 * hours, start, every=10_000)}


@pytest.fixture
def update(gustflow, tmp_path):
    def make(time, source="mast.db", name="update.db"):
        done = gustflow("backup", source, name, "--from", iso(time))
        assert done.status == 0, done.err
        assert gustflow("verify", name, "--json").json["sound"]
        return tmp_path / name

    return make


def records(path, start=None):
    with open_log(path) as log:
        return log.records(start=start and iso(start), flagged=True).astype({"flag": str})


def missing(path):
    with Log(path) as log, log.database.read() as connection:
        return read_missing(connection)


def import_file(gustflow, tmp_path, day):
    times = np.datetime64(f"{day}T00:00") + np.arange(12) * np.timedelta64(10, "m")
    rows = "".join(f"{time}Z,{5 + n / 10}\n" for n, time in enumerate(times))
    (tmp_path / f"{day}.csv").write_text(f"time,wind speed (m/s)\n{rows}")
    done = gustflow("import", f"{day}.csv", "--into", "mast.db")
    assert done.status == 0, done.err


def test_an_update_has_the_later_data_and_all_corrections(update, tmp_path):
    path = small_log(tmp_path).database
    small, cut = update(T0 + 25 * MINUTE), T0 + 20 * MINUTE
    assert readings(small) == {reading for reading in readings(path) if reading[1] >= cut}
    assert records(small).equals(records(path, cut))
    assert missing(small) == {1: [(T0, cut)]}
    for table in ("station", "journal", "calibrations", "exclusions", "clock_offsets", "channels"):
        assert sql(small, f"SELECT * FROM {table}") == sql(path, f"SELECT * FROM {table}")
    marks = "SELECT * FROM events WHERE kind LIKE 'run%' OR kind IN ('flag', 'calibration')"
    assert sql(small, marks) == sql(path, marks)


def test_an_update_of_an_update_still_lacks_what_that_lacked(update, tmp_path):
    record(write_station(tmp_path), wind(T0))
    later = update(T0 + 30 * MINUTE)
    assert missing(update(T0 + 10 * MINUTE, later, "again.db")) == {1: [(T0, T0 + 30 * MINUTE)]}


def test_an_update_of_a_running_log_has_its_newest_sample(update, tmp_path):
    with recording(write_station(tmp_path)) as bench:
        bench.play(wind(T0))
        small = update(T0 + 30 * MINUTE)
    assert len(readings(small)) == 180
    assert records(small).equals(records(tmp_path / "mast.db", T0 + 30 * MINUTE))


@pytest.mark.parametrize("wrong_start", [T0 - 300 * DAY, T0 + HOUR + MINUTE])
def test_a_session_with_a_clock_that_is_behind_goes_in(update, tmp_path, wrong_start):
    station = write_station(tmp_path)
    record(station, wind(T0), boot=("first", T0), source="network")
    before = readings(station.database)
    # The power comes back after the visit, and nothing tells the computer the time.
    record(station, wind(wrong_start), boot=("second", wrong_start))
    record(station, wind(T0 + 9 * DAY), boot=("third", T0 + 9 * DAY), source="network")
    assert readings(update(T0 + 5 * DAY)) == readings(station.database) - before


def test_a_later_import_of_old_data_goes_in(gustflow, update, tmp_path):
    import_file(gustflow, tmp_path, "2018-05-01")
    record(write_station(tmp_path), wind(T0))
    import_file(gustflow, tmp_path, "2019-05-01")
    assert records(update(T0 + DAY)).index.year.tolist() == [2019] * 12


def test_a_log_of_one_import_is_cut_by_its_dates(gustflow, update, tmp_path):
    import_file(gustflow, tmp_path, "2026-03-01")
    assert records(update(T0 + HOUR))["mean"].tolist() == [5.6, 5.7, 5.8, 5.9, 6.0, 6.1]


def test_records_that_outlive_their_samples_go_in(update, tmp_path):
    path = write_station(tmp_path).database
    record(write_station(tmp_path), wind(T0, hours=4))
    with Log(path) as log:
        pack_all(log.database)
        with log.database.write() as connection:
            while expire_some(connection, HOUR):
                pass
    small = update(T0 + HOUR)
    assert len(readings(small)) <= 720
    assert len(records(small)) == 18
    assert records(small).equals(records(path, T0 + HOUR))


def test_an_update_does_not_hide_a_changed_row(gustflow, tmp_path):
    record(write_station(tmp_path), wind(T0))
    with closing(sqlite3.connect(tmp_path / "mast.db")) as plain, plain:
        plain.execute("UPDATE records SET mean = 99")
    assert gustflow("backup", "mast.db", "update.db", "--from", iso(T0 + HOUR // 2)).status == 0
    with Log("update.db") as log, log.database.read() as connection:
        assert damaged_rows(connection) == {"records": 3}


def test_a_bad_time_names_the_flag(gustflow, tmp_path):
    record(write_station(tmp_path), wind(T0))
    done = gustflow("backup", "mast.db", "update.db", "--from", "last visit")
    assert (done.status, "--from" in done.err) == (2, True)
    assert not (tmp_path / "update.db").exists()


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(1, 9), st.integers(-99, 99), st.booleans())),
    st.integers(0, 99),
)
def test_no_clock_error_leaves_out_what_was_recorded_later(history, time):
    sessions, truly, now = [], {}, 0
    for number, (pause, length, error, imported) in enumerate([(0, 1, 0, False), *history], 1):
        start, now = now + pause, now + pause + length
        truly[number] = start
        source = "old.csv" if imported else None
        span = start + error, now + error
        sessions.append(
            Session(number, *span, "stopped", False, "", source, None, None, 0, 0, bool(error))
        )
    for number, cut in cuts_at_time(sessions, time).items():
        session = sessions[number - 1]
        left_out = min(cut, session.ended) - session.started
        assert left_out <= 0 or truly[number] + left_out <= time


def test_an_update_from_a_date_to_come_is_not_taken_for_the_data(gustflow, tmp_path):
    record(write_station(tmp_path), {"top.speed": gusty(5)})
    done = gustflow("backup", "mast.db", "update.db", "--from", iso(T0 + 365 * DAY))
    assert "Check the date" in done.err
    (advice,) = gustflow("verify", "update.db", "--json").json["advice"]
    assert "lacks periods that were recorded in 1 session" in advice
    assert gustflow("verify", "mast.db", "--json").json["advice"] == []
