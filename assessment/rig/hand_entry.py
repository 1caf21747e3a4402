"""Reading what an operator types for a run, such as `force=2.7,2.8 kg`."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...config.hand_readings import HAND_ROLES, HandReadings
from ...config.rig import RigConfig
from ...core.errors import InputError, suggest
from ...datafiles.sheets.sheet import Column, Row
from ...datafiles.tables.cells import parse_number
from .roles import UNITS, VENTURI
from .sheet import read_cell, tap_pressure

_MOST_REPEATS = 50
#: Whole numbers about a comma that differ by over this share are likelier to be one number.
_APART = 0.2
#: Outside these sizes, a bare number is seldom in its role's SI unit.
_BARE = {
    **dict.fromkeys(("flow", "pump_flow"), (0, 0.2)),
    **dict.fromkeys(("pressure", "outlet_pressure", "vacuum", *VENTURI), (1000, 1e9)),
    **dict.fromkeys(("notch_head", "penstock_diameter", "nozzle_diameter"), (0, 0.5)),
    **dict.fromkeys(("brake_arm", "drum_diameter", "runner_diameter", "volume", "rise"), (0, 3)),
}


def parse_readings(typed: Iterable[tuple[str, str]], rig: RigConfig | None) -> HandReadings:
    """Read pairs of a role and its text. A role that comes twice has the readings of both."""
    readings: dict[str, tuple[float, ...]] = {}
    for name, text in typed:
        role = name.strip().lower().replace("-", "_")
        if role not in HAND_ROLES:
            raise InputError(f'"{name}" is not a reading. {suggest(role, HAND_ROLES)}', field=name)
        try:
            readings[role] = (*readings.get(role, ()), *_repeats(role, text, rig or RigConfig()))
        except InputError as error:
            raise InputError(f"{role}: {error.reason}", field=name) from None
    return readings


def _repeats(role: str, text: str, rig: RigConfig) -> list[float]:
    """A unit after the last reading holds for those that have none."""
    for match in re.finditer(r"(?<![\d.:])(\d+),(?=(\d+)(?![\d.:]))", text):
        one, other = float(match[1]), float(match[2])
        if len(match[2]) == 1 or abs(one - other) > _APART * max(one, other):
            raise InputError(
                f'"{match[1]},{match[2]}" could be one number or two. Write decimals with a point '
                "and thousands with no comma, or put a space after a comma between readings."
            )
    parts = [part.strip() for part in re.split("[,;]", text.strip(" ,;"))]
    if len(parts) > _MOST_REPEATS:
        raise InputError(f"give at most {_MOST_REPEATS} readings.")
    units = [(parse_number(part) or (0, ""))[1] for part in parts]
    common = next((unit for unit in reversed(units) if unit), "")
    return [_one(role, part, unit or common, rig) for part, unit in zip(parts, units, strict=True)]


def _one(role: str, text: str, unit: str, rig: RigConfig) -> float:
    column, row = Column(0, role, role, unit), Row(Path(), 1, (text,), {0: "."})
    spaced = re.search(r"\d\s+[\d.]", text)
    if spaced or not (text[-1:].isdecimal() or unit or text.lower() in ("full", "half")):
        raise InputError(f'"{text}" is not a number. Put commas between repeated readings.')
    if (value := read_cell(row, column, role)) != value:
        raise InputError(f'"{text}" is not a number.')
    if unit and not UNITS[role] and unit != "%" and role != "opening":
        raise InputError(f"it takes no unit, such as {unit}.")
    least, most = _BARE.get(role, (0, 1e9))
    if value and not unit and not least <= abs(value) <= most:
        raise InputError(f'give the unit, as in "{text} {HAND_ROLES[role].unit}".')
    if role in VENTURI and rig.venturi:
        return tap_pressure(value, column, rig)
    return value
