"""Arguments and flags that mean the same in every command."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.progress import show_progress
from ..core.words import listed
from . import console

_LOG_HELP = "A log, such as mast.db, or its station file."


def find_log(path: Path) -> Path:
    """Return a log as it was named, or the one that a station file's logger writes to."""
    from ..storage.station_log import newest_part

    return newest_part(path)


@contextmanager
def one_log(parts: list[Path]) -> Iterator[Path]:
    """Join the parts of a log, with a progress bar and warnings of what is lost."""
    from ..storage.station_log import as_one_log

    with ExitStack() as stack:
        with show_progress(console.progress):
            path = stack.enter_context(as_one_log(parts, console.warn))
        yield path


def whole_log(context: typer.Context, value: Any) -> Any:
    """An argument's callback, which puts the whole of its log in the place of a station file."""
    if not str(value).lower().endswith(".toml"):
        return value
    from ..storage.station_log import named_parts

    return str(context.with_resource(one_log(named_parts(Path(value)))))


def warn_of_other_parts(path: Path, remedy: str = "Give the station file to cover them.") -> None:
    from ..storage.db.continuation import log_parts

    if others := [part.name for part in log_parts(path) if part.name != path.name]:
        console.warn(f"Damage has split the log, and this leaves out {listed(others)}. {remedy}")


def _whole_log_or_warning(context: typer.Context, path: Path) -> Path:
    warn_of_other_parts(path)
    return whole_log(context, path)


LogPath = Annotated[
    Path, typer.Argument(metavar="LOG", help=_LOG_HELP, callback=_whole_log_or_warning)
]
#: For a command that deals with the parts of a station file's log itself.
LogAsNamed = Annotated[Path, typer.Argument(metavar="LOG", help=_LOG_HELP)]
StationPath = Annotated[
    Path, typer.Argument(metavar="STATION", help="A station file, such as mast.toml.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SessionNumber = Annotated[
    int | None, typer.Option("--session", metavar="N", help="A number from `gustflow sessions`.")
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="Start, such as 2026-03-01, in station time."),
]
Until = Annotated[
    str | None, typer.Option("--until", metavar="TIME", help="End, which is not included.")
]
