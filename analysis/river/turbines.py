"""Part-load efficiency of commercial water turbines.

The formulae are those of the RETScreen small-hydro textbook (Natural Resources Canada, 2004,
appendix A), as transcribed by others and checked against the tables of Shobayo et al. (2014).
Q is the turbine's flow and Qd its rated flow, in m³/s; h is the net head in m.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError, suggest
from .penstock import GRAVITY

KINDS = ("kaplan", "propeller", "francis", "crossflow", "pelton", "turgo")
KINDS_WITH_JETS = ("pelton", "turgo")
MOST_JETS = 6
#: Rm, for a manufacturer of middling quality.
MANUFACTURE_COEFFICIENT = 4.5
#: Below this head the exponent of the Francis part-load formula is negative.
FRANCIS_LEAST_HEAD_M = (600 * 0.0195 / 3.94) ** 2
#: Under this much water power, in kW, a set gives less than about 10 kW and the formulae fail.
PICO_WATER_KW = 17
#: From this much up they hold. A smaller plant is built round a stock generator.
SMALL_PLANT_KW = 100
#: The lowest head on the application chart, in m. Below it the formulae fall to nothing.
_LEAST_HEAD_M = 1.0
#: A pico set's efficiencies at rated flow. Together they lie midway between the usual 50 % from
#: water to wire and a good maker's 70 %; see docs/methods/river.md.
PICO_TURBINE, PICO_GENERATOR = 0.75, 0.80
#: A rated flow and a head at which every formula holds. A pico turbine takes its shape from there.
_IN_RANGE = 1.0, 30.0


def pico_share(rated_flow_m3s: float, net_head_m: float) -> float:
    """Return the weight of the pico efficiencies against the textbook's, from 1 down to 0.

    It falls with the logarithm of the water's power, so that no size of plant makes a step.
    """
    water_kw = max(GRAVITY * rated_flow_m3s * net_head_m, PICO_WATER_KW)
    return max(0.0, math.log(SMALL_PLANT_KW / water_kw) / math.log(SMALL_PLANT_KW / PICO_WATER_KW))


@dataclass(frozen=True)
class TextbookTurbine:
    kind: str
    #: None for a kind that has no jets.
    jets: int | None = None

    @property
    def name(self) -> str:
        if not self.jets:
            return self.kind.capitalize()
        jets = "jets" if self.jets > 1 else "jet"
        return f"{self.kind.capitalize()}, {self.jets} {jets}"

    def efficiency(self, flow_m3s: ArrayLike, rated_flow_m3s: float, net_head_m: float) -> Floats:
        kind, jets = self.kind, self.jets or 1
        head, share = max(net_head_m, _LEAST_HEAD_M), pico_share(rated_flow_m3s, net_head_m)
        textbook = turbine_efficiency(kind, flow_m3s, rated_flow_m3s, head, jets)
        if not share:
            return textbook
        shape = turbine_efficiency(kind, np.divide(flow_m3s, rated_flow_m3s), *_IN_RANGE, jets)
        pico = PICO_TURBINE * shape / turbine_efficiency(kind, 1.0, *_IN_RANGE, jets)
        return share * pico + (1 - share) * textbook


def textbook_turbines(
    kinds: tuple[str, ...] = KINDS, jets: tuple[int, ...] = (1, 2)
) -> list[TextbookTurbine]:
    """Return one turbine of each kind, or one for each number of jets."""
    return [
        TextbookTurbine(kind, count)
        for kind in kinds
        for count in (jets if kind in KINDS_WITH_JETS else (None,))
    ]


def turbine_efficiency(
    kind: str, flow_m3s: ArrayLike, rated_flow_m3s: float, net_head_m: float, jets: int = 1
) -> Floats:
    """Return the shaft efficiency, from 0 to 1, of one of `KINDS` at each flow.

    Flows are in m³/s and cannot be negative; flow above the rated flow passes the turbine by. The
    net head, in m, and the rated flow are above zero, and there are 1 to 6 jets. The formulae are
    RETScreen's (2004, appendix A) for commercial machines, and fail at pico scale.

    >>> round(float(turbine_efficiency("francis", 2.97, 2.97, 46.5)), 3)
    0.872
    """
    if kind not in KINDS:
        raise InputError(f'"{kind}" is not a kind of turbine. {suggest(kind, KINDS)}')
    if not (0 < rated_flow_m3s < math.inf and 0 < net_head_m < math.inf and 1 <= jets <= MOST_JETS):
        raise InputError(f"Rated flow and head must be above zero, and jets 1 to {MOST_JETS}.")
    load = np.minimum(np.asarray(flow_m3s, dtype=float) / rated_flow_m3s, 1.0)
    if np.any(load < 0):
        raise InputError("A flow cannot be negative. Mark missing values as NaN.")
    match kind:
        case "kaplan":
            efficiency = _axial_peak(rated_flow_m3s, net_head_m) * (
                1 - 3.5 * np.abs(1 - load / 0.75) ** 6
            )
        case "propeller":
            efficiency = _axial_peak(rated_flow_m3s, net_head_m) * (1 - 1.25 * (1 - load) ** 1.13)
        case "francis":
            efficiency = _francis(load, rated_flow_m3s, net_head_m)
        case "crossflow":
            efficiency = 0.79 - 0.15 * (1 - load) - 1.37 * (1 - load) ** 14
        case "pelton":
            efficiency = _pelton(load, rated_flow_m3s, jets)
        case _:
            efficiency = _pelton(load, rated_flow_m3s, jets) - 0.03
    return np.clip(efficiency, 0.0, 1.0)


def _reaction_peak(best: float, size_term: float, speed_term: float, rated_flow: float) -> float:
    """ep = e0 − a + (c + a) (1 − 0.789 / d^0.2) − 0.0305 + 0.005 Rm, for a runner of d metres."""
    # The textbook's 0.46 drops to 0.41 for a runner of 1.8 m. A slope up to there avoids the step.
    diameter = float(np.interp(rated_flow, (12.0, 17.88), (0.46, 0.41))) * rated_flow**0.473
    size = (size_term + speed_term) * (1 - 0.789 / diameter**0.2)
    # A negative peak times a negative part-load factor would pass for an efficiency.
    return max(0.0, best - speed_term + size - 0.0305 + 0.005 * MANUFACTURE_COEFFICIENT)


def _axial_peak(rated_flow: float, head: float) -> float:
    specific_speed = 800 / math.sqrt(head)
    return _reaction_peak(0.905, 0.095, ((specific_speed - 170) / 700) ** 2, rated_flow)


def _francis(load: Floats, rated_flow: float, head: float) -> Floats:
    specific_speed = 600 / math.sqrt(head)
    peak = _reaction_peak(0.919, 0.081, ((specific_speed - 56) / 256) ** 2, rated_flow)
    best_load = 0.65 * specific_speed**0.05
    # A negative exponent gives no efficiency at part load; so does zero, with no overflow.
    exponent = max(0.0, 3.94 - 0.0195 * specific_speed)
    below = 1 - 1.25 * np.abs(1 - load / best_load) ** exponent
    above = 1 - 0.0072 * specific_speed**0.4 * ((load - best_load) / (1 - best_load)) ** 2
    return peak * np.where(load < best_load, below, above)


def _pelton(load: Floats, rated_flow: float, jets: int) -> Floats:
    """The head cancels between n = 31 √(h / (Qd / j)) and d = 49.4 √h j^0.02 / n."""
    diameter = 49.4 / 31 * math.sqrt(rated_flow / jets) * jets**0.02
    off_best = np.abs(1 - load / (0.662 + 0.001 * jets))
    return 0.864 * diameter**0.04 * (1 - (1.31 + 0.025 * jets) * off_best ** (5.6 + 0.4 * jets))
