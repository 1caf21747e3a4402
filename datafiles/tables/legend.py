"""What the lines above and below a table say about single columns, by their name or number."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..columns.headings import find_height, read_unit
from ..text.document import BLOCK, Document
from ..timestamps.parsing import is_date
from .cells import is_missing, is_value
from .header import Column
from .table_detection import NUMBERED, DetectedTable, is_comment, split_line

_MOST_LINES, _TAIL_BYTES = 1000, 2**16
_NAMED = re.compile(r'[#"\s]*(\w+)(?:\s*[=:]\s+(?:-\s+)?| {2,}|\s+-\s+)([^\W\d].{8,})')
_SECTION = re.compile(r'[#"\s]*\[([^\]]+)\]"?\s*($|[,;\t])')
_SETTING = re.compile(r'(?i)[#"\s]*(units?|(?:sensor[ _])?height) *[=:] *([^,;\t"]+)')


def read_footer(document: Document, table: DetectedTable) -> list[str]:
    """Return the lines after the last row."""
    if document.text is not None or document.cut or document.last_line:
        return []
    footer, has_dates = [], any(is_date(cell) for row in table.sample[:1] for cell in row)
    for line in reversed(_last_lines(document, table.skip)[-_MOST_LINES:]):
        cells = [cell for cell in split_line(line, table.separator) if not is_missing(cell)]
        values = sum(map(is_value, cells))
        numeric = values > 1 and 2 * values >= len(cells)
        # Under dated rows, a row of totals belongs to the footer.
        dated = any(map(is_date, cells if values > 1 else cells[:1]))
        if not is_comment(line) and (dated if has_dates else numeric):
            return footer[::-1]
        footer.append(line)
    return []


def _last_lines(document: Document, skip: int) -> Sequence[str]:
    if document.text_path.stat().st_size <= BLOCK:
        return document.head[skip:]
    with document.text_path.open("rb") as file:
        mark = file.read(2) if "16" in document.encoding else b""
        file.seek(-_TAIL_BYTES, 2)
        return (mark + file.read()).decode(document.encoding, "replace").splitlines()[1:]


def describe_columns(table: DetectedTable) -> list[Column]:
    """Add what a legend says, in lines such as `FH = Hourly mean wind speed (in 0.1 m/s)`."""
    lines = [line[:300].rstrip(',;\t" ') for line in (*table.preamble[:300], *table.footer)]
    named = {entry[1]: entry[2] for line in lines if (entry := _NAMED.match(line))}
    numbered = {int(entry[1]): entry[2] for line in lines if (entry := NUMBERED.match(line))}
    # Numbered remarks are no legend: one has an entry for each column of a table without headings.
    if table.header.rows or not numbered.keys() >= set(range(1, len(table.columns) + 1)):
        numbered = {}
    settings = list(_settings(lines))
    described = []
    for column in table.columns:
        if text := named.get(column.name) or numbered.get(column.index + 1):
            column = _with_entry(column, text)
        for section, key, value in settings:
            if re.match(rf"{re.escape(section)}(?![^\W_])", column.heading):
                column = _with_setting(column, key, value)
        described.append(column)
    return described


def _with_entry(column: Column, text: str) -> Column:
    units = [unit for unit in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text) if read_unit(unit)]
    # A legend in two languages has a slash between them, and English is usually last.
    name = re.split(r"[(\[;]| during ", text.rpartition(" / ")[2])[0].strip()
    at = re.search(r"\bat (\d[\d.]* ?(?:m|ft)\b)(?!.{0,8}(sea|m\.?s\.?l|a\.?s\.?l))", text)
    if at and not find_height(name)[0]:
        name = f"{name} {at[1]}"
    return replace(column, description=name, unit=column.unit or next(iter(units), ""), legend=text)


def _settings(lines: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Yield the section, key and value of lines such as `unit=m/s` under `[Top anemometer]`."""
    section = None
    for line in lines:
        if heading := _SECTION.match(line):
            section = heading[1]
        elif section and (setting := _SETTING.match(line)):
            yield section, setting[1], setting[2].strip()


def _with_setting(column: Column, key: str, value: str) -> Column:
    column = replace(column, legend=f"{column.legend} {key}={value}".strip())
    if key.lower().startswith("unit"):
        return replace(column, unit=column.unit or value)
    height = value if value[-1:].isalpha() else f"{value} m"
    return replace(column, description=f"{column.description} {height}".strip())
