"""Finding frames in a stream that may be split, joined or garbled anywhere."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...sink import Fault


class Value(NamedTuple):
    number: float
    #: The unit, where the frame states it.
    unit: str | None = None
    #: The power of ten by which the device says that the number is to be multiplied.
    exponent: int = 0


class Reject(NamedTuple):
    """Bytes that are not a good frame."""

    kind: Fault
    data: bytes
    #: A remedy that fits better than the usual one.
    hint: str = ""


#: A frame's values by field. A sound frame that holds nothing of use is empty.
Frame = dict[int | str, Value]


class Parsed(NamedTuple):
    items: list[Frame | Reject]
    #: The start of an unfinished frame, to put before the next bytes. Its length is bounded.
    rest: bytes


Parser = Callable[[bytes], Parsed]


@dataclass(frozen=True)
class Framing:
    pattern: re.Pattern[bytes]
    #: The bytes with which a frame can begin.
    starts: bytes
    longest: int
    #: Bytes that may lie between frames without being a fault.
    filler: bytes = b""


def scan(
    data: bytes, framing: Framing, decode: Callable[[re.Match[bytes]], Frame | Reject]
) -> Parsed:
    """Decode each frame in `data`. After a bad one move on one byte: it may hide a good one."""
    items: list[Frame | Reject] = []
    position = 0

    def skip_to(end: int) -> None:
        if junk := data[position:end].strip(framing.filler):
            items.append(Reject("garbled", junk))

    while match := framing.pattern.search(data, position):
        skip_to(match.start())
        items.append(item := decode(match))
        position = match.start() + 1 if isinstance(item, Reject) else match.end()
    tail = range(max(position, len(data) - framing.longest + 1), len(data))
    unfinished = next((index for index in tail if data[index] in framing.starts), len(data))
    skip_to(unfinished)
    return Parsed(items, data[unfinished:])
