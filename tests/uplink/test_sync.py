"""What a sync copies, and how it follows a log that changes."""

import numpy as np
import pytest

from gustflow.core.channels import Calibration, Channel, Exclusion
from gustflow.core.samples import Trace
from gustflow.core.times import DAY, EARLIEST, HOUR, LATEST, MINUTE
from gustflow.storage.read.log import Log
from gustflow.storage.tables import corrections
from gustflow.storage.tables.events import Event
from gustflow.storage.tables.journal import append_entry
from gustflow.storage.write.bulk import bulk_session
from gustflow.storage.write.editor import Editor
from support.logs import T0
from support.servers import Relay, query
from support.uplinks import (
    SPEED,
    VANE,
    add_records,
    add_session,
    all_readings,
    assert_same_station,
    begin_session,
    central_records,
    count,
    log_for,
    stored_records,
)

pytest.importorskip("psycopg")

from gustflow.uplink.postgres.reader import CentralLog
from gustflow.uplink.postgres.sync import Destination, Syncer
from support.sync import sync_log

NOTE = Event(T0 + 5000, "note", "top", "tab\there, back\\slash, 'quote', नेपाल", {"n": 1.5})


def test_everything_arrives_once(log, url):
    add_records(log.path, 3000, T0 - 30 * DAY)
    writer = add_session(log, 4000, events=[NOTE], station_text="# mast", settings={"step_ms": 1})
    writer.pack(HOUR, T0 + 2 * HOUR)

    sent = sync_log(log, url, raw=True)

    assert (sent.records, sent.samples, sent.events) == (6000 + 14, 8000, 1)
    assert central_records(url) == stored_records(log.path)
    assert_same_station(log, url, raw=True)
    odd = query(url, "SELECT value FROM samples WHERE channel = 1 ORDER BY time OFFSET 3 LIMIT 4")
    assert odd == [(None,), (np.inf,), (958.0,), (0.1 + 0.2,)]
    again = sync_log(log, url, raw=True)
    assert (again.records, again.samples, again.events) == (0, 0, 0)


def test_samples_go_only_when_asked_for_and_can_follow_later(log, url, gustflow):
    add_session(log, 700)
    assert "Sent 4 records and 0 events" in gustflow("sync", log.path, "--to", url).out
    assert count(url, "samples") == 0
    assert gustflow("sync", log.path, "--to", url, "--raw", "--json").json["samples"] == 1400
    assert_same_station(log, url, raw=True)


def test_a_growing_session_is_followed_to_its_last_sample(log, url):
    writer = begin_session(log)
    syncer = Syncer(log, Destination(url, raw=True))
    for step in range(4):
        log_for(writer, 450, T0 + step * 450_000)
        sent = syncer.send()
        assert sent.samples == 900
        assert sent.records <= 4
        assert_same_station(log, url, raw=True)
    assert syncer.send().records == 0
    # A power cut, and a restart within the same ten minutes.
    log_for(writer, 100, T0 + 30 * MINUTE)
    add_session(log, 700, T0 + 33 * MINUTE)
    syncer.send()
    syncer.close()
    assert_same_station(log, url, raw=True)
    assert central_records(url) == stored_records(log.path)


def test_only_rebuilt_records_are_sent_again(log, url):
    add_records(log.path, 1440)
    sync_log(log, url)
    Editor(log).calibrate(SPEED.name, Calibration(T0 + 9 * DAY, 1.02, 0.1))
    Editor(log).flag([VANE.name], Exclusion(T0 + DAY, T0 + DAY + HOUR, "ice"))

    assert sync_log(log, url).records == 144 + 6
    assert central_records(url) == stored_records(log.path)
    assert_same_station(log, url)


def test_a_correction_that_is_undone_before_its_rebuild_is_undone_centrally(log, url):
    add_records(log.path, 20)
    sync_log(log, url)
    with log.database.write() as connection:
        line = vars(Calibration(slope=2.0))
        append_entry(connection, "calibration", {"channel": SPEED.name} | line)
        corrections.apply_journal(connection)
    sync_log(log, url)
    assert_same_station(log, url)

    Editor(log).uncalibrate(SPEED.name, EARLIEST)
    sync_log(log, url)
    assert central_records(url) == stored_records(log.path)


@pytest.mark.parametrize("offset", [1000, -40 * DAY - 90_500])
def test_a_clock_correction_moves_records_samples_and_events(log, url, offset):
    add_session(log, 700, T0 - DAY)
    add_session(log, 1500, events=[NOTE])
    sync_log(log, url, raw=True)
    Editor(log).set_clock(2, offset)

    assert sync_log(log, url, raw=True).samples == 0
    assert central_records(url) == stored_records(log.path)
    assert_same_station(log, url, raw=True)


def test_sessions_with_the_same_times_both_survive(log, url):
    add_session(log, 700)
    add_session(log, 700)
    sync_log(log, url, raw=True)
    assert_same_station(log, url, raw=True)
    assert query(url, "SELECT time_unsure FROM sessions ORDER BY session") == [(False,), (True,)]


def test_simulated_sessions_are_marked_and_count_only_until_real_ones_come(log, url):
    add_session(log, 700, simulated=True)
    sync_log(log, url)
    assert query(url, "SELECT DISTINCT simulated FROM good_records") == [(True,)]
    add_session(log, 700, T0 + DAY)
    sync_log(log, url)
    assert query(url, "SELECT DISTINCT simulated FROM good_records") == [(False,)]
    assert_same_station(log, url)


def test_stations_with_one_name_are_kept_apart(tmp_path, url):
    uids = []
    for seed in (1, 2):
        add_records(path := tmp_path / f"{seed}.db", 10, seed=seed)
        with Log(path) as log:
            sync_log(log, url)
            uids.append(log.site().uid)
    for seed, uid in enumerate(uids, 1):
        assert central_records(url, uid) == stored_records(tmp_path / f"{seed}.db")
    labels = query(url, "SELECT DISTINCT station FROM good_records")
    assert sorted(labels) == sorted((f"Tila ridge ({uid[:8]})",) for uid in uids)


def test_a_second_or_wiped_database_gets_everything(log, url, postgres):
    add_session(log, 700, events=[NOTE])
    sync_log(log, url, raw=True)
    sync_log(log, second := postgres.new_database(), raw=True)
    assert_same_station(log, second, raw=True)
    query(url, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    sync_log(log, url, raw=True)
    assert_same_station(log, url, raw=True)


def test_a_read_only_log_is_sent_and_left_as_it_is(tmp_path, url, mocker):
    with Log(path := tmp_path / "card.db", create=True) as log:
        add_session(log, 700)
    before = path.read_bytes()
    # Permissions do not bind root, who runs the tests in a container.
    mocker.patch("gustflow.storage.db.database.os.access", return_value=False)
    with Log(path) as log:
        assert [sync_log(log, url, raw=True).samples for _ in range(2)] == [1400, 0]
    assert path.read_bytes() == before


def test_text_that_postgresql_cannot_hold_does_not_stop_a_sync(log, url):
    name = "x'); DROP TABLE records; --\0"
    event = Event(T0, "device", name, "got \0\0", {"value": float("nan"), "reply": "\0"})
    with bulk_session(log, "a\0.csv", site={"name": name}) as session:
        session.add_channel(Channel(name, "other", ""))
        session.add_samples({name: Trace(np.array([T0]), np.array([-0.0]))})
        session.add_events([event])
    for _ in range(2):
        assert sync_log(log, url, raw=True).warnings == ()
    assert query(url, "SELECT text, data FROM events") == [
        ("got ��", {"value": None, "reply": "�"})
    ]
    assert query(url, "SELECT value::text FROM samples") == [("-0",)]


def test_the_views_calibrate_and_flag_as_the_log_does(log, url):
    add_session(log, 1300)
    editor = Editor(log)
    editor.calibrate(SPEED.name, Calibration(T0 + MINUTE, 1.1, -8))
    editor.calibrate(SPEED.name, Calibration(T0 + 3 * MINUTE, 0.9, 0.2))
    editor.calibrate(VANE.name, Calibration(offset=-100))
    editor.flag(None, Exclusion(T0 + 10 * MINUTE, LATEST))
    sync_log(log, url, raw=True)

    for name, trace in log.traces([SPEED.name, VANE.name]).items():
        rows = query(url, "SELECT value FROM good_samples WHERE channel = %s ORDER BY time", [name])
        np.testing.assert_allclose(np.ravel(rows), trace.value, rtol=1e-12)
    means = query(url, "SELECT mean FROM good_records WHERE channel = 'top.speed'")
    assert means == [(log.dataset().series[0].mean[0],)]
    assert_same_station(log, url, raw=True)


def test_the_tables_can_be_partitioned_by_time_and_station(log, url):
    sync_log(log, url)
    for table, time in (("records", "start"), ("samples", "time"), ("events", "time")):
        query(
            url,
            f"""ALTER TABLE {table} RENAME TO old_{table};
            CREATE TABLE {table} (LIKE old_{table} INCLUDING ALL) PARTITION BY RANGE ({time});
            CREATE TABLE early_{table} PARTITION OF {table}
                FOR VALUES FROM ('2026-01-01') TO ('2026-04-01') PARTITION BY LIST (station);
            CREATE TABLE first_{table} PARTITION OF early_{table} FOR VALUES IN (1);
            CREATE TABLE late_{table} PARTITION OF {table} DEFAULT""",
        )
    add_session(log, 700, events=[NOTE])
    sync_log(log, url, raw=True)
    Editor(log).set_clock(1, 60 * DAY)
    sync_log(log, url, raw=True)
    assert_same_station(log, url, raw=True)
    assert count(url, "late_samples") == 1400


def test_samples_cost_under_ten_bytes_each_and_an_idle_visit_under_a_kilobyte(log, url, postgres):
    for number in range(20):
        add_session(log, 10, T0 - DAY + number * HOUR)
    with Relay(postgres.port) as relay:
        syncer = Syncer(log, Destination(relay.via(url), raw=True))
        syncer.send()
        add_session(log, 5000)
        before = relay.up + relay.down
        syncer.send()
        between = relay.up + relay.down
        syncer.send()
        assert between - before < 10 * 10_000
        assert relay.up + relay.down - between < 1000
        syncer.close()
    with CentralLog(url) as central:
        np.testing.assert_equal(all_readings(central), all_readings(log))
