"""The report that a logger keeps up to date in the `health` table, one for each session."""

from typing import TypedDict


class DeviceReport(TypedDict):
    #: "waiting" for its first reading, "ok" or "failing".
    state: str
    #: What is wrong, while it is failing.
    detail: str
    #: As the session recorded it, before any correction of the clock.
    last_reading: int | None
    readings: int
    #: The number of faults of each kind.
    errors: dict[str, int]
    #: The time that its good samples stand for.
    covered_ms: int


class AlarmReport(TypedDict):
    active: bool
    text: str


class HealthReport(TypedDict):
    #: How far the computer's clock is ahead of the session's, which never steps.
    clock_ahead_ms: int
    #: Samples that wait in memory.
    queue_depth: int
    dropped_samples: int
    devices: dict[str, DeviceReport]
    alarms: dict[str, AlarmReport]
