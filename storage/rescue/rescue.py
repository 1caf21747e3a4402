"""The steps of a rescue: salvage each log, stand in for what it has lost, and join them."""

import os
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.log_file import file_uri
from ...core.output_files import check_target
from ...core.words import counted, listed
from ..db import schema
from ..db.database import Database, make_engine
from ..db.lock import is_locked
from ..db.page_file import open_with_wal
from ..tables.boots import share_true_time
from ..tables.events import Event, add_events
from ..tables.records import refresh_some
from ..tables.samples import count_samples
from . import EVENT_SOURCE
from .btree import open_pages
from .descriptions import Joiner
from .measurements import SessionCopier
from .repair import repair_channels, repair_sessions
from .salvage import Salvage, salvage_rows

Progress = Callable[[float], None]

#: The share of the time that goes on reading the logs.
_READING = 0.4


@dataclass
class Rescued:
    """What the new log holds, and sentences on how it differs from what was recorded."""

    sessions: int = 0
    samples: int = 0
    records: int = 0
    events: int = 0
    lost: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


def rescue_logs(
    paths: Sequence[Path],
    into: Path,
    simulated: Collection[int] = (),
    progress: Progress = lambda done: None,
) -> Rescued:
    """Write all that is readable in some logs to a new one, which appears only when it is whole.

    `simulated` numbers those of the new log's sessions that were simulated, where the logs no
    longer say.
    """
    paths = list({path.resolve(): path for path in paths}.values())
    _check_paths(paths, into)
    with ExitStack() as stack:
        # A Raspberry Pi may keep its temporary folder in memory.
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix=".rescue-", dir=into.parent)))
        salvages = []
        for place, path in enumerate(paths):

            def reading(done: float, place: int = place) -> None:
                progress(_READING * (place + done) / len(paths))

            salvages.append(stack.enter_context(_salvaged(path, scratch / f"{place}.db", reading)))
        if not any(salvage.rows(schema.sessions) for salvage in salvages):
            raise InputError(
                f"No session of a gustflow log is readable in {listed(map(str, paths))}, so "
                "nothing was written. `gustflow import` brings other loggers' files into a log."
            )
        salvages.sort(key=_age)
        for salvage in salvages:
            repair_channels(salvage, [other for other in salvages if other is not salvage])
        draft = scratch / "new.db"
        with closing(Database(draft, create=True)) as database:
            # One file with no companions, whose one transaction needs no copy of each page.
            with database.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=DELETE")
            with database.write() as connection:
                result = _join(
                    Joiner(connection, salvages),
                    simulated,
                    lambda done: progress(_READING + (1 - _READING) * done),
                )
        _check_paths(paths, into)
        draft.rename(into)
    return result


def _check_paths(paths: Sequence[Path], into: Path) -> None:
    for path in paths:
        if not path.is_file():
            raise InputError(f"There is no log at {path}. Check the path.")
    # SQLite would apply an old -wal file to the new log.
    for taken in (into, Path(f"{into}-wal"), Path(f"{into}-journal")):
        if os.path.lexists(taken):
            raise InputError(f"{taken} exists, and a rescue never replaces a file. Name a new one.")
    check_target(into)


@contextmanager
def _salvaged(path: Path, scratch: Path, progress: Progress) -> Iterator[Salvage]:
    engine = make_engine(file_uri(scratch, "mode=rwc"))
    try:
        with engine.connect() as connection:
            for statement in ("PRAGMA journal_mode=OFF", "PRAGMA synchronous=OFF", "BEGIN"):
                connection.exec_driver_sql(statement)
            schema.metadata.create_all(connection, checkfirst=False)
            salvage = Salvage(path, connection)
            with open_with_wal(_at_rest(path, scratch.with_suffix(".copy"))) as (file, wal):
                salvage_rows(open_pages(file, wal), salvage, progress)
            repair_sessions(salvage)
            if not salvage.rows(schema.sessions) and len(salvage.damaged) > 1:
                salvage.lost = ["No session in it is readable."]
            yield salvage
    finally:
        engine.dispose()


def _at_rest(path: Path, copy: Path) -> Path:
    """Return a snapshot of a log that a logger is writing to, and any other log itself."""
    if not (Path(f"{path.resolve()}-wal").exists() and is_locked(path)):
        return path
    try:
        with (
            closing(sqlite3.connect(file_uri(path, "mode=ro"), uri=True)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            source.backup(target)
    except sqlite3.DatabaseError:
        return path
    return copy


def _age(salvage: Salvage) -> tuple[int, int, int]:
    """Order logs by their last session, and copies of one log by how much has been done to it."""
    logged = [row for row in salvage.rows(schema.sessions) if row["source"] is None]
    events = salvage.connection.scalar(sa.select(sa.func.max(schema.events.c.id))) or 0
    return logged[-1]["ended"] if logged else 0, len(salvage.rows(schema.sessions)), events


def _join(joiner: Joiner, simulated: Collection[int], progress: Progress) -> Rescued:
    connection, result = joiner.connection, Rescued()
    joiner.join(simulated)
    for salvage in joiner.salvages:
        result.lost += [f"{salvage.path}: {text}" for text in dict.fromkeys(salvage.lost)]
        result.assumed += [f"{salvage.path}: {text}" for text in salvage.assumed]
    result.assumed += dict.fromkeys(joiner.assumed)
    fullest = [copies[0].session for copies in joiner.sessions.values()]
    total, done = sum(session.ended - session.started for session in fullest) or 1, 0

    def advance(span: int) -> None:
        nonlocal done
        progress(min((done := done + span) / total, 1))

    lost_samples = {}
    for number, copies in joiner.sessions.items():
        copier = SessionCopier(connection, number, copies, joiner.channels)
        records_only = copier.copy(advance)
        if copier.lost_samples:
            lost_samples[number] = copier.lost_samples
            apart = (
                f" Those with no sample left are session {records_only}." if records_only else ""
            )
            result.lost.append(
                f"Session {number} lacks at least {counted(copier.lost_samples, 'sample')}, but "
                f"their ten-minute records were saved.{apart}"
            )
    # The clock may have been set after the damage, which also places earlier sessions of that boot.
    for number in joiner.sessions:
        share_true_time(connection, number)
    while refresh_some(connection) is not None:
        pass
    text = f"Made from {listed(salvage.path.name for salvage in joiner.salvages)}."
    data = {"lost": result.lost, "assumed": result.assumed, "lost_samples": lost_samples}
    event = Event(round(time.time() * 1000), "storage", EVENT_SOURCE, text, data)
    result.samples = count_samples(connection).total()
    for table in (schema.sessions, schema.records, schema.events):
        setattr(
            result, table.name, connection.scalar(sa.select(sa.func.count()).select_from(table))
        )
    add_events(connection, [event])
    return result
