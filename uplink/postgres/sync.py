"""Copying a log to a central database, once or for as long as it grows."""

import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from threading import Event
from typing import Literal

from ...core.errors import GustflowError, InputError, StorageError
from ...storage.db import schema
from ...storage.db.continuation import first_log
from ...storage.read.log import Log
from ...storage.tables.cursors import note_samples_sent
from ..retry import Notify, Retrier
from .divergence import Divergence, find_divergence, renumber_lost_sessions, uncount_found_sessions
from .remote_state import RemoteState, register_station
from .rows import prepare_samples
from .server import LOCKS, Server, one
from .snapshot import Snapshot, take_snapshot
from .transfer import Progress, SyncCounts, Transfer, find_changes

#: Seconds after which a station with nothing to send calls all the same, for `last_contact`.
HEARTBEAT = 900.0

_BEGIN_TURN = """
UPDATE sync_progress SET turn = turn + 1 FROM stations WHERE id = station AND id = %s AND uid = %s
RETURNING turn
"""
_OLDER = "is older than the server's copy of it, so nothing was sent."
_RESTORED = (
    "lacks some of what it had sent before, as after restoring a backup. The server keeps that "
    "too, and the log's records were sent again."
)
_AFTER_DAMAGE = "takes the place of a damaged log. The server keeps all that it had from that."
_UNCLEAR = (
    'began as a copy of the log that the server knows as "{name}", but the two now differ. '
    "Nothing was sent. If this is another station, sync once with `new_station=True`. If it is the "
    "same one, restored from a backup, sync once with `restored=True`."
)


@dataclass(frozen=True)
class Destination:
    url: str
    password: str | None = field(default=None, repr=False)
    #: Whether samples are sent too.
    raw: bool = False
    #: What to take the log for, should it differ from what the server has had from it.
    copy_is: Literal["restored", "new"] | None = None


class Syncer:
    """A connection over which one log is sent, again and again. Discard it after a failure."""

    def __init__(self, log: Log, destination: Destination, notify: Notify = lambda _: None) -> None:
        self._log, self._destination, self._notify = log, destination, notify
        self._remote: RemoteState | None = None
        self._warnings: list[str] = []
        self._server = Server(destination.url, destination.password)
        try:
            self._server.make_tables()
            if destination.raw:
                with self._server.explained() as connection:
                    prepare_samples(connection)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._server.close()

    def send(self, progress: Progress = lambda _: None) -> SyncCounts:
        """Send whatever the server lacks."""
        self._warnings, sent = [], None
        while sent is None:
            with self._server.explained(), self._station_lock() as remote:
                sent = self._transfer(remote, progress)
        sent.warnings = tuple(self._warnings)
        return sent

    @contextmanager
    def _station_lock(self) -> Iterator[RemoteState]:
        """Have the station to ourselves, with its state read again only if another sync came by."""
        connection, site, known = self._server.connection, self._log.site(), self._remote
        station = known.station if known else register_station(connection, site)
        if not one(connection, "SELECT pg_try_advisory_lock(%s, %s)", [LOCKS, station])[0]:
            self._notify("Waiting for another sync of this station to finish.")
            connection.execute("SELECT pg_advisory_lock(%s, %s)", [LOCKS, station])
        row = connection.execute(_BEGIN_TURN, [station, site.uid]).fetchone()
        if row is None:
            raise StorageError(f"{self._server.url}: the station was removed there.")
        if known and known.turn + 1 == row[0]:
            known.turn += 1
        else:
            known = self._remote = RemoteState(connection, station)
        yield known
        connection.execute("SELECT pg_advisory_unlock(%s, %s)", [LOCKS, station])

    def _transfer(self, remote: RemoteState, progress: Progress) -> SyncCounts | None:
        """Return what was sent, or None where the server's state has to be read again first."""
        with self._log.database.read() as log:
            snapshot = take_snapshot(log)
            changed = find_changes(log, remote, snapshot)
        with self._log.database.connect() as log:
            divergence = find_divergence(remote, log, snapshot)
        if divergence is Divergence.OLDER and self._destination.copy_is is None:
            self._warnings.append(f"{self._log.path} {_OLDER}")
            return SyncCounts()
        if divergence is not Divergence.CONTINUES:
            self._resolve_divergence(remote, snapshot, divergence)
            self._remote = None
            return None
        if snapshot.rescue_event:
            # A rescue that renumbers nothing continues the log, and still brings sessions back.
            uncount_found_sessions(remote, snapshot)
        transfer, raw = Transfer(self._log, remote, snapshot), self._destination.raw
        transfer.plan(changed)
        # Before sending too: a wiped server must stop retention at once.
        self._note_samples(remote)
        transfer.send_events()
        transfer.send_records(lambda done: progress(done / 10 if raw else done))
        if raw:
            transfer.send_samples(lambda done: progress(0.1 + 0.9 * done))
            self._note_samples(remote)
        return transfer.sent

    def _resolve_divergence(
        self, remote: RemoteState, snapshot: Snapshot, divergence: Divergence
    ) -> None:
        choice = self._destination.copy_is
        after_damage = divergence is Divergence.RESCUED or self._log.path != first_log(
            self._log.path
        )
        if choice == "new":
            with self._log.database.write() as log:
                log.execute(schema.station.update().values(uid=str(uuid.uuid4())))
            uncount_found_sessions(remote, snapshot)
            self._warnings.append(f"{self._log.path} is now a station of its own.")
        elif choice == "restored" or after_damage or divergence is Divergence.RESTORED:
            with self._log.database.connect() as log, remote.connection.transaction():
                renumber_lost_sessions(remote, log, snapshot)
            self._warnings.append(
                f"{self._log.path} {_AFTER_DAMAGE if after_damage else _RESTORED}"
            )
        else:
            raise InputError(f"{self._log.path} {_UNCLEAR.format(name=remote.name)}")

    def _note_samples(self, remote: RemoteState) -> None:
        """Tell the log's retention how far the server has got."""
        if not self._destination.raw:
            return
        until = {
            n: stored.samples_until for n, stored in remote.current.items() if stored.samples_until
        }
        # The server has the real cursor. A log that cannot be written to is losing no samples.
        with suppress(GustflowError), self._log.database.write() as log:
            note_samples_sent(log, self._server.url, until)


def follow(log: Log, destination: Destination, every: float, stop: Event, notify: Notify) -> None:
    """Look for new data `every` so many seconds and send them, through any outage, until `stop`."""
    retrier, reported = Retrier(stop, notify), set[str]()

    def fingerprint() -> object:
        log.follow()
        with log.database.read() as connection:
            return log.path, take_snapshot(connection).fingerprint(destination.raw)

    def stay_connected() -> None:
        with closing(Syncer(log, destination, notify)) as syncer:
            seen, called, last_round = None, 0.0, False
            while True:
                now = fingerprint()
                if now != seen or last_round or time.monotonic() - called >= HEARTBEAT:
                    seen, called = now, time.monotonic()
                    for warning in set(syncer.send().warnings) - reported:
                        reported.add(warning)
                        notify(warning)
                    retrier.reset()
                if last_round:
                    return
                last_round = stop.wait(every)

    retrier.retry(stay_connected)
