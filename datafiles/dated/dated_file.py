"""A dated file, read through once and then served in order of time with flat memory."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.channels import Channel
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.reading import ReadingFact
from ...core.times import DAY, HOUR, SECOND, TEN_MINUTES, duration, find_zone, local
from ...core.words import counted, listed
from ..columns.sensors import MissingColumnError, columns_of, option_for
from ..columns.units_and_heights import ChannelMapping
from ..columns.values import unreadable_cells
from ..columns.vetoes import ValueSummary
from ..diagnostics import Diagnostics, channel_note, clock_note, format_note, time_note, weighed
from ..findings import (
    CLOCK_UNSETTLED,
    COLUMN_EMPTY,
    HEIGHT_CHANGES,
    ROWS_SKIPPED,
    ROWS_SORTED,
    STAMPS_ASSUMED,
    TABLE_NOT_READ,
)
from ..options import SourceOptions
from ..tables.opening import OpenTable, Readable, open_table
from ..tables.table_detection import DESCRIBE_IT
from ..timestamps.spacing import measure_spacing
from ..timestamps.zones import floor_local, offset_name
from .column_stamps import move_columns
from .external_sort import ExternalSort
from .guesses import find_vetoes, grade_guesses
from .long_tables import check_repeated_times
from .preparation import find_times, prepare
from .readers import LateChannelError, ReadContext, Reader, make_reader
from .reading import reading_facts
from .rows import Rows

Progress = Callable[[float], None]
#: For each channel, its values by statistic. Plain values stand under "mean".
Values = dict[str, dict[str, Floats]]

_ABOUT_ROWS = (ROWS_SKIPPED.name, TABLE_NOT_READ.name)


@dataclass(frozen=True)
class DatedFile:
    name: str
    channels: tuple[Channel, ...]
    #: For each channel, the file's heading for each statistic.
    headings: dict[str, dict[str, str]]
    rows: int
    #: The usual time between rows.
    interval: int
    #: The rows are instants, not statistics of periods.
    sampled: bool
    #: A sample on the boundary between two periods belongs to the earlier.
    closes_periods: bool
    timezone: str
    #: Neither the file nor the user said in which zone its times are written.
    zone_assumed: bool
    elevation_m: float | None
    latitude_deg: float | None
    longitude_deg: float | None
    simulated: bool
    modelled: bool
    typical_year: bool
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    reading: tuple[ReadingFact, ...]
    #: Yields the rows in order, each labelled by its start. Values are in the channels' units,
    #: with no calibration applied.
    parts: Callable[[], Iterator[tuple[Ints, Values]]]
    #: How it was read: the table, the walk over its rows, and the columns of each channel.
    context: ReadContext
    walk: Rows
    mappings: list[ChannelMapping]


def is_dated(source: Readable, options: SourceOptions) -> bool:
    with open_table(source, options) as opened:
        return find_times(opened) is not None


@contextmanager
def open_dated_file(
    source: Readable,
    options: SourceOptions,
    progress: Progress | None = None,
    *,
    folder: Path | None = None,
    timezone: str | None = None,
) -> Iterator[DatedFile]:
    """Read a file. `folder` takes the temporary copy; `timezone` serves if none is stated."""
    with open_table(source, options) as opened, ExitStack() as stack:

        def read(
            table: OpenTable, vetoed: Mapping[int, str], late_channels: bool = False
        ) -> tuple[ReadContext, Rows, list[ChannelMapping], ExternalSort]:
            context, rows = prepare(table, timezone, vetoed)
            reader = make_reader(context, late_channels=late_channels)
            if options.need:
                used = columns_of([mapping.sensor for mapping in reader.mappings])
                rows.last_used = max(column.index for column in (*used, *rows.times.parts.values()))
            width = sum(len(mapping.scales) for mapping in reader.mappings)
            sorter = stack.enter_context(closing(ExternalSort(width, folder)))
            try:
                _fill(sorter, rows, reader, progress)
            except LateChannelError:
                sorter.close()
                return read(table, vetoed, late_channels=True)
            # Few files have a column that its values rule out, so those are read a second time.
            vetoes = find_vetoes(reader.mappings, rows.summaries)
            if vetoes.keys() - vetoed.keys():
                sorter.close()
                return read(table, {**vetoed, **vetoes}, late_channels)
            return context, rows, reader.mappings, sorter

        context, rows, mappings, sorter = read(opened, {})
        # The largest table is the one that is meant, unless a layout has chosen another.
        chosen, rows_before = bool(opened.layout.header_line or opened.layout.data_line), 0
        while rows.next_table and rows.rows_after > max(rows.kept, 10) and not chosen:
            passed = rows
            try:
                context, rows, mappings, sorter = read(opened.from_line(rows.next_table), {})
            except MissingColumnError:
                chosen = True
            else:
                rows_before += passed.kept
        rows_before += rows.table.rows_above
        _check_share(rows, 0 if chosen else rows_before + rows.rows_after, rows_before)
        yield _describe(context, rows, mappings, sorter, timezone)


def _check_share(rows: Rows, other_rows: int, rows_before: int) -> None:
    """Stop if only a small part of the file has been read."""
    path, diagnostics, line = rows.document.path, rows.diagnostics, rows.table.header.line + 1
    if rows_before:
        text = f"The table at line {line} is read, and not the {counted(rows_before, 'row')} above."
        diagnostics.add(weighed(TABLE_NOT_READ(text, severity="note"), rows_before, rows.kept))
    if rows.rows_after:
        text = f"Another table, with other columns or units, starts at line {rows.next_table}"
        diagnostics.add(TABLE_NOT_READ(f"{text} and is not read."))
    unread = rows.lost + other_rows + rows.wordy
    small = rows.lost > max(rows.kept, 5) or unread > max(3 * rows.kept, 30)
    if small or not rows.kept:
        reasons = [f.text for f in diagnostics.findings if f.name in _ABOUT_ROWS]
        what = f"only {rows.kept:,} of {rows.kept + unread:,} rows" if rows.kept else "no row"
        raise InputError(
            " ".join([f"{path}: {what} can be read.", *reasons, DESCRIBE_IT]), place=path
        )


def _fill(sorter: ExternalSort, rows: Rows, reader: Reader, progress: Progress | None) -> None:
    forward = backward = 0
    previous = np.empty(0, np.int64)
    slots = [(m.channel.name, statistic) for m in reader.mappings for statistic in m.scales]
    rows.summaries = {mapping.channel.name: ValueSummary() for mapping in reader.mappings}
    for grid, time, done in rows:
        steps = np.diff(np.concatenate([previous, time]))
        forward, backward = forward + int((steps > 0).sum()), backward + int((steps < 0).sum())
        previous = time[-1:]
        moments, values = reader.read(grid, time)
        for slot, (name, statistic) in enumerate(slots):
            if statistic == "mean":
                rows.summaries[name].add(values[:, slot])
        sorter.add(moments, values)
        if progress:
            progress(done)
    if backward > forward:
        rows.diagnostics.note("The newest row comes first.")
    if jumps := min(forward, backward):
        rows.diagnostics.add(
            ROWS_SORTED(f"The rows are out of order in {counted(jumps, 'place')}, and were sorted.")
        )
    rows.diagnostics.close(rows.kept)


def _describe(
    context: ReadContext,
    rows: Rows,
    mappings: list[ChannelMapping],
    sorter: ExternalSort,
    fallback: str | None,
) -> DatedFile:
    path, diagnostics = rows.document.path, rows.diagnostics
    facts, options = context.facts, context.options
    stated = None if rows.first_offset is None else offset_name(rows.first_offset)
    timezone = options.timezone or facts.timezone or (fallback if rows.has_wall_times else stated)
    zone = find_zone(timezone := timezone or "UTC")
    found = measure_spacing(
        path,
        sorter,
        zone,
        diagnostics,
        may_repeat=bool(rows.layout.repeated_times),
        explain=lambda: check_repeated_times(
            rows.opened,
            rows.times,
            columns_of(
                [mapping.sensor for mapping in mappings if mapping.channel.quantity != "other"]
            ),
        ),
    )
    for finding in grade_guesses(
        mappings, rows.summaries, options.need, (found.last - found.first) / DAY, facts.elevation_m
    ):
        diagnostics.add(finding)
    interval = found.interval or (TEN_MINUTES if rows.has_time_of_day else DAY)
    slots = _slots(path, mappings, found.present, options, diagnostics)
    plain = all(list(statistics) == ["mean"] for statistics in slots.values())
    sampled = plain and interval < TEN_MINUTES and facts.sampled is not False
    at_end = (options.stamps or facts.stamps) == "end"
    # An instant has no end: a logger's samples keep their stamps.
    shift = interval if at_end and (options.stamps or not facts.sampled) else 0

    # What the user says of the stamps holds for every column.
    own = {m.channel.name: options.stamps or m.sensor.main.column.rule.stamps for m in mappings}
    by_stamps: dict[str | None, int] = {"start": 0, "end": interval, None: shift}
    shifts = np.array([by_stamps[own[m.channel.name]] for m in mappings for _ in m.scales])
    moved = [name for name in slots if by_stamps[own[name]] != shift]

    scales = [scale for mapping in mappings for scale in mapping.scales.values()]
    summed = [slot for slot, scale in enumerate(scales) if scale.summed]

    def parts() -> Iterator[tuple[Ints, Values]]:
        for time, values in move_columns(((part.time, part.values) for part in sorter), shifts):
            if shift >= DAY and not rows.has_time_of_day:
                time = floor_local(time + DAY // 2, DAY, zone)
            if summed:
                values = values.copy()
                values[:, summed] /= _seconds(time, interval)[:, None]
            yield (
                time,
                {
                    name: {statistic: values[:, slot] for statistic, slot in statistics.items()}
                    for name, statistics in slots.items()
                },
            )

    kept = [mapping for mapping in mappings if mapping.channel.name in slots]
    span = f"{local(found.first - shift, zone)} to {local(found.last - shift, zone)}"
    read_as = format_note(context.document, context.table.separator, facts.format)
    wall_zone = rows.zone if rows.has_wall_times else None
    zone_assumed = wall_zone is not None and not (options.timezone or facts.timezone)
    clock = clock_note(wall_zone, timezone, stated=not zone_assumed)
    notes = [
        f"Read {path.name} as {read_as}: {counted(found.rows, 'row')}, "
        f"{duration(interval)} apart, {span}.",
        time_note(
            rows.times.description,
            rows.order,
            clock,
            shifted=bool(shift),
            typical_year=bool(rows.typical_year),
        ),
        *(f'Each time marks the {own[name]} of the period of "{name}".' for name in moved),
        *(
            channel_note(mapping.channel, _unit_read(mapping), slots[mapping.channel.name])
            for mapping in kept
        ),
    ]
    if rows.has_hour_24 and not (options.stamps or facts.stamps):
        diagnostics.add(STAMPS_ASSUMED("Stamps of 24:00 often mark the end of a period."))
    settled = _settled_by(options)
    findings = [finding for finding in facts.findings if finding.name not in settled]
    return DatedFile(
        name=facts.name or path.stem,
        channels=tuple(mapping.channel for mapping in kept),
        headings={mapping.channel.name: mapping.headings for mapping in kept},
        rows=found.rows,
        interval=interval,
        sampled=sampled,
        closes_periods=at_end and not shift,
        timezone=timezone,
        zone_assumed=zone_assumed,
        elevation_m=facts.elevation_m,
        latitude_deg=facts.latitude_deg,
        longitude_deg=facts.longitude_deg,
        simulated=facts.simulated,
        modelled=facts.modelled,
        typical_year=facts.typical_year or bool(rows.typical_year),
        notes=(*notes, *facts.notes, *diagnostics.notes),
        findings=(*findings, *diagnostics.findings),
        reading=reading_facts(context, rows, kept, timezone),
        parts=parts,
        context=context,
        walk=rows,
        mappings=mappings,
    )


def _unit_read(mapping: ChannelMapping) -> str:
    """A direction that is worked out from components does not have their unit."""
    unit = mapping.scales["mean"].unit
    return "deg" if unit and mapping.sensor.across and mapping.channel.unit == "deg" else unit


def _seconds(time: Ints, interval: int) -> Floats:
    """Return the length of each row's period. Months have their own."""
    if not 28 * DAY - HOUR <= interval <= 31 * DAY + HOUR:
        return np.full(len(time), interval / SECOND)
    month = (time + DAY).astype("M8[ms]").astype("M8[M]")
    following = month + np.timedelta64(1, "M")
    return (following.astype("M8[s]") - month.astype("M8[s]")).astype(float)


def _slots(
    path: Path,
    mappings: list[ChannelMapping],
    present: Ints,
    options: SourceOptions,
    diagnostics: Diagnostics,
) -> dict[str, dict[str, int]]:
    """Return the place in the sorter's rows of each statistic that has a value."""
    slots, places = {}, iter(range(len(present)))
    for mapping in mappings:
        mine = {statistic: next(places) for statistic in mapping.scales}
        unreadable = diagnostics.count(unreadable_cells(mapping.sensor.main.column))
        if mapping.channel.quantity in options.need and unreadable > max(present[mine["mean"]], 5):
            raise InputError(
                f'{path}: most cells of "{mapping.channel.name}" are not numbers. If they mean no '
                "reading, name them with `missing=`. Otherwise correct them, or cut the numbers "
                "out with a layout's row_pattern.",
                place=path,
            )
        if present[mine["mean"]]:
            slots[mapping.channel.name] = {
                name: slot for name, slot in mine.items() if present[slot]
            }
        elif mapping.channel.quantity in options.need:
            diagnostics.add(COLUMN_EMPTY(f'"{mapping.channel.name}" has no values.'))
        else:
            diagnostics.note(f'"{mapping.channel.name}" has no values.')
    wanted = [
        mapping
        for mapping in mappings
        if not options.need or mapping.channel.quantity in options.need
    ]
    if not any(mapping.channel.name in slots for mapping in wanted):
        names = listed([mapping.channel.name for mapping in wanted], 8)
        causes = [str(found) for found in diagnostics.findings if found.name != COLUMN_EMPTY.name]
        raise InputError(
            " ".join([f"{path} has no values in {names}.", *causes[:1], DESCRIBE_IT]),
            place=path,
            option=option_for(options.need[0]) if options.need else None,
        )
    return slots


def _settled_by(options: SourceOptions) -> set[str]:
    """Name the doubts on what a file states to which the user's options are the answer."""
    heights = options.speed and all("@" in named for named in options.speed)
    answered = {
        STAMPS_ASSUMED: options.stamps,
        CLOCK_UNSETTLED: options.timezone and options.stamps,
        HEIGHT_CHANGES: heights and (options.start or options.end),
    }
    return {kind.name for kind, given in answered.items() if given}
