"""Many stations' records into PostgreSQL, against `psql \\copy`; and what a day's uplink costs.

It starts a PostgreSQL and a mosquitto of its own.
"""

import shutil
import sqlite3
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from gustflow.analysis.records import RECORD
from gustflow.config.station import parse_station
from gustflow.core.channels import Channel
from gustflow.core.samples import Trace
from gustflow.core.times import DAY, HOUR, MINUTE, SECOND, TEN_MINUTES, duration
from gustflow.storage.read.latest import read_latest
from gustflow.storage.read.log import Log
from gustflow.storage.write.bulk import bulk_session
from gustflow.storage.write.writer import SessionSetup, SessionWriter
from gustflow.uplink.mqtt.connection import BrokerConnection, prepare
from gustflow.uplink.mqtt.publisher import Publisher
from gustflow.uplink.postgres.sync import Destination, Syncer

from .harness import HERE, START, Row, command_usage

sys.path.append(str(HERE.parent / "tests"))

from support.servers import HOST, Mosquitto, Postgres, Relay, postgres_programs, query
from support.sync import sync_log

CHANNELS = [Channel(f"cup{number}.speed", "wind_speed", "m/s") for number in range(8)]
#: TCP/IP headers and an acknowledgement for each packet, which an operator bills too.
HEADER_BYTES = 2 * 52
#: The time between syncs, and whether they carry samples.
_SCHEDULES = [(TEN_MINUTES, False), (HOUR, False), (DAY, False)]
_SCHEDULES += [(MINUTE // 2, True), (TEN_MINUTES, True), (HOUR, True)]


def make_year(path: Path, days: int) -> None:
    rng, periods = np.random.default_rng(0), days * DAY // TEN_MINUTES
    with Log(path, create=True) as log, bulk_session(log, "year", interval=TEN_MINUTES) as session:
        for channel in CHANNELS:
            rows = np.empty(periods, RECORD)
            rows["start"], rows["count"] = START + TEN_MINUTES * np.arange(periods), 600
            # Short decimals favour the peer, which has to parse them.
            mean = 7 * rng.weibull(2, periods)
            for name, share in (
                ("mean", 1),
                ("std", 0.1),
                ("min", 0.6),
                ("max", 1.4),
                ("gust", 1.3),
            ):
                rows[name] = (mean * share).round(3)
            session.add_channel(channel)
            session.add_records({channel.name: rows})


def become_another_station(path: Path) -> None:
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE station SET uid = ?", [str(uuid.uuid4())])


def psql(url: str, command: str) -> None:
    program = shutil.which("psql", path=postgres_programs()) or "psql"
    subprocess.run([program, "-Xq", "-v", "ON_ERROR_STOP=1", "-c", command, url], check=True)


def rates(server: Postgres, folder: Path, stations: int, days: int) -> tuple[float, float]:
    """Return the rows a second of sync and of psql, which take turns, into tables of one shape."""
    make_year(path := folder / "year.db", days)
    ours, theirs, rows = server.new_database(), server.new_database(), folder / "rows.csv"
    with Log(folder / "empty.db", create=True) as empty:
        sync_log(empty, theirs)
    total, sync_s, copy_s = 0, 0.0, 0.0
    for station in range(1, stations + 1):
        become_another_station(path)
        began = time.perf_counter()
        with Log(path) as log:
            total += sync_log(log, ours).records
        sync_s += time.perf_counter() - began
        own = f"SELECT * FROM records WHERE station = {station} ORDER BY channel, start"
        psql(ours, f"\\copy ({own}) TO '{rows}' CSV")
        began = time.perf_counter()
        psql(theirs, f"\\copy records FROM '{rows}' CSV")
        copy_s += time.perf_counter() - began
    assert query(theirs, "SELECT count(*) FROM records") == [(total,)]
    return total / sync_s, total / copy_s


def peak_memory_mib(server: Postgres, folder: Path, days: int) -> float:
    make_year(path := folder / f"{days}.db", days)
    return command_usage("sync", path, "--to", server.new_database()).peak_mib


class Mast:
    """A logger of eight channels at 1 Hz, whose time moves on when it is told to."""

    def __init__(self, log: Log) -> None:
        setup = SessionSetup(
            CHANNELS, {channel.name: SECOND for channel in CHANNELS}, {"name": "Tila ridge"}
        )
        self._writer, self._now = SessionWriter(log, setup, START), START
        self._rng = np.random.default_rng(0)

    def run(self, span: int) -> None:
        count, rng = span // SECOND, self._rng
        grid = self._now + SECOND * np.arange(1, count + 1)
        self._writer.store(
            {
                channel.name: Trace(
                    grid + rng.integers(0, 6, count), rng.normal(7, 1, count).round(1)
                )
                for channel in CHANNELS
            }
        )
        self._now += span
        while self._writer.refresh():
            pass


def billed(relay: Relay) -> int:
    return relay.up + relay.down + HEADER_BYTES * relay.packets


def sync_bytes(server: Postgres, folder: Path, every: int, raw: bool) -> int:
    """Return the bytes in a day of syncing `every` so often, both ways, without TLS."""
    visits = max(HOUR // every, 1)
    with Log(folder / f"{every}-{raw}.db", create=True) as log, Relay(server.port) as relay:
        mast, destination = Mast(log), Destination(relay.via(server.new_database()), raw=raw)
        with closing(Syncer(log, destination)) as syncer:
            mast.run(TEN_MINUTES)
            syncer.send()
            before = billed(relay)
            for _ in range(visits):
                mast.run(every)
                syncer.send()
            return (billed(relay) - before) * DAY // (visits * every)


def mqtt_bytes(broker: Mosquitto, folder: Path) -> dict[str, int]:
    with Log(folder / "mqtt.db", create=True) as log, Relay(broker.port) as relay:
        station = parse_station(f'[mqtt]\nbroker = "mqtt://{HOST}:{relay.port}"', folder / "m.toml")
        assert station.mqtt
        Mast(log).run(6 * HOUR)
        (publisher := Publisher(log, station, station.mqtt)).once()
        records, topics, session = billed(relay), publisher.topics, log.session()

        link = BrokerConnection(prepare(station.mqtt, folder), "live", topics.online(False))
        before, latest = billed(relay), read_latest(log, session, session.end)
        for _ in range(60):
            link.send(topics.live(name, reading, session) for name, reading in latest.items())
            time.sleep(0.02)
        link.close()
        live = (billed(relay) - before) * DAY // TEN_MINUTES
    return {"MQTT records": 4 * records, "MQTT live values every 10 s": live}


def measure(folder: Path, stations: int = 50, days: int = 365) -> Iterator[Row]:
    with Postgres() as server:
        ours, theirs = rates(server, folder, stations, days)
        yield Row(
            f"Sync {stations} stations, each with {days} days of records",
            f"{ours:,.0f} rows/s",
            f"`psql \\copy` {theirs:,.0f} rows/s",
            f"{ours / theirs:.2f}",
            "0.5 or more",
            ours >= theirs / 2,
        )
        small, large = (peak_memory_mib(server, folder, span) for span in (100, 1000))
        peaks = f"{small:.0f} MiB, then {large:.0f} MiB"
        growth = large / small
        yield Row("Sync 100 and 1,000 days", peaks, "", f"{growth:.2f}", "no growth", growth < 1.2)


def measure_traffic(folder: Path) -> Iterator[Row]:
    with Postgres() as server, Mosquitto() as broker:
        daily = {
            f"sync of {'samples' if raw else 'records'} every {duration(every)}": sync_bytes(
                server, folder, every, raw
            )
            for every, raw in _SCHEDULES
        } | mqtt_bytes(broker, folder)
    for work, size in daily.items():
        yield Row(f"Traffic in a day: {work}", f"{size / 1e6:.2f} MB")
