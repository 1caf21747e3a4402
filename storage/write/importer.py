"""Bringing a data file into a log: all of it or none, and nothing that is there already."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Ints
from ...core.channels import Channel
from ...core.options import flag, respell
from ...core.samples import Trace
from ...core.times import find_period
from ...core.words import counted, listed
from ...datafiles.columns.headings import read_unit, split_unit
from ...datafiles.dated.averages import as_records
from ...datafiles.dated.dated_file import DatedFile, Progress, open_dated_file
from ...datafiles.options import SourceOptions
from ...datafiles.timestamps.spacing import count_steps, usual_step
from ..db.database import require_log
from ..db.lock import lock_log
from ..read.log import Log
from ..tables.channels import read_channels
from ..tables.events import Event
from ..tables.sessions import read_sessions
from .bulk import BulkSession, bulk_session
from .overlap import Overlap

# The share of an import's time that goes on reading the file.
_READING = 0.5


@dataclass(frozen=True)
class Imported:
    file: str
    #: None if the file held nothing new.
    session: int | None
    #: "samples" or "records".
    kind: str
    channels: tuple[str, ...]
    rows: int
    #: Values, counted over all channels.
    added: int
    already_there: int
    simulated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@contextmanager
def importing(path: Path) -> Iterator["Importer"]:
    """Hold a log for importing. A new one is made only once a file has been read."""
    exists = require_log(path, may_be_new=True)
    with lock_log(path, "an import"), ExitStack() as stack:
        yield Importer(path, stack, exists)


class Importer:
    def __init__(self, path: Path, stack: ExitStack, exists: bool) -> None:
        self._path, self._stack = path, stack
        self._log = self._open() if exists else None

    def _open(self) -> Log:
        return self._stack.enter_context(Log(self._path, create=True))

    def add(
        self,
        file: Path,
        options: SourceOptions,
        prefix: str = "",
        progress: Progress = lambda _: None,
    ) -> Imported:
        """Import one file as one session. `prefix` goes before each channel's name."""
        with open_dated_file(
            file,
            options,
            lambda done: progress(done * _READING),
            # A Raspberry Pi may keep its temporary folder in memory.
            folder=self._path.resolve().parent,
            timezone=self._log.site().timezone if self._log else None,
        ) as source:
            period = find_period(options.start, options.end, source.timezone)
            self._log = self._log or self._open()
            with bulk_session(
                self._log,
                file.name,
                interval=None if source.sampled else source.interval,
                simulated=source.simulated,
                site={name: getattr(source, name) for name in ("name", "timezone", "elevation_m")},
            ) as bulk:
                copy = _Copy(source, bulk, prefix)
                copy.run(period, lambda done: progress(_READING + done * (1 - _READING)))
                result = copy.result(file)
                diagnostics = {"notes": result.notes, "warnings": result.warnings}
                bulk.add_events([Event(bulk.start, "note", "import", result.notes[0], diagnostics)])
        return result


class _Copy:
    """Copies a dated file into a session."""

    def __init__(self, source: DatedFile, bulk: BulkSession, prefix: str) -> None:
        self._source, self._bulk = source, bulk
        others = [other for other in read_sessions(bulk.connection) if other.id != bulk.id]
        alike = [other for other in others if other.simulated == source.simulated]
        self._overlap = Overlap(bulk.connection, alike)
        known = {channel.name: channel for channel in read_channels(bulk.connection).values()}
        self._channels = {
            name: _as_known(channel, known.get(channel.name))
            for name, channel in _log_channels(source, prefix).items()
        }
        self._calibrated = {name for name, channel in known.items() if channel.calibrations}
        self._every: dict[str, int] = {}
        self._added = 0

    def run(self, period: tuple[int, int], progress: Progress) -> None:
        done = 0
        for time, values in self._source.parts():
            within = (time >= period[0]) & (time < period[1])
            for name, channel in self._channels.items():
                rows = np.flatnonzero(within & np.isfinite(values[name]["mean"]))
                trace = Trace(time[rows], values[name]["mean"][rows])
                counts = values[name]["count"][rows] if "count" in values[name] else None
                fresh = self._overlap.fresh(channel.name, trace, self._length, counts)
                if not fresh.all():
                    rows, trace = rows[fresh], trace[fresh]
                if not len(rows):
                    continue
                self._declare(channel, trace.time)
                if self._source.sampled:
                    self._bulk.add_samples({channel.name: trace})
                else:
                    new = {key: column[rows] for key, column in values[name].items()}
                    self._bulk.add_records({channel.name: as_records(trace.time, new)})
                self._added += len(rows)
            done += len(time)
            progress(done / self._source.rows)

    @property
    def _length(self) -> int | None:
        return None if self._source.sampled else self._source.interval

    def _declare(self, channel: Channel, time: Ints) -> None:
        if channel.name not in self._every:
            every = self._length or usual_step(count_steps(time)) or self._source.interval
            self._every[channel.name] = every
            self._bulk.add_channel(channel, every)

    def result(self, file: Path) -> Imported:
        source, overlap = self._source, self._overlap
        warnings = [respell(str(finding), flag) for finding in source.findings]
        if overlap.differing:
            warnings.append(
                f"{counted(overlap.differing, 'value')} left out that differ from what the log has "
                "for the same channel and time. If they are from other sensors, add `prefix=`."
            )
        if source.context.facts.exported and (twice := sorted(self._calibrated & {*self._every})):
            warnings.append(
                f"This log's calibration of {listed(twice)} now applies to these values too. If "
                "the log that was exported had that calibration, they carry it twice: add one of "
                "slope 1 from their start. `gustflow collect` brings a log's own readings instead."
            )
        return Imported(
            file=str(file),
            session=self._bulk.id if self._added else None,
            kind="samples" if source.sampled else "records",
            channels=tuple(channel.name for channel in self._channels.values()),
            rows=source.rows,
            added=self._added,
            already_there=overlap.known,
            simulated=source.simulated,
            notes=tuple(respell(note, flag) for note in source.notes),
            warnings=tuple(warnings),
        )


def _log_channels(source: DatedFile, prefix: str) -> dict[str, Channel]:
    """Name the channels, dropping a unit from the name where values were converted from it."""

    def bare(channel: Channel) -> str:
        name, spelling = split_unit(channel.name)
        unit = read_unit(spelling)
        converted = unit and channel.quantity != "other" and unit != read_unit(channel.unit)
        return name if converted else channel.name

    names = [bare(channel) for channel in source.channels]
    return {
        channel.name: replace(
            channel, name=prefix + (name if names.count(name) == 1 else channel.name)
        )
        for channel, name in zip(source.channels, names, strict=True)
    }


def _as_known(channel: Channel, known: Channel | None) -> Channel:
    """Let a column that one file describes and another does not be the same channel."""
    if known is None:
        return channel
    units = {read_unit(side.unit) or side.unit for side in (channel, known)}
    vague = [side for side in (channel, known) if side.quantity == "other"]
    if any(not side.unit or len(units) == 1 for side in vague):
        return replace(channel, quantity=known.quantity, unit=known.unit)
    return channel
