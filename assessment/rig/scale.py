"""A similar machine, predicted from a rig's runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.rig.curves import FACTORS, settings_of, usable
from ...analysis.rig.runs import RunResult
from ...analysis.rig.scaling import Scaled, scale_run, tested
from ...core.errors import InputError, suggest
from ...core.findings import Finding, FindingType
from ...core.options import declared_options, parse_options
from .assess import assess_rig
from .inputs import Source
from .options import RunOptions, ScaleOptions
from .result import AssessedRun, RigResult, RigTopic

OUTSIDE_TESTED_RANGE = FindingType(
    "outside_tested_range",
    "caution",
    "the machine lies outside the range that was tested",
    "Test nearer to it, or allow for a change of efficiency.",
)
NO_BEST_RUN = FindingType(
    "no_best_run",
    "note",
    "no efficiency was measured, so the run with the most hydraulic power was scaled",
    "`run=` chooses another.",
)
DUTY_MISSED = FindingType(
    "duty_missed",
    "caution",
    "no tested runner and nozzle meets the whole duty",
    "Test others, or leave one figure free. A belt or gears can change the speed.",
)
#: A candidate within this share of the last figure meets it.
_CLOSE = 0.05
_UNITS = {"flow_m3s": ("L/s", 1000), "shaft_power_w": ("W", 1), "speed_rpm": ("rpm", 1)}
_RANGES = {
    "runner_diameter_m": ("diameter", "m"),
    "net_head_m": ("net head", "m"),
    "speed_rpm": ("speed", "rpm"),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ScaleResult(RigTopic):
    TABLES = {"machine": "", "candidates": "candidates"}
    MAIN_COLUMNS = ("runner_diameter_m", "net_head_m", "speed_rpm", "flow_m3s", "shaft_power_w")

    model: AssessedRun
    machine: Scaled
    #: Where the run was chosen: the best of each runner and nozzle, the most suitable first.
    candidates: Sequence[tuple[AssessedRun, Scaled]]


def scale_rig(source: Source, **keywords: Any) -> ScaleResult:
    """Scale one of a source's runs, as `gustflow scale` does. Its findings are inherited."""
    options, reading = parse_options(ScaleOptions, keywords), declared_options(RunOptions)
    rig = assess_rig(source, **{name: keywords.get(name) for name in reading})
    findings, candidates = list(rig.all_findings), []
    if options.choose or len(options.wanted) == 3:
        candidates, missed = _rank(rig, options)
        model, machine = candidates[0]
        findings += missed
    else:
        model = _named(rig, options.run)
        if problem := _obstacle(model, options):
            raise InputError(problem)
        machine = scale_run(model.result, options.wanted)
        if options.run is None and rig.best and rig.best.by == "hydraulic_power_w":
            findings.append(NO_BEST_RUN())
    findings += _check_range(machine, usable(rig.run_results, "k_q", "k_h"))
    return ScaleResult(
        name=rig.name,
        simulated=rig.simulated,
        all_findings=tuple(findings),
        notes=rig.notes,
        inputs=rig.inputs,
        model=model,
        machine=machine,
        candidates=candidates,
    )


def _obstacle(model: AssessedRun, options: ScaleOptions) -> str:
    """Say why a run cannot be scaled, if it cannot."""
    run = model.result
    if not usable([run], "k_q", "k_h"):
        return f'"{model.label}" has no coefficients to scale. {" ".join(map(str, run.findings))}'
    if options.power and not run.value("p_ed") > 0:
        return (
            f'`power=`: "{model.label}" has no shaft power. '
            "Choose a run that measured it, or give `assumed_efficiency=`."
        )
    return ""


def _rank(
    rig: RigResult, options: ScaleOptions
) -> tuple[list[tuple[AssessedRun, Scaled]], list[Finding]]:
    """Scale every run to all but the last figure, and order them by how well they meet that.

    A flow is the most that the site has, and a power the least that it needs, where sizes are kept.
    """
    *fixed, (key, target) = options.wanted.items()
    runs = [entry for entry in rig.runs if not _obstacle(entry, options)]
    if not (runs and rig.best):
        raise InputError(_obstacle(_named(rig, None), options))
    by = rig.best.by
    runs = [entry for entry in runs if entry.result.value(by) > 0] or runs

    def scaled(run: RunResult) -> Scaled:
        size = {"runner_diameter_m": run.setup.runner_diameter} if options.choose else {}
        return scale_run(run, dict(fixed) | size)

    def order(candidate: tuple[AssessedRun, Scaled]) -> tuple[float, float]:
        run, figures = candidate[0].result, candidate[1].figures
        miss = math.log(figures[key].value / target)
        flow, head = figures["flow_m3s"].value, figures["net_head_m"].value
        merit = run.value(by) if by != "hydraulic_power_w" else 1.0
        if options.choose and key == "flow_m3s":
            return max(miss, 0), -merit * flow * head
        if options.choose and key == "shaft_power_w":
            return max(-miss, 0), flow
        return max(abs(miss) - _CLOSE, 0), -merit

    ranked = sorted(((entry, scaled(entry.result)) for entry in runs), key=order)
    best = {}
    for candidate in ranked:
        best.setdefault(settings_of(candidate[0].result, *FACTORS), candidate)
    (unit, factor), found = _UNITS[key], ranked[0][1].figures[key].value
    text = f"The nearest machine has {found * factor:.4g} {unit}, not {target * factor:.4g} {unit}."
    shortfall, _ = order(ranked[0])
    findings = [DUTY_MISSED(text)] if shortfall > 0 else []
    return list(best.values()), findings


def _named(rig: RigResult, label: str | None) -> AssessedRun:
    if label is None:
        if rig.best is None:
            reasons = map(str, rig.findings)
            raise InputError("\n".join(["No run has coefficients to scale.", *reasons]))
        return rig.runs[rig.best.index]
    named = [entry for entry in rig.runs if entry.label.casefold() == label.strip().casefold()]
    named = named or [entry for entry in rig.runs if str(entry.number) == label.strip()]
    if not named:
        hint = suggest(label, [entry.label for entry in rig.runs])
        raise InputError(f'`run=`: there is no run "{label}". {hint}')
    if len(named) > 1:
        numbers = ", ".join(str(entry.number) for entry in named)
        raise InputError(f'`run=`: several runs are called "{label}". Give a number: {numbers}.')
    return named[0]


def _check_range(machine: Scaled, runs: Sequence[RunResult]) -> Iterator[Finding]:
    for key, (word, unit) in _RANGES.items():
        values, value = [tested(run)[key] for run in runs], machine.figures[key].value
        low, high = min(values), max(values)
        if not low * 0.999 <= value <= high * 1.001:
            span = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (low, high)))
            yield OUTSIDE_TESTED_RANGE(
                f"A {word} of {value:.4g} {unit} is outside the tested range, {span} {unit}."
            )
