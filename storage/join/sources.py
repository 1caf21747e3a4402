"""Opening the logs that are to be joined. None of them is written to."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from ...core.errors import InputError, StorageError
from ...core.log_file import file_uri
from ...core.spans import Span, without
from ..db import schema
from ..db.continuation import first_log, log_parts
from ..db.database import DamageError, Database, create_tables, make_engine
from ..db.errors import explain
from ..db.lock import is_locked
from ..db.page_file import open_with_wal
from ..maintenance.table_checks import table_problems
from ..rescue.btree import open_pages
from ..rescue.repair import repair_channels, repair_sessions
from ..rescue.salvage import Salvage, salvage_rows
from ..rescue.session_ids import recover_uids
from ..tables.missing import read_missing
from ..tables.sessions import Session, campaign, read_sessions, uids_from_content

Progress = Callable[[float], None]


@dataclass(eq=False)
class Source:
    """One log as it stood at one moment, whether read in place or salvaged."""

    salvage: Salvage
    _grouped: dict[str, dict[int, list[dict[str, Any]]]] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return self.salvage.path

    @property
    def connection(self) -> sa.Connection:
        return self.salvage.connection

    @cached_property
    def station(self) -> dict[str, Any] | None:
        return next(iter(self.salvage.rows(schema.station)), None)

    @cached_property
    def sessions(self) -> dict[int, Session]:
        return {session.id: session for session in read_sessions(self.connection)}

    @cached_property
    def uids(self) -> dict[int, str]:
        stored = {n: row["uid"] for n, (row,) in self.by_session(schema.sessions).items()}
        derived = {} if all(stored.values()) else uids_from_content(self.connection)
        return {number: uid or derived[number] for number, uid in stored.items()}

    @cached_property
    def held(self) -> dict[int, list[Span]]:
        """The recorded times of each session that this log has the data of."""
        missing = read_missing(self.connection)
        return {
            number: without([(session.started, session.ended)], missing.get(number, ()))
            for number, session in self.sessions.items()
        }

    @cached_property
    def inferred(self) -> set[int]:
        """The sessions whose own row was lost, now or before an earlier rescue."""
        return self.salvage.inferred_sessions | {
            number
            for number, (row,) in self.by_session(schema.sessions).items()
            if self.held[number] and not (row["source"] or row["settings"])
        }

    @cached_property
    def last_logged(self) -> int | None:
        """The session whose station file describes the channels."""
        logged = [session for session in self.sessions.values() if session.source is None]
        return max((session.id for session in campaign(logged)), default=None)

    @property
    def lost(self) -> list[str]:
        return self.salvage.lost

    def lose(self, text: str) -> None:
        self.lost.append(text)

    def has_lost_samples(self, session: int) -> bool:
        """Tell whether damage, and not only retention, may have taken some of a session's."""
        return bool(self.lost) or str(session) in self._lost_before

    @cached_property
    def _lost_before(self) -> set[str]:
        noted = self.salvage.rows(schema.events, kind="storage")
        return {number for row in noted for number in (row["data"] or {}).get("lost_samples", ())}

    def by_session(self, table: sa.Table) -> dict[int, list[dict[str, Any]]]:
        """Return a small table's rows by their session, as they were when first asked for."""
        if table.name not in self._grouped:
            grouped = self._grouped[table.name] = {}
            for row in self.salvage.rows(table):
                grouped.setdefault(row.get("session", row.get("id", 0)), []).append(row)
        return self._grouped[table.name]

    def remember(self) -> None:
        """Read now all that is asked later of a log that is about to change."""
        for table in ("sessions", "session_channels", "clock_offsets", "health", "events"):
            self.by_session(schema.metadata.tables[table])
        _ = self.uids, self.held

    def age(self) -> tuple[int, int, int]:
        """Order logs by their last session, and copies of one by how much has been done to it."""
        logged = [session for session in self.sessions.values() if session.source is None]
        events = self.connection.scalar(sa.select(sa.func.max(schema.events.c.id))) or 0
        return logged[-1].ended if logged else 0, len(self.sessions), events


def distinct_logs(paths: Sequence[Path]) -> list[Path]:
    for path in paths:
        if not path.is_file():
            raise InputError(f"There is no log at {path}. Check the path.")
    return list({path.resolve(): path for path in paths}.values())


@contextmanager
def disk_errors(target: Path) -> Iterator[None]:
    """Put in plain words a failure of the disk that takes `target` and the scratch files."""
    try:
        yield
    except (DBAPIError, sqlite3.Error) as error:
        raise explain(target, getattr(error, "orig", error)) from error
    except OSError as error:
        raise StorageError(
            f"{error.filename or target}: {error.strerror}. Check that the disk is in place, has "
            "room and may be written to."
        ) from error


@contextmanager
def open_sources(
    paths: Sequence[Path], scratch: Callable[[], Path], progress: Progress, *, salvage_all: bool
) -> Iterator[list[Source]]:
    """Open logs, oldest first. Damaged ones are salvaged, into the folder that `scratch` gives."""
    with ExitStack() as stack:
        salvages, salvaged = [], []
        for place, path in enumerate(paths):

            def reading(done: float, place: int = place) -> None:
                progress((place + done) / len(paths))

            if salvage_all or (salvage := _open_if_sound(path, stack)) is None:
                salvage = stack.enter_context(_salvaged(path, scratch() / f"{place}.db", reading))
                salvaged.append(salvage)
            salvages.append(salvage)
        sources = _oldest_first([Source(salvage) for salvage in salvages])
        for salvage in salvaged:
            others = [source.salvage for source in sources if source.salvage is not salvage]
            repair_channels(salvage, others)
        yield sources


def _oldest_first(sources: list[Source]) -> list[Source]:
    """The parts of one log keep their own order, whatever their clocks say."""
    sources = sorted(sources, key=Source.age)
    by_path = {source.path.resolve(): source for source in sources}
    parts = {
        first: iter([by_path[part] for part in log_parts(first) if part in by_path])
        for first in map(first_log, by_path)
    }
    return [next(parts[first_log(path)], source) for path, source in by_path.items()]


def _open_if_sound(path: Path, stack: ExitStack) -> Salvage | None:
    with ExitStack() as opened:
        try:
            database = opened.enter_context(closing(Database(path, read_only=True)))
            database.check()
            with database.read() as connection:
                verdict = connection.exec_driver_sql("PRAGMA main.quick_check(1)").scalar()
                if verdict != "ok" or any(table_problems(connection)):
                    return None
            connection = opened.enter_context(database.read())
        except DamageError:
            return None
        stack.enter_context(opened.pop_all())
    return Salvage(path, connection)


@contextmanager
def _salvaged(path: Path, scratch: Path, progress: Progress) -> Iterator[Salvage]:
    engine = make_engine(file_uri(scratch, "mode=rwc"))
    try:
        with engine.connect() as connection:
            for statement in ("PRAGMA journal_mode=OFF", "PRAGMA synchronous=OFF", "BEGIN"):
                connection.exec_driver_sql(statement)
            create_tables(connection)
            salvage = Salvage(path, connection)
            with open_with_wal(_at_rest(path, scratch.with_suffix(".copy"))) as (file, wal):
                salvage_rows(open_pages(file, wal), salvage, progress)
            repair_sessions(salvage)
            recover_uids(salvage)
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
