"""A column of cells as numbers in the channel's unit, with every kind of missing marker removed."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..diagnostics import Diagnostics
from ..findings import CELLS_UNREADABLE, MARKER_ASSUMED, THOUSANDS_ASSUMED, ZERO_ASSUMED
from ..tables.cells import could_be_thousands, normal, parse_number
from ..tables.grid import Grid
from ..tables.header import Column
from ..tables.markers import Markers, word_value
from .headings import read_unit
from .units_and_heights import UnitConversion

_REMARKS = {
    "marked as missing": None,
    "read as thousands": THOUSANDS_ASSUMED,
    "read as zero": ZERO_ASSUMED,
}


def unreadable_cells(column: Column) -> str:
    return f'of "{column.heading}" left out: not a number'


def is_word_for(quantity: str, cell: str) -> bool:
    return word_value(quantity, cell) is not None


@dataclass(frozen=True)
class ColumnReader:
    column: Column
    quantity: str
    scale: UnitConversion
    mark: str
    #: The user's and the format's own missing markers, in lower case.
    missing: frozenset[str]
    #: gustflow wrote the file, so every number in it is a reading.
    literal: bool = False

    @property
    def markers(self) -> Markers:
        return Markers(self.quantity, self.missing, self.scale.factor, self.scale.offset)

    def read(self, grid: Grid, diagnostics: Diagnostics) -> Floats:
        value, other = grid.numbers(self.column.index, self.mark)
        if other.any():
            value[other] = self._read_others(grid.take(other), diagnostics)
        if not self.literal and (marked := self.markers.among(value)).any():
            example = f"{value[marked][0]:g}"
            diagnostics.tally("cell", "marked as missing", grid.line[marked], example)
            value[marked] = np.nan
        # A station without the sensor may write the code for zero in every row.
        if self.column.rule.zero and not np.isfinite(value[~other]).any():
            value[value == 0] = np.nan
        if not self.literal:
            self._drop_outlandish(value, grid, diagnostics)
        if (self.scale.factor, self.scale.offset) == (1, 0):
            return value
        # Rounding removes the binary dust of scaling, so that 100.22 kPa is 1002.2 hPa.
        with np.errstate(over="ignore"):
            return (value * self.scale.factor + self.scale.offset).round(12)

    def _drop_outlandish(self, value: Floats, grid: Grid, diagnostics: Diagnostics) -> None:
        for number in self.markers.outlandish(value):
            rows = value == number
            what = f'of "{self.column.heading}" left out: {number:g} is taken to mean no reading'
            diagnostics.tally("cell", what, grid.line[rows], kind=MARKER_ASSUMED)
            value[rows] = np.nan

    def _read_others(self, grid: Grid, diagnostics: Diagnostics) -> Floats:
        """Read the cells that are not plain numbers."""
        texts = grid.texts(self.column.index)
        if self.mark == "." and not texts.tobytes().translate(None, b"0123456789.eE+-\0"):
            with suppress(ValueError), np.errstate(over="ignore"):
                value = texts.astype(np.float64)
                return np.where(np.isfinite(value), value, np.nan)
        distinct, places = np.unique(texts, return_inverse=True)
        cells = [normal(text.decode(errors="replace")) for text in distinct]
        values, remarks = zip(*map(self._read_cell, cells), strict=True)
        for remark in set(remarks) - {""}:
            rows = np.flatnonzero(np.array([made == remark for made in remarks])[places])
            kind = _REMARKS.get(remark, CELLS_UNREADABLE)
            diagnostics.tally("cell", remark, grid.line[rows], cells[places[rows[0]]], kind)
        return np.array(values, np.float64)[places]

    def _read_cell(self, cell: str) -> tuple[float, str]:
        """Return a cell's value in the column's unit, and what the user should know of it."""
        if self.markers.is_word(cell):
            return np.nan, "marked as missing"
        if cell in self.column.rule.zero:
            return 0, "read as zero"
        if (meaning := word_value(self.quantity, cell)) is not None:
            return meaning, ""
        unreadable = np.nan, unreadable_cells(self.column)
        if (number := parse_number(cell, self.mark)) is None:
            return unreadable
        value, spelling = number
        if could_be_thousands(cell) and self.mark not in cell:
            return value, "read as thousands"
        own, unit = read_unit(spelling), read_unit(self.scale.unit)
        if not own or own == unit or (not unit and self.quantity == "other"):
            return value, ""
        if not unit or own.dimension != unit.dimension:
            return unreadable
        return (value * own.factor + own.offset - unit.offset) / unit.factor, ""
