"""Working out what a session's records should be, from its samples and its originals."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import calibration_at, correct
from ...analysis.records import RECORD, Records, summarise
from ...analysis.rules import CALM
from ...core.arrays import Ints, distinct, is_in
from ...core.channels import Channel
from ...core.flags import Flag
from ...core.samples import NO_SAMPLES, Trace
from ...core.times import EARLIEST, TEN_MINUTES
from . import originals
from .channels import read_channels
from .originals import VERSION, Versions
from .record_rows import (
    STORED,
    Rows,
    as_stored,
    ceil_period,
    emptied,
    first_rebuildable,
    is_measurement,
    read_with_originals,
)
from .samples import SQL_ERRORS, OnDamage, chunk_end, read_samples
from .sessions import Session, read_rules

_FULLEST_IMPORT = (
    "SELECT max(count) FROM records JOIN sessions ON id = session WHERE channel = ? AND start = ? "
    "AND session != ? AND interval = ? AND simulated = ?"
)

# The work of one short transaction.
_CHUNK_SAMPLES, _CHUNK_RECORDS = 60_000, 1000


def kept_versions(channel: Channel, session: Session, rows: Rows) -> Versions:
    """Return the versions of those records that are measurements in their own right."""
    if not (measured := is_measurement(session, rows)).any():
        return np.empty(0, VERSION)
    blobs = [blob for blob, kept in zip(rows.blobs, measured, strict=True) if kept]
    return originals.unpack(channel, rows.records[measured], blobs)


def rebuild(
    connection: sa.Connection,
    session: Session,
    channels: Mapping[int, Channel],
    start: int,
    end: int,
    on_damage: OnDamage | None = None,
) -> dict[int, Records]:
    """Return what the session's records should be, without storing them."""
    parts = {number: [np.empty(0, STORED)] for number in channels}
    while start < end:
        stop = chunk_stop(connection, session, start, end)
        sources = read_sources(connection, session, channels, start, stop, on_damage)
        for n, (_, versions, trace, calm) in sources:
            parts[n].append(
                build_records(connection, session, n, channels[n], versions, trace, calm)
            )
        start = stop
    return {number: np.concatenate(rows) for number, rows in parts.items()}


def chunk_stop(connection: sa.Connection, session: Session, start: int, end: int) -> int:
    shift, boundary = session.offset, first_rebuildable(session)
    if start < boundary:
        period = session.interval or TEN_MINUTES
        return min(ceil_period(start + _CHUNK_RECORDS * period), ceil_period(end), boundary)
    reach = chunk_end(connection, session.id, start - shift, end - shift, _CHUNK_SAMPLES)
    return ceil_period(reach + shift)


def read_sources(
    connection: sa.Connection,
    session: Session,
    channels: Mapping[int, Channel],
    start: int,
    end: int,
    on_damage: OnDamage | None = None,
    held: Mapping[int, Trace] | None = None,
) -> Iterator[tuple[int, tuple[Rows, Versions, Trace, Ints]]]:
    """Yield each channel's stored rows, its originals, the samples that none holds, and calms.

    The samples are as the session's rules count them. The calms are a vane's, by their times.
    """
    shift, margin = session.offset, 0 if session.interval else TEN_MINUTES
    rules, wanted = read_rules(connection, session.id, strict=on_damage is None), set(channels)
    names = {channel.name for channel in channels.values()}
    if cups := {rules.cups[name].name for name in names & rules.cups.keys()} - names:
        others = {n: c for n, c in read_channels(connection).items() if c.name in cups}
        channels = {**channels, **others}
    try:
        stored = {
            n: read_with_originals(connection, session, n, start - margin, end + margin)
            for n in channels
        }
    except SQL_ERRORS:
        if on_damage is None:
            raise
        stored = dict.fromkeys(channels, Rows(np.empty(0, STORED), []))
    kept = {n: kept_versions(channels[n], session, rows) for n, rows in stored.items()}
    # After a clock correction, an original reaches into the period before or after its own.
    reach = 2 * margin if any(map(len, kept.values())) else 0
    if held is None or reach:
        since = max(start - reach - shift, session.samples_from or EARLIEST)
        period = since, end + reach - shift
        sampled = not session.interval and since < period[1]
        held = read_samples(connection, session.id, *period, channels, on_damage) if sampled else {}
    readings = {
        c.name: Trace(held[n].time + shift, held[n].value) for n, c in channels.items() if n in held
    }
    found: dict[str, tuple[Versions, Trace]] = {}
    # A vane comes after its cup.
    for number in sorted(channels, key=lambda n: channels[n].name in rules.cups):
        name, versions = channels[number].name, kept[number]
        trace = rules.for_records(name, readings.get(name, NO_SAMPLES))
        if len(versions) and len(trace):
            versions, trace = originals.without_overlap(session, versions, trace)
        if (cup := rules.cups.get(name)) and cup.name in found and len(found[cup.name][0]):
            lost = found[cup.name][0]
            pinned, trace = _keep_directions(channels[number], session, stored[number], lost, trace)
            versions = np.concatenate(
                [versions, pinned[~is_in(pinned["start"], versions["start"])]]
            )
            versions = versions[versions["start"].argsort(kind="stable")]
        found[name] = versions, trace
    for number in (number for number in channels if number in wanted):
        name = channels[number].name
        versions, trace = found[name]
        versions = versions[(versions["start"] >= start) & (versions["start"] < end)]
        old = stored[number].between(start, end)
        if len(old.records) or len(trace):
            yield (
                number,
                (old, versions, trace.between(start, end), rules.calm_times(name, readings)),
            )


def _keep_directions(
    vane: Channel, session: Session, rows: Rows, cup: Versions, trace: Trace
) -> tuple[Versions, Trace]:
    """Make measurements of a vane's records whose calms were lost with the cup's samples.

    Return their versions, and the vane's other samples. `cup` has the cup's own measurements.
    """
    is_cut_alike = originals.true_starts(cup, session) == cup["start"]
    had_calms = cup["start"][is_cut_alike & (cup["min"] <= CALM)]
    starts, good = rows.records["start"], trace.time[np.isfinite(trace.value)]
    held = good.searchsorted(starts + TEN_MINUTES) - good.searchsorted(starts)
    chosen = is_in(starts, had_calms) & (starts >= first_rebuildable(session))
    chosen &= (held > 0) & (held <= rows.records["count"])
    if not chosen.any():
        return np.empty(0, VERSION), trace
    blobs = [blob or None for blob, kept in zip(rows.blobs, chosen, strict=True) if kept]
    versions = originals.unpack(vane, rows.records[chosen], blobs)
    versions["phase"] = originals.phase_of(session)
    return versions, trace[~is_in(trace.time - trace.time % TEN_MINUTES, starts[chosen])]


def build_records(
    connection: sa.Connection,
    session: Session,
    number: int,
    channel: Channel,
    versions: Versions,
    readings: Trace,
    calm: Ints | None = None,
) -> Records:
    channel = channel.for_session(session.id)
    rows = _from_samples(channel, readings, session, calm)
    if len(versions):
        rows = from_versions(channel, session, versions, rows)
    # A session's half-filled last record gives way to a fuller one that was imported later.
    period = session.interval or TEN_MINUTES
    if len(rows) and session.end - period <= (start := int(rows["start"][-1])):
        key = number, start, session.id, period, session.simulated
        # Damage to the table is reported by whoever reads it.
        with suppress(*SQL_ERRORS):
            if (connection.exec_driver_sql(_FULLEST_IMPORT, key).scalar() or 0) > rows["count"][-1]:
                rows["flag"][-1] |= Flag.REPLACED
    return rows


def from_versions(
    channel: Channel, session: Session, versions: Versions, sampled: Records
) -> Records:
    plain = sampled[list(RECORD.names or ())].astype(RECORD)
    kept = originals.corrected(channel, session, versions)
    joined, flags = originals.with_samples(channel, kept, (plain, sampled["flag"]))
    rows = as_stored(joined, session.id)
    rows["flag"] = flags
    rows["slope"], rows["offset"] = calibration_at(channel, rows["start"])
    return rows


def _from_samples(
    channel: Channel, readings: Trace, session: Session, calm: Ints | None
) -> Records:
    """Summarise readings, which are in true time."""
    value, flags = correct(channel, readings)
    calibrated = Trace(readings.time, value)
    rows = as_stored(summarise(calibrated[flags == 0], channel.quantity, calm=calm), session.id)
    if flags.any():
        # A wholly excluded period shows its figures, and one with no value in range shows none.
        hidden = summarise(calibrated[flags == Flag.EXCLUDED], channel.quantity, calm=calm)
        hidden = as_stored(hidden[~is_in(hidden["start"], rows["start"])], session.id)
        hidden["flag"] = Flag.EXCLUDED
        rows = np.concatenate([rows, hidden])
        wild = readings.time[(flags & int(Flag.OUT_OF_RANGE)) != 0]
        empty = distinct(wild // TEN_MINUTES * TEN_MINUTES)
        empty = empty[~is_in(empty, rows["start"])]
        rows = np.concatenate([rows, emptied(empty, session)])
        rows = rows[rows["start"].argsort()]
    rows["slope"], rows["offset"] = calibration_at(channel, rows["start"])
    return rows
