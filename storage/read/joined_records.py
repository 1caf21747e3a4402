"""Joining sessions' records into one table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.records import Records, pool
from ...core.arrays import Ints
from ...core.channels import Channel
from ...core.dataset import Dataset, Series
from ...core.findings import FindingType
from ...core.flags import UNUSABLE, Flag
from ...core.times import TEN_MINUTES, duration
from ...core.words import counted
from ..tables.sessions import Session
from .findings import time_findings

MIXED_INTERVALS = FindingType(
    "mixed_intervals",
    "note",
    "the sessions differ in record length, and all are averaged to the longest",
    "Choose one session with `session=` to keep its own.",
)


def _timeline(records: Records, sessions: Sequence[Session]) -> Ints:
    """Number the rows of each session that is behind the log apart: they overlap the others."""
    behind = [session.id for session in sessions if session.behind]
    return np.where(np.isin(records["session"], behind), records["session"], 0)


def _keys(records: Records, sessions: Sequence[Session]) -> Ints:
    """Return numbers that sort as start and then timeline do."""
    timelines = [0, *sorted(session.id for session in sessions if session.behind)]
    return records["start"] * len(timelines) + np.searchsorted(
        timelines, _timeline(records, sessions)
    )


def join_sessions(records: Records, quantity: str, sessions: Sequence[Session]) -> Records:
    """Merge the parts of each record that spans a restart, and flag unsure times."""
    keys = _keys(records, sessions)
    flagged = (records["flag"] & UNUSABLE) != 0
    if flagged.any():
        # A flagged part is shown only where the period has no good one.
        shown = ~flagged | ~np.isin(keys, keys[~flagged])
        records, keys = records[shown], keys[shown]
    order = keys.argsort(kind="stable")
    joined = pool(records[order], quantity, keys[order])
    joined["flag"][_timeline(joined, sessions) != 0] |= int(Flag.TIME_UNSURE)
    return joined


def make_dataset(
    records: Mapping[str, Records],
    channels: Mapping[str, Channel],
    sessions: Sequence[Session],
    every: Sequence[Session],
    *,
    name: str,
    timezone: str,
    elevation_m: float | None,
) -> Dataset:
    """Lay joined records of `sessions`, out of `every` session, on one time axis."""
    lengths = {session.interval or TEN_MINUTES for session in sessions} or {TEN_MINUTES}
    interval = max(*lengths, TEN_MINUTES)
    good = {c: rows[(rows["flag"] & UNUSABLE) == 0] for c, rows in records.items()}
    left_out = sum(map(len, records.values())) - sum(map(len, good.values()))
    if lengths != {interval}:
        good = {c: _coarsen(rows, channels[c], sessions, interval) for c, rows in good.items()}
    keys = {channel: _keys(rows, sessions) for channel, rows in good.items() if len(rows)}
    axis = np.unique(np.concatenate([np.empty(0, np.int64), *keys.values()]))
    (time, owner), series = np.zeros((2, len(axis)), np.int64), []
    for channel, places in ((channel, axis.searchsorted(own)) for channel, own in keys.items()):
        time[places], owner[places] = good[channel]["start"], good[channel]["session"]
        columns = {}
        for field in ("mean", "std", "min", "max", "gust", "count"):
            if field == "mean" or np.isfinite(good[channel][field]).any():
                columns[field] = np.full(len(axis), np.nan)
                columns[field][places] = good[channel][field]
        series.append(Series(channels[channel], **columns))
    read = f"{counted(len(time), 'record')} of {duration(interval)}"
    notes = [f"Read {read} from {counted(len(sessions), 'session')}."]
    if left_out:
        notes.append(f"{counted(left_out, 'flagged record')} left out.")
    if skipped := sum(session.simulated and session not in sessions for session in every):
        notes.append(f"{counted(skipped, 'simulated session')} left out.")
    findings = time_findings(sessions, owner)
    unsure = np.isin(owner, [session.id for session in sessions if session.time_unsure])
    if len(lengths) > 1 and interval > TEN_MINUTES:
        text = f"Sessions differ in record length; all are averaged to {duration(interval)}."
        findings.append(MIXED_INTERVALS(text))
    simulated = any(session.simulated for session in sessions)
    return Dataset(
        name=name,
        time=time,
        interval=interval,
        series=tuple(series),
        timezone=timezone,
        elevation_m=elevation_m,
        simulated=simulated,
        notes=tuple(notes),
        findings=tuple(findings),
        time_unsure=unsure if unsure.any() else None,
    )


def with_full_counts(
    dataset: Dataset, rates: Sequence[Mapping[str, int | None]]
) -> tuple[Series, ...]:
    """Tell each series how many samples a whole row has, from each session's `Log.rates`."""
    found = []
    for series in dataset.series:
        slowest = max((rate.get(series.channel.name) or 0 for rate in rates), default=0)
        full_count = max(dataset.interval / slowest, 1) if slowest else None
        found.append(replace(series, full_count=full_count))
    return tuple(found)


def _coarsen(rows: Records, channel: Channel, sessions: Sequence[Session], period: int) -> Records:
    rows = rows.copy()
    rows["start"] -= rows["start"] % period
    return join_sessions(rows, channel.quantity, sessions)
