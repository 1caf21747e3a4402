"""A wind assessment's tables, for the terminal and the report. One with no rows is not shown."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...analysis.wind.energy import STRONG, WORTHWHILE
from ...analysis.wind.resource import Period
from ...analysis.wind.turbulence import LEAST_SPEED
from ...analysis.wind.uncertainty import UNCERTAINTIES
from ...assessment.wind.formatting import energy_kind
from ...assessment.wind.mast import Mast
from ...assessment.wind.result import TurbineYield, WindResult
from ...assessment.wind.turbines import TurbineChoice
from ...core.formatting import money, number
from ...core.words import MONTHS
from ..document import Block, Table
from ..gross_to_net import gross_to_net
from .formatting import at_height, either, marked_name, npv_text

RULE = f"{number(WORTHWHILE, '.0%')} rule"
RULE_NOTE = (
    "The capacity factor (CF) is mean power over rated power. The order and the "
    f"{RULE} are those of Argungu et al. (2019), who call a CF over {number(STRONG, '.0%')} a "
    "strong site. Both turn on the maker's nameplate, so neither decides the answer."
)


def filled(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if not isinstance(block, Table) or block.rows]


def trimmed(
    title: str,
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    note: str = "",
    highlight: int | None = None,
) -> Table:
    """Make a table without the columns that have no figure in any row."""
    kept = [index for index in range(len(headings)) if any(row[index] != "-" for row in rows)]
    cells = [[row[index] for index in kept] for row in rows]
    return Table(title, [headings[index] for index in kept], cells, note=note, highlight=highlight)


def _coverage(result: WindResult) -> str:
    return "Coverage, at most" if result.mast and result.mast.time_unsure else "Coverage"


def anemometers(result: WindResult) -> Table:
    shown = list(result.anemometers)
    if all(cup.channel != result.primary.channel for cup in shown):
        shown.append(result.primary)
    rows = []
    for cup in shown:
        fit = cup.fit(result.method).weibull
        figures = (cup.mean_ms, cup.std_ms, fit and fit.k, fit and fit.c)
        rows.append(
            [
                cup.channel,
                number(cup.height_m, "g"),
                f"{cup.count:,}",
                number(cup.coverage, ".1%"),
                *map(number, figures),
                number(cup.near_calm_share, ".1%"),
                number(cup.power_density_wm2, ".1f"),
            ]
        )
    headings = [
        "Channel",
        "Height m",
        "Count",
        _coverage(result),
        "Mean m/s",
        "σ m/s",
        "k",
        "c m/s",
    ]
    note = (
        f"σ is the standard deviation, k and c are the Weibull shape and scale by {result.method}, "
        "and W/m² is power density."
    )
    if result.mast:
        note += " Calm is under 0.5 m/s."
    if result.mast and (result.mast.top.year.by_month or result.mast.top.year.by_hour):
        note += " These are plain means; the answer weighs months and hours evenly."
    for name, other in result.mast.disputed.items() if result.mast else ():
        note += f" {name} is left out while it differs from {other}, though either may be at fault."
    if len(shown) > len(result.anemometers):
        note += " In the last row, one cup fills the other's gaps."
    return trimmed(
        "Anemometers" if result.mast else "The whole table",
        [*headings, "Calm", "W/m²"],
        rows,
        note,
    )


def samples(result: WindResult) -> Table:
    """The readings themselves, which say more than a few ten-minute means do."""
    rows = [
        [
            cup.channel,
            f"{pooled.count:,}",
            *map(number, (pooled.mean_ms, pooled.std_ms, pooled.min_ms, pooled.max_ms)),
            *map(number, (pooled.gust_ms, pooled.k, pooled.c)),
        ]
        for cup in result.anemometers
        if (pooled := cup.samples) and result.measured.hours < 24
    ]
    headings = ["Channel", "Samples", "Mean", "σ", "Min", "Max", "3 s gust", "k", "c"]
    note = "This k and c, by std_dev, describe gustiness and not the site's climate."
    return trimmed("Single readings, in m/s", headings, rows, note)


def fits(result: WindResult) -> Table:
    resource, density = result.primary, result.air.density
    found = [(fit, fit.weibull) for fit in resource.fits if fit.weibull]
    rows = [
        [
            fit.method,
            number(weibull.k, ".3f"),
            number(weibull.c, ".3f"),
            number(fit.rmse, ".4f"),
            number(fit.r_squared, ".3f"),
            number(weibull.power_density(density), ".1f"),
            number(fit.power_density_error, "+z.1%"),
        ]
        for fit, weibull in found
    ]
    headings = ["Method", "k", "c m/s", "RMS error", "R²", "W/m²", "Power error"]
    note = "The other methods need the speeds themselves."
    if result.mast:
        note = (
            "The closest to the histogram comes first. Power error is against the measured mean "
            f"of v³. Speeds of zero, which mle leaves out, are "
            f"{number(resource.calm_share, '.2%')}."
        )
    chosen = next((i for i, (fit, _) in enumerate(found) if fit.method == result.method), None)
    return trimmed(f"Weibull fits {at_height(resource.height_m)}", headings, rows, note, chosen)


def _periods(result: WindResult, kind: str, periods: Sequence[tuple[str, Period]]) -> Table:
    rows = [
        [
            label,
            number(period.coverage, ".0%"),
            *map(number, (period.mean_ms, period.std_ms, period.k, period.c)),
            number(period.power_density_wm2, ".1f"),
            number(period.energy_density_kwh_m2, ",.1f"),
        ]
        for label, period in periods
        if result.measured.hours >= 24
    ]
    headings = [
        kind.title(),
        _coverage(result),
        "Mean m/s",
        "σ m/s",
        "k",
        "c m/s",
        "W/m²",
        "kWh/m²",
    ]
    part = any(period.coverage < 0.9 for _, period in periods)
    note = f"kWh/m² is scaled to the whole {kind}, whatever its coverage." if part else ""
    title = f"By {kind} {at_height(result.primary.height_m)}"
    return trimmed(title, headings, rows, note)


def months(result: WindResult) -> Table:
    periods = [(MONTHS[month.number - 1], month) for month in result.primary.by_month]
    return _periods(result, "month", periods)


def years(result: WindResult) -> Table:
    periods = [(str(year.number), year) for year in result.primary.by_year]
    # A mast's part years differ by their seasons, and so say nothing about years.
    if result.mast and not any(year.coverage >= 0.9 for _, year in periods):
        periods = []
    return _periods(result, "year", periods)


def sectors(result: WindResult, mast: Mast) -> Table:
    rose, rows = result.rose, []
    shear = {round(centre): fit.alpha for centre, fit in mast.shear_by_direction.items()}
    turbulence = {round(group.centre): group.mean for group in mast.turbulence_by_sector}
    if rose and mast.rose:
        columns = (rose.centres_deg, rose.frequency, mast.rose.frequency, rose.energy, rose.mean_ms)
        rows = [
            [
                f"{centre:g}°",
                number(time, ".1%"),
                number(measured if result.corrected else None, ".1%"),
                number(energy, ".1%"),
                number(mean),
                number(turbulence.get(round(centre)), ".1%"),
                number(shear.get(round(centre))),
            ]
            for centre, time, measured, energy, mean in zip(*columns, strict=True)
        ]
    headings = ["From", "Time", "As measured", "Energy", "Mean m/s", "Turbulence", "Shear α"]
    note = (
        f"Turbulence is the mean σ/V {at_height(mast.top.height_m)}, from {LEAST_SPEED:g} m/s up."
    )
    note = note if turbulence else ""
    title = "By direction, in the long term" if result.corrected else "By direction"
    return trimmed(title, headings, rows, note)


def quality(mast: Mast) -> Table:
    rows = [
        [
            mast.suspects(sensor, effect.rule),
            effect.rule,
            f"{effect.count:,}",
            number(effect.count / len(sensor.values), ".2%"),
            f"{effect.mean_change:+z.3f} {sensor.channel.unit}"
            if math.isfinite(effect.mean_change)
            and mast.suspects(sensor, effect.rule) == sensor.channel.name
            else "-",
        ]
        for sensor in mast.sensors
        for effect in sensor.effects()
    ]
    headings = ["Channel", "Rule", "Records", "Share", "Its mean moved by"]
    return trimmed("Left out by quality control", headings, rows)


def turbines(result: WindResult) -> Table:
    """Where costs are given, they take the place of the paper's rule."""
    rows = [
        [
            marked_name(estimate.turbine),
            f"{estimate.turbine.rated_kw:g}",
            number(estimate.hub.height_m, "g"),
            number(estimate.measured_energy.annual_kwh if result.corrected else None, "z,.0f"),
            either(number(it.energy.annual_kwh, "z,.0f") for it in result.both_ways(estimate)),
            number(estimate.p90_kwh, "z,.0f"),
            number(estimate.energy.capacity_factor, "z.1%"),
            _npv(result, estimate) if _priced(result) else estimate.verdict,
        ]
        for estimate in result.yields
    ]
    title = f"{energy_kind(result).title()} kWh a year, by capacity factor (CF){_key(result)}"
    headings = ["Turbine", "kW", "Hub m", "Measured", "P50", "P90", "CF"]
    best = next((row for row, it in enumerate(result.yields) if it is result.best), None)
    return trimmed(title, [*headings, "NPV" if _priced(result) else RULE], rows, highlight=best)


def _priced(result: WindResult) -> bool:
    return result.options.capex is not None and result.grade != "insufficient"


def _price_applies(result: WindResult, estimate: TurbineYield) -> bool:
    return estimate.recommended or not result.price_fits_one


def _npv(result: WindResult, estimate: TurbineYield) -> str:
    return npv_text(result, estimate) if _price_applies(result, estimate) else "-"


def paper_rule(result: WindResult) -> Table:
    """The verdicts for which the table of turbines has no room when it shows costs."""
    rows = [
        [marked_name(it.turbine), number(it.energy.capacity_factor, "z.1%"), it.verdict]
        for it in result.yields
        if _priced(result)
    ]
    return Table("The Minna paper's rule of thumb", ["Turbine", "CF", RULE], rows, RULE_NOTE)


def best_first(result: WindResult) -> list[TurbineYield]:
    return sorted(result.yields, key=lambda estimate: not estimate.recommended)


def net_energy(result: WindResult, estimate: TurbineYield) -> Table:
    return gross_to_net(
        estimate.turbine.name,
        ("Gross energy", estimate.energy.gross_kwh),
        result.options.loss,
        (estimate.p90_kwh, estimate.p90_one_year_kwh),
        lambda kwh: number(kwh, "z,.0f"),
    )


def recovery(mast: Mast) -> list[Table]:
    """Return a table for each twelve months."""
    shares = {sensor.channel.name: mast.recovery(sensor) for sensor in mast.sensors}
    months, tables = list(next(iter(shares.values()))), []
    for first in range(0, len(months), 12):
        part = months[first : first + 12]
        names = [MONTHS[int(month[-2:]) - 1] for month in part]
        span = dict.fromkeys(f"{names[end]} {part[end][:-3]}" for end in (0, -1))
        rows = [
            [name, *(f"{100 * by_month[month]:.0f}" for month in part)]
            for name, by_month in shares.items()
        ]
        title = f"Recovery, % of the time with a good record: {' to '.join(span)}"
        tables.append(Table(title, ["Sensor", *names], rows))
    note = "The time counts from the first record to the last."
    if mast.disputed:
        note += " A drift that may be either cup's counts against neither."
    tables[-1] = replace(tables[-1], note=note)
    return tables


def _key(result: WindResult) -> str:
    assumed = any(estimate.turbine.assumed_curve for estimate in result.yields)
    return "; * marks an assumed power curve" if assumed else ""


def main_table(result: WindResult) -> Table:
    """With too little data, the main table holds only what was measured."""
    if result.grade != "insufficient":
        return turbines(result)
    if (readings := samples(result)).rows:
        return readings
    rows = [
        [cup.channel, number(cup.height_m, "g"), number(cup.coverage, ".1%"), number(cup.mean_ms)]
        for cup in result.anemometers
    ]
    return trimmed("Measured", ["Channel", "Height m", _coverage(result), "Mean m/s"], rows)


def monthly_energy(result: WindResult) -> Table:
    shown = best_first(result)[:6]
    columns = [[number(kwh, "z,.0f") for kwh in estimate.energy.monthly_kwh] for estimate in shown]
    headings = ["Month", *(marked_name(estimate.turbine) for estimate in shown)]
    if result.corrected:
        columns.insert(1, [number(kwh, "z,.0f") for kwh in shown[0].measured_energy.monthly_kwh])
        headings.insert(2, "As measured")
    rows = [row for row in zip(MONTHS, *columns, strict=True) if set(row[1:]) - {"-"}]
    return Table(f"Energy by month, kWh {energy_kind(result)}{_key(result)}", headings, rows)


def uncertainty(estimate: TurbineYield) -> Table:
    spread = estimate.uncertainty
    rows = [
        [
            term.name.replace("_", " ").capitalize(),
            UNCERTAINTIES[term.name][1],
            f"{number(term.value, '.1%')} of {term.of}",
            number(term.energy, ".1%"),
        ]
        for term in spread.terms
        if term.value
    ]
    rows.append(["Total", "Root sum of squares", "", number(spread.total, ".1%")])
    note = (
        f"Each is one standard deviation. "
        f"Here 1 % of speed is {spread.sensitivity:.1f} % of energy. "
        f"P90 = P50 × (1 − 1.28 × total) = {number(estimate.p90_kwh, 'z,.0f')} kWh."
    )
    shown = rows if estimate.p90_kwh is not None else []
    headings = ["Name", "Covers", "Size", "Of energy"]
    return Table(
        f"Uncertainty: {estimate.turbine.name}", headings, shown, note=note, highlight=len(rows) - 1
    )


def economics(result: WindResult) -> Table:
    rows = [
        [
            marked_name(estimate.turbine),
            label,
            *map(money, (appraisal.project.capex, appraisal.npv, appraisal.lcoe)),
            number(appraisal.subsidy_share, ".0%"),
            number(appraisal.irr, ".1%"),
        ]
        for estimate in result.yields
        for label, appraisal in (("P50", estimate.appraisal), ("P90", estimate.appraisal_at_p90))
        if appraisal and _price_applies(result, estimate)
    ]
    headings = ["Turbine", "Energy", "Capital cost", "NPV", "LCOE", "Subsidy", "IRR"]
    by_size = len(result.yields) < 2 or (result.options.capex and result.options.capex.per_kw)
    note = "" if by_size or result.price_fits_one else "One capital cost is used for all."
    currency = f", in {result.options.currency}" if result.options.currency else ""
    return trimmed(f"Economics at P50 and P90{currency}{_key(result)}", headings, rows, note)


def catalogue(choices: Iterable[TurbineChoice]) -> Table:
    sizes = [
        (t.name, t.rated_kw, t.rotor_diameter_m, t.hub_height_m)
        for t in (choice.turbine for choice in choices)
    ]
    rows = [[name, *(number(size, "g") for size in rest)] for name, *rest in sizes]
    return Table("", ["Name", "kW", "Rotor m", "Hub m"], rows)
