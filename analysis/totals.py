"""What a counter's rates add up to: the rain, the water or the energy of a period."""

from typing import NamedTuple

from ..core.channels import Channel
from ..core.units import find_unit


class Total(NamedTuple):
    unit: str
    #: The total of a rate of 1 for one second.
    per_second: float


def total_of(channel: Channel) -> Total | None:
    """Return how a channel's total is counted, or None if it has none that means anything."""
    if channel.per_count is None or channel.quantity in ("wind_speed", "shaft_speed"):
        return None
    unit = find_unit(channel.unit)
    if unit and unit.dimension in ("power", "irradiance", "current"):
        head, slash, tail = unit.symbol.partition("/")
        return Total(f"{head}h{slash}{tail}", 1 / 3600)
    if unit and unit.dimension == "frequency":
        return Total("", unit.factor)
    amount, slash, per = channel.unit.rpartition("/")
    if slash and (time := find_unit(per)) and time.dimension == "time":
        return Total(amount.strip(), 1 / time.factor)
    # With no time in its unit, a counter's value is so much a second.
    is_amount = not unit or unit.dimension in ("length", "volume", "energy")
    return Total(channel.unit, 1.0) if is_amount else None
