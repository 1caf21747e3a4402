"""The rig assessment in words: on the terminal, and as a report."""

import math

from ...analysis.rig.runs import RunResult
from ...assessment.rig.result import RigResult
from ...assessment.rig.scale import ScaleResult
from ...core.times import find_zone, local
from ..document import Facts, Report, ReportSection, Tile
from ..headline import headline, tiles
from . import tables
from .fit_table import fit_tables, mean_fits
from .formatting import MANY_RUNS, NAMES, amount, run_settings
from .matrix_plots import matrix_plots, mean_plots
from .method import instruments_table, methods, uncertainty_blocks
from .plots import curve_plots, hill_plots
from .runners import comparison_sentence, comparison_tables, peak_sentence, peak_tables
from .scale import scale_report
from .speed_plots import speed_plots, spin_up_plots
from .trace_plots import trace_plots
from .worked_example import worked_example

#: The power that goes with each figure by which a run can be the best.
_OUTPUTS = {
    "efficiency": "shaft_power_w",
    "water_to_wire_efficiency": "electrical_power_w",
    "hydraulic_power_w": "hydraulic_power_w",
}
_IN_THE_EXPORT = "Each run's readings, losses, coefficients and factors are in the exported table."


def build_report(result: RigResult | ScaleResult) -> Report:
    """Lay out a result that has at least one run."""
    if isinstance(result, ScaleResult):
        return scale_report(result)
    noted = [(entry.label, " / ".join(entry.notes)) for entry in result.runs if entry.notes]
    means = [*mean_plots(result), *fit_tables(result, mean_fits(result))]
    plots = [*speed_plots(result), *peak_tables(result), *matrix_plots(result), *means]
    runs = [
        *tables.repeat_tables(result),
        *tables.coefficient_tables(result),
        tables.runs_table(result),
        *tables.energy_tables(result),
    ]
    exported = [_IN_THE_EXPORT] if len(result.runs) > MANY_RUNS else []
    sections = [
        ReportSection("Performance", [*plots, *curve_plots(result), *hill_plots(result)]),
        ReportSection("Runners compared", comparison_tables(result)),
        ReportSection("Spin-ups", spin_up_plots(result)),
        ReportSection("Runs", [*runs, *exported]),
        ReportSection("Field notes", [Facts(noted)] if noted else []),
        ReportSection("Traces", trace_plots(result)),
        ReportSection("Details", tables.detail_tables(result)),
        ReportSection("Instruments", [instruments_table(result)]),
        ReportSection("Worked example", worked_example(result)),
        ReportSection("Uncertainty", list(uncertainty_blocks(result))),
        ReportSection("Method", [Facts(list(methods(result)))]),
    ]
    answer, *more = _conclusions(result) or [""]
    return Report(
        kind="Rig test",
        subtitle=_extent(result),
        answer=headline(
            result, measured="", answer=answer, more=more, withheld="No best run can be named"
        ),
        tiles=tiles(result, measured=[], concluded=_best_tiles(result)),
        main_table=tables.main_table(result),
        sections=sections,
    )


def _extent(result: RigResult) -> str:
    count, spans = len(result.runs), [entry.span for entry in result.runs if entry.span]
    text = f"{count} {'logged' if spans else 'typed-in'} run{'' if count == 1 else 's'}"
    if result.minutes:
        text += f", {result.minutes:.1f} min in all"
    if spans and result.runs[0].session:
        zone = find_zone(result.timezone)
        days = dict.fromkeys(local(span[0], zone)[:10] for span in (min(spans), max(spans)))
        text += f", {' to '.join(days)}"
    return text


def _conclusions(result: RigResult) -> list[str]:
    if (best := result.best) is None:
        return []
    entry = result.runs[best.index]
    run = entry.result
    stated, output = run_settings(result, run), _OUTPUTS[best.by]
    speed, flow, head, power = (
        amount(key, run.point.measured(key))
        for key in ("speed_rpm", "flow_m3s", "net_head_m", output)
    )
    where = f'"{entry.label}"' + (f" ({stated})" if stated else "")
    value, water = amount(best.by, best.value), f"{flow} under a net head of {head}"
    if best.by == "hydraulic_power_w":
        return [
            f"The most hydraulic power, {value}, was in {where}.",
            f"It took {water}, at {speed}. These runs cannot show which machine is best.",
            _net_energy(run),
        ]
    peak = peak_sentence(result)
    kind = " of electrical power" if output == "electrical_power_w" else ""
    rivals = f"{best.rivals} other runs lie" if best.rivals > 1 else "One other run lies"
    return [
        f"The best {NAMES[best.by][0].lower()}, {value}, was in {where}.",
        f"It gave {power}{kind} at {speed}, from {water}.",
        peak or (f"{rivals} within that efficiency's uncertainty." if best.rivals else ""),
        comparison_sentence(result),
        _net_energy(run),
    ]


def _net_energy(run: RunResult) -> str:
    if math.isnan(net := run.value("net_power_w")):
        return ""
    return (
        f"Pumping its water back takes {run.value('pumping_power_w'):,.0f} W, so its net energy is "
        f"{net / 1000:.3g} kWh for each hour of running."
    )


def _best_tiles(result: RigResult) -> list[Tile]:
    if (best := result.best) is None:
        return []
    run = result.run_results[best.index]
    first = dict.fromkeys((best.by, _OUTPUTS[best.by]))
    last = [] if math.isnan(run.value("net_power_w")) else ["net_power_w"]
    found = []
    for key in (*first, "speed_rpm", "flow_m3s", "net_head_m", *last):
        name, unit, _ = NAMES[key]
        value, _, spread = amount(key, run.point.measured(key), unit=False).partition(" ")
        label = f"Best {name.lower()}" if "efficiency" in key else name
        found.append(Tile(label, value, unit, f"{spread} {unit}" if spread else ""))
    return found
