"""A wind assessment in sentences: its answer, its assumptions and its methods."""

import math
from collections.abc import Iterator

from ...analysis.wind.density import power_density
from ...analysis.wind.energy import total_loss
from ...analysis.wind.turbine import IdealCurve
from ...assessment.wind.coverage_checks import FULL_COVERAGE
from ...assessment.wind.formatting import energy_kind, profile_text, three_figures
from ...assessment.wind.long_term_checks import why_unused
from ...assessment.wind.mast import Mast
from ...assessment.wind.result import TurbineYield, WindResult
from ...core.formatting import number
from ...core.words import listed
from ..document import Facts, Tile
from ..headline import headline, tiles
from ..project.report import economics_verdict
from .formatting import air_text, at_height, compass, either, npv_text

RULE_FACTS = Facts(
    [
        ("excluded", "Periods that the author of this report named."),
        ("range", "Values that the air cannot have, such as a speed below 0 or above 75 m/s."),
        ("spike", "A jump of over 10 m/s and back that no other cup shares; 15 °C; 20 hPa."),
        ("icing", "All cups and vanes, within an hour of one standing still in a wind below 2 °C."),
        ("stuck", "One value for hours; a cup at rest while others turn, or for over two days."),
        ("disagreement", "A cup that reads far from most of the others."),
        ("shadow", "One of a pair of cups, in the mast's wake. Its partner stands in for it."),
        ("drift", "A cup whose ratio to most of the others has changed for two weeks or more."),
    ]
)

_MERITS = {
    "annual_energy_kwh": "gives the most energy",
    "npv": "has the highest net present value",
    "kwh_per_peak_kw": "gives the most energy for its size",
}


def _energy(result: WindResult, estimate: TurbineYield) -> str:
    return either(three_figures(it.energy.annual_kwh) for it in result.both_ways(estimate))


def _yield_sentence(result: WindResult, best: TurbineYield) -> str:
    name, count = best.turbine.name, len(result.yields)
    tower = f" with its hub at {best.hub.height_m:g} m" if best.hub.height_m else ""
    subject = f"Of the {count} turbines, {name} {_MERITS[result.best_by]}:{tower} it"
    energy = _energy(result, best)
    other = ", depending on which cup is at fault" if result.alternative_of(best) else ""
    return (
        f"{subject if count > 1 else f'The {name}{tower}'} would give about "
        f"{energy} kWh a year, {energy_kind(result)}{other}."
    )


def _margin(result: WindResult, best: TurbineYield) -> str:
    """Say what would reverse "needs no subsidy". Net present value is linear in the energy."""
    at_p50, at_p90, kind = best.appraisal, best.appraisal_at_p90, energy_kind(result)
    idle = result.options.appraise(0, best.turbine.rated_kw)
    if not (at_p50 and at_p90 and idle):
        return ""
    at_p90_text = (
        f"at P90 it needs a subsidy of {number(at_p90.subsidy_share, '.0%')}"
        if at_p90.subsidy
        else "at P90 it still needs none"
    )
    if at_p50.subsidy:
        return f"That is for {kind} energy, and {at_p90_text}."
    loss = number(at_p50.npv / (at_p50.npv - idle.npv), ".0%")
    further = "further " if kind == "net" else ""
    return (
        f"That is for {kind} energy: a {further}loss of {loss} would reverse it, and {at_p90_text}."
    )


def _conclusions(result: WindResult, best: TurbineYield) -> Iterator[str]:
    if rivals := listed(rival.turbine.name for rival in result.close_rivals):
        yield f"The choice was close: with 2 % more energy, {rivals} would match it."
    if result.price_fits_one:
        yield "The capital cost is taken to be that turbine's."
    if result.alternative_of(best) and (lower := result.both_ways(best)[0].appraisal):
        verdict = economics_verdict(lower, result.options.currency)
        yield f"{verdict} That is for the lower energy."
    elif best.appraisal:
        yield economics_verdict(best.appraisal, result.options.currency)
        yield _margin(result, best)
    largest = max(result.yields, key=lambda estimate: estimate.energy.annual_kwh)
    if largest.energy.annual_kwh > best.energy.annual_kwh:
        energy = _energy(result, largest)
        assumed = ""
        if largest.turbine.assumed_curve and not best.turbine.assumed_curve:
            assumed = ", by an assumed curve"
        yield f"The {largest.turbine.name} gives the most energy, {energy} kWh{assumed}."


def _coverage_clause(result: WindResult) -> str:
    if (mast := result.mast) is None:
        return ""
    coverage = mast.coverage_of(result.wind_used(mast).speed)
    return f", from {number(coverage, '.0%')} of the period" if coverage < FULL_COVERAGE else ""


def answer(result: WindResult) -> str:
    wind, best = result.primary, result.best
    ways = sorted(filter(None, (result, result.alternative)), key=lambda it: it.mean_ms)
    ways = [it for it in ways if it.primary.height_m == wind.height_m]
    long_term = either(f"{it.mean_ms:.2f}" for it in ways)
    seasonal = either(f"{it.primary.seasonal_mean_ms:.2f}" for it in ways)
    over = "over the year" if result.measured.whole_year else "in the time measured"
    if result.grade == "insufficient":
        mean = f"{wind.mean_ms:.2f} m/s in the time measured"
    elif result.corrected:
        mean = f"{long_term} m/s in the long term ({seasonal} as measured)"
    else:
        mean = f"{seasonal} m/s {over}"
    mean += _coverage_clause(result)
    sentences = headline(
        result,
        measured=f"The wind {at_height(wind.height_m)} averages {mean}." if wind.count else "",
        answer=_yield_sentence(result, best) if best else "",
        more=list(_conclusions(result, best)) if best else (),
        withheld="No yearly energy can be given",
    )
    if result.long_term and result.long_term.unused:
        return f"{sentences} {why_unused(result.long_term).text}"
    return sentences


def headline_tiles(result: WindResult) -> list[Tile]:
    """Every tile describes one height: the best turbine's hub, or else the primary height."""
    wind, best = result.primary, result.best if result.grade != "insufficient" else None
    means, powers, where = [wind.mean_ms], [wind.power_density_wm2], at_height(wind.height_m)
    concluded = []
    if best:
        energy, where = best.energy, at_height(best.hub.height_m)
        climates = [it.hub.climate for it in result.both_ways(best)]
        means = [it.mean(it.speed) for it in climates]
        powers = [it.mean(power_density(it.speed, it.density)) for it in climates]
        if not result.mast and not best.hub.profile:
            means, powers = [wind.seasonal_mean_ms], [wind.seasonal_power_density_wm2]
        term = "long-term" if result.corrected else "not long-term"
        curve = f"{'assumed' if best.turbine.assumed_curve else 'given'} power curve"
        basis = f"{energy_kind(result)}, {term}, {curve}"
        concluded = [
            Tile("Yearly energy, P50", _energy(result, best), "kWh", basis),
            Tile(
                "Long-term mean, P90",
                three_figures(best.p90_kwh),
                "kWh",
                f"9 in 10 chance; {three_figures(best.p90_one_year_kwh)} for any one year",
            ),
            Tile("Net present value", npv_text(result, best), result.options.currency, "at P50")
            if best.appraisal
            else Tile("Generating", number(1 - energy.idle_share, ".0%"), note="of the time"),
        ]
    measured = [
        Tile("Mean wind speed", either(map(number, means)), "m/s", where),
        Tile("Power density", either(map(three_figures, powers)), "W/m²", where),
    ]
    return tiles(result, measured=measured, concluded=concluded)


def mast_facts(result: WindResult, mast: Mast) -> Facts:
    facts = []
    if rose := result.rose:
        time, energy = rose.frequency.argmax(), rose.energy.argmax()
        text = (
            f"Most often from {compass(rose.centres_deg[time])} "
            f"({number(rose.frequency[time], '.0%')} of the time); most energy from "
            f"{compass(rose.centres_deg[energy])} ({number(rose.energy[energy], '.0%')})."
        )
        facts.append(("Direction", text))
    if shear := mast.shear:
        heights = listed(f"{height:g}" for height in shear.heights_m)
        text = (
            f"α = {shear.alpha:.3f} between {heights} m, from {shear.count:,} records above 3 m/s."
        )
        facts.append(("Shear", text))
    if (wind := result.hub_turbulence) and (at_15 := wind.turbulence_at_15):
        nearest = ", the cup nearest the hub" if result.best and len(mast.heights) > 1 else ""
        text = (
            f"In a wind of 15 m/s, {number(at_15.mean, '.1%')} on average and "
            f"{number(at_15.p90, '.1%')} at the 90th percentile, from {at_15.count:,} records "
            f"{at_height(wind.height_m)}{nearest}."
        )
        facts.append(("Turbulence", text))
    return Facts(facts)


def _turbine_text(estimate: TurbineYield) -> str:
    curve, hub = estimate.turbine.curve, estimate.hub
    if isinstance(curve, IdealCurve):
        speeds = f"{curve.cut_in_ms:g}, {curve.rated_ms:g} and {curve.cut_out_ms:g} m/s"
        shape = f"An assumed curve, with cut-in, rated and cut-out speeds of {speeds}"
    else:
        end = f"cut-out at {curve.cut_out_ms:g} m/s" if curve.cut_out_ms else "no cut-out stated"
        shape = f"A power curve to {curve.points[0][-1]:g} m/s, {end}"
    wind = f"Hub at the height of the measurement{f', {hub.height_m:g} m' if hub.height_m else ''}"
    if hub.profile:
        wind = f"Wind carried from {hub.measured_at_m:g} to {hub.height_m:g} m"
        wind += f" by {profile_text(hub.profile)}"
    return f"{shape} ({estimate.choice.origin}). {wind}: a mean of {hub.mean_ms:.2f} m/s."


def _losses_text(result: WindResult) -> str:
    losses = result.options.loss
    if not any(losses.values()):
        return "Energy is gross. Stoppages, cables, inverter and batteries will take a share."
    parts = listed(f"{name} {100 * share:g} %" for name, share in losses.items())
    total = f", {number(total_loss(losses.values()), '.1%')} in all" if len(losses) > 1 else ""
    return f"{parts[0].upper()}{parts[1:]}{total}."


def assumptions(result: WindResult) -> Facts:
    facts = [("Air density", f"{air_text(result.air)}.")]
    if result.yields:
        seasons = (
            "Each calendar month weighs as its length."
            if result.corrected or len(result.measured.months) >= 10
            else "The measured time stands for the whole year."
        )
        if result.mast and result.mast.top.year.by_hour:
            seasons += " Each hour of the day weighs the same."
        if not result.corrected:
            seasons += " No correction to the long-term climate is made."
        facts.append(("Seasons", seasons))
        facts.append(("Losses", _losses_text(result)))
        facts += [(estimate.turbine.name, _turbine_text(estimate)) for estimate in result.yields]
    return Facts(facts)


def methods(result: WindResult) -> Facts:
    weibull = f"F(v) = 1 − exp(−(v/c)ᵏ). Months, years and hub height use the {result.method} fit."
    if result.mast:
        power, energy = "The mean of ½ ρ v³ over the good records.", "record by record"
    else:
        power, energy = "½ ρ c³ Γ(1 + 3/k).", "over each month's Weibull distribution"
    facts = [("Weibull distribution", weibull), ("Power density", power)]
    if not result.mast and math.isfinite(result.primary.std_ms):
        facts.append(("Joining periods", "The variance within and between them is pooled."))
    if result.yields:
        facts += [
            (
                "Energy",
                f"8760 hours times the mean power, {energy}, with standby draw counted. The curve "
                "is read at v (ρ/1.225)^⅓, or for a stalling rotor scaled by ρ/1.225.",
            ),
            (
                "P50 and P90",
                "The long-term yearly energy that is exceeded with a chance of 50 and 90 %, for "
                "independent, normal errors. Their sizes are planning values, not measurements.",
            ),
        ]
    if result.corrected:
        text = (
            "The mast is fitted to the reference over the time they share. The line is applied to "
            "the reference's whole years, with the scatter of the mast's records put back."
        )
        facts.append(("Long term", text))
    sources = (
        "Argungu et al. 2019, Science Journal of Energy Engineering 7(2), 29–34, for the "
        "Justus-Mikhail extrapolation, the assumed power curve and the 25 % rule."
    )
    return Facts([*facts, ("Source", sources)])
