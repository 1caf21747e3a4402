"""Sums of a channel's ten-minute means. SQLite adds them up, so a year's rows are never loaded."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import calibration_at
from ...analysis.rolling import SpeedSums
from ...core.channels import Channel
from ...core.flags import UNUSABLE
from ...core.times import TEN_MINUTES
from ..db.schema import stale
from ..tables.record_rows import ceil_period, floor_period
from ..tables.records import read_records
from ..tables.sessions import Session
from .joined_records import join_sessions
from .log import Log

# The calibration that a record carries is taken out, and the wanted one put in.
_MEAN = "(mean - offset) / slope * :slope + :offset"
_ROWS = (
    "FROM records WHERE channel = :channel AND start >= :start AND start < :end "
    f"AND session IN ({{}}) AND NOT flag & {int(UNUSABLE)} AND mean NOT NULL"
)
# LIMIT keeps SQLite from working the mean out once for each of its uses.
_WHOLE = f"SELECT {_MEAN} AS m {_ROWS} LIMIT -1"
# A record that spans a restart has a row in each session.
_WEIGHT = "coalesce(count, 1)"
_POOLED = f"SELECT sum(({_MEAN}) * {_WEIGHT}) / sum({_WEIGHT}) AS m {_ROWS} GROUP BY start"
_SUMS = "SELECT count(m), total(m), total(m * m) FROM ({})"


def sum_means(
    log: Log, channels: Sequence[Channel], sessions: Sequence[Session], end: int
) -> dict[str, SpeedSums]:
    """Sum the sessions' good means before `end`, under the calibrations that `channels` give."""
    stored = {channel.name: (number, channel) for number, channel in log.numbered(None).items()}
    sums = {channel.name: SpeedSums() for channel in channels if channel.name in stored}
    if not sessions:
        return sums
    rows = _WHOLE if len(sessions) == 1 else _POOLED
    if any((session.interval or TEN_MINUTES) < TEN_MINUTES for session in sessions):
        rows = f"{_POOLED} / {TEN_MINUTES}"
    query = _SUMS.format(rows.format(",".join(str(session.id) for session in sessions)))
    for channel in (channel for channel in channels if channel.name in stored):
        number, own = stored[channel.name]
        with log.database.read() as connection:
            for start, stop, is_stale in _spans(connection, channel, sessions, end):
                (slope,), (offset,) = calibration_at(channel, np.array([start]))
                if is_stale:
                    found = read_records(connection, sessions, {number: own}, start, stop)[number]
                    found = found[((found["flag"] & UNUSABLE) == 0) & np.isfinite(found["mean"])]
                    found["mean"] = (found["mean"] - found["offset"]) / found["slope"]
                    means = join_sessions(found, channel.quantity, sessions)["mean"]
                    sums[channel.name] = sums[channel.name].plus(means * slope + offset)
                else:
                    values = {"channel": number, "start": start, "end": stop}
                    values |= {"slope": float(slope), "offset": float(offset)}
                    added = connection.exec_driver_sql(query, values).one()
                    sums[channel.name] += SpeedSums(*added)
    return sums


def _spans(
    connection: sa.Connection, channel: Channel, sessions: Sequence[Session], end: int
) -> Iterator[tuple[int, int, bool]]:
    """Cut the time at each calibration, and where stored records start or stop being stale."""
    ends = {session.id: session.end + TEN_MINUTES for session in sessions}
    outdated = [
        (row.since, ceil_period(min(row.until, ends[row.session])))
        for row in connection.execute(sa.select(stale))
        if row.session in ends
    ]
    start = floor_period(min(session.start for session in sessions)) - TEN_MINUTES
    cuts = {start, end, *(ceil_period(calibration.since) for calibration in channel.calibrations)}
    cuts.update(*outdated)
    for first, last in pairwise(sorted(cut for cut in cuts if start <= cut <= end)):
        yield first, last, any(since <= first < until for since, until in outdated)
