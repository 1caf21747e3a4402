"""The facts that decide how a table without a time axis is read, each with its source."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.reading import Origin, ReadingFact
from ..columns.headings import read_unit, words
from ..tables.cells import parse_number
from .sheet import Column, Sheet


def unit_fact(
    table: Sheet, column: Column, usual: str, given: str | None = None, *, titled: bool = False
) -> ReadingFact:
    """Find a column's unit: its own, else the `given` one, else the title's, else the `usual`.

    The title counts only if the table is `titled`, which suits a table of one quantity.
    """

    def fact(unit: str, source: Origin, evidence: str) -> ReadingFact:
        return ReadingFact("unit", unit, source, evidence, column.heading)

    if column.unit and column.rule.unit and column.by_user:
        return fact(column.unit, "user", "")
    if column.unit:
        return fact(column.unit, "file", column.heading)
    cells = [
        (row.text(column), *number)
        for row in table.rows
        if not row.is_empty(column)
        and (number := parse_number(row.text(column), row.marks[column.index]))
    ]
    own = {unit: text for text, _, unit in reversed(cells) if unit}
    # Zero is the same in any unit.
    if own and all(unit or not value for _, value, unit in cells):
        return fact(" and ".join(sorted(own)), "file", ", ".join(own.values()))
    if given:
        return fact(given, "user", given)
    known = read_unit(usual)
    if known and any(read_unit(word) == known for word in words(column.name).split()):
        return fact(usual, "file", column.heading)
    if titled and (unit := title_unit(table, usual)):
        return fact(unit, "file", "the title above the table")
    return fact(usual, "guess", "some cells state none" if own else "none is stated")


def title_unit(table: Sheet, like: str) -> str | None:
    """Return the one unit of the same dimension as `like` that the lines above the table name."""
    wanted = read_unit(like)
    found = {
        unit: spelling.removeprefix("in ")
        for spelling in table.title_units
        if (unit := read_unit(spelling)) and wanted and unit.dimension == wanted.dimension
    }
    return next(iter(found.values())) if len(found) == 1 else None


def about_main(table: Sheet, role: str, more: Sequence[ReadingFact]) -> tuple[ReadingFact, ...]:
    """Return the main column's fact and `more` about it, and then those of the other columns."""
    (main,) = (fact for fact in table.reading if fact.role == role)
    first = (replace(fact, column=main.column, role=None) for fact in (main, *more))
    return (*first, *(fact for fact in table.reading if fact is not main))
