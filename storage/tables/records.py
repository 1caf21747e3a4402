"""Ten-minute records: building them from samples, and keeping them in step with corrections.

A row belongs to one session, so that a session's clock can be corrected alone. Whatever makes
records out of date marks the period stale in the same transaction. Readers work stale periods
out for themselves, so they are right before the rows are rewritten, and after a crash.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import calibration_at, correct
from ...analysis.records import RECORD, Records, blank_records, summarise
from ...core.arrays import Ints, Mask
from ...core.channels import Channel
from ...core.flags import Flag
from ...core.samples import NO_SAMPLES, Trace
from ...core.times import EARLIEST, LATEST, TEN_MINUTES
from ..db.schema import records, session_channels, stale, station
from ..write.recent_samples import RecentSamples
from . import originals
from .channels import read_channels
from .originals import NO_PHASE, VERSION, Versions
from .samples import SQL_ERRORS, OnDamage, chunk_end, read_samples, rows_of
from .sessions import Session, read_sessions, update_session

#: A record as it is stored.
STORED = np.dtype(
    [*RECORD.descr, ("flag", "i8"), ("slope", "f8"), ("offset", "f8"), ("session", "i8")]
)
#: An uncorrected record, with all that `records.original` knows of it.
ORIGINAL = np.dtype([*STORED.descr, ("versions", "O")])
_FIELDS: tuple[str, ...] = STORED.names or ()
_FIGURES = [name for name in _FIELDS if name not in ("start", "session")]
_UPSERT = (
    f"INSERT INTO records ({', '.join(_FIELDS)}, channel, revision) "
    f"VALUES ({', '.join('?' * (len(_FIELDS) + 2))}) "
    "ON CONFLICT (channel, start, session) DO UPDATE SET revision=excluded.revision, "
    + ", ".join(f"{name}=excluded.{name}" for name in _FIGURES)
    + ", original=NULL WHERE "
    + " OR ".join(f"{name} IS NOT excluded.{name}" for name in _FIGURES)
)
# A logger runs these all day, and building a statement costs more than running it.
_PUT_ORIGINAL = (
    "UPDATE records SET original = :blob "
    "WHERE channel = :channel AND start = :start AND session = :session AND original IS NOT :blob"
)
_WITH_ORIGINALS = (
    f"SELECT {', '.join(_FIELDS)}, original FROM records "
    "WHERE channel = ? AND start >= ? AND start < ? AND session = ? ORDER BY start"
)
_FULLEST_IMPORT = (
    "SELECT max(count) FROM records JOIN sessions ON id = session WHERE channel = ? AND start = ? "
    "AND session != ? AND interval = ? AND simulated = ?"
)
_FIRST_STALE = sa.select(stale).order_by(stale.c.id).limit(100)
_LAST_STALE = sa.select(sa.func.max(stale.c.id))
_RAISE_REVISION = station.update().values(revision=station.c.revision + 1)
_REVISION = sa.select(station.c.revision)

# The work of one short transaction.
_CHUNK_SAMPLES, _CHUNK_RECORDS, _CHUNK_TIME = 60_000, 1000, 24 * TEN_MINUTES


class _Rows(NamedTuple):
    """A channel's records, with what belongs in `original` for each."""

    records: Records
    blobs: list[bytes | None]

    def between(self, start: int, end: int) -> "_Rows":
        first, last = self.records["start"].searchsorted([start, end])
        return _Rows(self.records[first:last], self.blobs[first:last])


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


def _read_rows(
    connection: sa.Connection, session: Session, channel: int, start: int, end: int
) -> _Rows:
    found = connection.exec_driver_sql(_WITH_ORIGINALS, (channel, start, end, session.id)).all()
    return _Rows(np.array([row[:-1] for row in found], STORED), [row[-1] for row in found])


def _is_measurement(session: Session, rows: _Rows) -> Mask:
    """An empty `original` marks a record at the edge of retention that has all its samples."""
    old = (rows.records["start"] < first_rebuildable(session)).tolist()
    pairs = zip(old, rows.blobs, strict=True)
    return np.array([was if blob is None else bool(blob) for was, blob in pairs], bool)


def _versions(channel: Channel, session: Session, rows: _Rows) -> Versions:
    """Return the versions of those records that are measurements in their own right."""
    if not (measured := _is_measurement(session, rows)).any():
        return np.empty(0, VERSION)
    blobs = [blob for blob, kept in zip(rows.blobs, measured, strict=True) if kept]
    return originals.unpack(channel, rows.records[measured], blobs)


def _pin_phase(session: Session, versions: Versions) -> Versions:
    """Note how the records next to samples were cut, since a move must not count those twice."""
    if not session.interval:
        near = versions["start"] > first_rebuildable(session) - 3 * TEN_MINUTES
        versions["phase"][near & (versions["phase"] == NO_PHASE)] = originals.phase_of(session)
    return versions


def measured_starts(
    connection: sa.Connection, session: Session, channel: int, start: int, end: int
) -> Ints:
    """Return the starts of the records that no samples could give again."""
    rows = _read_rows(connection, session, channel, start, end)
    return rows.records["start"][_is_measurement(session, rows)]


def original_records(
    connection: sa.Connection, channel: int, start: int, end: int, session: int
) -> Records:
    """Return stored records without calibrations and flags, as `put_originals` takes them.

    Only a measurement keeps its original. Of a record with samples behind it, this is an estimate.
    """
    (owner,) = read_sessions(connection, session)
    rows = _read_rows(connection, owner, channel, start, end)
    bare = originals.uncorrected(read_channels(connection)[channel])
    versions = originals.unpack(bare, rows.records, [blob or None for blob in rows.blobs])
    plain = _from_versions(bare, owner, _pin_phase(owner, versions), np.empty(0, STORED))
    found = np.empty(len(plain), ORIGINAL)
    found[list(_FIELDS)] = plain
    found["versions"] = originals.pack(versions, None, plain["start"])
    return found


def put_originals(
    connection: sa.Connection, session: Session, by_channel: Mapping[int, Records]
) -> None:
    """Store records as measurements, in place of any that are there, with corrections applied."""
    channels, fresh = read_channels(connection), {}
    for number, rows in by_channel.items():
        versions = originals.unpack(channels[number], rows, rows["versions"].tolist())
        shown = _from_versions(
            channels[number].for_session(session.id), session, versions, np.empty(0, STORED)
        )
        fresh[number] = _Rows(shown, [*originals.pack(versions, shown, shown["start"])])
    _put_rows(connection, session, fresh)


def _put_rows(connection: sa.Connection, session: Session, fresh: Mapping[int, _Rows]) -> None:
    put_records(connection, {number: rows.records for number, rows in fresh.items()})
    blobs = [
        {"blob": blob, "channel": number, "start": start, "session": session.id}
        for number, rows in fresh.items()
        for start, blob in zip(rows.records["start"].tolist(), rows.blobs, strict=True)
    ]
    if blobs:
        connection.exec_driver_sql(_PUT_ORIGINAL, blobs)


def keep_originals(connection: sa.Connection, session: Session, start: int, end: int) -> None:
    """Make measurements of the records whose samples between two recorded times are about to go."""
    channels = read_channels(connection)
    since, until = floor_period(start + session.offset), ceil_period(end + session.offset)
    fresh = {}
    for number, (_, versions, trace) in _sources(connection, session, channels, since, until):
        channel = channels[number].for_session(session.id)
        versions = np.concatenate([versions, originals.summarise_versions(channel, session, trace)])
        versions = versions[versions["start"].argsort(kind="stable")]
        shown = _records(connection, session, number, channel, versions, NO_SAMPLES)
        fresh[number] = _Rows(shown, [*originals.pack(versions, shown, shown["start"])])
    _put_rows(connection, session, fresh)


def record_shift(session: Session, offset: int) -> int:
    """Return how far a new clock offset moves the session's records that have no samples."""
    if session.interval:
        return offset - session.offset
    return originals.whole_periods(offset) - originals.whole_periods(session.offset)


def move_records(connection: sa.Connection, session: Session, offset: int) -> None:
    """Follow a new clock offset. Measurements move, and the other records are cut anew."""
    moved, boundary = replace(session, offset=offset), first_rebuildable(session)
    listed = sa.select(session_channels.c.channel).filter_by(session=session.id)
    if session.samples_from is not None and not session.interval:
        edge = boundary - 2 * TEN_MINUTES, boundary
        for number, channel in read_channels(connection).items():
            rows = _read_rows(connection, session, number, *edge)
            if len(versions := _pin_phase(session, _versions(channel, session, rows))):
                kept = rows.records[_is_measurement(session, rows)]
                blobs = originals.pack(versions, kept, kept["start"])
                _put_rows(connection, session, {number: _Rows(kept, [*blobs])})
    own = sa.and_(
        records.c.channel.in_(listed),
        records.c.start.between(session.start - 2 * TEN_MINUTES, session.end + 2 * TEN_MINUTES),
        records.c.session == session.id,
    )
    rebuildable = sa.and_(records.c.original.is_(None), records.c.start >= boundary)
    connection.execute(records.delete().where(own, rebuildable | (records.c.original == b"")))
    revision = next_revision(connection)
    # By way of a session that does not exist, so that no row meets another of its own.
    start = records.c.start + record_shift(session, offset)
    aside = {"start": start, "session": -session.id, "revision": revision}
    if connection.execute(records.update().where(own).values(aside)).rowcount:
        back = records.update().where(
            records.c.channel.in_(listed),
            records.c.start.between(moved.start - 4 * TEN_MINUTES, moved.end + 4 * TEN_MINUTES),
            records.c.session == -session.id,
        )
        connection.execute(back.values(session=session.id))
    update_session(connection, session.id, rebuilt=revision)
    connection.execute(stale.delete().filter_by(session=session.id))
    if session.ending is None:
        mark_growing(connection, session.id, moved.start - TEN_MINUTES)
    else:
        mark_stale(connection, moved, EARLIEST, LATEST)
    mark_replaceable(connection, session)
    mark_replaceable(connection, moved)


def mark_replaceable(connection: sa.Connection, imported: Session) -> None:
    """Mark as stale the last record of each session that ends within an import of records."""
    if period := imported.interval:
        for other in read_sessions(connection):
            if other.id != imported.id and imported.start < other.end <= imported.end + period:
                mark_stale(connection, other, other.end - period, other.end)


def mark_stale(connection: sa.Connection, session: Session, since: int, until: int) -> None:
    """Note that the session's records from `since` up to `until`, in true time, are out of date."""
    since = floor_period(max(since - (session.interval or 1) + 1, session.start - TEN_MINUTES))
    until = ceil_period(min(until, session.end + TEN_MINUTES))
    if since < until:
        connection.execute(stale.insert().values(session=session.id, since=since, until=until))


def mark_growing(connection: sa.Connection, session: int, since: int) -> None:
    """Note that the session's records are out of date from `since` for as long as it runs."""
    # It comes first, so that a long rebuild never holds back its new records.
    number = (connection.scalar(sa.select(sa.func.min(stale.c.id))) or 0) - 1
    row = {"id": number, "session": session, "since": floor_period(since), "until": LATEST}
    connection.execute(stale.insert().values(row))


def refresh_some(connection: sa.Connection, recent: RecentSamples | None = None) -> float | None:
    """Rewrite one chunk of stale records.

    Return about how many stale periods are left to do, or None if none was due.
    """
    rows = connection.execute(_FIRST_STALE).all()
    only = rows[0].session if len(rows) == 1 else {row.session for row in rows}
    owners = {session.id: session for session in read_sessions(connection, only)} if rows else {}
    left, work, channels = None, 0, None
    for row in rows:
        session = owners[row.session]
        # A running session's newest period is still filling.
        filling = session.ending is None
        limit = min(row.until, floor_period(session.end) if filling else session.end + TEN_MINUTES)
        if filling and row.since >= limit:
            continue
        channels = channels or read_channels(connection)
        reached = _refresh_chunk(connection, session, channels, row.since, limit, recent)
        finished = reached >= (row.until if filling else limit)
        change = stale.delete() if finished else stale.update().values(since=reached)
        connection.execute(change.filter_by(id=row.id))
        left = max((connection.scalar(_LAST_STALE) or 0) - row.id, 0) if len(rows) > 1 else 0
        left += max(limit - reached, 0) / (session.end - session.start + 3 * TEN_MINUTES)
        # Short sessions share a transaction.
        work += max(reached - row.since, TEN_MINUTES)
        if reached < limit or work >= _CHUNK_TIME:
            break
    return left


def _refresh_chunk(
    connection: sa.Connection,
    session: Session,
    channels: Mapping[int, Channel],
    start: int,
    end: int,
    recent: RecentSamples | None,
) -> int:
    """Rewrite the first of these records that differ, and return the time reached."""
    if start >= end:
        return end
    shift = session.offset
    held = recent and recent.recall(session.id, start - shift, end - shift)
    stop = end if held is not None else _chunk_stop(connection, session, start, end)
    changed = {}
    for number, (old, versions, trace) in _sources(
        connection, session, channels, start, stop, held=held
    ):
        new = _records(connection, session, number, channels[number], versions, trace)
        # A period that has lost all its samples keeps its row, emptied.
        if len(gone := np.setdiff1d(old.records["start"], new["start"])):
            new = np.concatenate([new, _emptied(gone, session)])
            new = new[new["start"].argsort()]
        changed[number] = _differences(session, old, new, versions)
    _put_rows(connection, session, changed)
    return stop


def _differences(session: Session, old: _Rows, new: Records, versions: Versions) -> _Rows:
    """Return the new records that have to be written. They include all the old starts."""
    places = new["start"].searchsorted(old.records["start"])
    differs = np.ones(len(new), bool)
    differs[places] = np.any(
        [~np.isclose(old.records[n], new[n][places], 0, 0, equal_nan=True) for n in _FIGURES],
        axis=0,
    )
    # Samples that have come back take the place of an original.
    differs[places] |= _is_measurement(session, old) & ~np.isin(
        old.records["start"], versions["start"]
    )
    new = new[differs]
    edge = (new["start"] < first_rebuildable(session)).tolist()
    blobs = originals.pack(versions, new, new["start"])
    return _Rows(new, [blob or (b"" if at else None) for blob, at in zip(blobs, edge, strict=True)])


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
    spans: dict[int, list[list[int]]] = defaultdict(list)
    for _, owner, since, until in connection.execute(sa.select(stale).order_by("since")).all():
        if (session := wanted.get(owner)) is None:
            continue
        since = max(since, floor_period(start))
        until = min(until, ceil_period(end), session.end + TEN_MINUTES)
        if (own := spans[owner]) and since <= own[-1][1]:
            own[-1][1] = max(own[-1][1], until)
        elif since < until:
            own.append([since, until])
    fresh = [
        (owner, span, rebuild(connection, wanted[owner], channels, span[0], span[1]))
        for owner, own in spans.items()
        for span in own
    ]
    for number, rows in found.items() if fresh else ():
        current, starts = np.ones(len(rows), bool), rows["start"].copy()
        for owner, span, _ in fresh:
            part = slice(*starts.searchsorted(span))
            current[part] &= rows["session"][part] != owner
        rows = np.concatenate([rows[current], *(new[number] for _, _, new in fresh)])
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
    parts = {number: [np.empty(0, STORED)] for number in channels}
    while start < end:
        stop = _chunk_stop(connection, session, start, end)
        sources = _sources(connection, session, channels, start, stop, on_damage)
        for n, (_, versions, trace) in sources:
            parts[n].append(_records(connection, session, n, channels[n], versions, trace))
        start = stop
    return {number: np.concatenate(rows) for number, rows in parts.items()}


def _chunk_stop(connection: sa.Connection, session: Session, start: int, end: int) -> int:
    shift, boundary = session.offset, first_rebuildable(session)
    if start < boundary:
        period = session.interval or TEN_MINUTES
        return min(ceil_period(start + _CHUNK_RECORDS * period), ceil_period(end), boundary)
    reach = chunk_end(connection, session.id, start - shift, end - shift, _CHUNK_SAMPLES)
    return ceil_period(reach + shift)


def _sources(
    connection: sa.Connection,
    session: Session,
    channels: Mapping[int, Channel],
    start: int,
    end: int,
    on_damage: OnDamage | None = None,
    held: Mapping[int, Trace] | None = None,
) -> Iterator[tuple[int, tuple[_Rows, Versions, Trace]]]:
    """Yield each channel's stored rows, its originals, and the samples that no original holds."""
    shift, margin = session.offset, 0 if session.interval else TEN_MINUTES
    try:
        stored = {
            n: _read_rows(connection, session, n, start - margin, end + margin) for n in channels
        }
    except SQL_ERRORS:
        if on_damage is None:
            raise
        stored = dict.fromkeys(channels, _Rows(np.empty(0, STORED), []))
    kept = {n: _versions(channels[n], session, rows) for n, rows in stored.items()}
    # After a clock correction, an original reaches into the period before or after its own.
    reach = 2 * margin if any(map(len, kept.values())) else 0
    if held is None or reach:
        since = max(start - reach - shift, session.samples_from or EARLIEST)
        period = since, end + reach - shift
        sampled = not session.interval and since < period[1]
        held = read_samples(connection, session.id, *period, channels, on_damage) if sampled else {}
    for number, versions in kept.items():
        trace = held.get(number, NO_SAMPLES)
        trace = Trace(trace.time + shift, trace.value)
        if len(versions) and len(trace):
            versions, trace = originals.without_overlap(session, versions, trace)
        versions = versions[(versions["start"] >= start) & (versions["start"] < end)]
        old = stored[number].between(start, end)
        if len(old.records) or len(trace):
            yield number, (old, versions, trace.between(start, end))


def _records(
    connection: sa.Connection,
    session: Session,
    number: int,
    channel: Channel,
    versions: Versions,
    readings: Trace,
) -> Records:
    channel = channel.for_session(session.id)
    rows = _from_samples(channel, readings, session)
    if len(versions):
        rows = _from_versions(channel, session, versions, rows)
    # A session's half-filled last record gives way to a fuller one that was imported later.
    period = session.interval or TEN_MINUTES
    if len(rows) and session.end - period <= (start := int(rows["start"][-1])):
        key = number, start, session.id, period, session.simulated
        # Damage to the table is reported by whoever reads it.
        with suppress(*SQL_ERRORS):
            if (connection.exec_driver_sql(_FULLEST_IMPORT, key).scalar() or 0) > rows["count"][-1]:
                rows["flag"][-1] |= Flag.REPLACED
    return rows


def _from_versions(
    channel: Channel, session: Session, versions: Versions, sampled: Records
) -> Records:
    plain = sampled[list(RECORD.names or ())].astype(RECORD)
    kept = originals.corrected(channel, session, versions)
    joined, flags = originals.with_samples(channel, kept, (plain, sampled["flag"]))
    rows = as_stored(joined, session.id)
    rows["flag"] = flags
    rows["slope"], rows["offset"] = calibration_at(channel, rows["start"])
    return rows


def _emptied(starts: Ints, session: Session) -> Records:
    rows = as_stored(blank_records(starts), session.id)
    rows["flag"] = Flag.OUT_OF_RANGE
    return rows


def _from_samples(channel: Channel, readings: Trace, session: Session) -> Records:
    """Summarise readings, which are in true time."""
    value, flags = correct(channel, readings)
    calibrated = Trace(readings.time, value)
    rows = as_stored(summarise(calibrated[flags == 0], channel.quantity), session.id)
    if flags.any():
        # A wholly excluded period shows its figures, and one with no value in range shows none.
        hidden = summarise(calibrated[flags == Flag.EXCLUDED], channel.quantity)
        hidden = as_stored(hidden[~np.isin(hidden["start"], rows["start"])], session.id)
        hidden["flag"] = Flag.EXCLUDED
        rows = np.concatenate([rows, hidden])
        wild = readings.time[(flags & int(Flag.OUT_OF_RANGE)) != 0]
        empty = np.setdiff1d(wild - wild % TEN_MINUTES, rows["start"])
        rows = np.concatenate([rows, _emptied(empty, session)])
        rows = rows[rows["start"].argsort()]
    rows["slope"], rows["offset"] = calibration_at(channel, rows["start"])
    return rows
