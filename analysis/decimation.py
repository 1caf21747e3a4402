"""Thinning a long series for display, so that no spike is lost and no gap is bridged."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..core.arrays import Floats, Ints
from .records import direction_statistics


@dataclass(frozen=True)
class Envelope:
    """Points that each sum up the values of `weight` ms, measured from `time` onwards."""

    time: Ints
    #: The latest that the next point may come without leaving a gap.
    due: Ints
    weight: Floats
    mean: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.time)

    @staticmethod
    def join(parts: Sequence["Envelope"]) -> "Envelope":
        """Put the points of all parts in order of time."""
        if not parts:
            times, values = np.empty(0, np.int64), np.empty(0)
            return Envelope(
                time=times, due=times, weight=values, mean=values, low=values, high=values
            )
        columns = [np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Envelope)]
        if (np.diff(columns[0]) < 0).any():
            order = columns[0].argsort(kind="stable")
            columns = [column[order] for column in columns]
        return Envelope(*columns)


@dataclass(frozen=True)
class Outline:
    """What to draw. A row of NaN stands in each gap."""

    time: Ints
    mean: Floats
    low: Floats
    high: Floats


def decimate(points: Envelope, width: int, *, circular: bool = False) -> Envelope:
    """Merge the points in each slot of `width` ms into their weighted mean and their extremes.

    Slots count from 1970, so a point stays as it is while a view scrolls. Each is labelled with
    the time of its first sample. With `circular`, values are degrees and the mean is a vector's.
    """
    if not len(points):
        return points
    slot = points.time // width
    first = np.flatnonzero(np.diff(slot, prepend=slot[0] - 1))
    if len(first) == len(points):
        return points
    weight = np.add.reduceat(points.weight, first)
    low, high = np.minimum.reduceat(points.low, first), np.maximum.reduceat(points.high, first)

    def average(values: Floats) -> Floats:
        return np.add.reduceat(values * points.weight, first) / weight

    if circular:
        angle = np.radians(points.mean)
        mean, _ = direction_statistics(average(np.sin(angle)), average(np.cos(angle)))
    else:
        mean = average(points.mean).clip(low, high)
    due = np.maximum.reduceat(points.due, first)
    return Envelope(time=points.time[first], due=due, weight=weight, mean=mean, low=low, high=high)


def outline(points: Envelope, shortest_gap: int = 0) -> Outline:
    """Break the line wherever a point comes more than `shortest_gap` ms after it was due."""
    due = np.maximum.accumulate(points.due)[:-1]
    late = np.flatnonzero(points.time[1:] - due > shortest_gap)
    values = (
        np.insert(column, late + 1, np.nan) for column in (points.mean, points.low, points.high)
    )
    return Outline(np.insert(points.time, late + 1, due[late]), *values)
