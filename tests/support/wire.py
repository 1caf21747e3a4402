"""Scripted peers that share no code with the drivers or the simulators."""

import os
import select
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from gustflow.config.devices import Profile
from gustflow.config.station import parse_station
from gustflow.daq.wire.bus import BusThread
from gustflow.daq.wire.frames.text import TextParser
from gustflow.daq.wire.registers import unpack
from gustflow.daq.wire.scaling import scale
from support.waiting import wait_until


def decode(register, words):
    """Return the driver's value for a channel that is no counter, from words by address."""
    number, unit, exponent = unpack(register, words)
    return scale(number, register, unit, exponent)


def parse_text(data, fields, **keys):
    """Parse lines of text as a parser does that has met their like before."""
    channels = {f"c{field}": {"field": field} for field in fields}
    parse = TextParser(Profile(protocol="text", channels=channels, **keys))
    parse._shapes.fits = lambda columns: True
    return parse(data)


def with_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return bytes(data) + crc.to_bytes(2, "little")


class Asked:
    """One Modbus request, and the ways to answer it."""

    def __init__(self, peer, frame, number):
        self.peer, self.frame, self.number, self.time = peer, frame, number, time.monotonic()
        body = frame[6:] if peer.scheme == "tcp" else frame[:6]
        self.unit, self.function, self.address, self.count = struct.unpack(">BBHH", body)

    def framed(self, body):
        if self.peer.scheme == "tcp":
            return self.frame[:4] + struct.pack(">H", len(body)) + body
        return with_crc(body)

    def reply(self, *words, unit=None, function=None):
        """By default each register holds 1000 more than its address."""
        words = words or range(1000 + self.address, 1000 + self.address + self.count)
        head = bytes([unit or self.unit, function or self.function, 2 * len(words)])
        return self.framed(head + struct.pack(f">{len(words)}H", *words))

    def refusal(self, code):
        return self.framed(bytes([self.unit, self.function | 0x80, code]))


class Peer:
    """The far end of a pty or a loopback socket. `answer(asked)` returns the bytes to send."""

    def __init__(self, scheme, folder, answer=None, name="port"):
        self.scheme, self.answer = scheme, answer
        self.asked, self.heard, self.connections = [], b"", 0
        #: For other protocols than Modbus: takes what has come, often nothing, and returns bytes.
        self.script = None
        self._fds, self._client, self._server = [], None, None
        self._lock, self._done, self._timers = threading.RLock(), threading.Event(), []
        if scheme == "pty":
            self.port = str(folder / name)
            self.plug()
        else:
            self._server = socket.create_server(("127.0.0.1", 0))
            self.port = f"{scheme}://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def plug(self):
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self.device, self._fds = os.ttyname(slave), [master, slave]
        Path(self.port).unlink(missing_ok=True)
        Path(self.port).symlink_to(self.device)

    def unplug(self):
        """Remove the pty, or hang up."""
        with self._lock:
            fds, self._fds, client, self._client = self._fds, [], self._client, None
            if fds:
                Path(self.port).unlink(missing_ok=True)
            for fd in fds:
                os.close(fd)
            if client:
                client.close()

    def send(self, data):
        with self._lock, suppress(OSError):
            if self._fds:
                os.write(self._fds[0], data)
            elif self._client:
                self._client.send(data)

    def send_later(self, seconds, data):
        self._timers.append(timer := threading.Timer(seconds, self.send, [data]))
        timer.start()

    def send_until(self, condition, data):
        wait_until(lambda: condition() or self.send(data))

    def close(self):
        self._done.set()
        for timer in self._timers:
            timer.cancel()
        self._thread.join()
        self.unplug()
        if self._server:
            self._server.close()

    def _serve(self):
        pending, size = b"", 12 if self.scheme == "tcp" else 8
        while not self._done.is_set():
            data = self._receive()
            self.heard += data
            pending += data
            if self.script and (reply := self.script(data)):
                self.send(reply)
            while self.answer and len(pending) >= size:
                asked, pending = Asked(self, pending[:size], len(self.asked)), pending[size:]
                self.asked.append(asked)
                if reply := self.answer(asked):
                    self.send(reply)

    def _receive(self):
        ends = [end for end in (*self._fds[:1], self._client, self._server) if end is not None]
        with suppress(OSError, ValueError):
            ready = select.select(ends, [], [], 0.02)[0] if ends else time.sleep(0.02) or []
            with self._lock:
                if self._server in ready:
                    self.unplug()
                    self._client = self._server.accept()[0]
                    self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._client.setblocking(False)
                    self.connections += 1
                elif ready and self._fds:
                    return os.read(self._fds[0], 4096)
                elif ready and self._client:
                    return self._client.recv(4096) or self.unplug() or b""
        return b""


class RecordingSink:
    """A `Sink` that keeps everything."""

    def __init__(self):
        self.samples, self.faults = [], []

    def readings(self, device, values):
        now = time.monotonic()
        self.samples += [(channel, value, now) for channel, value in values]

    def fault(self, device, kind, detail):
        self.faults.append((device, kind, detail))

    def values(self, channel):
        return [value for name, value, _ in self.samples if name == channel]

    def times(self, channel):
        return [moment for name, _, moment in self.samples if name == channel]

    def kinds(self):
        return {kind for _, kind, _ in self.faults}

    def wait_for(self, channel, count=1):
        wait_until(lambda: len(self.values(channel)) >= count, f"{count} of {channel}")
        return self.values(channel)

    def wait_for_fault(self, kind):
        """Return the detail of the first fault of this kind."""
        return wait_until(lambda: [d for _, k, d in self.faults if k == kind], f"a {kind} fault")[0]


def station_text(port, bus="", **devices):
    """One bus, "line", and devices given as their keys, parted by semicolons."""
    tables = [f"[buses.line]\nport = '{port}'; {bus}"]
    tables += [f"[devices.{name}]\nbus = 'line'; {keys}" for name, keys in devices.items()]
    return "\n".join(tables).replace("; ", "\n") + "\n"


def station(port, bus="", **devices):
    return parse_station(station_text(port, bus, **devices), Path("station.toml"))


@contextmanager
def reading(station):
    """Run a station's bus threads, and yield what they report."""
    sink = RecordingSink()
    sink.threads = [
        BusThread(name, bus, station.devices_on(name), sink) for name, bus in station.buses.items()
    ]
    for thread in sink.threads:
        thread.start()
    try:
        yield sink
        assert all(thread.is_working() for thread in sink.threads)
    finally:
        for thread in sink.threads:
            thread.stop()
        for thread in sink.threads:
            thread.join(30)
            assert not thread.is_working()
