"""Adding a finished session to a log in one transaction, as an import does."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from ...analysis.records import Records
from ...core.channels import Channel
from ...core.samples import Batch
from ...core.times import EARLIEST, LATEST
from ..db import schema
from ..read.log import Log
from ..tables.channels import put_channel, read_channels
from ..tables.corrections import apply_journal
from ..tables.events import Event, add_events
from ..tables.record_rows import as_stored, put_records
from ..tables.records import mark_replaceable, mark_stale, refresh_some
from ..tables.samples import insert_blocks
from ..tables.sessions import add_session, read_sessions, uids_from_content, update_session


class BulkSession:
    """A session being filled. Readings go in uncalibrated, in their channel's unit."""

    def __init__(self, connection: sa.Connection, number: int, interval: int | None) -> None:
        self.connection = connection
        self.id = number
        self.start, self.end = LATEST, EARLIEST
        self._interval = interval
        self._numbers: dict[str, int] = {}
        self._every: dict[str, int] = {}

    def add_channel(self, channel: Channel, every: int | None = None) -> None:
        """Declare a channel. One that the log has already keeps its own corrections."""
        for known in read_channels(self.connection).values():
            if known.name == channel.name:
                stated = {k: v for k in ("height_m", "bearing_deg") if (v := getattr(known, k))}
                channel = replace(channel, low=known.low, high=known.high, **stated)
                origin = None
                break
        else:
            origin = "import"
        number = self._numbers[channel.name] = put_channel(self.connection, channel, origin)
        row = {"session": self.id, "channel": number, "every": every or self._interval}
        self.connection.execute(schema.session_channels.insert().values(row))
        self._every[channel.name] = row["every"] or 1

    def add_samples(self, batch: Batch) -> None:
        """Pack samples. Each channel's times must rise, also from one call to the next."""
        insert_blocks(self.connection, self.id, {self._numbers[n]: t for n, t in batch.items()})
        for name, trace in batch.items():
            self._cover(name, trace.time)

    def add_records(self, records: Mapping[str, Records]) -> None:
        """Store ready-made records, in a session that was given an interval."""
        rows = {self._numbers[name]: as_stored(table, self.id) for name, table in records.items()}
        put_records(self.connection, rows)
        for name, table in records.items():
            self._cover(name, table["start"])

    def add_events(self, events: Sequence[Event]) -> None:
        add_events(self.connection, [replace(event, session=self.id) for event in events])

    def _cover(self, name: str, time: np.ndarray) -> None:
        if len(time):
            self.start = min(self.start, int(time.min()))
            self.end = max(self.end, int(time.max()) + self._every[name])


class _NothingAddedError(Exception):
    """Rolls back a session that got no data."""


@contextmanager
def bulk_session(
    log: Log,
    source: str,
    *,
    interval: int | None = None,
    simulated: bool = False,
    station_text: str | None = None,
    settings: dict[str, Any] | None = None,
    site: Mapping[str, Any] | None = None,
) -> Iterator[BulkSession]:
    """Add all of a session or none of it. One that gets no data leaves no trace.

    With `interval` it holds ready-made records of that length, otherwise samples. `site` gives
    a name, timezone or elevation_m, which count only in a log's first session.
    """
    try:
        with log.database.write() as connection:
            number = add_session(
                connection,
                0,
                source=source,
                interval=interval,
                simulated=simulated,
                station_text=station_text,
                settings=settings,
            )
            if site and number == 1:
                connection.execute(schema.station.update().values(dict(site)))
            yield (bulk := BulkSession(connection, number, interval))
            if bulk.start >= bulk.end:
                raise _NothingAddedError
            update_session(
                connection, number, started=bulk.start, ended=bulk.end, ending="imported"
            )
            # The same file, imported into two copies of a log, is one session when they join.
            uid = uids_from_content(connection)[number]
            if connection.scalar(sa.select(schema.sessions.c.id).filter_by(uid=uid)) is None:
                update_session(connection, number, uid=uid)
            apply_journal(connection)
            (session,) = read_sessions(connection, number)
            mark_stale(connection, session, EARLIEST, LATEST)
            mark_replaceable(connection, session)
            while refresh_some(connection) is not None:
                pass
    except _NothingAddedError:
        pass
