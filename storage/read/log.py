"""Reading a log's file. Any process may, at any time."""

import threading
import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from ...analysis.records import Records
from ...core.channels import Channel
from ...core.displayed_path import as_path
from ...core.findings import Finding
from ...core.log_file import JOINED, is_log
from ...core.samples import Batch
from ...core.times import EARLIEST, LATEST
from ..db import schema
from ..db.continuation import current_log, log_parts
from ..db.database import DamageError, Database
from ..db.lock import is_locked, note_watching
from ..tables.channels import read_channels
from ..tables.cursors import PARTS, read_cursor
from ..tables.events import Event, read_events
from ..tables.health import HealthReport
from ..tables.record_building import rebuild
from ..tables.record_rows import STORED, ceil_period, floor_period
from ..tables.records import read_records
from ..tables.samples import OnDamage, chunk_end, count_packed, read_samples
from ..tables.sessions import COPIED, Session, campaign, read_sessions
from .findings import continued
from .joined_records import join_sessions
from .source import CHUNK, LogReader, Site

__all__ = ["Log", "is_log"]

_FOLLOWING = threading.Lock()

#: A logger that is watched commits a sample within so many milliseconds.
_COMMITTED_WITHIN = 2500


class Log(LogReader):
    """An open log. With `on_damage`, reads skip and report what they cannot read."""

    _watch_again, _watch_noted = 0.0, False

    def __init__(
        self, path: str | PathLike[str], *, create: bool = False, on_damage: OnDamage | None = None
    ) -> None:
        self.path = as_path(path)
        self.database = Database(self.path, create=create, rescue=on_damage is not None)
        self._on_damage = on_damage
        if on_damage and self.database.wal_is_damaged:
            on_damage("The -wal file is damaged, so the newest samples cannot be read.")

    def close(self) -> None:
        self.database.close()

    def recorded_in(self) -> Path:
        """Return the file that a logger writes to: this one, unless it joins a log's parts."""
        if self.path.name.endswith(JOINED):
            with self.database.read() as connection:
                if parts := read_cursor(connection, PARTS):
                    return Path(parts["newest"])
        return self.path

    def other_parts(self) -> list[Path]:
        """Return the damaged logs that this one continues, and those that continue it."""
        return [part for part in log_parts(self.path) if part.name != self.path.name]

    def missing_parts(self) -> list[Finding]:
        return continued(self.path, self.other_parts())

    def follow(self) -> bool:
        """Turn to the new log, if the logger has carried on in one. Return whether it has."""
        with _FOLLOWING:
            if (newest := current_log(self.path)) == self.path or not is_log(newest):
                return False
            database = Database(newest, rescue=self._on_damage is not None)
            # Until its first session begins, the new log may not yet have the station's identity.
            with database.read() as connection:
                begun = read_sessions(connection)
            if not begun:
                database.close()
                return False
            old, self.database, self.path = self.database, database, newest
            old.abandon()
        return True

    def watch(self) -> bool:
        """Ask the logger to commit every second for a while. Return whether it could be asked."""
        if time.monotonic() >= self._watch_again:
            self._watch_again = time.monotonic() + 5
            self._watch_noted = note_watching(self.path)
        return self._watch_noted

    def has_samples_until(self, until: int) -> bool:
        """Tell whether a running logger has committed all that it will have up to a true time."""
        running = self.running()
        if running is None or running.end >= until or not self.rates(running.id):
            return True
        self.watch()
        return self.now(running) >= until + _COMMITTED_WITHIN

    def wait_for_samples(self, until: int) -> None:
        deadline = time.monotonic() + _COMMITTED_WITHIN / 1000
        while not self.has_samples_until(until) and time.monotonic() < deadline:
            time.sleep(0.05)

    def site(self) -> Site:
        with self.database.read() as connection:
            row = connection.execute(sa.select(schema.station)).one()
        return Site(row.uid, row.name, row.timezone, row.elevation_m)

    def sessions(self) -> list[Session]:
        with self.database.read() as connection:
            return read_sessions(connection)

    def running(self) -> Session | None:
        newest, part = self.sessions()[-1:], self.recorded_in()
        unfinished = None if part == self.path else COPIED
        if not (newest and newest[0].ending == unfinished and is_locked(part)):
            return None
        return replace(newest[0], ending=None) if current_log(part) == part else None

    def station_text(self, session: int) -> str | None:
        return self._lookup(schema.sessions.c.station_text, id=session)

    def settings(self, session: int) -> dict[str, Any] | None:
        return self._lookup(schema.sessions.c.settings, id=session)

    def health(self, session: int) -> HealthReport | None:
        return self._lookup(schema.health.c.report, session=session)

    def _lookup(self, column: sa.Column[Any], **key: Any) -> Any:
        with self.database.read() as connection:
            return connection.scalar(sa.select(column).filter_by(**key))

    def rates(self, session: int) -> dict[str, int | None]:
        listed, named = schema.session_channels, schema.channels
        query = sa.select(named.c.name, listed.c.every).join(named, named.c.id == listed.c.channel)
        with self.database.read() as connection:
            rows = connection.execute(query.where(listed.c.session == session))
            return {name: every for name, every in rows}  # noqa: C416 - rows are not pairs to dict

    def _all_channels(self) -> dict[int, Channel]:
        with self.database.read() as connection:
            return read_channels(connection)

    def readings(
        self,
        session: Session,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        chunk: int = CHUNK,
    ) -> Iterator[tuple[int, Batch]]:
        numbered = self.numbered(channels)
        wanted = None if channels is None else list(numbered)
        start, end = max(start, session.started), min(end, session.ended)
        while start < end:
            with self.database.read() as connection:
                stop = chunk_end(connection, session.id, start, end, chunk)
                read = read_samples(connection, session.id, start, stop, wanted, self._on_damage)
            yield stop, {numbered[n].name: trace for n, trace in read.items() if n in numbered}
            start = stop

    def _count_packed(self, sessions: Sequence[Session], start: int, end: int) -> Counter[int]:
        packed: Counter[int] = Counter()
        with self.database.read() as connection:
            for session in sessions:
                if session.end > start and session.start < end:
                    period = start - session.offset, end - session.offset
                    packed += count_packed(connection, session.id, *period)
        return packed

    def records(
        self,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        sessions: Sequence[Session] | None = None,
    ) -> dict[str, Records]:
        numbered = self.numbered(channels)
        with self.database.read() as connection:
            every = read_sessions(connection)
        numbers = {session.id for session in (campaign(every) if sessions is None else sessions)}
        chosen = [session for session in every if session.id in numbers]
        try:
            with self.database.read() as connection:
                found = read_records(connection, chosen, numbered, start, end)
        except DamageError:
            if self._on_damage is None:
                raise
            self._on_damage("Some records are unreadable; they were rebuilt from the samples.")
            found = self._records_from_samples(chosen, numbered, start, end)
        return {
            channel.name: join_sessions(found[number], channel.quantity, chosen)
            for number, channel in numbered.items()
        }

    def _records_from_samples(
        self, sessions: Sequence[Session], channels: dict[int, Channel], start: int, end: int
    ) -> dict[int, Records]:
        parts = {number: [np.empty(0, STORED)] for number in channels}
        for session in sessions:
            span = floor_period(max(start, session.start)), ceil_period(min(end, session.end))
            with self.database.read() as connection:
                fresh = rebuild(connection, session, channels, *span, self._on_damage)
            for number, rows in fresh.items():
                parts[number].append(rows[(rows["start"] >= start) & (rows["start"] < end)])
        return {number: np.concatenate(rows) for number, rows in parts.items()}

    def events(
        self,
        kinds: Collection[str] | None = None,
        session: int | None = None,
        after: int = 0,
        newest: int | None = None,
    ) -> list[Event]:
        with self.database.read() as connection:
            return read_events(connection, kinds, session, after, newest)

    def now(self, session: Session) -> int:
        """Return the present true time by a running session's clock, which never steps."""
        report = self.health(session.id)
        ahead = report.get("clock_ahead_ms", 0) if report else 0
        return round(time.time() * 1000) - ahead + session.offset
