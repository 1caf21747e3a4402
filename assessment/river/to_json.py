"""A river's result as JSON."""

from dataclasses import asdict

import numpy as np

from ...analysis.river.duration import PERCENTILES, DurationCurve
from ...analysis.river.plant import Performance
from ...analysis.river.record import Year
from ...core.times import DAY, iso
from ..project.to_json import economics_json, key_figures
from ..result import Json
from .flows import River
from .result import RiverResult, TurbineResult

#: The exceedances, in per cent, that are quoted.
QUOTED = (5, 10, 30, 50, 70, 90, 95)
_LOADS = np.arange(21) / 20


def to_json(result: RiverResult) -> Json:
    river, plant, best = result.river, result.plant, result.best
    history = best.history if river.basis != "monthly" else None
    return {
        "name": river.name,
        "simulated": result.simulated,
        "reading": [asdict(fact) for fact in result.reading],
        "flow": _statistics(river.curve) | _record(river) | {"count": river.count},
        "available_flow": _statistics(result.available),
        "site": {
            "gross_head_m": plant.gross_head_m,
            "tailwater_m": plant.tailwater_m,
            "net_head_m": plant.net_head_m,
            "residual_flow_m3s": result.residual.m3s,
            "residual_flow_basis": result.residual.basis,
            "rated_flow_m3s": result.rated.m3s,
            "rated_flow_basis": result.rated.basis,
            "area_ratio": result.options.area_ratio,
            **asdict(plant.losses_at_size),
            "conduit_loss": plant.conduit_loss,
        },
        "best": best.performance.turbine.name,
        "tied_with": [design.turbine.name for design in result.tied],
        "close_choices": [
            {"input": close.input, "change": close.change, **_swept(close.design)}
            | {"pipe_outside_mm": (pipe := close.design.plant.pipe) and pipe.outside_mm}
            for close in result.close_choices
        ],
        "turbines": [_candidate(result, candidate) for candidate in result.candidates],
        "years": [_year(year) for year in history.years] if history else [],
        "driest_year": _year(history.driest if history else None),
        "record_energy_kwh": result.record_energy_kwh,
        "p90_kwh": result.p90_kwh(best.performance),
        "uncertainty": {
            "total": result.uncertainty.total,
            "terms": result.uncertainty.terms,
            "between_years": result.uncertainty.between_years,
            "p90_one_year_kwh": result.p90_kwh(best.performance, one_year=True),
        },
        "long_term": _long_term(result),
        "runner": _runner(best.performance),
        "penstock": _penstock(result),
        "rated_flow_sweep": [_swept(design) for design in result.sizes],
        "head_sweep": [_swept(design) for design in result.heads],
        "duration_curve": {
            "exceedance": PERCENTILES,
            "river_m3s": river.curve.percentiles(),
            "available_m3s": result.available.percentiles(),
        },
        "economics": economics_json(best.appraisal) if best.appraisal else None,
    }


def _statistics(curve: DurationCurve) -> Json:
    return {
        "count": curve.count,
        "mean_m3s": curve.mean_m3s,
        "min_m3s": curve.min_m3s,
        "max_m3s": curve.max_m3s,
        **{f"q{percent}_m3s": curve.flow_at(percent / 100) for percent in QUOTED},
    }


def _record(river: River) -> Json:
    record, gaugings = river.record, river.gaugings
    found: Json = {
        "basis": river.basis,
        "estimated_days": river.estimated_days,
        "gaugings": gaugings
        and [
            {"date": river.day(day * DAY), "flow_m3s": flow}
            for day, flow in zip(gaugings.day.tolist(), gaugings.flow_m3s, strict=True)
        ],
        "monthly_mean_m3s": record.monthly_means(record.flow_m3s) if record else None,
    }
    if record is None or river.basis == "monthly":
        return found | dict.fromkeys(
            ("start", "end", "coverage", "missing_days", "gaps", "zero_count")
        )
    return found | {
        "start": iso(record.start),
        "end": iso(record.end),
        "coverage": record.coverage,
        "missing_days": record.missing_days,
        "gaps": [{"start": iso(gap.start), "days": gap.days} for gap in record.gaps],
        "zero_count": int(np.count_nonzero(record.flow_m3s == 0)),
    }


def _long_term(result: RiverResult) -> Json | None:
    if (long_term := result.river.long_term) is None:
        return None
    extension, ranges = long_term.extension, result.uncertainty.ranges
    return {
        "method": long_term.method,
        "reference": long_term.gauge,
        "average": long_term.average,
        "r_squared": extension.relation.r**2,
        "slope": extension.relation.slope,
        "offset": extension.relation.offset,
        "overlap_days": extension.overlap.size,
        "reference_years": extension.gauge.day.size / 365.25,
        "mean_m3s": result.river.curve.mean_m3s,
        "range": {key: {"low": low, "high": high} for key, (low, high) in ranges.items()},
        "measured": _statistics(long_term.site.curve) | {"count": long_term.site.count},
    }


def _runner(design: Performance) -> Json | None:
    return asdict(runner) if (runner := design.suitability.runner) else None


def _pipe(design: Performance) -> Json:
    plant, pipe = design.plant, design.plant.pipe
    assert pipe
    head, flow = plant.gross_head_m, plant.rated_flow_m3s
    return {
        "outside_mm": pipe.outside_mm,
        "diameter_m": pipe.bore_m,
        "sdr": pipe.sdr,
        "velocity_ms": flow / pipe.area_m2,
        "loss_m": plant.conduit_loss * head,
        "loss_share": plant.conduit_loss,
        "surge_m": pipe.surge_m(flow),
        "pressure_head_m": head + pipe.surge_m(flow),
        "pressure_class_bar": pipe.pressure_class(head, flow),
        "rated_kw": design.rated_kw,
        "annual_energy_kwh": design.annual_energy_kwh,
    }


def _penstock(result: RiverResult) -> Json | None:
    plant = result.plant
    if (pipe := plant.pipe) is None:
        return None
    return {
        "length_m": pipe.length_m,
        "roughness_m": pipe.roughness_m,
        "fittings": pipe.fittings,
        **_pipe(result.best.performance),
        "wave_speed_ms": pipe.wave_speed_ms,
        "critical_time_s": pipe.critical_time_s,
        "surge_in_10_s_m": pipe.surge_m(plant.rated_flow_m3s, 10),
        "most_power_flow_m3s": pipe.best_flow_m3s(plant.gross_head_m),
        "sizes": list(map(_pipe, result.pipes)),
    }


def _output(design: Performance) -> Json:
    return {
        "name": design.turbine.name,
        "type": design.turbine.kind,
        "jets": design.turbine.jets,
        "suitable": design.suitability.suitable,
        "rated_kw": design.rated_kw,
        "firm_kw": design.firm_kw,
        "annual_energy_kwh": design.annual_energy_kwh,
        "capacity_factor": design.capacity_factor,
        "days_at_rated": design.days_at_rated,
    }


def _swept(design: Performance) -> Json:
    names = ("gross_head_m", "net_head_m", "rated_flow_m3s")
    return {name: getattr(design.plant, name) for name in names} | _output(design)


def _year(year: Year | None) -> Json | None:
    return None if year is None else asdict(year) | {"whole": year.whole}


def _candidate(result: RiverResult, candidate: TurbineResult) -> Json:
    design, history = candidate.performance, candidate.history
    dated = result.river.basis != "monthly"
    flows = _LOADS * design.plant.rated_flow_m3s
    return {
        **_output(design),
        "suitability": design.suitability.reason,
        "runner": _runner(design),
        "p90_kwh": result.p90_kwh(design),
        "annual_energy_deficit_kwh": design.energy_deficit_kwh,
        "rated_efficiency": design.rated_efficiency,
        "greatest_reduction_kw": design.greatest_reduction_kw,
        "minimum_potential_kw": candidate.minimum_potential_kw,
        "average_potential_kw": candidate.average_potential_kw,
        "row_by_row_energy_kwh": history.annual_energy_kwh if history else None,
        "monthly_energy_kwh": history.monthly_energy_kwh if history else None,
        "driest_year": _year(history.driest if history and dated else None),
        "economics": key_figures(candidate.appraisal) if candidate.appraisal else None,
        "efficiency_curve": {
            "flow_m3s": flows,
            "efficiency": design.plant.efficiency(design.turbine, flows),
        },
        "power_duration_kw": design.power_kw,
    }
