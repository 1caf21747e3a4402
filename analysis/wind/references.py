"""Laying a mast and its long references on one time axis, and judging the references."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.times import DAY, HOUR
from .correlation import Overlap

#: A period at least this long is a calendar month.
MONTH = 28 * DAY - HOUR
YEAR = round(365.25 * DAY)
#: A period needs this share of its records.
_FULL = 0.9


@dataclass(frozen=True)
class Speeds:
    """One series, by the start of each row in milliseconds."""

    name: str
    time: Ints
    interval: int
    speed: Floats
    direction: Floats | None = None


@dataclass(frozen=True)
class Periods:
    """Periods of averaging: calendar months, or `step` milliseconds each from `origin`."""

    step: int
    origin: int

    def number(self, series: Speeds) -> Ints:
        """Number the period that holds the middle of each row."""
        middle = series.time + series.interval // 2
        if self.step >= MONTH:
            return middle.astype("M8[ms]").astype("M8[M]").astype(np.int64)
        return (middle - self.origin) // self.step

    def start(self, number: Ints) -> Ints:
        if self.step >= MONTH:
            return number.astype("M8[M]").astype("M8[ms]").astype(np.int64)
        return self.origin + number * self.step

    def average(self, series: Speeds, values: Floats) -> tuple[Ints, Floats]:
        """Return the periods that have nearly all their rows, and the mean in each."""
        known = np.isfinite(values)
        numbers, index = np.unique(self.number(series)[known], return_inverse=True)
        count, length = np.bincount(index), self.start(numbers + 1) - self.start(numbers)
        full = count * series.interval >= _FULL * length
        return numbers[full], (np.bincount(index, values[known]) / count)[full]


def look_up(numbers: Ints, values: Floats, wanted: Ints) -> Floats:
    """Return the value of each wanted number among sorted ones, or NaN."""
    if not len(numbers):
        return np.full(len(wanted), np.nan)
    place = numbers.searchsorted(wanted).clip(max=len(numbers) - 1)
    return np.where(numbers[place] == wanted, values[place], np.nan)


def find_overlap(site: Speeds, periods: Periods, numbers: Ints, references: Floats) -> Overlap:
    """Pair the mast with references that have been averaged to the periods of these numbers."""
    means = look_up(*periods.average(site, site.speed), numbers)
    shared = np.isfinite(means)
    numbers = numbers[shared]
    period = look_up(numbers, np.arange(len(numbers), dtype=float), periods.number(site))
    inside = np.isfinite(period) & np.isfinite(site.speed)
    middles = periods.start(numbers) + periods.step // 2
    return Overlap(
        time=middles,
        references=references[shared],
        site=means[shared],
        records=site.speed[inside],
        period=period[inside].astype(np.int64),
    )


def best_lag(site: Speeds, reference: Speeds) -> tuple[int, float]:
    """Return the milliseconds to add to a reference's times, and the gain in R² that this gives.

    The shifts that are tried cover every time zone, and a date that is wrong by one day.
    """
    step = max(site.interval, reference.interval, HOUR)
    periods, reach = Periods(step, int(reference.time[0])), max(27 * HOUR // step, 1)
    numbers, means = periods.average(site, site.speed)
    theirs, fits = periods.average(reference, reference.speed), {}
    for lag in range(-reach, reach + 1) if step <= DAY else ():
        shifted = look_up(*theirs, numbers - lag)
        both = np.isfinite(shifted)
        if both.sum() >= 20 and shifted[both].std() > 0 and means[both].std() > 0:
            fits[lag] = max(float(np.corrcoef(shifted[both], means[both])[0, 1]), 0) ** 2
    if 0 not in fits:
        return 0, 0.0
    lag = max(fits, key=lambda lag: (fits[lag], -abs(lag)))
    return lag * step, fits[lag] - fits[0]


def whole_years(start: Ints, step: int) -> tuple[Ints, int]:
    """Count each period's year back from the end, and return how many years have 80 % of theirs.

    A period before the first whole year, or in a year with less, has the number −1.
    """
    end = int(start[-1]) + step
    year = (end - start - step // 2) // YEAR
    whole = year < (end - int(start[0]) + DAY + 2 * min(step, 7 * DAY)) // YEAR
    full = whole & (np.bincount(year)[year] * step >= 0.8 * YEAR)
    return np.where(full, year, -1), len(np.unique(year[full]))


def trend(years: Floats, means: Floats) -> tuple[float, bool]:
    """Return the change a year as a share of the mean, and whether it is past 3 standard errors."""
    if len(years) < 4 or not means.mean():
        return math.nan, False
    x, y = years - years.mean(), means / means.mean() - 1
    slope = float((x * y).sum() / (x * x).sum())
    error = math.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x * x).sum())
    return slope, abs(slope) > 3 * error


def sudden_change(years: Floats, means: Floats) -> tuple[float, float] | None:
    """Return when the yearly means step to a new level, and by what share of their mean.

    Every year is tried, so the step must pass 4 standard errors. `years` are in order.
    """
    size = len(means)
    if size < 6 or not means.mean():
        return None
    y, before = means / means.mean() - 1, np.arange(1, size)
    weight = size / (before * (size - before))
    change = -y.cumsum()[:-1] * weight
    at = int((explained := change**2 / weight).argmax())
    if explained[at] <= 4**2 * ((y * y).sum() - explained[at]) / (size - 2):
        return None
    return float(years[at : at + 2].mean()), float(change[at])


def sector_odds(
    their_sector: Ints, speed_class: Ints, our_sector: Ints, prior: Floats, classes: int
) -> Floats:
    """Return the chance of each of the mast's sectors, by the reference's sector and by speed.

    A cell with few records leans on its sector as a whole, and such a sector on `prior`.
    """
    count = np.zeros((len(prior), classes, prior.shape[1]))
    np.add.at(count, (their_sector, speed_class, our_sector), 1)
    by_sector = count.sum(axis=1) + prior
    count += 5 * (by_sector / by_sector.sum(axis=1, keepdims=True))[:, None]
    return count / count.sum(axis=2, keepdims=True)
