"""Reading and correcting all the parts of a log that damage has split, as one log.

The parts are collected into `mast.db.joined`, which is brought up to date before each use. It holds
nothing of its own, because corrections are passed on to the newest part, so it may be deleted.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from ...core.errors import GustflowError, StorageError
from ...core.log_file import JOINED
from ...core.progress import progress
from ...core.words import listed
from ..db import schema
from ..db.continuation import current_log, first_log, rescue_advice
from ..db.database import Database
from ..tables.corrections import apply_journal
from ..tables.cursors import PARTS, put_cursor, read_cursor
from ..tables.journal import add_entries, read_journal
from ..tables.run_changes import CHANGE
from .collect import collect_logs

#: Room that is left to the logger.
_SPARE_BYTES = 200 * 10**6
_LOSSES_NAMED = 3


@contextmanager
def joined_parts(parts: Sequence[Path], warn: Callable[[str], None]) -> Iterator[Path]:
    """Yield one log that holds all that is readable in the parts."""
    with ExitStack() as stack:
        joined = _place_for(parts, stack)
        with _turn(joined), progress("Joining the parts of the log") as advance:
            lost = _bring_up_to_date(joined, parts, advance)
        if lost:
            losses = " ".join(lost[:_LOSSES_NAMED])
            warn(f"Not all of the log is readable. {losses} {rescue_advice(parts[-1])}")
        try:
            yield joined
        finally:
            pass_on_changes(joined)


def pass_on_changes(joined: Path) -> None:
    """Store what was changed in the joined copy in the newest part, which the logger follows."""
    with _turn(joined):
        _pass_on(joined)


def _turn(joined: Path) -> FileLock:
    """Another command may be at the same work, and is waited for."""
    return FileLock(f"{joined}.turn.lock")


def _place_for(parts: Sequence[Path], stack: ExitStack) -> Path:
    """Choose the log's own folder, or else a temporary one, without filling either."""
    first = first_log(parts[-1])
    beside = first.with_name(first.name + JOINED)
    size = sum(part.stat().st_size for part in parts)
    held = beside.stat().st_size if beside.exists() else 0
    # Salvaging a damaged part takes as much room again.
    needed = _SPARE_BYTES + (max(size - held, 0) if held else 2 * size)
    writable = os.access(beside.parent, os.W_OK) and (not held or os.access(beside, os.W_OK))
    if writable and shutil.disk_usage(beside.parent).free >= needed:
        return beside
    folder = Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
    if shutil.disk_usage(folder).free >= (needed := _SPARE_BYTES + 2 * size):
        return folder / beside.name
    raise StorageError(
        f"Damage has split the log into {listed(part.name for part in parts)}, and reading them as "
        f"one needs {needed / 1e6:,.0f} MB of free room. Make room, set TMPDIR to a larger disk, "
        "or name one part in place of the station file."
    )


def _bring_up_to_date(
    joined: Path, parts: Sequence[Path], advance: Callable[[float], None]
) -> list[str]:
    """Collect the parts that have ended only once. Return what damage has taken."""
    ended = [[part.name, part.stat().st_size, part.stat().st_mtime_ns] for part in parts[:-1]]
    state: dict[str, Any] = {"newest": str(parts[-1].resolve()), "ended": ended}
    lost = None
    # Whatever is wrong with the copy, making it again mends it.
    with suppress(GustflowError):
        known = _read_state(joined)
        if state.items() <= known.items():
            # The command that made a change may have been killed before it passed it on.
            _pass_on(joined)
            # A part gets a new id where the logger could not read the old one.
            new = collect_logs(parts[-1:], joined, advance, same_station=True)
            lost = list(dict.fromkeys([*known["lost"], *new.lost]))
    if lost is None:
        for ending in ("-wal", "-shm", "-journal", ""):
            Path(f"{joined}{ending}").unlink(missing_ok=True)
        lost = collect_logs(parts, joined, advance).lost
    _write_state(joined, state | {"lost": lost})
    return lost


def _read_state(joined: Path) -> dict[str, Any]:
    with closing(Database(joined, read_only=True)) as copy, copy.read() as connection:
        return read_cursor(connection, PARTS) or {}


def _write_state(joined: Path, state: dict[str, Any]) -> None:
    with closing(Database(joined)) as copy, copy.write() as connection:
        put_cursor(connection, PARTS, state | _extent(connection))


def _extent(connection: sa.Connection) -> dict[str, int]:
    entries = connection.scalar(sa.select(sa.func.count()).select_from(schema.journal))
    last_event = connection.scalar(sa.select(sa.func.max(schema.events.c.id)))
    return {"entries": entries or 0, "last_event": last_event or 0}


def _pass_on(joined: Path) -> None:
    events, sessions = schema.events, schema.sessions
    with closing(Database(joined, read_only=True)) as copy, copy.read() as connection:
        state = read_cursor(connection, PARTS)
        if _extent(connection).items() <= state.items():
            return
        entries = read_journal(connection).entries
        new = sa.select(events, sessions.c.uid).where(events.c.id > state["last_event"])
        new = new.outerjoin_from(events, sessions, sessions.c.id == events.c.session)
        # Each log states changed runs for itself, from the journal.
        rows = connection.execute(new.where(events.c.kind != CHANGE)).mappings().all()
    with closing(Database(current_log(Path(state["newest"])))) as part, part.write() as connection:
        known = {entry.id for entry in read_journal(connection).entries}
        add_entries(connection, [entry for entry in entries if entry.id not in known])
        numbers = {row.uid: row.id for row in connection.execute(sa.select(sessions))}
        for row in map(dict, rows):
            uid = row.pop("uid")
            row |= {"id": None, "session": numbers.get(uid)}
            same = {name: row[name] for name in ("session", "time", "kind", "source", "text")}
            held = connection.scalar(sa.select(events.c.id).filter_by(**same).limit(1))
            if held is None and (uid is None or uid in numbers):
                connection.execute(events.insert(), row)
        apply_journal(connection)
    _write_state(joined, state)
