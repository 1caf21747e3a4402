"""Following the corrections that are made while a logger runs. They come through the log."""

from contextlib import suppress
from dataclasses import replace

import sqlalchemy as sa

from ..config.station import Station
from ..core.channels import Channel
from ..core.errors import StorageError
from ..core.times import EARLIEST, LATEST
from ..storage.tables.channels import read_channels, with_stored_corrections
from ..storage.tables.events import Event
from ..storage.tables.sessions import read_sessions
from .session_store import SessionStore

# It runs every second. A step of the clock changes which dated corrections apply.
_STATE = """
SELECT (SELECT count(*) FROM journal), (SELECT max(id) FROM clock_offsets),
    (SELECT group_concat(ifnull(low, '') || ' ' || ifnull(high, '')) FROM channels)
"""


class CorrectionFollower:
    def __init__(self, station: Station, store: SessionStore) -> None:
        self._in_file = {channel.name: channel for channel in station.channels}
        self._store, self._changes = store, store.settings.corrections
        self._in_force = {channel.name: channel for channel in store.settings.channels}
        self._seen: object = None

    def follow(self, since: int) -> list[Event]:
        """Apply new corrections to the samples from the recorded time `since`, and tell of them."""
        log, writer = self._store.log, self._store.writer
        if log is None or writer is None:
            return []
        with suppress(StorageError), log.database.read() as connection:
            state = log.path, *connection.exec_driver_sql(_STATE).one()
            if state != self._seen:
                channels = self._read(connection, writer.id)
                self._seen = state
                return [event for channel in channels for event in self._adopt(channel, since)]
        return []

    def _read(self, connection: sa.Connection, number: int) -> list[Channel]:
        """Return the session's channels, with their corrections dated in its recorded time."""
        (session,) = read_sessions(connection, number)
        stored = {channel.name: channel for channel in read_channels(connection).values()}
        found = []
        for name in self._in_force:
            channel = stored[name].for_session(number)
            if session.simulated:
                # A rehearsal's station file may differ from the log, which it must not change.
                own = with_stored_corrections(connection, self._in_file[name])
                channel = replace(own, exclusions=channel.exclusions)
            found.append(_shifted(channel, -session.offset))
        return found

    def _adopt(self, channel: Channel, since: int) -> list[Event]:
        old, new = _from(self._in_force[channel.name], since), _from(channel, since)
        if _effect(old, since) == _effect(new, since):
            return []
        self._in_force[channel.name] = new
        self._changes.append((since, new))
        text = f"Live figures and alarms follow the new corrections of {channel.name} from now on."
        return [Event(since, "logger", channel.name, text)]


def _shifted(channel: Channel, shift: int) -> Channel:
    def moved(time: int) -> int:
        return time if time in (EARLIEST, LATEST) else time + shift

    return replace(
        channel,
        calibrations=tuple(replace(c, since=moved(c.since)) for c in channel.calibrations),
        exclusions=tuple(
            replace(period, since=moved(period.since), until=moved(period.until), session=None)
            for period in channel.exclusions
        ),
    )


def _from(channel: Channel, since: int) -> Channel:
    """Leave out the corrections that end before `since`."""
    begun = sum(calibration.since <= since for calibration in channel.calibrations)
    return replace(
        channel,
        calibrations=channel.calibrations[max(begun - 1, 0) :],
        exclusions=tuple(period for period in channel.exclusions if period.until > since),
    )


def _effect(channel: Channel, since: int) -> object:
    """Return what decides the good values from `since` on."""
    lines = [(max(c.since, since), c.slope, c.offset) for c in channel.calibrations]
    flagged = {(max(p.since, since), p.until) for p in channel.exclusions}
    return lines, flagged, channel.low, channel.high
