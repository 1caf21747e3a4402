"""`gustflow collect` and `gustflow rescue`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.log_file import COMPANIONS
from ...core.options import flag, respell
from ...core.times import find_zone, iso, local
from ...core.words import counted, listed
from .. import console
from ..file_patterns import expand_patterns
from ..options import Json, find_log

if TYPE_CHECKING:
    from ...storage.join.result import Joined

_MOST_LINES = 20
_LOST = "Lost, unless another of the logs held it:"

SameStation = Annotated[
    bool,
    typer.Option("--same-station", help="Join logs whose ids differ, as after one was lost."),
]


def collect(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="Logs, backups, updates or station files."),
    ],
    into: Annotated[
        Path, typer.Option("--into", metavar="LOG", help="The log to add to, or to start.")
    ],
    same_station: SameStation = False,
    as_json: Json = False,
) -> None:
    """Add to a log whatever it lacks from other copies of it.

    The sources may come in any order and any number of times, and are never changed. It says what
    it added, and names any period that is still missing.

    Example: gustflow collect march.db april.db --into home.db
    """
    from ...storage.join.collect import collect_logs

    paths, into = _logs_named(sources), find_log(into)
    with console.progress("Collecting") as progress:
        result = collect_logs(paths, into, progress, same_station=same_station)
    _warn_of_unread_parts(paths)
    if as_json:
        console.say_json(_as_json(result))
        return
    counts = [
        counted(count, noun)
        for count, noun in (
            (result.sessions, "session"),
            (result.samples, "sample"),
            (result.records, "record"),
            (result.corrections, "correction"),
            (result.events, "event"),
        )
        if count
    ]
    console.say_wrapped(
        f"Added {listed(counts)} to {into}." if counts else f"There is nothing new for {into}."
    )
    _print_list("Conflicts:", result.conflicts)
    _print_list(_LOST, result.lost)
    _print_list("Assumed:", result.assumed)
    _print_list("Still missing:", _missing(result))


def rescue(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Logs and backups, or a station file for its logs."),
    ],
    into: Annotated[Path, typer.Option("--into", metavar="NEW", help="The new log to write.")],
    simulated: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A session of NEW that was simulated, where no log says."),
    ] = None,
    same_station: SameStation = False,
    as_json: Json = False,
) -> None:
    """Join all that is readable in damaged and sound logs into a new log.

    It says what was lost and what it had to assume, and changes none of the logs that it reads.

    Example: gustflow rescue mast.db mast.continued-1.db --into whole.db
    """
    from ...storage.db.lock import is_locked
    from ...storage.rescue.rescue import rescue_logs

    paths = _logs_named(logs)
    with console.progress("Rescuing") as progress:
        result = rescue_logs(paths, into, simulated or (), progress, same_station=same_station)
    unread = _warn_of_unread_parts(paths)
    if as_json:
        console.say_json(_as_json(result))
        return
    console.say_wrapped(
        f"Wrote {counted(result.sessions, 'session')}, {counted(result.samples, 'sample')}, "
        f"{counted(result.records, 'record')} and {counted(result.events, 'event')} to {into}."
    )
    if not (result.lost or result.missing or result.conflicts or unread):
        console.say("Nothing was lost.")
    _print_list(_LOST, result.lost)
    _print_list("In none of the logs:", _missing(result))
    _print_list("Conflicts:", result.conflicts)
    _print_list("Assumed:", result.assumed)
    if not result.assumed:
        console.say("Nothing had to be assumed.")
    if any(map(is_locked, paths)):
        console.note("A logger is still running. Stop it and rescue again before switching logs.")
    else:
        console.note(
            f'To log on in it, put database = "{into.name}" under [station]. Keep the old files.'
        )


def _logs_named(arguments: list[Path]) -> list[Path]:
    from ...storage.db.continuation import log_parts

    named = []
    for path in expand_patterns(arguments):
        named += log_parts(find_log(path)) if path.suffix.lower() == ".toml" else [path]
    # A pattern such as mast* also matches the files that SQLite and the lock keep beside a log.
    return [path for path in named if not path.name.endswith(COMPANIONS)] or named


def _warn_of_unread_parts(paths: list[Path]) -> bool:
    from ...storage.db.continuation import log_parts

    given = {path.resolve() for path in paths}
    others = {
        str(part) for path in paths for part in log_parts(path) if part.resolve() not in given
    }
    if others:
        console.warn(f"The log has more parts, which were not read: {listed(sorted(others))}.")
    return bool(others)


def _as_json(result: "Joined") -> dict[str, Any]:
    return {
        "sessions": result.sessions,
        "samples": result.samples,
        "records": result.records,
        "events": result.events,
        "corrections": result.corrections,
        "conflicts": result.conflicts,
        "missing": [
            {"start": iso(period.start), "end": iso(period.end), "sessions": list(period.sessions)}
            for period in result.missing
        ],
        "lost": result.lost,
        "assumed": [respell(text, flag) for text in result.assumed],
    }


def _missing(result: "Joined") -> list[str]:
    zone, lines = find_zone(result.timezone), []
    for period in result.missing:
        first, last = period.sessions[0], period.sessions[-1]
        sessions = f"session {first}" if first == last else f"sessions {first} to {last}"
        lines.append(f"{local(period.start, zone)} to {local(period.end, zone)}, in {sessions}.")
    return lines


def _print_list(heading: str, lines: list[str]) -> None:
    if lines:
        console.say(heading)
    for line in lines[:_MOST_LINES]:
        console.say_wrapped(f"- {line}", indent="  ")
    if len(lines) > _MOST_LINES:
        console.say(f"- And {len(lines) - _MOST_LINES:,} more, which --json lists.")
