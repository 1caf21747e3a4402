"""From the number on the wire to the value of a channel."""

import math
from bisect import bisect
from functools import lru_cache

from ...config.readings import ReadingConfig
from ...core.errors import InputError
from ...core.flags import NO_READING, OVER_RANGE
from ...core.quantities import find_quantity
from ...core.units import conversion, round_off

#: How far past its ends a curve still gives the end's value, as a share of its span.
_CURVE_MARGIN = 0.02
#: A 4-20 mA or 1-5 V output may sag by this share, to 3.8 mA, before it signals a fault.
_LIVE_ZERO_MARGIN = 0.05
_LEAST_MARGIN = 0.2

_conversion = lru_cache(maxsize=256)(conversion)


class UnitError(Exception):
    """A device reports a unit that its channel cannot hold."""


def scale(
    raw: float, reading: ReadingConfig, sent_unit: str | None = None, exponent: int = 0
) -> float:
    """Return `raw × scale + offset` in the channel's unit. `sent_unit` is the device's own word."""
    return NO_READING if raw in reading.invalid else convert(raw, reading, sent_unit, exponent)


def convert(
    number: float, reading: ReadingConfig, sent_unit: str | None = None, exponent: int = 0
) -> float:
    """Scale a number that is known to be no marker, such as a counter's rate."""
    number = number * 10**exponent if exponent >= 0 else number / 10**-exponent
    if reading.curve and math.isfinite(number):
        number = _follow_curve(number, reading)
    if not math.isfinite(number):
        return NO_READING if math.isnan(number) else OVER_RANGE
    factor, shift = _to_channel_unit(reading, sent_unit)
    value = _add(_add(number * reading.scale, reading.offset) * factor, shift)
    if find_quantity(reading.quantity).circular and reading.curve and not 0 <= value <= 360:
        return round_off(value % 360)
    if reading.offset_turns and abs(number * reading.scale * factor) <= 360:
        low, high = reading.limits
        if not min(low or 0, 0) <= value <= max(high or 0, 360):
            return round_off(value % 360)
    return _forgive_drift(value, reading, factor)


def _forgive_drift(value: float, reading: ReadingConfig, factor: float) -> float:
    """Take a speed just under zero as a calm, and a direction just past its ends as north."""
    margin = max(-reading.offset * factor * _LIVE_ZERO_MARGIN, _LEAST_MARGIN)
    if reading.quantity == "wind_speed" and -margin <= value < 0:
        return value if (reading.limits[0] or 0) < 0 else 0.0
    if find_quantity(reading.quantity).circular and reading.offset < 0 and reading.range is None:
        return min(max(value, 0.0), 360.0) if -margin <= value <= 360 + margin else value
    return value


def _follow_curve(raw: float, reading: ReadingConfig) -> float:
    """Look `raw` up. Well outside the curve the wiring is open or shorted, so nothing is read."""
    curve = reading.curve
    after = min(max(bisect(curve, (raw,)), 1), len(curve) - 1)
    (x0, y0), (x1, y1) = curve[after - 1 : after + 1]
    margin = _CURVE_MARGIN * (curve[-1][0] - curve[0][0])
    if reading.takes_nearest:
        inside = max(x0 - raw, raw - x1) <= max(margin, (x1 - x0) / 2)
        return (y0 if raw - x0 <= x1 - raw else y1) if inside else NO_READING
    if not x0 - margin <= raw <= x1 + margin:
        return NO_READING if raw < x0 else OVER_RANGE
    return y0 + (y1 - y0) * (min(max(raw, x0), x1) - x0) / (x1 - x0)


def _to_channel_unit(reading: ReadingConfig, sent_unit: str | None) -> tuple[float, float]:
    held = reading.channel_unit
    try:
        return _conversion((reading.unit or "") if sent_unit is None else sent_unit, held)
    except InputError:
        raise UnitError(
            f"The device sends {sent_unit or 'no unit'}, but the channel holds "
            f"{held or 'no unit'}. Change the unit on the device, or the channel's quantity "
            "and unit."
        ) from None


def _add(value: float, offset: float) -> float:
    """Add, and remove the dust, which cancellation would lift into the leading digits."""
    if not offset:
        return (value if value % 1 == 0 else round_off(value)) + 0.0
    return round_off(round(value + offset, 11 - math.floor(math.log10(abs(offset))))) + 0.0
