"""From named uncertainties to the energy that is exceeded nine times in ten."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

#: Each uncertainty: whether it is a share of the wind speed or of the energy, and what it covers.
UNCERTAINTIES = {
    "measurement": ("speed", "The anemometer's calibration and mounting"),
    "long_term": ("speed", "These years against the long-term climate"),
    "season": ("speed", "The months that were not measured"),
    "height": ("speed", "Extrapolation to hub height"),
    "site": ("speed", "The turbine's place and air against the mast's"),
    "power_curve": ("energy", "The power curve"),
    "distribution": ("energy", "The spread of speeds that means hide"),
    "losses": ("energy", "The losses"),
    "gaps": ("speed", "Gaps, and speeds that were estimated"),
    "daily_cycle": ("speed", "Hours of the day that were not measured"),
    "sensors": ("speed", "Doubts about the cups"),
    "source": ("speed", "Doubts about the file or the clock"),
    "correlation": ("speed", "The mast's relation to the reference"),
    "reference_drift": ("speed", "Drift in the reference"),
}
_NINETIETH_PERCENTILE = 1.2815515655


@dataclass(frozen=True)
class Term:
    name: str
    of: str
    #: One standard deviation, as a share of the speed or the energy; then of the energy.
    value: float
    energy: float


@dataclass(frozen=True)
class Uncertainty:
    terms: tuple[Term, ...]
    #: The relative change in energy for a relative change in speed.
    sensitivity: float

    @property
    def total(self) -> float:
        """The root sum of squares, as the terms are taken to be independent."""
        return math.hypot(*(term.energy for term in self.terms))

    def p90(self, p50: float, between_years: float = 0.0) -> float:
        """Return P50 (1 − 1.2816 σ) of a normal distribution, but not less than nothing.

        It is of the long-term mean. Give the spread of yearly mean speeds for that of one year.
        """
        spread = math.hypot(self.total, between_years * self.sensitivity)
        return min(p50, max(0.0, p50 * (1 - _NINETIETH_PERCENTILE * spread)))


def _of_energy(name: str, value: float, sensitivity: float) -> float:
    if UNCERTAINTIES[name][0] == "energy":
        return value
    if name != "season":
        return value * abs(sensitivity)
    # This term can be so large that a straight line would overstate it: energy falls by a share
    # of what is left, and so never reaches zero.
    return -math.expm1(-_NINETIETH_PERCENTILE * value * abs(sensitivity)) / _NINETIETH_PERCENTILE


def combine(values: Mapping[str, float], sensitivity: float) -> Uncertainty:
    """Turn each uncertainty of speed into one of energy.

    >>> round(combine({"measurement": 0.02, "power_curve": 0.03}, sensitivity=2).total, 3)
    0.05
    """
    terms = (
        Term(name, UNCERTAINTIES[name][0], value, _of_energy(name, value, sensitivity))
        for name, value in values.items()
    )
    return Uncertainty(tuple(terms), sensitivity)
