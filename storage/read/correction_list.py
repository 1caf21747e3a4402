"""A log's corrections as a user sees them: each with its effect, and whether it is in force."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from ...core.quantities import find_quantity
from ...core.times import iso
from ...core.words import counted
from ..tables.channels import CALIBRATION, FILE_CALIBRATIONS, read_channels
from ..tables.clocks import CLOCK, CLOCK_UNDO, Clock, given_offsets
from ..tables.entry_kinds import SHORT_ID, Conflict, Wording, conflicts, rivals
from ..tables.flags import UNFLAG, flagged_periods
from ..tables.journal import UNDO, Entry, not_undone, subject_of, undone_ids
from ..tables.old_corrections import journal_of
from .effects import Effect, Effects
from .log import Log

IN_FORCE, UNDONE, REPLACED = "in_force", "undone", "replaced"
#: A calibration that takes more of the records that it changes out of range is doubted.
_MOST_OUT_OF_RANGE = 0.01


@dataclass(frozen=True)
class Correction:
    entry: Entry
    text: str
    #: In true time. It is not known for those made before format 3.
    time: int | None
    state: str
    #: The ids of the entries that overrule all or part of it.
    replaced_by: tuple[str, ...]
    effect: Effect | None

    def as_json(self, zone: tzinfo) -> dict[str, Any]:
        entry = self.entry
        return {
            "id": entry.id,
            "kind": entry.kind,
            "time": None if self.time is None else iso(self.time),
            "text": self.text,
            "state": self.state,
            "replaced_by": list(self.replaced_by),
            "undoes": entry.data["entries"] if entry.kind == UNDO else [],
            "can_undo": self.state != UNDONE and entry.kind != FILE_CALIBRATIONS,
            "effect": self.effect and self.effect.as_json(zone),
        }


@dataclass(frozen=True)
class CorrectionList:
    """Every correction, oldest first."""

    corrections: list[Correction]
    conflicts: list[Conflict]
    #: The entries that cannot be read.
    damaged: int
    wording: Wording

    def as_json(self) -> dict[str, Any]:
        return {
            "corrections": [found.as_json(self.wording.zone) for found in self.corrections],
            "conflicts": [
                {"kept": c.kept.id, "overruled": c.overruled.id, "text": self.wording.conflict(c)}
                for c in self.conflicts
            ],
            "damaged": self.damaged,
        }


@dataclass(frozen=True)
class Preview:
    """What a correction would do. With no `effect`, it is to a run, or has been made already."""

    text: str
    effect: Effect | None
    #: The ids and texts of the corrections in force that it would overrule.
    replaces: dict[str, str]
    #: Why it is implausible, if it is.
    doubt: str | None
    zone: tzinfo

    @property
    def warning(self) -> str | None:
        return self.doubt and " ".join([self.doubt, *self.consequences])

    @property
    def consequences(self) -> list[str]:
        replaced = [f'It replaces "{text}".' for text in self.replaces.values()]
        return [self.effect.text(self.zone), *replaced] if self.effect else replaced

    def as_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "effect": self.effect and self.effect.as_json(self.zone),
            "replaces": [{"id": key, "text": text} for key, text in self.replaces.items()],
            "implausible": self.doubt is not None,
        }


def list_corrections(log: Log) -> CorrectionList:
    with log.database.read() as connection:
        journal, wording, effects = (
            journal_of(connection),
            Wording.of(connection),
            Effects(connection),
        )
        entries, undone = journal.entries, undone_ids(journal.entries)
        offsets = {clock.uid: clock.session.offset for clock in effects.clocks}
        overruled, replaced = _replacements(entries, effects.clocks)
        found = []
        for place, entry in enumerate(entries):
            subject, _ = subject_of(entries, entry)
            state = UNDONE if entry.id in undone else REPLACED if entry.id in replaced else IN_FORCE
            correction = Correction(
                entry=entry,
                text=_text(entries, entry, wording),
                time=entry.time and entry.time + offsets.get(entry.session or "", 0),
                state=state,
                replaced_by=tuple(overruled.get(entry.id, ())),
                effect=effects.of(entries, place, subject),
            )
            found.append(correction)
    return CorrectionList(found, conflicts(entries), journal.damaged, wording)


def preview(log: Log, entry: Entry | None) -> Preview:
    """Tell what an entry from `Editor.propose` would do."""
    with log.database.read() as connection:
        wording, effects = Wording.of(connection), Effects(connection)
        if entry is None:
            return Preview("Nothing would change", None, {}, None, wording.zone)
        before = journal_of(connection).entries
        entries = [*before, entry]
        effect = effects.of(entries, len(before), subject_of(entries, entry)[0])
        quantities = {c.name: c.quantity for c in read_channels(connection).values()}
    (_, gone), (overruled, _) = (_replacements(e, effects.clocks) for e in (before, entries))
    replaces = {
        other.id: wording.entry(other)
        for other in before
        if entry.id in overruled.get(other.id, ()) and other.id not in gone
    }
    doubt = None
    if entry.kind == CALIBRATION and effect:
        doubt = _doubt(entry, quantities[entry.data["channel"]], effect)
    return Preview(_text(entries, entry, wording), effect, replaces, doubt, wording.zone)


def _text(entries: Sequence[Entry], entry: Entry, wording: Wording) -> str:
    subject, undoes = subject_of(entries, entry)
    if subject is entry or len(entry.data["entries"]) > 1:
        return wording.entry(entry)
    return f"{'Undo' if undoes else 'Restore'} {subject.id[:SHORT_ID]}: {wording.entry(subject)}"


def _doubt(entry: Entry, quantity: str, effect: Effect) -> str | None:
    slope, offset, known = entry.data["slope"], entry.data["offset"], find_quantity(quantity)
    name = quantity.replace("_", " ")
    # A vane may be wired to turn the other way.
    size = abs(slope) if known.circular else slope
    if known.usual_slope and not known.usual_slope[0] <= size <= known.usual_slope[1]:
        return f"A slope of {slope:g} is implausible for {name}."
    if known.usual_offset and abs(offset) > known.usual_offset:
        return f"An offset of {offset:g} {known.unit} is implausible for {name}."
    lost = sum(channel.out_of_range for channel in effect.channels)
    if lost > _MOST_OUT_OF_RANGE * effect.records:
        return f"This calibration puts {counted(lost, 'record')} outside the channel's range."
    return None


def _replacements(
    entries: Sequence[Entry], clocks: Sequence[Clock]
) -> tuple[dict[str, dict[str, None]], set[str]]:
    """Return the ids of what overrules each standing entry, and those of which nothing is left."""
    standing = not_undone(entries)
    overruled: dict[str, dict[str, None]] = defaultdict(dict)
    winners: dict[str, Entry] = {}
    for *losers, (winner, _) in rivals(entries):
        winners[winner.id] = winner
        for loser, _ in losers:
            overruled[loser.id][winner.id] = None
    for entry in standing:
        if entry.kind in (UNFLAG, CLOCK_UNDO):
            data = entry.data
            for other in data["flags"] if entry.kind == UNFLAG else data["sessions"].values():
                overruled[other][entry.id] = None
    left = {entry.id for entry in winners.values() if entry.kind != CLOCK}
    left |= {entry.id for entry, _, periods in flagged_periods(entries, clocks) if periods}
    left |= {entry.id for _, entry in given_offsets(standing, clocks).values()}
    users = {(e.data["channel"], e.data["since"]): e for e in standing if e.kind == CALIBRATION}
    for entry in (entry for entry in winners.values() if entry.kind == FILE_CALIBRATIONS):
        dated = [users.get((entry.data["channel"], row[0])) for row in entry.data["calibrations"]]
        overruled[entry.id] |= dict.fromkeys(user.id for user in dated if user)
        if dated and all(dated):
            left.remove(entry.id)
    uids = {clock.uid for clock in clocks}
    # The logger's own finding of the time overrules an estimate.
    timed = {e.id for e in standing if e.kind == CLOCK and uids & e.data["offsets"].keys()}
    return overruled, ({e.id for e in standing if overruled.get(e.id)} | timed) - left
