"""Turning old rows into blocks, and dropping samples past their keeping time.

Each call does one short transaction's worth, so that a logger can commit in between.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from ...core.times import HOUR, LATEST, TEN_MINUTES
from ..db.database import Database
from ..db.schema import blocks, samples, sessions, stale
from ..tables.cursors import samples_held_from
from ..tables.records import keep_originals
from ..tables.samples import chunk_end, insert_blocks, read_rows
from ..tables.sessions import Session, read_sessions, update_session

_ROWS = 60_000
_OLDEST = sa.select(samples.c.time, samples.c.session).order_by(samples.c.time).limit(1)
_LOGGED = (
    sa.select(
        sessions.c.id,
        sessions.c.started,
        sessions.c.ended,
        sessions.c.simulated,
        sessions.c.samples_from,
    )
    .where(sessions.c.source.is_(None))
    .order_by(sessions.c.id)
)


def pack_some(
    connection: sa.Connection, before: int, span: int = HOUR, *, real: bool = True
) -> int:
    """Pack the oldest `span` of rows that ends by the true time `before`. Return their number.

    Without `real`, only simulated sessions are touched.
    """
    if (found := connection.execute(_OLDEST).first()) is None:
        return 0
    oldest, owner = found
    for session in _holders(connection, oldest, owner):
        if session.ended <= oldest or session.start >= before or not (real or session.simulated):
            continue
        rows = _between(session.id, session.started, session.ended)
        first = connection.scalar(sa.select(samples.c.time).where(rows).order_by("time").limit(1))
        if first is None:
            continue
        end = first - first % span + span
        if session.ending is not None:
            end = min(end, session.ended)
        if end + session.offset <= before:
            # A running logger may store more at any moment, but only after its newest sample.
            end = chunk_end(connection, session.id, first, min(end, session.ended), _ROWS)
            insert_blocks(connection, session.id, read_rows(connection, session.id, first, end))
            return connection.execute(
                samples.delete().where(_between(session.id, first, end))
            ).rowcount
    return 0


def _holders(connection: sa.Connection, oldest: int, owner: int) -> Iterator[Session]:
    """Yield the sessions that may have rows. The first nearly always serves, and is quick."""
    yield from read_sessions(connection, owner)
    later = sessions.c.ended.is_(None) | (sessions.c.ended > oldest)
    for number in connection.scalars(sa.select(sessions.c.id).where(later)).all():
        if number != owner:
            yield from read_sessions(connection, number)


def pack_all(database: Database, progress: Callable[[float], None] = lambda done: None) -> int:
    """Pack every row of a log that the caller has locked, and give the room back to the disk."""
    with database.read() as connection:
        total = connection.scalar(sa.select(sa.func.count()).select_from(samples)) or 0
    done = 0
    while True:
        with database.write() as connection:
            # Short sessions share a transaction.
            packed = 0
            while packed < _ROWS // 2 and (more := pack_some(connection, LATEST)):
                packed += more
        if not packed:
            break
        done += packed
        progress(done / total)
    with database.connect() as connection:
        connection.exec_driver_sql("VACUUM")
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    return done


@dataclass(frozen=True)
class Removed:
    """Samples that retention has dropped, between two true times."""

    samples: int
    since: int
    until: int


def expire_some(connection: sa.Connection, keep: int, *, real: bool = True) -> Removed | None:
    """Drop some of the samples since which `keep` ms have been logged, if any are due.

    Without `real`, only simulated sessions are touched.
    """
    for session, cut in _expired(connection, keep, real):
        start = session.started if session.samples_from is None else session.samples_from
        # The records of those samples must be up to date first, as nothing can rebuild them after.
        since = sa.select(sa.func.min(stale.c.since)).filter_by(session=session.id)
        if (unfinished := connection.scalar(since)) is not None:
            cut = min(cut, _whole_hour(unfinished - session.offset - TEN_MINUTES))
        cut = min(cut, samples_held_from(connection, session.id))
        if cut <= start:
            continue
        cut = chunk_end(connection, session.id, start, cut, _ROWS)
        keep_originals(connection, session, start, cut)
        rows = connection.execute(samples.delete().where(_between(session.id, start, cut))).rowcount
        old = sa.and_(blocks.c.session == session.id, blocks.c.first < cut, blocks.c.last < cut)
        packed = connection.scalar(sa.select(sa.func.sum(blocks.c.count)).where(old)) or 0
        connection.execute(blocks.delete().where(old))
        update_session(connection, session.id, samples_from=cut)
        return Removed(rows + packed, start + session.offset, cut + session.offset)
    return None


def _expired(connection: sa.Connection, keep: int, real: bool) -> Iterator[tuple[Session, int]]:
    """Yield each logged session that has samples to drop, with the recorded time they go up to.

    Age is the time logged since, not the date, so a clock that leaps ahead wipes nothing.
    """
    later = {False: 0, True: 0}
    due = []
    for number, started, ended, simulated, kept_from in reversed(connection.execute(_LOGGED).all()):
        end = read_sessions(connection, number)[0].ended if ended is None else ended
        owed = keep - later[simulated]
        later[simulated] += end - started
        cut = end if owed <= 0 else _whole_hour(end - owed)
        if (real or simulated) and cut > (started if kept_from is None else kept_from):
            due.append((number, cut))
    for number, cut in reversed(due):
        yield read_sessions(connection, number)[0], cut


def _whole_hour(time: int) -> int:
    return time - time % HOUR


def _between(session: int, start: int, end: int) -> sa.ColumnElement[bool]:
    return sa.and_(samples.c.time >= start, samples.c.time < end, samples.c.session == session)
