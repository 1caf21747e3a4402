"""A study as a report."""

from ...assessment.study.mixes import Mix
from ...assessment.study.result import StudyResult
from ...assessment.study.to_json import day_of_year
from ...core.formatting import rounded
from ...core.words import MONTHS, counted, listed
from ..document import Report, ReportSection, Table, Tile
from ..headline import byline, headline, tiles
from . import plots, tables
from .tables import between, currency, served


def build_report(result: StudyResult) -> Report:
    demand, enough = result.demand.values, result.grade != "insufficient"
    mixes, title = result.mixes, "Each mix as stated"
    if search := result.search:
        mixes, title = [search.best], f"The best of {counted(search.designs, 'design')}"
    hourly = [tables.hourly_table(result, title, mixes, full=True), *plots.hourly_plots(result)]
    sections = {
        "The design": [tables.design_table(result)] if enough else [],
        "Hour by hour": hourly if enough else [],
        "Side by side": [tables.plant_table(result), plots.cost_plot(result)] if enough else [],
        "Month by month": [plots.month_plot(result), tables.month_table(result)],
        "Assumptions": [tables.assumptions(result)],
    }
    monthly = [tables.monthly_mix_table(result)] if enough else []
    shown = [ReportSection(title, blocks) for title, blocks in sections.items()]
    shown.append(ReportSection("The balance by whole months", monthly, appendix=True))
    return Report(
        kind="Supply comparison",
        subtitle=f"A demand of {rounded(demand.sum())} kWh a year, peak {rounded(demand.max())} kW",
        answer=_answer(result),
        tiles=_tiles(result),
        main_table=_main_table(result) if enough else None,
        sections=[section for section in shown if section.blocks],
        for_funder=True,
        byline=byline(result.study.study.author, result.study.study.organisation),
    )


def _main_table(result: StudyResult) -> Table:
    if result.search:
        return tables.hourly_table(result, "The best design tried", [result.leading], full=False)
    others = (mix for mix in result.mixes if mix is not result.leading)
    mixes = [result.leading, *sorted(others, key=lambda mix: -mix.served_share)[:2]]
    return tables.hourly_table(result, "The mixes that serve most", mixes, full=False)


def _parts(mix: Mix) -> str:
    plants = [f"{float(f'{kw:.3g}'):,g} kW of {name}" for name, kw in mix.rated_kw.items()]
    if mix.battery_kwh:
        return listed([*plants, f"a battery of {mix.battery_kwh:,.4g} kWh"])
    return f"{listed(plants)} with no battery"


def _answer(result: StudyResult) -> str:
    mix, search = result.leading, result.search
    gives = f"serves {served(mix.served_share)} of the demand"
    if mix.lcoe:
        gives += f", at {between(mix.lcoe)} {currency(result)} for each kWh served"
    if search is None:
        answer = f"Hour by hour, a supply of {_parts(mix)} {gives}."
    elif search.reached:
        answer = (
            f"The cheapest design tried that reaches {100 * search.target:g} % is {_parts(mix)}. "
            f"Hour by hour it {gives}."
        )
    else:
        answer = f"The nearest to {100 * search.target:g} % is {_parts(mix)}, which {gives}."
    start = day_of_year(mix.worst_week[0])
    more = [f"It costs {between(mix.capital_cost)} {currency(result)} to build."]
    for rival in result.close_rivals[:1]:
        more.append(f"The choice was close: a 2 % change of output would favour {_parts(rival)}.")
    if mix.hours_without_power:
        more.append(
            f"Power is short in {counted(mix.hours_without_power, 'hour')} a year. The worst week, "
            f"from {start.day} {MONTHS[start.month - 1]}, has {served(mix.worst_week[1])} served."
        )
    more.append(f"It spills {mix.spilled_kwh:,.0f} kWh a year.")
    withheld = "What share of the demand can be served, and at what cost, cannot be told"
    return headline(result, measured="", answer=answer, more=more, withheld=withheld)


def _tiles(result: StudyResult) -> list[Tile]:
    mix, demand = result.leading, result.demand.values
    concluded = [
        Tile("Demand served", served(mix.served_share), note="hour by hour"),
        Tile(
            "Cost", between(mix.lcoe).replace(" to ", "–"), note=f"{currency(result)} a kWh served"
        ),
        Tile("Capital cost", between(mix.capital_cost).replace(" to ", "–"), note=currency(result)),
        Tile(
            "Hours short of power",
            f"{mix.hours_without_power:,}",
            note=f"in a year; {served(mix.worst_week[1])} served in the worst week",
        ),
    ]
    measured = [Tile("Demand", rounded(demand.sum() / 365), "kWh", "a day")]
    return tiles(result, measured=measured, concluded=concluded)
