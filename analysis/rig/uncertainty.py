"""Uncertainty at 95 % confidence, and its first-order propagation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

#: An instrument's accuracy: a share of the reading, and a fixed amount that adds to it.
Tolerance = tuple[float, float]

_STUDENT = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306)
_NORMAL = 1.959964
#: The step of a numerical derivative, as a share of the input's uncertainty.
_STEP = 1e-4


@dataclass(frozen=True)
class Measured:
    """A value, and the half-width of its 95 % interval."""

    value: float
    uncertainty: float = 0.0
    #: The part of the uncertainty that is the instruments' own, and so the same in every run.
    shared: float = field(default=0.0, repr=False, compare=False)

    @property
    def scatter(self) -> float:
        """The rest of the uncertainty, which differs from run to run."""
        return math.sqrt(max(self.uncertainty**2 - self.shared**2 * (1 + 1e-9), 0.0))

    def within(self, tolerance: Tolerance) -> "Measured":
        """Add an instrument's accuracy in quadrature. Averaging does not shrink it."""
        error = allowance(tolerance, self.value)
        return Measured(
            self.value, math.hypot(self.uncertainty, error), math.hypot(self.shared, error)
        )


UNKNOWN = Measured(math.nan)


def allowance(tolerance: Tolerance, reading: float) -> float:
    return tolerance[0] * abs(reading) + tolerance[1]


def student(freedom: int) -> float:
    """Return Student's t(0.975), by table, then by its series in 1/ν. The logger has no scipy."""
    if freedom <= len(_STUDENT):
        return _STUDENT[freedom - 1]
    z = _NORMAL
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


def student_tail(t: float, freedom: int) -> float:
    """Return the chance that Student's t lies beyond ±t, by the finite series for its integral."""
    angle, odd = math.atan(abs(t) / math.sqrt(freedom)), freedom % 2
    term, total = math.cos(angle) if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    inside = math.sin(angle) * total
    return 1 - ((angle + inside) * 2 / math.pi if odd else inside)


def contributions(
    function: Callable[[Mapping[str, float]], Mapping[str, float]], inputs: Mapping[str, Measured]
) -> dict[str, dict[str, float]]:
    """Return, for each result of `function`, what each input adds to its uncertainty: |∂f/∂x| U.

    The inputs must be independent. One that reaches a result along two paths is counted rightly.
    """
    values = {name: given.value for name, given in inputs.items()}
    centre = function(values)
    parts: dict[str, dict[str, float]] = {key: {} for key in centre}
    for name, given in inputs.items():
        if given.uncertainty > 0:
            moved = function(values | {name: given.value + _STEP * given.uncertainty})
            for key, result in centre.items():
                if (part := abs(moved[key] - result) / _STEP) > 0:
                    parts[key][name] = part
    return parts


def combined(parts: Mapping[str, float]) -> float:
    return math.hypot(*parts.values())
