"""The result of a wind assessment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...analysis.economics import Appraisal
from ...analysis.wind.energy import Climate, Energy, total_loss
from ...analysis.wind.monthly import TableRow
from ...analysis.wind.resource import Resource
from ...analysis.wind.rose import Rose, WeightedWind
from ...analysis.wind.shear import WindProfile
from ...analysis.wind.turbine import Turbine
from ...analysis.wind.uncertainty import Uncertainty
from ...analysis.wind.weibull import Weibull
from ...core.arrays import Floats
from ...core.channels import Channel
from ...core.dataset import Dataset, Series
from ...core.errors import InputError, suggest
from ...core.findings import Finding
from ...core.reading import ReadingFact
from ...core.times import HOUR, HOURS_IN_YEAR
from ..result import PlantOutput, Result
from .air import Air
from .extreme import ExtremeWind
from .long_term import LongTerm
from .mast import HeightWind, Mast
from .options import WindOptions
from .turbines import TurbineChoice

#: One price may fit several turbines if their peak powers are within this ratio.
_ALIKE_IN_SIZE = 1.25


@dataclass(frozen=True)
class MonthlyTable:
    name: str
    rows: tuple[TableRow, ...]
    height_m: float | None = None
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    elevation_m: float | None = None
    simulated: bool = False
    reading: tuple[ReadingFact, ...] = ()

    @property
    def by_month(self) -> bool:
        """Whether energy goes month by month: not where only a year's row covers all seasons."""
        months = {row.month for row in self.rows}
        return None not in months or len(months) == 13


@dataclass(frozen=True)
class MeasuredTime:
    """How much wind has been measured."""

    hours: float
    #: The calendar months, from 1 to 12, that have data.
    months: tuple[int, ...]
    #: The share of the calendar year that is well covered.
    seasons: float

    @property
    def whole_year(self) -> bool:
        return len(self.months) == 12

    @property
    def under_a_month(self) -> bool:
        return self.hours < 28 * 24


@dataclass(frozen=True)
class HubMonth:
    month: int
    mean_ms: float
    k: float
    c: float


@dataclass(frozen=True)
class Hub:
    """The wind at a hub, and how it was carried there."""

    height_m: float | None
    channel: str
    measured_at_m: float | None
    #: None where the hub is at the height of the measurement.
    profile: WindProfile | None
    climate: Climate
    weibull: Weibull | None
    months: tuple[HubMonth, ...]
    #: The speed in each of a mast's records, or NaN.
    records: Floats | None = None
    #: The wind that was measured, where `climate` is that of the long term.
    measured_climate: Climate | None = None

    @property
    def mean_ms(self) -> float:
        return self.climate.mean(self.climate.speed)

    @property
    def height_ratio(self) -> float:
        return self.height_m / self.measured_at_m if self.height_m and self.measured_at_m else 1.0


@dataclass(frozen=True)
class TurbineYield:
    choice: TurbineChoice
    hub: Hub
    energy: Energy
    #: The yield in the wind that was measured. It differs only after a long-term correction.
    measured_energy: Energy
    appraisal: Appraisal | None
    gust_50_year_ms: float | None
    recommended: bool = False
    #: The rest is filled in after the checks, as far as the grade allows.
    uncertainty: Uncertainty = Uncertainty((), 0.0)
    #: Of the mean over many years, and of any single year.
    p90_kwh: float | None = None
    p90_one_year_kwh: float | None = None
    #: By the Minna paper's rule on the capacity factor.
    verdict: str = "too little data"
    appraisal_at_p90: Appraisal | None = None

    @property
    def turbine(self) -> Turbine:
        return self.choice.turbine


@dataclass(frozen=True)
class NoYield:
    turbine: Turbine
    hub_height_m: float | None
    reason: str
    remedy: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class WindResult(Result):
    TOPIC = "wind"
    TABLES = {
        "turbines": "turbines",
        "anemometers": "anemometers",
        "months": "reference.by_month",
        "years": "reference.by_year",
        "hours": "reference.by_hour",
        "turbulence": "turbulence.by_speed",
        "cross_validation": "long_term.cross_validation",
    }
    MAIN_COLUMNS = (
        "name",
        "rated_kw",
        "hub_height_m",
        "p50_kwh",
        "p90_kwh",
        "capacity_factor",
        "verdict",
    )

    source: Mast | MonthlyTable
    options: WindOptions
    method: str
    air: Air
    anemometers: tuple[Resource, ...]
    #: The measured wind at the greatest height that has enough good records.
    primary: Resource
    long_term: LongTerm | None = None
    extreme_wind: ExtremeWind | None = None
    #: The highest capacity factor first, as in the Minna paper. `best` need not be the first.
    yields: tuple[TurbineYield, ...] = ()
    no_yields: tuple[NoYield, ...] = ()
    #: If one of two cups has changed and nothing tells which: the same with the other at fault.
    alternative: "WindResult | None" = None

    @property
    def mast(self) -> Mast | None:
        return self.source if isinstance(self.source, Mast) else None

    @property
    def best(self) -> TurbineYield | None:
        return next((estimate for estimate in self.yields if estimate.recommended), None)

    @property
    def best_by(self) -> str:
        """What turbines are compared by. One price for all sizes would always buy the largest."""
        if (capex := self.options.capex) is None:
            return "annual_energy_kwh"
        peaks = [estimate.turbine.peak_kw for estimate in self.yields]
        unlike = peaks and max(peaks) > _ALIKE_IN_SIZE * min(peaks)
        return "kwh_per_peak_kw" if unlike and not capex.per_kw else "npv"

    @property
    def price_fits_one(self) -> bool:
        """Whether one sum was given for turbines of different sizes."""
        return self.best_by == "kwh_per_peak_kw"

    def merit(self, estimate: TurbineYield, factor: float = 1.0) -> float:
        """Return the figure that `best_by` names, for the turbine's energy times `factor`."""
        energy, turbine = factor * estimate.energy.annual_kwh, estimate.turbine
        if self.price_fits_one:
            return energy / turbine.peak_kw
        appraisal = self.options.appraise(max(energy, 0), turbine.rated_kw)
        return appraisal.npv if appraisal else energy

    def recommending(self, best: TurbineYield | None) -> "WindResult":
        yields = (replace(estimate, recommended=estimate is best) for estimate in self.yields)
        return replace(self, yields=tuple(yields))

    @property
    def close_rivals(self) -> list[TurbineYield]:
        """The other turbines that would match the best if they gave 2 % more energy."""
        best = self.best
        others = (it for it in self.yields if it is not best)
        return [it for it in others if best and self.merit(it, 1.02) >= self.merit(best)]

    @property
    def alternative_kwh(self) -> float | None:
        """The best turbine's energy if the other of two cups is the one at fault."""
        other = self.best and self.alternative_of(self.best)
        return other and other.energy.annual_kwh

    def alternative_of(self, estimate: TurbineYield) -> TurbineYield | None:
        others = self.alternative.yields if self.alternative else ()
        return next((it for it in others if it.choice is estimate.choice), None)

    def both_ways(self, estimate: TurbineYield) -> list[TurbineYield]:
        """Return a yield or, if either of two cups may be at fault, the lower and the higher."""
        found = filter(None, (estimate, self.alternative_of(estimate)))
        return sorted(found, key=lambda it: it.energy.annual_kwh)

    @property
    def hub_turbulence(self) -> HeightWind | None:
        """The height nearest the best turbine's hub at which turbulence was measured."""
        hub = self.best.hub.height_m if self.best else None
        return self.mast and self.mast.nearest_with_turbulence(hub)

    @property
    def source_findings(self) -> tuple[Finding, ...]:
        return (self.source.dataset if isinstance(self.source, Mast) else self.source).findings

    @property
    def corrected(self) -> LongTerm | None:
        """The long-term correction, if the yields rest on one."""
        return self.long_term if self.long_term and self.long_term.climate else None

    def wind_used(self, mast: Mast) -> HeightWind:
        """Return the height that the best turbine's energy comes from."""
        return mast.nearest(self.best and self.best.hub.height_m) if self.best else mast.top

    @property
    def measured(self) -> MeasuredTime:
        if isinstance(self.source, Mast):
            year = self.wind_used(self.source).year
            return MeasuredTime(year.hours, year.months, year.seasons)
        table = self.primary
        years = sum(year.coverage for year in table.by_year) or table.coverage
        months = [row.number for row in table.by_month] if self.source.by_month else range(1, 13)
        seasons = 1.0 if len(months) == 12 else min(len(months) / 12, years)
        return MeasuredTime(round(HOURS_IN_YEAR * years), tuple(months), seasons)

    @property
    def mean_ms(self) -> float:
        """The yearly mean at the primary height: of the long term, if that is used."""
        climate = self.long_term and self.long_term.climate
        return climate.mean(climate.speed) if climate else self.primary.seasonal_mean_ms

    @property
    def wind_by_direction(self) -> WeightedWind | None:
        """What the rose and the WAsP file count: the long term, if that is used."""
        return (self.corrected and self.corrected.wind) or (self.mast and self.mast.wind)

    @cached_property
    def rose(self) -> Rose | None:
        measured, wind = self.mast and self.mast.rose, self.corrected and self.corrected.wind
        if not (measured and wind):
            return measured
        return replace(wind.rose(self.options.sectors), count=measured.count)

    @property
    def position(self) -> tuple[float, float] | None:
        data = self.mast and self.mast.dataset
        if (
            self.options.position
            or not data
            or data.latitude_deg is None
            or data.longitude_deg is None
        ):
            return self.options.position
        return data.latitude_deg, data.longitude_deg

    def _yield_of(self, turbine: str | None) -> TurbineYield:
        if not self.yields:
            raise InputError(f"{self.name} has no yield, as {self.no_yields[0].reason}.")
        by_name = {estimate.turbine.name.lower(): estimate for estimate in self.yields}
        if turbine and turbine.lower() not in by_name:
            raise InputError(
                f'No turbine called "{turbine}" has a yield. {suggest(turbine, by_name)}'
            )
        return by_name[turbine.lower()] if turbine else self.yields[0]

    def best_plant(self) -> PlantOutput:
        """Return the turbine with the highest capacity factor, which projects and studies take."""
        best = self._yield_of(None)
        return PlantOutput(best.turbine.name, best.turbine.rated_kw, best.energy.annual_kwh)

    def power_series(self, turbine: str | None = None) -> Dataset | None:
        """Return a turbine's power in kW, after losses, in each record. By default, the first's.

        It is the measured period as it came, so its mean is not that of the yearly energy.
        Records whose time is unsure are left out. A table, or records over an hour apart, give
        None.
        """
        estimate, mast = self._yield_of(turbine), self.mast
        if not mast or (speed := estimate.hub.records) is None or mast.dataset.interval > HOUR:
            return None
        known, data = np.isfinite(speed) & mast.calendar.time_sure, mast.dataset
        power = estimate.turbine.power(speed[known], self.air.at(known), estimate.hub.climate.k)
        power *= 1 - total_loss(self.options.loss.values())
        series = Series(Channel(estimate.turbine.name, "power", "kW"), power)
        return Dataset(self.name, data.time[known], data.interval, (series,), data.timezone)
