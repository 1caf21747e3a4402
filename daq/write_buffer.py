"""What waits to be committed. While the disk fails it waits here, up to a limit."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from ..core.errors import InputError, StorageError
from ..core.samples import NO_SAMPLES, Batch, Trace
from ..core.times import SECOND, iso
from ..storage.db.lock import note_write_failure
from ..storage.tables.events import Event
from ..storage.tables.health import HealthReport
from .session_store import SessionStore

#: 8 MB, or 17 hours of 8 channels at 1 Hz.
CAPACITY = 500_000
#: Samples in one transaction, and so in one attempt on a full disk.
_PIECE = 20_000
_MOST_EVENTS = 2000
_RETRY = 2 * SECOND


def _size(batch: Batch) -> int:
    return sum(map(len, batch.values()))


class WriteBuffer:
    def __init__(
        self, store: SessionStore, announce: Callable[[Event], None], capacity: int = CAPACITY
    ) -> None:
        self._store, self._announce, self._capacity = store, announce, capacity
        self._pieces: deque[Batch] = deque()
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._gap: dict[str, int] = {}
        self._retry_at = 0
        #: Stored with the next commit, if set.
        self.health: tuple[int, HealthReport] | None = None
        self.settings: dict[str, Any] | None = None
        #: Why the last commit failed.
        self.failure: StorageError | None = None
        self.held = self.dropped = self.stored = 0

    def add_samples(self, batch: Batch) -> None:
        if not batch:
            return
        self.held += _size(batch)
        if self._pieces and _size(self._pieces[-1]) < min(_PIECE, self._capacity // 4):
            last = self._pieces.pop()
            batch = {
                name: Trace.join([last.get(name, NO_SAMPLES), batch.get(name, NO_SAMPLES)])
                for name in {*last, *batch}
            }
        self._pieces.append(batch)
        while self.failure and self.held > self._capacity:
            self._drop(self._pieces.popleft())

    def add_events(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.append(event)
            self._announce(event)

    @property
    def has_events(self) -> bool:
        return bool(self._events)

    def commit(self, now: int, *, last: bool = False) -> bool:
        """Store all that waits. Return whether that worked."""
        if self.failure and now < self._retry_at and not last:
            return False
        try:
            while self._pieces or self._events or self.health or self.settings:
                self._store_piece(now)
        except StorageError as error:
            self.fail(error, now)
        except InputError as error:
            # The log could not be opened at the start, and turns out not to suit the station.
            self.fail(StorageError(f"{self._store.path}: {error}"), now)
        return self.failure is None

    def fail(self, error: StorageError, now: int) -> None:
        if self.failure is None:
            text = f"Cannot write to {error} Polling goes on, and samples wait in memory."
            self.add_events([Event(now, "storage", "", text, {"state": "failing"})])
            note_write_failure(self._store.path, str(error))
        self.failure, self._retry_at = error, now + _RETRY

    def _store_piece(self, now: int) -> None:
        piece = self._pieces[0] if self._pieces else {}
        recovery = [self._recovery(now)] if self.failure else []
        events = list(self._events)
        self._store.store(piece, [*events, *recovery], self.health, self.settings)
        if piece:
            self._pieces.popleft()
        self.held -= _size(piece)
        self.stored += _size(piece)
        # Storing may have added events of its own.
        for _ in events:
            self._events.popleft()
        self.health, self.settings, self.failure, self._gap = None, None, None, {}
        for event in recovery:
            note_write_failure(self._store.path, None)
            self._announce(event)

    def _drop(self, piece: Batch) -> None:
        size = _size(piece)
        self.held -= size
        self.dropped += size
        self._gap = {
            "dropped": self._gap.get("dropped", 0) + size,
            "since": self._gap.get("since", min(int(trace.time[0]) for trace in piece.values())),
            "until": max(int(trace.time[-1]) for trace in piece.values()) + 1,
        }

    def _recovery(self, now: int) -> Event:
        text = "Writing again. No sample was lost."
        if gap := self._gap:
            text = (
                f"Writing again. {gap['dropped']:,} samples, from {iso(gap['since'])} to "
                f"{iso(gap['until'])}, did not fit in memory and are lost."
            )
        return Event(now, "storage", "", text, {"state": "ok", **gap})
