"""An appraisal as tables and plots."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.economics import CHANGES, Appraisal, sensitivity
from ...assessment.project.result import ProjectResult
from ...core.formatting import money, number, price
from ..document import Facts, Plot, Report, ReportSection, Table, Tile
from ..headline import headline, tiles
from ..style import BLUE, GREY, INK, ORANGE, PALE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INPUTS = {"capex": "Capital cost", "tariff": "Tariff", "yield": "Yield"}
_FIGURES = {
    "NPV": lambda appraisal: money(appraisal.npv),
    "Subsidy share": lambda appraisal: number(appraisal.subsidy_share, ".0%"),
    "LCOE": lambda appraisal: money(appraisal.lcoe),
}


def build_report(result: ProjectResult) -> Report:
    appraisal, currency = result.appraisal, result.options.currency
    project, section = appraisal.project, economics_section(appraisal, currency=currency)
    capex = f"{money(project.capex)} {currency}".strip()
    return Report(
        kind="Project economics",
        subtitle=f"Capital cost {capex}, over {project.years} years",
        answer=headline(
            result,
            measured="",
            answer=economics_verdict(appraisal, currency),
            withheld="Whether the project pays cannot be told",
        ),
        tiles=tiles(
            result,
            measured=[Tile("Capital cost", money(project.capex), currency)],
            concluded=[
                Tile("Net present value", money(appraisal.npv), currency, "if all energy is sold"),
                Tile("Subsidy", number(appraisal.subsidy_share, ".0%"), note="of the capital cost"),
                Tile("Levelised cost", money(appraisal.lcoe), f"{currency} per kWh".strip()),
                Tile("Internal rate of return", _irr(appraisal)),
            ],
        ),
        main_table=_results(appraisal, "", currency),
        sections=[section],
    )


def economics_verdict(appraisal: Appraisal, currency: str = "") -> str:
    """Say in one sentence whether the project pays."""
    project, unit = appraisal.project, f" {currency}".rstrip()
    terms = (
        f"If all its energy is sold at {price(project.tariff)}{unit} a kWh, "
        f"then at a rate of {100 * project.rate:g} %"
    )
    if not appraisal.subsidy:
        return (
            f"{terms} it needs no subsidy: its net present value is {money(appraisal.npv)}{unit}."
        )
    return (
        f"{terms} it needs a subsidy of {money(appraisal.subsidy)}{unit} to break even, "
        f"{number(appraisal.subsidy_share, '.0%')} of its cost."
    )


def economics_section(appraisal: Appraisal, subject: str = "", currency: str = "") -> ReportSection:
    """Return the section for any report. `subject` names the plant, such as its turbine."""
    cash = Plot(
        "cash-flow",
        "Each year's net cash, and its running total. The discounted total ends at the net "
        "present value.",
        partial(_draw_cash, appraisal, currency),
        height=2.8,
    )
    tables = _results(appraisal, subject, currency), _sensitivity(appraisal)
    return ReportSection("Economics", [*tables, _assumptions(appraisal), cash])


def _irr(appraisal: Appraisal) -> str:
    return "none" if appraisal.irr is None else number(appraisal.irr, ".1%")


def _results(appraisal: Appraisal, subject: str, currency: str) -> Table:
    def payback(years: float | None) -> str:
        life = appraisal.project.years
        return f"not within {life} years" if years is None else f"{years:.1f} years"

    share = number(appraisal.subsidy_share, ".1%")
    rows = [
        ("Net present value (NPV)", money(appraisal.npv)),
        ("Subsidy to break even", f"{money(appraisal.subsidy)} ({share} of the capital cost)"),
        ("Levelised cost (LCOE)", f"{money(appraisal.lcoe)} per kWh"),
        ("Tariff to break even", f"{money(appraisal.break_even_tariff)} per kWh"),
        ("Internal rate of return (IRR)", _irr(appraisal)),
        ("Payback", payback(appraisal.payback_years)),
        ("Discounted payback", payback(appraisal.discounted_payback_years)),
    ]
    return Table(
        f"Costs and returns: {subject}" if subject else "Costs and returns",
        ("Figure", f"Value ({currency})" if currency else "Value"),
        rows,
    )


def _sensitivity(appraisal: Appraisal) -> Table:
    variations = sensitivity(appraisal.project)
    rows = [
        (
            label if figure == "NPV" else "",
            figure,
            *(show(case.appraisal) for case in variations if case.input == name),
        )
        for name, label in _INPUTS.items()
        for figure, show in _FIGURES.items()
        if figure != "Subsidy share" or any(case.appraisal.subsidy for case in variations)
    ]
    changes = [number(change, "+.0%") if change else "As given" for change in CHANGES]
    return Table("Sensitivity", ("Change in", "Figure", *changes), rows)


def _assumptions(appraisal: Appraisal) -> Facts:
    project = appraisal.project
    costs = [f"{money(project.capex)} at the start", f"{100 * project.om:g} % of revenue for O&M"]
    if project.yearly_cost:
        costs.append(f"{money(project.yearly_cost)} a year")
    costs += [f"{money(part.cost)} every {part.every_years} years" for part in project.replacements]
    revenue = (
        f"{money(project.revenue)} a year, if all {money(project.annual_energy_kwh)} kWh are sold "
        f"at {price(project.tariff)}. An isolated village seldom uses all that a plant can give."
    )
    discounting = (
        f"{100 * project.rate:g} % a year for {project.years} years, at constant prices, "
        "with no tax and no salvage value."
    )
    return Facts(
        [("Revenue", revenue), ("Costs", f"{'; '.join(costs)}."), ("Discounting", discounting)]
    )


def _draw_cash(appraisal: Appraisal, currency: str, figure: "Figure") -> None:
    axes = figure.subplots()
    year = np.arange(appraisal.cash_flows.size)
    axes.bar(year, appraisal.cash_flows, color=PALE, edgecolor=GREY, lw=0.4, label="Net cash")
    axes.plot(year, appraisal.cash_flows.cumsum(), color=ORANGE, label="Running total")
    axes.plot(year, appraisal.discounted_cash_flows.cumsum(), color=BLUE, label="Discounted total")
    axes.axhline(0, color=INK, lw=0.6)
    axes.set(xlabel="Year", ylabel=currency or "Money")
    axes.locator_params("x", integer=True)
    axes.yaxis.set_major_formatter("{x:,.12g}")
    figure.legend(loc="outside upper center", ncols=3)
