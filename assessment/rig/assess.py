"""A rig's runs, and what they show together."""

from typing import Any

from ...analysis.rig.comparisons import compare_runners
from ...analysis.rig.curves import best_point
from ...analysis.rig.fits import characteristics
from ...analysis.rig.hill import hill_charts
from ...core.errors import InputError
from ...core.options import files_named, parse_options, takes_options
from .checks import check_rig
from .inputs import Source, read_runs
from .next_step import judge
from .options import RigOptions
from .result import RigInputs, RigResult


@takes_options(RigOptions)
def assess_rig(source: Source, **keywords: Any) -> RigResult:
    """Work out each run's flow, head, power, efficiency and coefficients, as `gustflow rig` does.

    `source` is the path of a log or a sheet, an open log, or a DataFrame with a row for each run.
    """
    options = parse_options(RigOptions, keywords)
    inputs = read_runs(source, options)
    if not inputs.runs:
        remedy = (
            f"Mark one with `gustflow mark {inputs.path} add --from TIME --until TIME`, "
            "or make one on the dashboard's Rig tab."
        )
        reasons = (found.text for found in inputs.findings)
        raise InputError("\n".join([f"{inputs.path} has no finished run.", *reasons, remedy]))
    return compare_runs(inputs, options, *keywords.values())


def compare_runs(inputs: RigInputs, options: RigOptions, *given: Any) -> RigResult:
    """Compare the runs, of which there may be none. `given` may name other files that were read."""
    entries, peaks = judge(inputs.runs)
    runs = [entry.result for entry in entries]
    fits, best = characteristics(runs, options.group_by, options.fit_each), best_point(runs)
    fit_wanted = bool(options.fit_each) or options.group_by not in ("none", None)
    findings = check_rig(
        entries,
        fits,
        best,
        peaks,
        fit_wanted=fit_wanted,
        assumed_efficiency=options.assumed_efficiency,
    )
    return RigResult(
        name=inputs.name,
        simulated=inputs.simulated,
        all_findings=(*inputs.findings, *findings),
        notes=tuple(inputs.notes),
        inputs=tuple(files_named([inputs.path, *given])),
        runs=entries,
        fits=fits,
        best=best,
        peaks=peaks,
        comparisons=compare_runners(runs),
        hills=hill_charts(runs),
        instruments=inputs.instruments,
        timezone=inputs.timezone,
    )
