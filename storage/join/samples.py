"""Adding to one session the samples that another copy of it has."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import sqlalchemy as sa

from ...core.arrays import Floats, Ints, Mask
from ...core.samples import Trace
from ...core.times import HOUR, TEN_MINUTES
from ..db.schema import blocks, samples
from ..tables.record_rows import floor_period
from ..tables.records import mark_stale, refresh_some
from ..tables.samples import BLOCK_SPAN, chunk_end, insert_blocks, read_rows, read_samples
from ..tables.sessions import Session
from .copies import Copy

_CHUNK_SAMPLES = 200_000
_BLOCKS = (
    "SELECT channel, first, last, count FROM blocks "
    "WHERE session = ? AND first > ? AND first < ? AND last >= ?"
)
_ANY_ROW = "SELECT 1 FROM samples WHERE session = ? AND time >= ? AND time < ? LIMIT 1"


class SampleCopier:
    """Fills a session whose description, clock and corrections have been joined already."""

    def __init__(self, connection: sa.Connection, session: Session) -> None:
        self._connection, self._session = connection, session
        self._is_packed = False
        self.added = 0
        #: The recorded time of the earliest sample that was added.
        self.earliest: int | None = None
        #: Values that were left out, as the log has others for the same channel and time.
        self.differing = 0

    def add(
        self,
        copy: Copy,
        channels: Mapping[int, int],
        twins: Sequence[Session],
        progress: Callable[[int], None],
    ) -> None:
        """Add what neither the session nor its `twins` have. `progress` takes the time done."""
        log, theirs = copy
        start = max(theirs.started, copy.held[0][0])
        while start < theirs.ended and not theirs.interval:
            stop = chunk_end(log.connection, theirs.id, start, theirs.ended, _CHUNK_SAMPLES)
            if stop < theirs.ended and floor_period(stop) > start:
                stop = floor_period(stop)
            if not self._has_same_blocks(copy, channels, start, stop):
                read = read_samples(log.connection, theirs.id, start, stop, channels, log.lose)
                new = {channels[number]: trace for number, trace in read.items()}
                for holder in (self._session, *twins):
                    new = self._not_in(holder, new, start, stop)
                if new:
                    self._store(new)
                    offset = self._session.offset
                    rebuild_around(self._connection, self._session, start + offset, stop + offset)
            progress(stop - start)
            start = stop

    def _has_same_blocks(
        self, copy: Copy, channels: Mapping[int, int], start: int, end: int
    ) -> bool:
        """Tell without unpacking anything that a copy has nothing new."""
        source, number = copy.log.connection, copy.session.id
        if source.exec_driver_sql(_ANY_ROW, (number, start, end)).first():
            return False
        within = start - BLOCK_SPAN, end, start
        ours = self._connection.exec_driver_sql(_BLOCKS, (self._session.id, *within))
        theirs = source.exec_driver_sql(_BLOCKS, (number, *within))
        return {(channels.get(n), *rest) for n, *rest in theirs} <= set(map(tuple, ours))

    def _not_in(
        self, holder: Session, new: Mapping[int, Trace], start: int, end: int
    ) -> dict[int, Trace]:
        shift = self._session.offset - holder.offset
        held = read_samples(self._connection, holder.id, start + shift, end + shift, new)
        found = dict(new)
        for channel, old in held.items():
            trace = new[channel]
            known, places = among(trace.time + shift, old.time)
            self.differing += count_differing(trace.value[known], old.value[places])
            found[channel] = trace[~known]
        return {channel: trace for channel, trace in found.items() if len(trace)}

    def _store(self, new: Mapping[int, Trace]) -> None:
        """A channel's blocks must not overlap, so those that the new samples lie in are remade."""
        connection, number = self._connection, self._session.id
        self._pack_rows()
        for channel, trace in new.items():
            first, last = int(trace.time[0]), int(trace.time[-1])
            self.added += len(trace)
            self.earliest = first if self.earliest is None else min(first, self.earliest)
            touched = sa.and_(
                blocks.c.session == number,
                blocks.c.first.between(first - BLOCK_SPAN, last),
                blocks.c.channel == channel,
                blocks.c.last >= first,
            )
            ends = sa.select(sa.func.min(blocks.c.first), sa.func.max(blocks.c.last))
            since, until = connection.execute(ends.where(touched)).one()
            if since is not None:
                old = read_samples(connection, number, since, until + 1, [channel])[channel]
                connection.execute(blocks.delete().where(touched))
                trace = Trace.join([old, trace])
                trace = trace[trace.time.argsort()]
            self._insert(channel, trace)

    def _pack_rows(self) -> None:
        """Readers take a session's rows to be later than its blocks."""
        connection, session = self._connection, self._session
        start = session.ended if self._is_packed else session.started
        while start < session.ended:
            stop = chunk_end(connection, session.id, start, session.ended, _CHUNK_SAMPLES)
            if rows := read_rows(connection, session.id, start, stop):
                for channel, trace in rows.items():
                    self._insert(channel, trace)
                within = samples.c.time >= start, samples.c.time < stop
                connection.execute(samples.delete().filter_by(session=session.id).where(*within))
            start = stop
        self._is_packed = True

    def _insert(self, channel: int, trace: Trace) -> None:
        # Retention removes a logger's samples by the hour, and an import's never.
        for part in [trace] if self._session.source else _by_hour(trace):
            insert_blocks(self._connection, self._session.id, {channel: part})


def rebuild_around(connection: sa.Connection, session: Session, start: int, end: int) -> None:
    """Write the records between two true times anew, and the originals that reach in to them."""
    mark_stale(connection, session, start - TEN_MINUTES, end + TEN_MINUTES)
    while refresh_some(connection) is not None:
        pass


def among(times: Ints, others: Ints) -> tuple[Mask, Ints]:
    """Mark the times that are among the sorted `others`, and give their places there."""
    places = others.searchsorted(times)
    known = places < len(others)
    known[known] = others[places[known]] == times[known]
    return known, places[known]


def count_differing(ours: Floats, theirs: Floats) -> int:
    return int((~np.isclose(ours, theirs, rtol=1e-9, atol=1e-9, equal_nan=True)).sum())


def _by_hour(trace: Trace) -> Iterator[Trace]:
    for hour in np.unique(trace.time // HOUR).tolist():
        yield trace.between(hour * HOUR, (hour + 1) * HOUR)
