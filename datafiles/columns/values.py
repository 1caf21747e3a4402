"""A column of cells as numbers in the channel's unit, with every kind of missing marker removed."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.quantities import find_quantity
from ..diagnostics import Diagnostics
from ..findings import CELLS_UNREADABLE, MARKER_ASSUMED, THOUSANDS_ASSUMED, ZERO_ASSUMED
from ..tables.cells import MISSING_NUMBERS, could_be_thousands, is_missing, normal, parse_number
from ..tables.grid import Grid
from ..tables.header import Column
from .headings import COMPASS, read_unit
from .units_and_heights import UnitConversion

# Numbers that are markers only where the quantity cannot have that value: 999.9 is a fine
# pressure in hPa, and 9999 a fine flow in ft³/s.
_DOUBTFUL = (
    *(-1000, -99.99, -99.9, -99, -9.99, -9.9, -9, 99, 99.9, 99.99, 999, 999.9, 999.99, 999.999),
    *(6999, 7999, 8888, 9999, 9999.9, 9999.99, 32767, 65535, 99999, 999999),
)
_ROUND = (*(number for number in _DOUBTFUL if number > 0), 888, 888.8, 1000, 5555, 10000)
_WORDS: dict[str, dict[str, float]] = {
    "wind_speed": {"calm": 0, "calma": 0, "calme": 0},
    "wind_direction": COMPASS
    | {"north": 0, "east": 90, "south": 180, "west": 270}
    | dict.fromkeys(("calm", "var", "vrb", "variable"), np.nan),
    "flow": {"dry": 0, "zfl": 0},
}
_REMARKS = {
    "marked as missing": None,
    "read as thousands": THOUSANDS_ASSUMED,
    "read as zero": ZERO_ASSUMED,
}


def unreadable_cells(column: Column) -> str:
    return f'of "{column.heading}" left out: not a number'


def is_word_for(quantity: str, cell: str) -> bool:
    return cell.lower() in _WORDS.get(quantity, {})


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

    def read(self, grid: Grid, diagnostics: Diagnostics) -> Floats:
        value, other = grid.numbers(self.column.index, self.mark)
        if other.any():
            value[other] = self._read_others(grid.take(other), diagnostics)
        if not self.literal and (marked := self._markers(value)).any():
            example = f"{value[marked][0]:g}"
            diagnostics.tally("cell", "marked as missing", grid.line[marked], example)
            value[marked] = np.nan
        # A station without the sensor may write the code for zero in every row.
        if self.column.rule.zero and not np.isfinite(value[~other]).any():
            value[value == 0] = np.nan
        if not self.literal and self.quantity in ("flow", "level"):
            self._drop_outlandish(value, grid, diagnostics)
        if (self.scale.factor, self.scale.offset) == (1, 0):
            return value
        # Rounding removes the binary dust of scaling, so that 100.22 kPa is 1002.2 hPa.
        with np.errstate(over="ignore"):
            return (value * self.scale.factor + self.scale.offset).round(12)

    def _drop_outlandish(self, value: Floats, grid: Grid, diagnostics: Diagnostics) -> None:
        """Leave out a round number, such as 999 in a brook, that no flood comes near."""
        suspect = np.isin(value, _ROUND)
        if not suspect.any() or len(rest := value[~suspect & (value > 0)]) < 10:
            return
        for number in np.unique(value[suspect]).tolist():
            rows = value == number
            repeated = rows.sum() > 1 and number > 100 * np.median(rest) and number > 2 * rest.max()
            if repeated or ("999" in f"{number:g}" and number > 30 * rest.max()):
                what = (
                    f'of "{self.column.heading}" left out: {number:g} is taken to mean no reading'
                )
                diagnostics.tally("cell", what, grid.line[rows], kind=MARKER_ASSUMED)
                value[rows] = np.nan

    def _markers(self, value: Floats) -> Mask:
        stated = [number[0] for text in self.missing if (number := parse_number(text))]
        marked = np.isin(value, stated)
        suspects = np.flatnonzero((value <= -9) | (value >= 99))
        marked[suspects] |= np.isin(value[suspects], MISSING_NUMBERS)
        suspects = suspects[np.isin(value[suspects], _DOUBTFUL)]
        if len(suspects):
            marked[suspects] |= self._impossible(value, suspects, marked)
        return marked

    def _impossible(self, value: Floats, suspects: Ints, marked: Mask) -> Mask:
        doubtful = value[suspects]
        if possible := find_quantity(self.quantity).possible:
            low, high = possible
            held = doubtful * self.scale.factor + self.scale.offset
            return (held < low) | (held > high)
        rest = np.delete(np.where(marked, np.nan, value), suspects)
        apart = np.abs(doubtful) > 2 * np.abs(rest[np.isfinite(rest)]).max(initial=0)
        negative = (doubtful < 0) & (self.quantity in ("flow", "pressure"))
        return negative | (apart & ((doubtful > 6000) | (doubtful <= -99)))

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
        if cell.lower() in self.missing or is_missing(cell):
            return np.nan, "marked as missing"
        if cell in self.column.rule.zero:
            return 0, "read as zero"
        if is_word_for(self.quantity, cell):
            return _WORDS[self.quantity][cell.lower()], ""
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
