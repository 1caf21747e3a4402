"""Finding the copies of each session among several logs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from ...core.spans import Span
from ...core.times import TEN_MINUTES
from ..tables.samples import read_samples
from ..tables.sessions import Session
from .sources import Source


class Copy(NamedTuple):
    """A session as one log has it. A log and its backup each have a copy of the same session."""

    log: Source
    session: Session

    @property
    def held(self) -> list[Span]:
        return self.log.held[self.session.id]

    @property
    def is_inferred(self) -> bool:
        """Its own row was lost, now or before an earlier rescue, so its `uid` means nothing."""
        return self.session.id in self.log.inferred

    def rows(self, table: sa.Table) -> list[dict[str, Any]]:
        return self.log.by_session(table).get(self.session.id, [])


#: The copies of each session, by its number in the joined log. That log's own comes first.
Sessions = Mapping[int, Sequence[Copy]]
#: For each log, the joined log's number for each of its channels, or of its sessions.
Numbers = Mapping[Source, Mapping[int, int]]


def match_sessions(own: Source, sources: Sequence[Source]) -> Sessions:
    """Return the copies of each session, by its number in the log `own`.

    A new session keeps the number that it had, unless that is not above all those in use.
    """
    found = {number: [Copy(own, session)] for number, session in own.sessions.items()}
    numbers = {uid: number for number, uid in own.uids.items()}
    last = max(found, default=0)
    for source in sources:
        shared = {numbers.get(uid) for uid in source.uids.values()}
        others = {number: found[number] for number in found.keys() - shared}
        inferred = {number: copies for number, copies in others.items() if copies[0].is_inferred}
        for session in source.sessions.values():
            copy, uid = Copy(source, session), source.uids[session.id]
            if (number := numbers.get(uid)) is None:
                possible = others if copy.is_inferred else inferred
                number = next((n for n, rest in possible.items() if _alike(copy, rest)), None)
            if number is None:
                number = last = max(session.id, last + 1)
            others.pop(number, None)
            inferred.pop(number, None)
            numbers[uid] = number
            found.setdefault(number, []).append(copy)
    return found


def _alike(copy: Copy, others: Sequence[Copy]) -> bool:
    """Without a `uid`, a session is known by its times, and by its number or its samples."""
    ours = copy.session
    for log, theirs in others:
        start, end = max(ours.started, theirs.started), min(ours.ended, theirs.ended)
        if start >= end:
            continue
        if ours.id == theirs.id or _share_samples(copy, Copy(log, theirs), start, end):
            return True
    return False


def _share_samples(one: Copy, other: Copy, start: int, end: int) -> bool:
    for since in range(start, end, TEN_MINUTES):
        ours, theirs = (
            read_samples(
                log.connection, session.id, since, since + TEN_MINUTES, None, lambda _: None
            )
            for log, session in (one, other)
        )
        if ours and theirs:
            return any(
                np.isin(a.time + 1j * a.value, b.time + 1j * b.value).mean() > 0.5
                for a in ours.values()
                for b in theirs.values()
            )
    # One has only records, which is as much as a rescue can have known of it.
    return one.session.interval != other.session.interval
