"""The wind that is exceeded once in fifty years."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.times import DAY, HOURS_IN_YEAR
from .periods import Calendar, hours_in

_RETURN_YEARS = 50
#: Peaks that are closer than this belong to one storm.
_STORM_GAP = 2 * DAY
_STORMS_A_YEAR = 5
_LEAST_YEARS_OF_MAXIMA, _LEAST_YEARS_OF_PEAKS = 10, 4


@dataclass(frozen=True)
class FiftyYearWind:
    method: str
    years: float
    speed_ms: float
    #: The bounds of the 95 % interval.
    low_ms: float
    high_ms: float


def fit_gumbel(maxima: ArrayLike) -> tuple[Floats, Floats]:
    """Return the location μ and scale β of greatest likelihood, along the last axis.

    >>> [float(value.round(2)) for value in fit_gumbel([20, 22, 23, 27])]
    [21.81, 2.0]
    """
    maxima = np.asarray(maxima, float)
    lowest = maxima.min(axis=-1, keepdims=True)
    excess = maxima - lowest
    scale = weight = 0.78 * excess.std(axis=-1, keepdims=True) + 1e-9
    for _ in range(30):
        weight = np.exp(-excess / scale)
        tilted = (excess * weight).sum(-1, keepdims=True) / weight.sum(-1, keepdims=True)
        scale = (scale + excess.mean(axis=-1, keepdims=True) - tilted) / 2 + 1e-12
    return (lowest - scale * np.log(weight.mean(axis=-1, keepdims=True)))[..., 0], scale[..., 0]


def _resampled(values: Floats) -> Floats:
    """Return the values, and below them 2000 bootstrap samples that are the same in every run."""
    return np.vstack([values, np.random.default_rng(0).choice(values, (2000, len(values)))])


def _with_interval(method: str, years: float, estimates: Floats) -> FiftyYearWind:
    low, high = np.percentile(estimates[1:], [2.5, 97.5]).tolist()
    return FiftyYearWind(
        method=method, years=years, speed_ms=float(estimates[0]), low_ms=low, high_ms=high
    )


def from_annual_maxima(maxima: Floats) -> FiftyYearWind:
    """V₅₀ = μ − β ln(−ln(1 − 1/50)), of a Gumbel distribution."""
    location, scale = fit_gumbel(_resampled(maxima))
    speeds = location - scale * math.log(-math.log1p(-1 / _RETURN_YEARS))
    return _with_interval("annual_maxima", len(maxima), speeds)


def from_storms(peaks: Floats, threshold: float, years: float) -> FiftyYearWind:
    """V₅₀ = u + σ ln(50 λ), with σ the mean excess over u, and λ storms a year."""
    excess = _resampled(peaks - threshold).mean(axis=1)
    speeds = threshold + excess * math.log(_RETURN_YEARS * len(peaks) / years)
    return _with_interval("peaks_over_threshold", years, speeds)


def highest_peaks(time: Ints, speed: Floats, count: int) -> Floats:
    """Return up to `count` peaks, the highest first, that are all two days or more apart."""
    left, peaks = np.where(np.isfinite(speed), speed, -1.0), []
    while len(peaks) < count and left.max(initial=-1) >= 0:
        peaks.append(left[row := left.argmax()])
        left[slice(*time.searchsorted([time[row] - _STORM_GAP, time[row] + _STORM_GAP]))] = -1
    return np.array(peaks)


def fifty_year_wind(speed: Floats, calendar: Calendar) -> FiftyYearWind | None:
    """Use the maxima of ten or more calendar years, or else the storms of four or more.

    A year with under 80 % of its records is left out, since it may lack its worst storm.
    """
    known, step = np.isfinite(speed), calendar.row_hours
    numbers, counts = np.unique(calendar.year[known], return_counts=True)
    years = zip(numbers.tolist(), counts.tolist(), strict=True)
    full = [year for year, count in years if count * step >= 0.8 * hours_in(year, None)]
    if len(full) >= _LEAST_YEARS_OF_MAXIMA:
        return from_annual_maxima(np.array([np.nanmax(speed[calendar.year == y]) for y in full]))
    if len(full) < _LEAST_YEARS_OF_PEAKS:
        return None
    length = float(known.sum()) * step / HOURS_IN_YEAR
    peaks = highest_peaks(np.sort(calendar.local), speed, round(_STORMS_A_YEAR * length) + 1)
    return from_storms(peaks[:-1], float(peaks[-1]), length)
