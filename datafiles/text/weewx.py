"""The archive of a WeeWX station's database, with the units that its `usUnits` stand for."""

import sqlite3
from itertools import chain
from pathlib import Path

from ...core.errors import InputError
from ...core.units import convert
from .unpacking import Rows

TABLE = "archive"
#: The units of speed, temperature and pressure in WeeWX's systems US, METRIC and METRICWX.
_SYSTEMS = {1: ("mph", "°F", "inHg"), 16: ("km/h", "°C", "hPa"), 17: ("m/s", "°C", "hPa")}
_PLACE_OF_UNIT = {"windSpeed": 0, "windGust": 0, "outTemp": 1, "pressure": 2}


def _columns(database: sqlite3.Connection) -> list[str]:
    return [name for (name,) in database.execute(f"SELECT name FROM pragma_table_info('{TABLE}')")]


def is_weewx(database: sqlite3.Connection) -> bool:
    return {"dateTime", "usUnits", "interval"} <= set(_columns(database))


def archive_rows(path: Path, database: sqlite3.Connection) -> Rows:
    """Return the columns that have values. All rows get the units of the first."""
    others = [name for name in _columns(database) if name not in ("dateTime", "usUnits")]
    quoted = {name: '"{}"'.format(name.replace('"', '""')) for name in others}
    counts = database.execute(f"SELECT count({'), count('.join(quoted.values())}) FROM {TABLE}")
    names = [name for name, count in zip(others, counts.fetchone(), strict=True) if count]
    systems = [system for (system,) in database.execute(f"SELECT DISTINCT usUnits FROM {TABLE}")]
    if not systems:
        raise InputError(f"{path} has no records. Copy it once WeeWX has run.", place=path)
    if unknown := [system for system in systems if system not in _SYSTEMS]:
        raise InputError(
            f"{path} has rows whose usUnits is {unknown[0]}, so their units are unknown. "
            "Set it to 1 (US), 16 (METRIC) or 17 (METRICWX).",
            place=path,
        )
    headings, terms = ["dateTime (UTC)"], ["datetime(dateTime, 'unixepoch')"]
    for name in names:
        if (place := _PLACE_OF_UNIT.get(name)) is None:
            headings.append(name)
            terms.append(quoted[name])
            continue
        unit, cases = _SYSTEMS[systems[0]][place], ""
        for system in systems:
            zero, one = (convert(value, _SYSTEMS[system][place], unit) for value in (0.0, 1.0))
            cases += f" WHEN {system:.0f} THEN {name} * {one - zero!r} + {zero!r}"
        headings.append(f"{name} [{unit}]")
        terms.append(f"CASE usUnits{cases} END" if len(systems) > 1 else name)
    rows = database.execute(f"SELECT {', '.join(terms)} FROM {TABLE} ORDER BY dateTime")
    return chain([["WeeWX archive"], headings], rows)
