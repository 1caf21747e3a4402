"""The rig's rolling results. They depend on the window's samples alone, so replay equals live."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..analysis.rig.findings import as_warning
from ..analysis.rig.from_config import make_setup, make_signals
from ..analysis.rig.observe import observe
from ..analysis.rig.point import operating_point
from ..analysis.rig.setup import Setup
from ..config.rig import RigConfig, RunSettings
from ..core.channels import Channel
from ..core.samples import Batch
from ..core.times import SECOND

_FIGURES = (
    "speed_rpm",
    "level_m",
    "flow_m3s",
    "net_head_m",
    "hydraulic_power_w",
    "shaft_power_w",
    "efficiency",
    "k_q",
    "k_h",
    "k_p",
    "k_s",
)
_ELECTRICAL = ("electrical_power_w", "water_to_wire_efficiency")
_PUMPED = ("net_power_w",)
#: The least of a run that can show it to be steady.
_SHORTEST = 10 * SECOND


class LiveRig:
    def __init__(self, config: RigConfig, channels: Iterable[Channel]) -> None:
        #: The channels that `evaluate` reads.
        self.names = config.channel_names
        #: The length of its window, in milliseconds.
        self.window = round(config.window * SECOND)
        self._config = config
        self._figures: tuple[str, ...] = _FIGURES
        if config.generator:
            self._figures += _ELECTRICAL
        if config.pump:
            self._figures += _PUMPED
        self._channels = tuple(channels)
        self._latest: tuple[Mapping[str, Any], Setup] = {}, self._make_setup({})

    def evaluate(
        self,
        traces: Batch,
        run: Mapping[str, Any] | None = None,
        length: int | None = None,
        *,
        running: bool = True,
    ) -> dict[str, Any]:
        """Return the results of one window of good samples, with None for what is unknown.

        `run` is the data of the `run_start` event of the latest run. While that run is younger
        than the window, `length` is its age, and it has no figures until it is steady.
        """
        run = run or {}
        if run != self._latest[0]:
            self._latest = dict(run), self._make_setup(run)
        setup = self._latest[1]
        observation = observe(make_signals(self._config, setup, traces), setup)
        point = operating_point(observation.readings, setup)
        young = length is not None and length < self.window
        settling = young and not (observation.steady and (length or 0) >= _SHORTEST)
        findings = () if settling else observation.findings + point.findings
        return {
            **{key: None if settling else _known(point.figures[key]) for key in self._figures},
            "shaft_power_source": setup.source,
            "speed_basis": setup.speed_basis,
            "steady": False if settling else observation.steady,
            "speed_drift": _known(observation.speed_drift),
            "run": run.get("label") if running else None,
            "warnings": [as_warning(found) for found in findings],
            "settling": settling,
        }

    def _make_setup(self, run: Mapping[str, Any]) -> Setup:
        setup = make_setup(self._config, RunSettings.stored(run), self._channels)
        # A spin-up is worked out from the whole run, which a window does not hold.
        if setup.source == "inertia" and self._config.assumed_efficiency:
            return replace(setup, source="assumed")
        return setup


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
