"""A scheme's pipe: its loss at any flow, its surge, and the sizes that are sold."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ..rig.head import Penstock

GRAVITY = 9.81
#: Outside diameters of polyethylene pipe, in mm.
SIZES_MM = (
    20, 25, 32, 40, 50, 63, 75, 90, 110, 125, 140, 160, 180, 200, 225, 250, 280, 315, 355,
    400, 450, 500, 560, 630, 710, 800, 900, 1000, 1200, 1400, 1600,
)  # fmt: skip
#: Pressure classes, PN, in bar.
PRESSURE_CLASSES = (4, 6, 8, 10, 12.5, 16, 20, 25)
#: The walls that are tried: outside diameter over wall thickness (SDR), and its class in PE100.
WALLS = {17: 10, 13.6: 12.5, 11: 16, 9: 20, 7.4: 25}
#: Of water and of polyethylene, in Pa.
_BULK_MODULUS, _ELASTIC_MODULUS = 2.2e9, 1.0e9
#: In m/s. The loss is worked out at these, and interpolated on logarithmic axes.
_VELOCITIES = np.geomspace(1e-3, 1e3, 241)


@dataclass(frozen=True)
class Pipe:
    length_m: float
    bore_m: float
    roughness_m: float = 1e-5
    #: The sum of the loss coefficients K of the inlet, bends and valve.
    fittings: float = 1.5
    sdr: float = 17
    #: The size by which it is sold, if it is a standard one.
    outside_mm: int | None = None

    @property
    def area_m2(self) -> float:
        return math.pi / 4 * self.bore_m**2

    def loss_m(self, flow_m3s: ArrayLike) -> Floats:
        """h = (f L/d + K) v²/2g, with Colebrook's f."""
        velocity = np.asarray(flow_m3s, dtype=float) / self.area_m2
        at = np.log(np.maximum(velocity, _VELOCITIES[0]))
        loss = np.exp(np.interp(at, np.log(_VELOCITIES), _log_losses(self)))
        return np.where(velocity > 0, loss, 0.0)

    def best_flow_m3s(self, head_m: float) -> float:
        """Return the flow that delivers the most power. More flow than this gives less."""
        flows = self.area_m2 * np.geomspace(1e-3, 1e2, 20_001)
        return float(flows[np.argmax(flows * (head_m - self.loss_m(flows)))])

    @property
    def wave_speed_ms(self) -> float:
        """a = √((Kw/ρ) / (1 + Kw d / (E e))), for a wall of thickness e."""
        stretch = _BULK_MODULUS * (self.sdr - 2) / _ELASTIC_MODULUS
        return math.sqrt(_BULK_MODULUS / 1000 / (1 + stretch))

    @property
    def critical_time_s(self) -> float:
        """A valve that shuts faster than this raises the full surge."""
        return 2 * self.length_m / self.wave_speed_ms

    def surge_m(self, flow_m3s: float, closing_s: float = 0.0) -> float:
        """Joukowsky's a v/g within the critical time, and Michaud's 2 L v / (g T) beyond it."""
        velocity = flow_m3s / self.area_m2
        return 2 * self.length_m * velocity / (GRAVITY * max(closing_s, self.critical_time_s))

    def pressure_class(self, head_m: float, flow_m3s: float) -> float | None:
        """Return the least class that takes the static head and the surge of a blocked nozzle."""
        bar = GRAVITY * (head_m + self.surge_m(flow_m3s)) / 100
        return next((rating for rating in PRESSURE_CLASSES if rating >= bar), None)


@lru_cache(maxsize=256)
def _log_losses(pipe: Pipe) -> Floats:
    penstock = Penstock(
        diameter=pipe.bore_m,
        length=pipe.length_m,
        smoothness=None,
        roughness=pipe.roughness_m,
        fittings=(pipe.fittings,),
    )
    flows = (pipe.area_m2 * _VELOCITIES).tolist()
    return np.log(
        [penstock.friction_loss(q, GRAVITY) + penstock.fitting_loss(q, GRAVITY) for q in flows]
    )


def with_strong_wall(pipe: Pipe, head_m: float, flow_m3s: float) -> Pipe:
    """Give a pipe the thinnest of `WALLS` that bears the pressure, or else the thickest."""
    for sdr, rating in WALLS.items():
        bore = pipe.outside_mm / 1000 * (1 - 2 / sdr) if pipe.outside_mm else pipe.bore_m
        pipe = replace(pipe, bore_m=bore, sdr=sdr)
        if (pipe.pressure_class(head_m, flow_m3s) or math.inf) <= rating:
            break
    return pipe


def standard_pipes(like: Pipe, head_m: float, flow_m3s: float) -> list[Pipe]:
    """Return a pipe of each size, from the narrowest, with the length and fittings of `like`."""
    return [with_strong_wall(replace(like, outside_mm=mm), head_m, flow_m3s) for mm in SIZES_MM]
