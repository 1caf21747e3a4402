"""Threshold and stale-data alarms, from a channel's good calibrated samples."""

from typing import Any

from ..config.sections import Alarm
from ..core.samples import Trace
from ..core.times import duration
from ..storage.tables.events import Event
from ..storage.tables.health import AlarmReport
from .throttle import Throttle


class AlarmWatch:
    def __init__(self, name: str, alarm: Alarm, unit: str, started: int) -> None:
        self.name, self.channel = name, alarm.channel
        self._alarm, self._unit = alarm, unit
        self._heard = started
        #: Each condition that holds ("above", "below" or "stale"), in words.
        self._raised: dict[str, str] = {}
        self._throttle = Throttle()

    def update(self, good: Trace, now: int) -> list[Event]:
        """Take the samples before `now`, and return the alarm's changes."""
        events = self._throttle.release(now)
        for time, value in zip(good.time.tolist(), good.value.tolist(), strict=True):
            events += self._check_silence(time)
            self._heard = time
            if "stale" in self._raised:
                events += self._change(time, "stale", False, "has good values again")
            events += self._check_value(time, value)
        return events + self._check_silence(now)

    def report(self) -> AlarmReport:
        return {"active": bool(self._raised), "text": " ".join(self._raised.values())}

    def _check_silence(self, now: int) -> list[Event]:
        if self._alarm.stale is None or "stale" in self._raised:
            return []
        limit = round(self._alarm.stale * 1000)
        if now - self._heard <= limit:
            return []
        text = f"has had no good value for {duration(limit)}"
        return self._change(self._heard + limit, "stale", True, text)

    def _check_value(self, time: int, value: float) -> list[Event]:
        events = []
        for side, sign in (("above", 1), ("below", -1)):
            if (limit := getattr(self._alarm, side)) is None:
                continue
            excess, raised = sign * (value - limit), side in self._raised
            if excess <= -self._alarm.hysteresis if raised else excess > 0:
                told = f"{side} {limit:g} {self._unit}".rstrip()
                verb = "is no longer" if raised else "is"
                text = f"{verb} {told}, at {value:g}"
                events += self._change(time, side, not raised, text, value=value)
        return events

    def _change(self, time: int, side: str, raised: bool, text: str, **data: Any) -> list[Event]:
        text = f"{self.channel} {text}."
        if raised:
            self._raised[side] = text
        else:
            del self._raised[side]
        data |= {"active": bool(self._raised), "condition": side, "channel": self.channel}
        return self._throttle.offer(Event(time, "alarm", self.name, text, data))
