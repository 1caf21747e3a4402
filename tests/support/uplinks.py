"""Logs to send, and comparing them with what arrives."""

import json
import os
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from gustflow.analysis.records import RECORD
from gustflow.core.channels import Channel
from gustflow.core.flags import UNUSABLE
from gustflow.core.samples import Trace
from gustflow.core.times import TEN_MINUTES
from gustflow.storage.read.log import Log
from gustflow.storage.tables.sessions import campaign
from gustflow.storage.write.bulk import bulk_session
from gustflow.storage.write.writer import SessionSetup, SessionWriter
from support.environment import GUSTFLOW
from support.logs import T0, gusty
from support.servers import HOST, query
from support.waiting import wait_until

SPEED = Channel("top.speed", "wind_speed", "m/s", 30.0, low=0.0, high=60.0)
VANE = Channel("vane.direction", "wind_direction", "deg", 28.0, low=0.0, high=360.0)


def add_records(path, periods, start=T0, name="Tila ridge", seed=0):
    """Add a session of ready-made records, some of whose figures are missing."""
    rng = np.random.default_rng(seed)
    with (
        Log(path, create=True) as log,
        bulk_session(log, "mast.csv", interval=TEN_MINUTES, site={"name": name}) as session,
    ):
        for channel, scale in ((SPEED, 7), (VANE, 70)):
            rows = np.empty(periods, RECORD)
            rows["start"] = start + TEN_MINUTES * np.arange(periods)
            rows["mean"] = mean = scale * rng.weibull(2, periods)
            rows["std"], rows["min"], rows["max"] = mean / 8, mean / 2, mean * 1.4
            rows["count"], rows["gust"] = 600, np.nan
            rows["count"][::7] = rows["std"][::5] = np.nan
            session.add_channel(channel)
            session.add_records({channel.name: rows})


def readings(seconds, start=T0):
    speed = gusty(seconds, start, seed=start % 1009)
    speed.value[3:7] = np.nan, np.inf, 958.0, 0.1 + 0.2
    return {SPEED.name: speed, VANE.name: Trace(speed.time + 40, speed.time // 1000 * 7.0 % 360)}


def begin_session(log, start=T0, name="Tila ridge", **setup):
    site = {"name": name, "timezone": "Asia/Kathmandu", "elevation_m": 2718.0}
    every = {SPEED.name: 1000, VANE.name: 1000}
    return SessionWriter(log, SessionSetup([SPEED, VANE], every, site, **setup), start)


def log_for(writer, seconds, start=T0, events=()):
    writer.store(readings(seconds, start), events)
    while writer.refresh():
        pass


def add_session(log, seconds, start=T0, events=(), **setup):
    writer = begin_session(log, start, **setup)
    writer.store(readings(seconds, start), events)
    writer.end(start + 1000 * seconds, "stopped")
    while writer.refresh():
        pass
    return writer


def stored_records(path):
    """Return the rows of a log's own table, read without gustflow."""
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(
            "SELECT name, start, session, count, mean, std, min, max, gust, flag "
            "FROM records JOIN channels ON id = channel ORDER BY 1, 2, 3"
        ).fetchall()


def central_records(url, uid=None):
    return query(
        url,
        "SELECT c.name, (extract(epoch FROM start) * 1000)::bigint, session, count, mean, std, "
        "min, max, gust, flag FROM records r JOIN channels c ON c.id = channel "
        "JOIN stations s ON s.id = r.station WHERE uid = coalesce(%s, uid) ORDER BY 1, 2, 3",
        [uid],
    )


def count(url, table):
    exists = query(url, "SELECT to_regclass(%s)", [table])[0][0]
    return query(url, f"SELECT count(*) FROM {table}")[0][0] if exists else 0


def all_readings(log, chunk=200_000):
    parts = {}
    for session in log.sessions():
        for _, batch in log.readings(session, chunk=chunk):
            for name, trace in batch.items():
                parts.setdefault((session.id, name), []).append(trace)
    return {key: vars(Trace.join(traces)) for key, traces in parts.items()}


def assert_same_station(log, url, raw=False):
    """Every way of reading the station from the server gives what its file gives."""
    from gustflow.uplink.postgres.reader import CentralLog

    with CentralLog(f"{url}?station={log.site().uid}") as central:
        for method in ("site", "channels", "events"):
            assert getattr(central, method)() == getattr(log, method)()
        assert central.sessions() == [
            replace(session, samples_from=None) for session in log.sessions()
        ]
        for session in log.sessions():
            for method in ("rates", "settings", "station_text"):
                assert getattr(central, method)(session.id) == getattr(log, method)(session.id)
        theirs = central.records(sessions=central.sessions())
        for name, rows in log.records(sessions=log.sessions()).items():
            for field in theirs[name].dtype.names:
                np.testing.assert_array_equal(theirs[name][field], rows[field], f"{name} {field}")
        assert central.dataset().notes == log.dataset().notes
        assert central.dataset().findings == log.dataset().findings
        if raw:
            np.testing.assert_equal(all_readings(central, 3000), all_readings(log))


def assert_views_agree(log, url, samples=True):
    own = [
        (name, *row)
        for session in campaign(log.sessions())
        for name, rows in log.records(sessions=[session]).items()
        for row in rows[(rows["flag"] & UNUSABLE) == 0][["start", "mean"]].tolist()
    ]
    view = "SELECT channel, gustflow_ms(time), {} FROM {}"
    assert sorted(query(url, view.format("mean", "good_records"))) == sorted(own)
    if samples:
        own = sorted(
            (name, time, value)
            for _, chunk in log.samples()
            for name, part in chunk.items()
            for time, value in zip(part.good.time.tolist(), part.good.value.tolist(), strict=True)
        )
        found = sorted(query(url, view.format("value", "good_samples")))
        assert [row[:2] for row in found] == [row[:2] for row in own]
        np.testing.assert_allclose([row[2] for row in found], [row[2] for row in own], atol=1e-9)


@contextmanager
def running(*arguments, **environment):
    """Run a command in a process of its own."""
    command = [*GUSTFLOW, *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=os.environ | environment, **options) as child:
        try:
            yield child
        finally:
            child.kill()


@contextmanager
def in_background(follow):
    """Run `follow(stop, tell)` in a thread, and yield the list of what it tells."""
    stop, told = threading.Event(), []
    thread = threading.Thread(target=follow, args=(stop, told.append), daemon=True)
    thread.start()
    try:
        yield told
    finally:
        stop.set()
        thread.join(60)
        assert not thread.is_alive()


class Subscriber:
    """Hears every topic of a broker that lets anyone in."""

    def __init__(self, port):
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.heard, subscribed = [], []
        self._client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.on_message = lambda *call: self.heard.append(call[2])
        self._client.on_subscribe = lambda *_: subscribed.append(True)
        self._client.connect(HOST, port)
        self._client.subscribe("#", 1)
        self._client.loop_start()
        wait_until(lambda: subscribed, "the subscription")

    def texts(self, ending):
        return [heard.payload.decode() for heard in self.heard if heard.topic.endswith(ending)]

    def json(self, ending):
        return [json.loads(text) for text in self.texts(ending)]

    def catch_up(self):
        """Return once all that the broker has taken so far has arrived."""
        mark = str(len(self.heard))
        self._client.publish("mark", mark, 1)
        wait_until(lambda: mark in self.texts("mark"), "the mark")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
