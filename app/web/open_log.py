"""The log that the dashboard shows, which a new file replaces if the logger finds it damaged."""

import threading
from collections.abc import Callable

from ...storage.read.log import Log
from .queries import required
from .routes.lab import Lab
from .routes.values import Values


class OpenLog:
    """Holds the log and what is remembered about it. `forget` clears what others remember."""

    def __init__(self, log: Log | None, forget: Callable[[], None]) -> None:
        self._log, self._forget = log, forget
        self._lock = threading.Lock()
        self._readers = log and (Values(log, forget), Lab(log))

    def current(self) -> Log | None:
        with self._lock:
            if self._log and self._log.follow():
                # The new file has none of the old sessions, and numbers its events afresh.
                self._readers = Values(self._log, self._forget), Lab(self._log)
                self._forget()
        return self._log

    @property
    def values(self) -> Values:
        return required(self._readers)[0]

    @property
    def lab(self) -> Lab:
        return required(self._readers)[1]
