"""One operating point: from a run's readings to its power, efficiency and coefficients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...core.findings import Finding
from . import coefficients
from .findings import (
    EFFICIENCY_ABOVE_ONE,
    HAZEN_WILLIAMS_RANGE,
    LARGE_LOSSES,
    LOSSES_EXCEED_HEAD,
    NEGATIVE_POWER,
    NO_HEAD,
    NO_VELOCITY_HEAD,
    PUMP_TOO_WEAK,
    STALLED,
    missing,
)
from .head import Penstock
from .setup import Setup
from .shaft import RADIANS_PER_RPM
from .uncertainty import UNKNOWN, Measured, combined, contributions

#: A shaft slower than this is at rest, as far as a tachometer can tell.
STANDSTILL_RPM = 1.0

#: The measured efficiencies, the more telling first.
EFFICIENCIES = ("efficiency", "water_to_wire_efficiency")

_K = ("k_q", "k_h", "k_p", "k_s")
_FROM_POWER = ("efficiency", "k_p", "k_s", "t_ed", "p_ed")
_COEFFICIENTS = (*_K, *_FROM_POWER, "n_ed", "q_ed")

#: Results by their JSON keys, with NaN for those that have no value.
Figures = dict[str, float]


@dataclass(frozen=True)
class Readings:
    """What was measured in one run, with instrument accuracy and scatter. SI units and rpm."""

    speed: Measured = UNKNOWN
    flow: Measured = UNKNOWN
    #: The depth of water in the reservoir.
    level: Measured = UNKNOWN
    pressure: Measured = UNKNOWN
    outlet_pressure: Measured = UNKNOWN
    #: Before the tare is taken off.
    torque: Measured = UNKNOWN
    shaft_power: Measured = UNKNOWN
    electrical_power: Measured = UNKNOWN
    #: Of a free spin-up as it passes `speed`, in rad/s².
    acceleration: Measured = UNKNOWN


@dataclass(frozen=True)
class Point:
    figures: Figures
    findings: tuple[Finding, ...]
    #: For each figure, what each input adds to its 95 % uncertainty.
    budget: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: For each input, the share of its uncertainty that is the same in every run.
    shared: Mapping[str, float] = field(default_factory=dict)

    def measured(self, key: str) -> Measured:
        value = self.figures[key]
        if math.isnan(value):
            return UNKNOWN
        return Measured(value, combined(self.budget[key]), combined(self.shared_parts(key)))

    def shared_parts(self, key: str) -> dict[str, float]:
        """Return what each instrument's own error adds to a figure's uncertainty."""
        return {name: part * self.shared.get(name, 0) for name, part in self.budget[key].items()}


def operating_point(readings: Readings, setup: Setup) -> Point:
    """Work out every figure, withholding those that the readings show to be false."""
    figures = _figures(
        {name: given.value for name, given in _inputs(readings, setup).items()}, setup
    )
    findings = []
    for finding, false in _faults(figures, readings, setup):
        findings.append(finding)
        figures |= dict.fromkeys(false, math.nan)
    return Point(figures, tuple(findings))


def with_uncertainty(readings: Readings, setup: Setup) -> Point:
    """As `operating_point`, with uncertainty propagated from the raw readings."""
    point, inputs = operating_point(readings, setup), _inputs(readings, setup)
    budget = contributions(lambda values: _figures(values, setup), inputs)
    shared = {name: m.shared / m.uncertainty for name, m in inputs.items() if m.uncertainty > 0}
    return Point(point.figures, point.findings, budget, shared)


def _inputs(readings: Readings, setup: Setup) -> dict[str, Measured]:
    head = setup.gross_head if math.isnan(setup.net_head) else setup.net_head
    return vars(readings) | {
        "head": setup.stated("head", setup.pressure_height if math.isnan(head) else head),
        "losses": setup.stated("losses", 1.0),
        "runner_diameter": setup.stated("runner_diameter", setup.runner_diameter),
        "generator_efficiency": setup.stated("generator_efficiency", setup.generator_efficiency),
        "inertia": setup.stated("inertia", setup.inertia),
        "pump_power": setup.stated("pump_power", setup.pump_power),
    }


def _figures(given: Mapping[str, float], setup: Setup) -> Figures:
    speed, flow, diameter = given["speed"], given["flow"], given["runner_diameter"]
    heads = _heads(given, setup)
    head = heads["net_head_m"] if heads["net_head_m"] > 0 else math.nan
    energy = setup.gravity * head
    hydraulic = setup.density * energy * flow
    torque, power = _shaft(given, setup, hydraulic)
    measured = setup.source != "assumed"
    corrected = speed * _speed_correction(setup, head)
    k = coefficients.turbine_coefficients(
        speed_rpm=max(corrected, 0),
        diameter_m=diameter,
        flow_m3s=flow,
        net_head_m=head,
        shaft_power_w=power,
        speed_basis=setup.speed_basis,
        density=setup.density,
        gravity=setup.gravity,
    )
    return {
        "speed_rpm": speed,
        "corrected_speed_rpm": corrected,
        "flow_m3s": flow,
        "level_m": given["level"],
        **heads,
        "hydraulic_power_w": hydraulic,
        "torque_nm": torque if measured else math.nan,
        "shaft_power_w": power,
        "efficiency": power / hydraulic if measured and hydraulic > 0 else math.nan,
        **{key: getattr(k, key) for key in _K},
        "n_ed": coefficients.speed_factor(speed, diameter, energy),
        "q_ed": coefficients.discharge_factor(flow, diameter, energy),
        "t_ed": coefficients.torque_factor(torque, diameter, energy, setup.density),
        "p_ed": coefficients.power_factor(power, diameter, energy, setup.density),
        **_balance(given, setup, hydraulic, power),
    }


def _balance(given: Mapping[str, float], setup: Setup, hydraulic: float, shaft: float) -> Figures:
    """The pump runs for as long as it takes to lift back what the turbine used."""
    electrical = given["electrical_power"]
    duty = given["flow"] / setup.pump_rate if setup.pump_rate > 0 else 1.0
    pumping = given["pump_power"] * duty
    return {
        "electrical_power_w": electrical,
        "water_to_wire_efficiency": electrical / hydraulic if hydraulic > 0 else math.nan,
        "pumping_power_w": pumping,
        "net_power_w": (shaft if math.isnan(electrical) else electrical) - pumping,
    }


def _heads(given: Mapping[str, float], setup: Setup) -> Figures:
    """H is stated; or gross head + depth − losses; or p/ρg + v²/2g + z, less that at the outlet."""
    flow, pipe, gravity = given["flow"], setup.penstock, setup.gravity
    gross, losses = math.nan, [math.nan] * 3
    if not math.isnan(setup.net_head):
        net = given["head"]
    elif not math.isnan(setup.gross_head):
        depth = given["level"] - setup.outlet_height
        gross = given["head"] + (depth if depth > 0 else 0)
        if pipe:
            kinds = pipe.friction_loss, pipe.fitting_loss, pipe.contraction_loss
            losses = [given["losses"] * loss(flow, gravity) for loss in kinds]
        net = gross - sum(losses)
    else:
        moving = pipe.velocity_head(flow, gravity) if pipe else 0
        net = given["pressure"] / (setup.density * gravity) + moving + given["head"]
        if not math.isnan(outlet := given["outlet_pressure"]):
            net -= outlet / (setup.density * gravity) + sum(outlet_heads(flow, setup))
    keys = ("gross_head_m", "friction_loss_m", "fitting_loss_m", "contraction_loss_m", "net_head_m")
    return dict(zip(keys, (gross, *losses, net), strict=True))


def outlet_heads(flow: float, setup: Setup) -> tuple[float, float]:
    """Return the velocity head and the height at the outlet gauge, by default the inlet's."""
    pipe, height = setup.penstock, setup.outlet_gauge_height
    if pipe and setup.outlet_bore:
        pipe = Penstock(setup.outlet_bore)
    moving = pipe.velocity_head(flow, setup.gravity) if pipe else 0.0
    return moving, setup.pressure_height if height is None else height


def _shaft(given: Mapping[str, float], setup: Setup, hydraulic: float) -> tuple[float, float]:
    """Return the torque and the power."""
    omega = given["speed"] * RADIANS_PER_RPM
    match setup.source:
        case "torque":
            torque = given["torque"] - setup.tare.at(given["speed"])
            return torque, torque * omega
        case "inertia":
            torque = given["inertia"] * given["acceleration"]
            return torque, torque * omega
        case "stated":
            power = given["shaft_power"]
        case "electrical":
            power = given["electrical_power"] / given["generator_efficiency"]
        case "assumed":
            power = setup.assumed_efficiency * hydraulic
        case None:
            power = math.nan
    return power / omega if given["speed"] >= STANDSTILL_RPM else math.nan, power


def _speed_correction(setup: Setup, head: float) -> float:
    factor = 1.0
    if setup.delivery_height is not None:
        factor *= setup.delivery_height / head
    if setup.delivery_diameter is not None:
        factor *= setup.penstock_diameter / setup.delivery_diameter
    return factor


def _faults(
    figures: Figures, readings: Readings, setup: Setup
) -> list[tuple[Finding, tuple[str, ...]]]:
    """Return each thing that is wrong, with the figures that it makes false."""
    found: list[tuple[Finding, tuple[str, ...]]] = []
    from_gross = not math.isnan(figures["gross_head_m"])
    if figures["speed_rpm"] < STANDSTILL_RPM:
        unfounded = ("shaft_power_w", *_FROM_POWER) if setup.source != "torque" else ()
        text = "The shaft is not turning, so K_Q, K_H, K_P and K_S have no value."
        found.append((STALLED(text), (*_K, *unfounded)))
    if figures["net_head_m"] <= 0:
        finding = LOSSES_EXCEED_HEAD() if from_gross else NO_HEAD()
        found.append((finding, ("net_head_m", *_COEFFICIENTS)))
    elif figures["net_head_m"] < figures["gross_head_m"] / 2:
        found.append((LARGE_LOSSES(), ()))
    if impossible := [figures[key] for key in EFFICIENCIES if figures[key] > 1]:
        text = (
            f"The efficiency comes to {impossible[0]:.2f}, which is impossible, "
            "so no coefficient is given."
        )
        found.append((EFFICIENCY_ABOVE_ONE(text), (*_COEFFICIENTS, *EFFICIENCIES, "net_power_w")))
    if figures["pumping_power_w"] < figures["hydraulic_power_w"]:
        found.append((PUMP_TOO_WEAK(), ("pumping_power_w", "net_power_w")))
    if figures["shaft_power_w"] < 0:
        found.append((NEGATIVE_POWER(), _FROM_POWER))
    pipe, flow = setup.penstock, figures["flow_m3s"]
    if from_gross and pipe and flow > 0 and pipe.outside_formula(flow):
        found.append((HAZEN_WILLIAMS_RANGE(), ()))
    stated = not math.isnan(setup.net_head)
    by_gauge = not (stated or from_gross or math.isnan(readings.pressure.value))
    # With an outlet gauge on the same bore, the two velocity heads cancel.
    cancels = not math.isnan(readings.outlet_pressure.value) and not setup.outlet_bore
    if by_gauge and not (pipe or cancels):
        found.append((NO_VELOCITY_HEAD(), ()))
    if math.isnan(setup.runner_diameter):
        found.append((missing("runner_diameter", minor=True), ()))
    needs = {
        "net_head, gross_head or pressure reading": not (stated or from_gross or by_gauge),
        "penstock diameter": not pipe and (from_gross or setup.delivery_diameter is not None),
    }
    return found + [(missing(what), ()) for what, lacking in needs.items() if lacking]
