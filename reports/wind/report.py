"""A wind assessment as a report."""

from functools import partial

import numpy as np

from ...assessment.wind.formatting import energy_kind
from ...assessment.wind.mast import Mast
from ...assessment.wind.result import WindResult
from ...core.words import listed
from ..document import Block, Facts, Plot, Report, ReportSection
from ..headline import byline
from ..project.report import economics_section
from . import energy_plots, narrative, resource_plots, tables
from .formatting import at_height, extent
from .long_term import cross_validation, long_term_blocks
from .site import input_blocks, site_blocks


def _one_cup(result: WindResult) -> list[Block]:
    sound = listed(dict.fromkeys(result.mast.disputed.values())) if result.mast else ""
    return [f"What follows holds if {sound} is the sound cup."] if sound else []


def _energy(result: WindResult) -> list[Block]:
    if not (best := result.best):
        return []
    caption = f"The power curve of the {best.turbine.name}, over the wind at its hub."
    blocks = [
        tables.turbines(result),
        *([] if tables.paper_rule(result).rows else [tables.RULE_NOTE]),
        *_one_cup(result),
        *([] if best.p90_kwh is None else [tables.net_energy(result, best)]),
        Plot("power-curve", caption, partial(energy_plots.power_curve, best), 2.8),
    ]
    if np.isfinite(best.energy.monthly_kwh).any():
        caption = (
            f"Month by month: the {energy_kind(result)} energy of the {best.turbine.name}, "
            "and each turbine's capacity factor."
        )
        draw = partial(energy_plots.monthly_energy, tables.best_first(result)[:6])
        blocks.append(Plot("monthly-energy", caption, draw, 2.6))
    return [*blocks, tables.monthly_energy(result), tables.uncertainty(best)]


def _economics(result: WindResult) -> list[Block]:
    best = result.best
    if not (best and best.appraisal) or result.grade == "insufficient":
        return []
    return [
        *_one_cup(result),
        tables.economics(result),
        *economics_section(best.appraisal, best.turbine.name, result.options.currency).blocks,
    ]


def _speed(result: WindResult) -> list[Block]:
    where = at_height(result.primary.height_m)
    blocks: list[Block] = [tables.anemometers(result), tables.samples(result)]
    if mast := result.mast:
        flagged = resource_plots.flagged_sensors(mast)
        flags = ", and below it the records that quality control flagged" if flagged else ""
        draw = partial(resource_plots.time_series, mast)
        blocks.append(Plot("time-series", f"The wind {where}{flags}.", draw, 2.7 + 0.17 * flagged))
    if any(fit.weibull for fit in result.primary.fits):
        draw = partial(resource_plots.distribution, result)
        blocks.append(Plot("distribution", f"The distribution of speeds {where}.", draw, 2.8))
    return blocks


def _seasons(result: WindResult) -> list[Block]:
    resource, mast = result.primary, result.mast
    blocks: list[Block] = []
    where = at_height(resource.height_m)
    if len(result.measured.months) > 1 and resource.by_month:
        draw = partial(resource_plots.monthly_means, result)
        blocks.append(Plot("monthly-wind", f"The wind {where}, by month.", draw, 2.2))
    blocks += [tables.months(result), tables.years(result)]
    if mast and len(resource.by_hour) > 3 and result.measured.hours >= 24:
        draw = partial(resource_plots.month_and_hour, result, mast)
        caption = f"The mean speed {where} by month and hour, and below it by hour alone."
        blocks.append(Plot("month-by-hour", caption, draw, 3.7))
    return blocks


def _flow(result: WindResult, mast: Mast) -> list[Block]:
    where, facts = at_height(result.primary.height_m), narrative.mast_facts(result, mast)
    blocks: list[Block] = [facts] if facts.items else []
    if result.rose and mast.vane:
        caption = f"Where the wind {where} and its energy come from, by {mast.vane.channel.name}."
        if result.corrected:
            caption += " It is corrected to the long term."
        blocks += [
            Plot("roses", caption, partial(resource_plots.roses, result.rose), 3.5),
            tables.sectors(result, mast),
        ]
    if mast.shear:
        draw = partial(resource_plots.shear, result, mast)
        caption = "The growth of the wind with height, when it is above 3 m/s at every height."
        blocks.append(Plot("shear", caption, draw, 2.6))
    if mast.shear_by_direction or mast.shear_by_hour:
        draw = partial(resource_plots.shear_by_sector_and_hour, mast)
        blocks.append(Plot("shear-by-sector-and-hour", "How the shear varies.", draw, 2.1))
    if (wind := result.hub_turbulence) and sum(group.count for group in wind.turbulence) >= 30:
        caption = f"Turbulence {at_height(wind.height_m)}. Dots are single records."
        blocks.append(Plot("turbulence", caption, partial(resource_plots.turbulence, wind), 2.7))
    return blocks


def _quality_sentence(result: WindResult, mast: Mast) -> str:
    if result.options.no_qc:
        return "Automatic quality control was turned off."
    if not resource_plots.flagged_sensors(mast):
        return "Quality control flagged no record."
    return "Flagged records are left out of the figures, and stay in the data. Calms are kept."


def _quality(result: WindResult, mast: Mast) -> list[Block]:
    return [*tables.recovery(mast), _quality_sentence(result, mast)]


def _left_out(mast: Mast) -> list[Block]:
    """Explain only the rules that flagged something."""
    used = {effect.rule for sensor in mast.sensors for effect in sensor.effects()}
    rules = [(rule, text) for rule, text in narrative.RULE_FACTS.items if rule in used]
    return [tables.quality(mast), Facts(rules)] if rules else []


def build_report(result: WindResult) -> Report:
    mast, enough = result.mast, result.grade != "insufficient"
    sections = {
        "Turbines and energy": _energy(result) if enough else [],
        "Economics": _economics(result),
        "The long term": long_term_blocks(result),
        "Site, instruments and recovery": [
            *site_blocks(result),
            *(_quality(result, mast) if mast else ()),
        ],
        "Wind speed": _speed(result),
        "Seasons and hours": _seasons(result),
        "Direction, shear and turbulence": _flow(result, mast) if mast else [],
        "Assumptions": [narrative.assumptions(result)],
    }
    appendices = {
        "Energy figures that cannot be relied on": [] if enough else _energy(result),
        "Quality control": _left_out(mast) if mast else [],
        "Methods": [
            narrative.methods(result),
            tables.fits(result),
            *cross_validation(result),
            tables.paper_rule(result),
        ],
        "Input files": input_blocks(result),
    }
    return Report(
        kind="Wind assessment",
        subtitle=extent(result),
        answer=narrative.answer(result),
        tiles=narrative.headline_tiles(result),
        sections=[
            ReportSection(title, tables.filled(blocks), appendix=title in appendices)
            for title, blocks in (sections | appendices).items()
        ],
        for_funder=True,
        byline=byline(result.options.author, result.options.organisation),
        main_table=tables.main_table(result),
    )
