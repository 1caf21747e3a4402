"""Where the campaign's fit stands when a replay begins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis.corrections import calibration_at
from ..analysis.rolling import SpeedSums
from ..core.channels import Calibration, Channel
from ..core.times import LATEST, TEN_MINUTES
from ..storage.read.log import Log
from ..storage.read.mean_sums import sum_means
from ..storage.tables.record_rows import floor_period
from ..storage.tables.sessions import Session
from .settings import Settings, campaign_sums


def campaign_before(
    log: Log, fed: Sequence[Session], settings: Settings, as_logged: bool, start: int | None
) -> dict[str, SpeedSums]:
    """Sum the ten-minute means that come before the samples which a replay reads.

    It reads the sessions `fed`, of which its own is the first, from the true time `start`. With no
    `start` it reads the whole of its own.
    """
    own = fed[0]
    is_stored = as_logged and len(fed) == 1
    earlier = [
        other
        for other in ([] if is_stored else log.sessions())
        if other.id < own.id and other.simulated == own.simulated and other not in fed
    ]
    if start is None:
        return settings.campaign if is_stored else campaign_sums(log, settings.channels, earlier)
    cups = [_as_applied(c, settings) for c in settings.channels if c.quantity == "wind_speed"]
    usable = [other for other in earlier if other.interval in (None, TEN_MINUTES)]
    parts = [
        settings.campaign if is_stored else {},
        sum_means(log, cups, [other for other in usable if not other.behind], LATEST),
        # These overlap the others, so their records are not pooled with them.
        *(sum_means(log, cups, [other], LATEST) for other in usable if other.behind),
        sum_means(log, cups, fed, floor_period(start)),
    ]
    return {
        cup.name: sum((part[cup.name] for part in parts if cup.name in part), SpeedSums())
        for cup in cups
    }


def _as_applied(channel: Channel, settings: Settings) -> Channel:
    """Give a channel the calibration that the logger knew of at each time."""
    applied = list(channel.calibrations)
    for since, changed in settings.corrections:
        if changed.name == channel.name:
            (slope,), (offset,) = calibration_at(changed, np.array([since]))
            applied = [
                *(calibration for calibration in applied if calibration.since < since),
                Calibration(since, float(slope), float(offset)),
                *(calibration for calibration in changed.calibrations if calibration.since > since),
            ]
    return replace(channel, calibrations=tuple(applied))
