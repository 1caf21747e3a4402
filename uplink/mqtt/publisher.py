"""Following a log, and publishing its live values, records and alarms."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ...config.station import Station
from ...config.uplinks import Mqtt
from ...core.times import EARLIEST, find_zone, to_ms
from ...storage.db import schema
from ...storage.db.continuation import log_parts
from ...storage.db.errors import DamageError
from ...storage.read.latest import read_latest
from ...storage.read.log import Log
from ...storage.tables.cursors import put_cursor, read_cursor
from ...storage.tables.events import Event
from ...storage.tables.sessions import Session
from ..retry import Notify, Retrier
from .connection import BrokerConnection, prepare
from .discovery import discovery
from .messages import Message, Topics, default_topic

# Records in one search of the table, and between two moves of the cursor.
_READ, _BATCH = 5000, 200
#: Seconds between looks at the log.
_TICK = 1.0
_ORDER = [schema.records.c[name] for name in ("revision", "start", "channel", "session")]
_START: dict[str, Any] = {"record": [0, EARLIEST, 0, 0], "event": 0}


@dataclass
class Published:
    """The messages that the broker has acknowledged."""

    records: int = 0
    alarms: int = 0


class Publisher:
    """The cursor in the log moves only past what the broker has acknowledged."""

    def __init__(self, log: Log, station: Station, settings: Mqtt) -> None:
        self._log, self._station, self._settings = log, station, settings
        self._broker = prepare(settings, station.path.parent)
        self._site = log.site()
        self.topics = Topics(settings.topic or default_topic(self._site))
        self.published = Published()
        zone = find_zone(station.site.timezone)
        self._since = EARLIEST if settings.since is None else to_ms(settings.since, zone)
        # Not by the default topic, so that renaming a station does not publish its past again.
        self._name = f"mqtt {settings.broker}/{settings.topic or ''}"
        self._start_on_log()

    def _start_on_log(self) -> None:
        with self._log.database.write() as connection:
            stored = read_cursor(connection, self._name)
        self._cursor: dict[str, Any] = stored or _START
        #: A log's first cursor is stored only once its earlier parts have been published.
        self._caught_up = stored is not None
        self._searched: int | None = None
        self._live_due = 0.0
        self._live_times: dict[str, int] = {}
        #: The session whose state of each alarm has been published over this connection.
        self._alarm_sessions: dict[str, int | None] = {}
        self._path = self._log.path

    def once(self) -> Published:
        """Publish what is waiting."""
        with self._connected() as link:
            while self._round(link):
                pass
        return self.published

    def follow(self, stop: threading.Event, notify: Notify) -> None:
        """Publish through any outage, until `stop`."""
        retrier, tick = Retrier(stop, notify), min(self._settings.live_every or _TICK, _TICK)

        def stay_connected() -> None:
            with self._connected() as link:
                while True:
                    last_round, more = stop.is_set(), self._round(link)
                    retrier.reset()
                    if last_round:
                        return
                    stop.wait(0 if more else tick)
                    link.poll()

        retrier.retry(stay_connected)

    @contextmanager
    def _connected(self) -> Iterator[BrokerConnection]:
        offline = self.topics.online(False)
        link = BrokerConnection(
            self._broker, f"gustflow{self._site.uid.replace('-', '')[:15]}", offline
        )
        try:
            self._alarm_sessions.clear()
            if self._settings.home_assistant:
                link.send(discovery(self._station, self._settings, self._site.uid, self.topics))
            link.send([self.topics.online(True)])
            yield link
            link.send([offline])
            link.disconnect()
        finally:
            link.close()

    def _round(self, link: BrokerConnection) -> bool:
        """Publish what is due. Return whether more records are waiting."""
        self._log.follow()
        if self._log.path != self._path:
            self._start_on_log()
        if not self._caught_up:
            self._send_earlier_parts(link)
        self._send_urgent(link)
        with self._log.database.read() as connection:
            revision = connection.scalar(sa.select(schema.station.c.revision))
            searched = revision == self._searched
            rows = [] if searched else self._unsent_records(connection, self._cursor["record"])
        for position in self._send_records(link, self._log, rows):
            self._advance(record=position)
            self._send_urgent(link)
        self._searched = None if len(rows) == _READ else revision
        return len(rows) == _READ

    def _send_records(
        self, link: BrokerConnection, log: Log, rows: list[sa.RowMapping]
    ) -> Iterator[list[int]]:
        """Yield the position after each batch that the broker has acknowledged."""
        if not rows:
            return
        channels = log.numbered(None)
        sessions = {session.id: session for session in log.sessions()}
        for batch in (rows[at : at + _BATCH] for at in range(0, len(rows), _BATCH)):
            link.send(
                self.topics.record(channels[row["channel"]].name, row, sessions[row["session"]])
                for row in batch
            )
            self.published.records += len(batch)
            yield [batch[-1][column.name] for column in _ORDER]

    def _send_earlier_parts(self, link: BrokerConnection) -> None:
        """Publish the records that were waiting when damage ended a part, as far as it reads."""
        earlier = list(takewhile(lambda part: part != self._path, log_parts(self._path)))
        waiting: list[tuple[Path, list[int]]] = []
        for part in reversed(earlier):
            cursor = None
            with suppress(DamageError), Log(part) as log, log.database.read() as connection:
                cursor = read_cursor(connection, self._name)
            waiting.insert(0, (part, (cursor or _START)["record"]))
            if cursor:
                break
        for part, after in waiting:
            with suppress(DamageError), Log(part) as log, log.database.read() as connection:
                while rows := self._unsent_records(connection, after):
                    *_, after = self._send_records(link, log, rows)
        self._caught_up = True
        if earlier:
            self._advance()

    def _unsent_records(self, connection: sa.Connection, after: list[int]) -> list[sa.RowMapping]:
        query = sa.select(schema.records).where(schema.records.c.start >= self._since)
        query = query.where(sa.tuple_(*_ORDER) > tuple(after))
        return list(connection.execute(query.order_by(*_ORDER).limit(_READ)).mappings())

    def _advance(self, **position: object) -> None:
        # In memory first, so that a full disk costs no repeated messages.
        self._cursor = self._cursor | position
        with self._log.database.write() as connection:
            put_cursor(connection, self._name, self._cursor)

    def _send_urgent(self, link: BrokerConnection) -> None:
        """Publish what must not wait behind a backlog of records."""
        self._send_alarms(link)
        if time.monotonic() < self._live_due:
            return
        self._live_due = time.monotonic() + (self._settings.live_every or 10 * _TICK) - 0.05
        if (session := self._log.running()) is None:
            return
        link.send(self._alarm_states(session))
        if self._settings.live_every is not None:
            latest = read_latest(self._log, session, session.end)
            fresh = {
                n: reading
                for n, reading in latest.items()
                if reading.time != self._live_times.get(n)
            }
            link.send(self.topics.live(name, reading, session) for name, reading in fresh.items())
            self._live_times |= {name: reading.time for name, reading in fresh.items()}

    def _send_alarms(self, link: BrokerConnection) -> None:
        events = self._log.events(["alarm"], after=self._cursor["event"])
        sessions = {session.id: session for session in self._log.sessions()} if events else {}
        for batch in (events[at : at + _BATCH] for at in range(0, len(events), _BATCH)):
            due = [event for event in batch if event.time >= self._since and event.session]
            link.send(self.topics.alarm(event, sessions[event.session or 0]) for event in due)
            self._alarm_sessions |= {event.source: event.session for event in due}
            self._advance(event=batch[-1].id)
            self.published.alarms += len(due)

    def _alarm_states(self, session: Session) -> list[Message]:
        """Restate the alarms: each session starts with none raised, and a broker may forget."""
        due = [
            name for name in self._station.alarms if self._alarm_sessions.get(name) != session.id
        ]
        if not due:
            return []
        states = {name: Event(session.start, "alarm", name) for name in due}
        states |= {event.source: event for event in self._log.events(["alarm"], session.id)}
        self._alarm_sessions |= dict.fromkeys(due, session.id)
        return [self.topics.alarm(states[name], session) for name in due]
