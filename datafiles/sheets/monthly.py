"""A table of monthly figures of any quantity: year, month, mean and σ."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...core.errors import InputError
from ...core.options import error_context
from ...core.reading import ReadingFact
from ...core.words import listed
from ..columns.column_inference import InferredColumn, infer
from ..columns.headings import time_role
from ..columns.roles import IGNORE, Role
from ..tables.cells import parse_number
from ..timestamps.parsing import month_number
from .matching import Candidates, Fit, best_columns, is_named
from .reading import about_main
from .sheet import Column, Row, Sheet, quoted

_YEAR = Role("year", "", names=("year", "years", "ano"))
_MONTH = Role("month", "", names=("month", "months", "year_month", "mes"))
#: This many headings must be months for the months to run across the table.
_FEWEST_ACROSS = 6
_WHOLE_YEAR = ("year", "yearly", "annual", "all", "average", "mean", "total", "whole year")


@dataclass(frozen=True)
class MonthlyRow:
    line: int
    year: int | None
    #: From 1 to 12, or None for a whole year.
    month: int | None
    #: NaN where the table has no figure.
    mean: float
    std: float


@dataclass(frozen=True)
class MonthlySheet:
    #: With one row for each period.
    table: Sheet
    year: Column | None
    month: Column | None
    mean: Column
    std: Column | None
    height_m: float | None
    #: The name of the means' role.
    role: str

    def reading(self, *more: ReadingFact) -> tuple[ReadingFact, ...]:
        """Return the facts about the columns, with `more` about the means."""
        column = self.mean
        statistic = ReadingFact("statistic", "mean", "guess", "not called a maximum")
        if column.rule.statistic and column.by_user:
            statistic = replace(statistic, source="user", evidence="")
        elif infer(column).statistic == "mean" and column.heading in self._headings():
            statistic = replace(statistic, source="file", evidence=column.heading)
        return about_main(self.table, self.role, (statistic, *more))

    def _headings(self) -> list[str]:
        """A grid's means have no heading in the file."""
        return [fact.value for fact in self.table.reading]

    def rows(self, unit: str) -> Iterator[MonthlyRow]:
        """Yield the figures in `unit`, which is also that of cells that state none."""
        for row in self.table.rows:
            mean, std = row.number(self.mean, unit), row.number(self.std, unit)
            with error_context(f"{row.path}, line {row.line}"):
                year, month = self._period(row)
            yield MonthlyRow(
                line=row.line,
                year=year,
                month=month,
                mean=math.nan if mean is None else mean,
                std=math.nan if std is None else std,
            )

    def _period(self, row: Row) -> tuple[int | None, int | None]:
        year, month = row.text(self.year), row.text(self.month)
        if stamp := re.fullmatch(r"(\d{4})[-/ ](\w+)|(\w+)[-/ ](\d{4})", month):
            return _year(stamp[1] or stamp[4]), _month(stamp[2] or stamp[3])
        if year and not month:
            return _year(year), None
        return _year(year) if self.year else None, _month(month)


def find_months(
    table: Sheet, role: Role, option: str, named: str | None = None, *, means_only: bool = False
) -> MonthlySheet | None:
    """Find the monthly figures of a role's quantity. None if the table has no months or years.

    `named` is the column of means that the user has given with `option`. With `means_only`, years
    and σ are not looked for, and a list's heading or unit must show the quantity.
    """
    chosen = table.need(named) if named else _by_heading(table, role)
    as_written = table
    # Beside months, a heading such as "Flow" is only the label of their row.
    if chosen is None or (not named and len(_month_columns(table)) >= _FEWEST_ACROSS):
        table, chosen = _unfolded(table), None
    year = None if means_only else _period_column(table, _YEAR)
    month = _period_column(table, _MONTH) or _month_names(table)
    if not (year or month):
        return None
    spread = Role("std", "", quantity=role.quantity)
    table.check_roles((_YEAR, _MONTH, role, spread, Role("mean", "")))
    others = [
        infer(column)
        for column in table.columns
        if column not in (year, month) and column.role != IGNORE
    ]
    mean = infer(chosen) if chosen else _mean(table, others, role, option)
    if means_only and not chosen and table is as_written and table.has_header:
        _check_quantity(table, mean, role, option)
    std = None if means_only else _std(table, others, mean, role.quantity)
    others_used = {_YEAR: year, _MONTH: month, spread: std}
    used = {
        other: Candidates(_fit(table, column), (column,))
        for other, column in others_used.items()
        if column
    }
    fit = Fit.STATED if named else _fit_of_means(table, mean, role)
    unfolded = table is not as_written
    table = table.using(used | {role: Candidates(fit, (mean.column,))})
    if unfolded:
        across = _year_columns(as_written) or _month_columns(as_written)
        span = f"{across[0].heading} to {across[-1].heading}"
        fact = ReadingFact("column", span, "guess", "no other figures fit", span, role.name)
        table = replace(table, reading=(fact,))
    return MonthlySheet(table, year, month, mean.column, std, mean.height_m, role.name)


def _fit(table: Sheet, column: Column) -> Fit:
    return Fit.STATED if column.role else Fit.WORDS if table.has_header else Fit.PLACE


def _fit_of_means(table: Sheet, mean: InferredColumn, role: Role) -> Fit:
    if mean.quantity == role.quantity and mean.evidence in ("words", "stated"):
        return _fit(table, mean.column)
    if found := best_columns([mean.column], [role]).get(role.name):
        return found.fit
    if mean.quantity == role.quantity:
        return Fit.UNIT if mean.evidence == "unit" else Fit.SYMBOL
    return Fit.STATED if mean.column.role else Fit.PLACE


def _month(text: str) -> int | None:
    name = text.lower().rstrip(".")
    if re.fullmatch(r"(0?[1-9]|1[0-2])([.,]0+)?", name):
        return int(re.split("[.,]", name)[0])
    if _is_month_name(name):
        return month_number(name)
    if name in _WHOLE_YEAR:
        return None
    raise InputError(f'"{text}" is not a month. Write 1 to 12, Jan to Dec, or "year".')


def _year(text: str) -> int:
    if not re.fullmatch(r"[12]\d{3}([.,]0+)?", text):
        raise InputError(f'"{text}" is not a year. Write it as 2019, on every row.')
    return int(text[:4])


def _is_month_name(text: str) -> bool:
    return text.rstrip(".").isalpha() and bool(month_number(text))


def _by_heading(table: Sheet, role: Role) -> Column | None:
    """Return the column of means that is stated, or that has one of the role's own names."""
    means = [column for column in table.columns if column.rule.statistic in (None, "mean")]
    found = best_columns(means, [replace(role, names=(*role.names, "mean"))]).get(role.name)
    if found is None or found.fit > Fit.WHOLE:
        return None
    # A bare "mean" may be that of something else.
    if found.fit is Fit.WHOLE and is_named(found.columns[0], "mean"):
        return None
    return table.settle(role, found)[0]


def _period_column(table: Sheet, role: Role) -> Column | None:
    if found := best_columns(table.columns, [role]).get(role.name):
        return found.columns[0]
    free = (column for column in table.columns if not column.role)
    return next((column for column in free if time_role(column.heading) == role.name), None)


def _month_names(table: Sheet) -> Column | None:
    """Return the first column if it holds months' names, whatever its heading."""
    first = next((column for column in table.columns if not column.role), None)
    return first if sum(_is_month_name(row.text(first)) for row in table.rows) >= 3 else None


def _month_columns(table: Sheet) -> list[Column]:
    return [c for c in table.columns if c.role != IGNORE and _is_month_name(c.name)]


def _year_columns(table: Sheet) -> list[Column]:
    columns = [column for column in table.columns if column.role != IGNORE]
    return [column for column in columns[1:] if re.fullmatch(r"(19|20)\d\d", column.heading)]


def _unfolded(table: Sheet) -> Sheet:
    """Turn a row of months, or a grid of years by months either way round, into a list."""
    columns = [column for column in table.columns if column.role != IGNORE]
    years, months = _year_columns(table), _month_columns(table)
    if not years and len(months) < _FEWEST_ACROSS:
        return table
    across = years or months
    side = _period_column(table, _MONTH if years else _YEAR) or columns[0]
    kept = [row for row in table.rows if years or row.text(side)[:1].isdigit()]
    if not years and len(table.rows) == 1 and (side in months or not kept):
        kept, names, notes = list(table.rows), ("", "month", "mean"), ["The months are in a row."]
    else:
        names = ("month", "year", "mean") if years else ("year", "month", "mean")
        notes = ["The table is a grid of years and months."]
    if unused := [column for column in columns if column not in (side, *across)]:
        notes.append(f"Not used: {quoted(unused)}.")
    # A row of the months' averages repeats what the years say.
    if skipped := [str(row.line) for row in table.rows if row not in kept]:
        notes.append(f"Rows that name no year are left out (line {listed(skipped)}).")
    rows = tuple(
        replace(
            row,
            cells=(row.text(side), column.name, _with_unit(row, column)),
            marks={2: row.marks[column.index]},
            absent=frozenset(),
        )
        for row in kept
        for column in across
        if not row.is_empty(column)
    )
    return replace(
        table,
        columns=tuple(Column(index, name, name) for index, name in enumerate(names) if name),
        rows=rows,
        notes=(*table.notes, " ".join(notes)),
    )


def _with_unit(row: Row, column: Column) -> str:
    """Move a heading's unit into its cell."""
    text = row.text(column)
    bare = (number := parse_number(text)) is not None and not number[1]
    return f"{text} {column.unit}" if bare and parse_number(f"1 {column.unit}") else text


def _mean(table: Sheet, meanings: list[InferredColumn], role: Role, option: str) -> InferredColumn:
    free = [inferred for inferred in meanings if not inferred.column.role]
    if not table.has_header and len(free) == 1:
        return free[0]
    plain = [inferred for inferred in free if inferred.statistic in (None, "mean")]
    found = [inferred for inferred in plain if inferred.quantity == role.quantity] or [
        inferred
        for inferred in plain
        if not inferred.sensor or re.fullmatch(role.symbols, inferred.column.key)
    ]
    # A bare "mean" is the rival of a heading such as "Record speed".
    bare = [other for other in plain if not other.sensor and other.statistic and not other.unit]
    means = [inferred for inferred in found if inferred.statistic == "mean"]
    found = means or [*found, *bare]
    if len(found) != 1:
        raise InputError(
            f"{table.path}: {'more than one' if found else 'no'} heading reads as the mean "
            f"{role.name.replace('_', ' ')}, among {quoted(table.columns, 12)}. "
            f"Name its column with `{option}=`."
        )
    return found[0]


def _check_quantity(table: Sheet, mean: InferredColumn, role: Role, option: str) -> None:
    """Refuse a bare "mean", which may be that of anything, such as the wind."""
    if mean.quantity != role.quantity and role.name not in best_columns([mean.column], [role]):
        raise InputError(
            f'{table.path} needs a column headed "{role.name}". It has {quoted(table.columns)}. '
            f'If "{mean.column.heading}" is the {role.name}, name it with `{option}=`.'
        )


def _std(
    table: Sheet, meanings: list[InferredColumn], mean: InferredColumn, quantity: str
) -> Column | None:
    for inferred in meanings:
        rule = inferred.column.rule
        if rule.quantity == "std" or (rule.quantity == quantity and rule.statistic == "std"):
            return inferred.column
    free = [inferred for inferred in meanings if not inferred.column.role and inferred != mean]
    found = [
        inferred
        for inferred in free
        if inferred.statistic == "std"
        and inferred.quantity in (quantity, "unknown")
        and inferred.height_m in (None, mean.height_m)
    ]
    # Among several, a sensor's σ is the first that follows its mean.
    later = [inferred for inferred in found if inferred.column.index > mean.column.index]
    if found:
        return (later or found)[0].column
    unclear = (inferred.column.key for inferred in free if inferred.statistic is None)
    return table.need("std") if any(re.search("std|dev|sigma|sd", key) for key in unclear) else None
