"""The readings that can be typed for a logged run, and those that a rig has no instrument for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .rig import RigConfig

#: By role, each repeat of a reading, in SI units and rpm.
HandReadings = Mapping[str, Sequence[float]]


class HandRole(NamedTuple):
    label: str
    #: The unit in which it is shown, and how many of those make the unit in which it is held.
    unit: str = ""
    factor: float = 1.0


#: The roles of a sheet that hold a number.
HAND_ROLES = {
    "speed": HandRole("Speed", "rpm"),
    "n_max": HandRole("Highest speed", "rpm"),
    "n_min": HandRole("Lowest speed", "rpm"),
    "flow": HandRole("Flow", "L/s", 1000),
    "volume": HandRole("Volume", "L", 1000),
    "duration": HandRole("Time", "s"),
    "level_start": HandRole("Level at the start", "m"),
    "level_end": HandRole("Level at the end", "m"),
    "sump_start": HandRole("Sump at the start", "m"),
    "sump_end": HandRole("Sump at the end", "m"),
    "rise": HandRole("Rise in the sump", "m"),
    "notch_head": HandRole("Head over the notch", "mm", 1000),
    "notch_angle": HandRole("Angle of the notch", "deg"),
    "venturi_inlet": HandRole("Venturi inlet", "kPa", 0.001),
    "venturi_throat": HandRole("Venturi throat", "kPa", 0.001),
    "venturi_drop": HandRole("Venturi drop", "kPa", 0.001),
    "net_head": HandRole("Net head", "m"),
    "gross_head": HandRole("Gross head", "m"),
    "pressure": HandRole("Pressure", "kPa", 0.001),
    "outlet_pressure": HandRole("Outlet pressure", "kPa", 0.001),
    "vacuum": HandRole("Vacuum", "kPa", 0.001),
    "torque": HandRole("Torque", "N·m"),
    "force": HandRole("Brake force", "N"),
    "spring": HandRole("Spring balance", "N"),
    "brake_arm": HandRole("Brake arm", "m"),
    "drum_diameter": HandRole("Drum diameter", "m"),
    "shaft_power": HandRole("Shaft power", "W"),
    "voltage": HandRole("Voltage", "V"),
    "current": HandRole("Current", "A"),
    "electrical_power": HandRole("Electrical power", "W"),
    "generator_efficiency": HandRole("Generator efficiency", "%", 100),
    "pump_power": HandRole("Pump power", "W"),
    "pump_flow": HandRole("Pump flow", "L/s", 1000),
    "runner_diameter": HandRole("Runner diameter", "m"),
    "penstock_diameter": HandRole("Penstock diameter", "mm", 1000),
    "nozzle_ratio": HandRole("Nozzle ratio"),
    "nozzle_diameter": HandRole("Nozzle diameter", "mm", 1000),
    "opening": HandRole("Opening"),
    "efficiency": HandRole("Efficiency, as a check", "%", 100),
}


def shown_numbers(role: str, values: Sequence[float]) -> str:
    """Write readings in the role's shown unit, as in `500, 505`."""
    factor = HAND_ROLES.get(role, HandRole(role)).factor
    return ", ".join(f"{value * factor:g}" for value in values)


def describe_reading(role: str, values: Sequence[float]) -> str:
    unit = HAND_ROLES.get(role, HandRole(role)).unit
    return f"{role} {shown_numbers(role, values)} {unit}".strip()


def describe_readings(readings: HandReadings) -> str:
    return "; ".join(describe_reading(role, values) for role, values in readings.items())


def lacking_roles(rig: RigConfig) -> dict[str, tuple[str, ...]]:
    """Return each figure that no instrument logs, with the roles in which to ask for it."""
    logged, lacking = rig.channels.keys(), dict[str, tuple[str, ...]]()
    if "speed" not in logged:
        lacking["speed_rpm"] = ("speed", "n_max", "n_min")
    if logged.isdisjoint({"flow", "reservoir", "sump", "notch_head"}):
        ways = (
            (rig.venturi, ("venturi_inlet", "venturi_throat", "venturi_drop")),
            (rig.notch, ("notch_head",)),
            (rig.reservoir, ("level_start", "level_end", "duration")),
            (rig.sump, ("sump_start", "sump_end", "duration")),
            (True, ("flow", "volume", "duration")),
        )
        lacking["flow_m3s"] = next(roles for part, roles in ways if part)
    if not (rig.net_head or rig.gross_head or rig.pressure):
        lacking["net_head_m"] = ("pressure", "outlet_pressure" if rig.outlet else "net_head")
    if logged.isdisjoint({"torque", "force", "shaft_power", "voltage", "electrical_power"}):
        if rig.brake:
            lacking["torque_nm"] = ("force", "spring") if rig.brake.drum_diameter else ("force",)
        if rig.generator:
            lacking["electrical_power_w"] = ("voltage", "current")
        inferred = rig.inertia or rig.assumed_efficiency or (rig.matrix and rig.matrix.inertia)
        if not (rig.brake or rig.generator or inferred):
            lacking["shaft_power_w"] = ("torque",)
    return lacking
