"""Findings on a rig's runs taken together. Those of one run are in `analysis/rig/findings.py`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...analysis.rig.curves import Best
from ...analysis.rig.fits import CurveFit
from ...analysis.rig.peaks import Peak
from ...analysis.rig.runs import RunResult
from ...core.findings import Finding, FindingType
from ...core.words import listed
from .next_step import towards
from .result import AssessedRun

_LABELS_NAMED = 4

NO_USABLE_RUN = FindingType(
    "no_usable_run",
    "blocker",
    "no run has a speed, a flow and a head that can be relied on",
    "Settle the findings of each run.",
)
ASSUMED_EFFICIENCY = FindingType(
    "assumed_efficiency",
    "caution",
    "shaft power was assumed and not measured",
    "Measure it with a brake, a generator or a spin-up.",
)
NO_SHAFT_POWER = FindingType(
    "no_shaft_power",
    "caution",
    "shaft power was not measured",
    "Measure a torque, or give `assumed_efficiency=`.",
)
EFFICIENCY_NOT_ASSUMED = FindingType(
    "efficiency_not_assumed",
    "note",
    "the assumed efficiency was not used, because the rig measures shaft power",
    '`shaft_power="assumed"` uses it instead.',
)
EFFICIENCY_LOW = FindingType(
    "efficiency_implausible",
    "caution",
    "even the best efficiency is under 2 %",
    "Check the units of the flow, the head and the torque.",
)
NO_FIT = FindingType(
    "no_fit",
    "note",
    "a quadratic needs three different points in a group",
    "Make more runs, or group them in another way.",
)
IN_PROGRESS = FindingType("in_progress", "note", "a run is still in progress", "Stop it first.")
UNMARKED = FindingType(
    "unmarked",
    "note",
    "a session has no marks, so its steady stretches were taken as runs",
    "`gustflow mark LOG find` makes them editable.",
)
NO_RUNS = FindingType(
    "no_runs", "note", "a session has no steady run", "If it has one, mark it by its times."
)
UNMARKED_LEFT_OUT = FindingType(
    "unmarked_left_out",
    "note",
    "a session has no marks while others have, so it is left out",
    "If it holds runs, `gustflow mark LOG find` marks them.",
)
RUNS_OVERLAP = FindingType(
    "runs_overlap",
    "caution",
    "an undo or a join has left two runs with the same samples",
    "`gustflow mark LOG` lists their times.",
)
BAD_ROW = FindingType("bad_row", "caution", "a row could not be read", "Correct it.")
UNUSED_COLUMN = FindingType(
    "unused_column",
    "caution",
    "a column that could change the result was not used",
    'Give it a role, or the role ignore, with `column="HEADING=ROLE"`.',
)
COLUMN_CONFLICT = FindingType(
    "column_conflict",
    "caution",
    "a column conflicts with another column or with the station file",
    'Say what it holds with `column="HEADING=ROLE"`, or give it the role ignore.',
)
HEADS_DISAGREE = FindingType(
    "heads_disagree",
    "caution",
    "two columns disagree about the head",
    'Check their units. Say which is net_head and which gross_head with `column="HEADING=ROLE"`.',
)
RESULT_DIFFERS = FindingType(
    "result_differs",
    "caution",
    "the source's own power or efficiency differs from what its readings give",
    "Check how each column was read, and the source's formulae.",
)
NOTCH_ASSUMED = FindingType(
    "notch_angle_assumed",
    "caution",
    "the V-notch was taken to be of 90°",
    'State `setting="notch.angle=DEGREES"`, or give it in [rig.notch] or a column notch_angle.',
)
OUTLET_ASSUMED = FindingType(
    "outlet_assumed",
    "note",
    "the two gauges were taken to be at one height, on pipes of one bore",
    'If they are not, state `setting="outlet.diameter=SIZE"` and `setting="outlet.height=SIZE"`, '
    "or give them in [rig.outlet].",
)
TIME_SERIES = FindingType(
    "time_series",
    "note",
    "the table is a time series, and was split into steady runs",
    "Look at the traces in the report.",
)
PUMP_RATE_ASSUMED = FindingType(
    "pump_rate_assumed",
    "note",
    "the pump was taken to run for just as long as the turbine",
    'State what it lifts, with `setting="pump.flow=FLOW"` or in [rig.pump].',
)
FIT_SCATTERED = FindingType(
    "fit_scattered",
    "note",
    "the runs of a fit do not lie on one curve",
    "State each run's runner, penstock and nozzle, and use `fit_each=`.",
)
PEAK_NOT_REACHED = FindingType(
    "peak_not_reached",
    "caution",
    "the runs do not reach the peak of their curve",
    "Add runs at speeds beyond the best one.",
)


def check_rig(
    runs: Sequence[AssessedRun],
    fits: Sequence[CurveFit],
    best: Best | None,
    peaks: Sequence[Peak],
    *,
    fit_wanted: bool,
    assumed_efficiency: float | None,
) -> Iterator[Finding]:
    yield from _check_power([entry.result for entry in runs], assumed_efficiency)
    yield from _check_runs(runs, best)
    yield from _check_peaks(runs, best, peaks)
    if not fits and fit_wanted:
        yield NO_FIT()
    if not all(fit.on_one_curve or fit.parts for fit in fits):
        yield FIT_SCATTERED()
    if runs and best is None:
        yield NO_USABLE_RUN()


def _check_peaks(
    runs: Sequence[AssessedRun], best: Best | None, peaks: Sequence[Peak]
) -> Iterator[Finding]:
    """A sweep that stops short is a caution if it has the best run, or may well rise above it."""
    for peak in peaks:
        if not (peak.beyond and best):
            continue
        end = peak.runs[0 if peak.beyond == "slower" else -1]
        label = next(entry.label for entry in runs if entry.result is end)
        which = "slowest" if peak.beyond == "slower" else "fastest"
        text = f'The efficiency is still rising at "{label}", the {which} run of its curve.'
        if peak.value.value > 0:
            text += (
                f" The torque line puts the peak near {peak.speed_rpm:.0f} rpm and "
                f"{peak.value.value * 100:.0f} %."
            )
        higher = peak.value.value > best.value.value + best.value.uncertainty
        matters = peak.speeds >= 3 and (higher or peak.holds(runs[best.index].result))
        yield PEAK_NOT_REACHED(text, remedy=towards(peak), severity=None if matters else "note")


def _check_power(runs: Sequence[RunResult], assumed_efficiency: float | None) -> Iterator[Finding]:
    sources = [run.setup.source for run in runs]
    if assumed := sources.count("assumed"):
        share = runs[sources.index("assumed")].setup.assumed_efficiency
        some = "" if assumed == len(runs) else f" in {assumed} of {len(runs)} runs"
        yield ASSUMED_EFFICIENCY(
            f"Shaft power was not measured{some}. It is {share * 100:g} % of the hydraulic power "
            "by assumption, and K_P and K_S rest on that."
        )
    elif runs and assumed_efficiency:
        yield EFFICIENCY_NOT_ASSUMED()
    if lacking := [run for run in runs if run.setup.source is None]:
        text = (
            f"Nothing gives the shaft power in {len(lacking)} of {len(runs)} runs, so they have "
            "no K_P or K_S."
        )
        if all(run.value("electrical_power_w") >= 0 for run in lacking):
            remedy = "The generator's efficiency would give it."
            yield NO_SHAFT_POWER(text, remedy=remedy, severity="note")
        else:
            yield NO_SHAFT_POWER(text)
    if any(run.setup.pump_power > 0 and not run.setup.pump_rate > 0 for run in runs):
        yield PUMP_RATE_ASSUMED()


def _check_runs(runs: Sequence[AssessedRun], best: Best | None) -> Iterator[Finding]:
    """Give each finding once, after the runs that it concerns. The best run's come first."""
    if best and best.by != "hydraulic_power_w" and best.value.value < 0.02:
        yield EFFICIENCY_LOW()
    first = runs[best.index].result.findings if best else ()
    concerned: dict[Finding, list[str]] = {finding: [] for finding in first}
    for entry in runs:
        for finding in dict.fromkeys(entry.result.findings):
            concerned.setdefault(finding, []).append(entry.label)
    for finding, labels in concerned.items():
        every = len(labels) == len(runs) > _LABELS_NAMED
        named = "Every run" if every else listed(labels, _LABELS_NAMED)
        if named[:1].isdigit() and all(label.isdigit() for label in labels):
            named = f"Runs {named}" if len(labels) > 1 else f"Run {named}"
        yield replace(finding, text=f"{named}: {finding.text}")
