"""Settling each sensor's unit and height, and so the channel that it becomes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from ...core.channels import Channel
from ...core.errors import InputError
from ...core.quantities import QUANTITIES
from ...core.units import Unit, unit_for
from ...core.words import listed
from ..diagnostics import Diagnostics
from ..facts.file_facts import FileFacts
from ..findings import OPTION_UNUSED, UNIT_OVERRULED, UNIT_UNKNOWN
from ..options import SourceOptions
from ..questions import USUAL_UNITS, ask, unit_choices
from ..tables.cells import parse_number
from .column_inference import InferredColumn
from .evidence import check_not_gust
from .headings import read_unit
from .sensors import Sensor, named_by

_MAIN = ("wind_speed", "flow", "level")
#: The other dimension in which a quantity may be given.
_ALSO_GIVEN_AS = {"flow": "runoff", "irradiance": "irradiation"}
# Air pressure and temperature have ranges that tell their units apart.
_BY_SIZE = {
    "pressure": {"inHg": (15, 33), "kPa": (50, 110), "Pa": (50_000, 110_000)},
    "temperature": {"K": (200, 350), "°F": (50, 125)},
}


@dataclass(frozen=True)
class UnitConversion:
    """A column's unit, and how to turn its values into the channel's."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0
    #: The result is a sum over the row's period, still to be divided by its seconds.
    summed: bool = False


@dataclass(frozen=True)
class ChannelMapping:
    """A channel, and the columns that fill it."""

    channel: Channel
    sensor: Sensor
    scales: dict[str, UnitConversion]

    @property
    def headings(self) -> dict[str, str]:
        columns = self.sensor.columns.items()
        return {name: inferred.column.heading for name, inferred in columns} | {
            "mean": self.channel.name
        }


@dataclass
class ChannelBuilder:
    path: Path
    facts: FileFacts
    options: SourceOptions
    diagnostics: Diagnostics
    #: The first cells of each column.
    cells: dict[int, Sequence[str]]
    #: Returns cells from all over a column.
    whole_column: Callable[[int], Sequence[str]]

    def mappings(self, sensors: Sequence[Sensor]) -> list[ChannelMapping]:
        if "wind_speed" in self.options.need and not self.options.speed:
            speeds = [s.main for s in sensors if s.quantity == "wind_speed" and not s.across]
            check_not_gust(self.path, speeds, self.cells, self.whole_column)
        self._subject = self._unit_subject(sensors)
        # Where only some of the columns state their unit, `unit=` is for the others.
        subjects = [sensor for sensor in sensors if sensor.quantity == self._subject]
        self._overrules = all(read_unit(sensor.main.unit) for sensor in subjects)
        units = [read_unit(sensor.main.unit) for sensor in sensors if sensor.quantity == "flow"]
        self._has_discharge = any(unit and unit.dimension != "runoff" for unit in units)
        sensors = self._with_heights(sensors)
        mappings, taken = [], set()
        for sensor in sensors:
            name = sensor.name
            if name in taken:
                name = f"{name} (column {sensor.main.column.index + 1})"
            taken.add(name)
            mappings.append(self._mapping(replace(sensor, name=name)))
        return mappings

    def _unit_subject(self, sensors: Sequence[Sensor]) -> str | None:
        """Return the quantity that `unit=` is about."""
        if (spelling := self.options.unit) is None:
            return None
        present = [
            sensor.quantity for sensor in sensors if sensor.quantity in (*_MAIN, *self.options.need)
        ]
        for quantity in present:
            if _fits(read_unit(spelling), quantity):
                return quantity
        if not present:
            raise InputError(
                "`unit=`: say which column it is for, with `speed=`, `flow=` or `level=`."
            )
        try:
            unit_for(spelling, QUANTITIES[present[0]].dimension)
        except InputError as error:
            raise error.within("`unit=`") from None
        return None

    def _with_heights(self, sensors: Sequence[Sensor]) -> list[Sensor]:
        sensors = [replace(sensor, sources={**sensor.sources}) for sensor in sensors]
        anemometers = [sensor for sensor in sensors if sensor.quantity == "wind_speed"]
        stated = [
            anemometer
            for anemometer, text in zip(anemometers, self.options.speed, strict=False)
            if "@" in text
        ]
        if (
            self.options.height
            and len(anemometers) == 1
            and not (stated and anemometers[0].height_m != anemometers[0].main.height_m)
        ):
            anemometers[0].height_m = self.options.height
            anemometers[0].sources["height"] = "user", ""
        unknown = [anemometer for anemometer in anemometers if anemometer.height_m is None]
        if len(anemometers) == 1 and unknown:
            unknown[0].height_m = self.facts.height_m
            if self.facts.height_m:
                stated_by = self.facts.sources.get("height_m")
                unknown[0].sources["height"] = stated_by or ("file", self.facts.format or "")
        for anemometer in unknown:
            name = anemometer.main.sensor
            bare = re.search(r"(?<!ch)(?<!\d)([1-9]\d|[12]\d\d)$|^[a-z]([1-9]\d|[12]\d\d) ", name)
            if anemometer.height_m is None and bare and not self.facts.format:
                anemometer.height_m = float(bare[1] or bare[2])
                anemometer.sources["height"] = "guess", "the number in its heading"
        if self.options.height and len(anemometers) > 1:
            heights = {anemometer.name: anemometer.height_m for anemometer in anemometers}
            if not (unplaced := check_one_height(self.path, heights, self.options)):
                text = "`height=` is not used: each anemometer has its own height."
                self.diagnostics.add(OPTION_UNUSED(text))
            for anemometer in anemometers:
                if anemometer.name in unplaced:
                    anemometer.height_m = self.options.height
                    anemometer.sources["height"] = "user", ""
        return sensors

    def _mapping(self, sensor: Sensor) -> ChannelMapping:
        quantity = "other" if sensor.quantity == "unknown" else sensor.quantity
        # Components are speeds, even where a direction is made of them.
        measured = "wind_speed" if sensor.across else quantity
        # A unit that the table of units lacks can be taken only as it stands.
        held = QUANTITIES[quantity]
        as_held = not held.dimension and sensor.main.unit == held.unit
        unit = None if quantity == "other" or as_held else self._unit(sensor, measured)
        # A sum may be a running total, so it becomes a mean only where sunshine is asked for.
        asked = quantity in self.options.need or sensor.main.column.role
        unconverted = ["irradiation"]
        # A depth beside a discharge is no reason to ask for the catchment's area.
        has_area = self.options.catchment or self.facts.catchment_m2
        if self._has_discharge and not (has_area or self.options.flow == sensor.name):
            unconverted.append("runoff")
        if unit is None or (unit.dimension in unconverted and not asked):
            quantity = quantity if as_held else "other"
            scales = dict.fromkeys(sensor.columns, UnitConversion(sensor.main.unit))
        else:
            scales = {
                statistic: self._scale(
                    self._own_unit(inferred, measured) or unit, measured, statistic
                )
                for statistic, inferred in sensor.columns.items()
            }
        channel = Channel(
            sensor.name,
            quantity,
            QUANTITIES[quantity].unit or sensor.main.unit,
            sensor.height_m,
            sensor.bearing_deg,
            low=0.0 if quantity in ("wind_speed", "flow") else None,
            calibrations=sensor.main.calibrations,
        )
        return ChannelMapping(channel, sensor, scales)

    def _own_unit(self, inferred: InferredColumn, quantity: str) -> Unit | None:
        unit = read_unit(inferred.unit)
        return (
            unit
            if _fits(unit, quantity) and not (quantity == self._subject and self._overrules)
            else None
        )

    def _unit(self, sensor: Sensor, quantity: str) -> Unit | None:
        """Return the unit of a sensor's values, or None if it cannot be of this quantity."""
        spelling, cells = sensor.main.unit, self.cells.get(sensor.main.column.index, ())
        numbers = [number for cell in cells[:40] if (number := parse_number(cell))]
        spelling = spelling or next((unit for _, unit in numbers if unit), "")
        stated = read_unit(spelling)
        applies = quantity == self._subject and (self._overrules or not read_unit(sensor.main.unit))
        if applies and (given := read_unit(self.options.unit or "")):
            if stated and stated != given:
                self.diagnostics.add(
                    UNIT_OVERRULED(f'{given.symbol} overrules the {spelling} of "{sensor.name}".')
                )
            sensor.sources["unit"] = "user", self.options.unit or ""
            return given
        if _fits(stated, quantity):
            return stated
        vague = quantity == "temperature" and stated is not None and stated.dimension == "angle"
        if spelling and not vague:
            if quantity in self.options.need or quantity in named_by(self.options):
                problem = (
                    f'{self.path}: "{spelling}", in "{sensor.name}", is not a known unit of '
                    f"{QUANTITIES[quantity].dimension}."
                )
                if stated or quantity not in USUAL_UNITS:
                    remedy = "Give the unit with `unit=`, or choose another column."
                    raise InputError(f"{problem} {remedy}", place=self.path)
                raise self._which_unit(problem, USUAL_UNITS[quantity])
            self.diagnostics.add(
                UNIT_UNKNOWN(f'"{sensor.name}" is kept as it is: "{spelling}" is not a known unit.')
            )
            return None
        return (
            self._from_statistics(sensor, quantity)
            or self._from_preamble(sensor, quantity)
            or self._assume(sensor, quantity, [n for n, _ in numbers])
        )

    def _from_statistics(self, sensor: Sensor, quantity: str) -> Unit | None:
        """A mean has the unit of its own σ or extremes. A gust is often given in another."""
        for statistic in ("std", "min", "max"):
            other = sensor.columns.get(statistic)
            unit = read_unit(other.unit) if other and other.sensor == sensor.main.sensor else None
            if other and _fits(unit, quantity):
                sensor.sources["unit"] = "file", other.column.heading
                return unit
        return None

    def _which_unit(self, problem: str, units: Sequence[str]) -> InputError:
        return ask(self.path, problem, "Which is the unit?", unit_choices(units))

    def _from_preamble(self, sensor: Sensor, quantity: str) -> Unit | None:
        if quantity not in ("wind_speed", "flow", "temperature", "pressure"):
            return None
        units = {
            unit
            for spelling in self.facts.units
            if _fits(unit := read_unit(spelling), quantity) and unit
        }
        if len(units) > 1 and quantity in _MAIN:
            names = sorted(unit.symbol for unit in units)
            raise self._which_unit(f"{self.path} mentions {' and '.join(names)}.", names)
        if len(units) != 1:
            return None
        (unit,) = units
        self.diagnostics.note(f"The unit {unit.symbol} comes from the lines above the table.")
        spelling = next(said for said in self.facts.units if read_unit(said) == unit)
        lines = (line for line in self.facts.preamble.split("\n") if spelling in line)
        sensor.sources["unit"] = "file", " ".join(next(lines, spelling).split())[:80]
        return unit

    def _assume(self, sensor: Sensor, quantity: str, values: Sequence[float]) -> Unit:
        if quantity in _MAIN and not self.facts.assume_unit:
            raise self._which_unit(
                f'{self.path} does not state the unit of "{sensor.name}", which depends on how '
                "the station was set up.",
                USUAL_UNITS[quantity],
            )
        usual = median(values) if values else 0
        if quantity == "temperature" and 25 < usual <= 50:
            # The first rows may be a hot afternoon in °C, or a cool night in °F.
            cells = self.whole_column(sensor.main.column.index)
            usual = median([number[0] for cell in cells if (number := parse_number(cell))] or [0])
        ranges = _BY_SIZE.get(quantity, {}).items()
        symbol = next((name for name, (low, high) in ranges if low < usual < high), None)
        unit = unit_for(symbol or QUANTITIES[quantity].unit, QUANTITIES[quantity].dimension)
        sensor.sources["unit"] = "guess", "none is stated"
        return unit

    def _scale(self, unit: Unit, quantity: str, statistic: str) -> UnitConversion:
        if statistic == "count":
            return UnitConversion("")
        held, factor = (
            unit_for(QUANTITIES[quantity].unit, QUANTITIES[quantity].dimension),
            unit.factor,
        )
        if unit.dimension == "runoff":
            if not (area := self.options.catchment or self.facts.catchment_m2):
                raise InputError(
                    f"{self.path} gives flow as a depth, in {unit.symbol}. "
                    'Add the catchment\'s area, as in `catchment="74km2"`.',
                    place=self.path,
                )
            self.diagnostics.note(f"Depths are turned into flow over {area / 1e6:g} km².")
            factor *= area
        offset = 0 if statistic == "std" else (unit.offset - held.offset) / held.factor
        return UnitConversion(
            unit.symbol, factor / held.factor, offset, unit.dimension == "irradiation"
        )


def check_one_height(
    source: Path | str, heights: Mapping[str, float | None], options: SourceOptions
) -> list[str]:
    """Return the anemometers that `height=` is for. It must not put two at one height by chance."""
    unplaced = [name for name, height in heights.items() if not height]
    together = len(unplaced) + list(heights.values()).count(options.height)
    if unplaced and together > 1 and not options.speed:
        raise InputError(
            f"{source} has several anemometers, and `height=` would put them at one height: "
            f"{listed(heights, 8)}. Give each its own, as in "
            f'`speed="{unplaced[0]}@{options.height:g}m"`.',
            place=source if isinstance(source, Path) else None,
        )
    return unplaced


def _fits(unit: Unit | None, quantity: str) -> bool:
    dimensions = (QUANTITIES[quantity].dimension, _ALSO_GIVEN_AS.get(quantity))
    return unit is not None and unit.dimension in dimensions
