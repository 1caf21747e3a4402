"""The lock that lets one gustflow have a port at a time, whatever name or log it uses.

Two masters on one line would each take the other's replies. These locks name the holder and cover
a port that is absent; an open serial port is also locked by the system.
"""

import os
import socket
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout

from ...config.buses import Bus
from ...core.errors import DeviceError, InputError
from .adapters import PortFinder, true_name


@contextmanager
def lock_ports(buses: Mapping[str, Bus], holder: str) -> Iterator[None]:
    """Hold every bus's port for `holder`. The system lets go if the process dies."""
    folder = _lock_folder()
    owners: dict[str, str] = {}
    with ExitStack() as stack:
        for name, bus in buses.items():
            for identity in sorted(_identities(bus)):
                if (first := owners.setdefault(identity, name)) != name:
                    raise InputError(
                        f'Buses "{first}" and "{name}" are the same port, {bus.port}. '
                        "Put their devices on one bus."
                    )
                path = folder / sha256(os.fsencode(identity)).hexdigest()[:24]
                stack.enter_context(_hold(path, bus.port, holder))
        yield


def _identities(bus: Bus) -> set[str]:
    """Return names of which two buses share at least one if they are the same port."""
    address = bus.address
    if address.scheme in ("tcp", "command"):
        # A Modbus TCP server keeps each client's replies apart. Each logger has its own program.
        return set()
    if address.is_network:
        hosts = {address.host.lower()}
        with suppress(OSError, UnicodeError):
            hosts |= {str(found[4][0]) for found in socket.getaddrinfo(address.host, None)}
        return {f"{host}:{address.port}" for host in hosts}
    if address.scheme == "usb":
        names = {f"usb {address.vid} {address.pid} {address.serial_number}"}
    else:
        names = {os.path.normpath(Path(address.path).absolute())} if os.name != "nt" else set()
    with suppress(DeviceError):
        names.add(_device_identity(PortFinder(bus.port, address).find()))
    return names


def _device_identity(device: str) -> str:
    name = true_name(device)
    with suppress(OSError):
        if os.name != "nt":
            # The node's age tells it from another adapter that is given the same name later.
            return f"{name} {Path(name).stat().st_ctime_ns}"
    return name


def _lock_folder() -> Path:
    # /run/lock is shared even with a service that has a /tmp of its own.
    shared = [Path("/run/lock"), Path("/tmp")] if os.name == "posix" else []
    parent = next((place for place in shared if os.access(place, os.W_OK)), None)
    folder = (parent or Path(tempfile.gettempdir())) / "gustflow-ports"
    with suppress(OSError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder


@contextmanager
def _hold(path: Path, port: str, holder: str) -> Iterator[None]:
    lock = FileLock(path.with_suffix(".lock"), mode=0o666, thread_local=False)
    note = path.with_suffix(".holder")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        first = ""
        with suppress(OSError):
            first = note.read_text(encoding="utf-8", errors="replace")
        raise InputError(
            f"{port} is in use by {first or 'another gustflow'}. Stop that first."
        ) from None
    except OSError:
        # A full or read-only disk must not keep the logger from starting.
        pass
    with suppress(OSError):
        note.unlink(missing_ok=True)
        with note.open("x", encoding="utf-8", errors="replace") as file:
            file.write(holder)
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()
        lock.release()
