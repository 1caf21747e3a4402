"""Output of a run-of-river plant: eqs. 1 to 11 of Shobayo et al. (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.times import DAYS_IN_YEAR, HOURS_IN_YEAR
from .duration import EACH_PERCENT, STEPS, DurationCurve
from .measured import MeasuredTurbine
from .penstock import Pipe
from .suitability import Suitability, suitability
from .turbines import PICO_GENERATOR, TextbookTurbine, pico_share

Turbine = TextbookTurbine | MeasuredTurbine

#: ρ g for water, in kN/m³, so that flow times head comes out in kW.
WATER_WEIGHT = 9.81
#: Turbines whose energies are within this share tie: no formula can tell them apart.
TIE = 0.01
#: From the easiest to build and keep running to the hardest.
_SIMPLEST_FIRST = ("measured", "pelton", "turgo", "crossflow", "propeller", "francis", "kaplan")


@dataclass(frozen=True)
class Losses:
    """Fractions. The defaults are those of the Opeki study."""

    #: The share of the gross head that is lost at rated flow.
    conduit_loss: float = 0.05
    generator_efficiency: float = 0.98
    transformer_loss: float = 0.01
    parasitic_loss: float = 0.01
    availability: float = 0.98

    @property
    def shaft_to_wire(self) -> float:
        return self.generator_efficiency * (1 - self.transformer_loss) * (1 - self.parasitic_loss)

    def net_head(self, gross_head_m: float, tailwater_m: float) -> float:
        """Hn = Hg − (ζh Hg + hw) (eq. 1), the head by which a turbine is chosen."""
        return gross_head_m * (1 - self.conduit_loss) - tailwater_m


@dataclass(frozen=True)
class Plant:
    """Everything about a scheme but its turbine."""

    gross_head_m: float
    rated_flow_m3s: float
    #: The river's greatest flow, at which the tailwater has risen by `tailwater_m`.
    flood_m3s: float
    tailwater_m: float = 0.0
    losses: Losses = Losses()
    #: With a pipe, its loss takes the place of `losses.conduit_loss`.
    pipe: Pipe | None = None
    frequency_hz: float = 50
    #: The generator's efficiency is not known, and so is lower in a small plant.
    typical_generator: bool = False

    def conduit_loss_at(self, flow_m3s: ArrayLike) -> Floats:
        """The share of the gross head that is lost: the pipe's, or else ζh (Q / Qd)² (eq. 5)."""
        if self.pipe:
            return self.pipe.loss_m(flow_m3s) / self.gross_head_m
        return self.losses.conduit_loss * np.divide(flow_m3s, self.rated_flow_m3s) ** 2

    @cached_property
    def conduit_loss(self) -> float:
        return float(self.conduit_loss_at(self.rated_flow_m3s))

    @property
    def net_head_m(self) -> float:
        return self.gross_head_m * (1 - self.conduit_loss) - self.tailwater_m

    @property
    def water_kw(self) -> float:
        """The power of the rated flow over the gross head."""
        return WATER_WEIGHT * self.rated_flow_m3s * self.gross_head_m

    @property
    def pico_share(self) -> float:
        return pico_share(self.rated_flow_m3s, self.net_head_m)

    @property
    def losses_at_size(self) -> Losses:
        """The losses, with the generator that a plant of this size has."""
        share, large = self.pico_share * self.typical_generator, self.losses.generator_efficiency
        return replace(
            self.losses, generator_efficiency=share * PICO_GENERATOR + (1 - share) * large
        )

    def efficiency(self, turbine: Turbine, flow_m3s: ArrayLike) -> Floats:
        return turbine.efficiency(flow_m3s, self.rated_flow_m3s, self.net_head_m)

    def power_kw(self, turbine: Turbine, available_m3s: ArrayLike) -> Floats:
        """P = ρ g Q (Hg − Hh − Hw) ηt ηg (1 − ζt) (1 − ζp) (eq. 4), with Q = min(Qa, Qd).

        Hw = hw ((Qa − Qd) / (Qmax − Qd))² above Qd (eq. 6).
        """
        available, rated = np.asarray(available_m3s, dtype=float), self.rated_flow_m3s
        flow = np.minimum(available, rated)
        head = self.gross_head_m * (1 - self.conduit_loss_at(flow))
        if self.flood_m3s > rated:
            head = head - self.tailwater_m * ((available - flow) / (self.flood_m3s - rated)) ** 2
        efficiency = self.efficiency(turbine, flow) * self.losses_at_size.shaft_to_wire
        return WATER_WEIGHT * flow * head * efficiency


@dataclass(frozen=True)
class Performance:
    """One turbine in one plant on one river."""

    plant: Plant
    turbine: Turbine
    suitability: Suitability
    rated_kw: float
    #: Output at the flow of each of `PERCENTILES`.
    power_kw: Floats
    annual_energy_kwh: float
    #: Days a year with at least the rated flow (eq. 7).
    days_at_rated: float

    @property
    def firm_kw(self) -> float:
        """Output at the least flow."""
        return float(self.power_kw[-1])

    @property
    def flood_kw(self) -> float:
        """Output at the greatest flow."""
        return float(self.power_kw[0])

    @property
    def greatest_reduction_kw(self) -> float:
        """The standby power that would make up the rated output all year (eq. 8)."""
        return max(0.0, self.rated_kw - self.firm_kw)

    @property
    def energy_deficit_kwh(self) -> float:
        """What another source must give in a year to make up the rated output at all times."""
        return max(0.0, self.rated_kw * HOURS_IN_YEAR - self.annual_energy_kwh)

    @property
    def capacity_factor(self) -> float:
        """Eq. 11."""
        return self.annual_energy_kwh / (HOURS_IN_YEAR * self.rated_kw) if self.rated_kw else 0.0

    @property
    def rated_efficiency(self) -> float:
        return float(self.plant.efficiency(self.turbine, self.plant.rated_flow_m3s))


def perform(plant: Plant, turbine: Turbine, available: DurationCurve) -> Performance:
    """Integrate the power duration curve by trapezoids (eq. 10)."""
    power = plant.power_kw(turbine, available.steps)
    mean_kw = float(np.trapezoid(power, STEPS))
    days = DAYS_IN_YEAR * available.exceedance_of(plant.rated_flow_m3s)
    return Performance(
        plant=plant,
        turbine=turbine,
        suitability=suitability(
            turbine.kind,
            plant.rated_flow_m3s,
            plant.net_head_m,
            turbine.jets or 1,
            plant.frequency_hz,
        ),
        rated_kw=float(plant.power_kw(turbine, plant.rated_flow_m3s)),
        power_kw=power[EACH_PERCENT],
        annual_energy_kwh=mean_kw * HOURS_IN_YEAR * plant.losses.availability,
        days_at_rated=days,
    )


def rank(design: Performance) -> tuple[bool, bool, bool, float]:
    """The measured turbine ranks highest, then those that suit the site, by their energy."""
    suits, energy = design.suitability.suitable, design.annual_energy_kwh
    return isinstance(design.turbine, MeasuredTurbine), energy > 0, suits, energy


def _complexity(design: Performance) -> tuple[bool, int, int]:
    runner, turbine = design.suitability.runner, design.turbine
    geared = bool(runner and not runner.direct_drive)
    return geared, turbine.jets or 1, _SIMPLEST_FIRST.index(turbine.kind)


def leaders(designs: Sequence[Performance]) -> list[Performance]:
    """Return those that tie for the highest rank, the simplest first. That one is recommended."""
    *standing, most = max(map(rank, designs))
    tied = (
        design
        for design in designs
        if list(rank(design)[:-1]) == standing and design.annual_energy_kwh >= (1 - TIE) * most
    )
    return sorted(tied, key=_complexity)
