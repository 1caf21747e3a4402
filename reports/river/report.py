"""A river's result as a report."""

from ...assessment.river.close_choices import CloseChoice, describe_close_choice
from ...assessment.river.flows import River
from ...assessment.river.plant_checks import NARROW_PIPE, NONE_SUITS
from ...assessment.river.result import RiverResult
from ...core.formatting import energy_scale, flow_scale, number, rounded
from ...core.times import DAY, duration
from ...core.words import counted, listed
from ..document import Block, Facts, Report, ReportSection, Tile
from ..headline import byline, headline, tiles
from ..project.report import economics_section, economics_verdict
from . import tables
from .design import pipe_blocks, pipe_sentence, runner_blocks, runner_sentence
from .plots import flow_plots, plot, record_plots

_METHODS = Facts(
    [
        (
            "Plant model",
            "Shobayo, Adejumobi, Awokola and Akinwale (2014), Science Journal of Energy "
            "Engineering 2(3), 25-31. One turbine, and no storage.",
        ),
        (
            "Energy",
            "Output at each 0.1 % of exceedance, integrated over 8,760 hours and multiplied by the "
            "availability. Years and months are added up row by row.",
        ),
        (
            "Textbook curves",
            "RETScreen's formulae for commercial turbines. They guide a first study, and are no "
            "substitute for a maker's guarantee or a test. A pico turbine takes only their "
            "shape. Its level lies between the 50 % from water to wire that is usual and the 70 % "
            "that a good maker reports (Hydrover, Efficiency & Part Load). From 17 to 100 kW "
            "of water power, that level blends into the textbook's.",
        ),
    ]
)


def build_report(result: RiverResult) -> Report:
    flows = [*flow_plots(result), *tables.gauging_tables(result), *tables.long_term_tables(result)]
    sections = {"The river": [*flows, plot("flow-duration", result), tables.flow_table(result)]}
    if result.grade != "insufficient":
        sections |= _plant_sections(result)
    elif _cannot_be_built(result):
        sections["The runner"] = runner_blocks(result)
    shown = [ReportSection(title, blocks) for title, blocks in sections.items() if blocks]
    if (appraisal := result.best.appraisal) and result.grade != "insufficient":
        turbine, currency = result.best.performance.turbine.name, result.options.currency
        shown.append(economics_section(appraisal, turbine, currency))
    shown.append(ReportSection("Assumptions", [tables.assumptions(result)]))
    potential = []
    if result.grade != "insufficient":
        runner = [*runner_blocks(result), plot("efficiency", result)]
        shown.append(ReportSection("The choice of turbine", runner, appendix=True))
        potential = [tables.potential_table(result)]
    shown.append(ReportSection("Methods", [_METHODS, *potential], appendix=True))
    return Report(
        kind="River assessment",
        subtitle=_basis(result.river),
        answer=_answer(result),
        tiles=_tiles(result),
        sections=shown,
        for_funder=True,
        byline=byline(result.options.author, result.options.organisation),
        main_table=tables.main_table(result),
    )


def _plant_sections(result: RiverResult) -> dict[str, list[Block]]:
    return {
        "Output": [
            tables.net_energy_table(result),
            tables.turbine_table(result),
            plot("power-duration", result),
            tables.uncertainty_table(result),
        ],
        "The pipe": pipe_blocks(result),
        "Seasons and years": [*record_plots(result), *tables.year_tables(result, 12)],
        "Other designs": [
            plot("rated-flow-sweep", result),
            tables.size_table(result),
            tables.head_table(result),
        ],
    }


def _basis(river: River) -> str:
    if (record := river.record) is None:
        if (flow := river.curve.min_m3s) == river.curve.max_m3s:
            return f"A steady flow of {flow_scale(flow).text(flow)}"
        return f"A duration curve of {river.count} points"
    if river.long_term:
        return f"{_basis(river.long_term.site)}, extended to {record.length_years:.0f} years"
    if river.basis == "monthly":
        return counted(river.count, "monthly mean")
    if river.gaugings:
        first, last = (river.day(day * DAY) for day in river.gaugings.day[[0, -1]].tolist())
        return f"{river.count} gaugings, {first} to {last}"
    rows = "daily flows" if record.interval == DAY else f"flows {duration(record.interval)} apart"
    return (
        f"{river.count:,} {rows}, {river.day(record.start)} to {river.day(record.end - 1)}, "
        f"{number(record.coverage, '.1%')} complete"
    )


def _turbine(result: RiverResult) -> str:
    design = result.best.performance
    if design.turbine.kind == "measured":
        return "the measured turbine"
    return f"{tables.turbine_phrase(design)} turbine"


def _cannot_be_built(result: RiverResult) -> bool:
    blockers = {found.name for found in result.findings if found.severity == "blocker"}
    return bool(blockers & {NONE_SUITS.name, NARROW_PIPE.name})


def _measured(result: RiverResult) -> str:
    """Say what is known when no year can be concluded."""
    river = result.river.site
    show, energy = result.flow_scale.text, result.record_energy_kwh
    ends = dict.fromkeys(map(show, (river.curve.min_m3s, river.curve.max_m3s)))
    flows = f"The flow was {' to '.join(ends)}."
    if energy is None or river.record is None or river.count == 1 or _cannot_be_built(result):
        return flows
    return (
        f"{flows} In those {duration(river.record.days * DAY)}, {_turbine(result)} would have "
        f"given {energy_scale(energy).text(energy)}."
    )


def _tie_sentence(result: RiverResult) -> str:
    names = listed(map(tables.turbine_phrase, result.tied))
    return f"It ties on energy with {names}, and is the simplest." if names else ""


def _close_sentence(result: RiverResult) -> str:
    """Of the close choices, name the best that the site allows, or else the most different."""
    design = result.best.performance

    def weight(close: CloseChoice) -> tuple[bool, float]:
        gain = close.design.annual_energy_kwh - design.annual_energy_kwh
        return close.change < 0 < gain and close.design.suitability.suitable, abs(gain)

    close = max(
        result.close_choices,
        key=weight,
        default=None,
    )
    return f"The choice was close. {describe_close_choice(design, close)}" if close else ""


def _answer(result: RiverResult) -> str:
    best, plant, energy = result.best, result.plant, result.energy_scale
    design, flow = best.performance, plant.rated_flow_m3s
    answer = (
        f"With {plant.gross_head_m:g} m of gross head and a rated flow of "
        f"{flow_scale(flow).text(flow)}, {_turbine(result)} is rated at {rounded(design.rated_kw)} "
        f"kW and gives {energy.text(design.annual_energy_kwh)} a year "
        f"(long-term P90 {energy.cell(result.p90_kwh(design))})."
    )
    more = [
        _tie_sentence(result),
        runner_sentence(design),
        pipe_sentence(design),
    ]
    if design.firm_kw:
        more.append(f"At the least flow it gives {rounded(design.firm_kw)} kW.")
    else:
        more.append("At the least flow it stops, so the load needs another source.")
    years = best.history.years if best.history else []
    if best.history and (driest := best.history.driest) and sum(it.whole for it in years) > 1:
        more.append(
            f"The driest year, {tables.year_name(result, driest)}, would have given "
            f"{energy.text(driest.energy_kwh or 0)}."
        )
    if best.appraisal:
        more.append(economics_verdict(best.appraisal, result.options.currency))
    more.append(_close_sentence(result))
    return headline(
        result,
        measured=_measured(result) if result.grade == "insufficient" else "",
        answer=answer,
        more=more,
        withheld="No yearly energy or firm output can be given",
    )


def _tiles(result: RiverResult) -> list[Tile]:
    design, energy = result.best.performance, result.energy_scale
    days = f"{design.days_at_rated:.0f} days at rated flow"
    concluded = [
        Tile("Rated output", rounded(design.rated_kw), "kW", design.turbine.name),
        Tile(
            "Annual energy",
            energy.cell(design.annual_energy_kwh),
            energy.unit,
            f"long-term P90 {energy.cell(result.p90_kwh(design))}",
        ),
        Tile("Capacity factor", number(design.capacity_factor, ".0%"), note=days),
        Tile("Firm output", rounded(design.firm_kw), "kW", "at the least flow"),
    ]
    flow = result.flow_scale
    mean = Tile("Mean flow", flow.cell(result.river.curve.mean_m3s), flow.unit)
    return tiles(result, measured=[mean], concluded=concluded)
