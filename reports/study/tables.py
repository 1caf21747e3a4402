"""A study as tables."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...analysis.compare import Balance, Range
from ...assessment.study.mixes import Mix
from ...assessment.study.plants import PlantResult
from ...assessment.study.result import StudyResult
from ...assessment.study.to_json import span
from ...assessment.study.yields import PAPER
from ...core.formatting import money, number, price, rounded
from ...core.words import MONTHS
from ..document import Facts, Table


def currency(result: StudyResult) -> str:
    return result.study.study.currency


def between(ends: Range | None, show: Callable[[float], str] = money) -> str:
    return "-" if ends is None else " to ".join(dict.fromkeys(map(show, ends)))


def _percents(ends: Range | None, decimals: int = 0) -> str:
    text = between(ends, lambda share: f"{100 * share:.{decimals}f}")
    return text if ends is None else f"{text} %"


def served(share: float) -> str:
    """Never round a shortfall up to 100 %."""
    return number(share if share > 1 - 1e-9 else min(share, 0.99), ".0%")


def _lcoe(plant: PlantResult | Balance) -> Range:
    return span(plant.appraisals, "lcoe") or (math.inf, math.inf)


def _mix_name(mix: Mix) -> str:
    parts = list(mix.rated_kw)
    if mix.battery_kwh:
        parts.append("battery")
    return "+".join(parts)


def hourly_table(result: StudyResult, title: str, mixes: Sequence[Mix], *, full: bool) -> Table:
    """Without `full` it fits a narrow terminal."""
    columns: dict[str, Callable[[Mix], str]] = {
        "Mix": _mix_name,
        "Served": lambda mix: served(mix.served_share),
        "Hours short": lambda mix: f"{mix.hours_without_power:,}",
        "Worst week": lambda mix: served(mix.worst_week[1]),
        "Capital cost": lambda mix: between(mix.capital_cost),
        "Spilled, kWh": lambda mix: f"{mix.spilled_kwh:,.0f}",
        f"{currency(result)}/kWh served": lambda mix: between(mix.lcoe),
    }
    if not full:
        del columns["Spilled, kWh"], columns["Worst week"], columns["Capital cost"]
    rows = [[show(mix) for show in columns.values()] for mix in mixes]
    note = ""
    if full:
        note = "An hour is short if some of its demand has no power. Spilled energy has no use."
    leading = next((row for row, mix in enumerate(mixes) if mix is result.leading), None)
    return Table(title, list(columns), rows, note=note, highlight=leading)


def _plant_name(plant: PlantResult, rated_kw: float) -> str:
    if plant.name == "solar":
        return f"{rounded(rated_kw)} kW"
    one, count = f"{plant.one.rated_kw:g} kW", rated_kw / plant.one.rated_kw
    if plant.one.turbine:
        one = f"{plant.one.turbine} ({rounded(plant.one.rated_kw)} kW)"
    return f"{count:.0f} × {one}" if count > 1.5 else one


def design_table(result: StudyResult) -> Table:
    """The parts of the leading mix, and what each costs to build."""
    mix, rows = result.leading, []
    for stated in result.plants:
        if rated := mix.rated_kw.get(stated.name):
            supply = stated.resized(rated).supply
            cells = (
                rounded(mix.output_kw[stated.name].sum()),
                between((supply.better.capex, supply.worse.capex)),
            )
            rows.append((stated.name.capitalize(), _plant_name(stated, rated), *cells))
    if (battery := result.study.battery) and mix.battery_kwh:
        low, high = (mix.battery_kwh * price for price in battery.cost_per_kwh)
        rows.append(("Battery", f"{mix.battery_kwh:,.4g} kWh", "-", between((low, high))))
    made = sum(output.sum() for output in mix.output_kw.values())
    rows.append(("Total", "", rounded(made), between(mix.capital_cost)))
    headings = ("Part", "Size", "Makes, kWh a year", f"Capital cost, {currency(result)}")
    note = (
        "A river or the sun counts in its poorest year, where several are known. "
        f"With upkeep and replacements over {result.study.economics.years} years, less what is "
        f"left at the end, the present cost is {between(mix.cost)} {currency(result)}."
    )
    return Table("What to build", headings, rows, note, highlight=len(rows) - 1)


def plant_table(result: StudyResult) -> Table:
    figures: dict[str, Callable[[PlantResult], str]] = {
        "Plant": lambda it: _plant_name(it, it.supply.rated_kw),
        "Rated output, kW": lambda it: rounded(it.supply.rated_kw),
        "Yield from": lambda it: it.one.origin + (" (simulated)" if it.one.simulated else ""),
        "Capacity factor": lambda it: _percents(it.capacity_factor, 1),
        "Energy, kWh a year": lambda it: between(it.annual_energy_kwh, rounded),
        "Cost from": lambda it: it.cost_origin,
        "Cost per kW": lambda it: between(it.cost_per_kw),
        "LCOE if all is sold": lambda it: between(_lcoe(it)),
        "Subsidy": lambda it: between(span(it.appraisals, "subsidy")),
        "Subsidy share": lambda it: _percents(span(it.appraisals, "subsidy_share")),
    }
    rows = [(label, *map(show, result.design_plants)) for label, show in figures.items()]
    headings = ("", *(plant.name.capitalize() for plant in result.design_plants))
    return Table("Each plant, if all its energy is sold", headings, rows)


def month_table(result: StudyResult) -> Table:
    plants, together = result.design_plants, result.design_balances[-1]
    headings = ["Month", "Demand, kWh", *(plant.name.capitalize() for plant in plants)]
    columns = [MONTHS, [rounded(demand) for demand in together.demand_kwh]]
    for plant, alone in zip(plants, result.design_balances, strict=False):
        months = zip(alone.monthly_met, plant.supply.monthly_energy_kwh, strict=True)
        columns.append(["-" if np.isnan(energy) else served(met) for met, energy in months])
    if len(plants) > 1:
        headings.append("Together")
        columns.append([served(met) for met in together.monthly_met])
    return Table(
        "Each month's energy as a share of its demand", headings, list(zip(*columns, strict=True))
    )


def monthly_mix_table(result: StudyResult) -> Table:
    rows = [
        (
            " + ".join(mix.names).capitalize(),
            served(mix.met),
            served(mix.monthly_met.min()),
            str(mix.months_met),
            rounded(round(mix.surplus_kwh)),
            between(span(mix.appraisals, "lcoe")),
            between(span(mix.appraisals, "subsidy")),
        )
        for mix in result.design_balances
    ]
    headings = ("Mix", "Demand met", "Worst month", "Months met", "Surplus, kWh", "LCOE", "Subsidy")
    note = "These figures let a sunny noon serve any night of its month, so they overstate supply."
    return Table(
        "Each mix by the month, if only the energy that is used is sold", headings, rows, note
    )


def assumptions(result: StudyResult) -> Facts:
    terms = result.study.economics
    prices = (
        f"A tariff of {price(terms.tariff)} per kWh, O&M at {100 * terms.om:g} % of revenue, and "
        f"a discount rate of {100 * terms.rate:g} % for {terms.years} years."
    )
    facts = [
        ("Prices", prices),
        ("Demand", f"Its hours are from {result.demand.basis}."),
        *(
            (plant.name.capitalize(), f"Hours: {plant.hours.basis}.")
            for plant in result.design_plants
        ),
    ]
    if any(len(set(plant.annual_energy_kwh)) > 1 for plant in result.design_plants):
        facts.append(("Ranges", "Where a yield is a range, the balances take its low end."))
    if (battery := result.study.battery) and (result.leading.battery_kwh or not result.search):
        limits = (
            f"It takes or gives up to {100 * battery.rate:g} % of its capacity in an hour, loses "
            f"{100 * battery.loss:g} % each way, and keeps {100 * battery.least_charge:g} %. It "
            f"lasts {battery.life_years:g} years or {battery.cycles:,g} cycles."
        )
        facts.append(("Battery", limits))
    if any(PAPER in (plant.one.origin, plant.cost_origin) for plant in result.design_plants):
        source = (
            "Dhakal, Yadav, Koirala, Kumal and Moussa (2020), Feasibility study of distributed "
            "wind energy generation in Jumla Nepal."
        )
        facts.append(("Published ranges", source))
    return Facts(facts)
