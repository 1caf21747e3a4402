"""The wall time of each row, from the columns that hold it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.times import DAY, HOUR, MINUTE, SECOND, duration
from ..tables.cells import parse_number
from ..tables.grid import Grid
from ..tables.header import Column
from .formats import parse_formatted
from .parsing import (
    UNKNOWN,
    ZONES,
    Stamps,
    days_since_1970,
    full_year,
    month_number,
    parse_stamps,
)
from .zones import offset_name

_SERIAL_1970 = 25569
# How a number can be a time: the range that it then lies in, and its unit in milliseconds.
COUNTS = {
    "spreadsheet day numbers": (10_000, 80_000, DAY),
    "seconds since 1970": (3e8, 4e9, SECOND),
    "milliseconds since 1970": (3e11, 4e12, 1),
    "microseconds since 1970": (3e14, 4e15, 1e-3),
    "nanoseconds since 1970": (3e17, 4e18, 1e-6),
}
_CLOCK = {"hour": HOUR, "minute": MINUTE, "second": SECOND}


@dataclass
class TimeColumns:
    #: By role: "stamp", "time", "zone", or a part such as "year" or "minute".
    parts: dict[str, Column] = field(default_factory=dict)
    #: A key of `COUNTS` if the stamp is a number.
    count: str | None = None
    #: The unit of the "hour" column where it holds more than hours: "hhmm" or "day".
    hour_form: str | None = None
    #: A layout's format for the parts, joined by spaces, and the year if it has none.
    form: re.Pattern[str] | None = None
    year: int | None = None
    #: The year and the month that a title gives, for rows that have only a day.
    month: tuple[int, int] | None = None
    #: A column that repeats the stamp's time of day, and whose heading may name the zone.
    echo: Column | None = None
    #: For rows without times: the next row's wall time, and the milliseconds between rows.
    next_time: int = 0
    step: int | None = None
    #: The hours that each name of a zone stands for.
    zones: Mapping[str, float] = field(default_factory=ZONES.copy)

    @property
    def named_zone(self) -> str | None:
        """The offset of a zone whose name heads the time of day, as MST or Time (CET) does."""
        for column in filter(None, (*self.parts.values(), self.echo)):
            for name in (column.key, column.unit.lower()):
                if name in self.zones and name != "z":
                    return offset_name(round(self.zones[name] * HOUR))
        return None

    @property
    def description(self) -> str:
        if self.step:
            return f"counted in steps of {duration(self.step)}"
        names = " + ".join(f'"{column.heading}"' for column in self.parts.values())
        if self.month:
            return f"{names}, in the title's month {self.month[0]}-{self.month[1]:02}"
        return f"{names}, as {self.count}" if self.count else names

    def read(self, grid: Grid, order: str) -> tuple[Ints, Stamps | None, Ints]:
        """Return each row's wall time or UNKNOWN, the parsed dates if any, and the offsets."""
        stamps, offset = None, np.full(len(grid), UNKNOWN)
        if self.step:
            start = self.next_time + self.step * np.arange(len(grid))
            self.next_time += self.step * len(grid)
            return start, None, offset
        if self.form:
            cells = zip(*(grid.texts(c.index).tolist() for c in self.parts.values()), strict=True)
            texts = [b" ".join(row).decode(errors="replace").strip() for row in cells]
            start, offset = parse_formatted(texts, self.form, self.year)
            return start, None, offset
        if self.count:
            start = from_count(_numbers(grid, self.parts["stamp"]), *COUNTS[self.count])
            offset = offset if "spreadsheet" in self.count else np.zeros(len(grid), np.int64)
        elif "stamp" in self.parts:
            stamps = parse_stamps(grid.texts(self.parts["stamp"].index), zones=self.zones)
            start, offset = _add(_times(stamps.days(order), DAY), stamps.clock), stamps.offset
        else:
            start = self._from_calendar(grid)
        if "time" in self.parts:
            texts = grid.texts(self.parts["time"].index)
            clock = parse_stamps(texts, dated=False, zones=self.zones)
            start = _add(start, np.where(texts == b"--:--", 0, clock.clock))
            offset = np.maximum(offset, clock.offset)
        for role in _CLOCK.keys() & self.parts.keys():
            start = _add(start, self._clock_part(grid, role))
        if "zone" in self.parts:
            names = np.strings.lower(grid.texts(self.parts["zone"].index))
            for name in np.unique(names):
                if (hours := self.zones.get(name.decode(errors="replace"))) is not None:
                    offset[names == name] = round(hours * HOUR)
        return start, stamps, offset

    def _from_calendar(self, grid: Grid) -> Ints:
        def whole(role: str) -> Ints:
            value = _numbers(grid, self.parts[role])
            return np.where(value == np.floor(value), value.clip(-1, 9999), -1).astype(np.int64)

        if self.month:
            year, month = (np.full(len(grid), part) for part in self.month)
            return _times(days_since_1970(year, month, whole("day")), DAY)
        year = full_year(whole("year"))
        if "day" not in self.parts:
            day, ones = _numbers(grid, self.parts["day of year"]), np.ones_like(year)
            first = days_since_1970(year, ones, ones)
            leap = days_since_1970(year, 2 * ones, 29 * ones) != UNKNOWN
            within = _snap(np.where((day >= 1) & (day < 366 + leap), day - 1, np.nan), DAY)
            return _add(_times(first, DAY), within)
        month, texts = whole("month"), grid.texts(self.parts["month"].index)
        for name in np.unique(texts[month < 0]):
            month[texts == name] = month_number(name.decode(errors="replace")) or -1
        return _times(days_since_1970(year, month, whole("day")), DAY)

    def _clock_part(self, grid: Grid, role: str) -> Ints:
        value = _numbers(grid, self.parts[role])
        unit, most = _CLOCK[role], 24 if role == "hour" else 60
        if role == "hour" and self.hour_form == "hhmm":
            value = np.where(value % 100 < 60, value // 100 * 60 + value % 100, np.nan)
            unit, most = MINUTE, 24 * 60
        elif role == "hour" and self.hour_form == "day":
            unit, most = DAY, 1
        return _snap(np.where((value >= 0) & (value <= most), value, np.nan), unit)


def _numbers(grid: Grid, column: Column) -> Floats:
    value, other = grid.numbers(column.index, ".")
    if other.any():
        texts, places = np.unique(grid.take(other).texts(column.index), return_inverse=True)
        parsed = (parse_number(text.decode(errors="replace").replace(",", ".")) for text in texts)
        value[other] = np.array([number[0] if number else np.nan for number in parsed])[places]
    return value


def _add(first: Ints, second: Ints) -> Ints:
    return np.where((first == UNKNOWN) | (second == UNKNOWN), UNKNOWN, first + second)


def _times(count: Ints, unit: int) -> Ints:
    return np.where(count == UNKNOWN, UNKNOWN, count * unit)


def from_count(value: Floats, low: float, high: float, unit: float) -> Ints:
    value = np.where((value >= low) & (value < high), value, np.nan)
    return _snap(value - _SERIAL_1970 if unit == DAY else value, unit)


def _snap(value: Floats, unit: float) -> Ints:
    """Turn counts of `unit` into milliseconds, undoing the rounding of fractions such as 1/144."""
    known = np.isfinite(value)
    time = np.where(known, value, 0) * unit
    if unit > SECOND:
        exact = (np.abs(value.round(n) - value)[known].max(initial=0) < 1e-10 for n in range(9))
        decimals = next((n for n, fits in enumerate(exact) if fits), 9)
        slack = max(0.6 * unit / 10**decimals, 1)
        for step in (SECOND, MINUTE):
            nearest = np.rint(time / step) * step
            time = np.where(np.abs(nearest - value * unit) <= slack, nearest, time)
    return np.where(known, np.rint(time).astype(np.int64), UNKNOWN)
