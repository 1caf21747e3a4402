"""The result of a river's assessment."""

from dataclasses import dataclass

from ...analysis.economics import Appraisal
from ...analysis.river.duration import DurationCurve
from ...analysis.river.history import EnergyHistory
from ...analysis.river.plant import Performance, Plant
from ...core.channels import Channel
from ...core.dataset import Dataset, Series
from ...core.errors import InputError, suggest
from ...core.formatting import DisplayUnit, energy_scale, flow_scale
from ..result import PlantOutput, Result
from .close_choices import CloseChoice
from .flows import ChosenFlow, River
from .options import RiverOptions
from .rig_curve import CurveSource
from .uncertainty import Uncertainty


@dataclass(frozen=True)
class TurbineResult:
    performance: Performance
    #: Rated output when the minimum, or the mean, of the available flow is the rated flow.
    minimum_potential_kw: float
    average_potential_kw: float
    history: EnergyHistory | None
    appraisal: Appraisal | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RiverResult(Result):
    TOPIC = "river"
    TABLES = {
        **{name: name for name in ("turbines", "years", "rated_flow_sweep", "head_sweep")},
        "pipes": "penstock.sizes",
    }
    MAIN_COLUMNS = ("name", "suitable", "rated_kw", "firm_kw", "annual_energy_kwh")

    river: River
    options: RiverOptions
    measured: CurveSource | None
    residual: ChosenFlow
    available: DurationCurve
    rated: ChosenFlow
    candidates: list[TurbineResult]
    best: TurbineResult
    #: The other suitable turbines that give the same energy, and are less simple.
    tied: list[Performance]
    close_choices: list[CloseChoice]
    sizes: list[Performance]
    heads: list[Performance]
    #: The leading turbine behind each standard pipe, if a penstock was given.
    pipes: list[Performance]
    uncertainty: Uncertainty

    def power_series(self, turbine: str | None = None) -> Dataset | None:
        """Return a turbine's mean output in kW in each dated row. By default, the best's."""
        named = {found.performance.turbine.name: found for found in self.candidates}
        if turbine and turbine not in named:
            raise InputError(f'There is no turbine called "{turbine}". {suggest(turbine, named)}')
        record, history = self.river.record, (named[turbine] if turbine else self.best).history
        if record is None or history is None:
            return None
        series = Series(Channel("output", "power", "kW"), history.power_kw)
        return Dataset(self.name, record.time, record.interval, (series,), self.river.timezone)

    def p90_kwh(self, design: Performance, *, one_year: bool = False) -> float | None:
        if self.grade == "insufficient":
            return None
        return self.uncertainty.p90(design.annual_energy_kwh, one_year=one_year)

    @property
    def record_energy_kwh(self) -> float | None:
        """What the leading turbine would have given on the days of a record."""
        record, history = self.river.record, self.best.history
        if self.river.basis != "record" or not record or not history:
            return None
        return float(history.power_kw @ record.hours)

    def best_plant(self) -> PlantOutput:
        best = self.best.performance
        return PlantOutput(best.turbine.name, best.rated_kw, best.annual_energy_kwh)

    @property
    def plant(self) -> Plant:
        return self.best.performance.plant

    @property
    def flow_scale(self) -> DisplayUnit:
        return flow_scale(self.river.curve.mean_m3s)

    @property
    def energy_scale(self) -> DisplayUnit:
        return energy_scale(self.best.performance.annual_energy_kwh)
