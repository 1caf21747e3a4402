"""Units as people type them.

A table does this job rather than pint, whose start-up time and memory the logger cannot spare.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from .errors import InputError, suggest


@dataclass(frozen=True)
class Unit:
    """A unit: `value * factor + offset` is in its dimension's SI unit."""

    symbol: str
    dimension: str
    factor: float
    offset: float = 0.0


_FOOT, _POUND, _GRAVITY, _GALLON = 0.3048, 0.45359237, 9.80665, 3.785411784e-3

# For each dimension: the symbol and its other spellings, joined by "|", and the factor to SI.
_TABLE: dict[str, dict[str, float]] = {
    "speed": {
        "m/s|mps|ms-1|m/sec|metres/second|metrespersecond": 1,
        "km/h|kmh|kph|kmph|km/hr|kmh-1|kilometres/hour|kilometresperhour": 1 / 3.6,
        "mph|mi/h|miles/hour|milesperhour": 0.44704,
        "knots|knot|kn|kt|kts": 1852 / 3600,
        "cm/s": 0.01,
        "ft/s|fps|feet/second|feetpersecond": _FOOT,
        "m/min": 1 / 60,
        "cm/min": 0.01 / 60,
        "ft/min|fpm": _FOOT / 60,
        "in/min": 0.0254 / 60,
    },
    "angle": {"deg|°|degree|degrees": 1, "rad|radian|radians": 180 / math.pi},
    "temperature": {
        "°C|C|degC|celsius|celcius|degreesC|degreescelsius": 1,
        "°F|F|degF|fahrenheit|degreesF|degreesfahrenheit": 5 / 9,
        "K|kelvin": 1,
    },
    "pressure": {
        "Pa|N/m²": 1,
        "hPa|mbar|mb|millibar|millibars": 100,
        "kPa|kPag|kN/m²": 1e3,
        "MPa|N/mm²": 1e6,
        "N/cm²": 1e4,
        "bar|barg|bars": 1e5,
        "atm": 101325,
        "kgf/cm²|kg/cm²|kg/sqcm|kgf/sqcm|ksc": _GRAVITY * 1e4,
        "psi|psig|lb/in²|lbf/in²": _POUND * _GRAVITY / 0.0254**2,
        "mmHg|torr": 133.322387415,
        "cmHg": 1333.22387415,
        "inHg": 133.322387415 * 25.4,
        "mH2O|mWC|mWG|mWS|mca|mwater|metrewater|metreswater": 1000 * _GRAVITY,
        "cmH2O|cmWC|cmwater": 10 * _GRAVITY,
        "mmH2O|mmWC|mmWG|mmwater": _GRAVITY,
        "ftH2O|ftWC|ftwater|feetwater": 1000 * _GRAVITY * _FOOT,
        "inH2O|inWC|inwater|incheswater": 1000 * _GRAVITY * 0.0254,
    },
    "fraction": {"%|%RH|percent|pct": 0.01},
    "length": {
        "m|metre|metres": 1,
        "cm": 0.01,
        "mm": 0.001,
        "km": 1000,
        "ft|foot|feet|'": _FOOT,
        'in|inch|inches|"': 0.0254,
    },
    "area": {"m²": 1, "cm²": 1e-4, "mm²": 1e-6, "km²": 1e6, "ha": 1e4, "mi²|sqmi": 1609.344**2},
    "volume": {
        "m³": 1,
        "L|litre|litres|ltr": 1e-3,
        "mL|cm³|cc": 1e-6,
        "ft³": _FOOT**3,
        "gal": _GALLON,
    },
    "flow": {
        "m³/s|m3s|m3s-1|m3/sec|cumec|cumecs|cms|cubicmetrespersecond": 1,
        "L/s|lit/s|lit/sec|ltr/s|ltr/sec|litre/s|litres/s|litre/sec|litres/sec": 1e-3,
        "L/s|lps|ls-1|l/sec|litres/second|litrespersecond": 1e-3,
        "L/min|lpm|lit/min|ltr/min|litre/min|litres/min": 1e-3 / 60,
        "mL/s|cm³/s|cm³/sec|cc/s|cc/sec": 1e-6,
        "L/h|L/hr|lph": 1e-3 / 3600,
        "m³/min": 1 / 60,
        "m³/h|m3/hr": 1 / 3600,
        "m³/day|m3/d": 1 / 86400,
        "ft³/s|cfs|ft3s-1|ft3/sec|cusec|cusecs|cubicfeetpersecond": _FOOT**3,
        "ft³/min|cfm": _FOOT**3 / 60,
        "gpm|gal/min": _GALLON / 60,
    },
    "rotation": {
        "rpm|r/min|rev/min|1/min|min-1": 1,
        "rev/s|rps|rev/sec": 60,
        "rad/s|rad/sec": 30 / math.pi,
    },
    "torque": {
        "N·m": 1,
        "N·cm": 0.01,
        "N·mm|mN·m": 1e-3,
        "kN·m": 1e3,
        "kgf·m|kg·m": _GRAVITY,
        "kg·cm|kgfcm": _GRAVITY / 100,
        "lb·in|lbfin|inlb|inlbf": _POUND * _GRAVITY * 0.0254,
        "lb·ft|lbfft|ftlb|ftlbf": _POUND * _GRAVITY * _FOOT,
    },
    # Scales and force gauges show a force as the mass that would weigh as much.
    "force": {
        "N|newton|newtons": 1,
        "kg|kgf|kgs": _GRAVITY,
        "g|gf|gm|grams": _GRAVITY / 1000,
        "lb|lbf": _POUND * _GRAVITY,
        "oz|ozf": _POUND * _GRAVITY / 16,
    },
    "inertia": {"kg·m²": 1},
    "density": {"kg/m³": 1},
    "voltage": {"V|volt|volts": 1, "mV": 1e-3},
    "current": {"A|amp|amps": 1, "mA": 1e-3},
    "power": {"W|watt|watts": 1, "kW": 1e3, "MW": 1e6, "hp|bhp": 550 * _FOOT * _POUND * _GRAVITY},
    "energy": {"J": 1, "Wh": 3600, "kWh": 3.6e6, "MWh": 3.6e9, "GWh": 3.6e12},
    "frequency": {"Hz": 1, "kHz": 1e3},
    "irradiance": {"W/m²|Wm-2|W/sqm": 1, "kW/m²": 1e3},
    "time": {
        "s|sec|secs|second|seconds|seg|segundos": 1,
        "ms|msec": 1e-3,
        "min|mins|minute|minutes": 60,
        "h|hr|hrs|hour|hours": 3600,
        "d|day|days": 86400,
        "week|weeks": 7 * 86400,
        "year|years|yr": 365.25 * 86400,
    },
}
_OFFSETS = {"°F": -32 * 5 / 9, "K": -273.15}
# Spellings whose case alone tells them from a unit a billion times their size.
_CASE_MATTERS = {"mW", "mWh", "mPa", "ML", "MNm", "MN·m"}
# In any other case, these letters are knots.
_KILONEWTON = Unit("kN", "force", 1e3)


def _key(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°")).lower().replace("−", "-")
    text = re.sub(r"[\s·⋅*^._]|(?<=[a-z])-(?=[a-z])|\bof\b", "", text)
    return text.replace("meter", "metre").replace("liter", "litre")


def _build() -> dict[str, Unit]:
    units = {}
    for dimension, rows in _TABLE.items():
        for names, factor in rows.items():
            spellings = names.split("|")
            unit = Unit(spellings[0], dimension, factor, _OFFSETS.get(spellings[0], 0.0))
            units.update({_key(spelling): unit for spelling in spellings})
    return units


_UNITS = _build()
_AMOUNT = re.compile(r"\s*([-+]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


def find_unit(spelling: str) -> Unit | None:
    """Return the unit that is spelled so, or None."""
    if spelling.strip() == _KILONEWTON.symbol:
        return _KILONEWTON
    return None if spelling.strip() in _CASE_MATTERS else _UNITS.get(_key(spelling))


def units_of(dimension: str) -> list[str]:
    """Return the usual symbol of every known unit of a dimension."""
    return list(dict.fromkeys(names.split("|")[0] for names in _TABLE.get(dimension, ())))


def unit_for(spelling: str, dimension: str) -> Unit:
    """Return the unit that is spelled so, which must measure `dimension`."""
    unit = find_unit(spelling)
    if unit is None or unit.dimension != dimension:
        symbols = [names.split("|")[0] for names in _TABLE[dimension]]
        hint = suggest("min" if (spelling, dimension) == ("m", "time") else spelling, symbols)
        raise InputError(f'"{spelling}" is not a unit of {dimension}. {hint}')
    return unit


def conversion(source: str, target: str) -> tuple[float, float]:
    """Return the factor and offset that turn a value in `source` into one in `target`."""
    if source == target:
        return 1.0, 0.0
    to = find_unit(target)
    if to is None:
        raise InputError(f'"{source}" cannot be converted to "{target}".')
    given = unit_for(source, to.dimension)
    return given.factor / to.factor, (given.offset - to.offset) / to.factor


def convert(value: Any, source: str, target: str) -> Any:
    """Convert a number or an array from one unit to another."""
    factor, offset = conversion(source, target)
    return value * factor + offset


def parse_amount(amount: object, unit: str) -> float:
    """Read `"98 ft"`, `"30m"` or a bare number, and return it in `unit`.

    A bare number is taken to be in `unit` already.
    """
    example = f'Write a number, alone or with its unit, such as "2.5 {unit}".'
    if isinstance(amount, int | float) and not isinstance(amount, bool):
        number, spelling = amount, ""
    elif isinstance(amount, str) and (match := _AMOUNT.fullmatch(amount.replace("−", "-"))):
        if "," in match[1]:
            raise InputError(
                f'"{amount}" has a comma, which could mark decimals or thousands. '
                "Use a point for decimals and nothing between thousands."
            )
        number, spelling = float(match[1]), match[2]
    else:
        raise InputError(f'"{amount}" is not an amount. {example}')
    # The limit leaves room for any conversion and product that follows.
    if not abs(number) < 1e30:
        raise InputError(f'"{amount}" is not a finite number of a usable size. {example}')
    return round_off(convert(number, spelling, unit)) if spelling else float(number)


def parse_difference(amount: object, unit: str) -> float:
    """Read an amount that is added to another, so that "1.8 °F" is 1 °C."""
    value = parse_amount(amount, unit)
    match = _AMOUNT.fullmatch(str(amount).replace("−", "-"))
    return round_off(value - conversion(match[2], unit)[1]) if match and match[2] else value


def parse_fraction(amount: object) -> float:
    """Read `0.1` or `"10%"` as 0.1. The caller checks the range."""
    if isinstance(amount, str) and amount.strip().endswith("%"):
        return round_off(parse_amount(amount, "%") / 100)
    try:
        return parse_amount(amount, "")
    except InputError:
        raise InputError(f'"{amount}" is not a fraction. Write it as 0.1 or 10%.') from None


def round_off(value: float) -> float:
    """Remove the binary dust that scaling leaves, so that 86 × 0.1 is 8.6."""
    return float(f"{value:.12g}")
