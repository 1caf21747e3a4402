"""One run in a few lines: its figures, whether it is usable, and what to do next."""

import math

from ...assessment.rig.result import AssessedRun
from .formatting import NAMES, amount

_FIGURES = (
    "efficiency",
    "water_to_wire_efficiency",
    "shaft_power_w",
    "speed_rpm",
    "flow_m3s",
    "net_head_m",
)


def verdict_lines(entry: AssessedRun) -> list[str]:
    """Word a run of a `RigResult`, which has been held against its neighbours."""
    run = entry.result
    figures = ", ".join(
        f"{NAMES[key][0].lower()} {amount(key, run.point.measured(key))}"
        for key in _FIGURES
        if not math.isnan(run.value(key))
        and not (key == "shaft_power_w" and run.setup.source == "assumed")
    )
    state = f'"{entry.label}" is {"usable" if run.usable else "not usable"}'
    found = dict.fromkeys(finding.text for finding in run.findings)
    return [f"{state}: {figures}." if figures else f"{state}.", *found, entry.next_step]
