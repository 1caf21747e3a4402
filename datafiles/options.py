"""What a user can say about a source where it does not speak for itself."""

from dataclasses import dataclass, fields
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from ..core.displayed_path import as_path
from ..core.errors import InputError
from ..core.options import amount_in, one_of, option, whole_number
from ..core.times import find_zone, to_ms
from ..core.units import parse_amount

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

file_option = partial(option, group="Where the file does not say")
_period = partial(option, group="Period")


def parse_zone(name: Any) -> str:
    find_zone(str(name))
    return str(name)


def parse_time(moment: Any) -> str:
    text = moment.isoformat() if isinstance(moment, date) else str(moment)
    to_ms(text)
    return text


def parse_area(given: Any) -> float:
    if str(given).strip().replace(".", "").isdigit():
        raise InputError(f"add the unit, as in {given}km2 or {given}ha.")
    return amount_in("m²", positive=True)(given)


def parse_position(given: Any) -> tuple[float, float]:
    texts = given if isinstance(given, list | tuple) else str(given).split(",")
    parts = [parse_amount(text, "deg") for text in texts]
    if len(parts) != 2 or abs(parts[0]) > 90 or abs(parts[1]) > 180:
        raise InputError("write latitude and longitude in degrees, as 29.27,82.18.")
    return parts[0], parts[1]


@dataclass(frozen=True, kw_only=True)
class SheetOptions:
    """For any table, dated or not."""

    sheet: str | None = file_option("NAME", "The sheet of a workbook, or the file within a zip.")
    #: "." or ",".
    decimal: str | None = file_option("point|comma", "The decimal mark.", one_of(**DECIMAL_MARKS))
    encoding: str | None = file_option("NAME", "A code page that is not Western, such as cp1251.")
    layout: str | Path | None = file_option(
        "NAME|FILE.toml",
        "A description of the table, such as `gustflow inspect` saves.",
        names_file=True,
    )
    column: tuple[str, ...] = file_option(
        "HEADING=ROLE",
        "What one column holds, such as WS=wind_speed,km/h@10m or x=ignore. Repeat for each.",
        repeatable=True,
    )
    missing: tuple[str, ...] = file_option(
        "VALUE", "Another value that means no reading.", repeatable=True
    )


@dataclass(frozen=True, kw_only=True)
class FileOptions(SheetOptions):
    """For any dated file."""

    unit: str | None = file_option("UNIT", "The unit of speed, flow or level, such as km/h or cfs.")
    day_first: bool | None = file_option(None, "01/02 is 1 February.")
    month_first: bool | None = file_option(None, "01/02 is 2 January.")
    timezone: str | None = file_option(
        "ZONE", "The file's clock, such as Asia/Kathmandu or +05:45.", parse_zone
    )
    stamps: str | None = file_option(
        "start|end", "Which end of its period a row's time marks.", one_of("start", "end")
    )
    time_column: tuple[str, ...] = file_option(
        "COLUMN", "The column of dates. Repeat for year, month, day and so on.", repeatable=True
    )
    only: tuple[str, ...] = file_option(
        "HEADING=CELL", "Read only such rows, as of one station. Repeat for each.", repeatable=True
    )
    position: tuple[float, float] | None = file_option(
        "LAT,LON", "The site, whose nearest point of a NetCDF grid is read.", parse_position
    )
    #: ISO 8601 text, in the source's own time zone unless it states an offset.
    start: str | None = _period("TIME", "Start, such as 2026-03-01, in local time.", parse_time)
    end: str | None = _period("TIME", "End, which is not included.", parse_time)

    @property
    def day_is_first(self) -> bool | None:
        """None where the user has said nothing."""
        if self.day_first and self.month_first:
            raise InputError("Give `day_first=True` or `month_first=True`, not both.")
        if self.month_first is not None and self.day_first is None:
            return not self.month_first
        return self.day_first


@dataclass(frozen=True, kw_only=True)
class MastColumns:
    speed: tuple[str, ...] = file_option(
        "COLUMN[@HEIGHT]", "An anemometer. Repeat for each.", repeatable=True
    )
    direction: tuple[str, ...] = file_option(
        "COLUMN[@HEIGHT]", "A vane. Repeat for each.", repeatable=True
    )
    #: In metres.
    height: float | None = file_option(
        "HEIGHT", "The anemometer's height, such as 10m.", amount_in("m", positive=True)
    )
    metadata: Path | None = file_option(
        "FILE.json", "An IEA Task 43 description of the mast.", as_path, names_file=True
    )


@dataclass(frozen=True, kw_only=True)
class GaugeColumns:
    flow: str | None = file_option("COLUMN", "The column or channel of flow.")
    level: str | None = file_option("COLUMN", "The column or channel of water level.")
    #: In square metres.
    catchment: float | None = file_option(
        "AREA", "For flow in mm/day: the area, such as 74km2.", parse_area
    )


@dataclass(frozen=True, kw_only=True)
class SessionOption:
    session: int | None = _period("N", "One session of a log.", whole_number(0, 2**31))


@dataclass(frozen=True, kw_only=True)
class ImportOptions(MastColumns, GaugeColumns, FileOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class SourceOptions(ImportOptions, SessionOption):
    """All that the reader can be told. Each option overrules the file."""

    #: The caller is after one of these quantities, by preference the first.
    need: tuple[str, ...] = ()

    @classmethod
    def within(cls, options: Any, need: tuple[str, ...] = ()) -> "SourceOptions":
        """Take the options for reading out of a larger set, such as an assessment's."""
        bases = [base for base in cls.__mro__[1:-1] if isinstance(options, base)]
        names = {field.name for base in bases for field in fields(base)}
        return cls(need=need, **{name: getattr(options, name) for name in names})
