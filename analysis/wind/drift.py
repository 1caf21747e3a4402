"""Watching sensors against each other, day by day, for a lasting change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.times import DAY

#: A change must last this many days with wind, so that it is not one spell of weather.
_LEAST_DAYS = 14
#: In lighter winds, in m/s, friction and the night's shear decide the ratio of two cups.
_BRISK = 4.0
#: The exponents of shear that open sites have.
USUAL_SHEAR = (-0.02, 0.4)


@dataclass(frozen=True)
class Stretch:
    """Days, counted from 1970, in which a daily figure keeps one value. `stop` is not included."""

    start: int
    stop: int
    value: float
    #: The step in the figure across its first day.
    jump: float


def _splits(values: Floats, least: float) -> list[int]:
    """Split at the clearest change of mean, and then each side again: binary segmentation."""
    size = len(values)
    if size < 2 * _LEAST_DAYS:
        return []
    before = np.arange(_LEAST_DAYS, size - _LEAST_DAYS + 1)
    sums = np.cumsum(values - values.mean())[before - 1]
    at = int(before[(sums**2 / (before * (size - before))).argmax()])
    sides = values[:at], values[at:]
    scatter = math.sqrt(sum(side.var() * len(side) for side in sides) / size)
    # Weather lasts about three days, so three days count as one observation.
    error = scatter * math.sqrt(3 * size / (at * (size - at)))
    if abs(sides[1].mean() - sides[0].mean()) < max(least / 3, 4 * error):
        return []
    return [*_splits(sides[0], least), at, *(at + later for later in _splits(sides[1], least))]


def stretches(days: Ints, values: Floats, least: float) -> list[Stretch]:
    """Divide a daily figure where it changes, finely enough to show a change of `least`."""
    if not len(days):
        return []
    found = []
    for first, stop in pairwise([0, *_splits(values, least), len(days)]):
        after, before = values[first : first + 10], values[max(first - 10, 0) : first or 10]
        # Across a long gap even a slow change would look sudden.
        joined = first and days[first] - days[first - 1] <= 45
        jump = float(np.median(after) - np.median(before)) if joined else 0.0
        end = days[stop] if stop < len(days) else days[-1] + 1
        found.append(
            Stretch(int(days[first]), int(end), float(np.median(values[first:stop])), jump)
        )
    return found


def daily_log_ratio(time: Ints, one: Floats, other: Floats) -> tuple[Ints, Floats]:
    """Return the days on which both turn briskly, and ln(one / other) on each."""
    used = (one + other > 2 * _BRISK) & (one > 1) & (other > 1)
    days, index = np.unique(time[used] // DAY, return_inverse=True)
    ratio = np.bincount(index, one[used]) / np.bincount(index, other[used])
    count = np.bincount(index)
    kept = count >= count.max(initial=0) / 8
    return days[kept], np.log(ratio[kept])


def _departures(time: Ints, one: Floats, other: Floats, span: float | None) -> Floats:
    """Return for each row how far ln(one / other) has moved from its sound value, or zero.

    `span` is ln of the ratio of their heights. The seasons move the shear slowly, so a slow change
    must be larger than a sudden one.
    """
    apart = math.log(2) if span is None else abs(span)
    sudden, slow = 0.03 + 0.05 * apart, 0.04 + 0.14 * apart
    parts, moved = stretches(*daily_log_ratio(time, one, other), sudden), np.zeros(len(time))
    if len(parts) < 2:
        return moved
    # The first stretch is taken as sound, unless only a later one has a plausible shear.
    low, high = sorted(alpha * (span or 0) for alpha in USUAL_SHEAR)
    plausible = (part for part in parts if low - 0.03 <= part.value <= high + 0.03)
    sound = parts[0] if span is None else next(plausible, parts[0])
    for index, part in enumerate(parts):
        change, first = part.value - sound.value, parts.index(sound)
        between = parts[min(index, first) + 1 : max(index, first) + 1]
        jumps = sum(other.jump for other in between if abs(other.jump) > sudden)
        if abs(change) > slow or min(abs(change), abs(jumps)) > sudden:
            moved[(time >= part.start * DAY) & (time < part.stop * DAY)] = change
    return moved


def drifting_cups(
    time: Ints, speeds: Sequence[Floats], heights: Sequence[float | None], faster: bool = False
) -> Floats:
    """Return for each cup and row the share by which it has drifted from most others, or zero.

    Two cups alone cannot show which has changed. The slower is then taken, since wear and dirt
    slow a cup, unless `faster` is set. Otherwise one is blamed for reading high only where two or
    more others all contradict it.
    """
    witnesses, slow, fast, total = np.zeros((4, len(speeds), len(time)))
    for one, other in combinations(range(len(speeds)), 2):
        upper, lower = heights[one], heights[other]
        span = math.log(upper / lower) if upper and lower else None
        moved = _departures(time, speeds[one], speeds[other], span)
        both = (np.isfinite(speeds[one]) & np.isfinite(speeds[other])) | (moved != 0)
        for cup, change in ((one, moved), (other, -moved)):
            witnesses[cup] += both
            slow[cup] += change < 0
            fast[cup] += change > 0
            total[cup] += change
    blamed = (2 * slow > witnesses) | ((fast == witnesses) & (witnesses >= 2))
    if faster:
        blamed = np.where(witnesses == 1, fast == 1, blamed)
    return np.where(blamed, np.expm1(total / (slow + fast).clip(1)), 0)


def vane_shift(time: Ints, one: Floats, other: Floats, speed: Floats) -> tuple[int, float] | None:
    """Return when one vane turned by over 15° against another, and by how much."""
    used = (speed > _BRISK) & np.isfinite(one) & np.isfinite(other)
    if not used.any():
        return None
    turn = np.exp(1j * np.radians(one[used] - other[used]))
    turn *= np.exp(-1j * np.angle(turn.sum()))
    days, index = np.unique(time[used] // DAY, return_inverse=True)
    daily = np.degrees(np.arctan2(np.bincount(index, turn.imag), np.bincount(index, turn.real)))
    first, *later = stretches(days, daily, 15)
    shifts = ((part.start * DAY, (part.value - first.value + 180) % 360 - 180) for part in later)
    return next((shift for shift in shifts if abs(shift[1]) > 15), None)
