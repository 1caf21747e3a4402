"""Joining journals. What is in force is then worked out from the union of their entries."""

from collections.abc import Sequence

from ..db import schema
from ..tables.clocks import CLOCK, given_offsets, read_clocks
from ..tables.corrections import apply_journal
from ..tables.entry_kinds import Wording, conflicts
from ..tables.journal import UNDO, Entry, add_entries, not_undone, read_journal
from ..tables.old_corrections import entries_for_unexplained_rows, entries_from_old_tables
from .result import Joined
from .sources import Source

_CORRECTING = ("calibration", "flag", "clock", "run_change")
_CORRECTIONS = {"calibrations", "exclusions", "clock_offsets", "journal"}


def join_corrections(own: Source, sources: Sequence[Source], result: Joined) -> None:
    connection, before = own.connection, read_journal(own.connection).entries
    entries = {entry.id: entry for entry in before}
    damaged = []
    for source in sources:
        journal = read_journal(source.connection)
        found = journal.entries
        if not (found or journal.damaged or _is_format_3(source)):
            if not _is_outdated(source, [own, *sources]):
                found = entries_from_old_tables(source.connection)
        elif journal.damaged or "journal" in source.salvage.damaged:
            damaged.append((source, found))
        elif source.salvage.estimated_clocks:
            found = [*found, *_estimates(source, found, [own, *sources])]
        entries = {entry.id: entry for entry in found} | entries
    for source, readable in damaged:
        for entry in _stand_ins(source, readable, list(entries.values())):
            entries[entry.id] = entry
            source.salvage.assumed.append(
                "Part of its history of corrections is unreadable, so those in force were taken "
                "from its other tables. Check them with `gustflow history`."
            )
    new = entries.keys() - {entry.id for entry in before}
    add_entries(connection, [entry for entry in entries.values() if entry.id in new])
    apply_journal(connection)
    result.corrections = len(new)
    if new and (found := conflicts(read_journal(connection).entries)):
        wording, known = Wording.of(connection), conflicts(before)
        result.conflicts += [wording.conflict(each) for each in found if each not in known]


def _is_format_3(log: Source) -> bool:
    """The file's header, which states the format, may be lost."""
    rows = log.by_session(schema.sessions)
    stated = [rows[number][0]["uid"] for number in rows.keys() - log.salvage.inferred_sessions]
    return any(stated)


def _estimates(source: Source, entries: Sequence[Entry], logs: Sequence[Source]) -> list[Entry]:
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


def _stand_ins(source: Source, readable: Sequence[Entry], every: Sequence[Entry]) -> list[Entry]:
    """Return entries for the corrections in force in a log whose own entries no log has left."""
    found = entries_for_unexplained_rows(source.connection, readable)
    every = sorted(every, key=lambda entry: (entry.sequence, entry.id))
    # One that another log has, and has since undone, must not come back.
    for known in (every, [entry for entry in every if entry.kind != UNDO]):
        rows = entries_for_unexplained_rows(source.connection, known) if found else ()
        unexplained = [(row.kind, row.data) for row in rows]
        found = [entry for entry in found if (entry.kind, entry.data) in unexplained]
    return found


def _is_outdated(old: Source, logs: Sequence[Source]) -> bool:
    """Tell whether a log with no journal is an earlier state of another of the logs.

    Its tables may then hold corrections that were undone since, which only the events show.
    """
    return any(
        _correcting_events(old) < _correcting_events(log)
        for log in logs
        if log is not old and not log.salvage.damaged & _CORRECTIONS
        if set(old.uids.values()) <= set(log.uids.values())
    )


def _correcting_events(log: Source) -> set[tuple[int, str, str]]:
    return {
        (event["time"], event["source"], event["text"])
        for events in log.by_session(schema.events).values()
        for event in events
        if event["kind"] in _CORRECTING
    }
