"""The export formats, and writing a selection in one of them."""

from pathlib import Path
from typing import BinaryIO

from ...core.errors import InputError, suggest
from . import binary, text
from .periods import check_period
from .selection import Selection
from .tables import RowStream, record_columns, sample_columns, sample_rows
from .target import replacing

_TEXT = {"csv": text.csv_text, "toa5": text.toa5_text, "windographer": text.windographer_text}
_BINARY = {
    "xlsx": binary.write_xlsx,
    "parquet": binary.write_parquet,
    "sqlite": binary.write_sqlite,
}
_SUFFIXES = {
    ".xlsx": "xlsx",
    ".parquet": "parquet",
    ".dat": "toa5",
    ".txt": "windographer",
    ".sqlite": "sqlite",
    ".sqlite3": "sqlite",
    ".db": "sqlite",
}


def choose_format(name: str | None, path: Path | None) -> str:
    """Return the format that is named, or else the one that the file's suffix stands for."""
    suffix = path.suffix.lower() if path else ""
    if name is None and suffix in (".xls", ".ods", ".json", ".gz", ".zip"):
        raise InputError(f"There is no {suffix} format. Use .csv or .xlsx, or give `format=`.")
    name = name.lower() if name else _SUFFIXES.get(suffix, "csv")
    if name not in _TEXT | _BINARY:
        raise InputError(f'`format=`: "{name}" is not a format. {suggest(name, _TEXT | _BINARY)}')
    if name in _BINARY and path is None:
        raise InputError(f'`format="{name}"` needs a file. Add `output="data.{name}"`.')
    return name


def make_stream(selection: Selection, name: str, raw: bool, period: int | None = None) -> RowStream:
    if raw:
        return (sample_columns if name in ("toa5", "windographer") else sample_rows)(selection)
    if period is not None:
        check_period(selection, period)
    return record_columns(selection, period)


def write_text(stream: RowStream, name: str, file: BinaryIO) -> None:
    for part in _TEXT[name](stream):
        file.write(part)


def write_file(stream: RowStream, name: str, path: Path) -> None:
    with replacing(path) as draft:
        if name in _BINARY:
            _BINARY[name](stream, draft)
            return
        with draft.open("wb") as file:
            write_text(stream, name, file)
