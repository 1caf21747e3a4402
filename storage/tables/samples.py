"""Readings as rows and as packed blocks, by recorded time and channel number."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.exc import DatabaseError

from ...core.samples import Trace
from ...core.times import DAY, HOUR, iso
from ..db import blocks as codec
from ..db.database import DamageError
from ..db.schema import blocks, samples

#: Takes a description of what could not be read. Reading goes on past it.
OnDamage = Callable[[str], None]

#: No block is longer, which bounds both the search for blocks and the memory to unpack one.
BLOCK_SPAN, BLOCK_SAMPLES = DAY, 2**16

_ROW = np.dtype([("time", "i8"), ("channel", "i8"), ("value", "f8")])
_ROWS_AT_ONCE = 50
SQL_ERRORS = (DatabaseError, sqlite3.DatabaseError)

# These run for every chunk, where building and compiling a statement costs more than running it.
_BLOCKS = (
    "SELECT id, channel, first, last, count FROM blocks "
    "WHERE session = ? AND first >= ? AND first < ? ORDER BY first"
)
_NTH_ROW = (
    "SELECT time FROM samples WHERE session = ? AND time > ? AND time < ? "
    "ORDER BY time LIMIT 1 OFFSET ?"
)


def rows_of(connection: sa.Connection, query: sa.Executable) -> Iterable[tuple[Any, ...]]:
    """Yield the driver's own tuples, which numpy takes several times faster than result rows."""
    with connection.execute(query) as result:
        cursor: Any = result.cursor
        yield from cursor


def insert_rows(connection: sa.Connection, session: int, traces: Mapping[int, Trace]) -> None:
    count = sum(map(len, traces.values()))
    if not count:
        return
    time = np.concatenate([trace.time for trace in traces.values()])
    order = time.argsort(kind="stable")
    cells: list[Any] = [None] * (3 * count)
    cells[0::3] = time[order].tolist()
    cells[1::3] = np.repeat(list(traces), [len(t) for t in traces.values()])[order].tolist()
    cells[2::3] = np.concatenate([trace.value for trace in traces.values()])[order].tolist()
    # SQLite stores NaN as NULL. Many rows to a statement halve the time.
    at = 0
    for size in (_ROWS_AT_ONCE, 1):
        stop = at + (len(cells) - at) // (3 * size) * 3 * size
        if groups := [tuple(cells[i : i + 3 * size]) for i in range(at, stop, 3 * size)]:
            values = ",".join([f"(?,{session:d},?,?)"] * size)
            connection.exec_driver_sql(f"INSERT INTO samples VALUES {values}", groups)
        at = stop


def insert_blocks(connection: sa.Connection, session: int, traces: Mapping[int, Trace]) -> None:
    """Pack samples that are later than any already packed for their channel and session."""
    rows = []
    for channel, trace in traces.items():
        while len(trace):
            size = min(int(trace.time.searchsorted(trace.time[0] + BLOCK_SPAN)), BLOCK_SAMPLES)
            part, trace = trace[:size], trace[size:]
            span = {"first": int(part.time[0]), "last": int(part.time[-1]), "count": size}
            rows.append({"session": session, "channel": channel, "data": codec.encode(part)} | span)
    if rows:
        connection.execute(blocks.insert(), rows)


def read_samples(
    connection: sa.Connection,
    session: int,
    start: int,
    end: int,
    channels: Collection[int] | None = None,
    on_damage: OnDamage | None = None,
) -> dict[int, Trace]:
    """Return a session's readings from `start` up to `end`, packed or not."""
    parts = _read_blocks(connection, session, start, end, channels, on_damage)
    for channel, trace in read_rows(connection, session, start, end, channels, on_damage).items():
        parts[channel].append(trace)
    joined = {channel: Trace.join(traces) for channel, traces in sorted(parts.items())}
    return {channel: trace for channel, trace in joined.items() if len(trace)}


def read_rows(
    connection: sa.Connection,
    session: int,
    start: int,
    end: int,
    channels: Collection[int] | None = None,
    on_damage: OnDamage | None = None,
) -> dict[int, Trace]:
    query = sa.select(samples.c.time, samples.c.channel, samples.c.value).filter_by(session=session)
    if channels is not None:
        query = query.where(samples.c.channel.in_(channels))
    try:
        within = query.where(samples.c.time >= start, samples.c.time < end)
        rows = np.fromiter(rows_of(connection, within.order_by(samples.c.time)), _ROW)
    except SQL_ERRORS:
        if on_damage is None:
            raise
        on_damage(f"Some samples of session {session}, {iso(start)} to {iso(end)}, are unreadable.")
        rows = np.array(sorted(_salvage_rows(connection, query, start, end)), _ROW)
    order = rows["channel"].argsort(kind="stable")
    time, value = rows["time"][order], rows["value"][order]
    numbers, counts = np.unique(rows["channel"], return_counts=True)
    return {
        number: Trace(time[stop - count : stop], value[stop - count : stop])
        for number, count, stop in zip(numbers.tolist(), counts, counts.cumsum(), strict=True)
    }


def _salvage_rows(
    connection: sa.Connection, query: Any, start: int, end: int
) -> set[tuple[Any, ...]]:
    """Read up to each damaged page, from both sides, in ever longer leaps past it."""
    found: set[tuple[Any, ...]] = set()

    def gather(low: int, high: int, order: Any) -> int | None:
        """Return how far the read got before it failed, or None if it did not fail."""
        reached = low
        try:
            within = query.where(samples.c.time >= low, samples.c.time < high).order_by(order)
            for row in rows_of(connection, within):
                found.add(row)
                reached = row[0]
        except SQL_ERRORS:
            return reached
        return None

    leap = 1
    while start < end and (reached := gather(start, end, samples.c.time)) is not None:
        leap = 1 if reached > start else 2 * leap
        start = min(reached + leap, end)
        gather(reached, start, samples.c.time.desc())
    return found


def _read_blocks(
    connection: sa.Connection,
    session: int,
    start: int,
    end: int,
    channels: Collection[int] | None,
    on_damage: OnDamage | None,
) -> dict[int, list[Trace]]:
    parts = defaultdict(list)
    near = connection.exec_driver_sql(_BLOCKS, (session, start - BLOCK_SPAN + 1, end)).all()
    driver: Any = connection.connection.driver_connection
    for number, channel, first, last, _ in near:
        if last < start or (channels is not None and channel not in channels):
            continue
        try:
            (data,) = driver.execute("SELECT data FROM blocks WHERE id = ?", (number,)).fetchone()
            trace = codec.decode(data)
        except (ValueError, TypeError, *SQL_ERRORS):
            text = f"Block {number} of session {session}, {iso(first)} to {iso(last)}, is damaged."
            if on_damage is None:
                advice = "`gustflow rescue LOG --into NEW.db` saves all that is readable."
                raise DamageError(f"{text} {advice}") from None
            on_damage(text)
        else:
            parts[channel].append(
                trace if start <= first and last < end else trace.between(start, end)
            )
    return parts


def count_samples(connection: sa.Connection) -> Counter[int]:
    """Return how many samples each session holds."""
    rows = sa.select(samples.c.session, sa.func.count()).group_by(samples.c.session)
    packed = sa.select(blocks.c.session, sa.func.sum(blocks.c.count)).group_by(blocks.c.session)
    return Counter(dict(rows_of(connection, rows))) + Counter(dict(rows_of(connection, packed)))


def count_packed(connection: sa.Connection, session: int, start: int, end: int) -> Counter[int]:
    """Return each channel's samples in the blocks that touch a period, as far as they are sound."""
    counts: Counter[int] = Counter()
    with suppress(*SQL_ERRORS):
        near = connection.exec_driver_sql(_BLOCKS, (session, start - BLOCK_SPAN + 1, end))
        for _, channel, _, last, count in near.all():
            if last >= start:
                counts[channel] += min(count, BLOCK_SAMPLES)
    return counts


def chunk_end(connection: sa.Connection, session: int, start: int, end: int, size: int) -> int:
    """Return the time, past `start` and at most `end`, by which about `size` samples have come."""
    try:
        total = 0
        with connection.exec_driver_sql(_BLOCKS, (session, start, end)) as later:
            for _, _, first, _, count in later:
                if (total := total + count) > size and first > start:
                    end = first
                    break
        return connection.exec_driver_sql(_NTH_ROW, (session, start, end, size)).scalar() or end
    except SQL_ERRORS:
        # The read that follows meets the same damage, and reports it.
        return min(end, start + HOUR)
