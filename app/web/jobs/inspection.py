"""How an upload is read, for the menus beside its columns."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ....assessment.rig.options import RigOptions
from ....assessment.rig.roles import UNITS
from ....assessment.rig.sheet import sheet_columns
from ....assessment.river.gaugings import timed_gaugings
from ....core.errors import InputError
from ....core.options import declared_options, parse_options
from ....datafiles.columns.roles import IGNORE
from ....datafiles.inspection import ROLES, inspect_file
from ....datafiles.options import SourceOptions
from ....datafiles.sheets.sheet import read_table
from ....datafiles.tables.opening import Readable, open_table
from ....storage.read.log import Log

_OF_RIVERS = ("flow", "level", "distance")

#: What the menus offer beside the unit in which a rig's reading is held.
_OTHER_UNITS = {
    "m": ["cm", "mm", "in", "ft"],
    "m³/s": ["L/s", "L/min", "m³/h"],
    "m³": ["L"],
    "s": ["min"],
    "W": ["kW", "hp"],
    "Pa": ["kPa", "bar", "psi"],
    "rpm": ["rev/s", "rad/s"],
    "N": ["kgf"],
}
_RIG_ROLES = {
    role: [unit, *_OTHER_UNITS.get(unit, ())] if unit else []
    for role, unit in sorted(UNITS.items())
} | {IGNORE: []}


def inspect_upload(path: Path, topic: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Add to the reader's diagnostics the roles on offer, and the assessment that it suits."""
    reading = {name: options[name] for name in declared_options(SourceOptions) if name in options}
    with ExitStack() as stack:
        source: Readable = path
        # If no table is found, `inspect_file` still gives the first lines and the reason.
        with suppress(InputError):
            source = stack.enter_context(open_table(path, parse_options(SourceOptions, reading)))
        return _inspect(source, topic, reading) | {"file": str(path)}


def _inspect(source: Readable, topic: str, reading: Mapping[str, Any]) -> dict[str, Any]:
    found = inspect_file(source, **reading) | {"roles": ROLES, "has_heights": topic == "wind"}
    roles = {column["role"] for column in found["columns"]}
    found["topic"] = _likely_topic(source, roles)
    if found["topic"] != "rig" and roles.isdisjoint(("wind_speed", "flow", "level")):
        with suppress(InputError):
            found |= _as_gaugings(source, reading)
    if topic != "rig":
        return found
    try:
        return found | _as_run_sheet(source, reading)
    except InputError as error:
        return found | {"refusal": str(error), "columns": []}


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


def _as_gaugings(source: Readable, reading: Mapping[str, Any]) -> dict[str, Any]:
    """A bucket's or a float's timings are no time of day, and have no menus."""
    options = parse_options(SourceOptions, reading)
    if (gaugings := timed_gaugings(read_table(source, options), options)) is None:
        return {}
    diagnostics = {"notes": gaugings.notes, "findings": gaugings.findings}
    return diagnostics | {"topic": "river", "refusal": None, "columns": []}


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
        "columns": [
            {
                "number": column.index + 1,
                "heading": column.heading,
                "role": roles.get(column.index, IGNORE),
                "unit": column.unit or None,
                "samples": [row.text(column) for row in table.rows[:3]],
            }
            for column in table.columns
        ],
    }
