"""A mast's data in bulk, offline: a year of ten-minute records."""

from calendar import isleap
from datetime import date

import numpy as np

from ..config.station import Station
from ..core.arrays import Floats
from ..core.channels import Channel
from ..core.dataset import Dataset, Series
from ..core.times import DAY, SECOND, TEN_MINUTES, find_zone, to_ms
from .noise import generator
from .signals import WEATHER_MODELS, source
from .weather import RECORD, Weather

#: The standard deviation within ten minutes of what changes slowly.
_QUIET = {"temperature": 0.08, "pressure": 0.05, "humidity": 0.4}


def mast_year(station: Station, *, seed: int = 0, year: int = 2025) -> Dataset:
    """Return a calendar year of ten-minute records for the station's weather channels."""
    days = 365 + isleap(year)
    weather = Weather(station.simulation, seed, station.site.elevation or 0.0, days)
    offsets = np.arange(0, days * DAY, TEN_MINUTES, dtype=np.int64)
    series = tuple(
        _series(weather, channel, offsets / SECOND, source(station, channel)[1].every, seed)
        for channel in station.channels
        if channel.quantity in ("wind_speed", "wind_direction", *_QUIET)
        and not (station.rig and channel.name in station.rig.channel_names)
    )
    time = to_ms(date(year, 1, 1), find_zone(station.site.timezone)) + offsets
    site = station.site
    return Dataset(
        station.name,
        time,
        TEN_MINUTES,
        series,
        timezone=site.timezone,
        elevation_m=site.elevation,
        simulated=True,
    )


def _series(weather: Weather, channel: Channel, seconds: Floats, every: float, seed: int) -> Series:
    rng = generator(seed, channel.name)
    counts = np.full_like(seconds, max(round(RECORD / every), 1))
    vary = rng.lognormal(-0.02, 0.2, len(seconds))
    if channel.quantity == "wind_direction":
        mean, std = weather.mean_direction(seconds), weather.direction_sigma(seconds) * vary
        return Series(channel, mean.round(1) % 360, std.round(1), count=counts)
    # The extremes of some hundreds of Gaussian values follow Gumbel's distribution.
    down, up = rng.gumbel(2.4, 0.3, (2, len(seconds)))
    if channel.quantity in _QUIET:
        mean = WEATHER_MODELS[channel.quantity](weather, channel)(seconds)
        std = _QUIET[channel.quantity] * vary
        high = np.minimum(mean + up * std, 100 if channel.quantity == "humidity" else np.inf)
        low, gust = mean - down * std, None
    else:
        mean = weather.mean_speed(seconds, channel.height_m)
        std = weather.sigma(mean) * vary
        low = np.maximum(mean - down * std, 0)
        high, gust = mean + up * std, (mean + 0.85 * up * std).round(3)
    return Series(
        channel,
        mean=mean.round(3),
        std=std.round(3),
        min=low.round(3),
        max=high.round(3),
        gust=gust,
        count=counts,
    )
