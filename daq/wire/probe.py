"""Reading every device of a station once, through the same threads that log it."""

import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic

from ...config.buses import Bus
from ...config.devices import Device
from ...config.station import Station
from ...core.errors import DeviceError
from ..sink import Fault
from .bus import BusThread
from .clients import GATEWAY_WAIT
from .follow_up import explain_silence, find_bad_merges
from .links import Observer
from .listener import timeout
from .registers import plan_blocks
from .timing import choose_gap, wire_time
from .trace import WireTrace

#: Time for a port to open, and for a board that restarts when it does.
_START_UP = 4.0
#: Bad frames after which a stream has failed. One or two come with plugging in.
_BAD_FRAMES = 5
#: Seconds that an SDI-12 sensor is given to measure.
_LONGEST_MEASUREMENT = 60.0


@dataclass
class DeviceResult:
    """The first value of each of a device's channels, and its latest fault."""

    values: dict[str, float] = field(default_factory=dict)
    fault: Fault | None = None
    detail: str = ""
    faults: int = 0


@dataclass(frozen=True)
class Probe:
    outcomes: Mapping[str, DeviceResult]
    #: The buses that sent requests back.
    echoing: tuple[str, ...]


def probe_station(station: Station, trace: WireTrace | None = None) -> Probe:
    """Read every device once, and then look into what one reading cannot show."""
    probe = read_once(station.buses, station.devices, trace)
    for name, bus in station.buses.items():
        devices = station.devices_on(name)
        if all(device.protocol == "modbus" for device in devices.values()):
            with suppress(DeviceError):
                _follow_up(name, bus, devices, probe, trace.observer(name) if trace else None)
    return probe


def _follow_up(
    name: str, bus: Bus, devices: Mapping[str, Device], probe: Probe, observer: Observer | None
) -> None:
    results = probe.outcomes
    heard = {
        who: device
        for who, device in devices.items()
        if results[who].values or results[who].fault == "exception"
    }
    silent = {
        who: device
        for who, device in devices.items()
        if results[who].fault == "timeout" and not results[who].values
    }
    for who, detail in find_bad_merges(bus, heard, observer).items():
        results[who].values, results[who].fault, results[who].detail = {}, "mismatch", detail
    if silent:
        for who, detail in explain_silence(name, bus, silent, silent == devices, observer).items():
            results[who].detail = detail


def read_once(
    buses: Mapping[str, Bus], devices: Mapping[str, Device], trace: WireTrace | None = None
) -> Probe:
    """Run every bus until each device has given all its channels, or has failed."""
    devices = {name: _hurried(device) for name, device in devices.items()}
    collector, threads, longest = _Collector(buses, devices), {}, 0.0
    for name, bus in buses.items():
        attached = {who: device for who, device in devices.items() if device.bus == name}
        threads[name] = BusThread(name, bus, attached, collector)
        threads[name].link.observer = trace.observer(name) if trace else None
        waits = bus.connect_pause + threads[name].link.start_up
        longest = max(longest, waits + _time_needed(bus, attached))
    deadline = monotonic() + _START_UP + longest
    try:
        for thread in threads.values():
            thread.start()
        # In slices, because Ctrl-C does not interrupt a wait on Windows.
        while monotonic() < deadline and not collector.finished.wait(0.2):
            pass
    finally:
        for thread in threads.values():
            thread.stop()
        for thread in threads.values():
            if thread.is_alive():
                thread.join(_START_UP)
    return Probe(collector.outcomes, tuple(n for n, thread in threads.items() if thread.heard_echo))


def _hurried(device: Device) -> Device:
    """A counter needs a second reading, which a check should not wait a minute for."""
    counts = device.is_polled and any(reading.counter for reading in device.readings.values())
    return device.model_copy(update={"every": min(device.every, 2.0)}) if counts else device


def _time_needed(bus: Bus, devices: Mapping[str, Device]) -> float:
    total = 0.0
    for name, device in devices.items():
        if device.protocol == "modbus":
            wait = 2 * bus.timeout + choose_gap(bus, devices) + GATEWAY_WAIT
            blocks = plan_blocks(name, device)
            once = sum(wait + wire_time(bus, block.request.rtu_bytes) for block in blocks)
        else:
            once = _LONGEST_MEASUREMENT if device.is_polled else timeout(bus, device)
        attempts = 1 + bus.retries if device.is_polled else 1
        # A device's first lines of text serve only to find their start and their shape.
        total += once * attempts + 2 * device.every * device.spec.free_text
        if any(reading.counter for reading in device.readings.values()):
            total += once + 2 * device.every
    return total


class _Collector:
    """A `Sink` that listens to each device only until its verdict is in."""

    def __init__(self, buses: Mapping[str, Bus], devices: Mapping[str, Device]) -> None:
        self._buses, self._devices = buses, devices
        self._lock = threading.Lock()
        self._waiting = set(devices)
        self.outcomes = {name: DeviceResult() for name in devices}
        self.finished = threading.Event()

    def readings(self, device: str, values: Iterable[tuple[str, float]]) -> None:
        with self._lock:
            outcome = self.outcomes[device]
            outcome.values = dict(values) | outcome.values
            if len(outcome.values) == len(self._devices[device].readings):
                self._finish(device)

    def fault(self, device: str, kind: Fault, detail: str) -> None:
        with self._lock:
            if device not in self._waiting:
                return
            outcome = self.outcomes[device]
            outcome.faults += 1
            # A bad checksum says more than the stray bytes that are left over from it.
            if (outcome.fault, kind) != ("checksum", "garbled"):
                outcome.fault, outcome.detail = kind, detail
            if outcome.faults >= self._allowed_faults(device, kind):
                self._finish(device)

    def _allowed_faults(self, name: str, kind: Fault) -> int:
        device = self._devices[name]
        if kind in ("port", "unit"):
            return 1
        if kind == "reset":
            return _BAD_FRAMES
        if not device.is_polled:
            return _BAD_FRAMES if kind in ("checksum", "garbled") else 1
        if kind == "exception":
            return len(plan_blocks(name, device))
        return 1 + self._buses[device.bus].retries

    def _finish(self, device: str) -> None:
        self._waiting.discard(device)
        if not self._waiting:
            self.finished.set()
