"""Each yield's uncertainties, and the claims that the grade then allows: P90 and a verdict."""

import math
from dataclasses import replace

from ...analysis.wind.energy import verdict
from ...analysis.wind.uncertainty import combine
from ...core.times import HOURS_IN_YEAR
from .air import DENSITY_ASSUMED, ELEVATION_NEEDED, PRESSURE_MISMATCH
from .checks import NARROW_SPREAD, RAYLEIGH_ASSUMED, VERY_HIGH_MEAN
from .coverage_checks import averaging_loss
from .long_term import SEASON_TO_SEASON, YEAR_TO_YEAR
from .long_term_checks import REFERENCE_STEP
from .result import Hub, TurbineYield, WindResult
from .sensor_checks import CUP_DRIFT, CUPS_DISAGREE, IMPOSSIBLE_SPEEDS, UNUSUAL_SHEAR
from .turbine_checks import CUP_HEIGHT_UNKNOWN, NO_CUT_OUT, PAST_BETZ_LIMIT
from .turbines import CURVE_UNIT_ASSUMED

#: What a caution of each name adds, and to which term. The other cautions' terms have formulae.
_CAUTIONS = {
    CUP_DRIFT.name: ("sensors", 0.03),
    CUPS_DISAGREE.name: ("sensors", 0.03),
    UNUSUAL_SHEAR.name: ("sensors", 0.05),
    REFERENCE_STEP.name: ("sensors", 0.06),
    CUP_HEIGHT_UNKNOWN.name: ("sensors", 0.05),
    IMPOSSIBLE_SPEEDS.name: ("sensors", 0.10),
    VERY_HIGH_MEAN.name: ("sensors", 0.20),
    RAYLEIGH_ASSUMED.name: ("distribution", 0.15),
    NARROW_SPREAD.name: ("distribution", 0.15),
    PAST_BETZ_LIMIT.name: ("power_curve", 0.20),
    CURVE_UNIT_ASSUMED.name: ("power_curve", 0.10),
    NO_CUT_OUT.name: ("power_curve", 0.05),
    # Air that is 9 % thinner gives the energy of a wind that is 3 % slower.
    DENSITY_ASSUMED.name: ("site", 0.03),
    ELEVATION_NEEDED.name: ("site", 0.03),
    PRESSURE_MISMATCH.name: ("site", 0.03),
}
_SOURCE_CAUTION = 0.05
#: The terms that are listed even when they are zero.
_ALWAYS = 8


def _exponent_error(result: WindResult, hub: Hub) -> float:
    if hub.profile and hub.profile.method == "measured_shear":
        return 0.05
    return 0.15 if result.mast and result.mast.implausible_shear else 0.10


def default_uncertainties(result: WindResult, estimate: TurbineYield) -> dict[str, float]:
    """Return planning values for a small project with uncalibrated sensors."""
    hub, mast, measured = estimate.hub, result.mast, result.measured
    years = measured.hours / HOURS_IN_YEAR
    values = {
        "measurement": 0.04,
        "long_term": YEAR_TO_YEAR / math.sqrt(max(years, 1)),
        "season": SEASON_TO_SEASON * (1 - measured.seasons),
        "height": _exponent_error(result, hub) * abs(math.log(hub.height_ratio)),
        "site": 0.03,
        "power_curve": 0.20 if estimate.turbine.assumed_curve else 0.10,
        "distribution": averaging_loss(mast.dataset.interval) if mast else 0.05,
        "losses": 0.03,
    }
    if mast:
        wind, corrected = mast.nearest(hub.height_m), result.corrected
        lost = 0 if corrected else 1 - mast.coverage_of(wind.speed)
        values["gaps"] = 0.03 * math.hypot(wind.estimated_share, lost / math.sqrt(years))
        unsure = float((~mast.calendar.time_sure).mean())
        hours = len(wind.year.missing_hours) / 24
        values["daily_cycle"] = 0.15 * (hours + unsure + wind.year.estimated_share)
        values |= corrected.uncertainties if corrected else {}
    if (other := result.alternative_kwh) and (best := result.best) and best.energy.sensitivity > 0:
        # Either cup may be the sound one, so half the distance to the other answer is in doubt.
        apart = abs(other / best.energy.annual_kwh - 1)
        values["sensors"] = apart / 2 / best.energy.sensitivity
    from_source = {finding.name for finding in result.source_findings}
    for finding in result.findings:
        if finding.severity != "note" and (
            finding.name in from_source or finding.name in _CAUTIONS
        ):
            name, size = _CAUTIONS.get(finding.name, ("source", _SOURCE_CAUTION))
            values[name] = math.hypot(values.get(name, 0), size)
    return {name: v for place, (name, v) in enumerate(values.items()) if v or place < _ALWAYS}


def _conclude(result: WindResult, estimate: TurbineYield) -> TurbineYield:
    energy, options = estimate.energy, result.options
    values = {**default_uncertainties(result, estimate), **options.uncertainty}
    estimate = replace(estimate, uncertainty=combine(values, energy.sensitivity))
    if result.grade == "insufficient":
        return estimate
    p90 = estimate.uncertainty.p90(energy.annual_kwh)
    return replace(
        estimate,
        p90_kwh=p90,
        p90_one_year_kwh=estimate.uncertainty.p90(energy.annual_kwh, YEAR_TO_YEAR),
        verdict=verdict(energy.capacity_factor),
        appraisal_at_p90=options.appraise(max(p90, 0), estimate.turbine.rated_kw),
    )


def add_conclusions(result: WindResult) -> WindResult:
    """Call this after the checks, since their findings decide what may be claimed."""
    return replace(result, yields=tuple(_conclude(result, item) for item in result.yields))
