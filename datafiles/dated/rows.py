"""Walking a table's rows: which are sound, and the time of each in UTC."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np

from ...core.arrays import Ints, Mask
from ...core.errors import InputError
from ...core.findings import FindingType
from ...core.times import DAY
from ..columns.column_inference import quantity_of
from ..columns.headings import read_unit, split_unit, time_role
from ..columns.vetoes import ValueSummary
from ..diagnostics import Diagnostics
from ..findings import CLOCK_UNSETTLED, EXPORTED_TIME_UNSURE, ROWS_SKIPPED
from ..layouts import Layout
from ..tables.cells import is_value
from ..tables.grid import Grid, make_grid
from ..tables.header import Column, filled
from ..tables.opening import OpenTable
from ..tables.table_detection import DetectedTable, is_comment
from ..text.document import Document
from ..timestamps.parsing import UNKNOWN, Stamps
from ..timestamps.time_columns import TimeColumns
from ..timestamps.typical_year import into_one_year, is_typical_year
from ..timestamps.zones import WallClock
from .long_tables import is_station_column, select_rows, which_rows

_SKIPPED = "skipped: "


@dataclass
class Rows:
    opened: OpenTable
    times: TimeColumns
    #: A key of `stamps.ORDERS`, or None where no date was open to doubt.
    order: str | None
    zone: tzinfo
    diagnostics: Diagnostics
    #: The last column that is read, if those after it do not matter.
    last_used: int | None = None

    #: What the walk has found: the first stated offset, and the kinds of stamp.
    first_offset: int | None = None
    has_wall_times: bool = False
    has_time_of_day: bool = False
    has_hour_24: bool = False
    #: Whether the rows were moved into one year. None until the first have been seen.
    typical_year: bool | None = None
    #: The rows that were read, those that could not be, and those of text alone.
    kept: int = 0
    lost: int = 0
    wordy: int = 0
    #: The line at which another table starts, and the rows from there on.
    next_table: int | None = None
    rows_after: int = 0
    #: The values of each channel's main column.
    summaries: dict[str, ValueSummary] = field(default_factory=dict)

    @property
    def document(self) -> Document:
        return self.opened.document

    @property
    def table(self) -> DetectedTable:
        return self.opened.table

    @property
    def layout(self) -> Layout:
        return self.opened.layout

    def __iter__(self) -> Iterator[tuple[Grid, Ints, float]]:
        """Yield sound rows, their times and the share of the file that has been read."""
        self._clock: WallClock | None = None
        self._stations: dict[Column, bytes] = {}
        self.typical_year = self.layout.typical_year
        unsure = next((c for c in self.table.columns if c.heading == "time_unsure"), None)
        for block in self.document.blocks(self.table.skip):
            grid = make_grid(block, self.table.separator)
            if (lines := self.document.source_lines) is not None:
                grid = replace(grid, line=lines[grid.line - 1])
            if self.next_table:
                self.rows_after += _rows_with_numbers(grid)
                continue
            grid = select_rows(grid, self.table, self.opened.only)
            wall, stamps, offset = self.times.read(grid, self.order or "day first")
            if stamps is not None:
                self._check_order(grid, stamps)
                self.has_hour_24 |= bool((stamps.clock >= DAY).any())
            keep = wall != UNKNOWN
            end = self._sort_undated(grid, keep)
            keep[end:] = False
            self.rows_after += _rows_with_numbers(grid.take(slice(end + 1, None)))
            keep[keep] = self._sound(
                grid.take(keep), block.text.endswith("\n") or not keep[-1:].all()
            )
            if keep.any() and self.typical_year is None:
                self.typical_year = is_typical_year(wall[keep])
            if keep.any() and self.typical_year:
                wall[keep] = into_one_year(wall[keep])
                self._skip(grid, keep & (wall == UNKNOWN), "a typical year has no leap day", None)
                keep &= wall != UNKNOWN
            if keep.any():
                self.kept += int(keep.sum())
                self._check_one_station(grid := grid.take(keep))
                if unsure:
                    lines = grid.line[grid.texts(unsure.index) == b"1"]
                    self.diagnostics.tally(
                        "row", "with an unsure time", lines, "", EXPORTED_TIME_UNSURE
                    )
                yield grid, self._to_utc(grid.line, wall[keep], offset[keep]), block.done

    def _check_one_station(self, grid: Grid) -> None:
        """Stop where the rows of several stations would be taken for one's."""
        for column in filter(is_station_column, self.table.columns):
            names = grid.texts(column.index)
            if len(names := names[names != b""]):
                first = self._stations.setdefault(column, bytes(names[0]))
                if (names != first).any():
                    raise which_rows(self.opened, column, "stations")

    def _skip(
        self, grid: Grid, rows: Mask | Ints, reason: str, kind: FindingType | None = ROWS_SKIPPED
    ) -> None:
        if len(part := grid.take(rows)):
            example = self.table.separator.replace("\t", " ").join(part.row(0))
            self.diagnostics.tally("row", _SKIPPED + reason, part.line, example, kind)
            self.lost += len(part) if kind else 0

    def _check_order(self, grid: Grid, stamps: Stamps) -> None:
        """Stop if dates contradict the order, unless they are so few as to be slips."""
        if not stamps.open.any():
            return
        other = "month first" if self.order != "month first" else "day first"
        wrong = stamps.open
        if self.order is not None:
            wrong = (stamps.days(self.order) == UNKNOWN) & (stamps.days(other) != UNKNOWN)
        if wrong.sum() <= min(2, len(grid) // 20) and self.order is not None:
            return
        row = int(wrong.argmax())
        path, line = self.document.path, int(grid.line[row])
        cell = grid.row(row)[self.times.parts["stamp"].index]
        if self.order is None:
            raise InputError(
                f"dates change to the form {cell}. Add `day_first=True` or `month_first=True`."
            ).at(path, line)
        raise InputError(
            f"{cell} cannot be {self.order}. "
            "Check `day_first=True` or `month_first=True`, or give all the dates one order."
        ).at(path, line)

    def _sort_undated(self, grid: Grid, dated: Mask) -> int:
        """Account for rows that have no time. Return the row at which another table starts."""
        kinds: dict[str, list[int]] = {"comment": [], "header": [], "text": [], "time": []}
        end, headers = len(grid), [list(row[: filled(row)]) for row in self.table.header.rows]
        for row in np.flatnonzero(~dated).tolist():
            cells = grid.row(row)
            cells = cells[: filled(cells)]
            if is_comment(cells[0]):
                kinds["comment"].append(row)
            elif cells in headers or cells[0] == "TOA5":
                kinds["header"].append(row)
            elif any(map(is_value, cells)):
                kinds["time"].append(row)
            elif _is_header(cells) and self._heads_rows(grid, row, kinds["header"]):
                self.next_table = int(grid.line[row])
                end = row
                break
            else:
                kinds["text"].append(row)
        rows = {kind: np.array(some, np.int64) for kind, some in kinds.items()}
        self._skip(grid, rows["comment"], "a comment", None)
        self._skip(grid, rows["header"], "the header again", None)
        self.wordy += len(rows["text"])
        self._skip(grid, rows["text"], "text only", None)
        self._skip(grid, rows["time"], "no readable time")
        return end

    def _heads_rows(self, grid: Grid, row: int, repeats: list[int]) -> bool:
        """Tell a new header from a remark, or from a title above the same header again."""
        if repeats[-1:] == [row - 1]:
            return True
        headings = self.table.header.rows[:1]
        for below in range(row + 1, min(row + 4, len(grid))):
            cells = grid.row(below)
            if any(cells[: filled(cells)] == list(header[: filled(header)]) for header in headings):
                return False
            if any(map(is_value, cells)):
                return abs(filled(cells) - filled(grid.row(row))) <= 1 + len(cells) // 2
        return row + 4 > len(grid) and len(grid) > 1000

    @cached_property
    def _last_numeric(self) -> int:
        """The last column that holds values, or else the last of all."""
        columns = self.table.columns[::-1]
        numeric = (c for c in columns if any(map(is_value, self.table.cells(c)[:20])))
        return next(numeric, columns[0]).index

    def _sound(self, grid: Grid, finished: bool) -> Mask:
        """Mark the rows whose cells can be trusted to lie under their headings."""
        columns, table, last = self.table.columns, self.table, self._last_numeric
        short = grid.width <= last
        if table.separator != " " and len(grid) > 1:
            # Programs drop empty last cells from runs of rows; damage strikes one row.
            same = grid.width[1:] == grid.width[:-1]
            short &= ~(np.append(same, False) | np.insert(same, 0, False))
        if table.separator != " " and short.any():
            short[short] = ~self._lack_only_last_cells(grid, short)
        # Remarks in a last column of text may hold separators.
        long = grid.filled_beyond(len(columns)) & (last == len(columns) - 1)
        if long.any() and table.separator != " ":
            rows = np.flatnonzero(long)
            long[rows] = [any(map(is_value, grid.row(row)[last + 1 :])) for row in rows.tolist()]
        cut = np.zeros(len(grid), bool)
        if len(grid) and not finished:
            cut[-1] = (
                short[-1] or grid.width[-1] < grid.width[-2:].max() <= last + 1 or _ends_early(grid)
            )
        self._skip(grid, cut, "cut off")
        self._skip(grid, short & ~cut, "too few cells")
        self._skip(grid, long, "too many cells")
        return ~(short | long | cut)

    def _lack_only_last_cells(self, grid: Grid, short: Mask) -> Mask:
        """Mark the short rows whose cells are in their places, and that lack none in use."""
        rows, whole = grid.take(short), grid.take(~short)
        widths = np.bincount(rows.width)
        habitual = widths[rows.width] >= max(3, len(grid) // 20)
        sound = habitual | (rows.width > (self.last_used or len(self.table.columns)))
        # A cell lost from the middle moves the others under headings whose values they do not fit.
        for column in self.table.columns[: rows.width.max()] if sound.any() else ():
            mark = "," if any("," in cell for cell in self.table.cells(column)[:20]) else "."
            usual = whole.numbers(column.index, mark)[0]
            if column not in self.times.parts.values() and len(usual := usual[usual > -999]):
                value, spread = rows.numbers(column.index, mark)[0], 2 * np.ptp(usual)
                sound &= ~((value < usual.min() - spread) | (value > usual.max() + spread))
        return sound

    def _to_utc(self, lines: Ints, wall: Ints, offset: Ints) -> Ints:
        stated = offset != UNKNOWN
        timed = bool((wall % DAY).any())
        self.has_time_of_day |= timed
        time = wall - np.where(stated, offset, 0)
        if stated.any() and self.first_offset is None:
            self.first_offset = int(offset[stated][0])
        if not stated.all():
            self.has_wall_times = True
            self._clock = self._clock or WallClock(self.zone, np.sign(np.diff(wall)).sum() < 0)
            time[~stated], skipped = self._clock.to_utc(wall[~stated], repeats=timed)
            what = f"with a time that the clocks of {self.zone} skip"
            self.diagnostics.tally(
                "row", what, lines[~stated][skipped & timed], kind=CLOCK_UNSETTLED
            )
        return time


def _rows_with_numbers(grid: Grid) -> int:
    if not len(grid):
        return 0
    numbers = [grid.numbers(column, mark)[0] for column in range(6) for mark in ".,"]
    return int(np.isfinite(numbers).any(axis=0).sum())


def _is_header(cells: list[str]) -> bool:
    named = [split_unit(cell) for cell in cells if 0 < len(cell) < 60]
    return len(set(named)) > 1 and any(
        time_role(name)
        or read_unit(unit)
        or (len(cells) > 2 and quantity_of(name, unit) != "unknown")
        for name, unit in named
    )


def _ends_early(grid: Grid) -> bool:
    """Tell whether the last cell has fewer decimals than the fixed number of those above it."""
    if len(grid) < 30:
        return False
    cells = [grid.row(row)[-1].replace(",", ".") for row in range(len(grid) - 30, len(grid))]
    *above, last = (len(cell.partition(".")[2]) for cell in cells)
    fixed = len(set(above)) == 1 and any(cell.endswith("0") for cell in cells[:-1])
    return fixed and last < above[0] and cells[-1].lstrip("-")[:1].isdigit()
