"""Entries that stand in for those that a damaged log has lost, made from its other tables."""

from collections.abc import Sequence

from ..tables.clocks import CLOCK, given_offsets, read_clocks
from ..tables.journal import UNDO, Entry, not_undone
from ..tables.old_corrections import entries_for_unexplained_rows
from .sources import Source


def estimated_offsets(
    source: Source, entries: Sequence[Entry], logs: Sequence[Source]
) -> list[Entry]:
    """Return entries for the offsets that only a damaged log's records show."""
    timed = set(given_offsets(not_undone(entries), read_clocks(source.connection)))
    for log in logs:
        if "clock_offsets" not in log.salvage.damaged:
            timed |= {log.uids[number] for number, each in log.sessions.items() if each.offset}
    return [
        entry
        for entry in entries_for_unexplained_rows(source.connection, entries)
        if entry.kind == CLOCK and timed.isdisjoint(entry.data["offsets"])
    ]


def lost_entries(source: Source, readable: Sequence[Entry], every: Sequence[Entry]) -> list[Entry]:
    """Return entries for the corrections in force in a log whose own entries no log has left."""
    found = entries_for_unexplained_rows(source.connection, readable)
    every = sorted(every, key=lambda entry: (entry.sequence, entry.id))
    # One that another log has, and has since undone, must not come back.
    for known in (every, [entry for entry in every if entry.kind != UNDO]):
        rows = entries_for_unexplained_rows(source.connection, known) if found else ()
        unexplained = [(row.kind, row.data) for row in rows]
        found = [entry for entry in found if (entry.kind, entry.data) in unexplained]
    return found
