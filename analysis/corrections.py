"""Applying calibrations and quality flags on top of readings."""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.channels import Channel
from ..core.flags import OVER_RANGE, Flag
from ..core.quantities import find_quantity
from ..core.samples import Trace
from .records import Records


def calibration_at(channel: Channel, time: Ints) -> tuple[Floats, Floats]:
    """Return the slope and the offset in force at each time."""
    dated = channel.calibrations
    which = np.searchsorted([calibration.since for calibration in dated], time, side="right")
    slopes = np.array([1.0, *(calibration.slope for calibration in dated)])
    offsets = np.array([0.0, *(calibration.offset for calibration in dated)])
    return slopes[which], offsets[which]


def correct(channel: Channel, readings: Trace) -> tuple[Floats, Ints]:
    """Return calibrated values, NaN where the device gave none, and their flags."""
    flags = np.zeros(len(readings), np.int64)
    if len(readings) and not (channel.calibrations or channel.exclusions):
        # The extremes show whether any reading needs a flag.
        extremes = np.array([readings.value.min(), readings.value.max()])
        if np.isfinite(extremes).all() and not _outside(channel, extremes).any():
            return readings.value, flags
    missing = ~np.isfinite(readings.value)
    raw = readings.value
    if missing.any():
        flags[missing] = np.where(raw[missing] == OVER_RANGE, Flag.OVER_RANGE, Flag.NO_READING)
        raw = np.where(missing, np.nan, raw)
    value = raw
    if channel.calibrations:
        value = _calibrate(channel, raw, *calibration_at(channel, readings.time))
    # A direction wraps round, so only its reading can be out of range.
    checked = raw if find_quantity(channel.quantity).circular else value
    flags[_outside(channel, checked)] |= int(Flag.OUT_OF_RANGE)
    if channel.exclusions:
        flags[_excluded(channel, readings.time, 1)] |= int(Flag.EXCLUDED)
    return value, flags


def good_values(channel: Channel, readings: Trace) -> Trace:
    """Return the calibrated samples that carry no flag."""
    value, flags = correct(channel, readings)
    calibrated = Trace(readings.time, value)
    return calibrated[flags == 0] if flags.any() else calibrated


def correct_records(
    channel: Channel, records: Records, slope: Floats, offset: Floats, period: int
) -> tuple[Records, Ints]:
    """Correct records whose samples are gone, and return them with their flags.

    `slope` and `offset` are the calibration that they already carry, which is undone first.
    """
    new_slope, new_offset = calibration_at(channel, records["start"])
    changed = (new_slope != slope) | (new_offset != offset)
    gain = (new_slope / slope)[changed]
    shift = new_offset[changed] - offset[changed] * gain
    part = records[changed]
    for name in ("mean", "min", "max", "gust"):
        part[name] = _calibrate(channel, part[name], gain, shift)
    part["std"] *= np.abs(gain)
    turned = gain < 0
    part["min"][turned], part["max"][turned] = part["max"][turned], part["min"][turned]
    records = records.copy()
    records[changed] = part
    flags = _outside(channel, records["mean"]) * int(Flag.OUT_OF_RANGE)
    flags |= _excluded(channel, records["start"], period) * int(Flag.EXCLUDED)
    return records, flags.astype(np.int64)


def _calibrate(channel: Channel, raw: Floats, slope: Floats, offset: Floats) -> Floats:
    value = raw * slope + offset
    if find_quantity(channel.quantity).circular:
        return np.mod(value, 360, dtype=np.float64)
    if channel.quantity == "wind_speed":
        # A negative offset must not flag real calms: dropping them would inflate the mean.
        return np.where((raw >= 0) & (value < 0), 0.0, value)
    return value


def _outside(channel: Channel, value: Floats) -> Mask:
    low = -np.inf if channel.low is None else channel.low
    high = np.inf if channel.high is None else channel.high
    return (value < low) | (value > high)


def _excluded(channel: Channel, start: Ints, length: int) -> Mask:
    excluded = np.zeros(len(start), bool)
    for period in channel.exclusions:
        excluded |= (start + length > period.since) & (start < period.until)
    return excluded
