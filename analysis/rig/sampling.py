"""A run against its own samples: stray readings, silent instruments, and its length."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.findings import Finding
from ...core.samples import Trace
from ...core.times import SECOND
from ...core.words import counted, listed
from .findings import ERRATIC, INSTRUMENT_SILENT, STRAYS, TOO_SHORT
from .observe import Signals
from .point import EFFICIENCIES, Point
from .setup import Setup
from .steady import Span
from .trend import fit_trend, median

#: For each role, a change too small to be a stray, since it may be one step of the instrument.
#: Speeds and levels are not here, because their strays are found with their trends.
_STEPS = {
    "torque": 0.03,
    "flow": 5e-5,
    "notch_head": 0.002,
    "pressure": 1000.0,
    "outlet_pressure": 1000.0,
    "net_head": 0.1,
    "gross_head": 0.1,
    "shaft_power": 1.0,
    "electrical_power": 1.0,
    "voltage": 0.2,
    "current": 0.05,
}
#: A load that switches makes these jump, and their mean is then still right.
_ELECTRICAL = ("electrical_power", "voltage", "current")
#: A reading within this share of the usual one is never a stray.
_WOBBLE = 0.1
#: Wild readings are strays only up to this share of all.
_MOST_STRAYS = 0.1
#: The share of the time used that each instrument must cover.
_COVERAGE = 0.75
_SHORT_GAP = 3 * SECOND
#: Above the first share of scatter a run is too short, and the time advised gives the second.
_MOST_SCATTER, _GOOD_SCATTER = 0.15, 0.05
#: A free runner's efficiency is near zero, so its scatter is held against this instead.
_LOW_EFFICIENCY = 0.25


@dataclass(frozen=True)
class Screened:
    signals: Signals
    strays: int
    findings: tuple[Finding, ...]


def without_strays(signals: Signals) -> Screened:
    """Leave lone wild readings out of a steady stretch. Where there are many, all are kept."""
    kept, strays, findings = dict(signals), {}, []
    for role, trace in signals.items():
        if role not in _STEPS or not trace:
            continue
        usual = abs(median(trace.value))
        trend = fit_trend(trace, 1, max(_WOBBLE * usual, _STEPS[role]))
        shift = abs(trace.value.mean() - trend.value().value)
        if 0 < trend.strays <= max(1, _MOST_STRAYS * len(trace)):
            kept[role], strays[role] = trend.kept, trend.strays
        elif shift > max(0.02 * usual, _STEPS[role]) and role not in _ELECTRICAL:
            text = f"{trend.strays} of {len(trace)} readings of {_name(role)} are wild."
            findings.append(ERRATIC(text))
    if strays:
        counts = (f"{counted(n, 'stray reading')} of {_name(role)}" for role, n in strays.items())
        findings.append(STRAYS(f"Left out: {listed(counts)}."))
    return Screened(kept, sum(strays.values()), tuple(findings))


def _name(role: str) -> str:
    return f"the {role}'s level" if role in ("reservoir", "sump") else role.replace("_", " ")


def check_coverage(signals: Signals, stretch: Span, setup: Setup) -> Iterator[Finding]:
    """Name each instrument that the figures rest on, and that was silent for much of the time."""
    length = stretch[1] - stretch[0]
    for role in _roles_used(signals, setup):
        if (heard := _time_covered(signals[role], stretch)) < _COVERAGE * length:
            yield INSTRUMENT_SILENT(
                f"Readings of {_name(role)} cover only {heard / SECOND:.0f} of "
                f"{length / SECOND:.0f} s.",
                remedy=f"Check the instrument for {_name(role)} and its cable, and repeat the run.",
            )


def _roles_used(signals: Signals, setup: Setup) -> list[str]:
    flows = [role for role in ("flow", "notch_head", "reservoir", "sump") if role in signals]
    roles = ["speed", *flows[:1], "net_head"]
    if math.isnan(setup.net_head):
        roles += ["gross_head", "pressure", "outlet_pressure"]
    powers = {"torque": ("torque",), "stated": ("shaft_power",)}
    roles += powers.get(setup.source or "", _ELECTRICAL)
    return [role for role in roles if signals.get(role)]


def _time_covered(trace: Trace, stretch: Span) -> float:
    """A gap counts where it is long, and over three of the instrument's usual intervals."""
    usual = median(np.diff(trace.time).astype(float)) if len(trace) > 2 else 0
    gaps = np.diff(trace.time, prepend=stretch[0], append=stretch[1])
    return stretch[1] - stretch[0] - float(gaps[gaps > max(_SHORT_GAP, 3 * usual)].sum())


def check_length(point: Point, seconds: float, *, timed_flow: bool) -> Iterator[Finding]:
    """Say how long a run must be, if the uncertainty that time would shrink is too large.

    That of a flow from a volume and its time falls as 1/t, and that of a mean as 1/√t.
    """
    for key in ("flow_m3s", *EFFICIENCIES):
        figure = point.measured(key)
        if not (figure.value > 0 and seconds > 0):
            continue
        is_flow = key == "flow_m3s"
        share = figure.scatter / (figure.value if is_flow else max(figure.value, _LOW_EFFICIENCY))
        if share > _MOST_SCATTER:
            needed = seconds * (share / _GOOD_SCATTER) ** (1 if is_flow and timed_flow else 2)
            steady = "" if needed <= 600 else " Better, find what makes the readings scatter."
            yield TOO_SHORT(
                f"In {seconds:.0f} s the {'flow' if is_flow else 'efficiency'} is known only to "
                f"± {figure.uncertainty / figure.value * 100:.0f} % of itself.",
                remedy=f"Repeat it for {math.ceil(needed / 10) * 10} s.{steady}",
            )
            return
