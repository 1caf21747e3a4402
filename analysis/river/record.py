"""A dated flow record, by year and by month. A gap adds no energy, and is never filled."""

from dataclasses import dataclass
from datetime import UTC, date, tzinfo
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.times import DAY, HOUR, to_datetime, to_ms

#: The coverage that a year needs to be ranked against others.
WHOLE_YEAR = 0.95
#: The hours of data, over all years, that a calendar month needs to be given a mean.
LEAST_MONTH_HOURS = 7 * 24


@dataclass(frozen=True)
class Gap:
    start: int
    days: float


@dataclass(frozen=True)
class Year:
    #: The calendar year in which it starts.
    year: int
    #: Days with data, and their share of the year.
    days: float
    coverage: float
    mean_flow_m3s: float | None
    #: The energy of the days with data.
    energy_kwh: float | None

    @property
    def whole(self) -> bool:
        return self.coverage >= WHOLE_YEAR

    @property
    def mean_kw(self) -> float:
        return (self.energy_kwh or 0.0) / (24 * self.days) if self.days else 0.0


@dataclass(frozen=True)
class FlowRecord:
    """The rows that have a flow, with the time that each stands for."""

    time: Ints
    flow_m3s: Floats
    hours: Floats
    #: Each row's month, counted from January of year 0.
    month: Ints
    #: The span of all rows, with a flow or without.
    start: int
    end: int
    interval: int
    gaps: tuple[Gap, ...]

    @property
    def days(self) -> float:
        return float(self.hours.sum()) / 24

    @property
    def length_years(self) -> float:
        return self.days / 365.25

    @property
    def coverage(self) -> float:
        return min(1.0, self.days * DAY / (self.end - self.start))

    @property
    def missing_days(self) -> float:
        return sum(gap.days for gap in self.gaps)

    @cached_property
    def _calendar_month(self) -> Ints:
        return self.month % 12

    def mean(self, values: Floats) -> float:
        """Return the mean over time of one value for each row."""
        return float(np.average(values, weights=self.hours))

    def monthly_means(self, values: Floats) -> Floats:
        """Return the mean for January to December, NaN where there is too little data."""
        hours = np.bincount(self._calendar_month, self.hours, 12)
        totals = np.bincount(self._calendar_month, self.hours * values, 12)
        return totals / np.where(hours >= LEAST_MONTH_HOURS, hours, np.nan)

    @property
    def covered_months(self) -> Ints:
        """The calendar months, January as 0, with enough data for a mean."""
        return np.flatnonzero(np.isfinite(self.monthly_means(self.flow_m3s)))

    def years(self, power_kw: Floats, first_month: int = 1) -> list[Year]:
        """Add up each year, from the first with data to the last."""
        year = (self.month - (first_month - 1)) // 12
        first = int(year.min())
        hours, water, energy = (
            np.bincount(year - first, self.hours * values).tolist()
            for values in (1.0, self.flow_m3s, power_kw)
        )
        found = []
        for index, seen in enumerate(hours):
            number = first + index
            length = (date(number + 1, first_month, 1) - date(number, first_month, 1)).days
            figures = (water[index] / seen, energy[index]) if seen else (None, None)
            found.append(Year(number, seen / 24, min(1.0, seen / 24 / length), *figures))
        return found


def flow_record(time: Ints, flow_m3s: Floats, interval: int, zone: tzinfo = UTC) -> FlowRecord:
    """Take rows in order of time, of which at least one has a flow. NaN means none."""
    step = np.append(np.diff(time), interval)
    # Months differ in length, and so do days when the clocks change.
    span = np.where(step <= 1.15 * interval, step, interval)
    start, end = int(time[0]), int(time[-1]) + interval
    valid = np.isfinite(flow_m3s)
    time, span = time[valid], span[valid]
    gap_starts = np.r_[start, time + span]
    lengths = np.r_[time, end] - gap_starts
    gaps = (Gap(int(gap_starts[i]), float(lengths[i] / DAY)) for i in np.flatnonzero(lengths > 0))
    month = _months(time + span // 2, zone)
    return FlowRecord(
        time=time,
        flow_m3s=flow_m3s[valid],
        hours=span / HOUR,
        month=month,
        start=start,
        end=end,
        interval=interval,
        gaps=tuple(gaps),
    )


def _months(time: Ints, zone: tzinfo) -> Ints:
    first, last = (to_datetime(moment, zone).year for moment in (time.min(), time.max()))
    months = range(12 * first, 12 * (last + 1))
    starts = [to_ms(date(month // 12, month % 12 + 1, 1), zone) for month in months]
    return months[0] + np.searchsorted(starts, time, side="right") - 1


def driest_first(years: list[Year]) -> list[Year]:
    """Rank the whole years by mean output and, where that is equal, by mean flow."""
    return sorted(
        (year for year in years if year.whole),
        key=lambda year: (float(f"{year.mean_kw:.9g}"), year.mean_flow_m3s),
    )
