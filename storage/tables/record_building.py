"""Working out what a session's records should be, from its samples and its originals."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import sqlalchemy as sa

from ...analysis.corrections import calibration_at, correct
from ...analysis.records import RECORD, Records, summarise
from ...core.arrays import Ints, distinct, is_in
from ...core.channels import Channel
from ...core.flags import Flag
from ...core.samples import NO_SAMPLES, Trace
from ...core.times import EARLIEST, TEN_MINUTES
from . import originals
from .channels import channel_numbers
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
    rules = read_rules(connection, session.id, strict=on_damage is None)
    numbers = {channel.name: number for number, channel in channels.items()}
    if cups := {rules.cups[name].name for name in numbers if name in rules.cups} - numbers.keys():
        numbers |= channel_numbers(connection, cups)
    if held is None or reach:
        since = max(start - reach - shift, session.samples_from or EARLIEST)
        period = since, end + reach - shift
        sampled = not session.interval and since < period[1]
        wanted = list(numbers.values())
        held = read_samples(connection, session.id, *period, wanted, on_damage) if sampled else {}
    readings = {
        name: Trace(held[n].time + shift, held[n].value) for name, n in numbers.items() if n in held
    }
    for number, versions in kept.items():
        name = channels[number].name
        trace = rules.for_records(name, readings.get(name, NO_SAMPLES))
        if len(versions) and len(trace):
            versions, trace = originals.without_overlap(session, versions, trace)
        versions = versions[(versions["start"] >= start) & (versions["start"] < end)]
        old = stored[number].between(start, end)
        if len(old.records) or len(trace):
            yield (
                number,
                (old, versions, trace.between(start, end), rules.calm_times(name, readings)),
            )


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
