"""Tables with a column for each month or each day of the month, rewritten as a row for each date.

Yearbooks print a row for each day under the months, often one block for each year. Other agencies
write a row for each month, or for each year and parameter.
"""

import re
from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ..columns.headings import time_role, words
from ..layouts import Layout
from ..questions import ask, choice
from ..text.document import Document
from ..timestamps.parsing import TYPICAL_YEAR, is_date, month_number, parse_stamps
from .alignment import align_by_position
from .cells import is_missing, is_value
from .header import filled
from .table_detection import SEPARATORS, DetectedTable, detect_table, split_line

_LONGEST_TITLE, _MOST_CELLS = 200, 2_000_000
_HINT = re.compile(r"(?i)\b(?:feb|f[eé]v)\w*\b.{1,24}\b(?:m[aä]r|mrz)|27\D{1,24}28\D{1,24}29")
_YEAR = re.compile(r"(?<![\w.,/-])((?:18|19|20)\d\d)(?: ?[-/–] ?(\d\d|\d{4}))?(?![\w/-]|[.,]\d)")
_PARAMETER = re.compile(r"param\w*|element|variable|quantity")
_STATION = re.compile(r"(station|site|estacao)( ?(id|no|number|code|codigo))?")
_ADVICE = "Correct it, or describe the table in a layout."


class _Entry(NamedTuple):
    #: The row's cells in the layout's `prefer` columns.
    rank: list[str]
    line: int
    cell: str


@dataclass(frozen=True)
class _Header:
    line: int
    separator: str
    cells: Sequence[str]
    #: "months" or "days".
    across: str
    #: The month or the day of each column of values, by its place.
    periods: dict[int, int]
    #: What those columns' headings have in common.
    name: str

    def label(self, role: str) -> int | None:
        places = (n for n in range(min(self.periods)) if time_role(self.cells[n]) == role)
        return next(places, None)

    def labelled(self, pattern: re.Pattern[str]) -> int | None:
        places = (n for n, cell in enumerate(self.cells) if pattern.fullmatch(words(cell)))
        return next(places, None)


def _read_header(line: str, number: int, separators: Sequence[str]) -> _Header | None:
    if not _HINT.search(line[:5000]):
        return None
    for separator in separators:
        cells = split_line(line, separator)
        months = [month_number(cell) if cell.rstrip(".").isalpha() else None for cell in cells]
        days = [re.fullmatch(r"(\D*?)[ _]?0?(\d\d?)", cell) for cell in cells]
        for first in range(1, min(len(cells) - 11, 40)):
            run = months[first : first + 12]
            if run[0] and run == [(run[0] + n - 1) % 12 + 1 for n in range(12)]:
                periods = {first + n: month or 0 for n, month in enumerate(run)}
                return _Header(
                    line=number,
                    separator=separator,
                    cells=cells,
                    across="months",
                    periods=periods,
                    name="",
                )
            found = [(day[1], int(day[2])) for day in days[first : first + 31] if day]
            if found and found == [(found[0][0], day) for day in range(1, 32)]:
                name = "" if re.fullmatch("d|day|dia|jour|tag", words(found[0][0])) else found[0][0]
                periods = {first + n: n + 1 for n in range(31)}
                return _Header(
                    line=number,
                    separator=separator,
                    cells=cells,
                    across="days",
                    periods=periods,
                    name=name,
                )
    return None


def unfold_calendar(
    document: Document, layout: Layout
) -> tuple[Document, DetectedTable, Layout] | None:
    """Return the table with a row for each date, or None if this is no calendar table."""
    if layout.grid == "none" or layout.time_columns:
        return None
    stated = "\t" if document.container or document.cut else layout.separator
    separators = [stated] if stated else list(SEPARATORS)
    first = max((layout.header_line or 1) - 1, 0)
    lines = enumerate(document.head[first : first + _LONGEST_TITLE], first)
    header = next(filter(None, (_read_header(line, n, separators) for n, line in lines)), None)
    if header is None or not (layout.grid or _is_calendar(header, document.head)):
        if layout.grid:
            raise InputError(
                f"{document.path} has no row of headings with the {layout.grid} in order. "
                "Correct the headings, or the layout's grid and header_line.",
                place=document.path,
            )
        return None
    unfolding = _Unfolding(document, layout, header)
    text, source_lines = unfolding.run()
    unfolded = replace(
        document,
        text=text,
        cut=None,
        last_line=None,
        source_lines=np.array(source_lines),
        container=f"a table with a column for each {header.across[:-1]}",
    )
    table = detect_table(unfolded, Layout(header_line=1, data_line=2))
    layout = replace(layout, grid=header.across, typical_year=unfolding.typical or None)
    return unfolded, replace(table, preamble=document.head[: header.line]), layout


def _is_calendar(header: _Header, lines: Sequence[str]) -> bool:
    """Tell a calendar from 31 numbered channels, or from monthly figures above a dated table."""
    below = [line for line in lines[header.line + 1 : header.line + 60] if line.strip()]
    rows = [split_line(line, header.separator) for line in below]
    dates = [cell for row in rows for cell in row[: min(header.periods)] if is_date(cell)]
    if header.across == "months":
        labels = [header.label("day"), header.label("year"), header.labelled(_PARAMETER)]
        numbered = [row[0].lstrip("0") for row in rows if row[0].isdigit()][:28]
        days = numbered == [str(day) for day in range(1, 29)]
        days = days or _spans_years(header, lines)
        return not dates and (days or any(place is not None for place in labels))
    if dates:
        return _months_of(dates) is not None
    return header.label("month") is not None and header.label("day") is None


def _spans_years(header: _Header, lines: Sequence[str]) -> bool:
    """Recognise rows that begin with the first and the last year of a water year."""
    rows = [split_line(line, header.separator) for line in lines[header.line + 1 :][:20]]
    years = [row[:2] for row in rows if _YEAR.fullmatch(row[0]) and row[0].isdecimal()]
    return (
        header.across == "months"
        and header.periods.get(min(header.periods)) != 1
        and min(header.periods) > 1
        and bool(years)
        and all(pair[1:] == [str(int(pair[0]) + 1)] for pair in years)
    )


def _months_of(dates: Sequence[str]) -> list[tuple[int, int]] | None:
    """Return the year and the month of dates that are all the first of a month."""
    stamps = parse_stamps(np.array([date.encode() for date in dates]))
    for order in ("day first", "month first"):
        days = stamps.days(order).clip(-(10**6), None).astype("M8[D]")
        months = days.astype("M8[M]")
        if (days == months).all() and not stamps.clock.any() and days.min().astype(int) > -(10**6):
            return [(1970 + month // 12, month % 12 + 1) for month in months.astype(int).tolist()]
    return None


class _Unfolding:
    def __init__(self, document: Document, layout: Layout, header: _Header) -> None:
        self._document, self._layout, self._header = document, layout, header
        self._day, self._year = header.label("day"), header.label("year")
        self._parameter = header.labelled(_PARAMETER)
        if spans_years := _spans_years(header, document.head):
            self._year = 0
        self._spans_years = spans_years
        if header.across == "months" and (self._day, self._year, self._parameter) == (None,) * 3:
            self._day = 0
        self.typical = False

    def _refuse(self, line: int, text: str) -> InputError:
        return InputError(f"{self._document.path}, line {line}: {text}", place=self._document.path)

    def _place(self, heading: str) -> int:
        known = [words(cell) for cell in self._header.cells]
        if words(heading) not in known:
            raise self._refuse(self._header.line + 1, f'no column is headed "{heading}". {_ADVICE}')
        return known.index(words(heading))

    def run(self) -> tuple[str, list[int]]:
        """Return the new table's text, and the line from which each of its lines comes."""
        header, rows = self._header, list(self._rows())
        present = {words(cell) for cell in header.cells}
        ranks = [self._place(name) for name in self._layout.prefer if words(name) in present]
        station = header.labelled(_STATION)
        stations = [] if station is None else list({cells[station]: 0 for _, cells, _ in rows})
        if station is not None and len(stations) > 1:
            path, heading = self._document.path, header.cells[station]
            raise ask(
                path,
                f'{path} has rows of several stations, as "{heading}" shows.',
                "Which are to be read?",
                [choice(f'"{name}"', only=f"{heading}={name}") for name in stations],
            )
        months = self._months(rows) if header.across == "days" else []
        found: dict[tuple[int, int, int], dict[str, list[_Entry]]] = {}
        for number, (line, cells, title) in enumerate(rows):
            name = header.name if self._parameter is None else cells[self._parameter]
            rank = [cells[place].zfill(12) for place in ranks]
            for place, period in header.periods.items():
                if header.across == "days":
                    date = (*months[number], period)
                else:
                    day = 1 if self._day is None else int(float(cells[self._day]))
                    date = (self._year_of(line, cells, title, period), period, day)
                if date[2] > monthrange(*date[:2])[1] or not cells[place]:
                    continue
                entries = found.setdefault(date, {}).setdefault(name or "value", [])
                entries.append(_Entry(rank, line, cells[place]))
        if not found:
            raise self._refuse(header.line + 1, f"there are no values below this line. {_ADVICE}")
        names = list(dict.fromkeys(name for values in found.values() for name in values))
        text, lines = ["\t".join(["date", *names])], [header.line + 1]
        for (year, month, day), values in sorted(found.items()):
            stamp = f"{year}-{month:02}-{day:02}"
            preferred = [self._preferred(values.get(name, []), stamp) for name in names]
            for row in zip_longest(*preferred):
                text.append("\t".join([stamp, *(entry.cell if entry else "" for entry in row)]))
                lines.append(next(entry.line for entry in row if entry))
        return "\n".join([*text, ""]), lines

    def _preferred(self, entries: Sequence[_Entry], stamp: str) -> list[_Entry]:
        """Return the different values that the rows of the highest rank give for one date."""
        highest = max((entry.rank for entry in entries), default=None)
        distinct: dict[str, _Entry] = {}
        for entry in entries:
            if entry.rank == highest:
                distinct.setdefault(entry.cell, entry)
        preferred = list(distinct.values())
        # Where a layout expects repeats, the rest are reported like any repeated time.
        if len(preferred) > 1 and not (self._layout.prefer or self._layout.repeated_times):
            raise self._refuse(
                preferred[1].line,
                f"line {preferred[0].line} has another value for {stamp}. Give each block its "
                "year, or choose rows with a layout's only or last_line.",
            )
        return preferred

    def _rows(self) -> Iterator[tuple[int, list[str], str]]:
        """Yield each row's line and cells, and the text between it and the block before."""
        header, title, in_block = self._header, "", False
        wanted = [(self._place(heading), cell) for heading, cell in self._layout.only]
        heading_line = self._document.head[header.line]
        lines = (line for block in self._document.blocks() for line in block.text.splitlines())
        for number, line in enumerate(lines, 1):
            if number * len(header.periods) > _MOST_CELLS:
                raise self._refuse(number, "too many rows for a calendar table. Split the file.")
            cells = split_line(line, header.separator)
            if again := _read_header(line, number, [header.separator]):
                if again.periods != header.periods:
                    raise self._refuse(number, "the columns change. Save each part by itself.")
                heading_line = line
            elif number > header.line and self._is_row(cells):
                in_block = True
                if header.separator == " " and len(cells) <= max(header.periods):
                    cells = self._spread(number, line, heading_line, cells)
                cells += [""] * (len(header.cells) - len(cells))
                if filled(cells) > len(header.cells) and header.across == "months":
                    raise self._refuse(number, f"there are more cells than headings. {_ADVICE}")
                if all(cells[place] == cell for place, cell in wanted):
                    yield number, cells, title
            elif any(cells) and sum(map(is_value, cells)) < 6:
                title, in_block = f"{'' if in_block else title}\n{' '.join(cells)}", False

    def _is_row(self, cells: Sequence[str]) -> bool:
        """Tell a row of values from a title, or from a row of totals."""
        header, labels = self._header, [*cells, *[""] * 40][: min(self._header.periods)]
        values = cells[len(labels) :]
        if not any(is_value(cell) or is_missing(cell) for cell in values):
            return False
        if header.across == "days":
            month = header.label("month")
            return any(map(is_date, labels)) if month is None else bool(_month(labels[month]))
        if self._day is not None:
            return bool(re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(\.0*)?", labels[self._day]))
        return self._year is None or bool(_YEAR.fullmatch(labels[self._year]))

    def _spread(self, number: int, line: str, heading_line: str, cells: list[str]) -> list[str]:
        """Place the cells of a row in which blanks stand for the days that do not exist."""
        header, first = self._header, min(self._header.periods)
        if header.across == "days" and len(cells) - first >= 28 and not re.search(r"\S {9}", line):
            return cells
        if self._day is not None:
            for year in (2001, 2004):
                day = int(float(cells[self._day]))
                places = [n for n, m in header.periods.items() if day <= monthrange(year, m)[1]]
                if len(places) == len(cells) - first:
                    placed = dict(zip(places, cells[first:], strict=True))
                    return [*cells[:first], *(placed.get(place, "") for place in header.periods)]
        spans = [word.span() for word in re.finditer(r"\S+", heading_line)]
        if placed := align_by_position(line, spans, single=True):
            return placed
        raise self._refuse(number, "cells are missing, and which is unclear. Write NA for each.")

    def _months(self, rows: Sequence[tuple[int, list[str], str]]) -> list[tuple[int, int]]:
        header = self._header
        if (month := header.label("month")) is not None:
            return [
                (self._year_of(line, cells, title), _month(cells[month]) or 1)
                for line, cells, title in rows
            ]
        dates = [next(filter(is_date, cells)) for _, cells, _ in rows]
        if (months := _months_of(dates) if dates else []) is None:
            raise self._refuse(header.line + 2, f"each date must be a month's first. {_ADVICE}")
        return months

    def _year_of(self, line: int, cells: Sequence[str], title: str, month: int = 12) -> int:
        """Return the calendar year. Where a row starts in October, say, January is in the next."""
        header = self._header
        opening = next(iter(header.periods.values())) if header.across == "months" else 1
        if self._year is None and self._layout.year:
            return self._layout.year + (month < opening)
        if self._year is None and self._day is None and header.across == "months":
            self.typical = True
            return TYPICAL_YEAR
        text = title if self._year is None else cells[self._year]
        labelled = [part for part in text.split("\n") if re.search(r"(?i)year|a[nñ]o|jahr", part)]
        years = {*_YEAR.findall("\n".join(labelled))} or {*_YEAR.findall(text)}
        if len(years) == 1:
            ((year, until),) = years
            if bool(until or self._spans_years) == (opening > 1):
                return int(year) + (month < opening)
            # In the United States a water year is named after the year in which it ends.
            if opening == 10 and re.search(r"(?i)water year", title):
                return int(year) - (month >= opening)
        example = "2023" if opening == 1 else "2022-23"
        raise self._refuse(
            line,
            f'the year of this row is unclear. Put a line such as "Year: {example}" above each '
            "block, or give a layout with the year of the first column, as year = 2023.",
        )


def _month(cell: str) -> int | None:
    if cell.isdecimal():
        return int(cell) if 1 <= int(cell) <= 12 else None
    return month_number(cell)
