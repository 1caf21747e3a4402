"""Adding to one session the records that have no samples behind them in any copy."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sqlalchemy as sa

from ...analysis.records import Records
from ...core.arrays import Ints, Mask
from ...core.samples import NO_SAMPLES
from ...core.times import EARLIEST, HOUR, LATEST, TEN_MINUTES
from ..db.schema import records, session_channels
from ..tables import originals
from ..tables.channels import read_channels
from ..tables.record_rows import first_rebuildable, next_revision, stored_records
from ..tables.records import (
    mark_replaceable,
    mark_stale,
    measured_starts,
    original_records,
    put_originals,
    records_shift,
)
from ..tables.samples import read_samples
from ..tables.sessions import Session, update_session
from .copies import Copy
from .samples import among, count_differing, rebuild_around

_CHUNK_RECORDS = 5000
#: Samples are counted this much at a time, which bounds the memory.
_COUNTED_AT_ONCE = 6 * HOUR


class RecordCopier:
    """Adds imported records, and those that outlived their samples. Use it after the samples."""

    def __init__(self, connection: sa.Connection, session: Session) -> None:
        self._connection, self._session = connection, session
        self.added = 0
        #: Records that were left out, as the log has others for the same channel and time.
        self.differing = 0
        #: Samples that the added records count, and that damage rather than retention has taken.
        self.lost_samples = 0

    def add(self, copy: Copy, channels: Mapping[int, int], twins: Sequence[Session]) -> None:
        """Add what tells of more samples than the session or its `twins` do."""
        session = self._session
        shift = records_shift(copy.session, copy.session.offset, session.offset)
        listed = channels.keys() & {row["channel"] for row in copy.rows(session_channels)}
        for start, end in _chunks(copy.session, copy.held[0][0]):
            new = {}
            for own in listed:
                if session.interval:
                    rows = original_records(copy.log.connection, own, start, end, copy.session.id)
                    rows["start"] += shift
                else:
                    rows = self._lacking_samples(copy, own, channels[own], start, end)
                for holder in (session, *twins) if len(rows) else ():
                    rows = rows[self._not_in(holder, channels[own], rows)]
                if len(rows):
                    new[channels[own]] = rows
            if new:
                put_originals(self._connection, session, new)
                self.added += sum(map(len, new.values()))
                mark_replaceable(self._connection, session)
                rebuild_around(self._connection, session, start + shift, end + shift)

    def _lacking_samples(self, copy: Copy, own: int, channel: int, start: int, end: int) -> Records:
        """Return a copy's records that count more samples than the log now has."""
        (log, theirs), session = copy, self._session
        measured = measured_starts(log.connection, theirs, own, start, end)
        damaged = log.has_lost_samples(theirs.id)
        if not (len(measured) or damaged):
            return np.empty(0, originals.VERSION)
        rows = original_records(log.connection, own, start, end, theirs.id)
        rows = rows if damaged else rows[np.isin(rows["start"], measured)]
        shift = records_shift(theirs, theirs.offset, session.offset)
        rows = rows[self._in_doubt(channel, rows["start"] + shift, rows["count"])]
        if not len(rows):
            return rows
        # A clock correction moves a record by whole periods, so it may have been cut elsewhere.
        blobs = rows["versions"].tolist()
        versions = originals.unpack(read_channels(log.connection)[own], rows, blobs)
        first = np.unique(versions["start"], return_index=True)[1]
        cut_at = originals.true_starts(versions[first], theirs) - theirs.offset
        lack = np.fmax(rows["count"], 0) - self._count_samples(channel, cut_at)
        stored = measured_starts(self._connection, session, channel, start + shift, end + shift)
        if damaged:
            lost = (lack > 0) & (rows["start"] >= first_rebuildable(theirs))
            self.lost_samples += int(lack[lost & ~np.isin(rows["start"] + shift, stored)].sum())
        rows["start"] += shift
        return rows[(lack > 0) | np.isnan(rows["count"])]

    def _in_doubt(self, channel: int, starts: Ints, counts: Ints) -> Mask:
        """Pass over the long stretches that the log's own records show to be whole."""
        if not len(starts):
            return np.zeros(0, bool)
        period = int(starts[0]), int(starts[-1]) + 1
        ours = stored_records(self._connection, channel, *period, self._session.id)
        whole, places = among(starts, ours["start"])
        whole[whole] = ours["count"][places] >= counts[whole]
        whole = np.concatenate([[False], whole, [False]])
        return ~(whole[:-2] & whole[1:-1] & whole[2:])

    def _count_samples(self, channel: int, starts: Ints) -> Ints:
        """Count the log's readings in the periods that begin at these recorded times."""
        counts = np.zeros(len(starts), np.int64)
        for batch in np.unique(starts // _COUNTED_AT_ONCE):
            chosen = starts // _COUNTED_AT_ONCE == batch
            own = starts[chosen]
            since = max(int(own.min()), self._session.samples_from or int(own.min()))
            period = since, int(own.max()) + TEN_MINUTES
            read = read_samples(self._connection, self._session.id, *period, [channel])
            trace = read.get(channel, NO_SAMPLES)
            time = trace.time[np.isfinite(trace.value)]
            counts[chosen] = time.searchsorted(own + TEN_MINUTES) - time.searchsorted(own)
        return counts

    def _not_in(self, holder: Session, channel: int, rows: Records) -> Mask:
        if not len(rows):
            return np.zeros(0, bool)
        period = int(rows["start"][0]), int(rows["start"][-1]) + 1
        ours = original_records(self._connection, channel, *period, holder.id)
        if holder is self._session:
            measured = measured_starts(self._connection, holder, channel, *period)
            ours = ours[np.isin(ours["start"], measured)]
        known, places = among(rows["start"], ours["start"])
        new, old = rows[known], ours[places]
        fuller = new["count"] > old["count"]
        if holder is not self._session:
            # Only the last record of another session gives way to a fuller one.
            fuller &= old["start"] >= holder.end - (holder.interval or TEN_MINUTES)
        if holder.interval:
            rivals = ~fuller & ~(new["count"] < old["count"])
            self.differing += count_differing(new["mean"][rivals], old["mean"][rivals])
        known[known] = ~fuller
        return ~known


def pin_originals(connection: sa.Connection, session: Session) -> None:
    """Mark as measurements the records that only their session's description shows to be so."""
    for start, end in _chunks(session, session.started):
        found = {}
        for channel in read_channels(connection):
            if len(measured := measured_starts(connection, session, channel, start, end)):
                rows = original_records(connection, channel, start, end, session.id)
                found[channel] = rows[np.isin(rows["start"], measured)]
        put_originals(connection, session, found)
    mark_stale(connection, session, EARLIEST, LATEST)


def drop_restored(connection: sa.Connection, apart: Session, origin: Session) -> None:
    """Remove what a rescue before format 3 kept `apart` from its session, which has it again."""
    ours = records.alias()
    restored = sa.exists().where(
        ours.c.channel == records.c.channel,
        ours.c.start == records.c.start,
        ours.c.session == origin.id,
        ours.c.count >= records.c.count,
    )
    if connection.execute(records.delete().filter_by(session=apart.id).where(restored)).rowcount:
        # A sync sends again the whole of a session that is rebuilt, if its rows are newer.
        revision = next_revision(connection)
        connection.execute(records.update().filter_by(session=apart.id).values(revision=revision))
        update_session(connection, apart.id, rebuilt=revision)


def _chunks(session: Session, since: int) -> Iterator[tuple[int, int]]:
    """Yield true times that cover the session's records from the recorded time `since`."""
    period = session.interval or TEN_MINUTES
    last = session.end + 2 * TEN_MINUTES
    for start in range(
        since + session.offset - period - TEN_MINUTES, last, _CHUNK_RECORDS * period
    ):
        yield start, min(start + _CHUNK_RECORDS * period, last)
