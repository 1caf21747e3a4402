"""`gustflow replay`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from .. import console
from ..options import LogPath, SessionNumber


def _factor(speed: str) -> float:
    try:
        factor = math.inf if speed.lower() == "max" else float(speed.lower().rstrip("x×"))
    except ValueError:
        factor = math.nan
    if not factor > 0:
        raise InputError(f'--speed: "{speed}" is not a speed. Write a factor such as 60, or max.')
    return factor


def replay(
    path: LogPath,
    session: SessionNumber = None,
    speed: Annotated[
        str, typer.Option(metavar="FACTOR|max", help="1 is as it happened; 60 a minute a second.")
    ] = "max",
    station: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Use this file's calibrations, window and rig instead."),
    ] = None,
    corrected: Annotated[
        bool, typer.Option("--corrected", help="Apply later calibrations, flags and clock offsets.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print a JSON line for each step.")] = False,
) -> None:
    """Run a session through the live analysis again: the newest, unless you choose one.

    It prints what the logger printed. --station implies --corrected. The log is never changed.

    Example: gustflow replay mast.db --speed 60
    """
    factor = _factor(speed)

    from ...config.station import load_station
    from ...daq.replay import prepare
    from ...storage.read.log import Log
    from ..live.playback import play

    with Log(path) as log:
        other = station and load_station(station)
        prepared = prepare(log, log.session(session), other, corrected=corrected)
        simulated = " (simulated)" if prepared.session.simulated else ""
        console.note(f"Replaying session {prepared.session.id} of {path}{simulated}.")
        for note in prepared.notes:
            console.note(note)
        if not play(prepared, factor, json):
            console.note("The session is shorter than one step, so it has no results.")
