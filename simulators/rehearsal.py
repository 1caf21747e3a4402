"""A simulated rig that does what the operator's run marks say."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..config.rig import RunSettings
from .bench import Bench, Trajectory
from .instruments import Instruments, refill
from .noise import Signal
from .simulation import Simulation

#: The loads of the repeats of a run that states none, so that repeating it sweeps the speed.
_REPEAT_LOADS = (0.7, 0.35, 0.85, 0.2)
#: In seconds. After this a run's readings stay as they are.
_LONGEST_RUN = 600.0


@dataclass
class _Phase:
    """A run, or the refill that follows it. Its clock starts when it is first read."""

    bench: Bench
    trajectory: Trajectory
    signals: dict[str, Signal]
    began: float | None = None
    elapsed: float = 0.0


class Rehearsal:
    """Until the first run starts, the simulation's own endless cycle is left as it is."""

    def __init__(self, simulation: Simulation, seed: int = 0) -> None:
        station = simulation.station
        self._station, self._simulation, self._seed = station, simulation, seed
        used = station.rig.channel_names if station.rig else ()
        self._channels = [
            channel
            for channel in station.channels
            if channel.name in used and channel.name not in station.simulation.values
        ]
        self._made: Counter[RunSettings] = Counter()
        self._phase: _Phase | None = None

    def start(self, settings: RunSettings) -> None:
        """Fit the run's parts, set its brake, and open the valve under a full tank."""
        repeat = self._made[settings]
        self._made[settings] += 1
        if settings.load is None and (self._spins_freely(settings) or repeat):
            load = 0.0 if self._spins_freely(settings) else _REPEAT_LOADS[(repeat - 1) % 4]
            settings = settings.over(RunSettings(load=load))
        bench = Bench(self._station, settings)
        self._begin(bench, bench.run(_LONGEST_RUN, from_rest=True))

    def stop(self) -> None:
        """Shut the valve, and pump the water back."""
        if phase := self._phase:
            self._begin(phase.bench, refill(phase.trajectory, phase.elapsed))

    def read(self, channel: str, now: float) -> float | None:
        if (phase := self._phase) is None:
            return None
        if phase.began is None:
            phase.began = now
        phase.elapsed = now - phase.began
        return float(phase.signals[channel](np.array(phase.elapsed)))

    def _spins_freely(self, settings: RunSettings) -> bool:
        rig = self._station.rig
        if rig is None or not (settings.inertia_kgm2 or rig.inertia_of(settings)):
            return False
        loads = rig.channels.keys() & {"torque", "force", "shaft_power", "voltage"}
        return rig.shaft_power == "inertia" or not loads

    def _begin(self, bench: Bench, trajectory: Trajectory) -> None:
        seed = self._seed + self._made.total()
        instruments = Instruments(bench, trajectory, self._station.simulation, seed)
        signals = {channel.name: instruments.signal(channel) for channel in self._channels}
        self._phase = _Phase(bench, trajectory, signals)
        for name in signals:
            self._simulation.set(name, partial(self.read, name))
