"""`gustflow verify`, `gustflow backup` and `gustflow pack`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.options import error_context
from ...core.times import find_zone, local, to_ms
from ...core.words import counted, listed
from .. import console
from ..options import Json, LogAsNamed, find_log, one_log, warn_of_other_parts

if TYPE_CHECKING:
    from ...storage.maintenance.verify import Verification


def verify(path: LogAsNamed, json: Json = False) -> None:
    """Read all of a log and report any damage. It changes nothing, and may run while logging.

    Example: gustflow verify mast.db
    """
    from ...storage.db.continuation import rescue_advice
    from ...storage.station_log import named_parts

    warn_of_other_parts(path)
    parts = named_parts(path)
    found = _verify_parts(parts)
    if json:
        console.say_json({"sound": not found.problems} | vars(found))
    else:
        console.say(
            f"{listed(map(str, parts))} {'is' if len(parts) == 1 else 'are one log, which is'} "
            f"{'damaged' if found.problems else 'sound'}. "
            f"Read {counted(found.sessions, 'session')}, {counted(found.samples, 'sample')} "
            f"and {counted(found.records, 'record')}."
        )
        for problem in found.problems:
            console.say(f"- {problem}")
        for advice in found.advice:
            console.say(advice)
    if found.problems:
        console.note(f"Keep the file. {rescue_advice(parts[-1])}")
        raise typer.Exit(1)


def _verify_parts(parts: list[Path]) -> "Verification":
    from ...storage.maintenance.verify import Verification, verify_log

    total = Verification()
    for part in parts:
        with console.progress(f"Verifying {part.name}") as progress:
            found = verify_log(part, progress)
        if len(parts) > 1:
            found.problems = [f"{part.name}: {problem}" for problem in found.problems]
        for name, value in vars(found).items():
            setattr(total, name, getattr(total, name) + value)
    return total


def backup(
    path: LogAsNamed,
    destination: Annotated[
        Path, typer.Argument(metavar="DEST", help="A new file, or a folder for a dated copy.")
    ],
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="Make an update: all that was recorded since then, and every correction.",
        ),
    ] = None,
) -> None:
    """Make a checked copy of a log in one file, even while it is being recorded.

    `gustflow collect` adds an update to the copy that you keep at home.

    Example: gustflow backup mast.db /media/stick
    """
    from ...storage.maintenance.backup import copy_log
    from ...storage.maintenance.update import cuts_at_time, write_update
    from ...storage.read.log import Log
    from ...storage.station_log import named_parts
    from ...storage.tables.sessions import read_sessions

    warn_of_other_parts(path)
    path = (parts := named_parts(path))[0]
    named = listed(map(str, parts))
    if destination.is_dir():
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        destination /= f"{path.stem}-{stamp}{'' if start is None else '-update'}{path.suffix}"
    with (
        one_log(parts) as whole,
        Log(whole) as log,
        log.database.read() as snapshot,
        console.progress("Copying") as progress,
    ):
        if start is None:
            copied = named
            copy_log(snapshot, destination, progress)
        else:
            zone = find_zone(log.site().timezone)
            with error_context("--from"):
                since = to_ms(start, zone)
            copied = f"what {named} recorded since {local(since, zone)}"
            sessions = read_sessions(snapshot)
            if all(session.end <= since and not session.time_unsure for session in sessions):
                console.warn(f"{named} ends before {local(since, zone)}. Check the date in --from.")
            cuts = cuts_at_time(sessions, since)
            write_update(snapshot, destination, cuts, progress)
    console.say(f"Copied {copied} to {destination} ({destination.stat().st_size / 1e6:,.1f} MB).")


def pack(path: LogAsNamed) -> None:
    """Pack all samples without loss and shrink the file, such as before sending it on.

    A logger packs by itself as samples age, and must be stopped for this.

    Example: gustflow pack mast.db
    """
    from ...storage.db.lock import lock_log
    from ...storage.maintenance.packing import pack_all
    from ...storage.read.log import Log

    warn_of_other_parts(path := find_log(path), "Only the newest part can be written to.")
    with Log(path) as log, lock_log(path, "gustflow pack"), console.progress("Packing") as done:
        count = pack_all(log.database, done)
    console.say(f"Packed {count:,} samples. {path} takes {path.stat().st_size / 1e6:,.1f} MB.")
