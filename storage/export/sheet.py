"""Tables for spreadsheets, in which text stays text."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from ...datafiles.tables.cells import guard
from .target import replacing

#: The rows of an Excel sheet, less one for the headings.
SHEET_ROWS = 2**20 - 1
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a small table as a workbook if the name ends in .xlsx, otherwise as CSV."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            write_workbook(draft, headings, rows)
            return
        # Without the byte-order mark, Excel takes UTF-8 for the local code page.
        with draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            csv.writer(file).writerows(
                [guard(cell) if isinstance(cell, str) else _finite(cell) for cell in row]
                for row in chain([headings], rows)
            )


def _finite(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def write_workbook(
    path: Path, headings: Sequence[str], rows: Iterable[Sequence[Any]], stamps: str = "hh:mm"
) -> None:
    """Stream rows into as many sheets as they need. `stamps` is how a time of day shows."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell_for(sheet: Any, value: Any) -> Any:
        if isinstance(value, datetime):
            cell = WriteOnlyCell(sheet, value)
            cell.number_format = f"yyyy-mm-dd {stamps}"
        elif isinstance(value, str) and value:
            cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("?", value))
            cell.data_type = "s"
        else:
            return None if value == "" else _finite(value)
        return cell

    book, rows = Workbook(write_only=True), iter(rows)
    row = next(rows, None)
    for number in count(1):
        sheet = book.create_sheet("data" if number == 1 else f"data (continued {number})")
        sheet.freeze_panes = "A2"
        for place, heading in enumerate(headings):
            least = 23 if row and isinstance(row[place], datetime) else 12
            sheet.column_dimensions[get_column_letter(place + 1)].width = max(
                len(heading) + 2, least
            )
        titles = [cell_for(sheet, heading) for heading in headings]
        for title in filter(None, titles):
            title.font = Font(bold=True)
        sheet.append(titles)
        for cells in chain([row] if row else [], islice(rows, SHEET_ROWS - 1)):
            sheet.append([cell_for(sheet, value) for value in cells])
        if (row := next(rows, None)) is None:
            break
    book.save(path)
