"""The speed and size of a runner, from its specific speed nq = n √Q / H^0.75.

n is in rpm, Q in m³/s through one jet, and the net head H in m. docs/methods/river.md gives the
source of each range and formula.
"""

import math
from dataclasses import dataclass

from .penstock import GRAVITY
from .turbines import KINDS_WITH_JETS, PICO_WATER_KW, SMALL_PLANT_KW

#: The jet's speed over that of free fall, and the buckets' speed over the same.
NOZZLE_COEFFICIENT, SPEED_RATIO = 0.97, 0.46
#: Stock generators have up to eight poles. A slower runner needs a belt, gears or more poles.
_STOCK_POLE_PAIRS = 4
#: The ESHA guide's dimensionless specific speed is nq over this.
_NQ_PER_NQE = 60 * GRAVITY**0.75


@dataclass(frozen=True)
class RunnerLimits:
    specific_speed: tuple[float, float]
    least_diameter_m: float
    #: For a small plant and for a larger one. Small jet turbines are coupled directly.
    least_rpm: tuple[float, float]
    #: K of the usual nq = K / √H, above which a reaction turbine risks cavitation.
    usual: float = math.inf
    #: Movable blades and guide vanes are not made for pico sets.
    least_water_kw: float = 0.0


LIMITS = {
    "kaplan": RunnerLimits(
        specific_speed=(63, 516),
        least_diameter_m=0.3,
        least_rpm=(150, 60),
        usual=800,
        least_water_kw=PICO_WATER_KW,
    ),
    "propeller": RunnerLimits(
        specific_speed=(63, 516), least_diameter_m=0.1, least_rpm=(150, 60), usual=800
    ),
    "francis": RunnerLimits(
        specific_speed=(17, 110),
        least_diameter_m=0.25,
        least_rpm=(375, 60),
        usual=600,
        least_water_kw=PICO_WATER_KW,
    ),
    "crossflow": RunnerLimits(specific_speed=(12, 46), least_diameter_m=0.1, least_rpm=(150, 60)),
    "pelton": RunnerLimits(specific_speed=(1.7, 8.3), least_diameter_m=0.07, least_rpm=(750, 375)),
    "turgo": RunnerLimits(specific_speed=(3.4, 16.6), least_diameter_m=0.07, least_rpm=(750, 375)),
}


@dataclass(frozen=True)
class Runner:
    speed_rpm: float
    specific_speed: float
    diameter_m: float
    #: Whether a stock generator can turn at this speed.
    direct_drive: bool
    #: Of each jet of a Pelton or a Turgo.
    jet_diameter_m: float | None = None
    #: Of a crossflow.
    width_m: float | None = None


def specific_speed(speed_rpm: float, flow_m3s: float, net_head_m: float) -> float:
    return speed_rpm * math.sqrt(flow_m3s) / net_head_m**0.75


def runner_at(
    kind: str, rpm: float, flow_m3s: float, head_m: float, jets: int = 1, frequency_hz: float = 50
) -> Runner:
    """Size a runner for a speed, whether or not it could be made."""
    nq, scale = specific_speed(rpm, flow_m3s / jets, head_m), math.sqrt(head_m) / rpm
    jet = width = None
    if kind in KINDS_WITH_JETS:
        free_fall = math.sqrt(2 * GRAVITY * head_m)
        diameter = 60 * SPEED_RATIO * free_fall / (math.pi * rpm)
        jet = math.sqrt(4 * flow_m3s / (math.pi * jets * NOZZLE_COEFFICIENT * free_fall))
    elif kind == "crossflow":
        diameter = 39.85 * scale
        width = 2.65 * flow_m3s / (diameter * math.sqrt(head_m))
    else:
        base, slope = (0.31, 2.488) if kind == "francis" else (0.79, 1.602)
        diameter = 84.5 * (base + slope * nq / _NQ_PER_NQE) * scale
    return Runner(
        speed_rpm=rpm,
        specific_speed=nq,
        diameter_m=diameter,
        direct_drive=rpm >= 60 * frequency_hz / _STOCK_POLE_PAIRS,
        jet_diameter_m=jet,
        width_m=width,
    )


def design_runner(
    kind: str, flow_m3s: float, head_m: float, jets: int = 1, frequency_hz: float = 50
) -> Runner | str:
    """Return the fastest runner that can be made for a synchronous speed, or why there is none."""
    limits = LIMITS[kind]
    low, high = limits.specific_speed
    high = min(high, limits.usual / math.sqrt(head_m))
    water_kw = GRAVITY * flow_m3s * head_m
    least_rpm = limits.least_rpm[water_kw >= SMALL_PLANT_KW]
    one_pair, nq_per_rpm = 60 * frequency_hz, specific_speed(1, flow_m3s / jets, head_m)
    speeds = [one_pair / pairs for pairs in range(2, int(one_pair / least_rpm) + 1)]
    # Two-pole generators wear quickly, so they are a last resort, for a fine jet at a high head.
    if kind in KINDS_WITH_JETS:
        speeds.append(one_pair)
    fitting = [rpm for rpm in speeds if low <= rpm * nq_per_rpm <= high]
    if fitting and water_kw < limits.least_water_kw:
        return "its moving blades or vanes are not made for pico sets"
    for rpm in fitting:
        runner = runner_at(kind, rpm, flow_m3s, head_m, jets, frequency_hz)
        if runner.diameter_m >= limits.least_diameter_m:
            return runner
    if fitting:
        return f"its runner would be under {1000 * limits.least_diameter_m:g} mm, too small to make"
    if high < low:
        return "the head is too high for it"
    rpm = max(speeds) if max(speeds) * nq_per_rpm < low else min(speeds)
    return f"nq is {rpm * nq_per_rpm:.3g} at {rpm:.0f} rpm, outside {low:g} to {high:.3g}"
