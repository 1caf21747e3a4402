"""The central database keeps step with what format 2 adds to a log."""

from dataclasses import replace

import pytest

from gustflow.storage.tables.boots import ClockRecord
from gustflow.storage.tables.channels import put_channel
from gustflow.storage.write.editor import Editor
from support.logs import T0
from support.servers import PASSWORD, query
from support.uplinks import SPEED, add_session, assert_same_station

pytest.importorskip("psycopg")

from gustflow.uplink.postgres.reader import CentralLog
from support.sync import sync_log

AS_RELEASED = """
ALTER TABLE sessions DROP behind, DROP time_estimated, DROP vouched;
ALTER TABLE channels DROP per_count
"""


@pytest.fixture
def older(log, url):
    """A database without the new columns, and a log that has rebooted since it was sent."""
    add_session(log, 700, clock=ClockRecord(vouched=None))
    sync_log(log, url)
    query(url, AS_RELEASED)
    assert_same_station(log, url)
    add_session(log, 700, T0 + 10**6, clock=ClockRecord("second", T0 + 10**6))
    with log.database.write() as connection:
        put_channel(connection, replace(SPEED, per_count=0.765), None)
    return url


def test_an_older_database_gains_the_columns(log, older):
    sync_log(log, older)
    assert_same_station(log, older)
    clock = "SELECT time_unsure, behind, time_estimated, vouched FROM sessions WHERE session = 2"
    assert query(older, clock) == [(True, False, False, "nothing")]
    Editor(log).set_clocks({2: 10**8}, estimated=True)
    sync_log(log, older)
    assert_same_station(log, older)
    assert query(older, clock) == [(False, False, True, "user")]
    assert log.channels()[SPEED.name].per_count == 0.765


def test_a_user_who_may_not_alter_it_still_syncs(log, older):
    query(older, "GRANT ALL ON ALL TABLES IN SCHEMA public TO mast")
    sync_log(log, older.replace("owner@", "mast@"), password=PASSWORD)
    assert query(older, "SELECT time_unsure FROM sessions ORDER BY session") == [(False,), (True,)]


def test_brown_outs_are_recognised_in_what_format_1_sent(log, url):
    for day in range(6):
        add_session(log, 10, T0 + day * 30_000)
    sync_log(log, url)
    query(url, "UPDATE sessions SET ending = 'interrupted'")
    query(url, AS_RELEASED)
    with CentralLog(url) as central:
        assert [session.time_unsure for session in central.sessions()] == [False] + [True] * 5
