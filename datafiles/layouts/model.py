"""A layout describes a table. Whatever it leaves out is worked out from the file."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ...core.errors import InputError, suggest
from ...core.options import Parser, amount_in, error_context, one_of, whole_number
from ...core.times import find_zone
from ..options import DECIMAL_MARKS, parse_area, parse_time, parse_zone

STATISTICS = ("mean", "std", "min", "max", "gust", "count")
#: What a layout can state about the site, or find in the file with a pattern.
SITE_KEYS = (
    "site",
    "latitude",
    "longitude",
    "elevation",
    "height",
    "catchment",
    "timezone",
    "clock",
    "year",
)
#: The clock of the 15° band of longitude in which the site lies.
SOLAR = "solar"
_SEPARATORS = {"tab": "\t", "space": " "}

Keys = TypeVar("Keys")


def _key(parse: Parser, default: Any = None) -> Any:
    return field(default=default, metadata={"parse": parse})


def _text(value: Any) -> str:
    if isinstance(value, list | dict | bool):
        raise InputError("write text between quotes.")
    return str(value)


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError("write true or false, without quotes.")
    return value


def _list(parse: Parser) -> Parser:
    return lambda value: tuple(map(parse, value if isinstance(value, list) else [value]))


def _pairs(parse: Parser, names: tuple[str, ...] = ()) -> Parser:
    def read(table: Any) -> tuple[tuple[str, Any], ...]:
        if not isinstance(table, dict):
            raise InputError('write it as { name = "value" }.')
        for name in table:
            if names and name not in names:
                raise InputError(f'"{name}" is not allowed here. {suggest(name, names)}')
        return tuple((name, parse(value)) for name, value in table.items())

    return read


def _pattern(value: Any) -> str:
    try:
        re.compile(_text(value))
    except (re.error, OverflowError) as error:
        raise InputError(f"this is not a regular expression: {error}.") from None
    return value


def _capturing(value: Any) -> str:
    if not re.compile(_pattern(value)).groups:
        raise InputError("put the part that is wanted between parentheses.")
    return value


def _separator(value: Any) -> str:
    mark = _SEPARATORS.get(_text(value), str(value))
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise InputError('write one character, "tab" or "space".')
    return mark


def _clock(value: Any) -> str:
    if value != SOLAR:
        find_zone(_text(value))
    return value


def role_name(value: Any) -> str:
    return re.sub(r"[ -]+", "_", _text(value).strip().lower())


_line, _height = whole_number(1, 10**9), amount_in("m", positive=True)


@dataclass(frozen=True)
class ColumnRule:
    """What is stated about a column, which is found by its heading, its number or a pattern."""

    heading: str | None = _key(_text)
    number: int | None = _key(_line)
    pattern: str | None = _key(_pattern)
    quantity: str | None = _key(role_name)
    unit: str | None = _key(_text)
    height: float | None = _key(_height)
    statistic: str | None = _key(one_of(*STATISTICS))
    #: For a statistic other than the mean: the heading of the column of its mean.
    of: str | None = _key(_text)
    #: Which end of this column's period the row's time marks, where it differs from the others'.
    stamps: str | None = _key(one_of("start", "end"))
    missing: tuple[str, ...] = _key(_list(_text), ())
    #: Words that stand for zero, such as a code for a calm.
    zero: tuple[str, ...] = _key(_list(_text), ())


def _rule(table: Any) -> ColumnRule:
    rule = _read_keys(ColumnRule, table)
    if not (rule.heading or rule.number or rule.pattern):
        raise InputError("each needs a heading, a number or a pattern.")
    return rule


@dataclass(frozen=True)
class Layout:
    name: str | None = _key(_text)
    #: A built-in layout is used for a file whose first lines hold this pattern.
    match: str | None = _key(_pattern)

    sheet: str | None = _key(_text)
    encoding: str | None = _key(_text)
    separator: str | None = _key(_separator)
    widths: tuple[int, ...] = _key(_list(whole_number(1, 100_000)), ())
    #: Cuts each line into the cells that its groups capture.
    row_pattern: str | None = _key(_capturing)
    decimal: str | None = _key(one_of(**DECIMAL_MARKS))
    #: Lines are counted from 1. A table without a header has `header_line = 0`.
    header_line: int | None = _key(whole_number(0, 10**9))
    data_line: int | None = _key(_line)
    last_line: int | None = _key(_line)
    headings: tuple[str, ...] = _key(_list(_text), ())
    missing: tuple[str, ...] = _key(_list(_text), ())
    #: Only the rows that have these cells under these headings are read.
    only: tuple[tuple[str, str], ...] = _key(_pairs(_text), ())
    #: What runs across the columns of a calendar table.
    grid: str | None = _key(one_of("days", "months", "none"))
    #: Of a calendar table's rows for one period, that with the most in these columns counts.
    prefer: tuple[str, ...] = _key(_list(_text), ())

    time_columns: tuple[str, ...] = _key(_list(_text), ())
    time_format: str | None = _key(_text)
    day_first: bool | None = _key(_switch)
    stamps: str | None = _key(one_of("start", "end"))
    #: For rows without times: the first one's, and the seconds from each to the next.
    start: str | None = _key(parse_time)
    step: float | None = _key(amount_in("s", (0.001, 366 * 86400)))
    year: int | None = _key(whole_number(1800, 2200))
    typical_year: bool | None = _key(_switch)
    #: Several rows may have one time, and the first counts.
    repeated_times: bool | None = _key(_switch)
    timezone: str | None = _key(parse_zone)
    #: The zone of the times, where it is not the site's.
    clock: str | None = _key(_clock)

    site: str | None = _key(_text)
    latitude: float | None = _key(amount_in("deg", (-90, 90)))
    longitude: float | None = _key(amount_in("deg", (-180, 180)))
    elevation: float | None = _key(amount_in("m", (-500, 9000)))
    height: float | None = _key(_height)
    catchment: float | None = _key(parse_area)
    #: The values come from a weather model, not from instruments.
    modelled: bool | None = _key(_switch)
    #: False where no unit is the usual one, so that the user must give that of a speed or flow.
    assume_unit: bool | None = _key(_switch)
    find: tuple[tuple[str, str], ...] = _key(_pairs(_capturing, SITE_KEYS), ())

    #: The role of the columns that no rule names.
    other_columns: str | None = _key(one_of("other", "ignore"))
    column: tuple[ColumnRule, ...] = _key(_list(_rule), ())


def _read_keys(kind: Callable[..., Keys], table: Any) -> Keys:
    if not isinstance(table, Mapping):
        raise InputError("write each under a line [[column]].")
    parsers = {key.name: key.metadata["parse"] for key in fields(kind)}  # pyright: ignore[reportArgumentType]
    values = {}
    for name, value in table.items():
        if name not in parsers:
            late = kind is ColumnRule and name in Layout.__annotations__
            hint = "Move it above the first [[column]]." if late else suggest(name, parsers)
            raise InputError(f'there is no key "{name}". {hint}')
        with error_context(name):
            values[name] = parsers[name](value)
    return kind(**values)


def parse_layout(table: Mapping[str, Any], origin: str) -> Layout:
    with error_context(origin):
        layout = _read_keys(Layout, table)
        if layout.header_line and layout.data_line and layout.data_line <= layout.header_line:
            raise InputError("data_line must be greater than header_line.")
        if layout.time_format and not layout.time_columns:
            raise InputError("time_format needs time_columns. Add it.")
    return layout


def toml_lines(keys: Layout | ColumnRule) -> Iterator[str]:
    """Write the keys that are stated, other than a layout's columns."""
    spelled = {
        "separator": lambda mark: {"\t": "tab", " ": "space"}.get(mark, mark),
        "decimal": {".": "point", ",": "comma"}.get,
        **dict.fromkeys(("height", "elevation"), "{:.10g} m".format),
        "step": "{:.10g} s".format,
        "catchment": lambda area: f"{area / 1e6:.10g} km2",
        **dict.fromkeys(("only", "find"), dict),
    }
    for name, value in vars(keys).items():
        if value not in (None, ()) and name != "column":
            yield f"{name} = {_toml(spelled[name](value) if name in spelled else value)}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
