"""The plots of a rig report."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.rig.curves import (
    FACTORS,
    Factor,
    Setting,
    grouped,
    matrix_factors,
    mean,
    speed_curves,
    usable,
    varying,
)
from ...analysis.rig.fits import CurveFit
from ...analysis.rig.hill import Hill
from ...analysis.rig.runs import RunResult
from ...assessment.rig.result import RigResult
from ..document import Plot, Table
from ..style import COLOURS, GREY, INK
from .fit_table import MOST_CURVES, changes, fit_tables, mean_fits, run_fits
from .formatting import MANY_RUNS, NAMES, basis_text, heading, settings_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_MARKERS = "os^Dv<>"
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
    from matplotlib.ticker import ScalarFormatter

    name = re.sub(r"^(\w)_(\w+)$", r"$\1_\\mathrm{\2}$", heading(*NAMES[key]))
    name = {"n_ed": "Speed factor ", "q_ed": "Discharge factor "}.get(key, "") + name
    axis.set_label_text(name, parse_math=True)
    if key.startswith("k_") and isinstance(
        formatter := axis.get_major_formatter(), ScalarFormatter
    ):
        formatter.set_powerlimits((-3, 4))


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


def curve_plots(result: RigResult) -> list[Plot | Table]:
    """Plot the runs wherever both figures changed, and list the fits that are drawn."""
    blocks, runs = [], result.run_results
    for name, (caption, pairs) in _CURVES.items():
        drawn = [
            pair for pair in pairs if usable(runs, *pair) and all(changes(runs, k) for k in pair)
        ]
        if name == "efficiency" and len(speed_curves(runs)) == 1:
            # Against n_ED, one curve only repeats its plot against speed.
            drawn = [pair for pair in drawn if pair[0] != "n_ed"]
        if not drawn or (name == "efficiency" and matrix_factors(runs, "efficiency")):
            continue
        fits = [fit for pair in drawn for fit in run_fits(result, *pair)]
        averaged = name == "coefficients" and _averaged(result, fits)
        text = f"{caption.format(basis_text(result))} "
        text += "Each point is a nozzle's mean over the penstocks." if averaged else BARS
        if fits:
            text += " Lines are fits, where the runs lie on one."
        draw = partial(_panels, result, drawn, _averaged_points if averaged else _scatter)
        blocks += [Plot(f"rig-{name}", text, draw, 2.9), *fit_tables(result, fits)]
    return blocks


def _averaged(result: RigResult, fits: Sequence[CurveFit]) -> bool:
    """Say whether the runs of a full matrix are too many to plot one by one."""
    runs = result.run_results
    many = len(runs) > MANY_RUNS and len(varying(runs)) == len(FACTORS)
    return many and not fits and bool(mean_fits(result))


def _panels(
    result: RigResult,
    pairs: Sequence[tuple[str, str]],
    draw: Callable[["Axes", RigResult, str, str], None],
    figure: "Figure",
) -> None:
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        label_axis(axes.xaxis, x)
        label_axis(axes.yaxis, y)
        draw(axes, result, x, y)
    add_legend(figure)


def _series_factors(result: RigResult, x: str, y: str) -> list[Factor]:
    """Choose what the colours tell apart: what the fits do, or else the first thing that varies."""
    runs = result.run_results
    changed = varying(runs)
    if y == "net_head_m" and "penstock" in changed:
        return ["penstock"]
    pairs = _CURVES["coefficients"][1] if y != "net_head_m" else [(x, y)]
    apart = {key for pair in pairs for fit in run_fits(result, *pair) for key in fit.settings}
    fitted: list[Factor] = [factor for factor in changed if factor in apart]
    for chosen in (fitted, changed):
        if chosen and len(grouped(runs, *chosen)) <= MOST_CURVES:
            return chosen
    return changed[:1]


def _scatter(axes: "Axes", result: RigResult, x: str, y: str) -> None:
    runs, factors = result.run_results, _series_factors(result, x, y)
    styles = dict(zip(grouped(runs, *factors), looks(), strict=False))
    for key, members in grouped(usable(runs, x, y), *factors).items():
        label = settings_text(result, dict(zip(factors, key, strict=True))) or None
        draw_runs(axes, members, x, y, color=styles[key][0], fmt=styles[key][1], label=label)
    for fit in run_fits(result, x, y):
        own = factors and fit.settings.keys() >= {*factors}
        draw_fit(axes, fit, styles[tuple(map(fit.settings.get, factors))][0] if own else INK)
    for fit in mean_fits(result):
        if (fit.x, fit.y) == (x, y) and fit.on_one_curve:
            draw_fit(axes, fit, INK)


def _averaged_points(axes: "Axes", result: RigResult, x: str, y: str) -> None:
    runners = grouped(usable(result.run_results, x, y), "runner")
    for ((runner,), runs), (colour, marker) in zip(runners.items(), looks(), strict=False):
        points = sorted((mean(some, x), mean(some, y)) for some in grouped(runs, "nozzle").values())
        label = settings_text(result, {"runner": runner})
        axes.plot(*zip(*points, strict=True), f"{marker}-", c=colour, lw=0.8, label=label)


def draw_fit(axes: "Axes", fit: CurveFit, colour: str) -> None:
    line = np.linspace(fit.points[0][0], fit.points[-1][0], 60)
    fitted = np.polyval((fit.curve.a, fit.curve.b, fit.curve.c), line)
    axes.plot(line * NAMES[fit.x][2], fitted, color=colour, lw=1.0, zorder=1.8)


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
