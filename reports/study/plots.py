"""A study's plots."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.months import MONTH_HOURS
from ...assessment.study.result import StudyResult
from ...assessment.study.to_json import day_of_year, span
from ...assessment.study.yields import PAPER
from ...core.words import MONTHS
from ..document import Plot
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from .tables import currency

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"wind": GREEN, "hydro": BLUE, "solar": ORANGE}


def hourly_plots(result: StudyResult) -> list[Plot]:
    """Show the leading mix. A typical week is the middle one by energy shed, then by supply."""
    mix = result.leading
    supply = sum(mix.output_kw.values(), np.zeros_like(mix.shed_kw))
    shed, made = (hours[: 52 * 168].reshape(52, -1).sum(axis=1) for hours in (mix.shed_kw, supply))
    typical = 7 * int(np.lexsort((-made, shed.round(6)))[26])
    height = 3.6 if mix.battery_kwh else 2.6
    plots = [
        Plot(f"{name}-week", f"{caption}, hour by hour.", partial(_draw_week, result, day), height)
        for name, caption, day in (
            ("typical", "A typical week", typical),
            ("worst", "The worst week", mix.worst_week[0]),
        )[: 2 if mix.hours_without_power else 1]
    ]
    if mix.battery_kwh:
        caption = "The battery's charge through the year, from each day's lowest to its highest."
        plots.append(Plot("battery-charge", caption, partial(_draw_charge, result), 2.2))
    return plots


def cost_plot(result: StudyResult) -> Plot:
    caption = (
        "The levelised cost of each plant if all its energy is sold. Hatched bars rest on "
        "published ranges, not on this site."
    )
    return Plot("levelised-cost", caption, partial(_draw_costs, result), 1.9)


def month_plot(result: StudyResult) -> Plot:
    caption = "Each month's energy against its demand. The seasons of hatched bars are not known."
    return Plot("monthly-balance", caption, partial(_draw_months, result))


def _draw_week(result: StudyResult, first_day: int, figure: "Figure") -> None:
    mix, week = result.leading, slice(24 * first_day, 24 * (first_day + 7))
    ratios = (2.6, 1) if mix.battery_kwh else (1,)
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    axes, edges, below = panels[0], np.arange(169) / 24, np.zeros(168)
    demand = result.demand.values[week]

    def stack(top: np.ndarray, base: np.ndarray, label: str, colour: str) -> None:
        if (top - base).max() > 1e-9:
            axes.stairs(top, edges, baseline=base, fill=True, fc=(colour, 0.75), lw=0, label=label)

    for name in sorted(mix.output_kw, key=["hydro", "wind", "solar"].index):
        stack(below + mix.output_kw[name][week], below, name.capitalize(), _COLOURS[name])
        below = below + mix.output_kw[name][week]
    met = demand - mix.shed_kw[week]
    stack(np.maximum(met, below), below, "From the battery", PURPLE)
    stack(demand, met, "Not served", GREY)
    axes.stairs(demand, edges, baseline=None, color=INK, lw=1.2, label="Demand")
    axes.set(ylabel="Power, kW", xlim=(0, 7), ylim=(0, None))
    if mix.battery_kwh:
        panels[1].plot(edges[1:], 100 * mix.charge_kwh[week] / mix.battery_kwh, color=PURPLE)
        panels[1].set(ylabel="Charge, %", ylim=(0, 105))
    days = (day_of_year(first_day + day) for day in range(7))
    panels[-1].set_xticks(
        range(7), [f"{day.day} {MONTHS[day.month - 1]}" for day in days], ha="left"
    )
    figure.legend(loc="outside upper center", ncols=6, columnspacing=1.2)


def _draw_charge(result: StudyResult, figure: "Figure") -> None:
    axes, mix = figure.subplots(), result.leading
    days = (100 * mix.charge_kwh / mix.battery_kwh).reshape(-1, 24)
    low, high = days.min(axis=1), days.max(axis=1)
    axes.fill_between(range(len(days)), low, high, fc=(PURPLE, 0.5), ec=PURPLE, lw=0.6, step="post")
    axes.set_xticks((MONTH_HOURS.cumsum() - MONTH_HOURS) / 24, MONTHS, ha="left")
    axes.set(ylabel="Charge, %", xlim=(0, len(days)), ylim=(0, 105))


def _draw_costs(result: StudyResult, figure: "Figure") -> None:
    axes, tariff = figure.subplots(), result.study.economics.tariff
    for plant in reversed(result.design_plants):
        if (ends := span(plant.appraisals, "lcoe")) is None:
            continue
        label, colour = plant.name.capitalize(), _COLOURS[plant.name]
        hatch = "///" if PAPER in (plant.one.origin, plant.cost_origin) else None
        axes.barh(label, ends[1] - ends[0], 0.5, ends[0], fc=colour, ec="white", lw=0, hatch=hatch)
        axes.plot(ends, [label, label], "|", color=colour, ms=16, mew=3)
    axes.axvline(tariff, color=INK, linestyle="--", lw=1, label="Tariff")
    axes.use_sticky_edges = False
    axes.margins(y=0.15)
    axes.set(
        xlim=(0, 1.05 * max(axes.get_xlim()[1], tariff)),
        xlabel=f"Levelised cost, {currency(result)} per kWh",
    )
    axes.grid(False, axis="y")
    figure.legend(loc="outside right upper")


def _draw_months(result: StudyResult, figure: "Figure") -> None:
    axes, stacked = figure.subplots(), np.zeros(12)
    for plant in result.design_plants:
        energy = np.nan_to_num(plant.supply.monthly_energy_kwh)
        label, colour = plant.name.capitalize(), _COLOURS[plant.name]
        hatch = None if plant.seasons_known else "//"
        axes.bar(MONTHS, energy, bottom=stacked, label=label, fc=colour, ec="white", hatch=hatch)
        stacked = stacked + energy
    demand = result.design_balances[0].demand_kwh
    axes.stairs(demand, np.arange(13) - 0.5, baseline=None, color=INK, lw=1.8, label="Demand")
    axes.set(ylabel="Energy, kWh", xlim=(-0.6, 11.6))
    axes.set_ylim(0, 1.08 * max(stacked.max(), demand.max()))
    axes.grid(False, axis="x")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    figure.legend(loc="outside upper center", ncols=4)
