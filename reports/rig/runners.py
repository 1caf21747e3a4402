"""Fitted peaks, and the differences between runners, as sentences and tables."""

import math
from collections.abc import Callable

from ...analysis.rig.comparisons import Comparison
from ...analysis.rig.curves import Runner, runner_of, varying
from ...analysis.rig.uncertainty import Measured
from ...assessment.rig.result import RigResult
from ..document import Table
from .formatting import NAMES, amount, format_column, heading, run_settings


def peak_sentence(result: RigResult) -> str:
    """Give the peak of the best run's curve."""
    best = result.best and result.run_results[result.best.index]
    peak = next((peak for peak in result.peaks if best and peak.holds(best)), None)
    if peak is None or math.isnan(peak.value.value):
        return ""
    if peak.beyond:
        return (
            f"The torque line suggests about {peak.value.value * 100:.0f} % near "
            f"{peak.speed_rpm:.0f} rpm, which was not tested."
        )
    return (
        f"A fit to its curve peaks at {amount(peak.by, peak.value)}, near {peak.speed_rpm:.0f} rpm."
    )


def peak_tables(result: RigResult) -> list[Table]:
    peaks = [peak for peak in result.peaks if peak.value.value > 0]
    if len(peaks) < 2:
        return []
    factors = varying(result.run_results)
    rows = [
        [
            run_settings(result, peak.runs[0], *factors),
            f"{peak.runs[0].value('net_head_m'):.3g}",
            str(len(peak.runs)),
            f"{peak.speed_rpm:.0f}",
            value,
            "no" if peak.beyond else "yes",
        ]
        for peak, value in zip(peaks, format_column([p.value for p in peaks], 100), strict=True)
    ]
    headings = ["Curve", "Net head (m)", "Runs", "Speed (rpm)", heading(*NAMES[peaks[0].by])]
    return [Table("Fitted peaks", [*headings, "Reached"], rows)]


def comparison_sentence(result: RigResult) -> str:
    """Compare the runner of the best run with its closest rival."""
    best = result.best and runner_of(result.run_results[result.best.index])
    own = [found for found in result.comparisons if best in (found.first, found.second)]
    if not (candidates := own or result.comparisons):
        return ""
    found = min(candidates, key=lambda c: c.difference.value * (1 if c.first == best else -1))
    return describe_difference(found, result.runner_label)


def describe_difference(found: Comparison, label: Callable[[Runner], str] = str) -> str:
    better, worse, points = _better_first(found, label)
    pairs = f"{found.pairs} pairs" if found.pairs > 1 else "one pair"
    return (
        f"Over {pairs} of like runs, runner {better} is {points} points more efficient than runner "
        f"{worse}, which is {'' if found.significant else 'not '}significant."
    )


def _better_first(found: Comparison, label: Callable[[Runner], str]) -> tuple[str, str, str]:
    difference = found.difference
    pair = (found.first, found.second) if difference.value >= 0 else (found.second, found.first)
    points = format_column([Measured(abs(difference.value), difference.uncertainty)], 100)[0]
    return label(pair[0]), label(pair[1]), points


def comparison_tables(result: RigResult) -> list[Table]:
    if not result.comparisons:
        return []
    rows = [
        [
            *_better_first(found, result.runner_label),
            str(found.pairs),
            "yes" if found.significant else "no",
        ]
        for found in result.comparisons
    ]
    note = (
        "Runs are paired by penstock, nozzle, head and rim speed, so the errors of the instruments "
        "that they share cancel. Of equal runners, one row in twenty is significant by chance."
    )
    headings = ["Runner", "Against", "Better by (points)", "Pairs", "Significant"]
    return [
        Table(f"Differences in {NAMES[result.comparisons[0].by][0].lower()}", headings, rows, note)
    ]
