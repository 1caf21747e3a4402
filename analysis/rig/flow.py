"""Flow from the level of a tank, over a V-notch or through a venturi, logged or read by eye."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.samples import Trace
from ...core.times import SECOND
from ..river.gauging import Weir
from .findings import (
    FLOW_CHANGED,
    LEVEL_NOISE,
    NO_FLOW,
    NOTCH_RANGE,
    OUTSIDE_TANK,
    REFILLING,
    missing,
)
from .setup import Setup
from .tanks import Prism, Shape, surface_area
from .trend import fit_trend, median
from .uncertainty import UNKNOWN, Measured, allowance

#: The sign that turns a tank's gain of water into the turbine's flow.
DRAINS, FILLS = -1, 1
#: Level sensors count in millimetres, so a smaller change than this may be rounding alone.
_RESOLUTION = 0.002
_FEWEST_READINGS = 3
#: The allowance for a V-notch's discharge coefficient, as a share of the flow.
_NOTCH_FORMULA = 0.02


@dataclass(frozen=True)
class TankFlow:
    flow: Measured = UNKNOWN
    #: The mean depth of water.
    level: Measured = UNKNOWN
    findings: tuple[Finding, ...] = ()
    strays: int = 0


def tank_flow(seconds: ArrayLike, level_m: ArrayLike, area_m2: float) -> Measured:
    """Return the flow out of an upright tank in m³/s, with the 95 % uncertainty of its scatter.

    Q = −A dh/dt, by conservation of volume (docs/methods/rig.md). Times are in seconds, levels in
    metres above the floor, and the area in m², above zero. Stray echoes and NaN are left out.
    Raises `InputError` for under three readings, or a level that rises or falls within its noise.

    >>> round(tank_flow([0, 10, 20, 30], [1.0, 0.9, 0.8, 0.7], area_m2=0.5).value, 6)
    0.005
    """
    time, level = np.asarray(seconds, float), np.asarray(level_m, float)
    if time.shape != level.shape or not 0 < area_m2 < math.inf:
        raise InputError("Give one time for each level, and an area above zero.")
    good = np.flatnonzero(np.isfinite(time) & np.isfinite(level))
    good = good[np.argsort(time[good])]
    trace = Trace(np.round(time[good] * SECOND).astype(np.int64), level[good])
    found = logged_flow(trace, Prism(area_m2), DRAINS, Setup())
    if math.isnan(found.flow.value):
        raise InputError(str(found.findings[-1]))
    return found.flow


def logged_flow(
    level: Trace, shape: Shape, sign: int, setup: Setup, at: float | None = None
) -> TankFlow:
    """Q = ∓dV/dt + the pump's flow: the mean over the trace, or the value at the time `at`.

    The volume is fitted with a parabola, because the flow eases as the head falls.
    """
    if len(level) < _FEWEST_READINGS:
        return TankFlow(findings=(missing("level reading"),))
    volume = shape.volume(level.value)
    inside = np.isfinite(volume)
    if 2 * inside.sum() <= len(level) or inside.sum() < _FEWEST_READINGS:
        return TankFlow(findings=(OUTSIDE_TANK(),))
    middle = median(level.value[inside])
    area = surface_area(shape, middle)
    trend = fit_trend(Trace(level.time, volume)[inside], 2, _RESOLUTION * area)
    rate, change = trend.rate(at), trend.rate_change()
    sensor = setup.tolerance("level")
    # The sensor's accuracy applies to the change of level; an offset alone would cancel.
    rise = rate.value * trend.seconds / area
    instrument = allowance(sensor, rise) * area / trend.seconds
    least = max(3 * trend.noise, max(sensor[1], _RESOLUTION) * area) / trend.seconds
    gain = Measured(
        rate.value, math.hypot(rate.uncertainty, instrument), sensor[0] * abs(rate.value)
    )
    flow, findings = _through_turbine(gain, sign, max(least, 2 * rate.uncertainty), setup)
    if abs(change.value) > max(0.2 * flow.value, 2 * change.uncertainty):
        findings += (FLOW_CHANGED(),)
    if middle < -_RESOLUTION:
        findings = (OUTSIDE_TANK(), *findings)
    kept = level if trend.strays == 0 else level[np.isin(level.time, trend.kept.time)]
    depth = float(kept.value.mean()) if at is None else fit_trend(kept, 2).value(at).value
    return TankFlow(flow, setup.stated("level", depth), findings, trend.strays)


def dipped_flow(
    levels: tuple[float, float], seconds: float, shape: Shape, sign: int, setup: Setup
) -> TankFlow:
    """Return the flow between two dip-stick readings."""
    first, last = shape.volume(np.array(levels)).tolist()
    if math.isnan(last - first):
        return TankFlow(findings=(OUTSIDE_TANK(),))
    stick = setup.tolerance("dip_stick")
    error = math.hypot(*(allowance(stick, level) * surface_area(shape, level) for level in levels))
    timed = timed_flow(Measured(last - first, error), seconds, sign, setup)
    return TankFlow(timed.flow, setup.stated("dip_stick", sum(levels) / 2), timed.findings)


def timed_flow(gained: Measured, seconds: float, sign: int, setup: Setup) -> TankFlow:
    """Return the flow from the volume that a tank gained, which is negative if it drained."""
    rate, noise = gained.value / seconds, gained.uncertainty / seconds
    timing = rate * allowance(setup.tolerance("duration"), seconds) / seconds
    flow, findings = _through_turbine(Measured(rate, math.hypot(noise, timing)), sign, noise, setup)
    return TankFlow(flow, findings=findings)


def notch_flow(head: Measured, angle: float) -> TankFlow:
    """Return the flow over a V-notch by Shen's formula, with the head's uncertainty."""
    if math.isnan(head.value):
        return TankFlow(findings=(missing("reading of the V-notch"),))
    if head.value <= head.uncertainty:
        return TankFlow(findings=(NO_FLOW(),))
    weir = Weir("v-notch", angle)
    flow = float(weir.flow_m3s(np.array(head.value)))
    share = math.hypot(2.5 * head.uncertainty / head.value, _NOTCH_FORMULA)
    shared = math.hypot(2.5 * head.shared / head.value, _NOTCH_FORMULA)
    least, most = weir.valid_heads_m
    findings = () if least <= head.value <= most else (NOTCH_RANGE(),)
    return TankFlow(Measured(flow, share * flow, shared * flow), findings=findings)


def venturi_flow(pressures: tuple[float, float], setup: Setup) -> TankFlow | None:
    """Return the flow from two pressures, in either order. Each gauge's error counts in full."""
    drop = abs(pressures[0] - pressures[1])
    if setup.venturi is None or math.isnan(drop):
        return None
    error = math.hypot(*(allowance(setup.tolerance("pressure"), read) for read in pressures))
    if drop <= error:
        return TankFlow(findings=(NO_FLOW(),))
    flow = setup.venturi.flow(drop, setup.density)
    gauges = flow * error / drop / 2
    return TankFlow(Measured(flow, gauges, gauges).within(setup.tolerance("flow")))


def _through_turbine(
    gain: Measured, sign: int, noise: float, setup: Setup
) -> tuple[Measured, tuple[Finding, ...]]:
    flow = sign * gain.value + setup.pump_flow
    if not abs(flow) > noise:
        return UNKNOWN, (LEVEL_NOISE(),)
    if flow < 0:
        return UNKNOWN, (REFILLING(),)
    pump = allowance(setup.tolerance("pump_flow"), setup.pump_flow) if setup.pump_flow else 0
    tank = gain.within(setup.tolerance("volume"))
    return Measured(flow, math.hypot(tank.uncertainty, pump), math.hypot(tank.shared, pump)), ()


def disagree(first: Measured, second: Measured) -> bool:
    """Say whether two flows differ by over three standard uncertainties."""
    return abs(first.value - second.value) > 1.5 * math.hypot(first.uncertainty, second.uncertainty)
