"""The results of `rig` and `scale` as JSON."""

import math
from collections.abc import Mapping, Sequence

from ...analysis.rig.curves import FACTORS, Runner, setting, size_of, speed_curves
from ...analysis.rig.findings import as_warning
from ...analysis.rig.fits import CurveFit
from ...analysis.rig.peaks import Peak
from ...analysis.rig.point import EFFICIENCIES
from ...analysis.rig.runs import RunResult
from ...analysis.rig.scaling import Scaled, specific_speeds, tested, turbine_types
from ...analysis.rig.uncertainty import Measured
from ...core.times import iso
from ..result import Json
from .result import AssessedRun, RigResult
from .scale import ScaleResult

_AGAINST_SPEED = ("speed_rpm", "torque_nm", "shaft_power_w", "electrical_power_w", *EFFICIENCIES)


def to_json(result: RigResult | ScaleResult) -> Json:
    if isinstance(result, ScaleResult):
        return _scale(result)
    best, ratios = result.best, all(math.isnan(run.setup.opening) for run in result.run_results)
    return {
        "name": result.name,
        "simulated": result.simulated,
        "confidence": 0.95,
        "runs": [run_as_json(entry) for entry in result.runs],
        "fits": [_fit(fit) for fit in result.fits],
        "speed_curves": curves_json(result.run_results),
        "best": best
        and {"index": best.index, "label": result.runs[best.index].label, "by": best.by},
        "hill_charts": [
            {
                "runner_diameter_m": hill.runner.diameter,
                "runner": hill.runner.name or None,
                "penstock_diameter_m": hill.penstock_diameter,
                "sweeps": [
                    {"nozzle_ratio": nozzle if ratios else None, "opening": nozzle}
                    | dict(zip(("n_ed", "q_ed", "efficiency"), rows.T.tolist(), strict=True))
                    for nozzle, rows in hill.sweeps.items()
                ],
            }
            for hill in result.hills
        ],
        "peaks": [_peak(peak) for peak in result.peaks],
        "comparisons": [
            {
                "first": result.runner_label(found.first),
                "second": result.runner_label(found.second),
                "difference": found.difference.value,
                "uncertainty": found.difference.uncertainty,
                "significant": found.significant,
                "by": found.by,
                "pairs": found.pairs,
            }
            for found in result.comparisons
        ],
    }


def curves_json(every: Sequence[RunResult]) -> list[Json]:
    return [
        _settings(runs[0]) | {key: [run.value(key) for run in runs] for key in _AGAINST_SPEED}
        for runs in speed_curves(every)
    ]


def _peak(peak: Peak) -> Json:
    return _settings(peak.runs[0]) | {
        "by": peak.by,
        "efficiency": peak.value.value,
        "uncertainty": math.nan if math.isnan(peak.value.value) else peak.value.uncertainty,
        "speed_rpm": peak.speed_rpm,
        "reached": peak.beyond is None,
        "runs": len(peak.runs),
    }


def _settings(run: RunResult) -> Json:
    keys = ("runner_diameter_m", "penstock_diameter_m", "opening")
    sizes = {key: setting(run, factor) for key, factor in zip(keys, FACTORS, strict=True)}
    return sizes | {"runner": run.setup.runner_name or None}


def _fit(fit: CurveFit) -> Json:
    sizes = {factor: size_of(value) for factor, value in fit.settings.items()}
    each, group = list(sizes.items())[-1] if sizes else (None, None)
    runner = fit.settings.get("runner")
    return {
        "x": fit.x,
        "y": fit.y,
        **vars(fit.curve),
        "points": fit.points,
        "means_by": fit.means_by,
        "each": each,
        "group": group,
        "settings": sizes,
        "runner": (runner.name or None) if isinstance(runner, Runner) else None,
        "runs": fit.runs,
        "r_squared_runs": fit.r_squared_runs,
        "scatter": fit.scatter,
        "on_one_curve": fit.on_one_curve,
        "parts": [_fit(part) for part in fit.parts],
    }


def _uncertainties(figures: Mapping[str, Measured]) -> Json:
    return {
        key: math.nan if math.isnan(figure.value) else figure.uncertainty
        for key, figure in figures.items()
    }


def run_as_json(entry: AssessedRun) -> Json:
    run, setup, observation = entry.result, entry.result.setup, entry.result.observation
    figures = {key: run.point.measured(key) for key in run.point.figures}
    figures["check_flow_m3s"] = observation.check_flow
    return {
        "label": entry.label,
        "runner_diameter_m": setup.runner_diameter,
        "penstock_diameter_m": setup.penstock_diameter,
        "nozzle_ratio": setup.nozzle_ratio,
        **{key: figure.value for key, figure in figures.items()},
        "speed_min_rpm": observation.speed_range[0],
        "speed_max_rpm": observation.speed_range[1],
        "speed_basis": setup.speed_basis,
        "shaft_power_source": setup.source,
        "assumed_efficiency": setup.assumed_efficiency if setup.source == "assumed" else None,
        "duration_s": run.seconds,
        "stray_readings": observation.strays,
        "origin": entry.origin,
        "number": entry.number,
        "session": entry.session,
        "used_from": iso(run.stretch[0]) if run.stretch and entry.session else None,
        "used_until": iso(run.stretch[1]) if run.stretch and entry.session else None,
        "uncertainty": _uncertainties(figures),
        "spin_up": [
            {key: point[key] for key in ("speed_rpm", "torque_nm", "shaft_power_w")}
            for point in run.curve
        ],
        "warnings": [as_warning(finding) for finding in run.findings],
        "opening": setting(run, "nozzle"),
        "opening_unit": setup.opening_unit,
        "load": setup.load,
        "notch_head_m": observation.notch_head,
        "net_energy_wh": run.value("net_power_w") * run.seconds / 3600,
        "usable": run.usable,
        "notes": entry.notes,
        "findings": [
            {key: getattr(finding, key) for key in ("name", "severity", "text", "remedy")}
            for finding in run.findings
        ],
        "runner": setup.runner_name or None,
        "next_step": entry.next_step,
        "typed_readings": {role: list(values) for role, values in entry.typed.items()},
    }


def _machine(model: AssessedRun, machine: Scaled) -> Json:
    run = model.result
    return {
        **{key: figure.value for key, figure in machine.figures.items()},
        "nozzle_diameter_m": run.setup.nozzle_diameter * machine.ratio,
        "efficiency": run.value("efficiency"),
        "shaft_power_source": run.setup.source,
        "scale": machine.ratio,
        "uncertainty": _uncertainties(machine.figures),
        "tested": {"label": model.label, **_settings(run), **tested(run)},
        "specific_speed": specific_speeds(run),
    }


def _scale(result: ScaleResult) -> Json:
    return {
        **_machine(result.model, result.machine),
        "turbine_types": turbine_types(result.model.result),
        "candidates": [_machine(*candidate) for candidate in result.candidates],
        "simulated": result.simulated,
    }
