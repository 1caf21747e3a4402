"""`gustflow sessions` and `gustflow events`."""

from typing import Annotated

import typer

from ...core.errors import InputError, suggest
from ...core.times import duration, find_zone, iso, local
from .. import console
from ..options import Json, LogPath, SessionNumber


def sessions(path: LogPath, json: Json = False) -> None:
    """List a log's sessions: each run of the logger, and each imported file.

    Example: gustflow sessions mast.db
    """
    from ...storage.read.log import Log
    from ...storage.read.session_list import list_sessions

    with Log(path) as log:
        site, listed = log.site(), list_sessions(log)
    if json:
        rows = [
            vars(listing) | {"start": iso(listing.start), "end": iso(listing.end)}
            for listing in listed
        ]
        console.say_json({"station": site.name, "sessions": rows})
        return
    zone = find_zone(site.timezone)
    table = []
    for listing in listed:
        remarks = []
        if listing.simulated:
            remarks.append("simulated")
        if listing.time_unsure:
            remarks.append("time unsure")
        if listing.time_estimated:
            remarks.append("time estimated")
        if listing.clock_offset_ms:
            remarks.append(f"clock moved by {duration(listing.clock_offset_ms)}")
        remarks += [listing.source] if listing.source else []
        length, samples = duration(listing.end - listing.start), f"{listing.samples:,}"
        row = [str(listing.session), local(listing.start, zone), length, samples, listing.ending]
        table.append([*row, ", ".join(remarks)])
    headings = ["Session", f"Start ({site.timezone})", "Length", "Samples", "Ending", "Remarks"]
    console.say_table(site.name, headings, table)


def events(
    path: LogPath,
    session: SessionNumber = None,
    kind: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help="Such as device, alarm or note. Repeatable."),
    ] = None,
    json: Json = False,
) -> None:
    """List what happened: device faults, alarms, clock steps, corrections, notes and run marks.

    Example: gustflow events mast.db --kind alarm
    """
    from ...storage.read.log import Log
    from ...storage.tables.events import KINDS

    for name in kind or ():
        if name not in KINDS:
            raise InputError(f'--kind: "{name}" is not a kind of event. {suggest(name, KINDS)}')
    with Log(path) as log:
        site = log.site()
        found = log.events(kind or None, None if session is None else log.session(session).id)
        simulated = {listed.id for listed in log.sessions() if listed.simulated}
    if json:
        rows = [vars(e) | {"time": iso(e.time), "simulated": e.session in simulated} for e in found]
        console.say_json({"events": rows})
        return
    zone = find_zone(site.timezone)
    console.say_table(
        site.name,
        [f"Time ({site.timezone})", "Session", "Kind", "Source", "Text"],
        [
            [
                local(event.time, zone),
                f"{event.session or ''}{' (simulated)' if event.session in simulated else ''}",
                event.kind,
                event.source,
                event.text,
            ]
            for event in found
        ],
    )
