"""Findings on the figures of an appraisal that are missing or easy to misread."""

from collections.abc import Iterator
from dataclasses import replace

from ...analysis.economics import Appraisal, appraise
from ...core.findings import Finding, FindingType
from ...core.formatting import money, number
from .options import CostOptions

_USE_NPV = "Judge it by its net present value."
SEVERAL_IRRS = FindingType("several_irrs", "note", "the project has no single IRR", _USE_NPV)
NO_IRR = FindingType("no_irr", "note", "the project has no IRR", _USE_NPV)
RUNNING_LOSS = FindingType(
    "running_loss",
    "note",
    "revenue does not cover running costs and replacements",
    "Check the tariff and the yearly costs.",
)
REPLACEMENT_NOT_DUE = FindingType(
    "replacement_not_due",
    "note",
    "a replacement never falls due in the project's life",
    "Check the years between purchases.",
)
LOW_UPKEEP = FindingType(
    "low_upkeep",
    "note",
    "the upkeep was assumed, and is very little for a plant of this cost",
    "Give the real upkeep with `yearly_cost=` or `om=`.",
)

#: A planning figure for a year's upkeep, as a share of the capital cost.
PLANNED_UPKEEP = 0.02


def check_upkeep(appraisal: Appraisal) -> Iterator[Finding]:
    """Judge an upkeep that the user did not state. It is a caution if the verdict rests on it."""
    project = appraisal.project
    upkeep, planned = project.om * project.revenue, PLANNED_UPKEEP * project.capex
    if upkeep < planned / 2:
        npv = appraise(replace(project, om=0.0, yearly_cost=planned)).npv
        yield LOW_UPKEEP(
            f"No upkeep was given, so it is {100 * project.om:g} % of revenue, as in the Jumla "
            f"study. That is only {money(upkeep)} a year, {number(upkeep / project.capex, '.1%')} "
            f"of the capital cost. At {100 * PLANNED_UPKEEP:g} % of the capital cost, the net "
            f"present value would be {money(npv)}.",
            severity="caution" if npv < 0 <= appraisal.npv else None,
        )


def check_costs(appraisal: Appraisal, options: CostOptions) -> Iterator[Finding]:
    if options.om is None and options.yearly_cost is None:
        yield from check_upkeep(appraisal)
    yield from check_appraisal(appraisal)


def check_appraisal(appraisal: Appraisal) -> Iterator[Finding]:
    project = appraisal.project
    if len(appraisal.rates_of_return) > 1:
        rates = ", ".join(number(rate, ".1%") for rate in appraisal.rates_of_return)
        yield SEVERAL_IRRS(
            f"The project has no single IRR: its net present value is zero at each of {rates}."
        )
    elif appraisal.irr is None:
        yield NO_IRR("The project has no IRR: no discount rate makes its net present value zero.")
    if (appraisal.subsidy_share or 0) > 1 + 1e-9:
        yield RUNNING_LOSS(
            "Revenue does not cover running costs and replacements, so the subsidy is more than "
            "the capital cost: even a plant given free would lose money."
        )
    for part in project.replacements:
        if part.every_years >= project.years:
            yield REPLACEMENT_NOT_DUE(
                f"A replacement every {part.every_years} years never falls due in a life of "
                f"{project.years} years, so it is not counted."
            )
