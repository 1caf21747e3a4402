"""Rig runs: their marks, the test matrix, and checking a correction before it is stored."""

import time
import uuid
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import sqlalchemy as sa

from ...config.hand_readings import HAND_ROLES, HandReadings
from ...config.rig import SETTING_WORDS, RigConfig, RunSettings
from ...core.errors import InputError, suggest
from ...core.times import LATEST, SECOND, find_zone, local
from ..db import schema
from ..read.log import Log
from ..read.source import LogReader
from ..write.events import add_event
from .journal import UNDO, add_entries, new_entry, not_undone, read_journal
from .run_changes import (
    CHANGE,
    READING,
    RUN,
    START,
    STOP,
    MarkedRun,
    apply_run_entries,
    describe_change,
    describe_overlaps,
    differences,
    marked_runs,
)
from .sessions import Session

_HARDWARE = {"runner_diameter_m", "penstock_diameter_m", "nozzle_ratio", "runner_name"}
_LONGEST_LABEL = 80
#: The length, in milliseconds, of a run that was only typed.
TYPED_LENGTH = 1
#: What can be cleared, by the operator's word for it and by its key in JSON.
_CLEARABLE = {"label": "label", "from": "start_ms", "until": "stop_ms"} | {
    name: key for key, (word, _, _) in SETTING_WORDS.items() for name in (word, key)
}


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
    #: The same in every copy of the log, whatever its number there.
    id: str = ""
    #: What was read by eye and typed, by role, in SI units and rpm.
    readings: HandReadings = field(default_factory=dict, hash=False)


#: Each open log's runs, with what they were read from. One request asks for them many times.
_READ: WeakKeyDictionary[LogReader, tuple[object, list[MarkedRun]]] = WeakKeyDictionary()


def _marked(log: LogReader) -> list[tuple[MarkedRun, Session]]:
    newest = log.events((START, STOP, CHANGE), newest=1)
    sessions = {session.id: session for session in log.sessions()}
    # A log's events are only ever added, so the newest stands for all. Not so a central database's.
    state = log.path, newest, [(session.id, session.offset) for session in sessions.values()]
    if not isinstance(log, Log) or (known := _READ.get(log)) is None or known[0] != state:
        recorded = [
            replace(event, time=event.time - session.offset)
            for event in log.events((START, STOP, CHANGE))
            if (session := sessions.get(event.session or 0))
        ]
        known = _READ[log] = state, marked_runs(recorded)
    return [(run, sessions[run.session]) for run in known[1]]


@lru_cache(1024)
def _settings(values: tuple[Any, ...]) -> RunSettings:
    return RunSettings.stored(dict(zip(SETTING_WORDS, values, strict=True)))


def read_runs(log: LogReader) -> list[Run]:
    """Return every run as it stands after corrections, by number."""
    marked = _marked(log)
    unfinished = any(run.stopped is None and not run.added for run, _ in marked)
    running = log.running() if unfinished else None
    return [
        _as_run(run, run.values, session, running)
        for run, session in marked
        if run.values is not None
    ]


def _as_run(
    run: MarkedRun, values: dict[str, Any], session: Session, running: Session | None
) -> Run:
    start, stop = run.span(values, session.started)
    if stop is None and not (running and running.id == session.id):
        start, stop = start if start < session.ended else run.first.time, session.ended
    return Run(
        number=run.number,
        label=values.get("label") or f"run {run.number}",
        session=session.id,
        start=start + session.offset,
        stop=None if stop is None else stop + session.offset,
        settings=_settings(tuple(map(values.get, SETTING_WORDS))),
        dropped=values.get("dropped", False),
        id=run.id,
        readings={
            key.removeprefix(READING): tuple(value)
            for key, value in values.items()
            if key.startswith(READING)
        },
    )


def overlaps(runs: Collection[Run]) -> list[str]:
    """Say which finished runs share samples, as an undo or a join may leave them."""
    return describe_overlaps(
        (run.session, run.number, run.start, run.stop)
        for run in runs
        if run.stop is not None and not run.dropped
    )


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


def _matrix(
    log: Log, failed: Collection[int], last: int | None = None
) -> tuple[list[RunSettings], int]:
    """Return the matrix's entries that are still to do, and how many it has in all."""
    sessions = [session for session in log.sessions() if session.id <= (last or session.id)]
    config = rig_config(log, sessions[-1].id) if sessions else None
    if config is None or config.matrix is None:
        return [], 0
    waiting, defaults = config.matrix.entries, config.defaults
    total = len(waiting)
    alike = {session.id for session in sessions if session.simulated == sessions[-1].simulated}
    for run in read_runs(log):
        made = run.settings.over(defaults)
        index = next((index for index, entry in enumerate(waiting) if made.covers(entry)), None)
        if index is not None and run.session in alike and not (run.dropped or run.number in failed):
            del waiting[index]
    return waiting, total


def next_settings(log: Log, failed: Collection[int] = ()) -> RunSettings | None:
    """Return the first entry of the test matrix that has no run yet, apart from those `failed`."""
    return next(iter(_matrix(log, failed)[0]), None)


def matrix_progress(
    log: Log, failed: Collection[int] = (), last: int | None = None
) -> tuple[int, int]:
    """Return how many of the test matrix's entries have a finished run, and how many it has.

    With `last`, sessions after that one are left out.
    """
    unfinished = [run.number for run in read_runs(log) if run.stop is None]
    waiting, total = _matrix(log, {*failed, *unfinished}, last)
    return total - len(waiting), total


def start_run(
    log: Log,
    settings: RunSettings | None = None,
    label: str | None = None,
    failed: Collection[int] = (),
) -> Run:
    """Start a run now, with the settings of `planned_settings`."""
    planned = planned_settings(log, _recording(log).id, settings or RunSettings(), failed)
    return _start(log, planned, label)


def planned_settings(
    log: Log, session: int, given: RunSettings, failed: Collection[int] = ()
) -> RunSettings:
    """Return the next run's settings.

    What is not given is that of the test matrix's next entry. The rest stays as the session's last
    run was started, as the hardware does. Edits and dropped runs are not inherited. Once the
    operator has left the matrix, a change of hardware does not bring it back.
    """
    started = [
        run.values if run.added else run.as_marked
        for run, _ in _marked(log)
        if run.session == session and run.values is not None and not run.values.get("dropped")
        if not run.added
        or run.values.get("stop_ms") == run.values.get("start_ms", 0) + TYPED_LENGTH
    ]
    earlier = [RunSettings.stored(values) for values in started[-1:]]
    if not (earlier and _HARDWARE & given.given.keys() and _off_matrix(log, session, earlier[-1])):
        given = given.over(next_settings(log, failed) or RunSettings())
    return _laid_over(given, earlier[-1]) if earlier else given


def _off_matrix(log: Log, session: int, settings: RunSettings) -> bool:
    config = rig_config(log, session) or RigConfig()
    made, entries = settings.over(config.defaults), config.matrix
    return not any(made.covers(entry) for entry in (entries.entries if entries else ()))


def repeat_run(
    log: Log, run: Run, settings: RunSettings | None = None, label: str | None = None
) -> Run:
    """Start a run with the settings of `run` and any that are given, and with no others."""
    return _start(log, _laid_over(settings or RunSettings(), run.settings), label)


def _laid_over(settings: RunSettings, earlier: RunSettings) -> RunSettings:
    """Another runner has neither the name nor the inertia of the one before it."""
    same_size = settings.runner_diameter_m in (None, earlier.runner_diameter_m)
    renamed = earlier.runner_name and settings.runner_name not in (None, earlier.runner_name)
    gone = {} if same_size and not renamed else {"inertia_kgm2": None, "runner_name": None}
    return settings.over(earlier.model_copy(update=gone))


def _start(log: Log, settings: RunSettings, label: str | None) -> Run:
    session = _recording(log)
    if active := current_run(log):
        raise InputError(f'"{active.label}" is still in progress. Stop it first.')
    number = _next_number(log)
    label = _checked(label) or f"run {number}"
    add_event(log, START, label, {"run": number, "label": label, **settings.given}, session=session)
    return read_runs(log)[-1]


def stop_run(log: Log) -> Run:
    session = _recording(log)
    if (run := current_run(log)) is None:
        raise InputError("No run is in progress.")
    add_event(log, STOP, run.label, {"run": run.number}, session=session)
    return find_run(log, run.number)


def change_run(log: Log, before: Run, after: Run, clear: Collection[str] = ()) -> Run:
    """Store what differs in a copy of a run made with `dataclasses.replace`, and clear values.

    A cleared setting is the station file's again, and a cleared time is the one that was marked.
    """
    marked, session = next(pair for pair in _marked(log) if pair[0].number == before.number)
    changes = differences(_stated(before, session), _stated(after, session))
    values = marked.values or {}
    for name in clear:
        typed = name in before.readings or (name in HAND_ROLES and name not in _CLEARABLE)
        if (key := READING + name if typed else _CLEARABLE.get(name)) is None:
            hint = suggest(name, [*_CLEARABLE, *before.readings])
            raise InputError(f'"{name}" cannot be cleared. {hint}')
        if key in changes:
            raise InputError(f"Either give {name} or clear it.")
        if marked.added and key.endswith("_ms"):
            raise InputError(f'"{before.label}" was added afterwards, so it has no marked times.')
        if key in values:
            changes[key] = None
    if changes:
        result = {key: value for key, value in (values | changes).items() if value is not None}
        cleared = _as_run(marked, result, session, log.running())
        start = cleared.start if after.start == before.start else after.start
        stop = cleared.stop if after.stop == before.stop else after.stop
        _check_times(log, replace(after, start=start, stop=stop), before, session)
        _store(log, RUN, _naming(log, before) | {"changes": changes})
    return find_run(log, before.number)


def add_run(
    log: Log,
    session: int,
    span: tuple[int, int],
    settings: RunSettings,
    label: str | None = None,
    readings: HandReadings | None = None,
) -> Run:
    """Mark a run that was not marked at the time."""
    held, name = log.session(session), uuid.uuid4().hex
    run = Run(_next_number(log), label or "", session, *span, settings=settings, id=name)
    changes = differences({}, _stated(replace(run, readings=readings or {}), held))
    _check_times(log, run, None, held)
    _store(log, RUN, _naming(log, run) | {"changes": changes, "added": True})
    return next(stored for stored in read_runs(log) if stored.id == name)


def add_typed_run(
    log: Log,
    readings: HandReadings,
    settings: RunSettings,
    label: str | None = None,
    failed: Collection[int] = (),
) -> Run:
    """Add a run that was read by eye alone. It takes no time, and so has no samples."""
    running = log.running()
    session = running or log.session(None)
    now = log.now(running) if running else session.end
    settings = planned_settings(log, session.id, settings, failed)
    return add_run(log, session.id, (now - TYPED_LENGTH, now), settings, label, readings)


def add_readings(log: Log, run: Run, readings: HandReadings) -> Run:
    """Store readings, in place of any that the run has in the same roles."""
    return change_run(log, run, replace(run, readings={**run.readings, **readings}))


def undo_change(log: Log, run: Run) -> tuple[Run, str]:
    """Take back a run's latest change. Return the run, and what that change had done."""
    named = _naming(log, run)
    with log.database.read() as connection:
        standing = not_undone(read_journal(connection).entries)
    own = [
        entry
        for entry in standing
        if entry.kind == RUN
        and all(entry.data[key] == named[key] for key in ("session", "run"))
        and not entry.data.get("added")
    ]
    if not own:
        raise InputError(f'"{run.label}" has no change to undo. Drop it to leave it out.')
    _store(log, UNDO, {"entries": [own[-1].id]})
    return find_run(log, run.number), describe_change(own[-1])


def _stated(run: Run, session: Session) -> dict[str, Any]:
    label = _checked(run.label)
    readings = {READING + role: list(values) for role, values in run.readings.items()}
    return {
        **run.settings.given,
        **readings,
        "label": None if label in ("", f"run {run.number}") else label,
        "dropped": run.dropped or None,
        "start_ms": run.start - session.start,
        "stop_ms": None if run.stop is None else run.stop - session.start,
    }


def _naming(log: Log, run: Run) -> dict[str, Any]:
    return {"session": _session_uid(log, run.session), "run": run.id, "number": run.number}


def _session_uid(log: Log, number: int) -> str | None:
    with log.database.read() as connection:
        return connection.scalar(sa.select(schema.sessions.c.uid).filter_by(id=number))


def _store(log: Log, kind: str, data: dict[str, Any]) -> None:
    running = log.running()
    now = log.now(running) - running.offset if running else round(time.time() * 1000)
    during = _session_uid(log, running.id) if running else None
    with log.database.write() as connection:
        entries = read_journal(connection).entries
        entry = new_entry(entries, kind, data, now, during)
        add_entries(connection, [entry])
        apply_run_entries(connection, [*entries, entry])


def _check_times(log: Log, run: Run, before: Run | None, session: Session) -> None:
    """Refuse new times that are outside the session, or that take another run's data."""
    old = (before.start, before.stop) if before else (None, None)
    moved = [new for new, was in zip((run.start, run.stop), old, strict=True) if new != was]
    if moved and run.stop is not None and run.stop <= run.start:
        raise InputError("A run must start before it stops.")
    if before and before.stop is None and run.stop is not None:
        raise InputError(f'"{run.label}" is still in progress. Stop it first.')
    zone, running = find_zone(log.site().timezone), log.running()
    end = (
        max(session.end, log.now(session)) if running and running.id == session.id else session.end
    )
    # Times are typed in whole seconds. After a power cut, a stop mark may follow the last sample.
    first, last = session.start - SECOND, max(end + SECOND, old[1] or end)
    if any(at is not None and not first < at <= last for at in moved):
        raise InputError(
            f"That time is outside session {session.id}, which lasts from "
            f"{local(session.start, zone)} to {local(end, zone)}."
        )
    for other in read_runs(log):
        if other.session != run.session or other.number == run.number:
            continue
        if _overlap(run, other) >= max(SECOND, _overlap(before, other) + 1 if before else 0):
            until = "now" if other.stop is None else local(other.stop, zone)
            raise InputError(
                f'That would overlap "{other.label}", which lasts from {local(other.start, zone)} '
                f"to {until}. Shorten or drop run {other.number} first."
            )


def _overlap(one: Run, other: Run) -> int:
    if one.dropped or other.dropped:
        return 0
    return min(one.stop or LATEST, other.stop or LATEST) - max(one.start, other.start)


def _recording(log: Log) -> Session:
    if (session := log.running()) is None:
        raise InputError(
            f"No logger is recording to {log.path}. Start `gustflow log` first, "
            "or mark a past run with `gustflow mark LOG add --from TIME --until TIME`."
        )
    return session


def _next_number(log: Log) -> int:
    """A run that was added and undone keeps its number, in case it is brought back."""
    return 1 + max((run.number for run, _ in _marked(log)), default=0)


def _checked(label: str | None) -> str:
    text = " ".join((label or "").split())
    if len(text) > _LONGEST_LABEL:
        raise InputError(f"A label may have {_LONGEST_LABEL} characters. Put the rest in a note.")
    return text
