"""Each side is killed in mid-transfer, and both ends are then compared row for row."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest

from gustflow.core.channels import Calibration
from gustflow.core.errors import StorageError
from gustflow.core.times import DAY
from gustflow.storage.write.editor import Editor
from support.environment import posix_only
from support.logs import T0
from support.servers import Relay, free_port, query
from support.uplinks import (
    SPEED,
    add_records,
    add_session,
    assert_same_station,
    begin_session,
    central_records,
    count,
    in_background,
    log_for,
    running,
    stored_records,
)
from support.waiting import wait_until

pytest.importorskip("psycopg")

from gustflow.uplink.postgres.reader import CentralLog
from gustflow.uplink.postgres.sync import Destination, Syncer, follow
from support.sync import sync_log

RECORDS, SAMPLES = 8000 + 34, 20_000


@pytest.fixture
def backlog(log):
    """About 800 kB of records, then 130 kB of samples."""
    add_records(log.path, 4000, T0 - 50 * DAY)
    add_session(log, 10_000)
    return log


def assert_complete(log, url):
    assert central_records(url) == stored_records(log.path)
    assert count(url, "samples") == SAMPLES
    assert_same_station(log, url, raw=True)


def test_a_killed_sync_resumes_where_it_stopped(backlog, url, postgres):
    with Relay(postgres.port, allowance=300_000) as relay:
        with running("sync", backlog.path, "--to", relay.via(url), "--raw") as child:
            assert relay.stalled.wait(90)
            child.kill()
        relay.cut()
    arrived = count(url, "records")
    assert 0 < arrived < RECORDS
    with CentralLog(url) as central:
        assert central.dataset().findings[-1].name == "sync_unfinished"

    assert sync_log(backlog, url, raw=True).records == RECORDS - arrived
    with CentralLog(url) as central:
        assert "sync_unfinished" not in [found.name for found in central.dataset().findings]
    assert_complete(backlog, url)


def test_follow_outlasts_a_server_that_crashes_in_mid_copy(backlog, url, postgres):
    sync_log(backlog, url)
    with Relay(postgres.port, allowance=60_000) as relay:
        destination = Destination(relay.via(url), raw=True)
        with in_background(partial(follow, backlog, destination, 0.05)) as told:
            assert relay.stalled.wait(90)
            arrived = count(url, "samples")
            postgres.kill()
            relay.cut()
            try:
                wait_until(lambda: told, "the outage to be told")
            finally:
                postgres.start()
            wait_until(lambda: "answering again" in told[-1], "the rest", timeout=90)
    assert 0 < arrived < SAMPLES
    assert len(told) == len(set(told))
    assert_complete(backlog, url)


def test_a_link_that_keeps_failing_gets_there_while_the_log_changes(backlog, url, postgres):
    failures = 0
    with Relay(postgres.port) as relay, ThreadPoolExecutor() as pool:
        while True:
            relay.stalled.clear()
            relay.allowance = relay.up + 250_000
            attempt = pool.submit(sync_log, backlog, relay.via(url), raw=True)
            wait_until(lambda done=attempt.done: done() or relay.stalled.is_set())
            relay.cut()
            if attempt.exception() is None:
                break
            assert isinstance(attempt.exception(), StorageError)
            if (failures := failures + 1) == 2:
                Editor(backlog).calibrate(SPEED.name, Calibration(slope=1.1))
                Editor(backlog).set_clock(1, -DAY)
    assert failures > 3
    assert_complete(backlog, url)


def test_two_syncs_at_once_send_each_row_once(backlog, url):
    with ThreadPoolExecutor() as pool:
        sent = list(pool.map(lambda _: sync_log(backlog, url, raw=True), range(3)))
    assert sum(counts.records for counts in sent) == RECORDS
    assert_complete(backlog, url)


def test_an_open_sync_notices_what_another_has_sent(log, url):
    writer = begin_session(log)
    with closing(Syncer(log, Destination(url, raw=True))) as syncer:
        syncer.send()
        log_for(writer, 100)
        sync_log(log, url, raw=True)
        log_for(writer, 100, T0 + 100_000)
        assert syncer.send().samples == 200
    assert_same_station(log, url, raw=True)


def test_follow_refills_a_database_that_is_wiped_under_it(log, url):
    writer = begin_session(log)
    log_for(writer, 100)
    with in_background(partial(follow, log, Destination(url, raw=True), 0.05)) as told:
        wait_until(lambda: count(url, "samples") == 200)
        query(url, "TRUNCATE stations, records, samples, events CASCADE")
        log_for(writer, 100, T0 + 100_000)
        wait_until(lambda: told and count(url, "samples") == 400)
    assert_same_station(log, url, raw=True)


@posix_only
def test_follow_sends_what_is_left_when_told_to_stop(log, url):
    add_session(log, 100)
    with running("sync", log.path, "--to", url, "--follow", "--every", "1h") as child:
        wait_until(lambda: count(url, "records") == 2, timeout=90)
        add_session(log, 100, T0 + DAY)
        child.terminate()
        assert child.wait(60) == 0
    assert central_records(url) == stored_records(log.path)


def test_an_unreachable_server_is_a_failure_with_a_cure(log, gustflow):
    outcome = gustflow("sync", log.path, "--to", f"postgresql://127.0.0.1:{free_port()}/wind")
    assert outcome.status == 1
    assert "Connection refused. Check the address" in outcome.err


def test_a_missing_foreign_or_newer_database_is_refused_untouched(log, url, gustflow):
    def refusal(target):
        outcome = gustflow("sync", log.path, "--to", target)
        assert outcome.status == 2
        return outcome.err

    assert "does not exist. Check the URL, or create it" in refusal(url + "x")
    assert "Check the URL" in refusal(url + "?colour=red")
    query(url, "CREATE TABLE events (what text)")
    assert "is not gustflow's" in refusal(url)
    query(url, "DROP TABLE events")
    sync_log(log, url)
    query(url, "UPDATE gustflow_format SET format = 99")
    assert "Upgrade gustflow" in refusal(url)
