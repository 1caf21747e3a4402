"""Which requests read a device's registers, and what the words that come back mean."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...config.devices import Profile
from ...config.readings import Register
from ...core.flags import NO_READING
from .frames.framing import Value
from .modbus import FUNCTIONS, Request
from .scaling import UnitError

_MOST_DECIMALS, _LARGEST_EXPONENT = 9, 10
#: SunSpec's word for a scale factor that the device does not have.
_NO_EXPONENT = 0x8000


@dataclass(frozen=True)
class RegisterBlock:
    """One request, and the channels, by full name, that its reply completes."""

    request: Request
    channels: Mapping[str, Register]


def plan_blocks(name: str, device: Profile) -> list[RegisterBlock]:
    """Join neighbouring registers into as few requests as `bridge` and `max_registers` allow."""
    blocks = []
    for table, function in FUNCTIONS.items():
        registers = {f"{name}.{k}": r for k, r in device.registers.items() if r.table == table}
        spans = _join(
            {span for register in registers.values() for span in _spans(register)}, device
        )
        completed: list[dict[str, Register]] = [{} for _ in spans]
        for channel, register in registers.items():
            start, end = max(_spans(register), key=lambda span: span[1])
            holder = next(i for i, (low, high) in enumerate(spans) if low <= start and end <= high)
            completed[holder][channel] = register
        blocks += [
            RegisterBlock(Request(device.address, function, start, end - start), channels)
            for (start, end), channels in zip(spans, completed, strict=True)
        ]
    return blocks


def _spans(register: Register) -> list[tuple[int, int]]:
    value = (register.address, register.address + register.size)
    return [value, *((address, address + 1) for address in register.scale_registers)]


def _join(spans: set[tuple[int, int]], device: Profile) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        is_near = joined and start - joined[-1][1] <= device.bridge
        if is_near and end - joined[-1][0] <= device.max_registers:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def unpack(register: Register, words: Mapping[int, int]) -> Value:
    """Return the raw number in words by address. It raises KeyError if one is missing."""
    if register.is_bit:
        return Value(words[register.address])
    parts = [words[register.address + index] for index in range(register.size)]
    if register.word_order == "little":
        parts.reverse()
    data = b"".join(word.to_bytes(2, register.byte_order) for word in parts)
    if (register.invalid and not register.bits and _is_marker(register, data)) or (
        register.exponent_register is not None and words[register.exponent_register] == _NO_EXPONENT
    ):
        return Value(NO_READING)
    unit, exponent = _sent_unit(register, words), _exponent(register, words)
    number = _bit_field(register, data) if register.bits else _number(register.type, data)
    return Value(number, unit, exponent)


def rollover(register: Register) -> float:
    """Return how many counts a register holds before it shows the same again."""
    if register.type.startswith(("float", "signmag")):
        return math.inf
    if register.bits:
        return 2**register.width
    return 10 ** (4 * register.size) if "bcd" in register.type else 2 ** (16 * register.size)


def _bit_field(register: Register, data: bytes) -> float:
    """Return the register's `bits`, of which the highest is the sign in a signed type."""
    whole, sign = int.from_bytes(data), 1 << register.width - 1
    number = whole >> register.lowest_bit & 2 * sign - 1
    if number in register.invalid or (whole >= 2 * sign and whole in register.invalid):
        return NO_READING
    if number < sign or register.type.startswith("u"):
        return number
    return sign - number if register.type == "signmag16" else number - 2 * sign


def _number(kind: str, data: bytes) -> float:
    if kind == "float32":
        # The shortest decimal that means this float32: 8.6, and not 8.60000038.
        return float(str(np.float32(_float(data))))
    if kind == "float64":
        return _float(data)
    if kind.startswith("bcd"):
        return int(data.hex()) if data.hex().isdecimal() else NO_READING
    number = int.from_bytes(data, "big", signed=kind.startswith("int"))
    return 0x8000 - number if kind == "signmag16" and number & 0x8000 else number


def _float(data: bytes) -> float:
    return struct.unpack(">f" if len(data) == 4 else ">d", data)[0]


def _is_marker(register: Register, data: bytes) -> bool:
    """Match a marker that is written in another way than the type reads: 0xFFFF for -1."""
    unsigned, signed = int.from_bytes(data, "big"), int.from_bytes(data, "big", signed=True)
    if "int" in register.type:
        return unsigned in register.invalid or signed in register.invalid
    if register.type == "signmag16":
        return unsigned in register.invalid
    if register.type.startswith("bcd"):
        return False
    exact = _float(data)
    return any(
        (isinstance(marker, int) and marker == unsigned)
        or abs(exact - marker) < abs(marker) / 2**24
        for marker in register.invalid
    )


def _sent_unit(register: Register, words: Mapping[int, int]) -> str | None:
    if register.unit_register is None:
        return None
    code = words[register.unit_register]
    if code not in register.unit_codes:
        raise UnitError(
            f"The device reports unit code {code}, which the profile does not know. "
            "Look it up in the manual, and add it to unit_codes."
        )
    return register.unit_codes[code]


def _exponent(register: Register, words: Mapping[int, int]) -> int:
    if register.exponent_register is not None:
        exponent = int.from_bytes(words[register.exponent_register].to_bytes(2), signed=True)
        if abs(exponent) > _LARGEST_EXPONENT:
            raise UnitError(f"The device reports an exponent of {exponent}. Check the profile.")
        return exponent
    if register.decimals_register is None:
        return 0
    if (decimals := words[register.decimals_register]) > _MOST_DECIMALS:
        raise UnitError(f"The device reports {decimals} decimals. Check the profile.")
    return -decimals
