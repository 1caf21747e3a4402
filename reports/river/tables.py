"""A river's result as tables, for the terminal and the page alike."""

from collections.abc import Sequence

from ...analysis.river.plant import Performance, rank
from ...analysis.river.record import WHOLE_YEAR, Year, driest_first
from ...assessment.river.result import RiverResult
from ...assessment.river.to_json import QUOTED
from ...core.formatting import flow_scale, money, number, rounded
from ...core.words import MONTHS
from ..document import Block, Facts, Table
from ..gross_to_net import gross_to_net

_SUITABLE = {True: "yes", False: "no"}


def year_name(result: RiverResult, year: Year) -> str:
    calendar = result.options.year_start == 1
    return str(year.year) if calendar else f"{year.year}/{(year.year + 1) % 100:02}"


def turbine_phrase(design: Performance) -> str:
    jets = f"{design.turbine.jets}-jet " if design.turbine.jets else ""
    return f"a {jets}{design.turbine.kind.capitalize()}"


def _by_turbine(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], note: str, best: int | None
) -> Table:
    """Make a table in which turbines with equal figures share a row."""
    names: dict[tuple[str, ...], list[str]] = {}
    for name, *cells in rows:
        names.setdefault(tuple(cells), []).append(name)
    alike = len(names) == 1 and len(rows) > 3
    joined = [("Any" if alike else "; ".join(group), *cells) for cells, group in names.items()]
    highlight = None if best is None else list(names).index(tuple(rows[best][1:]))
    return Table(title, headings, joined, note, highlight)


def flow_table(result: RiverResult) -> Table:
    scale = result.flow_scale
    rows = []
    for name, curve in (("River", result.river.curve), ("Available", result.available)):
        quoted = (curve.flow_at(percent / 100) for percent in QUOTED)
        rows.append(
            (name, *map(scale.cell, (curve.mean_m3s, curve.max_m3s, *quoted, curve.min_m3s)))
        )
    headings = ("Flow", "Mean", "Max", *(f"Q{percent}" for percent in QUOTED), "Min")
    note = "Q95 is equalled or exceeded 95 % of the time. Available is after the residual flow."
    return Table(f"Flow duration, {scale.unit}", headings, rows, note)


def _output_headings(result: RiverResult) -> tuple[str, ...]:
    return ("Rated kW", "Firm kW", f"{result.energy_scale.unit} a year", "Capacity factor")


def _output(result: RiverResult, tried: Performance) -> tuple[str, ...]:
    return (
        rounded(tried.rated_kw),
        rounded(tried.firm_kw),
        result.energy_scale.cell(tried.annual_energy_kwh),
        number(tried.capacity_factor, ".1%"),
    )


def _best_row(result: RiverResult) -> int:
    return [tried is result.best for tried in result.candidates].index(True)


def turbine_table(result: RiverResult) -> Table:
    rows = [
        (
            tried.turbine.name,
            _SUITABLE[tried.suitability.suitable],
            number(tried.rated_efficiency, ".1%"),
            *_output(result, tried),
            rounded(tried.greatest_reduction_kw),
            result.energy_scale.cell(tried.energy_deficit_kwh),
        )
        for tried in (candidate.performance for candidate in result.candidates)
    ]
    headings = (
        "Turbine",
        "Suitable",
        "Efficiency",
        *_output_headings(result),
        "Standby kW",
        f"Deficit, {result.energy_scale.unit}",
    )
    note = (
        f"The river supplies the rated flow on {result.best.performance.days_at_rated:.0f} "
        "days a year. Efficiency is the turbine's at that flow. Firm output is that at the least "
        "flow. The standby power needed is the rated output minus the firm output. "
        "The deficit is the energy that it must give in a year to make up the rated output."
    )
    return _by_turbine("Output of each turbine", headings, rows, note, _best_row(result))


def main_table(result: RiverResult) -> Table:
    """Return the leading turbines or, with too little data for them, the flows measured."""
    if result.grade == "insufficient":
        return next(iter(gauging_tables(result)), flow_table(result))
    designs = sorted((tried.performance for tried in result.candidates), key=rank, reverse=True)
    designs.sort(key=lambda tried: tried is not result.best.performance)
    shown = [tried for tried in designs[:3] if tried.suitability.suitable] or designs[:1]
    rows = [(tried.turbine.name, *_output(result, tried)) for tried in shown]
    title = "Suitable turbines" if shown[0].suitability.suitable else "No turbine suits the site"
    return _by_turbine(title, ("Turbine", *_output_headings(result)), rows, "", None)


def gauging_tables(result: RiverResult) -> list[Table]:
    if (days := result.river.site.gaugings) is None:
        return []
    dates, scale = days.day.astype("datetime64[D]").astype(str), result.flow_scale
    rows = list(zip(dates, map(scale.cell, days.flow_m3s), strict=True))
    return [Table("Gaugings", ("Date", f"Flow, {scale.unit}"), rows)]


def long_term_tables(result: RiverResult) -> list[Table]:
    if (long_term := result.river.long_term) is None:
        return []
    site, curve, fit = long_term.site.curve, result.river.curve, long_term.extension
    flow, energy = result.flow_scale, result.energy_scale
    figures = (
        ("Mean flow", flow, site.mean_m3s, curve.mean_m3s, "mean_m3s"),
        ("Q95", flow, site.flow_at(0.95), curve.flow_at(0.95), "q95_m3s"),
        ("Energy", energy, None, result.best.performance.annual_energy_kwh, "annual_energy_kwh"),
    )
    rows = [
        (
            f"{label}, {unit.unit}",
            *map(unit.cell, values),
            " to ".join(map(unit.cell, result.uncertainty.ranges[key])),
        )
        for label, unit, *values, key in figures[: 2 if result.grade == "insufficient" else 3]
    ]
    note = (
        f"By {long_term.method} on {fit.overlap.size:,} shared days, with r² = "
        f"{fit.relation.r**2:.2f}. The range comes from cross-validation."
    )
    headings = ("", "Measured", "Long term", "90 % range")
    return [Table(f"Extended from {long_term.gauge}", headings, rows, note)]


def uncertainty_table(result: RiverResult) -> Table:
    uncertainty = result.uncertainty
    terms = {**uncertainty.terms, "all together": uncertainty.total}
    rows = [(name.replace("_", " ").capitalize(), number(it, ".1%")) for name, it in terms.items()]
    note = "The causes are taken as independent. P90 = P50 × (1 − 1.28 × all together)."
    return Table("Uncertainty of the yearly energy", ("Cause", "Standard error"), rows, note)


def net_energy_table(result: RiverResult) -> Table:
    design, energy = result.best.performance, result.energy_scale
    losses = design.plant.losses_at_size
    shares = {
        "the generator": 1 - losses.generator_efficiency,
        "the transformer": losses.transformer_loss,
        "the plant's own use": losses.parasitic_loss,
        "stoppages": 1 - losses.availability,
    }
    shaft_kwh = design.annual_energy_kwh / (losses.shaft_to_wire * losses.availability)
    p90s = result.p90_kwh(design), result.p90_kwh(design, one_year=True)
    gross = "At the turbine's shaft", shaft_kwh
    return gross_to_net(design.turbine.name, gross, shares, p90s, energy.cell, energy.unit)


def potential_table(result: RiverResult) -> Table:
    rows = [
        (
            tried.performance.turbine.name,
            rounded(tried.minimum_potential_kw),
            rounded(tried.average_potential_kw),
        )
        for tried in result.candidates
    ]
    show, available = result.flow_scale.text, result.available
    headings = (
        "Turbine",
        f"Minimum, at {show(available.min_m3s)}",
        f"Average, at {show(available.mean_m3s)}",
    )
    note = "The rated output of a plant built for the minimum, or the mean, of the available flow."
    return _by_turbine("Potential power, kW", headings, rows, note, _best_row(result))


def size_table(result: RiverResult) -> Table:
    design, costs = result.best.performance, result.options
    scale = flow_scale(max(tried.plant.rated_flow_m3s for tried in result.sizes))
    headings = [f"Rated flow, {scale.unit}", "Days at rated", *_output_headings(result)]
    rows = [
        [
            scale.cell(tried.plant.rated_flow_m3s),
            f"{tried.days_at_rated:.0f}",
            *_output(result, tried),
        ]
        for tried in result.sizes
    ]
    if costs.capex and costs.capex.per_kw:
        headings += [f"{figure} {costs.currency}".strip() for figure in ("LCOE", "NPV")]
        for row, tried in zip(rows, result.sizes, strict=True):
            appraisal = costs.appraise(tried.annual_energy_kwh, tried.rated_kw)
            assert appraisal
            row += [money(appraisal.lcoe), money(appraisal.npv)]
    here = [tried is design for tried in result.sizes].index(True)
    note = "The pipe stays the same. " if design.plant.pipe else ""
    if len(headings) > 6:
        note += "LCOE and NPV assume that all energy is sold."
    return Table(
        f"Other sizes: {design.turbine.name}", headings, rows, note=note.strip(), highlight=here
    )


def head_table(result: RiverResult) -> Table:
    rows = [
        (
            rounded(tried.plant.gross_head_m),
            rounded(tried.plant.net_head_m),
            tried.turbine.name + ("" if tried.suitability.suitable else " (unsuitable)"),
            *_output(result, tried),
        )
        for tried in result.heads
    ]
    heads, site = [tried.plant.gross_head_m for tried in result.heads], result.plant
    notes = []
    if result.measured:
        notes.append("Each row is a turbine of the measured shape, sized for the same rated flow.")
    if lost := [f"{head:g} m" for head in result.options.heads if head not in heads]:
        notes.append(f"The tailwater leaves no net head at {', '.join(lost)}.")
    return Table(
        "Other heads, at the same rated flow",
        ("Gross m", "Net m", "Leading turbine", *_output_headings(result)),
        rows,
        note=" ".join(notes),
        highlight=heads.index(site.gross_head_m) if site.gross_head_m in heads else None,
    )


def year_tables(result: RiverResult, most_rows: int) -> list[Block]:
    """Return each year's energy or, if they are too many, the driest and a digest of all."""
    if (history := result.best.history) is None or result.river.basis in ("monthly", "gaugings"):
        return []
    years, title = history.years, "Each year"
    whole = driest_first(years)
    digest = []
    if len(years) > most_rows and len(whole) > 5:
        years, title = whole[:5], f"The 5 driest of {len(whole)} whole years"
        digest.append(_decade_table(result, history.years))
    flow, energy = result.flow_scale, result.energy_scale
    rows = [
        (
            year_name(result, year),
            f"{year.days:.0f}",
            flow.cell(year.mean_flow_m3s),
            energy.cell(year.energy_kwh),
            "driest" if year is history.driest else "" if year.whole else "part year",
        )
        for year in years
    ]
    headings = ("Year", "Days with data", f"Mean flow, {flow.unit}", f"Energy, {energy.unit}", "")
    note = (
        f"Energy is that of the days with data. Years with {100 * WHOLE_YEAR:g} % of their days "
        "are ranked, by mean output."
    )
    here = next((index for index, year in enumerate(years) if year is history.driest), None)
    title += f": {result.best.performance.turbine.name}"
    return [Table(title, headings, rows, note=note, highlight=here), *digest]


def _decade_table(result: RiverResult, years: list[Year]) -> Table:
    energy = result.energy_scale
    cells = {it.year: energy.cell(it.energy_kwh if it.whole else None) for it in years}
    rows = [
        (f"{decade}s", *(cells.get(decade + last, "") for last in range(10)))
        for decade in range(years[0].year // 10 * 10, years[-1].year + 1, 10)
    ]
    note = "" if all(it.whole for it in years) else "A dash is a part year."
    return Table(f"Each year's energy, {energy.unit}", ("", *"0123456789"), rows, note)


def assumptions(result: RiverResult) -> Facts:
    plant, options, show = result.plant, result.options, result.flow_scale.text
    losses, rated = plant.losses_at_size, result.rated

    def percent(share: float) -> str:
        return f"{100 * share:.3g} %"

    rise = (
        f"a tailwater rise of {plant.tailwater_m:g} m" if plant.tailwater_m else "no tailwater rise"
    )
    facts = [
        (
            "Head",
            f"{plant.gross_head_m:g} m gross and {rounded(plant.net_head_m)} m net, with "
            f"{percent(plant.conduit_loss)} lost in the conduit and {rise}.",
        ),
        ("Residual flow", f"{show(result.residual.m3s)}: {result.residual.basis}."),
        ("Rated flow", f"{flow_scale(rated.m3s).text(rated.m3s)}: {rated.basis}."),
        (
            "Losses",
            f"Generator efficiency {percent(losses.generator_efficiency)}, transformer loss "
            f"{percent(losses.transformer_loss)}, parasitic loss {percent(losses.parasitic_loss)}, "
            f"availability {percent(losses.availability)}.",
        ),
    ]
    if options.area_ratio != 1:
        facts.append(("Catchment", f"Every flow was multiplied by {options.area_ratio:g}."))
    if options.year_start != 1:
        facts.append(("Years", f"Each starts on 1 {MONTHS[options.year_start - 1]}."))
    if result.measured:
        text = (
            f"{result.measured.name}: straight lines between the best runs at each flow, and no "
            "output below the least flow tested."
        )
        facts.append(("Measured turbine", text))
    return Facts(facts)
