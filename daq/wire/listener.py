"""Listening to devices that talk unasked, or that answer a trigger."""

import math
from collections.abc import Mapping
from time import monotonic

from ...config.buses import Bus
from ...config.devices import Device
from ..sink import Sink
from .channel_values import ChannelValues
from .diagnosis import line_settings, show_bytes
from .frames.framing import Frame, Parser, Reject, Value
from .frames.stream import StreamParser
from .links import Link
from .schedule import next_on_grid

_LEAST_TIMEOUT = 2.0
#: Periods of silence in a row after which the link itself is doubted.
_SILENT_PERIODS = 2
#: A device may send this many frames a second, and a burst; more would starve the other buses.
_FRAMES_PER_SECOND, _BURST = 500.0, 2000.0
_BYTES_PER_FRAME = 64
_FLOOD_REST = 0.25
_FLOOD = "It sends far faster than expected, and the surplus is dropped. Slow it down."
_REJECTS = {"checksum": "A frame has a bad checksum", "unit": "A reading is in another unit"}


def timeout(bus: Bus, device: Device) -> float:
    """Return the seconds without a reading after which a stream counts as silent."""
    return max(3 * device.every, bus.timeout, _LEAST_TIMEOUT)


class Listener:
    """Reads a link, and hands its bytes to each device on it."""

    heard_echo = False

    def __init__(
        self, link: Link, devices: Mapping[str, Device], parsers: Mapping[str, Parser], sink: Sink
    ) -> None:
        self._link = link
        self._talkers = [
            _Talker(link, name, device, parsers[name], sink, shared=len(devices) > 1)
            for name, device in devices.items()
        ]
        #: A device that has a trigger is alone on its bus.
        self._first = next(iter(devices.values()))
        self._rate = max(_FRAMES_PER_SECOND, sum(2 / device.every for device in devices.values()))
        self._origin = self._next_trigger = self._refilled = self._heard_at = monotonic()
        self._tokens = _BURST
        #: A stream is never asked, so a closed link has always lost something.
        self.has_heard = False

    def run(self) -> None:
        """Listen on a link that has just opened. Return when it should be opened afresh."""
        link = self._link
        from_start = bool(link.bus.command) and not link.bus.connect_pause
        if not from_start:
            link.discard()
        for talker in self._talkers:
            talker.start(at_line_start=from_start or bool(self._first.trigger))
            talker.deadline += link.start_up
        silences = 0
        while True:
            deadline = min(talker.deadline for talker in self._talkers)
            if data := link.read(min(deadline, self._trigger())):
                silences = 0
                self._take(data)
            for talker in self._talkers:
                if monotonic() >= talker.deadline:
                    # One node's silence says nothing about a link that carries the others.
                    silences += not talker.unused and talker is self._slowest()
                    talker.report_silence()
                    if silences >= _SILENT_PERIODS and link.may_need_reopening():
                        return

    def _slowest(self) -> "_Talker":
        return max(self._talkers, key=lambda talker: talker.timeout)

    def _trigger(self) -> float:
        """Send the trigger if it is due, and return when the next is."""
        if not self._first.trigger:
            return math.inf
        if (now := monotonic()) >= self._next_trigger:
            self._link.write(bytes(self._first.trigger))
            self._next_trigger = next_on_grid(self._origin, self._first.every, now)
        return self._next_trigger

    def _take(self, data: bytes) -> None:
        now = monotonic()
        pause, self._heard_at = now - self._heard_at, now
        parsed = [talker.parse(data, pause) for talker in self._talkers]
        tokens = min(_BURST, self._tokens + (now - self._refilled) * self._rate)
        cost = max(*map(len, parsed), len(data) / _BYTES_PER_FRAME)
        self._tokens, self._refilled = tokens - cost, now
        for talker, items in zip(self._talkers, parsed, strict=True):
            talker.report(items[max(0, len(items) - int(tokens)) :], now)
        if self._tokens < 0:
            self._drop_backlog()

    def _drop_backlog(self) -> None:
        """Rest, then skip the backlog, whose readings would be stamped long after their time."""
        for talker in self._talkers:
            talker.report_flood()
        self._link.heartbeat.sleep(_FLOOD_REST)
        self._link.discard()
        self._tokens = 0.0
        for talker in self._talkers:
            talker.start(after_noise=True)


class _Talker:
    """One device's frames, and its faults. On a `shared` link, other devices' lines come too."""

    def __init__(
        self, link: Link, name: str, device: Device, parse: Parser, sink: Sink, shared: bool
    ) -> None:
        self._link, self._name, self._device, self._sink = link, name, device, sink
        self._fields = {f"{name}.{key}": device.field_of(key) for key in device.channels}
        self._values = ChannelValues(name, device, sink)
        self._parse, self._shared = parse, shared
        self._stream = StreamParser(device, parse)
        self.timeout = timeout(link.bus, device)
        #: When silence will be reported, and the bytes last heard that gave no reading.
        self.deadline, self.unused = 0.0, b""
        #: A run of bad bytes is one fault for each frame that it displaces, not one for each byte.
        self._next_reject = 0.0

    def start(self, *, at_line_start: bool = False, after_noise: bool = False) -> None:
        self._stream = StreamParser(
            self._device, self._parse, at_line_start=at_line_start, after_noise=after_noise
        )
        self._restart_timeout()

    def parse(self, data: bytes, pause: float) -> list[Frame | Reject]:
        self.unused, was_synchronised = (self.unused + data)[-48:], self._stream.synchronised
        items = self._stream.feed(data, pause)
        if self._stream.synchronised and not was_synchronised:
            self._restart_timeout()
        return items

    def report(self, items: list[Frame | Reject], now: float) -> None:
        counts: dict[str, Value] = {}
        for item in items:
            if not isinstance(item, Reject):
                counts |= self._accept(item)
            # Bytes that cannot be read at all may have been any device's.
            elif item.hint or not self._shared:
                self._reject(item, now)
        # Of counts that come together, only the last belongs to the present time.
        self._values.report(counts)

    def _accept(self, frame: Frame) -> dict[str, Value]:
        """Report a frame's readings, and return its counts."""
        numbers = {name: frame[field] for name, field in self._fields.items() if field in frame}
        if numbers:
            self._next_reject = 0.0
            self._restart_timeout()
        counts = {name: numbers.pop(name) for name in self._values.counters if name in numbers}
        self._values.report(numbers)
        return counts

    def _reject(self, reject: Reject, now: float) -> None:
        if now < self._next_reject:
            return
        self._next_reject = now + self._device.every / 2
        self._restart_timeout()
        what = _REJECTS.get(reject.kind, "Unreadable bytes came")
        remedy = reject.hint or self._usual_remedy()
        self._sink.fault(self._name, reject.kind, f"{what}: {show_bytes(reject.data)}. {remedy}")

    def report_flood(self) -> None:
        self._sink.fault(self._name, "flood", _FLOOD)

    def report_silence(self) -> None:
        if self.unused and self._shared:
            detail = (
                f"Nothing came from it in {self.timeout:g} s, among lines such as "
                f"{show_bytes(self.unused)}. Check its power, its `match` and its `every`."
            )
        elif self.unused:
            detail = (
                f"Bytes come, but no reading: {show_bytes(self.unused)}. Check the profile, "
                "its pattern or terminator if it has one, and each channel's field or label."
            )
        else:
            detail = (
                f"Nothing came in {self.timeout:g} s. Check {self._link.silence_checks}, "
                "and that `every` is as long as it takes."
            )
            if self._stream.is_mid_frame:
                # Joined to the end of a later frame, this start could make a false one.
                self._stream = StreamParser(self._device, self._parse)
        kind = "garbled" if self.unused and not self._shared else "timeout"
        self._sink.fault(self._name, kind, detail + self._link.last_error())
        self._restart_timeout()

    def _usual_remedy(self) -> str:
        if self._link.bus.command:
            return "Check what the program prints."
        return f"Check the profile, {line_settings(self._link.bus)}, and the common ground."

    def _restart_timeout(self) -> None:
        self.deadline, self.unused = monotonic() + self.timeout, b""
