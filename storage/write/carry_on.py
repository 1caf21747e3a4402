"""Opening a log to record in, and carrying on in a new one beside it when it is damaged."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ...core.channels import Channel
from ...core.errors import GustflowError
from ..db import schema
from ..db.database import Database
from ..db.errors import damage_error, require_log
from ..read.log import Log
from ..tables.boots import ClockRecord, last_clock
from ..tables.channels import put_channel
from ..tables.corrections import apply_journal
from ..tables.cursors import fresh_holds, put_cursor
from ..tables.journal import Entry, add_entries
from ..tables.old_corrections import entries_for_unexplained_rows, journal_of

_UID = re.compile(rb"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def open_for_logging(path: Path) -> Log:
    """Open or create a log. One that cannot take samples raises DamageError, and is untouched."""
    # With a journal beside it, the file is in mid-change until SQLite has rolled that back.
    if require_log(path, may_be_new=True) and not Path(f"{path}-journal").exists():
        with closing(Database(path, read_only=True)) as database:
            database.check()
        if os.access(path.resolve().parent, os.W_OK) and not os.access(path, os.W_OK):
            raise damage_error(path)
    return Log(path, create=True)


@dataclass
class Salvaged:
    """What a new log takes over from a damaged one, as far as that can still be read."""

    uid: str | None = None
    #: The last session's clock. If that is lost, the computer is taken to have rebooted since.
    clock: ClockRecord = field(default_factory=lambda: ClockRecord("unknown", 0))
    #: The journal, so that an undo in the new log names the same entry as in the old.
    entries: list[Entry] = field(default_factory=list)
    #: The cursors that keep retention from samples which a server awaits.
    holds: dict[str, Any] = field(default_factory=dict)
    #: The new log numbers on from here, so that a session has one number in all that a user sees.
    last_session: int = 0


def salvage(path: Path) -> Salvaged:
    """Read a damaged log, which this process must have closed. Each part may fail by itself."""
    found, whole = Salvaged(), False
    # The station's row is on the second page, which outlives the loss of the first.
    with suppress(OSError), path.open("rb") as file:
        file.seek(4096)
        found.uid = match[0].decode() if (match := _UID.search(file.read(4096))) else None
    with suppress(GustflowError), _reading(path) as connection:
        found.uid = connection.scalar(sa.select(schema.station.c.uid))
    with suppress(GustflowError), _reading(path) as connection:
        found.clock = last_clock(connection) or found.clock
    with suppress(GustflowError), _reading(path) as connection:
        journal = journal_of(connection)
        found.entries, whole = journal.entries, not journal.damaged
    if not whole:
        with suppress(GustflowError), _reading(path) as connection:
            found.entries += entries_for_unexplained_rows(connection, found.entries)
    with suppress(GustflowError), _reading(path) as connection:
        found.holds = fresh_holds(connection)
    for column in (
        schema.sessions.c.id,
        schema.health.c.session,
        schema.session_channels.c.session,
    ):
        with suppress(GustflowError), _reading(path) as connection:
            found.last_session = connection.scalar(sa.select(sa.func.max(column))) or 0
            break
    return found


def take_over(log: Log, salvaged: Salvaged, channels: tuple[Channel, ...]) -> None:
    """Make a new log the same station's, with its journal and these channels."""
    with log.database.write() as connection:
        if salvaged.uid:
            connection.execute(schema.station.update().values(uid=salvaged.uid))
        for name, position in salvaged.holds.items():
            put_cursor(connection, name, position)
        add_entries(connection, salvaged.entries)
        for channel in channels:
            put_channel(connection, channel, "station")
        apply_journal(connection)


@contextmanager
def _reading(path: Path) -> Iterator[sa.Connection]:
    with (
        closing(Database(path, read_only=True, rescue=True)) as damaged,
        damaged.read() as snapshot,
    ):
        yield snapshot
