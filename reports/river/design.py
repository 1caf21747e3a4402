"""The pipe and the runner, as sentences, tables and plots."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.river.penstock import WALLS, Pipe
from ...analysis.river.plant import Performance
from ...analysis.river.runners import LIMITS
from ...analysis.river.suitability import ENVELOPES, charted_kinds, suitability
from ...analysis.river.turbines import KINDS_WITH_JETS
from ...assessment.river.result import RiverResult
from ...core.formatting import number, rounded
from ..document import Block, Facts, Plot, Table
from ..style import BLUE, INK, RED
from .plots import COLOURS, THOUSANDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _mm(length_m: float | None) -> str:
    return number(length_m and 1000 * length_m, ",.0f")


def runner_sentence(design: Performance) -> str:
    if (runner := design.suitability.runner) is None:
        return ""
    jets, size = design.turbine.jets or 1, ""
    if runner.jet_diameter_m:
        size = (
            f", with {f'{jets} jets' if jets > 1 else 'a jet'} of {_mm(runner.jet_diameter_m)} mm"
        )
    elif runner.width_m:
        size = f", and is {_mm(runner.width_m)} mm wide"
    drive = "" if runner.direct_drive else " It needs a belt, gears or a slow generator."
    return (
        f"Its {_mm(runner.diameter_m)} mm runner turns at {runner.speed_rpm:.0f} rpm{size}.{drive}"
    )


def _pipe_name(pipe: Pipe) -> str:
    return f"{pipe.outside_mm} mm" if pipe.outside_mm else f"{_mm(pipe.bore_m)} mm bore"


def _pressure_class(design: Performance, pipe: Pipe) -> str:
    rating = pipe.pressure_class(design.plant.gross_head_m, design.plant.rated_flow_m3s)
    return f"PN {rating:g}" if rating else "over PN 25"


def pipe_sentence(design: Performance) -> str:
    if (pipe := design.plant.pipe) is None:
        return ""
    return (
        f"The {_pipe_name(pipe)} pipe loses {100 * design.plant.conduit_loss:.0f} % of the head, "
        f"and needs a pressure class of {_pressure_class(design, pipe)}."
    )


def runner_blocks(result: RiverResult) -> list[Block]:
    rows = []
    for candidate in result.candidates:
        name, found = candidate.performance.turbine.name, candidate.performance.suitability
        runner = found.runner
        sizes = (
            (f"{runner.speed_rpm:.0f}", _mm(runner.diameter_m), _mm(runner.jet_diameter_m))
            if runner
            else ("-",) * 3
        )
        rows.append((name, "yes" if found.suitable else "no", *sizes, found.reason))
    table = Table(
        "Speed and runner",
        ("Turbine", "Suitable", "rpm", "Runner, mm", "Jet, mm", "Why"),
        rows,
        note=f"Speeds are those of a {result.plant.frequency_hz:g} Hz generator. "
        "The specific speed nq is n √Q / H^0.75, for one jet.",
        highlight=[candidate is result.best for candidate in result.candidates].index(True),
    )
    if charted_kinds(result.plant.rated_flow_m3s, result.plant.net_head_m):
        caption = "The site on an application chart (HydroGenerate, after Gulliver and Arndt)."
        return [table, Plot("application-chart", caption, partial(_large_chart, result), 3.6)]
    caption = "The shading shows where each kind of turbine is suitable. The star is this site."
    return [table, Plot("application-chart", caption, partial(_small_chart, result), 3.8)]


def pipe_blocks(result: RiverResult) -> list[Block]:
    design, energy = result.best.performance, result.energy_scale
    if (pipe := design.plant.pipe) is None:
        return []
    head, flow = design.plant.gross_head_m, design.plant.rated_flow_m3s
    surge = (
        f"A blocked nozzle, or a valve shut within {rounded(pipe.critical_time_s, 2)} s, adds "
        f"{rounded(pipe.surge_m(flow))} m. A valve shut in 10 s adds "
        f"{rounded(pipe.surge_m(flow, 10))} m. The pipe must bear "
        f"{rounded(head + pipe.surge_m(flow))} m, so it needs {_pressure_class(design, pipe)}."
    )
    described = (
        f"{pipe.length_m:g} m with a bore of {1000 * pipe.bore_m:.1f} mm, a roughness of "
        f"{1000 * pipe.roughness_m:g} mm and fittings of K = {pipe.fittings:g}. It is taken to be "
        f"polyethylene of SDR {pipe.sdr:g}, which is PN {WALLS[pipe.sdr]:g} in PE100. A stiffer "
        "pipe has a higher surge."
    )
    most = max(tried.annual_energy_kwh for tried in result.pipes) or 1.0
    rows = [
        (
            _pipe_name(size),
            _mm(size.bore_m),
            number(tried.plant.conduit_loss, ".1%"),
            rounded(size.surge_m(flow)),
            _pressure_class(tried, size),
            rounded(tried.rated_kw),
            energy.cell(tried.annual_energy_kwh),
            number(1 - tried.annual_energy_kwh / most, ".1%"),
        )
        for tried in result.pipes
        if (size := tried.plant.pipe)
    ]
    headings = ("Pipe", "Bore, mm", "Head lost", "Surge, m", "Class", "Rated kW")
    table = Table(
        "What each size of pipe costs in energy",
        (*headings, f"{energy.unit} a year", "Energy lost"),
        rows,
        note="Pipe is sold by its outside diameter. Energy lost is against the widest pipe here.",
        highlight=[tried is design for tried in result.pipes].index(True),
    )
    caption = "The yearly energy with each standard pipe, at the same rated flow."
    plot = Plot("penstock", caption, partial(_pipes, result), 2.4)
    return [Facts([("Pipe", described), ("Surge", surge)]), table, plot]


def _pipes(result: RiverResult, figure: "Figure") -> None:
    axes, energy = figure.subplots(), result.energy_scale
    for tried in result.pipes:
        assert tried.plant.pipe
        name = _pipe_name(tried.plant.pipe).replace(" bore", "\nbore")
        colour = RED if tried is result.best.performance else BLUE
        bar = axes.bar(name, energy.factor * tried.annual_energy_kwh, 0.6, color=colour)
        axes.bar_label(bar, [f"{100 * tried.plant.conduit_loss:.0f} %"], fontsize=7.5)
    axes.set(xlabel="Pipe, with the share of head that it loses", ymargin=0.12)
    axes.set(ylabel=f"Energy, {energy.unit} a year")
    axes.yaxis.set_major_formatter(THOUSANDS)
    axes.grid(False, axis="x")


def _mark_site(result: RiverResult, axes: "Axes", factor: float, size: float) -> None:
    flow, head = factor * result.plant.rated_flow_m3s, result.plant.net_head_m
    axes.plot(flow, head, "*", color=INK, mec="white", ms=size, label="This site", zorder=5)
    axes.set(xscale="log", yscale="log")


def _large_chart(result: RiverResult, figure: "Figure") -> None:
    axes = figure.subplots()
    for kind, corners in ENVELOPES.items():
        label = "Kaplan, propeller" if kind == "kaplan" else kind.capitalize()
        colour = COLOURS[kind]
        axes.fill(*np.transpose(corners), fc=(colour, 0.12), ec=colour, lw=1.2, label=label)
    _mark_site(result, axes, 1, 17)
    axes.set(xlabel="Rated flow, m³/s", ylabel="Net head, m")
    figure.legend(loc="outside upper center", ncols=6, columnspacing=1.2)


def _small_chart(result: RiverResult, figure: "Figure") -> None:
    plant, panels = result.plant, figure.subplots(2, 3, sharex=True, sharey=True)
    # The site is at the middle of the grid, so that its own cell is judged exactly.
    flows = (plant.rated_flow_m3s * np.geomspace(1 / 30, 30, 51)).tolist()
    heads = (plant.net_head_m * np.geomspace(1 / 12, 12, 41)).tolist()

    def possible(kind: str, flow: float, head: float) -> bool:
        jets = (result.options.jets or (1, 2)) if kind in KINDS_WITH_JETS else (1,)
        return any(suitability(kind, flow, head, n, plant.frequency_hz).suitable for n in jets)

    for kind, axes in zip(LIMITS, panels.flat, strict=True):
        inside = np.array([[possible(kind, flow, head) for flow in flows] for head in heads], float)
        litres = 1000 * np.array(flows)
        axes.contourf(litres, heads, inside, [0.5, 2], colors=[COLOURS[kind]], alpha=0.45)
        _mark_site(result, axes, 1000, 13)
        axes.set(title=kind.capitalize(), xlim=litres[[0, -1]], ylim=(heads[0], heads[-1]))
    panels[1, 1].set_xlabel("Rated flow, L/s")
    figure.supylabel("Net head, m", fontsize="medium")
