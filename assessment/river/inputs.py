"""Finding the river in whatever the source is, and extending it from a long gauge."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from ...analysis.river.long_term import Extension, extend
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.options import error_context
from ...core.times import DAY
from ...datafiles.findings import UNIT_ASSUMED
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.sheet import read_table
from ...datafiles.tables.opening import OpenTable, Readable
from ..references import load_reference
from ..sources import has_time_axis, load_dataset, open_once
from .flows import LongTerm, River, daily_river, recorded_river
from .gaugings import monthly_river, timed_gaugings
from .levels import flows_from_levels
from .options import RiverOptions
from .sheets import is_typed_curve, tabulated_river, typed_river


def load_river(source: Any, options: RiverOptions) -> River:
    """Read dated flows, levels or gaugings, monthly means, or a duration curve."""
    reading = SourceOptions.within(options, ("flow", "level"))
    if is_typed_curve(source):
        _refuse_dated_options(options)
        return typed_river(source, options)
    with open_once(source, reading) as opened:
        if not has_time_axis(opened, reading):
            _refuse_dated_options(options)
            table = read_table(cast(Readable, opened), options)
            return monthly_river(table, options) or tabulated_river(table, options)
        river = recorded_river(_dated_flows(opened, reading, options), options.area_ratio)
    return _extended(river, options) if options.long_term else river


def _refuse_dated_options(options: RiverOptions) -> None:
    if options.has_gauge or options.start or options.end or options.long_term:
        raise InputError(
            "The source has no dates, which `weir=`, `rating=`, `long_term=`, `start=` and `end=` "
            "need."
        )


def _dated_flows(source: Any, reading: SourceOptions, options: RiverOptions) -> Dataset:
    if options.has_gauge:
        return flows_from_levels(load_dataset(source, replace(reading, need=("level",))), options)
    try:
        if (dataset := load_dataset(source, reading)).of("flow") and not options.level:
            return dataset
        raise InputError(
            f"To turn the levels in {dataset.name} into flows, add `weir=` with the weir's shape, "
            "or `rating=` with a table of levels and flows."
        )
    except InputError:
        table = None
        if isinstance(source, OpenTable) and not (options.flow or options.level):
            with suppress(InputError):
                table = read_table(source, options)
        if table and (gaugings := timed_gaugings(table, reading)):
            return gaugings
        raise


def _extended(site: River, options: RiverOptions) -> River:
    """Of several gauges, use the one that follows the site most closely."""
    fits: list[tuple[Extension, River, str]] = []
    method = options.long_term_method or "move1"
    for number, source in enumerate(options.long_term, 1):
        with error_context("`long_term=`"):
            stated, column = options.long_term_option, options.long_term_column
            data = load_reference(source, stated, number, "flow", options.position, flow=column)
            gauge = recorded_river(data)
        step = max(site.step, gauge.step)
        usual = "day" if step < 1.5 * DAY else "week" if step < 8 * DAY else "month"
        average = options.long_term_average or usual
        with error_context(f"`long_term=`: {gauge.name}"):
            fit = extend(site.measured_days(), gauge.measured_days(), method, average)
        fits.append((fit, gauge, average))
    fit, gauge, average = max(fits, key=lambda tried: tried[0].relation.r)
    passed_over = (
        f"{other.name} was not used: its r is {tried.relation.r:.3f}, against {fit.relation.r:.3f}."
        for tried, other, _ in fits
        if tried is not fit
    )
    # A gauge's unit cancels out of the relation.
    inherited = (found for found in gauge.findings if found.name != UNIT_ASSUMED.name)
    return replace(
        daily_river(site.name, fit.flows, "extended"),
        step=gauge.step,
        estimated_days=fit.flows.day.size - site.measured_days().day.size,
        long_term=LongTerm(site, gauge.name, method, average, fit),
        simulated=site.simulated or gauge.simulated,
        notes=(*site.notes, *gauge.notes, *passed_over),
        findings=(
            *site.findings,
            *(replace(it, text=f"{gauge.name}: {it.text}") for it in inherited),
        ),
    )
