"""Each run against its neighbours: those on its curve, or those around it in a test matrix."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyvander

from ...core.arrays import Floats, Ints
from .curves import FACTORS, count_speeds, grouped, turning, unit_speed, usable, varying
from .findings import OUTLIER
from .point import EFFICIENCIES
from .runs import RunResult, with_finding
from .uncertainty import student_tail

#: The chance of naming a run on a curve whose runs are all good: any run, and the best run,
#: which is held to a stricter test because it would be the headline.
_FALSE_ALARM, _FALSE_ALARM_AT_BEST = 0.005, 0.01
#: A run is never an outlier within this share of its curve's greatest figure, or within this
#: share of what a matrix implies, whose runners and nozzles may suit one another.
_ON_CURVE, _IN_MATRIX = 0.04, 0.2
_FEWEST_RUNS = 4
_WORDS = {
    "efficiency": ("efficiency", 100, "%"),
    "water_to_wire_efficiency": ("water-to-wire efficiency", 100, "%"),
    "flow_m3s": ("flow", 1000, "L/s"),
    "speed_rpm": ("speed", 1, "rpm"),
}

#: A run, the figure that is out of line, and the value that its neighbours imply.
_Outlier = tuple[RunResult, str, float]


def mark_outliers(runs: Sequence[RunResult]) -> list[RunResult]:
    """Return the runs, with a finding on each that its neighbours contradict."""
    candidates = turning(usable(runs, "speed_rpm", "flow_m3s", "net_head_m"))
    curves = grouped(candidates, *FACTORS).values()
    found: list[_Outlier] = []
    for curve in curves:
        efficiencies = [key for key in EFFICIENCIES if usable(curve, key)]
        for key in (*efficiencies[:1], "flow_m3s"):
            found += _off_curve(usable(curve, key), key)
    loads: dict[str, list[RunResult]] = {}
    for curve in curves:
        for run in curve if len(curve) < _FEWEST_RUNS else ():
            loads.setdefault(str(run.setup.load), []).append(run)
    found += [outlier for matrix in loads.values() for outlier in _off_matrix(matrix)]
    findings = {}
    for run, key, implied in reversed(found):
        name, factor, unit = _WORDS[key]
        findings[id(run)] = OUTLIER(
            f"Its {name} is {run.value(key) * factor:.1f} {unit}, but its neighbours imply "
            f"{implied * factor:.1f} {unit}. It is left out."
        )
    return [with_finding(run, findings[id(run)]) if id(run) in findings else run for run in runs]


def _off_curve(runs: Sequence[RunResult], key: str) -> Iterator[_Outlier]:
    """Efficiency over speed goes as the torque, which is nearly straight against speed."""
    if len(runs) < _FEWEST_RUNS:
        return
    speeds = np.array([unit_speed(run) for run in runs])
    speeds /= np.median(speeds)
    scale = speeds if key in EFFICIENCIES else np.sqrt(_values(runs, "net_head_m"))
    values, levels = _values(runs, key), count_speeds(speeds)
    degree = 2 if levels >= 5 and len(runs) >= 8 else 1 if levels > 1 else 0
    scatter = np.array([run.point.measured(key).scatter for run in runs])
    least = np.maximum(_ON_CURVE * np.quantile(values, 0.75), 1.5 * scatter) / scale
    best = int(values.argmax()) if key in EFFICIENCIES else None
    for index, implied in _outliers(polyvander(speeds, degree), values / scale, least, best):
        yield runs[index], key, implied * scale[index]


def _off_matrix(matrix: Sequence[RunResult]) -> Iterator[_Outlier]:
    """Each runner, penstock and nozzle is taken to multiply a figure by a factor of its own."""
    for key in (*EFFICIENCIES, "flow_m3s", "speed_rpm"):
        runs = [run for run in matrix if run.value(key) > 0]
        if len(factors := varying(runs)) < 2:
            continue
        sets = [{*map(id, some)} for factor in factors for some in grouped(runs, factor).values()]
        terms = np.array([[id(run) in members for members in sets] for run in runs], float)
        scale = _values(runs, "net_head_m") ** (0 if key in EFFICIENCIES else 0.5)
        logs, least = np.log(_values(runs, key) / scale), np.full(len(runs), _IN_MATRIX)
        for index, implied in _outliers(terms, logs, least):
            yield runs[index], key, math.exp(implied) * scale[index]


def _values(runs: Sequence[RunResult], key: str) -> Floats:
    return np.array([run.value(key) for run in runs])


def _outliers(
    terms: Floats, values: Floats, least: Floats, best: int | None = None
) -> Iterator[tuple[int, float]]:
    """Yield each point that a least-squares fit to the others rules out, and the fit's value there.

    The worst few are first set aside, so that one cannot hide another. Each must then miss by
    `least`, and by more than Student's t allows any of so many points (Bonferroni's bound).
    """
    kept, rank = np.arange(len(values)), int(np.linalg.matrix_rank(terms))
    stages: list[Ints] = []
    while len(stages) < min(max(1, len(values) // 4), 5) and len(kept) - rank >= 3:
        hat = terms[kept] @ np.linalg.pinv(terms[kept], 1e-10)
        free, residuals = 1 - hat.diagonal(), values[kept] - hat @ values[kept]
        worst = np.argmax(np.where(free > 1e-6, residuals**2 / np.maximum(free, 1e-6), -1))
        stages.append(kept := np.delete(kept, worst))
    for kept in reversed(stages):
        inverse, freedom = np.linalg.pinv(terms[kept], 1e-10), len(kept) - rank
        fitted = terms @ (inverse @ values[kept])
        misses = abs(values - fitted) / np.sqrt(1 + ((terms @ inverse) ** 2).sum(axis=1))
        spread = max(math.sqrt(((values - fitted)[kept] ** 2).sum() / freedom), 1e-12)
        aside = np.setdiff1d(np.arange(len(values)), kept).tolist()
        chance = np.full(len(values), _FALSE_ALARM / len(values))
        if best is not None and values[best] > fitted[best]:
            chance[best] = _FALSE_ALARM_AT_BEST
        if all(
            misses[i] > least[i] and student_tail(misses[i] / spread, freedom) < chance[i]
            for i in aside
        ):
            yield from ((index, float(fitted[index])) for index in aside)
            return
