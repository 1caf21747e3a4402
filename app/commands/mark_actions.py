"""The actions of `gustflow mark`."""

import re
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from ...config.hand_readings import HandReadings, describe_readings
from ...config.rig import RunSettings
from ...core.errors import InputError, suggest
from ...core.options import error_context
from ...core.times import DAY, SECOND, duration, find_zone, iso, local, to_ms
from ...core.units import parse_amount
from ...storage.read.log import Log
from ...storage.tables import runs as store
from ...storage.tables.runs import Run
from ...storage.tables.sessions import Session
from .. import console
from ..live.rig_prompt import describe, noted, read_readings, started, stopped, undone
from ..live.rig_verdicts import Verdicts

#: What each action accepts.
_ACCEPTS = {
    "start": ("--label", "settings", "--reading"),
    "stop": ("--reading",),
    "list": ("--session",),
    "edit": ("N", "--label", "settings", "--from", "--until", "--clear", "--reading"),
    "undo": ("N",),
    "drop": ("N",),
    "restore": ("N",),
    "add": ("--label", "settings", "--from", "--until", "--session", "--reading"),
    "find": ("--session",),
}
_CLOCK = re.compile(r"\d?\d:\d\d(:\d\d(\.\d+)?)?")


@dataclass(frozen=True)
class MarkRequest:
    number: int | None
    label: str | None
    settings: RunSettings
    start: str | None
    until: str | None
    session: int | None
    clear: list[str]
    #: Each as it was typed: ROLE=VALUE[,VALUE...].
    readings: list[str]

    @property
    def given(self) -> list[str]:
        values = {
            "N": self.number,
            "--label": self.label,
            "settings": self.settings.given or None,
            "--from": self.start,
            "--until": self.until,
            "--session": self.session,
            "--clear": self.clear or None,
            "--reading": self.readings or None,
        }
        return [name for name, value in values.items() if value is not None]


def act(log: Log, verdicts: Verdicts, action: str, request: MarkRequest) -> tuple[list[Run], str]:
    """Return the runs concerned, and a sentence to print unless they are to be listed."""
    _check(action, request)
    typed = [text.partition("=") for text in request.readings]
    with error_context("--reading"):
        readings = read_readings(log, [(role, value) for role, _, value in typed])
    match action:
        case "start":
            run = store.start_run(log, request.settings, request.label, verdicts.failed())
            run = store.add_readings(log, run, readings)
            return [run], f"{started(run)} {noted(run, None, readings)}".strip()
        case "stop":
            run = store.add_readings(log, before := store.stop_run(log), readings)
            verdicts.wait_for(run)
            said = (stopped(run), noted(run, before, readings), verdicts.upcoming())
            return [run], " ".join(filter(None, said))
        case "edit":
            before = store.find_run(log, request.number or 0)
            run = _edit(log, before, request, readings)
            return [run], noted(run, before, readings) if len(request.given) == 2 else ""
        case "undo":
            run, change = store.undo_change(log, store.find_run(log, request.number or 0))
            return [run], undone(run, change)
        case "drop" | "restore":
            run = store.find_run(log, request.number or 0)
            run = store.change_run(log, run, replace(run, dropped=action == "drop"))
            return [run], f"{'Dropped' if run.dropped else 'Restored'} {describe(run)}."
        case "add" if request.start:
            return [_add(log, request, readings)], ""
        case "add":
            failed = verdicts.failed()
            return [store.add_typed_run(log, readings, request.settings, request.label, failed)], ""
        case "find":
            found = _find(log, request.session)
            return found, "" if found else "No unmarked session has a steady run."
        case _:
            wanted = None if request.session is None else log.session(request.session).id
            every = [run for run in store.read_runs(log) if wanted in (None, run.session)]
            return every, "" if every else f"No run is marked. {verdicts.upcoming()}".strip()


def _check(action: str, request: MarkRequest) -> None:
    if action not in _ACCEPTS:
        raise InputError(f'"{action}" is not an action. {suggest(action, _ACCEPTS)}')
    if extra := [name for name in request.given if name not in _ACCEPTS[action]]:
        fitting = [name for name, accepted in _ACCEPTS.items() if extra[0] in accepted]
        raise InputError(f"{action} takes no {extra[0]}. That goes with: {', '.join(fitting)}.")
    if "N" in _ACCEPTS[action] and request.number is None:
        raise InputError(f"{action} needs a run's number, as in `gustflow mark LOG {action} 3`.")
    if action == "edit" and request.given == ["N"]:
        raise InputError("edit needs something to change, such as --nozzle 0.4 or --from +10s.")
    typed = request.readings and not {"--from", "--until", "--session"} & {*request.given}
    if action == "add" and not (typed or (request.start and request.until)):
        raise InputError("add needs --from and --until, or --reading alone for a run read by eye.")
    for text in request.readings:
        if "=" not in text:
            raise InputError(f'--reading: write "{text}" as ROLE=VALUE, such as speed=500,505.')


def _edit(log: Log, run: Run, request: MarkRequest, readings: HandReadings) -> Run:
    session = log.session(run.session)
    with error_context("--from"):
        start = _moment(log, request.start, session, run.start) if request.start else run.start
    with error_context("--until"):
        stop = _moment(log, request.until, session, run.stop) if request.until else run.stop
    label, settings = request.label or run.label, request.settings.over(run.settings)
    changed = replace(run, label=label, settings=settings, start=start, stop=stop)
    changed = replace(changed, readings={**run.readings, **readings})
    return store.change_run(log, run, changed, request.clear)


def _add(log: Log, request: MarkRequest, readings: HandReadings) -> Run:
    """Add a run to the session that was named, or else the newest that holds its start."""
    named = log.session(request.session)
    sessions = log.sessions()[::-1] if request.session is None else [named]
    with error_context("--from"):
        starts = [(session, _moment(log, request.start or "", session)) for session in sessions]
    holding = (pair for pair in starts if pair[0].start - SECOND < pair[1] < pair[0].end)
    session, start = next(holding, starts[0])
    with error_context("--until"):
        stop = _moment(log, request.until or "", session, start)
    return store.add_run(log, session.id, (start, stop), request.settings, request.label, readings)


def _find(log: Log, session: int | None) -> list[Run]:
    from ...assessment.rig.logged import rig_sessions
    from ...assessment.rig.options import RigOptions

    marked = {run.session for run in store.read_runs(log)}
    return [
        store.add_run(log, stored.id, span, RunSettings())
        for stored, rig in rig_sessions(log, RigOptions(session=session)).items()
        if stored.id not in marked
        for span in _apart([entry.span for entry in rig.found(count(1)) if entry.span])
    ]


def _apart(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A found run has a margin at each end. Where two margins overlap, each run gets half."""
    starts, stops = [start for start, _ in spans], [stop for _, stop in spans]
    for place in range(1, len(spans)):
        if starts[place] < stops[place - 1]:
            starts[place] = stops[place - 1] = (starts[place] + stops[place - 1]) // 2
    return list(zip(starts, stops, strict=True))


def _moment(log: Log, text: str, session: Session, base: int | None = None) -> int:
    """Read a date and time, a time of day within the session, or a shift from `base`."""
    text, zone = text.strip(), find_zone(log.site().timezone)
    if text.startswith(("+", "-")):
        if base is None:
            raise InputError(
                f"there is no time to count {text} from. Give a time such as 14:05:30."
            )
        shift = parse_amount(text, "s") * SECOND
        return base + round(min(max(shift, -1000 * DAY), 1000 * DAY))
    if not _CLOCK.fullmatch(text):
        return to_ms(text, zone)
    clock = text if text[2] == ":" else f"0{text}"
    days = (local(time, zone)[:10] for time in (base or session.start, session.end))
    times = [to_ms(f"{day}T{clock}", zone) for day in days]
    return min(times, key=lambda time: max(session.start - time, time - session.end, 0))


def as_json(log: Log, verdicts: Verdicts, runs: list[Run]) -> dict[str, Any]:
    following = store.next_settings(log, verdicts.failed())
    return {
        "runs": [
            {"number": run.number, "label": run.label, "session": run.session}
            | {"start": iso(run.start), "stop": run.stop and iso(run.stop), "dropped": run.dropped}
            | dict(run.settings)
            | {"readings": run.readings}
            for run in runs
        ],
        "next": following and following.given,
    }


def say_runs(log: Log, verdicts: Verdicts, runs: list[Run]) -> None:
    zone = find_zone(log.site().timezone)
    rows = [
        [
            str(run.number),
            f"{run.label} (dropped)" if run.dropped else run.label,
            local(run.start, zone),
            "in progress" if run.stop is None else duration(run.stop - run.start),
            "; ".join(filter(None, [run.settings.describe(), describe_readings(run.readings)])),
        ]
        for run in runs
    ]
    console.say_table("", ["N", "Label", "Start", "Length", "Settings"], rows)
    if following := verdicts.upcoming():
        console.say(following)
