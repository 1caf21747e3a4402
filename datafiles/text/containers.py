"""Workbooks, Parquet files and SQLite tables, written out as text so that one reader serves all."""

import csv
import logging
import re
import sqlite3
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...core.errors import InputError, suggest
from ...core.extras import missing_extra
from ...core.log_file import file_uri
from ...core.words import listed
from ..tables.cells import is_value

LARGEST_UNPACKED = 4 * 2**30
_GLANCE = 200
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")

Rows = Iterable[Sequence[Any]]


def unpack(path: Path, target: Path, sheet: str | None) -> str:
    """Write the file's table to `target`, a line for each row, and say what the file is."""
    with path.open("rb") as file:
        opener = {b"PK": _workbook, b"PA": _parquet, b"SQ": _sqlite}[file.read(2)]
    damaged = "is damaged or is not a table", "Save it again as .xlsx or CSV."
    with warnings.catch_warnings(action="ignore"), ExitStack() as stack, refusing(path, *damaged):
        description, rows = opener(path, sheet, stack)
        write_rows(rows, target)
    return description


@contextmanager
def refusing(path: Path, fault: str, remedy: str) -> Iterator[None]:
    """Refuse a file on any error but the disk's. Libraries meet damage with every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        logging.getLogger(__name__).debug("Cannot unpack %s", path, exc_info=True)
        raise InputError(f"{path} {fault} ({error}). {remedy}", place=path) from None


def write_rows(rows: Rows, target: Path) -> None:
    with target.open("w", encoding="utf-8", newline="") as out:
        writer, width = csv.writer(out, delimiter="\t", lineterminator="\n"), 2
        for row in rows:
            cells = [_text(value) for value in row]
            while cells and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            writer.writerow(cells + [""] * (width - len(cells)))


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # A fourth decimal keeps a stored 1.234 from looking like a thousand and more.
        text = repr(value)
        return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime) and (value.year, value.month, value.day) == (1900, 1, 1):
        value = timedelta(days=1, hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).split())


def _workbook(path: Path, wanted: str | None, stack: ExitStack) -> tuple[str, Rows]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError(
                f"{path} is not an xlsx workbook. Unpack it, or save it as xlsx.", place=path
            )
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"{path} unpacks to over 4 GiB. Save its table as CSV.", place=path)
    book = load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
    stack.callback(book.close)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    name = choose_part(path, wanted, list(sheets) if wanted else _sheets_with_data(sheets), "sheet")
    # An export that outgrows one sheet goes on in "data (continued 2)" and so on.
    parts = [name, *(title for title in sheets if title.startswith(f"{name} (continued"))]
    return f'sheet "{name}" of a workbook', chain.from_iterable(_cells(sheets[p]) for p in parts)


def _cells(sheet: Any) -> Iterator[list[Any]]:
    # Some writers state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [
            f"{cell.value * 100:.12g}%"
            if isinstance(cell.value, float | int) and (cell.number_format or "").endswith("%")
            else cell.value
            for cell in row
        ]


def _sheets_with_data(sheets: dict[str, Any]) -> list[str]:
    sizes = {
        title: sum(
            sum(is_value(_text(value)) for value in row) >= 2
            for row in islice(_cells(sheet), _GLANCE)
        )
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible" and "(continued" not in title
    }
    most = max(sizes.values(), default=0)
    return [title for title, size in sizes.items() if size > most / 10] or list(sheets)[:1]


def choose_part(path: Path, wanted: str | None, names: list[str], kind: str) -> str:
    if wanted is not None:
        for name in names:
            if name.lower() == wanted.lower():
                return name
        raise InputError(
            f'`sheet=`: {path} has no {kind} "{wanted}". {suggest(wanted, names)}', place=path
        )
    if not names:
        raise InputError(f"{path} is empty.", place=path)
    if len(names) > 1:
        raise InputError(
            f"{path} has several {kind}s of data: {listed(names, 12)}. Choose with `sheet=`.",
            place=path,
        )
    return names[0]


def _parquet(path: Path, _: str | None, stack: ExitStack) -> tuple[str, Rows]:
    try:
        from pyarrow import parquet
    except ImportError:
        error = missing_extra("parquet", f"{path} is Parquet, which")
        error.place = path
        raise error from None
    file = stack.enter_context(parquet.ParquetFile(path))
    rows = (
        zip(*(column.to_pylist() for column in batch.columns), strict=True)
        for batch in file.iter_batches(8192)
    )
    return "a Parquet file", chain([file.schema_arrow.names], chain.from_iterable(rows))


def _sqlite(path: Path, wanted: str | None, stack: ExitStack) -> tuple[str, Rows]:
    database = stack.enter_context(closing(sqlite3.connect(file_uri(path, "mode=ro"), uri=True)))
    tables = database.execute(
        "SELECT name FROM sqlite_master WHERE type='table' AND name NOT LIKE 'sqlite_%'"
    )
    name = choose_part(path, wanted, [name for (name,) in tables], "table")
    quoted = name.replace('"', '""')
    rows = database.execute(f'SELECT * FROM "{quoted}"')
    headings = [column[0] for column in rows.description]
    return f'table "{name}" of an SQLite file', chain([headings], rows)
