"""A wind result as JSON."""

from dataclasses import asdict

from ...analysis.wind.density import power_density
from ...analysis.wind.energy import STRONG, WORTHWHILE, total_loss
from ...analysis.wind.fitting import WeibullFit
from ...analysis.wind.resource import Period, Resource
from ...analysis.wind.rose import Rose
from ...analysis.wind.screening import failures
from ...analysis.wind.turbine import Turbine
from ...analysis.wind.turbulence import TurbulenceBin
from ...core.times import HOUR, SECOND, iso
from ..project.to_json import economics_json, key_figures
from ..result import Json
from .formatting import energy_kind
from .long_term import LongTerm
from .mast import HeightWind, Mast
from .result import NoYield, TurbineYield, WindResult


def _renamed(record: Period | TurbulenceBin, name: str) -> Json:
    """Give the first field, which is a month, a year, a speed or a direction, its own name."""
    (_, first), *rest = asdict(record).items()
    return {name: first, **dict(rest)}


def _fit(fit: WeibullFit, density: float) -> Json:
    if fit.weibull is None:
        return {"k": None, "c": None, "reason": fit.reason}
    return {
        **asdict(fit.weibull),
        "power_density_wm2": fit.weibull.power_density(density),
        "rmse": fit.rmse,
        "r_squared": fit.r_squared,
        "power_density_error": fit.power_density_error,
    }


def _resource(resource: Resource, density: float) -> Json:
    names = ["channel", "height_m", "count", "coverage", "mean_ms", "std_ms", "max_ms"]
    names += ["calm_share", "near_calm_share", "power_density_wm2", "seasonal_mean_ms"]
    names += ["seasonal_power_density_wm2", "energy_density_kwh_m2"]
    judged = [fit for fit in resource.fits if fit.rmse >= 0]
    by_power = sorted(judged, key=lambda fit: round(abs(fit.power_density_error), 9))
    return {
        **{name: getattr(resource, name) for name in names},
        "weibull": {fit.method: _fit(fit, density) for fit in resource.fits},
        "weibull_ranking": {
            "rmse": [fit.method for fit in judged],
            "power_density_error": [fit.method for fit in by_power],
        },
        "by_month": [_renamed(month, "month") for month in resource.by_month],
        "by_year": [_renamed(year, "year") for year in resource.by_year],
        "by_hour": resource.by_hour,
        "samples": resource.samples,
    }


def _turbine(turbine: Turbine, hub_height: float | None) -> Json:
    return {
        "name": turbine.name,
        "rated_kw": turbine.rated_kw,
        "rotor_diameter_m": turbine.rotor_diameter_m,
        "hub_height_m": hub_height,
        "assumed_curve": turbine.assumed_curve,
        "survival_speed_ms": turbine.survival_ms,
    }


def _no_yield(refused: NoYield) -> Json:
    names = ("annual_energy_kwh", "capacity_factor", "p50_kwh", "p90_kwh", "verdict")
    return {
        **_turbine(refused.turbine, refused.hub_height_m),
        **dict.fromkeys(names),
        "monthly_energy_kwh": [None] * 12,
        "reason": f"{refused.reason[0].upper()}{refused.reason[1:]}.",
    }


def _yield(estimate: TurbineYield) -> Json:
    hub, energy, climate = estimate.hub, estimate.energy, estimate.hub.climate
    return {
        **_turbine(estimate.turbine, hub.height_m),
        "annual_energy_kwh": energy.annual_kwh,
        "capacity_factor": energy.capacity_factor,
        "p50_kwh": energy.annual_kwh,
        "p90_kwh": estimate.p90_kwh,
        "p90_one_year_kwh": estimate.p90_one_year_kwh,
        "verdict": estimate.verdict,
        "monthly_energy_kwh": energy.monthly_kwh,
        "gross_energy_kwh": energy.gross_kwh,
        "measured_energy_kwh": estimate.measured_energy.annual_kwh,
        "measured_monthly_energy_kwh": estimate.measured_energy.monthly_kwh,
        "gust_50_year_ms": estimate.gust_50_year_ms,
        "betz_limit_kwh": energy.betz_kwh,
        "idle_share": energy.idle_share,
        "source": estimate.choice.origin,
        "hub": {
            "channel": hub.channel,
            "measured_at_m": hub.measured_at_m,
            "method": hub.profile and hub.profile.method,
            "mean_ms": hub.mean_ms,
            "weibull": hub.weibull,
            "power_density_wm2": climate.mean(power_density(climate.speed, climate.density)),
            "by_month": hub.months,
        },
        "uncertainty": {
            "total": estimate.uncertainty.total,
            "sensitivity": estimate.uncertainty.sensitivity,
            "terms": estimate.uncertainty.terms,
        },
        "economics": estimate.appraisal and key_figures(estimate.appraisal),
        "economics_at_p90": estimate.appraisal_at_p90 and key_figures(estimate.appraisal_at_p90),
    }


def _rose(mast: Mast, rose: Rose | None) -> Json | None:
    return {"channel": mast.vane.channel.name, **asdict(rose)} if rose and mast.vane else None


def _shear(mast: Mast) -> Json:
    if not mast.shear:
        return {"alpha": None}
    groups = {
        "by_sector": ("direction_deg", mast.shear_by_direction),
        "by_hour": ("hour", mast.shear_by_hour),
    }
    return asdict(mast.shear) | {
        key: [{name: place, "alpha": fit.alpha, "count": fit.count} for place, fit in fits.items()]
        for key, (name, fits) in groups.items()
    }


def _long_term(result: WindResult, mast: Mast, found: LongTerm) -> Json:
    line = found.model and found.model.line
    slopes = line.slopes.tolist() if line else [None] * len(found.references)
    references = zip(found.references, slopes, found.lags, strict=True)
    return {
        "used": not found.unused,
        "method": line.method if line and not found.unused else "none",
        "slope": slopes[0] if len(slopes) == 1 else None,
        "offset": line and line.offset,
        "r_squared": line and line.r_squared,
        "overlap_days": found.overlap_days,
        "averaging_s": found.step / SECOND,
        "reference_years": found.years,
        "trend_per_year": found.trend,
        "height_m": mast.top.height_m,
        "mean_ms": result.mean_ms,
        "measured_mean_ms": result.primary.seasonal_mean_ms,
        "measured_rose": _rose(mast, mast.rose),
        "references": [
            {"name": reference.name, "slope": slope, "lag_h": lag / HOUR, "shifted": shifted}
            for reference, slope, (lag, shifted) in references
        ],
        "cross_validation": found.scores,
    }


def _turbulence(wind: HeightWind) -> Json:
    at_15 = wind.turbulence_at_15
    return {
        "channel": wind.name,
        "height_m": wind.height_m,
        "at_15_ms": at_15 and _renamed(at_15, "speed_ms"),
        "by_speed": [_renamed(group, "speed_ms") for group in wind.turbulence],
    }


def _mast(mast: Mast, rose: Rose | None) -> Json:
    time, year = mast.dataset.time, mast.top.year
    turbulence = _turbulence(mast.top) | {
        "by_sector": [_renamed(group, "direction_deg") for group in mast.turbulence_by_sector],
    }
    return {
        "start": iso(time[0]),
        "end": iso(time[-1]),
        "records": len(time),
        "coverage": mast.coverage,
        "interval_s": mast.dataset.interval / SECOND,
        "timezone": mast.dataset.timezone,
        "shear": _shear(mast),
        "rose": _rose(mast, rose),
        "weighting": {
            "by_month": year.by_month,
            "by_hour": year.by_hour,
            "estimated_share": year.estimated_share,
            "missing_hours": year.missing_hours,
        },
        "estimated": [
            {"channel": wind.name, "from": other, "count": count}
            for wind in mast.heights
            for other, count in wind.estimated_from.items()
        ],
        "turbulence": turbulence if mast.top.turbulence else None,
        "quality": [
            {
                "channel": checked.channel.name,
                "unit": checked.channel.unit,
                "recovery_by_month": [
                    {"month": month, "recovery": share}
                    for month, share in mast.recovery(checked).items()
                ],
                "rules": checked.effects(),
                "failures": [
                    {"rule": failure.rule, "start": iso(failure.start), "end": iso(failure.end)}
                    for failure in failures(checked, mast.dataset)
                ],
            }
            for checked in mast.sensors
        ],
    }


def _table(resource: Resource) -> Json:
    return {
        **dict.fromkeys(("start", "end", "interval_s", "timezone", "rose", "turbulence")),
        "weighting": None,
        "estimated": [],
        "records": resource.count,
        "coverage": resource.coverage,
        "shear": {"alpha": None},
        "quality": [],
    }


def _best(result: WindResult) -> Json:
    """The turbine of the headline. `turbines` and `economics` follow the Minna paper's ranking."""
    best, first = result.best, next(iter(result.yields), None)
    return {
        "best": best and best.turbine.name,
        "best_by": best and result.best_by,
        "best_economics": best and best.appraisal and economics_json(best.appraisal),
        "close_rivals": [rival.turbine.name for rival in result.close_rivals],
        "energy_if_other_cup_drifted_kwh": result.alternative_kwh,
        "hub_turbulence": (wind := result.hub_turbulence) and _turbulence(wind),
        "ranking": {
            "by": "capacity_factor",
            "source": "Argungu et al. 2019",
            "first": first and first.turbine.name,
            "cost_effective_from": WORTHWHILE,
            "strong_site_above": STRONG,
        },
        "economics": first and first.appraisal and economics_json(first.appraisal),
    }


def to_json(result: WindResult) -> Json:
    air, losses = result.air, result.options.loss
    mast, long_term = result.mast, result.long_term
    return {
        "name": result.name,
        "position": result.position,
        "currency": result.options.currency or None,
        "simulated": result.simulated,
        **(_mast(mast, result.rose) if mast else _table(result.primary)),
        "whole_year": result.measured.whole_year,
        "air_density_kgm3": air.density,
        "air_density_source": air.source,
        "weibull_method": result.method,
        "anemometers": [_resource(cup, air.density) for cup in result.anemometers],
        "reference": _resource(result.primary, air.density),
        "long_term": mast and long_term and _long_term(result, mast, long_term),
        "extreme_wind": result.extreme_wind,
        "energy_basis": energy_kind(result),
        "losses": dict(losses),
        "total_loss": total_loss(losses.values()),
        "turbines": [*map(_yield, result.yields), *map(_no_yield, result.no_yields)],
        "reading": [asdict(fact) for fact in result.reading],
        **_best(result),
        "notes": result.notes,
    }
