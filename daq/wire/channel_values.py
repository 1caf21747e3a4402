"""Turning a device's raw numbers into channel values, and reporting them."""

from collections.abc import Mapping
from time import monotonic

from ...config.devices import Profile
from ...config.readings import Register
from ...core.flags import NO_READING
from ..sink import Fault, Sink
from .counters import Counter, CounterReset
from .frames.framing import Value
from .registers import rollover
from .scaling import UnitError, scale


class ChannelValues:
    """One device's channels, with the state of its counters."""

    def __init__(self, name: str, device: Profile, sink: Sink) -> None:
        self._name, self._sink = name, sink
        self._readings = {f"{name}.{key}": reading for key, reading in device.readings.items()}
        self.counters = {
            channel: Counter(
                reading, device.every, rollover(reading) if isinstance(reading, Register) else None
            )
            for channel, reading in self._readings.items()
            if reading.counter
        }

    def report(self, numbers: Mapping[str, Value]) -> None:
        """Report the numbers of one reply or frame, by channel, as its last byte arrives."""
        values: list[tuple[str, float]] = []
        faults: dict[Fault, str] = {}
        for channel, (number, unit, exponent) in numbers.items():
            try:
                if counter := self.counters.get(channel):
                    value = counter.update(number, monotonic(), unit, exponent)
                else:
                    value = scale(number, self._readings[channel], unit, exponent)
            except UnitError as error:
                faults.setdefault("unit", str(error))
            except CounterReset as error:
                faults.setdefault("reset", str(error))
                # The next rate covers the time since this sample, and not the time before it.
                values.append((channel, NO_READING))
            else:
                if value is not None:
                    values.append((channel, value))
        if values:
            self._sink.readings(self._name, values)
        for kind, detail in faults.items():
            self._sink.fault(self._name, kind, detail)
