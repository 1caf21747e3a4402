"""Findings on the plant: its pipe, its turbine, and where a formula is outside its range."""

from collections.abc import Iterator

from ...analysis.river.plant import Losses, Performance, Plant
from ...analysis.river.suitability import charted_kinds
from ...analysis.river.turbines import FRANCIS_LEAST_HEAD_M, SMALL_PLANT_KW, TextbookTurbine
from ...core.findings import Finding, FindingType
from ...core.formatting import flow_scale, rounded
from .design import wider_pipe_advice
from .options import RiverOptions

_TEST = "Give a maker's or a rig's figures with `turbine_curve=`."
RESIDUAL_ASSUMED = FindingType(
    "residual_flow_assumed",
    "note",
    "the residual flow was taken as half the minimum flow",
    "Local rules often ask for more: set `residual_flow=`.",
)
NO_ENERGY = FindingType(
    "no_hydro_energy", "blocker", "the turbine gives no energy", "Check the head and the flows."
)
OVERSIZED = FindingType(
    "plant_too_large",
    "caution",
    "the plant is too large for the river",
    "Lower `rated_flow=`. A bare number is in m³/s.",
)
FLOOD_OUTPUT = FindingType(
    "flood_output", "note", "floods cut the output", "Allow for that in the standby power."
)
GENERATOR_ASSUMED = FindingType(
    "generator_assumed",
    "caution",
    "the generator's efficiency was assumed",
    "Set `generator_efficiency=`.",
)
ABOVE_SMALL_HYDRO = FindingType(
    "above_small_hydro",
    "caution",
    "the plant is above 10 MW, the limit of the small hydro that this method is for",
    "Have a full study made.",
)
OFF_CHART = FindingType("off_the_chart", "note", "the site is off the application chart", _TEST)
NONE_SUITS = FindingType(
    "no_suitable_turbine",
    "caution",
    "no turbine tried suits the site",
    "Try other `turbine=`, `jets=` or `rated_flow=`.",
)
FORMULA_FAILS = FindingType(
    "efficiency_formula_fails",
    "note",
    "a textbook formula fails here",
    "Ignore those turbines' rows, or choose the others with `turbine=`.",
)
PICO_EFFICIENCY = FindingType(
    "pico_efficiency", "caution", "the efficiency is a typical figure for pico sets", _TEST
)
PENSTOCK_ASSUMED = FindingType(
    "penstock_assumed", "caution", "the pipe's loss was assumed", "Give `penstock_length=`."
)
NARROW_PIPE = FindingType(
    "penstock_too_narrow", "caution", "the pipe is too narrow for the flow", "Use a wider one."
)
HIGH_PRESSURE = FindingType(
    "penstock_pressure",
    "caution",
    "the pressure is beyond polyethylene pipe",
    "Have a steel penstock designed. Its surge will be higher.",
)

#: The upper limit of small hydro, in kW.
_SMALL_HYDRO_KW = 10_000
#: A formula that gives less than this at rated flow has broken down.
_LEAST_EFFICIENCY = 0.4
#: A pipe that loses more of the head than this is worth a note.
_LARGE_LOSS = 0.15
#: Power peaks at a loss of about a third. Beyond this, the rated output is far below that peak.
_CHOKING_LOSS = 0.5


def check_plant(
    performances: list[Performance], design: Performance, options: RiverOptions
) -> Iterator[Finding]:
    plant, small = design.plant, 0 < design.rated_kw < SMALL_PLANT_KW
    days = design.days_at_rated
    if design.annual_energy_kwh == 0:
        yield NO_ENERGY(
            f"{design.turbine.name} gives no energy at this head and rated flow.",
            remedy="" if days else OVERSIZED.remedy,
        )
    elif days < 0.05 * 365:
        yield OVERSIZED(f"The river supplies the rated flow on only {days:.0f} days a year.")
    if not design.suitability.suitable:
        # A large turbine is designed for its site, so the limits bind only a small one.
        yield NONE_SUITS(
            f"None of the turbines tried suits the site. {design.turbine.name} leads on energy "
            f"alone, but {design.suitability.reason}.",
            severity="blocker" if plant.water_kw < SMALL_PLANT_KW else None,
        )
    yield from _check_pipe(plant)
    if small and not plant.pipe and options.conduit_loss is None:
        yield PENSTOCK_ASSUMED(
            "The pipe is taken to lose 5 % of the head. A small one can lose 25 %."
        )
    yield from _check_efficiency(performances, design)
    if small and not options.generator_efficiency and plant.losses_at_size == options.losses:
        yield GENERATOR_ASSUMED(
            f"A generator efficiency of {100 * Losses.generator_efficiency:g} % is that of a "
            f"megawatt machine. One of {rounded(design.rated_kw, 2)} kW does worse."
        )
    if design.flood_kw < 0.95 * design.firm_kw and plant.tailwater_m:
        yield FLOOD_OUTPUT(
            f"In the greatest flood the tailwater cuts output to {rounded(design.flood_kw)} kW, "
            "which is less than the firm output."
        )
    if design.rated_kw > _SMALL_HYDRO_KW:
        yield ABOVE_SMALL_HYDRO()
    if options.residual_flow is None:
        yield RESIDUAL_ASSUMED()


def _check_pipe(plant: Plant) -> Iterator[Finding]:
    if (pipe := plant.pipe) is None:
        return
    head, flow = plant.gross_head_m, plant.rated_flow_m3s
    if plant.conduit_loss > _LARGE_LOSS:
        best = pipe.best_flow_m3s(head)
        past = f" It gives its most power at {flow_scale(best).text(best)}." if flow > best else ""
        choked = plant.conduit_loss > _CHOKING_LOSS
        yield NARROW_PIPE(
            f"The pipe loses {100 * plant.conduit_loss:.0f} % of the head at rated flow.{past}",
            remedy=wider_pipe_advice(plant, pipe),
            severity="blocker" if choked else None if past else "note",
        )
    if pipe.pressure_class(head, flow) is None:
        yield HIGH_PRESSURE(f"Head and surge come to {head + pipe.surge_m(flow):.0f} m.")


def _check_efficiency(performances: list[Performance], design: Performance) -> Iterator[Finding]:
    plant, turbine = design.plant, design.turbine
    if isinstance(turbine, TextbookTurbine) and plant.pico_share:
        scale = "fails at pico scale" if plant.pico_share == 1 else "is for larger plants"
        yield PICO_EFFICIENCY(
            f"The textbook efficiency {scale}, so the turbine is taken as "
            f"{100 * design.rated_efficiency:.0f} % and the generator as "
            f"{100 * plant.losses_at_size.generator_efficiency:.3g} %."
        )
        if plant.pico_share == 1:
            return
    elif isinstance(turbine, TextbookTurbine) and not charted_kinds(
        plant.rated_flow_m3s, plant.net_head_m
    ):
        yield OFF_CHART("The site is off the application chart, so specific speed alone decides.")
    textbook = [tried for tried in performances if isinstance(tried.turbine, TextbookTurbine)]
    francis = any(tried.turbine.kind == "francis" for tried in textbook)
    if francis and plant.net_head_m < FRANCIS_LEAST_HEAD_M:
        yield FORMULA_FAILS(
            f"The Francis formula is invalid below a net head of {FRANCIS_LEAST_HEAD_M:.2f} m."
        )
    if failed := [it.turbine.name for it in textbook if it.rated_efficiency < _LEAST_EFFICIENCY]:
        yield FORMULA_FAILS(
            f"The formulae give under 40 % at rated flow for {', '.join(failed)}. That shows the "
            "formulae breaking down at this head and size, not how real machines do.",
            remedy=_TEST if turbine.name in failed else "",
            severity="caution" if turbine.name in failed else None,
        )
