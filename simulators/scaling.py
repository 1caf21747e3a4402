"""From a channel's value to the number that its device puts on the wire, and back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..config.readings import ReadingConfig
from ..core.quantities import find_quantity
from ..core.units import conversion, find_unit, round_off


@dataclass(frozen=True)
class Frame:
    """Bytes for the wire, and the value that they stand for in each channel. NaN is none."""

    data: bytes
    values: dict[str, float] = field(default_factory=dict)


class WireScaling:
    """value = curve(raw / 10^decimals) × factor + offset, for a reading that is sent in `unit`."""

    def __init__(self, reading: ReadingConfig, unit: str | None = None, decimals: int = 0) -> None:
        held = reading.channel_unit
        sent = unit or reading.unit or held
        factor, offset = conversion(sent, held) if _convertible(sent, held) else (1.0, 0.0)
        self._factor = reading.scale * factor
        self._offset = reading.offset * factor + offset
        self._reading, self._shift = reading, 10.0**decimals

    def raw(self, value: float) -> float:
        number = (value - self._offset) / self._factor
        if self._reading.offset_turns and not self._reading.curve and 0 <= value <= 360:
            number %= 360 / abs(self._factor)
        if self._reading.curve and not math.isnan(number):
            number = self._against_curve(number)
        return number * self._shift

    def value(self, raw: float) -> float:
        if raw in self._reading.invalid or math.isnan(raw):
            return math.nan
        number, curve = raw / self._shift, self._reading.curve
        if curve and self._reading.takes_nearest:
            number = min(curve, key=lambda point: abs(point[0] - number))[1]
        elif curve:
            number = float(np.interp(number, *np.transpose(curve)))
        value = number * self._factor + self._offset
        is_turned = self._reading.offset_turns and abs(number * self._factor) <= 360
        return round_off(value % 360 if is_turned and not 0 <= value <= 360 else value)

    def _against_curve(self, number: float) -> float:
        curve, is_angle = self._reading.curve, find_quantity(self._reading.quantity).circular
        if not self._reading.takes_nearest:
            for wanted in (number, number + 360, number - 360) if is_angle else (number,):
                for (x0, y0), (x1, y1) in pairwise(curve):
                    if y0 != y1 and min(y0, y1) <= wanted <= max(y0, y1):
                        return x0 + (x1 - x0) * (wanted - y0) / (y1 - y0)
        if is_angle:
            return min(curve, key=lambda point: abs((point[1] - number + 180) % 360 - 180))[0]
        return min(curve, key=lambda point: abs(point[1] - number))[0]


def _convertible(sent: str, held: str) -> bool:
    first, second = find_unit(sent), find_unit(held)
    return first is not None and second is not None and first.dimension == second.dimension


def choose_unit(reading: ReadingConfig, offered: Iterable[str]) -> str | None:
    """Return the reading's own unit if a device can send it, or else the first that will do."""
    own = reading.unit or ""
    fitting = [unit for unit in offered if _convertible(unit, own)]
    same = (unit for unit in fitting if find_unit(unit) == find_unit(own))
    return next(same, fitting[0] if fitting else None)


def whole(raw: float, low: int, high: int) -> int:
    """Round to what a field can hold. A sensor saturates; it does not wrap round."""
    return round(min(max(raw, low), high))
