"""Finding the columns that hold a table's time."""

import re
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ...core.errors import InputError
from ...core.options import error_context
from ...core.times import SECOND
from ..columns.headings import time_role, words
from ..columns.rules import find_column
from ..layouts import Layout
from ..tables.cells import parse_number
from ..tables.header import Column
from ..tables.table_detection import DetectedTable
from .formats import compile_format
from .parsing import ORDERS, ZONES, is_date, is_time_of_day, month_number, parse_stamps
from .time_columns import COUNTS, TimeColumns

_COMPACT = re.compile(r"(18|19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(\d\d){0,3}")
_LIMITS = {
    "year": (1800, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 2400),
    "minute": (0, 59),
}
_CALENDAR = ("year", "month", "day", "day of year")


def find_time_columns(
    table: DetectedTable, layout: Layout, named: Sequence[str] = ()
) -> TimeColumns | None:
    """Return the columns that hold the time: those named, or else as the first rows suggest."""
    if not named and layout.step:
        return TimeColumns(step=round(layout.step * SECOND))
    if not (named or layout.time_columns):
        return _detect(table, [column for column in table.columns if not column.chosen])
    with error_context("`time_column=`" if named else "`layout=`: time_columns"):
        chosen = [find_column(table.columns, name) for name in named or layout.time_columns]
    if layout.time_format and not named:
        parts = {f"part {column.index}": column for column in chosen}
        return TimeColumns(parts, form=compile_format(layout.time_format))
    if found := _from_named(table, chosen):
        return found
    cells = " ".join(table.sample[0][column.index] for column in chosen)
    raise InputError(
        f'`time_column=`: "{cells}" is not a date that can be read. Name each column of the time, '
        'from the year down, or state its form in a layout, as time_format = "%d/%m/%Y %H%M".'
    )


def _roles(table: DetectedTable, columns: Sequence[Column]) -> dict[str, Column]:
    roles = {}
    for column in columns:
        # Some agencies head the time of day with the name of its zone.
        role = "hour" if column.key in ZONES and column.key != "z" else time_role(column.heading)
        if not table.header.rows:
            role = role or time_role(column.description)
        if role and table.cells(column):
            # After the hour, MM means minutes.
            roles.setdefault("minute" if column.key == "mm" and "hour" in roles else role, column)
    return roles


def _detect(table: DetectedTable, columns: Sequence[Column]) -> TimeColumns | None:
    roles = _roles(table, columns)
    if not table.header.rows:
        roles = _unnamed_roles(table) | roles
    found = _stamp(table, columns) or _calendar(roles) or _days_of_title(table, roles)
    return found and _complete(found, table, roles, columns)


def _complete(
    found: TimeColumns, table: DetectedTable, roles: dict[str, Column], columns: Sequence[Column]
) -> TimeColumns:
    _add_time_of_day(found, table, roles, columns)
    if "zone" in roles and _mostly(table.cells(roles["zone"]), lambda cell: cell.lower() in ZONES):
        found.parts["zone"] = roles["zone"]
    return found


def _from_named(table: DetectedTable, chosen: Sequence[Column]) -> TimeColumns | None:
    if len(chosen) == 1:
        if found := _stamp(table, chosen, anywhere=True):
            return _complete(found, table, _roles(table, table.columns), table.columns)
        found = _detect(table, table.columns)
        return found if found and chosen[0] in found.parts.values() else None
    # Where headings do not tell the parts apart, they are taken from the year down.
    roles = _roles(table, chosen)
    found = _stamp(table, chosen[:1], anywhere=True) or _stamp(table, chosen) or _calendar(roles)
    if not found:
        by_day = max(_whole_numbers(table, chosen[1]), default=0) > 12 or len(chosen) == 2
        found = _calendar(
            dict(zip(_CALENDAR[::3] if by_day else _CALENDAR[:3], chosen, strict=False))
        )
    if not found:
        return None
    rest = [column for column in chosen if column not in (*found.parts.values(), roles.get("zone"))]
    roles = dict(zip(("hour", "minute", "second"), rest, strict=False)) | roles
    return _complete(found, table, roles, chosen)


def _whole_numbers(table: DetectedTable, column: Column) -> list[int]:
    cells = table.cells(column)
    return [int(cell) for cell in cells] if all(map(str.isdecimal, cells)) else []


def _unnamed_roles(table: DetectedTable) -> dict[str, Column]:
    """Find a year, a month and a day side by side, and an hour if the dates repeat."""
    columns = table.columns[:10]
    values = [_whole_numbers(table, column) for column in columns]
    for first, order in product(range(len(columns) - 3), ORDERS.values()):
        roles, parts = {}, []
        places = [*(first + place for place in order), first + 3, first + 4]
        for place, (role, (low, high)) in zip(places, _LIMITS.items(), strict=True):
            numbers = values[place] if place < len(values) else []
            if not numbers or min(numbers) < low or max(numbers) > high:
                break
            roles[role] = columns[place]
            parts.append(numbers)
            times = list(zip(*parts, strict=False))
            # With one row a month, the third number is no day.
            daily = len({time[:2] for time in times}) < len(times) / 2
            if len(parts) >= 3 and daily and times == sorted(set(times)):
                return roles
    return {}


def _mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    some = cells[:40]
    return sum(bool(test(cell)) for cell in some) > len(some) / 2


def _stamp(
    table: DetectedTable, columns: Sequence[Column], anywhere: bool = False
) -> TimeColumns | None:
    found = []
    for column in columns:
        cells = table.cells(column)
        unnamed = column.index == 0 and column.heading.startswith("column ")
        if _mostly(cells, is_date):
            found.append(TimeColumns({"stamp": column}))
        elif anywhere or unnamed or time_role(column.heading) in ("stamp", "day"):
            if _mostly(cells, _COMPACT.fullmatch):
                found.append(TimeColumns({"stamp": column}))
            elif count := _count_form(cells, column):
                found.append(TimeColumns({"stamp": column}, count))

    def merit(candidate: TimeColumns) -> tuple[bool, ...]:
        column = candidate.parts["stamp"]
        cells, name = table.cells(column), words(column.heading)
        aside = re.search(r"\b(end|stop|until|to|tmx|tmn|max|min|gust|local)\b", name)
        return not candidate.count, len(set(cells)) > len(cells) * 0.9, not aside

    return max(found, key=merit, default=None)


def _count_form(cells: Sequence[str], column: Column) -> str | None:
    values = [number[0] for cell in cells if (number := parse_number(cell.replace(",", ".")))]
    if len(values) <= len(cells) / 2:
        return None
    middle = float(np.median(values))
    form = next((name for name, (low, high, _) in COUNTS.items() if low <= middle < high), None)
    # Seconds or milliseconds since a logger started can fall in the range of day numbers.
    far_apart = np.median(np.abs(np.diff([*values, middle]))) > 31
    dates = re.search(r"\b(date|datum|fecha)\b", words(column.heading))
    elapsed = _is_short_span(column) or (far_apart and not dates)
    return None if form and "spreadsheet" in form and len(values) > 2 and elapsed else form


def _is_short_span(column: Column) -> bool:
    return bool(re.fullmatch(r"(?i)m?s|sec(ond)?s?|min(ute)?s?", column.unit))


def _calendar(roles: dict[str, Column]) -> TimeColumns | None:
    roles = dict(roles)
    if "month" not in roles and "day" in roles:
        roles.setdefault("day of year", roles.pop("day"))
    for wanted in (_CALENDAR[:3], _CALENDAR[::3]):
        if all(role in roles for role in wanted):
            return TimeColumns({role: roles[role] for role in wanted})
    return None


def _days_of_title(table: DetectedTable, roles: dict[str, Column]) -> TimeColumns | None:
    """Date the days of a table whose title names one month, such as "Apr 2021"."""
    if "day" not in roles or roles.keys() & {"year", "month"}:
        return None
    named = re.findall(r"([^\W\d]{3,12})[.,]* +((?:19|20)\d\d)\b", "\n".join(table.preamble))
    months = {(int(year), month) for name, year in named if (month := month_number(name))}
    days = [int(cell) for cell in table.cells(roles["day"]) if cell.isdecimal()]
    # Days that start again belong to another month, under a title of its own.
    if len(months) != 1 or not days or max(days) > 31 or days != sorted(days):
        return None
    return TimeColumns({"day": roles["day"]}, month=months.pop())


def _add_time_of_day(
    found: TimeColumns, table: DetectedTable, roles: dict[str, Column], columns: Sequence[Column]
) -> None:
    """Add the columns that give the time of day, if the date does not hold it already."""
    if stamp := found.parts.get("stamp"):
        cells = table.cells(stamp)
        if found.count:
            whole = "spreadsheet" in found.count and all(
                re.fullmatch(r"\d+([.,]0*)?", c) for c in cells
            )
        else:
            whole = (parse_stamps(np.array([cell.encode() for cell in cells])).clock <= 0).all()
        if not whole:
            found.echo = next((c for c in columns if _repeats_clock(table, stamp, c)), None)
            return
    free = [column for column in columns if column not in found.parts.values()]
    for column in free:
        cells = [row[column.index] for row in table.sample]
        aside = re.search(r"max|min\b|gust|peak|sun|duration", words(column.heading))
        if not aside and _mostly(cells, lambda cell: is_time_of_day(cell) or cell == "--:--"):
            found.parts["time"] = column
            return
    # A time in seconds or minutes is how long something took.
    clocks = (c for c in free if c.key in ("time", "zeit") and not _is_short_span(c))
    hour = roles.get("hour") or next(clocks, None)
    values = [n[0] for cell in table.cells(hour) if (n := parse_number(cell))] if hour else []
    if hour and values and max(values) <= 2400:
        found.parts["hour"] = hour
        if max(values) > 24 or re.search("hhmm|minute|mn", words(hour.heading)):
            found.hour_form = "hhmm"
        elif "hour" not in roles and max(values) <= 1 and any(value % 1 for value in values):
            found.hour_form = "day"
        else:
            for role in ("minute", "second"):
                if role not in roles or not _mostly(table.cells(roles[role]), _is_clock_part):
                    break
                found.parts[role] = roles[role]


def _repeats_clock(table: DetectedTable, stamp: Column, column: Column) -> bool:
    return column != stamp and all(
        is_time_of_day(cell := row[column.index])
        and re.search(rf"[ T]0?{re.escape(cell)}(:00)?$", row[stamp.index])
        for row in table.sample[:20]
    )


def _is_clock_part(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-5]?\d(\.0*)?", cell))
