"""The station file that `setup` writes. It only appends, so the user's own text is never lost."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....config.buses import Bus
from ....config.devices import Device
from ....config.station import parse_station
from ....config.toml import parse_toml
from ....config.toml_writer import toml_key, toml_pair
from ....core.errors import ConfigError, DeviceError, InputError
from ....core.text import detect_encoding
from ....daq.wire.adapters import PortFinder, same_port

Keys = Mapping[str, Any]

_COMMENT_COLUMN = 30


def table(heading: str, keys: Keys, comments: Mapping[str, str] | None = None) -> str:
    """Write a table. A comment is keyed by its key, or by "" for the heading."""
    lines = {"": f"[{heading}]"}
    for key, value in keys.items():
        if key in ("registers", "channels"):
            lines |= {f"{key}.{name}": f"{key}.{toml_pair(name, v)}" for name, v in value.items()}
        elif value is not None:
            lines[key] = toml_pair(key, value)
    for key in lines.keys() & (comments or {}).keys():
        comment = "".join(filter(str.isprintable, (comments or {})[key]))
        lines[key] = f"{lines[key]:<{_COMMENT_COLUMN - 1}} # {comment}"
    return "\n" + "\n".join(lines.values()) + "\n"


class StationFile:
    """Each addition is saved at once, so that Ctrl-C loses no sensor that has a new address."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.station = parse_station(text, path)

    def add(self, block: str) -> None:
        old = self.station.text
        if old and not old.endswith("\n"):
            block = "\n" + block
        try:
            self.station = parse_station(old + block, self.path)
        except ConfigError as error:
            raise InputError(
                f"This could not be added, so add it by hand:\n{block}\n{error}"
            ) from None
        if not self.path.exists():
            self.path.write_text(old + block, encoding="utf-8")
            return
        data = self.path.read_bytes()
        with self.path.open("ab") as file:
            file.write(_encode_like(data, block))
            file.flush()
            os.fsync(file.fileno())

    def bus_on(self, *ports: str) -> str | None:
        """Return the name of the bus that uses this port, under whatever name."""
        for name, keys in parse_toml(self.station.text, str(self.path)).get("buses", {}).items():
            if "port" not in keys:
                continue
            bus = Bus(port=keys["port"])
            if bus.port in ports:
                return name
            with suppress(DeviceError):
                found = "" if bus.address.is_network else PortFinder(bus.port, bus.address).find()
                if found and any(same_port(found, port) for port in ports):
                    return name
        return None

    def devices_on(self, bus: str | None) -> dict[str, Device]:
        return self.station.devices_on(bus) if bus else {}

    def new_bus(self, wanted: str, port: str, line: Bus) -> tuple[str, str]:
        """Return a free name for a bus, and its table."""
        taken = parse_toml(self.station.text, str(self.path)).get("buses", {})
        name = free_name([wanted], taken)
        keys = {"port": port, **line.model_dump(include={"baud", "parity"})}
        keys = {"port": port} if line.address.is_network else keys
        keys |= line.model_dump(include={"data_bits", "echo"}, exclude_defaults=True)
        comments = {"port": "`gustflow ports` lists the names"}
        return name, table(f"buses.{toml_key(name)}", keys, comments)


def free_name(wanted: list[str], taken: Mapping[str, Any]) -> str:
    numbered = (f"{wanted[-1]}{number}" for number in range(2, len(taken) + 3))
    return next(name for name in (*wanted, *numbered) if name not in taken)


def _encode_like(data: bytes, text: str) -> bytes:
    """Encode text to follow a file's bytes, with its encoding and its line ends."""
    encoding = detect_encoding(data)
    if "\r\n" in data.decode(encoding, errors="replace"):
        text = text.replace("\n", "\r\n")
    if re.fullmatch("utf-(16|32)", encoding):
        encoding += "-le" if data.startswith(b"\xff") else "-be"
    return text.encode(encoding.removesuffix("-sig"), errors="backslashreplace")
