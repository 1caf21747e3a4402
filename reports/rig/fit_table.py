"""Which fits a report shows, and their equations."""

from collections.abc import Sequence

import numpy as np

from ...analysis.rig.curves import usable
from ...analysis.rig.fits import CurveFit
from ...analysis.rig.runs import RunResult
from ...assessment.rig.result import RigResult
from ...core.formatting import number
from ..document import Table
from .formatting import NAMES, basis_text, settings_text

_SYMBOLS = {"flow_m3s": "Q", "net_head_m": "H"}
#: More curves than this cannot be told apart in one plot.
MOST_CURVES = 12
#: A figure that changes by less than this share was being held constant.
_CONSTANT = 0.05
#: A term below this share of the fitted value is lost in the five digits of the others.
_NEGLIGIBLE = 1e-5


def changes(runs: Sequence[RunResult], key: str) -> bool:
    values = [run.value(key) for run in usable(runs, key)]
    return bool(values) and max(values) - min(values) > _CONSTANT * max(values)


def _tells(fit: CurveFit) -> bool:
    """A parabola passes through any three points, and a constant needs no equation."""
    up = np.array(fit.points)[:, 1]
    return len(up) > 3 and np.ptp(up) > _CONSTANT * abs(up).max()


def mean_fits(result: RigResult) -> list[CurveFit]:
    """Return the fits to means, which are the paper's characteristics."""
    return [fit for fit in result.fits if fit.runs > len(fit.points) and _tells(fit)]


def run_fits(result: RigResult, x: str, y: str) -> list[CurveFit]:
    """Return the fits to single runs that lie on their curves. Many small parts are left out."""
    fits = [fit for fit in result.fits if (fit.x, fit.y) == (x, y)]
    parts = [part for fit in fits for part in fit.parts]
    fits += parts if len(parts) <= MOST_CURVES else []
    return [fit for fit in fits if fit.runs == len(fit.points) and fit.on_one_curve and _tells(fit)]


def equation(fit: CurveFit) -> str:
    x, y = (_SYMBOLS.get(key) or NAMES[key][0] for key in (fit.x, fit.y))
    widest, highest = abs(np.array(fit.points)).max(axis=0)
    terms = [
        f"{value / NAMES[fit.x][2] ** power:.5g} {name}".strip()
        for value, power, name in (
            (fit.curve.a, 2, f"{x}²"),
            (fit.curve.b, 1, x),
            (fit.curve.c, 0, ""),
        )
        if abs(value) * widest**power > _NEGLIGIBLE * highest
    ]
    return f"{y} = {' + '.join(terms)}".replace("+ -", "− ")


def fit_tables(result: RigResult, fits: Sequence[CurveFit]) -> list[Table]:
    """List fits, each with the R² of the points that it was fitted to."""

    def through(fit: CurveFit) -> str:
        means = f"the means by {fit.means_by}" if fit.runs > len(fit.points) else ""
        return ", ".join(filter(None, (settings_text(result, fit.settings), means))) or "all runs"

    rows = [
        [
            through(fit),
            equation(fit),
            str(len(fit.points)),
            number(fit.curve.r_squared, ".3f"),
            f"{fit.scatter * 100:.1f} %",
        ]
        for fit in fits
    ]
    note = "A fit holds only over the range of its points."
    if any(fit.x == "flow_m3s" for fit in fits):
        note = f"H is in m and Q in L/s. {note}"
    if not all(fit.on_one_curve for fit in fits):
        note += " R² is that of the means. Single runs scatter widely, so these do not predict one."
    headings = ["Through", "Fit", "Points", "R²", "Runs' scatter"]
    title = "Fits" if all(fit.x == "flow_m3s" for fit in fits) else f"Fits, {basis_text(result)}"
    return [Table(title, headings, rows, note)] if rows else []
