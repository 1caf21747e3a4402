"""Everything about a run that is stated rather than read. SI units; NaN where it is not stated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .coefficients import SpeedBasis
from .head import Penstock
from .shaft import Tare
from .tanks import Notch, Tank
from .uncertainty import Measured, Tolerance
from .venturi import Venturi

PowerSource = Literal["torque", "stated", "electrical", "inertia", "assumed"]


@dataclass(frozen=True)
class Setup:
    runner_diameter: float = math.nan
    runner_name: str = ""
    nozzle_ratio: float = math.nan
    #: A nozzle's diameter, where no penstock makes a ratio of it.
    nozzle_bore: float = math.nan
    #: An opening that is not a nozzle ratio, such as a guide vane's angle, and its unit.
    opening: float = math.nan
    opening_unit: str = ""
    load: float = math.nan
    penstock: Penstock | None = None

    reservoir: Tank | None = None
    sump: Tank | None = None
    #: From the sump to the reservoir.
    pump_flow: float = 0.0
    #: What the pump draws, and what it lifts for that. With no rate it keeps up with the turbine.
    pump_power: float = math.nan
    pump_rate: float = math.nan
    notch: Notch | None = None
    venturi: Venturi | None = None

    net_head: float = math.nan
    #: From the reservoir's outlet down to the shaft.
    gross_head: float = math.nan
    outlet_height: float = 0.0
    pressure_height: float = 0.0
    #: The bore and the height at a gauge after the turbine, where they differ from the inlet's.
    outlet_bore: float | None = None
    outlet_gauge_height: float | None = None

    source: PowerSource | None = None
    brake_arm: float = math.nan
    #: What the hanger's weight adds to the brake's net pull.
    hanger: float = 0.0
    #: Whether the brake is a rope or a band, read at both ends.
    two_pulls: bool = False
    tare: Tare = field(default_factory=Tare)
    generator_efficiency: float = math.nan
    inertia: float = math.nan
    assumed_efficiency: float = math.nan

    speed_basis: SpeedBasis = "rev/s"
    density: float = 1000.0
    gravity: float = 9.81
    #: With these, the speed in K_Q, K_H, K_P and K_S is multiplied by H_d/H and by D_p/D_d.
    delivery_height: float | None = None
    delivery_diameter: float | None = None
    accuracy: Mapping[str, Tolerance] = field(default_factory=dict)

    @property
    def penstock_diameter(self) -> float:
        return self.penstock.diameter if self.penstock else math.nan

    @property
    def nozzle_diameter(self) -> float:
        if self.nozzle_bore > 0:
            return self.nozzle_bore
        return self.penstock_diameter * math.sqrt(self.nozzle_ratio)

    def tolerance(self, instrument: str) -> Tolerance:
        return self.accuracy.get(instrument, (0.0, 0.0))

    def stated(self, instrument: str, value: float) -> Measured:
        """Return a value with the uncertainty of the instrument that gave it."""
        return Measured(value).within(self.tolerance(instrument))
