"""The quality-control rules applied to a whole mast, in order, with what each one did."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Mask
from ...core.channels import Channel, Exclusion
from ...core.dataset import Dataset, Series
from ...core.quantities import QUANTITIES, find_quantity
from ...core.times import DAY
from . import quality
from .drift import drifting_cups

#: In the order in which they run. A record counts under the first rule that flags it.
RULES = ("excluded", "range", "spike", "icing", "stuck", "disagreement", "shadow", "drift")

#: The lowest and highest believable mean of each quantity, in the unit in which it is held.
RANGES = {
    name: quantity.screening_range
    for name, quantity in QUANTITIES.items()
    if quantity.screening_range
}
_SPIKES = {"wind_speed": 10.0, "temperature": 15.0, "pressure": 20.0}
#: Anything larger is a logger's mark for "no value", and its cube would overflow a sum.
_LARGEST = 1e9


@dataclass(frozen=True)
class RuleEffect:
    rule: str
    count: int
    #: What leaving these records out did to the mean, after the rules before. NaN for a vane.
    mean_change: float


@dataclass(frozen=True)
class Screened:
    """One sensor after quality control. `series` still holds every value."""

    series: Series
    #: The means, with NaN where a rule flagged them.
    values: Floats
    #: For each row, 0 or one more than the index in `RULES` of the rule that flagged it.
    flags: NDArray[np.int8]
    #: For each row, the share by which a cup had drifted from the others, or zero.
    drift: Floats

    @property
    def channel(self) -> Channel:
        return self.series.channel

    @property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())

    def flagged(self, rule: str) -> Mask:
        return self.flags == RULES.index(rule) + 1

    def effects(self) -> list[RuleEffect]:
        """Return what each rule that flagged something did."""
        kept, effects = np.isfinite(self.values) | (self.flags > 0), []
        for rule in RULES:
            if (removed := self.flagged(rule)).any():
                before, kept = self.series.mean[kept].mean(), kept & ~removed
                has_mean = kept.any() and not find_quantity(self.channel.quantity).circular
                change = self.series.mean[kept].mean() - before if has_mean else math.nan
                effects.append(RuleEffect(rule, int(removed.sum()), float(change)))
        return effects


@dataclass(frozen=True)
class Failure:
    """A time in which the logger ran, but a sensor gave nothing good."""

    #: The rule that flagged most of it, or "blank".
    rule: str
    start: int
    end: int


def failures(sensor: Screened, dataset: Dataset) -> list[Failure]:
    """Date each failure of three days or more. A few good records do not end one."""
    day = dataset.time // DAY
    bad = np.isnan(sensor.values) & ~sensor.flagged("shadow") & ~sensor.flagged("excluded")
    days = quality.Runs.of(day.astype(float))
    failed = days.count(bad) > days.length / 2
    runs, found = quality.Runs.of(failed | bad), []
    for first, size in zip(runs.first.tolist(), runs.size.tolist(), strict=True):
        if size * dataset.interval >= 3 * DAY and size >= 3 and (failed[first] or bad[first]):
            rows = first + np.flatnonzero(bad[first : first + size])
            rule = ("blank", *RULES)[np.bincount(sensor.flags[rows]).argmax()]
            start, last = dataset.time[rows[[0, -1]]].tolist()
            found.append(Failure(rule, start, last + dataset.interval))
    return found


def same_height(one: Channel, other: Channel) -> bool:
    """Tell whether two sensors are a pair: within 5 % of each other in height."""
    first, second = one.height_m, other.height_m
    return bool(first and second and math.isclose(first, second, rel_tol=0.05))


def best_sensor(sensors: Sequence[Screened], height: float | None = None) -> Screened | None:
    """Choose the sensor nearest to `height` among those with nearly the most good records."""
    most = max((sensor.count for sensor in sensors), default=0)
    full = [sensor for sensor in sensors if most and sensor.count >= 0.9 * most]
    return min(
        full, key=lambda sensor: abs((sensor.channel.height_m or 0) - (height or 0)), default=None
    )


def measuring(sensors: Sequence[Screened], quantity: str) -> list[Screened]:
    return [sensor for sensor in sensors if sensor.channel.quantity == quantity]


def _flag(sensor: Screened, rule: str, suspect: Mask) -> None:
    fresh = suspect & np.isfinite(sensor.values)
    sensor.flags[fresh] = RULES.index(rule) + 1
    sensor.values[fresh] = np.nan


def _highest(arrays: Sequence[Floats], size: int) -> Floats:
    highest = np.full(size, np.nan)
    for array in arrays:
        np.fmax(highest, array, out=highest)
    return highest


def _least(cup: Screened, witnesses: Sequence[tuple[Screened, Floats]]) -> Floats:
    bounds = [
        quality.least_expected(speed, other.channel.height_m, cup.channel.height_m)
        for other, speed in witnesses
        if other is not cup
    ]
    return _highest(bounds, len(cup.values))


def _flag_spikes(time: Ints, sensors: Sequence[Screened], jump: float) -> None:
    """Flag spikes, but not a squall: a jump under twice the limit that another sensor shares.

    Records that are far apart differ more, so the limit is at least ten of their usual steps.
    """
    jump = max([jump, *(10 * quality.usual_step(sensor.values) for sensor in sensors)])
    jumps = [quality.spikes(time, sensor.values, jump / 2) for sensor in sensors]
    shared = np.sum(jumps, axis=0) > 1
    for sensor, jumped in zip(sensors, jumps, strict=True):
        if jumped.any():
            alone = quality.spikes(time, sensor.values, jump) & ~shared
            _flag(sensor, "spike", alone | quality.spikes(time, sensor.values, 2 * jump))


def _flag_stillness(dataset: Dataset, sensors: Sequence[Screened]) -> None:
    """Flag icing and stuck sensors, judging both before either has cut a run short."""
    cups, vanes = measuring(sensors, "wind_speed"), measuring(sensors, "wind_direction")
    size, interval = len(dataset.time), dataset.interval
    thermometer = best_sensor(measuring(sensors, "temperature"))
    cold = thermometer.values < quality.FREEZING_C if thermometer else np.zeros(size, bool)
    repeating = [quality.stuck_cup(cup.values, interval) for cup in cups]
    # A cup that repeats one speed is no witness against another's calm.
    witnesses = [(c, np.where(r, np.nan, c.values)) for c, r in zip(cups, repeating, strict=True)]
    wind, frozen, stuck = (
        _highest([speed for _, speed in witnesses], size),
        np.zeros(size, bool),
        [],
    )
    for cup, repeats in zip(cups, repeating, strict=True):
        least = _least(cup, witnesses)
        stuck.append(repeats | quality.stopped_in_wind(cup.values, least))
        if cold.any():
            frozen |= quality.frozen_cup(cup.values, least, cold, interval)
    for vane in vanes:
        repeats = quality.stuck_vane(vane.values, wind, interval)
        stuck.append(repeats | quality.jittering_vane(dataset.time, vane.values, wind))
        if vane.series.std is not None:
            std = np.where(np.isfinite(vane.values), vane.series.std, np.nan)
            frozen |= quality.frozen_vane(std, wind, cold, interval)
    iced = quality.icing(dataset.time, frozen)
    for sensor, suspect in zip([*cups, *vanes], stuck, strict=True):
        _flag(sensor, "icing", iced)
        _flag(sensor, "stuck", suspect)


def _flag_disagreement(cups: Sequence[Screened]) -> None:
    if len(cups) > 1:
        heights = [cup.channel.height_m for cup in cups]
        suspects = quality.disagreement([cup.values for cup in cups], heights)
        for cup, suspect in zip(cups, suspects, strict=True):
            _flag(cup, "disagreement", suspect)


def _shadow(cup: Screened, partner: Screened, direction: Floats) -> Mask:
    bearing, other = cup.channel.bearing_deg, partner.channel.bearing_deg
    if bearing is not None and other is not None and abs((bearing - other) % 360 - 180) <= 135:
        return quality.shadow_by_bearing(direction, bearing)
    return quality.shadow_by_ratio(cup.values, partner.values, direction)


def _flag_shadow(cups: Sequence[Screened], vanes: Sequence[Screened]) -> None:
    """Flag a cup in the mast's wake, but only where its partner can stand in for it."""
    for cup in cups:
        partners = [other for other in cups if other is not cup]
        partner = best_sensor(
            [other for other in partners if same_height(other.channel, cup.channel)]
        )
        if partner and (vane := best_sensor(vanes, cup.channel.height_m)):
            _flag(cup, "shadow", _shadow(cup, partner, vane.values) & np.isfinite(partner.values))


def _flag_drift(time: Ints, cups: Sequence[Screened], faster: bool) -> None:
    if len(cups) > 1:
        speeds = [cup.values for cup in cups]
        drifts = drifting_cups(time, speeds, [cup.channel.height_m for cup in cups], faster)
        for cup, drift in zip(cups, drifts, strict=True):
            cup.drift[:] = drift
            _flag(cup, "drift", drift != 0)


def screen(
    dataset: Dataset,
    exclusions: Mapping[str, Sequence[Exclusion]] | None = None,
    automatic: bool = True,
    *,
    faster_drifts: bool = False,
) -> tuple[Screened, ...]:
    """Flag the cups, vanes, thermometers and barometers of a mast.

    `exclusions` are the user's own periods by channel, which apply even without `automatic`.
    `faster_drifts` takes the faster of two cups that part to be at fault, and not the slower.
    """
    time, sensors = dataset.time, []
    for series in dataset.series:
        if series.channel.quantity in RANGES:
            values = np.where(np.abs(series.mean) < _LARGEST, series.mean, np.nan)
            sensors.append(
                sensor := Screened(
                    series, values, np.zeros(len(time), np.int8), np.zeros(len(time))
                )
            )
            for period in (exclusions or {}).get(series.channel.name, ()):
                _flag(sensor, "excluded", (time >= period.since) & (time < period.until))
    if automatic and len(time):
        for sensor in sensors:
            low, high = RANGES[sensor.channel.quantity]
            _flag(sensor, "range", (sensor.values < low) | (sensor.values > high))
        cups = measuring(sensors, "wind_speed")
        for quantity, jump in _SPIKES.items():
            _flag_spikes(time, measuring(sensors, quantity), jump)
        # A model has no bearing to seize, and its wind may well be steady.
        if not dataset.modelled:
            _flag_stillness(dataset, sensors)
        _flag_disagreement(cups)
        _flag_shadow(cups, measuring(sensors, "wind_direction"))
        _flag_drift(time, cups, faster_drifts)
    return tuple(sensors)
