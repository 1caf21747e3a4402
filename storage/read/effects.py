"""What a correction does to a log's data, estimated from its ten-minute records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import correct
from ...analysis.records import Records
from ...core.arrays import Floats, Ints, Mask
from ...core.channels import Calibration, Channel
from ...core.quantities import find_quantity
from ...core.samples import Trace
from ...core.times import EARLIEST, LATEST, TEN_MINUTES, iso, local
from ...core.words import counted
from ..db import schema
from ..tables.channels import read_channels
from ..tables.clocks import CLOCK, CLOCK_UNDO, given_offsets, read_clocks
from ..tables.corrections import corrected_channels
from ..tables.journal import UNDO, Entry, not_undone
from ..tables.record_building import rebuild
from ..tables.record_rows import ceil_period, floor_period
from ..tables.records import read_records
from ..tables.sessions import campaign

#: A speed's offset below this holds enough calms at 0 to matter, so its readings are read again.
_CLAMPING_MS = -0.1
_MOST_MEANS_TOLD = 3


@dataclass(frozen=True)
class ChannelEffect:
    channel: str
    unit: str
    #: Those that it changes, leaves out or brings back.
    records: int
    #: Those that it takes outside the channel's range.
    out_of_range: int
    #: Of all the channel's good records.
    mean_before: float | None
    mean_after: float | None


@dataclass(frozen=True)
class Effect:
    #: Counted over all channels.
    records: int = 0
    #: The true times between which those records lie, once it is made.
    period: tuple[int, int] | None = None
    channels: tuple[ChannelEffect, ...] = ()
    #: The sessions that it moves in time.
    sessions: tuple[int, ...] = ()

    def as_json(self, zone: tzinfo) -> dict[str, Any]:
        since, until = map(iso, self.period) if self.period else (None, None)
        return {
            "text": self.text(zone),
            "records": self.records,
            "from": since,
            "until": until,
            "channels": [vars(channel) for channel in self.channels],
            "sessions": list(self.sessions),
        }

    def text(self, zone: tzinfo) -> str:
        if self.period is None:
            return "It changes no record."
        since, until = (local(time, zone) for time in self.period)
        if self.sessions:
            moved = counted(len(self.sessions), "session")
            # The newest period of a session that has not ended has no stored record yet.
            held = f" with {counted(self.records, 'record')}" if self.records else ""
            return f"It moves {moved}{held}, to lie from {since} until {until}."
        means = [
            f" The mean of {c.channel} goes from {_mean(c.mean_before, c.unit)} "
            f"to {_mean(c.mean_after, c.unit)}."
            for c in self.channels[:_MOST_MEANS_TOLD]
            # A flag that is shorter than a record moves the mean by an unknown amount.
            if c.mean_before != c.mean_after
        ]
        changed = counted(self.records, "record")
        return f"It changes {changed}, from {since} until {until}.{''.join(means)}"


def _mean(value: float | None, unit: str) -> str:
    if value is None:
        return "none"
    return f"{value:{'.2f' if abs(value) >= 1 or not value else '.3g'}} {unit}".strip()


class _Readings(NamedTuple):
    """A channel's records without corrections, in order of time."""

    rows: Records
    end: Ints
    #: Those that a flag can cut into, because their samples remain.
    divisible: Mask


class Effects:
    """Works out effects on one snapshot of a log, and reads each channel's records only once."""

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self.clocks = read_clocks(connection)
        self._sessions = campaign([clock.session for clock in self.clocks])
        self._channels = read_channels(connection)
        self._read: dict[int, _Readings] = {}
        self._counts: dict[int, int] | None = None

    def of(self, entries: Sequence[Entry], place: int, subject: Entry) -> Effect | None:
        """Return what the entry at `place` changes, given those before it. A run's has no figures.

        `subject` is the entry itself, or the correction that it undoes or restores.
        """
        if subject.kind in (CLOCK, CLOCK_UNDO):
            return self._moves(entries[:place], entries[: place + 1])
        if not subject.data.keys() & {"channel", "channels"}:
            return None
        # Later entries count only for what they say of where the flagged data lay.
        later = [replace(e, kind=UNDO, data=e.data | {"entries": []}) for e in entries[place + 1 :]]
        before, after = (
            corrected_channels(self._channels, [*entries[:end], *later], self.clocks)
            for end in (place, place + 1)
        )
        changed = [self._change(n, before[n], after[n]) for n in before if before[n] != after[n]]
        found = [change for change in changed if change]
        if not found:
            return Effect()
        channels, starts, ends = zip(*found, strict=True)
        return Effect(sum(c.records for c in channels), (min(starts), max(ends)), channels)

    def _moves(self, before: Sequence[Entry], after: Sequence[Entry]) -> Effect:
        old, new = (given_offsets(not_undone(entries), self.clocks) for entries in (before, after))
        moved = []
        for clock in (c for c in self.clocks if c.uid in old or c.uid in new):
            was, now = (
                g[clock.uid][0].offset if clock.uid in g else clock.step for g in (old, new)
            )
            if was != now:
                moved.append(replace(clock.session, offset=now))
        if not moved:
            return Effect()
        if self._counts is None:
            owner = schema.records.c.session
            counts = self._connection.execute(sa.select(owner, sa.func.count()).group_by(owner))
            self._counts = {row[0]: row[1] for row in counts}
        return Effect(
            records=sum(self._counts.get(session.id, 0) for session in moved),
            period=(min(s.start for s in moved), max(s.end for s in moved)),
            sessions=tuple(session.id for session in moved),
        )

    def _change(
        self, number: int, before: Channel, after: Channel
    ) -> tuple[ChannelEffect, int, int] | None:
        if number not in self._read:
            self._read[number] = self._readings(number)
        readings = self._read[number]
        trace = Trace(readings.rows["start"], readings.rows["mean"])
        (old, old_flags), (new, new_flags) = (
            correct(replace(channel, exclusions=()), trace) for channel in (before, after)
        )
        (was_touched, was_out), (touched, out) = (_flagged(c, readings) for c in (before, after))
        changed = (old != new) | (was_touched != touched) | (was_out != out)
        if not changed.any():
            return None
        effect = ChannelEffect(
            channel=after.name,
            unit=after.unit,
            records=int(changed.sum()),
            out_of_range=int(((old_flags == 0) & (new_flags != 0)).sum()),
            mean_before=_average(before, old[(old_flags == 0) & ~was_out]),
            mean_after=_average(after, new[(new_flags == 0) & ~out]),
        )
        return effect, int(trace.time[changed].min()), int(readings.end[changed].max())

    def _readings(self, number: int) -> _Readings:
        channel, connection, sessions = self._channels[number], self._connection, self._sessions
        rows = read_records(connection, sessions, {number: channel}, EARLIEST, LATEST)[number]
        if channel.calibrations and (
            (rows["count"] == 0).any()
            or not all(_reversible(channel, c) for c in channel.calibrations)
        ):
            bare = {number: replace(channel, calibrations=(), exclusions=())}
            spans = ((s, floor_period(s.start) - TEN_MINUTES, ceil_period(s.end)) for s in sessions)
            parts = [
                rebuild(connection, s, bare, since, until)[number] for s, since, until in spans
            ]
            rows = np.concatenate([rows[:0], *parts])
        rows = rows[np.isfinite(rows["mean"])]
        rows = rows[rows["start"].argsort(kind="stable")]
        rows["mean"] = (rows["mean"] - rows["offset"]) / rows["slope"]
        if find_quantity(channel.quantity).circular:
            rows["mean"] %= 360
        owner = np.searchsorted([session.id for session in sessions], rows["session"])
        length = np.array([session.interval or TEN_MINUTES for session in sessions], np.int64)
        kept = [
            LATEST if s.interval else (s.samples_from or s.started - TEN_MINUTES) + s.offset
            for s in sessions
        ]
        divisible = rows["start"] >= np.array(kept, np.int64)[owner]
        return _Readings(rows, rows["start"] + length[owner], divisible)


def _reversible(channel: Channel, calibration: Calibration) -> bool:
    """Tell whether readings follow from calibrated means. Speeds stop at 0, and directions wrap."""
    if find_quantity(channel.quantity).circular:
        return abs(calibration.slope) == 1
    is_speed = channel.quantity == "wind_speed"
    return not is_speed or (calibration.slope > 0 and calibration.offset >= _CLAMPING_MS)


def _flagged(channel: Channel, readings: _Readings) -> tuple[Mask, Mask]:
    """Return the records that a flag touches, and those that count as left out."""
    rows, end, divisible = readings
    start = np.ascontiguousarray(rows["start"])
    touched, out = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    longest = int((end - start).max(initial=0))
    for period in channel.exclusions:
        near = slice(*start.searchsorted([period.since - longest, period.until]))
        within = end[near] > period.since
        if period.session is not None:
            within &= rows["session"][near] == period.session
        middle = (start[near] + end[near]) // 2
        touched[near] |= within
        out[near] |= within & (
            ~divisible[near] | (middle >= period.since) & (middle < period.until)
        )
    return touched, out


def _average(channel: Channel, values: Floats) -> float | None:
    if not len(values):
        return None
    if find_quantity(channel.quantity).circular:
        return float(np.angle(np.exp(1j * np.radians(values)).mean(), deg=True) % 360)
    return float(values.mean())
