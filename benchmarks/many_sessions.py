"""Ten times the sessions, as a mast that browns out makes them: whole commands."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gustflow.core.samples import Trace
from gustflow.core.times import HOUR, MINUTE, SECOND
from gustflow.storage.db.schema import session_channels
from gustflow.storage.read.log import Log
from gustflow.storage.tables.channels import put_channel
from gustflow.storage.tables.records import mark_stale, refresh_some
from gustflow.storage.tables.samples import insert_rows
from gustflow.storage.tables.sessions import add_session, read_sessions

from .harness import START, Row, command_usage, workload_station


def _write_log(folder: Path, count: int) -> Path:
    """Write a minute of the workload every six hours, each as a session, and leave it unpacked."""
    station, rng = workload_station(folder), np.random.default_rng(0)
    with Log(station.database, create=True) as log, log.database.write() as connection:
        numbers = [put_channel(connection, channel, "station") for channel in station.channels]
        for start in range(START, START + count * 6 * HOUR, 6 * HOUR):
            session = add_session(
                connection,
                start,
                ended=start + MINUTE,
                ending="interrupted",
                simulated=False,
                station_text=station.text,
            )
            listed = [{"session": session, "channel": n, "every": SECOND} for n in numbers]
            connection.execute(session_channels.insert(), listed)
            time = np.arange(start, start + MINUTE, SECOND)
            traces = {n: Trace(time, (7 * rng.weibull(2, len(time))).round(1)) for n in numbers}
            insert_rows(connection, session, traces)
        for session in read_sessions(connection):
            mark_stale(connection, session, session.start, session.end)
        while refresh_some(connection) is not None:
            pass
    return station.database


def _seconds(folder: Path, count: int) -> dict[str, float]:
    path = _write_log(folder, count)
    commands = {
        "calibrate": ("wind1.speed", "--slope", 1.02),
        "pack": (),
        "rescue": ("--into", folder / "rescued.db"),
    }
    return {name: command_usage(name, path, *rest).seconds for name, rest in commands.items()}


def measure(folder: Path) -> Iterator[Row]:
    few, many = (_seconds(folder / str(count), count) for count in (1000, 10_000))
    for name in few:
        ratio = many[name] / few[name]
        yield Row(
            f"`{name}`, 1,000 and 10,000 sessions",
            f"{few[name]:.1f} s; {many[name]:.1f} s",
            result=f"time × {ratio:.1f}",
            target="× 10",
            met=ratio <= 10,
        )
