"""The result of a rig's assessment: its runs, and what was found across them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ...analysis.rig.comparisons import Comparison
from ...analysis.rig.curves import Best, Runner, runner_of
from ...analysis.rig.fits import CurveFit
from ...analysis.rig.hill import Hill
from ...analysis.rig.observe import Signals
from ...analysis.rig.peaks import Peak
from ...analysis.rig.runs import RunResult
from ...analysis.rig.steady import Span
from ...analysis.rig.uncertainty import UNKNOWN, Measured
from ...core.findings import Finding
from ...core.options import respell
from ..result import Json, Result


@dataclass(frozen=True)
class AssessedRun:
    """A run's result, and where it came from."""

    label: str
    origin: Literal["marked", "found", "typed"]
    result: RunResult
    number: int | None = None
    session: int | None = None
    span: Span | None = None
    signals: Signals = field(default_factory=dict)
    #: What the operator wrote about it.
    notes: tuple[str, ...] = ()
    #: A typed run's readings by role, in SI units and rpm.
    values: Mapping[str, float] = field(default_factory=dict)
    #: What the torque read just before it, with the shaft at rest and no flow.
    at_rest: Measured = UNKNOWN
    #: What to do now. It is known once the run has been held against the others.
    next_step: str = ""
    #: What was typed for a logged run, by role, with each repeat.
    typed: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class RigInputs:
    """The runs of one source, and what was found in reading it."""

    name: str
    runs: Sequence[AssessedRun]
    findings: Sequence[Finding]
    path: Path
    notes: Sequence[str] = ()
    #: The channel or the column that fills each role.
    instruments: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    timezone: str = "UTC"


class RigTopic(Result):
    """What the results of `rig` and `scale` share."""

    TOPIC = "rig"

    def json_spelled(self, spell: Callable[[str, str], str] | None) -> Json:
        """Each of the `warnings` ends with its name in brackets, which programs look for."""
        lines = dict.fromkeys(f"{found} [{found.name}]" for found in self.all_findings)
        warnings = [respell(line, spell) if spell else line for line in lines]
        document = super().json_spelled(spell) | {"warnings": warnings}
        for run in document.get("runs", ()) if spell else ():
            run["next_step"] = spell and respell(run["next_step"], spell)
        return document


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RigResult(RigTopic):
    TABLES = {"runs": "runs", "fits": "fits", "peaks": "peaks", "comparisons": "comparisons"}
    MAIN_COLUMNS = ("label", "speed_rpm", "flow_m3s", "net_head_m", "shaft_power_w", "efficiency")

    runs: Sequence[AssessedRun]
    fits: Sequence[CurveFit]
    best: Best | None
    hills: Sequence[Hill]
    peaks: Sequence[Peak] = ()
    comparisons: Sequence[Comparison] = ()
    instruments: Mapping[str, str]
    timezone: str

    @property
    def run_results(self) -> list[RunResult]:
        return [entry.result for entry in self.runs]

    def runner_label(self, runner: Runner) -> str:
        """A runner's name, with its size if it has no name or another size has the same."""
        namesakes = {
            other
            for run in self.run_results
            if (other := runner_of(run)) and other.folded_name == runner.folded_name
        }
        return runner.name if runner.name and len(namesakes) == 1 else str(runner)

    @property
    def minutes(self) -> float:
        """The time that the runs' figures rest on, where it is known."""
        return sum(run.seconds for run in self.run_results if run.seconds > 0) / 60
