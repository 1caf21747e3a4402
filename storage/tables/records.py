"""Ten-minute records: keeping them in step with corrections.

A row belongs to one session, so that a session's clock can be corrected alone. Whatever makes
records out of date marks the period stale in the same transaction. Readers work stale periods
out for themselves, so they are right before the rows are rewritten, and after a crash.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from ...analysis.records import Records
from ...core.arrays import Ints, is_in
from ...core.channels import Channel
from ...core.samples import NO_SAMPLES
from ...core.times import EARLIEST, LATEST, TEN_MINUTES
from ..db.schema import records, session_channels, stale
from ..write.recent_samples import RecentSamples
from . import originals
from .channels import read_channels
from .originals import NO_PHASE, Versions
from .record_building import (
    build_records,
    chunk_stop,
    from_versions,
    kept_versions,
    read_sources,
    rebuild,
)
from .record_rows import (
    FIELDS,
    FIGURES,
    STORED,
    Rows,
    ceil_period,
    emptied,
    first_rebuildable,
    floor_period,
    is_measurement,
    next_revision,
    put_with_originals,
    read_with_originals,
    stored_records,
)
from .sessions import Session, read_sessions, update_session

#: An uncorrected record, with all that `records.original` knows of it.
ORIGINAL = np.dtype([*STORED.descr, ("versions", "O")])
_FIRST_STALE = sa.select(stale).order_by(stale.c.id).limit(100)
#: Short sessions share a transaction, up to this much of their time.
_CHUNK_TIME = 24 * TEN_MINUTES
_LAST_STALE = sa.select(sa.func.max(stale.c.id))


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
    rows = read_with_originals(connection, session, channel, start, end)
    return rows.records["start"][is_measurement(session, rows)]


def original_records(
    connection: sa.Connection, channel: int, start: int, end: int, session: int
) -> Records:
    """Return stored records without calibrations and flags, as `put_originals` takes them.

    Only a measurement keeps its original. Of a record with samples behind it, this is an estimate.
    """
    (owner,) = read_sessions(connection, session)
    rows = read_with_originals(connection, owner, channel, start, end)
    bare = originals.uncorrected(read_channels(connection)[channel])
    versions = originals.unpack(bare, rows.records, [blob or None for blob in rows.blobs])
    plain = from_versions(bare, owner, _pin_phase(owner, versions), np.empty(0, STORED))
    found = np.empty(len(plain), ORIGINAL)
    found[list(FIELDS)] = plain
    found["versions"] = originals.pack(versions, None, plain["start"])
    return found


def put_originals(
    connection: sa.Connection, session: Session, by_channel: Mapping[int, Records]
) -> None:
    """Store records as measurements, in place of any that are there, with corrections applied."""
    channels, fresh = read_channels(connection), {}
    for number, rows in by_channel.items():
        versions = originals.unpack(channels[number], rows, rows["versions"].tolist())
        shown = from_versions(
            channels[number].for_session(session.id), session, versions, np.empty(0, STORED)
        )
        fresh[number] = Rows(shown, [*originals.pack(versions, shown, shown["start"])])
    put_with_originals(connection, session, fresh)


def keep_originals(connection: sa.Connection, session: Session, start: int, end: int) -> None:
    """Make measurements of the records whose samples between two recorded times are about to go."""
    channels = read_channels(connection)
    since, until = floor_period(start + session.offset), ceil_period(end + session.offset)
    fresh = {}
    for number, (_, versions, trace, calm) in read_sources(
        connection, session, channels, since, until
    ):
        channel = channels[number].for_session(session.id)
        versions = np.concatenate(
            [versions, originals.summarise_versions(channel, session, trace, calm)]
        )
        versions = versions[versions["start"].argsort(kind="stable")]
        shown = build_records(connection, session, number, channel, versions, NO_SAMPLES)
        fresh[number] = Rows(shown, [*originals.pack(versions, shown, shown["start"])])
    put_with_originals(connection, session, fresh)


def records_shift(session: Session, before: int, after: int) -> int:
    """Return how far records with no samples behind them move when the offset changes.

    Those that were made from samples cannot be cut anew, so they move by whole periods.
    """
    if session.interval:
        return after - before
    return originals.whole_periods(after) - originals.whole_periods(before)


def move_records(connection: sa.Connection, session: Session, offset: int) -> None:
    """Follow a new clock offset. Measurements move, and the other records are cut anew."""
    moved, boundary = replace(session, offset=offset), first_rebuildable(session)
    listed = sa.select(session_channels.c.channel).filter_by(session=session.id)
    if session.samples_from is not None and not session.interval:
        edge = boundary - 2 * TEN_MINUTES, boundary
        for number, channel in read_channels(connection).items():
            rows = read_with_originals(connection, session, number, *edge)
            if len(versions := _pin_phase(session, kept_versions(channel, session, rows))):
                kept = rows.records[is_measurement(session, rows)]
                blobs = originals.pack(versions, kept, kept["start"])
                put_with_originals(connection, session, {number: Rows(kept, [*blobs])})
    own = sa.and_(
        records.c.channel.in_(listed),
        records.c.start.between(session.start - 2 * TEN_MINUTES, session.end + 2 * TEN_MINUTES),
        records.c.session == session.id,
    )
    rebuildable = sa.and_(records.c.original.is_(None), records.c.start >= boundary)
    connection.execute(records.delete().where(own, rebuildable | (records.c.original == b"")))
    revision = next_revision(connection)
    # By way of a session that does not exist, so that no row meets another of its own.
    start = records.c.start + records_shift(session, session.offset, offset)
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
    stop = end if held is not None else chunk_stop(connection, session, start, end)
    changed = {}
    for number, (old, versions, trace, calm) in read_sources(
        connection, session, channels, start, stop, held=held
    ):
        new = build_records(connection, session, number, channels[number], versions, trace, calm)
        # A period that has lost all its samples keeps its row, emptied.
        if len(gone := old.records["start"][~is_in(old.records["start"], new["start"])]):
            new = np.concatenate([new, emptied(gone, session)])
            new = new[new["start"].argsort()]
        changed[number] = _differences(session, old, new, versions)
    put_with_originals(connection, session, changed)
    return stop


def _differences(session: Session, old: Rows, new: Records, versions: Versions) -> Rows:
    """Return the new records that have to be written. They include all the old starts."""
    places = new["start"].searchsorted(old.records["start"])
    differs = np.ones(len(new), bool)
    was, now = (np.array([rows[name] for name in FIGURES]) for rows in (old.records, new[places]))
    differs[places] = ((was != now) & ~(np.isnan(was) & np.isnan(now))).any(axis=0)
    # Samples that have come back take the place of an original.
    differs[places] |= is_measurement(session, old) & ~is_in(
        old.records["start"], versions["start"]
    )
    new = new[differs]
    edge = (new["start"] < first_rebuildable(session)).tolist()
    blobs = originals.pack(versions, new, new["start"])
    return Rows(new, [blob or (b"" if at else None) for blob, at in zip(blobs, edge, strict=True)])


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
