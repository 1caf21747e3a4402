"""A station's devices, served on ptys or loopback sockets for the real drivers to read."""

import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

from ..config.buses import Bus
from ..config.station import Station
from ..core.channels import suggest_channel
from ..core.errors import InputError
from .buses import SimulatedBus, StreamBus
from .faults import Fault, parse_fault
from .lines import Line, PtyLine, SocketLine
from .loop import Loop
from .modbus_bus import ModbusBus
from .sdi12_bus import Sdi12Bus
from .signals import source
from .state import InjectedFault, ReceivedRequest, Sent, Setting, SimulatorState

Transport = Literal["auto", "socket"]

#: What answers each polled protocol. Any other is a stream.
POLLED_BUSES = {"modbus": ModbusBus, "sdi12": Sdi12Bus}


class Simulation:
    """Serves every device of a station while it is entered. The real ports are never touched.

    Serial buses get ptys, unless `transport` is "socket" or the system has none. With `record`,
    `sent` and `requests` grow for as long as it runs. With `match_baud`, a device on a pty
    understands only a program that has set its bus's baud rate.
    """

    def __init__(
        self,
        station: Station,
        *,
        seed: int = 0,
        faults: Iterable[Fault | str] = (),
        transport: Transport = "auto",
        record: bool = False,
        match_baud: bool = False,
    ) -> None:
        if transport not in ("auto", "socket"):
            raise InputError(f'"{transport}" is not a transport. Choose "auto" or "socket".')
        station.require_devices()
        #: When it was entered, in milliseconds, UTC.
        self.started = 0
        self._original = station
        self._ptys = transport == "auto" and os.name == "posix"
        self._match_baud = match_baud
        self._state = SimulatorState(station, seed, record)
        self._loop: Loop | None = None
        self._served: Station | None = None
        self._buses: list[SimulatedBus] = []
        for fault in faults:
            self.inject(fault)

    @property
    def station(self) -> Station:
        """The same station, with ports that lead to the simulators."""
        if self._served is None:
            raise RuntimeError("A Simulation has no ports until it is entered with `with`.")
        return self._served

    @property
    def ports(self) -> dict[str, str]:
        """Each bus's simulated port."""
        return {name: bus.port for name, bus in self.station.buses.items()}

    @property
    def sent(self) -> list[Sent]:
        """With `record`, every value that has gone onto a wire."""
        return list(self._state.sent)

    @property
    def requests(self) -> list[ReceivedRequest]:
        """With `record`, every Modbus request that was heard."""
        return list(self._state.requests)

    def set(self, channel: str, value: Setting) -> None:
        """Have a channel give a value, a function of the seconds since the start, or no reading."""
        self._state.settings[self._known(channel)] = value

    def reset(self, channel: str) -> None:
        """Hand a channel back to its model."""
        self._state.settings.pop(self._known(channel), None)

    def inject(self, fault: Fault | str) -> Fault:
        """Add a fault, whose times count from now. It is in force when this returns."""
        if isinstance(fault, str):
            fault = parse_fault(fault, self._original)
        channels = fault.channels(self._original)
        owners = {source(self._original, self._state.channels[name])[1].bus for name in channels}
        if fault.kind == "hang" and all(self._on_pty(self._original.buses[bus]) for bus in owners):
            raise InputError("hang needs a network connection. For a serial line, use silent.")
        now = self._loop.now() if self._loop else 0.0
        self._change(lambda faults: [*faults, InjectedFault(fault, now, channels)])
        return fault

    def clear(self, fault: Fault | None = None) -> None:
        """End a fault that `inject` returned, or all of them."""
        self._change(
            lambda faults: [injected for injected in faults if fault and injected.fault != fault]
        )

    @contextmanager
    def fault(self, fault: Fault | str) -> Iterator[None]:
        """Keep a fault in force for the length of a `with` block."""
        injected = self.inject(fault)
        try:
            yield
        finally:
            self.clear(injected)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            loop = Loop()
            self.started = time.time_ns() // 1_000_000
            stack.callback(loop.close)
            buses = {name: self._serve(name, loop, stack) for name in self._original.buses}
            self._served = replace(self._original, buses=buses)
            stack.callback(loop.stop)
            loop.start()
            self._loop, self._stack = loop, stack.pop_all()
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        loop, self._loop, self._buses = self._loop, None, []
        self._stack.close()
        if loop and loop.failure and error is None:
            raise loop.failure

    def _known(self, channel: str) -> str:
        if channel not in self._state.channels:
            hint = suggest_channel(channel, self._state.channels)
            raise InputError(f'no device gives the channel "{channel}". {hint}')
        return channel

    def _change(self, edit: Callable[[Iterable[InjectedFault]], Iterable[InjectedFault]]) -> None:
        """Edit the faults in the serving thread, so that two callers cannot undo each other."""

        def apply() -> None:
            self._state.faults = tuple(edit(self._state.faults))
            for bus in self._buses:
                bus.apply_faults()

        if self._loop:
            self._loop.call(apply)
        else:
            apply()

    def _on_pty(self, bus: Bus) -> bool:
        return self._ptys and not bus.address.is_network

    def _serve(self, name: str, loop: Loop, stack: ExitStack) -> Bus:
        """Start one bus, and return its settings as a driver now needs them."""
        bus, devices = self._original.buses[name], self._original.devices_on(name)
        line = self._line(name, loop, stack)
        stack.callback(line.close)
        protocol = next(iter(devices.values())).protocol
        kind = POLLED_BUSES.get(protocol, StreamBus)
        served = kind(name, line, self._state, loop)
        served.apply_faults()
        self._buses.append(served)
        # Some kernels refuse to set a parity on a pty.
        parity = "N" if self._on_pty(bus) else bus.parity
        return bus.model_copy(update={"port": line.port, "parity": parity, "command": ()})

    def _line(self, name: str, loop: Loop, stack: ExitStack) -> Line:
        bus = self._original.buses[name]
        if not self._on_pty(bus):
            return SocketLine(loop, bus.address.scheme if bus.address.is_network else "socket")
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gustflow-"))
        link = Path(folder, re.sub(r"[^\w-]", "_", name)[:40])
        return PtyLine(loop, link, bus.baud if self._match_baud else None)
