"""Any dated file as a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.options import parse_options
from .dated.averages import calibrated, join_parts
from .dated.dated_file import open_dated_file
from .options import DECIMAL_MARKS, SourceOptions

if TYPE_CHECKING:
    import pandas as pd


def read_file(
    path: str | PathLike[str],
    *,
    day_first: bool | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    time_column: str | Sequence[str] | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    catchment_km2: float | None = None,
    metadata: str | PathLike[str] | None = None,
    layout: str | PathLike[str] | None = None,
    column: str | Sequence[str] | Mapping[str, str] | None = None,
    only: str | Sequence[str] | Mapping[str, str] | None = None,
    position: str | tuple[float, float] | None = None,
) -> "pd.DataFrame":
    """Read a logger's, an agency's or a spreadsheet's file, as `gustflow import` would.

    The index is the start of each row's period, in UTC. Columns keep their headings, and hold
    values in m/s, degrees, °C, hPa, m³/s and so on, with NaN for missing ones. `attrs` has
    "units" and "heights_m" by column, "timezone", "simulated", and the "notes" and "warnings"
    on how the file was read. The keywords are the commands' options.

    Raises `InputError` where the file is unusable or ambiguous.
    """
    import pandas as pd

    if stamps not in (None, "start", "end") or decimal not in (None, *DECIMAL_MARKS):
        raise InputError('stamps is "start" or "end", and decimal is "point" or "comma".')
    named = parse_options(
        SourceOptions,
        {
            "time_column": time_column,
            "column": column,
            "layout": layout,
            "position": position,
            "only": only,
        },
    )
    options = SourceOptions(
        day_first=day_first,
        timezone=timezone,
        stamps=stamps,
        time_column=named.time_column,
        column=named.column,
        layout=named.layout,
        position=named.position,
        only=named.only,
        unit=unit,
        sheet=sheet,
        decimal=decimal and DECIMAL_MARKS[decimal],
        encoding=encoding,
        missing=tuple(map(str, [missing] if isinstance(missing, str | float | int) else missing)),
        catchment=catchment_km2 and catchment_km2 * 1e6,
        metadata=Path(metadata) if metadata else None,
    )
    with open_dated_file(Path(path), options) as dated:
        time, values = join_parts(list(dated.parts()))
    columns, units, heights, channels = {}, {}, {}, {}
    for channel in dated.channels:
        for statistic, held in calibrated(channel, time, values[channel.name]).items():
            heading = dated.headings[channel.name][statistic]
            heading = f"{channel.name} {statistic}" if heading in columns else heading
            columns[heading], heights[heading] = held, channel.height_m
            units[heading] = "" if statistic == "count" else channel.unit
            channels[heading] = {
                "name": channel.name,
                "quantity": channel.quantity,
                "statistic": statistic,
                "bearing_deg": channel.bearing_deg,
            }
    frame = pd.DataFrame(columns, pd.DatetimeIndex(time.astype("M8[ms]"), tz="UTC", name="time"))
    frame.attrs.update(
        units=units,
        heights_m=heights,
        timezone=dated.timezone,
        simulated=dated.simulated,
        notes=list(dated.notes),
        warnings=[str(finding) for finding in dated.findings],
        findings=[asdict(finding) for finding in dated.findings],
        channels=channels,
        name=dated.name,
        elevation_m=dated.elevation_m,
        latitude_deg=dated.latitude_deg,
        longitude_deg=dated.longitude_deg,
        modelled=dated.modelled,
        typical_year=dated.typical_year,
        sampled=dated.sampled,
        closes_periods=dated.closes_periods,
    )
    return frame
