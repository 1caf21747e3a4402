"""An update: a small log with all that was recorded after some point, and every correction.

The point is a place in the order of recording, not a date, because a clock may have been wrong.
An update lists every session, and notes as missing what it leaves out.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.times import DAY, EARLIEST, HOUR, LATEST, TEN_MINUTES
from ..db import blocks as codec
from ..db import schema
from ..db.database import Database
from ..tables.missing import put_missing, read_missing
from ..tables.records import first_rebuildable, floor_period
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

    with new_backup(target) as draft, closing(Database(draft, create=True)) as database:
        with database.connect() as connection:
            # Its one transaction then needs no second copy of each page.
            connection.exec_driver_sql("PRAGMA journal_mode=DELETE")
        with database.write() as update:
            copy = _Copier(source, update, advance)
            update.execute(schema.station.delete())
            for name in schema.metadata.tables:
                if name not in _CUT_TABLES:
                    copy.rows(name)
            copy.rows("events", f"kind NOT IN ({_LOGGERS_EVENTS}) OR session IS NULL")
            for session in sessions:
                start = starts[session.id]
                left_out = [*missing.get(session.id, ()), (session.started, start)]
                put_missing(update, session.id, left_out)
                copy.session(session, start)


def _first_held(session: Session, cuts: Cuts) -> int:
    """Move a cut back to the start of its record, so that the record has all its samples."""
    if (cut := cuts.get(session.id, EARLIEST)) >= session.ended:
        return session.ended
    return max(floor_period(cut + session.offset) - session.offset, session.started)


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
        if table == "blocks":
            # The update numbers them itself, as it packs more.
            names.remove('"id"')
        listed, places = ", ".join(names), ", ".join("?" * len(names))
        source: Any = self._source.connection.driver_connection
        update: Any = self._update.connection.driver_connection
        rows = source.execute(f"SELECT {listed} FROM {table} WHERE {where}", values)
        update.executemany(f"INSERT INTO {table} ({listed}) VALUES ({places})", rows)

    def session(self, session: Session, start: int) -> None:
        """Copy a session's data from the recorded time `start`."""
        whole = start == session.started
        update_session(self._update, session.id, ended=session.ended)
        events = f"kind IN ({_LOGGERS_EVENTS}) AND session = ? AND time >= ?"
        self.rows("events", events, session.id, EARLIEST if whole else start)
        if start == session.ended and not whole:
            update_session(self._update, session.id, station_text=None, settings=None)
            self._update.execute(schema.health.delete().filter_by(session=session.id))
            return
        self._records(session, EARLIEST if whole else start + session.offset)
        self._blocks(session, start)
        self._pack_rows(session, start)

    def _records(self, session: Session, since: int) -> None:
        if session.interval:
            since -= session.interval - 1
        elif session.offset and since <= first_rebuildable(session):
            # A record that has outlived its samples moves with the clock only in whole periods.
            since -= TEN_MINUTES
        margin = 2 * (session.interval or TEN_MINUTES)
        period = max(since, session.start - margin), session.end + margin
        within = f"channel IN ({self._channels}) AND session = ? AND start >= ? AND start < ?"
        self.rows("records", within, session.id, *period)
        self.rows("stale", "session = ? AND until > ?", session.id, since)
        earlier = schema.stale.update().where(schema.stale.c.since < floor_period(since))
        self._update.execute(
            earlier.filter_by(session=session.id).values(since=floor_period(since))
        )

    def _blocks(self, session: Session, start: int) -> None:
        within = "session = ? AND first >= ? AND first < ? AND last >= ?"
        for since in range(start - BLOCK_SPAN, session.ended, _STEP):
            self.rows("blocks", within, session.id, since, since + _STEP, start)
            self._advance(min(since + _STEP, session.ended) - max(since, start))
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
