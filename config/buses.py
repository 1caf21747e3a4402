"""Where devices are attached, and the settings of that line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from ..core.errors import InputError
from .devices import Baud, Device, Parity
from .toml import Problem, Seconds, Section

_LINE_DEFAULTS = {"baud": 9600, "parity": "N", "stop_bits": 1, "data_bits": 8}


@dataclass(frozen=True)
class Address:
    """A parsed `port`. Only the fields of its scheme are set."""

    scheme: str
    path: str = ""
    host: str = ""
    port: int = 0
    vid: int = 0
    pid: int = 0
    serial_number: str | None = None

    @property
    def is_network(self) -> bool:
        return bool(self.host)


def parse_port(port: str) -> Address:
    """Read a device path, `COM3`, or a `usb://`, `tcp://`, `rtu+tcp://` or `socket://` address."""
    if "://" not in port and port.strip():
        return Address("serial", path=port.strip())
    if usb := re.fullmatch(r"usb://([0-9a-f]{1,4}):([0-9a-f]{1,4})(?:/(.+))?", port, re.I):
        return Address("usb", vid=int(usb[1], 16), pid=int(usb[2], 16), serial_number=usb[3])
    if net := re.fullmatch(r"(tcp|rtu\+tcp|socket)://(\[[\w:.%]+\]|[\w.-]+)(?::(\d+))?/?", port):
        number = int(net[3] or (502 if net[1] == "tcp" else 0))
        if 0 < number < 65536:
            return Address(net[1], host=net[2].strip("[]"), port=number)
    raise InputError(
        f'"{port}" is not a port. Write /dev/ttyUSB0, COM3, usb://VID:PID[/SERIAL], '
        "tcp://HOST:502, rtu+tcp://HOST:PORT or socket://HOST:PORT; see `gustflow ports`."
    )


def _rts_level(given: object) -> object:
    return ("high" if given else None) if isinstance(given, bool) else given


class Bus(Section):
    """A line. In a loaded station, what it leaves out has been filled in from its devices."""

    port: str = ""
    #: In place of a port: a program and its arguments. What it prints is the stream.
    command: tuple[str, ...] = ()
    baud: Baud = 9600
    parity: Parity = "N"
    stop_bits: Literal[1, 2] = 1
    data_bits: Literal[7, 8] = 8
    #: The level of RTS while sending, where that line switches a transceiver's direction.
    rts: Annotated[Literal["high", "low"] | None, BeforeValidator(_rts_level)] = None
    #: How long to wait after the port opens, before anything is sent.
    connect_pause: Annotated[Seconds, Field(ge=0, le=60)] = 0.0
    timeout: Annotated[Seconds, Field(ge=0.005, le=60)] = 0.3
    #: Silence between a reply and the next request. None leaves it to the driver.
    gap: Annotated[Seconds, Field(ge=0, le=10)] | None = None
    echo: bool = False
    retries: Annotated[int, Field(ge=0, le=10)] = 0
    _program_folder: Path | None = PrivateAttr(None)

    @field_validator("command", mode="before")
    @classmethod
    def _is_words(cls, command: Any) -> Any:
        is_list = isinstance(command, list | tuple) and command and command[0]
        if not is_list or not all(isinstance(word, str) and "\0" not in word for word in command):
            raise ValueError('write a list of words, such as command = ["python3", "read.py"].')
        return command

    @model_validator(mode="before")
    @classmethod
    def _has_one_source(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if "port" in data and "command" in data:
            raise ValueError("a bus has a port or a command. Keep one.")
        return data if "command" in data else {"port": None} | data

    @field_validator("port", mode="before")
    @classmethod
    def _is_given(cls, port: object) -> object:
        if port is None:
            raise ValueError('this key is missing. Add it, such as port = "COM3", or a command.')
        return port

    @field_validator("port")
    @classmethod
    def _is_a_port(cls, port: str) -> str:
        parse_port(port)
        return port

    @property
    def address(self) -> Address:
        return Address("command") if self.command else parse_port(self.port)

    @property
    def program_folder(self) -> Path | None:
        """Where the command runs. No file can set this, and without it nothing is run."""
        return self._program_folder

    def allowed_to_run(self, folder: Path) -> Self:
        allowed = self.model_copy()
        allowed._program_folder = folder
        return allowed


def settle_bus(name: str, bus: Bus, devices: Mapping[str, Device], problems: list[Problem]) -> Bus:
    """Check that `devices` can share the bus, and fill in its line settings from them."""
    _check_sharing(name, bus, devices, problems)
    settings = {}
    for key in _LINE_DEFAULTS.keys() - bus.model_fields_set:
        wanted = {who: value for who, d in devices.items() if (value := getattr(d, key))}
        if len(set(wanted.values())) > 1 and not bus.address.is_network:
            told = ", ".join(f"{who} {value}" for who, value in wanted.items())
            remedy = f"Set them all to one {key}, and state it here."
            problems.append((f"buses.{name}.{key}", f"its devices differ ({told}). {remedy}"))
        settings[key] = next(iter(wanted.values()), _LINE_DEFAULTS[key])
    bus = bus.model_copy(update=settings)
    if bus.data_bits == 7 and any(device.spec.binary for device in devices.values()):
        text = "its devices send binary frames, which need 8 data bits. Remove this key."
        problems.append((f"buses.{name}.data_bits", text))
    if bus.rts and bus.address.is_network:
        text = "a network port has no RTS line. Remove this key, and set it in the gateway."
        problems.append((f"buses.{name}.rts", text))
    for who, device in devices.items() if bus.command else ():
        if device.is_polled or device.trigger:
            text = 'a program is only listened to. Give it protocol = "text", and no trigger.'
            problems.append((f"devices.{who}.bus", text))
    return bus


def _check_shared_stream(name: str, devices: Mapping[str, Device], problems: list[Problem]) -> None:
    """Devices that send lines of text can share a bus, if each can tell its own values."""
    for who, device in devices.items():
        can_share = all(other.spec.free_text and not other.trigger for other in devices.values())
        if not device.is_polled and not (
            can_share and (device.match or device.pattern or device.is_labelled)
        ):
            other_way = ", or say which lines are its own with match" if can_share else ""
            text = f'it talks unasked, so it cannot share "{name}". Give it a bus of its own'
            problems.append((f"devices.{who}.bus", f"{text}{other_way}."))
    for (first, one), (who, other) in combinations(devices.items(), 2):
        if one.protocol == other.protocol and one.terminator != other.terminator:
            text = f"{first} is on the same bus, and has another. Give them the same."
            problems.append((f"devices.{who}.terminator", text))
        labels = [{reading.label for reading in d.channels.values()} for d in (one, other)]
        if one.match == other.match and (both := sorted(filter(None, labels[0] & labels[1]))):
            text = (
                f'{first} reads "{both[0]}" too. Say which lines are whose, '
                "such as match = { node = 2 }."
            )
            problems.append((f"devices.{who}.match", text))


def _check_sharing(
    name: str, bus: Bus, devices: Mapping[str, Device], problems: list[Problem]
) -> None:
    scheme = bus.address.scheme
    readers: dict[tuple[object, ...], str] = {}
    if len(devices) > 1:
        _check_shared_stream(name, devices, problems)
    for who, device in devices.items():
        if device.protocol != "modbus":
            if device.is_polled and any(other.protocol == "modbus" for other in devices.values()):
                text = f'SDI-12 and Modbus cannot share "{name}". Give it a bus of its own.'
                problems.append((f"devices.{who}.bus", text))
            if scheme in ("tcp", "rtu+tcp"):
                text = f"{scheme}:// carries Modbus only. For {who} write socket://HOST:PORT."
                problems.append((f"buses.{name}.port", text))
        elif scheme != "tcp" and not 1 <= device.address <= 247:
            problems.append((f"devices.{who}.address", "a Modbus RTU address is from 1 to 247."))
        sources = [(r.table, r.address, r.bits) for r in device.registers.values()]
        is_sdi12 = device.protocol == "sdi12"
        for source in [(device.command, 0)] if is_sdi12 else sources:
            if (first := readers.setdefault((device.address, *source), who)) != who:
                address = device.sdi12_address if is_sdi12 else device.address
                text = f"{first} has address {address} too. Give each device its own."
                problems.append((f"devices.{who}.address", text))
