"""Shapes that stand in for the 8,760 hours of a year, where those were not measured."""

import numpy as np

from ..core.arrays import Floats
from ..core.times import DAYS_IN_YEAR, HOURS_IN_YEAR
from .local_hours import HOUR_MONTH
from .months import MONTH_HOURS

_HOUR = np.arange(HOURS_IN_YEAR) % 24
#: A village's day: eight times the night's load from 18:00 to 22:00, and twice it by day.
EVENING_PEAK = np.select([(_HOUR >= 18) & (_HOUR < 22), (_HOUR >= 6) & (_HOUR < 18)], [4, 1], 0.5)
#: Half a sine wave from 06:00 to 18:00, with a mean of 1 over the day.
CLEAR_SKY = np.maximum(0.0, np.sin(np.pi * (_HOUR + 0.5 - 6) / 12))
CLEAR_SKY /= CLEAR_SKY.mean()
#: The hours over which the wind forgets what it was.
_WIND_MEMORY_HOURS = 24
#: Outside the far north and south, the sun is up for this long on each side of noon all year.
_SHORTEST_HALF_DAY_HOURS = 4


def monthly_totals(hours: Floats) -> Floats:
    return np.bincount(HOUR_MONTH, hours).astype(float)


def match_months(shape: Floats, monthly_kwh: Floats, most_kw: float = np.inf) -> Floats:
    """Scale each month of a shape to its energy, holding it to `most_kw`. NaN means no energy."""
    wanted, shape = np.nan_to_num(monthly_kwh), np.maximum(shape, 0.0)
    totals = monthly_totals(shape)
    scale = wanted / np.where(totals > 0, totals, np.inf)
    # The hours that reach the limit leave more for the others to give, which may bring more to it.
    for _ in range(30):
        full = shape * scale[HOUR_MONTH] > most_kw
        rest = monthly_totals(shape * ~full)
        left = wanted - monthly_totals(np.where(full, most_kw, 0.0))
        scale = np.where(rest > 0, left / np.where(rest > 0, rest, 1.0), scale)
    return np.minimum(shape * scale[HOUR_MONTH], most_kw)


def changeable_wind() -> Floats:
    """Return the power in a seeded Rayleigh wind, with calms that last as real ones do."""
    noise = np.random.default_rng(0).standard_normal((2, HOURS_IN_YEAR))
    memory = np.fft.rfft(np.exp(-np.arange(HOURS_IN_YEAR) / _WIND_MEMORY_HOURS))
    speed = np.hypot(*np.fft.irfft(np.fft.rfft(noise) * memory))
    # A turbine starts at about half the mean speed.
    return np.maximum((speed / speed.mean()) ** 3 - 0.5**3, 0.0)


def seasonal_river(power_duration_kw: Floats, monthly_kwh: Floats | None) -> Floats:
    """Lay a power duration curve over the year, with its low flows in the poorest months.

    With no months known they make one dry season, in the middle of the year.
    """
    day = np.arange(DAYS_IN_YEAR) + 0.5
    wetness = np.abs(day - DAYS_IN_YEAR / 2)
    if monthly_kwh is not None:
        middles = (MONTH_HOURS.cumsum() - MONTH_HOURS / 2) / 24
        means = np.nan_to_num(monthly_kwh / MONTH_HOURS)
        wetness = np.interp(day, middles, means, period=DAYS_IN_YEAR)
    exceedance = day[np.argsort(np.argsort(-wetness, kind="stable"))] / DAYS_IN_YEAR
    shares = np.linspace(0, 1, power_duration_kw.size)
    return np.repeat(np.interp(exceedance, shares, power_duration_kw), 24)


def hours_after_noon(hours: Floats) -> float:
    """Return how long after 12:00 the middle of a day's sunshine falls, from −12 to 12."""
    turn = np.exp(2j * np.pi * (_HOUR + 0.5 - 12) / 24)
    return float(np.angle(hours @ turn)) * 12 / np.pi


def zero_blank_nights(sun: Floats) -> Floats:
    """Return a year's sunshine with zero for the nights, if the source leaves those blank.

    It does so in a month that mostly lacks some hours far from noon, and has the others. The dim
    hours of dawn and dusk then count as night too. Other gaps stay NaN.
    """
    known, cell = np.isfinite(sun), 24 * HOUR_MONTH + _HOUR
    count = np.bincount(cell, known).reshape(12, 24)
    mean = np.bincount(cell, np.nan_to_num(sun)).reshape(12, 24) / count.clip(1)
    noon = 12 + hours_after_noon(np.nan_to_num(sun))
    dark = np.abs((np.arange(24) + 0.5 - noon + 12) % 24 - 12) > _SHORTEST_HALF_DAY_HOURS
    blank = dark & (count < count.max(axis=1, keepdims=True) / 2)
    dim = dark & (mean < 0.05 * mean.max(axis=1, keepdims=True))
    night = blank | (dim & blank.any(axis=1, keepdims=True))
    return np.where(night.ravel()[cell] & ~known, 0.0, sun)
