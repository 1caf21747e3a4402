"""Sessions' clock offsets: the steps that the logger measured, and the times that a user gave.

A step is a row of `clock_offsets` with the origin "step". A user's offset comes from the journal,
and is the session's last row for as long as it is in force.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..db.schema import clock_offsets, sessions
from .journal import Entry
from .records import move_records
from .sessions import Session, read_sessions, uids_from_content

CLOCK, CLOCK_UNDO = "clock", "clock_undo"
STEP, USER, ESTIMATE = "step", "user", "estimate"
#: What can vouch for a system's clock.
_VOUCHERS = ("network", "module", "user")


class Given(NamedTuple):
    """An offset that a user gave, exactly or as an estimate."""

    offset: int
    origin: str


@dataclass(frozen=True)
class Clock:
    """A session, with what is stored of its clock."""

    session: Session
    uid: str
    boot: str | None
    booted: int
    #: What vouched for the system's clock, whatever a user has said since.
    vouched: str | None
    step: int
    given: Given | None


def read_clocks(connection: sa.Connection) -> list[Clock]:
    steps: dict[int, int] = {}
    given: dict[int, Given | None] = {}
    for row in connection.execute(sa.select(clock_offsets).order_by(clock_offsets.c.id)):
        given[row.session] = None if row.origin == STEP else Given(row.offset_ms, row.origin)
        if row.origin == STEP:
            steps[row.session] = row.offset_ms
    stored = sa.select(*sessions.c["id", "uid", "boot", "booted", "vouched"])
    rows = {row.id: row for row in connection.execute(stored)}
    old_uids = {} if all(row.uid for row in rows.values()) else uids_from_content(connection)
    return [
        Clock(
            session=session,
            uid=(row := rows[session.id]).uid or old_uids[session.id],
            boot=None if row.booted is None else row.boot,
            booted=row.booted or 0,
            vouched=row.vouched,
            step=steps.get(session.id, 0),
            given=given.get(session.id),
        )
        for session in read_sessions(connection)
    ]


def is_stepped(connection: sa.Connection, number: int) -> bool:
    """Tell whether a session has an offset in force that the logger found."""
    own = sa.select(clock_offsets).filter_by(session=number).order_by(clock_offsets.c.id.desc())
    newest = connection.execute(own.limit(1)).first()
    return newest is not None and newest.origin == STEP and newest.offset_ms != 0


def by_boot(clocks: Sequence[Clock]) -> dict[str, list[Clock]]:
    boots = defaultdict(list)
    for clock in clocks:
        if clock.boot:
            boots[clock.boot].append(clock)
    return dict(boots)


def boot_time(clock: Clock, offset: int, except_for: Collection[Clock]) -> dict[str, Any]:
    """Return what a session's true time says of its boot, as a clock entry's `boots` holds it."""
    return {
        "booted": clock.booted + offset,
        "simulated": clock.session.simulated,
        "vouched": clock.vouched,
        "except": sorted(other.uid for other in except_for),
    }


def withdrawn(standing: Sequence[Entry]) -> set[tuple[str, str]]:
    """Return the clock entries that are undone for single sessions, each with the session's uid."""
    return {
        (entry_id, uid)
        for entry in standing
        if entry.kind == CLOCK_UNDO
        for uid, entry_id in entry.data["sessions"].items()
    }


def given_offsets(
    standing: Sequence[Entry], clocks: Sequence[Clock]
) -> dict[str, tuple[Given, Entry]]:
    """Return the user's offset in force for each session's uid, and the entry that gave it.

    An entry names sessions, and may also give the true time of their boot. That reaches the boot's
    other sessions, later ones too, unless they have been given an exact time of their own.
    """
    known, boots, skipped = {c.uid: c for c in clocks}, by_boot(clocks), withdrawn(standing)
    found: dict[str, tuple[Given, Entry]] = {}
    exact: set[str] = set()
    for entry in standing:
        if entry.kind != CLOCK:
            continue
        origin = entry.data["origin"]
        for name, boot in entry.data["boots"].items():
            left_alone = set(boot["except"])
            for clock in boots.get(name, ()):
                own_time = clock.uid in exact or clock.uid in left_alone
                if _follows(clock, boot) and not own_time and (entry.id, clock.uid) not in skipped:
                    found[clock.uid] = Given(boot["booted"] - clock.booted, origin), entry
        overruled = set(entry.data.get("vouched", ()))
        for uid, offset in entry.data["offsets"].items():
            if uid not in known or (entry.id, uid) in skipped:
                continue
            if origin == USER:
                exact.add(uid)
            elif is_vouched(known[uid]) and uid not in overruled:
                # The logger has found the true time since the estimate was made.
                continue
            found[uid] = Given(offset, origin), entry
    return found


def is_vouched(clock: Clock) -> bool:
    return clock.vouched in _VOUCHERS


def _follows(clock: Clock, boot: Mapping[str, Any]) -> bool:
    """A time that was given to a rehearsal never reaches real data."""
    same_clock = clock.vouched == "nothing" or clock.vouched == boot["vouched"] == "user"
    return same_clock and (clock.session.simulated or not boot["simulated"])


def put_offsets(connection: sa.Connection, clock: Clock, step: int, given: Given | None) -> None:
    """Store a session's offsets, and move its records if that changes their true times."""
    session = clock.session
    own = clock_offsets.c.session == session.id
    if clock.given:
        connection.execute(clock_offsets.delete().where(own, clock_offsets.c.origin != STEP))
    for row in filter(None, [(step, STEP) if step != clock.step else None, given]):
        new = {"session": session.id, "offset_ms": row[0], "origin": row[1]}
        connection.execute(clock_offsets.insert(), new)
    move_records(connection, session, given.offset if given else step)
