"""The peak of each curve of efficiency against speed, from a fit to its runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyvander

from .curves import count_speeds, same_flow, speed_curves, turning, usable
from .point import EFFICIENCIES
from .runs import RunResult
from .uncertainty import UNKNOWN, Measured, student

#: A fit gives no peak if the runs scatter about it by more than this share of the best.
_POOR_FIT = 0.05
#: A peak outside the runs' speeds is as good as reached if it is higher than the best run by
#: less than that run's uncertainty, and by less than this share.
_NEAR = 0.03


@dataclass(frozen=True)
class Peak:
    #: In order of speed.
    runs: tuple[RunResult, ...]
    #: Which efficiency it is.
    by: str
    #: Unknown if no fit follows the runs.
    value: Measured
    speed_rpm: float
    #: Which way the peak lies from the runs, unless they reach it.
    beyond: Literal["slower", "faster"] | None
    #: How many clearly different speeds the runs have.
    speeds: int

    def holds(self, run: RunResult) -> bool:
        return any(run is member for member in self.runs)


def find_peaks(runs: Sequence[RunResult]) -> list[Peak]:
    """Return a peak for each curve with two or more speeds. A spin-up is already at its own."""
    peaks = []
    for curve in speed_curves(turning([run for run in runs if not run.spin_up])):
        key = next((key for key in EFFICIENCIES if usable(curve, key)), None)
        if key and (peak := _peak(usable(curve, key), key)):
            peaks.append(peak)
    return peaks


def _peak(runs: Sequence[RunResult], key: str) -> Peak | None:
    """Fit η = N (a + b N), a straight torque line, with a term in N³ given five speeds."""
    speeds, values = (np.array([run.value(name) for run in runs]) for name in ("speed_rpm", key))
    levels, best = count_speeds(speeds), int(values.argmax())
    # Where the flow was changed too, the efficiency does not follow from the speed.
    if levels < 2 or not same_flow(runs) or values[best] <= 0:
        return None
    shares, top = speeds / speeds[-1], runs[best].point.measured(key)
    slowest, fastest = shares[best] - shares[0] <= 0.03, shares[best] >= 0.97
    # A curved torque line is not to be trusted beyond its runs.
    degree = 3 if levels >= 5 and not (slowest or fastest) else 2
    terms = polyvander(shares, degree)[:, 1:]
    inverse, freedom = np.linalg.pinv(terms), len(runs) - degree
    residuals = values - terms @ inverse @ values
    grid = np.linspace(*((0, 3) if slowest or fastest else (shares[0], 1)), 3001)
    weights = polyvander(grid, degree)[:, 1:] @ inverse
    place = int((weights @ values).argmax())
    height, share = float(weights[place] @ values), float(grid[place])
    misfit = math.sqrt(residuals @ residuals / max(freedom, 1))
    fitted = misfit <= _POOR_FIT * top.value and 0 < place < len(grid) - 1 and height < 1
    slight = height - top.value <= min(top.uncertainty, _NEAR * top.value)
    near = fitted and (shares[0] <= share <= 1 or slight)
    beyond = None if near else "slower" if slowest else "faster" if fastest else None
    if not fitted or levels < 3:
        return Peak(tuple(runs), key, UNKNOWN, math.nan, beyond, levels)
    scatter = student(freedom) * misfit * float(np.linalg.norm(weights[place]))
    shared = top.shared * height / top.value
    value = Measured(height, math.hypot(scatter, shared), shared)
    return Peak(tuple(runs), key, value, share * float(speeds[-1]), beyond, levels)
