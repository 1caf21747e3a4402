"""Ten viewers cost as little as one, and none holds the log."""

import asyncio
import sqlite3
import threading
from contextlib import closing

import pytest

from gustflow.app.web.cache import Cache
from gustflow.app.web.routes import values
from support.dashboards import CUP, ask, dashboard, running
from support.logs import gusty, write_station
from support.waiting import wait_until


def test_an_answer_is_worked_out_once_and_kept_for_its_time():
    now, calls, go = 0.0, [], threading.Event()

    def work():
        go.wait()
        calls.append(now)
        return b"%d" % len(calls)

    async def scenario():
        nonlocal now
        cache = Cache(2, lambda: now)
        leaver, *others = [asyncio.ensure_future(cache.get("a", 5, work)) for _ in range(10)]
        await asyncio.sleep(0)
        leaver.cancel()
        go.set()
        assert await asyncio.gather(*others) == [b"1"] * 9
        now = 4.9
        assert await cache.get("a", 5, work) == b"1"
        now = 5.1
        assert await cache.get("a", 5, work) == b"2"

    asyncio.run(scenario())


def test_a_failure_is_not_kept():
    async def scenario():
        cache = Cache(1)
        with pytest.raises(KeyError):
            await cache.get("a", 60, lambda: {}["a"])
        assert await cache.get("a", 60, lambda: b"mended") == b"mended"

    asyncio.run(scenario())


def test_the_window_is_analysed_once_a_step_and_no_read_stays_open(tmp_path, mocker):
    station, analysed = write_station(tmp_path), mocker.spy(values, "line_at")
    with running(station, seconds_ago=60) as bench, dashboard(station.database) as client:
        bench.play({CUP.name: gusty(30, bench.time)})
        first = ask(client, "values")
        wait_until(lambda: ask(client, "values")["now"] != first["now"], "a fresh answer")
        assert analysed.call_count == 1
        for route in ("station", "status", "history", "climate", "events", "runs"):
            ask(client, route)
        bench.play({CUP.name: gusty(5, bench.time)})
        with closing(sqlite3.connect(station.database, timeout=0)) as other:
            blocked, *_ = other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        assert not blocked
