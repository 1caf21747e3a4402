"""Telling a device's own columns from a boot message that has a number in the same place."""

import re
from collections.abc import Sequence

from ....core.units import find_unit
from .cells import SCALE_MODES, read_number

#: Lines in a row after which other words are believed, and other columns or labels.
_NEW_WORDS, _NEW_LAYOUT = 2, 5
_MOST_LAYOUTS = 8
_NUMBER = "#"
_MEMORY_ADDRESS = re.compile("0x[0-9a-f]{8}")

#: For each column its label, or "" if it is none.
Layout = tuple[str, ...]
#: For each column its word or `_NUMBER`, or None where that varies.
Words = tuple[str | None, ...]


class Shapes:
    """Learns how a device's lines look. A new look is believed once it has come again."""

    def __init__(self) -> None:
        self._known: dict[Layout, Words] = {}
        self._new: tuple[Layout, Words] = ((), ())
        #: How many lines in a row have had the new look.
        self._run = 0
        self._has_recurred = False
        self.doubted = 0

    def fits(self, columns: Sequence[str]) -> bool:
        words = tuple(map(_word, columns))
        layout = tuple(word if word.endswith((":", "=")) else "" for word in words)
        known = self._known.get(layout)
        if known and _common(known, words) == known:
            self._run, self._has_recurred = 0, True
            return True
        if self._run and self._new[0] == layout:
            self._new, self._run = (layout, _common(self._new[1], words)), self._run + 1
        else:
            self._new, self._run = (layout, words), 1
        if self._known:
            needed = _NEW_WORDS if known else _NEW_LAYOUT
        else:
            needed = 1 if set(words) == {_NUMBER} else _NEW_WORDS
        if self._run < needed:
            self.doubted += 1
            return False
        self._has_recurred |= needed > 1
        self._known[layout], self._run = _common(known or words, self._new[1]), 0
        if len(self._known) > _MOST_LAYOUTS:
            del self._known[next(iter(self._known))]
        return True

    def note_noise(self) -> None:
        """A look that has come only once may have been part of the noise."""
        self._run = 0
        if not self._has_recurred:
            self._known.clear()

    def note_other(self, line: str) -> None:
        """Boot messages are full of addresses. A board that keeps restarting teaches nothing."""
        if _MEMORY_ADDRESS.search(line):
            self._run = 0


def _word(column: str) -> str:
    if read_number(column) is not None:
        return _NUMBER
    is_unit = find_unit(column) or column.lower() in SCALE_MODES
    return "unit" if is_unit else re.sub(r"\d+", "0", column)


def _common(first: Words, second: Words) -> Words:
    return tuple(a if a == b else None for a, b in zip(first, second, strict=True))
