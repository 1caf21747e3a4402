"""The statistics of the wind at one anemometer."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.dataset import Series
from ...core.times import HOURS_IN_YEAR
from .fitting import METHODS, NoFitError, WeibullFit, fit_weibull, rank_weibull_fits
from .periods import Calendar, hours_in
from .weibull import weibull_from_std
from .weights import weigh_records

#: Below this, in m/s, a cup is stopped or barely turns, whatever its offset makes it read.
NEAR_CALM_MS = 0.5


@dataclass(frozen=True)
class Period:
    """A year, or a calendar month of all years. NaN stands where there is no figure."""

    #: The year, or the month from 1 to 12.
    number: int
    count: int
    #: The share of the whole period that has data.
    coverage: float
    mean_ms: float
    std_ms: float
    k: float
    c: float
    power_density_wm2: float
    #: Power density times the real length of the whole period.
    energy_density_kwh_m2: float


@dataclass(frozen=True)
class Hour:
    hour: int
    count: int
    mean_ms: float
    std_ms: float


@dataclass(frozen=True)
class Samples:
    """The readings behind the records. Over minutes, k and c describe gustiness, not climate."""

    count: int
    mean_ms: float
    std_ms: float
    min_ms: float
    max_ms: float
    gust_ms: float
    k: float
    c: float


@dataclass(frozen=True)
class Resource:
    channel: str
    height_m: float | None
    count: int
    fits: tuple[WeibullFit, ...]
    coverage: float = 0.0
    mean_ms: float = math.nan
    std_ms: float = math.nan
    max_ms: float = math.nan
    #: The shares of exactly zero, which maximum likelihood leaves out, and of under 0.5 m/s.
    calm_share: float = math.nan
    near_calm_share: float = math.nan
    power_density_wm2: float = math.nan
    #: The same means with the records weighted to stand for a year.
    seasonal_mean_ms: float = math.nan
    seasonal_power_density_wm2: float = math.nan
    by_month: tuple[Period, ...] = ()
    by_year: tuple[Period, ...] = ()
    by_hour: tuple[Hour, ...] = ()
    samples: Samples | None = None

    @property
    def energy_density_kwh_m2(self) -> float:
        """For a year of 8760 hours."""
        return self.seasonal_power_density_wm2 * HOURS_IN_YEAR / 1000

    def fit(self, method: str) -> WeibullFit:
        return next(fit for fit in self.fits if fit.method == method)


def _std(speed: Floats) -> float:
    return float(speed.std(ddof=1)) if len(speed) > 1 else math.nan


def _period(
    number: int, speed: Floats, power: Floats, method: str, coverage: float, hours: float
) -> Period:
    try:
        fit = fit_weibull(speed, method)
        k, c = fit.k, fit.c
    except NoFitError:
        k = c = math.nan
    mean, density = float(speed.mean()), float(power.mean())
    energy = density * hours / 1000
    return Period(
        number=number,
        count=len(speed),
        coverage=min(coverage, 1),
        mean_ms=mean,
        std_ms=_std(speed),
        k=k,
        c=c,
        power_density_wm2=density,
        energy_density_kwh_m2=energy,
    )


def _groups(labels: Ints) -> list[tuple[int, Ints]]:
    lowest = int(labels.min())
    numbers = (lowest + np.flatnonzero(np.bincount(labels - lowest))).tolist()
    return [(number, np.flatnonzero(labels == number)) for number in numbers]


def pool_samples(series: Series) -> Samples | None:
    """Return the statistics of all the readings, where each record says how many it had."""
    if series.count is None:
        return None
    used = np.isfinite(series.mean) & (series.count > 0)
    if not used.any():
        return None

    def column(values: Floats | None) -> Floats:
        return np.full(used.sum(), np.nan) if values is None else values[used]

    count, means = series.count[used], series.mean[used]
    total, mean = count.sum(), np.average(means, weights=count)
    within = np.where(count > 1, (count - 1) * column(series.std) ** 2, 0)
    squares = (within + count * (means - mean) ** 2).sum()
    std = math.sqrt(squares / (total - 1)) if total > 1 else math.nan
    low, high = np.fmin.reduce(column(series.min)), np.fmax.reduce(column(series.max))
    gust = np.fmax.reduce(column(series.gust))
    figures = (mean, std, low, high, gust, *weibull_from_std(mean, std))
    return Samples(int(total), *map(float, figures))


def completeness(series: Series) -> Floats:
    """Return the share of its samples that each record has, or NaN where that is unknown."""
    count, full = series.count, series.full_count
    if count is not None and full:
        return np.fmin(count / full, 1)
    return np.full(len(series.mean), math.nan if count is not None and len(count) < 3 else 1.0)


def describe_wind(series: Series, calendar: Calendar, density: Floats, method: str) -> Resource:
    """Describe the finite means of a series, given each row's air density.

    Months and years are fitted by `method`. One or two records have no spread to speak of, so
    their mean and σ are those of their samples.
    """
    used, channel = np.isfinite(series.mean), series.channel
    speed, month, step = series.mean[used], calendar.month[used], calendar.row_hours
    if not len(speed):
        return Resource(channel.name, channel.height_m, 0, rank_weibull_fits(speed))
    power, year = 0.5 * density[used] * speed * speed * speed, weigh_records(series.mean, calendar)
    yearly = year.speeds(series.mean)
    yearly_power = 0.5 * density[year.rows] * yearly * yearly * yearly
    mean, std, samples = float(speed.mean()), _std(speed), pool_samples(series)
    fits, complete = rank_weibull_fits(speed), completeness(series)[used]
    if len(speed) < 3 and samples:
        mean, std = samples.mean_ms, samples.std_ms
        fits = tuple(
            WeibullFit(name, reason="There are too few records to fit.") for name in METHODS
        )

    def period(number: int, rows: Ints, spanned: float, hours: float) -> Period:
        coverage = float(complete[rows].sum()) * step / spanned
        return _period(number, speed[rows], power[rows], method, coverage, hours)

    hours = _groups(calendar.hour[used]) if step < 24 else []
    return Resource(
        channel.name,
        channel.height_m,
        len(speed),
        fits,
        coverage=min(float(complete.sum()) / calendar.slots, 1),
        mean_ms=mean,
        std_ms=std,
        max_ms=float(speed.max()),
        calm_share=float((speed == 0).mean()),
        near_calm_share=float((speed < NEAR_CALM_MS).mean()),
        power_density_wm2=float(power.mean()),
        seasonal_mean_ms=float((year.weight * yearly).sum()) if len(speed) > 2 else mean,
        seasonal_power_density_wm2=float((year.weight * yearly_power).sum()),
        by_month=tuple(
            period(number, rows, calendar.hours_in_month(number), hours_in(None, number))
            for number, rows in _groups(month)
        ),
        by_year=tuple(
            period(year, rows, hours_in(year, None), hours_in(year, None))
            for year, rows in _groups(calendar.year[used])
        ),
        by_hour=tuple(
            Hour(hour, len(rows), float(speed[rows].mean()), _std(speed[rows]))
            for hour, rows in hours
            if hour >= 0
        ),
        samples=samples,
    )


def month_by_hour(speed: Floats, calendar: Calendar) -> Floats:
    """Return the mean speed in 12 rows of 24 hours, with NaN where there is no data."""
    used = np.isfinite(speed) & calendar.time_sure
    cell = ((calendar.month - 1) * 24 + calendar.hour)[used]
    count = np.bincount(cell, minlength=288)
    return (np.bincount(cell, speed[used], 288) / np.where(count, count, np.nan)).reshape(12, 24)
