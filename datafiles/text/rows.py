"""Rows of cells, written out as lines of text."""

import csv
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from .unpacking import Rows

_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def write_rows(rows: Rows, target: Path) -> None:
    with target.open("w", encoding="utf-8", newline="") as out:
        writer, width = csv.writer(out, delimiter="\t", lineterminator="\n"), 2
        for row in rows:
            cells = [cell_text(value) for value in row]
            while cells and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            writer.writerow(cells + [""] * (width - len(cells)))


def cell_text(value: Any) -> str:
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
