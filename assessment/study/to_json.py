"""A study as JSON. Whatever can be a range is `{"low", "high"}`."""

from collections.abc import Iterable
from datetime import date, timedelta

from ...analysis.compare import Balance, Range
from ...analysis.economics import Appraisal
from ..result import Json
from .mixes import Mix
from .plants import PlantResult
from .result import StudyResult


def span(appraisals: Iterable[Appraisal], figure: str) -> Range | None:
    """Return the lowest and the highest of one figure, if every appraisal has it."""
    values = [getattr(appraisal, figure) for appraisal in appraisals]
    return None if None in values else (min(values), max(values))


def _ends(values: Range | None) -> dict[str, float] | None:
    return None if values is None else {"low": values[0], "high": values[1]}


def to_json(result: StudyResult) -> Json:
    search = result.search
    return {
        "name": result.name,
        "currency": result.study.study.currency,
        "simulated": result.simulated,
        "economics": result.study.economics.model_dump(),
        "monthly_demand_kwh": result.balances[0].demand_kwh,
        "technologies": [_plant(plant) for plant in result.plants],
        "balances": [_balance(balance) for balance in result.balances],
        "demand_peak_kw": result.demand.values.max(),
        "hourly": list(map(_mix, result.mixes)),
        "leading": _mix(result.leading),
        "close_rivals": list(map(_mix, result.close_rivals)),
        "search": search
        and {
            "target_share": search.target,
            "designs": search.designs,
            "reached": search.reached,
            "at_edge": search.at_edge,
            "best": _mix(search.best),
            "technologies": [_plant(plant) for plant in result.design_plants],
            "balances": [_balance(balance) for balance in result.design_balances],
        },
    }


def day_of_year(day: int) -> date:
    """Date a day, counted from 0, in a year that is not a leap year."""
    return date(2001, 1, 1) + timedelta(day)


def _mix(mix: Mix) -> Json:
    same = ("rated_kw", "battery_kwh", "served_share", "served_kwh", "shed_kwh", "spilled_kwh")
    day, share = mix.worst_week
    return {
        "plants": list(mix.rated_kw),
        **{key: getattr(mix, key) for key in (*same, "hours_without_power", "battery_life_years")},
        "worst_week": {"start": f"{day_of_year(day):%m-%d}", "served_share": share},
        "capital_cost": _ends(mix.capital_cost),
        "present_cost": _ends(mix.cost),
        "lcoe": _ends(mix.lcoe),
    }


def _plant(plant: PlantResult) -> Json:
    figures = ("lcoe", "npv", "subsidy", "subsidy_share")
    return {
        "name": plant.name,
        "turbine": plant.one.turbine,
        "rated_kw": plant.supply.rated_kw,
        "yield_source": plant.one.origin,
        "cost_source": plant.cost_origin,
        "capacity_factor": _ends(plant.capacity_factor),
        "annual_energy_kwh": _ends(plant.annual_energy_kwh),
        "cost_per_kw": _ends(plant.cost_per_kw),
        **{figure: _ends(span(plant.appraisals, figure)) for figure in figures},
        "hourly_source": plant.hours.basis,
        "seasons_known": plant.seasons_known,
        "monthly_energy_kwh": plant.supply.monthly_energy_kwh,
    }


def _balance(balance: Balance) -> Json:
    return {
        "technologies": balance.names,
        "demand_met": balance.met,
        "months_met": balance.months_met,
        "monthly_demand_met": balance.monthly_met,
        "monthly_supply_kwh": balance.supply_kwh,
        "used_kwh": balance.used_kwh,
        "surplus_kwh": balance.surplus_kwh,
        **{name: _ends(span(balance.appraisals, name)) for name in ("lcoe", "subsidy")},
    }
