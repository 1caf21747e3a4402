"""A station's `[rig]` table and channels, in the terms of the rig analysis."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import numpy as np

from ...core.channels import Channel
from ...core.quantities import QUANTITIES
from ...core.samples import NO_SAMPLES, Batch, Trace
from ...core.units import convert
from .head import Penstock
from .observe import Signals
from .setup import PowerSource, Setup
from .shaft import Tare
from .tanks import LyingCylinder, Notch, Prism, Shape, Tank, VolumeTable
from .venturi import Venturi

if TYPE_CHECKING:
    from ...config import rig

_PASCALS = convert(1.0, QUANTITIES["pressure"].unit, "Pa")


def make_setup(
    config: rig.RigConfig, run: rig.RunSettings, channels: Iterable[Channel] = ()
) -> Setup:
    """Describe one run: its own settings, and the station's wherever it has none."""
    run = run.over(config.defaults)
    downward = {channel.name for channel in channels if channel.quantity == "distance"}
    inertia = run.inertia_kgm2 or config.inertia_of(run)
    pump, outlet, meter = config.pump, config.outlet, config.venturi
    efficiency = config.generator and config.generator.efficiency
    return Setup(
        runner_diameter=run.runner_diameter_m or math.nan,
        runner_name=run.runner_name or "",
        nozzle_ratio=run.nozzle_ratio or math.nan,
        load=math.nan if run.load is None else run.load,
        penstock=_penstock(config.penstock_or_default, run.penstock_diameter_m),
        notch=_notch(config.notch, downward),
        venturi=meter and Venturi(meter.inlet_diameter, meter.throat_diameter, meter.coefficient),
        reservoir=_tank(config.reservoir, downward),
        sump=_tank(config.sump, downward),
        pump_flow=run.pump_flow_m3s or 0.0,
        pump_power=pump.power if pump else math.nan,
        pump_rate=(pump and pump.flow) or run.pump_flow_m3s or math.nan,
        net_head=run.net_head_m or math.nan,
        gross_head=config.gross_head or math.nan,
        outlet_height=config.reservoir.outlet_height if config.reservoir else 0.0,
        pressure_height=config.pressure_height,
        outlet_bore=outlet and outlet.diameter,
        outlet_gauge_height=outlet and outlet.height,
        source=power_source(config, config.channels, efficiency, inertia),
        brake_arm=config.brake.radius if config.brake else math.nan,
        hanger=config.brake.hanger if config.brake else 0.0,
        two_pulls="spring" in config.channels,
        tare=Tare(config.tare.offset, config.tare.slope),
        generator_efficiency=efficiency or math.nan,
        inertia=inertia or math.nan,
        assumed_efficiency=config.assumed_efficiency or math.nan,
        speed_basis=config.speed_basis,
        density=config.density,
        gravity=config.gravity,
        delivery_height=config.speed_corrections.delivery_height,
        delivery_diameter=config.speed_corrections.delivery_diameter,
        accuracy=dict(config.accuracy),
    )


def make_signals(config: rig.RigConfig, setup: Setup, traces: Batch) -> Signals:
    """Give each of the rig's channels its role, in SI units."""
    readings = {role: traces.get(name, NO_SAMPLES) for role, name in config.channels.items()}
    for role in readings.keys() & {"pressure", "outlet_pressure"}:
        readings[role] = Trace(readings[role].time, readings[role].value * _PASCALS)
    return as_signals(readings, setup)


def as_signals(readings: Batch, setup: Setup) -> Signals:
    """Turn a brake's forces into a torque, and each level sensor's reading into a depth."""
    signals = dict(readings)
    if (force := signals.pop("force", None)) is not None:
        if (spring := signals.pop("spring", None)) is not None:
            # The difference exists only while both gauges are read.
            force = force.between(spring.time[0], spring.time[-1] + 1) if spring else spring
        slack = np.interp(force.time, spring.time, spring.value) if spring else 0
        signals["torque"] = Trace(
            force.time, (force.value + setup.hanger - slack) * setup.brake_arm
        )
    sensors = {"reservoir": setup.reservoir, "sump": setup.sump, "notch_head": setup.notch}
    for role, sensor in sensors.items():
        if sensor and role in signals:
            signals[role] = Trace(signals[role].time, sensor.level(signals[role].value))
    return signals


def power_source(
    config: rig.RigConfig,
    roles: Collection[str],
    generator_efficiency: float | None,
    inertia: float | None = None,
) -> PowerSource | None:
    """Return the source that was asked for, or else the most direct one among the readings."""
    electrical = not {"voltage", "current", "electrical_power"}.isdisjoint(roles)
    offered: dict[PowerSource, object] = {
        "torque": "torque" in roles or "force" in roles,
        "stated": "shaft_power" in roles,
        "electrical": electrical and generator_efficiency,
        "inertia": inertia,
        "assumed": config.assumed_efficiency,
    }
    return config.shaft_power or next((name for name in offered if offered[name]), None)


def _penstock(table: rig.PenstockConfig, diameter: float | None) -> Penstock | None:
    if diameter is None:
        return None
    smoothness = table.hazen_williams_c if table.friction == "hazen-williams" else None
    return Penstock(
        diameter=diameter,
        length=table.length or 0.0,
        smoothness=smoothness,
        roughness=table.roughness,
        fittings=table.fittings,
        reducers=table.reducers,
    )


def _notch(table: rig.Notch | None, downward: set[str]) -> Notch | None:
    return table and Notch(
        table.angle, sensor_height=table.sensor_height, looks_down=table.level in downward
    )


def _tank(table: rig.TankConfig | None, downward: set[str]) -> Tank | None:
    return table and Tank(
        _shape(table), sensor_height=table.sensor_height or 0.0, looks_down=table.level in downward
    )


def _shape(table: rig.TankConfig) -> Shape:
    diameter, length, width = table.diameter or 0.0, table.length or 0.0, table.width or 0.0
    match table.shape:
        case "cylinder":
            return Prism(math.pi / 4 * diameter**2)
        case "box":
            return Prism(length * width)
        case "lying_cylinder":
            return LyingCylinder(diameter, length)
        case "table":
            return VolumeTable(*zip(*table.table or (), strict=True))
