"""A marked run from its logged samples together with the readings that were typed for it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean, stdev

import numpy as np

from ...analysis.rig import findings as found
from ...analysis.rig.from_config import power_source
from ...analysis.rig.observe import Observation, Signals, absences
from ...analysis.rig.point import Readings
from ...analysis.rig.runs import RunResult, logged_run, typed_run, with_finding, with_setup
from ...analysis.rig.setup import Setup
from ...analysis.rig.steady import Span
from ...analysis.rig.trend import median
from ...analysis.rig.uncertainty import allowance, student
from ...config.hand_readings import HAND_ROLES, HandReadings, describe_reading, lacking_roles
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.samples import Trace
from ...core.words import listed
from ...datafiles.columns.roles import RoleMatch
from ...datafiles.tables.header import Column
from ...storage.tables.runs import TYPED_LENGTH, Run
from .checks import RESULT_DIFFERS
from .columns import FLOWS, RunColumns
from .readings import SETTING_ROLES, Values, checked_run, run_setup
from .roles import VENTURI
from .series import OtherLogger, Traces
from .sheet import manual_readings

#: The logged traces, each with the typed roles that take its place.
_REPLACED_BY = {
    "speed": {"speed", "n_max", "n_min"},
    "torque": {"torque", "force"},
    "flow": FLOWS,
    "notch_head": FLOWS,
    "pressure": {"pressure"},
    "outlet_pressure": {"outlet_pressure", "vacuum"},
    "shaft_power": {"shaft_power"},
    **{
        role: {"voltage", "current", "electrical_power"}
        for role in ("voltage", "current", "electrical_power")
    },
}
_PAIRS = (("n_max", "n_min"), ("level_start", "level_end"), ("sump_start", "sump_end"), VENTURI[:2])
#: The roles that enter a result through its setup, with the names of their accuracies.
_ACCURACIES = {"net_head": "head", "gross_head": "head"} | {
    role: role for role in ("runner_diameter", "generator_efficiency", "pump_power", "pump_flow")
}
#: What the logged samples say of the flow, which no longer matters once that is typed.
_OF_THE_FLOW = {
    kind.name for kind in (found.LEVEL_NOISE, found.REFILLING, found.NO_FLOW, found.TOO_SHORT)
}
#: Repeats whose standard deviation is above this share of their mean hold a slip.
_MOST_SPREAD = 0.15
_STEADY_ROLES = ("speed", "n_max", "n_min", "flow", "net_head", "gross_head", "pressure", "voltage")
#: A typed reading may differ from the logged one by this share.
_AGREEMENT = 0.05
_STEP = 1e-4


def means(readings: HandReadings) -> dict[str, float]:
    return {role: fmean(values) for role, values in readings.items() if role in HAND_ROLES}


def marked_run(rig: Traces, signals: Signals, span: Span, run: Run) -> RunResult:
    """Work out a run. A typed reading takes the place of the logged one."""
    if not run.readings:
        return _with_needs(rig, rig.run(signals, span, run.settings), run)
    values = means(run.readings)
    columns = RunColumns(lambda column, role: np.empty(0))
    for role in {*values, *rig.values(span)}:
        columns.used[role] = RoleMatch(Column(0, role, role), role, "words")
    try:
        _check_pairs(values)
        result = checked_run(
            values, columns, lambda v: _merged(rig, signals, span, run, v, columns)
        )
    except InputError as error:
        logged = rig.run(signals, span, run.settings)
        return with_finding(_without_missing(logged), found.BAD_READINGS(str(error)))
    for finding in _slips(run.readings, result):
        result = with_finding(result, finding)
    return _with_needs(rig, result, run)


def _check_pairs(values: Values) -> None:
    for first, second in _PAIRS:
        if (first in values) != (second in values):
            raise InputError(f"The run needs both {first} and {second}.")
    if values.keys() & {"volume", "level_start", "sump_start", "rise"} and "duration" not in values:
        raise InputError("The run needs the duration in which that water was measured.")
    if values.get("n_min", 0) > values.get("n_max", math.inf):
        raise InputError("n_min is above n_max.")


def _merged(
    rig: Traces, signals: Signals, span: Span, run: Run, values: Values, columns: RunColumns
) -> RunResult:
    setup = _setup(rig, signals, span, run, values, columns)
    kept = {r: trace for r, trace in signals.items() if not values.keys() & _REPLACED_BY.get(r, ())}
    if run.stop == run.start + TYPED_LENGTH:
        kept = {}
    if (torque := kept.get("torque")) and (arm := rig.setup().brake_arm) > 0:
        slack = 0.0 if "spring" in rig.config.channels else values.get("spring", 0.0)
        kept["torque"] = Trace(torque.time, (torque.value / arm - slack) * setup.brake_arm)
    if "force" in values and "spring" not in values and "spring" in rig.config.channels:
        raise InputError("A typed force needs its spring reading too. Type 0 for none.")
    logged = logged_run(kept, span, setup)
    typed = _typed(run.readings, _with_partners(values, signals), setup)
    observation = _joined(logged.observation, typed, setup, bool(values.keys() & FLOWS))
    seconds = logged.seconds if kept else values.get("duration", logged.seconds)
    merged = replace(logged, observation=observation, seconds=seconds)
    if run.stop == run.start + TYPED_LENGTH:
        merged = replace(merged, seconds=values.get("duration", math.nan))
    for finding in _against_logged(typed.readings, signals, logged.stretch or span):
        merged = with_finding(merged, finding)
    return with_setup(merged, setup)


def _setup(
    rig: Traces, signals: Signals, span: Span, run: Run, values: Values, columns: RunColumns
) -> Setup:
    config, stated = rig.config, {**rig.values(span), **values}
    typed = {key: None for key, role in SETTING_ROLES.items() if role in values}
    setup = run_setup(stated, columns, config, run.settings.model_copy(update=typed), rig.channels)
    roles = {*stated, *signals}
    inertia = setup.inertia if setup.inertia > 0 and "speed" in signals else None
    generator = setup.generator_efficiency if setup.generator_efficiency > 0 else None
    accuracy = dict(setup.accuracy)
    for role in values.keys() & _ACCURACIES.keys():
        if scatter := _scatter(run.readings, role):
            own = allowance(setup.tolerance(_ACCURACIES[role]), values[role])
            accuracy[_ACCURACIES[role]] = 0.0, math.hypot(own, scatter)
    return replace(
        setup,
        source=power_source(config, roles, generator, inertia),
        two_pulls="spring" in {*stated, *config.channels},
        accuracy=accuracy,
    )


def _with_partners(values: Values, signals: Signals) -> Values:
    """A typed voltage goes with the logged current, and the other way about."""
    whole = dict(values)
    for role, other in (("voltage", "current"), ("current", "voltage")):
        if role in values and other not in values and signals.get(other):
            whole[other] = median(signals[other].value)
    return whole


def _scatter(readings: HandReadings, role: str) -> float:
    """Return t s/√n, the 95 % uncertainty of the mean of a role's repeats."""
    count = len(values := readings.get(role, ()))
    return student(count - 1) * stdev(values) / math.sqrt(count) if count > 1 else 0.0


def _typed(readings: HandReadings, values: Values, setup: Setup) -> Observation:
    """Observe as a sheet's row does, and add what each role's scatter does to each reading."""

    def observe(given: Values) -> Observation:
        taps = {role: given.get(role, math.nan) for role in VENTURI}
        return typed_run(manual_readings(given, setup, taps), setup).observation

    centre = observe(values)
    wider = vars(centre.readings).copy()
    for role in values:
        if scatter := _scatter(readings, role):
            moved = observe({**values, role: values[role] + _STEP * scatter}).readings
            for name, own in wider.items():
                if (part := abs(getattr(moved, name).value - own.value) / _STEP) > 0:
                    wider[name] = replace(own, uncertainty=math.hypot(own.uncertainty, part))
    return replace(centre, readings=Readings(**wider))


def _joined(logged: Observation, typed: Observation, setup: Setup, flow_typed: bool) -> Observation:
    given = {name: own for name, own in vars(typed.readings).items() if not math.isnan(own.value)}
    readings = replace(logged.readings, **given)
    findings = [each for each in logged.findings if each not in absences(logged.readings, setup)]
    if flow_typed:
        readings = replace(readings, flow=typed.readings.flow)
        findings = [f for f in findings if f.name not in {*_OF_THE_FLOW, found.MISSING.name}]
        findings += [each for each in typed.findings if each not in absences(typed.readings, setup)]
        logged = replace(logged, check_flow=logged.readings.flow, notch_head=typed.notch_head)
    return replace(
        logged,
        readings=readings,
        findings=(*findings, *absences(readings, setup)),
        speed_range=typed.speed_range if "speed" in given else logged.speed_range,
    )


def _against_logged(typed: Readings, signals: Signals, stretch: Span) -> Iterator[Finding]:
    for role, reading in vars(typed).items():
        if trace := role in signals and signals[role].between(*stretch):
            logged = median(trace.value)
            if abs(reading.value - logged) > _AGREEMENT * abs(logged):
                yield RESULT_DIFFERS(
                    f"The typed readings give {describe_reading(role, [reading.value])}, which is "
                    f"used, but the log gives {describe_reading(role, [logged])}.",
                    remedy="Check the typed reading and the instrument.",
                )


def _slips(readings: HandReadings, run: RunResult) -> Iterator[Finding]:
    """A free runner's brake reads near zero, where repeats may differ by any share."""
    loaded = not abs(run.value("efficiency")) < 0.1
    checked = (*_STEADY_ROLES, "force", "torque", "current") if loaded else _STEADY_ROLES
    for role, values in readings.items():
        if (
            role in checked
            and len(values) > 1
            and stdev(values) > _MOST_SPREAD * abs(fmean(values))
        ):
            yield found.BAD_READINGS(f"These repeats disagree: {describe_reading(role, values)}.")


def _with_needs(rig: Traces, result: RunResult, run: Run) -> RunResult:
    """Ask for each figure that the rig's file leaves to be read by eye, and that is not typed."""
    lacking = {} if isinstance(rig, OtherLogger) else lacking_roles(rig.config)
    # A rig that names no way to measure power may still give its speed, flow and head.
    lacking.pop("shaft_power_w", None)
    readings, setup = result.observation.readings, result.setup
    powers = readings.torque.value, readings.shaft_power.value, readings.electrical_power.value
    powered = setup.source == "assumed" or result.spin_up or not all(map(math.isnan, powers))
    has = {
        "speed_rpm": not math.isnan(readings.speed.value),
        "flow_m3s": run.readings.keys() & FLOWS,
        "net_head_m": setup.net_head > 0 or run.readings.keys() & {"pressure", "gross_head"},
    }
    if not (needed := [roles for key, roles in lacking.items() if not has.get(key, powered)]):
        return result
    roles = [roles[0] for roles in needed]
    example = " ".join(f"{role}=VALUE" for role in roles)
    return with_finding(
        _without_missing(result),
        found.READINGS_NEEDED(
            f"No instrument logs {listed(roles)}.",
            remedy=f"Type the {'readings' if roles[1:] else 'reading'} for this run: {example}.",
        ),
    )


def _without_missing(run: RunResult) -> RunResult:
    findings = tuple(each for each in run.observation.findings if each.name != found.MISSING.name)
    return replace(run, observation=replace(run.observation, findings=findings))
