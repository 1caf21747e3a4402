"""One sheet of an xlsx, xls or ods workbook, as rows of cells."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..tables.cells import is_value
from .rows import cell_text
from .unpacking import LARGEST_UNPACKED, Rows, choose_part

#: The start of an xls file, and of any workbook that has a password.
XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_GLANCE = 200

#: For each sheet: whether it is shown, and what gives its rows.
Sheets = Mapping[str, tuple[bool, Callable[[], Rows]]]


def workbook_rows(path: Path, wanted: str | None, stack: ExitStack) -> tuple[str, Rows]:
    sheets = _xlsx(path, stack) if _is_xlsx(path) else _xls_or_ods(path, stack)
    name = choose_part(path, wanted, list(sheets) if wanted else _sheets_with_data(sheets), "sheet")
    # An export that outgrows one sheet goes on in "data (continued 2)" and so on.
    parts = [name, *(title for title in sheets if title.startswith(f"{name} (continued"))]
    return f'sheet "{name}" of a workbook', chain.from_iterable(sheets[p][1]() for p in parts)


def _is_xlsx(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(4) == XLS_MAGIC:
            return False
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
            size = sum(member.file_size for member in archive.infolist())
    if size > LARGEST_UNPACKED:
        raise InputError(f"{path} unpacks to over 4 GiB. Save its table as CSV.", place=path)
    if "content.xml" in names:
        return False
    if not any(name.startswith("xl/") for name in names):
        raise InputError(
            f"{path} is not an xlsx workbook. Unpack it, or save it as xlsx.", place=path
        )
    return True


def _xlsx(path: Path, stack: ExitStack) -> Sheets:
    from openpyxl import load_workbook

    book = load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
    stack.callback(book.close)
    return {
        sheet.title: (sheet.sheet_state == "visible", partial(_xlsx_cells, sheet))
        for sheet in book.worksheets
    }


def _xlsx_cells(sheet: Any) -> Iterator[list[Any]]:
    # Some writers state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [
            f"{cell.value * 100:.12g}%"
            if isinstance(cell.value, float | int) and (cell.number_format or "").endswith("%")
            else cell.value
            for cell in row
        ]


def _xls_or_ods(path: Path, stack: ExitStack) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(stack.enter_context(path.open("rb")))
    stack.callback(book.close)

    def cells(name: str) -> Rows:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return (list(map(_as_in_xlsx, row)) for row in rows)

    return {
        sheet.name: (sheet.visible == SheetVisibleEnum.Visible, partial(cells, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _as_in_xlsx(value: Any) -> Any:
    """Give a year no decimals, midnight its time of day, and a time its nearest millisecond."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, datetime):
        rest = value.microsecond
        return value + timedelta(microseconds=round(rest, -3) - rest)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    return value


def _sheets_with_data(sheets: Sheets) -> list[str]:
    sizes = {
        title: sum(
            sum(is_value(cell_text(value)) for value in row) >= 2 for row in islice(rows(), _GLANCE)
        )
        for title, (shown, rows) in sheets.items()
        if shown and "(continued" not in title
    }
    most = max(sizes.values(), default=0)
    return [title for title, size in sizes.items() if size > most / 10] or list(sheets)[:1]
