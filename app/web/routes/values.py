"""What the station reads now, or read at any moment of a session."""

import time
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from ....core.flags import flag_text
from ....core.times import SECOND, iso
from ....daq.replay import line_at, prepare
from ....storage.read.latest import LatestReading, read_latest
from ....storage.read.log import Log
from ....storage.tables.sessions import Session
from ..queries import Query

#: A value is stale once this many should have followed it, and this long has passed besides.
_MISSED, _GRACE = 3, 2 * SECOND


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
    """Reads snapshots. Asked again before the log has changed, it does next to no work."""

    def __init__(self, log: Log) -> None:
        self._log = log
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
            until = max(until, (now - self._timing(session.id).commit - _GRACE) // SECOND * SECOND)
        stale = frozenset(
            name
            for name, reading in latest.items()
            if (at is None and not running)
            or until - reading.time > _MISSED * reading.every + _GRACE
        )
        return Snapshot(running, until, now, latest, stale)

    def answer(self, query: Query) -> dict[str, Any]:
        query.allow(("session", "time"))
        # The logger then commits each second, for a while.
        self._log.watch()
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
            "window_s": session and self._timing(session.id).window / SECOND,
            "rolling": session and self._rolling(session, snapshot),
            "last_event": newest_event[0].id if newest_event else 0,
        }

    def _rolling(self, session: Session, snapshot: Snapshot) -> dict[str, Any] | None:
        recorded = min(snapshot.time, session.end) - session.offset
        if not session.interval:
            recorded -= recorded % self._timing(session.id).step
        return self._line(session.id, recorded + session.offset)

    def _read_latest(
        self, session: Session, until: int, _corrections: Hashable
    ) -> dict[str, LatestReading]:
        return read_latest(self._log, session, until)

    def _compute_line(self, session: int, until: int) -> dict[str, Any] | None:
        return line_at(self._log, self._log.session(session), until)

    def _find_timing(self, session: int) -> _Timing:
        settings = prepare(self._log, self._log.session(session)).settings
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
