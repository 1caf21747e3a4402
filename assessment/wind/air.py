"""The density of the site's air, and findings on how well it is known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...analysis.wind.density import (
    SEA_LEVEL_HPA,
    STANDARD_DENSITY,
    air_density,
    density_at_elevation,
    pressure_at_elevation,
)
from ...analysis.wind.screening import RANGES, Screened, best_sensor, measuring
from ...core.arrays import Floats, Ints, Mask
from ...core.findings import Finding, FindingType

DENSITY_ASSUMED = FindingType(
    "density_assumed",
    "caution",
    "the air is taken to be as dense as at sea level",
    "Give `elevation=` or `air_density=`.",
)
ELEVATION_NEEDED = FindingType(
    "elevation_needed",
    "caution",
    "the barometer may report sea-level pressure",
    "Give `elevation=`, even if it is 0.",
)
SEA_LEVEL_PRESSURE = FindingType(
    "sea_level_pressure",
    "note",
    "the barometer reports sea-level pressure, so the elevation decides",
    "Set the barometer to report the pressure at the site.",
)
PRESSURE_MISMATCH = FindingType(
    "pressure_mismatch",
    "caution",
    "the barometer and the elevation disagree",
    "Check both. `air_density=` overrules them.",
)


@dataclass(frozen=True)
class Air:
    source: Literal["given", "measured", "elevation", "standard"]
    #: In kg/m³.
    density: float
    elevation_m: float | None = None
    #: Each row's own density, where the temperature was measured.
    rows: Floats | None = None
    #: The barometer's mean reading.
    pressure_hpa: float | None = None

    def at(self, rows: Ints | Mask) -> Floats | float:
        return self.density if self.rows is None else self.rows[rows]


def _possible(sensors: Sequence[Screened], quantity: str) -> Floats:
    """Return the values that the air can have, even where quality control is off."""
    sensor, (low, high) = best_sensor(measuring(sensors, quantity)), RANGES[quantity]
    values = sensor.values if sensor else np.full(1, np.nan)
    return np.where((values >= low) & (values <= high), values, np.nan)


def _as_at_sea_level(pressure_hpa: float) -> bool:
    return abs(pressure_hpa / SEA_LEVEL_HPA - 1) < 0.025


def find_air(given: float | None, elevation: float | None, sensors: Sequence[Screened] = ()) -> Air:
    """Measurements count if half of the rows have them, and their mean fills the rest."""
    if given is not None:
        return Air("given", given, elevation)
    pressure = _possible(sensors, "pressure")
    density = air_density(_possible(sensors, "temperature"), pressure)
    known = (density > 0.5) & (density < 1.7)
    if known.mean() < 0.5:
        if elevation is None:
            return Air("standard", STANDARD_DENSITY)
        return Air("elevation", density_at_elevation(elevation), elevation)
    rows, mean = np.where(known, density, density[known].mean()), float(pressure[known].mean())
    if elevation is not None:
        usual = pressure_at_elevation(elevation)
        # The weather moves a mean by 2 %, and a warm climate raises it by 1 % for each 1000 m.
        if abs(mean / usual - 1) > 0.02 + abs(elevation) / 100_000:
            rows *= usual / (SEA_LEVEL_HPA if _as_at_sea_level(mean) else mean)
            return Air("elevation", float(rows.mean()), elevation, rows, mean)
    return Air("measured", float(rows.mean()), elevation, rows, mean)


def check_air(air: Air) -> Iterator[Finding]:
    loss = "It falls by about 9 % for each 1000 m, and energy with it."
    if air.source == "standard":
        yield DENSITY_ASSUMED(f"Air density is taken as 1.225 kg/m³, as at sea level. {loss}")
    elif air.pressure_hpa is None:
        return
    elif air.elevation_m is None and _as_at_sea_level(air.pressure_hpa):
        yield ELEVATION_NEEDED(
            f"The barometer averages {air.pressure_hpa:.0f} hPa, as one that is set to sea-level "
            f"pressure would at any elevation. The air's density rests on it. {loss}"
        )
    elif air.elevation_m is not None and air.source == "elevation":
        kind = SEA_LEVEL_PRESSURE if _as_at_sea_level(air.pressure_hpa) else PRESSURE_MISMATCH
        cause = "It seems to give sea-level pressure. " if kind is SEA_LEVEL_PRESSURE else ""
        yield kind(
            f"The barometer averages {air.pressure_hpa:.0f} hPa, but "
            f"{pressure_at_elevation(air.elevation_m):.0f} is usual at {air.elevation_m:g} m. "
            f"{cause}The pressure is taken from the elevation."
        )
