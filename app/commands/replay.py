"""`gustflow replay`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from .. import console
from ..options import From, LogPath, SessionNumber, Until
from .serve import HOST, PORT, Host, Port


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
    start: From = None,
    end: Until = None,
    window: Annotated[
        str | None, typer.Option(metavar="TIME", help="Another window, such as 1min.")
    ] = None,
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help="Another time between results, such as 10s.")
    ] = None,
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
    web: Annotated[
        bool, typer.Option("--web", help="Show it in the browser, on a read-only dashboard.")
    ] = False,
    host: Host = HOST,
    port: Port = PORT,
) -> None:
    """Run a period or a session through the live analysis again. The default is the newest session.

    It prints what the logger printed. --station implies --corrected. The log is never changed.

    Example: gustflow replay mast.db --speed 60
    """
    factor = _factor(speed)
    if web and (json or corrected or station):
        raise InputError(
            "--web shows the logger's own figures on a page. Leave it out to use --json, "
            "--corrected or --station."
        )

    from ...config.station import load_station
    from ...core.times import DAY, find_period
    from ...daq.replay_period import plan, read_span
    from ...storage.read.log import Log
    from ..live.playback import page_address, play

    width, stride = read_span("window", window), read_span("step", step)
    with Log(path) as log:
        other = station and load_station(station)
        period = find_period(start, end, log.site().timezone)
        parts = plan(log, session, period, other, corrected=corrected, window=width, step=stride)
        if web:
            from ..web.server import serve_dashboard

            if width and width > DAY:
                raise InputError("--window: the page takes at most 1 d.")
            view = page_address(list(parts), factor, width, stride)
            serve_dashboard(log.path, host, port, read_only=True, open_browser=True, view=view)
            return
        count = 0
        for part in parts:
            simulated = " (simulated)" if part.replay.session.simulated else ""
            console.note(f"Replaying session {part.replay.session.id} of {path}{simulated}.")
            for note in part.replay.notes:
                console.note(note)
            count += play(part, factor, json)
        if not count:
            what = "period" if start or end else "session"
            console.note(f"The {what} is shorter than one step, so it has no results.")
