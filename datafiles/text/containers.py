"""Binary formats, written out as text so that one reader serves all."""

import sqlite3
import warnings
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

from ...core.log_file import SQLITE_MAGIC, file_uri
from ..options import SourceOptions
from . import weewx
from .netcdf import NETCDF_MAGIC, netcdf_rows
from .rows import write_rows
from .unpacking import Rows, choose_part, needs_extra, refusing
from .workbooks import XLS_MAGIC, workbook_rows

#: The first bytes of the formats that `unpack` reads.
CONTAINERS = (b"PK\x03\x04", XLS_MAGIC, b"PAR1", SQLITE_MAGIC, *NETCDF_MAGIC)


def unpack(path: Path, start: bytes, target: Path, options: SourceOptions) -> str:
    """Write the file's table to `target`, a line for each row, and say what the file is."""
    damaged = "is damaged or is not a table", "Save it again as .xlsx or CSV."
    if start.startswith(XLS_MAGIC):
        damaged = "is damaged, has a password or is not a workbook", "Save it as .xlsx or CSV."
    elif start.startswith(NETCDF_MAGIC):
        damaged = "cannot be read as NetCDF", "Download it again, or as CSV."
    with warnings.catch_warnings(action="ignore"), ExitStack() as stack, refusing(path, *damaged):
        if start.startswith(NETCDF_MAGIC):
            description, rows = netcdf_rows(path, options.position, stack)
        elif start.startswith(SQLITE_MAGIC):
            description, rows = _sqlite(path, options.sheet, stack)
        elif start.startswith(b"PAR1"):
            description, rows = _parquet(path, stack)
        else:
            description, rows = workbook_rows(path, options.sheet, stack)
        write_rows(rows, target)
    return description


def _parquet(path: Path, stack: ExitStack) -> tuple[str, Rows]:
    try:
        from pyarrow import parquet
    except ImportError:
        raise needs_extra(path, "parquet", "Parquet") from None
    file = stack.enter_context(parquet.ParquetFile(path))
    rows = (
        zip(*(column.to_pylist() for column in batch.columns), strict=True)
        for batch in file.iter_batches(8192)
    )
    return "a Parquet file", chain([file.schema_arrow.names], chain.from_iterable(rows))


def _sqlite(path: Path, wanted: str | None, stack: ExitStack) -> tuple[str, Rows]:
    database = stack.enter_context(closing(sqlite3.connect(file_uri(path, "mode=ro"), uri=True)))
    if (wanted or weewx.TABLE).lower() == weewx.TABLE and weewx.is_weewx(database):
        return f'table "{weewx.TABLE}" of an SQLite file', weewx.archive_rows(path, database)
    tables = database.execute(
        "SELECT name FROM sqlite_master WHERE type='table' AND name NOT LIKE 'sqlite_%'"
    )
    name = choose_part(path, wanted, [name for (name,) in tables], "table")
    quoted = name.replace('"', '""')
    rows = database.execute(f'SELECT * FROM "{quoted}"')
    headings = [column[0] for column in rows.description]
    return f'table "{name}" of an SQLite file', chain([headings], rows)
