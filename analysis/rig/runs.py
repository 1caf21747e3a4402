"""The result of one run, from logged traces or from readings taken by eye."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.findings import Finding
from ...core.samples import NO_SAMPLES
from ...core.times import SECOND
from .findings import (
    BAD_READINGS,
    EFFICIENCY_ABOVE_ONE,
    ERRATIC,
    INSTRUMENT_SILENT,
    LOADED_SPIN_UP,
    LOSSES_EXCEED_HEAD,
    OUTLIER,
    PUMP_TOO_WEAK,
    READINGS_NEEDED,
    TOO_SHORT,
    UNSTEADY,
)
from .flow import DRAINS, FILLS, TankFlow, dipped_flow, notch_flow, timed_flow, venturi_flow
from .observe import Observation, Signals, absences, choose_flow, observe
from .physics import check_physics, least_pumping_power
from .point import (
    EFFICIENCIES,
    STANDSTILL_RPM,
    Figures,
    Point,
    Readings,
    operating_point,
    with_uncertainty,
)
from .sampling import check_coverage, check_length, without_strays
from .setup import Setup
from .shaft import RADIANS_PER_RPM, SpinUp, fit_spin_up
from .steady import Span, best_stretch, within
from .tanks import Tank
from .uncertainty import UNKNOWN, Measured

#: Points kept of a spin-up's curve.
_CURVE_POINTS = 21
#: The findings that keep a run out of the curves.
UNRELIABLE = {
    kind.name
    for kind in (
        UNSTEADY,
        EFFICIENCY_ABOVE_ONE,
        LOSSES_EXCEED_HEAD,
        ERRATIC,
        INSTRUMENT_SILENT,
        TOO_SHORT,
        OUTLIER,
        READINGS_NEEDED,
        BAD_READINGS,
    )
}


@dataclass(frozen=True)
class RunResult:
    setup: Setup
    point: Point
    observation: Observation
    #: The time that the figures rest on.
    seconds: float = math.nan
    stretch: Span | None = None
    #: With a spin-up, `point` is at its greatest power, and `curve` follows the whole rise.
    spin_up: SpinUp | None = None
    curve: tuple[Figures, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.observation.findings + self.point.findings

    @property
    def reliable(self) -> bool:
        """False if the run never settled, or if its readings are too few or are contradicted."""
        return UNRELIABLE.isdisjoint(finding.name for finding in self.findings)

    @property
    def usable(self) -> bool:
        """Whether it gives a point on the curves, and so need not be repeated."""
        needed = ["speed_rpm", "hydraulic_power_w"]
        if self.setup.source:
            needed.append("shaft_power_w")
        return self.reliable and all(self.value(key) >= 0 for key in needed)

    def value(self, key: str) -> float:
        return self.point.figures[key]


def logged_run(
    signals: Signals, span: Span, setup: Setup, stretch: Span | None = None
) -> RunResult:
    """Work out a run from its steady stretch, which is found within `span` unless it is given."""
    signals = within(signals, span)
    stretch = stretch or best_stretch(signals, span, setup)
    observation = _observe(signals, stretch or span, setup, steady=stretch is not None)
    if stretch is None and observation.speed_range[1] >= STANDSTILL_RPM:
        text = (
            "The run never settled. Its figures are means over changing conditions, and stay out "
            "of the curves."
        )
        observation = _noted(observation, UNSTEADY(text))
    stretch = stretch or span
    if setup.source == "inertia" and observation.readings.speed.value >= STANDSTILL_RPM:
        speed = signals.get("speed", NO_SAMPLES).between(span[0], stretch[1])
        spin_up = fit_spin_up(speed, observation.speed_range[1])
        if isinstance(spin_up, SpinUp) and _loaded(observation.readings, setup, spin_up):
            spin_up = LOADED_SPIN_UP
        if isinstance(spin_up, SpinUp):
            return _spin_up_run(signals, (int(spin_up.rise.time[0]), stretch[1]), setup, spin_up)
        observation = _noted(observation, spin_up)
    point = _checked_point(observation.readings, setup)
    timed = signals.keys().isdisjoint({"flow", "notch_head"})
    # An unsteady or a silent run needs mending first, and its scatter says nothing of its length.
    if UNRELIABLE.isdisjoint(finding.name for finding in observation.findings):
        observation = _noted(observation, *check_length(point, _seconds(stretch), timed_flow=timed))
    return RunResult(setup, point, observation, _seconds(stretch), stretch)


def _observe(signals: Signals, stretch: Span, setup: Setup, *, steady: bool) -> Observation:
    """Average a stretch without its strays, which only a steady one can show."""
    signals = within(signals, stretch)
    screened = without_strays(signals if steady else {})
    observation = observe({**signals, **screened.signals}, setup)
    observation = replace(observation, strays=observation.strays + screened.strays)
    silent = replace(observation, findings=tuple(check_coverage(signals, stretch, setup)))
    return _noted(silent, *observation.findings, *screened.findings)


def _checked_point(readings: Readings, setup: Setup) -> Point:
    """Work out a whole run's figures, and hold them against physics."""
    point = with_uncertainty(readings, setup)
    findings = [found for found in point.findings if found.name != PUMP_TOO_WEAK.name]
    figures, least = point.figures, least_pumping_power(point, setup)
    if len(findings) < len(point.findings) or figures["pumping_power_w"] < least:
        text = (
            f"Lifting the water back needs at least {least:,.0f} W, which is more than the pump "
            "draws, so no net energy is given."
        )
        findings.append(PUMP_TOO_WEAK(text))
        figures = figures | {"pumping_power_w": math.nan, "net_power_w": math.nan}
    return replace(point, figures=figures, findings=(*findings, *check_physics(point, setup)))


def with_setup(run: RunResult, setup: Setup) -> RunResult:
    """Work the same readings out again."""
    return replace(run, setup=setup, point=_checked_point(run.observation.readings, setup))


def _loaded(steady: Readings, setup: Setup, spin_up: SpinUp) -> bool:
    """Say whether a brake or a generator took over a tenth of what the spin-up shows."""
    speed = steady.speed.value
    torques = (
        steady.torque.value - setup.tare.at(speed),
        steady.electrical_power.value / (speed * RADIANS_PER_RPM),
    )
    return any(torque > 0.1 * setup.inertia * spin_up.peak_acceleration.value for torque in torques)


def _spin_up_run(signals: Signals, stretch: Span, setup: Setup, spin_up: SpinUp) -> RunResult:
    """Take the point of greatest power, with the flow and head of that moment."""
    flowing = within(signals, stretch)
    observation = observe(flowing, setup, spin_up.peak_time)
    readings = replace(
        observation.readings,
        speed=setup.stated("speed", spin_up.peak_speed),
        acceleration=spin_up.peak_acceleration.within((setup.tolerance("speed")[0], 0.0)),
    )
    speeds = flowing["speed"].value
    observation = replace(
        observation, readings=readings, speed_range=(speeds[0], speeds.max()), steady=None, strays=0
    )
    curve = tuple(
        operating_point(
            replace(readings, speed=Measured(speed), acceleration=Measured(acceleration)), setup
        ).figures
        for speed, acceleration in zip(
            _thinned(spin_up.speeds), _thinned(spin_up.accelerations), strict=True
        )
    )
    point = _checked_point(readings, setup)
    return RunResult(
        setup=setup,
        point=point,
        observation=observation,
        seconds=_seconds(stretch),
        stretch=stretch,
        spin_up=spin_up,
        curve=curve,
    )


def _thinned(values: Floats) -> list[float]:
    return values[np.linspace(0, len(values) - 1, _CURVE_POINTS).astype(int)].tolist()


def _seconds(span: Span) -> float:
    return (span[1] - span[0]) / SECOND


def with_finding(run: RunResult, finding: Finding) -> RunResult:
    return replace(run, observation=_noted(run.observation, finding))


def _noted(observation: Observation, *findings: Finding) -> Observation:
    return replace(observation, findings=(*observation.findings, *findings))


@dataclass(frozen=True)
class ManualReadings:
    """Readings taken by eye, in SI units and rpm. NaN where there is none."""

    speed: float = math.nan
    lowest_speed: float = math.nan
    highest_speed: float = math.nan
    flow: float = math.nan
    #: What the reservoir lost, or a bucket caught.
    volume: float = math.nan
    seconds: float = math.nan
    #: Depths of water at the start and at the end.
    reservoir: tuple[float, float] = (math.nan, math.nan)
    sump: tuple[float, float] = (math.nan, math.nan)
    notch_head: float = math.nan
    #: The pressures at the inlet and at the throat, or their difference and zero.
    venturi: tuple[float, float] = (math.nan, math.nan)
    pressure: float = math.nan
    outlet_pressure: float = math.nan
    torque: float = math.nan
    shaft_power: float = math.nan
    electrical_power: float = math.nan


def typed_run(typed: ManualReadings, setup: Setup) -> RunResult:
    """Work out a run. Its speed is the mean of the highest and the lowest, unless it is given."""
    drained = _dipped(typed.reservoir, typed.seconds, setup.reservoir, DRAINS, setup)
    if not math.isnan(typed.volume):
        caught = timed_flow(Measured(-typed.volume), typed.seconds, DRAINS, setup)
        drained = replace(caught, level=drained.level if drained else UNKNOWN)
    head = setup.stated("notch_head", typed.notch_head)
    observation = choose_flow(
        None if math.isnan(typed.flow) else setup.stated("flow", typed.flow),
        notch_flow(head, setup.notch.angle) if setup.notch and not math.isnan(head.value) else None,
        drained,
        _dipped(typed.sump, typed.seconds, setup.sump, FILLS, setup),
        venturi_flow(typed.venturi, setup),
    )
    readings: Readings = replace(
        observation.readings,
        speed=_typed_speed(typed).within(setup.tolerance("speed")),
        pressure=setup.stated("pressure", typed.pressure),
        torque=setup.stated("torque", typed.torque),
        outlet_pressure=setup.stated("pressure", typed.outlet_pressure),
        shaft_power=setup.stated("shaft_power", typed.shaft_power),
        electrical_power=setup.stated("electrical_power", typed.electrical_power),
    )
    observation = replace(
        observation,
        readings=readings,
        findings=observation.findings + absences(readings, setup),
        speed_range=(typed.lowest_speed, typed.highest_speed),
        notch_head=typed.notch_head,
    )
    point = _checked_point(readings, setup)
    # Of readings by eye, only a timed flow is known to gain from a longer run.
    flow_only = replace(point, figures=point.figures | dict.fromkeys(EFFICIENCIES, math.nan))
    observation = _noted(observation, *check_length(flow_only, typed.seconds, timed_flow=True))
    return RunResult(setup, point, observation, typed.seconds)


def _dipped(
    levels: tuple[float, float], seconds: float, tank: Tank | None, sign: int, setup: Setup
) -> TankFlow | None:
    if tank is None or math.isnan(sum(levels)):
        return None
    return dipped_flow(levels, seconds, tank.shape, sign, setup)


def _typed_speed(typed: ManualReadings) -> Measured:
    """The true mean is taken as equally likely anywhere between the lowest and the highest."""
    half_range = (typed.highest_speed - typed.lowest_speed) / 2
    if math.isnan(half_range):
        return Measured(typed.speed)
    middle = typed.lowest_speed + half_range
    return Measured(middle if math.isnan(typed.speed) else typed.speed, 0.95 * half_range)
