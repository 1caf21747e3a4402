"""Plots of the turbines' yields. Each draws on an empty figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.months import MONTH_HOURS
from ...analysis.wind.energy import WORTHWHILE
from ...assessment.wind.result import TurbineYield
from ..style import BLUE, GREY, ORANGE, PALE
from .resource_plots import month_axis, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def power_curve(estimate: TurbineYield, figure: "Figure") -> None:
    shares, climate = figure.subplots(), estimate.hub.climate
    edges = np.arange(0.0, 28)
    shares.bar(
        edges[:-1],
        climate.shares(edges),
        1,
        align="edge",
        color=PALE,
        ec="white",
        label="Share of time",
    )
    given = climate.shares(edges, climate.power(estimate.turbine).clip(0))
    shares.stairs(given / (given.sum() or 1), edges, color=ORANGE, lw=1.5, label="Share of energy")
    shares.set(xlabel="Wind speed at the hub (m/s)", ylabel="Share per m/s", xlim=(0, edges[-1]))
    percent(shares)
    speed, power = np.linspace(0, edges[-1], 541), shares.twinx()
    density, k = climate.mean(climate.density), climate.mean(climate.k)
    curve = estimate.turbine.power(speed, density, k)
    power.plot(speed, curve, color=BLUE, label="Power curve in the site's air")
    power.set(ylabel="Power (kW)", ylim=(0, 1.08 * curve.max() or 1))
    power.grid(visible=False)
    power.spines["right"].set_visible(True)
    figure.legend(loc="outside upper center", ncols=3)


def monthly_energy(estimates: Sequence[TurbineYield], figure: "Figure") -> None:
    """Draw the first turbine's energy, and every turbine's capacity factor, whatever its size."""
    (energy, factor), months = figure.subplots(1, 2), np.arange(1, 13)
    energy.bar(months, estimates[0].energy.monthly_kwh, color=BLUE)
    energy.yaxis.set_major_formatter("{x:,.12g}")
    month_axis(energy, "Energy (kWh)")
    for estimate in estimates:
        shares = estimate.energy.monthly_kwh / MONTH_HOURS / estimate.turbine.rated_kw
        # matplotlib hides a label that starts with an underscore.
        factor.plot(
            months,
            shares,
            "o-",
            ms=3,
            label=f" {estimate.turbine.name[:28]}{'*' if estimate.turbine.assumed_curve else ''}",
        )
    factor.axhline(WORTHWHILE, color=GREY, ls=":", lw=1, label="25 % rule")
    factor.set_ylim(min(0, factor.get_ylim()[0]), 1.05 * factor.get_ylim()[1])
    month_axis(factor, "Capacity factor")
    percent(factor)
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1.2, handlelength=1.5)
