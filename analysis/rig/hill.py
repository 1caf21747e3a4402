"""A hill chart: efficiency over n_ED and Q_ED, from one speed sweep for each opening."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .curves import Runner, grouped, size_of, usable
from .runs import RunResult

_KEYS = ("n_ed", "q_ed", "efficiency")
#: Speeds within this share of a sweep's highest are repeats, and are averaged.
_SAME_SPEED = 0.03
_MESH = 41


@dataclass(frozen=True)
class Hill:
    runner: Runner
    penstock_diameter: float | None
    #: For each opening, rows of n_ED, Q_ED and efficiency.
    sweeps: dict[float, Floats]

    def surface(self) -> tuple[Floats, Floats, Floats]:
        """Return meshes of n_ED, Q_ED and efficiency that fill the space between the sweeps.

        The interpolation preserves shape (PCHIP), so it invents no peak above the readings.
        """
        from scipy.interpolate import PchipInterpolator

        openings = sorted(self.sweeps)
        along = [
            PchipInterpolator(rows[:, 0], rows)(np.linspace(rows[0, 0], rows[-1, 0], _MESH))
            for rows in map(self.sweeps.__getitem__, openings)
        ]
        mesh = PchipInterpolator(openings, along)(np.linspace(openings[0], openings[-1], _MESH))
        speed, discharge, efficiency = np.moveaxis(np.asarray(mesh, np.float64), -1, 0)
        return speed, discharge, efficiency


def hill_charts(runs: Sequence[RunResult]) -> list[Hill]:
    """Return a chart for each runner and penstock that has sweeps at two or more openings."""
    hills = []
    for (runner, penstock), members in grouped(usable(runs, *_KEYS), "runner", "penstock").items():
        sweeps = {
            opening: rows
            for (nozzle,), some in grouped(members, "nozzle").items()
            if (opening := size_of(nozzle)) is not None and len(rows := sweep(some)) >= 3
        }
        if isinstance(runner, Runner) and len(sweeps) >= 2:
            hills.append(Hill(runner, size_of(penstock), sweeps))
    return hills


def sweep(runs: Sequence[RunResult]) -> Floats:
    """Return rows of n_ED, Q_ED and efficiency in order of speed. A spin-up gives a whole curve."""
    points = [figures for run in runs for figures in run.curve or [run.point.figures]]
    rows = np.array([[figures[key] for key in _KEYS] for figures in points])
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[rows[:, 0].argsort()]
    bands: list[list[Floats]] = []
    for row in rows:
        if not bands or row[0] - bands[-1][0][0] > _SAME_SPEED * rows[-1, 0]:
            bands.append([])
        bands[-1].append(row)
    return np.array([np.mean(band, axis=0) for band in bands])
