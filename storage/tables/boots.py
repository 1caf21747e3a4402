"""What vouches for a session's clock, and what follows for the others of the same boot.

A computer's steady timer counts from its boot. So all sessions of one boot agree on when that was,
once their times are true, and whatever gives one of them its true time gives it to them all.
"""

from dataclasses import dataclass, replace

import sqlalchemy as sa

from ...core.times import SECOND
from ..db.schema import clock_offsets, sessions
from .corrections import offset_origin, set_offset
from .sessions import read_sessions, update_session

#: How far a free-running crystal may drift. A step that small corrects drift, not a wrong start.
_SLACK, _DRIFT = 2 * SECOND, 50e-6


def most_drift(span: int) -> float:
    return _SLACK + _DRIFT * span


@dataclass(frozen=True)
class ClockRecord:
    """What is known of a session's clock."""

    #: The system's name for this boot, if it has one, and the recorded time of the boot.
    boot: str | None = None
    booted: int | None = None
    #: "network", "module", "user" or "nothing". Format 1 has None.
    vouched: str | None = "nothing"
    #: Whether the computer has been off since the log began, so that its clock needs vouching for.
    rebooted: bool = False
    #: How far the system's date has stepped ahead of recorded time.
    stepped: int = 0
    #: The offset that the user gave, with its origin: "user" or "estimate".
    given: tuple[int, str] | None = None
    started: int = 0
    #: Needed only where the boot is not known.
    ended: int = 0


def last_clock(connection: sa.Connection, simulated: bool = False) -> ClockRecord | None:
    """Return the record from which a new session, real or `simulated`, follows on.

    It is the newest, except that a time which was given to a rehearsal never reaches real data.
    """
    known = sessions.c["id", "boot", "booted", "vouched", "rebooted", "started", "simulated"]
    query = sa.select(*known).where(sessions.c.source.is_(None)).order_by(sessions.c.id.desc())
    if (row := connection.execute(query.limit(1)).first()) is None:
        return None
    if not simulated and row.boot:
        real = query.filter_by(boot=row.boot, simulated=False)
        row = connection.execute(real.limit(1)).first() or row
    own = sa.select(clock_offsets.c.offset_ms, clock_offsets.c.origin).filter_by(session=row.id)
    stepped, given = 0, None
    for offset, origin in connection.execute(own.order_by(clock_offsets.c.id)):
        stepped, given = (offset, None) if origin == "step" else (stepped, (offset, origin))
    given = given if simulated or not row.simulated else None
    record = ClockRecord(
        boot=row.boot,
        booted=row.booted,
        vouched=row.vouched,
        rebooted=bool(row.rebooted),
        stepped=stepped,
        given=given,
        started=row.started,
    )
    if row.boot:
        return record
    # Format 1 and a rescue leave no boot. A clock that was doubtful then has not become right.
    session = next(session for session in read_sessions(connection) if session.id == row.id)
    doubtful = session.time_unsure or session.time_estimated or bool(given and given[0] != stepped)
    return replace(record, rebooted=doubtful, ended=session.ended)


def follow_on(now: ClockRecord, before: ClockRecord | None) -> ClockRecord:
    """Complete a new session's record from that of the session before it."""
    if before is None or now.boot is None or now.booted is None:
        return now
    booted = now.booted
    if before.boot is None or before.booted is None:
        same_boot = booted - before.stepped <= before.started and (
            before.ended <= now.started - before.stepped + _SLACK
        )
        return replace(now, rebooted=before.rebooted or not same_boot)
    if before.boot != now.boot:
        return replace(now, rebooted=True)
    now = replace(now, rebooted=before.rebooted)
    if now.vouched == "network":
        return now
    moved = booted + now.stepped - before.booted - before.stepped
    if abs(moved) > most_drift(now.started - booted):
        # Somebody set the clock between the two sessions.
        return replace(now, vouched="user") if now.vouched == "nothing" else now
    if now.vouched != "nothing":
        return now
    given = before.given and (before.given[0] + before.booted - booted, before.given[1])
    return replace(now, vouched=before.vouched, given=given)


def put_clock(connection: sa.Connection, session: int, clock: ClockRecord) -> None:
    """Store the record of a session that has just begun."""
    known = {"boot": clock.boot, "booted": clock.booted, "rebooted": clock.rebooted}
    update_session(connection, session, vouched=clock.vouched, **known)
    stepped = (clock.stepped, "step") if clock.stepped else None
    for offset, origin in filter(None, [stepped, clock.given]):
        row = {"session": session, "offset_ms": offset, "origin": origin}
        connection.execute(clock_offsets.insert().values(row))
    share_true_time(connection, session)


def vouch(connection: sa.Connection, session: int, source: str) -> None:
    update_session(connection, session, vouched=source)
    share_true_time(connection, session)


def share_true_time(connection: sa.Connection, number: int) -> list[int]:
    """Pass a session's true time on to those of its boot that lack one. Return their numbers."""
    (known,) = read_sessions(connection, number)
    boot = sa.select(sessions.c.boot).filter_by(id=number).scalar_subquery()
    same_boot = sa.select(sessions.c.id, sessions.c.booted).filter_by(boot=boot)
    if known.simulated:
        same_boot = same_boot.filter_by(simulated=True)
    booted: dict[int, int] = {row.id: row.booted for row in connection.execute(same_boot)}
    if known.vouched in (None, "nothing") or known.time_estimated or len(booted) < 2:
        return []
    origin = offset_origin(connection, number)
    corrected = []
    for session in read_sessions(connection):
        if session.id in booted and (session.time_unsure or session.time_estimated):
            if session.id == number or (session.time_unsure and session.vouched != "nothing"):
                continue
            offset = booted[number] + known.offset - booted[session.id]
            set_offset(connection, session, offset, origin)
            if origin == "step":
                update_session(connection, session.id, vouched=known.vouched)
            corrected.append(session.id)
    return corrected
