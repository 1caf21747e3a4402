"""From readings to rolling results. The logger and a replay both run this, and it has no clock."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.corrections import good_values
from ..analysis.rolling import CampaignFit, RollingWindow, SpeedSums
from ..analysis.rules import LiveRules
from ..core.arrays import Ints
from ..core.channels import Channel
from ..core.samples import NO_SAMPLES, Batch, Trace
from ..core.times import EARLIEST
from .rig_live import LiveRig
from .settings import Settings
from .steps import Steps

#: Steps worked out together. It bounds the memory that a long gap can take.
_STEPS_AT_ONCE = 12_000
_RIG_STEPS_AT_ONCE = 200


class Pipeline:
    """Steps that end before `first` only fill the windows, and are not given out."""

    def __init__(self, settings: Settings, start: int, first: int = EARLIEST) -> None:
        self._settings, self._first = settings, first
        self._channels = {channel.name: channel for channel in settings.channels}
        self._closed = start - start % settings.step
        self._pending = dict.fromkeys(self._channels, NO_SAMPLES)
        self._rules, cups = LiveRules(settings.rules), settings.rules.cups
        self._windows = {
            name: RollingWindow(
                channel.quantity, start, settings.window, settings.step, name in cups
            )
            for name, channel in self._channels.items()
        }
        self._fits = {
            name: CampaignFit(settings.campaign.get(name, SpeedSums()))
            for name, channel in self._channels.items()
            if channel.quantity == "wind_speed"
        }
        self._rig = settings.rig and LiveRig(settings.rig, settings.channels)
        self._rig_traces = dict.fromkeys(self._rig.names if self._rig else (), NO_SAMPLES)

    def good(self, readings: Batch) -> Batch:
        """Calibrate readings, and leave out those that are flagged."""
        return {
            name: self._good(self._channels[name], self._rules.without_spikes(name, trace))
            for name, trace in readings.items()
            if name in self._channels
        }

    def _good(self, channel: Channel, readings: Trace) -> Trace:
        """Give each reading the corrections that the logger knew of when it was taken."""
        parts = []
        for since, changed in self._settings.corrections:
            if changed.name == channel.name:
                if cut := int(readings.time.searchsorted(since)):
                    parts.append(good_values(channel, readings[:cut]))
                channel, readings = changed, readings[cut:]
        rest = good_values(channel, readings)
        return Trace.join([*parts, rest]) if parts else rest

    def advance(self, good: Batch, until: int) -> Iterator[Steps]:
        """Take the good samples before `until`, and yield the steps that end by then."""
        for name, trace in good.items():
            self._pending[name] = Trace.join([self._pending[name], trace])
        step = self._settings.step
        most = _RIG_STEPS_AT_ONCE if self._rig else _STEPS_AT_ONCE
        while count := min((until - self._closed) // step, most):
            ends = self._closed + step * np.arange(1, count + 1)
            self._closed += count * step
            if steps := self._close(ends):
                yield steps

    def _close(self, ends: Ints) -> Steps:
        results, closing = {}, {}
        for name, pending in self._pending.items():
            cut = int(pending.time.searchsorted(self._closed))
            closing[name], self._pending[name] = pending[:cut], pending[cut:]
        for name, trace in closing.items():
            calm = self._rules.calm(name, closing, self._settings.step)
            weighted = self._rules.weighted(name, trace)
            results[name] = self._windows[name].advance(weighted, self._closed, calm)
            if name in self._fits:
                results[name] |= self._fits[name].advance(weighted, ends)
            if name in self._rig_traces:
                self._rig_traces[name] = Trace.join([self._rig_traces[name], trace])
        steps = Steps(ends, results, None)[int(ends.searchsorted(self._first)) :]
        return replace(steps, rig=self._evaluate_rig(self._rig, steps.time)) if self._rig else steps

    def _evaluate_rig(self, rig: LiveRig, ends: Ints) -> list[dict[str, Any]]:
        results, runs = [], self._settings.runs
        for end in ends.tolist():
            changes = bisect_right(runs, end, key=lambda change: change[0])
            since, run = runs[changes - 1] if changes else (EARLIEST, None)
            start = max(end - rig.window, since if run else EARLIEST)
            traces = {name: trace.between(start, end) for name, trace in self._rig_traces.items()}
            # Between runs, the last one's runner and nozzle are still fitted.
            last = next((data for _, data in reversed(runs[:changes]) if data), None)
            results.append(rig.evaluate(traces, last, end - start, running=run is not None))
        for name, trace in self._rig_traces.items():
            self._rig_traces[name] = trace.between(self._closed - rig.window, self._closed)
        return results
