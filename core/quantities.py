"""What a channel can measure. A new quantity needs one record here."""

from dataclasses import dataclass

from .units import find_unit

#: A lowest and a highest value.
Range = tuple[float, float]


@dataclass(frozen=True)
class Quantity:
    #: The unit in which its channels are held. With none, a channel keeps the unit it came with.
    unit: str
    #: Limits past which no working sensor reads, for channels that state no `range`.
    limits: tuple[float | None, float | None] = (None, None)
    #: The format of a live value.
    display: str = ".2f"
    #: Home Assistant's device class, where it has one that takes this unit.
    device_class: str = ""
    #: An angle in degrees that wraps round at 360, so that its mean is that of unit vectors.
    circular: bool = False
    #: Where most of a column's values must lie, in any usual unit, for a doubtful heading to count.
    plausible: Range | None = None
    #: Outside this, a number such as 999 in a file is a logger's mark for "no reading".
    possible: Range | None = None
    #: Where a mast's means are believed. A wind assessment screens the quantities that have this.
    screening_range: Range | None = None
    #: A calibration with a slope outside this, or with a larger offset, is likely to be a slip.
    usual_slope: Range | None = None
    usual_offset: float | None = None
    #: What the simulator gives, if it has no model of the quantity and the channel has no limits.
    typical: float = 10.0

    @property
    def dimension(self) -> str:
        unit = find_unit(self.unit)
        return unit.dimension if unit else ""


QUANTITIES = {
    "wind_speed": Quantity(
        "m/s",
        limits=(0.0, 90.0),
        device_class="wind_speed",
        plausible=(-0.5, 150.0),
        possible=(0.0, 90.0),
        screening_range=(0.0, 75.0),
        usual_slope=(0.5, 2.0),
        usual_offset=1.0,
    ),
    "wind_direction": Quantity(
        "deg",
        limits=(0.0, 360.0),
        display=".0f",
        device_class="wind_direction",
        circular=True,
        plausible=(-180.0, 540.0),
        possible=(-180.0, 720.0),
        screening_range=(0.0, 360.0),
        usual_slope=(0.9, 1.1),
    ),
    "temperature": Quantity(
        "°C",
        limits=(-90.0, 200.0),
        device_class="temperature",
        possible=(-90.0, 90.0),
        screening_range=(-60.0, 60.0),
        usual_slope=(0.8, 1.25),
        usual_offset=10.0,
    ),
    "pressure": Quantity(
        "hPa", device_class="pressure", screening_range=(450.0, 1100.0), usual_slope=(0.8, 1.25)
    ),
    "humidity": Quantity(
        "%",
        limits=(0.0, 105.0),
        device_class="humidity",
        plausible=(0.0, 110.0),
        possible=(0.0, 110.0),
        usual_slope=(0.5, 2.0),
        usual_offset=20.0,
    ),
    "distance": Quantity("m", display=".3f", device_class="distance"),
    "level": Quantity("m", display=".3f", device_class="distance"),
    "flow": Quantity("m³/s", display=".5g"),
    "shaft_speed": Quantity("rpm", display=".1f"),
    "torque": Quantity("N·m"),
    "force": Quantity("N"),
    "voltage": Quantity("V", device_class="voltage", typical=12.6),
    "current": Quantity("A", device_class="current", typical=0.3),
    "power": Quantity("W", device_class="power", typical=3.8),
    "irradiance": Quantity("W/m²", display=".0f", device_class="irradiance", typical=600.0),
    "other": Quantity("", display=".5g"),
}


def find_quantity(name: str) -> Quantity:
    """Return a quantity's record. A name that has none, such as "unknown", counts as "other"."""
    return QUANTITIES.get(name, QUANTITIES["other"])


def quantities_of(dimension: str) -> list[str]:
    """Return the quantities that a unit of this dimension could measure."""
    return [name for name, held in QUANTITIES.items() if held.unit and held.dimension == dimension]
