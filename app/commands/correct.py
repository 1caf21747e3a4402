"""`gustflow calibrate`, `gustflow flag` and `gustflow clock`: corrections to the past."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import time, tzinfo
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.channels import Calibration, Exclusion
from ...core.errors import InputError
from ...core.options import amount, error_context
from ...core.times import EARLIEST, LATEST, find_zone, local, to_datetime, to_ms
from ...core.units import parse_difference
from .. import console
from ..options import From, LogPath, Until

if TYPE_CHECKING:
    from ...storage.read.log import Log
    from ...storage.tables.sessions import Session
    from ...storage.write.editor import Editor

Undo = Annotated[bool, typer.Option("--undo", help="Take back the last such correction.")]


@contextmanager
def editing(path: Path) -> Iterator[tuple["Log", "Editor", tzinfo]]:
    from ...storage.read.log import Log
    from ...storage.write.editor import Editor

    with Log(path) as log, ExitStack() as stack:
        # The bar comes with the first progress, so that it never hides a question.
        bar = cache(
            lambda: stack.enter_context(console.progress("Bringing the records up to date"))
        )
        yield log, Editor(log, lambda done: bar()(done)), find_zone(log.site().timezone)


def _time(flag: str, text: str | None, zone: tzinfo, default: int) -> int:
    with error_context(flag):
        return default if text is None else to_ms(text, zone)


def _when(moment: int, zone: tzinfo) -> str:
    return {EARLIEST: "the start", LATEST: "further notice"}.get(moment) or local(moment, zone)


def _doing(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="While a rig is being logged")


def calibrate(
    path: LogPath,
    channel: Annotated[str | None, typer.Argument(help="Such as top.speed.")] = None,
    slope: Annotated[float | None, typer.Option(help="Multiplies the reading.")] = None,
    offset: Annotated[str | None, typer.Option(help="Is added, in the channel's unit.")] = None,
    since: From = None,
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take calibrations and ranges from it.")
    ] = None,
    zero: Annotated[bool, _doing("--zero", "Make what it reads now zero.")] = False,
    known: Annotated[
        str | None,
        _doing("--known", "Note what is on it now: 2kg, or the total poured into a tank, 40L."),
    ] = None,
    fit: Annotated[bool, _doing("--fit", "Apply the line through the known values.")] = False,
    drop_known: Annotated[bool, _doing("--drop-known", "Take back the last known value.")] = False,
    undo: Undo = False,
) -> None:
    """Apply a calibration to stored readings, or list those in force. No reading is altered.

    From its date until the next calibration, value = reading × slope + offset.

    Example: gustflow calibrate mast.db top.speed --slope 1.002 --offset 0.05 --from 2026-03-01
    """
    given = slope is not None or offset is not None
    if steps := zero + (known is not None) + fit + drop_known:
        if steps > 1 or given or station or undo or not channel or (since and not (zero or fit)):
            raise InputError(
                "Name the channel, and give just one of --zero, --known, --fit and --drop-known. "
                "Only --zero and --fit take --from."
            )
        _calibrate_by_doing(path, channel, since, zero=zero, known=known, fit=fit)
        return
    if station and (channel or given or since or undo):
        raise InputError("--station takes everything from the file. Leave out the other flags.")
    if (given or undo or since) and not channel:
        raise InputError("Name the channel, as in `gustflow calibrate LOG top.speed --slope 1.01`.")
    if since and not (given or undo):
        raise InputError("--from: give --slope or --offset too, or --undo.")
    with editing(path) as (log, editor, zone):
        start = _time("--from", since, zone, EARLIEST)
        chosen = list(log.numbered([channel] if channel else None).values())
        if station:
            from ...config.station import load_station

            done = editor.adopt(load_station(station).channels) or ["The log follows it already."]
        elif undo:
            done = editor.uncalibrate(chosen[0].name, start)
        elif given:
            with error_context("--offset"):
                shift = parse_difference(offset or 0, chosen[0].unit)
            calibration = Calibration(start, 1.0 if slope is None else slope, shift)
            _check_plausible(log, editor, chosen[0].name, calibration)
            done = editor.calibrate(chosen[0].name, calibration)
        else:
            done = [
                f"{c.name}: slope {calibration.slope:g}, offset {calibration.offset:g} {c.unit}, "
                f"from {_when(calibration.since, zone)}"
                for c in chosen
                for calibration in c.calibrations
            ]
    console.say("\n".join(done) or "No calibration is in force.")


def _calibrate_by_doing(
    path: Path, name: str, since: str | None, *, zero: bool, known: str | None, fit: bool
) -> None:
    from ...storage.tables.entry_kinds import SHORT_ID
    from ...storage.write import bench_calibration as bench

    with editing(path) as (log, editor, zone):
        if zero or fit:
            start = None if since is None else _time("--from", since, zone, EARLIEST)
            done = (bench.zero if zero else bench.apply_fit)(editor, log, name, start)
        elif known is None:
            done = bench.drop_point(log, name).lines()
        else:
            done = bench.add_point(log, name, known).lines()
    if editor.entry:
        done.append(f"`gustflow history LOG --undo {editor.entry.id[:SHORT_ID]}` takes it back.")
    console.say("\n".join(done))


def _check_plausible(log: "Log", editor: "Editor", name: str, calibration: Calibration) -> None:
    """Warn of an implausible calibration. Only a terminal is asked whether to go on."""
    from ...storage.read.correction_list import preview
    from ..commissioning.prompts import confirm

    if warning := preview(log, editor.propose(lambda e: e.calibrate(name, calibration))).warning:
        console.warn(warning)
        asks = sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()
        if asks and not confirm("Apply it?", False):
            console.note("Nothing was changed.")
            raise typer.Exit(1)


def flag(
    path: LogPath,
    channels: Annotated[
        list[str] | None, typer.Argument(help="Such as top.speed. By default all.")
    ] = None,
    since: From = None,
    until: Until = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the next reader.")] = "",
    undo: Undo = False,
) -> None:
    """Leave a period out of records and assessments, or list those left out. Nothing is deleted.

    Example: gustflow flag mast.db top.speed --from 2026-01-10 --until 2026-01-12 --reason icing
    """
    with editing(path) as (log, editor, zone):
        start, end = _time("--from", since, zone, EARLIEST), _time("--until", until, zone, LATEST)
        if undo:
            done = editor.unflag(channels or None, start, end)
        elif since or until:
            done = editor.flag(channels or None, Exclusion(start, end, reason))
        elif reason:
            raise InputError("Give the period to flag, with --from, --until or both.")
        else:
            done = [
                f"{c.name}: from {_when(period.since, zone)} until {_when(period.until, zone)}"
                + (f" in session {period.session}" if period.session else "")
                + (period.reason and f": {period.reason}")
                for c in log.numbered(channels or None).values()
                for period in c.exclusions
            ]
    console.say("\n".join(done) or "Nothing is flagged.")


def _session_range(text: str, log: "Log") -> list["Session"]:
    if not (match := re.fullmatch(r"(\d{1,9})(?:(-|–|\.\.)(\d{0,9}))?", text.replace(" ", ""))):
        raise InputError(f'--session: "{text}" is not a number or a range. Write 4, 2-200 or 2-.')
    first = log.session(int(match[1]))
    last = log.session(int(match[3]) if match[3] else None) if match[2] else first
    if last.id < first.id:
        raise InputError(f"--session: {text} ends before it starts. Swap the numbers.")
    # An imported file has its own clock, so it moves only when it is named alone.
    within = [session for session in log.sessions() if first.id <= session.id <= last.id]
    return [session for session in within if session.source is None] or within


def _time_of_day(text: str) -> time:
    match = re.fullmatch(r"([01]?\d|2[0-3])(?:[:.]([0-5]\d))?", text.strip())
    if not match:
        raise InputError(f'--daily: "{text}" is not a time of day. Write it as 08:00 or 17:30.')
    return time(int(match[1]), int(match[2] or 0))


def clock(
    path: LogPath,
    session: Annotated[
        str,
        typer.Option(metavar="N", help="From `gustflow sessions`: 4, or a range such as 2-200."),
    ],
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the first truly began, in station time."),
    ] = None,
    offset: Annotated[
        str | None, typer.Option(metavar="SPAN", help='True less recorded time, such as "-2 h".')
    ] = None,
    daily: Annotated[
        str | None,
        typer.Option(metavar="HH:MM", help="Each began at about this time, on successive days."),
    ] = None,
    undo: Undo = False,
) -> None:
    """Give sessions their true time, when the clock was wrong. Recorded times are kept.

    --start and --offset move a range as a whole; --offset 0 confirms times that were right.
    --daily gives estimates to the unsure sessions of a logger that loses power each night. They
    begin the day after the session before them, or on the day given by --start.

    Example: gustflow clock mast.db --session 4 --start 2026-03-01T14:30
    """
    if (start is not None or daily is not None) + (offset is not None) + undo != 1:
        raise InputError("Give one of --start, --offset, --daily and --undo.")
    seconds = amount("--offset", offset, "s")
    with editing(path) as (log, editor, zone):
        chosen = _session_range(session, log)
        numbers, began = [session.id for session in chosen], _time("--start", start, zone, 0)
        if undo:
            done = editor.undo_clocks(numbers)
        elif daily is not None:
            from ...storage.write.daily_starts import daily_offsets

            day = None if start is None else to_datetime(began, zone).date()
            offsets = daily_offsets(log, numbers, _time_of_day(daily), zone, day)
            done = editor.set_clocks(offsets, estimated=True)
        elif seconds is not None:
            # A range leaves alone the sessions to which a step of the clock gave their true time.
            numbers = [n for n in numbers if not editor.was_stepped(n)] or numbers
            done = editor.set_clocks(dict.fromkeys(numbers, round(seconds * 1000)))
        else:
            shift = began - chosen[0].start
            done = editor.set_clocks({session.id: session.offset + shift for session in chosen})
    console.say("\n".join(done))
