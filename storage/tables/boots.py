"""What vouches for a session's clock, and what follows for the others of the same boot.

A computer's steady timer counts from its boot. So all sessions of one boot agree on when that was,
once their times are true, and whatever gives one of them its true time gives it to them all.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa

from ...core.times import SECOND
from ..db.schema import clock_offsets, sessions
from .clocks import STEP, Clock, by_boot, is_vouched, put_offsets, read_clocks
from .records import records_shift
from .sessions import RECORDS_OF, read_sessions, update_session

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
    #: Whether its clock needs vouching for, as after a reboot or at the start of a real log.
    rebooted: bool = False
    #: How far the system's date has stepped ahead of recorded time.
    stepped: int = 0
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
    steps = sa.select(clock_offsets.c.offset_ms).filter_by(session=row.id, origin=STEP)
    stepped = connection.scalar(steps.order_by(clock_offsets.c.id.desc()).limit(1)) or 0
    record = ClockRecord(
        boot=row.boot,
        booted=row.booted,
        vouched=row.vouched,
        rebooted=bool(row.rebooted),
        stepped=stepped,
        started=row.started,
    )
    if row.boot:
        return record
    # Format 1 and a rescue leave no boot. A clock that was doubtful then has not become right.
    session = next(session for session in read_sessions(connection) if session.id == row.id)
    corrected = session.offset != stepped and (simulated or not row.simulated)
    doubtful = session.time_unsure or session.time_estimated or corrected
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
    return replace(now, vouched=before.vouched) if now.vouched == "nothing" else now


def put_clock(connection: sa.Connection, session: int, clock: ClockRecord) -> None:
    """Store the record of a session that has just begun."""
    known = {"boot": clock.boot, "booted": clock.booted, "rebooted": clock.rebooted}
    update_session(connection, session, vouched=clock.vouched, **known)
    if clock.stepped:
        row = {"session": session, "offset_ms": clock.stepped, "origin": STEP}
        connection.execute(clock_offsets.insert().values(row))
    share_true_time(connection, session)


def vouch(connection: sa.Connection, session: int, source: str) -> None:
    update_session(connection, session, vouched=source)
    share_true_time(connection, session)


def set_step(connection: sa.Connection, number: int, offset: int) -> None:
    """Store the offset that the logger measured. One that the user gave stays in force."""
    _set_steps(connection, read_clocks(connection), {number: offset})


def share_true_time(connection: sa.Connection, number: int) -> list[int]:
    """Pass the time of a clock that is vouched for on to the other sessions of its boot.

    Return the numbers of those that take it. A time that the user gave spreads by the journal.
    """
    if connection.scalar(sa.select(sessions.c.vouched).filter_by(id=number)) in (None, "nothing"):
        return []
    clocks = read_clocks(connection)
    known = next(clock for clock in clocks if clock.session.id == number)
    steps = {}
    for clock in by_boot(clocks).get(known.boot or "", ()):
        session, step = clock.session, known.booted + known.step - clock.booted
        if is_vouched(clock) or (known.session.simulated and not session.simulated):
            continue
        # Nothing doubts the clock in a log's first boot, until it turns out to be wrong.
        wrong = abs(step - clock.step) > most_drift(abs(known.session.started - known.booted))
        if wrong or session.time_unsure or session.time_estimated:
            steps[session.id] = step
            update_session(connection, session.id, vouched=known.vouched)
    _set_steps(connection, clocks, steps)
    return list(steps)


def _set_steps(
    connection: sa.Connection, clocks: Sequence[Clock], steps: Mapping[int, int]
) -> None:
    rescued = defaultdict(list)
    for clock in clocks:
        rescued[clock.session.source].append(clock)
    for clock in clocks:
        if (step := steps.get(clock.session.id, clock.step)) != clock.step:
            put_offsets(connection, clock, step, clock.given)
            shift = records_shift(clock.session, clock.step, step)
            for apart in rescued[f"{RECORDS_OF}{clock.session.id}"]:
                put_offsets(connection, apart, apart.step + shift, apart.given)
