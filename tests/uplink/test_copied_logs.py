"""Older copies, restored backups and cloned cards, all of which share one uid."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from gustflow.core.channels import Calibration
from gustflow.core.times import DAY, HOUR
from gustflow.storage.read.log import Log
from gustflow.storage.tables.events import Event
from gustflow.storage.write.editor import Editor
from support.logs import T0
from support.servers import query
from support.uplinks import (
    SPEED,
    add_session,
    assert_same_station,
    begin_session,
    central_records,
    count,
    log_for,
)

pytest.importorskip("psycopg")

from gustflow.uplink.postgres.reader import CentralLog
from support.sync import sync_log


@pytest.fixture
def backup(log, url):
    """A copy made half an hour into a session. The log went on, and the server has all of it."""
    writer = begin_session(log)
    log_for(writer, 1800, events=[Event(T0, "note", text="shared")])
    path = log.path.with_name("backup.db")
    with closing(sqlite3.connect(log.path)) as source, closing(sqlite3.connect(path)) as copy:
        source.backup(copy)
    log_for(writer, 1800, T0 + HOUR // 2, [Event(T0 + HOUR // 2, "note", text="lost")])
    add_session(log, 1200, T0 + DAY)
    sync_log(log, url, raw=True)
    with Log(path) as copy:
        yield copy


def test_an_older_copy_changes_nothing(log, backup, url):
    assert "is older than the server's copy" in sync_log(backup, url, raw=True).warnings[0]
    assert_same_station(log, url, raw=True)


def test_a_restored_log_carries_on_and_the_server_keeps_what_it_lost(log, backup, url):
    add_session(backup, 600, T0 + 2 * DAY, [Event(T0 + 2 * DAY, "note", text="new")])

    assert "restoring a backup" in sync_log(backup, url, raw=True).warnings[0]

    assert sync_log(backup, url, raw=True).records == 0
    assert (count(url, "stations"), count(url, "samples")) == (1, 2 * (3600 + 1200 + 600))
    notes = query(url, "SELECT text FROM events ORDER BY time")
    assert notes == [("shared",), ("lost",), ("new",)]
    with CentralLog(url) as central:
        dataset, speeds = central.dataset(), central.traces([SPEED.name])[SPEED.name]
    means = [log.dataset().series[0].mean, backup.dataset(T0 + DAY).series[0].mean]
    np.testing.assert_array_equal(dataset.series[0].mean, np.concatenate(means))
    assert dataset.findings[0].name == "server_only_sessions"
    assert "The server alone has 2 sessions" in dataset.findings[0].text
    assert len(speeds) == dataset.series[0].count.sum()


def test_a_clone_is_refused_until_it_is_given_an_identity(log, backup, url, gustflow):
    add_session(backup, 600, T0 + 2 * DAY, name="Jumla")
    before = central_records(url)

    refused = gustflow("sync", backup.path, "--to", url)
    assert refused.status == 2
    assert "--new-station" in refused.err
    assert central_records(url) == before

    for _ in range(2):
        assert gustflow("sync", backup.path, "--to", url, "--raw", "--new-station").status == 0
    assert count(url, "stations") == 2
    assert_same_station(log, url, raw=True)
    assert_same_station(backup, url, raw=True)


def test_a_clone_that_passed_for_a_restore_is_found_out(log, backup, url, gustflow):
    add_session(backup, 600, T0 + 2 * DAY)
    sync_log(backup, url)
    add_session(log, 600, T0 + 3 * DAY)

    assert gustflow("sync", log.path, "--to", url).status == 2
    assert gustflow("sync", log.path, "--to", url, "--new-station").status == 0
    assert_same_station(log, url)
    with CentralLog(f"{url}?station={backup.site().uid}") as central:
        np.testing.assert_array_equal(central.dataset().time, backup.dataset().time)


def test_a_backup_corrected_past_the_servers_revision_needs_the_users_word(backup, url, gustflow):
    for slope in range(2, 12):
        Editor(backup).calibrate(SPEED.name, Calibration(slope=1 + slope / 100))

    assert "--restored" in gustflow("sync", backup.path, "--to", url).err
    assert gustflow("sync", backup.path, "--to", url, "--restored").status == 0
    with CentralLog(url) as central:
        means = central.dataset().series[0].mean
    np.testing.assert_array_equal(means[:3], backup.dataset().series[0].mean)
    assert len(means) == 8
