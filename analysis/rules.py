"""How a session's samples count in its records and rolling figures.

A session stores its rules, so that a rebuild or a replay gives what its logger gave. Under version
1 every good sample counts once. Version 2 adds the three rules below, for named channels.

Records look at no sample outside their own ten minutes, and rolling figures at none after their
step. Neither then depends on how the samples are divided into batches.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.arrays import Ints, Mask
from ..core.samples import NO_SAMPLES, Trace
from ..core.times import TEN_MINUTES

NEWEST_VERSION = 2
#: In m/s. A vane does not follow less wind, and cups with an offset read up to this at rest.
CALM = 0.5
_DRIFT_POLLS = 25


class Counted(NamedTuple):
    #: The ms between polls, and the most that one rate can cover. A longer pause is a gap.
    every: int
    longest: int


class Cup(NamedTuple):
    name: str
    #: The most ms between a vane's sample and a speed that tells of it.
    reach: int


@dataclass(frozen=True)
class Rules:
    version: int = 1
    #: A counter's rate counts once for each poll that it covers.
    counters: Mapping[str, Counted] = field(default_factory=dict)
    #: By vane: the cup whose calms are left out of its direction.
    cups: Mapping[str, Cup] = field(default_factory=dict)
    #: How far a lone reading must stand from its neighbours to be flagged.
    spikes: Mapping[str, float] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {
            "version": self.version,
            "counters": {name: list(counted) for name, counted in self.counters.items()},
            "cups": {name: list(cup) for name, cup in self.cups.items()},
            "spikes": dict(self.spikes),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | None) -> Self:
        """Read stored rules. Those that are absent or damaged are the first."""
        with suppress(TypeError, KeyError, AttributeError):
            if stored:
                return cls(
                    stored["version"],
                    {name: Counted(*counted) for name, counted in stored["counters"].items()},
                    {name: Cup(*cup) for name, cup in stored["cups"].items()},
                    stored["spikes"],
                )
        return cls()

    @property
    def look_back(self) -> int:
        """The ms of earlier samples on which a rolling figure can depend."""
        reaches = [c.longest for c in self.counters.values()] + [
            c.reach for c in self.cups.values()
        ]
        return max(reaches, default=0) + (TEN_MINUTES if self.spikes else 0)

    def for_records(self, name: str, readings: Trace) -> Trace:
        """Return what a record counts of readings that fill whole periods, in true time."""
        if name not in self.spikes:
            return self.spread(name, readings)
        return self.spread(name, readings, ~lone_spikes(readings, self.spikes[name]))

    def spread(self, name: str, trace: Trace, kept: Mask | None = None) -> Trace:
        """Give each `kept` rate of a counter to the polls since the last sample, good or not."""
        if name not in self.counters or not len(trace):
            return trace if kept is None else trace[kept]
        pause = np.diff(trace.time, prepend=trace.time[0] - TEN_MINUTES)
        polls = _polls_in_records(trace.time, pause, self.counters[name])
        polls *= np.isfinite(trace.value) if kept is None else np.isfinite(trace.value) & kept
        before = polls.cumsum().repeat(polls) - np.arange(1, polls.sum() + 1)
        time = trace.time.repeat(polls) - before * (pause // polls.clip(1)).repeat(polls)
        return Trace(time, trace.value.repeat(polls))

    def calm_times(self, name: str, readings: Mapping[str, Trace]) -> Ints:
        """Return the times at which a vane's cup, as it read before any correction, was calm."""
        if (cup := self.cups.get(name)) is None or name not in readings:
            return NO_SAMPLES.time
        time = readings[name].time
        start = time - time % TEN_MINUTES
        speeds = self.for_records(cup.name, readings.get(cup.name, NO_SAMPLES))
        return time[is_calm(time, speeds, cup.reach, start, start + TEN_MINUTES)]


def polls_covered(pause: Ints, counted: Counted) -> Ints:
    """Return how many polls each rate covers, given the ms since the one before."""
    polls = np.maximum((pause + counted.every // 2) // counted.every, 1)
    return np.where(pause <= counted.longest, polls, 1)


def _polls_in_records(time: Ints, pause: Ints, counted: Counted) -> Ints:
    """Like `polls_covered`, but they add up to the time even if a stream has a pace of its own."""
    every = counted.every
    is_first = pause > time % TEN_MINUTES
    covered = np.where(is_first | (pause > counted.longest), every, pause)
    periods = []
    for own in np.split(covered, np.flatnonzero(is_first)[1:]):
        elapsed = own.cumsum()
        if (np.abs(own - every * polls_covered(own, counted)) > every / 10).mean() > 0.25:
            # One rate is taken for each poll. A faster stream's rates overlap, so none is missed.
            # The moment of taking drifts to and fro, lest it keep step with a regular pattern.
            drift = np.abs((elapsed // _DRIFT_POLLS + every // 2) % (2 * every) - every)
            due = np.maximum((elapsed + drift) // every, 1)
        else:
            # Every rate counts, and the odd parts of a poll are carried on to the next.
            whole = np.maximum((own + every // 10) // every, 1).cumsum()
            behind = (elapsed + every // 2) // every - whole
            due = whole + np.maximum.accumulate(np.maximum(behind, 0))
        periods.append(np.diff(due, prepend=0))
    return np.concatenate(periods)


def is_calm(time: Ints, speeds: Trace, reach: int, start: Ints, end: Ints) -> Mask:
    """Mark the times whose nearest speed, within `reach` and from `start` to `end`, is a calm."""
    if not len(speeds):
        return np.zeros(len(time), bool)
    after = speeds.time.searchsorted(time)
    places = np.array([after - 1, after]).clip(0, len(speeds) - 1)
    found = speeds.time[places]
    apart = np.where((found >= start) & (found < end), np.abs(found - time), reach + 1)
    speed = speeds.value[np.where(apart[0] <= apart[1], places[0], places[1])]
    return (apart.min(axis=0) <= reach) & (speed >= 0) & (speed <= CALM)


def lone_spikes(readings: Trace, size: float) -> Mask:
    """Mark readings that lie over `size` beyond both their neighbours, on the same side.

    The first and last of a period are compared with the two nearest in it, which must agree.
    """
    spikes, finite = np.zeros(len(readings), bool), np.flatnonzero(np.isfinite(readings.value))
    if len(finite) < 3:
        return spikes
    value, period = readings.value[finite], readings.time[finite] // TEN_MINUTES
    first, last = period.searchsorted(period), period.searchsorted(period, side="right") - 1
    own = np.arange(len(value))

    def neighbours(offsets: tuple[int, int]) -> tuple[Ints, Ints]:
        a, b = own + offsets[0], own + offsets[1]
        return np.where(a < first, b + 1, a).clip(first, last), np.where(b > last, a - 1, b).clip(
            first, last
        )

    a, b = neighbours((-1, 1))
    low, high = np.minimum(value[a], value[b]), np.maximum(value[a], value[b])
    beyond = np.maximum(value - high, low - value)
    # A good reading between two spikes stands out from them too, but not from the next ones.
    a, b = neighbours((-2, 2))
    is_usual = (np.abs(value - value[a]) <= size) & (np.abs(value - value[b]) <= size)
    is_usual &= (a != own) & (b != own) & (last - first > 3)
    is_inner = (own > first) & (own < last)
    spikes[finite] = (beyond > size) & ~is_usual & (is_inner | (high - low <= size))
    return spikes


class LiveRules:
    """Applies the rules to samples as they come."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._last_two = dict.fromkeys(rules.spikes, NO_SAMPLES)
        self._last_times: dict[str, int] = {}
        self._last_speeds = dict.fromkeys(rules.cups, NO_SAMPLES)

    def without_spikes(self, name: str, readings: Trace) -> Trace:
        """Leave out what is far from both readings before it, since the next is not yet known."""
        if name not in self._last_two:
            return readings
        readings = readings[np.isfinite(readings.value)]
        joined = Trace.join([self._last_two[name], readings])
        self._last_two[name], value, size = joined[-2:], joined.value, self._rules.spikes[name]
        wild = np.zeros(len(joined), bool)
        wild[2:] = (np.abs(value[2:] - value[1:-1]) > size) & (
            np.abs(value[2:] - value[:-2]) > size
        )
        wild[2:] &= joined.time[2:] - joined.time[:-2] <= TEN_MINUTES
        return readings[~wild[len(joined) - len(readings) :]]

    def weighted(self, name: str, good: Trace) -> Trace:
        """Repeat a counter's rate for each poll that it covers. Earlier steps are closed by now."""
        if name not in self._rules.counters or not len(good):
            return good
        pause = np.diff(good.time, prepend=self._last_times.get(name, int(good.time[0])))
        self._last_times[name] = int(good.time[-1])
        polls = polls_covered(pause, self._rules.counters[name])
        return Trace(good.time.repeat(polls), good.value.repeat(polls))

    def calm(self, name: str, good: Mapping[str, Trace], step: int) -> Mask | None:
        """Mark a vane's calm samples, given every channel's good samples of some whole steps."""
        if (cup := self._rules.cups.get(name)) is None:
            return None
        speeds = Trace.join([self._last_speeds[name], good.get(cup.name, NO_SAMPLES)])
        self._last_speeds[name], time = speeds[-1:], good[name].time
        return is_calm(time, speeds, cup.reach, time - cup.reach, time - time % step + step)
