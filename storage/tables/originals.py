"""What a record keeps of its samples once they are gone, so that corrections can still be undone.

A correction cannot be worked backwards: it holds speeds at 0, wraps directions and leaves samples
out. So a record keeps *versions* of its figures: of all its readings, of those within the range,
and of those outside each flag that covers a part of it. Most records need only one. A calibrated
version is kept too, so that the calibration that was in force stays exact.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...analysis.corrections import correct, correct_records
from ...analysis.records import RECORD, Records, blank_records, pool, summarise
from ...core.arrays import Ints, Mask, distinct, is_in
from ...core.channels import Channel
from ...core.flags import Flag
from ...core.quantities import find_quantity
from ...core.samples import Trace
from ...core.times import TEN_MINUTES
from .sessions import Session

FIGURES = ["count", "mean", "std", "min", "max", "gust"]
#: `phase` is that of the session's clock offset when the samples were cut into records. `flags`
#: and `calibration` are checksums of what the figures carry, or 0.
_LABEL = [("phase", "<i4"), ("flags", "<u4"), ("calibration", "<u4")]
_PACKED = np.dtype([*_LABEL, *((name, "<f8") for name in FIGURES)])
_LABEL_SIZE = np.dtype(_LABEL).itemsize
VERSION = np.dtype([("start", "i8"), *_PACKED.descr])
Versions = Records

#: The phase of an imported record, and of one that outlived its samples before format 3.
NO_PHASE = 2**31 - 1
#: With more flags than this in one record, only each one alone or all of them can be undone.
_MOST_FLAGS = 4


def whole_periods(offset: int) -> int:
    """Return how far a clock offset moves the records that cannot be cut anew."""
    return round(offset / TEN_MINUTES) * TEN_MINUTES


def phase_of(session: Session) -> int:
    return session.offset - whole_periods(session.offset)


def true_starts(versions: Versions, session: Session) -> Ints:
    """Return when each period really began: up to ten minutes from its `start` after a move."""
    phase = versions["phase"].astype(np.int64)
    return versions["start"] + np.where(phase == NO_PHASE, 0, phase_of(session) - phase)


def uncorrected(channel: Channel) -> Channel:
    return replace(channel, calibrations=(), exclusions=())


def summarise_versions(
    channel: Channel, session: Session, readings: Trace, calm: Ints | None = None
) -> Versions:
    """Return the versions of the records of readings, which are in true time."""
    readings = readings[np.isfinite(readings.value)]
    value, flags = correct(replace(channel, exclusions=()), readings)
    low, high = find_quantity(channel.quantity).limits
    as_read = uncorrected(channel)
    ranges = [np.ones(len(readings), bool), flags == 0]
    ranges += [
        correct(c, readings)[1] == 0 for c in (as_read, replace(as_read, low=low, high=high))
    ]
    periods = readings.time - readings.time % TEN_MINUTES
    starts = distinct(periods)
    choices = [(0, starts, ranges[0])]
    for place, parts in _flagged_parts(channel, session, starts, TEN_MINUTES).items():
        since_start = readings.time - starts[place]
        for some in _subsets(parts):
            left = periods == starts[place]
            for since, until in some:
                left &= (since_start < since) | (since_start >= until)
            choices.append((_checksum(some), starts[place : place + 1], left))
    found = []
    for checksum, own, left in choices:
        for within in {mask.tobytes(): mask for mask in ranges}.values():
            used = left & within
            found.append(_labelled(channel, session, readings[used], own, checksum, calm))
            if channel.calibrations:
                calibrated = Trace(readings.time[used], value[used])
                found.append(_labelled(channel, session, calibrated, own, checksum, calm))
                found[-1]["calibration"] = _calibration_checksums(channel, own, TEN_MINUTES)
                found[-1] = found[-1][found[-1]["count"] > 0]
    versions = np.concatenate(found)
    first = np.unique(versions[["start", "flags", "calibration", "count"]], return_index=True)[1]
    return versions[first]


def _labelled(
    channel: Channel, session: Session, trace: Trace, starts: Ints, flags: int, calm: Ints | None
) -> Versions:
    records, summary = blank_records(starts), summarise(trace, channel.quantity, calm=calm)
    records[starts.searchsorted(summary["start"])] = summary
    versions = _as_versions(records)
    versions["phase"], versions["flags"] = phase_of(session), flags
    return versions


def _as_versions(records: Records) -> Versions:
    versions = np.zeros(len(records), VERSION)
    for name in ("start", *FIGURES):
        versions[name] = records[name]
    versions["phase"] = NO_PHASE
    return versions


def _as_records(versions: Versions, start: Ints) -> Records:
    records = np.empty(len(versions), RECORD)
    for name in FIGURES:
        records[name] = versions[name]
    records["start"] = start
    return records


def _subsets(parts: Sequence[tuple[int, int]]) -> Iterator[Sequence[tuple[int, int]]]:
    fewest = 1 if len(parts) <= _MOST_FLAGS else len(parts) - 1
    for size in range(fewest, len(parts) + 1):
        yield from combinations(parts, size)


def _flagged_parts(
    channel: Channel, session: Session, starts: Ints, length: int
) -> dict[int, list[tuple[int, int]]]:
    """Return the stretches, from its start, of the flags that cover only part of a period."""
    found: dict[int, set[tuple[int, int]]] = {}
    first, last = _extent(session, starts, length)
    for flag in channel.exclusions:
        since, until = np.maximum(first, flag.since), np.minimum(last, flag.until)
        for place in np.flatnonzero((since < until) & (until - since < last - first)).tolist():
            start = int(starts[place])
            found.setdefault(place, set()).add(
                (int(since[place]) - start, int(until[place]) - start)
            )
    return {place: sorted(parts) for place, parts in found.items()}


def _extent(session: Session, starts: Ints, length: int) -> tuple[Ints, Ints]:
    """Return the part of each period in which the session ran."""
    first, last = np.maximum(starts, session.start), np.minimum(starts + length, session.end)
    ran = first < last
    return np.where(ran, first, starts), np.where(ran, last, starts + length)


def _checksum(numbers: Sequence[Sequence[float]]) -> int:
    flat = [number + 0.0 for row in numbers for number in row]
    return zlib.crc32(struct.pack(f"<{len(flat)}d", *flat)) or 1


def _calibration_checksums(channel: Channel, starts: Ints, length: int) -> Ints:
    dates = np.array([calibration.since for calibration in channel.calibrations], np.int64)
    lines = [(1.0, 0.0), *((each.slope, each.offset) for each in channel.calibrations)]
    first, last = dates.searchsorted(starts, side="right"), dates.searchsorted(starts + length)
    checksums = np.array([_checksum([line]) for line in lines])[first]
    for place in np.flatnonzero(last > first).tolist():
        changes = dates[first[place] : last[place]] - starts[place]
        checksums[place] = _checksum([*lines[first[place] : last[place] + 1], changes.tolist()])
    return checksums


def corrected(channel: Channel, session: Session, versions: Versions) -> tuple[Records, Ints]:
    """Return records and their flags. A start comes once for each phase that it was cut at."""
    length = session.interval or TEN_MINUTES
    raw = versions[versions["calibration"] == 0]
    starts, ones = true_starts(raw, session), np.ones(len(raw))
    records, flags = correct_records(channel, _as_records(raw, starts), ones, 0 * ones, length)
    records["start"] = raw["start"]
    if channel.calibrations and len(raw) < len(versions):
        wanted = raw.copy()
        wanted["calibration"] = _calibration_checksums(channel, starts, length)
        places = {key: place for place, key in enumerate(_keys(versions))}
        found = np.array([places.get(key, -1) for key in _keys(wanted)])
        exact = versions[found[found >= 0]]
        records[found >= 0] = _as_records(exact, exact["start"])
    circular = find_quantity(channel.quantity).circular
    fits = _within(channel, (raw if circular else records)[["min", "max"]])
    phased = raw["phase"] != NO_PHASE
    on_period = _flag_checksums(channel, session, starts)
    # Nothing tells which part of an imported record a flag covers, so it covers all.
    excluded = np.where(phased, raw["flags"] != on_period, (flags & int(Flag.EXCLUDED)) != 0)
    plausible = (fits & phased) | _within(channel, records[["mean"]])
    flags = ~plausible * int(Flag.OUT_OF_RANGE) | excluded * int(Flag.EXCLUDED)
    flags[raw["count"] == 0] = Flag.OUT_OF_RANGE
    # For each set of flags, take the version with the most samples that the range allows.
    fullest = np.where(fits, -raw["count"], raw["count"])
    order = np.lexsort((fullest, ~fits, -raw["flags"].astype(int), raw["phase"], raw["start"]))
    order = order[_firsts(raw[order][["start", "phase", "flags"]])]
    # The version without flags comes last, and serves where no other does.
    order = order[(raw["flags"][order] == 0) | (flags[order] == 0)]
    order = order[_firsts(raw[order][["start", "phase"]])]
    return records[order], flags[order]


def _firsts(keys: Records) -> Mask:
    """Mark the first of each run of equal keys."""
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    return first


def _keys(versions: Versions) -> list[tuple[float, ...]]:
    count = np.nan_to_num(versions["count"], nan=-1).tolist()
    labels = versions[["start", "phase", "flags", "calibration"]].tolist()
    return [(*label, n) for label, n in zip(labels, count, strict=True)]


def _within(channel: Channel, columns: Records) -> Mask:
    low = -np.inf if channel.low is None else channel.low
    high = np.inf if channel.high is None else channel.high
    names = columns.dtype.names or ()
    return ~np.any([(columns[name] < low) | (columns[name] > high) for name in names], axis=0)


def _flag_checksums(channel: Channel, session: Session, starts: Ints) -> Ints:
    """Return a checksum of the flags on each period: 0 for none, and -1 if one covers all of it."""
    checksums = np.zeros(len(starts), np.int64)
    for place, parts in _flagged_parts(channel, session, starts, TEN_MINUTES).items():
        checksums[place] = _checksum(parts)
    first, last = _extent(session, starts, TEN_MINUTES)
    for flag in channel.exclusions:
        checksums[(flag.since <= first) & (flag.until >= last)] = -1
    return checksums


def without_overlap(session: Session, versions: Versions, trace: Trace) -> tuple[Versions, Trace]:
    """Drop the originals all of whose samples are there, and the samples that the others hold."""
    starts = true_starts(versions, session)
    first, last = trace.time.searchsorted(starts), trace.time.searchsorted(starts + TEN_MINUTES)
    read = np.concatenate([[0], np.isfinite(trace.value).cumsum()])
    lacking = read[last] - read[first] < np.fmax(versions["count"], 1)
    stands = is_in(starts, starts[lacking])
    free = np.ones(len(trace), bool)
    for since, until in zip(first[lacking], last[lacking], strict=True):
        free[since:until] = False
    return versions[stands], trace[free]


def with_samples(
    channel: Channel, kept: tuple[Records, Ints], fresh: tuple[Records, Ints]
) -> tuple[Records, Ints]:
    """Join the parts of each period. A flagged part is shown only where there is no better one."""
    records, flags = np.concatenate([kept[0], fresh[0]]), np.concatenate([kept[1], fresh[1]])
    rank = np.where(records["count"] == 0, 2**30, flags)
    order = np.lexsort((rank, records["start"]))
    records, flags, rank = records[order], flags[order], rank[order]
    first = _firsts(records[["start"]])
    best = rank == rank[first][first.cumsum() - 1]
    return pool(records[best], channel.quantity, records["start"][best]), flags[first]


def unpack(channel: Channel, rows: Records, blobs: Sequence[bytes | None]) -> Versions:
    """Return the versions of stored records, in order. One with no blob is its own original."""
    own = _as_versions(rows)
    plain = np.array([blob is None for blob in blobs], bool)
    carried = plain & ((rows["slope"] != 1) | (rows["offset"] != 0))
    parts = [own[plain & ~carried], _from_calibrated(channel, rows[carried])]
    figures = _figures(own)
    places = np.flatnonzero(~plain).tolist()
    whole = [_whole(blobs[place] or b"", figures[place].tobytes()) for place in places]
    packed = np.frombuffer(b"".join(whole), _PACKED)
    versions = np.empty(len(packed), VERSION)
    versions[list(_PACKED.names or ())] = packed
    versions["start"] = np.repeat(rows["start"][places], [len(w) // packed.itemsize for w in whole])
    versions = np.concatenate([*parts, versions])
    return versions[versions["start"].argsort(kind="stable")]


def _figures(rows: Records) -> Records:
    return rows[FIGURES].astype([(name, "<f8") for name in FIGURES])


def _whole(blob: bytes, figures: bytes) -> bytes:
    """A blob may end with a bare label, whose figures are the row's own."""
    size = len(blob) - len(blob) % _PACKED.itemsize
    return blob + figures if len(blob) - size == _LABEL_SIZE else blob[:size]


def _from_calibrated(channel: Channel, rows: Records) -> Versions:
    """Work a calibration backwards as well as can be done, where nothing else was kept."""
    bare = uncorrected(channel)
    raw, _ = correct_records(bare, rows, rows["slope"], rows["offset"], TEN_MINUTES)
    carried = _as_versions(rows)
    carried["calibration"] = [_checksum([line]) for line in rows[["slope", "offset"]].tolist()]
    return np.concatenate([_as_versions(raw), carried])


def pack(versions: Versions, rows: Records | None, starts: Ints) -> list[bytes]:
    """Return a blob for each start. Figures that its stored row holds are not repeated."""
    data = versions[list(_PACKED.names or ())].astype(_PACKED).tobytes()
    size, blobs = _PACKED.itemsize, []
    own = None if rows is None else _figures(rows)
    first = versions["start"].searchsorted(starts).tolist()
    last = versions["start"].searchsorted(starts, side="right").tolist()
    for place, span in enumerate(map(range, first, last)):
        pieces = sorted(data[n * size : (n + 1) * size] for n in span)
        figures = None if own is None else own[place].tobytes()
        if same := next((piece for piece in pieces if piece[_LABEL_SIZE:] == figures), None):
            pieces.remove(same)
            pieces.append(same[:_LABEL_SIZE])
        blobs.append(b"".join(pieces))
    return blobs
