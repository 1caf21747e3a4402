"""A user's corrections to a log: checked, added to the journal, and followed by the records."""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import sqlalchemy as sa

from ...core.channels import Calibration, Channel, Exclusion
from ...core.errors import InputError, StorageError
from ...core.times import EARLIEST, find_zone, local, to_ms
from ..read.findings import open_changes, session_numbers
from ..read.log import Log
from ..tables.channels import CALIBRATION
from ..tables.clocks import CLOCK, ESTIMATE, USER, Clock, is_stepped, read_clocks
from ..tables.corrections import Change, adopt_channels, apply_journal, offset_changes
from ..tables.entry_kinds import (
    KINDS,
    SHORT_ID,
    Wording,
    describe_calibration,
    describe_offset,
    describe_period,
)
from ..tables.events import Event, add_events
from ..tables.flags import FLAG, covered_places, moved_places
from ..tables.journal import UNDO, Entry, add_entries, new_entry, not_undone, subject_of
from ..tables.old_corrections import journal_of
from ..tables.records import refresh_some
from ..tables.run_changes import RUN, stored_overlaps
from ..tables.sessions import read_sessions
from . import new_entries

_CENTURIES = to_ms("1900-01-01"), to_ms("2200-01-01")


@dataclass
class _Edit:
    """One transaction: the log as it found it, and what it has done."""

    connection: sa.Connection
    entries: list[Entry]
    clocks: list[Clock]
    #: The recorded time of the running session, or else the system's time.
    time: int
    running: Clock | None
    #: The kind of its events, if it has any.
    kind: str | None
    done: list[Change] = field(default_factory=list)

    @property
    def sentences(self) -> list[str]:
        return [f"{change.source}: {change.text}" for change in self.done]


class _ProposedError(Exception):
    """Stops a correction just before it is stored."""


class Editor:
    """Each method makes one change, and returns what it did in words. A logger may be running."""

    def __init__(self, log: Log, progress: Callable[[float], None] = lambda done: None) -> None:
        self._log = log
        self._progress = progress
        self._zone = find_zone(log.site().timezone)
        self._proposing = False
        #: The journal's entry for the last change.
        self.entry: Entry | None = None

    def propose(self, change: Callable[[Self], object]) -> Entry | None:
        """Check a change, and return the entry that it would add. Nothing is written."""
        self._proposing, self.entry = True, None
        try:
            with suppress(_ProposedError):
                change(self)
            return self.entry
        finally:
            self._proposing, self.entry = False, None

    def calibrate(self, name: str, calibration: Calibration) -> list[str]:
        if not calibration.slope or not math.isfinite(calibration.slope + calibration.offset):
            raise InputError("A calibration needs a finite offset, and a slope other than 0.")
        self._log.numbered([name])
        line = {"slope": float(calibration.slope), "offset": float(calibration.offset)}
        with self._change("calibration") as edit:
            self._add(edit, CALIBRATION, {"channel": name, "since": calibration.since} | line)
            told = describe_calibration(calibration, self._zone)
            edit.done.append(Change(name, f"calibrated with {told}.", line))
        return edit.sentences

    def uncalibrate(self, name: str, since: int) -> list[str]:
        """Undo the last calibration of that date, which brings back any that it replaced."""
        self._log.numbered([name])
        date = "the start" if since == EARLIEST else local(since, self._zone)
        with self._change("calibration") as edit:
            dated = [
                entry
                for entry in not_undone(edit.entries)
                if entry.kind == CALIBRATION
                and (entry.data["channel"], entry.data["since"]) == (name, since)
            ]
            if not dated:
                raise InputError(
                    f"No calibration of {name} from {date} was added to {self._log.path}. "
                    "Give its own date, or take it out of the station file if it came from there."
                )
            self._add(edit, UNDO, {"entries": [dated.pop().id]})
            text = f"the calibration from {date} is undone."
            if dated:
                slope, offset = dated[-1].data["slope"], dated[-1].data["offset"]
                text += f" The one before it is back: slope {slope:g} and offset {offset:g}."
            edit.done.append(Change(name, text))
        return edit.sentences

    def adopt(self, channels: Iterable[Channel]) -> list[str]:
        """Apply a station file's calibrations, ranges and heights to the channels in the log."""
        known = self._log.channels()
        if not (shared := [channel for channel in channels if channel.name in known]):
            raise InputError(f"The station file has none of the channels in {self._log.path}.")
        doubted = {event.source for event in open_changes(self._log.events(["calibration"]))}
        with self._change("calibration") as edit:
            edit.done += adopt_channels(edit.connection, shared, self._zone)
            text = "the station file's height and unit are confirmed for all its readings."
            confirmed = [channel.name for channel in shared if channel.name in doubted]
            edit.done += [Change(name, text, {"confirmed": True}) for name in confirmed]
        return edit.sentences

    def flag(self, names: Sequence[str] | None, period: Exclusion) -> list[str]:
        since, until, reason = period.since, period.until, period.reason
        text = f"flagged {self._span(since, until)}{': ' if reason else '.'}{reason}"
        names = self._names(names)
        data = {"channels": names, "since": since, "until": until, "reason": reason}
        with self._change("flag") as edit:
            self._add(edit, FLAG, data | {"places": covered_places(edit.clocks, since, until)})
            edit.done += [Change(name, text) for name in names]
        return edit.sentences

    def unflag(
        self, names: Sequence[str] | None, since: int, until: int, *, exact: bool = False
    ) -> list[str]:
        """Clear a period of flags, or take back only the last flag with `exact`ly these ends."""
        span, names = self._span(since, until), self._names(names)
        lift = new_entries.take_back_flag if exact else new_entries.clear_flags
        with self._change("flag") as edit:
            kind, data, cleared = lift(edit.entries, edit.clocks, names, since, until)
            if not cleared:
                raise InputError(f"Nothing is flagged {span}. `gustflow flag LOG` lists the flags.")
            self._add(edit, kind, data)
            edit.done += [Change(name, f"no longer flagged {span}.") for name in cleared]
        return edit.sentences

    def set_clock(self, number: int, offset: int) -> list[str]:
        return self.set_clocks({self._log.session(number).id: offset})

    def set_clocks(self, offsets: Mapping[int, int], *, estimated: bool = False) -> list[str]:
        """Set each session's true time to its recorded time plus its offset."""
        with self._change("clock") as edit:
            self._set_clocks(edit, offsets, ESTIMATE if estimated else USER)
        return edit.sentences

    def was_stepped(self, number: int) -> bool:
        """Tell whether the session's offset is one that the logger found."""
        with self._log.database.read() as connection:
            return is_stepped(connection, number)

    def set_time_now(self, true_time: int) -> list[str]:
        """Tell the running session what time it is, and so all that ran on its clock before it."""
        if (session := self._log.running()) is None:
            raise InputError("No logger is running, so there is no clock to set.")
        offset = session.offset + true_time - self._log.now(session)
        with self._change("clock") as edit:
            self._set_clocks(edit, new_entries.whole_boot(edit.clocks, session.id, offset), USER)
        return edit.sentences

    def undo_clocks(self, numbers: Collection[int]) -> list[str]:
        """Take back the last offset that the user gave to each of these sessions."""
        with self._change("clock") as edit:
            if not (undo := new_entries.take_back_offsets(edit.entries, edit.clocks, numbers)):
                raise InputError(f"There is no offset of yours in {session_numbers(numbers)}.")
            moved = self._add(edit, *undo)
            edit.done.append(self._clock_change(edit, moved or numbers))
        return edit.sentences

    def undo(self, start_of_id: str) -> list[str]:
        """Undo any one entry of the journal. Undoing an undo restores what that took back."""
        with self._change(None) as edit:
            wording = Wording.of(edit.connection)
            entry = new_entries.find_entry(edit.entries, start_of_id)
            subject, restored = subject_of(edit.entries, entry)
            told = wording.entry(subject)
            if not (ids := new_entries.ids_to_undo(edit.entries, entry)):
                return [f"{entry.id[:SHORT_ID]} is undone already, so nothing has changed."]
            moved = self._add(edit, UNDO, {"entries": ids})
            edit.kind = KINDS[subject.kind].event if subject.kind in KINDS else None
            text = f"{'restored' if restored else 'undone'}: {told}"
            edit.done.append(Change(subject.id[:SHORT_ID], text))
            if moved:
                edit.done.append(self._clock_change(edit, moved))
            overlaps = stored_overlaps(edit.connection) if subject.kind == RUN else []
        return [*edit.sentences, *overlaps]

    def _set_clocks(self, edit: _Edit, offsets: Mapping[int, int], origin: str) -> None:
        for session in (clock.session for clock in edit.clocks if clock.session.id in offsets):
            if not _CENTURIES[0] < session.started + offsets[session.id] < _CENTURIES[1]:
                raise InputError("That would put a session outside 1900 to 2200. Check the unit.")
        moved = self._add(edit, CLOCK, new_entries.give_offsets(edit.clocks, offsets, origin))
        edit.done.append(self._clock_change(edit, offsets.keys()))
        if shared := moved - offsets.keys():
            edit.done.append(self._clock_change(edit, shared))

    def _clock_change(self, edit: _Edit, numbers: Collection[int]) -> Change:
        moved = [session for session in read_sessions(edit.connection) if session.id in numbers]
        first, last = moved[0], moved[-1]
        text = f"starts at {local(first.start, self._zone)}, {describe_offset(first.offset)}."
        if len(moved) > 1:
            text = f"the first {text} The last ends at {local(last.end, self._zone)}."
        if first.time_estimated:
            text += " This is an estimate."
        return Change(session_numbers(numbers), text)

    def refresh(self) -> None:
        """Rewrite stale records. Readers are right meanwhile, and if this is cut short."""
        pause = 0.11 if self._log.running() else 0
        most = 0.0
        while True:
            with self._log.database.write() as connection:
                left = refresh_some(connection)
            if left is None:
                return
            most = max(most, left)
            self._progress(1 - left / most if most else 1)
            # A logger that waits for the log looks again within 0.1 s.
            time.sleep(pause)

    @contextmanager
    def _change(self, kind: str | None) -> Iterator[_Edit]:
        running, database = self._log.running(), self._log.database
        # By the session's own clock, an event moves with the data when that is corrected.
        now = self._log.now(running) - running.offset if running else round(time.time() * 1000)
        number = running.id if running else None
        with database.read() if self._proposing else database.write() as connection:
            journal, clocks = journal_of(connection), read_clocks(connection)
            if journal.damaged:
                raise StorageError(
                    f"{self._log.path}: the record of an earlier correction is damaged. "
                    "Run `gustflow rescue`, with a backup if there is one, and correct its new log."
                )
            clock = next((clock for clock in clocks if clock.session.id == number), None)
            yield (edit := _Edit(connection, journal.entries, clocks, now, clock, kind))
            if edit.kind:
                events = [Event(now, edit.kind, **vars(c), session=number) for c in edit.done]
                add_events(connection, events)
        if not self._proposing:
            self.refresh()

    def _add(self, edit: _Edit, kind: str, data: dict[str, Any]) -> set[int]:
        """Add an entry and put it in force. Return the sessions whose offsets that changes."""
        last = edit.entries[-1] if edit.entries else None
        if last and (last.kind, last.data) == (kind, data) and not self._proposing:
            # A command that is repeated is one correction, which one undo takes back.
            self.entry = last
            return set()
        entry = new_entry(edit.entries, kind, data, edit.time, edit.running and edit.running.uid)
        if moving := [clock for clock, _ in offset_changes([*edit.entries, entry], edit.clocks)]:
            entry = replace(entry, data=data | {"moved": moved_places(edit.clocks, moving)})
        self.entry = entry
        if self._proposing:
            raise _ProposedError
        add_entries(edit.connection, [entry])
        apply_journal(edit.connection)
        return {clock.session.id for clock in moving}

    def _names(self, names: Sequence[str] | None) -> list[str]:
        return [channel.name for channel in self._log.numbered(names).values()]

    def _span(self, since: int, until: int) -> str:
        if since >= until:
            start, end = local(since, self._zone), local(until, self._zone)
            raise InputError(f"The period ends ({end}) before it starts ({start}). Swap them.")
        return describe_period(since, until, self._zone)
