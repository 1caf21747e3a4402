"""The serial adapters on this computer, and names for them that survive replugging."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

from ...config.buses import Address
from ...core.errors import DeviceError

_BY_ID = Path("/dev/serial/by-id")
#: What makers leave in every chip of a kind, such as the CP2102.
_SHARED_SERIAL_NUMBERS = ("0", "0001")


@dataclass(frozen=True)
class Adapter:
    device: str
    description: str = ""
    vid: int | None = None
    pid: int | None = None
    serial_number: str | None = None
    #: The USB socket that it is plugged into, which tells apart adapters with no serial number.
    location: str | None = None

    def matches(self, address: Address) -> bool:
        marks = (None, self.serial_number, self.location)
        return (self.vid, self.pid) == (address.vid, address.pid) and address.serial_number in marks


def list_adapters() -> list[Adapter]:
    try:
        ports = sorted(list_ports.comports())
    except (OSError, TypeError, ValueError):
        # pyserial trips over the half-removed sysfs entry of an adapter that is being unplugged.
        return []
    return [
        Adapter(
            device=port.device,
            description="" if port.description == "n/a" else port.description,
            vid=port.vid,
            pid=port.pid,
            serial_number=port.serial_number or None,
            location=port.location or None,
        )
        for port in ports
    ]


def usb_name(adapter: Adapter, adapters: list[Adapter]) -> str | None:
    """Return a `usb://` name that means this one of `adapters` alone."""
    if adapter.vid is None or adapter.pid is None:
        return None
    # VID:PID alone would also fit the next adapter of this make, or an Arduino with its chip.
    marks = [adapter.serial_number, adapter.location]
    if adapter.serial_number in _SHARED_SERIAL_NUMBERS:
        marks.reverse()
    for mark in [*filter(None, marks), None]:
        address = Address("usb", vid=adapter.vid, pid=adapter.pid, serial_number=mark)
        if sum(other.matches(address) for other in adapters) == 1:
            return f"usb://{adapter.vid:04x}:{adapter.pid:04x}" + (f"/{mark}" if mark else "")
    return None


def by_id_path(adapter: Adapter) -> str | None:
    links = sorted(_BY_ID.glob("*"))
    return next((str(link) for link in links if same_port(str(link), adapter.device)), None)


def same_port(one: str, other: str) -> bool:
    return true_name(one) == true_name(other)


def true_name(path: str) -> str:
    """Return the one name behind a port's symbolic links or, on Windows, its spellings."""
    return path.upper().removeprefix("\\\\.\\") if os.name == "nt" else os.path.realpath(path)


def is_pty(path: str) -> bool:
    return bool(re.fullmatch(r"/dev/(pts/|ttys)\d+", true_name(path)))


def what_is_plugged_in() -> str:
    names = ", ".join(adapter.device for adapter in list_adapters()[:8])
    return f"`gustflow ports` lists {names or 'none at present'}."


class PortFinder:
    """Finds the device that a port's name means now.

    An adapter with a serial number is followed even where the station file gives a plain name
    such as /dev/ttyUSB0, because it often returns from a glitch as /dev/ttyUSB1.
    """

    def __init__(self, port: str, address: Address) -> None:
        self._port, self._address = port, address
        self._last_seen: Address | None = None
        #: The USB socket in which a `usb://` name was last found.
        self._location: str | None = None

    def find(self) -> str:
        if self._address.scheme == "usb":
            return self._find_usb()
        if self._last_seen:
            found = [adapter for adapter in list_adapters() if adapter.matches(self._last_seen)]
            if len(found) == 1:
                return found[0].device
        return self._address.path

    def remember(self, device: str) -> None:
        """Note which adapter `device` is, once it has opened."""
        adapters = list_adapters()
        for adapter in adapters:
            if (
                adapter.vid
                and adapter.pid
                and adapter.serial_number
                and same_port(adapter.device, device)
            ):
                seen = Address(
                    "usb", vid=adapter.vid, pid=adapter.pid, serial_number=adapter.serial_number
                )
                # Cheap adapters share one serial number, and then it identifies nothing.
                unique = sum(other.matches(seen) for other in adapters) == 1
                self._last_seen = seen if unique else None

    def _find_usb(self) -> str:
        adapters = list_adapters()
        found = [adapter for adapter in adapters if adapter.matches(self._address)]
        if not found:
            raise DeviceError(
                f"No adapter {self._port} is plugged in. Plug it in, or correct the port: "
                + what_is_plugged_in()
            )
        found = [adapter for adapter in found if adapter.location == self._location] or found
        if len(found) > 1:
            names = " or ".join(usb_name(adapter, adapters) or adapter.device for adapter in found)
            raise DeviceError(f"{self._port} fits {len(found)} adapters. Write {names}.")
        self._location = found[0].location
        return found[0].device
