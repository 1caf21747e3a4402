"""Retention never removes what a sync has yet to send."""

import pytest

from gustflow.core.times import DAY, HOUR
from gustflow.storage.maintenance.packing import expire_some
from support.logs import T0
from support.servers import query
from support.sync import sync_log
from support.uplinks import add_session, all_readings, count

pytest.importorskip("psycopg")


def log_a_day(log, day, sync=""):
    add_session(log, 3600, T0 + day * DAY, station_text=sync)


def kept(log):
    """Let retention take all that it may, and return the sessions that still have samples."""
    with log.database.write() as connection:
        while expire_some(connection, HOUR):
            pass
    return sorted({session for session, _ in all_readings(log)})


def test_a_configured_sync_holds_samples_before_it_has_ever_connected(log, url):
    table = f'[sync]\nto = "{url}"\nraw = true'
    for day in range(2):
        log_a_day(log, day, table)
    assert kept(log) == [1, 2]

    sync_log(log, url, raw=True)
    for day in (2, 3):
        log_a_day(log, day, table)
    assert kept(log) == [3, 4]

    sync_log(log, url, raw=True)
    assert count(url, "samples") == 4 * 7200
    log_a_day(log, 4, table)
    log_a_day(log, 5, "# The table was taken out.")
    assert kept(log) == [6]


def test_a_sync_of_records_alone_holds_nothing(log):
    for day in range(2):
        log_a_day(log, day, '[sync]\nto = "postgresql://127.0.0.1/wind"')
    assert kept(log) == [2]


def test_a_sync_by_hand_holds_samples_until_it_is_forgotten(log, url, gustflow):
    sync_log(log, url, raw=True)
    for day in range(2):
        log_a_day(log, day)
    assert kept(log) == [1, 2]

    assert (
        f"keeps samples for {url}" in gustflow("sync", log.path, "--to", url + "x", "--forget").err
    )
    assert gustflow("sync", log.path, "--to", url, "--forget").status == 0
    assert kept(log) == [2]


def test_a_server_that_comes_late_gets_the_samples_that_remain(log, url):
    for day in range(2):
        log_a_day(log, day)
    assert kept(log) == [2]
    sync_log(log, url, raw=True)
    assert query(url, "SELECT session, count(*) FROM samples GROUP BY 1") == [(2, 7200)]
    assert count(url, "records") == 24
