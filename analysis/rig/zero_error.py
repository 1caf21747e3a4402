"""What the torque reads while the shaft is at rest and no water flows."""

from dataclasses import replace

import numpy as np

from ...core.samples import NO_SAMPLES, Trace
from ...core.times import SECOND
from .findings import ZERO_ERROR
from .observe import Signals
from .point import STANDSTILL_RPM
from .runs import RunResult, with_finding, with_setup
from .setup import Setup
from .steady import within
from .trend import fit_trend
from .uncertainty import UNKNOWN, Measured, allowance

_SHORTEST_REST, _LONGEST_REST = 3 * SECOND, 60 * SECOND
#: A zero error matters above this share of a run's torque, and this many points of efficiency.
_SHARE, _POINTS = 0.01, 0.005
#: The share for a rope brake, whose bearings can hold a little of the pull at rest.
_ROPE_SHARE = 0.03


def reads_zero_at_rest(setup: Setup) -> bool:
    """A free drum evens out a rope's two pulls. A hanger with no spring weighs on regardless."""
    return setup.source == "torque" and (setup.two_pulls or not setup.hanger)


def torque_at_rest(signals: Signals, run: RunResult) -> Measured:
    """Return the torque in the signals' last rest, if there was one.

    A shaft that the brake holds against the jet is not at rest.
    """
    speed, setup = signals.get("speed", NO_SAMPLES), run.setup
    if not reads_zero_at_rest(setup):
        return UNKNOWN
    edges = np.flatnonzero(np.diff(speed.value < STANDSTILL_RPM, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2)[::-1]:
        # The jet pushes for a moment before the tachometer sees the shaft move.
        end = int(speed.time[after - 1]) - SECOND
        start = max(int(speed.time[first]), end - _LONGEST_REST)
        rest = within(signals, (start, end))
        torque = rest.get("torque", NO_SAMPLES)
        if end - start >= _SHORTEST_REST and len(torque) >= 3 and _dry(rest, run):
            return fit_trend(torque, 0, 0.0).value()
    return UNKNOWN


def _dry(rest: Signals, run: RunResult) -> bool:
    """Say whether the readings show that no water flowed. A level that is too noisy cannot."""
    little, setup = 0.1 * run.value("flow_m3s"), run.setup
    if flow := rest.get("flow"):
        return float(np.quantile(flow.value, 0.75)) < little
    if head := rest.get("notch_head"):
        return float(np.quantile(head.value, 0.75)) < 0.4 * run.observation.notch_head
    for role, tank in (("reservoir", setup.reservoir), ("sump", setup.sump)):
        if tank and len(level := rest.get(role, NO_SAMPLES)) >= 3 and not setup.pump_flow:
            rate = fit_trend(Trace(level.time, tank.shape.volume(level.value))).rate()
            return abs(rate.value) + rate.uncertainty < 3 * little
    return False


def zero_error(at_rest: Measured, setup: Setup) -> float:
    """A tare may be the meter's zero or a friction that only turning brings, so both count."""
    error = min(at_rest.value - setup.tare.offset, at_rest.value, key=abs)
    noise = at_rest.uncertainty + allowance(setup.tolerance("torque"), 0.0)
    return error if abs(error) > noise else 0.0


def with_zero_error(run: RunResult, error: float, *, constant: bool) -> RunResult:
    """Report an error that matters. Take it off only if it was the same at every rest.

    A rope brake's is never taken off, since a drum that sticks would read the same.
    """
    setup = run.setup
    share = _ROPE_SHARE if setup.two_pulls else _SHARE
    if setup.source != "torque" or not abs(error) > share * abs(run.value("torque_nm")):
        return run
    if run.value("speed_rpm") == 0 and not run.value("flow_m3s") > 0:
        return run
    tare = replace(setup.tare, offset=setup.tare.offset + error)
    tared = with_setup(run, replace(setup, tare=tare))
    if abs(tared.value("efficiency") - run.value("efficiency")) < _POINTS:
        return run
    force = f", or {error / setup.brake_arm:.3g} N on the brake" if setup.brake_arm > 0 else ""
    text = f"With the shaft at rest and no flow, the torque read {error:.3g} N·m{force}."
    if constant and not setup.two_pulls:
        return with_finding(tared, ZERO_ERROR(f"{text} This zero error was taken off."))
    other = tared.value("efficiency") * 100
    effect = f" Tared, the efficiency would be {other:.1f} %." if other >= 0 else ""
    if setup.two_pulls:
        text += f" A rope's two pulls should be equal then, unless the drum sticks.{effect}"
        remedy = "Zero both gauges with the rope off, and check the hanger's weight."
        return with_finding(run, ZERO_ERROR(text, remedy=remedy))
    return with_finding(run, ZERO_ERROR(f"{text} At other rests it read otherwise.{effect}"))
