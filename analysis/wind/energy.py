"""The energy that a turbine takes from the wind at its hub."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.times import HOURS_IN_YEAR
from ..months import MONTH_HOURS
from .arguments import paired
from .density import BETZ_LIMIT, STANDARD_DENSITY, power_density
from .periods import hours_in
from .turbine import PowerCurve, Turbine
from .weibull import Weibull

#: Capacity factors below the first are not cost-effective, and those above the second mark a
#: strong site (Argungu et al. 2019, section 2.3).
WORTHWHILE, STRONG = 0.25, 0.40
#: Where most turbines stop, in m/s.
USUAL_CUT_OUT = 25.0

#: The steps in which a Weibull distribution is integrated, in m/s.
_EDGES = np.linspace(0, 75, 7501)


@dataclass(frozen=True)
class Climate:
    """The wind at a hub as weighted speeds: a record, or the steps of a distribution."""

    speed: Floats
    #: The share of the year that each speed stands for.
    weight: Floats
    #: From 1 to 12, or 0 where the month is unknown.
    month: Ints
    #: The air's density and the exponent of an assumed curve, for each speed or for all.
    density: Floats | float
    k: Floats | float

    @classmethod
    def from_fits(cls, fits: Mapping[int, Weibull | None], density: float) -> "Climate":
        """Join a distribution for each month, or for month 0, the year. None is a dead calm."""
        speed = (_EDGES[:-1] + _EDGES[1:]) / 2
        calm = (speed == speed[0]).astype(float)
        shares = [np.diff(fit.cdf(_EDGES)) if fit else calm for fit in fits.values()]
        hours = np.array([hours_in(None, month) for month in fits])
        return cls(
            speed=np.tile(speed, len(fits)),
            weight=(np.array(shares) * (hours / hours.sum())[:, None]).ravel(),
            month=np.repeat(list(fits), len(speed)),
            density=density,
            k=np.repeat([fit.k if fit else 2.0 for fit in fits.values()], len(speed)),
        )

    def mean(self, values: Floats | float) -> float:
        return float((self.weight * values).sum())

    def by_month(self, values: Floats) -> Floats:
        """Return the mean in each calendar month, or NaN for a month with no data."""
        weight = np.bincount(self.month, self.weight, 13)[1:]
        total = np.bincount(self.month, self.weight * values, 13)[1:]
        return total / np.where(weight > 0, weight, np.nan)

    def shares(self, edges: Floats, values: Floats | float = 1.0) -> Floats:
        """Return how much of the mean of `values`, by default of the time, each bin gives."""
        return np.histogram(self.speed, edges, weights=self.weight * values)[0]

    def mean_and_std(self, month: int | None = None) -> tuple[float, float]:
        weight = self.weight * (self.month == month) if month else self.weight
        mean = float(np.average(self.speed, weights=weight))
        return mean, math.sqrt(np.average((self.speed - mean) ** 2, weights=weight))

    def power(self, turbine: Turbine, speed_factor: float = 1.0) -> Floats:
        return turbine.power(self.speed * speed_factor, self.density, self.k)


@dataclass(frozen=True)
class Energy:
    """A turbine's yield in a year of 8760 hours, net of losses unless it is named gross."""

    gross_kwh: float
    annual_kwh: float
    capacity_factor: float
    monthly_kwh: Floats
    #: The share of the time in which it gives no power.
    idle_share: float
    #: The relative change in energy for a relative change in speed.
    sensitivity: float
    #: What an ideal rotor of its size would give, or NaN where the size is unknown.
    betz_kwh: float
    #: What more it would give, gross, if a curve with no cut-out held its last power to 25 m/s.
    beyond_curve_kwh: float


def total_loss(losses: Iterable[float]) -> float:
    """Combine losses, each a share of what the others leave.

    >>> total_loss([0.5, 0.5])
    0.75
    """
    return 1.0 - math.prod(1 - loss for loss in losses)


def verdict(capacity_factor: float) -> str:
    if capacity_factor < WORTHWHILE:
        return "not cost-effective"
    return "strong site" if capacity_factor > STRONG else "cost-effective"


def _beyond_curve(turbine: Turbine, climate: Climate, mean_kw: float) -> float:
    curve = turbine.curve
    if not isinstance(curve, PowerCurve) or curve.cut_out_ms is not None:
        return 0.0
    held = replace(curve, cut_out_ms=max(USUAL_CUT_OUT, curve.points[0][-1]))
    return (climate.mean(climate.power(replace(turbine, curve=held))) - mean_kw) * HOURS_IN_YEAR


def estimate_energy(turbine: Turbine, climate: Climate, loss: float = 0.0) -> Energy:
    """Return the yield of a turbine in a climate, less the share `loss`."""
    power = climate.power(turbine)
    mean, kept = climate.mean(power), 1 - loss
    slower, faster = (climate.mean(climate.power(turbine, factor)) for factor in (0.95, 1.05))
    in_wind = climate.mean(power_density(climate.speed, climate.density)) / 1000
    return Energy(
        gross_kwh=mean * HOURS_IN_YEAR,
        annual_kwh=mean * kept * HOURS_IN_YEAR,
        capacity_factor=mean * kept / turbine.rated_kw,
        monthly_kwh=climate.by_month(power) * kept * MONTH_HOURS,
        idle_share=climate.mean((power <= 0).astype(float)),
        sensitivity=(faster - slower) / (0.1 * mean) if mean > 0 else 0.0,
        betz_kwh=BETZ_LIMIT * turbine.swept_area_m2 * in_wind * HOURS_IN_YEAR,
        beyond_curve_kwh=_beyond_curve(turbine, climate, mean),
    )


def annual_energy(
    curve: PowerCurve, wind: Weibull | ArrayLike, density: ArrayLike = STANDARD_DENSITY
) -> float:
    """Return gross kWh a year, 8760 × mean power, from hub-height speeds or their distribution.

    Speeds are in m/s, from zero up. The density is from 0.1 to 2 kg/m³, for all or for each
    speed. A row with NaN is ignored, and every other weighs the same, so give whole years.

    >>> annual_energy(PowerCurve([3, 11], [0, 2]), [2.0, 7.0])
    4380.0
    """
    if isinstance(wind, Weibull):
        if np.ndim(density):
            raise InputError("A Weibull distribution takes one density. Give the mean.")
        climate = Climate.from_fits({0: wind}, float(np.asarray(density)))
        return climate.mean(curve.power(climate.speed, density)) * HOURS_IN_YEAR
    speed, density = paired(wind, density)
    if not (known := np.isfinite(speed) & np.isfinite(density)).any():
        raise InputError("There are no speeds to find the energy of.")
    return float(curve.power(speed[known], density[known]).mean()) * HOURS_IN_YEAR
