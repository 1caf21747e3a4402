"""Modbus units on one line, perhaps behind a gateway."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

from ..config.devices import Device
from ..config.readings import Register
from . import modbus
from .buses import FrameValues, SimulatedBus, wall_clock
from .lines import Line, Peer
from .loop import Loop
from .modbus import ModbusQuery
from .scaling import Frame
from .state import ReceivedRequest, SimulatorState

#: In seconds: how long a unit is deaf after a reply, and how long a gateway waits for one.
_DEAF_TIME, _GATEWAY_WAIT = 0.02, 1.0


@dataclass
class _Unit:
    """One box. A station file may describe it as several devices with one address."""

    name: str
    device: Device
    registers: dict[str, Register]
    last_asked: float = -math.inf


class ModbusBus(SimulatedBus):
    """Units that answer reads of their registers, and a write of their address."""

    def __init__(self, name: str, line: Line, state: SimulatorState, loop: Loop) -> None:
        super().__init__(name, line, state, loop)
        units: dict[int, _Unit] = {}
        for who, device in self._devices.items():
            registers = {f"{who}.{key}": register for key, register in device.registers.items()}
            units.setdefault(device.address, _Unit(who, device, {})).registers.update(registers)
        self._units = list(units.values())
        self._last_reply = -math.inf
        self._is_tcp = self._bus.address.scheme == "tcp"
        #: Requests that wait while a gateway waits for a silent unit, or None if it does not.
        self._queue: list[tuple[Peer, ModbusQuery]] | None = None

    def _respond(self, peer: Peer) -> None:
        while query := (modbus.take_tcp if self._is_tcp else modbus.take_rtu)(peer.heard):
            if self._state.record:
                asked = (query.unit, query.function, query.address, query.count)
                self._state.requests.append(ReceivedRequest(wall_clock(), self.name, *asked))
            self._serve(peer, query)

    def _serve(self, peer: Peer, query: ModbusQuery) -> None:
        if self._queue is not None:
            self._queue.append((peer, query))
            return
        if query.transaction is not None and self._active_fault("transaction"):
            query = replace(query, transaction=query.transaction ^ 0x8000)
        frames, fault_kinds = [], {}
        for unit in self._units:
            if self._address(unit) != query.unit:
                continue
            covered = {name: held for name, held in unit.registers.items() if query.covers(held)}
            kinds: dict[str, tuple[str, ...]] = dict.fromkeys(covered or unit.registers, ())
            if self._hears(unit, kinds):
                frames.append(self._answer(unit, query, covered, kinds))
                fault_kinds |= kinds
        if frames:
            self._transmit(frames[0] if len(frames) == 1 else _collide(frames), fault_kinds, [peer])
        elif self._is_tcp and (gateway := self._active_fault("queue")):
            self._queue = []
            until = self._loop.now() + (gateway.fault.by or _GATEWAY_WAIT)
            self._loop.at(until, partial(self._serve_queue, self._queue))

    def _serve_queue(self, waiting: list[tuple[Peer, ModbusQuery]]) -> None:
        self._queue = None
        for peer, query in waiting:
            if peer.alive:
                self._serve(peer, query)

    def _address(self, unit: _Unit) -> int:
        return self._state.addresses.get(unit.name, unit.device.address)

    def _hears(self, unit: _Unit, channels: Mapping[str, object]) -> bool:
        if self._active_fault("silent", channels):
            return False
        now = self._loop.now()
        idle, unit.last_asked = now - unit.last_asked, now
        sleep, deaf = self._active_fault("sleep", channels), self._active_fault("deaf", channels)
        if sleep and idle > (sleep.fault.by or 2.5 * self._bus.timeout):
            return False
        return not deaf or now - self._last_reply >= (deaf.fault.by or _DEAF_TIME)

    def _answer(
        self,
        unit: _Unit,
        query: ModbusQuery,
        covered: Mapping[str, Register],
        fault_kinds: dict[str, tuple[str, ...]],
    ) -> Frame:
        if query.address == unit.device.address_register:
            if query.function == unit.device.address_function:
                self._state.addresses[unit.name] = query.value
                return query.acknowledgement()
            if query.function == 3 and query.count == 1:
                return query.reply({query.address: query.unit}, {})
        if query.function not in modbus.TABLES:
            return query.refusal(modbus.ILLEGAL_FUNCTION)
        if not 1 <= query.count <= modbus.MOST_REGISTERS:
            return query.refusal(modbus.ILLEGAL_VALUE)
        if not covered:
            return query.refusal(modbus.ILLEGAL_ADDRESS)
        if self._active_fault("error", covered):
            return query.refusal(modbus.DEVICE_FAILURE)
        words: dict[int, int] = {}
        values, now = {}, self._loop.now()
        for name, register in covered.items():
            if register.address > query.address and self._active_fault("zeros", [name]):
                continue
            value, fault_kinds[name] = self._state.read(name, now)
            count = self._state.count(name, value, now) if register.counter else None
            if (encoded := modbus.encode(register, value, count)) is None:
                return query.refusal(modbus.DEVICE_FAILURE)
            for address, word in encoded[0].items():
                is_shared = register.bits and address not in register.scale_registers
                words[address] = word | words.get(address, 0) if is_shared else word
            if 0 <= register.address - query.address <= query.count - register.size:
                values[name] = encoded[1]
        return query.reply(words, values, bool(self._active_fault("bytecount", covered)))

    def _corrupt(self, data: bytes, channel: str) -> bytes:
        if self._is_tcp:
            return data[:7] + bytes([data[7] ^ 0x40]) + data[8:]
        return self._flip_a_bit(data, channel)

    def _write(self, peers: list[Peer], data: bytes, values: FrameValues) -> None:
        self._last_reply = self._loop.now()
        super()._write(peers, data, values)


def _collide(frames: list[Frame]) -> Frame:
    """Return what is heard when units that share an address answer together, a byte apart."""
    shifted = (b"\xff" * place + frame.data for place, frame in enumerate(frames))
    return Frame(bytes(min(column) for column in zip_longest(*shifted, fillvalue=0xFF)))
