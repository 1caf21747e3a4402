"""The corrections of a log in format 1 or 2, as entries of a journal.

Their ids come from their content, so copies of a log that are migrated apart agree on them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from ..db.schema import calibrations, channels, events, exclusions
from .channels import CALIBRATION, FILE_CALIBRATIONS
from .clocks import CLOCK, USER, Clock, boot_time, by_boot, given_offsets, is_vouched, read_clocks
from .entry_kinds import rivals
from .flags import FLAG, flagged_periods
from .journal import Entry, Journal, content_id, not_undone, read_journal
from .run_changes import RUN, entries_from_old_events, unexplained_changes

_FIRST_WITH_JOURNAL = 3


def journal_of(connection: sa.Connection) -> Journal:
    """Return the journal of a log in any format, without writing to it."""
    if connection.exec_driver_sql("PRAGMA user_version").scalar_one() >= _FIRST_WITH_JOURNAL:
        return read_journal(connection)
    return Journal(entries_from_old_tables(connection))


def entries_from_old_tables(connection: sa.Connection) -> list[Entry]:
    """Return entries that put in force exactly what the tables hold."""
    names = {row.id: row.name for row in connection.execute(sa.select(*channels.c["id", "name"]))}
    clocks = read_clocks(connection)
    found = [*_calibrations(connection, names), *_flags(connection, names), *_clocks(clocks)]
    found += entries_from_old_events(connection, {c.session.id: c.uid for c in clocks})
    return sorted(found, key=lambda entry: (entry.sequence, entry.id))


def entries_for_unexplained_rows(
    connection: sa.Connection, entries: Sequence[Entry]
) -> list[Entry]:
    """Return entries for what the tables hold and `entries`, from a damaged journal, do not."""
    clocks = read_clocks(connection)
    flagged = {
        (name, period.since, period.until)
        for _, names, periods in flagged_periods(entries, clocks)
        for name in names
        for period in periods
    }
    timed = {uid: given for uid, (given, _) in given_offsets(not_undone(entries), clocks).items()}
    last_words = [setters[-1][0] for setters in rivals(entries)]

    def is_explained(row: Entry) -> bool:
        data = row.data
        if row.kind == FLAG:
            return all((name, data["since"], data["until"]) in flagged for name in data["channels"])
        if row.kind == CLOCK:
            return all(timed.get(u) == (ms, data["origin"]) for u, ms in data["offsets"].items())
        return any((entry.kind, entry.data) == (row.kind, data) for entry in last_words)

    after = 1 + max((entry.sequence for entry in entries), default=0)
    rows = [row for row in entries_from_old_tables(connection) if row.kind != RUN]
    found = [_entry(row.kind, row.data, after) for row in rows if not is_explained(row)]
    runs = unexplained_changes(connection, entries, {c.session.id: c.uid for c in clocks})
    return found + [_entry(RUN, data, after) for data in runs]


def _entry(kind: str, data: dict[str, Any], sequence: int = 1) -> Entry:
    return Entry(content_id(kind, data, sequence), sequence, kind, data, (), None, None)


def _calibrations(connection: sa.Connection, names: dict[int, str]) -> Iterator[Entry]:
    from_files = defaultdict(list)
    for row in connection.execute(sa.select(calibrations).order_by(calibrations.c.since)):
        if row.channel not in names:
            continue
        if row.origin == USER:
            dated = {"since": row.since, "slope": row.slope, "offset": row.offset}
            yield _entry(CALIBRATION, {"channel": names[row.channel]} | dated)
        else:
            from_files[names[row.channel], row.origin].append([row.since, row.slope, row.offset])
    # Of two copies, the one that has seen more changes to the station file has the newer file.
    by_logger = sa.select(events.c.source).where(events.c.session.is_not(None))
    changes = Counter(connection.scalars(by_logger.filter_by(kind="calibration")))
    for (name, origin), rows in from_files.items():
        data = {"channel": name, "origin": origin, "calibrations": rows}
        yield _entry(FILE_CALIBRATIONS, data, 1 + changes[name] * (origin == "station"))


def _flags(connection: sa.Connection, names: dict[int, str]) -> Iterator[Entry]:
    flagged = defaultdict(list)
    for row in connection.execute(sa.select(exclusions)):
        if row.channel in names:
            flagged[row.since, row.until, row.reason].append(names[row.channel])
    for (since, until, reason), own in flagged.items():
        period = {"since": since, "until": until, "reason": reason}
        yield _entry(FLAG, period | {"channels": sorted(own), "places": {}})


def _clocks(clocks: Sequence[Clock]) -> Iterator[Entry]:
    boots = by_boot(clocks)
    for clock in clocks:
        if clock.given is None:
            continue
        offset, origin = clock.given
        data: dict[str, Any] = {"offsets": {clock.uid: offset}, "origin": origin, "boots": {}}
        if origin != USER and is_vouched(clock):
            data["vouched"] = [clock.uid]
        if clock.boot and boots[clock.boot][-1].given:
            # The logger may yet start again in that boot, with its clock as wrong as before.
            apart = [
                other
                for other in boots[clock.boot]
                if other.session.id < clock.session.id
                or not other.given
                or other.given.origin != USER
            ]
            data["boots"] = {clock.boot: boot_time(clock, offset, apart)}
        yield _entry(CLOCK, data)
