"""Marking a rig's runs, and correcting the marks."""

from dataclasses import replace
from typing import Any

from ....config.rig import RunSettings, parse_settings
from ....core.errors import InputError
from ....core.times import iso
from ....storage.tables.runs import Run, change_run, find_run, repeat_run, stop_run, undo_change
from ..queries import Body


def settings_in(body: Body) -> RunSettings:
    return parse_settings({key: body.given.get(key) for key in RunSettings.model_fields})


def stop(body: Body) -> dict[str, Any]:
    body.allow(())
    return run_json(stop_run(body.log))


def edit(body: Body) -> dict[str, Any]:
    """Change only what is given, and take away the values named in `clear`."""
    body.allow(("number", "label", "from", "until", "dropped", "clear", *RunSettings.model_fields))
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
    }


def settings_json(settings: RunSettings) -> dict[str, Any]:
    return {"settings": settings.given, "description": settings.describe()}
