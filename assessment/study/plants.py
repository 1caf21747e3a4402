"""One plant of a study: its costs, and its output by the month and by the hour."""

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.compare import PUBLISHED, Range, Supply
from ...analysis.economics import Appraisal, Project, Replacement, appraise
from ...analysis.hourly_balance import salvage
from ...analysis.hourly_shapes import CLEAR_SKY, changeable_wind, match_months, monthly_totals
from ...analysis.local_hours import HOUR_MONTH
from ...analysis.months import MONTH_HOURS
from ...config.study import Economics, Solar, Technology
from ...core.arrays import Floats
from ...core.times import HOURS_IN_YEAR
from .series import SHAPE_ASSUMED, Hours
from .yields import ASSESSMENT, PAPER, STUDY, PlantYield

_ASSESS = "Give hourly, or a log or data file as its assessment."
_ASSUMED = {
    name: Hours(shape, basis, findings=(SHAPE_ASSUMED(f"The hours are {basis}.", remedy=remedy),))
    for name, shape, basis, remedy in (
        ("wind", changeable_wind(), "those of a simulated wind", _ASSESS),
        ("hydro", np.ones(HOURS_IN_YEAR), "taken as steady within each month", _ASSESS),
        ("solar", CLEAR_SKY, "those of a clear sky, with no cloudy spells", "Give sunshine."),
    )
}


@dataclass(frozen=True)
class PlantResult:
    """One technology's column of the comparison."""

    supply: Supply
    plant: Technology
    one: PlantYield
    #: The output of all `plant.count` of them, at the worse end of the yield.
    output_kw: Floats
    #: Where the hours came from, and the findings on them.
    hours: Hours
    #: At the better and the worse end, selling all that is made.
    appraisals: tuple[Appraisal, Appraisal]

    @property
    def name(self) -> str:
        return self.supply.name

    @property
    def cost_origin(self) -> str:
        return STUDY if self.plant.capex or self.plant.cost_per_kw else PAPER

    @property
    def seasons_known(self) -> bool:
        sunshine = isinstance(self.plant, Solar) and self.plant.sunshine
        stated = self.plant.monthly_shape or sunshine or self.plant.hourly
        return bool(stated) or self.one.monthly_energy_kwh is not None

    @property
    def annual_energy_kwh(self) -> Range:
        return self.supply.worse.annual_energy_kwh, self.supply.better.annual_energy_kwh

    @property
    def capacity_factor(self) -> Range:
        low, high = self.annual_energy_kwh
        full = self.supply.rated_kw * HOURS_IN_YEAR
        return low / full, high / full

    @property
    def cost_per_kw(self) -> Range:
        supply = self.supply
        return supply.better.capex / supply.rated_kw, supply.worse.capex / supply.rated_kw

    @property
    def present_cost(self) -> Range:
        """Capital, running costs and replacements, less the salvage, at both ends."""

        def cost(project: Project) -> float:
            life = np.array(self.plant.life_years or project.years)
            left = project.capex * float(salvage(life, project.years, project.rate))
            return -appraise(replace(project, annual_energy_kwh=0.0)).npv - left

        return cost(self.supply.better), cost(self.supply.worse)

    def resized(self, rated_kw: float) -> "PlantResult":
        """Return the plant at another size, with its output and its costs in proportion."""
        supply, size = self.supply, rated_kw / self.supply.rated_kw

        def scaled(project: Project) -> Project:
            return replace(
                project,
                annual_energy_kwh=size * project.annual_energy_kwh,
                capex=size * project.capex,
                yearly_cost=size * project.yearly_cost,
                replacements=tuple(replace(it, cost=size * it.cost) for it in project.replacements),
            )

        better, worse = scaled(supply.better), scaled(supply.worse)
        return replace(
            self,
            supply=Supply(self.name, rated_kw, better, worse, size * supply.monthly_energy_kwh),
            output_kw=size * self.output_kw,
            appraisals=(appraise(better), appraise(worse)),
        )


def plant_result(name: str, plant: Technology, one: PlantYield, terms: Economics) -> PlantResult:
    per_kw = plant.cost_per_kw or PUBLISHED[name].cost_per_kw
    cheap, dear = plant.capex or (per_kw[0] * one.rated_kw, per_kw[1] * one.rated_kw)
    low, high = one.annual_energy_kwh
    parts = tuple(
        Replacement(plant.count * (part.cost + part.cost_per_kw * one.rated_kw), part.every_years)
        for part in plant.replacements
    )

    def project(energy_kwh: float, capex: float) -> Project:
        life = plant.life_years or terms.years
        renewal = (Replacement(plant.count * capex, life),) if life < terms.years else ()
        return Project(
            annual_energy_kwh=plant.count * energy_kwh,
            capex=plant.count * capex,
            yearly_cost=plant.count * plant.yearly_cost,
            replacements=parts + renewal,
            **terms.model_dump(),
        )

    monthly, hours = _months(plant, one), one.hours or _ASSUMED[name]
    if (
        name == "hydro"
        and one.hours
        and one.origin == ASSESSMENT
        and not plant.monthly_shape
        and not plant.hourly
    ):
        # The river's driest year is kept as it was, and not scaled up to a mean one.
        output = hours.values * np.isfinite(monthly)[HOUR_MONTH]
    else:
        most = max(one.rated_kw, hours.values.max() if one.hours else 0.0)
        output = match_months(hours.values, monthly, most)
    better, worse = project(high, cheap), project(low, dear)
    supply = Supply(name, plant.count * one.rated_kw, better, worse, plant.count * monthly)
    appraisals = appraise(better), appraise(worse)
    return PlantResult(
        supply=supply,
        plant=plant,
        one=one,
        output_kw=plant.count * output,
        hours=hours,
        appraisals=appraisals,
    )


def _months(plant: Technology, one: PlantYield) -> Floats:
    """Return each month's energy, at the worse end."""
    if one.monthly_energy_kwh is not None and not plant.monthly_shape:
        return one.monthly_energy_kwh
    weights = MONTH_HOURS * np.array(plant.monthly_shape or 1.0)
    if one.hours and not plant.monthly_shape:
        weights = monthly_totals(one.hours.values)
    return one.annual_energy_kwh[0] * weights / (weights.sum() or 1.0)
