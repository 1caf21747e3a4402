"""Reading a table of monthly figures: `month,mean,std`, with an optional `year`."""

import math

import numpy as np

from ...analysis.wind.monthly import TableRow
from ...analysis.wind.screening import RANGES
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import FindingType
from ...core.reading import ReadingFact
from ...core.times import DAY, HOUR, find_zone, to_datetime
from ...core.units import unit_for
from ...core.words import counted
from ...datafiles.columns.headings import read_unit
from ...datafiles.columns.roles import Role
from ...datafiles.columns.sensors import split_height
from ...datafiles.dated.guesses import unit_alternatives
from ...datafiles.findings import UNIT_ASSUMED
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.monthly import MonthlyRow, MonthlySheet, find_months
from ...datafiles.sheets.reading import title_unit, unit_fact
from ...datafiles.sheets.sheet import Sheet, quoted, read_table
from ...datafiles.tables.opening import Readable
from .result import MonthlyTable

MONTH_LEFT_OUT = FindingType(
    "month_left_out", "note", "a row of the table has no usable figures", "Fill it in if you can."
)
FORM = "A table of monthly figures has the columns month, mean and std, and perhaps year."
_SPEED = Role("wind_speed", "", ("speed",), symbols="v|vm|v_m|u", quantity="wind_speed")


def _is_speed(spelling: str) -> bool:
    return (unit := read_unit(spelling)) is not None and unit.dimension == "speed"


def _find_speeds(table: Sheet, reading: SourceOptions) -> tuple[MonthlySheet, float | None]:
    """Return the table's columns, and the height that the user gives."""
    name, height = None, None
    if reading.speed:
        headings = [column.heading for column in table.columns]
        name, height = split_height("speed", reading.speed[0], headings)
    if (months := find_months(table, _SPEED, "speed", name)) is None:
        raise InputError(
            f"{table.path} has no column of times or of months: "
            f"it has {quoted(table.columns, 12)}. Name the times with `time_column=`. {FORM}"
        )
    if len(reading.speed) > 1:
        raise InputError(f"`speed=`: a monthly table has one column of means. {FORM}")
    return months, height or reading.height or months.mean.rule.height


def _height_facts(months: MonthlySheet, given: float | None) -> list[ReadingFact]:
    if given:
        return [ReadingFact("height", f"{given:g} m", "user", "")]
    height = months.height_m
    return [ReadingFact("height", f"{height:g} m", "file", months.mean.heading)] if height else []


def _checked(row: MonthlyRow, months: MonthlySheet, factor: float) -> TableRow:
    mean, std, place = row.mean * factor, row.std * factor, f"{months.table.path}, line {row.line}"
    if mean < 0 or std < 0 or max(mean, std) > RANGES["wind_speed"][1]:
        raise InputError(
            f"{place}: a mean and its σ must be from 0 to 75 m/s. Check them, and `unit=`."
        )
    if months.std and mean > 0 and not std > 0:
        raise InputError(f"{place}: σ must be above zero. Fill it in, or remove the row.")
    return TableRow(row.year, row.month, mean, 0.0 if months.std and mean == 0 else std)


def read_monthly(source: Readable, reading: SourceOptions) -> MonthlyTable:
    if reading.start or reading.end:
        raise InputError(
            "`start=` and `end=` need dated records. Remove rows from the table instead."
        )
    table = read_table(source, reading)
    months, given_height = _find_speeds(table, reading)
    table, path = months.table, table.path
    # This is the unit of the cells that state none. σ has the mean's.
    unit = months.mean.unit or reading.unit or title_unit(table, "m/s") or "m/s"
    known = (_is_speed(unit) and read_unit(unit)) or unit_for(unit, "speed")
    rows: dict[tuple[int | None, int | None], TableRow] = {}
    findings = list(table.findings)
    for row in months.rows(unit):
        summary = _checked(row, months, known.factor)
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
    stated = unit_fact(table, months.mean, "m/s", reading.unit, titled=True)
    if stated.source == "guess":
        mean = float(np.mean([row.mean_ms for row in rows.values()]))
        text = f"No unit is stated for the speeds in {path.name}: m/s is assumed."
        findings.append(UNIT_ASSUMED(text + unit_alternatives("wind_speed", unit, mean)))
    return MonthlyTable(
        name=path.stem,
        rows=tuple(rows.values()),
        height_m=given_height or months.height_m,
        notes=table.notes,
        reading=months.reading(stated, *_height_facts(months, given_height)),
        findings=tuple(findings),
    )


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
    return MonthlyTable(
        name=dataset.name,
        rows=rows,
        height_m=cup.channel.height_m,
        notes=notes,
        reading=dataset.reading,
        findings=tuple(findings),
        elevation_m=dataset.elevation_m,
        simulated=dataset.simulated,
    )
