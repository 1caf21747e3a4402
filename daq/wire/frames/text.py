"""Lines of text, as from an Arduino: columns, or the groups of a regular expression."""

import re
from collections.abc import Callable, Collection

from ....core.flags import NO_READING, OVER_RANGE
from .framing import Frame, Parsed, Reject, Value

LONGEST_LINE = 1024
LINE_END = re.compile(rb"[\r\n]")

_NUMBER = re.compile(r"([-+] *)?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
#: A sign that stands before a number, perhaps apart from it, as scales print it. A dash within a
#: word, or between two words with one space on each side, is punctuation.
_SIGN = r"(?:(?<![-+])[-+] {2,}|(?<![\w.+-])(?:[-+]|(?<![\w.] )[-+] ))"
_SIGNED, _ENDS_IN_SIGN = re.compile(rf"{_SIGN}(?=\.?\d)"), re.compile(rf"{_SIGN}$")
_ANY_SEPARATOR = re.compile(r" *[,;\t] *| +")
#: What Arduino's `print` writes for a float that it cannot show, and an empty column.
_WORDS = {"": NO_READING, "nan": NO_READING, "inf": OVER_RANGE, "ovf": OVER_RANGE}
_HINT = "Check the separator or pattern, and each channel's field."

Fields = Collection[int | str]


def _repeat_spaced_sign(match: re.Match[str]) -> str:
    """Turn "- 5" into "- -5", and leave "-5" as it is."""
    sign = match[0]
    return sign + sign[0] if " " in sign else sign


def parse_columns(data: bytes, fields: Fields, separator: str | None = None) -> Parsed:
    """Parse lines in which each of the columns `fields`, counted from 1, must be a number."""

    def pick(line: str) -> dict[int | str, str] | None:
        if separator is None:
            columns = _ANY_SEPARATOR.split(line.strip(" "))
        else:
            columns = line.split(None if separator == " " else separator)
        if max(map(int, fields)) > len(columns):
            return None
        return {field: columns[int(field) - 1] for field in fields}

    def cells(line: str) -> dict[int | str, str] | None:
        if separator not in (None, " ") or not _SIGNED.search(line):
            return pick(line)
        joined = pick(_SIGNED.sub(lambda sign: sign[0][0], line))
        if joined and all(_number(cell) is not None for cell in joined.values()):
            return joined
        if (plain := pick(line)) and "-" in plain.values():
            # The dash fills a channel's own column, where it stands for no reading.
            return plain
        # The fields count the sign as a column of its own, so it keeps its place too.
        return pick(_SIGNED.sub(_repeat_spaced_sign, line))

    return _parse_lines(data, cells)


def parse_pattern(data: bytes, fields: Fields, pattern: re.Pattern[str]) -> Parsed:
    """Take the groups `fields` from lines that match. Other lines are sound, but hold nothing."""

    def cells(line: str) -> dict[int | str, str]:
        if not (match := pattern.search(line)):
            return {}
        return {
            field: _with_sign(line[: match.start(field)], match[field])
            for field in fields
            if match[field] is not None
        }

    return _parse_lines(data, cells)


def _with_sign(before: str, cell: str) -> str:
    """Give a group the sign that stands just before it, where the pattern left that out."""
    digits = cell.lstrip(" ")
    sign = _ENDS_IN_SIGN.search(before + cell[: len(cell) - len(digits)])
    return sign[0][0] + digits if sign and re.match(r"\.?\d", digits) else cell


def _number(cell: str) -> float | None:
    if _NUMBER.fullmatch(cell := cell.strip()):
        return float(cell.replace(" ", ""))
    return _WORDS.get(cell.lower().removeprefix("-"))


def _parse_lines(data: bytes, cells: Callable[[str], dict[int | str, str] | None]) -> Parsed:
    *lines, rest = LINE_END.split(data)
    items = [_decode(line, cells) for line in lines if line.strip()]
    if len(rest) > LONGEST_LINE:
        items.append(Reject("garbled", rest, "No line ends. End each with println."))
        # What is kept is still too long, so the end of this line cannot pass for a whole one.
        rest = rest[: LONGEST_LINE + 1]
    return Parsed(items, rest)


def _decode(line: bytes, cells: Callable[[str], dict[int | str, str] | None]) -> Frame | Reject:
    text = line.decode(errors="replace")
    # Noise in one column casts doubt on them all: it may have replaced a separator or a digit.
    if len(line) > LONGEST_LINE or "\ufffd" in text or not text.replace("\t", " ").isprintable():
        return Reject("garbled", line)
    if (found := cells(text)) is None:
        return Reject("garbled", line, _HINT)
    frame: Frame = {}
    for field, cell in found.items():
        if (number := _number(cell)) is None:
            return Reject("garbled", line, _HINT)
        frame[field] = Value(number)
    return frame
