"""What to do after each run, while the rig is still set up for it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...analysis.rig.findings import MISSING
from ...analysis.rig.neighbours import mark_outliers
from ...analysis.rig.peaks import Peak, find_peaks
from ...analysis.rig.runs import UNRELIABLE, RunResult
from .result import AssessedRun


def judge(entries: Sequence[AssessedRun]) -> tuple[list[AssessedRun], list[Peak]]:
    """Hold runs against their neighbours, and give each its next step. Return the peaks too."""
    runs = mark_outliers([entry.result for entry in entries])
    peaks = find_peaks(runs)
    return [
        replace(entry, result=run, next_step=next_step(run, peaks, entry.origin == "marked"))
        for entry, run in zip(entries, runs, strict=True)
    ], peaks


def next_step(run: RunResult, peaks: Sequence[Peak], marked: bool = False) -> str:
    """Return the remedy for the run's worst fault, or else what its curve still lacks."""
    cautions = [finding for finding in run.findings if finding.severity != "note"]
    cautions.sort(key=lambda finding: finding.name not in UNRELIABLE)
    if marked and not run.usable and cautions and cautions[0].name == MISSING.name:
        return "Check the instruments and repeat the run, or type what is missing."
    if not run.usable:
        return next((found.remedy for found in cautions or run.findings), "Repeat the run.")
    peak = next((peak for peak in peaks if peak.beyond and peak.holds(run)), None)
    steps = [*(finding.remedy for finding in cautions[:1]), towards(peak) if peak else ""]
    return " ".join(filter(None, steps)) or "Go on to the next run."


def towards(peak: Peak) -> str:
    """Say how to reach a peak that lies beyond its runs."""
    change = "Brake harder" if peak.beyond == "slower" else "Brake less"
    where = "" if math.isnan(peak.speed_rpm) else f" Try about {peak.speed_rpm:.0f} rpm."
    return f"{change}: the peak is not reached.{where}"
