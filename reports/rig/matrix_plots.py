"""Plots of a test matrix, whose points are means over the settings that they do not show."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.rig.curves import (
    Factor,
    grouped,
    matrix_factors,
    mean,
    size_of,
    usable,
)
from ...analysis.rig.fits import CurveFit
from ...assessment.rig.result import RigResult
from ...core.words import listed
from ..document import Plot
from ..style import GREY
from .fit_table import mean_fits
from .formatting import NAMES, basis_text, heading, setting_name, settings_text
from .plots import add_legend, draw_fit, label_axis, looks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def matrix_plots(result: RigResult) -> list[Plot]:
    """Return speed and efficiency against the nozzle and the penstock, for each runner."""
    plots = []
    for key, name in (("speed_rpm", "rig-speed-1"), ("efficiency", "rig-efficiency")):
        if factors := matrix_factors(result.run_results, key):
            caption = f"{NAMES[key][0]} against {listed(factors)}."
            if len(factors) > 1:
                caption += " Each point is a mean over the setting that its panel does not show."
            draw = partial(_against_settings, result, key, factors)
            plots.append(Plot(name, caption, draw, 2.6))
    return plots


def _against_settings(
    result: RigResult, key: str, factors: Sequence[Factor], figure: "Figure"
) -> None:
    runners = grouped(usable(result.run_results, key), "runner")
    panels = figure.subplots(1, len(factors), squeeze=False, sharey=True)[0]
    for axes, factor in zip(panels, factors, strict=True):
        name = setting_name(result, factor)
        for ((runner,), runs), (colour, marker) in zip(runners.items(), looks(), strict=False):
            points = sorted(
                (size * name[2], mean(some, key) * NAMES[key][2])
                for (value,), some in grouped(runs, factor).items()
                if (size := size_of(value)) is not None
            )
            label = settings_text(result, {"runner": runner}) if len(runners) > 1 else None
            axes.plot(*zip(*points, strict=True), f"{marker}-", c=colour, lw=1, label=label)
        axes.set_xlabel(heading(*name))
    label_axis(panels[0].yaxis, key)
    add_legend(figure)


def mean_plots(result: RigResult) -> list[Plot]:
    """Return the fits to means, as the paper's Figures 6 to 8 show them."""
    if not (fits := mean_fits(result)):
        return []
    caption = (
        f"Characteristics of the means for each {fits[0].means_by}, {basis_text(result)}. "
        "Lines are the fits below."
    )
    return [Plot("rig-means", caption, partial(_means, result, fits), 2.6)]


def _means(result: RigResult, fits: Sequence[CurveFit], figure: "Figure") -> None:
    pairs = list(dict.fromkeys((fit.x, fit.y) for fit in fits))
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        own = [fit for fit in fits if (fit.x, fit.y) == (x, y)]
        for fit, (colour, marker) in zip(own, looks(), strict=False):
            across, up = np.array(fit.points).T
            label = settings_text(result, fit.settings) or None
            axes.plot(across * NAMES[x][2], up, marker, color=colour, label=label)
            draw_fit(axes, fit, colour)
        label_axis(axes.xaxis, x)
        label_axis(axes.yaxis, y)
        axes.margins(0.12)
        axes.locator_params(nbins=4)
        if len(own) > 1 or not (factor := own[0].means_by):
            continue
        for (value,), some in grouped(usable(result.run_results, x, y), factor).items():
            name = settings_text(result, {factor: value}).partition(" ")[2]
            place = mean(some, x) * NAMES[x][2], mean(some, y)
            look = {"textcoords": "offset points", "fontsize": 7, "color": GREY, "ha": "center"}
            axes.annotate(name, place, (0, 5), **look)
    add_legend(figure)
