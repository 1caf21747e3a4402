"""Which columns of a monthly table hold the year, the month, the mean and σ."""

import re
from dataclasses import dataclass, replace

from ...core.errors import InputError
from ...core.words import listed
from ...datafiles.columns.column_inference import InferredColumn, infer
from ...datafiles.columns.headings import read_unit, time_role
from ...datafiles.columns.sensors import split_height
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.sheet import Column, Sheet, quoted
from ...datafiles.tables.cells import is_missing
from ...datafiles.timestamps.parsing import month_number

FORM = "A table of monthly figures has the columns month, mean and std, and perhaps year."
_SYMBOLS = ("v", "vm", "v_m", "u")


@dataclass(frozen=True)
class MonthlyColumns:
    table: Sheet
    year: Column | None
    month: Column | None
    mean: Column
    std: Column | None
    #: The unit of cells that state none, if anything names one.
    unit: str | None
    height_m: float | None


def find_columns(table: Sheet, reading: SourceOptions) -> MonthlyColumns:
    if not reading.speed:
        table = _unfolded(table)
    year, month = _with_role(table, "year"), _with_role(table, "month")
    if not (year or month):
        raise InputError(
            f"{table.path} has no column of times or of months: "
            f"it has {quoted(table.columns, 12)}. Name the times with `time_column=`. {FORM}"
        )
    if len(reading.speed) > 1:
        raise InputError(f"`speed=`: a monthly table has one column of means. {FORM}")
    others = [infer(column) for column in table.columns if column not in (year, month)]
    height = None
    if reading.speed:
        headings = [column.heading for column in table.columns]
        name, height = split_height("speed", reading.speed[0], headings)
        mean = infer(table.need(name))
    else:
        mean = _mean(table, others)
    titled = {spelling.removeprefix("in ") for spelling in table.title_units if is_speed(spelling)}
    unit = mean.column.unit or reading.unit or (titled.pop() if len(titled) == 1 else None)
    height = height or reading.height or mean.height_m
    return MonthlyColumns(table, year, month, mean.column, _std(table, others, mean), unit, height)


def is_speed(spelling: str) -> bool:
    return (unit := read_unit(spelling)) is not None and unit.dimension == "speed"


def _with_role(table: Sheet, role: str) -> Column | None:
    found = (column for column in table.columns if time_role(column.heading) == role)
    return table.find(role, f"{role}s", *["year_month"] * (role == "month")) or next(found, None)


def _unfolded(table: Sheet) -> Sheet:
    """Turn a grid of years by months, either way round, into a row for each month."""
    side, *rest = table.columns
    years = [column for column in rest if re.fullmatch(r"(19|20)\d\d", column.heading)]
    months = [
        column for column in rest if column.name.rstrip(".").isalpha() and month_number(column.name)
    ]
    if not years and len(months) < 6:
        return table
    across, notes = years or months, ["The table is a grid of years and months."]
    if unused := [column for column in rest if column not in across]:
        notes.append(f"Not used: {quoted(unused)}.")
    # A row of the months' averages repeats what the years say.
    kept = [row for row in table.rows if years or row.text(side)[:1].isdigit()]
    if skipped := [str(row.line) for row in table.rows if row not in kept]:
        notes.append(f"Rows that name no year are left out (line {listed(skipped)}).")
    rows = tuple(
        replace(row, cells=(row.text(side), column.name, cell), marks={2: row.marks[column.index]})
        for row in kept
        for column in across
        if not is_missing(cell := row.text(column))
    )
    names = ("month", "year", "mean") if years else ("year", "month", "mean")
    columns = tuple(Column(index, name, name) for index, name in enumerate(names))
    return replace(table, columns=columns, rows=rows, notes=(*table.notes, " ".join(notes)))


def _mean(table: Sheet, meanings: list[InferredColumn]) -> InferredColumn:
    plain = [inferred for inferred in meanings if inferred.statistic in (None, "mean")]
    found = [inferred for inferred in plain if inferred.quantity == "wind_speed"] or [
        inferred for inferred in plain if not inferred.sensor or inferred.column.key in _SYMBOLS
    ]
    found = [inferred for inferred in found if inferred.statistic == "mean"] or found
    if len(found) != 1:
        raise InputError(
            f"{table.path}: {'more than one' if found else 'no'} heading reads as the mean wind "
            f"speed, among {quoted(table.columns, 12)}. Name its column with `speed=`."
        )
    return found[0]


def _std(table: Sheet, meanings: list[InferredColumn], mean: InferredColumn) -> Column | None:
    found = [
        inferred
        for inferred in meanings
        if inferred.statistic == "std"
        and inferred.quantity in ("wind_speed", "unknown")
        and inferred.height_m in (None, mean.height_m)
    ]
    # Among several, a sensor's σ is the first that follows its mean.
    later = [inferred for inferred in found if inferred.column.index > mean.column.index]
    if found:
        return (later or found)[0].column
    unclear = (
        inferred.column.key
        for inferred in meanings
        if inferred.statistic is None and inferred != mean
    )
    return table.need("std") if any(re.search("std|dev|sigma|sd", key) for key in unclear) else None
