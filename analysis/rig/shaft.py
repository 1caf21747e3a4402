"""Torque and power at the shaft: the tare line, and a free spin-up."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.samples import Trace
from ...core.times import SECOND
from .findings import NO_SPIN_UP, SPIN_UP_TOO_FAST
from .uncertainty import Measured, student

RADIANS_PER_RPM = math.pi / 30
#: The fewest readings during the rise that pin down a torque curve.
SPIN_UP_READINGS = 10
# The part of the rise that is used, as shares of the final speed. Below it the valve is still
# opening, and above it the falling head matters more than the acceleration.
_FOOT, _SHOULDER = 0.05, 0.95
#: The rise must be seen from below this share of the final speed, or the peak may be missed.
_LATEST_START = 0.35


@dataclass(frozen=True)
class Tare:
    """What the torque reads with no water on the runner: offset + slope × rpm, in N·m."""

    offset: float = 0.0
    slope: float = 0.0

    def at(self, speed_rpm: float) -> float:
        return self.offset + self.slope * speed_rpm


def fit_tare(speed_rpm: ArrayLike, torque_nm: ArrayLike) -> Tare:
    """Fit the tare line, T = offset + slope × N, by least squares to readings with no water.

    Speeds are in rpm, from zero up, and at least two must differ. Torques are in N·m, of either
    sign. Pairs with a NaN are left out. The method is that of Bachant, Wosnik, Gunawan and Neary
    (2016), UNH-CORE/RM2-tow-tank.

    >>> tare = fit_tare([100, 300, 500], [-0.06, -0.08, -0.10])
    >>> round(tare.offset, 3), round(tare.slope, 5)
    (-0.05, -0.0001)
    """
    speed, torque = np.asarray(speed_rpm, float), np.asarray(torque_nm, float)
    if speed.shape != torque.shape:
        raise InputError(f"There are {speed.size} speeds but {torque.size} torques.")
    if (speed < 0).any():
        raise InputError(f"A speed cannot be negative, as {np.nanmin(speed):g} rpm is.")
    good = np.isfinite(speed) & np.isfinite(torque)
    if len(np.unique(speed[good])) < 2:
        raise InputError("A tare line needs torque readings at two or more speeds.")
    return Tare(*polynomial.polyfit(speed[good], torque[good], 1).tolist())


@dataclass(frozen=True)
class SpinUp:
    """A free runner's acceleration against its speed. Times J, it is the torque-speed curve."""

    #: The readings during the rise.
    rise: Trace
    #: The curve, over the speeds that were seen, in rpm and rad/s².
    speeds: Floats
    accelerations: Floats
    #: When, and at what speed, the power J ω dω/dt was greatest.
    peak_time: float
    peak_speed: float
    peak_acceleration: Measured


def fit_spin_up(speed: Trace, final_rpm: float) -> SpinUp | Finding:
    """Fit dω/dt = a + bω + cω² to the last rise towards `final_rpm`, or say why not.

    The equation is integrated first, ω = ω₀ + a t + b ∫ω + c ∫ω², which is linear in its
    unknowns and does not differentiate the tachometer's noise.
    """
    rise = _last_rise(speed, final_rpm)
    if len(rise) < SPIN_UP_READINGS or rise.value[0] > _LATEST_START * final_rpm:
        return _refusal(len(rise))
    seconds, share = (rise.time - rise.time[0]) / SECOND, rise.value / final_rpm
    integrals = (_integral(share**power, seconds) for power in range(3))
    terms = np.column_stack([np.ones(len(rise)), *integrals])
    inverse = np.linalg.pinv(terms.T @ terms)
    solution = inverse @ terms.T @ share
    residuals, freedom = share - terms @ solution, len(rise) - len(solution)
    covariance = inverse[1:, 1:] * student(freedom) ** 2 * (residuals @ residuals) / freedom

    shares = np.linspace(share.min(), share.max(), 401)
    powers = polynomial.polyvander(shares, 2)
    scale = final_rpm * RADIANS_PER_RPM
    accelerations = powers @ solution[1:] * scale
    peak = int(np.argmax(shares * accelerations))
    if peak in (0, len(shares) - 1):
        return _refusal(len(rise))
    spread = math.sqrt(max(powers[peak] @ covariance @ powers[peak], 0)) * scale
    return SpinUp(
        rise=rise,
        speeds=shares * final_rpm,
        accelerations=accelerations,
        peak_time=float(np.interp(shares[peak], np.maximum.accumulate(share), rise.time)),
        peak_speed=float(shares[peak] * final_rpm),
        peak_acceleration=Measured(float(accelerations[peak]), spread),
    )


def _last_rise(speed: Trace, final_rpm: float) -> Trace:
    """Return the readings from the last time that the shaft was slow until it is near its top."""
    value = speed.value
    # A single low reading is a slipping tachometer, not a fresh start.
    slow = np.flatnonzero(np.maximum(value[:-1], value[1:]) <= _LATEST_START * final_rpm)
    first = int(slow[-1]) if len(slow) else 0
    while first > 0 and _FOOT * final_rpm < value[first - 1] < value[min(first + 1, slow[-1])]:
        first -= 1
    rest = speed[first:]
    reached = np.flatnonzero(rest.value >= _SHOULDER * final_rpm)
    rise = rest[: reached[0] if len(reached) else len(rest)]
    return rise[rise.value > np.maximum(_FOOT * final_rpm, np.maximum.accumulate(rise.value) / 2)]


def _integral(values: Floats, seconds: Floats) -> Floats:
    """Trapezia with their end correction, which matters when there are only ten readings."""
    steps, slopes = np.diff(seconds), np.gradient(values, seconds, edge_order=2)
    areas = steps * (values[1:] + values[:-1]) / 2 - steps**2 / 12 * np.diff(slopes)
    return np.concatenate([[0], np.cumsum(areas)])


def _refusal(readings: int) -> Finding:
    if 0 < readings < SPIN_UP_READINGS:
        return SPIN_UP_TOO_FAST(
            f"The spin-up has fewer than {SPIN_UP_READINGS} speed readings, so it gives no shaft "
            "power."
        )
    return NO_SPIN_UP()
