"""The headings of gustflow's own exports, which carry all that is needed to read them back.

A heading is `NAME STATISTIC [@HEIGHTm] [boomBEARING] [as QUANTITY] [[UNIT]]`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..analysis.totals import total_of
from ..core.channels import Channel
from ..core.quantities import QUANTITIES
from .columns.column_inference import InferredColumn
from .columns.headings import read_unit, words
from .tables.header import Column

#: The columns of a table of samples, and the two more that any export may have.
RAW = ("time", "channel", "value", "unit", "flag")
SIMULATED, LOCAL_TIME = "simulated", "local time"
#: Columns of 0 and 1 that an export has where they apply to some of its rows.
MARKS = (SIMULATED, "time_unsure", "time_estimated")
#: How formats with no offset in their stamps name their clock, and the site's time zone.
CLOCK = "Clock {clock} at a site in {site}"
CLOCK_PATTERN = CLOCK.format(clock=r"(\S+)", site=r"([\w/:+-]+)")

# Excel shows UTF-8 without a byte-order mark wrongly, and a mark would upset other programs.
_ASCII = {"°C": "degC", "m³/s": "m3/s", "m³": "m3", "N·m": "Nm"}
_HEADING = re.compile(
    r"(?P<name>.+) (?P<statistic>mean|std|min|max|gust|total|count|value|flag)"
    r"(?: @(?P<height>-?[\d.]+)m)?(?: boom(?P<boom>-?[\d.]+))?"
    r"(?: as (?P<quantity>\w+))?(?: \[(?P<unit>.*)\])?"
)

# A heading leaves out a quantity that its words and its unit imply. These three tables are part of
# the format, so they never change, whatever is learnt about other programs' headings. A quantity
# that they lack is always written out, after "as".
_QUANTITIES_OF_DIMENSION = {
    "speed": ("wind_speed",),
    "angle": ("wind_direction",),
    "temperature": ("temperature",),
    "pressure": ("pressure",),
    "fraction": ("humidity",),
    "length": ("distance", "level"),
    "flow": ("flow",),
    "rotation": ("shaft_speed",),
    "torque": ("torque",),
    "force": ("force",),
    "voltage": ("voltage",),
    "current": ("current",),
    "power": ("power",),
    "irradiance": ("irradiance",),
    "runoff": ("flow",),
}
_NAMES = {
    "wind_direction": r"dir(?!ect\b)|\bwd|vane|richtung|\bdd\b|\bd ?\d+ ?m",
    "temperature": r"temp|\btmp|\bair ?t|\bt ?(\d|air|a\b|s\b|$)",
    "humidity": r"humid|\brh|hum\b|humedad|feucht",
    "pressure": r"pres|\bbaro|\bbp|druck|\bps?\b|\bp\d",
    "flow": r"flow|discharge|runoff|\bq ?(\d*|obs|sim)$|caudal|debit|abfluss|durchfluss|vazao",
    "level": r"level|stage|ga(u)?ge h|depth|\bnivel|\bniveau|pegel|wasserstand",
    "distance": r"distance",
    "shaft_speed": r"rpm|shaft|rotor|tacho",
    "torque": r"torque",
    "wind_speed": (
        r"speed|spd|\bwsp?(\b|\d)|anem|\bwind|veloc|vitesse|geschwindigkeit|\bv(i)?ento?\b|\bcup"
        r"|\bvel\b|\bff\b|\bv ?(\d|$)|\bawnd\b"
    ),
}
# Words that show a column to be something else than its name or unit suggests.
_UNLESS = {
    "wind_speed": (
        r"diag|vert|sound|water|chill|\brun\b|power|energy|shear|turb|\bti\b|ratio|friction|star"
        r"|\bu?[wz](\d|\b)(?<!m w)|\bu[xy]\b|component|\bbatt|stream|\bflow"
        r"|density|\bwindow"
    ),
    "wind_direction": r"azim|zenith|elev|tilt|\blat|\blon|sun|solar|gust|incl|pitch|roll|\bat max",
    "temperature": r"dew|soil|water|wet|panel|logger|batt|\bp ?temp|\bpv|cpu|chill|intern|sea\b",
    "pressure": r"\bm?slp?\b|sea|qnh|qff|vapo|altimeter|diff",
    "level": r"batt|snow|signal|sea level",
    "flow": r"\bair|angle|incl",
}


def unit_of(channel: Channel, statistic: str) -> str:
    if statistic == "total" and (total := total_of(channel)):
        return _ASCII.get(total.unit, total.unit)
    return "" if statistic in ("count", "flag") else _ASCII.get(channel.unit, channel.unit)


def implied_quantity(name: str, unit: str) -> str:
    plain, known = words(name), read_unit(unit) if unit else None
    fitting = named = [quantity for quantity, word in _NAMES.items() if re.search(word, plain)]
    if known and (known.dimension, named[:1]) != ("angle", ["temperature"]):
        measured = _QUANTITIES_OF_DIMENSION.get(known.dimension, ())
        ambiguous = known.dimension in ("length", "runoff", "fraction", "irradiance")
        needs_name = ambiguous and "RH" not in unit.upper()
        fitting = [quantity for quantity in measured if quantity in named or not needs_name]
    if not fitting or re.search(_UNLESS.get(fitting[0], "(?!)"), plain):
        return "other"
    return fitting[0]


def title(channel: Channel, statistic: str) -> str:
    """Return the heading without its unit. The first column of a channel describes it."""
    parts = [channel.name, statistic]
    if statistic in ("mean", "value"):
        if channel.height_m is not None:
            parts.append(f"@{channel.height_m:.10g}m")
        if channel.bearing_deg is not None:
            parts.append(f"boom{channel.bearing_deg:.10g}")
        if implied_quantity(channel.name, unit_of(channel, statistic)) != channel.quantity:
            parts.append(f"as {channel.quantity}")
    return " ".join(parts)


def read_title(column: Column) -> InferredColumn | None:
    if not (match := _HEADING.fullmatch(column.heading)):
        return None
    if match["quantity"] and match["quantity"] not in QUANTITIES:
        return None
    name, statistic = match["name"], match["statistic"]
    unit = match["unit"] or (column.unit if column.processing else "")
    quantity = (
        "ignored"
        if statistic in ("flag", "total")
        else match["quantity"] or implied_quantity(name, unit)
    )
    height, boom = (float(match[part]) if match[part] else None for part in ("height", "boom"))
    return InferredColumn(
        column=column,
        sensor=name,
        statistic=None if statistic == "value" else statistic,
        quantity=quantity,
        unit=unit,
        height_m=height,
        bearing_deg=boom,
        name=name,
    )


def share_quantities(columns: Sequence[InferredColumn]) -> list[InferredColumn]:
    """Give each statistic the quantity of its channel's mean, whose heading alone states it."""
    stated = {column.name: column.quantity for column in columns if column.statistic == "mean"}
    return [
        column
        if column.quantity == "ignored"
        else replace(column, quantity=stated.get(column.name, column.quantity))
        for column in columns
    ]
