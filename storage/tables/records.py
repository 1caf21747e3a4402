"""Ten-minute records: building them from samples, and keeping them in step with corrections.

A row belongs to one session, so that a session's clock can be corrected alone. Whatever makes
records out of date marks the period stale in the same transaction. Readers work stale periods
out for themselves, so they are right before the rows are rewritten, and after a crash.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import calibration_at, correct, correct_records
from ...analysis.records import RECORD, Records, summarise
from ...core.channels import Channel
from ...core.flags import Flag
from ...core.samples import Trace
from ...core.times import DAY, EARLIEST, LATEST, TEN_MINUTES
from ..db.schema import records, stale, station
from ..write.recent_samples import RecentSamples
from .channels import read_channels
from .samples import OnDamage, chunk_end, read_samples, rows_of
from .sessions import Session, read_sessions

#: A record as it is stored.
STORED = np.dtype(
    [*RECORD.descr, ("flag", "i8"), ("slope", "f8"), ("offset", "f8"), ("session", "i8")]
)
_FIELDS: tuple[str, ...] = STORED.names or ()
_FIGURES = [name for name in _FIELDS if name not in ("start", "session")]
_UPSERT = (
    f"INSERT INTO records ({', '.join(_FIELDS)}, channel, revision) "
    f"VALUES ({', '.join('?' * (len(_FIELDS) + 2))}) "
    "ON CONFLICT (channel, start, session) DO UPDATE SET revision=excluded.revision, "
    + ", ".join(f"{name}=excluded.{name}" for name in _FIGURES)
    + " WHERE "
    + " OR ".join(f"{name} IS NOT excluded.{name}" for name in _FIGURES)
)
#: What a calibration changes, as `records.original` holds it.
_ORIGINAL = np.dtype(
    [(name, "<f8") for name in ("mean", "std", "min", "max", "gust", "slope", "offset")]
)
_KEEP_ORIGINAL = (
    "UPDATE records SET original = ? "
    "WHERE channel = ? AND start = ? AND session = ? AND original IS NULL"
)
# A logger runs these all day, and building a statement costs more than running it.
_PERIODS = sa.select(records.c.channel, records.c.start).where(
    records.c.session == sa.bindparam("session"),
    records.c.channel.in_(sa.bindparam("channels")),
    records.c.start >= sa.bindparam("start"),
    records.c.start < sa.bindparam("end"),
)
_STALE = sa.select(stale).order_by(stale.c.until.desc())
_RAISE_REVISION = station.update().values(revision=station.c.revision + 1)
_REVISION = sa.select(station.c.revision)

# The work of one short transaction.
_CHUNK_SAMPLES, _CHUNK_RECORDS = 60_000, 1000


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
    query = sa.select(*(records.c[name] for name in _FIELDS)).filter_by(channel=channel)
    query = query.where(records.c.start >= start, records.c.start < end)
    if session is not None:
        query = query.filter_by(session=session)
    return np.fromiter(rows_of(connection, query.order_by("start", "session")), STORED)


def original_records(
    connection: sa.Connection, channel: int, start: int, end: int, session: int
) -> Records:
    """Return records as they were before any calibration rewrote them.

    A calibration cannot be worked backwards: it holds speeds at 0, and wraps directions round.
    """
    rows = stored_records(connection, channel, start, end, session)
    query = sa.select(records.c.start, records.c.original).where(
        records.c.start >= start, records.c.start < end, records.c.original.is_not(None)
    )
    if kept := connection.execute(query.filter_by(channel=channel, session=session)).all():
        places = rows["start"].searchsorted([row.start for row in kept])
        originals = np.frombuffer(b"".join(row.original for row in kept), _ORIGINAL)
        for name in _ORIGINAL.names or ():
            rows[name][places] = originals[name]
    return rows


def _keep_originals(
    connection: sa.Connection, session: Session, channel: int, fresh: Records
) -> None:
    """Save the figures of the records without samples that `fresh` is about to recalibrate."""
    fresh = fresh[fresh["start"] < first_rebuildable(session)]
    if not len(fresh):
        return
    start, end = int(fresh["start"][0]), int(fresh["start"][-1]) + 1
    rows = stored_records(connection, channel, start, end, session.id)
    rows = rows[(rows["slope"] != fresh["slope"]) | (rows["offset"] != fresh["offset"])]
    originals = rows[list(_ORIGINAL.names or ())].astype(_ORIGINAL)
    changes = [
        (original.tobytes(), channel, period, session.id)
        for original, period in zip(originals, rows["start"].tolist(), strict=True)
    ]
    if changes:
        connection.exec_driver_sql(_KEEP_ORIGINAL, changes)


def mark_stale(connection: sa.Connection, session: Session, since: int, until: int) -> None:
    """Note that the session's records from `since` up to `until`, in true time, are out of date."""
    since = floor_period(max(since - (session.interval or 1) + 1, session.start - TEN_MINUTES))
    until = ceil_period(min(until, session.end + TEN_MINUTES))
    if since < until:
        connection.execute(stale.insert().values(session=session.id, since=since, until=until))


def mark_growing(connection: sa.Connection, session: int, since: int) -> None:
    """Note that the session's records are out of date from `since` for as long as it runs."""
    row = {"session": session, "since": floor_period(since), "until": LATEST}
    connection.execute(stale.insert().values(row))


def refresh_some(connection: sa.Connection, recent: RecentSamples | None = None) -> float | None:
    """Rewrite one chunk of stale records. Return the days left to do, or None if none were due."""
    due = []
    # A running session comes first, so that a long rebuild never holds back its new records.
    rows = connection.execute(_STALE).all()
    only = rows[0].session if len(rows) == 1 else None
    owners = {session.id: session for session in read_sessions(connection, only)} if rows else {}
    for row in rows:
        session = owners[row.session]
        # A running session's newest period is still filling.
        filling = session.ending is None
        limit = floor_period(session.end) if filling else session.end + TEN_MINUTES
        if row.since < min(row.until, limit) or not filling:
            due.append((row, session, min(row.until, limit)))
    if not due:
        return None
    row, session, limit = due[0]
    channels = read_channels(connection)
    shift = session.offset
    if (held := recent and recent.recall(session.id, row.since - shift, limit - shift)) is not None:
        reached, fresh = limit, {n: _from_samples(channels[n], t, session) for n, t in held.items()}
    else:
        chunks = _compute_chunks(connection, session, channels, row.since, limit)
        reached, fresh = next(chunks, (limit, {}))
    _replace(connection, session, channels, row.since, reached, fresh)
    finished = reached >= (row.until if session.ending is None else limit)
    change = stale.delete() if finished else stale.update().values(since=reached)
    connection.execute(change.filter_by(id=row.id))
    return (sum(end - pending.since for pending, _, end in due) - (reached - row.since)) / DAY


def _replace(
    connection: sa.Connection,
    session: Session,
    channels: Collection[int],
    start: int,
    end: int,
    fresh: Mapping[int, Records],
) -> None:
    """Store `fresh`. A period that has lost all its good samples keeps its row, emptied."""
    kept = {
        (channel, period) for channel, rows in fresh.items() for period in rows["start"].tolist()
    }
    within = {"session": session.id, "channels": list(channels), "start": start, "end": end}
    for channel, rows in fresh.items():
        _keep_originals(connection, session, channel, rows)
    put_records(connection, fresh)
    for channel, period in set(map(tuple, connection.execute(_PERIODS, within))) - kept:
        emptied = (period, 0, *[np.nan] * 5, Flag.OUT_OF_RANGE, 1, 0, session.id)
        put_records(connection, {channel: np.array([emptied], STORED)})


def read_records(
    connection: sa.Connection,
    sessions: Sequence[Session],
    channels: Mapping[int, Channel],
    start: int,
    end: int,
) -> dict[int, Records]:
    """Return the sessions' records that start from `start` up to `end`, up to date."""
    wanted = {session.id: session for session in sessions}
    found = {number: stored_records(connection, number, start, end) for number in channels}
    found = {n: rows[np.isin(rows["session"], list(wanted))] for n, rows in found.items()}
    for _, owner, since, until in connection.execute(sa.select(stale)).all():
        if (session := wanted.get(owner)) is None:
            continue
        since = max(since, floor_period(start))
        until = min(until, ceil_period(end), session.end + TEN_MINUTES)
        if since >= until:
            continue
        fresh = rebuild(connection, session, channels, since, until)
        for number, rows in found.items():
            old = (rows["session"] == owner) & (rows["start"] >= since) & (rows["start"] < until)
            rows = np.concatenate([rows[~old], fresh[number]])
            rows = rows[(rows["start"] >= start) & (rows["start"] < end)]
            found[number] = rows[np.lexsort((rows["session"], rows["start"]))]
    return found


def rebuild(
    connection: sa.Connection,
    session: Session,
    channels: Mapping[int, Channel],
    start: int,
    end: int,
    on_damage: OnDamage | None = None,
) -> dict[int, Records]:
    """Return what the session's records should be, without storing them."""
    chunks = [
        part for _, part in _compute_chunks(connection, session, channels, start, end, on_damage)
    ]
    return {
        number: np.concatenate([np.empty(0, STORED), *(c[number] for c in chunks if number in c)])
        for number in channels
    }


def _compute_chunks(
    connection: sa.Connection,
    session: Session,
    channels: Mapping[int, Channel],
    start: int,
    end: int,
    on_damage: OnDamage | None = None,
) -> Iterator[tuple[int, dict[int, Records]]]:
    """Yield the time reached and the records up to it, a chunk at a time."""
    shift, boundary = session.offset, first_rebuildable(session)
    while start < min(end, boundary):
        period = session.interval or TEN_MINUTES
        stop = min(ceil_period(start + _CHUNK_RECORDS * period), end, boundary)
        yield (
            stop,
            {
                n: _recorrect(
                    channel, original_records(connection, n, start, stop, session.id), period
                )
                for n, channel in channels.items()
            },
        )
        start = stop
    while start < end:
        reach = chunk_end(connection, session.id, start - shift, end - shift, _CHUNK_SAMPLES)
        stop = ceil_period(reach + shift)
        read = read_samples(
            connection, session.id, start - shift, stop - shift, channels, on_damage
        )
        yield stop, {n: _from_samples(channels[n], trace, session) for n, trace in read.items()}
        start = stop


def _recorrect(channel: Channel, rows: Records, period: int) -> Records:
    rows, flags = correct_records(channel, rows, rows["slope"], rows["offset"], period)
    rows["flag"] = np.where(rows["count"] == 0, rows["flag"], flags)
    rows["slope"], rows["offset"] = calibration_at(channel, rows["start"])
    return rows


def _from_samples(channel: Channel, readings: Trace, session: Session) -> Records:
    time = readings.time + session.offset
    value, flags = correct(channel, Trace(time, readings.value))
    calibrated = Trace(time, value)
    rows = as_stored(summarise(calibrated[flags == 0], channel.quantity), session.id)
    if channel.exclusions:
        # A wholly excluded period keeps its figures, so the flag can be lifted after retention.
        hidden = summarise(calibrated[flags == Flag.EXCLUDED], channel.quantity)
        hidden = as_stored(hidden[~np.isin(hidden["start"], rows["start"])], session.id)
        hidden["flag"] = Flag.EXCLUDED
        rows = np.concatenate([rows, hidden])
        rows = rows[rows["start"].argsort()]
    rows["slope"], rows["offset"] = calibration_at(channel, rows["start"])
    return rows
