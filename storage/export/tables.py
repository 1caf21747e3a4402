"""A station's data as a stream of table rows: a row for each sample, or one for each time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.records import Records
from ...analysis.totals import total_of
from ...core.arrays import Ints
from ...core.channels import Channel
from ...core.flags import UNUSABLE, Flag, flag_text
from ...core.samples import NO_SAMPLES
from ...core.times import TEN_MINUTES
from ...datafiles import gustflow_export
from ..read.source import Flagged
from .periods import read_periods, total_key
from .selection import Selection

# Cells in one chunk of a wide table, which bounds the memory of every writer.
_CELLS = 200_000
_FLAGS = tuple(flag_text(bits) for bits in range(2 * max(Flag)))
_NOTHING = Flagged(NO_SAMPLES, NO_SAMPLES.time)


@dataclass(frozen=True)
class Field:
    """A column after the time."""

    title: str
    unit: str = ""
    statistic: str = ""
    #: float, int or str. Numbers come as float arrays with NaN for none.
    kind: type = float
    #: A column of text comes as places in this list.
    labels: Sequence[str] = ()

    @property
    def heading(self) -> str:
        return f"{self.title} [{self.unit}]" if self.unit else self.title


@dataclass(frozen=True)
class Chunk:
    time: Ints
    #: The length of each row's period; 0 for samples.
    length: Ints
    columns: Sequence[np.ndarray]


@dataclass(frozen=True)
class RowStream:
    selection: Selection
    fields: Sequence[Field]
    chunks: Iterator[Chunk]
    raw: bool


def _stream(
    selection: Selection,
    fields: list[Field],
    source: Callable[[], Iterator[tuple[Chunk, Ints | int]]],
    raw: bool,
) -> RowStream:
    """Cut chunks to size, and mark rows by their sessions, which `source` yields with them."""
    marked = {
        mark: numbers
        for mark in gustflow_export.MARKS
        if (numbers := [session.id for session in selection.sessions if getattr(session, mark)])
    }
    size = max(_CELLS // len(fields), 1) if fields else 1

    def chunks() -> Iterator[Chunk]:
        for chunk, sessions in source():
            blank = np.zeros(len(chunk.time))
            columns = [*chunk.columns, *(blank + np.isin(sessions, n) for n in marked.values())]
            for start in range(0, len(chunk.time), size):
                rows = slice(start, start + size)
                yield Chunk(
                    chunk.time[rows], chunk.length[rows], [column[rows] for column in columns]
                )
            if len(chunk.time):
                selection.reached(int(chunk.time[-1]), len(chunk.time))

    return RowStream(selection, fields + [Field(mark, kind=int) for mark in marked], chunks(), raw)


def sample_rows(selection: Selection) -> RowStream:
    """Give each sample a row. A flagged one keeps its value beside its flag."""
    names = list(selection.channels)

    def source() -> Iterator[tuple[Chunk, int]]:
        for session, batch in selection.samples():
            parts = list(batch.values())
            time = np.concatenate([part.trace.time for part in parts])
            order = time.argsort(kind="stable")
            places = [names.index(name) for name in batch]
            which = np.repeat(places, [len(part.trace) for part in parts])[order]
            value = np.concatenate([part.trace.value for part in parts])[order]
            columns = [which, value, which, np.concatenate([part.flags for part in parts])[order]]
            yield Chunk(time[order], np.zeros_like(time), columns), session.id

    units = [channel.unit for channel in selection.channels.values()]
    channel, value, unit, flag = gustflow_export.RAW[1:]
    fields = [
        Field(channel, kind=str, labels=names),
        Field(value),
        Field(unit, kind=str, labels=units),
        Field(flag, kind=str, labels=_FLAGS),
    ]
    return _stream(selection, fields, source, True)


def _fields(channel: Channel, statistics: Sequence[str]) -> list[Field]:
    kinds = {"count": int, "flag": str}
    return [
        Field(
            gustflow_export.title(channel, statistic),
            gustflow_export.unit_of(channel, statistic),
            statistic,
            kinds.get(statistic, float),
            _FLAGS if statistic == "flag" else (),
        )
        for statistic in (*statistics, "flag")
    ]


def _spread(
    size: int, places: Ints, flags: Ints, figures: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Lay one channel on the time axis. Flagged figures stay out, so that none is averaged in."""
    good, columns = (flags & UNUSABLE) == 0, []
    for figure in figures:
        columns.append(np.full(size, np.nan))
        columns[-1][places[good]] = figure[good]
    bits = np.zeros(size, np.int64)
    bits[places] = flags
    return [*columns, bits]


def sample_columns(selection: Selection) -> RowStream:
    """Give each channel a column, and each time at which any was sampled a row."""
    fields = [column for c in selection.channels.values() for column in _fields(c, ["value"])]

    def source() -> Iterator[tuple[Chunk, int]]:
        for session, batch in selection.samples():
            times = np.unique(np.concatenate([part.trace.time for part in batch.values()]))
            for time in np.array_split(times, len(times) * len(fields) // _CELLS + 1):
                columns = []
                for name in selection.channels:
                    part = batch.get(name, _NOTHING)
                    rows = slice(*part.trace.time.searchsorted((time[0], time[-1] + 1)))
                    places = time.searchsorted(part.trace.time[rows])
                    columns += _spread(
                        len(time), places, part.flags[rows], [part.trace.value[rows]]
                    )
                yield Chunk(time, np.zeros_like(time), columns), session.id

    return _stream(selection, fields, source, True)


def _statistics(channel: Channel) -> list[str]:
    gust = ["gust"] if channel.quantity == "wind_speed" else []
    return ["mean", "std", "min", "max", *gust, *(["total"] if total_of(channel) else []), "count"]


def record_columns(selection: Selection, period: int | None) -> RowStream:
    """Give each period a row, with each channel's statistics side by side."""
    channels = selection.channels
    fields = [statistic for c in channels.values() for statistic in _fields(c, _statistics(c))]
    lengths = {s.id: period or max(s.interval or 0, TEN_MINUTES) for s in selection.sessions}

    def source() -> Iterator[tuple[Chunk, Ints]]:
        for found in read_periods(selection, period):
            every = np.concatenate(list(found.values()))
            keys, first = np.unique(_keys(every), return_index=True)
            columns = []
            for name, channel in channels.items():
                rows = found[name]
                figures = [
                    found[total_key(name)]["mean"] if statistic == "total" else rows[statistic]
                    for statistic in _statistics(channel)
                ]
                columns += _spread(len(keys), keys.searchsorted(_keys(rows)), rows["flag"], figures)
            sessions = every["session"][first]
            length = np.array([lengths[session] for session in sessions.tolist()], np.int64)
            yield Chunk(every["start"][first], length, columns), sessions

    return _stream(selection, fields, source, False)


def _keys(records: Records) -> Ints:
    """Sort by start. Rows of a session whose clock was behind stand apart from the others."""
    unsure = (records["flag"] & int(Flag.TIME_UNSURE)) != 0
    return records["start"] * 2**18 + np.where(unsure, records["session"], 0)
