"""Finding the stretches of a trace in which nothing changes but the falling head.

At each moment the few seconds before are compared with the few seconds after. A step or a ramp
in speed, torque or flow, or a bend in a tank's level, ends a stretch. So does a gap.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats, Mask
from ...core.samples import Trace
from ...core.times import SECOND
from .observe import Signals, observe
from .point import STANDSTILL_RPM
from .setup import Setup
from .tanks import Tank, surface_area
from .trend import median, robust_sigma

#: From its start up to its end, in milliseconds.
Span = tuple[int, int]

#: Bins compared on each side of a moment. A bin is a second, or a slow sensor's interval.
_REACH = 5
#: A change counts if it is this many times the usual one, and above the channel's share below.
_SIGMAS = 5
_SHARES: dict[str, float] = {
    "speed": 0.01,
    "torque": 0.03,
    "voltage": 0.03,
    "current": 0.03,
    "shaft_power": 0.03,
    "electrical_power": 0.03,
    "flow": 0.03,
    "notch_head": 0.012,
    "reservoir": 0.1,
    "sump": 0.1,
}
#: However restless the trace, a change of this share of the speed is not steady.
_UNSETTLED = 0.06
#: What rounding to a millimetre can do to a level's slope, in metres per bin.
_ROUNDING = 0.0004
_SHORTEST = 10 * SECOND


@dataclass(frozen=True)
class _Grid:
    start: int
    step: int
    count: int


def steady_stretches(signals: Signals, span: Span) -> list[Span]:
    """Return the steady stretches within a span, whether or not water flows in them."""
    present: Signals = {r: trace for r, trace in signals.items() if r in _SHARES and len(trace) > 1}
    if not present:
        return []
    step = max(SECOND, *(round(median(np.diff(t.time).astype(float))) for t in present.values()))
    grid = _Grid(span[0], step, -(-(span[1] - span[0]) // step))
    if grid.count < 4:
        return [span]
    calm = np.ones(grid.count, bool)
    for role, trace in present.items():
        # A sensor that was silent for most of the time has no say; its readings are still used.
        values, heard = _binned(trace, grid)
        if role == "speed" or heard.mean() > 0.25:
            calm &= heard & _calm(values, role)
    edges = np.flatnonzero(np.diff(calm, prepend=False, append=False)).reshape(-1, 2)
    times = np.minimum(grid.start + edges * step, span[1]).tolist()
    shortest = min(_SHORTEST, (span[1] - span[0]) / 3)
    return [(start, end) for start, end in times if end - start >= shortest]


def find_runs(signals: Signals, span: Span, setup: Setup) -> list[Span]:
    """Return the steady stretches in which water drives the runner, or holds it against a brake.

    If there are none, those in which the shaft turns, so that their findings can say why.
    """
    flowing, turning = [], []
    for stretch in steady_stretches(_straightened(signals, setup), span):
        readings = observe(within(signals, stretch), setup).readings
        turns = readings.speed.value >= STANDSTILL_RPM
        # An idle rig's level is flat, just as when the pump makes up the turbine's flow.
        metered = "speed" in signals and bool(signals.keys() & {"flow", "notch_head"})
        idle = not turns and (setup.pump_flow > 0 or metered)
        if readings.flow.value > 0 and not idle:
            flowing.append(stretch)
        elif turns:
            turning.append(stretch)
    return flowing or turning


def best_stretch(signals: Signals, span: Span, setup: Setup) -> Span | None:
    """Return the longest stretch of a marked run that shows it at work."""
    return max(find_runs(signals, span, setup), key=lambda s: s[1] - s[0], default=None)


def within(signals: Signals, span: Span) -> Signals:
    return {role: trace.between(*span) for role, trace in signals.items()}


def _straightened(signals: Signals, setup: Setup) -> Signals:
    """Turn each level into that of an upright tank, where a steady flow draws a straight line."""
    straight = dict(signals)
    tanks: dict[str, Tank | None] = {"reservoir": setup.reservoir, "sump": setup.sump}
    for role, tank in tanks.items():
        if tank and (level := signals.get(role)):
            volume = tank.shape.volume(level.value)
            inside = np.isfinite(volume)
            area = surface_area(tank.shape, median(level.value[inside])) if inside.any() else 1.0
            straight[role] = Trace(level.time, volume / area)[inside]
    return straight


def _binned(trace: Trace, grid: _Grid) -> tuple[Floats, Mask]:
    """Return the trace at each bin's middle, without strays, and where it has readings nearby."""
    values = _despiked(trace.value)
    bins = (trace.time - grid.start) // grid.step
    counts = np.bincount(bins, minlength=grid.count)
    filled = counts > 0
    time, mean = (
        np.bincount(bins, weights, grid.count)[filled] / counts[filled]
        for weights in (trace.time - grid.start, values)
    )
    middles = (np.arange(grid.count) + 0.5) * grid.step
    near = sliding_window_view(np.pad(filled, _REACH // 2), _REACH).sum(axis=1) > 0
    return np.interp(middles, time, mean), near


def _despiked(values: Floats) -> Floats:
    """Return the running median of five, which leaves ramps and steps as they are."""
    if len(values) < 5:
        return values
    return np.median(sliding_window_view(np.pad(values, 2, mode="edge"), 5), axis=1)


def _calm(values: Floats, role: str) -> Mask:
    floor = 0.0
    if role in ("reservoir", "sump"):
        # The end bins have readings on one side only, which would bend the level there.
        slopes = np.diff(values)[1:-1]
        values, floor = np.pad(slopes, (1, 2), mode="edge"), _ROUNDING
    sums, index = np.concatenate([[0], np.cumsum(values)]), np.arange(1, len(values))
    first, last = np.maximum(index - _REACH, 0), np.minimum(index + _REACH, len(values))
    before = (sums[index] - sums[first]) / (index - first)
    after = (sums[last] - sums[index]) / (last - index)
    change, size = after - before, np.maximum(abs(before), abs(after))
    # Near the ends fewer bins are averaged, so chance alone makes larger changes.
    looseness = np.sqrt((1 / (index - first) + 1 / (last - index)) * _REACH / 2)
    if floor:
        looseness **= 2
    usual = _usual_change(change / looseness, size)
    limit = np.maximum(np.maximum(_SIGMAS * usual, floor) * looseness, _SHARES[role] * size)
    if role == "speed":
        limit = np.maximum(np.minimum(limit, _UNSETTLED * size * looseness), STANDSTILL_RPM)
    broken = abs(change) > limit
    return ~(np.pad(broken, (1, 0)) | np.pad(broken, (0, 1)))


def _usual_change(change: Floats, size: Floats) -> float:
    """Return the scatter of the changes, leaving out idle times, in which there is none."""
    active = change[size > 0.1 * np.quantile(size, 0.99)]
    return robust_sigma(active - median(active)) if len(active) else 0.0
