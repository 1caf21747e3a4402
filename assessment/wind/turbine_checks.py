"""Findings on each turbine's curve, hub and yield."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ...analysis.wind.density import BETZ_LIMIT
from ...analysis.wind.turbine import PowerCurve
from ...core.findings import Finding, FindingType, Severity
from ...core.formatting import number
from ...core.words import listed
from ..project.checks import check_costs
from .extreme import ExtremeWind
from .formatting import profile_text, three_figures
from .result import TurbineYield, WindResult

NO_YIELD = FindingType(
    "no_yield",
    "blocker",
    "the wind at the hub cannot be worked out",
    "Measure for longer, and near the hub's height.",
)
CUP_HEIGHT_UNKNOWN = FindingType(
    "cup_height_unknown", "caution", "the anemometer's height is unknown", "Give it with `height=`."
)
HUB_HEIGHT_ASSUMED = FindingType(
    "hub_height_assumed",
    "note",
    "the hub is taken to be at the anemometer's height",
    "Set it with `hub_height=`.",
)
FAR_EXTRAPOLATION = FindingType(
    "far_extrapolation",
    "caution",
    "the hub is far from the height that was measured",
    "Measure nearer to hub height.",
)
NO_CUT_OUT = FindingType(
    "no_cut_out",
    "note",
    "winds past the end of the power curve count as nothing",
    "State cut_out in a turbine file.",
)
ASSUMED_CURVE = FindingType(
    "assumed_curve",
    "caution",
    "the power curve is assumed",
    "Give a measured curve with `turbine=`.",
)
PAST_BETZ_LIMIT = FindingType(
    "past_betz_limit",
    "caution",
    "the power curve claims more than a rotor can give",
    "Check the curve, its units and the rotor's diameter.",
)
STANDBY_LOSS = FindingType(
    "standby_loss",
    "note",
    "the turbine would use more than it generates",
    "Choose another turbine or site.",
)
SURVIVAL_EXCEEDED = FindingType(
    "survival_exceeded",
    "caution",
    "the 50-year gust may destroy the turbine",
    "Choose a stronger turbine, or a tower that can be lowered.",
)
SURVIVAL_UNCHECKED = FindingType(
    "survival_unchecked",
    "note",
    "the turbine's survival speed cannot be checked",
    "Add `long_term=` with ten years or more of hourly speeds.",
)
TURBINE_ASSUMED = FindingType(
    "turbine_assumed",
    "caution",
    "it was not stated which turbine the price buys",
    "Name one turbine with `turbine=`, or give `capex=` per kW.",
)

#: The answer rests on the best turbine, so a finding on the others alone weighs one step less.
_MILDER: dict[Severity, Severity] = {"blocker": "caution", "caution": "note", "note": "note"}


def _turbine(estimate: TurbineYield, hub_height: float | None) -> Iterator[Finding]:
    """Yield findings whose text is to follow the turbine's name."""
    turbine, hub, energy = estimate.turbine, estimate.hub, estimate.energy
    if not isinstance(turbine.curve, PowerCurve):
        k = hub.climate.mean(hub.climate.k)
        low = ", and the low k flatters light winds" if k < 1.6 else ""
        yield ASSUMED_CURVE(f"the power curve is assumed from three speeds{low}.")
    elif energy.beyond_curve_kwh > 0.01 * abs(energy.gross_kwh):
        yield NO_CUT_OUT(
            f"the power curve ends at {turbine.curve.points[0][-1]:g} m/s with no cut-out. "
            f"Stronger winds could add {three_figures(energy.beyond_curve_kwh)} kWh a year.",
            severity="caution" if energy.beyond_curve_kwh > 0.05 * energy.gross_kwh else "note",
        )
    if hub.height_m and not (turbine.hub_height_m or hub_height):
        yield HUB_HEIGHT_ASSUMED(f"the hub is taken to be at the anemometer's {hub.height_m:g} m.")
    if not 0.5 <= hub.height_ratio <= 1.5:
        side = "above" if hub.height_ratio > 1 else "below"
        yield FAR_EXTRAPOLATION(
            f"the hub is far {side} the measurement at {hub.measured_at_m:g} m, so the yield rests "
            f"on an extrapolation ({profile_text(hub.profile)})."
        )
    if energy.gross_kwh > energy.betz_kwh:
        yield PAST_BETZ_LIMIT(
            f"the yield is impossible: the Betz limit for this rotor here is "
            f"{three_figures(energy.betz_kwh)} kWh a year.",
            severity="blocker",
        )
    if (peak := turbine.peak_power_coefficient(hub.climate.mean(hub.climate.k))) > BETZ_LIMIT:
        yield PAST_BETZ_LIMIT(
            f"the power curve claims up to {number(peak, '.0%')} of the wind's power, and no rotor "
            "can pass the Betz limit of 59 %."
        )
    if energy.annual_kwh < 0:
        yield STANDBY_LOSS("standby draw is more than it would generate.")


def _survival(estimate: TurbineYield, extreme: ExtremeWind | None) -> Iterator[Finding]:
    if not (limit := estimate.turbine.survival_ms):
        return
    if not extreme or (gust := estimate.gust_50_year_ms) is None:
        yield SURVIVAL_UNCHECKED("the data give no 50-year wind to check its survival speed by.")
    elif (highest := gust * extreme.high_ms / extreme.speed_ms) > limit:
        yield SURVIVAL_EXCEEDED(
            f"the 50-year gust at the hub is about {gust:.0f} m/s, and may be {highest:.0f}. "
            f"Its survival speed is {limit:g} m/s."
        )


def first_turbine_taken(name: str, rated_kw: float, *, one_sum: bool, remedy: str) -> Finding:
    """For a project or a study that names none of an assessment's several turbines."""
    return TURBINE_ASSUMED(
        f"No turbine was named, so the costs are taken to buy the {name}, of {rated_kw:g} kW, "
        "which has the highest capacity factor.",
        remedy=remedy,
        severity="caution" if one_sum else "note",
    )


def check_turbines(result: WindResult) -> Iterator[Finding]:
    best, names = result.best, defaultdict(list)
    if not result.primary.height_m:
        yield CUP_HEIGHT_UNKNOWN(severity="caution" if best else "blocker")
    for refused in result.no_yields:
        finding = NO_YIELD(f"no yield is given, as {refused.reason}.", remedy=refused.remedy)
        names[replace(finding, severity="note") if best else finding].append(refused.turbine.name)
    for estimate in result.yields:
        own = _turbine(estimate, result.options.hub_height)
        for finding in (*_survival(estimate, result.extreme_wind), *own, *estimate.choice.findings):
            names[finding].append(estimate.turbine.name)
    for finding, turbines in names.items():
        others = best and best.turbine.name not in turbines
        severity = _MILDER[finding.severity] if others else finding.severity
        yield replace(finding, text=f"{listed(turbines)}: {finding.text}", severity=severity)
    if best and result.price_fits_one:
        yield TURBINE_ASSUMED(
            "One capital cost cannot fit turbines of different sizes, so it does not rank them. "
            f"It is taken to buy the {best.turbine.name}, of {best.turbine.rated_kw:g} kW."
        )
    if best and best.appraisal:
        yield from check_costs(best.appraisal, result.options)
