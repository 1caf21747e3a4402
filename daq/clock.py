"""A session's clock: the date at its start, carried forward by a timer that never steps."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from ..core.times import DAY, SECOND, duration
from ..storage.tables.boots import ClockRecord, most_drift
from ..storage.tables.events import Event
from . import computer

#: A change of the date beyond this, between two looks, is a step.
_STEP = SECOND
#: Drift beyond this is taken out, by running a thousandth fast or slow until it is gone.
_TOLERANCE, _SLEW = 250, 0.001
_ASK_EVERY = 10 * SECOND
_SOURCES = {"network": "The network", "module": "A clock module"}


def steady_time() -> float:
    """Return seconds by a timer that runs on while a laptop sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "win32":
        return time.perf_counter()
    return time.clock_gettime(time.CLOCK_MONOTONIC)


class SessionClock:
    """`source` says what vouches for the system's date, and `boot` names the computer's boot."""

    def __init__(
        self,
        wall: Callable[[], float] = time.time,
        steady: Callable[[], float] = steady_time,
        source: Callable[[], str] = lambda: "nothing",
        boot: str | None = None,
    ) -> None:
        self._wall, self._steady, self._source, self._boot = wall, steady, source, boot
        self._lock = threading.Lock()
        # Asked first, so that a date that is set in between shows as a step.
        self.vouched = source()
        self._origin = self._first_origin = wall() - steady()
        #: The seconds that are being added to the origin, and the steady time at which that began.
        self._slew = self._slew_from = 0.0
        self.started = self._asked = self.now()
        #: How far the system's date was ahead of recorded time at the last look.
        self.ahead = 0
        self._offset = 0
        self._drift_told, self._drift_told_at = 0, self.started - DAY

    @classmethod
    def of_this_computer(cls) -> "SessionClock":
        return cls(source=computer.clock_source, boot=computer.boot_id())

    def now(self) -> int:
        """Return the recorded time. It never goes back."""
        with self._lock:
            steady = self._steady()
            return int((self._origin + steady + self._slewed(steady)) * 1000)

    def record(self) -> ClockRecord:
        booted = None if self._boot is None else round(self._origin * 1000)
        return ClockRecord(self._boot, booted, self.vouched, stepped=self._offset)

    def compare(self) -> list[Event]:
        """Look at the system's date, and report a step, drift, or that something vouches for it."""
        source = self._ask()
        before, date, now = self.now(), int(self._wall() * 1000), self.now()
        if now - before > _STEP / 10:
            return []  # The process was held up between the readings.
        step, self.ahead = date - now - self.ahead, date - now
        events = [self._stepped(now, step)] if abs(step) > _STEP else []
        if source in _SOURCES and self.vouched not in (source, "network"):
            self.vouched = source
            text = f"{_SOURCES[source]} now vouches for the clock."
            events.append(Event(now, "clock", "", text, {"vouched": source}))
        return events + self._correct_drift(now)

    def _ask(self) -> str | None:
        if self.vouched == "network" or self.now() < self._asked + _ASK_EVERY:
            return None
        self._asked = self.now()
        return self._source()

    def _stepped(self, now: int, step: int) -> Event:
        data: dict[str, Any] = {"step_ms": step}
        way = "forward" if step > 0 else "back"
        text = f"The system clock stepped {way} by {duration(abs(step))}."
        if abs(self.ahead - self._offset) > most_drift(now - self.started):
            data["offset_ms"] = self._offset = self.ahead
            source = self._source()
            data["vouched"] = self.vouched = "user" if source == "nothing" else source
            text += " This session's samples take their true time from the new setting."
        return Event(now, "clock", "", text, data)

    def _slewed(self, steady: float) -> float:
        most = (steady - self._slew_from) * _SLEW
        return max(-most, min(self._slew, most)) if self._slew else 0.0

    def _correct_drift(self, now: int) -> list[Event]:
        """Keep to the system's date. On Windows that follows the network, and the timer not."""
        error = self.ahead - self._offset
        with self._lock:
            steady = self._steady()
            self._origin += self._slewed(steady)
            self._slew = error / 1000 if abs(error) > _TOLERANCE else 0.0
            self._slew_from = steady
        total = round((self._origin - self._first_origin) * 1000)
        if abs(total - self._drift_told) < SECOND or now < self._drift_told_at + DAY:
            return []
        self._drift_told, self._drift_told_at = total, now
        text = (
            f"The timer has run {duration(abs(total))} {'slow' if total > 0 else 'fast'} against "
            "the system clock in this session. That was corrected gradually."
        )
        return [Event(now, "clock", "", text, {"drift_ms": total})]
