"""Telling the operator in a terminal how each run came out, and what is next."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...core.json_values import jsonable
from ...storage.read.log import Log
from ...storage.tables import runs
from ..console import shown

if TYPE_CHECKING:
    from ...assessment.rig.campaign import Campaign
    from ...assessment.rig.result import AssessedRun


class Verdicts:
    def __init__(self, log: Log) -> None:
        self._log = log

    @cached_property
    def _campaign(self) -> "Campaign":
        from ...assessment.rig.campaign import Campaign

        return Campaign(self._log)

    def failed(self) -> Collection[int]:
        """Return the runs that must be made again, if a test matrix needs to know."""
        return self._campaign.failed() if runs.matrix_progress(self._log)[0] else ()

    def upcoming(self) -> str:
        """Say what the test matrix offers next, or nothing if there is no matrix."""
        failed = self.failed()
        done, total = runs.matrix_progress(self._log, failed)
        if runs.current_run(self._log):
            return f"{done} of {total} done." if total else ""
        if settings := runs.next_settings(self._log, failed):
            return f"Next, {done + 1} of {total}: {settings.describe()}."
        return f"All {total} runs of the matrix are done." if total else ""

    def is_stored(self, run: runs.Run) -> bool:
        """Say whether the logger has committed all of a stopped run's samples."""
        typed = run.stop == run.start + runs.TYPED_LENGTH
        return typed or self._log.has_samples_until(run.stop or 0)

    def wait_for(self, run: runs.Run) -> None:
        if not self.is_stored(run):
            self._log.wait_for_samples(run.stop or 0)

    def _entry(self, run: runs.Run) -> "AssessedRun | None":
        return None if run.stop is None or run.dropped else self._campaign.verdict(run)

    def as_json(self, run: runs.Run) -> dict[str, Any] | None:
        """Return a finished run's verdict, with the keys of a run in `gustflow rig --json`."""
        from ...assessment.rig.to_json import run_as_json

        entry = self._entry(run)
        return entry and jsonable(run_as_json(entry))

    def lines(self, run: runs.Run) -> list[str]:
        """Return a finished run's verdict, and any overlap."""
        from ...reports.rig.verdict import verdict_lines

        entry = self._entry(run)
        lines = [shown(line) for line in verdict_lines(entry)] if entry else []
        return [*lines, *runs.overlaps(runs.read_runs(self._log))]
