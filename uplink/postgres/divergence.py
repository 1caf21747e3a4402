"""Logs that do not continue what the server holds: older copies, restored backups and clones.

The server may have the only copy of what such a log lacks, so none of that is ever removed.
"""

from enum import Enum, auto
from itertools import count

import sqlalchemy as sa

from ...core.times import LATEST
from ...storage.tables.record_rows import ceil_period
from ...storage.tables.sessions import Session
from .remote_state import IN_SPAN, OWN_SAMPLES, RemoteSession, RemoteState
from .rows import storable
from .snapshot import Snapshot, event_digest, recorded_events

#: Sessions that a log has lost are numbered from here, out of the way of its new ones.
FIRST_LOST = 1_000_001

_COPY_SESSION = """
INSERT INTO sessions SELECT (jsonb_populate_record(old, jsonb_build_object(
    'session', %s::integer, 'former_session', session, 'counted', NOT simulated
))).* FROM sessions AS old WHERE station = %s AND session = %s
"""
_EVENTS = """
SELECT number, gustflow_ms(time) - coalesce(clock_offset_ms, 0), kind, e.source, text
FROM events AS e LEFT JOIN sessions USING (station, session)
WHERE station = %s AND number > 0 ORDER BY number
"""


class Divergence(Enum):
    #: The log holds all that it had sent.
    CONTINUES = auto()
    #: It holds nothing that the server lacks.
    OLDER = auto()
    #: It lacks some, and was logged to again after the server's newest data.
    RESTORED = auto()
    #: It lacks some, and may be another station's that began as a copy.
    UNCLEAR = auto()
    #: A rescue has made it since the last sync, and may have renumbered its sessions.
    RESCUED = auto()


def find_divergence(remote: RemoteState, log: sa.Connection, snapshot: Snapshot) -> Divergence:
    current = remote.current
    last = recorded_events(log, remote.last_event - 1, remote.last_event)
    if (
        all(_covers(snapshot.sessions.get(n), stored) for n, stored in current.items())
        and snapshot.revision >= remote.revision
        and next(map(event_digest, last), None) == remote.event_digest
    ):
        return Divergence.CONTINUES
    if snapshot.rescue_event and snapshot.rescue_event > _shared_events(remote, log, snapshot):
        return Divergence.RESCUED
    unsent = [
        session
        for number, session in snapshot.sessions.items()
        if not _is_same(session, stored := current.get(number))
        or (stored and session.ended > stored.session.ended)
    ]
    if not unsent and _shared_events(remote, log, snapshot) == snapshot.last_event:
        return Divergence.OLDER
    logged = [session.start for session in unsent if session.source is None]
    reached = [stored.session.end for stored in current.values() if stored.session.source is None]
    follows_on = logged and min(logged) >= max(reached, default=min(logged))
    if follows_on and storable(snapshot.site.name) == remote.name:
        return Divergence.UNCLEAR if _found_again(remote, snapshot) else Divergence.RESTORED
    return Divergence.UNCLEAR


def renumber_lost_sessions(remote: RemoteState, log: sa.Connection, snapshot: Snapshot) -> None:
    """Give what the log has lost numbers of its own, so that the log continues the rest."""
    connection, station = remote.connection, remote.station
    uncount_found_sessions(remote, snapshot)
    shared = _shared_events(remote, log, snapshot)
    connection.execute(
        "UPDATE events SET number = number - %(last)s - 1 + "
        "(SELECT least(min(number), 0) FROM events WHERE station = %(station)s) "
        "WHERE station = %(station)s AND number > %(shared)s",
        {"station": station, "last": remote.last_event, "shared": shared},
    )
    numbers = count(max([FIRST_LOST - 1, *remote.sessions]) + 1)
    for number, stored in remote.current.items():
        if not _covers(session := snapshot.sessions.get(number), stored):
            replaced = _was_rescued(snapshot, stored)
            kept = session if _is_same(session, stored) and not replaced else None
            _split(remote, stored, aside := next(numbers), kept.ended if kept else None)
            if replaced:
                _uncount(remote, [aside])
    # No revision can be trusted any more, so every record is sent again.
    connection.execute(
        "UPDATE sessions SET rebuilt = -1 WHERE station = %s AND former_session IS NULL", [station]
    )
    last = next(map(event_digest, recorded_events(log, shared - 1, shared)), None)
    remote.save(last_event=shared, event_digest=last)
    remote.save(revision=0, log_digest=None, pending=[], provisional=[])


def uncount_found_sessions(remote: RemoteState, snapshot: Snapshot) -> None:
    """Stop counting sessions that were taken for lost, but that this log has and will send."""
    _uncount(remote, _found_again(remote, snapshot))


def _uncount(remote: RemoteState, numbers: list[int]) -> None:
    remote.connection.execute(
        "UPDATE sessions SET counted = false WHERE station = %s AND session = ANY(%s)",
        [remote.station, numbers],
    )


def _split(remote: RemoteState, stored: RemoteSession, number: int, kept_until: int | None) -> None:
    """Move a session, or all of it from the recorded time `kept_until`, to a new number."""
    connection, old = remote.connection, stored.session
    own, key = remote.own(old.id), [remote.station, old.id]
    cut = -LATEST if kept_until is None else kept_until + old.offset
    connection.execute(_COPY_SESSION, [number, *key])
    connection.execute(
        f"UPDATE records SET session = %s WHERE {IN_SPAN}", [number, *own, ceil_period(cut), LATEST]
    )
    connection.execute(
        f"UPDATE samples SET session = %s WHERE {OWN_SAMPLES} AND time >= gustflow_time(%s)",
        [number, *own, cut],
    )
    connection.execute(
        "UPDATE events SET session = %s WHERE station = %s AND session = %s AND number < 0",
        [number, *key],
    )
    if kept_until is None:
        connection.execute("DELETE FROM sessions WHERE station = %s AND session = %s", key)
    else:
        sent = stored.samples_until and min(stored.samples_until, kept_until)
        connection.execute(
            "UPDATE sessions SET ended = gustflow_time(%s), samples_until_ms = %s "
            "WHERE station = %s AND session = %s",
            [cut, sent, *key],
        )


def _is_same(session: Session | None, stored: RemoteSession | None) -> bool:
    if session is None or stored is None:
        return False
    return (session.started, storable(session.source)) == (
        stored.session.started,
        stored.session.source,
    )


def _covers(session: Session | None, stored: RemoteSession) -> bool:
    return (
        session is not None and _is_same(session, stored) and session.ended >= stored.session.ended
    )


def _found_again(remote: RemoteState, snapshot: Snapshot) -> list[int]:
    return [
        number
        for number, stored in remote.sessions.items()
        if stored.former
        and (
            _covers(snapshot.sessions.get(stored.former), stored) or _was_rescued(snapshot, stored)
        )
    ]


def _was_rescued(snapshot: Snapshot, stored: RemoteSession) -> bool:
    """Tell whether a rescued log has most of a session, whose number and ends may have changed."""
    old = stored.session
    return bool(snapshot.rescue_event) and any(
        2 * (min(new.ended, old.ended) - max(new.started, old.started)) >= old.ended - old.started
        for new in snapshot.sessions.values()
        if (storable(new.source), new.simulated) == (old.source, old.simulated)
    )


def _shared_events(remote: RemoteState, log: sa.Connection, snapshot: Snapshot) -> int:
    """Return the number of the last event up to which the log and the server agree."""
    shared, theirs = 0, remote.connection.execute(_EVENTS, [remote.station])
    for own, row in zip(recorded_events(log, 0, snapshot.last_event), theirs, strict=False):
        if storable([own.id, own.time, own.kind, own.source, own.text]) != list(row):
            break
        shared = row[0]
    return shared
