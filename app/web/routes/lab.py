"""The results of a rig's runs, and the test matrix, in which a failed run is still to do."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ....config.hand_readings import HAND_ROLES, lacking_roles
from ....config.rig import RigConfig, RunSettings
from ....core.errors import InputError
from ....core.json_values import jsonable
from ....storage.read.log import Log
from ....storage.tables import runs as store
from ..queries import Body, Query
from ..wording import for_page
from .runs import readings_in, run_json, settings_in, settings_json

if TYPE_CHECKING:
    from ....assessment.rig.campaign import Campaign
    from ....assessment.rig.result import RigInputs, RigResult

_ADVICE = ("findings", "next_step")


class Lab:
    """The runs are compared again only once a run or a correction changes."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._compared: tuple[RigInputs, RigResult] | None = None

    @cached_property
    def _campaign(self) -> "Campaign":
        from ....assessment.rig.campaign import Campaign

        return Campaign(self._log)

    def marks(self, query: Query) -> dict[str, Any]:
        query.allow(())
        log, failed = self._log, self._failed()
        runs, upcoming = store.read_runs(log), store.next_settings(log, failed)
        done, total = store.matrix_progress(log, failed)
        newest = max((session.id for session in log.sessions()), default=0)
        rig = store.rig_config(log, newest) or RigConfig()
        return {
            "runs": [run_json(run) for run in runs if not run.dropped],
            "dropped": [run_json(run) for run in runs if run.dropped],
            "next": upcoming and settings_json(upcoming),
            "matrix": {"done": done, "total": total},
            "planned": settings_json(store.planned_settings(log, newest, RunSettings(), failed)),
            "lacking": [role for roles in lacking_roles(rig).values() for role in roles],
            "roles": [{"name": n, "label": r.label, "unit": r.unit} for n, r in HAND_ROLES.items()],
            "overlaps": store.overlaps(runs),
        }

    def start(self, body: Body) -> dict[str, Any]:
        body.allow(("label", *RunSettings.model_fields))
        label, settings = body.text("label"), self._as_shown(body)
        return run_json(store.start_run(self._log, settings, label, self._failed()))

    def add(self, body: Body) -> dict[str, Any]:
        """Add a run that was read by eye alone."""
        body.allow(("label", "readings", *RunSettings.model_fields))
        label, settings = body.text("label"), self._as_shown(body)
        if not (readings := readings_in(body)):
            raise InputError("Give at least one reading.")
        return run_json(store.add_typed_run(self._log, readings, settings, label, self._failed()))

    def as_command(self, query: Query) -> dict[str, Any]:
        query.allow(("session",))
        session = query.session()
        return self._result(session and session.id).to_dict()

    def as_page(self, query: Query) -> dict[str, Any]:
        """With `until`, answer as things stood then, in the session `replayed`."""
        from ....analysis.rig.comparisons import compare_runners
        from ....analysis.rig.curves import runner_of
        from ....assessment.rig.campaign import must_repeat
        from ....assessment.rig.next_step import judge
        from ....assessment.rig.to_json import curves_json, run_as_json
        from ....reports.rig.runners import describe_difference

        query.allow(("session", "until", "replayed"))
        session, until = query.session(), query.time("until")
        entries = self._campaign.judged(session and session.id)
        if until is not None:
            entries = judge(_before(self._campaign.inputs(session and session.id), until).runs)[0]
        counted = {entry.number for entry in entries if not must_repeat(entry)}
        others = {run.number for run in store.read_runs(self._log)} - counted
        done, total = store.matrix_progress(self._log, others, query.integer("replayed", 1, 2**31))
        runs = [jsonable(run_as_json(entry)) for entry in entries]
        results = [entry.result for entry in entries]
        compared = compare_runners(results, runner_of(results[-1])) if results else []
        return {
            "runs": [run | {key: jsonable(run[key], for_page) for key in _ADVICE} for run in runs],
            "speed_curves": jsonable(curves_json(results)),
            "differences": [describe_difference(found) for found in compared],
            "matrix": {"done": done, "total": total},
        }

    def _as_shown(self, body: Body) -> RunSettings:
        """The page shows the matrix's next entry, so what is not typed is that entry's."""
        typed = settings_in(body)
        return typed.over(store.next_settings(self._log, self._failed()) or RunSettings())

    def _failed(self) -> set[int]:
        """Return the numbers of the runs to make again, if a test matrix needs to know."""
        return self._campaign.failed() if store.matrix_progress(self._log)[0] else set()

    def _result(self, session: int | None) -> "RigResult":
        from ....assessment.rig.assess import compare_runs
        from ....assessment.rig.options import RigOptions

        inputs = self._campaign.inputs(session)
        if (compared := self._compared) is None or compared[0] is not inputs:
            # Unlike the command, this answers for a log that has no finished run yet.
            compared = self._compared = inputs, compare_runs(inputs, RigOptions(session=session))
        return compared[1]


def _before(inputs: "RigInputs", until: int) -> "RigInputs":
    return replace(inputs, runs=[run for run in inputs.runs if run.span and run.span[1] <= until])
