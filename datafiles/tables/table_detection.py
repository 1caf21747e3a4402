"""Finding the table in a file's first lines: its separator, its header and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ..columns.headings import split_unit, time_role
from ..layouts import Layout
from ..questions import ask, choice
from ..text.document import Document
from ..timestamps.parsing import UNKNOWN, is_date, parse_stamps
from .alignment import column_spans
from .cells import could_be_thousands, evident_mark, is_missing, is_value, parse_number
from .header import Column, Header, filled, read_header

MOST_COLUMNS = 2000
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
#: The spaces between cells, where spaces separate. A unit or AM/PM stays with its cell.
SPACES = re.compile(r"(?!(?<=:\d\d) [ap]\b)[ \t]+(?![ \t]|[AaPp][Mm]\b|[(\[])")
#: The next step wherever the table itself has not been understood.
DESCRIBE_IT = (
    "`gustflow inspect` shows how the file is read, and saves a layout to correct and give as "
    "`layout=`."
)

#: An entry of a legend that names columns by their number.
NUMBERED = re.compile(r'(?i)[#"\s]*(?:(?:col(?:umn)?|field)\.? ?)?(\d{1,3}) ?[-.):=] +([^\W\d].*)')

_LONGEST_PREAMBLE, _ROWS_TO_JUDGE, _SAMPLE = 5000, 80, 200
_COMMENT = ("#", "//", "```")
# A spreadsheet's error, or a row labelled "#3".
_NOT_COMMENT = re.compile(r' *"?#(N/A|[A-Z]+[/!?]|\d+"?[,;\t])')
# A preamble's line such as "Slope 1: 0.045".
_SETTING = re.compile(r"[^\W\d][^,;|\t]*[:=] ")


@dataclass(frozen=True)
class DetectedTable:
    separator: str
    #: The lines above the header.
    preamble: Sequence[str]
    header: Header
    #: The number of lines above the first row.
    skip: int
    #: The first rows, as wide as the header.
    sample: Sequence[Sequence[str]]
    #: The rows of an earlier table, which was passed over for its want of headings.
    rows_above: int = 0
    #: The lines after the last row.
    footer: Sequence[str] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.header.columns

    def cells(self, column: Column) -> list[str]:
        """Return the column's cells in the sample that are not empty or marked as missing."""
        return [row[column.index] for row in self.sample if not is_missing(row[column.index])]


def is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(_COMMENT) and not _NOT_COMMENT.match(line)


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line, separator = spaces_to_tabs(line), "\t"
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def spaces_to_tabs(text: str) -> str:
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
    if '"' not in text:
        return SPACES.sub("\t", text)
    return re.sub(rf'("[^"\n]*")|{SPACES.pattern}', lambda match: match[1] or "\t", text)


def detect_table(document: Document, layout: Layout, first: int = 0) -> DetectedTable:
    """Find the table at or after the first `first` lines, as far as the layout leaves it open."""
    stated = None if layout.header_line is None else layout.header_line - 1
    if stated is None and (layout.row_pattern or (layout.headings and layout.data_line)):
        stated = -1
    skip = (layout.data_line or (layout.header_line or 0) + 1) - 1
    lines = join_wrapped([""] * first + document.head[first : first + skip + _LONGEST_PREAMBLE])
    below = [""] * skip + lines[skip:]
    cut = document.container or document.cut
    separator = "\t" if cut else layout.separator or _find_separator(below)
    rows, kinds = _classify(below, separator)
    if max(map(filled, rows), default=0) > MOST_COLUMNS:
        raise InputError(
            f"{document.path} has over {MOST_COLUMNS:,} columns, more than any logger writes. "
            "The table should have a column for each sensor and a row for each time.",
            place=document.path,
        )
    if not any(kinds):
        place = f" from line {skip + 1} on" if skip else ""
        raise InputError(
            f"{document.path} has no rows of numbers{place}. Check that it is the data file. "
            f"{DESCRIBE_IT}",
            place=document.path,
        )
    header, rows_above = _find_header(
        lines, rows, kinds, separator, stated, skip if layout.data_line else None
    )
    if layout.headings:
        header = _with_headings(header, layout.headings)
    start = header.end
    width = len(header.columns)
    sample = [
        (cells + [""] * width)[:width]
        for line in lines[start : start + _SAMPLE]
        if not is_comment(line) and any(map(is_value, cells := split_line(line, separator)))
    ]
    return DetectedTable(
        separator=separator,
        preamble=lines[: header.line],
        header=header,
        skip=start,
        sample=sample,
        rows_above=rows_above,
    )


def _with_headings(header: Header, headings: Sequence[str]) -> Header:
    named = [Column(n, heading, *split_unit(heading)) for n, heading in enumerate(headings)]
    return replace(header, columns=(*named, *header.columns[len(named) :]), surplus=None)


def separator_name(separator: str) -> str:
    return SEPARATORS.get(separator, f'"{separator}"')


def join_wrapped(lines: Sequence[str]) -> list[str]:
    """Join the lines of a quoted cell that holds line breaks, leaving blanks in their place."""
    joined = list(lines)
    for first, last in wrapped_spans(joined):
        joined[first : last + 1] = [" ".join(joined[first : last + 1])] + [""] * (last - first)
    return joined


def wrapped_spans(lines: Sequence[str]) -> list[tuple[int, int]]:
    """Return the first and last line of each row that a quoted cell spreads over several."""
    odd = [number for number, line in enumerate(lines) if line.count('"') % 2]
    spans = []
    while len(odd) > 1:
        first, last = odd.pop(0), odd[0]
        opens = re.search(r'(^|[,;\t|] ?)"([^"]|"")*$', lines[first])
        closes = re.match(r'([^"]|"")+"($|[,;\t|])', lines[last])
        if opens and closes and last - first <= 10:
            spans.append((first, odd.pop(0)))
    return spans


def _find_separator(lines: Sequence[str]) -> str:
    """Choose the separator that leaves the most text in cells that are numbers or dates."""
    if stated := re.match(r'"?sep=([\t;|,])', lines[0], re.I):
        return stated[1]
    lines = [line[:1000] for line in lines if line.strip() and not is_comment(line)]
    lines = [line for line in lines if not _SETTING.match(line)] or lines
    sample = lines[:: len(lines) // 30 + 1] + lines[-10:]

    def score(separator: str) -> float:
        rows = [cells for line in sample if len(cells := split_line(line, separator)) > 1]
        found = sum(len(cell) for cells in rows for cell in cells if is_value(cell))
        return found * (0.6 if separator == " " else 1)

    return max(SEPARATORS, key=score)


#: What data rows of one table have in common: the place of the date, or else their width.
Kind = tuple[str, int] | None


def _classify(lines: Sequence[str], separator: str) -> tuple[list[list[str]], list[Kind]]:
    rows, kinds, seen = [], [], Counter[Kind]()
    for line in lines:
        rows.append(cells := split_line(line, separator))
        kinds.append(kind := None if _is_remark(line, cells) else _kind(cells))
        seen[kind] += 1
        if kind and seen[kind] >= _ROWS_TO_JUDGE * (1 if kind[0] == "dated" else 10):
            break
        if len(cells) > MOST_COLUMNS and filled(cells) > MOST_COLUMNS:
            break
    # Two dates and no number make a line of a preamble, unless the table is a list of periods.
    periods = sum(count for kind, count in seen.items() if kind and kind[0] == "period")
    listed = periods >= seen.total() - seen[None] - periods
    return rows, [
        (("dated", kind[1]) if listed else None) if kind and kind[0] == "period" else kind
        for kind in kinds
    ]


def _is_remark(line: str, cells: Sequence[str]) -> bool:
    """Recognise a comment, or a legend's entry such as `5. Wind speed at 30 m`."""
    if not NUMBERED.match(line) or any(map(is_date, cells)):
        return is_comment(line)
    return is_comment(line) or filled(cells) == 1


def _kind(cells: Sequence[str]) -> Kind:
    if cells[0].endswith((":", "=")) or (len(cells) > 1 and cells[1] in (":", "=")):
        return None
    for place, cell in enumerate(cells):
        if is_date(cell):
            others = [*cells[:place], *cells[place + 1 :]]
            numbers = (
                is_missing(other) or (is_value(other) and not is_date(other)) for other in others
            )
            if place == 0 or any(numbers):
                return "dated", place
            return ("period", place) if any(map(is_date, others)) else None
    return ("plain", len(cells)) if any(map(is_value, cells)) else None


def _find_header(
    lines: Sequence[str],
    rows: Sequence[list[str]],
    kinds: Sequence[Kind],
    separator: str,
    stated: int | None,
    data_start: int | None,
) -> tuple[Header, int]:
    """Return the main table's header, which ends where its rows begin, and the rows above it."""
    sizes = Counter[Kind]()
    for cells, kind in zip(rows, kinds, strict=True):
        if kind:
            sizes[kind] += sum(map(is_value, cells)) ** 2
    most = max(sizes.values())
    large = [kind for kind, size in sizes.items() if kind and size >= most / 4]
    dated = [kind for kind, size in sizes.items() if kind and kind[0] == "dated"]
    main = next((kind for kind in dated if sizes[kind] >= most / 20), large[0])
    members = [number for number, kind in enumerate(kinds) if kind == main]
    # Lines of a preamble can look like rows, so each row that follows words is a candidate.
    starts = [
        number
        for previous, number in zip([-1, *members], members, strict=False)
        if previous < 0 or any(not kinds[n] and any(rows[n]) for n in range(previous + 1, number))
    ]
    breaks = [*starts, len(rows)]
    if data_start is not None:
        starts = [data_start]
    elif stated is not None and stated >= 0:
        starts = starts[:1]
    elif main[0] == "dated":
        starts = _without_preamble(starts, members, rows, main[1])
    candidates = []
    for start in starts[:50]:
        end = next((line for line in breaks if line > max(start, members[0])), len(rows))
        own = [number for number in members if number >= start]
        own = run if len(run := [number for number in own if number < end]) >= 10 else own
        if main[0] == "plain" and stated is None and len(own) > 1 and _heads_years(rows[start]):
            start, own = start + 1, own[1:]
        candidates.append(
            read_header(
                lines[:start],
                [rows[number] for number in own],
                separator,
                split_line,
                spans=column_spans([lines[n] for n in own[:20]]) if separator == " " else (),
                stated=stated,
                whole=data_start is not None,
            )
        )
    header = max(candidates, key=lambda header: header.quality)
    # A header above rows that were judged to be preamble belongs to those rows.
    if stated is None and any(header.line < number < starts[0] for number in members):
        body = [rows[number] for number in members if number >= starts[0]]
        if body:
            return read_header(lines[: starts[0]], body, separator, split_line, stated=-1), 0
    above = sum(starts[0] <= number < header.line for number in members)
    return header, above if main[0] == "dated" and above >= 10 else 0


def _without_preamble(
    starts: list[int], members: Sequence[int], rows: Sequence[list[str]], place: int
) -> list[int]:
    """Drop the first runs of dated rows if they are short and out of step with the longest."""
    ends = [*starts[1:], members[-1] + 1]
    runs = [
        [n for n in members if start <= n < end] for start, end in zip(starts, ends, strict=True)
    ]
    longest = max(runs, key=len)

    def step(numbers: Sequence[int]) -> float:
        """Return the usual number of days between these rows."""
        stamps = parse_stamps(np.array([rows[n][place].encode() for n in numbers]))
        orders = (stamps.days(order) for order in ("day first", "month first"))
        steps = [np.median(np.abs(np.diff(days))) for days in orders if UNKNOWN not in days]
        return float(min(steps, default=0))

    for number, run in enumerate(runs):
        if 2 * len(run) >= len(longest):
            return starts[number:]
        if step(run if len(run) > 1 else [run[0], longest[0]]) <= 30 * max(step(longest), 1):
            return starts[number:]
    return starts


def _heads_years(cells: Sequence[str]) -> bool:
    """Recognise a header such as `Month,2019,2020` or `Month,10m,20m`."""
    labels = [cell for cell in cells if is_value(cell)]
    return any(time_role(cell) for cell in cells) and all(
        re.fullmatch(r"(19|20)\d\d|\d+ ?(m|ft)", label) for label in labels
    )


def decimal_marks(
    document: Document, table: DetectedTable, columns: Sequence[Column], stated: str | None
) -> dict[int, str]:
    """Return each column's decimal mark. Stop where 1,234 could be read in two ways."""
    if stated:
        return {column.index: stated for column in columns}
    cells = {column.index: table.cells(column) for column in columns}
    marks = {index: evident_mark(some[:40]) or evident_mark(some) for index, some in cells.items()}
    if not any(marks.values()):
        rows = [split_line(line, table.separator) for line in document.head[table.skip :][:20000]]
        cells = {index: [row[index] for row in rows if len(row) > index] for index in cells}
        marks = {index: evident_mark(set(some)) for index, some in cells.items()}
    usual = Counter(mark for mark in marks.values() if mark).most_common(1)
    return {
        column.index: marks[column.index]
        or (usual[0][0] if usual else _likely_mark(document, table, column, cells[column.index]))
        for column in columns
    }


def _likely_mark(
    document: Document, table: DetectedTable, column: Column, cells: Sequence[str]
) -> str:
    doubtful = next(filter(could_be_thousands, cells), None)
    if doubtful is None:
        return "."
    # Beside 950, the cell 1.050 looks like a thousand; beside 7 or 2.310, like a fraction.
    whole = [abs(number[0]) for cell in cells if cell.isdigit() and (number := parse_number(cell))]
    hundreds = any(100 <= number < 1000 for number in whole)
    if "." in doubtful and (table.separator == "," or not hundreds):
        return "."
    if "," in doubtful and table.separator == "," and hundreds:
        return "."
    if "," in doubtful and table.separator == ";" and not hundreds:
        return ","
    raise ask(
        document.path,
        f'{document.path}: in column "{column.heading}", {doubtful} could have decimals or '
        "thousands.",
        "Which is the decimal mark?",
        [choice(f"a {mark}", cells, decimal=mark) for mark in ("point", "comma")],
    )
