"""Putting the journal's corrections in force.

The tables of calibrations, flags and users' clock offsets are worked out from the journal, because
readers, users' SQL and a sync read them. Each change to them marks the records that it outdates, in
the caller's transaction. None touches a reading, so each can be undone.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any

import sqlalchemy as sa

from ...core.channels import Calibration, Channel
from ...core.times import EARLIEST, LATEST
from ..db import schema
from .channels import CALIBRATION, FILE_CALIBRATIONS, put_channel, read_channels
from .clocks import USER, Clock, Given, given_offsets, put_offsets, read_clocks
from .entry_kinds import describe_calibration
from .flags import flagged_periods
from .journal import Entry, not_undone, read_journal
from .old_corrections import journal_of
from .records import mark_stale
from .run_changes import apply_run_entries
from .sessions import read_sessions

#: A table's rows: the values of the other columns, by those of the primary key.
_Rows = dict[tuple[Any, ...], tuple[Any, ...]]


@dataclass(frozen=True)
class Change:
    """A change to a channel or a session, as its event tells it."""

    source: str
    text: str
    data: dict[str, Any] = field(default_factory=dict)


def apply_journal(connection: sa.Connection) -> None:
    """Put in force what the journal says, writing only what differs.

    While an entry is damaged, nothing is taken out of force, since it may have come from there.
    """
    journal = read_journal(connection)
    clocks = read_clocks(connection)
    moves = [
        (clock, given)
        for clock, given in offset_changes(journal.entries, clocks)
        if given or not journal.damaged
    ]
    for clock, given in moves:
        put_offsets(connection, clock, clock.step, given)
    clocks = read_clocks(connection) if moves else clocks
    outdated = []
    for table, wanted in _wanted_rows(connection, journal.entries, clocks).items():
        stored = _stored_rows(connection, table)
        for key in stored.keys() | wanted.keys():
            if stored.get(key) == wanted.get(key) or (journal.damaged and key not in wanted):
                continue
            row = dict(zip(table.primary_key.columns.keys(), key, strict=True))
            connection.execute(table.delete().filter_by(**row))
            if key in wanted:
                connection.execute(table.insert().values(key + wanted[key]))
            outdated.append((row["channel"], row["since"], row.get("until", LATEST)))
    mark_outdated(connection, outdated)
    if not journal.damaged:
        apply_run_entries(connection, journal.entries)


def journal_differences(connection: sa.Connection) -> list[str]:
    """Return the names of the tables that do not hold what the journal says."""
    entries, clocks = journal_of(connection).entries, read_clocks(connection)
    differing = [
        table.name
        for table, wanted in _wanted_rows(connection, entries, clocks).items()
        if wanted != _stored_rows(connection, table)
    ]
    return differing + [schema.clock_offsets.name] * bool(offset_changes(entries, clocks))


def corrected_channels(
    channels: Mapping[int, Channel], entries: Sequence[Entry], clocks: Sequence[Clock]
) -> dict[int, Channel]:
    """Return the channels with the calibrations and flags that `entries` would put in force."""
    numbers = {channel.name: number for number, channel in channels.items()}
    dated, flagged = defaultdict(dict), defaultdict(list)
    # As in the table, "user" sorts last and so overrules a file's calibration of the same date.
    for (number, since, _), line in sorted(_calibration_rows(not_undone(entries), numbers).items()):
        dated[number][since] = Calibration(since, *line)
    for _, names, periods in flagged_periods(entries, clocks):
        for name in names:
            flagged[name] += periods
    return {
        n: replace(c, calibrations=tuple(dated[n].values()), exclusions=tuple(flagged[c.name]))
        for n, c in channels.items()
    }


def offset_changes(
    entries: Sequence[Entry], clocks: Sequence[Clock]
) -> list[tuple[Clock, Given | None]]:
    """Return the sessions whose user's offset is not the one that `entries` give, with that."""
    wanted = {uid: given for uid, (given, _) in given_offsets(not_undone(entries), clocks).items()}
    return [(c, wanted.get(c.uid)) for c in clocks if wanted.get(c.uid) != c.given]


def _wanted_rows(
    connection: sa.Connection, entries: Sequence[Entry], clocks: Sequence[Clock]
) -> dict[sa.Table, _Rows]:
    named = connection.execute(sa.select(*schema.channels.c["id", "name"]))
    numbers = {row.name: row.id for row in named}
    shared: _Rows = {}
    own: _Rows = {}
    for _, names, periods in flagged_periods(entries, clocks):
        for number in (numbers[name] for name in names if name in numbers):
            for period in periods:
                if period.session is None:
                    shared[number, period.since, period.until] = (period.reason,)
                else:
                    own[number, period.since, period.until, period.session] = (period.reason,)
    return {
        schema.calibrations: _calibration_rows(not_undone(entries), numbers),
        schema.exclusions: shared,
        schema.session_exclusions: own,
    }


def _calibration_rows(standing: Sequence[Entry], numbers: Mapping[str, int]) -> _Rows:
    rows: _Rows = {}
    from_files = {}
    for entry in standing:
        data = entry.data
        if entry.kind == CALIBRATION and data["channel"] in numbers:
            rows[numbers[data["channel"]], data["since"], USER] = data["slope"], data["offset"]
        elif entry.kind == FILE_CALIBRATIONS and data["channel"] in numbers:
            from_files[numbers[data["channel"]], data["origin"]] = data["calibrations"]
    for (number, origin), dated in from_files.items():
        rows |= {(number, since, origin): (slope, offset) for since, slope, offset in dated}
    return rows


def _stored_rows(connection: sa.Connection, table: sa.Table) -> _Rows:
    keys = len(table.primary_key.columns)
    return {tuple(row[:keys]): tuple(row[keys:]) for row in connection.execute(sa.select(table))}


def mark_outdated(connection: sa.Connection, changes: Sequence[tuple[int, int, int]]) -> None:
    """Mark records as stale. Each change is a channel's number and two true times."""
    if not changes:
        return
    holders = defaultdict(set)
    for row in connection.execute(sa.select(schema.session_channels)):
        holders[row.channel].add(row.session)
    periods: dict[tuple[int, int], set[int]] = defaultdict(set)
    for channel, since, until in changes:
        periods[since, until] |= holders[channel]
    for session in read_sessions(connection):
        for (since, until), affected in periods.items():
            if session.id in affected:
                mark_stale(connection, session, since, until)


def adopt_channels(
    connection: sa.Connection, channels: Iterable[Channel], zone: tzinfo
) -> list[Change]:
    """Make the log follow a station file, and return what that changes."""
    before = read_channels(connection)
    numbers = [put_channel(connection, channel, "station") for channel in channels]
    after = read_channels(connection)
    changes, outdated = [], []
    for number in numbers:
        if (old := before.get(number)) is None or old == (new := after[number]):
            continue
        if dates := [
            calibration.since for calibration in set(old.calibrations) ^ set(new.calibrations)
        ]:
            outdated.append((number, min(dates), LATEST))
            told = (
                "; ".join(
                    describe_calibration(calibration, zone) for calibration in new.calibrations
                )
                or "none"
            )
            text = f"calibration is now {told}, for stored readings too."
            changes.append(Change(new.name, text, {"changed": "calibration"}))
        if (old.low, old.high) != (new.low, new.high):
            outdated.append((number, EARLIEST, LATEST))
            text = f"range is now {new.low} to {new.high}, for stored readings too."
            changes.append(Change(new.name, text))
        for key, was, now in (
            ("height", old.height_m, new.height_m),
            ("bearing", old.bearing_deg, new.bearing_deg),
        ):
            if was is not None and was != now:
                told = "unknown" if now is None else f"{now:g}"
                remedy = "If the sensor was moved, put the old value back and log it by a new name."
                text = f"{key} is now {told}, not {was:g}, for stored readings too. {remedy}"
                changes.append(Change(new.name, text, {"changed": key, "was": was, "now": now}))
    mark_outdated(connection, outdated)
    return changes
