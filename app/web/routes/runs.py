"""Marking a rig's runs, and correcting the marks."""

from dataclasses import replace
from typing import Any

from ....config.hand_readings import HandReadings, shown_numbers
from ....config.rig import RunSettings, parse_settings
from ....core.errors import InputError
from ....core.times import iso
from ....storage.tables.runs import Run, change_run, find_run, repeat_run, stop_run, undo_change
from ...live.rig_prompt import read_readings
from ..queries import Body


def settings_in(body: Body) -> RunSettings:
    return parse_settings({key: body.given.get(key) for key in RunSettings.model_fields})


def readings_in(body: Body) -> HandReadings:
    """Read an object such as `{"speed": "500, 505", "force": "2.7 kg"}`."""
    given = body.given.get("readings") or {}
    if not (isinstance(given, dict) and all(type(v) in (str, int, float) for v in given.values())):
        raise InputError('readings: give each role with its text, as in {"speed": "500, 505"}.')
    return read_readings(body.log, [(role, str(text)) for role, text in given.items()])


def stop(body: Body) -> dict[str, Any]:
    body.allow(())
    return run_json(stop_run(body.log))


def edit(body: Body) -> dict[str, Any]:
    """Change only what is given, and take away the values named in `clear`."""
    names = "number", "label", "from", "until", "dropped", "clear", "readings"
    body.allow((*names, *RunSettings.model_fields))
    run = _named_run(body)
    if not isinstance(dropped := body.given.get("dropped", run.dropped), bool):
        raise InputError("dropped: give true or false.")
    clear = body.given.get("clear") or []
    if not (isinstance(clear, list) and all(isinstance(name, str) for name in clear)):
        raise InputError('clear: give a list of names, such as ["net_head_m"].')
    changed = replace(
        run,
        label=body.text("label") or run.label,
        settings=settings_in(body).over(run.settings),
        start=body.time("from") or run.start,
        stop=body.time("until") or run.stop,
        dropped=dropped,
        readings={**run.readings, **readings_in(body)},
    )
    return run_json(change_run(body.log, run, changed, clear))


def undo(body: Body) -> dict[str, Any]:
    """Take back the run's latest change."""
    body.allow(("number",))
    return run_json(undo_change(body.log, _named_run(body))[0])


def repeat(body: Body) -> dict[str, Any]:
    body.allow(("number",))
    return run_json(repeat_run(body.log, _named_run(body)))


def _named_run(body: Body) -> Run:
    if (number := body.integer("number", 1, 2**31)) is None:
        raise InputError("number: give the run's number.")
    return find_run(body.log, number)


def run_json(run: Run) -> dict[str, Any]:
    return {
        "number": run.number,
        "label": run.label,
        "session": run.session,
        "start": iso(run.start),
        "stop": None if run.stop is None else iso(run.stop),
        **settings_json(run.settings),
        "readings": {role: shown_numbers(role, values) for role, values in run.readings.items()},
    }


def settings_json(settings: RunSettings) -> dict[str, Any]:
    return {"settings": settings.given, "description": settings.describe()}
