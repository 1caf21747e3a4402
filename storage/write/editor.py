"""A user's corrections to a log: checked, noted as events, and followed by the records."""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import sqlalchemy as sa

from ...core.channels import Calibration, Channel, Exclusion
from ...core.errors import InputError
from ...core.times import EARLIEST, LATEST, find_zone, local, to_ms
from ..read.findings import open_changes, session_numbers
from ..read.log import Log
from ..tables import corrections
from ..tables.boots import share_true_time
from ..tables.corrections import Change
from ..tables.events import Event, add_events
from ..tables.records import refresh_some
from ..tables.sessions import read_sessions

_CENTURIES = to_ms("1900-01-01"), to_ms("2200-01-01")


class Editor:
    """Each method makes one change, and returns what it did in words. A logger may be running."""

    def __init__(self, log: Log, progress: Callable[[float], None] = lambda done: None) -> None:
        self._log = log
        self._progress = progress
        self._zone = find_zone(log.site().timezone)

    def calibrate(self, name: str, calibration: Calibration) -> list[str]:
        if not calibration.slope or not math.isfinite(calibration.slope + calibration.offset):
            raise InputError("A calibration needs a finite offset, and a slope other than 0.")
        (number,) = self._log.numbered([name])
        with self._change("calibration") as (connection, done):
            corrections.put_calibration(connection, number, calibration)
            done.append(
                Change(name, f"calibrated with {corrections.describe(calibration, self._zone)}.")
            )
        return _sentences(done)

    def uncalibrate(self, name: str, since: int) -> list[str]:
        (number,) = self._log.numbered([name])
        date = "the start" if since == EARLIEST else local(since, self._zone)
        with self._change("calibration") as (connection, done):
            if not corrections.drop_calibration(connection, number, since):
                raise InputError(
                    f"No calibration of {name} from {date} was added to {self._log.path}. "
                    "Give its own date, or take it out of the station file if it came from there."
                )
            done.append(Change(name, f"the calibration from {date} is undone."))
        return _sentences(done)

    def adopt(self, channels: Iterable[Channel]) -> list[str]:
        """Apply a station file's calibrations, ranges and heights to the channels in the log."""
        known = self._log.channels()
        if not (shared := [channel for channel in channels if channel.name in known]):
            raise InputError(f"The station file has none of the channels in {self._log.path}.")
        doubted = {event.source for event in open_changes(self._log.events(["calibration"]))}
        with self._change("calibration") as (connection, done):
            done += corrections.adopt_channels(connection, shared, self._zone)
            text = "the station file's height and unit are confirmed for all its readings."
            confirmed = [channel.name for channel in shared if channel.name in doubted]
            done += [Change(name, text, {"confirmed": True}) for name in confirmed]
        return _sentences(done)

    def flag(self, names: Sequence[str] | None, period: Exclusion) -> list[str]:
        span = self._span(period.since, period.until)
        text = f"flagged {span}{': ' if period.reason else '.'}{period.reason}"
        channels = self._log.numbered(names)
        with self._change("flag") as (connection, done):
            for number, channel in channels.items():
                corrections.put_exclusion(connection, number, period)
                done.append(Change(channel.name, text))
        return _sentences(done)

    def unflag(
        self, names: Sequence[str] | None, since: int, until: int, *, exact: bool = False
    ) -> list[str]:
        """Clear a period of flags, or take back only the flag that has `exact`ly these ends."""
        lift = corrections.drop_exclusion if exact else corrections.lift_exclusions
        span, channels = self._span(since, until), self._log.numbered(names)
        with self._change("flag") as (connection, done):
            for number, channel in channels.items():
                if lift(connection, number, since, until):
                    done.append(Change(channel.name, f"no longer flagged {span}."))
            if not done:
                raise InputError(f"Nothing is flagged {span}. `gustflow flag LOG` lists the flags.")
        return _sentences(done)

    def set_clock(self, number: int, offset: int) -> list[str]:
        return self.set_clocks({self._log.session(number).id: offset})

    def set_clocks(self, offsets: Mapping[int, int], *, estimated: bool = False) -> list[str]:
        """Set each session's true time to its recorded time plus its offset."""
        with self._change("clock") as (connection, done):
            sessions = [session for session in read_sessions(connection) if session.id in offsets]
            for session in sessions:
                if not _CENTURIES[0] < session.started + offsets[session.id] < _CENTURIES[1]:
                    raise InputError(
                        "That would put a session outside 1900 to 2200. Check the unit."
                    )
                origin = "estimate" if estimated else "user"
                corrections.set_offset(connection, session, offsets[session.id], origin)
            done.append(self._clock_change(connection, list(offsets)))
            shared = [other for number in offsets for other in share_true_time(connection, number)]
            if shared:
                done.append(self._clock_change(connection, shared))
        return _sentences(done)

    def was_stepped(self, number: int) -> bool:
        """Tell whether the session's offset is one that the logger found."""
        with self._log.database.read() as connection:
            by_logger = corrections.offset_origin(connection, number) == "step"
            return by_logger and read_sessions(connection, number)[0].offset != 0

    def set_time_now(self, true_time: int) -> list[str]:
        """Tell the running session what time it is, which vouches for its clock."""
        if (session := self._log.running()) is None:
            raise InputError("No logger is running, so there is no clock to set.")
        return self.set_clock(session.id, session.offset + true_time - self._log.now(session))

    def undo_clocks(self, numbers: Collection[int]) -> list[str]:
        """Take back the offsets that the user gave to these sessions."""
        with self._change("clock") as (connection, done):
            given = [n for n in numbers if corrections.offset_origin(connection, n) != "step"]
            if not given:
                raise InputError(f"There is no offset of yours in {session_numbers(numbers)}.")
            for number in given:
                corrections.withdraw_offset(connection, read_sessions(connection, number)[0])
            done.append(self._clock_change(connection, given))
        return _sentences(done)

    def _clock_change(self, connection: sa.Connection, numbers: Collection[int]) -> Change:
        moved = [session for session in read_sessions(connection) if session.id in numbers]
        first, last = moved[0], moved[-1]
        start, told = local(first.start, self._zone), corrections.describe_offset(first.offset)
        text = f"starts at {start}, {told}."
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
    def _change(self, kind: str) -> Iterator[tuple[sa.Connection, list[Change]]]:
        done: list[Change] = []
        with self._log.database.write() as connection:
            yield connection, done
            now = round(time.time() * 1000)
            add_events(connection, [Event(now, kind, **vars(change)) for change in done])
        self.refresh()

    def _span(self, since: int, until: int) -> str:
        start = "the start" if since == EARLIEST else local(since, self._zone)
        end = "further notice" if until == LATEST else local(until, self._zone)
        if since >= until:
            raise InputError(f"The period ends ({end}) before it starts ({start}). Swap them.")
        return f"from {start} until {end}"


def _sentences(done: list[Change]) -> list[str]:
    return [f"{change.source}: {change.text}" for change in done]
