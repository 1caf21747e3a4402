"""From a device's channels to the fields of its frames, and back to what those frames hold."""

import math
from collections.abc import Mapping

from ..config.devices import Device
from ..config.readings import StreamField
from .encoders import ENCODERS, Fields
from .scaling import Frame, WireScaling, choose_unit


class StreamEncoder:
    """Writes one device's values in its protocol."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._fields = {key: device.field_of(key) for key in device.channels}
        #: Where two channels read one field, the first decides what it holds.
        self._leaders = {field: key for key, field in reversed(self._fields.items())}
        encoder = ENCODERS[device.protocol]
        codes = encoder.unit_codes
        units = {field: choose_unit(self._reading(field), codes) for field in self._leaders}
        self._scales = {
            key: WireScaling(device.channels[key], units[field])
            for key, field in self._fields.items()
        }
        stated = {field: codes[unit] for field, unit in units.items() if unit}
        self._write = encoder.make_writer(device, stated)

    def frames(self, values: Mapping[str, float], counts: Mapping[str, float]) -> list[Frame]:
        """Encode a value for each channel. NaN is sent as "no reading", or else not at all.

        A counter's channel sends its count instead.
        """
        numbers: Fields = {}
        for field, key in reversed(self._leaders.items()):
            raw = counts[key] if key in counts else self._scales[key].raw(values[key])
            markers = self._reading(field).invalid
            numbers[field] = markers[-1] if math.isnan(raw) and markers else raw
        rates = {key: values[key] for key in counts}
        return [
            Frame(data, {key: rates.get(key, value) for key, value in self._meaning(held).items()})
            for data, held in self._write(numbers)
        ]

    def _reading(self, field: int | str) -> StreamField:
        return self._device.channels[self._leaders[field]]

    def _meaning(self, held: Fields) -> dict[str, float]:
        return {
            key: self._scales[key].value(held[field])
            for key, field in self._fields.items()
            if field in held
        }
