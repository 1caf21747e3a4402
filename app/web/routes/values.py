"""What the station reads now, or read at any moment of a session."""

import time
import zlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from ....core.errors import InputError
from ....core.flags import flag_text
from ....core.times import DAY, SECOND, duration, iso
from ....daq.replay import Replay, line_at, prepare
from ....daq.replay_period import across_restarts, read_span
from ....storage.db import schema
from ....storage.read.latest import LatestReading, read_latest
from ....storage.read.log import Log
from ....storage.tables.sessions import Session
from ..queries import Query

#: A value is stale once this many should have followed it, and this long has passed besides.
_MISSED, _GRACE = 3, 2 * SECOND
#: A logger commits each second from this long after it is first watched, until this long after it
#: was last watched. Both are in seconds, and allow for its delay.
_WATCH_TAKES, _WATCH_LASTS = 3, 20
#: A logger whose devices are slow or silent still reports this often.
_REPORTS_EVERY = 5 * SECOND
#: Each request reads a whole window of samples.
_LONGEST_WINDOW = DAY


class _Chosen(NamedTuple):
    """A window and a step in place of the logger's."""

    window: int | None = None
    step: int | None = None


class _Timing(NamedTuple):
    window: int
    step: int
    commit: int


@dataclass(frozen=True)
class Snapshot:
    """A session at one time."""

    running: bool
    #: Data count up to here.
    time: int
    #: The present, by the session's own clock while it runs.
    now: int
    latest: Mapping[str, LatestReading]
    stale: frozenset[str]


class Values:
    """Reads snapshots. Asked again before the log has changed, it does next to no work.

    It calls `forget` on finding a new version of the log, whichever program has changed it.
    """

    def __init__(self, log: Log, forget: Callable[[], None] = lambda: None) -> None:
        self._log, self._forget = log, forget
        self._last_version: str | None = None
        self._watched_from = self._watched_until = 0.0
        self._latest = lru_cache(8)(self._read_latest)
        self._line = lru_cache(8)(self._compute_line)
        self._timing = lru_cache(8)(self._find_timing)

    def snapshot(self, session: Session, at: int | None = None) -> Snapshot:
        """Return the session as it is now, or as it was at the true time `at`."""
        log = self._log
        recording = None if session.ending else log.running()
        running = recording is not None and recording.id == session.id
        now = log.now(session) if running else _wall_clock()
        until = session.end if at is None else min(max(at, session.start), session.end)
        latest = self._latest(session, until, tuple(log.channels().values()))
        if at is None and running:
            # With every device silent the data stop, but time goes on.
            until = max(until, (now - self._commit_every(session) - _GRACE) // SECOND * SECOND)
        stale = frozenset(
            name
            for name, reading in latest.items()
            if (at is None and not running)
            or until - reading.time > _MISSED * reading.every + _GRACE
        )
        return Snapshot(running, until, now, latest, stale)

    def answer(self, query: Query) -> dict[str, Any]:
        query.allow(("session", "time", "window", "step"))
        chosen = _Chosen(*(read_span(name, query.amount(name)) for name in _Chosen._fields))
        self._watch()
        sessions, at = self._log.sessions(), query.time("time")
        session = query.session() or _session_at(sessions, at)
        snapshot = self.snapshot(session, at) if session else _nothing_yet()
        newest_event = self._log.events(newest=1)
        return {
            "log": self._log.path.name,
            "session": session and session.id,
            "running": snapshot.running,
            "simulated": bool(session and session.simulated),
            "time": iso(snapshot.time),
            "now": iso(snapshot.now),
            "latest": {
                name: {
                    "time": iso(reading.time),
                    "value": reading.value,
                    "flag": flag_text(reading.flags),
                    "stale": name in snapshot.stale,
                }
                for name, reading in snapshot.latest.items()
            },
            "window_s": session and self._timing(session.id, chosen).window / SECOND,
            "rolling": session and self._rolling(session, snapshot, chosen),
            "last_event": newest_event[0].id if newest_event else 0,
            "version": self._version(sessions),
            "stalled": bool(session and snapshot.running and self._stalled(session, snapshot.now)),
        }

    def _watch(self) -> None:
        if self._log.watch():
            now = time.monotonic()
            if now >= self._watched_until:
                self._watched_from = now + _WATCH_TAKES
            self._watched_until = now + _WATCH_LASTS

    def _commit_every(self, session: Session) -> int:
        stated = self._timing(session.id, _Chosen()).commit
        watched = self._watched_from <= time.monotonic() < self._watched_until
        return min(stated, SECOND) if watched else stated

    def _stalled(self, session: Session, now: int) -> bool:
        with self._log.database.read() as connection:
            report = sa.select(schema.health.c.time).filter_by(session=session.id)
            heard = max(session.ended, connection.scalar(report) or 0) + session.offset
        return now - heard > self._commit_every(session) + _REPORTS_EVERY + _GRACE

    def _version(self, sessions: Sequence[Session]) -> str:
        """Sum up all that can change the meaning of stored data. New samples do not count."""
        with self._log.database.read() as connection:
            entries = connection.scalar(sa.select(sa.func.count()).select_from(schema.journal))
        held = [(s.id, s.offset, s.ending, s.ending and s.ended) for s in sessions]
        version = f"{entries}-{zlib.crc32(repr((held, self._log.channels())).encode()):08x}"
        if version != self._last_version:
            self._forget()
            self._last_version = version
        return version

    def _rolling(
        self, session: Session, snapshot: Snapshot, chosen: _Chosen
    ) -> dict[str, Any] | None:
        recorded = min(snapshot.time, session.end) - session.offset
        if not session.interval:
            recorded -= recorded % self._timing(session.id, chosen).step
        return self._line(session.id, recorded + session.offset, chosen)

    def _read_latest(
        self, session: Session, until: int, _corrections: Hashable
    ) -> dict[str, LatestReading]:
        return read_latest(self._log, session, until)

    def _prepare(self, session: int, chosen: _Chosen) -> Replay:
        found = self._log.session(session)
        replay = prepare(self._log, found, window=chosen.window, step=chosen.step)
        if chosen.window and chosen.window > _LONGEST_WINDOW and not replay.from_records:
            raise InputError(f"window: the page takes at most {duration(_LONGEST_WINDOW)}.")
        return across_restarts(replay) if any(chosen) else replay

    def _compute_line(self, session: int, until: int, chosen: _Chosen) -> dict[str, Any] | None:
        return line_at(self._prepare(session, chosen), until)

    def _find_timing(self, session: int, chosen: _Chosen) -> _Timing:
        settings = self._prepare(session, chosen).settings
        return _Timing(settings.window, settings.step, settings.commit_every)


def _session_at(sessions: Sequence[Session], at: int | None) -> Session | None:
    """Return the newest session, or the one that began last before `at`."""
    if at is None or not sessions:
        return sessions[-1] if sessions else None
    in_order = sorted(
        sessions, key=lambda session: (session.start <= at <= session.end, session.start)
    )
    return next((session for session in reversed(in_order) if session.start <= at), in_order[0])


def _wall_clock() -> int:
    return round(time.time() * SECOND)


def _nothing_yet() -> Snapshot:
    now = _wall_clock()
    return Snapshot(running=False, time=now, now=now, latest={}, stale=frozenset())
