"""Times in a format that a layout states, such as `%d/%m/%Y %H%M`."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.times import DAY, HOUR, MINUTE, SECOND
from .parsing import TYPICAL_YEAR, UNKNOWN, days_since_1970, full_year, month_number

# Unlike `strptime`, this reads 24:00, 130 for half past one, and months in several languages.
_CODES = {
    "%H%M": r"(?P<H>\d{0,2}?)(?P<M>\d\d?)",
    **{f"%{code}": rf"(?P<{code}>\d\d?)" for code in "mdHMS"},
    "%Y": r"(?P<Y>\d{4})",
    "%y": r"(?P<Y>\d\d)",
    "%j": r"(?P<j>\d{1,3})",
    "%b": r"(?P<b>[^\W\d]+)\.?",
    "%B": r"(?P<b>[^\W\d]+)",
    "%I": r"(?P<H>\d\d?)",
    "%p": r"(?P<p>[ap])\.?m?\.?",
    "%f": r"(?P<f>\d+)",
    "%%": "%",
    " ": r"\s+",
    "%z": r"(?P<z>z|[-+]\d\d(?::?\d\d)?)",
}


def compile_format(form: str) -> re.Pattern[str]:
    parts = re.findall(r"%H%M(?!%S)|%.?|.", form)
    if unknown := [part for part in parts if part.startswith("%") and part not in _CODES]:
        known = " ".join(code for code in _CODES if len(code) == 2)
        raise InputError(f"`layout=`: time_format cannot have {unknown[0]}. Choose from: {known}.")
    try:
        pattern = re.compile("".join(_CODES.get(part) or re.escape(part) for part in parts), re.I)
    except re.error:
        raise InputError("`layout=`: time_format has a part twice. Remove one.") from None
    if not {"m", "b", "j"} & pattern.groupindex.keys():
        raise InputError("`layout=`: time_format needs a month or a day of the year. Add one.")
    return pattern


def parse_formatted(
    texts: Sequence[str], pattern: re.Pattern[str], year: int | None
) -> tuple[Ints, Ints]:
    """Return wall times and offsets from UTC. Either may be UNKNOWN."""
    fields = np.zeros((len(texts), 6), np.int64)
    for row, text in enumerate(texts):
        if match := pattern.fullmatch(text):
            fields[row] = _fields(match.groupdict(), year or TYPICAL_YEAR)
    years, month, day, day_of_year, clock, offset = fields.T
    days = days_since_1970(full_year(years), month, day)
    known = (days != UNKNOWN) & (clock >= 0)
    wall = (np.where(known, days, 0) + day_of_year - 1) * DAY + clock
    return np.where(known, wall, UNKNOWN), np.where(known, offset, UNKNOWN)


def _fields(found: dict[str, str], year: int) -> tuple[int, ...]:
    hour, minute, second = (int(found.get(code) or 0) for code in "HMS")
    if half := found.get("p"):
        hour = hour % 12 + (12 if half in "pP" else 0)
    clock = hour * HOUR + minute * MINUTE + second * SECOND
    clock += round(float(f"0.{found.get('f', 0)}") * SECOND)
    day_of_year, offset = int(found.get("j", 1)), UNKNOWN
    if zone := found.get("z", "").replace(":", ""):
        size = int(zone[1:3] or 0) * HOUR + int(zone[3:] or 0) * MINUTE
        offset = -size if zone[0] == "-" else size
    real = minute < 60 and second <= 60 and clock <= DAY and 1 <= day_of_year <= 366
    month = (month_number(found["b"]) or 0) if "b" in found else int(found.get("m", 1))
    date = int(found.get("Y", year)), month, int(found.get("d", 1))
    return *date, day_of_year, clock if real else -1, offset
