"""Torque, power and efficiency against speed."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

from ...analysis.rig.curves import (
    FACTORS,
    Factor,
    grouped,
    matrix_factors,
    settings_of,
    speed_curves,
    usable,
    varying,
)
from ...analysis.rig.hill import sweep
from ...analysis.rig.runs import RunResult
from ...assessment.rig.result import RigResult
from ..document import Plot
from ..style import COLOURS, GREY, INK
from .formatting import NAMES, heading, run_settings, settings_text
from .plots import BARS, add_legend, draw_runs, label_axis, looks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHAFT = ("torque_nm", "shaft_power_w", "efficiency")
_WIRE = ("electrical_power_w", "water_to_wire_efficiency")
#: Up to this many curves share one plot, whatever their runners and penstocks.
_MOST_TOGETHER = 4
#: Each series' name, its runs, and whether a line joins them.
_Series = tuple[str, Sequence[RunResult], bool]


def speed_plots(result: RigResult) -> list[Plot]:
    """Return one plot of all the runs, or one for each runner and penstock of many sweeps."""
    runs = [run for run in result.run_results if run.setup.source != "assumed"]
    keys = [key for key in _SHAFT if usable(runs, key)]
    keys = keys or [key for key in _WIRE if usable(result.run_results, key)]
    if not keys:
        return []
    runs = usable(runs or result.run_results, "speed_rpm", keys[0])
    shown = f"{', '.join(NAMES[key][0].lower() for key in keys)} against speed"
    shown = " and ".join(shown.capitalize().rsplit(", ", 1))
    if matrix_factors(result.run_results, "speed_rpm"):
        return []
    if all(len(curve) == 1 for curve in speed_curves(runs)):
        factors = varying(runs)[:1]
        series = [
            (run_settings(result, some[0], *factors) if factors else "", some, False)
            for some in grouped(runs, *factors).values()
        ]
        caption = f"{shown}. No two runs share their settings, so no line joins them. {BARS}"
        return [Plot("rig-speed-1", caption, partial(_draw, result, keys, series), 2.8)]
    plots, together = [], len(speed_curves(runs)) <= _MOST_TOGETHER
    apart: list[Factor] = [] if together else ["runner", "penstock"]
    for number, members in enumerate(grouped(runs, *apart).values(), 1):
        curves, changed = speed_curves(members), varying(members)
        heads = len(curves) > len(grouped(members, *changed))
        series = [(_name(result, curve, changed, heads), curve, True) for curve in curves]
        shared: list[Factor] = [factor for factor in FACTORS if factor not in changed]
        stated = run_settings(result, members[0], *shared) if shared else ""
        subject = f"{shown} for {stated}" if stated else shown
        caption = f"{subject}. Lines join the runs. {BARS}"
        draw = partial(_draw, result, keys, series)
        plots.append(Plot(f"rig-speed-{number}", caption, draw, 2.8))
    return plots


def _name(
    result: RigResult, curve: Sequence[RunResult], factors: Sequence[Factor], with_head: bool
) -> str:
    head = f"head {curve[0].value('net_head_m'):.3g} m" if with_head else ""
    settings = run_settings(result, curve[0], *factors) if factors else ""
    return ", ".join(filter(None, (settings, head)))


def _draw(
    result: RigResult, keys: Sequence[str], series: Sequence[_Series], figure: "Figure"
) -> None:
    shown = grouped((run for _, runs, _ in series for run in runs), *FACTORS).keys()
    left_out = [
        r for r in result.run_results if not r.reliable and settings_of(r, *FACTORS) in shown
    ]
    for axes, key in zip(figure.subplots(1, len(keys), squeeze=False)[0], keys, strict=True):
        for (label, runs, joined), (colour, marker) in zip(series, looks(), strict=False):
            look = {"fmt": f"{marker}-" if joined else marker, "color": colour, "lw": 1}
            draw_runs(axes, usable(runs, key), "speed_rpm", key, label=label or None, **look)
            for peak in result.peaks:
                if peak.by == key and peak.value.value > 0 and any(map(peak.holds, runs)):
                    place = peak.speed_rpm, peak.value.value * 100
                    axes.plot(
                        *place, "*", c=INK, mfc="none", ms=9, mew=0.7, label="fitted peak", zorder=4
                    )
        if points := [(r.value("speed_rpm"), r.value(key) * NAMES[key][2]) for r in left_out]:
            axes.plot(*zip(*points, strict=True), "x", color=GREY, label="left out")
        label_axis(axes.xaxis, "speed_rpm")
        label_axis(axes.yaxis, key)
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
        axes.set_xlim(left=0)
        axes.locator_params("x", nbins=4)
    add_legend(figure)


def spin_up_plots(result: RigResult) -> list[Plot]:
    """Return the torque and power curves of each runner's spin-ups."""
    spun = [run for run in result.run_results if run.curve and len(sweep([run]))]
    return [
        Plot(
            f"rig-spin-up-{number}",
            f"Torque and power during the spin-ups of {settings_text(result, {'runner': runner})}. "
            f"Each run is reported at its peak of power. {BARS}",
            partial(_spin_ups, result, runs),
            2.9,
        )
        for number, ((runner,), runs) in enumerate(grouped(spun, "runner").items(), 1)
    ]


def _spin_ups(result: RigResult, runs: Sequence[RunResult], figure: "Figure") -> None:
    panels = figure.subplots(1, 2)
    for axes, key in zip(panels, ("torque_nm", "shaft_power_w"), strict=True):
        for ((nozzle,), some), colour in zip(grouped(runs, "nozzle").items(), cycle(COLOURS)):
            for run in some:
                speeds, values = ([row[name] for row in run.curve] for name in ("speed_rpm", key))
                named = run is some[0] and axes is panels[0]
                label = settings_text(result, {"nozzle": nozzle}) if named else None
                axes.plot(speeds, values, color=colour, label=label)
                peak = run.point.measured(key)
                axes.errorbar(
                    run.value("speed_rpm"), peak.value, peak.uncertainty, fmt="o", c=colour
                )
        axes.set(xlabel=heading(*NAMES["speed_rpm"]), ylabel=heading(*NAMES[key]))
        axes.set(xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=6)
