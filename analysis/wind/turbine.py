"""A wind turbine and its power curve."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError
from .arguments import check_densities, check_speeds, indexed, paired
from .density import STANDARD_DENSITY, power_density
from .weibull import Weibull


@dataclass(frozen=True)
class PowerCurve:
    """Power in kW at rising speeds in m/s, in standard air. Negative power is standby draw.

    It is linear between points and zero before the first. Past the last it holds that power up
    to `cut_out_ms`; with no cut-out it is zero there.

    >>> PowerCurve([3, 11], [0, 2], cut_out_ms=20).power([2, 7, 15, 21])
    array([0., 1., 2., 0.])
    """

    speed_ms: ArrayLike
    power_kw: ArrayLike
    cut_out_ms: float | None = None

    def __post_init__(self) -> None:
        speed, power = self.points
        if speed.ndim != 1 or speed.shape != power.shape or len(speed) < 2:
            raise InputError("A power curve needs two or more speeds, each with its power.")
        if not (np.isfinite(power).all() and speed[0] >= 0 and (np.diff(speed) > 0).all()):
            raise InputError("A power curve's speeds must rise from zero or more, none twice.")
        if power.max() <= 0:
            raise InputError("The power curve never gives any power.")

    @property
    def points(self) -> tuple[Floats, Floats]:
        return np.asarray(self.speed_ms, float), np.asarray(self.power_kw, float)

    def power(self, speed: ArrayLike, density: ArrayLike = STANDARD_DENSITY) -> Floats:
        """Return the power in kW, reading the curve at v (ρ/1.225)^⅓, the speed of equal power.

        Speeds are in m/s, from zero up, and the density is from 0.1 to 2 kg/m³.
        """
        (v, rho), (speeds, powers) = paired(speed, density), self.points
        check_speeds(v)
        check_densities(density)
        held = 0.0 if self.cut_out_ms is None else powers[-1]
        power = np.interp(
            _equivalent(v, rho if np.ndim(density) else density),
            speeds,
            powers,
            left=0.0,
            right=held,
        )
        return indexed(np.where(v > (self.cut_out_ms or math.inf), 0.0, power), speed, density)


@dataclass(frozen=True)
class IdealCurve:
    """The curve that `capacity_factor` assumes for a turbine known only by three speeds.

    From cut-in to rated speed P = Pr (vᵏ − vcᵏ) / (vrᵏ − vcᵏ), with k the site's Weibull shape for
    a monthly table, as in the paper, and 2 for records.
    """

    rated_kw: float
    cut_in_ms: float
    rated_ms: float
    cut_out_ms: float

    def power(self, speed: Floats, density: ArrayLike, k: ArrayLike) -> Floats:
        k, start = np.asarray(k, float), self.cut_in_ms / self.rated_ms
        ratio = (_equivalent(speed, density) / self.rated_ms).clip(start, 1)
        share = (ratio**k - start**k) / (1 - start**k)
        return np.where(speed > self.cut_out_ms, 0.0, self.rated_kw * share.clip(0))


def _equivalent(speed: Floats, density: ArrayLike) -> Floats:
    return speed * np.cbrt(np.asarray(density, float) / STANDARD_DENSITY)


def capacity_factor(weibull: Weibull, cut_in: float, rated: float, cut_out: float) -> float:
    """Return mean over rated power for a turbine with these three rising speeds, in m/s.

    It is (e^−a − e^−b) / (b − a) − e^−f, where a, b and f are (speed/c)ᵏ at cut-in, rated and
    cut-out speed (Argungu et al. 2019, eq. 12, whose last term lacks the cut-out speed).

    >>> round(capacity_factor(Weibull(2.18, 5.88), 2.5, 10.5, 25), 3)
    0.244
    """
    if not 0 <= cut_in < rated <= cut_out:
        raise InputError("The cut-in, rated and cut-out speeds must rise in that order.")
    a, b, f = ((speed / weibull.c) ** weibull.k for speed in (cut_in, rated, cut_out))
    return (math.exp(-a) - math.exp(-b)) / (b - a) - math.exp(-f)


@dataclass(frozen=True)
class Turbine:
    name: str
    rated_kw: float
    curve: PowerCurve | IdealCurve
    hub_height_m: float | None = None
    rotor_diameter_m: float | None = None
    #: A stalling rotor's power follows the air's density at every speed, even above rated.
    stall_regulated: bool = False
    #: The strongest gust that its maker says it withstands, in m/s.
    survival_ms: float | None = None

    def power(self, speed: Floats, density: ArrayLike, k: ArrayLike) -> Floats:
        """Return the power in kW. `k`, the site's Weibull shape, shapes an ideal curve."""
        air = STANDARD_DENSITY if self.stall_regulated else density
        curve = self.curve
        power = (
            curve.power(speed, air, k) if isinstance(curve, IdealCurve) else curve.power(speed, air)
        )
        if self.stall_regulated:
            return np.where(power > 0, power * np.asarray(density) / STANDARD_DENSITY, power)
        return power

    @property
    def peak_kw(self) -> float:
        """The top of its power curve, which measures its size whatever its nameplate says."""
        curve = self.curve
        return curve.rated_kw if isinstance(curve, IdealCurve) else float(curve.points[1].max())

    @property
    def assumed_curve(self) -> bool:
        return isinstance(self.curve, IdealCurve)

    @property
    def swept_area_m2(self) -> float:
        """NaN where the diameter is unknown."""
        return math.pi / 4 * (self.rotor_diameter_m or math.nan) ** 2

    def peak_power_coefficient(self, k: float) -> float:
        """Return the largest share of the wind's power that the curve claims, from 3 m/s up."""
        speed = np.arange(3, 25, 0.25)
        claimed = 1000 * self.power(speed, STANDARD_DENSITY, k) / power_density(speed)
        return float(claimed.max()) / self.swept_area_m2
