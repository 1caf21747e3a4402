"""Joining journals. What is in force is then worked out from the union of their entries."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..db import schema
from ..tables.corrections import apply_journal
from ..tables.entry_kinds import Wording, conflicts
from ..tables.journal import Entry, add_entries, read_journal
from ..tables.old_corrections import entries_from_old_tables
from ..tables.run_changes import stored_overlaps
from .result import Joined
from .sources import Source
from .stand_ins import estimated_offsets, lost_entries

_CORRECTING = ("calibration", "flag", "clock", "run_change")
_CORRECTIONS = {"calibrations", "exclusions", "clock_offsets", "journal"}


def join_corrections(
    own: Source, sources: Sequence[Source], renamed: Mapping[str, str], result: Joined
) -> None:
    """`renamed` gives the true uid of each session that a rescue had to make one up for."""
    connection, before = own.connection, read_journal(own.connection).entries
    entries = {entry.id: entry for entry in before}
    damaged = []
    for source in sources:
        journal = read_journal(source.connection)
        found = journal.entries
        if not (found or journal.damaged or _is_format_3(source)):
            if not _is_outdated(source, [own, *sources]):
                found = entries_from_old_tables(source.connection)
        elif journal.damaged or source.salvage.damaged & {"journal", "sessions"}:
            damaged.append((source, found))
        elif source.salvage.estimated_clocks:
            found = [*found, *estimated_offsets(source, found, [own, *sources])]
        entries = {entry.id: entry for entry in found} | entries
    for source, readable in damaged:
        for entry in lost_entries(source, readable, list(entries.values())):
            entries[entry.id] = entry
            source.salvage.assumed.append(
                "Its history lacks some of the corrections in force, so those were taken from its "
                "other tables. Check them with `gustflow history`."
            )
    new = entries.keys() - {entry.id for entry in before}
    wanted = {entry.id: _with_uids(entry, renamed) for entry in entries.values()}
    add_entries(connection, [e for e in wanted.values() if e.id in new or e != entries[e.id]])
    apply_journal(connection)
    result.corrections = len(new)
    if new and (found := conflicts(read_journal(connection).entries)):
        wording, known = Wording.of(connection), conflicts(before)
        result.conflicts += [wording.conflict(each) for each in found if each not in known]
    if new:
        result.conflicts += stored_overlaps(connection)


def _with_uids(entry: Entry, renamed: Mapping[str, str]) -> Entry:
    if not renamed:
        return entry
    text = json.dumps(entry.data)
    for old, new in renamed.items():
        text = text.replace(old, new)
    return replace(entry, data=json.loads(text))


def _is_format_3(log: Source) -> bool:
    """The file's header, which states the format, may be lost."""
    rows = log.by_session(schema.sessions)
    stated = [rows[number][0]["uid"] for number in rows.keys() - log.salvage.inferred_sessions]
    return any(stated)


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
