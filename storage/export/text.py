"""The text formats: CSV, Campbell TOA5 and Windographer's."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from importlib.metadata import version

from ...core.arrays import Ints
from ...core.times import find_zone, to_datetime
from ...datafiles import gustflow_export
from ...datafiles.tables.cells import guard
from ...datafiles.timestamps.zones import offset_name, to_local
from .lines import Cells, as_cells, join_lines, label_cells, number_cells, side_by_side, stamp_cells
from .tables import Chunk, RowStream

_PROCESSING = {
    "mean": "Avg",
    "std": "Std",
    "min": "Min",
    "max": "Max",
    "gust": "Max",
    "total": "Tot",
}


def _plain(text: str) -> str:
    return guard(" ".join(text.split()))


def _quoted(text: str) -> str:
    return '"' + _plain(text).replace('"', '""') + '"'


def _if_needed(text: str) -> str:
    # A semicolon is quoted too, for the spreadsheets that would start a new cell at it.
    return _quoted(text) if any(mark in text for mark in ',;"') else _plain(text)


def _cells(
    stream: RowStream, chunk: Chunk, text: Callable[[str], str], missing: str
) -> list[Cells]:
    return [
        label_cells(column, field.labels, text)
        if field.kind is str
        else number_cells(column, field.kind, missing)
        for field, column in zip(stream.fields, chunk.columns, strict=True)
    ]


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def _logger_stamps(stream: RowStream, time: Ints) -> Cells:
    return stamp_cells(time, " ", stream.raw or bool((time % 1000).any()))


def local_heading(stream: RowStream) -> list[str]:
    """Return the heading of the column of station time, if the table has one."""
    zone = stream.selection.site.timezone
    return [] if stream.raw or zone == "UTC" else [f"{gustflow_export.LOCAL_TIME} ({zone})"]


def csv_text(stream: RowStream) -> Iterator[bytes]:
    local, zone = local_heading(stream), find_zone(stream.selection.site.timezone)
    headings = ["time", *local, *(field.heading for field in stream.fields)]
    yield _encoded(",".join(map(_if_needed, headings)) + "\n")
    for chunk in stream.chunks:
        times = [stamp_cells(chunk.time, "T", True, "Z")]
        times += [stamp_cells(to_local(chunk.time, zone), " ", False) for _ in local]
        yield join_lines(times + _cells(stream, chunk, _if_needed, ""), ",", "\n")


def _standard_time(stream: RowStream) -> tuple[int, str]:
    """Return the station's offset without daylight saving, as loggers keep it, and its label."""
    selection = stream.selection
    start = min((session.start for session in selection.sessions), default=0)
    moment = to_datetime(start, find_zone(selection.site.timezone))
    span = (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())
    offset = span // timedelta(minutes=1) * 60_000
    clock = "UTC" + offset_name(offset).removeprefix("UTC")
    return offset, gustflow_export.CLOCK.format(
        clock=clock, site=selection.site.timezone.replace(" ", "")
    )


def toa5_text(stream: RowStream) -> Iterator[bytes]:
    """As in a Campbell logger's own files, a record's stamp marks the end of its period."""
    site, fields, (offset, clock) = stream.selection.site, stream.fields, _standard_time(stream)
    table = "Samples" if stream.raw else "Records"
    for row in (
        ["TOA5", site.name, "gustflow", site.uid[:8], version("gustflow"), clock, "0", table],
        ["TIMESTAMP", "RECORD", *(field.title for field in fields)],
        ["TS", "RN", *(field.unit for field in fields)],
        ["", "", *(_PROCESSING.get(field.statistic, "Smp") for field in fields)],
    ):
        yield _encoded(",".join(map(_quoted, row)) + "\r\n")
    written = 0
    for chunk in stream.chunks:
        time = chunk.time + chunk.length + offset
        stamps = side_by_side(['"', _logger_stamps(stream, time), '"'])
        numbers = as_cells(map(str, range(written, written + len(time))))
        written += len(time)
        yield join_lines([stamps, numbers, *_cells(stream, chunk, _quoted, '"NAN"')], ",", "\r\n")


def windographer_text(stream: RowStream) -> Iterator[bytes]:
    site, (offset, clock) = stream.selection.site, _standard_time(stream)
    lines = [
        f"Created by gustflow {version('gustflow')} for Windographer",
        "",
        f"Site = {_if_needed(site.name)}",
        *([] if site.elevation_m is None else [f"Elevation = {site.elevation_m:g} m"]),
        clock,
        "",
        "Time stamps indicate the beginning of the time step.",
        "",
        "\t".join(["Date/Time", *(_if_needed(field.heading) for field in stream.fields)]),
    ]
    yield _encoded("\r\n".join(lines) + "\r\n")
    for chunk in stream.chunks:
        stamps = _logger_stamps(stream, chunk.time + offset)
        yield join_lines([stamps, *_cells(stream, chunk, _if_needed, "")], "\t", "\r\n")
