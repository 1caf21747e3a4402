"""Any period of a log at a size that a screen can show: records from afar, samples close up."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sqlalchemy as sa

from ...analysis.decimation import Envelope, Outline, decimate, outline
from ...core.arrays import Floats
from ...core.channels import suggest_channel
from ...core.errors import InputError
from ...core.flags import UNUSABLE
from ...core.quantities import find_quantity
from ...core.samples import Trace
from ...core.times import SECOND, TEN_MINUTES
from ..db.schema import records, stale
from ..tables.channels import read_channels
from ..tables.record_rows import first_rebuildable
from ..tables.samples import rows_of
from ..tables.sessions import Session, campaign
from .log import Log

#: The most samples that one view reads. Records stand in for more than that.
MOST_SAMPLES = 1_000_000
#: Records are fine enough once there is one for every so many points.
_POINTS_PER_RECORD = 4
#: A value is missing once the next has taken this many times the usual interval.
_GAP_FACTOR = 1.75

_ROW = np.dtype("f8,f8,f8,f8")


@dataclass(frozen=True)
class History:
    #: The time that one point sums up, in milliseconds. Gaps shorter than half of it may not show.
    width: int
    #: "samples" if any were read, otherwise "records".
    source: str
    channels: Mapping[str, Outline]


@dataclass(frozen=True)
class _View:
    channels: Collection[str]
    start: int
    end: int
    width: int


def read_history(
    log: Log,
    channels: Collection[str],
    start: int,
    end: int,
    points: int,
    sessions: Sequence[Session] | None = None,
) -> History:
    """Return the good values from `start` up to `end` as about `points` points a channel.

    Each point keeps the lowest and highest value behind it. Where a session has no samples, being
    an import or past retention, its records show at any zoom. By default the campaign is read.
    """
    known = log.channels()
    if unknown := [name for name in channels if name not in known]:
        hint = suggest_channel(unknown[0], known)
        raise InputError(f'The log has no channel "{unknown[0]}". {hint}')
    chosen = campaign(log.sessions()) if sessions is None else sessions
    chosen = [session for session in chosen if session.start < end and session.end > start]
    view = _View(channels, start, end, width=max(1, -((start - end) // points)))
    sampled = _worth_sampling(log, view, chosen)
    parts: dict[str, list[Envelope]] = {name: [] for name in channels}
    for name, part in _read(log, view, chosen, sampled):
        parts[name].append(part)
    outlines = {}
    for name, envelopes in parts.items():
        circular = find_quantity(known[name].quantity).circular
        thinned = decimate(Envelope.join(envelopes), view.width, circular=circular)
        outlines[name] = outline(thinned, shortest_gap=view.width // 2)
    return History(view.width, "samples" if sampled else "records", outlines)


def _worth_sampling(log: Log, view: _View, sessions: Sequence[Session]) -> list[Session]:
    """Return the sessions whose samples to read: none, if records will do or there are too many."""
    if view.width * _POINTS_PER_RECORD >= TEN_MINUTES:
        return []
    sampled = [session for session in sessions if first_rebuildable(session) < view.end]
    expected = sum(
        (min(view.end, session.end) - max(view.start, session.start)) / (every or SECOND)
        for session in sampled
        for name, every in log.rates(session.id).items()
        if name in view.channels
    )
    return sampled if expected <= MOST_SAMPLES else []


def _read(
    log: Log, view: _View, sessions: Sequence[Session], sampled: Sequence[Session]
) -> Iterator[tuple[str, Envelope]]:
    alike: dict[tuple[int, int], list[Session]] = defaultdict(list)
    for session in sessions:
        samples_from = max(view.start, first_rebuildable(session))
        until = samples_from if session in sampled else view.end
        if until > max(view.start, session.start):
            alike[session.interval or TEN_MINUTES, until].append(session)
        if session in sampled:
            rates = log.rates(session.id)
            for name, trace in log.traces(view.channels, samples_from, view.end, [session]).items():
                yield name, _from_samples(trace, rates.get(name))
    for (length, until), group in alike.items():
        overlapping = replace(view, start=view.start - length + 1, end=until)
        yield from _from_records(log, overlapping, group, length)


def _from_samples(trace: Trace, every: int | None) -> Envelope:
    usual = every or (np.median(np.diff(trace.time)) if len(trace) > 1 else 0)
    due = trace.time + round(_GAP_FACTOR * usual)
    weight = np.full(len(trace), float(usual or 1))
    return Envelope(trace.time, due, weight, mean=trace.value, low=trace.value, high=trace.value)


def _from_records(
    log: Log, view: _View, sessions: Sequence[Session], length: int
) -> Iterator[tuple[str, Envelope]]:
    numbers = [session.id for session in sessions]
    with log.database.read() as connection:
        known = read_channels(connection)
        outdated = sa.select(sa.func.min(stale.c.since)).where(stale.c.session.in_(numbers))
        since = connection.scalar(outdated.where(stale.c.until > view.start))
    # Stored rows serve up to the first that is out of date. `Log` works out the rest afresh.
    settled = replace(view, end=min(view.end, view.end if since is None else since))
    for number, channel in known.items():
        if channel.name in view.channels:
            good = _good_records(number, numbers)
            # SQL has no vector mean.
            in_sql = not find_quantity(channel.quantity).circular and view.width > length
            with log.database.read() as connection:
                figures = (_slots if in_sql else _rows)(connection, good, settled)
            yield channel.name, _as_envelope(figures, length)
    if settled.end < view.end:
        fresh = log.records(view.channels, max(view.start, settled.end), view.end, sessions)
        for name, rows in fresh.items():
            rows = rows[((rows["flag"] & UNUSABLE) == 0) & np.isfinite(rows["mean"])]
            figures = _singly(*(rows[field] for field in ("start", "mean", "min", "max")))
            yield name, _as_envelope(figures, length)


def _good_records(channel: int, sessions: Sequence[int]) -> sa.ColumnElement[bool]:
    return sa.and_(
        records.c.channel == channel,
        records.c.session.in_(sessions),
        records.c.flag.bitwise_and(UNUSABLE) == 0,
        records.c.mean.is_not(None),
    )


def _rows(connection: sa.Connection, good: sa.ColumnElement[bool], view: _View) -> Floats:
    row = records.c
    query = sa.select(row.start, row.mean, row.min, row.max).where(good)
    query = query.where(row.start >= view.start, row.start < view.end)
    return _singly(*np.fromiter(rows_of(connection, query), _ROW).view(float).reshape(-1, 4).T)


def _slots(connection: sa.Connection, good: sa.ColumnElement[bool], view: _View) -> Floats:
    """Sum up each slot inside SQLite, which is several times faster than fetching its rows.

    A subquery for each slot is an index seek, where GROUP BY would sort them all.
    """
    row, func = records.c, sa.func
    edges = list(range(view.start - view.start % view.width, view.end, view.width))
    edge = func.json_each(json.dumps(edges)).table_valued("value").c.value
    figures = func.json_array(
        func.min(row.start),
        func.max(row.start),
        func.count(),
        func.avg(row.mean),
        func.min(func.coalesce(row.min, row.mean)),
        func.max(func.coalesce(row.max, row.mean)),
    )
    slot = sa.select(figures).where(
        good,
        row.start >= func.max(edge, view.start),
        row.start < func.min(edge + view.width, view.end),
    )
    query = sa.select(slot.correlate(edge.table).scalar_subquery()).select_from(edge.table)
    texts = connection.scalars(query).all()
    found = np.array(json.loads(f"[{','.join(texts)}]"), float).reshape(-1, 6)
    return found[found[:, 2] > 0].T


def _singly(start: Floats, mean: Floats, low: Floats, high: Floats) -> Floats:
    """Lay out records as `_slots` does, each in a slot of its own."""
    low, high = (np.where(np.isnan(extreme), mean, extreme) for extreme in (low, high))
    return np.array([start, start, np.ones(len(start)), mean, low, high])


def _as_envelope(figures: Floats, length: int) -> Envelope:
    first, last, count, mean, low, high = figures
    due = last.astype(np.int64) + round(_GAP_FACTOR * length)
    return Envelope(first.astype(np.int64), due, count * length, mean=mean, low=low, high=high)
