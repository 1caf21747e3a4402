"""A tank that drains through a penstock and a nozzle onto a loaded impulse runner."""

import math
from dataclasses import dataclass

import numpy as np

from ..config.rig import PenstockConfig, Reservoir, RigConfig, RunSettings, TankConfig
from ..config.station import Station
from ..core.arrays import Floats
from .hydraulics import head_loss, vessel

#: The jet's speed over √(2gH).
_NOZZLE = 0.97
#: The jet's diameter over the runner's, at which the runner does best.
_BEST_JET = 0.1
#: Seconds that a full tank should last, where the station leaves the nozzle open to choice.
_SHORTEST_RUN = 120.0
_USUAL_TANK = Reservoir.model_construct(diameter=1.2, sensor_height=1.5)


@dataclass(frozen=True)
class Trajectory:
    """The rig's true state through time, in SI units."""

    seconds: Floats
    #: Above the reservoir's lowest level.
    volume: Floats
    flow: Floats
    net_head: Floats
    #: In rad/s.
    speed: Floats
    #: What the water puts on the runner, and what the load takes. The rest speeds up the rotor.
    torque: Floats
    load_torque: Floats


class Bench:
    """A station's rig with one run's settings. What neither gives takes a usual value."""

    def __init__(
        self,
        station: Station,
        settings: RunSettings | None = None,
        speed_ratio: float | None = None,
    ) -> None:
        rig, run = station.rig or RigConfig(), settings or RunSettings()
        self.rig = rig
        self._pipe = rig.penstock or PenstockConfig()
        self._stated_head = run.net_head_m or rig.net_head
        bore = run.penstock_diameter_m or self._pipe.diameter
        self.bore = bore or 0.0508
        self.radius = (run.runner_diameter_m or rig.runner_diameter or 0.35) / 2
        self.inertia = run.inertia_kgm2 or rig.inertia_of(run) or 64 * self.radius**4
        self.tank = rig.reservoir or _USUAL_TANK
        self.pump = (self.tank.pump_flow or 0.0) if run.pump_flow_m3s is None else run.pump_flow_m3s
        self._distances = {
            channel.name for channel in station.channels if channel.quantity == "distance"
        }
        self.reservoir = vessel(self.tank, self.looks_down(self.tank), self.tank.outlet_height)
        self.sump = vessel(rig.sump, self.looks_down(rig.sump)) if rig.sump else self.reservoir
        #: All the water there is: the sump must be able to take it.
        self.full = min(self.reservoir.capacity, self.sump.capacity)

        pipe_area = math.pi * self.bore**2 / 4
        ratio = run.nozzle_ratio or rig.nozzle_ratio
        lasting = self.full / _SHORTEST_RUN / float(self._jet(self._head(np.array(self.full))))
        self.nozzle = ratio * pipe_area if ratio else min(0.4 * pipe_area, lasting)
        jet_size = math.sqrt(self.nozzle / math.pi) / self.radius
        mismatch = math.exp(-0.15 * math.log(jet_size / _BEST_JET) ** 2)
        #: 1 + k cos β in Euler's equation for a bucket, T = ρ Q r (v − u) (1 + k cos β).
        self._turning = 2 * station.simulation.peak_efficiency * mismatch / _NOZZLE**2

        # The load's torque is in proportion to its speed, as a generator's is into a resistor.
        self._volumes = np.linspace(0, self.full, 65)
        self._flows = self._solve_flow(self._head(self._volumes))
        braked = None if run.load is None else max(1 - run.load, 1e-6)
        ratio = speed_ratio or braked or station.simulation.speed_ratio
        self._load = float(self._grip(self._flows[-1])) * (1 / ratio - 1)

    def looks_down(self, tank: TankConfig) -> bool:
        return tank is _USUAL_TANK or tank.level in self._distances

    def drain_time(self, share: float) -> float:
        """Return the seconds in which a full tank loses `share` of its water, or somewhat less."""
        outflow = float(self._flows[-1]) - self.pump
        return share * self.full / outflow if outflow > 0 else math.inf

    def run(self, duration: float, from_rest: bool = False) -> Trajectory:
        """Open the valve under a full tank, with the runner at rest or at its steady speed."""
        seconds = np.linspace(0, duration, min(max(math.ceil(duration * 10), 50), 6000) + 1)
        volume = self._drain(seconds)
        flow = np.interp(volume, self._volumes, self._flows)
        flow = np.where(volume > 0, flow, np.minimum(flow, self.pump))
        jet, grip = flow / self.nozzle, self._grip(flow)
        speed = self._spin(seconds[1], grip * jet / self.radius, grip + self._load, from_rest)
        head = (jet / _NOZZLE) ** 2 / (2 * self.rig.gravity)
        torque = grip * (jet / self.radius - speed)
        return Trajectory(
            seconds=seconds,
            volume=volume,
            flow=flow,
            net_head=head,
            speed=speed,
            torque=torque,
            load_torque=self._load * speed,
        )

    def _head(self, volume: Floats) -> Floats:
        """The head before losses; or after them, where it is stated."""
        if self._stated_head:
            return np.full_like(volume, self._stated_head)
        depth = self.reservoir.level(volume) - self.tank.outlet_height
        # A gross head stands for the whole fall unless the depth is measured.
        fall = self.rig.gross_head or 6.0
        return np.full_like(depth, fall) if self.tank.level is None else fall + depth

    def _jet(self, head: Floats) -> Floats:
        return _NOZZLE * np.sqrt(2 * self.rig.gravity * np.maximum(head, 0))

    def _solve_flow(self, head: Floats) -> Floats:
        """Find by bisection the flow at which Q = A Cv √(2g (H − losses(Q)))."""
        low, high = np.zeros_like(head), self.nozzle * self._jet(head)
        if self._stated_head:
            return high
        for _ in range(32):
            flow = (low + high) / 2
            left = head - head_loss(self._pipe, self.bore, flow, self.rig.gravity)
            too_much = flow > self.nozzle * self._jet(left)
            low, high = np.where(too_much, low, flow), np.where(too_much, flow, high)
        return high

    def _grip(self, flow: Floats) -> Floats:
        """The torque that the jet loses for each rad/s of the runner."""
        return self._turning * self.rig.density * flow * self.radius**2

    def _drain(self, seconds: Floats) -> Floats:
        """Solve dV/dt = pump − Q(V) as t(V) = ∫ dV / (Q − pump), down to where they balance."""
        volumes, outflows = self._volumes[::-1], self._flows[::-1] - self.pump
        volumes, outflows = volumes[outflows > 0], outflows[outflows > 0]
        if len(volumes) < 2:
            return np.full_like(seconds, self.full)
        spans = -np.diff(volumes) / ((outflows[1:] + outflows[:-1]) / 2)
        return np.interp(seconds, np.concatenate([[0], spans.cumsum()]), volumes)

    def _spin(self, step: float, drive: Floats, drag: Floats, from_rest: bool) -> Floats:
        """Solve J dω/dt = drive − drag ω, exactly within each step, so that any J is stable."""
        steady = np.divide(drive, drag, out=np.zeros_like(drive), where=drag > 0)
        targets = ((steady[1:] + steady[:-1]) / 2).tolist()
        decays = np.exp(-drag[1:] * step / self.inertia).tolist()
        speeds = [0.0 if from_rest else float(steady[0])]
        for target, decay in zip(targets, decays, strict=True):
            speeds.append(target + (speeds[-1] - target) * decay)
        return np.array(speeds)
