"""Reading a table of monthly figures: `month,mean,std`, with an optional `year`."""

import math
import re

import numpy as np

from ...analysis.wind.monthly import TableRow
from ...analysis.wind.screening import RANGES
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import FindingType
from ...core.options import error_context
from ...core.times import DAY, HOUR, find_zone, to_datetime
from ...core.units import unit_for
from ...core.words import counted
from ...datafiles.columns.headings import read_unit
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.sheet import Column, Row, read_table
from ...datafiles.tables.opening import Readable
from ...datafiles.timestamps.parsing import month_number
from .monthly_columns import FORM, MonthlyColumns, find_columns, is_speed
from .result import MonthlyTable

MONTH_LEFT_OUT = FindingType(
    "month_left_out", "note", "a row of the table has no usable figures", "Fill it in if you can."
)
_WHOLE_YEAR = ("year", "yearly", "annual", "all", "average", "mean", "total", "whole year")


def _month(text: str) -> int | None:
    name = text.lower().rstrip(".")
    if re.fullmatch(r"(0?[1-9]|1[0-2])([.,]0+)?", name):
        return int(re.split("[.,]", name)[0])
    if name.isalpha() and (number := month_number(name)):
        return number
    if name in _WHOLE_YEAR:
        return None
    raise InputError(f'"{text}" is not a month. Write 1 to 12, Jan to Dec, or "year".')


def _year(text: str) -> int:
    if not re.fullmatch(r"[12]\d{3}([.,]0+)?", text):
        raise InputError(f'"{text}" is not a year. Write it as 2019, on every row.')
    return int(text[:4])


def _period(row: Row, layout: MonthlyColumns) -> tuple[int | None, int | None]:
    year, month = row.text(layout.year), row.text(layout.month)
    if stamp := re.fullmatch(r"(\d{4})[-/ ](\w+)|(\w+)[-/ ](\d{4})", month):
        return _year(stamp[1] or stamp[4]), _month(stamp[2] or stamp[3])
    return _year(year) if layout.year else None, _month(month or "year" * bool(year))


def _speed(row: Row, column: Column | None, unit: str | None) -> float:
    unit = unit or "m/s"
    known = (is_speed(unit) and read_unit(unit)) or unit_for(unit, "speed")
    value = row.number(column, unit)
    return math.nan if value is None else value * known.factor


def _summary(row: Row, layout: MonthlyColumns) -> TableRow:
    # σ is in the mean's unit unless it states its own.
    mean, std = _speed(row, layout.mean, layout.unit), _speed(row, layout.std, layout.unit)
    with error_context(f"{layout.table.path}, line {row.line}"):
        if mean < 0 or std < 0 or max(mean, std) > RANGES["wind_speed"][1]:
            raise InputError("a mean and its σ must be from 0 to 75 m/s. Check them, and `unit=`.")
        if layout.std and mean > 0 and not std > 0:
            raise InputError("σ must be above zero. Fill it in, or remove the row.")
        return TableRow(*_period(row, layout), mean, std if mean or not layout.std else 0.0)


def read_monthly(source: Readable, reading: SourceOptions) -> MonthlyTable:
    if reading.start or reading.end:
        raise InputError(
            "`start=` and `end=` need dated records. Remove rows from the table instead."
        )
    layout = find_columns(read_table(source, reading), reading)
    table, path, height = layout.table, layout.table.path, layout.height_m
    rows: dict[tuple[int | None, int | None], TableRow] = {}
    findings = list(table.findings)
    for row in table.rows:
        summary = _summary(row, layout)
        if math.isnan(summary.mean_ms):
            findings.append(MONTH_LEFT_OUT(f"Line {row.line} of {path.name} has no mean."))
        elif rows.setdefault((summary.year, summary.month), summary) is not summary:
            raise InputError(
                f"{path}, line {row.line}: this period has a row already. "
                "Remove one, or add a year column."
            )
    if not rows:
        raise InputError(f"{path} has no mean speeds. {FORM}")
    if len({year is None for year, _ in rows}) > 1:
        raise InputError(f"{path}: some rows have a year and some do not. Give it on all or none.")
    unit = layout.unit or "m/s, as no unit is given (see `unit=`)"
    notes = (*table.notes, f'Mean speeds are in the column "{layout.mean.heading}", in {unit}.')
    return MonthlyTable(path.stem, tuple(rows.values()), height, notes, tuple(findings))


def as_monthly(dataset: Dataset) -> MonthlyTable | None:
    """Recognise one anemometer's monthly means under dates, as a spreadsheet saves `2020-01`."""
    cups, zone = dataset.of("wind_speed"), find_zone(dataset.timezone)
    if len(cups) != 1 or not 28 * DAY - HOUR <= dataset.interval <= 31 * DAY + HOUR:
        return None
    cup = cups[0]
    stds = np.full(len(cup.mean), np.nan) if cup.std is None else cup.std
    usable = (
        (cup.mean >= 0) & (cup.mean <= RANGES["wind_speed"][1]) & ((stds > 0) | (cup.std is None))
    )
    days = (to_datetime(time, zone) for time in dataset.time[usable])
    figures = zip(days, cup.mean[usable].tolist(), stds[usable].tolist(), strict=True)
    rows = tuple(TableRow(day.year, day.month, mean, std) for day, mean, std in figures)
    if not rows or len({(row.year, row.month) for row in rows}) < len(rows):
        return None
    findings = list(dataset.findings)
    if not usable.all():
        months = counted(int((~usable).sum()), "month")
        findings.append(MONTH_LEFT_OUT(f"{months} with no usable mean or σ left out."))
    notes = (*dataset.notes, "The rows are a month apart, and are taken as monthly means.")
    site = dataset.elevation_m, dataset.simulated
    return MonthlyTable(dataset.name, rows, cup.channel.height_m, notes, tuple(findings), *site)
