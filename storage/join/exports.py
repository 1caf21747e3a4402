"""Letting an imported export give way to the logged data that it was made from.

An import leaves out what its log has already. This does the same where the import came first.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import sqlalchemy as sa

from ...core.arrays import Floats, Ints
from ...core.samples import Trace
from ...core.spans import Span, merged
from ...core.times import HOUR, TEN_MINUTES
from ..db.schema import blocks, records
from ..tables.channels import read_channels
from ..tables.originals import uncorrected
from ..tables.record_building import rebuild
from ..tables.record_rows import ceil_period, floor_period, next_revision
from ..tables.records import mark_replaceable, original_records
from ..tables.samples import insert_blocks, read_samples
from ..tables.sessions import Session, update_session
from ..write.overlap import Overlap
from .samples import among, rebuild_around

_CHUNK_SAMPLES, _CHUNK_RECORDS = 6 * HOUR, 5000 * TEN_MINUTES


def drop_exported(
    connection: sa.Connection, imported: Session, logged: Sequence[Session]
) -> tuple[int, int]:
    """Remove the imported values that the `logged` sessions have, and count those removed and kept.

    A stretch is taken for an export only if most of its values agree. Another logger's data can
    share their times through a wrong clock, and must not be lost by that.
    """
    names = {number: channel.name for number, channel in read_channels(connection).items()}
    dropped = kept = 0
    for start, end in _chunks(imported, logged):
        overlap, doubled = Overlap(connection, logged), {}
        for number, name in names.items():
            if imported.interval:
                rows = original_records(connection, number, start, end, imported.id)
                trace, counts = Trace(rows["start"], rows["mean"]), rows["count"]
            else:
                period = start - imported.offset, end - imported.offset
                if not (read := read_samples(connection, imported.id, *period, [number])):
                    continue
                trace, counts = Trace(read[number].time + imported.offset, read[number].value), None
            known = ~overlap.fresh(name, trace, imported.interval, counts)
            if counts is not None and known.any():
                # A record of which only a part was collected is the only copy of the rest.
                known &= ~(counts > _logged_counts(connection, logged, number, trace.time))
            if known.any():
                doubled[number] = trace.time[known]
        if 2 * overlap.differing >= overlap.known or not _comparable(imported, logged, start):
            kept += overlap.known
            continue
        removed = sum(map(len, doubled.values()))
        dropped, kept = dropped + removed, kept + overlap.known - removed
        for number, times in doubled.items():
            _remove(connection, imported, number, times)
        mark_replaceable(connection, imported)
        rebuild_around(connection, imported, start, end)
    if dropped:
        # A sync sends again the whole of a session that is rebuilt, if its rows are newer.
        revision = next_revision(connection)
        connection.execute(
            records.update().filter_by(session=imported.id).values(revision=revision)
        )
        update_session(connection, imported.id, rebuilt=revision)
    return dropped, kept


def _logged_counts(
    connection: sa.Connection, logged: Sequence[Session], channel: int, starts: Ints
) -> Floats:
    """Count the logged samples in the records with these starts, flagged or not."""
    bare = {channel: uncorrected(read_channels(connection)[channel])}
    since, until = floor_period(int(starts[0])), floor_period(int(starts[-1])) + TEN_MINUTES
    counts = np.zeros(len(starts))
    for session in logged:
        period = max(since, floor_period(session.start)), min(until, ceil_period(session.end))
        rows = rebuild(connection, session, bare, *period)[channel]
        shared, places = among(rows["start"], starts)
        counts[places] += rows["count"][shared]
    return counts


def _chunks(imported: Session, logged: Sequence[Session]) -> Iterator[Span]:
    step = _CHUNK_RECORDS if imported.interval else _CHUNK_SAMPLES
    for since, until in merged((floor_period(session.start), session.end) for session in logged):
        until = min(until, imported.end)
        for start in range(max(since, floor_period(imported.start)), until, step):
            yield start, min(start + step, until)


def _comparable(imported: Session, logged: Sequence[Session], start: int) -> bool:
    """Longer records, and samples whose originals have expired, cannot be shown to be the same."""
    if imported.interval:
        return imported.interval == TEN_MINUTES
    expired = ((s.start, s.samples_from + s.offset) for s in logged if s.samples_from is not None)
    return not any(until > start and since < start + _CHUNK_SAMPLES for since, until in expired)


def _remove(connection: sa.Connection, session: Session, channel: int, times: Ints) -> None:
    """Remove records or samples by their true times. The records of samples are built anew."""
    own = {"session": session.id, "channel": channel}
    starts = times if session.interval else np.unique(times - times % TEN_MINUTES)
    gone = records.delete().filter_by(**own).where(records.c.start.in_(starts.tolist()))
    connection.execute(gone)
    if session.interval:
        return
    times = times - session.offset
    touched = blocks.c.first <= int(times[-1]), blocks.c.last >= int(times[0])
    ends = sa.select(sa.func.min(blocks.c.first), sa.func.max(blocks.c.last)).select_from(blocks)
    since, until = connection.execute(ends.filter_by(**own).where(*touched)).one()
    old = read_samples(connection, session.id, since, until + 1, [channel])[channel]
    connection.execute(blocks.delete().filter_by(**own).where(*touched))
    insert_blocks(connection, session.id, {channel: old[~np.isin(old.time, times)]})
