"""The plots of a rig report."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.rig.curves import Factor, Setting, grouped, usable, varying
from ...analysis.rig.fits import CurveFit
from ...analysis.rig.hill import Hill
from ...analysis.rig.runs import RunResult
from ...assessment.rig.result import RigResult
from ..document import Plot
from ..style import COLOURS, GREY, INK
from .formatting import NAMES, heading, settings_text
from .tables import basis_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_MARKERS = "os^Dv<>"
_MOST_SERIES = 12
BARS = "Bars are 95 % intervals."
#: Each plot's caption, and the x and y of its panels.
_CURVES = {
    "efficiency": (
        "Efficiency of each run.",
        [("flow_m3s", "efficiency"), ("n_ed", "efficiency")],
    ),
    "head-flow": ("Net head against flow.", [("flow_m3s", "net_head_m")]),
    "coefficients": ("Coefficients against K_Q, {}.", [("k_q", "k_h"), ("k_q", "k_p")]),
}


def label_axis(axis: "Axis", key: str) -> None:
    """Name an axis, with a true subscript. Only these fixed names are ever read as mathematics."""
    name = re.sub(r"^(\w)_(\w+)$", r"$\1_\\mathrm{\2}$", heading(*NAMES[key]))
    name = {"n_ed": "Speed factor ", "q_ed": "Discharge factor "}.get(key, "") + name
    axis.set_label_text(name, parse_math=True)


def add_legend(figure: "Figure") -> None:
    """Gather every panel's labels above the figure."""
    legend = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        figure.legend(
            list(legend.values()),
            list(legend),
            loc="outside upper center",
            ncols=max(1, min(len(legend), 120 // (max(map(len, legend)) + 6))),
            columnspacing=1,
            handletextpad=0.3,
        )


def draw_runs(axes: "Axes", runs: Sequence[RunResult], x: str, y: str, **look: Any) -> None:
    across, up = ([run.point.measured(key) for run in runs] for key in (x, y))
    axes.errorbar(
        [figure.value * NAMES[x][2] for figure in across],
        [figure.value * NAMES[y][2] for figure in up],
        [figure.uncertainty * NAMES[y][2] for figure in up],
        [figure.uncertainty * NAMES[x][2] for figure in across],
        markersize=4,
        elinewidth=0.7,
        **look,
    )


def looks() -> Iterator[tuple[str, str]]:
    """Yield a colour and a marker for each series."""
    return zip(cycle(COLOURS), cycle(_MARKERS))


def curve_plots(result: RigResult) -> list[Plot]:
    """Return each of the performance plots that the runs have figures for."""
    plots = []
    for name, (caption, pairs) in _CURVES.items():
        if drawn := [pair for pair in pairs if usable(result.run_results, *pair)]:
            fits = [fit for pair in drawn for fit in _drawn_fits(result, *pair)]
            text = f"{caption.format(basis_text(result))} {BARS}"
            if fits:
                text += " Lines are fits."
            if means := next((fit.means_by for fit in fits if _shows_means(fit)), None):
                text += f" Crosses are the means for each {means}."
            plots.append(Plot(f"rig-{name}", text, partial(_panels, result, drawn), 2.9))
    return plots


def _drawn_fits(result: RigResult, x: str, y: str) -> list[CurveFit]:
    """No line is drawn through runs that do not lie on it."""
    fits = (part for fit in result.fits for part in fit.parts or [fit])
    return [fit for fit in fits if (fit.x, fit.y) == (x, y) and fit.on_one_curve]


def _shows_means(fit: CurveFit) -> bool:
    return fit.runs > len(fit.points)


def _panels(result: RigResult, pairs: Sequence[tuple[str, str]], figure: "Figure") -> None:
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        _scatter(axes, result, x, y)
    add_legend(figure)


def series_factors(result: RigResult) -> list[Factor]:
    """Choose what the colours tell apart: what the fits do, or else the first thing that varies."""
    runs = result.run_results
    changed = varying(runs)
    apart = {key for fit in result.fits for part in (fit, *fit.parts) for key in part.settings}
    chosen: list[Factor] = [factor for factor in changed if factor in apart]
    return chosen if chosen and len(grouped(runs, *chosen)) <= _MOST_SERIES else changed[:1]


def _scatter(axes: "Axes", result: RigResult, x: str, y: str) -> None:
    runs, factors = result.run_results, series_factors(result)
    label_axis(axes.xaxis, x)
    label_axis(axes.yaxis, y)
    styles = dict(zip(grouped(runs, *factors), looks(), strict=False))
    for key, members in grouped(usable(runs, x, y), *factors).items():
        label = settings_text(result, dict(zip(factors, key, strict=True))) or "runs"
        draw_runs(axes, members, x, y, color=styles[key][0], fmt=styles[key][1], label=label)
    for fit in _drawn_fits(result, x, y):
        own = factors and fit.settings.keys() >= {*factors}
        colour = styles[tuple(map(fit.settings.get, factors))][0] if own else INK
        across, up = np.array(fit.points).T
        line = np.linspace(across.min(), across.max(), 60)
        fitted = np.polyval((fit.curve.a, fit.curve.b, fit.curve.c), line)
        label = None if own else "fit"
        axes.plot(line * NAMES[x][2], fitted, color=colour, lw=1.0, label=label, zorder=1.8)
        if _shows_means(fit):
            axes.plot(across * NAMES[x][2], up, "x", color=colour, markersize=6, zorder=3)


def hill_plots(result: RigResult) -> list[Plot]:
    plots = []
    for number, hill in enumerate(result.hills, 1):
        stated: dict[Factor, Setting] = {"runner": hill.runner}
        if hill.penstock_diameter:
            stated["penstock"] = hill.penstock_diameter
        caption = (
            f"Hill chart of efficiency for {settings_text(result, stated)}. Dots are the data; "
            "the surface between them is interpolated."
        )
        plots.append(Plot(f"rig-hill-{number}", caption, partial(_hill, result, hill), 3.6))
    return plots


def _hill(result: RigResult, hill: Hill, figure: "Figure") -> None:
    from matplotlib.ticker import MaxNLocator

    axes = figure.subplots()
    speed, discharge, efficiency = hill.surface()
    percent = efficiency * 100
    levels = MaxNLocator(12).tick_values(percent.min(), percent.max() + 0.1)
    filled = axes.contourf(speed, discharge, percent, levels, alpha=0.9)
    axes.contour(speed, discharge, percent, levels, colors="white", linewidths=0.4)
    for nozzle, rows in hill.sweeps.items():
        axes.plot(rows[:, 0], rows[:, 1], "o", color=INK, markersize=2.5, markerfacecolor="white")
        label = settings_text(result, {"nozzle": nozzle})
        axes.annotate(
            label,
            (rows[-1, 0], rows[-1, 1]),
            (5, 0),
            textcoords="offset points",
            va="center",
            fontsize=7.5,
            color=GREY,
        )
    axes.use_sticky_edges = False
    axes.margins(0.03, 0.06)
    axes.set_xlim(right=speed.max() + 0.17 * np.ptp(speed))
    label_axis(axes.xaxis, "n_ed")
    label_axis(axes.yaxis, "q_ed")
    figure.colorbar(filled, label="Efficiency (%)", aspect=30)
