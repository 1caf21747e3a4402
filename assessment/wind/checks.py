"""All the checks of a wind assessment, and those on the speeds' own statistics."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from ...core.findings import Finding, FindingType
from ...core.formatting import number
from .air import check_air
from .coverage_checks import check_coverage
from .long_term_checks import check_long_term
from .result import WindResult
from .sensor_checks import check_sensors
from .turbine_checks import TURBINE_ASSUMED, check_turbines

NO_WEIBULL_FIT = FindingType(
    "no_weibull_fit", "note", "no Weibull curve fits a cup's speeds", "Check that it turns."
)
VERY_HIGH_MEAN = FindingType(
    "very_high_mean",
    "caution",
    "the mean speed is higher than at almost any site",
    "If the speeds are in km/h, mph or knots, say so with `unit=`.",
)
MANY_CALMS = FindingType(
    "many_calms", "note", "many speeds are zero", "Check that the cup starts in a light wind."
)
RAYLEIGH_ASSUMED = FindingType(
    "rayleigh_assumed", "caution", "the spread of the speeds is assumed", "Add a std column."
)
NARROW_SPREAD = FindingType(
    "narrow_spread",
    "caution",
    "the table's σ may be that of daily means, which makes the energy too low",
    "Ask for the σ of hourly values, or for the records themselves.",
)

#: Hourly speeds seldom have a Weibull shape above this, and daily means usually do.
_NARROW_K = 2.5


def _speeds(result: WindResult) -> Iterator[Finding]:
    wind = result.primary
    for cup in result.anemometers:
        if (reason := cup.fit(result.method).reason) and cup.count > 2:
            yield NO_WEIBULL_FIT(f"{cup.channel} has no Weibull fit. {reason}")
    if wind.mean_ms > 13 and not result.measured.under_a_month:
        yield VERY_HIGH_MEAN(f"A mean of {wind.mean_ms:.1f} m/s is higher than at almost any site.")
    if wind.calm_share > 0.05 and result.method == "mle" and wind.fit("mle").weibull:
        yield MANY_CALMS(
            f"{number(wind.calm_share, '.0%')} of the speeds are zero. The maximum-likelihood "
            "k and c describe the rest; the mean and the energy count them all."
        )
    if not result.mast and math.isnan(wind.std_ms):
        yield RAYLEIGH_ASSUMED("The table has no σ, so a Rayleigh distribution (k = 2) is assumed.")
    elif not result.mast and result.yields and wind.mean_ms > 0:
        periods = [period for period in wind.by_month or wind.by_year if period.mean_ms > 0]
        k = median((period.std_ms / period.mean_ms) ** -1.086 for period in periods or [wind])
        yield NARROW_SPREAD(
            f"The table's σ gives k = {k:.1f}. If it is the σ of daily means, the energy is "
            "too low, perhaps by 25 %, or twice that with a strong daily cycle.",
            severity="caution" if k > _NARROW_K else "note",
        )


def check_wind(result: WindResult) -> Iterator[Finding]:
    """Yield every finding. The first of the worst severity gives the headline its reason."""
    yield from check_coverage(result)
    yield from result.source_findings
    yield from check_long_term(result.long_term) if result.long_term else ()
    yield from check_sensors(result.mast) if result.mast else ()
    yield from _speeds(result)
    yield from check_air(result.air) if result.yields else ()
    yield from check_turbines(result)


def graded_for(result: WindResult, turbine: str | None = None) -> WindResult:
    """Return the result with the findings on one turbine, for a project or a study to build on.

    With no name it is the first, so that a price that was given for it keeps its meaning.
    """
    named = (it for it in result.yields if turbine in (None, it.turbine.name))
    result = result.recommending(next(named, None))
    findings = (found for found in check_wind(result) if found.name != TURBINE_ASSUMED.name)
    return replace(result, all_findings=tuple(findings))
