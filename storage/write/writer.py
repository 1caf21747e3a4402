"""Writing one session of a logger to its log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sqlalchemy as sa

from ...core.channels import Channel
from ...core.samples import Batch
from ...core.times import HOUR, find_zone
from ..db import schema
from ..maintenance.packing import Removed, expire_some, pack_some
from ..read.log import Log
from ..tables.boots import ClockRecord, follow_on, last_clock, put_clock, set_step, vouch
from ..tables.channels import put_channel, read_channels
from ..tables.corrections import Change, adopt_channels, apply_journal
from ..tables.events import Event, add_events
from ..tables.health import HealthReport
from ..tables.records import mark_growing, refresh_some
from ..tables.samples import insert_rows
from ..tables.sessions import Session, add_session, campaign, read_sessions, update_session
from .recent_samples import RecentSamples


@dataclass(frozen=True)
class SessionSetup:
    """What a session records."""

    channels: Sequence[Channel]
    #: The expected time between each channel's samples.
    every: Mapping[str, int]
    #: The station's name, timezone and elevation_m.
    site: Mapping[str, Any] = field(default_factory=dict)
    simulated: bool = False
    station_text: str | None = None
    settings: dict[str, Any] | None = None
    clock: ClockRecord = field(default_factory=ClockRecord)
    #: How the station file now reads channels differently from the last session's.
    changes: Sequence[Change] = ()
    #: Its number, where that is not just the next in this file.
    number: int | None = None


class SessionWriter:
    """A new session in a log that the caller has locked. Each method is one transaction."""

    def __init__(self, log: Log, setup: SessionSetup, started: int) -> None:
        self._database, self._simulated = log.database, setup.simulated
        with self._database.write() as connection:
            earlier = read_sessions(connection)
            for session in earlier:
                if session.ending is None:
                    update_session(
                        connection, session.id, ended=session.ended, ending="interrupted"
                    )
            before = last_clock(connection, setup.simulated)
            clock = follow_on(replace(setup.clock, started=started), before)
            if clock.boot and not setup.simulated and not _has_logged(earlier):
                # A new card's date is that of its system image, which may be months old.
                clock = replace(clock, rebooted=True)
            self.id = add_session(
                connection,
                started,
                id=None if earlier else setup.number,
                simulated=setup.simulated,
                station_text=setup.station_text,
                settings=setup.settings,
            )
            put_clock(connection, self.id, clock)
            # A rehearsal changes nothing about real data.
            rehearsal = setup.simulated and not all(
                session.simulated for session in campaign(earlier)
            )
            changes = _describe_station(connection, setup, rehearsal)
            #: What this station file changes about the data that the log holds already.
            self.changes = [
                Event(
                    time=started,
                    kind="calibration",
                    source=change.source,
                    text=change.text,
                    data=change.data,
                    session=self.id,
                )
                for change in changes
            ]
            add_events(connection, self.changes)
            self._numbers = {channel.name: n for n, channel in read_channels(connection).items()}
            for name, every in setup.every.items():
                row = {"session": self.id, "channel": self._numbers[name], "every": every}
                connection.execute(schema.session_channels.insert().values(row))
            mark_growing(
                connection, self.id, started + read_sessions(connection, self.id)[0].offset
            )
            apply_journal(connection)
        self._recent = RecentSamples(self.id)

    def store(
        self,
        batch: Batch,
        events: Sequence[Event] = (),
        health: tuple[int, HealthReport] | None = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        """Add samples, none of them older than one already stored, and whatever goes with them."""
        numbered = {self._numbers[name]: trace for name, trace in batch.items()}
        with self._database.write() as connection:
            insert_rows(connection, self.id, numbered)
            add_events(connection, [replace(event, session=self.id) for event in events])
            for event in events:
                if event.kind == "clock":
                    self._follow_clock(connection, event.data)
            if health:
                row = {"session": self.id, "time": health[0], "report": health[1]}
                connection.execute(schema.health.insert().prefix_with("OR REPLACE"), row)
            if settings:
                update_session(connection, self.id, settings=settings)
        self._recent.add(numbered)

    def _follow_clock(self, connection: sa.Connection, news: Mapping[str, Any]) -> None:
        """Note a step of the system's clock. Flags move with it, and an estimate gives way."""
        if "offset_ms" in news:
            set_step(connection, self.id, news["offset_ms"])
        if "vouched" in news:
            vouch(connection, self.id, news["vouched"])
        if news.keys() & {"offset_ms", "vouched"}:
            apply_journal(connection)

    def refresh(self) -> bool:
        """Write some of the records that are due. Return whether there may be more."""
        with self._database.write() as connection:
            return bool(refresh_some(connection, self._recent))

    def expire(self, keep: int) -> Removed | None:
        """Drop some samples that are past keeping. A simulated session drops no real one."""
        with self._database.write() as connection:
            return expire_some(connection, keep, real=not self._simulated)

    def pack(self, age: int, now: int) -> bool:
        """Pack some samples of that age at the recorded time `now`. Return whether any were."""
        with self._database.write() as connection:
            before = now + read_sessions(connection, self.id)[0].offset - age
            return pack_some(connection, before, min(HOUR, age), real=not self._simulated) > 0

    def end(self, ended: int, ending: str) -> None:
        with self._database.write() as connection:
            update_session(connection, self.id, ended=ended, ending=ending)


def _has_logged(sessions: Sequence[Session]) -> bool:
    return any(session.source is None and not session.simulated for session in sessions)


def _describe_station(
    connection: sa.Connection, setup: SessionSetup, rehearsal: bool
) -> list[Change]:
    if rehearsal:
        known = {channel.name for channel in read_channels(connection).values()}
        for channel in setup.channels:
            if channel.name not in known:
                put_channel(connection, channel, "station")
        return []
    if setup.site:
        connection.execute(schema.station.update().values(dict(setup.site)))
    zone = find_zone(setup.site.get("timezone", "UTC"))
    return [*adopt_channels(connection, setup.channels, zone), *setup.changes]
