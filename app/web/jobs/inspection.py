"""How an upload is read, for the menus beside its columns."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ....assessment.rig.options import RigOptions
from ....assessment.rig.roles import RIG_ROLES
from ....assessment.rig.sheet import sheet_columns
from ....assessment.river.gaugings import GAUGING_ROLES, gauging_columns, timed_gaugings
from ....assessment.river.sheets import FLOW
from ....core.errors import InputError
from ....core.options import declared_options, parse_options
from ....core.units import find_unit, units_of
from ....datafiles.columns.roles import IGNORE
from ....datafiles.inspection import ROLES, check_columns, inspect_file, inspect_with, layout_for
from ....datafiles.options import SourceOptions
from ....datafiles.sheets.monthly import find_months
from ....datafiles.sheets.sheet import Sheet, read_table
from ....datafiles.tables.opening import Readable, open_table
from ....datafiles.text.parts import part_names
from ....storage.read.log import Log

_NEEDS = {"wind": ("wind_speed",), "river": ("flow", "level")}
_OF_RIVERS = ("flow", "level", "distance")


def _units(dimensions: Iterable[str]) -> list[str]:
    return [unit for dimension in dimensions for unit in units_of(dimension)]


_RIG_ROLES = {
    role.name: _units([unit.dimension, *role.other_dimensions])
    if role.unit and (unit := find_unit(role.unit))
    else []
    for role in sorted(RIG_ROLES, key=lambda role: role.name)
} | {IGNORE: []}
#: A dated file's roles, and those of the small tables. Wind and river share their corrections, so
#: they must share their menus.
_ROLES = (
    {role: units for role, units in ROLES.items() if role != IGNORE}
    | {role.name: _units(role.dimensions) for role in GAUGING_ROLES}
    | {role: [] for role in ("year", "month", "exceedance", IGNORE)}
)


def inspect_upload(path: Path, topic: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Add to the reader's diagnostics the roles on offer, and the assessment that it suits."""
    reading = {name: options[name] for name in declared_options(SourceOptions) if name in options}
    with ExitStack() as stack:
        source: Readable = path
        # If no table is found, `inspect_file` still gives the first lines and the reason.
        with suppress(InputError):
            source = stack.enter_context(open_table(path, parse_options(SourceOptions, reading)))
        return _inspect(source, topic, reading) | {"file": str(path), "sheets": part_names(path)}


def _inspect(source: Readable, topic: str, reading: Mapping[str, Any]) -> dict[str, Any]:
    found = inspect_file(source, **reading) | {
        "roles": _ROLES,
        "has_heights": topic == "wind",
    }
    if found["dated"] and topic in _NEEDS:
        options = replace(parse_options(SourceOptions, reading), need=_NEEDS[topic])
        found |= _as_assessed(source, options, found)
    roles = {column["role"] for column in found["columns"]}
    found["topic"] = _likely_topic(source, roles)
    if topic == "river" and found["refusal"]:
        # A stopwatch's column may have been taken for a time of day, so that needs menus too.
        for column in found["columns"]:
            column["role"] = "date" if column["role"] == "time" else column["role"]
    if found["topic"] != "rig" and (found["refusal"] or roles.isdisjoint(("wind_speed", "flow"))):
        with suppress(InputError):
            found |= _as_gaugings(source, reading)
    if topic == "river" and not found["dated"]:
        with suppress(InputError):
            found |= _as_months(source, reading)
    if topic != "rig":
        return found
    found["question"] = None
    try:
        return found | _as_run_sheet(source, reading)
    except InputError as error:
        return found | {"refusal": str(error), "columns": []}


def _as_assessed(
    source: Readable, options: SourceOptions, found: Mapping[str, Any]
) -> dict[str, Any]:
    """Knowing what is needed settles some questions and raises others."""
    if found["question"]:
        return inspect_with(source, options)
    try:
        check_columns(source, options)
        if options.speed or options.flow or options.level or options.only:
            return {"layout": layout_for(source, options)}
    except InputError as error:
        return {"question": error.question and asdict(error.question)}
    return {}


def topic_of_log(path: Path) -> str | None:
    with Log(path) as log:
        held = {channel.quantity for channel in log.channels().values()}
    suited = {"wind_speed": "wind", "shaft_speed": "rig"} | dict.fromkeys(_OF_RIVERS, "river")
    return next((topic for quantity, topic in suited.items() if quantity in held), None)


def _likely_topic(source: Readable, roles: set[str]) -> str | None:
    if "wind_speed" in roles:
        return "wind"
    with suppress(InputError):
        held = {column["role"] for column in _as_run_sheet(source, {})["columns"]}
        if held & {"speed", "n_max"} and len(held - {IGNORE, "time", "duration"}) > 2:
            return "rig"
    return "river" if roles & {"flow", "level"} else None


def _columns(table: Sheet, roles: Mapping[int, str], otherwise: str) -> list[dict[str, Any]]:
    return [
        {
            "number": column.index + 1,
            "heading": column.heading,
            "role": roles.get(column.index, otherwise),
            "unit": column.unit or None,
            "samples": [row.text(column) for row in table.rows[:3]],
        }
        for column in table.columns
    ]


def _as_assigned(table: Sheet, assigned: Sheet) -> dict[str, Any]:
    roles = {column.index: role for role, columns in assigned.used.items() for column in columns}
    return {"refusal": None, "question": None, "columns": _columns(table, roles, IGNORE)}


def _as_gaugings(source: Readable, reading: Mapping[str, Any]) -> dict[str, Any]:
    """A bucket's or a float's timings are no time of day."""
    options = parse_options(SourceOptions, reading)
    table = read_table(source, options)
    assigned, gaugings = gauging_columns(table, options), timed_gaugings(table, options)
    if assigned is None or gaugings is None:
        return {}
    diagnostics = {"notes": gaugings.notes, "findings": gaugings.findings}
    river = {"topic": "river", "dated": True, "has_heights": False}
    return diagnostics | river | _as_assigned(table, assigned[0])


def _as_months(source: Readable, reading: Mapping[str, Any]) -> dict[str, Any]:
    options = parse_options(SourceOptions, reading)
    table = read_table(source, options)
    months = find_months(table, FLOW, "flow", options.flow, means_only=True)
    # A grid has been turned into a list, whose columns are not the file's.
    if months is None or months.table.columns != table.columns:
        return {}
    return {"notes": months.table.notes} | _as_assigned(table, months.table)


def _as_run_sheet(source: Readable, reading: Mapping[str, Any]) -> dict[str, Any]:
    """A rig's columns have roles of their own."""
    options = parse_options(RigOptions, reading)
    table = read_table(source, options)
    assigned = sheet_columns(table, options.geometry)
    roles = {match.column.index: role for role, match in assigned.used.items()}
    findings, _ = assigned.describe()
    return {
        "refusal": None,
        "roles": _RIG_ROLES,
        "notes": table.notes,
        "findings": [*table.findings, *findings],
        "columns": _columns(table, roles, IGNORE),
    }
