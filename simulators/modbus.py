"""The device's side of Modbus: registers, and RTU and TCP frames."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass

from ..config.readings import Register
from ..core.quantities import find_quantity
from .scaling import Frame, WireScaling, choose_unit, whole

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4
TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
MOST_REGISTERS = 125

_LONGEST_FRAME = 260
_LARGEST_FLOAT = 3.4e38
#: A probe that sets its own decimals leaves room for this much, in the channel's unit.
_FULL_SCALE = 30.0


@dataclass(frozen=True)
class ModbusQuery:
    """A request. `transaction` is None on RTU."""

    unit: int
    function: int
    address: int
    count: int
    transaction: int | None = None
    #: The first value of a write.
    value: int = 0

    def covers(self, register: Register) -> bool:
        """Whether it reads any part of the register, or of those that give its scale."""
        places = (register.address, register.address + register.size - 1, *register.scale_registers)
        asked = range(self.address, self.address + self.count)
        return register.table == TABLES.get(self.function) and any(p in asked for p in places)

    def reply(
        self, words: Mapping[int, int], values: dict[str, float], wide_count: bool = False
    ) -> Frame:
        body = [words.get(self.address + index, 0) for index in range(self.count)]
        if self.function in (1, 2):
            bits = sum(bit << place for place, bit in enumerate(body))
            data = bits.to_bytes(math.ceil(self.count / 8), "little")
        else:
            data = struct.pack(f">{self.count}H", *body)
        head = bytes([self.function]) + len(data).to_bytes(2 if wide_count else 1)
        return Frame(self._wrap(head + data), values)

    def acknowledgement(self) -> Frame:
        """The reply to a write of one register."""
        return Frame(self._wrap(struct.pack(">BHH", self.function, self.address, self.count)))

    def refusal(self, code: int) -> Frame:
        return Frame(self._wrap(bytes([self.function | 0x80, code])))

    def _wrap(self, pdu: bytes) -> bytes:
        message = bytes([self.unit]) + pdu
        if self.transaction is None:
            return message + crc(message)
        return struct.pack(">HHH", self.transaction, 0, len(message)) + message


def crc(message: bytes | bytearray, start: int = 0xFFFF) -> bytes:
    """CRC-16 with the reflected polynomial A001, low byte first."""
    value = start
    for byte in message:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def take_rtu(heard: bytearray) -> ModbusQuery | None:
    """Remove the first whole request from `heard`, with any noise before it."""
    for start in range(len(heard) - 3):
        function = heard[start + 1]
        size = {7: 4, 11: 4, 12: 4, 17: 4, 43: 7}.get(function, 8)
        if function in (15, 16) and len(heard) > start + 6:
            size = 9 + heard[start + 6]
        frame = heard[start : start + size]
        if len(frame) == size and 0 < function < 0x80 and crc(frame[:-2]) == frame[-2:]:
            del heard[: start + size]
            return _query(frame[:-2], None)
    del heard[:-_LONGEST_FRAME]
    return None


def take_tcp(heard: bytearray) -> ModbusQuery | None:
    """Remove the first whole request from `heard`. What is not Modbus is thrown away."""
    if len(heard) < 8:
        return None
    transaction, protocol, length = struct.unpack_from(">HHH", heard)
    if protocol or not 2 <= length <= 254:
        heard.clear()
    if len(heard) < 6 + length:
        return None
    message = heard[6 : 6 + length]
    del heard[: 6 + length]
    return _query(message, transaction)


def _query(message: bytearray, transaction: int | None) -> ModbusQuery:
    unit, function, address, count = struct.unpack_from(">BBHH", message + bytes(4))
    value = int.from_bytes(message[7:9]) if function == 16 else count
    return ModbusQuery(unit, function, address, count, transaction=transaction, value=value)


def encode(
    register: Register, value: float, count: float | None = None
) -> tuple[dict[int, int], float] | None:
    """Return the words that hold `value`, by address, and the value that they stand for.

    NaN gives the register's "no reading" marker, or None where it has none. A counter
    holds its `count`.
    """
    if register.is_bit:
        if math.isnan(value):
            return None
        bit = whole(WireScaling(register).raw(value), 0, 1)
        return {register.address: bit}, WireScaling(register).value(bit)
    words: dict[int, int] = {}
    unit, decimals = None, 0
    if register.unit_register is not None:
        codes = {spelling: code for code, spelling in register.unit_codes.items()}
        unit = choose_unit(register, codes) or next(iter(codes))
        words[register.unit_register] = codes[unit] & 0xFFFF
    if register.decimals_register is not None:
        widest = abs(WireScaling(register, unit).raw(max(_FULL_SCALE, abs(value))))
        if count is None:
            decimals = next((n for n in (3, 2, 1) if widest * 10**n <= _limits(register)[1]), 0)
        words[register.decimals_register] = decimals
    if register.exponent_register is not None:
        size, highest = abs(WireScaling(register, unit).raw(value)), _limits(register)[1]
        if count is None:
            decimals = next((n for n in range(3, -10, -1) if not size * 10.0**n > highest), -10)
        words[register.exponent_register] = -decimals & 0xFFFF
    scale = WireScaling(register, unit, decimals)
    if (packed := _pack(register, scale.raw(value) if count is None else count)) is None:
        return None
    if find_quantity(register.quantity).circular and 0 < value < 360 == scale.value(packed[1]):
        return encode(register, 0)
    data, raw = packed
    parts = [
        int.from_bytes(data[at : at + 2], register.byte_order) for at in range(0, len(data), 2)
    ]
    words.update(
        enumerate(parts if register.word_order == "big" else parts[::-1], register.address)
    )
    return words, scale.value(raw) if count is None else value


def _limits(register: Register) -> tuple[int, int]:
    span = 1 << register.width
    if register.type.startswith("bcd"):
        return 0, 10 ** (4 * register.size) - 1
    if register.type == "signmag16":
        return 1 - span // 2, span // 2 - 1
    return (0, span - 1) if register.type.startswith("u") else (-span // 2, span // 2 - 1)


def _pack(register: Register, raw: float) -> tuple[bytes, float] | None:
    """Return the big-endian bytes nearest to `raw`, and the number that they hold."""
    if register.type == "float32":
        if math.isnan(raw):
            return bytes.fromhex("7FFFFFFF"), raw
        data = struct.pack(">f", min(max(raw, -_LARGEST_FLOAT), _LARGEST_FLOAT))
        return data, struct.unpack(">f", data)[0]
    if register.type == "float64":
        return struct.pack(">d", raw), raw
    mask, shift = (1 << register.width) - 1, register.lowest_bit
    markers = [int(marker) & mask for marker in register.invalid]
    if math.isnan(raw):
        return ((markers[0] << shift).to_bytes(2 * register.size), raw) if markers else None
    number = int(raw) if register.counter else whole(raw, *_limits(register))
    if register.type.startswith("bcd"):
        return bytes.fromhex(f"{number:0{4 * register.size}d}"), number
    sign = 1 << register.width - 1
    bits = sign | -number if register.type == "signmag16" and number < 0 else number & mask
    return (bits << shift).to_bytes(2 * register.size), math.nan if bits in markers else number
