"""Simulated samples in bulk, with no port or clock, for the benchmarks and the tests."""

from collections.abc import Iterator

import numpy as np

from gustflow.config.simulation import SimulationConfig
from gustflow.config.station import Station
from gustflow.core.samples import Batch, Trace
from gustflow.core.times import SECOND
from gustflow.simulators.noise import generator
from gustflow.simulators.signals import START, Signals, sample
from gustflow.simulators.weather import Weather


def station_traces(
    station: Station, duration: float, *, seed: int = 0, start: int = START
) -> Batch:
    """Return what the live models give in `duration` seconds, at each device's own rate."""
    signals = Signals(station, seed)
    return {
        channel.name: sample(station, channel, signals.of(channel), (start, duration), seed)
        for channel in station.channels
    }


def wind_chunks(
    polls: int, *, channels: int = 8, chunk: int = 3600, seed: int = 0, start: int = START
) -> Iterator[Batch]:
    """Yield `chunk` polls at a time of anemometers read at 1 Hz to 0.1 m/s, up to 5 ms late."""
    weather = Weather(SimulationConfig(), seed)
    noon = weather.typical_noon
    jitters = [generator(seed, f"jitter {number}") for number in range(channels)]
    for first in range(0, polls, chunk):
        poll = np.arange(first, min(first + chunk, polls), dtype=np.int64)
        yield {
            f"wind{number}.speed": Trace(
                start + poll * SECOND + (6 * jitter.random(len(poll))).astype(np.int64),
                weather.speed(poll.astype(np.float64) + noon, 10.0 * number).round(1),
            )
            for number, jitter in enumerate(jitters, 1)
        }
