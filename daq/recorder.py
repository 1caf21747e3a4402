"""One session of logging, a tick at a time: store what has come, then analyse it."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum

from ..config.station import Station
from ..core.errors import StorageError
from ..core.samples import NO_SAMPLES, Batch
from ..core.times import SECOND
from ..storage.db.lock import WatchNotes
from ..storage.read.log import Log
from ..storage.tables.events import Event
from ..storage.tables.health import HealthReport
from .alarms import AlarmWatch
from .clock import SessionClock
from .failures import failure_event
from .health import DeviceHealth
from .housekeeping import Housekeeping
from .inbox import Inbox
from .live_corrections import CorrectionFollower
from .marks import MarkFollower
from .pipeline import Pipeline
from .session_store import SessionStore
from .settings_json import settings_to_json
from .steps import Steps
from .write_buffer import WriteBuffer

#: Takes results and events as they happen. It must not wait.
Listener = Callable[[Steps | Event], None]

_REPORT_EVERY = 5 * SECOND
#: For so long after a sign that someone is watching, samples are committed every second.
_WATCHED_FOR = 30 * SECOND


class _Stage(Enum):
    """The work of a tick that may fail without stopping the storing, as an event names it."""

    CALIBRATION = "Calibrating"
    CORRECTIONS = "Following the corrections"
    DEVICES = "Watching the devices"
    MARKS = "Following the run marks"
    ROLLING = "Working out rolling results"


def _next_multiple(now: int, period: int) -> int:
    return now - now % period + period


class Recorder:
    """Bus threads fill `inbox`, and one other thread calls `tick`. The caller locks the log.

    Without `log` it opens the station's own, which `store.close()` closes.
    """

    def __init__(
        self,
        station: Station,
        log: Log | None,
        listener: Listener,
        simulated: bool,
        clock: SessionClock,
    ) -> None:
        self._listener, self._clock = listener, clock
        self.store = SessionStore(
            station, log, simulated, clock, lambda new: self.write_buffer.add_events(new), listener
        )
        self.started = self._reached = self.store.stored_until
        self.inbox = Inbox(clock.now)
        self.write_buffer = WriteBuffer(self.store, listener)
        #: Events from other threads, which the next tick takes.
        self.reported: deque[Event] = deque()
        try:
            self.store.start()
        except StorageError as error:
            self.write_buffer.fail(error, self.started)
        except BaseException:
            self.store.close()
            raise
        self.settings = self.store.settings
        self.devices = [
            DeviceHealth(
                name, [f"{name}.{key}" for key in device.readings], round(device.every * 1000)
            )
            for name, device in station.devices.items()
        ]
        units = {channel.name: channel.unit for channel in station.channels}
        self.alarms = [
            AlarmWatch(name, alarm, units[alarm.channel], self.started)
            for name, alarm in station.alarms.items()
        ]
        self._pipeline = Pipeline(self.settings, self.started)
        self._marks = station.rig and MarkFollower(self.store)
        self._corrections = CorrectionFollower(station, self.store)
        self._housekeeping = Housekeeping(station, self.store)
        self._watch_notes = WatchNotes(station.database)
        self._failed: set[_Stage] = set()
        self._commit_at = self._report_at = self._watched_until = self._overflow = 0

    @property
    def session(self) -> int | None:
        """Its number in the log, once the log has been written to."""
        return self.store.writer.id if self.store.writer else None

    @property
    def length(self) -> int:
        return self._reached - self.started

    def next_tick(self) -> int:
        """Return the recorded time at which a step ends or a commit is due."""
        periods = (self.settings.step, self.settings.commit_every, SECOND)
        return min(_next_multiple(self._reached, period) for period in periods)

    def tick(self, *, last: bool = False) -> None:
        now, readings = self.inbox.take(everything=last)
        self.write_buffer.add_samples(readings)
        with self._guarded(_Stage.CORRECTIONS, now):
            if followed := self._corrections.follow(self._reached):
                self.write_buffer.add_events(followed)
                self.write_buffer.settings = settings_to_json(self.settings)
        good: Batch = {}
        with self._guarded(_Stage.CALIBRATION, now):
            good = self._pipeline.good(readings)
        with self._guarded(_Stage.DEVICES, now):
            self._watch(good, now, report=last)
        with self._guarded(_Stage.MARKS, now):
            if self._marks and self._marks.follow(self._reached):
                self.write_buffer.settings = settings_to_json(self.settings)
        committed = (self._commit_is_due(now) or last) and self.write_buffer.commit(now, last=last)
        self._reached = now
        if _Stage.ROLLING not in self._failed:
            with self._guarded(_Stage.ROLLING, now):
                for steps in self._pipeline.advance(good, now):
                    self._listener(steps)
        if committed and not last:
            self.write_buffer.add_events(self._housekeeping.run_due(now))

    def close(self, ending: str) -> None:
        """Store what is left, once the buses have stopped."""
        self.write_buffer.add_events(self._housekeeping.report_removal(self._reached))
        self.tick(last=True)
        if self.write_buffer.failure or self.store.writer is None:
            lost = self.write_buffer.held + self.write_buffer.dropped
            raise StorageError(
                f"{lost:,} samples could not be stored in {self.write_buffer.failure}"
            )
        self.store.writer.end(self._reached, ending)
        self._housekeeping.write_last_record(self._reached)

    @contextmanager
    def _guarded(self, stage: _Stage, now: int) -> Iterator[None]:
        """Results can be worked out again later. Samples cannot be measured again."""
        try:
            yield
        except Exception as error:
            if stage not in self._failed:
                self._failed.add(stage)
                text = f"{stage.value} failed. Samples are still being stored."
                self.write_buffer.add_events([failure_event(now, "analysis", "", text, error)])

    def _commit_is_due(self, now: int) -> bool:
        every = self.settings.commit_every
        if every > SECOND and self._watch_notes.is_new():
            self._watched_until, self._commit_at = now + _WATCHED_FOR, now
        # An alarm must not wait, and neither must samples that the disk has refused.
        urgent = self.write_buffer.has_events or self.write_buffer.failure
        if now < self._commit_at and not urgent:
            return False
        self._commit_at = _next_multiple(now, SECOND if now < self._watched_until else every)
        return True

    def _watch(self, good: Batch, now: int, *, report: bool) -> None:
        states = [device.state for device in self.devices]
        events = [self.reported.popleft() for _ in range(len(self.reported))]
        events += self._clock.compare()
        for device in self.devices:
            events += device.update(self.inbox.activity(device.name), good, now)
        for alarm in self.alarms:
            events += alarm.update(good.get(alarm.channel, NO_SAMPLES), now)
        if lost := self.inbox.dropped - self._overflow:
            self._overflow += lost
            text = f"The disk stalled for so long that {lost:,} samples did not fit in memory."
            events.append(Event(now, "storage", "", text, {"dropped": lost}))
        self.write_buffer.add_events(events)
        changed = states != [device.state for device in self.devices]
        if changed and "waiting" in states:
            # Whoever has just started the logger wants to see its devices answer.
            self._commit_at = now
        if report or events or changed or now >= self._report_at:
            self._report_at = now + _REPORT_EVERY
            self.write_buffer.health = now, self._report()

    def _report(self) -> HealthReport:
        return {
            "clock_ahead_ms": self._clock.ahead,
            "queue_depth": self.inbox.depth + self.write_buffer.held,
            "dropped_samples": self.inbox.dropped + self.write_buffer.dropped,
            "devices": {device.name: device.report() for device in self.devices},
            "alarms": {alarm.name: alarm.report() for alarm in self.alarms},
        }
