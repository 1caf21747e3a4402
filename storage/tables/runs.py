"""Rig runs. Marks are events, which are only ever added, so a correction is one more event."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...config.rig import RigConfig, RunSettings
from ...core.errors import InputError
from ...core.times import find_zone, local
from ..read.log import Log
from ..read.source import LogReader
from ..write.events import add_event
from .events import Event
from .sessions import Session

START, STOP, CHANGE = "run_start", "run_stop", "run_change"
_HARDWARE = {"runner_diameter_m", "penstock_diameter_m", "nozzle_ratio", "load"}
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Run:
    number: int
    label: str
    session: int
    start: int
    #: None while the run is in progress.
    stop: int | None
    settings: RunSettings
    #: The operator has taken it out of the results.
    dropped: bool = False


def read_runs(log: LogReader) -> list[Run]:
    """Return every run as it stands after corrections, by number."""
    events = log.events((START, STOP, CHANGE))
    sessions = {session.id: session for session in log.sessions()}
    runs: dict[int, Run] = {}
    unfinished: dict[int, int] = {}
    for event in events:
        if (session := sessions.get(event.session or 0)) is None:
            continue
        if event.kind == CHANGE:
            number = event.data["run"]
            runs[number] = _changed(runs.get(number) or _begun(number, event), event.data, session)
            continue
        if (ended := unfinished.pop(session.id, None)) and runs[ended].stop is None:
            runs[ended] = replace(runs[ended], stop=event.time)
        if event.kind == START:
            number = max(event.data.get("run", 0), max(runs, default=0) + 1)
            runs[number], unfinished[session.id] = _begun(number, event), number
    running = log.running() if unfinished else None
    for session_id, number in unfinished.items():
        if runs[number].stop is None and not (running and running.id == session_id):
            runs[number] = replace(runs[number], stop=sessions[session_id].end)
    return [runs[number] for number in sorted(runs)]


def _begun(number: int, event: Event) -> Run:
    label = event.data.get("label") or f"run {number}"
    return Run(
        number=number,
        label=label,
        session=event.session or 0,
        start=event.time,
        stop=None,
        settings=RunSettings.stored(event.data),
    )


def _changed(run: Run, data: Mapping[str, Any], session: Session) -> Run:
    # Times count from the session's start, so that they follow a correction of its clock.
    times = {
        end: session.start + data[f"{end}_ms"] for end in ("start", "stop") if f"{end}_ms" in data
    }
    plain = {key: data[key] for key in ("label", "dropped") if key in data}
    return replace(run, settings=RunSettings.stored(data).over(run.settings), **times, **plain)


def find_run(log: Log, number: int) -> Run:
    for run in read_runs(log):
        if run.number == number:
            return run
    raise InputError(f"There is no run {number}. `gustflow mark {log.path} list` shows them.")


def current_run(log: Log) -> Run | None:
    return next((run for run in read_runs(log) if run.stop is None), None)


def rig_config(log: LogReader, session: int) -> RigConfig | None:
    """Return the rig that a session was recorded with."""
    table = (log.settings(session) or {}).get("rig")
    return None if table is None else RigConfig.model_validate(table)


def _matrix(log: Log, failed: Collection[int]) -> tuple[list[RunSettings], int]:
    """Return the matrix's entries that are still to do, and how many it has in all."""
    sessions = log.sessions()
    config = rig_config(log, sessions[-1].id) if sessions else None
    if config is None or config.matrix is None:
        return [], 0
    waiting, defaults = config.matrix.entries, config.defaults
    total = len(waiting)
    alike = {session.id for session in sessions if session.simulated == sessions[-1].simulated}
    wanted = [entry.given.items() for entry in waiting]
    for run in read_runs(log):
        made = run.settings.over(defaults).given.items()
        index = next((index for index, entry in enumerate(wanted) if entry <= made), None)
        if index is not None and run.session in alike and not (run.dropped or run.number in failed):
            del waiting[index], wanted[index]
    return waiting, total


def next_settings(log: Log, failed: Collection[int] = ()) -> RunSettings | None:
    """Return the first entry of the test matrix that has no run yet, apart from those `failed`."""
    return next(iter(_matrix(log, failed)[0]), None)


def matrix_progress(log: Log, failed: Collection[int] = ()) -> tuple[int, int]:
    """Return how many of the test matrix's entries have a run, and how many it has."""
    waiting, total = _matrix(log, failed)
    return total - len(waiting), total


def start_run(
    log: Log,
    settings: RunSettings | None = None,
    label: str | None = None,
    failed: Collection[int] = (),
) -> Run:
    """Start a run now.

    One that names no runner, penstock, nozzle or load is the next of the test matrix. Whatever else
    is not given stays as in the session's last run, as the hardware does.
    """
    session, runs = _recording(log), read_runs(log)
    if active := next((run for run in runs if run.stop is None), None):
        raise InputError(f'"{active.label}" is still in progress. Stop it first.')
    settings = settings or RunSettings()
    earlier = [run.settings for run in runs if run.session == session.id]
    if not (earlier and _HARDWARE & settings.given.keys()):
        settings = settings.over(next_settings(log, failed) or RunSettings())
    if earlier:
        same_runner = settings.runner_diameter_m in (None, earlier[-1].runner_diameter_m)
        forgotten = {} if same_runner else {"inertia_kgm2": None}
        settings = settings.over(earlier[-1].model_copy(update=forgotten))
    number = _next_number(runs)
    label = _checked(label) or f"run {number}"
    add_event(log, START, label, {"run": number, "label": label, **settings.given}, session=session)
    return read_runs(log)[-1]


def stop_run(log: Log) -> Run:
    session = _recording(log)
    if (run := current_run(log)) is None:
        raise InputError("No run is in progress.")
    add_event(log, STOP, run.label, {"run": run.number}, session=session)
    return find_run(log, run.number)


def change_run(log: Log, run: Run) -> Run:
    """Store a corrected copy of a run, as made with `dataclasses.replace`."""
    known = {stored.number: stored for stored in read_runs(log)}
    session, before = log.session(run.session), known.get(run.number)
    data: dict[str, Any] = {"run": run.number, "dropped": run.dropped, **run.settings.given}
    data["label"] = _checked(run.label) or f"run {run.number}"
    if before is None or (before.start, before.stop) != (run.start, run.stop):
        _check_times(log, run, before, session)
        data["start_ms"] = run.start - session.start
        if run.stop is not None:
            data["stop_ms"] = run.stop - session.start
    add_event(log, CHANGE, data["label"], data, session=session, at=run.start)
    return find_run(log, run.number)


def add_run(
    log: Log, session: int, span: tuple[int, int], settings: RunSettings, label: str | None = None
) -> Run:
    """Mark a run that was not marked at the time."""
    number, (start, stop) = _next_number(read_runs(log)), span
    return change_run(
        log,
        Run(
            number=number,
            label=label or "",
            session=session,
            start=start,
            stop=stop,
            settings=settings,
        ),
    )


def _check_times(log: Log, run: Run, before: Run | None, session: Session) -> None:
    if run.stop is not None and run.stop <= run.start:
        raise InputError("A run must start before it stops.")
    if before and before.stop is None and run.stop is not None:
        raise InputError(f'"{run.label}" is still in progress. Stop it first.')
    if run.start >= session.end or (run.stop or session.end) <= session.start:
        zone = find_zone(log.site().timezone)
        raise InputError(
            f"That time is outside session {session.id}, which lasts from "
            f"{local(session.start, zone)} to {local(session.end, zone)}."
        )


def _recording(log: Log) -> Session:
    if (session := log.running()) is None:
        raise InputError(
            f"No logger is recording to {log.path}. Start `gustflow log` first, "
            "or mark a past run with `gustflow mark LOG add --from TIME --until TIME`."
        )
    return session


def _next_number(runs: list[Run]) -> int:
    return runs[-1].number + 1 if runs else 1


def _checked(label: str | None) -> str:
    text = " ".join((label or "").split())
    if len(text) > _LONGEST_LABEL:
        raise InputError(f"A label may have {_LONGEST_LABEL} characters. Put the rest in a note.")
    return text
