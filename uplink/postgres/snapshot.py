"""What a log holds at one moment, and which of its records a copy has yet to get."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import sqlalchemy as sa

from ...core.channels import Channel
from ...core.times import DAY, TEN_MINUTES
from ...storage.db import schema
from ...storage.read.source import Site
from ...storage.rescue import EVENT_SOURCE
from ...storage.tables.channels import read_channels
from ...storage.tables.events import Event, stored_event
from ...storage.tables.record_rows import ceil_period, floor_period
from ...storage.tables.sessions import Session, read_sessions
from .rows import digest


class Span(NamedTuple):
    """A session's records that start from `since` up to `until`, in true time."""

    session: int
    since: int
    until: int
    #: The log's numbers for the channels concerned, or None for all.
    channels: list[int] | None = None


@dataclass(frozen=True)
class Snapshot:
    site: Site
    revision: int
    sessions: dict[int, Session]
    channels: dict[int, Channel]
    #: Where stored records are out of date, so that they have to be worked out.
    stale: list[Span]
    last_event: int
    #: The number of the event with which a rescue made this log, or 0.
    rescue_event: int

    @property
    def digest(self) -> str:
        """Changes whenever a record may have."""
        return digest((self.revision, self.sessions, self.channels, self.stale))

    def fingerprint(self, raw: bool) -> object:
        """Changes whenever there is something that is worth a call to the server."""
        ends = [session.ended if raw else session.ending for session in self.sessions.values()]
        return self.site, self.revision, self.last_event, self.channels, ends


def take_snapshot(connection: sa.Connection) -> Snapshot:
    row = connection.execute(sa.select(schema.station)).one()
    newest = sa.select(sa.func.max(schema.events.c.id))
    return Snapshot(
        site=Site(row.uid, row.name, row.timezone, row.elevation_m),
        revision=row.revision,
        sessions={session.id: session for session in read_sessions(connection)},
        channels=read_channels(connection),
        stale=stale_spans(connection),
        last_event=connection.scalar(newest) or 0,
        rescue_event=connection.scalar(newest.filter_by(kind="storage", source=EVENT_SOURCE)) or 0,
    )


def stale_spans(connection: sa.Connection) -> list[Span]:
    rows = connection.execute(sa.select(schema.stale))
    return [Span(row.session, row.since, row.until) for row in rows]


def whole(session: Session) -> Span:
    """Return a span that holds all of a session's records."""
    margin = 2 * TEN_MINUTES
    return Span(session.id, floor_period(session.start - margin), ceil_period(session.end + margin))


def changed_spans(connection: sa.Connection, since: int, sessions: Collection[int]) -> list[Span]:
    """Return spans that hold the sessions' records of a later revision than `since`."""
    columns = schema.records.c
    day = (columns.start // DAY).label("day")
    ends = sa.func.min(columns.start), sa.func.max(columns.start)
    query = sa.select(columns.session, day, columns.channel, *ends).where(columns.revision > since)
    keys = columns.session, day, columns.channel
    query = query.where(columns.session.in_(sessions)).group_by(*keys).order_by(*keys)
    spans = []
    for (session, _), group in groupby(connection.execute(query), lambda row: row[:2]):
        _, _, channels, firsts, lasts = zip(*group, strict=True)
        start, end = floor_period(min(firsts)), ceil_period(max(lasts) + 1)
        spans.append(Span(session, start, end, list(channels)))
    return spans


def merge_spans(spans: Iterable[Span], sessions: dict[int, Session]) -> list[Span]:
    """Trim spans to their sessions, and join those that overlap or that continue one another."""
    merged: list[Span] = []
    for span in sorted(spans, key=lambda each: (each.session, each.since, -each.until)):
        limits = whole(sessions[span.session])
        since, until = max(span.since, limits.since), min(span.until, limits.until)
        if since >= until:
            continue
        last = merged[-1] if merged and merged[-1].session == span.session else None
        if last and since <= last.until and last.channels == span.channels:
            merged[-1] = last._replace(until=max(last.until, until))
        elif not (last and last.channels is None and until <= last.until):
            merged.append(Span(span.session, since, until, span.channels))
    return merged


def recorded_events(connection: sa.Connection, after: int, last: int) -> list[Event]:
    """Return the events numbered past `after` and up to `last`, with their times as recorded."""
    numbers = schema.events.c.id
    query = sa.select(schema.events).where(numbers > after, numbers <= last).order_by(numbers)
    return [stored_event(row) for row in connection.execute(query)]


def event_digest(event: Event) -> str:
    return digest((event.time, event.kind, event.source, event.text))
