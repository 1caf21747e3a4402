"""`gustflow log`."""

from typing import Annotated

import typer

from ...core.errors import InputError
from ...core.options import amount
from ..options import StationPath
from .serve import HOST, PORT, Host, Port
from .simulate import Faults, Seed

Web = Annotated[bool, typer.Option("--web", help="Serve the dashboard too.")]


def log(
    path: StationPath,
    duration: Annotated[
        str | None, typer.Option(metavar="SPAN", help='Stop after this long, such as 10s or "2 h".')
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Read simulated devices, not the real ports.")
    ] = False,
    fault: Faults = None,
    seed: Seed = 0,
    json: Annotated[bool, typer.Option("--json", help="Print a JSON line for each step.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print events, and no results.")] = False,
    web: Web = False,
    host: Host = HOST,
    port: Port = PORT,
) -> None:
    """Record a session, and show the rolling results. Ctrl-C ends it with everything stored.

    Example: gustflow log mast.toml --simulate --duration 10s
    """
    seconds = amount("--duration", duration, "s", positive=True)
    if fault and not simulate:
        raise InputError("--fault works on simulated devices only. Add --simulate.")
    if (host, port) != (HOST, PORT) and not web:
        raise InputError("--host and --port are the dashboard's. Add --web.")

    from ...config.station import allow_commands, load_station
    from ..live.session import LoggingOptions, run_logger

    options = LoggingOptions(
        duration=None if seconds is None else round(seconds * 1000),
        simulate=simulate,
        faults=fault or (),
        seed=seed,
        as_json=json,
        quiet=quiet,
        web=(host, port) if web else None,
    )
    run_logger(allow_commands(load_station(path)), options)
