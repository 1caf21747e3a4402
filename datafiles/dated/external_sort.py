"""Rows put in order of time through a temporary file, so that memory does not grow with them."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

from ...core.arrays import Floats, Ints, Mask

# One time in this many stays in memory, to find a period within a run.
_STRIDE = 512
_VALUES_AT_ONCE = 2**19
_IN_MEMORY = 2**22


@dataclass(frozen=True)
class _Run:
    """Sorted rows: their times, and then their values, from `place` in the file."""

    place: int
    count: int
    #: Its part of the sorter's marks.
    marks: slice
    first: int
    last: int


@dataclass(frozen=True)
class Merged:
    time: Ints
    values: Floats
    #: Rows dropped because an earlier one has their time, and the times of those that disagree.
    repeats: int
    conflicts: Ints


class ExternalSort:
    """Takes rows of `width` values in any order, and gives them back by time."""

    def __init__(self, width: int, folder: Path | None = None) -> None:
        self._width = width
        self._file = SpooledTemporaryFile(_IN_MEMORY, dir=folder and str(folder))  # noqa: SIM115 - see close
        self._runs: list[_Run] = []
        # One array for all runs: many small, lasting ones would fragment the heap.
        self._marks = array("q")
        self.count = 0

    def close(self) -> None:
        self._file.close()

    def add(self, time: Ints, values: Floats) -> None:
        if not len(time):
            return
        if (np.diff(time) < 0).any():
            order = time.argsort(kind="stable")
            time, values = time[order], values[order]
        earlier = len(self._marks)
        self._marks.extend(time[::_STRIDE].tolist())
        marks = slice(earlier, len(self._marks))
        self._runs.append(_Run(self._file.tell(), len(time), marks, int(time[0]), int(time[-1])))
        for part in (time, values):
            self._file.write(np.ascontiguousarray(part).data)
        self.count += len(time)

    def __iter__(self) -> Iterator[Merged]:
        """Yield all rows by time, one for each time. Of rows that disagree, the first counts."""
        if not self._runs:
            return
        marks = np.sort(self._marks)
        step = max(_VALUES_AT_ONCE // (self._width + 4) // _STRIDE, 1)
        edges = [*np.unique(marks[::step]).tolist(), max(run.last for run in self._runs) + 1]
        for start, end in pairwise(edges):
            runs = [run for run in self._runs if run.first < end and run.last >= start]
            parts = [self._read(run, start, end) for run in runs]
            yield _merge(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def _read(self, run: _Run, start: int, end: int) -> tuple[Ints, Floats]:
        low, high = np.searchsorted(self._marks[run.marks], (start, end)).tolist()
        low, high = max(low - 1, 0) * _STRIDE, min(high * _STRIDE, run.count)
        self._file.seek(run.place + 8 * low)
        time = np.frombuffer(self._file.read(8 * (high - low)), np.int64)
        first, last = time.searchsorted((start, end)).tolist()
        self._file.seek(run.place + 8 * (run.count + (low + first) * self._width))
        data = np.frombuffer(self._file.read(8 * (last - first) * self._width))
        return time[first:last], data.reshape(-1, self._width)


def _merge(time: Ints, values: Floats) -> Merged:
    if (np.diff(time) > 0).all():
        return Merged(time, values, 0, time[:0])
    order = time.argsort(kind="stable")
    time = time[order]
    fresh = np.diff(time, prepend=time[0] - 1) > 0
    shared = ~fresh | np.append(~fresh[1:], False)
    merged, conflicts = values.take(order[fresh], axis=0), time[:0]
    if shared.any():
        merged[shared[fresh]], differs = _combine(values[order[shared]], fresh[shared])
        conflicts = time[shared][differs]
    return Merged(time[fresh], merged, len(time) - len(merged), conflicts)


def _combine(values: Floats, fresh: Mask) -> tuple[Floats, Mask]:
    """Make one row of each that is `fresh` and those after it, and mark the rows that disagree."""
    starts, present = np.flatnonzero(fresh), ~np.isnan(values)
    # A later row still fills the cells that the first left empty.
    rows = np.where(present, np.arange(len(values))[:, None], len(values) - 1)
    merged = np.take_along_axis(values, np.minimum.reduceat(rows, starts), 0)
    merged[~np.logical_or.reduceat(present, starts)] = np.nan
    return merged, (present & (values != merged[fresh.cumsum() - 1])).any(axis=1)
