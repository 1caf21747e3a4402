"""Dates and times as text, parsed a whole column at a time.

Stamps that differ only in their digits share a shape. Each shape is matched once, and its fields
are then cut from all its rows together, so a file may mix formats at no cost in speed.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Ints, Mask
from ...core.times import DAY, HOUR, MINUTE, SECOND

Texts = NDArray[np.bytes_]

#: Stands for a stamp that cannot be read, or for an offset that is not stated.
UNKNOWN = np.iinfo(np.int64).min
#: The ways to read three bare numbers, as the places of the year, the month and the day.
ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}

# English, Spanish, Portuguese, French, German and Italian, by their first letters.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz",
    "apr|abr|avr",
    "may|mai|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aou",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|dic",
)
#: The year into which the rows of a typical year are put. It is no leap year.
TYPICAL_YEAR = 2001
#: Hours ahead of UTC, by each name's commonest meaning.
ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "wat": 1,
    "cat": 2,
    "sast": 2,
    "eat": 3,
    "npt": 5.75,
    "ast": -4,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "ist": 5.5,
    **{"nzst": 12, "nzdt": 13, "aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8},
    **{"jst": 9, "kst": 9, "hkt": 8, "sgt": 8, "pht": 8, "ict": 7, "pkt": 5, "msk": 3},
    **{"wib": 7, "wita": 8, "brt": -3, "mez": 1, "mesz": 2},
}
#: What else those names mean: PST is also the time of the Philippines and of Pakistan.
OTHER_MEANINGS = {
    "pst": (8, 5),
    "cst": (8, -5, 9.5),
    "cdt": (-4,),
    "bst": (6, 11),
    "ast": (3,),
    "ist": (1, 2),
    "est": (10,),
    "mst": (8, 6.5),
}

_NAME, _YEAR = r"(?P<name>[a-z\x80-\xff]{3,12})\.?", r"(?P<year>\d{4}|\d\d)(?!\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
# A hyphen may start an offset, so within a time it counts only in the form 14-30-00.
_TIME = (
    r"(?P<hour>\d\d?)(?:(?:[:.h]|-(?=\d\d-))?(?P<minute>\d\d)"
    r"(?:(?:[:.]|(?<=-\d\d)-)?(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r"[ \x80-\xff]*(?:(?P<half>[ap])(?:\.? ?m\.?|\b))?"
)
_ZONE = (
    rf" *(?P<zone>{'|'.join(ZONES)})?"
    r" *(?:(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
_DATES = [
    re.compile(rf"(?:[a-z]{{3,9}},? )??{day}(?:(?:[t ,_:]+| - | at ){_TIME}{_ZONE})?", re.I | re.A)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<year>\d{{4}})[-/. ]{_NAME}[-/. ]{_DAY}",
        rf"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_YEAR}\.?",
        rf"{_DAY}[-/. ]*(?:de )?{_NAME}[-/, ]*(?:de )?{_YEAR}",
        rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    )
]
_COMPACT = re.compile(
    rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)(?:[t :_/]?(?=\d\d){_TIME}{_ZONE})?",
    re.I | re.A,
)
_TIME_OF_DAY = re.compile(
    rf"(?=\d\d?(?:[:h]\d|\.\d\d\.| ?[ap]\.? ?m|\d\d ?(?:utc|gmt|z))){_TIME}{_ZONE}", re.I | re.A
)
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def month_number(name: str) -> int | None:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, plain)), None)


def _month_of(match: re.Match[str]) -> int | None:
    return month_number(match["name"].encode("latin-1").decode(errors="ignore"))


@lru_cache(maxsize=4096)
def _match(shape: bytes) -> re.Match[str] | None:
    # Latin-1 keeps each character's place equal to its byte's.
    text = shape.decode("latin-1")
    for pattern in (*_DATES, _COMPACT):
        match = pattern.fullmatch(text)
        if match and ("name" not in pattern.groupindex or _month_of(match)):
            return match
    return None


def is_date(text: str) -> bool:
    """Tell whether text has the shape of a date. Digits alone do not: they may be any number."""
    if not 6 <= len(text) <= 48 or text.replace(".", "", 1).isdigit():
        return False
    return _match(text.encode().translate(_ZEROS)) is not None


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


def days_since_1970(year: Ints, month: Ints, day: Ints) -> Ints:
    """Count days, giving UNKNOWN for a date that does not exist."""
    real = (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0)
    low = int(months.min(initial=0))
    starts = np.arange(low, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").view("i8")
    days = starts[months - low] + day - 1
    return np.where(real & (days < starts[months - low + 1]), days, UNKNOWN)


def full_year(year: Ints) -> Ints:
    """Put a two-digit year in the century that keeps it from lying in the future."""
    century = np.where(year <= date.today().year % 100 + 1, 2000, 1900)
    return np.where((year >= 0) & (year < 100), year + century, year)


@dataclass(frozen=True)
class Stamps:
    """The fields of a column of stamps, before the order of day and month is settled."""

    #: Year, month and day, or the three numbers as they stand in rows that are `open`.
    fields: Ints
    open: Mask
    #: Milliseconds into the day, and milliseconds ahead of UTC; either may be UNKNOWN.
    clock: Ints
    offset: Ints

    def days(self, order: str) -> Ints:
        year, month, day = (
            np.where(self.open, self.fields[place], self.fields[fixed])
            for fixed, place in enumerate(ORDERS[order])
        )
        return days_since_1970(full_year(year), month, day)


def parse_stamps(texts: Texts, *, dated: bool = True, zones: Mapping[str, float] = ZONES) -> Stamps:
    """Parse dates with or without times, or, if not `dated`, times of day."""
    count = len(texts)
    unknown = np.full(count, UNKNOWN)
    stamps = Stamps(np.zeros((3, count), np.int64), np.zeros(count, bool), unknown, unknown.copy())
    if not count:
        return stamps
    codes = np.ascontiguousarray(texts).view(np.uint8).reshape(count, -1)
    joined = codes.tobytes().translate(_ZEROS)
    shapes = np.frombuffer(joined, texts.dtype)
    if joined == joined[: texts.itemsize] * count:
        groups = [slice(None)]
    else:
        order = shapes.argsort(kind="stable")
        groups = np.split(order, np.flatnonzero(shapes[order][1:] != shapes[order][:-1]) + 1)
    for rows in groups:
        shape = bytes(shapes[rows][0])
        if match := _match(shape) if dated else _TIME_OF_DAY.fullmatch(shape.decode("latin-1")):
            _fill(stamps, rows, match, codes[rows], zones)
    return stamps


def _fill(
    stamps: Stamps,
    rows: Ints | slice,
    match: re.Match[str],
    codes: NDArray[np.uint8],
    zones: Mapping[str, float],
) -> None:
    found = match.groupdict()

    def field(name: str, most: int = 4) -> Ints:
        value = np.zeros(len(codes), np.int64)
        for place in range(*match.span(name))[:most]:
            value *= 10
            value += codes[:, place] - 48
        return value

    if "a" in found:
        stamps.fields[:, rows], stamps.open[rows] = (field("a"), field("b"), field("year")), True
    elif "year" in found:
        month = np.full(len(codes), _month_of(match)) if "name" in found else field("month")
        stamps.fields[:, rows] = field("year"), month, field("day")
    hour, minute, second = field("hour"), field("minute"), field("second")
    real = (minute < 60) & (second <= 60)
    if found["half"]:
        real &= (hour <= 12) | (found["half"] in "pP")
        hour = np.where(hour > 12, hour, hour % 12 + (12 if found["half"] in "pP" else 0))
    part = np.rint(field("part", 6) * 1000 / 10 ** min(len(found["part"] or ""), 6))
    clock = hour * HOUR + minute * MINUTE + second * SECOND + part.astype(np.int64)
    stamps.clock[rows] = np.where(real & (clock < DAY + HOUR), clock, UNKNOWN)
    if found["zone"] or found["sign"]:
        offset = field("zone_hour") * HOUR + field("zone_minute") * MINUTE
        named = round(zones[(found["zone"] or "z").lower()] * HOUR)
        stamps.offset[rows] = (
            (-offset if found["sign"] == "-" else offset) if found["sign"] else named
        )
