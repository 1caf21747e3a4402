"""What happened besides samples. Events are only ever added."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sqlalchemy as sa

from ..db.schema import clock_offsets, events

KINDS = (
    "device",
    "alarm",
    "clock",
    "storage",
    "analysis",
    "logger",
    "calibration",
    "flag",
    "note",
    "run_start",
    "run_stop",
    "run_change",
)


@dataclass(frozen=True)
class Event:
    #: Stored as recorded time, like a sample's; read back as true time.
    time: int
    kind: str
    #: The device, alarm or channel that it concerns.
    source: str = ""
    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    session: int | None = None
    id: int | None = None


def add_events(connection: sa.Connection, new: Sequence[Event]) -> None:
    if new:
        connection.execute(events.insert(), [vars(e) | {"data": e.data or None} for e in new])


def stored_event(row: sa.Row[Any]) -> Event:
    """Return a row of the table as an event, with its time as recorded."""
    return Event(
        time=row.time,
        kind=row.kind,
        source=row.source,
        text=row.text,
        data=row.data or {},
        session=row.session,
        id=row.id,
    )


def read_events(
    connection: sa.Connection,
    kinds: Collection[str] | None = None,
    session: int | None = None,
    after: int = 0,
    newest: int | None = None,
    before: int | None = None,
) -> list[Event]:
    """Return events in the order they were stored: those past number `after`, or the `newest`."""
    query = sa.select(events).where(events.c.id > after).order_by(events.c.id.desc()).limit(newest)
    if before is not None:
        query = query.where(events.c.id < before)
    if kinds is not None:
        query = query.where(events.c.kind.in_(kinds))
    if session is not None:
        query = query.filter_by(session=session)
    found = [stored_event(row) for row in reversed(connection.execute(query).all())]
    if not found:
        return found
    clocks = connection.execute(sa.select(clock_offsets).order_by(clock_offsets.c.id))
    offsets = {row.session: row.offset_ms for row in clocks}
    return [replace(event, time=event.time + offsets.get(event.session, 0)) for event in found]
