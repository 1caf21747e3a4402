"""What a wind assessment reads: a mast's records or a monthly table, and long references."""

from dataclasses import replace
from typing import cast

import numpy as np

from ...analysis.wind.references import Speeds
from ...analysis.wind.screening import Screened, best_sensor, measuring, screen
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.options import error_context
from ...core.times import DAY
from ...datafiles.options import SourceOptions
from ...datafiles.tables.opening import Readable
from ..references import load_reference
from ..sources import Source, has_time_axis, load_dataset, open_once
from .monthly_file import as_monthly, read_monthly
from .options import WindOptions
from .result import MonthlyTable

#: In m/s. Hardly a place on land has a median wind above this.
_HIGHEST_MEDIAN = 12.0


def read_wind(source: Source, options: WindOptions) -> Dataset | MonthlyTable:
    reading = SourceOptions.within(options, need=("wind_speed",))
    with open_once(source, reading) as opened:
        if not has_time_axis(opened, reading):
            return read_monthly(cast(Readable, opened), reading)
        dataset = load_dataset(opened, reading)
    if not any(np.isfinite(series.mean).any() for series in dataset.of("wind_speed")):
        raise InputError(f"{dataset.name} has no wind speeds to assess.")
    return as_monthly(dataset) or dataset


def _screen_in_any_unit(data: Dataset) -> list[Screened]:
    """Speeds in km/h that pass for m/s correlate as well, but their gales would seem impossible."""
    speeds = np.concatenate([cup.mean for cup in data.of("wind_speed")])
    if not (speeds > _HIGHEST_MEDIAN).sum() > np.isfinite(speeds).sum() / 2:
        return list(screen(data))
    slower = (
        replace(series, mean=series.mean / 3.6)
        if series.channel.quantity == "wind_speed"
        else series
        for series in data.series
    )
    return [
        replace(sensor, values=sensor.values * 3.6)
        if sensor.channel.quantity == "wind_speed"
        else sensor
        for sensor in screen(replace(data, series=tuple(slower)))
    ]


def _speeds_of(data: Dataset, height: float | None) -> tuple[Speeds, list[str]]:
    """Of several speeds, take the one nearest the mast's height."""
    if data.interval > 32 * DAY:
        raise InputError(f"{data.name} needs a row for each month, or more often.")
    if data.typical_year:
        raise InputError(f"{data.name} is a typical year. A reference needs real dates.")
    sensors = _screen_in_any_unit(data)
    if not (cup := best_sensor(measuring(sensors, "wind_speed"), height or 10)):
        raise InputError(f"{data.name} has no good wind speeds.")
    vane = best_sensor(measuring(sensors, "wind_direction"), cup.channel.height_m)
    sure = slice(None) if data.time_unsure is None else ~data.time_unsure
    direction = vane.values[sure] if vane else None
    speeds = Speeds(data.name, data.time[sure], data.interval, cup.values[sure], direction)
    if not len(speeds.time):
        raise InputError(f"{data.name} has no record whose time is sure.")
    # A wrong unit or height leaves a correlation as it is, so the reader's findings are notes here.
    notes = [f"{cup.count:,} good speeds of {cup.channel.name}.", *(f.text for f in data.findings)]
    if data.modelled and data.latitude_deg is not None and data.longitude_deg is not None:
        notes.append(f"It is for the point {data.latitude_deg:g},{data.longitude_deg:g}.")
    return speeds, [f"Reference {data.name}: {note}" for note in notes]


def read_references(
    options: WindOptions, site: Dataset, height: float | None
) -> tuple[list[Speeds], tuple[str, ...]]:
    """Read each reference whole: the options for the mast's file and period do not apply."""
    columns, references, notes = options.long_term_column or ("",), [], []
    north, east = site.latitude_deg, site.longitude_deg
    position = options.position or (None if north is None or east is None else (north, east))
    for place, source in enumerate(options.long_term):
        with error_context("`long_term=`"):
            column, stated = columns[place % len(columns)] or None, options.long_term_option
            data = load_reference(source, stated, place + 1, "wind_speed", position, speed=column)
            speeds, read = _speeds_of(data, height)
        references.append(speeds)
        notes += read
    return references, tuple(notes)
