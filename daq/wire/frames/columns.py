"""Values that are known by their place in a line: columns, or the groups of a pattern."""

import re
from collections.abc import Mapping

from .cells import Cell, Cells, read_number

#: A sign that stands before a number, perhaps apart from it, as scales print it. A dash within a
#: word, or between two words with one space on each side, is punctuation.
_SIGN = r"(?:(?<![-+])[-+] {2,}|(?<![\w.+-])(?:[-+]|(?<![\w.] )[-+] ))"
_SIGNED, _ENDS_IN_SIGN = re.compile(rf"{_SIGN}(?=\.?\d)"), re.compile(rf"{_SIGN}$")
_ANY_SEPARATOR = re.compile(r" *[,;\t] *| +")
#: A word that ends its column. One that a number follows is that number's name.
_WORD_AFTER = re.compile(r" *((?:[^\W\d]|[%°])[^\s,;:=]*)(?=$|[,;\t]| +(?![-+.\d ]))")


class Columns:
    """Picks columns, counted from 1, out of the lines whose `match` columns hold those texts."""

    def __init__(
        self, bases: Mapping[int | str, int], separator: str | None, match: Mapping[str, str]
    ) -> None:
        self._bases, self._separator, self._match = bases, separator, match

    def __call__(self, line: str) -> Cells | None:
        if self._match:
            columns = {str(n): text.strip() for n, text in enumerate(self.split(line), 1)}
            if not self._match.items() <= columns.items():
                return {}
        if self._separator not in (None, " ") or not _SIGNED.search(line):
            return self._pick(line)
        joined = self._pick(_join_signs(line))
        if joined and all(
            read_number(cell.text, self._bases[field]) is not None for field, cell in joined.items()
        ):
            return joined
        if (plain := self._pick(line)) and any(cell.text == "-" for cell in plain.values()):
            # The dash fills a channel's own column, where it stands for no reading.
            return plain
        # The fields count the sign as a column of its own, so it keeps its place too.
        return self._pick(_SIGNED.sub(_repeat_spaced_sign, line))

    def shape(self, line: str) -> list[str]:
        """Return the columns, such that a sign adds none and each value looks like any other."""
        columns = self.split(_join_signs(line))
        hidden = {int(field) for field, base in self._bases.items() if base != 10}
        return ["0" if n in hidden else text for n, text in enumerate(columns, 1) if text != "+"]

    def split(self, line: str) -> list[str]:
        if self._separator is None:
            return _ANY_SEPARATOR.split(line.strip(" "))
        return line.split(None if self._separator == " " else self._separator)

    def _pick(self, line: str) -> Cells | None:
        columns = self.split(line)
        if max(map(int, self._bases)) > len(columns):
            return None
        ends, end = [], 0
        for column in columns:
            ends.append(end := line.index(column, end) + len(column))
        return {
            field: Cell(columns[int(field) - 1], _word_after(line, ends[int(field) - 1]))
            for field in self._bases
        }


class Groups:
    """Picks a pattern's groups out of lines that match. Other lines are sound, but hold nothing."""

    def __init__(self, bases: Mapping[int | str, int], pattern: str) -> None:
        self._fields, self._pattern = list(bases), re.compile(pattern)

    def __call__(self, line: str) -> Cells:
        if not (match := self._pattern.search(line)):
            return {}
        return {
            field: Cell(
                _with_sign(line[: match.start(field)], match[field]),
                _word_after(line, match.end(field)),
            )
            for field in self._fields
            if match[field] is not None
        }


def _word_after(line: str, end: int) -> str:
    return found[1] if (found := _WORD_AFTER.match(line, end)) else ""


def _join_signs(line: str) -> str:
    return _SIGNED.sub(lambda sign: sign[0][0], line)


def _repeat_spaced_sign(match: re.Match[str]) -> str:
    """Turn "- 5" into "- -5", and leave "-5" as it is."""
    sign = match[0]
    return sign + sign[0] if " " in sign else sign


def _with_sign(before: str, cell: str) -> str:
    """Give a group the sign that stands just before it, where the pattern left that out."""
    digits = cell.lstrip(" ")
    sign = _ENDS_IN_SIGN.search(before + cell[: len(cell) - len(digits)])
    return sign[0][0] + digits if sign and re.match(r"\.?\d", digits) else cell
