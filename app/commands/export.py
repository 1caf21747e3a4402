"""`gustflow export`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from ...core.options import amount
from ...core.words import counted
from .. import console
from ..options import From, Until, whole_log

_MOST_WARNINGS = 10


def export(
    log: Annotated[
        str,
        typer.Argument(
            metavar="LOG",
            help="A log, its station file, or a postgresql:// URL.",
            callback=whole_log,
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a file, not standard output."),
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="csv, xlsx, parquet, toa5, windographer or sqlite. By default from FILE's ending.",
        ),
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Every sample, with its flag.")] = False,
    average: Annotated[
        str | None,
        typer.Option("--average", metavar="SPAN", help="Another length, such as 1min, 1h or 1d."),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option("--channel", metavar="NAME", help="Only this channel. Repeat for more."),
    ] = None,
    sessions: Annotated[
        list[int] | None,
        typer.Option("--session", metavar="N", help="Only this session. Repeat for more."),
    ] = None,
    start: From = None,
    end: Until = None,
) -> None:
    """Write a log's ten-minute records, or its samples, for other programs.

    Values are calibrated. For a damaged log, use `gustflow rescue` first.

    Example: gustflow export mast.db --from 2026-03-01 -o march.xlsx
    """
    from ...assessment.sources import open_source
    from ...core.times import find_period
    from ...storage.db.continuation import rescue_advice
    from ...storage.export.formats import choose_format, make_stream, write_file, write_text
    from ...storage.export.selection import select
    from ...storage.read.findings import time_findings

    output = None if str(output) == "-" else output
    name, seconds = (
        choose_format(format_name, output),
        amount("--average", average, "s", positive=True),
    )
    if raw and average:
        raise InputError("Give --raw or --average, not both.")
    damage: dict[str, None] = {}
    # A bar would be drawn among the rows.
    crowded = output is None and sys.stdout.isatty()
    with (
        open_source(log, lambda text: damage.setdefault(text)) as station,
        nullcontext() if crowded else console.progress("Exporting") as progress,
    ):
        period = find_period(start, end, station.site().timezone)
        selection = select(station, sessions or (), channels or (), period, raw)
        selection.progress = progress or selection.progress
        stream = make_stream(
            selection, name, raw, None if seconds is None else round(seconds * 1000)
        )
        if output:
            write_file(stream, name, output)
        else:
            write_text(stream, name, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        findings = station.missing_parts()
    within = [s for s in selection.sessions if s.start < selection.end and s.end > selection.start]
    for finding in (*findings, *time_findings(within)):
        console.warn(f"{finding.text} {finding.remedy}")
    for note in selection.notes:
        console.note(note)
    if any(session.simulated for session in selection.sessions):
        console.note('These data are simulated; the column "simulated" says so.')
    if output:
        console.note(f"Wrote {selection.rows:,} rows to {output}")
    if not selection.rows:
        console.warn("There are no data to export. `gustflow sessions` shows what the log covers.")
    for text in list(damage)[:_MOST_WARNINGS]:
        console.warn(text)
    if damage:
        console.warn(
            f"The log is damaged in {counted(len(damage), 'place')}. "
            f"What SQLite could read was written. {rescue_advice(Path(log))}"
        )
