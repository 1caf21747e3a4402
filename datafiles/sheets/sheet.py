"""Small tables that people type, such as run sheets and power curves."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.text import warn_of_code_page
from ...core.units import convert, round_off
from ...core.words import listed
from ..columns.headings import key, read_unit
from ..columns.rules import find_column
from ..facts.file_facts import units_in
from ..findings import ENCODING_ASSUMED, ROWS_SKIPPED, TABLE_NOT_READ
from ..layouts import Layout
from ..options import SheetOptions, SourceOptions
from ..tables.cells import MISSING_NUMBERS, is_missing, is_value, parse_number, unguard
from ..tables.header import Column, filled
from ..tables.opening import Readable, open_table
from ..tables.table_detection import (
    DetectedTable,
    decimal_marks,
    is_comment,
    join_wrapped,
    separator_name,
    split_line,
)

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

    def text(self, column: Column | None) -> str:
        return "" if column is None else unguard(self.cells[column.index])

    def number(self, column: Column | None, unit: str | None = None) -> float | None:
        """Return the cell in `unit`, from its own unit or else its column's. None if empty."""
        text = self.text(column)
        if column is None or is_missing(text):
            return None
        if (parsed := parse_number(text, self.marks[column.index])) is None:
            error = InputError(f'"{text}" is not a number. Correct it or leave it empty.')
            raise error.at(self.path, self.line, column.heading)
        value, own = parsed
        if value in MISSING_NUMBERS:
            return None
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

    def find(self, *names: str) -> Column | None:
        """Return the column of the first name that one has, whatever its case or spacing."""
        for name in names:
            wanted = key(name).replace("_", "")
            for column in self.columns:
                if wanted in (column.key.replace("_", ""), key(column.heading).replace("_", "")):
                    return column
        return None

    def need(self, *names: str) -> Column:
        if column := self.find(*names):
            return column
        raise InputError(
            f'{self.path} needs a column headed "{names[0]}". It has {quoted(self.columns)}.'
        )

    def numbers(self, column: Column, unit: str | None = None) -> Floats:
        """Return a whole column, with NaN where a cell is empty."""
        return np.array([row.number(column, unit) for row in self.rows], np.float64)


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
    lines, reading = [], SourceOptions.within(options or SheetOptions(sheet=sheet, decimal=decimal))
    with open_table(source, reading, dated=False) as opened:
        document, table, path = opened.document, opened.table, opened.document.path
        marks = decimal_marks(document, table, table.columns, opened.options.decimal)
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
    has_header, units = (
        bool(table.header.rows or opened.layout.headings),
        units_in("\n".join(table.preamble)),
    )
    return Sheet(path, table.columns, (*rows,), has_header, (*units,), (note,), (*findings,))


def _apply_layout(rows: list[Row], table: DetectedTable, layout: Layout) -> list[Row]:
    """Keep the rows that the layout asks for, and empty the cells that it marks as missing."""
    for heading, cell in layout.only:
        column = find_column(table.columns, heading)
        rows = [row for row in rows if row.text(column) == cell]
    markers = [{*layout.missing, *column.rule.missing} for column in table.columns]
    return [
        replace(
            row,
            cells=tuple(
                "" if cell in own else cell for cell, own in zip(row.cells, markers, strict=True)
            ),
        )
        for row in rows
    ]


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
