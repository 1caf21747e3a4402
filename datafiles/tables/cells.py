"""One cell's text: numbers as people write them, and the words that stand for no reading."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ...core.units import find_unit
from ..timestamps.parsing import is_date, is_time_of_day

_MISSING = re.compile(
    r"[-–—_*?/.x ]*|[-+]?(nan|inf|infinity)|n[./]?[ad]\.?|null|none|nil|nat|missing|miss|m|mm"
    r"|no ?data|no ?value|err|error|invalid|gap|#[a-z/0]+[!?]?|#+"
    # What the US Geological Survey writes in place of a value.
    r"|ice|eqp|ssn|dis|rat|bkw|fld|mnt|pr|tst|pmp"
)
#: Numbers that mean "no reading" whatever is measured.
MISSING_NUMBERS = (
    -999.0, -999.9, -999.99, -999.999, -6999.0, -7999.0, -8888.0,
    -9999.0, -9999.9, -9999.99, -99999.0, -999999.0, -32768.0,
)  # fmt: skip

_AMOUNT = re.compile(r"([-+]?)(\d[\d.,' ]*?|[.,]\d+)(e[-+]?\d+)?(?: ?([^\d\s.,':/+-].*))?", re.I)
_PLAIN = re.compile(r"[-+]?\d+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:(?:[,' ]\d{3})+|(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def normal(text: str) -> str:
    """Replace full-width forms, typographic minus signs and special spaces by plain ones."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").strip()


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(normal(text).lower()))


def parse_number(text: str, mark: str = ".") -> tuple[float, str] | None:
    """Return a cell's number and any unit after it. `mark` settles only forms like 1,234."""
    text = normal(text)
    if bracketed := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        text = f"-{bracketed[1] or bracketed[2]}"
    if not (match := _AMOUNT.fullmatch(text)):
        return None
    sign, digits, exponent, unit = match.groups("")
    if unit and not find_unit(unit):
        return None
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(digits) and not exponent:
        digits = re.sub(f"[{other}' ]", "", digits)
    elif not _EITHER.fullmatch(digits) and _GROUPED[other].fullmatch(digits):
        digits = re.sub(f"[{mark}' ]", "", digits)
    try:
        value = float(sign + digits.replace(",", ".") + exponent)
    except ValueError:
        return None
    return (value, unit) if math.isfinite(value) else None


def is_value(text: str) -> bool:
    """Tell a number, a date or a time from a word."""
    if _PLAIN.fullmatch(text):
        return True
    if not any(map(str.isdigit, text)):
        return False
    return parse_number(text) is not None or is_date(text) or is_time_of_day(text)


def could_be_thousands(text: str) -> bool:
    return bool(_EITHER.fullmatch(text))


def evident_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, if any does."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        match = _AMOUNT.fullmatch(normal(cell))
        marks = re.findall("[.,]", match[2]) if match else []
        if match and marks and not _EITHER.fullmatch(match[2]) and parse_number(cell):
            grouping = marks.count(marks[-1]) > 1
            other = "." if marks[-1] == "," else ","
            votes[other if grouping else marks[-1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def guard(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{text}" if text.lstrip(" '").startswith(_FORMULA) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip(" '").startswith(_FORMULA) else text
