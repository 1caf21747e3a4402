"""A device's state. Its changes become events; single failures are only counted."""

from collections.abc import Sequence
from typing import Any

from ..core.samples import Batch
from ..storage.tables.events import Event
from ..storage.tables.health import DeviceReport
from .inbox import Activity
from .throttle import Throttle

#: One lost poll is ordinary on a long cable.
_FAULTS_TO_FAIL = 2


class DeviceHealth:
    def __init__(self, name: str, channels: Sequence[str], every: int) -> None:
        self.name, self._channels, self._every = name, channels, every
        self.state = "waiting"
        self._activity = Activity()
        self._fault = ""
        self._good = 0
        self._throttle = Throttle()

    def update(self, activity: Activity, good: Batch, now: int) -> list[Event]:
        self._activity = activity
        self._good += sum(len(good[name]) for name in self._channels if name in good)
        enough = (
            1
            if self.state == "waiting" or activity.fault in ("port", "internal")
            else _FAULTS_TO_FAIL
        )
        data: dict[str, Any] = {"errors": dict(activity.errors)}
        if activity.faults_in_a_row >= enough and activity.fault != self._fault:
            self.state, self._fault = "failing", activity.fault
            data |= {"state": "failing", "fault": activity.fault}
            return self._throttle.offer(Event(now, "device", self.name, activity.detail, data))
        if activity.last_reading is not None and not activity.faults_in_a_row:
            was, self.state, self._fault = self.state, "ok", ""
            if was == "failing":
                back = Event(now, "device", self.name, "Reading again.", data | {"state": "ok"})
                return self._throttle.offer(back)
        return self._throttle.release(now)

    def report(self) -> DeviceReport:
        activity = self._activity
        return {
            "state": self.state,
            "detail": activity.detail if self.state == "failing" else "",
            "last_reading": activity.last_reading,
            "readings": activity.readings,
            "errors": dict(activity.errors),
            "covered_ms": self._good * self._every // len(self._channels),
        }
