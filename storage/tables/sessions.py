"""Sessions, and the true time of what they recorded."""

import json
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from importlib.metadata import version
from itertools import pairwise
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DatabaseError

from ...analysis.rules import Rules
from ...core.times import EARLIEST, MINUTE, SECOND
from ..db.schema import blocks, clock_offsets, samples, sessions
from .journal import content_id

#: An overlap this short is no sign of a wrong clock.
_OVERLAP = 2 * SECOND
#: A computer that restores a saved clock seems to be back within this time of any power cut.
_BOOT_TIME = 5 * MINUTE
#: So many such sessions are no coincidence.
_MANY = 5
#: With a number, the `source` of records that a rescue saved without that session's samples.
RECORDS_OF = "records of session "
#: The `ending` of a session that had not ended in the newest copy of it.
COPIED = "copied"


@dataclass(frozen=True)
class Session:
    """One run of the logger, or one imported file. Its samples lie from `started` up to `ended`.

    Both are recorded times; adding `offset` makes them true times.
    """

    id: int
    started: int
    ended: int
    #: None until it ends in order, so also after a power cut.
    ending: str | None
    simulated: bool
    version: str
    source: str | None
    interval: int | None
    samples_from: int | None
    rebuilt: int
    offset: int
    #: Nothing vouches for its time after a reboot, or it is `behind`.
    time_unsure: bool
    #: It starts before an earlier session ends, and the user has not confirmed its time.
    behind: bool = False
    #: The user has placed it roughly, as by the hour at which the logger wakes each day.
    time_estimated: bool = False
    #: What vouched for its clock: "network", "module", "user" or "nothing". None is not recorded.
    vouched: str | None = None

    @property
    def start(self) -> int:
        return self.started + self.offset

    @property
    def end(self) -> int:
        return self.ended + self.offset


_AS_STORED = [field.name for field in fields(Session) if field.name in sessions.c]

# A logger runs these all day, and building a statement costs more than running it.
_CLOCKS = sa.select(clock_offsets).order_by(clock_offsets.c.id)
_AS_RECORDED = sa.func.coalesce(sessions.c.position, sessions.c.id)
_SESSIONS = sa.select(sessions.c.rebooted, *sessions.c[*_AS_STORED]).order_by(_AS_RECORDED)
_CLOCKS_OF_ONE = _CLOCKS.filter_by(session=sa.bindparam("only"))
_ONE_SESSION = _SESSIONS.filter_by(id=sa.bindparam("only"))
_RULES = (
    "SELECT json_extract(settings, '$.rules') FROM sessions WHERE id = ? AND json_valid(settings)"
)
_LAST_SAMPLE = (
    sa.select(samples.c.time)
    .where(samples.c.session == sa.bindparam("session"), samples.c.time >= sa.bindparam("started"))
    .order_by(samples.c.time.desc())
    .limit(1)
)


def read_sessions(connection: sa.Connection, only: int | set[int] | None = None) -> list[Session]:
    """Return the sessions by number. One read with `only` may not know that it is unsure."""
    clocks, query = (_CLOCKS, _SESSIONS) if only is None else (_CLOCKS_OF_ONE, _ONE_SESSION)
    if isinstance(only, set):
        clocks = _CLOCKS.where(clock_offsets.c.session.in_(only))
        query = _SESSIONS.where(sessions.c.id.in_(only))
    offsets = connection.execute(clocks, {"only": only}).all()
    newest = {row.session: (row.offset_ms, row.origin) for row in offsets}
    found = []
    reached = {False: EARLIEST, True: EARLIEST}
    for rebooted, *stored in connection.execute(query, {"only": only}).all():
        row: dict[str, Any] = dict(zip(_AS_STORED, stored, strict=True))
        offset, origin = newest.get(row["id"], (0, "step"))
        if row["ended"] is None:
            row["ended"] = _end_of_samples(connection, row["id"], row["started"])
        behind = False
        if row["source"] is None and row["interval"] is None:
            behind = row["started"] + offset < reached[row["simulated"]] - _OVERLAP
            reached[row["simulated"]] = max(reached[row["simulated"]], row["ended"] + offset)
        if origin != "step":
            behind, row["vouched"] = False, "user"
        unsure = behind or (bool(rebooted) and row["vouched"] == "nothing")
        row |= {"time_unsure": unsure, "behind": behind, "time_estimated": origin == "estimate"}
        found.append(Session(**row, offset=offset))
    steps = {row.session: row.offset_ms for row in offsets if row.origin == "step"}
    found = sorted(mark_hidden_reboots(found, steps), key=lambda session: session.id)
    origins = {f"{RECORDS_OF}{session.id}": session for session in found}
    return [
        replace(session, time_unsure=own.time_unsure, time_estimated=own.time_estimated)
        if (own := origins.get(session.source or "")) and session.vouched is None
        else session
        for session in found
    ]


def read_rules(connection: sa.Connection, session: int, *, strict: bool) -> Rules:
    """Return the rules of a session's records. Unless `strict`, damage gives the first."""
    try:
        stored = connection.exec_driver_sql(_RULES, (session,)).scalar()
        return Rules.from_json(json.loads(stored or "null"))
    except (ValueError, DatabaseError):
        if strict:
            raise
        return Rules()


def mark_hidden_reboots(every: Sequence[Session], steps: Mapping[int, int]) -> list[Session]:
    """Mark the sessions that seem to run on a saved clock, for logs that have no record of it.

    The sign is many interrupted sessions that each begin just after the last one ended. It is read
    from the system's own clock, so that correcting some of them does not clear the others.
    """
    suspect, power_cuts = set(), 0
    logged = [session for session in every if session.source is None and not session.interval]
    for before, session in pairwise(logged):
        pause = session.started - before.ended - steps.get(before.id, 0)
        if pause > _BOOT_TIME or steps.get(session.id) or session.vouched not in (None, "user"):
            continue
        if before.ending == "interrupted" or before.id in suspect:
            suspect.add(session.id)
            power_cuts += before.ending == "interrupted"
    return [
        replace(session, time_unsure=True)
        if power_cuts >= _MANY and session.id in suspect and session.vouched is None
        else session
        for session in every
    ]


def _end_of_samples(connection: sa.Connection, session: int, started: int) -> int:
    """Return the time just after the last sample of a session that has no stored end."""
    last = connection.scalar(_LAST_SAMPLE, {"session": session, "started": started})
    if last is None:
        last = connection.scalar(sa.select(sa.func.max(blocks.c.last)).filter_by(session=session))
    return started if last is None else last + 1


def campaign(every: Sequence[Session]) -> list[Session]:
    """Return the sessions that count: the real ones, or the simulated where no real data exist."""
    real = [session for session in every if not session.simulated]
    return real if any(session.ended > session.started for session in real) else list(every)


def add_session(connection: sa.Connection, started: int, **columns: Any) -> int:
    row = {"started": started, "version": version("gustflow"), "rebuilt": 0} | columns
    row.setdefault("uid", uuid.uuid4().hex)
    return connection.execute(sessions.insert().values(row)).lastrowid


def uids_from_content(connection: sa.Connection) -> dict[int, str]:
    """Return ids for sessions from before format 3, on which all copies of their log agree."""
    known = sessions.c
    uids: dict[int, str] = {}
    # A computer that restores a saved clock can start two sessions at one recorded time.
    alike: Counter[str] = Counter()
    for number, started, source, simulated, interval in connection.execute(
        sa.select(known.id, known.started, known.source, known.simulated, known.interval).order_by(
            known.id
        )
    ):
        if source and (origin := source.removeprefix(RECORDS_OF)) != source and origin.isdecimal():
            # Another copy may give that session another number.
            source = f"{RECORDS_OF}{uids.get(int(origin), origin)}"
        content = content_id("session", started, source, simulated, interval)
        alike[content] += 1
        uids[number] = content_id(content, alike[content])
    return uids


def update_session(connection: sa.Connection, session: int, **columns: Any) -> None:
    connection.execute(sessions.update().filter_by(id=session).values(columns))
