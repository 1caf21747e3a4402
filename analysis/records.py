"""Statistics over fixed periods, such as ten-minute records."""

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints, is_in
from ..core.quantities import find_quantity
from ..core.samples import Trace
from ..core.times import SECOND, TEN_MINUTES

GUST_SPAN = 3 * SECOND

#: One period of one channel. For a direction, `mean` is the vector mean and `std` Yamartino's.
#: NaN stands where a statistic does not exist, or where an imported `count` is unknown.
RECORD = np.dtype(
    [("start", "i8")] + [(name, "f8") for name in ("count", "mean", "std", "min", "max", "gust")]
)
Records = NDArray[np.void]

_YAMARTINO = 2 / np.sqrt(3) - 1


def blank_records(start: Ints) -> Records:
    """Return records of periods that hold no usable sample."""
    records = np.empty(len(start), RECORD)
    records[:] = (0, 0, *[np.nan] * 5)
    records["start"] = start
    return records


def direction_statistics(sine: Floats, cosine: Floats) -> tuple[Floats, Floats]:
    """Return the vector mean and Yamartino's σ, in degrees, from the mean sine and cosine.

    σ = asin(ε) (1 + (2/√3 − 1) ε³), with ε² = 1 − (sine² + cosine²) (Yamartino 1984).
    """
    spread = 1 - (sine * sine + cosine * cosine)
    epsilon = np.sqrt(np.where(spread < 1e-13, 0, spread))
    mean = np.mod(np.degrees(np.arctan2(sine, cosine)).round(9), 360, dtype=np.float64)
    return mean, np.degrees(np.arcsin(epsilon) * (1 + _YAMARTINO * epsilon**3))


def running_gust(trace: Trace, period: int | None = None) -> Floats:
    """Return the 3-second mean that ends at each sample, or NaN where too few samples cover it.

    With `period`, no mean reaches back across the start of a period.
    """
    time, value = trace.time, trace.value
    # Half a sampling interval of margin keeps jitter from adding a fourth sample at 1 Hz.
    margin = np.minimum(np.diff(time, prepend=time[:1] - SECOND), SECOND) // 2
    reach = time - GUST_SPAN + np.maximum(margin, 1)
    if period:
        reach = np.maximum(reach, time - time % period)
    first = _first_from(time, reach)
    count = np.arange(1, len(time) + 1) - first
    # Integer sums are exact, so the result does not depend on where the trace was cut.
    total = np.concatenate(([0], np.cumsum(np.rint(value.clip(-1e6, 1e6) * 1e6).astype(np.int64))))
    covered = (time - time[first]) * count > 0.8 * GUST_SPAN * (count - 1)
    return np.where(covered, (total[1:] - total[first]) / (count * 1e6), np.nan)


def _first_from(time: Ints, reach: Ints) -> Ints:
    """Return `time.searchsorted(reach)`, searching only where the sampling is uneven."""
    if len(time) < 1000:
        return time.searchsorted(reach)
    middle = len(time) // 2
    back = middle - int(time.searchsorted(reach[middle]))
    fits = np.zeros(len(time), bool)
    later, end = reach[back + 1 :], len(time) - back
    fits[back + 1 :] = (time[: end - 1] < later) & (later <= time[1:end])
    first, others = np.arange(-back, end), np.flatnonzero(~fits)
    first[others] = time.searchsorted(reach[others])
    return first


def summarise(
    trace: Trace, quantity: str, period: int = TEN_MINUTES, calm: Ints | None = None
) -> Records:
    """Return a record for each period that holds a finite value, labelled by its start.

    A direction's mean and σ leave out the samples at the `calm` times, unless no other remains.
    """
    if not (finite := np.isfinite(trace.value)).all():
        trace = trace[finite]
    if not len(trace):
        return np.empty(0, RECORD)
    value, slot = trace.value, trace.time // period
    first = np.flatnonzero(np.diff(slot, prepend=slot[0] - 1))
    count = np.diff(first, append=len(slot))
    records = blank_records(slot[first] * period)
    records["count"] = count
    records["min"] = low = np.minimum.reduceat(value, first)
    records["max"] = high = np.maximum.reduceat(value, first)
    if find_quantity(quantity).circular:
        angle = np.radians(value)
        sine, cosine = np.sin(angle), np.cos(angle)
        if calm is not None and len(calm):
            used = ~is_in(trace.time, calm)
            used |= ~np.logical_or.reduceat(used, first).repeat(count)
            sine, cosine, count = sine * used, cosine * used, np.add.reduceat(used * 1, first)
        records["mean"], records["std"] = direction_statistics(
            np.add.reduceat(sine, first) / count, np.add.reduceat(cosine, first) / count
        )
        return records
    records["mean"] = mean = (np.add.reduceat(value, first) / count).clip(low, high)
    squares = np.add.reduceat((value - np.repeat(mean, count)) ** 2, first)
    records["std"] = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
    if quantity == "wind_speed":
        records["gust"] = np.fmax.reduceat(running_gust(trace, period), first)
    return records


def pool(records: Records, quantity: str, group: Ints) -> Records:
    """Merge neighbouring records that share a `group` number, as if from all their samples.

    Each result keeps its first record's start. Records of unknown count weigh the same.
    """
    if not len(records):
        return records
    first = np.flatnonzero(np.diff(group, prepend=group[0] - 1))
    if len(first) == len(records):
        return records
    size = np.diff(first, append=len(group))
    used = np.isfinite(records["mean"])
    counted = np.logical_and.reduceat(np.isfinite(records["count"]) | ~used, first)
    each_counted = np.repeat(counted, size)
    weight = np.where(used, np.where(each_counted, records["count"], 1.0), 0.0)
    mean = np.where(used, records["mean"], 0.0)
    std = np.where(used & ~(each_counted & (weight == 1)), records["std"], 0.0)
    count = np.add.reduceat(weight, first)
    total = np.where(count > 0, count, np.nan)

    pooled = records[first]
    pooled["count"] = np.where(counted, count, np.nan)
    pooled["min"] = np.fmin.reduceat(records["min"], first)
    pooled["max"] = np.fmax.reduceat(records["max"], first)
    pooled["gust"] = np.fmax.reduceat(records["gust"], first)
    if find_quantity(quantity).circular:
        length, angle = weight * _resultant(np.nan_to_num(std)), np.radians(mean)
        pooled["mean"], pooled["std"] = direction_statistics(
            np.add.reduceat(length * np.sin(angle), first) / total,
            np.add.reduceat(length * np.cos(angle), first) / total,
        )
        pooled["std"][np.logical_or.reduceat(np.isnan(std), first)] = np.nan
    else:
        pooled["mean"] = np.add.reduceat(weight * mean, first) / total
        within = (weight - each_counted).clip(0) * std**2
        between = weight * (mean - np.repeat(pooled["mean"], size)) ** 2
        freedom = np.where(total > counted, total - counted, np.nan)
        pooled["std"] = np.sqrt(np.add.reduceat(within + between, first) / freedom)
    pooled[size == 1] = records[first[size == 1]]
    return pooled


def _resultant(std: Floats) -> Floats:
    """Invert Yamartino's formula: return the length of the mean vector."""
    angle = np.linspace(0, np.pi / 2, 20001)
    curve = np.degrees(angle * (1 + _YAMARTINO * np.sin(angle) ** 3))
    return np.cos(np.interp(std, curve, angle))
