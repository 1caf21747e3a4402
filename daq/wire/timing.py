"""How long polls take on a line, and how much silence goes between them."""

from collections.abc import Mapping

from ...config.buses import Bus
from ...config.devices import Device
from .registers import plan_blocks

#: Slow sensors miss a request that follows a neighbour's reply closely. This is ample for them.
_GENEROUS_GAP = 0.05
#: The share of a line's spare time that the default gap may take.
_GAP_SHARE = 0.25


def wire_time(bus: Bus, characters: float) -> float:
    """Return the seconds that bytes take on the serial line. Modbus TCP has none."""
    parity_bits = 0 if bus.parity == "N" else 1
    bits = 1 + bus.data_bits + parity_bits + bus.stop_bits
    return 0.0 if bus.address.scheme == "tcp" else characters * bits / bus.baud


def least_gap(bus: Bus) -> float:
    """Return the silence that ends an RTU frame: 3.5 characters, and 1.75 ms at least."""
    return 0.0 if bus.address.scheme == "tcp" else max(wire_time(bus, 3.5), 0.00175)


def choose_gap(bus: Bus, devices: Mapping[str, Device]) -> float:
    """Return the bus's own gap, or else as generous a one as its polls leave room for."""
    if bus.gap is not None:
        return bus.gap
    if bus.address.scheme == "tcp":
        return 0.0
    requests, busy = _traffic(bus, devices)
    return max(least_gap(bus), min(_GENEROUS_GAP, _GAP_SHARE * (1 - busy) / requests))


def line_load(bus: Bus, devices: Mapping[str, Device]) -> float:
    """Return the share of the time that the polls need, if every device answers at once."""
    requests, busy = _traffic(bus, devices)
    return busy + requests * choose_gap(bus, devices)


def _traffic(bus: Bus, devices: Mapping[str, Device]) -> tuple[float, float]:
    """Return the requests in each second, and the seconds that their bytes take."""
    polls = [
        (block.request, device.every)
        for name, device in devices.items()
        for block in plan_blocks(name, device)
    ]
    return (
        sum(1 / every for _, every in polls),
        sum(wire_time(bus, request.rtu_bytes) / every for request, every in polls),
    )
