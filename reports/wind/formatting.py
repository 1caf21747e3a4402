"""Phrases that a wind report's tables and sentences share."""

import math
from collections.abc import Iterable

from ...analysis.wind.turbine import Turbine
from ...assessment.wind.air import Air
from ...assessment.wind.result import TurbineYield, WindResult
from ...core.formatting import money, number
from ...core.times import duration, find_zone, local
from ...core.words import counted

_COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE")
_COMPASS += ("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")


def either(texts: Iterable[str]) -> str:
    """Join the figures that two cups give, or give one if they are the same."""
    return " or ".join(dict.fromkeys(texts))


def npv_text(result: WindResult, estimate: TurbineYield) -> str:
    return either(money(it.appraisal.npv) for it in result.both_ways(estimate) if it.appraisal)


def at_height(height: float | None) -> str:
    return f"at {height:g} m" if height else "at an unknown height"


def marked_name(turbine: Turbine) -> str:
    return f"{turbine.name}*" if turbine.assumed_curve else turbine.name


def compass(direction: float) -> str:
    return _COMPASS[round(direction / 22.5) % 16]


def air_text(air: Air) -> str:
    temperature = "" if air.rows is None else ", with the measured temperature"
    source = {
        "given": "as given",
        "measured": "the mean from measured temperature and pressure, taken as dry air",
        "elevation": f"the standard atmosphere at {air.elevation_m or 0:g} m{temperature}",
        "standard": "assumed: standard air at sea level",
    }[air.source]
    return f"{air.density:.3f} kg/m³, {source}"


def extent(result: WindResult) -> str:
    """Say what the assessment rests on."""
    resource = result.primary
    if mast := result.mast:
        data, zone = mast.dataset, find_zone(mast.dataset.timezone)
        first, last = (
            local(time, zone)[:16] for time in (data.time[0], data.time[-1] + data.interval)
        )
        records = f"{counted(len(data.time), 'record')} of {duration(data.interval)}"
        coverage = number(mast.coverage, ".1%")
        if mast.time_unsure:
            coverage = f"at most {coverage}"
        coverage = "unknown" if math.isnan(mast.coverage) else coverage
        return f"{records}, {first} to {last} ({data.timezone}), {coverage} coverage"
    years = sorted({str(year.number) for year in resource.by_year[:1] + resource.by_year[-1:]})
    span = f", {' to '.join(years)}" if years else ""
    return (
        f"A table of {counted(resource.count, 'mean speed')} {at_height(resource.height_m)}{span}"
    )
