"""Small tables that people type, such as run sheets and power curves."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.quantities import QUANTITIES
from ...core.reading import ReadingFact
from ...core.text import warn_of_code_page
from ...core.units import convert, round_off
from ...core.words import counted, listed
from ..columns.headings import read_unit
from ..columns.roles import IGNORE, Role, check_role
from ..columns.rules import find_column
from ..facts.file_facts import units_in
from ..findings import ENCODING_ASSUMED, MARKER_ASSUMED, ROWS_SKIPPED, TABLE_NOT_READ
from ..layouts import Layout
from ..options import SheetOptions, SourceOptions
from ..tables.cells import is_missing, is_value, normal, parse_number, unguard
from ..tables.header import Column, filled
from ..tables.markers import Markers, word_value
from ..tables.opening import OpenTable, Readable, open_table
from ..tables.table_detection import (
    DetectedTable,
    decimal_marks,
    is_comment,
    join_wrapped,
    separator_name,
    split_line,
)
from .matching import Candidates, Fit, are_repeats, best_columns, column_fact, is_named, stated_role

__all__ = ["Column", "Row", "Sheet", "quoted", "read_table"]

MOST_ROWS = 100_000
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?", re.I)


@dataclass(frozen=True)
class Row:
    path: Path = field(repr=False)
    #: As an editor or a spreadsheet numbers it.
    line: int
    cells: tuple[str, ...]
    marks: dict[int, str] = field(repr=False)
    #: The columns, by index, whose cell is a marker for no reading.
    absent: frozenset[int] = frozenset()

    def is_empty(self, column: Column) -> bool:
        return column.index in self.absent or is_missing(self.text(column))

    def is_marked(self, column: Column) -> bool:
        """Tell a cell that says there is no reading from one that was left blank."""
        return bool(self.text(column)) and self.is_empty(column)

    def text(self, column: Column | None) -> str:
        return "" if column is None else unguard(self.cells[column.index])

    def number(self, column: Column | None, unit: str | None = None) -> float | None:
        """Return the cell in `unit`, from its own unit or else its column's. None if empty."""
        text = self.text(column)
        if column is None or self.is_empty(column):
            return None
        if (parsed := parse_number(text, self.marks[column.index])) is None:
            error = InputError(f'"{text}" is not a number. Correct it or leave it empty.')
            raise error.at(self.path, self.line, column.heading)
        value, own = parsed
        if unit is None and own == "%":
            return round_off(value / 100)
        source, target = own or column.unit, unit or column.unit
        if not source or not target or source == target:
            return value
        given, wanted = read_unit(source), read_unit(target)
        if given and wanted and given.dimension == wanted.dimension:
            return round_off((value * given.factor + given.offset - wanted.offset) / wanted.factor)
        try:
            return round_off(convert(value, source, target))
        except InputError as error:
            raise error.at(self.path, self.line, column.heading) from None


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    has_header: bool
    #: Units that the lines above the header name.
    title_units: tuple[str, ...]
    #: How it was read, and what was left out.
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    #: What the user and the layout say means no reading, in lower case.
    missing: frozenset[str] = frozenset()
    #: The columns in each role, once `assign` has settled them.
    used: Mapping[str, tuple[Column, ...]] = field(default_factory=dict)
    #: Why each of those columns has its role.
    reading: tuple[ReadingFact, ...] = ()

    def assign(
        self,
        roles: Sequence[Role],
        needed: Sequence[str] = (),
        *,
        only: Collection[str] | None = None,
        named: Mapping[str, Candidates] | None = None,
    ) -> "Sheet":
        """Return the sheet with a column in each role that has one, and the reason for each.

        A stated role or `ignore` always wins. Without a header, the columns have the `needed` roles
        in order. `only` lists the roles to fill, where others are given just to tell columns apart.
        `named` holds the columns that are settled already.
        """
        self.check_roles(roles)
        named = named or {}
        taken = [column for settled in named.values() for column in settled.columns]
        rest = [column for column in self.columns if column not in taken]
        found = best_columns(rest, roles) | dict(named)
        lacking = [name for name in needed if name not in found]
        free = [column for column in rest if not column.role]
        if not self.has_header and len(free) == len(lacking):
            for name, column in zip(lacking, free, strict=True):
                found[name] = Candidates(Fit.PLACE, (column,))
        elif lacking:
            raise self._lacks(lacking[0])
        wanted = [role for role in roles if only is None or role.name in only]
        return self.using(
            {
                role: replace(found[role.name], columns=self.settle(role, found[role.name]))
                for role in wanted
                if role.name in found
            }
        )

    def check_roles(self, roles: Sequence[Role]) -> None:
        """Refuse a stated role that means nothing. Another quantity's column is just not used."""
        for column in self.columns:
            if column.role not in QUANTITIES and not stated_role(column, roles):
                check_role(column, [role.name for role in roles])

    def settle(self, role: Role, found: Candidates) -> tuple[Column, ...]:
        """Accept one column, repeats of a reading, or copies of one column. Refuse other rivals."""
        columns = found.columns
        if role.repeats and (found.fit is Fit.STATED or are_repeats(columns)):
            return columns
        if all(self._agree(columns[0], other) for other in columns[1:]):
            return columns[:1]
        repeats = " To average them, number them 1, 2 and so on." if role.repeats else ""
        raise InputError(
            f"{self.path}: {quoted(columns)} could each be the {role.name.replace('_', ' ')}. "
            f"Rename or remove the wrong ones, or give them the role {IGNORE}.{repeats}"
        )

    def using(self, used: Mapping[Role, Candidates]) -> "Sheet":
        """Return the sheet with these columns in these roles."""
        sheet = replace(
            self,
            used={role.name: found.columns for role, found in used.items()},
            reading=tuple(
                column_fact(column, role, found.fit)
                for role, found in used.items()
                for column in found.columns
            ),
        )
        for role, found in used.items():
            for column in found.columns:
                sheet = _with_markers(sheet, column, role.quantity)
        return sheet

    def column(self, role: str) -> Column | None:
        return self.used[role][0] if role in self.used else None

    def need(self, *names: str) -> Column:
        """Return the column of the first name that one has, unless it is to be ignored."""
        for name in names:
            for column in self.columns:
                if column.role != IGNORE and is_named(column, name):
                    return column
        raise self._lacks(names[0])

    def numbers(self, column: Column, unit: str | None = None) -> Floats:
        """Return a whole column, with NaN where a cell is empty."""
        return np.array([row.number(column, unit) for row in self.rows], np.float64)

    def _lacks(self, name: str) -> InputError:
        return InputError(
            f'{self.path} needs a column headed "{name}". It has {quoted(self.columns)}.'
        )

    def _agree(self, column: Column, other: Column) -> bool:
        """Tell whether two columns hold the same figures, perhaps rounded in another unit."""
        try:
            first, second = self.numbers(column), self.numbers(other, column.unit or None)
        except InputError:
            return False
        return np.allclose(first, second, rtol=0.01, atol=0, equal_nan=True)


def quoted(columns: Iterable[Column], most: int | None = None) -> str:
    """List headings for a message."""
    return listed((f'"{column.heading}"' for column in columns), most)


def read_table(
    source: Readable,
    options: SheetOptions | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Sheet:
    """Read the table in a text file or a workbook, or a DataFrame."""
    reading = SourceOptions.within(options or SheetOptions(sheet=sheet, decimal=decimal))
    with open_table(source, reading, dated=False) as opened:
        return _read_sheet(opened)


def _read_sheet(opened: OpenTable) -> Sheet:
    document, table, path = opened.document, opened.table, opened.document.path
    marks = decimal_marks(document, table, table.columns, opened.options.decimal)
    lines = []
    for block in document.blocks(table.skip):
        lines += join_wrapped(block.text.removesuffix("\n").split("\n"))
        if sum(bool(line.strip()) for line in lines) > MOST_ROWS:
            raise InputError(f"{path} has over {MOST_ROWS:,} rows, too many here. Shorten it.")
    rows, findings = _read_rows(path, lines, table, marks)
    rows = _apply_layout(rows, table, opened.layout)
    if document.guessed_encoding:
        findings.append(ENCODING_ASSUMED(warn_of_code_page(path, document.encoding)))
    how = "" if document.container else f" separated by {separator_name(table.separator)}"
    commas = ", with decimal commas" if "," in marks.values() else ""
    note = f"Read {len(rows):,} rows of {path.name} as {document.description}{how}{commas}."
    sheet = Sheet(
        path=path,
        columns=table.columns,
        rows=tuple(rows),
        has_header=bool(table.header.rows or opened.layout.headings),
        title_units=tuple(units_in("\n".join(table.preamble))),
        notes=(note,),
        findings=tuple(findings),
        missing=frozenset(normal(text).lower() for text in opened.options.missing),
    )
    for column in sheet.columns:
        if column.role != IGNORE:
            sheet = _with_markers(sheet, column, "other")
    return sheet


def _with_markers(sheet: Sheet, column: Column, quantity: str) -> Sheet:
    """Mark a column's cells that mean no reading, and put numbers for words such as "dry"."""
    unit = read_unit(column.unit) if column.unit else None
    stated = sheet.missing | {text.lower() for text in column.rule.missing}
    markers = Markers(quantity, stated, factor=unit.factor if unit else 1.0)
    rows, values = list(sheet.rows), np.full(len(sheet.rows), np.nan)
    marked = np.zeros(len(rows), bool)
    for place, row in enumerate(rows):
        if row.is_empty(column):
            continue
        text = normal(row.text(column))
        meaning = 0 if text in column.rule.zero else word_value(quantity, text)
        if markers.is_word(text):
            marked[place] = True
        elif meaning is not None:
            cells = (*row.cells[: column.index], f"{meaning:g}", *row.cells[column.index + 1 :])
            rows[place] = replace(row, cells=cells)
        elif number := parse_number(text, row.marks.get(column.index, ".")):
            values[place] = number[0]
    marked |= markers.among(values)
    values[marked] = np.nan
    notes, findings = list(sheet.notes), list(sheet.findings)
    if marked.any():
        first = rows[int(marked.argmax())]
        notes.append(
            f'{counted(int(marked.sum()), "cell")} of "{column.heading}" marked as missing '
            f"(first {first.text(column)}, at line {first.line})."
        )
    for number in markers.outlandish(values):
        marked |= values == number
        text = f'{number:g} in "{column.heading}" is taken to mean no reading.'
        findings.append(MARKER_ASSUMED(f"{sheet.path.name}: {text}"))
    for place in np.flatnonzero(marked).tolist():
        rows[place] = replace(rows[place], absent=rows[place].absent | {column.index})
    return replace(sheet, rows=tuple(rows), notes=tuple(notes), findings=tuple(findings))


def _apply_layout(rows: list[Row], table: DetectedTable, layout: Layout) -> list[Row]:
    """Keep the rows that the layout asks for."""
    for heading, cell in layout.only:
        column = find_column(table.columns, heading)
        rows = [row for row in rows if row.text(column) == cell]
    return rows


def _read_rows(
    path: Path, lines: list[str], table: DetectedTable, marks: dict[int, str]
) -> tuple[list[Row], list[Finding]]:
    rows, findings, after_gap = [], [], False
    width = len(table.header.rows[0]) if table.header.surplus else len(table.columns)
    for number, line in enumerate(lines, table.skip + 1):
        cells = split_line(line, table.separator)
        present = [cell for cell in cells if cell]
        if not present or is_comment(line):
            after_gap = after_gap or not present
            continue
        wordy = not any(map(is_value, present))
        if cells in table.header.rows:
            continue
        if wordy and after_gap and len(present) > 1 and rows:
            text = f"{path.name}: another table starts at line {number}; it is not read."
            findings.append(TABLE_NOT_READ(text))
            break
        remark = wordy and filled(cells) == 1 and (after_gap or " " in cells[0])
        if remark or _SUMMARY.fullmatch(present[0]):
            text = f'{path.name}: line {number} ("{present[0][:40]}") is left out.'
            findings.append(ROWS_SKIPPED(text))
        elif filled(cells) > width and any(map(is_value, cells[width:])):
            raise InputError(
                f"{path}, line {number}: {filled(cells)} cells under {width} headings. "
                "If its numbers have decimal commas, separate the cells with semicolons."
            )
        else:
            size = len(table.columns)
            rows.append(Row(path, number, tuple((cells + [""] * size)[:size]), marks))
            after_gap = False
    return rows, findings
