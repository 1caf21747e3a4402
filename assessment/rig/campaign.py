"""A log's runs while they are being made: each one's verdict, and what the matrix still needs."""

import threading

from ...analysis.rig.findings import BAD_READINGS, READINGS_NEEDED
from ...analysis.rig.runs import UNRELIABLE
from ...core.errors import InputError
from ...storage.read.log import Log
from ...storage.tables.runs import Run, read_runs
from ...storage.tables.sessions import campaign
from .logged import KeptRuns, read_log
from .next_step import judge
from .options import RigOptions
from .result import AssessedRun, RigInputs

#: The faults that typing mends, with no need to repeat the run.
_OF_TYPING = {READINGS_NEEDED.name, BAD_READINGS.name}


class Campaign:
    """A run is worked out once, and again only when it or a correction changes."""

    def __init__(self, log: Log) -> None:
        self._log, self._lock = log, threading.Lock()
        self._kept: KeptRuns = {}
        self._inputs: dict[int | None, tuple[object, RigInputs]] = {}
        self._judged: tuple[RigInputs | None, list[AssessedRun]] = None, []

    def inputs(self, session: int | None = None) -> RigInputs:
        """Return the runs of the campaign, or of one session. Unchanged, it is the same object."""
        log, sessions = self._log, self._log.sessions()
        ends = {s.id: s.end for s in sessions}
        # A run's last samples are committed after its mark.
        runs = [(run, min(run.stop, ends[run.session])) for run in read_runs(log) if run.stop]
        state = runs, log.channels(), [(s.start, s.ending) for s in sessions]
        with self._lock:
            if session not in self._inputs or self._inputs[session][0] != state:
                self._inputs[session] = (
                    state,
                    read_log(log, RigOptions(session=session), self._kept),
                )
            return self._inputs[session][1]

    def judged(self, session: int | None = None) -> list[AssessedRun]:
        """Return the runs as held against their neighbours, each with its next step."""
        inputs, (earlier, entries) = self.inputs(session), self._judged
        if inputs is not earlier:
            entries = judge(inputs.runs)[0]
            self._judged = inputs, entries
        return entries

    def _beside(self, session: int) -> list[AssessedRun]:
        """A rehearsal in a log that has real runs is judged alone."""
        counted = {each.id for each in campaign(self._log.sessions())}
        try:
            return self.judged(None if session in counted else session)
        except InputError:
            return []

    def verdict(self, run: Run) -> AssessedRun | None:
        """Return a finished run's result, unless it is dropped or its session is not a rig's."""
        return next((e for e in self._beside(run.session) if e.number == run.number), None)

    def failed(self) -> set[int]:
        """Return the numbers of the runs that must be made again."""
        entries = self._beside(self._log.session(None).id)
        return {entry.number for entry in entries if entry.number and must_repeat(entry)}


def must_repeat(entry: AssessedRun) -> bool:
    faults = {finding.name for finding in entry.result.findings} & UNRELIABLE
    return not (entry.result.usable or (faults and faults <= _OF_TYPING))
