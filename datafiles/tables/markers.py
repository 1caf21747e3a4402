"""The words and numbers that stand for no reading, or for a value, in a table of any kind."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.quantities import find_quantity
from ..columns.headings import COMPASS
from .cells import MISSING_NUMBERS, is_missing, parse_number

# Numbers that are markers only where the quantity cannot have that value: 999.9 is a fine
# pressure in hPa, and 9999 a fine flow in ft³/s.
_DOUBTFUL = (
    -1000, -99.99, -99.9, -99, -9.99, -9.9, -9, 99, 99.9, 99.99, 999, 999.9, 999.99, 999.999,
    6999, 7999, 8888, 9999, 9999.9, 9999.99, 32767, 65535, 99999, 999999,
)  # fmt: skip
_ROUND = (*(number for number in _DOUBTFUL if number > 0), 888, 888.8, 1000, 5555, 10000)
_WORDS: dict[str, dict[str, float]] = {
    "wind_speed": {"calm": 0, "calma": 0, "calme": 0},
    "wind_direction": COMPASS
    | {"north": 0, "east": 90, "south": 180, "west": 270}
    | dict.fromkeys(("calm", "var", "vrb", "variable"), np.nan),
    "flow": {"dry": 0, "zfl": 0},
}


def word_value(quantity: str, cell: str) -> float | None:
    """Return what a word such as "calm" or "dry" stands for. None if it is no such word."""
    return _WORDS.get(quantity, {}).get(cell.lower())


@dataclass(frozen=True)
class Markers:
    """What means "no reading" in one column. Values are given as the file writes them."""

    quantity: str
    #: The user's and the format's own markers, in lower case.
    stated: frozenset[str]
    #: These turn a written value into the quantity's unit.
    factor: float = 1.0
    offset: float = 0.0

    def is_word(self, cell: str) -> bool:
        return cell.lower() in self.stated or is_missing(cell)

    def among(self, value: Floats) -> Mask:
        """Mark the numbers that are stated or usual markers."""
        stated = [number[0] for text in self.stated if (number := parse_number(text))]
        marked = np.isin(value, stated)
        suspects = np.flatnonzero((value <= -9) | (value >= 99))
        marked[suspects] |= np.isin(value[suspects], MISSING_NUMBERS)
        suspects = suspects[np.isin(value[suspects], _DOUBTFUL)]
        if len(suspects):
            marked[suspects] |= self._impossible(value, suspects, marked)
        return marked

    def outlandish(self, value: Floats) -> Iterator[float]:
        """Yield each round number, such as 999 in a brook, that no flood comes near."""
        if self.quantity not in ("flow", "level"):
            return
        suspect = np.isin(value, _ROUND)
        if not suspect.any() or len(rest := value[~suspect & (value > 0)]) < 10:
            return
        for number in np.unique(value[suspect]).tolist():
            far_above = number > 100 * np.median(rest) and number > 2 * rest.max()
            repeated = np.count_nonzero(value == number) > 1
            if (repeated and far_above) or ("999" in f"{number:g}" and number > 30 * rest.max()):
                yield number

    def _impossible(self, value: Floats, suspects: Ints, marked: Mask) -> Mask:
        doubtful = value[suspects]
        if possible := find_quantity(self.quantity).possible:
            low, high = possible
            held = doubtful * self.factor + self.offset
            return (held < low) | (held > high)
        rest = np.delete(np.where(marked, np.nan, value), suspects)
        apart = np.abs(doubtful) > 2 * np.abs(rest[np.isfinite(rest)]).max(initial=0)
        negative = (doubtful < 0) & (self.quantity in ("flow", "pressure"))
        return negative | (apart & ((doubtful > 6000) | (doubtful <= -99)))
