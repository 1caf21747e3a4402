"""From a mast's records, or a table of monthly figures, to a whole assessment."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.wind.fitting import MOMENT_METHODS
from ...analysis.wind.heights import good_part
from ...analysis.wind.monthly import describe_table
from ...analysis.wind.references import Speeds
from ...analysis.wind.resource import describe_wind
from ...analysis.wind.screening import measuring
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.options import files_named, parse_options, takes_options
from ..sources import Source
from .air import find_air
from .checks import check_wind
from .extreme import extreme_wind
from .inputs import read_references, read_wind
from .long_term import correct_to_long_term
from .mast import Mast, describe_mast
from .options import WindOptions
from .result import MonthlyTable, WindResult
from .two_cups import choose_by_reference, disputed_rows, undecided
from .uncertainty import add_conclusions
from .yields import add_yields


def _from_records(dataset: Dataset, options: WindOptions) -> WindResult:
    """Where either of two cups may be at fault, and no reference tells which, assess both ways."""
    mast, other = describe_mast(dataset, options), None
    references, notes = read_references(options, dataset, mast.top.height_m)
    if disputed_rows(mast).any():
        other = describe_mast(dataset, options, faster_drifts=True)
        if chosen := choose_by_reference(mast, other, references):
            mast, other = chosen, None
        else:
            mast = undecided(mast)
    alternative = other and add_yields(_from_mast(other, references, options))
    return replace(_from_mast(mast, references, options), notes=notes, alternative=alternative)


def _from_mast(mast: Mast, references: list[Speeds], options: WindOptions) -> WindResult:
    dataset, method = mast.dataset, options.method or "mle"
    air = find_air(options.air_density, _elevation(dataset, options), mast.sensors)
    density = np.full(len(dataset.time), air.density) if air.rows is None else air.rows
    cups, top = [good_part(cup) for cup in measuring(mast.sensors, "wind_speed")], mast.top
    anemometers = tuple(describe_wind(cup, mast.calendar, density, method) for cup in cups)
    primary = next((cup for cup in anemometers if cup.channel == top.name), None)
    primary = primary or describe_wind(top.measured, mast.calendar, density, method)
    if top.estimated_from:
        speed, weight = top.year.speeds(top.speed), top.year.weight
        primary = replace(
            primary,
            seasonal_mean_ms=float((weight * speed).sum()),
            seasonal_power_density_wm2=float((weight * density[top.year.rows] * speed**3).sum())
            / 2,
        )
    long_term = correct_to_long_term(mast, air, references, options) if references else None
    return WindResult(
        name=dataset.name,
        source=mast,
        options=options,
        method=method,
        air=air,
        anemometers=anemometers,
        primary=primary,
        long_term=long_term,
        extreme_wind=extreme_wind(mast, long_term),
    )


def _elevation(data: Dataset | MonthlyTable, options: WindOptions) -> float | None:
    return data.elevation_m if options.elevation is None else options.elevation


def _from_table(table: MonthlyTable, options: WindOptions) -> WindResult:
    """With no σ, the Rayleigh distribution is assumed."""
    has_std = not any(math.isnan(row.std_ms) for row in table.rows)
    method = options.method or ("std_dev" if has_std else "rayleigh")
    if method not in (usable := MOMENT_METHODS if has_std else ("rayleigh",)):
        raise InputError(
            f"`method=`: {method} needs more than this table has. Choose from: {', '.join(usable)}."
        )
    if options.exclude:
        raise InputError("`exclude=` needs dated records. Remove rows from the table instead.")
    if options.long_term:
        raise InputError("`long_term=` needs the mast's dated records, not a table of means.")
    air = find_air(options.air_density, _elevation(table, options))
    resource = describe_table(table.rows, table.height_m, air.density, method)
    return WindResult(
        name=table.name,
        source=table,
        options=options,
        method=method,
        air=air,
        anemometers=(resource,),
        primary=resource,
    )


@takes_options(WindOptions)
def assess_wind(source: Source, **keywords: Any) -> WindResult:
    """Find a site's wind statistics and each turbine's yield, as `gustflow wind` does.

    `source` is a path, a URL, an open log or a DataFrame, with a mast's records or a table of
    monthly figures. A turbine may also be given as a `PowerCurve`.
    """
    options = parse_options(WindOptions, keywords)
    data = read_wind(source, options)
    result = (
        _from_records(data, options) if isinstance(data, Dataset) else _from_table(data, options)
    )
    result = add_yields(result)
    turbine_files = [path for choice in options.turbine for path in choice.files]
    result = replace(
        result,
        name=options.name or data.name,
        simulated=data.simulated,
        notes=(*data.notes, *result.notes),
        # The anemometer on which the answer rests comes first.
        reading=tuple(sorted(data.reading, key=lambda fact: fact.column != result.primary.channel)),
        inputs=(
            *files_named([getattr(source, "path", source), *keywords.values()]),
            *turbine_files,
        ),
        all_findings=tuple(check_wind(result)),
    )
    return add_conclusions(result)
