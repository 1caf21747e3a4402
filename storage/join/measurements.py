"""Adding the samples and records of every session, so that none counts twice."""

import time
from collections.abc import Mapping

from ...core.words import counted, listed
from ..tables.events import Event, add_events
from ..tables.sessions import RECORDS_OF, Session, read_sessions
from . import EVENT_SOURCE
from .copies import Numbers, Sessions
from .exports import drop_exported
from .records import RecordCopier, drop_restored
from .result import Joined
from .samples import SampleCopier
from .sources import Progress, Source


def join_measurements(
    own: Source, sessions: Sessions, channels: Numbers, result: Joined, progress: Progress
) -> None:
    connection = own.connection
    every = {session.id: session for session in read_sessions(connection)}
    offered = {
        # Where copies differ in a value, a sound log is believed before a damaged one.
        number: sorted(others, key=lambda copy: bool(copy.log.lost))
        for number, copies in sessions.items()
        if (others := [copy for copy in copies if copy.log is not own and copy.held])
    }
    spans = (c.session.ended - c.held[0][0] for copies in offered.values() for c in copies)
    total, done = sum(spans) or 1, 0

    def advance(span: int) -> None:
        nonlocal done
        progress(min((done := done + span) / total, 1))

    filled, added = {}, {}
    # Imports come last, so that what was logged is kept before an exported copy of it.
    for number in sorted(offered, key=lambda number: every[number].source is not None):
        session = every[number]
        samples, records = SampleCopier(connection, session), RecordCopier(connection, session)
        copies = [(copy, _twins(every, sessions, number, copy.log)) for copy in offered[number]]
        for copy, twins in copies:
            samples.add(copy, channels[copy.log], twins, advance)
        for copy, twins in copies:
            records.add(copy, channels[copy.log], twins)
        result.samples += samples.added
        result.records += records.added
        if records.lost_samples:
            result.lost_samples[number] = records.lost_samples
        if differing := samples.differing + records.differing:
            result.conflicts.append(
                f"The logs differ in {counted(differing, 'value')} of session {number}. "
                "Those that were there first were kept."
            )
        added[number] = samples.added + records.added
        before = own.sessions.get(number)
        if before and samples.earliest is not None and samples.earliest < before.ended:
            filled[number] = samples.earliest
    for session in every.values() if result.samples else ():
        if origin := _origin(every, session):
            drop_restored(connection, session, origin)
    _drop_exports(own, every, added, result)
    if filled:
        noun = "sessions" if len(filled) > 1 else "session"
        text = f"Earlier samples were added to {noun} {listed(map(str, filled))}."
        now = round(time.time() * 1000)
        add_events(connection, [Event(now, "storage", EVENT_SOURCE, text, {"filled": filled})])


def _twins(
    every: Mapping[int, Session], sessions: Sessions, number: int, log: Source
) -> list[Session]:
    """Return the sessions that an import would have been checked against, had its log had them."""
    session = every[number]
    if session.source is None:
        return []
    if origin := _origin(every, session):
        return [origin]
    return [
        other
        for other in every.values()
        if other.start < session.end and other.end > session.start
        if other.simulated == session.simulated
        if all(copy.log is not log for copy in sessions[other.id])
    ]


def _drop_exports(
    own: Source, every: Mapping[int, Session], added: Mapping[int, int], result: Joined
) -> None:
    """Compare imports with the logged sessions of their time, where either has been added to."""
    for imported in every.values():
        if imported.source is None or RECORDS_OF in imported.source:
            continue
        logged = [
            other
            for other in every.values()
            if other.source is None and other.simulated == imported.simulated
            if other.start < imported.end and other.end > imported.start
        ]
        if not any(added.get(session.id) for session in (imported, *logged)):
            continue
        dropped, kept = drop_exported(own.connection, imported, logged)
        # What came only to be taken out again is no news.
        new = min(dropped, added.get(imported.id, 0))
        result.records -= new if imported.interval else 0
        result.samples -= 0 if imported.interval else new
        named = f"Session {imported.id}, imported from {imported.source},"
        if dropped > new:
            result.conflicts.append(
                f"{named} had {counted(dropped - new, 'value')} whose logged originals have now "
                "taken their place."
            )
        if kept:
            result.conflicts.append(
                f"{named} has {counted(kept, 'value')} for the same channels and times as logged "
                "data, and they may be from another source. Both are kept and counted. If a clock "
                "was wrong, correct it with `gustflow clock`."
            )


def _origin(every: Mapping[int, Session], session: Session) -> Session | None:
    """Return the session whose records a rescue before format 3 has put in this one."""
    number = (session.source or "").partition(RECORDS_OF)[2]
    return every.get(int(number)) if number.isdecimal() else None
