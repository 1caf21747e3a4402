"""An update: a small log with all that was recorded after some point, and every correction.

The point is a place in the order of recording, not a date, because a clock may have been wrong.
An update lists every session, and notes as missing what it leaves out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.log_file import file_uri
from ...core.times import DAY, EARLIEST, HOUR, LATEST, TEN_MINUTES
from ..db import blocks as codec
from ..db import checksums, schema
from ..db.database import Database, make_engine
from ..tables.missing import put_missing, read_missing
from ..tables.record_rows import first_rebuildable, floor_period
from ..tables.samples import BLOCK_SPAN, insert_blocks, read_rows
from ..tables.sessions import Session, read_sessions, update_session
from .backup import new_backup

#: By session number, the recorded time before which an update leaves data out. Others go in whole.
Cuts = Mapping[int, int]

#: So much is copied between two reports of progress.
_STEP = 10 * DAY
#: Every other table is copied whole.
_CUT_TABLES = ("samples", "blocks", "records", "stale", "events", "cursors")
#: Only a running logger adds these. A user may add the other kinds to any session at any time.
_LOGGERS_EVENTS = "'device', 'alarm', 'analysis', 'logger'"


def cuts_at_time(sessions: Sequence[Session], time: int) -> Cuts:
    """Leave out only what is both dated before the true `time` and known to be recorded before it.

    That is known of all that precedes a session which began by then, if its clock can be trusted.
    """
    known = 0
    for place, session in enumerate(sessions, 1):
        logged = session.source is None
        if logged:
            trusted = not (session.time_unsure or session.time_estimated)
        else:
            # A file's dates do not show when it was imported, but before any logging they are all
            # that there is to go by.
            trusted = session.end > time and not known
        if trusted and session.start <= time:
            known = place
        if session.end > time and (logged or trusted):
            break
    return {session.id: time - session.offset for session in sessions[:known]}


def write_update(
    source: sa.Connection,
    target: Path,
    cuts: Cuts,
    progress: Callable[[float], None] = lambda done: None,
) -> None:
    """Write an update from the snapshot that `source` reads."""
    if source.exec_driver_sql("PRAGMA user_version").scalar() != schema.FORMAT:
        raise InputError(
            "The log is in an older format, and cannot be brought up to date where it is. "
            "Make a whole backup, or copy the log to a disk that you can write to."
        )
    sessions, missing = read_sessions(source), read_missing(source)
    starts = {session.id: _first_held(session, cuts) for session in sessions}
    total, done = sum(session.ended - starts[session.id] for session in sessions) or 1, 0

    def advance(span: int) -> None:
        nonlocal done
        progress(min((done := done + span) / total, 1))

    with new_backup(target) as draft, _new_log(draft) as update:
        copy = _Copier(source, update, advance)
        for name in schema.metadata.tables:
            if name not in _CUT_TABLES:
                copy.rows(name)
        copy.rows("events", f"kind NOT IN ({_LOGGERS_EVENTS}) OR session IS NULL")
        for session in sessions:
            copy.session(session, starts[session.id])
        # Until here rows have kept their own checksums, so damage in the log shows in the update.
        checksums.keep_checksums(update)
        for session in sessions:
            start = starts[session.id]
            left_out = [*missing.get(session.id, ()), (session.started, start)]
            put_missing(update, session.id, left_out)
            copy.finish(session, start)


@contextmanager
def _new_log(path: Path) -> Iterator[sa.Connection]:
    """Create a log with no rows at all, and fill it in one transaction."""
    Database(path, create=True).close()
    engine = make_engine(file_uri(path, "mode=rw"))
    try:
        with engine.connect() as connection:
            # A WAL would hold a second copy of each page.
            connection.exec_driver_sql("PRAGMA journal_mode=DELETE")
            connection.exec_driver_sql("BEGIN")
            connection.execute(schema.station.delete())
            yield connection
            connection.commit()
    finally:
        engine.dispose()


def _first_held(session: Session, cuts: Cuts) -> int:
    """Move a cut back to the start of its record, so that the record has all its samples."""
    if (cut := cuts.get(session.id, EARLIEST)) >= session.ended:
        return session.ended
    return max(floor_period(cut + session.offset) - session.offset, session.started)


def _is_left_out(session: Session, start: int) -> bool:
    return session.started < session.ended <= start


def _first_record(session: Session, start: int) -> int:
    """Return the earliest true start of a record with data from the recorded time `start` on."""
    since = start + session.offset
    if start == session.started:
        return since - 2 * (session.interval or TEN_MINUTES)
    if session.interval:
        return since - session.interval + 1
    # A record that has outlived its samples moves with the clock only in whole periods.
    return since - TEN_MINUTES if session.offset and since <= first_rebuildable(session) else since


class _Copier:
    def __init__(
        self, source: sa.Connection, update: sa.Connection, advance: Callable[[int], None]
    ) -> None:
        self._source, self._update, self._advance = source, update, advance
        channels = source.scalars(sa.select(schema.channels.c.id))
        # Records are keyed by channel first, so naming the channels lets SQLite seek.
        self._channels = ", ".join(str(number) for number in channels)

    def rows(self, table: str, where: str = "1", *values: int) -> None:
        """Copy rows exactly as they are stored."""
        names = [f'"{column.name}"' for column in schema.metadata.tables[table].c]
        names += [checksums.COLUMN] if table in checksums.COVERED else []
        listed, places = ", ".join(names), ", ".join("?" * len(names))
        source: Any = self._source.connection.driver_connection
        update: Any = self._update.connection.driver_connection
        rows = source.execute(f"SELECT {listed} FROM {table} WHERE {where}", values)
        update.executemany(f"INSERT INTO {table} ({listed}) VALUES ({places})", rows)

    def session(self, session: Session, start: int) -> None:
        """Copy the rows that hold a session's data from the recorded time `start`."""
        events = f"kind IN ({_LOGGERS_EVENTS}) AND session = ? AND time >= ?"
        self.rows("events", events, session.id, EARLIEST if start == session.started else start)
        if _is_left_out(session, start):
            return
        since = _first_record(session, start)
        end = session.end + 2 * (session.interval or TEN_MINUTES)
        within = f"channel IN ({self._channels}) AND session = ? AND start >= ? AND start < ?"
        self.rows("records", within, session.id, since, end)
        self.rows("stale", "session = ? AND until > ?", session.id, since)
        within = "session = ? AND first >= ? AND first < ? AND last >= ?"
        for first in range(start - BLOCK_SPAN, session.ended, _STEP):
            self.rows("blocks", within, session.id, first, first + _STEP, start)
            self._advance(min(first + _STEP, session.ended) - max(first, start))

    def finish(self, session: Session, start: int) -> None:
        """Cut what reaches back before `start`, and add the samples that are not packed yet."""
        update_session(self._update, session.id, ended=session.ended)
        if _is_left_out(session, start):
            update_session(self._update, session.id, station_text=None, settings=None)
            self._update.execute(schema.health.delete().filter_by(session=session.id))
            return
        since = floor_period(_first_record(session, start))
        earlier = schema.stale.update().where(schema.stale.c.since < since)
        self._update.execute(earlier.filter_by(session=session.id).values(since=since))
        self._cut_blocks(session, start)
        self._pack_rows(session, start)

    def _cut_blocks(self, session: Session, start: int) -> None:
        blocks = schema.blocks
        across = sa.select(blocks).where(blocks.c.session == session.id, blocks.c.first < start)
        for block in self._update.execute(across).all():
            # A damaged block stays as it is, for `verify` and `collect` to report.
            with suppress(ValueError, TypeError):
                later = codec.decode(block.data).between(start, LATEST)
                self._update.execute(blocks.delete().filter_by(id=block.id))
                insert_blocks(self._update, session.id, {block.channel: later})

    def _pack_rows(self, session: Session, start: int) -> None:
        """Pack recent samples by the hour, as a logger would in time."""
        time = schema.samples.c.time
        rows = sa.select(time).filter_by(session=session.id).where(time < session.ended)
        rows = rows.order_by(time).limit(1)
        while (first := self._source.scalar(rows.where(time >= start))) is not None:
            start = first - first % HOUR + HOUR
            insert_blocks(
                self._update, session.id, read_rows(self._source, session.id, first, start)
            )
