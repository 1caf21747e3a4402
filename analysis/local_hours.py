"""Times on a wall clock, and any series as the 8,760 hours of one year."""

from datetime import timedelta, tzinfo

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.times import DAY, DAYS_IN_YEAR, HOUR, HOURS_IN_YEAR, to_datetime
from .months import MONTH_HOURS

#: The month of each hour of the year, January as 0.
HOUR_MONTH = np.repeat(np.arange(12), MONTH_HOURS.astype(int))
_LEAP_DAY = 59


def wall_clock(time: Ints, zone: tzinfo) -> Ints:
    """Return what a clock in the zone shows, in milliseconds."""

    def offsets(moments: Ints) -> Ints:
        spans = (
            to_datetime(moment, zone).utcoffset() or timedelta() for moment in moments.tolist()
        )
        return np.array([span // timedelta(milliseconds=1) for span in spans], np.int64)

    if (fixed := zone.utcoffset(None)) is not None:
        return time + fixed // timedelta(milliseconds=1)
    # Asking the zone about every row is slow, so that is done only on days when clocks change.
    days, row = np.unique(time // DAY, return_inverse=True)
    offset = offsets(days * DAY)[row]
    changing = offset != offsets((days + 1) * DAY)[row]
    offset[changing] = offsets(time[changing])
    return time + offset


def by_year(local_time: Ints, values: Floats, interval: int) -> dict[int, Floats]:
    """Return each calendar year's hourly means, NaN where it has none. 29 February is left out.

    A row that is longer than an hour stands for each of its hours.
    """
    known = np.isfinite(values)
    step = np.append(np.diff(local_time), interval)
    span = np.where(np.abs(step - interval) <= 0.15 * interval, step, interval)[known]
    count = np.maximum(np.round(span / HOUR), 1).astype(np.int64)
    within = np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
    hour = np.repeat((local_time[known] + np.minimum(span, HOUR) // 2) // HOUR, count) + within
    values = np.repeat(values[known], count)
    year = hour.astype("datetime64[h]").astype("datetime64[Y]")
    years = {}
    for start in np.unique(year):
        rows, first = year == start, start.astype("datetime64[h]").astype(np.int64)
        length = (start + np.timedelta64(1, "Y")).astype("datetime64[h]").astype(np.int64) - first
        totals, seen = (np.bincount(hour[rows] - first, w, length) for w in (values[rows], None))
        days = (totals / np.where(seen, seen, np.nan)).reshape(-1, DAY // HOUR)
        days = np.delete(days, _LEAP_DAY, 0) if len(days) > DAYS_IN_YEAR else days
        years[1970 + int(start.astype(np.int64))] = days.ravel()
    return years


def one_year(years: dict[int, Floats], *, lowest: bool) -> tuple[int | None, Floats]:
    """Return the whole year with the lowest or the highest mean, and its hours.

    With no whole year, the fullest is taken and none is named. Gaps take the same hour of another
    year, where there is one.
    """
    coverage = {year: np.isfinite(hours).mean() for year, hours in years.items()}
    whole = [year for year, share in coverage.items() if share >= 0.95]
    if whole:
        base = (min if lowest else max)(whole, key=lambda year: float(np.nanmean(years[year])))
    else:
        base = max(coverage, key=lambda year: float(coverage[year]))
    hours = years[base]
    for other in sorted(years, key=lambda year: abs(year - base)):
        hours = np.where(np.isnan(hours), years[other], hours)
    return base if len(whole) > 1 else None, hours


def fill_gaps(hours: Floats) -> Floats:
    """Fill each gap with the same hours of the days before it, taken backwards from its start."""
    days = hours.reshape(DAYS_IN_YEAR, -1).copy()
    for column in days.T:
        known, gaps = np.flatnonzero(np.isfinite(column)), np.flatnonzero(np.isnan(column))
        if not known.size:
            column[:] = 0.0
            continue
        before = known.searchsorted(gaps) - 1
        into_gap = (gaps - known[before] - 1) % DAYS_IN_YEAR
        column[gaps] = column[known[(before - into_gap) % known.size]]
    return days.reshape(HOURS_IN_YEAR)
