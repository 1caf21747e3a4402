"""The statistics of a table of monthly or yearly means and standard deviations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.times import HOURS_IN_YEAR
from .fitting import METHODS, NoFitError, WeibullFit, fit_weibull_moments
from .periods import hours_in
from .resource import Period, Resource


@dataclass(frozen=True)
class TableRow:
    """One row of the table. With no month it is for a whole year. σ may be NaN."""

    year: int | None
    month: int | None
    mean_ms: float
    std_ms: float

    @property
    def hours(self) -> float:
        return hours_in(self.year, self.month)


def pool_periods(mean: ArrayLike, std: ArrayLike, hours: ArrayLike) -> tuple[float, float]:
    """Return the mean and σ of several periods together, from the variance within and between.

    >>> pool_periods([2, 8], [4, 4], [744, 744])
    (5.0, 5.0)
    """
    mean, std, weight = (np.asarray(values, float) for values in (mean, std, hours))
    overall = float(np.average(mean, weights=weight))
    return overall, math.sqrt(np.average(std**2 + (mean - overall) ** 2, weights=weight))


def _pool(rows: Sequence[TableRow]) -> tuple[float, float]:
    if len(rows) == 1:
        return rows[0].mean_ms, rows[0].std_ms
    return pool_periods(*zip(*((row.mean_ms, row.std_ms, row.hours) for row in rows), strict=True))


def _fit(mean: float, std: float, method: str) -> WeibullFit:
    try:
        return WeibullFit(method, fit_weibull_moments(mean, std, method))
    except NoFitError as error:
        return WeibullFit(method, reason=str(error))


def _figures(fit: WeibullFit, mean: float, density: float) -> tuple[float, float, float]:
    """Return k, c and the power density, which in a dead calm is known without a fit."""
    if fit.weibull is None:
        return math.nan, math.nan, math.nan if mean else 0.0
    return fit.weibull.k, fit.weibull.c, fit.weibull.power_density(density)


def _of_year(rows: Sequence[TableRow], year: int | None) -> list[TableRow]:
    """Return the year's own row if it has one, and otherwise its months."""
    in_year = [row for row in rows if row.year == year]
    return [row for row in in_year if row.month is None] or in_year


def describe_table(
    rows: Sequence[TableRow], height_m: float | None, density: float, method: str
) -> Resource:
    """Describe a table. Each period is pooled, then fitted by `method` for its power density."""
    years = sorted({row.year for row in rows if row.year})

    def period(number: int, part: Sequence[TableRow], coverage: float, hours: float) -> Period:
        mean, std = _pool(part)
        k, c, power = _figures(_fit(mean, std, method), mean, density)
        return Period(
            number=number,
            count=len(part),
            coverage=coverage,
            mean_ms=mean,
            std_ms=std,
            k=k,
            c=c,
            power_density_wm2=power,
            energy_density_kwh_m2=power * hours / 1000,
        )

    by_month, by_year = [], []
    for month in range(1, 13):
        if part := [row for row in rows if row.month == month]:
            by_month.append(
                period(month, part, len(part) / (len(years) or 1), hours_in(None, month))
            )
    for year in years:
        part, hours = _of_year(rows, year), hours_in(year, None)
        by_year.append(period(year, part, sum(row.hours for row in part) / hours, hours))
    whole = [row for year in years or [None] for row in _of_year(rows, year)]
    mean, std = seasonal = _pool(whole)
    if len(by_month) == 12 and any(row.month for row in whole):
        seasonal = _pool(
            [TableRow(None, month.number, month.mean_ms, month.std_ms) for month in by_month]
        )
    fits = sorted((_fit(mean, std, name) for name in METHODS), key=lambda fit: not fit.weibull)
    span = sum(hours_in(year, None) for year in range(years[0], years[-1] + 1)) if years else 0
    return Resource(
        "mean",
        height_m,
        len(rows),
        tuple(fits),
        coverage=sum(row.hours for row in whole) / (span or HOURS_IN_YEAR),
        mean_ms=mean,
        std_ms=std,
        power_density_wm2=_figures(_fit(mean, std, method), mean, density)[2],
        seasonal_mean_ms=seasonal[0],
        seasonal_power_density_wm2=_figures(_fit(*seasonal, method), mean, density)[2],
        by_month=tuple(by_month),
        by_year=tuple(by_year),
    )
