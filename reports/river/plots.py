"""A river result's plots."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.river.daily import DailyFlows
from ...analysis.river.duration import PERCENTILES
from ...analysis.river.history import EnergyHistory
from ...analysis.river.measured import MeasuredTurbine
from ...analysis.river.plant import Performance
from ...analysis.river.record import FlowRecord
from ...assessment.river.result import RiverResult
from ...core.formatting import flow_scale, rounded
from ...core.times import DAY
from ...core.words import MONTHS
from ..document import Plot
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, SKY

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

COLOURS = {
    "kaplan": BLUE,
    "propeller": SKY,
    "francis": ORANGE,
    "crossflow": GREEN,
    "pelton": RED,
    "turgo": PURPLE,
    "measured": INK,
}
_DASHES = ("-", "--", ":", "-.", (0, (6, 2)), (0, (3, 1, 1, 1, 1, 1)))
_EXCEEDANCE = "Time for which the flow is equalled or exceeded, %"
THOUSANDS = "{x:,.10g}"


def plot(name: str, result: RiverResult) -> Plot:
    """Return one of the plots that every result has."""
    draw, height, caption = _PLOTS[name]
    return Plot(name, caption, partial(draw, result), height)


def record_plots(result: RiverResult) -> list[Plot]:
    """Return the plots that need a dated record, and enough of it."""
    record, history = result.river.record, result.best.history
    if record is None or history is None:
        return []
    plots = []
    if np.isfinite(history.monthly_energy_kwh).any():
        caption = "The mean flow and energy of each month. Months with too little data are empty."
        plots.append(Plot("months", caption, partial(_months, result, record, history), 2.5))
    if len(history.years) > 1 and result.river.basis != "gaugings":
        caption = "The energy of each year, from the days that have data."
        plots.append(Plot("years", caption, partial(_years, result, history), 2.8))
    return plots


def flow_plots(result: RiverResult) -> list[Plot]:
    """Return the hydrograph and the comparison with a long gauge, where the flows have them."""
    plots = []
    if result.river.basis not in ("curve", "monthly"):
        caption = "The hydrograph: the river's mean flow on each day."
        plots.append(Plot("hydrograph", caption, partial(_hydrograph, result), 2.7))
    if result.river.long_term:
        caption = "The site against the long gauge, and the relation that extends its record."
        plots.append(Plot("long-term", caption, partial(_relation, result), 3.0))
    return plots


def label_log_axes(*axes: "Axis") -> None:
    """Label 1, 2 and 5 in each decade, where there is room."""
    from matplotlib.ticker import LogLocator, NullLocator

    for axis in axes:
        low, high = axis.get_view_interval()
        if 10 * low <= high < 5000 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
            axis.set_minor_locator(NullLocator())


def _hydrograph(result: RiverResult, figure: "Figure") -> None:
    axes, scale, river = figure.subplots(), result.flow_scale, result.river
    site = river.site

    def draw(days: DailyFlows, style: str, **look: Any) -> None:
        flows = np.full(days.day[-1] - days.day[0] + 1, np.nan)
        flows[days.day - days.day[0]] = scale.factor * days.flow_m3s
        dates = (days.day[0] + np.arange(flows.size)).astype("datetime64[D]")
        axes.plot(dates, flows, style, **look)

    if river.estimated_days and (record := river.record):
        estimated = DailyFlows(record.time // DAY, record.flow_m3s)
        draw(estimated, "-", color=SKY, lw=0.5 if river.long_term else 1.2, label="Estimated")
    measured = site.measured_days()
    dots = site.gaugings or measured.day.size < 10
    width = 0.6 if measured.day.size > 800 or river.long_term else 1.2
    draw(measured, "o" if dots else "-", color=BLUE, lw=width, label="Measured")
    needed = scale.factor * (result.rated.m3s + result.residual.m3s)
    axes.axhline(needed, color=INK, linestyle="--", lw=1, label="Enough for rated output")
    axes.set(ylabel=f"Flow, {scale.unit}", xmargin=0.01)
    if river.curve.max_m3s > 20 * river.curve.min_m3s > 0:
        axes.set(yscale="log")
        label_log_axes(axes.yaxis)
    else:
        axes.set(ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)


def _relation(result: RiverResult, figure: "Figure") -> None:
    assert result.river.long_term
    axes, fit, scale = figure.subplots(), result.river.long_term.extension, result.flow_scale
    wet, gauge = fit.gauge_m3s * fit.site_m3s > 0, fit.gauge.flow_m3s
    points = fit.gauge_m3s[wet], scale.factor * fit.site_m3s[wet]
    axes.plot(*points, "o", ms=3.5, color=BLUE, alpha=0.6, mew=0, label="Measured together")
    flowing = gauge[gauge > fit.relation.dry_below_m3s]
    ends = np.array([flowing.min(), flowing.max()])
    line = scale.factor * fit.relation.site_flow(ends)
    axes.plot(ends, line, color=RED, label="Relation, over the gauge's range")
    axes.set(xscale="log", yscale="log", xlabel="Long gauge, m³/s", ylabel=f"Site, {scale.unit}")
    label_log_axes(axes.xaxis, axes.yaxis)
    axes.legend(loc="upper left")


def _line(result: RiverResult, tried: Performance) -> dict[str, Any]:
    best = tried is result.best.performance
    return {
        "label": tried.turbine.name,
        "color": COLOURS[tried.turbine.kind],
        "linestyle": _DASHES[(tried.turbine.jets or 1) - 1],
        "linewidth": 2.6 if best else 1.1,
        "alpha": 1.0 if best or tried.suitability.suitable else 0.3,
        "zorder": 3 if best else 2,
    }


def _duration(result: RiverResult, figure: "Figure") -> None:
    axes, scale, percent = figure.subplots(), result.flow_scale, 100 * PERCENTILES
    river, available, rated, residual = (
        scale.factor * np.asarray(flows)
        for flows in (
            result.river.curve.percentiles(),
            result.available.percentiles(),
            result.rated.m3s,
            result.residual.m3s,
        )
    )
    axes.plot(percent, river, color=BLUE, label="River")
    axes.plot(percent, available, color=GREEN, label="Available")
    axes.fill_between(percent, np.minimum(available, rated), color=GREEN, alpha=0.15, lw=0)
    axes.axhline(float(rated), color=INK, linestyle="--", lw=1, label="Rated flow")
    if residual > 0:
        axes.axhline(float(residual), color=ORANGE, linestyle=":", label="Residual flow")
    least = min(float(flow) for flow in (*river, rated, residual) if flow > 0)
    axes.set(yscale="log", xlim=(0, 100), xlabel=_EXCEEDANCE, ylabel=f"Flow, {scale.unit}")
    axes.set_ylim(0.6 * least, 1.3 * max(river[0], rated))
    label_log_axes(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4)


def _efficiency(result: RiverResult, figure: "Figure") -> None:
    axes, plant = figure.subplots(), result.plant
    scale, flows = flow_scale(plant.rated_flow_m3s), np.linspace(0, plant.rated_flow_m3s, 401)
    for tried in (candidate.performance for candidate in result.candidates):
        efficiency = 100 * plant.efficiency(tried.turbine, flows)
        axes.plot(scale.factor * flows, efficiency, **_line(result, tried))
        if isinstance(tried.turbine, MeasuredTurbine):
            tested = scale.factor * plant.rated_flow_m3s * tried.turbine.load
            axes.plot(tested, 100 * tried.turbine.measured, "o", color=INK, mfc="white", zorder=4)
    axes.set(xlim=(0, 1.02 * scale.factor * flows[-1]), ylim=(0, 100))
    axes.set(xlabel=f"Flow through the turbine, {scale.unit}", ylabel="Efficiency, %")
    figure.legend(loc="outside right upper")


def _power(result: RiverResult, figure: "Figure") -> None:
    axes = figure.subplots()
    for tried in (candidate.performance for candidate in result.candidates):
        axes.plot(100 * PERCENTILES, tried.power_kw, **_line(result, tried))
    axes.set(xlim=(0, 100), ylim=(0, None), xlabel=_EXCEEDANCE, ylabel="Output, kW")
    axes.yaxis.set_major_formatter(THOUSANDS)
    figure.legend(loc="outside right upper")


def _sizes(result: RiverResult, figure: "Figure") -> None:
    axes, energy = figure.subplots(), result.energy_scale
    points = [
        (100 * tried.capacity_factor, energy.factor * tried.annual_energy_kwh)
        for tried in result.sizes
    ]
    axes.plot(*np.transpose(points), "o-", color=BLUE, label="Other sizes")
    design = [tried is result.best.performance for tried in result.sizes].index(True)
    axes.plot(*points[design], "o", color=RED, ms=8, label="This design")
    axes.margins(x=0.12, y=0.12)
    axes.set(xlabel="Capacity factor, %", ylabel=f"Energy, {energy.unit} a year", ylim=(0, None))
    # Label the design first, then each other point that is clear of those already labelled.
    places = axes.transLimits.transform(points)
    labelled: list[int] = []
    for index in (design, *range(len(points))):
        if all(np.any(np.abs(places[index] - places[at]) > (0.1, 0.07)) for at in labelled):
            labelled.append(index)
            text = f"{rounded(result.sizes[index].rated_kw)} kW"
            axes.annotate(text, points[index], (5, 5), textcoords="offset points", fontsize=7.5)
    axes.yaxis.set_major_formatter(THOUSANDS)
    axes.legend(loc="lower left")


def _months(
    result: RiverResult, record: FlowRecord, history: EnergyHistory, figure: "Figure"
) -> None:
    flow, energy = result.flow_scale, result.energy_scale
    panels = (
        (flow.factor * record.monthly_means(record.flow_m3s), f"River, {flow.unit}", BLUE),
        (energy.factor * history.monthly_energy_kwh, f"Energy, {energy.unit}", GREEN),
    )
    for axes, (values, label, colour) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.bar(range(12), values, color=colour)
        axes.set_xticks(range(12), [month[0] for month in MONTHS])
        axes.set(ylabel=label, xlim=(-0.7, 11.7))
        axes.grid(False, axis="x")
        axes.yaxis.set_major_formatter(THOUSANDS)


def _years(result: RiverResult, history: EnergyHistory, figure: "Figure") -> None:
    axes, energy = figure.subplots(), result.energy_scale
    groups = (
        ("Whole year", BLUE, [it for it in history.years if it.whole and it is not history.driest]),
        ("Driest", RED, [history.driest] if history.driest else []),
        ("Part year", PALE, [it for it in history.years if not it.whole]),
    )
    for label, colour, years in groups:
        if years:
            heights = [energy.factor * (year.energy_kwh or 0) for year in years]
            edge = GREY if colour == PALE else "none"
            axes.bar([it.year for it in years], heights, fc=colour, ec=edge, lw=0.4, label=label)
    mean = energy.factor * result.best.performance.annual_energy_kwh
    axes.axhline(mean, color=INK, lw=1, linestyle="--", label="Annual energy")
    axes.set(ylabel=f"Energy, {energy.unit}", xmargin=0.01)
    axes.locator_params("x", integer=True)
    axes.grid(False, axis="x")
    axes.yaxis.set_major_formatter(THOUSANDS)
    figure.legend(loc="outside upper center", ncols=4)


_PLOTS = {
    "flow-duration": (
        _duration,
        3.0,
        "Flow duration curves before and after the residual flow. The turbine takes the shaded "
        "part.",
    ),
    "efficiency": (
        _efficiency,
        2.9,
        "Each turbine's efficiency, up to the rated flow. Pale ones do not suit the site.",
    ),
    "power-duration": (
        _power,
        2.9,
        "Power duration curves. The area under each, times the availability, is its energy.",
    ),
    "rated-flow-sweep": (
        _sizes,
        2.9,
        "Energy against capacity factor as the rated flow changes. Points give the rated output.",
    ),
}
