"""Sensors as they come out of the box, for rehearsing `gustflow setup`."""

from pathlib import Path

from ..config.catalogue import load_profile, template
from ..config.station import Station, parse_station
from ..config.toml_writer import table_lines
from .faults import Fault
from .simulation import Simulation

_NEW = "factory-fresh"
#: The module has its own adapter, because its baud rate is not that of the template's sensors.
_PULSE_CUP = """
[buses.pulses]
port = "/dev/ttyUSB1"

[devices.counter]
bus = "pulses"
profile = "sfar-1m-4di"
registers.input1 = { quantity = "wind_speed", scale = 0.765, offset = 0.35, height = "10 m" }

[simulation.values]
counter = { input2 = 0, input3 = 0, input4 = 0 }
"""


class FactoryFresh(Simulation):
    """A template's devices at their factory addresses, or an existing station and one new cup.

    `pulse_cup` adds to the template a counter module, with NRG #40C cups on its first input.
    """

    def __init__(self, kind: str, existing: Station | None = None, pulse_cup: bool = False) -> None:
        if existing and existing.devices:
            station, fresh = _with_a_new_cup(existing), [_NEW]
        else:
            station = parse_station(template(f"{kind}.toml"), Path(f"{kind}.toml"))
            fresh = [name for name, device in station.devices.items() if device.is_polled]
            if pulse_cup:
                station = parse_station(station.text + _PULSE_CUP, station.path)
        super().__init__(station, match_baud=True)
        #: The sensors that are yet to be connected on their own.
        self.waiting = fresh
        #: The port of each bus, as a station file would name it.
        self.port_names = {name: bus.port for name, bus in station.buses.items() if bus.port}
        for name in fresh:
            self._state.addresses[name] = load_profile(station.devices[name].profile or "").address
        if fresh == [_NEW]:
            self.inject(Fault("silent", _NEW))

    def has_waiting(self, port: str) -> bool:
        """Whether the next sensor belongs on the line that a station file calls `port`."""
        buses = [self._original.devices[name].bus for name in self.waiting[:1]]
        return any(self.port_names.get(bus) == port for bus in buses)

    def connect_next(self) -> str:
        """Leave the next sensor alone on its line, and say what it is."""
        name = self.waiting.pop(0)
        device = self._original.devices[name]
        self.clear()
        for other in self._original.devices_on(device.bus).keys() - {name}:
            self.inject(Fault("silent", other))
        return f"a {device.description}, to go at {device.height:g} m"

    def connect_those_set_up(self) -> None:
        """Connect every sensor that has been seen, and has an address of its own."""
        self.clear()
        places = set()
        for name, device in self._original.devices.items():
            place = device.bus, self._state.addresses.get(name, device.address)
            if name in self.waiting or (name in self._state.addresses and place in places):
                self.inject(Fault("silent", name))
            places.add(place)


def _with_a_new_cup(station: Station) -> Station:
    lines = [
        device.bus
        for device in station.devices.values()
        if device.protocol == "modbus" and not station.buses[device.bus].address.is_network
    ]
    bus = lines[0] if lines else _NEW
    taken = {device.address for device in station.devices_on(bus).values()}
    cup = {"bus": bus, "profile": "renke-rs-fs", "height": 10}
    cup["address"] = min(set(range(1, 248)) - taken)
    if lines:
        cup |= station.buses[bus].model_dump(include={"baud", "parity", "stop_bits"})
    tables = {"devices": {_NEW: cup}} | (
        {} if lines else {"buses": {bus: {"port": "/dev/ttyUSB9"}}}
    )
    return parse_station("\n".join([station.text, *table_lines(tables, ())]), station.path)
