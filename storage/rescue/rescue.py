"""A rescue: salvage each log, stand in for what it has lost, and join them into a new one."""

import os
import time
from collections.abc import Collection, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.output_files import check_target
from ...core.words import listed
from ..db import schema
from ..db.database import Database
from ..join.join import join_logs
from ..join.result import Joined
from ..join.sources import Progress, Source, disk_errors, distinct_logs, open_sources
from ..tables.cursors import fresh_holds, put_cursor
from ..tables.events import Event, add_events
from . import EVENT_SOURCE
from .salvage import Salvage

#: The share of the time that goes on reading the logs.
_READING = 0.4


def rescue_logs(
    paths: Sequence[Path],
    into: Path,
    simulated: Collection[int] = (),
    progress: Progress = lambda done: None,
    *,
    same_station: bool = False,
) -> Joined:
    """Write all that is readable in some logs to a new one, which appears only when it is whole.

    `simulated` numbers those of the new log's sessions that were simulated, where the logs no
    longer say. `same_station` vouches that logs whose ids differ are from one station.
    """
    paths = distinct_logs(paths)
    _check_new(into)
    with disk_errors(into), ExitStack() as stack:
        # A Raspberry Pi may keep its temporary folder in memory.
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix=".rescue-", dir=into.parent)))
        sources = stack.enter_context(
            open_sources(
                paths, lambda: scratch, lambda done: progress(_READING * done), salvage_all=True
            )
        )
        if not any(source.sessions for source in sources):
            raise InputError(
                f"No session of a gustflow log is readable in {listed(map(str, paths))}, so "
                "nothing was written. `gustflow import` brings other loggers' files into a log."
            )
        draft = scratch / "new.db"
        with closing(Database(draft, create=True)) as database:
            # One file with no companions, whose one transaction needs no copy of each page.
            with database.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=DELETE")
            with database.write() as connection:
                result = join_logs(
                    Source(Salvage(into, connection)),
                    sources,
                    lambda done: progress(_READING + (1 - _READING) * done),
                    same_station=same_station,
                    simulated=simulated,
                )
                _finish(connection, sources, result)
                records = connection.scalar(sa.select(sa.func.count()).select_from(schema.records))
        _check_new(into)
        draft.rename(into)
    return replace(result, records=records)


def _check_new(into: Path) -> None:
    # SQLite would apply an old -wal file to the new log.
    for taken in (into, Path(f"{into}-wal"), Path(f"{into}-journal")):
        if os.path.lexists(taken):
            raise InputError(
                f"{taken} exists, and a rescue never replaces a file. Name a new one, or add to it "
                "with `gustflow collect`."
            )
    check_target(into)


def _finish(connection: sa.Connection, sources: Sequence[Source], result: Joined) -> None:
    # Retention keeps every sample until each server has said again how far it has got.
    for source in sources:
        for name, position in fresh_holds(source.connection).items():
            put_cursor(connection, name, position)
    text = f"Made from {listed(source.path.name for source in sources)}."
    data = {"lost": result.lost, "assumed": result.assumed, "lost_samples": result.lost_samples}
    add_events(connection, [Event(round(time.time() * 1000), "storage", EVENT_SOURCE, text, data)])
