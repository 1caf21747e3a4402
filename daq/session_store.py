"""Where a session is stored: it waits for a disk that takes writes, and leaves a damaged log."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..config.station import Station
from ..core.errors import StorageError
from ..core.samples import Batch
from ..core.times import TEN_MINUTES
from ..storage.db.continuation import current_log, next_log, rescue_advice
from ..storage.db.errors import DamageError
from ..storage.read.findings import clock_remedy
from ..storage.read.log import Log
from ..storage.read.status import DAMAGE_ALARM
from ..storage.tables.boots import follow_on
from ..storage.tables.events import Event
from ..storage.tables.health import HealthReport
from ..storage.write.carry_on import Salvaged, open_for_logging, salvage, take_over
from ..storage.write.writer import SessionWriter
from .clock import SessionClock
from .session_setup import session_setup
from .settings import Settings

#: A card that spoils every new log at once must not be filled with them, so after the first few
#: there is a wait for each.
_NEW_LOGS_AT_ONCE, _BETWEEN_NEW_LOGS = 3, TEN_MINUTES


class SessionStore:
    """Opens the station's log, unless it is given one. `report` takes events to be stored."""

    def __init__(
        self,
        station: Station,
        log: Log | None,
        simulated: bool,
        clock: SessionClock,
        report: Callable[[Sequence[Event]], None],
        announce: Callable[[Event], None],
    ) -> None:
        self._station, self._simulated, self._clock = station, simulated, clock
        self._report, self._announce = report, announce
        self.path = log.path if log else current_log(station.database)
        self.log = log
        self.writer: SessionWriter | None = None
        #: As the log had them when the first session began. Until then, the station file's own.
        self.settings = Settings.of_station(station)
        self._settled = False
        #: Every sample before this recorded time has been stored.
        self.stored_until = clock.now()
        self._salvaged: Salvaged | None = None
        self._uid: str | None = None
        self._new_logs, self._next_new_log = 0, self.stored_until

    def start(self) -> None:
        """Try to begin the session. From here on the settings stay as they are."""
        try:
            self.store({})
        finally:
            self._settled = True

    def store(
        self,
        batch: Batch,
        events: Sequence[Event] = (),
        health: tuple[int, HealthReport] | None = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        try:
            (self.writer or self._begin()).store(batch, events, health, settings)
        except DamageError:
            if not self.leave_damaged_log():
                raise
            self.store(batch, events, health, settings)
        ends = [int(trace.time[-1]) + 1 for trace in batch.values() if len(trace)]
        self.stored_until = max([self.stored_until, *ends])

    def leave_damaged_log(self) -> bool:
        """Turn to a new file for all that follows. Return False if it is too soon for another."""
        now, damaged = self._clock.now(), self.path
        if self._new_logs >= _NEW_LOGS_AT_ONCE and now < self._next_new_log:
            return False
        self._new_logs, self._next_new_log = self._new_logs + 1, now + _BETWEEN_NEW_LOGS
        if self.log:
            self.log.database.abandon()
        self.log = self.writer = None
        self._salvaged, self.path = salvage(damaged), next_log(damaged)
        self._salvaged.uid = self._salvaged.uid or self._uid
        fault = "is damaged" if os.access(damaged, os.W_OK) else "is read-only"
        fault = f"{fault}, and is left as it is" if damaged.exists() else "has gone"
        text = f"{damaged.name} {fault}. Logging goes on in {self.path.name}."
        files = {"state": "continued", "damaged": damaged.name, "log": self.path.name}
        alarm = {"active": True, "condition": "damaged"}
        self._report(
            [
                Event(now, "storage", "", text, files),
                Event(now, "alarm", DAMAGE_ALARM, "The log was damaged. Check the card.", alarm),
            ]
        )
        return True

    def close(self) -> None:
        if self.log:
            self.log.close()

    def _begin(self) -> SessionWriter:
        log = self.log = self.log or open_for_logging(self.path)
        clock = replace(self._clock.record(), started=self.stored_until)
        if self._salvaged:
            take_over(log, self._salvaged, self._station.channels)
            clock = follow_on(clock, self._salvaged.clock)
        if not self._settled:
            self.settings = self._read_settings(log)
        setup = session_setup(self._station, log, self.settings, self._simulated, clock)
        if self._salvaged:
            setup = replace(setup, number=self._salvaged.last_session + 1)
        self._uid = log.site().uid
        self.writer = SessionWriter(log, setup, self.stored_until)
        self._salvaged = None
        for event in self.writer.changes:
            self._announce(event)
        with suppress(StorageError):
            self._warn_at_start(log, self.writer.id)
        return self.writer

    def _read_settings(self, log: Log) -> Settings:
        earlier = [session for session in log.sessions() if session.simulated == self._simulated]
        try:
            return Settings.of_station(self._station, log, earlier)
        except StorageError:
            raise
        except Exception:
            logging.getLogger(__name__).exception("The earlier records could not be summed")
            return Settings.of_station(self._station, log)

    def _warn_at_start(self, log: Log, number: int) -> None:
        now = self._clock.now()
        if log.other_parts():
            self._announce(Event(now, "storage", "", rescue_advice(log.path)))
        if (session := log.session(number)).time_unsure:
            cause = (
                "The clock is earlier than the last stored sample"
                if session.behind
                else "Nothing has vouched for the clock since the computer started"
            )
            text = f"{cause}, so this session's times are unsure. Set the clock now, or later "
            self._report([Event(now, "clock", "", text + clock_remedy([session]))])
