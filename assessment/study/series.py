"""Demand, output and sunshine as the 8,760 hours of a year, from a list, a file or a result."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from ...analysis.hourly_shapes import CLEAR_SKY, hours_after_noon, monthly_totals, zero_blank_nights
from ...analysis.local_hours import HOUR_MONTH, by_year, fill_gaps, one_year, wall_clock
from ...core.arrays import Floats
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...core.times import HOUR, HOURS_IN_YEAR, duration, find_zone
from ...core.units import find_unit
from ...core.words import listed
from ...datafiles.columns.roles import Role
from ...datafiles.options import FileOptions, SourceOptions
from ...datafiles.sheets.sheet import Sheet, read_table
from ...datafiles.tables.opening import Readable
from ..other_files import reading_other_file
from ..sources import has_time_axis, load_dataset, open_once

SHAPE_ASSUMED = FindingType(
    "hourly_shape_assumed",
    "caution",
    "a plant's hour-by-hour output was assumed",
    "Give hourly values, or a dated file to work them out from.",
)
HOURS_ESTIMATED = FindingType(
    "hours_estimated", "caution", "part of the year was estimated", "Give a whole year."
)
UNIT_ASSUMED = FindingType(
    "hourly_unit_assumed",
    "caution",
    "an hourly series has no unit",
    "Give a file whose heading ends with (kW), or with (per kW) for a share of rated power.",
)
CLOCK_SHIFTED = FindingType(
    "sunshine_shifted", "note", "the sunshine was moved to local time", "Check the file's zone."
)
ZONE_UNKNOWN = FindingType(
    "study_zone_unknown",
    "caution",
    "a file in UTC may not share the village's clock",
    'Give timezone under [study], as "Asia/Kathmandu" or "UTC".',
)
SUN_AT_NIGHT = FindingType(
    "solar_clock", "caution", "solar output does not peak near noon", "Give it in local time."
)

#: Returns the path of a file that the study names.
FindFile = Callable[[str], Path]

_PER_KW = re.compile(r"per[ _]?(kw|unit)|kwh? ?/ ?kw|capacity[ _]?factor|\bp\.?u\b|%", re.I)
_CLOCK = Role("hour", "", names=("hour", "time"))
_COUNTERS = re.compile(r"(hour|hr|h|t|time|day|month|index|step)(_.*)?|", re.I)
#: Noon by the sun is within this many hours of noon by a local clock nearly everywhere.
_NOON_HOURS = 1.5
#: And within this many everywhere, even in western China.
_WIDEST_ZONE_HOURS = 3.5
#: A smaller share of the year than this is estimated with only a note.
_FEW_HOURS = 0.05
#: The mean sunshine of any inhabited place is within these, in W/m².
_MEAN_SUNSHINE = (30, 450)


@dataclass(frozen=True)
class Hours:
    values: Floats
    #: Where they came from, in a few words.
    basis: str
    #: The months of which nothing is known.
    unknown: tuple[int, ...] = ()
    findings: tuple[Finding, ...] = ()
    inputs: tuple[Path, ...] = ()
    simulated: bool = False

    @property
    def monthly(self) -> Floats:
        totals = monthly_totals(self.values)
        totals[list(self.unknown)] = np.nan
        return totals


def on_village_clock(dataset: Dataset, zone: str | None) -> Dataset:
    """Count a dataset's hours in the village's zone. Times that state no zone are in it already."""
    if dataset.interval > 3 * HOUR or dataset.zone_assumed:
        return dataset
    if zone or dataset.timezone != "UTC":
        return replace(dataset, timezone=zone or dataset.timezone)
    if dataset.longitude_deg is not None:
        hours_east = (round(dataset.longitude_deg / 15) + 12) % 24 - 12
        return replace(dataset, timezone=f"{hours_east:+}")
    unknown = ZONE_UNKNOWN(f"The times of {dataset.name} are in UTC, and were taken as local.")
    return replace(dataset, findings=(*dataset.findings, unknown))


def dated_hours(
    dataset: Dataset, values: Floats, *, lowest: bool = True, solar: bool = False
) -> Hours:
    """Take the poorest whole year of a supply or, if not `lowest`, the heaviest of a demand."""
    if not np.isfinite(values).any():
        raise InputError(f"{dataset.name} has no values.")
    time = wall_clock(dataset.time, find_zone(dataset.timezone))
    years = by_year(time, values, dataset.interval)
    if solar:
        years = {year: zero_blank_nights(hours) for year, hours in years.items()}
    year, hours = one_year(years, lowest=lowest)
    gaps = np.isnan(hours)
    if not lowest and (unseen := np.flatnonzero(gaps.reshape(-1, 24).all(axis=0))).size:
        raise InputError(f"{dataset.name} has no load at {unseen[0]:02}:00. Give a whole day.")
    estimated = HOURS_ESTIMATED(
        f"{dataset.name} lacks {100 * gaps.mean():.3g} % of a year. Its gaps repeat the days "
        "before them.",
        severity="note" if gaps.mean() < _FEW_HOURS else None,
    )
    basis = dataset.name
    if year:
        basis += f", {year}, its {'poorest' if lowest else 'heaviest'} year"
    return Hours(
        fill_gaps(hours),
        basis,
        tuple(sorted(set(range(12)) - set(HOUR_MONTH[~gaps].tolist()))),
        (*dataset.findings, estimated) if gaps.any() else dataset.findings,
        simulated=dataset.simulated,
    )


def read_sunshine(path: Path, options: FileOptions, zone: str | None) -> Hours:
    """Return the sunshine as a share of the 1,000 W/m² at which panels are rated."""
    dataset = on_village_clock(
        load_dataset(path, SourceOptions.within(options, ("irradiance",))), zone
    )
    sun = dated_hours(dataset, np.maximum(dataset.of("irradiance")[0].mean, 0.0) / 1000, solar=True)
    # The sun shows its own clock, so one that is unknown is no cause for doubt.
    values, found = sun.values, [it for it in sun.findings if it.name != ZONE_UNKNOWN.name]
    if not _MEAN_SUNSHINE[0] < (mean := 1000 * values.mean()) < _MEAN_SUNSHINE[1]:
        raise InputError(
            f"The sunshine in {path.name} averages {mean:.3g} W/m² over day and night, where 100 "
            "to 300 is usual. Check the unit in its heading."
        )
    known = zone and not dataset.zone_assumed
    if dataset.interval > 3 * HOUR:
        values = values.reshape(-1, 24).mean(axis=1).repeat(24) * CLEAR_SKY
        step = duration(dataset.interval)
        found.append(
            SHAPE_ASSUMED(f"Its rows are {step} apart, so each day has a clear-sky shape.")
        )
    elif abs(late := hours_after_noon(values)) > (_WIDEST_ZONE_HOURS if known else _NOON_HOURS):
        values = np.roll(values, -round(late))
        found.append(
            CLOCK_SHIFTED(f"{path.name} was moved by {-round(late):+} h, to peak at noon.")
        )
    return replace(sun, values=values, findings=tuple(found), inputs=(path,))


def check_noon(solar: Hours) -> list[Finding]:
    late = hours_after_noon(solar.values)
    text = (
        f"Its output is centred on {(12 + late) % 24:.0f}:00, so it may not share the load's clock."
    )
    return [SUN_AT_NIGHT(text)] if abs(late) > _NOON_HOURS + 1 else []


def read_hourly(
    given: tuple[float, ...] | str,
    find: FindFile,
    rated_kw: float | None,
    zone: str | None,
    *,
    solar: bool = False,
) -> Hours:
    """Return kW. `rated_kw` is that of a plant, and None for the demand."""
    if isinstance(given, str):
        path = find(given)
        with reading_other_file(), open_once(path) as opened:
            if has_time_axis(opened):
                read = _dated_power(path, load_dataset(opened), bool(rated_kw), zone, solar)
            else:
                read = _listed_power(path, read_table(cast(Readable, opened)))
        hours, heading, unit, step = read
        hours = replace(hours, inputs=(path,))
    else:
        hours, heading, unit, step = (
            Hours(_whole_year(np.array(given)), "the study file"),
            "",
            "",
            1,
        )
    known = find_unit(unit)
    if rated_kw and _PER_KW.search(f"{heading} {unit}"):
        factor = rated_kw / (100 if "%" in heading + unit else 1)
    elif known and known.dimension in ("power", "energy"):
        factor = known.factor / (1000 if known.dimension == "power" else 3.6e6 * step)
    elif unit:
        raise InputError(f'"{heading}" is in {unit}. End its heading with (kW) or (W).')
    else:
        factor, like_shares = 1.0, hours.values.max() <= 1 < (rated_kw or 0)
        if heading or like_shares:
            assumed = UNIT_ASSUMED(f"The hourly values of {hours.basis} were read in kW.")
            hours = replace(hours, findings=(*hours.findings, assumed))
    if not hours.values.any() or (rated_kw is None and hours.values.min() < 0):
        raise InputError("hourly needs values of zero or more, and not all zero.")
    return replace(hours, values=factor * np.maximum(hours.values, 0.0))


def _dated_power(
    path: Path, dataset: Dataset, supply: bool, zone: str | None, solar: bool
) -> tuple[Hours, str, str, float]:
    """Return the hours, their heading and unit, and the hours for which each row stands."""
    dataset = on_village_clock(dataset, zone)
    if len(series := dataset.of("power") or list(dataset.series)) != 1:
        names = listed((f'"{found.channel.name}"' for found in series), 6)
        raise InputError(f"{path} should have one column of power, but has {names or 'none'}.")
    if dataset.interval > 3 * HOUR:
        raise InputError(
            f"The rows of {path} are {duration(dataset.interval)} apart. Give hourly ones, or "
            "give the energy by the month."
        )
    channel, steps = series[0].channel, np.diff(series[0].mean[np.isfinite(series[0].mean)])
    if steps.size > 24 and steps.min() >= 0 and np.mean(steps > 0) > 0.1:
        raise InputError(
            f'"{channel.name}" in {path} only rises, as a meter does. Give each row\'s own power.'
        )
    hours = dated_hours(dataset, series[0].mean, lowest=supply, solar=solar)
    return hours, channel.name, channel.unit, dataset.interval / HOUR


def _listed_power(path: Path, table: Sheet) -> tuple[Hours, str, str, float]:
    named = [column for column in table.columns if not _COUNTERS.fullmatch(column.key)]
    if not table.has_header:
        named = [table.columns[-1]]
    with_unit = [column for column in named if column.unit or _PER_KW.search(column.heading)]
    if len(candidates := with_unit or named) != 1:
        raise InputError(f"{path} should have one column of power, headed as load (kW).")
    column, clock = candidates[0], table.assign([_CLOCK]).column("hour")
    if clock and len(table.rows) == 24:
        stated = [re.split(r"\D", row.text(clock))[0].lstrip("0") for row in table.rows]
        if stated not in (
            [str(hour or "") for hour in range(first, first + 24)] for first in (0, 1)
        ):
            raise InputError(f"{path}: list the hours in order from midnight, as 0 to 23.")
    values = table.numbers(column)
    if (empty := np.flatnonzero(np.isnan(values))).size:
        raise InputError(f"{path}, line {table.rows[empty[0]].line}: a value is missing.")
    hours = Hours(_whole_year(values), path.name, findings=table.findings)
    if "%" in column.unit:
        return hours, "per kW", "", 1
    return hours, column.heading, column.unit, 1


def _whole_year(values: Floats) -> Floats:
    if values.size == HOURS_IN_YEAR + 24:
        return np.delete(values, np.s_[59 * 24 : 60 * 24])
    if values.size not in (24, 168, HOURS_IN_YEAR):
        raise InputError(
            f"hourly has {values.size:,} values. Give 24 from midnight, 168 for a week, 8,760 for "
            "a year, or a file with dates."
        )
    return np.resize(values, HOURS_IN_YEAR)
