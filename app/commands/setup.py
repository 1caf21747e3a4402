"""`gustflow setup`: from sensors on a bench to a live plot."""

from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from .. import console
from .serve import HOST, PORT


def setup(
    station_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[STATION]",
            help="The file to write or add to. By default mast.toml or rig.toml.",
        ),
    ] = None,
    ports: Annotated[
        list[str] | None,
        typer.Option(
            "--port", metavar="PORT", help="Look here, not at the USB adapters. Repeatable."
        ),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse with new, simulated sensors.")
    ] = False,
    web_port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The dashboard's port.")
    ] = PORT,
) -> None:
    """Find your sensors, ask what they are, write a station file, check it and start logging.

    Example: gustflow setup --simulate
    """
    if ports and simulate:
        raise InputError("--simulate brings its own ports. Leave out --port.")
    from ..commissioning.prompts import confirm
    from ..commissioning.setup.wizard import set_up

    station = set_up(station_file, ports or (), simulate)
    shown = f'"{station.path}"' if " " in str(station.path) else station.path
    later = f"{console.command()} log {shown}{' --simulate' if simulate else ''} --web"
    console.note(f"\nTo log at any time, run: {later}")
    if confirm("Start logging now, with a live plot in the browser?", True):
        from ..live.session import LoggingOptions, run_logger

        run_logger(station, LoggingOptions(simulate=simulate, web=(HOST, web_port)))
