"""Lines of text that fit a device's labels, separator or pattern."""

import json
import math
import re
import string
from collections.abc import Iterator, Mapping
from functools import reduce
from importlib import import_module
from itertools import product
from operator import xor
from typing import Any

from ..config.devices import Device
from ..core.errors import InputError

#: Python's own reading of a pattern. It has no public name, and hypothesis relies on it too.
_PARSER = import_module("re._parser")
_FILLERS = " 0aA" + string.punctuation + string.ascii_letters + string.digits + "\t"
_CATEGORIES = {"DIGIT": r"\d", "SPACE": r"\s", "WORD": r"\w"}


class LineWriter:
    """Turns numbers, by label, column or group, into a line."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._separator = device.separator or ("\t" if device.terminator == "," else ",")
        self._bases = {device.field_of(key): own.base for key, own in device.channels.items()}
        self._pattern = re.compile(device.pattern) if device.pattern else None
        if self._pattern:
            self._tree = _PARSER.parse(device.pattern)
            if not self._pattern.search(self._line({})):
                raise InputError(
                    f"no line could be made up to fit the pattern '{device.pattern}'. "
                    "To simulate this device, write its pattern without look-ahead or look-behind."
                )

    def __call__(
        self, numbers: dict[int | str, float]
    ) -> Iterator[tuple[bytes, dict[int | str, float]]]:
        if self._pattern is None:
            texts = {f: next(_spellings(raw, self._bases[f])) for f, raw in numbers.items()}
            line = self._join({str(f): text for f, text in texts.items()} | self._device.match)
        else:
            groups, texts = {}, {}
            for field, raw in numbers.items():
                group = self._pattern.groupindex[field] if isinstance(field, str) else field
                if (
                    text := self._fit(self._pattern, groups, group, raw, self._bases[field])
                ) is not None:
                    groups[group] = texts[field] = text
            if len(texts) < len(numbers):
                return
            line = self._line(groups)
        if self._device.checksum == "nmea":
            line += f"*{reduce(xor, line.removeprefix('$').encode(), 0):02X}"
        held = {
            field: float(
                text if self._bases[field] == 10 or text == "nan" else int(text, self._bases[field])
            )
            for field, text in texts.items()
        }
        yield (line + (self._device.terminator or "\r\n")).encode(), held

    def _join(self, texts: Mapping[str, str]) -> str:
        if not self._device.is_labelled:
            columns = range(1, max(map(int, texts)) + 1)
            return self._separator.join(texts.get(str(column), "0") for column in columns)
        if all(re.fullmatch(r"[\w .-]+", text) for pair in texts.items() for text in pair):
            return self._separator.join(f"{label}:{text}" for label, text in texts.items())
        return json.dumps(texts)

    def _fit(
        self, pattern: re.Pattern[str], others: Mapping[int, str], group: int, raw: float, base: int
    ) -> str | None:
        """Return the most exact spelling of `raw` that the group captures whole."""
        for text in _spellings(raw, base):
            wanted = {**others, group: text}
            match = pattern.search(self._line(wanted))
            if match and all(match[number] == spelling for number, spelling in wanted.items()):
                return text
        return None

    def _line(self, groups: Mapping[int, str]) -> str:
        return _example(self._tree, dict(groups), set(groups)).strip("\r\n")


def _spellings(raw: float, base: int) -> Iterator[str]:
    if not math.isfinite(raw):
        yield "nan"
        return
    if base != 10:
        letter = {2: "b", 8: "o", 16: "X"}[base]
        for width, case in product(range(1, 17), (str.upper, str.lower)):
            yield case(f"{round(raw):0{width}{letter}}")
        return
    if isinstance(raw, int):
        yield str(raw)
    exact = (6, 3, 2, 1, 0, 4, 5) if 0 < abs(raw) < 0.1 else (3, 2, 1, 0, 4, 5, 6)
    for width, decimals, sign in product(range(1, 11), exact, ("", "+")):
        yield f"{raw:{sign}0{width}.{decimals}f}"


def _example(tree: Any, groups: dict[int, str], given: set[int]) -> str:
    """Return a short text that a parsed pattern matches, with `groups` put in their places."""
    return "".join(_part(str(kind), detail, groups, given) for kind, detail in tree)


def _part(kind: str, detail: Any, groups: dict[int, str], given: set[int]) -> str:
    if kind == "SUBPATTERN":
        if detail[0] in given:
            return groups[detail[0]]
        groups[detail[0]] = _example(detail[-1], groups, given)
        return groups[detail[0]]
    if kind.endswith("_REPEAT"):
        least, most, repeated = detail
        # What may be left out is kept once, because it may hold a value or part two of them.
        return _example(repeated, groups, given) * min(max(least, 1), most)
    if kind == "BRANCH":
        texts = [_example(branch, groups, given) for branch in detail[1]]
        return max(texts, key=lambda text: sum(groups[number] in text for number in given))
    if kind == "ATOMIC_GROUP":
        return _example(detail, groups, given)
    if kind == "GROUPREF":
        return groups.get(detail, "")
    if kind == "LITERAL":
        return chr(detail)
    if kind in ("ANY", "NOT_LITERAL", "IN"):
        return _character(detail if kind == "IN" else [("NEGATE", None), ("LITERAL", detail)])
    return ""


def _character(members: list[tuple[Any, Any]]) -> str:
    negated = str(members[0][0]) == "NEGATE"
    named = "".join(chr(detail) for kind, detail in members if str(kind) == "LITERAL" and detail)
    fitting = (
        c for c in _FILLERS + named if any(_holds(*member, c) for member in members) != negated
    )
    return next(fitting, "")


def _holds(kind: Any, detail: Any, character: str) -> bool:
    if str(kind) == "RANGE":
        return detail[0] <= ord(character) <= detail[1]
    if str(kind) == "CATEGORY":
        inside = re.match(_CATEGORIES[str(detail).rpartition("_")[2]], character) is not None
        return inside != ("_NOT_" in str(detail))
    return detail == ord(character)
