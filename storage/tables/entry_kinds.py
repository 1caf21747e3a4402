"""The kinds of entry in the journal: how each is told, and which entries compete."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from ...core.channels import Calibration
from ...core.times import EARLIEST, LATEST, duration, find_zone, local
from ...core.words import counted, listed
from ..db.schema import station
from .channels import CALIBRATION, FILE_CALIBRATIONS
from .clocks import CLOCK, CLOCK_UNDO, ESTIMATE, read_clocks, withdrawn
from .flags import FLAG, UNFLAG
from .journal import UNDO, Entry, not_undone, seen_by
from .run_changes import RUN, describe_change, run_numbers, what_it_sets

#: How much of an entry's id is shown. Any longer or shorter start of it will do, if it is unique.
SHORT_ID = 8
_MOST_NAMED = 6


class Conflict(NamedTuple):
    """Two copies of a log set the same thing differently. The later in the journal is kept."""

    kept: Entry
    overruled: Entry


@dataclass(frozen=True)
class Wording:
    """Tells entries in one log's time zone, and by its numbers for sessions and runs."""

    zone: tzinfo
    numbers: Mapping[str, int]
    runs: Mapping[tuple[str, str], int]

    @classmethod
    def of(cls, connection: sa.Connection) -> Self:
        zone = find_zone(connection.scalar(sa.select(station.c.timezone)) or "UTC")
        numbers = {clock.uid: clock.session.id for clock in read_clocks(connection)}
        return cls(zone, numbers, run_numbers(connection))

    def entry(self, entry: Entry) -> str:
        kind = KINDS.get(entry.kind)
        return kind.describe(entry, self) if kind else f'A correction of the kind "{entry.kind}"'

    def conflict(self, conflict: Conflict) -> str:
        kept, overruled = (f'{entry.id[:SHORT_ID]} "{self.entry(entry)}"' for entry in conflict)
        return f"Two copies differ: {kept} overrules {overruled}."

    def sessions(self, uids: Iterable[str]) -> str:
        numbers = sorted(self.numbers[uid] for uid in uids if uid in self.numbers)
        if not numbers:
            return "sessions that this log lacks"
        if len(numbers) > _MOST_NAMED:
            return f"{counted(len(numbers), 'session')} from {numbers[0]} to {numbers[-1]}"
        return f"session{'s' * (len(numbers) > 1)} {listed(map(str, numbers))}"


@dataclass(frozen=True)
class Kind:
    describe: Callable[[Entry, Wording], str]
    #: What an entry sets, each thing with its value. Of those that set one thing, the last wins.
    sets: Callable[[Entry], Mapping[Any, Any]] = lambda entry: {}
    #: The kind of event that tells of its undoing, unless putting it in force writes its own.
    event: str | None = None


def describe_calibration(calibration: Calibration, zone: tzinfo) -> str:
    since = "the start" if calibration.since == EARLIEST else local(calibration.since, zone)
    return f"slope {calibration.slope:g} and offset {calibration.offset:g} from {since}"


def describe_period(since: int, until: int, zone: tzinfo) -> str:
    start = "the start" if since == EARLIEST else local(since, zone)
    return f"from {start} until {'further notice' if until == LATEST else local(until, zone)}"


def describe_offset(offset: int) -> str:
    return f"{duration(abs(offset))} {'later' if offset >= 0 else 'earlier'} than recorded"


def _channels(entry: Entry) -> str:
    names = entry.data["channels"]
    return counted(len(names), "channel") if len(names) > _MOST_NAMED else listed(names)


def _calibration(entry: Entry, wording: Wording) -> str:
    data = entry.data
    told = describe_calibration(
        Calibration(data["since"], data["slope"], data["offset"]), wording.zone
    )
    return f"Calibrate {data['channel']} with {told}"


def _file_calibrations(entry: Entry, wording: Wording) -> str:
    data = entry.data
    told = [describe_calibration(Calibration(*row), wording.zone) for row in data["calibrations"]]
    file = "The station file" if data["origin"] == "station" else "An imported file"
    return f"{file} gives {data['channel']} {'; '.join(told) or 'no calibration'}"


def _flag(entry: Entry, wording: Wording) -> str:
    data = entry.data
    period = describe_period(data["since"], data["until"], wording.zone)
    return f"Flag {_channels(entry)} {period}{data['reason'] and ': '}{data['reason']}"


def _unflag(entry: Entry, wording: Wording) -> str:
    data = entry.data
    period = describe_period(data["since"], data["until"], wording.zone)
    return f"Clear the flags on {_channels(entry)} {period}"


def _clock(entry: Entry, wording: Wording) -> str:
    offsets = entry.data["offsets"]
    verb = "Estimate" if entry.data["origin"] == ESTIMATE else "Set"
    values = set(offsets.values())
    told = f": {describe_offset(values.pop())}" if len(values) == 1 else ""
    return f"{verb} the time of {wording.sessions(offsets)}{told}"


def _clock_undo(entry: Entry, wording: Wording) -> str:
    return f"Take back the time given to {wording.sessions(entry.data['sessions'])}"


def _run(entry: Entry, wording: Wording) -> str:
    number = wording.runs.get((entry.data["session"], entry.data["run"]), entry.data["number"])
    return f"Run {number}: {describe_change(entry)}"


def _undo(entry: Entry, wording: Wording) -> str:
    return f"Undo {listed(other[:SHORT_ID] for other in entry.data['entries'])}"


KINDS: dict[str, Kind] = {
    CALIBRATION: Kind(
        _calibration,
        lambda e: {(e.data["channel"], e.data["since"]): (e.data["slope"], e.data["offset"])},
        event="calibration",
    ),
    FILE_CALIBRATIONS: Kind(
        _file_calibrations,
        lambda e: {(e.data["channel"], e.data["origin"]): e.data["calibrations"]},
    ),
    FLAG: Kind(_flag, event="flag"),
    UNFLAG: Kind(_unflag, event="flag"),
    CLOCK: Kind(_clock, lambda e: e.data["offsets"], event="clock"),
    CLOCK_UNDO: Kind(_clock_undo, event="clock"),
    RUN: Kind(_run, what_it_sets),
    UNDO: Kind(_undo),
}


def rivals(entries: Sequence[Entry]) -> list[list[tuple[Entry, Any]]]:
    """For each thing that is set, list the standing entries that set it, with their values."""
    standing = not_undone(entries)
    skipped = withdrawn(standing)
    setters: dict[Hashable, list[tuple[Entry, Any]]] = {}
    for entry in standing:
        for key, value in KINDS[entry.kind].sets(entry).items() if entry.kind in KINDS else ():
            if (entry.id, key) not in skipped:
                setters.setdefault((entry.kind, key), []).append((entry, value))
    return list(setters.values())


def conflicts(entries: Sequence[Entry]) -> list[Conflict]:
    """Return the corrections in force that overrule one which their author had not seen."""
    by_id = {entry.id: entry for entry in entries}
    seen: dict[str, set[str]] = {}

    def saw(entry: Entry, other: Entry) -> bool:
        if entry.id not in seen:
            seen[entry.id] = seen_by(entry, by_id)
        return other.id in seen[entry.id]

    found: dict[tuple[str, str], Conflict] = {}
    for *earlier, (kept, value) in rivals(entries):
        # Of each copy only the last word counts.
        last_words = [kept]
        for entry, other in reversed(earlier):
            if not any(saw(later, entry) for later in last_words):
                last_words.append(entry)
                if other != value:
                    found[kept.id, entry.id] = Conflict(kept, entry)
    return list(found.values())
