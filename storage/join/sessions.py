"""Joining what the copies of a session say of it: its ends, its clock and its channels."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from ...core.spans import without
from ..db import schema
from ..tables.boots import set_step
from ..tables.missing import put_missing
from ..tables.sessions import COPIED, RECORDS_OF, update_session
from .copies import Copy
from .records import pin_originals
from .sources import Source

_DESCRIPTION = ("station_text", "settings", "boot", "booted", "rebooted", "vouched")


def join_sessions(
    own: Source,
    sessions: Mapping[int, Sequence[Copy]],
    channels: Mapping[Source, Mapping[int, int]],
    simulated: Collection[int],
) -> None:
    """Describe each session as its copies do together, and note what none of them holds."""
    connection = own.connection
    origins: dict[Source, dict[str, str]] = defaultdict(dict)
    for number, copies in sessions.items():
        for log, session in copies:
            origins[log][f"{RECORDS_OF}{session.id}"] = f"{RECORDS_OF}{number}"
    for number, copies in sessions.items():
        if copies[-1].log is own:
            continue
        row, known = _joined_row(copies), copies[0] if copies[0].log is own else None
        row["simulated"] |= number in simulated
        if known is None:
            row["source"] = origins[copies[0].log].get(row["source"], row["source"])
            row |= {"id": number, "rebuilt": 0, "position": None}
            connection.execute(schema.sessions.insert(), row)
        else:
            (old,) = known.rows(schema.sessions)
            if (old["ending"], row["ending"], row["ended"]) == (None, COPIED, known.session.ended):
                # As far as any copy knows, it was cut off here.
                row["ending"] = "interrupted"
            fixed = ("id", "rebuilt", "position", *(() if known.is_inferred else ("source", "uid")))
            if changes := {n: v for n, v in row.items() if n not in fixed and v != old[n]}:
                if changes.keys() & {"samples_from", "interval"}:
                    pin_originals(connection, known.session)
                update_session(connection, number, **changes)
        whole = [(row["started"], row["ended"])]
        missing = without(whole, [span for copy in copies for span in copy.held])
        if missing or (known and known.held != whole):
            put_missing(connection, number, missing)
        _join_steps(connection, number, copies, known)
        _join_rates_and_health(connection, number, copies, known, channels)


def _joined_row(copies: Sequence[Copy]) -> dict[str, Any]:
    described = [copy for copy in copies if not copy.is_inferred] or copies
    # The fullest comes last: one with samples, the longest, and then one that saw the end.
    described = sorted(described, key=_fullness)
    fullest = described[-1]
    row = fullest.rows(schema.sessions)[0] | {"uid": fullest.log.uids[fullest.session.id]}
    for copy in reversed(described):
        stored = copy.rows(schema.sessions)[0]
        row |= {name: stored[name] for name in _DESCRIPTION if row[name] is None}
        # A later session of the same boot may have vouched for it since.
        if row["vouched"] == "nothing" and stored["vouched"]:
            row["vouched"] = stored["vouched"]
    row["started"] = min(copy.session.started for copy in described)
    ends = described if row["ending"] not in (None, COPIED, "interrupted") else copies
    row["ended"] = max(copy.session.ended for copy in ends)
    if row["ending"] is None or (row["ended"] > fullest.session.ended):
        row["ending"] = COPIED
    row["samples_from"] = _samples_from(copies, row["started"])
    return row


def _fullness(copy: Copy) -> tuple[bool, bool, int, bool]:
    session = copy.session
    in_order = session.ending not in (None, COPIED, "interrupted")
    return not session.interval, in_order, session.ended, session.ending == "interrupted"


def _samples_from(copies: Sequence[Copy], started: int) -> int | None:
    """Return where the earliest samples of any copy begin, if retention has been at work."""
    holding = [copy for copy in copies if copy.held and not copy.session.interval]
    if all(copy.session.samples_from is None for copy in holding):
        return None
    first = min(max(c.held[0][0], c.session.samples_from or started) for c in holding)
    return first if first > started else None


def _join_steps(
    connection: sa.Connection, number: int, copies: Sequence[Copy], known: Copy | None
) -> None:
    """Take the logger's own steps of the clock from the copy that has seen most of them."""

    def steps(copy: Copy) -> list[int]:
        found = [0]
        for row in copy.rows(schema.clock_offsets):
            if row["origin"] == "step" and row["offset_ms"] != found[-1]:
                found.append(row["offset_ms"])
        return found[1:]

    sound = [copy for copy in copies if "clock_offsets" not in copy.log.salvage.damaged]
    newest = max(map(steps, [*sound, *copies]), key=len)
    if known:
        for offset in newest[len(steps(known)) :]:
            set_step(connection, number, offset)
    elif newest:
        rows = [{"session": number, "offset_ms": offset, "origin": "step"} for offset in newest]
        connection.execute(schema.clock_offsets.insert(), rows)


def _join_rates_and_health(
    connection: sa.Connection,
    number: int,
    copies: Sequence[Copy],
    known: Copy | None,
    channels: Mapping[Source, Mapping[int, int]],
) -> None:
    listed = {row["channel"] for row in known.rows(schema.session_channels)} if known else set()
    for copy in sorted(copies, key=lambda copy: bool(copy.log.salvage.damaged)):
        for row in copy.rows(schema.session_channels) if copy is not known else ():
            if (channel := channels[copy.log].get(row["channel"])) and channel not in listed:
                listed.add(channel)
                rate = row | {"session": number, "channel": channel}
                connection.execute(schema.session_channels.insert(), rate)
    reports = [(row, copy) for copy in copies for row in copy.rows(schema.health)]
    if reports:
        report, copy = max(reports, key=lambda pair: pair[0]["time"])
        if copy is not known:
            insert = schema.health.insert().prefix_with("OR REPLACE")
            connection.execute(insert, report | {"session": number})
