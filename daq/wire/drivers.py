"""What reads each protocol: a poller, or a parser for the frames of a stream."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ...config.devices import Device, Profile
from ..sink import Sink
from .frames.distance import parse_benewake, parse_maxbotix, parse_ultrasonic
from .frames.framing import Parser
from .frames.lutron import parse_lutron
from .frames.text import TextParser
from .frames.wind import parse_mwv, parse_windsonic
from .links import Link
from .listener import Listener
from .poller import ModbusPoller, Poller, Sdi12Poller


@dataclass(frozen=True)
class Polled:
    make_poller: Callable[[Link, Mapping[str, Device], Sink], Poller]


@dataclass(frozen=True)
class Streamed:
    #: Gives the parser, set up with the device's own keys.
    make_parser: Callable[[Profile], Parser]


DRIVERS: dict[str, Polled | Streamed] = {
    "modbus": Polled(ModbusPoller),
    "lutron": Streamed(lambda device: parse_lutron),
    "ultrasonic": Streamed(lambda device: partial(parse_ultrasonic, checksum=device.checksum)),
    "maxbotix": Streamed(lambda device: partial(parse_maxbotix, digits=device.digits)),
    "benewake": Streamed(lambda device: partial(parse_benewake, min_strength=device.min_strength)),
    "nmea-mwv": Streamed(lambda device: partial(parse_mwv, reference=device.reference)),
    "windsonic": Streamed(lambda device: parse_windsonic),
    "text": Streamed(TextParser),
    "sdi12": Polled(Sdi12Poller),
}


def make_driver(link: Link, devices: Mapping[str, Device], sink: Sink) -> Poller | Listener:
    """Return what reads a bus. Its devices share one protocol."""
    driver = DRIVERS[next(iter(devices.values())).protocol]
    if isinstance(driver, Polled):
        return driver.make_poller(link, devices, sink)
    parsers = {name: driver.make_parser(device) for name, device in devices.items()}
    return Listener(link, devices, parsers, sink)


def parser_for(device: Profile) -> Parser:
    driver = DRIVERS[device.protocol]
    if isinstance(driver, Polled):
        raise ValueError(f"{device.protocol} is polled, so it has no stream to parse.")
    return driver.make_parser(device)
