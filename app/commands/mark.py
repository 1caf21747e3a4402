"""`gustflow mark`: start, stop, list and correct a rig's runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .. import console
from ..options import Json, LogAsNamed, SessionNumber, warn_of_other_parts, whole_log


def _setting(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The run's settings")


def _time(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="TIME", help=text, rich_help_panel="Corrections")


def mark(
    context: typer.Context,
    log: LogAsNamed,
    action: Annotated[
        str,
        typer.Argument(
            metavar="ACTION",
            help="start or stop a run while logging; list them; edit, drop or restore run N, or "
            "undo its last change; add a past run; or find the steady runs of unmarked sessions "
            "and mark them.",
        ),
    ] = "list",
    run: Annotated[
        int | None, typer.Argument(metavar="N", help="A run's number, from the list.")
    ] = None,
    label: Annotated[str | None, _setting("TEXT", "Its name. By default its number.")] = None,
    runner: Annotated[str | None, _setting("LENGTH", "The runner's diameter.")] = None,
    runner_name: Annotated[
        str | None, _setting("TEXT", "The runner's name, which tells two of one size apart.")
    ] = None,
    penstock: Annotated[str | None, _setting("LENGTH", "The penstock's inside diameter.")] = None,
    nozzle: Annotated[str | None, _setting("RATIO", "Nozzle area over penstock area.")] = None,
    load: Annotated[
        str | None, _setting("SHARE", "How far the brake is on: 0 is free, and 1 is stalled.")
    ] = None,
    head: Annotated[str | None, _setting("LENGTH", "The net head, if it is known.")] = None,
    pump: Annotated[str | None, _setting("FLOW", "What the pump returns meanwhile.")] = None,
    inertia: Annotated[str | None, _setting("KG_M2", "Of all that turns.")] = None,
    reading: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=VALUE",
            help="A reading taken by eye, in any role of a sheet: speed=500, or force=2.7,2.8kg "
            "for repeats. Give the flag once for each role.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        _time("--from", "The start: 14:05:30, 2026-03-01T14:05:30, or for edit a shift, +10s."),
    ] = None,
    until: Annotated[str | None, _time("--until", "The stop, written the same way.")] = None,
    clear: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="For edit: take away a setting, "
            "such as head, a reading, the label, from or until.",
            rich_help_panel="Corrections",
        ),
    ] = None,
    session: SessionNumber = None,
    json: Json = False,
) -> None:
    """Start, stop, list and correct a rig's runs, during logging or afterwards.

    A run takes the settings that it does not name from the next entry of the test matrix.

    Example: gustflow mark rig.db start --runner 350mm --nozzle 0.4
    """
    from ...config.rig import parse_settings
    from ...storage.read.log import Log
    from ...storage.tables.runs import overlaps, read_runs
    from ..live.rig_verdicts import Verdicts
    from .mark_actions import MarkRequest, act, as_json, say_runs

    typed = {
        "runner_diameter_m": runner,
        "runner_name": runner_name,
        "penstock_diameter_m": penstock,
        "nozzle_ratio": nozzle,
        "load": load,
        "net_head_m": head,
        "pump_flow_m3s": pump,
        "inertia_kgm2": inertia,
    }
    request = MarkRequest(
        number=run,
        label=label,
        settings=parse_settings(typed, "--"),
        start=start,
        until=until,
        session=session,
        clear=[name.strip().lower() for names in clear or () for name in names.split(",")],
        readings=reading or [],
    )
    action = action.lower()
    if action == "add" and reading and not start:
        _begin_session(log)
    warn_of_other_parts(log)
    with Log(whole_log(context, log)) as opened:
        verdicts = Verdicts(opened)
        runs, answer = act(opened, verdicts, action, request)
        judged = action == "stop" or bool(reading)
        if json:
            verdict = verdicts.as_json(runs[0]) if judged else None
            console.say_json(as_json(opened, verdicts, runs) | {"verdict": verdict})
        elif answer:
            console.say(answer)
        else:
            say_runs(opened, verdicts, runs)
        if judged and not json:
            for line in verdicts.lines(runs[0]):
                console.say(line)
        else:
            for overlap in overlaps(read_runs(opened)):
                console.warn(overlap)


def _begin_session(path: Path) -> None:
    """A rig that is read by eye needs no logger. Its runs go into a session with its sizes."""
    from ...config.station import load_station
    from ...storage.db.continuation import current_log
    from ...storage.read.log import Log
    from ...storage.station_log import is_station_file
    from ...storage.tables.runs import rig_config

    if not (is_station_file(path) and (station := load_station(path)).is_read_by_eye):
        return
    if (newest := current_log(station.database)).exists():
        with Log(newest) as log:
            last = log.sessions()[-1:]
            if log.running() or (last and rig_config(log, last[0].id) == station.rig):
                return
    from ...daq.logger import open_logger

    with open_logger(station) as logger:
        logger.start(0)
