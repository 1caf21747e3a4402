"""Ten-minute records stay right through restarts, crashes and corrections."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from gustflow.core.samples import Trace
from gustflow.core.times import HOUR, MINUTE, iso
from gustflow.storage.read.log import Log
from support.logs import T0, assert_same, gusty, record, recording, stored_readings, write_station


@pytest.fixture
def station(tmp_path):
    return write_station(tmp_path)


def records(station, channel="top.speed"):
    with Log(station.database) as log:
        return log.records()[channel]


def by_sql(station, column="mean"):
    query = f"SELECT {column} FROM records JOIN channels ON id = channel WHERE name = 'top.speed'"
    with closing(sqlite3.connect(station.database)) as plain:
        return [row[0] for row in plain.execute(f"{query} ORDER BY start")]


def means(trace):
    return trace.value.reshape(-1, 600).mean(axis=1)


def test_records_are_ordinary_rows_while_the_logger_runs(station):
    trace = gusty(1830)
    with recording(station) as bench:
        bench.play({"top.speed": trace}, tick=10_000)
        assert by_sql(station) == pytest.approx(means(trace[:1800]))
    assert by_sql(station, "count") == [600, 600, 600, 30]


@pytest.mark.parametrize("ending", ["stopped", None])
def test_a_record_that_spans_a_restart(station, ending):
    trace = gusty(600)
    record(station, {"top.speed": trace[:200]}, ending=ending)
    record(station, {"top.speed": trace[230:]})
    kept = np.delete(trace.value, np.s_[200:230])
    (row,) = records(station)
    assert row[["count", "mean", "std", "min", "max"]].tolist() == pytest.approx(
        (570, kept.mean(), kept.std(ddof=1), kept.min(), kept.max())
    )
    with Log(station.database) as log:
        assert log.session(1).ending == (ending or "interrupted")


def test_bad_values_are_kept_flagged_and_left_out(station, gustflow):
    trace = Trace(T0 + 1000 * np.arange(5), np.array([5, 958, np.nan, np.inf, 7]))
    record(station, {"top.speed": trace})
    assert records(station)[["count", "mean", "max"]].tolist() == [(2, 6, 7)]
    assert_same(stored_readings(station.database), trace)
    rows = [line.split(",") for line in gustflow("export", "mast.db", "--raw").out.splitlines()]
    assert [row[4] for row in rows] == ["flag", "", "out_of_range", "no_reading", "over_range", ""]


def test_a_late_certificate_is_applied_and_undone(station, gustflow):
    trace = gusty(1800)
    record(station, {"top.speed": trace})
    command = ("calibrate", "mast.db", "top.speed", "--from", iso(T0 + 15 * MINUTE))
    assert gustflow(*command, "--slope", 1.1, "--offset", "0.36 km/h").status == 0
    value = np.where(np.arange(1800) < 900, trace.value, trace.value * 1.1 + 0.1)
    assert by_sql(station) == pytest.approx(means(Trace(trace.time, value)))
    assert "slope 1.1, offset 0.1 m/s, from 2026-03-01 06:00" in gustflow(*command[:2]).out
    assert_same(stored_readings(station.database), trace)
    assert gustflow(*command, "--undo").status == 0
    assert by_sql(station) == pytest.approx(means(trace))
    assert gustflow(*command, "--undo").status == 2


def test_a_calibration_added_to_the_station_file_reaches_the_past(station, tmp_path):
    trace = gusty(1200)
    record(station, {"top.speed": trace})
    changed = write_station(tmp_path, '[[devices.top.calibrations]]\nchannel="speed"\nslope=2')
    with recording(changed, T0 + HOUR) as bench:
        # Readers are right before the logger has rewritten a row.
        assert records(station)["mean"] == pytest.approx(2 * means(trace))
        assert "slope 2" in bench.events("calibration")[0].text
        bench.tick()
        assert by_sql(station) == pytest.approx(2 * means(trace))


def test_flags_leave_a_period_out_until_lifted(station, gustflow):
    trace = gusty(1800)
    record(station, {"top.speed": trace})
    period = ("--from", iso(T0 + 5 * MINUTE), "--until", iso(T0 + 20 * MINUTE))
    assert gustflow("flag", "mast.db", "top.speed", *period, "--reason", "icing").status == 0
    with Log(station.database) as log:
        (series,) = log.dataset().series
    assert series.mean == pytest.approx([trace.value[:300].mean(), trace.value[1200:].mean()])
    assert "icing" in gustflow("flag", "mast.db").out
    assert gustflow("flag", "mast.db", "--until", iso(T0 + 10 * MINUTE), "--undo").status == 0
    assert [flag > 0 for flag in by_sql(station, "flag")] == [False, True, False]
    assert gustflow("flag", "mast.db", "--undo").status == 0
    assert by_sql(station) == pytest.approx(means(trace))
    assert gustflow("verify", "mast.db").status == 0


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("calibrate", "top.sped", "--slope", 2), 'Did you mean "top.speed"'),
        (("calibrate", "top.speed", "--slope", 0), "slope other than 0"),
        (("calibrate", "top.speed", "--slope", "nan"), "finite"),
        (("calibrate", "top.speed", "--offset", "3 kg"), "--offset"),
        (("calibrate", "--slope", 2), "Name the channel"),
        (("flag", "--from", "yesterday"), "--from"),
        (("flag", "--from", "2026-05-01", "--until", "2026-04-01"), "Swap"),
        (("clock", "--session", 7, "--offset", 5), "no session 7"),
        (("clock", "--session", 1, "--offset", "900 years"), "Check the unit"),
        (("clock", "--session", 1), "one of"),
        (("clock", "--session", 1, "--undo"), "no offset"),
    ],
)
def test_wrong_corrections_change_nothing(station, gustflow, arguments, told):
    record(station, {"top.speed": gusty(5)})
    before = station.database.read_bytes()
    result = gustflow(arguments[0], "mast.db", *arguments[1:])
    assert (result.status, station.database.read_bytes()) == (2, before)
    assert told in result.err


def test_simulated_sessions_drop_out_once_real_data_exist(station, gustflow):
    record(station, {"top.speed": gusty(600)}, simulated=True)
    with Log(station.database) as log:
        assert log.dataset().simulated
    real = gusty(600, T0 + HOUR, seed=1)
    record(station, {"top.speed": real})
    with Log(station.database) as log:
        dataset = log.dataset()
    assert not dataset.simulated
    assert dataset.series[0].mean == pytest.approx(means(real))
    assert gustflow("sessions", "mast.db").out.count("simulated") == 1


def test_a_rehearsal_cannot_recalibrate_real_data(station, tmp_path):
    trace = gusty(600)
    record(station, {"top.speed": trace})
    changed = write_station(tmp_path, '[[devices.top.calibrations]]\nchannel="speed"\nslope=2')
    record(changed, {"top.speed": gusty(5, T0 + HOUR)}, simulated=True)
    assert records(station)["mean"] == pytest.approx(means(trace))


@pytest.mark.parametrize(
    "command", [("calibrate", "top.speed", "--slope", 2), ("flag", "--from", iso(T0))]
)
def test_a_repeated_correction_takes_one_undo(station, gustflow, command):
    record(station, {"top.speed": gusty(5)})
    before = gustflow("export", "mast.db").out
    for _ in range(2):
        assert gustflow(command[0], "mast.db", *command[1:]).status == 0
    assert gustflow("export", "mast.db").out != before
    (entry,) = gustflow("history", "mast.db", "--json").json["corrections"]
    assert gustflow("history", "mast.db", "--undo", entry["id"]).status == 0
    assert gustflow("export", "mast.db").out == before


def test_an_export_is_not_calibrated_twice_in_silence(station, gustflow, tmp_path):
    record(station, {"top.speed": gusty(5)})
    gustflow("calibrate", "mast.db", "top.speed", "--slope", 2)
    gustflow("backup", "mast.db", "home.db")
    record(station, {"top.speed": gusty(5, T0 + HOUR)})
    (tmp_path / "later.csv").write_text(gustflow("export", "mast.db").out, encoding="utf-8")
    assert "carry it twice" in gustflow("import", "later.csv", "--into", "home.db").err
    assert "carry it twice" not in gustflow("import", "later.csv", "--into", "new.db").err
