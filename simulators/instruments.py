"""What a rig's instruments read: its true state, with ripple and scatter."""

import math
from collections.abc import Callable
from dataclasses import fields

import numpy as np

from ..config.rig_parts import TankConfig
from ..config.simulation import SimulationConfig
from ..core.arrays import Floats
from ..core.channels import Channel
from .bench import Bench, Trajectory
from .hydraulics import notch_head
from .noise import Signal, drift, generator

RPM = 30 / math.pi
#: Volts for each rad/s.
_GENERATOR = 0.9
#: The slack end's pull over the tight end's, and the share of the head below an outlet gauge.
_SLACK, _SUCTION = 0.25, 0.2
#: In seconds.
_LONGEST_RUN, _REFILL, _BRAKING, _SLOSH = 3600.0, 30.0, 2.0, 1.3


class Instruments:
    """Gives a signal for any channel that a rig can have."""

    def __init__(
        self,
        bench: Bench,
        trajectory: Trajectory,
        model: SimulationConfig,
        seed: int,
        clock: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._bench, self._trajectory, self._model, self._seed = bench, trajectory, model, seed
        self._clock = clock

    @classmethod
    def endless(cls, bench: Bench, model: SimulationConfig, seed: int) -> "Instruments":
        """Begin in a steady run. Then stop, refill and start from rest, again and again."""
        duration = min(bench.drain_time(0.95), _LONGEST_RUN)
        first, later = bench.run(duration), bench.run(duration, from_rest=True)
        parts = (first, refill(first), later, refill(later))
        joined = {
            field.name: np.concatenate([getattr(part, field.name) for part in parts])
            for field in fields(Trajectory)
        }
        period = duration + _REFILL
        starts = (0, duration, period, period + duration)
        joined["seconds"] += np.repeat(starts, [len(part.seconds) for part in parts])

        def clock(seconds: Floats) -> Floats:
            return np.minimum(seconds, period + seconds % period)

        return cls(bench, Trajectory(**joined), model, seed, clock)

    def signal(self, channel: Channel) -> Signal:
        truth, trajectory = self._truth(channel), self._trajectory

        def exact(seconds: Floats) -> Floats:
            return np.interp(self._clock(seconds), trajectory.seconds, truth)

        if channel.quantity not in ("distance", "level"):
            scatter = drift(self._seed, channel.name, 1.0)
            return lambda seconds: exact(seconds) * (1 + self._model.scatter * scatter(seconds))
        chop = drift(self._seed, channel.name, 0.3)
        phase = generator(self._seed, f"{channel.name} slosh").uniform(0, 2 * np.pi)

        def rippled(seconds: Floats) -> Floats:
            waves = np.sin(2 * np.pi * seconds / _SLOSH + phase) + chop(seconds) / math.sqrt(2)
            return exact(seconds) + self._model.ripple * waves

        return rippled

    def _truth(self, channel: Channel) -> Floats:
        rig, trajectory = self._bench.rig, self._trajectory
        shown_torque = (
            trajectory.load_torque + rig.tare.offset + rig.tare.slope * trajectory.speed * RPM
        )
        efficiency = (rig.generator and rig.generator.efficiency) or 0.8
        role = next((role for role, name in rig.channels.items() if name == channel.name), None)
        if role == "notch_head" and rig.notch:
            depth = notch_head(trajectory.flow, rig.notch.angle) - rig.notch.sensor_height
            return -depth if channel.quantity == "distance" else depth
        if channel.quantity in ("distance", "level"):
            return self._gauged(channel)
        if channel.quantity == "pressure":
            return self._pressure(role == "outlet_pressure")
        force = shown_torque / (rig.brake.radius if rig.brake else 0.25)
        # The slack end of a rope pulls with a share of what the tight end does.
        slack = force * _SLACK / (1 - _SLACK) if "spring" in rig.channels else np.zeros_like(force)
        shaft_power = trajectory.load_torque * trajectory.speed
        return {
            "shaft_speed": trajectory.speed * RPM,
            "flow": trajectory.flow,
            "torque": shown_torque,
            "force": slack if role == "spring" else force + slack,
            "voltage": _GENERATOR * trajectory.speed,
            "current": efficiency * trajectory.load_torque / _GENERATOR,
            "power": shaft_power * (1 if role == "shaft_power" else efficiency),
        }[channel.quantity]

    def _pressure(self, at_outlet: bool) -> Floats:
        """Bernoulli, in hPa. A rig with an outlet gauge gets part of its head by suction."""
        rig, trajectory = self._bench.rig, self._trajectory
        outlet = rig.outlet if "outlet_pressure" in rig.channels else None
        suction = _SUCTION if outlet else 0.0
        head = trajectory.net_head * (-suction if at_outlet else 1 - suction)
        bore, height = self._bench.bore, rig.pressure_height
        if at_outlet and outlet:
            bore = outlet.diameter or bore
            height = height if outlet.height is None else outlet.height
        velocity = trajectory.flow / (math.pi * bore**2 / 4)
        static = rig.gravity * (head - height) - velocity**2 / 2
        return rig.density * static * (trajectory.flow > 0) / 100

    def _gauged(self, channel: Channel) -> Floats:
        bench, volume = self._bench, self._trajectory.volume
        tank: TankConfig = bench.tank
        level = bench.reservoir.level(volume)
        if bench.rig.sump and bench.rig.sump.level == channel.name:
            tank, level = bench.rig.sump, bench.sump.level(bench.full - volume)
        if tank.level != channel.name:
            above = bench.reservoir.levels[-1] + 0.3
            return above - level if channel.quantity == "distance" else level
        depth = level - (tank.sensor_height or 0.0)
        return -depth if bench.looks_down(tank) else depth


def refill(run: Trajectory, after: float = math.inf) -> Trajectory:
    """Shut the valve at the end of a run or `after` so many seconds, brake, and fill the tank."""
    last = min(int(run.seconds.searchsorted(after)), len(run.seconds) - 1)
    seconds = np.linspace(0, _REFILL, 301)[1:-1]
    volume = np.interp(seconds, (0.2 * _REFILL, 0.8 * _REFILL), (run.volume[last], run.volume[0]))
    slowing, none = np.exp(-seconds / _BRAKING), np.zeros_like(seconds)
    speed, load = run.speed[last] * slowing, run.load_torque[last] * slowing
    return Trajectory(
        seconds=seconds,
        volume=volume,
        flow=none,
        net_head=none,
        speed=speed,
        torque=none,
        load_torque=load,
    )
