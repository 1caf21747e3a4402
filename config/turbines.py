"""A wind turbine as a user describes it in a TOML file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..core.units import parse_amount
from .toml import Metres, Section, amount


def _kilowatts(value: object) -> float:
    power = parse_amount(value, "kW")
    if not (isinstance(value, str) and value.strip()[-1].isalpha()):
        raise ValueError(f'needs its unit: write "{power:g} kW" or "{power:g} W".')
    return power


Kilowatts = Annotated[float, BeforeValidator(_kilowatts), Field(gt=0)]
Speed = Annotated[float, amount("m/s"), Field(ge=0, le=100)]
Length = Annotated[Metres, Field(gt=0, le=1000)]


class TurbineFile(Section):
    """A power curve, as `curve` or `points_kw`, or else a rating and three speeds."""

    name: str | None = None
    rated_power: Kilowatts | None = None
    hub_height: Length | None = None
    rotor_diameter: Length | None = None
    cut_in: Speed | None = None
    rated_speed: Speed | None = None
    cut_out: Speed | None = None
    survival_speed: Speed | None = None
    regulation: Literal["pitch", "stall"] = "pitch"
    #: A table of speed and power, relative to this file.
    curve: str | None = None
    #: A layout that states that table's columns and markers, relative to this file.
    curve_layout: str | None = None
    #: Pairs of speed in m/s and power in kW.
    points_kw: tuple[tuple[float, float], ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.curve is not None and self.points_kw is not None:
            raise ValueError("give the power curve once: remove curve or points_kw.")
        if self.curve_layout is not None and self.curve is None:
            raise ValueError("curve_layout describes the table of curve. Add that, or remove it.")
        if self.curve is None and self.points_kw is None:
            keys = ("rated_power", "cut_in", "rated_speed", "cut_out")
            if missing := [key for key in keys if getattr(self, key) is None]:
                raise ValueError(f"add {', '.join(missing)}, or a curve or points_kw.")
        speeds = [
            speed for speed in (self.cut_in, self.rated_speed, self.cut_out) if speed is not None
        ]
        if speeds != sorted(set(speeds)) or self.cut_out == 0:
            raise ValueError("cut_in, rated_speed and cut_out must rise in that order.")
        return self
