"""Plots of the wind itself. Each draws on an empty figure."""

from itertools import pairwise
from typing import TYPE_CHECKING, cast

import numpy as np

from ...analysis.wind.fitting import histogram
from ...analysis.wind.resource import month_by_hour
from ...analysis.wind.rose import Rose
from ...analysis.wind.screening import RULES
from ...assessment.wind.mast import HeightWind, Mast
from ...assessment.wind.result import WindResult
from ...core.arrays import Floats
from ...core.times import DAY
from ...core.words import MONTHS
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, SKY, YELLOW

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.projections.polar import PolarAxes

SPEED = "Wind speed (m/s)"
_RULE_COLOURS = dict(zip(RULES, (INK, PURPLE, YELLOW, GREEN, RED, ORANGE, PALE, SKY), strict=True))


def _with_breaks(mast: Mast, values: Floats) -> tuple[np.ndarray, Floats]:
    """Put NaN in each gap, so that no line is drawn across it."""
    time = mast.calendar.local
    gaps = np.flatnonzero(np.diff(time) > 1.5 * mast.dataset.interval) + 1
    return np.insert(time, gaps, time[gaps]).astype("M8[ms]"), np.insert(values, gaps, np.nan)


def _daily_means(axes: "Axes", mast: Mast) -> None:
    speed, day = mast.top.measured.mean, mast.calendar.local // DAY
    used, first = np.isfinite(speed), day.min()
    count = np.bincount(day[used] - first)
    mean = np.bincount(day[used] - first, speed[used]) / np.where(count, count, np.nan)
    noon = (first + np.arange(len(count))) * DAY + DAY // 2
    axes.plot(noon.astype("M8[ms]"), mean, color=BLUE, lw=0.9, label="Daily mean")


def flagged_sensors(mast: Mast) -> int:
    return sum(bool(sensor.flags.any()) for sensor in mast.sensors)


def time_series(mast: Mast, figure: "Figure") -> None:
    flagged, time = (
        [checked for checked in mast.sensors if checked.flags.any()],
        mast.calendar.local.astype("M8[ms]"),
    )
    ratios = [2.2, 0.1 + 0.17 * len(flagged)][: 1 + bool(flagged)]
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    long = mast.dataset.interval < DAY and mast.dataset.time[-1] - mast.dataset.time[0] > 30 * DAY
    look = {"color": "#b5d7ec", "lw": 0.4} if long else {"color": BLUE, "lw": 0.9}
    marker = "o" if len(time) < 50 else ""
    panels[0].plot(
        *_with_breaks(mast, mast.top.measured.mean),
        marker=marker,
        label="Records",
        rasterized=len(time) > 5000,
        **look,
    )
    if long and np.isfinite(mast.top.measured.mean).any():
        _daily_means(panels[0], mast)
    panels[0].set(ylabel=SPEED, ylim=(0, None))
    if len(time) == 1:
        panels[0].set_xlim(time[0] - mast.dataset.interval, time[0] + mast.dataset.interval)
    else:
        panels[0].margins(x=0.01)
    # Shadow is drawn first and faintly: it is common, and would hide the faults.
    for rule in reversed(RULES):
        rows, records = np.nonzero(
            np.reshape([checked.flagged(rule) for checked in flagged], (-1, len(time)))
        )
        if len(rows):
            panels[1].plot(
                time[records],
                rows,
                "|",
                ms=7,
                mew=1.2,
                color=_RULE_COLOURS[rule],
                label=rule.title(),
                rasterized=True,
            )
    if flagged:
        names = [checked.channel.name for checked in flagged]
        labels = [
            f"{name[:24]}\nor {other[:24]}" if (other := mast.disputed.get(name)) else name[:24]
            for name in names
        ]
        panels[1].set_yticks(range(len(flagged)), labels, size=7)
        panels[1].set_ylim(len(flagged) - 0.4, -0.6)
        panels[1].grid(axis="y", visible=False)
    legend = figure.legend(loc="outside upper center", ncols=7, columnspacing=1.2, handlelength=1.2)
    for line in legend.get_lines():
        line.set(linewidth=2, markeredgewidth=4)


def distribution(result: WindResult, figure: "Figure") -> None:
    axes, resource = figure.subplots(), result.primary
    fitted = [fit for fit in resource.fits if fit.weibull]
    top = min(resource.max_ms + 1, 75) if result.mast else 4 * resource.mean_ms
    if mast := result.mast:
        width = 1.0 if top > 8 else 0.5
        bins = histogram(mast.top.measured.mean, width)
        axes.bar(
            bins.centres_ms, bins.share / width, width, color=PALE, ec="white", label="Measured"
        )
    speed = np.linspace(0.1, top, 200)
    names = list(dict.fromkeys([result.method, fitted[0].method, "wasp", "rayleigh"]))
    looks = zip(names, (BLUE, ORANGE, GREEN, GREY), ("-", "--", "-.", ":"), strict=False)
    for name, colour, style in looks:
        if weibull := resource.fit(name).weibull:
            label = f"{name}: k = {weibull.k:.2f}, c = {weibull.c:.2f} m/s"
            axes.plot(speed, weibull.pdf(speed), style, color=colour, label=label)
    axes.set(xlabel=SPEED, ylabel="Share of time per m/s", xlim=(0, top), ylim=(0, None))
    percent(axes)
    axes.legend()


def percent(axes: "Axes") -> None:
    axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.4g} %")


def month_axis(axes: "Axes", label: str) -> None:
    axes.set_xticks(range(1, 13), [name[0] for name in MONTHS])
    axes.set(ylabel=label, xlim=(0.4, 12.6))
    axes.grid(axis="x", visible=False)


def _compass_axes(figure: "Figure", place: int, title: str) -> "PolarAxes":
    axes = cast("PolarAxes", figure.add_subplot(1, 2, place, projection="polar"))
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set_title(title)
    axes.spines["polar"].set_color(PALE)
    axes.tick_params("x", pad=0)
    axes.tick_params("y", labelsize=7, labelcolor=GREY)
    axes.set_axisbelow(True)
    percent(axes)
    return axes


def roses(rose: Rose, figure: "Figure") -> None:
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    time, energy = (
        _compass_axes(figure, 1, "Share of time"),
        _compass_axes(figure, 2, "Share of energy"),
    )
    angle, width = np.radians(rose.centres_deg), 1.8 * np.pi / len(rose.count)
    edges = [f"{edge:g}" for edge in rose.speed_edges_ms]
    labels = [f"{low}–{high}" for low, high in pairwise(edges)] + [f"{edges[-1]}+ m/s"]
    colours = colormaps["YlGnBu"](np.linspace(0.18, 1, len(edges)))
    for band, (label, colour) in enumerate(zip(labels, colours, strict=True)):
        below = rose.table[:, :band].sum(axis=1)
        time.bar(angle, rose.table[:, band], width, below, color=colour, label=label)
    energy.bar(angle, rose.energy, width, color=ORANGE)
    for axes, shares in ((time, rose.frequency), (energy, rose.energy)):
        top = 1.05 * shares.max() or 1
        rings = [ring for ring in MaxNLocator(4).tick_values(0, top) if 0 < ring < top]
        axes.set(yticks=rings, ylim=(0, top))
        quiet = (shares + np.roll(shares, -1)).argmin()
        axes.set_rlabel_position(rose.centres_deg[quiet] + 180 / len(shares))
    figure.legend(loc="outside lower center", ncols=len(edges), columnspacing=1.2, handlelength=1.2)


def monthly_means(result: WindResult, figure: "Figure") -> None:
    speed, power = figure.subplots(1, 2)
    months = result.primary.by_month
    place = [month.number for month in months]
    speed.bar(place, [month.mean_ms for month in months], color=BLUE)
    power.bar(place, [month.power_density_wm2 for month in months], color=ORANGE)
    month_axis(speed, "Mean speed (m/s)")
    month_axis(power, "Power density (W/m²)")


def month_and_hour(result: WindResult, mast: Mast, figure: "Figure") -> None:
    grid, day = figure.subplots(2, sharex=True, height_ratios=(2.6, 1))
    means = month_by_hour(mast.top.measured.mean, mast.calendar)
    cells = grid.pcolormesh(np.arange(25), np.arange(13), means, cmap="YlGnBu", rasterized=True)
    grid.set_yticks(np.arange(12) + 0.5, MONTHS)
    grid.invert_yaxis()
    grid.grid(visible=False)
    figure.colorbar(cells, ax=grid, label="Mean speed (m/s)", pad=0.02).outline.set_visible(False)
    hours = result.primary.by_hour
    day.plot([hour.hour + 0.5 for hour in hours], [hour.mean_ms for hour in hours], "o-", ms=3)
    day.set(
        xlabel=f"Hour of the day ({mast.dataset.timezone})", ylabel="m/s", xticks=range(0, 25, 3)
    )


def shear(result: WindResult, mast: Mast, figure: "Figure") -> None:
    assert mast.shear
    axes, heights, means = figure.subplots(), mast.shear.heights_m, mast.shear.means_ms
    hubs = sorted({estimate.hub.height_m for estimate in result.yields if estimate.hub.height_m})
    height = np.linspace(0.02, 1.15, 100) * max(*heights, *hubs)
    middle, speed = np.exp(np.log(heights).mean()), np.exp(np.log(means).mean())
    curve = speed * (height / middle) ** mast.shear.alpha
    axes.plot(curve, height, color=BLUE, label=f"Power law, α = {mast.shear.alpha:.3f}")
    axes.plot(means, heights, "o", color=ORANGE, ms=6, label="Measured")
    for index, hub in enumerate(hubs):
        axes.axhline(hub, color=GREY, ls=":", lw=0.9, label="" if index else "Hub heights")
    axes.set(xlabel="Mean speed (m/s)", ylabel="Height (m)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)


def turbulence(wind: HeightWind, figure: "Figure") -> None:
    axes, speeds = figure.subplots(), wind.measured
    assert speeds.std is not None
    rows = np.flatnonzero(speeds.mean >= 0.5)
    rows = rows[:: len(rows) // 8000 + 1]
    size, alpha = (2.0, 0.4) if len(rows) > 1000 else (4.0, 1.0)
    axes.plot(
        speeds.mean[rows],
        speeds.std[rows] / speeds.mean[rows],
        ".",
        color=SKY,
        mew=0,
        rasterized=True,
        ms=size,
        alpha=alpha,
    )
    bins = [group for group in wind.turbulence if group.count >= 5]
    speed = [group.centre for group in bins]
    axes.plot(speed, [group.p90 for group in bins], "s--", color=RED, ms=3, label="90th percentile")
    axes.plot(speed, [group.mean for group in bins], "o-", color=INK, ms=3, label="Mean")
    axes.set(xlabel=SPEED, ylabel="Turbulence intensity, σ/V", xlim=(0, None), ylim=(0, 0.6))
    percent(axes)
    axes.legend()


def shear_by_sector_and_hour(mast: Mast, figure: "Figure") -> None:
    panels = [
        (fits, label, ticks)
        for fits, label, ticks in (
            (mast.shear_by_direction, "Wind from (degrees)", range(0, 361, 90)),
            (mast.shear_by_hour, f"Hour of the day ({mast.dataset.timezone})", range(0, 25, 6)),
        )
        if fits
    ]
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    alphas = [fit.alpha for fits, _, _ in panels for fit in fits.values()]
    for axes, (fits, label, ticks) in zip(row, panels, strict=True):
        axes.plot(list(fits), [fit.alpha for fit in fits.values()], "o-", ms=3)
        axes.set(xlabel=label, xticks=ticks)
    row[0].set(ylabel="Shear, α", ylim=(min(0, *alphas) - 0.01, max(alphas) + 0.05))
