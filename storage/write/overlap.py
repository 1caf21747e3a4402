"""Telling which of a file's values a log has already."""

from collections.abc import Sequence

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import correct
from ...analysis.records import Records
from ...core.arrays import Floats, Ints, Mask
from ...core.flags import Flag
from ...core.samples import Trace
from ...core.times import LATEST, TEN_MINUTES
from ..tables.channels import read_channels
from ..tables.originals import uncorrected
from ..tables.record_building import rebuild
from ..tables.record_rows import first_rebuildable, floor_period
from ..tables.records import read_records
from ..tables.samples import chunk_end, read_samples
from ..tables.sessions import Session

_CHUNK = 200_000


class Overlap:
    """Compares new values with those of other sessions."""

    def __init__(self, connection: sa.Connection, sessions: Sequence[Session]) -> None:
        self._connection = connection
        self._channels = read_channels(connection)
        self._numbers = {channel.name: number for number, channel in self._channels.items()}
        self._sessions = sessions
        #: Values that were there already, and those among them that the log has otherwise.
        self.known = self.differing = 0

    def fresh(self, channel: str, new: Trace, length: int | None, counts: Floats | None) -> Mask:
        """Mark what is new among samples, or among records of `length` ms and `counts` samples.

        A record is new too where the log has only a session's last one, with fewer samples.
        """
        known, differs = np.zeros((2, len(new)), bool)
        if (number := self._numbers.get(channel)) is None or not len(new):
            return ~known
        start, end = int(new.time[0]), int(new.time[-1]) + (length or 1)
        # The samples in sessions' last records, and whether any other record is in the way.
        unfinished, whole = np.zeros(len(new)), np.zeros(len(new), bool)
        for session in self._sessions:
            if session.end + TEN_MINUTES <= start or session.start - TEN_MINUTES >= end:
                continue
            # Samples are compared with samples, for as far back as the session has them.
            until = min(end, LATEST if length else first_rebuildable(session))
            period, wanted = session.interval or TEN_MINUTES, {number: self._channels[number]}
            rows = read_records(self._connection, [session], wanted, start - period, until)[number]
            rows = rows[np.isfinite(rows["mean"]) & (rows["flag"] & int(Flag.REPLACED) == 0)]
            known |= _overlaps(new.time, length or 1, rows["start"], period)
            if length == period and len(rows):
                differs |= self._differing(session, number, new, rows)
                if rows["start"][-1] >= session.end - period:
                    unfinished[new.time == rows["start"][-1]] += rows["count"][-1]
                    rows = rows[:-1] if rows["start"][-1] in new.time else rows
            whole |= _overlaps(new.time, length or 1, rows["start"], period)
            if not length and not session.interval:
                self._among_samples(session, number, new, known, differs)
        if length and counts is not None:
            known &= whole | ~(counts > unfinished)
        self.known += int(known.sum())
        self.differing += int((differs & known).sum())
        return ~known

    def _differing(self, session: Session, number: int, new: Trace, rows: Records) -> Mask:
        """Mark the means that are neither those of the log's records nor their uncorrected form."""
        differs = _compare(new, rows["start"], rows["mean"], rows["mean"])[1]
        channel = self._channels[number]
        if differs.any() and channel != uncorrected(channel):
            span = floor_period(int(new.time[differs][0])), int(new.time[differs][-1]) + 1
            plain = rebuild(self._connection, session, {number: uncorrected(channel)}, *span)[
                number
            ]
            differs &= _compare(new, plain["start"], plain["mean"], plain["mean"])[1]
        return differs

    def _among_samples(
        self, session: Session, channel: int, new: Trace, known: Mask, differs: Mask
    ) -> None:
        start = max(int(new.time[0]) - session.offset, session.started)
        end = min(int(new.time[-1]) + 1 - session.offset, session.ended)
        while start < end:
            stop = chunk_end(self._connection, session.id, start, end, _CHUNK)
            for old in read_samples(self._connection, session.id, start, stop, [channel]).values():
                old = Trace(old.time + session.offset, old.value)[np.isfinite(old.value)]
                same, other = _compare(
                    new, old.time, old.value, correct(self._channels[channel], old)[0]
                )
                known |= same
                differs |= other
            start = stop


def _overlaps(start: Ints, length: int, others: Ints, other_length: int) -> Mask:
    """Mark the periods of which another covers at least half of the shorter one."""
    # Half, because months and days of daylight saving are not all of one length.
    slack = min(length, other_length) // 2
    after = others.searchsorted(start - other_length + max(slack, 1))
    return others.searchsorted(start + length - max(slack, 1), side="right") > after


def _compare(new: Trace, time: Ints, readings: Floats, calibrated: Floats) -> tuple[Mask, Mask]:
    """Mark the times that are there already, and those with a value that is neither form."""
    if not len(time):
        return np.zeros(len(new), bool), np.zeros(len(new), bool)
    place = time.searchsorted(new.time).clip(max=len(time) - 1)
    same = time[place] == new.time
    equal = np.isclose(new.value, readings[place]) | np.isclose(new.value, calibrated[place])
    return same, same & ~equal
