"""Finding out what talks unasked on a port, and which SDI-12 sensors it has."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from time import monotonic

from ...config.buses import Bus
from ...config.devices import Profile
from .diagnosis import ReadFailure
from .drivers import parser_for
from .frames.framing import Reject
from .frames.stream import StreamParser
from .frames.text import COLOUR
from .links import open_link
from .scaling import UnitError, scale
from .sdi12 import Sdi12Client

#: Seconds for the first byte, since opening a port restarts an Arduino, and then for the rest.
_FIRST_BYTE, _LISTENING = 3.0, 3.5
_ENOUGH_BYTES = 400
#: A board's boot messages, and lines that take turns, need this many lines to be told apart.
_ENOUGH_LINES = 24
_SDI12_ADDRESSES = "0123456789"


@dataclass(frozen=True)
class Stream:
    """What was heard on a line."""

    line: Bus
    #: The latest values under each profile that fits the bytes.
    readings: dict[str, dict[str, float]]
    #: Whole lines of text, where no profile fits.
    text: list[str]
    #: Seconds over which they came.
    duration: float


def listen(line: Bus, profiles: Mapping[str, Profile]) -> Stream | None:
    """Listen without sending. None is silence, which no other baud rate would mend."""
    streams = {
        name: profile
        for name, profile in profiles.items()
        if not profile.is_polled and not profile.spec.free_text
    }
    with open_link(line) as link:
        link.discard()
        if not (data := link.read(monotonic() + _FIRST_BYTE)):
            return None
        start, readings, text = monotonic(), {}, []
        last_heard = start
        while not readings and len(text) < _ENOUGH_LINES:
            more = link.read(start + _LISTENING)
            data, last_heard = data + more, monotonic() if more else last_heard
            fitting = ((name, _latest(profile, data)) for name, profile in streams.items())
            readings = {name: values for name, values in fitting if values}
            text = _text_lines(data)
            if not more or len(data) > _ENOUGH_BYTES * (4 if text else 1):
                break
    if text and not readings and _has_parity_bits(data) and not data.isascii():
        line = line.model_copy(update={"data_bits": 7, "parity": _parity_of(data)})
    return Stream(line, readings, [] if readings else text, last_heard - start)


def _has_parity_bits(data: bytes) -> bool:
    return len({byte.bit_count() % 2 for byte in data}) == 1 or min(data) >= 0x80


def _parity_of(data: bytes) -> str:
    """Return the parity that the eighth bits of seven-bit characters show."""
    if all(byte.bit_count() % 2 == 1 for byte in data):
        return "O"
    if all(byte.bit_count() % 2 == 0 for byte in data):
        return "E"
    return "N"


def _latest(profile: Profile, data: bytes) -> dict[str, float]:
    """Return the last values, if most of the bytes are frames that this profile can read."""
    items = StreamParser(profile, parser_for(profile)).feed(data)
    frames = [item for item in items if not isinstance(item, Reject)]
    values = {}
    if len(frames) >= max(2, len(items) / 2):
        for frame in frames:
            for key, reading in profile.channels.items():
                if sent := frame.get(profile.field_of(key)):
                    try:
                        values[key] = scale(sent.number, reading, sent.unit)
                    except UnitError:
                        return {}
    return values


def _text_lines(data: bytes) -> list[str]:
    """Return the whole lines that hold numbers, from where the bytes are all text."""
    if _has_parity_bits(data):
        data = bytes(byte & 0x7F for byte in data)
    text = COLOUR.sub(b"", data).decode(errors="replace")
    lines = [line for line in re.split(r"[\r\n]+", text)[1:-1] if line.strip()]
    is_text = ["\ufffd" not in line and line.replace("\t", " ").isprintable() for line in lines]
    # An ESP8266 boots at another baud rate. Noise seldom makes two good lines running.
    start = max((place for place, good in enumerate(is_text, 1) if not good), default=0)
    lines = [line for line in lines[start:] if re.search(r"\d", line)]
    return lines if len(lines) > 2 * bool(start) else []


def find_sdi12(
    line: Bus, skipped: set[str], terminator: str | None = None
) -> Iterator[tuple[str, str, list[float]]]:
    """Yield the address, the identification and one measurement of each sensor from 0 to 9."""
    with open_link(line) as link:
        client = Sdi12Client(link, terminator)
        for address in sorted(set(_SDI12_ADDRESSES) - skipped):
            if not isinstance(identity := client.ask(address, "I", 0.4), ReadFailure):
                values = client.measure(address, "M")
                name = " ".join(identity[3:17].decode("latin-1").split())
                yield address, name, [] if isinstance(values, ReadFailure) else values
