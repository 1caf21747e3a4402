"""A mast's records after quality control: the wind at each height, its direction and its shear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...analysis.wind.drift import USUAL_SHEAR
from ...analysis.wind.heights import fill_gaps, join_by_height, well_measured
from ...analysis.wind.periods import Calendar, place_in_calendar
from ...analysis.wind.resource import completeness
from ...analysis.wind.rose import Rose, WeightedWind, sector_of
from ...analysis.wind.screening import Screened, best_sensor, measuring, screen
from ...analysis.wind.shear import Shear, fit_shear, shear_by_group
from ...analysis.wind.turbulence import TurbulenceBin, turbulence_by_sector, turbulence_by_speed
from ...analysis.wind.weights import WeightedYear, weigh_records
from ...core.arrays import Floats, Ints
from ...core.dataset import Dataset, Series
from ...core.times import DAY, find_zone
from ...datafiles.findings import EXPORTED_TIME_UNSURE
from .exclusions import read_exclusions
from .options import WindOptions

#: Shear from fewer records than this is one windy afternoon's, not the site's.
LEAST_SHEAR_RECORDS = 30


@dataclass(frozen=True)
class HeightWind:
    """The wind at one height."""

    #: The good records of its cups.
    measured: Series
    #: The same, with estimates in the gaps, and how many each other height gave.
    speed: Floats
    estimated_from: dict[str, int]
    year: WeightedYear

    @property
    def name(self) -> str:
        return self.measured.channel.name

    @property
    def height_m(self) -> float | None:
        return self.measured.channel.height_m

    @cached_property
    def turbulence(self) -> tuple[TurbulenceBin, ...]:
        cup = self.measured
        return () if cup.std is None else turbulence_by_speed(cup.mean, cup.std)

    @property
    def turbulence_at_15(self) -> TurbulenceBin | None:
        return next((group for group in self.turbulence if group.centre == 15), None)

    @property
    def estimated_share(self) -> float:
        return sum(self.estimated_from.values()) / max(int(np.isfinite(self.speed).sum()), 1)


def _distance(wind: HeightWind, hub: float | None) -> float:
    return abs(math.log(wind.height_m / hub)) if wind.height_m and hub else math.inf


@dataclass(frozen=True)
class Mast:
    dataset: Dataset
    calendar: Calendar
    sensors: tuple[Screened, ...]
    #: The heights that have enough good records, highest first. The first is the primary one.
    heights: tuple[HeightWind, ...]
    vane: Screened | None
    sectors: int
    #: The measured speeds that the shear rests on, by height in metres.
    profile: dict[float, Floats]
    shear: Shear | None
    #: Each cup that was left out for a drift that may as well be another's, and that other cup.
    disputed: dict[str, str] = field(default_factory=dict)

    @property
    def top(self) -> HeightWind:
        return self.heights[0]

    def nearest(self, hub: float | None) -> HeightWind:
        return min(self.heights, key=lambda wind: _distance(wind, hub))

    def nearest_with_turbulence(self, hub: float | None) -> HeightWind | None:
        measured = (wind for wind in self.heights if wind.turbulence)
        return min(measured, key=lambda wind: _distance(wind, hub), default=None)

    def recovery(self, sensor: Screened) -> dict[str, float]:
        """Return the share of each month, as `2026-03`, that has a good record.

        The first and the last month count only from the first record and to the last. A drift
        that may be another cup's counts against neither.
        """
        local, step = self.calendar.local, self.dataset.interval
        month = local.astype("M8[ms]").astype("M8[M]")
        edges = np.arange(month.min(), month.max() + 2)
        spans = np.diff(
            edges.astype("M8[ms]").astype(np.int64).clip(local.min(), local.max() + step)
        )
        disputed = sensor.flagged("drift") & (sensor.channel.name in self.disputed)
        good = (np.isfinite(sensor.values) | disputed) * np.nan_to_num(
            completeness(sensor.series), nan=1.0
        )
        counts = np.bincount((month - edges[0]).astype(np.int64), good)
        shares = np.minimum(counts * step / spans, 1.0)
        return dict(zip(edges[:-1].astype(str).tolist(), shares.tolist(), strict=True))

    def suspects(self, sensor: Screened, rule: str) -> str:
        """Name the sensor that a rule flagged, or both cups if either may have drifted."""
        name = sensor.channel.name
        other = self.disputed.get(name) if rule == "drift" else None
        return " or ".join(sorted((name, other))) if other else name

    def coverage_of(self, speed: Floats) -> float:
        """Return the share of the time from the first record to the last that has a speed."""
        return min(float(np.isfinite(speed).sum()) / self.calendar.slots, 1.0)

    @cached_property
    def coverage(self) -> float:
        """The share of the period with a good speed from any cup, or NaN where it is unknown.

        A record that has only some of its samples counts as that part of one.
        """
        cups = measuring(self.sensors, "wind_speed")
        shares = [np.isfinite(cup.values) * completeness(cup.series) for cup in cups]
        return min(float(np.max(shares, axis=0).sum()) / self.calendar.slots, 1.0)

    @property
    def time_unsure(self) -> bool:
        """Whether some gaps may be longer than they seem, so that coverage is an upper bound."""
        data = self.dataset
        exported = any(finding.name == EXPORTED_TIME_UNSURE.name for finding in data.findings)
        return exported or not self.calendar.time_sure.all()

    @property
    def direction(self) -> Floats | None:
        return self.vane.values % 360 if self.vane else None

    @property
    def wind(self) -> WeightedWind | None:
        """The speeds and directions of the primary height, weighted as its energy is."""
        year, direction = self.top.year, self.direction
        if direction is None or not np.isfinite(direction[year.rows]).any():
            return None
        return WeightedWind(year.speeds(self.top.speed), direction[year.rows], year.weight)

    @cached_property
    def rose(self) -> Rose | None:
        """Its counts are those of the records, and its shares are weighted."""
        if (wind := self.wind) is None or (direction := self.direction) is None:
            return None
        plain = WeightedWind(self.top.measured.mean, direction, np.ones(len(direction)))
        return replace(wind.rose(self.sectors), count=plain.rose(self.sectors).count)

    @property
    def implausible_shear(self) -> bool:
        shear, (low, high) = self.shear, USUAL_SHEAR
        return bool(shear and shear.count >= LEAST_SHEAR_RECORDS and not low <= shear.alpha <= high)

    def _shear_by(self, group: Ints) -> dict[int, Shear]:
        speeds, heights = list(self.profile.values()), list(self.profile)
        return shear_by_group(speeds, heights, group, LEAST_SHEAR_RECORDS) if self.shear else {}

    @cached_property
    def shear_by_hour(self) -> dict[int, Shear]:
        return self._shear_by(self.calendar.hour) if self.dataset.interval < DAY else {}

    @cached_property
    def shear_by_direction(self) -> dict[float, Shear]:
        if (direction := self.direction) is None:
            return {}
        sector = sector_of(direction, self.sectors)
        return {n * 360 / self.sectors: fit for n, fit in self._shear_by(sector).items()}

    @cached_property
    def turbulence_by_sector(self) -> tuple[TurbulenceBin, ...]:
        top, direction = self.top.measured, self.direction
        if top.std is None or direction is None:
            return ()
        return turbulence_by_sector(top.mean, top.std, direction, self.sectors)


def _profile(heights: Sequence[Series]) -> tuple[dict[float, Floats], Shear | None]:
    speeds = {cup.channel.height_m: cup.mean for cup in heights if cup.channel.height_m}
    return speeds, fit_shear(list(speeds.values()), list(speeds)) if len(speeds) > 1 else None


def describe_mast(dataset: Dataset, options: WindOptions, *, faster_drifts: bool = False) -> Mast:
    exclusions, findings = read_exclusions(options.exclude, dataset)
    sensors = screen(dataset, exclusions, not options.no_qc, faster_drifts=faster_drifts)
    zone, unsure = find_zone(dataset.timezone), dataset.time_unsure
    calendar = place_in_calendar(dataset.time, dataset.interval, zone, unsure)
    every_height = join_by_height(measuring(sensors, "wind_speed"))
    usable, heights = well_measured(every_height), []
    for cup in usable:
        speed, estimated = fill_gaps(cup, every_height)
        heights.append(HeightWind(cup, speed, estimated, weigh_records(speed, calendar)))
    profile, shear = _profile(usable)
    if not shear:
        profile, shear = _profile(every_height)
    return Mast(
        dataset=replace(dataset, findings=(*dataset.findings, *findings)),
        calendar=calendar,
        sensors=sensors,
        heights=tuple(heights),
        vane=best_sensor(measuring(sensors, "wind_direction"), heights[0].height_m),
        sectors=options.sectors,
        profile=profile,
        shear=shear,
    )
