"""Findings: where a study rests on assumptions, and what its assessments found."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...analysis.river.daily import hidden_months
from ...config.study import Economics
from ...core.findings import Finding, FindingType
from ...core.words import MONTHS, listed
from ..project.checks import check_appraisal, check_upkeep
from .mixes import SearchResult
from .plants import PlantResult
from .series import Hours
from .yields import PAPER

PUBLISHED_YIELD = FindingType(
    "published_yield",
    "caution",
    "a yield is a published figure, not this site's",
    "Give the plant an assessment or a yield of its own.",
)
PUBLISHED_COST = FindingType(
    "published_cost", "caution", "a cost is a published range", "Give capex or cost_per_kw."
)
SEASONS_UNKNOWN = FindingType(
    "seasons_unknown",
    "caution",
    "a plant's seasons are not known",
    "Give monthly_shape, sunshine or a dated assessment.",
)
MONTHS_UNKNOWN = FindingType(
    "supply_months_unknown",
    "caution",
    "a plant's output is unknown in some months",
    "Measure them.",
)
TARGET_MISSED = FindingType(
    "search_target_missed",
    "caution",
    "no design tried serves the share asked for",
    "Widen the ranges under [search].",
)
SEARCH_EDGE = FindingType(
    "search_edge",
    "caution",
    "the best design lies on the edge of those tried",
    "Widen that range under [search], since a cheaper one may lie beyond it.",
)
MONTHLY_BALANCE = FindingType(
    "monthly_balance",
    "note",
    "monthly balances overstate hourly supply",
    "Rely on the hourly figures.",
)


def check_study(
    used: list[PlantResult],
    unused: list[PlantResult],
    demand: Hours,
    search: SearchResult | None,
    terms: Economics,
) -> Iterator[Finding]:
    """The plants of the leading mix come first. The others matter since they lost to it."""
    if search and not search.reached:
        yield TARGET_MISSED()
    yield from _check_plants(used, demand.findings)
    if search and search.reached and search.at_edge:
        yield SEARCH_EDGE(f"The best design's {listed(search.at_edge)} is at an end of its range.")
    for found in _check_plants(unused, ()):
        yield replace(found, text=f"{found.text} That bears only on the designs that lost.")
    for plant in used:
        if "om" not in terms.model_fields_set and "yearly_cost" not in plant.plant.model_fields_set:
            # A study's answer is a cost, so no verdict rests on the upkeep.
            for found in _named(plant, check_upkeep(plant.appraisals[1])):
                yield replace(found, severity="note", remedy="Give the plant a yearly_cost.")
    yield MONTHLY_BALANCE()


def _named(plant: PlantResult, findings: Iterable[Finding]) -> Iterator[Finding]:
    return (replace(found, text=f"{plant.name.capitalize()}: {found.text}") for found in findings)


def _check_plants(plants: list[PlantResult], on_demand: Iterable[Finding]) -> Iterator[Finding]:
    if names := listed(plant.name for plant in plants if plant.one.origin == PAPER):
        yield PUBLISHED_YIELD(f"For {names} the capacity factor is the Jumla study's.")
    for plant in plants:
        yield from _named(
            plant, (*_check_months(plant), *plant.one.findings, *plant.hours.findings)
        )
    yield from on_demand
    if names := listed(plant.name for plant in plants if plant.cost_origin == PAPER):
        yield PUBLISHED_COST(f"For {names} the cost is the Jumla study's, in US dollars of 2020.")
    if names := listed(plant.name for plant in plants if not plant.seasons_known):
        yield SEASONS_UNKNOWN(f"For {names} the seasons are not known.")
    for plant in plants:
        yield from _named(plant, check_appraisal(plant.appraisals[1]))


def _check_months(plant: PlantResult) -> Iterator[Finding]:
    known = np.isfinite(plant.supply.monthly_energy_kwh)
    if not known.all():
        names = listed(MONTHS[month] for month in np.flatnonzero(~known))
        yield MONTHS_UNKNOWN(
            f"There is no data for {names}, so no energy is counted then.",
            remedy=f"Measure {names}.",
            severity="blocker" if hidden_months(np.flatnonzero(known)) else None,
        )
