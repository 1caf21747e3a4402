"""A station's stored data, in true time and with corrections applied, wherever they are kept."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...analysis.corrections import correct
from ...analysis.records import Records
from ...analysis.rules import Rules, lone_spikes
from ...core.arrays import Ints, Mask, is_in
from ...core.channels import Channel, suggest_channel
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.flags import UNUSABLE, Flag
from ...core.samples import Batch, Trace, TraceBuffer
from ...core.times import EARLIEST, LATEST, TEN_MINUTES
from ..db.errors import DamageError
from ..tables.events import Event
from ..tables.sessions import Session, campaign
from .findings import changed_channels
from .joined_records import make_dataset, with_full_counts

#: Samples in one read. It bounds both memory and how long the WAL is held back.
CHUNK = 200_000


@dataclass(frozen=True)
class Site:
    uid: str
    name: str
    timezone: str
    elevation_m: float | None


@dataclass(frozen=True)
class Flagged:
    """Calibrated samples, each with its `Flag` bits."""

    trace: Trace
    flags: Ints

    @property
    def good(self) -> Trace:
        return self.trace[(self.flags & UNUSABLE) == 0] if self.flags.any() else self.trace


class LogReader(ABC):
    """Reads one station. A subclass supplies the rows, from a log or from a central database."""

    #: The log's file. A central database has only the station's name here.
    path: Path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def site(self) -> Site: ...

    @abstractmethod
    def sessions(self) -> list[Session]: ...

    @abstractmethod
    def running(self) -> Session | None:
        """Return the session that a logger is recording now."""

    @abstractmethod
    def station_text(self, session: int) -> str | None:
        """Return the station file that the session was recorded with."""

    @abstractmethod
    def settings(self, session: int) -> dict[str, Any] | None:
        """Return the settings that the session was analysed with as it ran."""

    @abstractmethod
    def rates(self, session: int) -> dict[str, int | None]:
        """Return the session's channels, each with the expected time between its samples."""

    @abstractmethod
    def _all_channels(self) -> dict[int, Channel]:
        """Return every channel, by its number in the tables."""

    @abstractmethod
    def readings(
        self,
        session: Session,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        chunk: int = CHUNK,
    ) -> Iterator[tuple[int, Batch]]:
        """Yield readings exactly as recorded, a chunk at a time, each with the time reached."""

    @abstractmethod
    def records(
        self,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        sessions: Sequence[Session] | None = None,
    ) -> dict[str, Records]:
        """Return each channel's records, flagged ones too. By default those of the campaign."""

    @abstractmethod
    def events(
        self,
        kinds: Collection[str] | None = None,
        session: int | None = None,
        after: int = 0,
        newest: int | None = None,
    ) -> list[Event]:
        """Return events in the order they were stored: past number `after`, or the `newest`."""

    def missing_parts(self) -> list[Finding]:
        """Name the other files that hold some of the station's data, and that are not read."""
        return []

    def _label(self) -> str:
        """Return what an error about a channel calls this source."""
        return str(self.path)

    def _count_packed(self, sessions: Sequence[Session], start: int, end: int) -> Counter[int]:
        """Return how many samples to expect of each channel, as far as that is quick to tell."""
        return Counter()

    def session(self, number: int | None = None) -> Session:
        """Return the session of that number, or the newest."""
        every = self.sessions()
        if not every:
            raise InputError(f"{self.path} has no session yet. Record or import one first.")
        for session in reversed(every):
            if number in (None, session.id):
                return session
        raise InputError(
            f"{self.path} has no session {number}, only {every[0].id} to {every[-1].id}. "
            "`gustflow sessions` lists them."
        )

    def channels(self) -> dict[str, Channel]:
        return {channel.name: channel for channel in self.numbered(None).values()}

    def numbered(self, names: Collection[str] | None) -> dict[int, Channel]:
        """Return the channels of those names, or all, by their numbers in the tables."""
        every = self._all_channels()
        known = [channel.name for channel in every.values()]
        for name in names or ():
            if name not in known:
                raise InputError(
                    f'{self._label()} has no channel "{name}". {suggest_channel(name, known)}'
                )
        return {
            n: channel for n, channel in every.items() if names is None or channel.name in names
        }

    def rules(self, session: int) -> Rules:
        """Return a session's rules. Damage to its settings must not cost it its samples."""
        try:
            return Rules.from_json((self.settings(session) or {}).get("rules"))
        except (DamageError, ValueError, AttributeError):
            return Rules()

    def around(self, session: Session, names: Collection[str], time: Ints) -> Batch:
        """Return the readings, in true time, of the ten-minute periods that span `time`."""
        start, end = (int(t - t % TEN_MINUTES) - session.offset for t in (time[0], time[-1]))
        read = [batch for _, batch in self.readings(session, names, start, end + TEN_MINUTES)]
        joined = {name: Trace.join([b[name] for b in read if name in b]) for name in names}
        return {name: Trace(t.time + session.offset, t.value) for name, t in joined.items()}

    def spikes(self, session: Session, rules: Rules, name: str, time: Ints) -> Mask:
        """Mark the samples at these true times that the session's rules take for spikes."""
        if name not in rules.spikes or not len(time):
            return np.zeros(len(time), bool)
        readings = self.around(session, [name], time)[name]
        return is_in(time, readings.time[lone_spikes(readings, rules.spikes[name])])

    def samples(
        self,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        sessions: Sequence[Session] | None = None,
    ) -> Iterator[tuple[Session, dict[str, Flagged]]]:
        """Yield samples a chunk at a time, session by session. By default those of the campaign."""
        known = {channel.name: channel for channel in self.numbered(channels).values()}
        chosen = campaign(self.sessions()) if sessions is None else sessions
        for session in sorted(chosen, key=lambda session: session.start):
            shift = session.offset
            if session.end <= start or session.start >= end:
                continue
            rules = self.rules(session.id)
            for _, batch in self.readings(session, channels, start - shift, end - shift):
                chunk = {}
                for name, readings in batch.items():
                    moment = readings.time + shift if shift else readings.time
                    value, flags = correct(
                        known[name].for_session(session.id), Trace(moment, readings.value)
                    )
                    if name in rules.spikes:
                        flags[self.spikes(session, rules, name, moment)] |= int(Flag.SPIKE)
                    if session.behind:
                        flags |= int(Flag.TIME_UNSURE)
                    chunk[name] = Flagged(Trace(moment, value), flags)
                if chunk:
                    yield session, chunk

    def traces(
        self,
        channels: Collection[str],
        start: int = EARLIEST,
        end: int = LATEST,
        sessions: Sequence[Session] | None = None,
    ) -> dict[str, Trace]:
        """Return the good samples of a period, all in memory."""
        chosen = campaign(self.sessions()) if sessions is None else sessions
        packed = self._count_packed(chosen, start, end)
        # Memory that is taken all at once costs far fewer page faults.
        sizes = {channel.name: packed[n] for n, channel in self.numbered(channels).items()}
        buffers = {name: TraceBuffer(sizes[name]) for name in channels}
        for _, chunk in self.samples(channels, start, end, chosen):
            for name, flagged in chunk.items():
                buffers[name].add(flagged.good)
        traces = {}
        for name, buffer in buffers.items():
            trace = buffer.trace
            # Sessions overlap where a clock was wrong.
            mixed = (trace.time[1:] < trace.time[:-1]).any()
            traces[name] = trace[trace.time.argsort(kind="stable")] if mixed else trace
        return traces

    def dataset(
        self, start: int = EARLIEST, end: int = LATEST, sessions: Sequence[Session] | None = None
    ) -> Dataset:
        """Return the good records as one table. By default those of the campaign."""
        every, site = self.sessions(), self.site()
        chosen = campaign(every) if sessions is None else sessions
        dataset = make_dataset(
            self.records(None, start, end, chosen),
            self.channels(),
            chosen,
            every,
            name=site.name,
            timezone=site.timezone,
            elevation_m=site.elevation_m,
        )
        rates = [self.rates(session.id) for session in chosen if not session.interval]
        changed = changed_channels(self.events(["calibration"]), dataset)
        findings = (*dataset.findings, *self.missing_parts(), *changed)
        return replace(dataset, series=with_full_counts(dataset, rates), findings=findings)


def find_sessions(station: LogReader, numbers: Sequence[int]) -> list[Session] | None:
    """Return the sessions of these numbers, or None, which stands for the campaign."""
    every = {session.id: session for session in station.sessions()}
    for number in numbers:
        if number not in every:
            raise InputError(
                f"`session=`: there is no session {number}. `gustflow sessions` lists them."
            )
    return [every[number] for number in sorted(set(numbers))] or None
