"""A dated file as a dataset: calibrated, and averaged to ten minutes where it is faster."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...analysis.corrections import correct_records
from ...analysis.records import RECORD, Records, pool, summarise
from ...core.arrays import Floats, Ints
from ...core.channels import Channel
from ...core.dataset import Dataset, Series
from ...core.samples import Trace
from ...core.times import DAY, TEN_MINUTES
from ...core.words import counted
from ..diagnostics import weighed
from ..findings import BAROMETER_STUCK, NEGATIVE_VALUES
from ..layouts.model import STATISTICS
from .dated_file import DatedFile, Values


def as_records(time: Ints, values: Mapping[str, Floats]) -> Records:
    records = np.empty(len(time), RECORD)
    records["start"] = time
    for statistic in STATISTICS:
        records[statistic] = values.get(statistic, np.nan)
    return records


def calibrated(channel: Channel, time: Ints, values: dict[str, Floats]) -> dict[str, Floats]:
    if not channel.calibrations:
        return values
    ones = np.ones(len(time))
    records, _ = correct_records(channel, as_records(time, values), ones, 0 * ones, 1)
    return {statistic: records[statistic] for statistic in values}


def _within(dated: DatedFile, start: int, end: int) -> Iterator[tuple[Ints, Values]]:
    """Yield parts that hold whole ten-minute periods, if the rows are faster than that."""
    held: tuple[Ints, Values] | None = None
    for time, values in dated.parts():
        if dated.sampled and dated.closes_periods:
            time = time - 1
        if held:
            time, values = join_parts([held, (time, values)])
        first, last = time.searchsorted((start, end))
        cut = min(last, max(first, time.searchsorted(time[-1] - time[-1] % TEN_MINUTES)))
        held = _slice(time, values, slice(cut, last))
        yield _slice(time, values, slice(first, cut))
    if held:
        yield held


def _slice(time: Ints, values: Values, rows: slice) -> tuple[Ints, Values]:
    return time[rows], {
        n: {s: column[rows] for s, column in some.items()} for n, some in values.items()
    }


def join_parts(parts: list[tuple[Ints, Values]]) -> tuple[Ints, Values]:
    return np.concatenate([time for time, _ in parts]), {
        name: {
            statistic: np.concatenate([values[name][statistic] for _, values in parts])
            for statistic in some
        }
        for name, some in parts[0][1].items()
    }


def _average(dated: DatedFile, time: Ints, values: Values) -> tuple[Ints, Values]:
    starts, averaged = np.unique(time - time % TEN_MINUTES), {}
    for channel in dated.channels:
        mine = values[channel.name]
        if dated.sampled:
            records = summarise(Trace(time, mine["mean"]), channel.quantity)
        else:
            rows = as_records(time - time % TEN_MINUTES, mine)[np.isfinite(mine["mean"])]
            records = pool(rows, channel.quantity, rows["start"])
        places = starts.searchsorted(records["start"])
        averaged[channel.name] = {
            statistic: np.full(len(starts), np.nan) for statistic in STATISTICS
        }
        for statistic, column in averaged[channel.name].items():
            column[places] = records[statistic]
    return starts, averaged


def _is_stuck_barometer(series: Series, time: Ints) -> bool:
    """Weather and the daily tide move the air's pressure by more than this within three days."""
    known = np.isfinite(series.mean)
    if series.channel.quantity != "pressure" or known.sum() < 24:
        return False
    return bool(np.ptp(time[known]) >= 3 * DAY and np.ptp(series.mean[known]) < 0.5)


def make_dataset(dated: DatedFile, start: int, end: int) -> Dataset:
    fast, parts, negative = dated.interval < TEN_MINUTES, [], 0
    for time, values in _within(dated, start, end):
        for channel in dated.channels:
            mine = values[channel.name] = calibrated(channel, time, values[channel.name])
            # Once averaged in, an impossible sample would be past finding.
            if channel.quantity == "flow" or (fast and channel.quantity == "wind_speed"):
                negative += int(np.count_nonzero(mine["mean"] < 0))
                mine["mean"] = np.where(mine["mean"] < 0, np.nan, mine["mean"])
        parts.append(_average(dated, time, values) if fast else (time, values))
    time, values = join_parts(parts)
    described = {it.channel.name: it.sensor.main.calibration_text for it in dated.mappings}
    series = [
        Series(
            replace(channel, calibrations=()),
            full_count=None,
            calibration_text=described[channel.name],
            **{
                s: column
                for s, column in values[channel.name].items()
                if s == "mean" or np.isfinite(column).any()
            },
        )
        for channel in dated.channels
    ]
    findings = list(dated.findings)
    if "wind_speed" in dated.context.options.need:
        for stuck in [sensor for sensor in series if _is_stuck_barometer(sensor, time)]:
            series = [sensor for sensor in series if sensor is not stuck]
            text = f'"{stuck.channel.name}" is stuck at {np.nanmean(stuck.mean):.1f} hPa'
            findings.append(BAROMETER_STUCK(f"{text}, so this pressure is not used."))
    notes = list(dated.notes)
    if fast:
        notes.append(f"The rows are averaged to {counted(len(time), 'ten-minute mean')}.")
    if negative:
        left_out = NEGATIVE_VALUES(f"{counted(negative, 'negative value')} left out.")
        findings.append(weighed(left_out, negative, dated.rows))
    return Dataset(
        name=dated.name,
        time=time,
        interval=max(dated.interval, TEN_MINUTES),
        series=tuple(series),
        timezone=dated.timezone,
        elevation_m=dated.elevation_m,
        simulated=dated.simulated,
        notes=tuple(notes),
        findings=tuple(findings),
        latitude_deg=dated.latitude_deg,
        longitude_deg=dated.longitude_deg,
        modelled=dated.modelled,
        typical_year=dated.typical_year,
        zone_assumed=dated.zone_assumed,
        reading=dated.reading,
    )
