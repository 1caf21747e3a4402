"""Placing records in the site's own months and hours."""

from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

import numpy as np

from ...core.arrays import Ints, Mask
from ...core.times import DAY, HOUR, HOURS_IN_YEAR, to_ms
from ..local_hours import wall_clock
from ..months import MONTH_HOURS


@dataclass(frozen=True)
class Calendar:
    """Where each row falls in local time."""

    #: Each row's local time in milliseconds, its year, its month (1 to 12) and its hour.
    #: The hour is −1 where the time is unsure.
    local: Ints
    year: Ints
    month: Ints
    hour: Ints
    row_hours: float
    #: How many rows there would be from the first to the last, with no gaps.
    slots: int

    @property
    def time_sure(self) -> Mask:
        return self.hour >= 0

    def hours_in_month(self, month: int) -> float:
        """Return the length of that month in all the years in which the record spans it."""
        ends = self.year[[0, -1]] * 12 + self.month[[0, -1]] - 1
        spanned = [index for index in range(ends[0], ends[1] + 1) if index % 12 == month - 1]
        return sum(hours_in(index // 12, month) for index in spanned)


def hours_in(year: int | None, month: int | None) -> float:
    """Return the real length of a year or a month. With no year, it is not a leap year."""
    if not year:
        return float(MONTH_HOURS[month - 1]) if month else HOURS_IN_YEAR
    start = date(year, month or 1, 1)
    end = (start + timedelta(days=31 if month else 366)).replace(day=1)
    return (to_ms(end) - to_ms(start)) / HOUR


def place_in_calendar(
    time: Ints, interval: int, zone: tzinfo, unsure: Mask | None = None
) -> Calendar:
    """Place rows that start at `time`, in order, and last `interval` milliseconds each."""
    local = wall_clock(time, zone)
    months = local.astype("datetime64[ms]").astype("datetime64[M]").astype(np.int64)
    slots = round(int(time[-1] - time[0]) / interval) + 1
    hour = local % DAY // HOUR if unsure is None else np.where(unsure, -1, local % DAY // HOUR)
    return Calendar(
        local=local,
        year=months // 12 + 1970,
        month=months % 12 + 1,
        hour=hour,
        row_hours=interval / HOUR,
        slots=slots,
    )
