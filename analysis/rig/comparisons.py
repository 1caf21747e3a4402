"""The difference in efficiency between two runners, from runs paired by their conditions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean, stdev

import numpy as np

from .curves import (
    Runner,
    count_speeds,
    grouped,
    head_bands,
    runner_of,
    same_flow,
    turning,
    unit_speed,
    usable,
)
from .point import EFFICIENCIES
from .runs import RunResult
from .uncertainty import Measured, student

#: Two runs make a pair if their speeds differ by less than this share: the first as they stand,
#: and the second where a curve can carry one to the other's speed.
_SAME_SPEED, _NEAR_SPEED = 0.03, 0.15


@dataclass(frozen=True)
class Comparison:
    first: Runner
    second: Runner
    #: Which efficiency is compared.
    by: str
    #: The first less the second, as a mean over the pairs.
    difference: Measured
    pairs: int

    @property
    def significant(self) -> bool:
        return abs(self.difference.value) > self.difference.uncertainty


@dataclass(frozen=True)
class _Pair:
    first: RunResult
    second: RunResult
    difference: float


def compare_runners(runs: Sequence[RunResult], only: Runner | None = None) -> list[Comparison]:
    """Compare each two runners that have runs with one penstock, nozzle, head and speed.

    With `only`, compare just that runner with each of the others.
    """
    key = next((key for key in EFFICIENCIES if usable(runs, key)), None)
    runs = turning(usable(runs, key, "speed_rpm")) if key else []
    runners = {
        runner: some for some in grouped(runs, "runner").values() if (runner := runner_of(some[0]))
    }
    comparisons = []
    for first, second in combinations(runners, 2) if key else ():
        if only not in (None, first, second):
            continue
        pairs = [
            pair
            for alike in grouped(runners[first] + runners[second], "penstock", "nozzle").values()
            for band in head_bands(alike)
            for pair in _pairs(band, first, key or "")
        ]
        if pairs and key:
            comparisons.append(Comparison(first, second, key, _mean(pairs, key), len(pairs)))
    return comparisons


def _pairs(band: Sequence[RunResult], first: Runner, key: str) -> Iterator[_Pair]:
    """Pair the nearest speeds, each run once. Runners of two sizes are paired by their rims'."""
    sized = all(run.setup.runner_diameter > 0 for run in band)
    speeds = np.array([unit_speed(r) * (r.setup.runner_diameter if sized else 1) for r in band])
    speeds /= speeds.max()
    is_first = np.array([runner_of(run) == first for run in band])
    values, reach = np.array([run.value(key) for run in band]), _SAME_SPEED
    levels = max(count_speeds(speeds[side]) for side in (is_first, ~is_first))
    if levels >= 3 and same_flow(band):
        # What the shape of their common curve explains is taken out of each efficiency.
        terms = np.column_stack([is_first, *(speeds**power for power in range(min(levels, 4)))])
        values = values - terms[:, 1:] @ np.linalg.lstsq(terms, values, rcond=None)[0][1:]
        reach = _NEAR_SPEED
    gaps = [
        (abs(math.log(speeds[one] / speeds[other])), one, other)
        for one in np.flatnonzero(is_first).tolist()
        for other in np.flatnonzero(~is_first).tolist()
    ]
    taken: set[int] = set()
    for gap, one, other in sorted(gaps):
        runs = band[one], band[other]
        alike = runs[0].setup.source == runs[1].setup.source and same_flow(runs)
        if gap <= reach and alike and taken.isdisjoint((one, other)):
            taken |= {one, other}
            yield _Pair(*runs, float(values[one] - values[other]))


def _mean(pairs: Sequence[_Pair], key: str) -> Measured:
    """A paired t interval, with what is left of the errors of the instruments that both share."""
    differences = [pair.difference for pair in pairs]
    if len(pairs) > 1:
        scatter = student(len(pairs) - 1) * stdev(differences) / math.sqrt(len(pairs))
    else:
        # One pair shows no scatter between runs. Where a run has none either, nothing cancels.
        figures = (run.point.measured(key) for run in (pairs[0].first, pairs[0].second))
        scatter = math.hypot(*(figure.scatter or figure.uncertainty for figure in figures))
    firsts = [pair.first.point.shared_parts(key) for pair in pairs]
    seconds = [pair.second.point.shared_parts(key) for pair in pairs]
    left = []
    for name in sorted({name for parts in firsts + seconds for name in parts}):
        one, other = (fmean(parts.get(name, 0.0) for parts in side) for side in (firsts, seconds))
        # Each runner has an inertia of its own, whose error the other does not share.
        left.append(math.hypot(one, other) if name == "inertia" else one - other)
    return Measured(fmean(differences), math.hypot(scatter, *left))
