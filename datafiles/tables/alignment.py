"""Matching words to columns by their position, in tables that are lined up with spaces."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..timestamps.parsing import is_date, is_time_of_day

Cells = Sequence[str]
Span = tuple[int, int]


def column_spans(lines: Sequence[str]) -> list[Span]:
    """Return where each column lies, if the cells of these lines stand under one another."""
    rows = [
        [cell.span() for cell in re.finditer(r"\S+(?: [ap]m?\b)?", line, re.I)] for line in lines
    ]
    alike = [row for row in rows if len(row) == len(rows[0])]
    spans = [(min(cells)[0], max(end for _, end in cells)) for cells in zip(*alike, strict=True)]
    return spans if all(left[1] <= right[0] for left, right in pairwise(spans)) else []


def align_by_position(line: str, spans: Sequence[Span], *, single: bool = False) -> list[str]:
    """Put each word under the column that it overlaps. Return nothing if that is not clear."""
    cells, waiting = [""] * len(spans), ""
    for word in re.finditer(r"\S+", line.replace("#", " ")):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        best = max(overlaps, default=-9)
        # A heading that is wider than its values begins in the gap before them.
        if best <= 0 and not single and re.match(r" [^\s#]", line[word.end() :]):
            waiting += f"{word[0]} "
            continue
        if best < 0 or overlaps.count(best) > 1 or sum(size > 1 for size in overlaps) > 1:
            return []
        if cells[place := overlaps.index(best)] and single:
            return []
        cells[place], waiting = f"{cells[place]} {waiting}{word[0]}".strip(), ""
    return cells


def align_headings(line: str, cells: Cells, row: Cells, spans: Sequence[Span]) -> Cells:
    """Match headings to cells where spaces both separate them and stand within them."""
    placed = align_by_position(line, spans) if len(spans) == len(row) else []
    # A row that leaves the first columns blank can have a word for each column only by chance.
    if placed and len(line) - len(line.lstrip()) >= spans[0][1]:
        return placed
    for headings in (cells, re.split(r"\s{2,}|\t", line.lstrip("# ").strip())):
        if len(headings) == len(row):
            return headings
        for place in range(1, len(row)):
            split_stamp = is_date(row[place - 1]) and is_time_of_day(row[place])
            if split_stamp and len(headings) == len(row) - 1:
                return [*headings[:place], "time", *headings[place:]]
    if placed:
        return placed
    # Too many words cannot be told apart, and a guess would put names on the wrong columns.
    return cells if len(cells) < len(row) else [line.strip()]
