"""Quadratic fits, each through runs that belong on one curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .curves import FACTORS, Factor, Setting, grouped, is_sweep, mean, usable, varying
from .runs import RunResult

#: The fits, as pairs of x and y.
CHARACTERISTICS = (("flow_m3s", "net_head_m"), ("k_q", "k_h"), ("k_q", "k_p"))
#: Runs lie on a curve if they scatter about it by less than this share, or than their error bars.
_CLOSE = 0.05


@dataclass(frozen=True)
class Quadratic:
    """y = a x² + b x + c."""

    a: float
    b: float
    c: float
    #: Of the points that were fitted. NaN where y does not vary.
    r_squared: float


@dataclass(frozen=True)
class CurveFit:
    x: str
    y: str
    #: The settings that its runs share, and that other fits' runs do not.
    settings: Mapping[Factor, Setting]
    #: The points are the means at each value of this factor, or else the runs themselves.
    means_by: Factor | None
    points: tuple[tuple[float, float], ...]
    curve: Quadratic
    #: How many runs stand behind the points, and how they lie about the curve. The scatter is
    #: their root-mean-square distance from it, as a share of their mean y.
    runs: int
    r_squared_runs: float
    scatter: float
    on_one_curve: bool
    #: Where means hide runs that are not on one curve: a fit for each runner and penstock.
    parts: tuple["CurveFit", ...] = ()


def fit_quadratic(x: ArrayLike, y: ArrayLike) -> Quadratic | None:
    """Fit by least squares, or return None without three distinct values of x."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(x) < 3 or (np.diff(np.sort(x)) > 1e-6 * abs(x).max()).sum() < 2:
        return None
    if np.ptp(y) <= 1e-9 * abs(y).max():
        return Quadratic(0.0, 0.0, float(y.mean()), math.nan)
    fitted = Polynomial.fit(x, y, 2)
    c, b, a = [*fitted.convert().coef.tolist(), 0.0, 0.0][:3]
    return Quadratic(a, b, c, float(1 - np.var(y - fitted(x)) / np.var(y)))


def characteristics(
    runs: Sequence[RunResult],
    group_by: Factor | Literal["none"] | None = None,
    fit_each: Factor | None = None,
) -> list[CurveFit]:
    """Fit H on Q, and K_H and K_P on K_Q.

    With `group_by` the fit is to the means at each of its values, or with "none" to every run.
    With `fit_each` there is one fit for each of its values. Without `group_by`, runs are kept
    apart as the physics asks: H on Q belongs to a penstock, and coefficients to one shape of
    machine. Failing speed sweeps, the paper's means by nozzle come first.
    """
    complete = usable(runs, "k_q")
    swept = any(is_sweep(some) for some in grouped(usable(runs, "speed_rpm"), *FACTORS).values())
    nozzles = grouped(complete, "nozzle")
    by_nozzle = len(nozzles) >= 3 and (None,) not in nozzles and not swept and fit_each != "nozzle"
    means_by = None if group_by == "none" else group_by or ("nozzle" if by_nozzle else None)
    asked: list[Factor] = [fit_each] if fit_each else []
    fits = []
    for x, y in CHARACTERISTICS:
        members = usable(runs, x, y)
        natural = ["penstock"] if x == "flow_m3s" else FACTORS[: 3 if swept else 2]
        apart: list[Factor] = [f for f in varying(members) if f in natural and f not in asked]
        if not (group_by or means_by):
            fits += _fit_each(members, x, y, [*apart, *asked], None)
            continue
        for fit in _fit_each(members, x, y, asked, means_by):
            own = grouped(members, *asked)[tuple(fit.settings.values())]
            parts = [] if fit.on_one_curve or not apart else _fit_each(own, x, y, [*apart, *asked])
            fits.append(replace(fit, parts=tuple(parts)))
    return fits


def _fit_each(
    runs: Sequence[RunResult],
    x: str,
    y: str,
    factors: Sequence[Factor],
    means_by: Factor | None = None,
) -> list[CurveFit]:
    fits = []
    for values, members in grouped(runs, *factors).items():
        sets = grouped(members, means_by).values() if means_by else ([run] for run in members)
        points = sorted((mean(some, x), mean(some, y)) for some in sets)
        (across, across_error), (up, up_error) = (_columns(members, key) for key in (x, y))
        curve = fit_quadratic(*zip(*points, strict=True))
        # Without three values of x that their error bars tell apart, a curve follows only noise.
        middle = (across - across.min() > across_error) & (across.max() - across > across_error)
        if curve is None or not middle.any() or np.ptp(across) <= 3 * np.median(across_error):
            continue
        miss = math.sqrt(np.mean((up - np.polyval((curve.a, curve.b, curve.c), across)) ** 2))
        explained = 1 - miss**2 / np.var(up) if np.ptp(up) > 1e-9 * abs(up).max() else math.nan
        scatter = miss / (float(abs(up).mean()) or 1.0)
        close = scatter <= _CLOSE or miss <= math.sqrt(np.mean(up_error**2)) or explained >= 0.98
        settings = dict(zip(factors, values, strict=True))
        fits.append(
            CurveFit(
                x=x,
                y=y,
                settings=settings,
                means_by=means_by,
                points=tuple(points),
                curve=curve,
                runs=len(members),
                r_squared_runs=float(explained),
                scatter=scatter,
                on_one_curve=bool(close),
            )
        )
    return fits


def _columns(runs: Sequence[RunResult], key: str) -> np.ndarray:
    """Return a row of the runs' values and a row of their uncertainties."""
    figures = [run.point.measured(key) for run in runs]
    return np.array([(figure.value, figure.uncertainty) for figure in figures]).T
