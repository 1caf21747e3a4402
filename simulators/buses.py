"""The devices on one line: answering or streaming, with whatever faults are in force."""

import math
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise

from .lines import Line, Peer, SocketLine
from .loop import Loop
from .scaling import Frame
from .state import InjectedFault, Sent, SimulatorState
from .streams import StreamEncoder

#: Faults of the line itself, which are looked at every `_TICK` seconds.
_LASTING = ("unplug", "hang", "flood")
_TICK = 0.01
#: No protocol begins or ends a frame with this byte.
_FLOOD = b"U" * 1024
#: In seconds. The first is the latency timer of common USB adapters.
_SPLIT_GAP, _WARMUP_TIME = 0.016, 5.0

#: The kinds of fault that have touched each channel's value.
FaultKinds = Mapping[str, tuple[str, ...]]
#: Each channel in a frame, with its value and its faults.
FrameValues = list[tuple[str, float, tuple[str, ...]]]


class SimulatedBus(ABC):
    """What every line does: carry frames, and suffer faults."""

    def __init__(self, name: str, line: Line, state: SimulatorState, loop: Loop) -> None:
        self.name = name
        self.line = line
        self._bus, self._devices = state.station.buses[name], state.station.devices_on(name)
        self.channels = [
            f"{who}.{key}" for who, device in self._devices.items() for key in device.readings
        ]
        self._state, self._loop = state, loop
        self._ticking = self._hanging = False
        line.listener = self._receive

    def apply_faults(self) -> None:
        """Bring the line into the state that its faults call for, and keep it so."""
        self.line.plug(not self._active_fault("unplug"))
        hanging = isinstance(self.line, SocketLine) and bool(self._active_fault("hang"))
        if hanging and not self._hanging:
            for peer in self.line.peers:
                peer.alive = False
        self._hanging = hanging
        if not self._ticking and any(
            injected.fault.kind in _LASTING for injected in self._state.faults
        ):
            self._ticking = True
            self._loop.at(self._loop.now() + _TICK, self._tick)

    def _tick(self) -> None:
        self._ticking = False
        self.apply_faults()
        if self._active_fault("flood"):
            for peer in self.line.peers:
                peer.send(_FLOOD)

    def _active_fault(
        self, kind: str, channels: Collection[str] | None = None
    ) -> InjectedFault | None:
        return self._state.active_fault(kind, channels or self.channels, self._loop.now())

    def _receive(self, peer: Peer, data: bytes) -> None:
        warmup = self._active_fault("warmup")
        if warmup and self._loop.now() - peer.since < (warmup.fault.by or _WARMUP_TIME):
            return
        if (self._bus.echo and self._bus.address.scheme != "tcp") or self._active_fault("echo"):
            peer.send(data)
        peer.heard += data
        self._respond(peer)

    @abstractmethod
    def _respond(self, peer: Peer) -> None:
        """Act on what the peer has sent, and remove it from `peer.heard`."""

    def _corrupt(self, data: bytes, channel: str) -> bytes:
        """Damage a frame in a way that its protocol lets a reader notice."""
        # One digit turned into another could not be noticed, so make a byte that is not text.
        damaged = bytearray(data)
        place = self._state.random("damage", channel).randrange(len(data.rstrip(b"\r\n")))
        damaged[place] = 0x01 if self._bus.data_bits == 7 else damaged[place] ^ 0x80
        return bytes(damaged)

    def _measure(self, name: str, encoder: StreamEncoder) -> list[tuple[Frame, FaultKinds]]:
        """Read a device's sensors, and return its frames with their channels' full names."""
        now, channels = self._loop.now(), self._devices[name].channels
        readings = {key: self._state.read(f"{name}.{key}", now) for key in channels}
        values = {key: value for key, (value, _) in readings.items()}
        counts = {
            key: self._state.count(f"{name}.{key}", values[key], now)
            for key, reading in channels.items()
            if reading.counter
        }
        return [
            (
                Frame(frame.data, {f"{name}.{key}": value for key, value in frame.values.items()}),
                {f"{name}.{key}": readings[key][1] for key in frame.values},
            )
            for frame in encoder.frames(values, counts)
        ]

    def _send_times(self, start: float, gap: float, pieces: int) -> list[float]:
        """Return when to send each piece of a frame."""
        return [start + gap * index for index in range(pieces)]

    def _flip_a_bit(self, data: bytes, channel: str) -> bytes:
        random, damaged = self._state.random("damage", channel), bytearray(data)
        damaged[random.randrange(len(data))] ^= 1 << random.randrange(8)
        return bytes(damaged)

    def _transmit(self, frame: Frame, fault_kinds: FaultKinds, peers: list[Peer]) -> None:
        """Send a frame that concerns the channels in `fault_kinds`, unless a fault loses it."""
        if any(self._active_fault(kind, fault_kinds) for kind in ("silent", "flood", "drop")):
            return
        active = {
            kind: self._active_fault(kind, fault_kinds) for kind in ("corrupt", "delay", "split")
        }
        kinds, channel = tuple(kind for kind in active if active[kind]), next(iter(fault_kinds))
        data = self._corrupt(frame.data, channel) if active["corrupt"] else frame.data
        start, gap, cuts = self._loop.now(), 0.0, []
        if delay := active["delay"]:
            start += delay.fault.by or 1.5 * self._bus.timeout
        if split := active["split"]:
            gap = split.fault.by or _SPLIT_GAP
            # A reader may not wait for a line's ending, so the last piece holds more than that.
            places = range(1, max(len(data.rstrip(b"\r\n")), 3))
            cuts = sorted(self._state.random("cuts", channel).sample(places, 2))
        pieces = [data[a:b] for a, b in pairwise([0, *cuts, len(data)])]
        values = [(name, value, fault_kinds[name] + kinds) for name, value in frame.values.items()]
        for index, moment in enumerate(self._send_times(start, gap, len(pieces)), 1):
            carried = values if index == len(pieces) else []
            self._loop.at(moment, partial(self._write, peers, pieces[index - 1], carried))

    def _write(self, peers: list[Peer], data: bytes, values: FrameValues) -> None:
        if self._state.record and any(peer.alive for peer in peers):
            self._state.sent += [Sent(wall_clock(), *value) for value in values]
        if self._bus.data_bits == 7:
            data = bytes(byte | _eighth_bit(byte, self._bus.parity) << 7 for byte in data)
        for peer in peers:
            peer.send(data)


class StreamBus(SimulatedBus):
    """Devices that talk on a steady beat, or one that does whenever it hears its trigger."""

    def __init__(self, name: str, line: Line, state: SimulatorState, loop: Loop) -> None:
        super().__init__(name, line, state, loop)
        self._name, self._device = next(iter(self._devices.items()))
        self._streams = {who: StreamEncoder(device) for who, device in self._devices.items()}
        self._free = 0.0
        for who in () if self._device.trigger else self._devices:
            self._schedule_next(who, self._loop.now())

    def _schedule_next(self, name: str, now: float) -> None:
        # The first beat comes soon, even from a slow device. Beats that were missed are skipped.
        every = self._devices[name].every
        first = min(every / 2, 0.25)
        moment = first + every * (math.floor((now - first) / every + 1e-6) + 1)
        self._loop.at(moment, partial(self._send_on_schedule, name))

    def _send_on_schedule(self, name: str) -> None:
        self._schedule_next(name, self._loop.now())
        self._send_frames(name, list(self.line.peers))

    def _respond(self, peer: Peer) -> None:
        trigger = bytes(self._device.trigger)
        while trigger and trigger in peer.heard:
            del peer.heard[: peer.heard.index(trigger) + len(trigger)]
            self._send_frames(self._name, [peer])
        del peer.heard[: max(len(peer.heard) - len(trigger), 0)]

    def _send_frames(self, name: str, peers: list[Peer]) -> None:
        for frame, fault_kinds in self._measure(name, self._streams[name]):
            may_pad = self._device.spec.free_text and self._devices[name].checksum != "nmea"
            if may_pad and self._active_fault("padded"):
                frame = Frame(re.sub(rb"-(?=\d)", b"-   ", frame.data), frame.values)
            self._transmit(frame, fault_kinds, peers)

    def _send_times(self, start: float, gap: float, pieces: int) -> list[float]:
        """Keep frames in order, and their pieces close enough not to fall behind the beat."""
        gap = min(gap, self._device.every / (pieces * len(self.channels)))
        moments = super()._send_times(max(start, self._free), gap, pieces)
        self._free = moments[-1]
        return moments

    def _corrupt(self, data: bytes, channel: str) -> bytes:
        if self._device.spec.binary:
            return self._flip_a_bit(data, channel)
        return super()._corrupt(data, channel)


def _eighth_bit(byte: int, parity: str) -> int:
    """Return what follows seven data bits on the wire: the parity, or else the stop bit."""
    return {"E": byte.bit_count() % 2, "O": 1 - byte.bit_count() % 2, "N": 1}[parity]


def wall_clock() -> int:
    return time.time_ns() // 1_000_000
