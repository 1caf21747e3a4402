"""The `gustflow` command: finds the subcommand, and turns errors into exit statuses."""

import logging
import os
import shlex
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ..core.errors import GustflowError, InputError
from ..core.termination import Terminated, unwinding_on_signals
from ..core.urls import passwords_hidden
from . import console
from .children import follow_parent
from .error_log import showing_errors

#: Each command's function in `commands/`, under its heading in `--help`.
COMMANDS = {
    "Start": {"demo": "demo:demo", "init": "init:init"},
    "Set up a station": {
        "setup": "setup:setup",
        "ports": "ports:ports",
        "scan": "scan:scan",
        "profiles": "profiles:profiles",
        "set-address": "set_address:set_address",
        "check": "check:check",
        "simulate": "simulate:simulate",
        "service": "service:service",
    },
    "Record": {
        "log": "log:log",
        "mark": "mark:mark",
        "serve": "serve:serve",
        "replay": "replay:replay",
    },
    "Look after a log": {
        "sessions": "sessions:sessions",
        "events": "sessions:events",
        "status": "status:status",
        "verify": "upkeep:verify",
        "rescue": "join:rescue",
        "backup": "upkeep:backup",
        "collect": "join:collect",
        "pack": "upkeep:pack",
        "calibrate": "correct:calibrate",
        "flag": "correct:flag",
        "clock": "correct:clock",
        "history": "history:history",
    },
    "Move data": {
        "inspect": "inspect_:inspect_",
        "import": "import_:import_",
        "export": "export:export",
        "sync": "sync:sync",
        "publish": "publish:publish",
    },
    "Assess": {
        "wind": "wind:wind",
        "rig": "rig:rig",
        "scale": "scale:scale",
        "river": "river:river",
        "economics": "economics:economics",
        "compare": "compare:compare",
    },
}

OnError = Callable[[str], object]


def _bare_switches(parameters: list[Any]) -> list[Any]:
    """typer would show `--json <bool>`, as if the switch took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_switches(super().get_params(ctx))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gustflow {version('gustflow')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="With any command, show unexpected errors in full.")
    ] = False,
) -> None:
    """Log wind masts and pico-hydro rigs, and turn the log into an assessment.

    Example: gustflow demo
    """


def build(only: str | None = None) -> typer.Typer:
    """Assemble the command line. When `only` names a command, no other is imported."""
    app = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    known = any(only in commands for commands in COMMANDS.values())
    for heading, commands in COMMANDS.items():
        for name, place in commands.items():
            if name == only or not known:
                module, function = place.split(":")
                command = getattr(import_module(f".commands.{module}", __package__), function)
                app.command(name, cls=_Command, rich_help_panel=heading)(command)
    return app


def run(arguments: list[str], on_error: OnError = console.error) -> int:
    """Run one command, and return its exit status. `on_error` is told why it failed."""
    # `--verbose` may stand before the command's name or among its flags.
    end = arguments.index("--") if "--" in arguments else len(arguments)
    flags = [argument for argument in arguments[:end] if argument != "--verbose"]
    with showing_errors(verbose=len(flags) < end):
        try:
            return _run(flags + arguments[end:], on_error)
        except Exception:
            logging.getLogger(__name__).exception("The command failed unexpectedly")
            return 1


def _run(arguments: list[str], on_error: OnError) -> int:
    try:
        try:
            with passwords_hidden(arguments) as safe:
                console.command_line.set(shlex.join(["gustflow", *safe]))
                build(safe[0] if safe else None)(safe, prog_name="gustflow")
        except Terminated:
            raise
        except SystemExit as stop:
            # typer and rich both turn a closed pipe into a failure.
            if console.is_closed_pipe(stop.__context__):
                raise BrokenPipeError from None
            sys.stdout.flush()
            return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except GustflowError as error:
        on_error(str(error))
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        if console.is_closed_pipe(error):
            # The reader has what it wanted, as with `| head`. Keep Python's last flush quiet too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        place = f"{error.filename}: " if error.filename else ""
        on_error(f"{place}{error.strerror or error}.")
        wrong_path = FileNotFoundError | PermissionError | IsADirectoryError | NotADirectoryError
        return 2 if isinstance(error, wrong_path) else 1
    return 0


def main(on_error: OnError = console.error) -> None:
    # BLAS threads would cost the logger memory and start-up time, and no array here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    console.survive_code_pages()
    warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
    with unwinding_on_signals():
        follow_parent()
        sys.exit(run(sys.argv[1:], on_error))
