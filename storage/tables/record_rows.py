"""The rows of `records`, as they are stored."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ...analysis.records import RECORD, Records, blank_records
from ...core.arrays import Ints, Mask
from ...core.flags import Flag
from ...core.times import EARLIEST, LATEST, TEN_MINUTES
from ..db.schema import records, station
from .samples import rows_of
from .sessions import Session

#: A record as it is stored.
STORED = np.dtype(
    [*RECORD.descr, ("flag", "i8"), ("slope", "f8"), ("offset", "f8"), ("session", "i8")]
)
FIELDS: tuple[str, ...] = STORED.names or ()
FIGURES = [name for name in FIELDS if name not in ("start", "session")]
_UPSERT = (
    f"INSERT INTO records ({', '.join(FIELDS)}, channel, revision) "
    f"VALUES ({', '.join('?' * (len(FIELDS) + 2))}) "
    "ON CONFLICT (channel, start, session) DO UPDATE SET revision=excluded.revision, "
    + ", ".join(f"{name}=excluded.{name}" for name in FIGURES)
    + ", original=NULL WHERE "
    + " OR ".join(f"{name} IS NOT excluded.{name}" for name in FIGURES)
)
# A logger runs these all day, and building a statement costs more than running it.
_PUT_ORIGINAL = (
    "UPDATE records SET original = :blob "
    "WHERE channel = :channel AND start = :start AND session = :session AND original IS NOT :blob"
)
_WITH_ORIGINALS = (
    f"SELECT {', '.join(FIELDS)}, original FROM records "
    "WHERE channel = ? AND start >= ? AND start < ? AND session = ? ORDER BY start"
)
_RAISE_REVISION = station.update().values(revision=station.c.revision + 1)
_REVISION = sa.select(station.c.revision)


class Rows(NamedTuple):
    """A channel's records, with what belongs in `original` for each."""

    records: Records
    blobs: list[bytes | None]

    def between(self, start: int, end: int) -> "Rows":
        first, last = self.records["start"].searchsorted([start, end])
        return Rows(self.records[first:last], self.blobs[first:last])


def floor_period(time: int) -> int:
    return time - time % TEN_MINUTES


def ceil_period(time: int) -> int:
    return floor_period(time + TEN_MINUTES - 1)


def first_rebuildable(session: Session) -> int:
    """Return the start of the first record all of whose samples remain."""
    if session.interval:
        return LATEST
    if session.samples_from is None:
        return EARLIEST
    return ceil_period(session.samples_from + session.offset)


def as_stored(plain: Records, session: int) -> Records:
    """Widen records that carry no calibration and no flag."""
    stored = np.zeros(len(plain), STORED)
    for name in RECORD.names or ():
        stored[name] = plain[name]
    stored["slope"], stored["session"] = 1.0, session
    return stored


def next_revision(connection: sa.Connection) -> int:
    connection.execute(_RAISE_REVISION)
    return connection.execute(_REVISION).scalar_one()


def put_records(connection: sa.Connection, by_channel: Mapping[int, Records]) -> None:
    """Store records. Only those that differ from what is there get the new revision."""
    if any(map(len, by_channel.values())):
        revision = next_revision(connection)
        rows = [(*row, c, revision) for c, rows in by_channel.items() for row in rows.tolist()]
        connection.exec_driver_sql(_UPSERT, rows)


def stored_records(
    connection: sa.Connection, channel: int, start: int, end: int, session: int | None = None
) -> Records:
    query = sa.select(*(records.c[name] for name in FIELDS)).filter_by(channel=channel)
    query = query.where(records.c.start >= start, records.c.start < end)
    if session is not None:
        query = query.filter_by(session=session)
    return np.fromiter(rows_of(connection, query.order_by("start", "session")), STORED)


def read_with_originals(
    connection: sa.Connection, session: Session, channel: int, start: int, end: int
) -> Rows:
    found = connection.exec_driver_sql(_WITH_ORIGINALS, (channel, start, end, session.id)).all()
    return Rows(np.array([row[:-1] for row in found], STORED), [row[-1] for row in found])


def is_measurement(session: Session, rows: Rows) -> Mask:
    """An empty `original` marks a record at the edge of retention that has all its samples."""
    old = (rows.records["start"] < first_rebuildable(session)).tolist()
    pairs = zip(old, rows.blobs, strict=True)
    return np.array([was if blob is None else bool(blob) for was, blob in pairs], bool)


def put_with_originals(
    connection: sa.Connection, session: Session, fresh: Mapping[int, Rows]
) -> None:
    put_records(connection, {number: rows.records for number, rows in fresh.items()})
    blobs = [
        {"blob": blob, "channel": number, "start": start, "session": session.id}
        for number, rows in fresh.items()
        for start, blob in zip(rows.records["start"].tolist(), rows.blobs, strict=True)
    ]
    if blobs:
        connection.exec_driver_sql(_PUT_ORIGINAL, blobs)


def emptied(starts: Ints, session: Session) -> Records:
    rows = as_stored(blank_records(starts), session.id)
    rows["flag"] = Flag.OUT_OF_RANGE
    return rows
