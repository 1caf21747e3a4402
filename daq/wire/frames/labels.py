"""Values that carry their names: `rpm:410,load:18`, `rpm=410 load=18`, or a JSON object."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from ....core.units import find_unit
from .cells import NUMBER, Cell, Cells, read_number

#: A comma between digits may mark decimals, so it parts nothing unless a label follows.
_BETWEEN_PAIRS = re.compile(r"""[;\t|&{}<>$"']|(?<!\d),|,(?!\d+(?![\w.]* *[:=]))""")
_JSON_START = re.compile(r'\{\s*"')
_NOT_JSON_NUMBER = re.compile(r"(?<=[:,\[])\s*(-?(?:nan|inf|ovf))\b(?=\s*[,}\]])")
_SPACED_SIGN = re.compile(r"^\s*([-+]) +(?=\.?\d)")


class _Members(list[tuple[str, object]]):
    """A JSON object, with any names that it repeats."""


def read_pairs(line: str, expected: Collection[str] = ()) -> list[tuple[str, str]] | None:
    """Return each label with the text of its value, or None for JSON that is not whole."""
    if start := _JSON_START.search(line):
        text = _NOT_JSON_NUMBER.sub(r'"\1"', line[start.start() : line.rfind("}") + 1])
        try:
            tree = json.loads(text, object_pairs_hook=_Members, parse_int=str, parse_float=str)
            return list(_flatten(tree, ""))
        except (ValueError, RecursionError):
            return None
    return [pair for part in _BETWEEN_PAIRS.split(line) for pair in _pairs(part, expected)]


def _flatten(value: object, label: str) -> Iterator[tuple[str, str]]:
    """Name what is nested as `wind.speed`, and a list's items as `wind.1` and so on."""
    if isinstance(value, list):
        for name, item in value if isinstance(value, _Members) else enumerate(value, 1):
            yield from _flatten(item, f"{label}.{name}" if label else str(name))
    else:
        yield label, "" if value is None else str(int(value) if isinstance(value, bool) else value)


def _pairs(part: str, expected: Collection[str]) -> Iterator[tuple[str, str]]:
    """Between two colons stand a value, perhaps its unit, and the next label."""
    label, *pieces = re.split("[:=]", part)
    for place, piece in enumerate(pieces, 1):
        words = _SPACED_SIGN.sub(r"\1", piece).split()
        if place == len(pieces):
            size = len(words)
        elif len(words) < 2 or " ".join(words) in expected:
            size = 0
        else:
            has_unit = len(words) > 2 and " ".join(words[1:]) not in expected
            size = 2 if has_unit and find_unit(words[1]) else 1
        yield " ".join(label.split()), " ".join(words[:size])
        label = " ".join(words[size:])


def split_value(text: str, base: int = 10) -> Cell:
    """Part "7.5 m/s" or "18kg" into number and unit. What is neither stays as it is."""
    value, word, *_ = [*text.split(), "", ""]
    number = NUMBER.match(value) if base == 10 else None
    suffix = value[number.end() :] if number else ""
    if number and suffix and (find_unit(suffix) or re.fullmatch(r"[^\W\d]+(/[^\W\d]+)?", suffix)):
        return Cell(number[0], suffix)
    return Cell(value, word)


def numbers_by_label(line: str) -> dict[str, Cell]:
    """Return the labelled numbers of a line whose labels are not known."""
    cells = {label: split_value(text) for label, text in read_pairs(line) or ()}
    return {
        label: cell
        for label, cell in cells.items()
        if re.search(r"[^\W\d]", label) and cell.text and read_number(cell.text) is not None
    }


class Labels:
    """Picks a device's labels out of lines. Other lines are sound, but hold nothing."""

    def __init__(self, bases: Mapping[int | str, int], match: Mapping[str, str]) -> None:
        self._bases, self._match = {str(label): base for label, base in bases.items()}, match
        self._expected = {*self._bases, *match}
        self._suffixes: dict[str, str] = {}

    def __call__(self, line: str) -> Cells | None:
        if (pairs := read_pairs(line, self._expected)) is None:
            return None if any(f'"{label}"' in line for label in self._bases) else {}
        texts = dict(pairs)
        if any(texts.get(label) != wanted for label, wanted in self._match.items()):
            return {}
        # A label that comes twice shows two lines run together.
        if any(
            n > 1 and label in self._expected for label, n in Counter(p[0] for p in pairs).items()
        ):
            return None
        cells = {
            label: split_value(texts[label], base)
            for label, base in self._bases.items()
            if label in texts
        }
        whole = [self._is_whole(label, texts[label], cell) for label, cell in cells.items()]
        return dict(cells.items()) if all(whole) else None

    def _is_whole(self, label: str, text: str, cell: Cell) -> bool:
        """Letters that touch a number are a unit if they recur, and else another line's start."""
        if not cell.word or text.startswith(f"{cell.text} ") or find_unit(cell.word):
            return True
        before, self._suffixes[label] = self._suffixes.get(label), cell.word
        return before == cell.word
