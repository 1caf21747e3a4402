"""Byte pipes to devices: a serial port or a socket. Every failure is a DeviceError."""

import errno
import os
import select
import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep

import serial
from serial.rs485 import RS485Settings

from ...config.buses import Bus
from ...core.errors import DeviceError
from .adapters import PortFinder, is_pty, true_name, what_is_plugged_in
from .heartbeat import SLICE, Heartbeat
from .timing import wire_time

if sys.platform == "win32":
    _PORT_ERRORS = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)

_CHUNK = 16384
_CONNECT_TIMEOUT = 2.5
_WRITE_TIMEOUT = 2.0
#: Windows cannot `select` on a port, and changing its timeout resets some adapters.
_CAN_SELECT = os.name == "posix"
_FIXED_READ_TIMEOUT = 0.01
#: A serial server, or an adapter that cannot frame seven bits, hands the parity over as an eighth.
_SEVEN_BITS = bytes(range(128)) * 2

#: Is told of all bytes: whether they were sent, and what they were.
Observer = Callable[[bool, bytes], None]


class Link(ABC):
    """A port that can be opened, closed and opened again."""

    #: The first and the longest wait between attempts to open it, in seconds.
    retry_delays = (0.1, 2.0)
    #: The extra seconds that a stream's first frame may take.
    start_up = 0.0
    silence_checks = (
        "its power, that its output is switched on and wired to the adapter's RX, the common ground"
    )

    def __init__(self, bus: Bus, heartbeat: Heartbeat) -> None:
        self.bus, self.heartbeat = bus, heartbeat
        self.observer: Observer | None = None
        self.opened_at = 0.0

    def last_error(self) -> str:
        """Return a sentence, to follow another, on any error that the far end has told of."""
        return ""

    def open(self) -> None:
        self._open()
        self.opened_at = monotonic()
        self.heartbeat.sleep(self.bus.connect_pause)

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def may_need_reopening(self) -> bool:
        """Whether long silence could be the fault of this link, so that reopening may remedy it."""

    @abstractmethod
    def _receive(self, timeout: float) -> bytes: ...

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _lost(self, error: Exception) -> DeviceError: ...

    def read(self, deadline: float) -> bytes:
        """Return what is waiting, or the first bytes to come, or nothing at the `deadline`."""
        while True:
            self.heartbeat.beat()
            left = deadline - monotonic()
            try:
                data = self._receive(min(max(left, 0.0), SLICE))
            except _PORT_ERRORS as error:
                raise self._lost(error) from None
            if data and self.observer:
                self.observer(False, data)
            if data or monotonic() >= deadline:
                return data.translate(_SEVEN_BITS) if self.bus.data_bits == 7 else data

    def write(self, data: bytes) -> None:
        if self.observer:
            self.observer(True, data)
        try:
            self._send(data)
        except _PORT_ERRORS as error:
            raise self._lost(error) from None

    def discard(self) -> None:
        """Throw away what is waiting. A flood cannot hold this up for ever."""
        for _ in range(1024):
            if not self.read(0):
                return


class SerialLink(Link):
    def __init__(self, bus: Bus, heartbeat: Heartbeat) -> None:
        super().__init__(bus, heartbeat)
        self._finder = PortFinder(bus.port, bus.address)
        self._port = serial.Serial()
        self._opened_as = ""
        self._switches_rts = False

    def _open(self) -> None:
        device = self._finder.find()
        self._opened_as = true_name(device)
        # A pseudo-terminal carries plain bytes, and Linux refuses it any other framing.
        plain = is_pty(device)
        try:
            # pyserial empties the input and raises DTR, which powers a Lutron meter's cable.
            self._port = serial.Serial(
                device,
                self.bus.baud,
                bytesize=8 if plain else self.bus.data_bits,
                parity="N" if plain else self.bus.parity,
                stopbits=self.bus.stop_bits,
                timeout=_FIXED_READ_TIMEOUT,
                write_timeout=_WRITE_TIMEOUT,
                exclusive=True,
            )
            if self.bus.rts:
                self._start_rts()
        except _PORT_ERRORS as error:
            raise DeviceError(_explain_serial(device, error)) from None
        self._finder.remember(device)

    def _start_rts(self) -> None:
        """Have the port's driver switch RTS if it can, since it does so with no delay."""
        high = self.bus.rts == "high"
        try:
            self._port.rs485_mode = RS485Settings(rts_level_for_tx=high, rts_level_for_rx=not high)
            self._switches_rts = False
        except (*_PORT_ERRORS, NotImplementedError):
            self._port.rs485_mode = None
            self._switches_rts = True
            self._set_direction(sending=False)

    def _set_direction(self, sending: bool) -> None:
        try:
            self._port.rts = sending == (self.bus.rts == "high")
        except OSError:
            if not is_pty(self._opened_as):
                raise

    def close(self) -> None:
        # Output that a dead adapter cannot send would hold up closing for 30 s.
        for step in (self._port.reset_output_buffer, self._port.close):
            with suppress(*_PORT_ERRORS):
                step()

    def may_need_reopening(self) -> bool:
        # Reopening a sound port would restart an Arduino, so only one that has moved is suspect.
        return true_name(self._finder.find()) != self._opened_as

    def _receive(self, timeout: float) -> bytes:
        port = self._port
        if not _CAN_SELECT:
            first = port.read(1) if timeout else b""
            return first + port.read(min(port.in_waiting, _CHUNK))
        if not select.select([port.fileno()], [], [], timeout)[0]:
            return b""
        if data := os.read(port.fileno(), _CHUNK):
            return data
        raise OSError("unplugged, or another program is reading it")

    def _send(self, data: bytes) -> None:
        if not self._switches_rts:
            self._port.write(data)
            return
        self._set_direction(sending=True)
        try:
            self._port.write(data)
            # A CH340 says that it has finished while the bytes are still in its own buffer.
            sent = monotonic() + wire_time(self.bus, len(data) + 1)
            self._port.flush()
            sleep(max(sent - monotonic(), 0))
        finally:
            self._set_direction(sending=False)

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"Lost {self.bus.port} ({_reason(error)}). Check the adapter's plug and power."
        )


class SocketLink(Link):
    _socket: socket.socket | None = None

    def _open(self) -> None:
        address = self.bus.address
        try:
            self._socket = socket.create_connection((address.host, address.port), _CONNECT_TIMEOUT)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Each system call can lose the interpreter to another thread, so a poll makes few.
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            raise DeviceError(_explain_socket(self.bus.port, error)) from None

    def close(self) -> None:
        if self._socket:
            with suppress(OSError):
                self._socket.close()

    def may_need_reopening(self) -> bool:
        return True

    def _receive(self, timeout: float) -> bytes:
        assert self._socket
        if timeout and not select.select([self._socket], [], [], timeout)[0]:
            return b""
        try:
            if data := self._socket.recv(_CHUNK):
                return data
        except BlockingIOError:
            return b""
        raise OSError("the other end closed the connection")

    def _send(self, data: bytes) -> None:
        assert self._socket
        self._socket.sendall(data)

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"Lost {self.bus.port} ({_reason(error)}). Check the network, the gateway's power, "
            "and that no other program has taken its only connection."
        )


def make_link(bus: Bus, heartbeat: Heartbeat) -> Link:
    return (SocketLink if bus.address.is_network else SerialLink)(bus, heartbeat)


@contextmanager
def open_link(bus: Bus, observer: Observer | None = None) -> Iterator[Link]:
    """Open a port for work in the caller's own thread."""
    link = make_link(bus, Heartbeat())
    link.observer = observer
    try:
        link.open()
        yield link
    finally:
        link.close()


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _explain_serial(device: str, error: Exception) -> str:
    # On Windows pyserial keeps only the text of the error.
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        remedy = "Plug the adapter in, or correct the port"
        return f"There is no port {device}. {remedy}: {what_is_plugged_in()}"
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return (
            f"{device} is in use by another program. "
            "Close it: a serial monitor, another logger or ModemManager."
        )
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {device}. Run `sudo usermod -aG {_group_of(device)} $USER`, "
            "then log out and in again."
        )
    if code == errno.EISDIR or "Could not configure port" in text:
        return f"{device} is not a working serial port. Correct the port: {what_is_plugged_in()}"
    return f"Cannot open {device} ({_reason(error)}). Check that it offers this baud and parity."


def _group_of(device: str) -> str:
    if sys.platform != "win32":
        with suppress(OSError, KeyError):
            if (group := Path(device).group()) != "root":
                return group
    return "dialout"


def _explain_socket(port: str, error: Exception) -> str:
    if isinstance(error, socket.gaierror | UnicodeError):
        return f"Cannot find the host of {port}. Check its name, or give its IP address."
    if isinstance(error, ConnectionRefusedError):
        return f"{port} refused the connection. Check the port number, and that its server is on."
    return f"Cannot reach {port} ({_reason(error)}). Check the address, the cable and its power."
