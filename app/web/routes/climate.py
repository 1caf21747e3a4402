"""The wind so far: its histogram, Weibull fit and rose, and how much data they rest on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....analysis.records import summarise
from ....analysis.wind.fitting import NoFitError, fit_weibull, histogram
from ....analysis.wind.rose import wind_rose
from ....core.arrays import Floats
from ....core.channels import Channel
from ....core.errors import InputError
from ....core.times import HOUR, SECOND, TEN_MINUTES, iso
from ....storage.read.joined_records import make_dataset
from ....storage.read.log import Log
from ....storage.tables.sessions import Session
from ..queries import Query

#: Until this much is logged, there are too few records to show a shape, and samples stand in.
_YOUNG = 6 * HOUR
_CURVE_POINTS = 120


@dataclass(frozen=True)
class _Means:
    """Pairs of mean speed and direction, each over `interval` ms."""

    speed: Floats
    direction: Floats
    interval: int


def climate(query: Query) -> dict[str, Any]:
    query.allow(("channel", "session"))
    log, sessions = query.log, query.sessions()
    logged = {name for session in sessions for name in log.rates(session.id)}
    channels = [channel for name, channel in log.channels().items() if name in logged]
    cups = {channel.name: channel for channel in channels if channel.quantity == "wind_speed"}
    if not cups:
        raise InputError("These sessions have no wind speed.")
    highest = max(cups.values(), key=lambda channel: channel.height_m or 0)
    cup = cups[query.choice("channel", cups) or highest.name]
    vanes = [channel for channel in channels if channel.quantity == "wind_direction"]
    vane = min(vanes, key=lambda v: abs((v.height_m or 0) - (cup.height_m or 0)), default=None)

    young = all(not s.interval and s.samples_from is None for s in sessions)
    young = young and sum(s.end - s.start for s in sessions) < _YOUNG
    means = (_from_samples if young else _from_records)(log, sessions, cup, vane)
    start, end = min(s.start for s in sessions), max(s.end for s in sessions)
    speed = means.speed[np.isfinite(means.speed)]
    bins = histogram(speed, 0.5 if young else 1.0)
    paired = np.isfinite(means.speed) & np.isfinite(means.direction)
    return {
        "channel": cup.name,
        "vane": vane and vane.name,
        "start": iso(start),
        "end": iso(end),
        "interval_s": means.interval / SECOND,
        "count": len(speed),
        "coverage": min(len(speed) / max(round((end - start) / means.interval), 1), 1.0),
        "mean_ms": speed.mean() if len(speed) else None,
        "histogram": bins,
        "weibull": _fit(speed, bins.edges_ms),
        "rose": wind_rose(means.speed, means.direction) if paired.any() else None,
    }


def _from_records(
    log: Log, sessions: Sequence[Session], cup: Channel, vane: Channel | None
) -> _Means:
    channels = {channel.name: channel for channel in (cup, vane) if channel}
    records = log.records(channels, sessions=sessions)
    table = make_dataset(
        records, channels, sessions, sessions, name="", timezone="UTC", elevation_m=None
    )
    means = {series.channel: series.mean for series in table.series}
    blank = np.full(len(table.time), np.nan)
    return _Means(means.get(cup, blank), means.get(vane, blank) if vane else blank, table.interval)


def _from_samples(
    log: Log, sessions: Sequence[Session], cup: Channel, vane: Channel | None
) -> _Means:
    """Average both sensors over the same short periods, which pairs their samples."""
    names = [channel.name for channel in (cup, vane) if channel]
    rates = [log.rates(session.id).get(name) or 0 for session in sessions for name in names]
    # Twice the polling interval, so that jitter leaves no period empty.
    interval = min(2 * max(SECOND, *rates), TEN_MINUTES)
    traces = log.traces(names, sessions=sessions)
    speeds = summarise(traces[cup.name], "other", interval)
    direction = np.full(len(speeds), np.nan)
    if vane:
        turns = summarise(traces[vane.name], vane.quantity, interval)
        _, here, there = np.intersect1d(speeds["start"], turns["start"], return_indices=True)
        direction[here] = turns["mean"][there]
    return _Means(speeds["mean"], direction, interval)


def _fit(speed: Floats, edges: Floats) -> dict[str, Any] | None:
    try:
        fit = fit_weibull(speed)
    except NoFitError:
        return None
    speeds = np.linspace(0, edges[-1] + edges[1], _CURVE_POINTS + 1)[1:]
    return {"k": fit.k, "c": fit.c, "speed_ms": speeds, "share": fit.pdf(speeds) * edges[1]}
