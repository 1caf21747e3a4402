"""A smooth trend through a run's samples, robust to stray readings and to autocorrelation."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.samples import Trace
from ...core.times import SECOND
from .uncertainty import Measured, student

#: A reading this many standard deviations from the trend is a stray.
_STRAY = 4.5
_MAD_TO_SIGMA = 1.4826
#: Blocks beyond the number of coefficients. Few, so that each outlasts the correlation.
_FREEDOM = 5
#: Readings needed for each coefficient past the second.
_READINGS_PER_TERM = 4


@dataclass(frozen=True)
class Trend:
    """y = c₀ + c₁ x + c₂ (x² − mean x²), with x in half-spans from the samples' mean time."""

    #: The samples that were used.
    kept: Trace
    strays: int
    #: The standard deviation about the trend.
    noise: float
    coefficients: Floats
    #: Of the coefficients, scaled so that its roots are 95 % half-widths.
    covariance: Floats
    centre: float
    half_span: float
    mean_square: float

    @property
    def seconds(self) -> float:
        return 2 * self.half_span / SECOND

    def value(self, at: float | None = None) -> Measured:
        """Return the mean, or the trend's value at a time."""
        if at is None:
            return self._combine(1, 0, 0)
        x = (at - self.centre) / self.half_span
        return self._combine(1, x, x * x - self.mean_square)

    def rate(self, at: float | None = None) -> Measured:
        """Return the mean change per second, or that at a time."""
        x = 0 if at is None else (at - self.centre) / self.half_span
        per_second = SECOND / self.half_span
        return self._combine(0, per_second, 2 * x * per_second)

    def rate_change(self) -> Measured:
        """Return the rate at the end less that at the start."""
        return self._combine(0, 0, 4 * SECOND / self.half_span)

    def _combine(self, *weights: float) -> Measured:
        used = np.array(weights[: len(self.coefficients)], float)
        variance = max(float(used @ self.covariance @ used), 0.0)
        return Measured(float(used @ self.coefficients), math.sqrt(variance))


def median(values: Floats) -> float:
    """Return the median, several times faster than numpy's on the few values of a window."""
    ordered, count = np.sort(values), len(values)
    return float(ordered[count // 2] + ordered[(count - 1) // 2]) / 2


def robust_sigma(deviations: Floats) -> float:
    return _MAD_TO_SIGMA * median(np.abs(deviations))


def fit_trend(trace: Trace, degree: int = 1, tolerated: float | None = None) -> Trend:
    """Fit a line or a parabola by least squares to one or more samples.

    With `tolerated`, strays are left out, but never a reading within that much of the trend.

    The scatter comes from the means of a few long blocks of residuals (the method of batch
    means), with Student's t. Blocks are nearly independent even where readings are not.
    """
    if tolerated is None or len(trace) < 5:
        return _least_squares(trace, degree, 0)
    keep = _near(_about_median_line(trace), tolerated)
    trend = _least_squares(trace[keep], degree, int((~keep).sum()))
    x = (trace.time.astype(np.float64) - trend.centre) / trend.half_span
    terms = _terms(x, trend.mean_square, len(trend.coefficients))
    residuals = trace.value - trend.coefficients @ terms
    closer = _near(residuals - median(residuals), tolerated)
    if (closer == keep).all():
        return trend
    return _least_squares(trace[closer], degree, int((~closer).sum()))


def _near(residuals: Floats, tolerated: float) -> Mask:
    return np.abs(residuals) <= max(_STRAY * robust_sigma(residuals), tolerated)


def _about_median_line(trace: Trace) -> Floats:
    """Return residuals from Theil's line: the median slope of pairs half the trace apart."""
    time, value, half = trace.time - trace.time[0], trace.value, len(trace) // 2
    slope = median((value[half:] - value[:-half]) / np.maximum(time[half:] - time[:-half], 1))
    residuals = value - slope * time
    return residuals - median(residuals)


def _terms(x: Floats, mean_square: float, count: int) -> Floats:
    return np.array((np.ones(len(x)), x, x * x - mean_square)[:count])


def _least_squares(trace: Trace, degree: int, strays: int) -> Trend:
    count = len(trace)
    elapsed = trace.time - trace.time[0]
    middle, half_span = float(elapsed.sum()) / count, max(float(elapsed[-1]) / 2, 0.5)
    x = (elapsed - middle) / half_span
    mean_square = float(x @ x) / count
    moments = 1 + int(np.count_nonzero(elapsed[1:] - elapsed[:-1]))
    size = 1 if moments < 3 else min(degree + 1, max(2, moments // _READINGS_PER_TERM))
    terms = _terms(x, mean_square, size)
    inverse = np.asarray(np.linalg.inv(terms @ terms.T), np.float64)
    first = float(trace.value[0])
    coefficients = inverse @ (terms @ (trace.value - first))
    residuals = trace.value - first - coefficients @ terms
    coefficients[0] += first
    noise = math.sqrt(float(residuals @ residuals) / max(count - size, 1))
    covariance = inverse * _long_run_spread(residuals, size)
    centre = float(trace.time[0]) + middle
    return Trend(
        kept=trace,
        strays=strays,
        noise=noise,
        coefficients=coefficients,
        covariance=covariance,
        centre=centre,
        half_span=half_span,
        mean_square=mean_square,
    )


def _long_run_spread(residuals: Floats, size: int) -> float:
    """Return t² times the variance that independent readings would need to scatter as much."""
    blocks = min(size + _FREEDOM, len(residuals))
    if blocks <= size:
        return 0.0
    edges = np.arange(blocks + 1) * len(residuals) // blocks
    sums = np.add.reduceat(residuals, edges[:-1])
    variance = float(sums @ (sums / (edges[1:] - edges[:-1]))) / (blocks - size)
    return student(blocks - size) ** 2 * variance
