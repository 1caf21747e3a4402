"""The numbers in a line of text, and the units that follow them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ....config.readings import ReadingConfig
from ....core.flags import NO_READING, OVER_RANGE
from ....core.units import Unit, find_unit
from ..scaling import UnitError

NUMBER = re.compile(r"([-+] *)?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
#: What Arduino's `print` writes for a float that it cannot show, and an empty column.
_WORDS = {"": NO_READING, "nan": NO_READING, "inf": OVER_RANGE, "ovf": OVER_RANGE}
#: What else a scale's button offers. None of it can be turned into a force.
SCALE_MODES = {"%", "ct", "gn", "gr", "dwt", "ozt", "pcs", "tl", "tlt", "tlh", "mom", "tola"}


class Cell(NamedTuple):
    """The text of one value."""

    text: str
    #: The word after it, which may be its unit.
    word: str = ""


Cells = dict[int | str, Cell]


def read_number(text: str, base: int = 10) -> float | None:
    """Return the number, or None if the text is none."""
    text = text.strip()
    if base == 10 and NUMBER.fullmatch(text):
        return float(text.replace(" ", ""))
    if base != 10 and re.fullmatch("[-+]?[0-9A-Za-z]{1,66}", text):
        try:
            return int(text, base)
        except ValueError:
            pass
    return _WORDS.get(text.lower().removeprefix("-"))


class StatedUnit:
    """Follows the word after one value, since a button on the device may change its unit."""

    def __init__(self, readings: Sequence[ReadingConfig]) -> None:
        self._held = find_unit(readings[0].channel_unit)
        self._is_force = readings[0].quantity == "force"
        #: A scale, a curve or an offset was worked out for one unit, and suits no other.
        self._is_scaled = any(abs(r.scale) != 1 or r.offset or r.curve for r in readings)
        self._first: Unit | None = None
        self._word = ""

    def follow(self, word: str) -> str | None:
        """Return the unit to convert from, or None for the channel's own, or raise UnitError."""
        if self._held is None:
            return None
        # Some scales leave the unit out while the reading is unsteady.
        word = self._word = word or self._word
        unit = find_unit(word) if word else None
        if unit and unit.dimension == self._held.dimension:
            self._first = self._first or unit
            if not self._is_scaled:
                return word
            if unit == self._first:
                return None
        elif not self._first and not (self._is_force and word.lower() in SCALE_MODES):
            return None
        wanted = (self._first or self._held).symbol
        raise UnitError(f'The device shows "{word}". Set its unit to {wanted}.')
