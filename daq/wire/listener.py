"""Listening to a device that talks unasked, or that answers a trigger."""

import math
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


def timeout(bus: Bus, device: Device) -> float:
    """Return the seconds without a reading after which a stream counts as silent."""
    return max(3 * device.every, bus.timeout, _LEAST_TIMEOUT)


class Listener:
    heard_echo = False

    def __init__(self, link: Link, name: str, device: Device, parse: Parser, sink: Sink) -> None:
        self._link, self._name, self._device, self._sink = link, name, device, sink
        self._fields = {f"{name}.{key}": device.field_of(key) for key in device.channels}
        self._values = ChannelValues(name, device, sink)
        self._timeout = timeout(link.bus, device)
        self._rate = max(_FRAMES_PER_SECOND, 2 / device.every)
        self._origin = self._next_trigger = self._refilled = monotonic()
        self._tokens = _BURST
        self._parse = parse
        self._stream = StreamParser(device, parse)
        #: When silence will be reported, and the bytes last heard that gave no reading.
        self._deadline, self._unused = 0.0, b""
        #: A run of bad bytes is one fault for each frame that it displaces, not one for each byte.
        self._next_reject = 0.0
        #: A stream is never asked, so a closed link has always lost something.
        self.has_heard = False

    def run(self) -> None:
        """Listen on a link that has just opened. Return when it should be opened afresh."""
        self._link.discard()
        self._stream = StreamParser(
            self._device, self._parse, at_line_start=bool(self._device.trigger)
        )
        self._restart_timeout()
        silences = 0
        while True:
            if data := self._link.read(min(self._deadline, self._trigger())):
                silences = 0
                self._take(data)
            if monotonic() >= self._deadline:
                silences += not self._unused
                self._report_silence()
                if silences >= _SILENT_PERIODS and self._link.may_need_reopening():
                    return

    def _trigger(self) -> float:
        """Send the trigger if it is due, and return when the next is."""
        if not self._device.trigger:
            return math.inf
        if (now := monotonic()) >= self._next_trigger:
            self._link.write(bytes(self._device.trigger))
            self._next_trigger = next_on_grid(self._origin, self._device.every, now)
        return self._next_trigger

    def _take(self, data: bytes) -> None:
        self._unused, was_synchronised = (self._unused + data)[-48:], self._stream.synchronised
        items = self._stream.feed(data)
        if self._stream.synchronised and not was_synchronised:
            self._restart_timeout()
        now = monotonic()
        tokens = min(_BURST, self._tokens + (now - self._refilled) * self._rate)
        self._tokens, self._refilled = tokens - max(len(items), len(data) / _BYTES_PER_FRAME), now
        counts: dict[str, Value] = {}
        for item in items[max(0, len(items) - int(tokens)) :]:
            if isinstance(item, Reject):
                self._reject(item, now)
            else:
                counts |= self._accept(item)
        # Of counts that come together, only the last belongs to the present time.
        self._values.report(counts)
        if self._tokens < 0:
            self._drop_backlog()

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
        what = (
            "A frame has a bad checksum" if reject.kind == "checksum" else "Unreadable bytes came"
        )
        remedy = reject.hint or self._usual_remedy()
        self._sink.fault(self._name, reject.kind, f"{what}: {show_bytes(reject.data)}. {remedy}")

    def _drop_backlog(self) -> None:
        """Rest, then skip the backlog, whose readings would be stamped long after their time."""
        self._sink.fault(self._name, "flood", _FLOOD)
        self._link.heartbeat.sleep(_FLOOD_REST)
        self._link.discard()
        self._tokens = 0.0
        self._stream = StreamParser(self._device, self._parse, after_noise=True)
        self._restart_timeout()

    def _report_silence(self) -> None:
        if self._unused:
            detail = (
                f"Bytes come, but no reading: {show_bytes(self._unused)}. "
                "Check the profile, its pattern if it has one, and each channel's field."
            )
        else:
            detail = (
                f"Nothing came in {self._timeout:g} s. Check its power, that its output is "
                "switched on and wired to the adapter's RX, the common ground, and that `every` "
                "is as long as it takes."
            )
            if self._stream.is_mid_frame:
                # Joined to the end of a later frame, this start could make a false one.
                self._stream = StreamParser(self._device, self._parse)
        self._sink.fault(self._name, "garbled" if self._unused else "timeout", detail)
        self._restart_timeout()

    def _usual_remedy(self) -> str:
        return f"Check the profile, {line_settings(self._link.bus)}, and the common ground."

    def _restart_timeout(self) -> None:
        self._deadline, self._unused = monotonic() + self._timeout, b""
