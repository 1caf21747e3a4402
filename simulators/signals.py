"""Which model drives each channel of a station."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..config.devices import Device
from ..config.station import Station
from ..core.arrays import Floats
from ..core.channels import Channel
from ..core.quantities import find_quantity
from ..core.samples import Trace
from ..core.times import SECOND, to_ms
from .bench import Bench
from .instruments import Instruments
from .noise import Signal, drift, generator
from .weather import Weather

#: When offline data begins, unless the caller says.
START = to_ms("2025-01-01")

_HYDRAULIC = ("distance", "level", "flow", "shaft_speed", "torque", "force")
#: On a mast these belong to the battery.
_SUPPLY = ("voltage", "current", "power")
#: Standard deviations from the mean, for a sensor's own extremes, by a word in their names.
_EXTREMES = {"gust": 2, "max": 2, "min": -2}


def _wind_speed(weather: Weather, channel: Channel) -> Signal:
    height = channel.height_m
    words = channel.name.rpartition(".")[2].lower().split("_")
    sigmas = next((_EXTREMES[word] for word in words if word in _EXTREMES), 0)

    def speed(seconds: Floats) -> Floats:
        margin = sigmas * weather.sigma(weather.mean_speed(seconds, height))
        return np.maximum(weather.speed(seconds, height) + margin, 0)

    return speed


#: The quantities that follow the weather. One that is neither here nor on a rig holds steady.
WEATHER_MODELS: dict[str, Callable[[Weather, Channel], Signal]] = {
    "wind_speed": _wind_speed,
    "wind_direction": lambda weather, _: weather.direction,
    "temperature": lambda weather, _: weather.temperature,
    "pressure": lambda weather, _: weather.pressure,
    "humidity": lambda weather, _: weather.humidity,
}


class Signals:
    """The models of one station. Each is built when a channel first needs it."""

    def __init__(self, station: Station, seed: int) -> None:
        self._station = station
        self._seed = seed

    def of(self, channel: Channel) -> Signal:
        """Return the channel's value as a function of the seconds since the start."""
        rig, fixed = self._station.rig, self._station.simulation.values.get(channel.name)
        if fixed is not None:
            return lambda seconds: np.full_like(seconds, float(fixed))
        on_rig = rig and (channel.name in rig.channel_names or channel.quantity in _SUPPLY)
        if on_rig or channel.quantity in _HYDRAULIC:
            return self._instruments.signal(channel)
        # A channel that states only its unit, m/s, is taken for an anemometer.
        is_unnamed_speed = channel.quantity == "other" and channel.unit == "m/s"
        model = WEATHER_MODELS.get("wind_speed" if is_unnamed_speed else channel.quantity)
        if model is None:
            return self._steady(channel)
        outdoors, noon = model(self._weather, channel), self._weather.typical_noon
        return lambda seconds: outdoors(seconds + noon)

    def _steady(self, channel: Channel) -> Signal:
        _, device, key = source(self._station, channel)
        is_strength = device.protocol == "benewake" and device.field_of(key) == "strength"
        usual = find_quantity(channel.quantity).typical
        if is_strength and channel.quantity == "other":
            usual = 1000.0
        spread = 0.02 * usual
        if channel.low is not None and channel.high is not None:
            usual, spread = (channel.low + channel.high) / 2, 0.02 * (channel.high - channel.low)
        wander = drift(self._seed, channel.name, 30.0)
        return lambda seconds: usual + spread * wander(seconds)

    @cached_property
    def _weather(self) -> Weather:
        return Weather(self._station.simulation, self._seed, self._station.site.elevation or 0.0)

    @cached_property
    def _instruments(self) -> Instruments:
        return Instruments.endless(Bench(self._station), self._station.simulation, self._seed)


def source(station: Station, channel: Channel) -> tuple[str, Device, str]:
    """Return the name of the device that gives a channel, the device, and the channel's key."""
    return next(
        (name, device, key)
        for name, device in station.devices.items()
        for key in device.readings
        if channel.name == f"{name}.{key}"
    )


def sample(
    station: Station, channel: Channel, signal: Signal, span: tuple[int, float], seed: int
) -> Trace:
    """Read a signal as the channel's device would. `span` is a start time and a duration."""
    start, duration = span
    name, device, _ = source(station, channel)
    phase = generator(seed, f"{name} phase").uniform(0, min(device.every, 1.0))
    time = np.rint(np.arange(phase, duration, device.every) * SECOND).astype(np.int64)
    return Trace(start + time, signal(time / SECOND).round(7 if channel.quantity == "flow" else 4))
