"""Polling the devices of one bus, each in its turn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from time import monotonic
from typing import TypeVar

from ...config.devices import Device
from ..sink import Sink
from .channel_values import ChannelValues
from .clients import Words, make_client
from .diagnosis import ReadFailure
from .frames.framing import Value
from .links import Link
from .modbus import Request
from .registers import RegisterBlock, plan_blocks, unpack
from .scaling import UnitError
from .schedule import Schedule
from .sdi12 import Sdi12Client
from .timing import choose_gap

Answer = TypeVar("Answer")

#: Polls in a row that no device answers, after which the link itself is doubted. Some gateways
#: are deaf for a while after each connection, so each one that brings nothing is given longer.
_SILENT_POLLS, _MOST_SILENT_POLLS = 3, 48


class Poller(ABC):
    heard_echo = False

    def __init__(self, link: Link, devices: Mapping[str, Device], sink: Sink, gap: float) -> None:
        self._link, self._devices, self._sink, self._gap = link, devices, sink, gap
        self._values = {name: ChannelValues(name, device, sink) for name, device in devices.items()}
        self._schedule: Schedule | None = None
        self._silent_polls, self._allowed_silence = 0, _SILENT_POLLS
        #: Seconds that the present poll has spent in a gateway's queue.
        self._queued = 0.0
        #: Whether a device has spoken since the link was opened.
        self.has_heard = False

    def run(self) -> None:
        """Poll over a link that has just opened. Return when it should be opened afresh."""
        periods = {name: device.every for name, device in self._devices.items()}
        schedule = self._schedule = self._schedule or Schedule(periods, monotonic(), self._gap)
        self._silent_polls, failed = 0, None
        while True:
            name, when = schedule.next()
            self._link.heartbeat.sleep_until(when)
            start, self._queued = monotonic(), 0.0
            self._silent_polls += 1
            answered = self._poll(name)
            schedule.record(name, start, monotonic() - self._queued, answered)
            if failed and self._queued:
                schedule.charge(failed, self._queued, monotonic())
            failed = None if answered else name
            if self._silent_polls >= self._allowed_silence:
                self._silent_polls = 0
                if self._link.may_need_reopening():
                    self._allowed_silence = min(2 * self._allowed_silence, _MOST_SILENT_POLLS)
                    return

    @abstractmethod
    def _poll(self, name: str) -> bool:
        """Read one device, and return whether it answered every request."""

    def _ask(self, name: str, read: Callable[[], Answer | ReadFailure]) -> Answer | ReadFailure:
        """Read with the bus's retries. A device that sleeps needs them even after an outage."""
        retries = self._link.bus.retries
        while True:
            result = read()
            if not isinstance(result, ReadFailure) or result.responder is not None:
                self.has_heard, self._silent_polls, self._allowed_silence = True, 0, _SILENT_POLLS
            if not isinstance(result, ReadFailure):
                return result
            self._sink.fault(name, result.kind, result.detail)
            if result.kind == "exception" or not retries:
                return result
            retries -= 1


class ModbusPoller(Poller):
    def __init__(self, link: Link, devices: Mapping[str, Device], sink: Sink) -> None:
        super().__init__(link, devices, sink, choose_gap(link.bus, devices))
        self._client = make_client(link, self._gap)
        self._blocks = {name: plan_blocks(name, device) for name, device in devices.items()}

    def _poll(self, name: str) -> bool:
        tables: dict[int, dict[int, int]] = {}
        for block in self._blocks[name]:
            result = self._ask(name, partial(self._read, block.request))
            if not isinstance(result, ReadFailure):
                words = tables.setdefault(block.request.function, {})
                words.update(enumerate(result, block.request.address))
                self._report(name, block, words)
            elif result.kind != "exception" or result.responder is None:
                return False
        return True

    def _read(self, request: Request) -> Words | ReadFailure:
        try:
            return self._client.read(request)
        finally:
            self.heard_echo = self._client.heard_echo
            self._queued += self._client.queued

    def _report(self, name: str, block: RegisterBlock, words: Mapping[int, int]) -> None:
        numbers, unit_errors = {}, []
        for channel, register in block.channels.items():
            try:
                numbers[channel] = unpack(register, words)
            except UnitError as error:
                unit_errors.append(str(error))
            except KeyError:
                # The request for its unit or decimals was refused, and that has been reported.
                continue
        self._values[name].report(numbers)
        if unit_errors:
            self._sink.fault(name, "unit", unit_errors[0])


class Sdi12Poller(Poller):
    def __init__(self, link: Link, devices: Mapping[str, Device], sink: Sink) -> None:
        super().__init__(link, devices, sink, link.bus.gap or 0.0)
        self._client = Sdi12Client(link, next(iter(devices.values())).terminator)

    def _poll(self, name: str) -> bool:
        device = self._devices[name]
        numbers = self._ask(
            name, partial(self._client.measure, device.sdi12_address, device.command)
        )
        if isinstance(numbers, ReadFailure):
            return False
        sent = dict(enumerate(numbers, 1))
        fields = {f"{name}.{key}": int(device.field_of(key)) for key in device.channels}
        self._values[name].report(
            {channel: Value(sent[field]) for channel, field in fields.items() if field in sent}
        )
        if (last := max(fields.values())) > len(sent):
            detail = f"It gives {len(sent)} values, so it has no field {last}. Check its command."
            self._sink.fault(name, "mismatch", detail)
        return True
