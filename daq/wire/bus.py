"""The thread that serves one bus: it opens the port, runs the driver, and never gives up."""

import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import monotonic

from ...config.buses import Bus
from ...config.devices import Device
from ...core.errors import DeviceError
from ..sink import Sink
from .drivers import make_driver
from .heartbeat import Heartbeat, Stopped
from .links import make_link

#: No wait goes this long without a beat, not even looking up a host with the network down.
_STUCK_AFTER = 90.0
#: Seconds before a bus starts again after an unexpected exception.
_RESTART = 1.0


class BusThread(threading.Thread):
    """Reads `devices` and reports to `sink` until it is stopped. `on_error` hears of any bug."""

    def __init__(
        self,
        name: str,
        bus: Bus,
        devices: Mapping[str, Device],
        sink: Sink,
        on_error: Callable[[Exception], None] | None = None,
    ) -> None:
        super().__init__(name=f"bus {name}", daemon=True)
        self._bus, self._devices, self._sink, self._on_error = bus, devices, sink, on_error
        self._heartbeat = Heartbeat()
        self._make_driver()

    def _make_driver(self) -> None:
        if self._bus.command:
            # Most loggers run no program, and have no memory to spare.
            from .program import ProgramLink

            self.link = ProgramLink(self._bus, self._heartbeat)
        else:
            self.link = make_link(self._bus, self._heartbeat)
        self._driver = make_driver(self.link, self._devices, self._sink)

    @property
    def heard_echo(self) -> bool:
        """Whether the line has sent a request back."""
        return self._driver.heard_echo

    def stop(self) -> None:
        """Ask the thread to end, without waiting for it."""
        self._heartbeat.stop()

    def is_working(self) -> bool:
        """False if the thread is dead or stuck. Retrying a missing port is work."""
        return self.is_alive() and monotonic() - self._heartbeat.last_beat < _STUCK_AFTER

    def run(self) -> None:
        with suppress(Stopped):
            while True:
                try:
                    self._keep_serving()
                except Stopped:
                    raise
                except Exception as error:
                    self._start_afresh(error)

    def _start_afresh(self, error: Exception) -> None:
        """Report a fault in gustflow itself, and drop whatever state may have led to it."""
        if self._on_error:
            self._on_error(error)
        else:
            logging.getLogger(__name__).error("The %s failed", self.name, exc_info=error)
        for device in self._devices:
            self._sink.fault(device, "internal", f"Its bus failed on {error!r}, and starts again.")
        self._heartbeat.sleep(_RESTART)
        self._make_driver()

    def _keep_serving(self) -> None:
        first, longest = self.link.retry_delays
        delay = first
        while True:
            start = monotonic()
            if (error := self._serve()) is None:
                delay = first
                continue
            for device in self._devices:
                self._sink.fault(device, "port", str(error))
            if monotonic() - start > 2 * longest:
                delay = first
            self._heartbeat.sleep(delay)
            delay = min(2 * delay, longest)

    def _serve(self) -> DeviceError | None:
        """Use the port until it fails. Return the failure, or None to open it again at once."""
        self._heartbeat.beat()
        self._driver.has_heard = False
        try:
            self.link.open()
            self._driver.run()
        except DeviceError as error:
            # Gateways hang up on idle clients. If it opens again, the poll that is due is not lost.
            if not (self._driver.has_heard and self.link.bus.address.is_network):
                return error
        finally:
            # A descriptor that is still held makes an adapter return under another name.
            self.link.close()
        return None
