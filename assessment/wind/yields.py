"""Carrying the wind to each turbine's hub, and finding its yield there."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...analysis.wind.energy import Climate, estimate_energy, total_loss
from ...analysis.wind.fitting import NoFitError, fit_weibull, fit_weibull_moments
from ...analysis.wind.heights import carry_over
from ...analysis.wind.shear import WindProfile, reshape_speeds
from ...analysis.wind.weibull import Weibull
from ...core.arrays import Floats
from ...core.options import error_context
from .mast import LEAST_SHEAR_RECORDS, Mast
from .result import Hub, HubMonth, MonthlyTable, NoYield, TurbineYield, WindResult
from .turbine_checks import CUP_HEIGHT_UNKNOWN, FAR_EXTRAPOLATION
from .turbines import BUILT_IN, TurbineChoice

#: No profile is believed over more than this ratio of heights.
_FARTHEST = 10


def _profile(result: WindResult, height: float | None, hub: float | None) -> WindProfile | None:
    if not (height and hub) or math.isclose(height, hub):
        return None
    options = result.options
    if options.shear is not None:
        return WindProfile("power_law", options.shear)
    if options.roughness is not None:
        return WindProfile("log_law", options.roughness)
    shear = result.mast.shear if result.mast and not result.mast.implausible_shear else None
    if shear and shear.count >= LEAST_SHEAR_RECORDS and not options.justus_mikhail:
        return WindProfile("measured_shear", shear.alpha)
    return WindProfile("justus_mikhail")


def _lift(
    fit: Weibull, profile: WindProfile | None, height: float | None, hub: float | None
) -> Weibull:
    with error_context("`roughness=`"):
        return profile.lift(fit, height, hub) if profile and height and hub else fit


def _fit_or_none(speed: Floats, method: str) -> Weibull | None:
    with suppress(NoFitError):
        return fit_weibull(speed, method)
    return None


def _shape(climate: Climate, month: int | None = None) -> Weibull | None:
    with suppress(NoFitError):
        return fit_weibull_moments(*climate.mean_and_std(month), "moments")
    return None


def _month(number: int, mean: float, fit: Weibull | None) -> HubMonth:
    return HubMonth(number, mean, fit.k if fit else math.nan, fit.c if fit else math.nan)


def _lifted(
    speed: Floats, fitted: Weibull | None, profile: WindProfile | None, *heights: float | None
) -> tuple[Floats, Weibull | None]:
    # Speeds that no curve fits are still carried up, as if they had a Rayleigh distribution.
    here = fitted or fit_weibull_moments(float(np.nanmean(speed)) or 1.0, math.nan, "rayleigh")
    there = _lift(here, profile, *heights)
    return reshape_speeds(speed, here, there), fitted and there


def _hub_from_mast(result: WindResult, mast: Mast, hub: float | None) -> Hub:
    wind, month = mast.nearest(hub), mast.calendar.month
    height, year, speed = wind.height_m, wind.year, wind.speed.clip(0)
    profile = _profile(result, height, hub)
    speed, weibull = _lifted(speed, _fit_or_none(speed, result.method), profile, height, hub)
    used = np.isfinite(speed)
    parts = (
        (number, speed[used & (month == number)]) for number in np.unique(month[used]).tolist()
    )
    months = [_month(n, float(part.mean()), _fit_or_none(part, result.method)) for n, part in parts]
    climate = Climate(year.speeds(speed), year.weight, year.month, result.air.at(year.rows), 2.0)
    measured = Hub(
        height_m=hub or height,
        channel=wind.name,
        measured_at_m=height,
        profile=profile,
        climate=climate,
        weibull=weibull,
        months=tuple(months),
        records=speed,
    )
    long_term = result.long_term and result.long_term.climate
    return _over_long_term(measured, mast, long_term) if long_term else measured


def _over_long_term(hub: Hub, mast: Mast, climate: Climate) -> Hub:
    """Carry the long term from the primary height to the cup that the hub's wind comes from."""
    wind, top = mast.nearest(hub.height_m), mast.top
    if wind is not top:
        speed = carry_over(climate.speed, top.speed, wind.speed)
        ratio = float(np.nanmean(wind.speed) / np.nanmean(top.speed))
        climate = replace(climate, speed=climate.speed * ratio if speed is None else speed.clip(0))
    speed, weibull = _lifted(
        climate.speed, _shape(climate), hub.profile, wind.height_m, hub.height_m
    )
    climate = replace(climate, speed=speed)
    numbers = np.unique(climate.month).tolist()
    months = (_month(n, climate.mean_and_std(n)[0], _shape(climate, n)) for n in numbers)
    return replace(
        hub, climate=climate, weibull=weibull, months=tuple(months), measured_climate=hub.climate
    )


def _hub_from_table(result: WindResult, table: MonthlyTable, hub: float | None) -> Hub:
    resource, height = result.primary, table.height_m
    profile, overall = _profile(result, height, hub), resource.fit(result.method).weibull
    weibull = overall and _lift(overall, profile, height, hub)
    fits: dict[int, Weibull | None] = {}
    months = []
    for month in resource.by_month if table.by_month else ():
        fits[month.number] = None
        if math.isfinite(month.k):
            fits[month.number] = fit = _lift(Weibull(month.k, month.c), profile, height, hub)
            # The mean grows as c does (Argungu et al. 2019, eq. 10).
            months.append(HubMonth(month.number, month.mean_ms * fit.c / month.c, fit.k, fit.c))
    climate = Climate.from_fits(fits or {0: weibull}, result.air.density)
    return Hub(
        height_m=hub or height,
        channel=resource.channel,
        measured_at_m=height,
        profile=profile,
        climate=climate,
        weibull=weibull,
        months=(*months,),
    )


def _reason_for_no_yield(result: WindResult, hub: float | None) -> tuple[str, str] | None:
    """Return why no yield can be given at this hub height, and the remedy, if that is so."""
    resource, mast = result.primary, result.mast
    if result.measured.hours < 24:
        return "there is less than a day of good data", "Measure for longer."
    if not mast and any(
        math.isnan(period.power_density_wm2) for period in (resource, *resource.by_month)
    ):
        return "no Weibull curve fits a mean and σ of the table", "Check each row's mean and σ."
    height = mast.nearest(hub).height_m if mast else resource.height_m
    if hub and not height:
        return "the anemometer's height is unknown", CUP_HEIGHT_UNKNOWN.remedy
    if hub and height and max(hub / height, height / hub) > _FARTHEST:
        reason = f"a hub at {hub:g} m is too far from a measurement at {height:g} m"
        return reason, FAR_EXTRAPOLATION.remedy
    return None


def _yield(result: WindResult, choice: TurbineChoice, hub: Hub) -> TurbineYield:
    options, turbine, extreme = result.options, choice.turbine, result.extreme_wind
    loss = total_loss(options.loss.values())
    energy = estimate_energy(turbine, hub.climate, loss)
    measured = hub.measured_climate and estimate_energy(turbine, hub.measured_climate, loss)
    gust = None
    if extreme and result.mean_ms > 0:
        gust = extreme.speed_ms * extreme.gust_factor * hub.mean_ms / result.mean_ms
    appraisal = options.appraise(max(energy.annual_kwh, 0), turbine.rated_kw)
    return TurbineYield(
        choice=choice,
        hub=hub,
        energy=energy,
        measured_energy=measured or energy,
        appraisal=appraisal,
        gust_50_year_ms=gust,
    )


def add_yields(result: WindResult) -> WindResult:
    """Return the assessment with each turbine's yield, or the reason that it has none."""
    source, yields, refused = result.source, [], []
    hubs: dict[float | None, Hub] = {}
    for choice in result.options.turbine or BUILT_IN:
        height = result.options.hub_height or choice.turbine.hub_height_m
        if obstacle := _reason_for_no_yield(result, height):
            refused.append(NoYield(choice.turbine, height, *obstacle))
            continue
        if height not in hubs:
            hubs[height] = (
                _hub_from_mast(result, source, height)
                if isinstance(source, Mast)
                else _hub_from_table(result, source, height)
            )
        yields.append(_yield(result, choice, hubs[height]))
    ranked = sorted(yields, key=lambda estimate: -estimate.energy.capacity_factor)
    result = replace(result, yields=tuple(ranked), no_yields=tuple(refused))
    # Of equals the first named leads, so that no nameplate can decide.
    return result.recommending(max(yields, key=result.merit, default=None))
