"""`gustflow sync`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError
from ...core.options import amount, error_context
from .. import console
from ..options import Json, warn_of_other_parts

if TYPE_CHECKING:
    from ...config.uplinks import Sync
    from ...storage.read.log import Log
    from ...uplink.postgres.sync import Destination

_COPIES = "A log that began as a copy"
_AFTER_DAMAGE = (
    "The server keeps what it had from before. To send the rest, join the parts with "
    "`gustflow rescue`, and log on in the new file."
)


def sync(
    source: Annotated[
        Path, typer.Argument(metavar="LOG", help="A log, or a station file with a sync table.")
    ],
    to: Annotated[
        str | None, typer.Option(metavar="URL", help="postgresql://USER@HOST:PORT/DATABASE")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Send samples too.")] = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep sending, through outages, until Ctrl-C.")
    ] = False,
    every: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="How often --follow looks for new data; 30s by default."),
    ] = None,
    password_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Holds the password. Otherwise PGPASSWORD or .pgpass."),
    ] = None,
    forget: Annotated[
        bool, typer.Option("--forget", help="Send nothing; stop keeping samples for this server.")
    ] = False,
    restored: Annotated[
        bool,
        typer.Option("--restored", help="It replaces the original.", rich_help_panel=_COPIES),
    ] = False,
    new_station: Annotated[
        bool,
        typer.Option("--new-station", help="It is another station's.", rich_help_panel=_COPIES),
    ] = False,
    as_json: Json = False,
) -> None:
    """Copy a log to a central PostgreSQL database, from where the last sync stopped.

    Example: gustflow sync tila.db --to postgresql://mast@db.example.org/wind
    """
    from ...config.passwords import read_password
    from ...storage.db.continuation import current_log
    from ...storage.read.log import Log
    from ..uplinks import stop_signal

    if restored and new_station:
        raise InputError("Give --restored or --new-station, not both.")
    if every and not follow:
        raise InputError("--every is for --follow. Add that, or leave it out.")
    database, table = _log_and_server(source, to)
    pause = amount("--every", every, "s", positive=True) or table.every
    with Log(database := current_log(database)) as log:
        if forget:
            _forget(log, table.to)
            return
        from ...uplink.postgres import sync as postgres_sync

        warn_of_other_parts(database, _AFTER_DAMAGE)
        password = read_password(password_file) or table.password(source.parent)
        copy_is = "restored" if restored else "new" if new_station else None
        destination = postgres_sync.Destination(table.to, password, raw or table.raw, copy_is)
        if follow:
            console.note(f"Sending {database} to {table.to} as it grows.")
            with stop_signal() as stop:
                postgres_sync.follow(log, destination, min(pause, 1e6), stop, console.note)
        else:
            _send_once(log, destination, as_json)


def _log_and_server(source: Path, to: str | None) -> tuple[Path, "Sync"]:
    """Return the log and where it goes. A station file's password is for its own server only."""
    from ...config.station import load_station
    from ...config.uplinks import Sync
    from ...core.urls import check_url

    station = load_station(source) if source.suffix.lower() == ".toml" else None
    database, table = (station.database, station.sync) if station else (source, None)
    if to is not None and (table is None or table.to != to):
        with error_context("--to"):
            table = Sync(to=check_url(to))
    if table is None:
        other = f"add a [sync] table to {source}" if station else "give a station file with [sync]"
        raise InputError(f"Say where to: --to postgresql://USER@HOST/DATABASE, or {other}.")
    return database, table


def _send_once(log: "Log", destination: "Destination", as_json: bool) -> None:
    from contextlib import closing

    from ...uplink.postgres.sync import Syncer

    syncer = Syncer(log, destination, console.note)
    with closing(syncer), console.progress("Sending") as progress:
        sent = syncer.send(progress)
    for warning in sent.warnings:
        console.warn(warning)
    site = log.site()
    if as_json:
        console.say_json({"station": site.name, "uid": site.uid} | vars(sent))
    else:
        samples = f", {sent.samples:,} samples" if destination.raw else ""
        console.say(
            f'Sent {sent.records:,} records{samples} and {sent.events:,} events of "{site.name}" '
            f"to {destination.url}."
        )


def _forget(log: "Log", url: str) -> None:
    from ...storage.tables.cursors import configured_raw_sync, forget_sync, holders

    with log.database.write() as connection:
        if url == configured_raw_sync(connection):
            raise InputError(
                f"The station file sends samples to {url}. Take raw = true out of its [sync] "
                "table, and start the logger again."
            )
        if not forget_sync(connection, url):
            others = ", ".join(holders(connection)) or "no server"
            raise InputError(f"{log.path} keeps samples for {others}, not for {url}.")
    console.say(f"Retention no longer waits for {url}.")
