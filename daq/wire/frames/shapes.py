"""Telling a device's own columns from a boot message that has a number in the same place."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ....core.units import find_unit
from .cells import SCALE_MODES, read_number

#: Lines in a row after which other words are believed, and other labels.
_NEW_WORDS, _NEW_LAYOUT = 2, 5
_MOST_LAYOUTS = 8
_NUMBER, _UNIT, _STATE = "#", "a unit", "a state"
#: A balance's words for stable, unstable, gross and net. They name no other kind of line.
_STATES = {"ST", "US", "GS", "NT", "S", "D", "SD"}
_MEMORY_ADDRESS = re.compile("0x[0-9a-f]{8}")

#: For each column its label, or "" if it is none.
Layout = tuple[str, ...]
#: For each column its word or `_NUMBER`, or None where that varies.
Words = tuple[str | None, ...]


class Ending(NamedTuple):
    """What follows the last column that is read. A lone word there is only a remark."""

    numbers: int
    has_phrase: bool


class Shapes:
    """Learns how a device's lines look. A new look is believed once it has come again."""

    def __init__(self, last_read: int) -> None:
        self._last_read = last_read
        self._known: dict[Layout, Words] = {}
        self._new: tuple[Layout, Words] = ((), ())
        #: How many lines in a row have had the new look.
        self._run = 0
        self._endings: set[Ending] = set()
        #: The numbers of the last lines that had each other ending.
        self._new_endings: dict[Ending, list[int]] = {}
        self._lines = 0
        self._has_recurred = False
        self.doubted = 0

    def fits(self, columns: Sequence[str]) -> bool:
        words = tuple(map(_word, columns))
        start, rest = words[: self._last_read], words[self._last_read :]
        is_plain = [word not in (_NUMBER, _UNIT) for word in rest]
        ending = Ending(rest.count(_NUMBER), any(map(all, pairwise(is_plain))))
        self._lines += 1
        fits = self._start_fits(start) and self._ending_fits(ending)
        self.doubted += not fits
        return fits

    def _start_fits(self, words: tuple[str, ...]) -> bool:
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
            has_no_name = words[0] != _UNIT and set(words) <= {_NUMBER, _UNIT, _STATE}
            needed = 1 if has_no_name else _NEW_WORDS
        if self._run < needed:
            return False
        self._has_recurred |= needed > 1
        if needed > 1 and not known:
            self._endings.clear()
        self._known[layout], self._run = _common(known or words, self._new[1]), 0
        if len(self._known) > _MOST_LAYOUTS:
            del self._known[next(iter(self._known))]
        return True

    def _ending_fits(self, ending: Ending) -> bool:
        """Lines are cut or run together at random, but a sketch adds its columns regularly."""
        if ending in self._endings:
            return True
        seen = self._new_endings[ending] = [*self._new_endings.get(ending, ())[-2:], self._lines]
        steps = [later - earlier for earlier, later in pairwise(seen)]
        if not self._endings:
            is_believed = self._has_recurred or not ending.has_phrase
        elif ending.has_phrase:
            is_believed = steps == [1, 1]
        else:
            is_believed = len(steps) == 2 and abs(steps[0] - steps[1]) <= steps[0] // 10
        if is_believed:
            self._endings.add(ending)
        return is_believed

    def note_noise(self) -> None:
        """A look that has come only once may have been part of the noise."""
        self._run = 0
        if not self._has_recurred:
            self._known.clear()
            self._endings.clear()

    def note_other(self, line: str) -> None:
        """Boot messages are full of addresses. A board that keeps restarting teaches nothing."""
        if _MEMORY_ADDRESS.search(line):
            self._run = 0
            self._new_endings.clear()


def _word(column: str) -> str:
    if read_number(column) is not None:
        return _NUMBER
    if column in _STATES:
        return _STATE
    is_unit = find_unit(column) or column.lower() in SCALE_MODES
    return _UNIT if is_unit else re.sub(r"\d+", "0", column)


def _common(first: Words, second: Words) -> Words:
    return tuple(a if a == b else None for a, b in zip(first, second, strict=True))
