"""The results of a rig's runs, and the test matrix, in which a failed run is still to do."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ....config.rig import RunSettings
from ....core.errors import InputError
from ....core.json_values import jsonable
from ....storage.read.log import Log
from ....storage.tables.runs import matrix_progress, next_settings, read_runs, start_run
from ....storage.tables.sessions import campaign
from ..queries import Body, Query
from ..wording import for_page
from .runs import run_json, settings_in, settings_json

if TYPE_CHECKING:
    from ....assessment.rig.result import RigInputs, RigResult


class Lab:
    """The runs are assessed again only once a run or a correction changes."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._inputs, self._assessed = lru_cache(2)(self._read), lru_cache(4)(self._assess)
        self._lock = threading.Lock()

    def marks(self, query: Query) -> dict[str, Any]:
        query.allow(())
        log, failed = self._log, self._failed()
        runs, upcoming = read_runs(log), next_settings(log, failed)
        done, total = matrix_progress(log, failed)
        return {
            "runs": [run_json(run) for run in runs if not run.dropped],
            "dropped": [run_json(run) for run in runs if run.dropped],
            "next": upcoming and settings_json(upcoming),
            "matrix": {"done": done, "total": total},
        }

    def start(self, body: Body) -> dict[str, Any]:
        body.allow(("label", *RunSettings.model_fields))
        label, settings = body.text("label"), settings_in(body)
        return run_json(start_run(self._log, settings, label, self._failed()))

    def as_command(self, query: Query) -> dict[str, Any]:
        query.allow(("session",))
        session = query.session()
        return self._result(session and session.id).to_dict()

    def as_page(self, query: Query) -> dict[str, Any]:
        """With `until`, answer as things stood then, in the session `replayed`."""
        query.allow(("session", "until", "replayed"))
        session, until = query.session(), query.time("until")
        document = self._result(session and session.id, until).json_spelled(None)
        runs = [run | {"findings": jsonable(run["findings"], for_page)} for run in document["runs"]]
        usable = {run["number"] for run in runs if run["usable"]}
        others = {run.number for run in read_runs(self._log)} - usable
        done, total = matrix_progress(self._log, others, query.integer("replayed", 1, 2**31))
        matrix = {"done": done, "total": total}
        return {"runs": runs, "speed_curves": document["speed_curves"], "matrix": matrix}

    def _failed(self) -> set[int]:
        """Return the numbers of the runs that are not usable, if a test matrix needs to know."""
        done, _ = matrix_progress(self._log)
        if not done:
            return set()
        sessions = self._log.sessions()
        try:
            result = self._result(None if sessions[-1] in campaign(sessions) else sessions[-1].id)
        except InputError:
            return set()
        runs = result.json_spelled(None)["runs"]
        return {run["number"] for run in runs if run["number"] and not run["usable"]}

    def _result(self, session: int | None, until: int | None = None) -> "RigResult":
        log, sessions = self._log, self._log.sessions()
        ends, endings = {s.id: s.end for s in sessions}, [s.ending for s in sessions]
        # A run's last samples are committed after its mark.
        runs = [(run, min(run.stop, ends[run.session])) for run in read_runs(log) if run.stop]
        with self._lock:
            return self._assessed(session, repr((runs, log.channels(), endings)), until)

    def _read(self, session: int | None, _state: Hashable) -> "RigInputs":
        from ....assessment.rig.logged import read_log
        from ....assessment.rig.options import RigOptions

        return read_log(self._log, RigOptions(session=session))

    def _assess(self, session: int | None, state: Hashable, until: int | None) -> "RigResult":
        from ....assessment.rig.assess import compare_runs
        from ....assessment.rig.options import RigOptions

        inputs = self._inputs(session, state)
        if until is not None:
            inputs = replace(inputs, runs=[r for r in inputs.runs if r.span and r.span[1] <= until])
        # Unlike the command, this answers for a log that has no finished run yet.
        return compare_runs(inputs, RigOptions(session=session))
