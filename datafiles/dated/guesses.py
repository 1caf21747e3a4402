"""Grading what was guessed about a file's columns, once all their values are known."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...core.findings import Finding
from ...core.words import listed
from ..columns.headings import read_unit
from ..columns.sensors import how_to_name
from ..columns.units_and_heights import ChannelMapping
from ..columns.vetoes import ValueSummary, may_be_vetoed, objection
from ..findings import COLUMN_ASSUMED, HEIGHT_FROM_NAME, UNIT_ASSUMED, VALUES_DO_NOT_FIT
from ..questions import USUAL_UNITS

Summaries = Mapping[str, ValueSummary]


def find_vetoes(mappings: Sequence[ChannelMapping], summaries: Summaries) -> dict[int, str]:
    """Return the columns whose guessed role their values rule out, each with the reason."""
    return {
        mapping.sensor.main.column.index: reason
        for mapping in mappings
        if mapping.channel.quantity == mapping.sensor.quantity
        and (reason := objection(mapping.sensor, summaries[mapping.channel.name]))
        and may_be_vetoed(mapping.sensor)
    }


def grade_guesses(
    mappings: Sequence[ChannelMapping],
    summaries: Summaries,
    need: Sequence[str],
    days: float,
    elevation_m: float | None,
) -> Iterator[Finding]:
    """A guess is a caution, with the size of the alternative, unless the values bear it out."""
    unitless: dict[tuple[str, str], list[ChannelMapping]] = {}
    for mapping in mappings:
        sensor, channel = mapping.sensor, mapping.channel
        values, what = summaries[channel.name], channel.quantity.replace("_", " ")
        if channel.quantity != sensor.quantity or not values.count:
            continue
        if reason := objection(sensor, values):
            yield VALUES_DO_NOT_FIT(f'"{channel.name}" is read as {what}, but {reason}.')
        if "unit" in sensor.guesses:
            unitless.setdefault((channel.quantity, mapping.scales["mean"].unit), []).append(mapping)
        if "height" in sensor.guesses and channel.height_m:
            yield _guessed_height(channel.name, channel.height_m, sensor.sources["height"][1])
        fragment = sensor.main.evidence == "fragment" and "quantity" in sensor.guesses
        if fragment and channel.quantity in need and not channel.height_m:
            yield COLUMN_ASSUMED(
                f'"{channel.name}" is taken to be the {what}, from a part of its heading and '
                f"from its values, which run from {values.low:g} to {values.high:g}.",
                remedy=f"If it is not, name the right column with {how_to_name(channel.quantity)}.",
                severity="note",
            )
    for (quantity, unit), some in unitless.items():
        names = listed([mapping.channel.name for mapping in some], 8)
        first = max(some, key=lambda mapping: summaries[mapping.channel.name].mean)
        values = summaries[first.channel.name]
        # Nobody gives a direction or a humidity in any other unit.
        if quantity in ("wind_direction", "humidity"):
            continue
        main = quantity in (*USUAL_UNITS, *need)
        remedy = "" if main else "Put the unit in the heading if it is not."
        if support := _support(first, values, days):
            text = f"{names}: {unit} is assumed, since {support}."
            yield UNIT_ASSUMED(text, remedy=remedy, severity="note")
            continue
        text = f"{names}: {unit} is assumed."
        text = f"No unit is stated for {text}" if main else text
        text += unit_alternatives(quantity, unit, values.mean)
        # Air this hot is rare, and air at so many °F is not.
        hot = quantity == "temperature" and values.mean > 35
        # Air this thin needs a site at 2,000 m or more, but a lowland's reads so in mmHg.
        thin = quantity == "pressure" and unit == "hPa" and 680 < values.mean < 800
        doubtful = main or hot or (thin and (elevation_m or 0) < 1500)
        yield UNIT_ASSUMED(text, remedy=remedy, severity="caution" if doubtful else "note")


def _guessed_height(name: str, height: float, evidence: str) -> Finding:
    text = f'"{name}" is taken to be at {height:g} m, from {evidence}.'
    if height != 10:
        # The power in the wind grows with the cube of a speed that follows the 1/7 power law.
        ratio = (height / 10) ** (3 / 7)
        text += f" If it is at 10 m, the wind at any height has about {ratio:.1f} times the power."
    return HEIGHT_FROM_NAME(text)


def _support(mapping: ChannelMapping, values: ValueSummary, days: float) -> str | None:
    """Return what bears out an assumed unit."""
    quantity, unit = mapping.channel.quantity, mapping.scales["mean"].unit
    if quantity == "pressure" and 500 < values.mean < 1100:
        # Sea-level pressure in mmHg reads like hPa in the mountains.
        return None if unit == "hPa" and values.mean < 800 else "its values fit no other unit"
    if quantity == "temperature" and (unit != "°C" or (values.mean < 25 and days >= 180)):
        return "its values fit no other unit"
    if quantity != "wind_speed":
        return None
    if mapping.sensor.across:
        return "models and sonic anemometers give components in it"
    speeds = np.array([speed for speed in values.distinct if speed > 0])
    for name in ("knots", "mph") if len(speeds) >= 12 else ():
        steps = np.unique(whole := (speeds / _factor(name)).round())
        # Whole m/s in km/h are multiples of a knot too, but of seven knots.
        close = len(steps) >= 12 and np.median(np.diff(steps)) == 1
        if close and (np.abs(speeds - whole * _factor(name)) <= 0.051).all():
            return f"its values are whole {name} turned into m/s"
    return None


def _factor(spelling: str) -> float:
    unit = read_unit(spelling)
    assert unit
    return unit.factor


def unit_alternatives(quantity: str, unit: str, mean: float) -> str:
    """Return the sentences that give the size of the mistake, if an assumed unit is wrong."""
    if quantity == "temperature":
        other = (mean - 32) / 1.8
        return f" In °F the air would be {(mean + 273.15) / (other + 273.15) - 1:.0%} denser."
    if quantity == "pressure":
        return " In mmHg the air would be 33% denser." if unit == "hPa" else ""
    if quantity not in USUAL_UNITS:
        return ""
    others = USUAL_UNITS[quantity][1:]
    means = ", ".join(f"{mean * _factor(other):.3g} if it is in {other}" for other in others)
    text = f" The mean is then {mean:.3g} {unit}, but {means}"
    if quantity == "wind_speed":
        text += (
            f". The wind would then have at most {max(map(_factor, others)) ** 3:.0%} of the power"
        )
    return f"{text}."
