"""SDI-12 sensors behind an adapter that passes commands and replies through as text.

The adapter makes the break and the 1200-baud signal. A measurement is asked for with `aM!`, which
is answered with the seconds that it takes and its number of values. The sensor sends its address
when it is ready, and `aD0!`, `aD1!` and so on then fetch the values.
"""

import math
import re
from time import monotonic

from .diagnosis import ReadFailure, line_settings, show_bytes
from .links import Link

#: The longest reply, 81 characters, takes this many seconds at 1200 baud.
REPLY_TIME = 0.7
#: Opening the port restarts an adapter that is an Arduino, which is then deaf for up to this long.
_START_UP = 3.0
_LONGEST_LINE = 256
_VALUE = rb"[-+](?:\d+\.?\d*|\.\d+)"


def crc(text: bytes) -> bytes:
    """Return CRC-16 (from 0, reflected polynomial A001) as three characters of six bits."""
    value = 0
    for byte in text:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return bytes(0x40 | value >> shift & 0x3F for shift in (12, 6, 0))


def parse_values(line: bytes, has_crc: bool) -> list[float] | ReadFailure:
    """Read a data reply such as `0+3.14-2.5`, without its line end."""
    if has_crc and len(line) > 1:
        if crc(line[:-3]) != line[-3:]:
            detail = f"The reply has a bad checksum: {show_bytes(line)}. Check the cable."
            return ReadFailure("checksum", detail)
        line = line[:-3]
    if not re.fullmatch(rb"(?:%s)*" % _VALUE, line[1:]):
        return _unexpected(line)
    return [float(value) for value in re.findall(_VALUE, line[1:])]


def _unexpected(line: bytes) -> ReadFailure:
    return ReadFailure(
        "garbled",
        f"The reply does not fit the command: {show_bytes(line)}. Check the adapter's baud rate, "
        "and that no two sensors share an address.",
    )


class Sdi12Client:
    def __init__(self, link: Link, terminator: str | None = None) -> None:
        self._link, self._buffer = link, b""
        self._terminator = (terminator or "").encode()
        self._answered_at = -math.inf

    def measure(self, address: str, command: str) -> list[float] | ReadFailure:
        """Measure, wait and fetch. The line is left quiet meanwhile, as `M` demands."""
        has_crc = command[1:2] == "C"
        if isinstance(reply := self.ask(address, command), ReadFailure):
            return reply
        if command.startswith("R"):
            return parse_values(reply, has_crc)
        if not (promise := re.fullmatch(rb".(\d{3})(\d\d?)", reply)):
            return _unexpected(reply)
        ready, count = monotonic() + int(promise[1]), int(promise[2])
        while monotonic() < ready and self._read_line(ready) not in (None, address.encode()):
            pass
        values: list[float] = []
        for page in range(10):
            if len(values) >= count:
                break
            reply = self.ask(address, f"D{page}")
            more = reply if isinstance(reply, ReadFailure) else parse_values(reply, has_crc)
            if isinstance(more, ReadFailure):
                return more
            if not more:
                break
            values += more
        if len(values) != count:
            detail = f"It promised {count} values and gave {len(values)}. Check its power supply."
            return ReadFailure("mismatch", detail)
        return values

    def ask(self, address: str, command: str, wait: float = REPLY_TIME) -> bytes | ReadFailure:
        """Send a command, and return the line with which that address answers."""
        opened = self._link.opened_at
        while True:
            may_be_starting = self._answered_at < opened and monotonic() < opened + _START_UP
            if not isinstance(reply := self._ask_once(address, command, wait), ReadFailure):
                self._answered_at = monotonic()
            if not (may_be_starting and isinstance(reply, ReadFailure)):
                return reply

    def _ask_once(self, address: str, command: str, wait: float) -> bytes | ReadFailure:
        bus, sent = self._link.bus, f"{address}{command}!".encode()
        self._link.heartbeat.sleep(bus.gap or 0.0)
        self._link.discard()
        self._buffer, other = b"", b""
        self._link.write(sent + self._terminator)
        deadline = monotonic() + bus.timeout + wait
        while monotonic() < deadline and (line := self._read_line(deadline)) is not None:
            line = line.removeprefix(sent)
            # The address alone is a late word that it is ready, or else a reply with no values.
            if line.startswith(sent[:1]) and len(line) > 1:
                return line
            other = line or other
        if other == sent[:1] and command[0] in "DR":
            return other
        if other := other or self._buffer.removeprefix(sent):
            return _unexpected(other)
        return ReadFailure(
            "timeout",
            f"No reply from SDI-12 address {address}. Check its power, its data wire, its address, "
            f"and the adapter's {line_settings(bus)}."
            + ("" if self._terminator else ' Some adapters need terminator = "\\r\\n".'),
        )

    def _read_line(self, deadline: float) -> bytes | None:
        while b"\n" not in self._buffer:
            if len(self._buffer) > _LONGEST_LINE and monotonic() >= deadline:
                return None
            if not (data := self._link.read(deadline)):
                return None
            self._buffer = self._buffer[-2 * _LONGEST_LINE :] + data
        line, _, self._buffer = self._buffer.partition(b"\n")
        return line.strip(b"\r\0")
