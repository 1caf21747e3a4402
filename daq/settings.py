"""All that the rolling results depend on besides the samples. A session keeps a copy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..analysis.corrections import calibration_at, correct_records
from ..analysis.rolling import SpeedSums
from ..analysis.rules import Rules
from ..config.rig import RigConfig
from ..config.station import Station
from ..core.arrays import Floats
from ..core.channels import Channel
from ..core.flags import Flag
from ..core.times import DAY, TEN_MINUTES
from ..storage.read.joined_records import join_sessions
from ..storage.read.log import Log
from ..storage.tables.channels import with_stored_corrections
from ..storage.tables.record_building import rebuild
from ..storage.tables.record_rows import floor_period, stored_records
from ..storage.tables.sessions import Session
from .station_rules import rules_of

#: From this time on, the rig ran with these settings; None is between runs.
RunChange = tuple[int, dict[str, Any] | None]

_AT_ONCE = 20 * DAY


@dataclass(frozen=True)
class Settings:
    window: int
    step: int
    channels: tuple[Channel, ...]
    rig: RigConfig | None = None
    #: Each anemometer's ten-minute means from before the session.
    campaign: dict[str, SpeedSums] = field(default_factory=dict)
    #: Grows as the logger learns of marks, so that a replay applies each at the same step.
    runs: list[RunChange] = field(default_factory=list)
    commit_every: int = 0
    #: Grows as the logger learns of corrections. Each channel holds from its recorded time on.
    corrections: list[tuple[int, Channel]] = field(default_factory=list)
    rules: Rules = field(default_factory=Rules)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @classmethod
    def of_station(
        cls, station: Station, log: Log | None = None, earlier: Sequence[Session] = ()
    ) -> Self:
        """Take a station file's settings, with what the user has applied to the log itself."""
        channels = station.channels
        if log:
            with log.database.read() as connection:
                channels = tuple(with_stored_corrections(connection, c) for c in channels)
        return cls(
            round(station.rolling.window * 1000),
            round(station.rolling.step * 1000),
            channels,
            station.rig,
            campaign_sums(log, channels, earlier) if log else {},
            commit_every=round(station.site.commit_every * 1000),
            rules=rules_of(station),
        )


def campaign_sums(
    log: Log, channels: Sequence[Channel], sessions: Sequence[Session]
) -> dict[str, SpeedSums]:
    """Sum each anemometer's good ten-minute means, a few weeks at a time to bound the memory."""
    usable = [session for session in sessions if session.interval in (None, TEN_MINUTES)]
    spans = sorted(
        {
            start
            for session in usable
            for start in range(
                floor_period(session.start) // _AT_ONCE * _AT_ONCE, session.end, _AT_ONCE
            )
        }
    )
    numbers = {channel.name: number for number, channel in log.numbered(None).items()}
    sums = {}
    for channel in channels:
        if channel.quantity == "wind_speed" and channel.name in numbers:
            sums[channel.name] = SpeedSums()
            for start in spans:
                means = _good_means(log, numbers[channel.name], channel, usable, start)
                sums[channel.name] = sums[channel.name].plus(means)
    return sums


def _good_means(
    log: Log, number: int, channel: Channel, sessions: Sequence[Session], start: int
) -> Floats:
    with log.database.read() as connection:
        rows = stored_records(connection, number, start, start + _AT_ONCE)
        rows = rows[np.isin(rows["session"], [session.id for session in sessions])]
        slope, offset = calibration_at(channel, rows["start"])
        carried = (rows["slope"] != 1) | (rows["offset"] != 0)
        outdated = carried & ((rows["slope"] != slope) | (rows["offset"] != offset))
        # Another calibration cannot be taken out of the figures, so those are worked out afresh.
        redone = set(rows["session"][outdated].tolist())
        parts = [rows[~np.isin(rows["session"], list(redone))]]
        for session in (session for session in sessions if session.id in redone):
            span = max(start, floor_period(session.start) - TEN_MINUTES), start + _AT_ONCE
            parts.append(rebuild(connection, session, {number: channel}, *span)[number])
    rows = np.concatenate(parts)
    rows = rows[(rows["flag"] & int(Flag.REPLACED | Flag.EXCLUDED)) == 0]
    rows, flags = correct_records(channel, rows, rows["slope"], rows["offset"], TEN_MINUTES)
    good = rows[(flags == 0) & np.isfinite(rows["mean"])]
    return join_sessions(good, channel.quantity, sessions)["mean"]
