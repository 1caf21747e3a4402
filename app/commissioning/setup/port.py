"""Finding the devices on one port, and adding each to the station file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ....config.buses import Bus, parse_port
from ....config.devices import Profile
from ....config.toml_writer import toml_key
from ....core.errors import DeviceError
from ....daq.wire.address_scan import AddressScan
from ....daq.wire.discovery import Stream, find_sdi12, listen
from ....daq.wire.frames.cells import Cell
from ....daq.wire.modbus import FUNCTIONS
from ... import console
from ..prompts import choose, confirm, pause
from ..readdress import change_address
from ..scanning import lines_to_try
from . import questions
from .identify import (
    choose_profile,
    identify_modbus,
    inputs_in_use,
    is_module,
    line_pattern,
    recurring_labels,
    without_checksums,
)
from .station_file import StationFile, table

if TYPE_CHECKING:
    from ....simulators.factory_fresh import FactoryFresh

_STREAM_BAUDS = (9600, 115200, 4800, 19200, 38400, 57600, 2400, 1200)
_SCAN_WAIT = 0.1
#: The most addresses that a line of new sensors is expected to have.
_FACTORY_ADDRESSES = 3


@dataclass(frozen=True)
class Port:
    #: What the station file calls it, and what to open now.
    name: str
    device: str
    description: str = ""


class PortSetup:
    def __init__(
        self,
        port: Port,
        file: StationFile,
        kind: str,
        profiles: Mapping[str, Profile],
        rehearsal: "FactoryFresh | None",
    ) -> None:
        self._port, self._file, self._kind = port, file, kind
        self._profiles, self._rehearsal = profiles, rehearsal
        self._bus = file.bus_on(port.name, port.device)
        #: Whether the user has been asked to connect one sensor alone.
        self._alone = False

    def run(self) -> None:
        known = self._file.devices_on(self._bus)
        protocols = {device.protocol for device in known.values()}
        if known:
            console.note(f"The file already has {', '.join(known)} on it.")
        if protocols == {"sdi12"}:
            self._add_sdi12()
        elif protocols == {"modbus"} or (not known and not self._add_stream()):
            self._add_modbus()

    def _add_stream(self) -> bool:
        """Return whether anything talks unasked."""
        address = parse_port(self._port.device)
        if address.scheme in ("tcp", "rtu+tcp"):
            return False
        console.note("Listening for a device that talks unasked.")
        for baud in _STREAM_BAUDS[: 1 if address.is_network else None]:
            stream = listen(Bus(port=self._port.device, baud=baud), self._profiles)
            if stream is None:
                return False
            if stream.readings or stream.text:
                (self._add_known_stream if stream.readings else self._add_text)(stream)
                return True
        console.note("Bytes come, but in no format that is known. Noise can do that too.")
        return False

    def _add_known_stream(self, stream: Stream) -> None:
        def read_again(_: bool) -> dict[str, dict[str, float]]:
            heard = listen(stream.line, self._profiles)
            return heard.readings if heard else {}

        if name := choose_profile(stream.readings, read_again, self._profiles):
            self._add_device(stream.line, {"profile": name}, self._profiles[name].description)

    def _add_text(self, stream: Stream) -> None:
        lines, has_checksum = without_checksums(stream.text)
        labelled, count = recurring_labels(lines)
        pattern, numbers = (None, []) if labelled else line_pattern(lines[-1])
        console.note(f"It sends lines of text, such as: {stream.text[-1]}")
        if (labelled or numbers) and confirm("Log it?", True):
            every = float(f"{max(stream.duration / (count or len(lines)), 0.01):.1g}")
            keys = {"protocol": "text", "pattern": pattern, "every": f"{every:g} s"}
            keys["checksum"] = "nmea" if has_checksum else None
            channels = self._ask_labels(labelled) if labelled else self._ask_values(numbers)
            self._add_device(stream.line, keys | {"channels": channels}, "lines of text")

    def _ask_labels(self, labelled: Mapping[str, Cell]) -> dict[str, Any]:
        console.note("Its labels are:")
        for place, (label, cell) in enumerate(labelled.items(), 1):
            console.note(f"  {place}. {label}, now {cell.text} {cell.word}".rstrip())
        channels: dict[str, Any] = {}
        for place in questions.ask_inputs(len(labelled)):
            label, cell = list(labelled.items())[place - 1]
            keys = questions.ask_quantity(label, may_count=True, shown_unit=cell.word)
            channels[questions.channel_key(keys["quantity"], channels)] = {"label": label, **keys}
        return channels

    def _add_sdi12(self) -> None:
        devices = self._file.devices_on(self._bus).values()
        known = {device.sdi12_address for device in devices}
        line = self._known_line() or Bus(port=self._port.device)
        console.note("Asking SDI-12 addresses 0 to 9.")
        # Some adapters send a command on only when a line break follows it.
        terminators = [device.terminator for device in devices][:1] or [None, "\r\n"]
        tries = ((end, list(find_sdi12(line, known, end))) for end in terminators)
        terminator, found = next((tried for tried in tries if tried[1]), (None, []))
        if not found:
            console.note("No new SDI-12 sensor answers.")
        for address, identity, values in found:
            console.note(f"SDI-12 address {address} is {identity}, and gives {len(values)} values.")
            if values and confirm("Log it?", True):
                channels = self._ask_values([f"{value:g}" for value in values])
                keys = {"protocol": "sdi12", "address": int(address), "every": "10 s"}
                keys["terminator"] = terminator
                self._add_device(line, keys | {"channels": channels}, identity)

    def _ask_values(self, numbers: Sequence[str]) -> dict[str, Any]:
        console.note("; ".join(f"value {n} is {text}" for n, text in enumerate(numbers, 1)))
        channels: dict[str, Any] = {}
        for field in questions.ask_inputs(len(numbers)):
            keys = questions.ask_quantity(f"value {field}", may_count=True)
            channels[questions.channel_key(keys["quantity"], channels)] = {"field": field, **keys}
        return channels

    def _add_modbus(self) -> None:
        thorough = False
        while True:
            scan, thorough = self._scan(thorough), False
            if _is_shared(scan):
                console.note(
                    f"The answer from address {min(scan.garbled)} is garbled. New sensors share an "
                    "address and answer together, so each must be given its own, one at a time."
                )
                if not confirm("Do that now?", True):
                    break
            elif scan.found:
                self._add_found(scan)
                expected = bool(self._rehearsal and self._rehearsal.has_waiting(self._port.name))
                if not confirm("Is there another sensor for this line?", expected):
                    break
            else:
                advice = scan.noise or "Check the power, and try swapping A and B."
                console.note(f"Nothing answers. {advice}")
                actions = [
                    "again: look again",
                    "all: try every Modbus address, which can take five minutes",
                    "sdi12: this is an SDI-12 adapter",
                    "skip: leave this port",
                ]
                action = choose("What now?", actions, 0)
                if action == 2:
                    self._add_sdi12()
                if action >= 2:
                    break
                thorough = action == 1
                continue
            self._connect_one()
        if self._alone:
            if self._rehearsal:
                self._rehearsal.connect_those_set_up()
            pause("Now connect all the sensors of this line together.")

    def _connect_one(self) -> None:
        self._alone = True
        pause("Connect the next sensor alone, with every other one disconnected from this line.")
        if self._rehearsal and self._rehearsal.has_waiting(self._port.name):
            console.note(f"(Simulated: you have connected {self._rehearsal.connect_next()}.)")

    def _known_line(self) -> Bus | None:
        bus = self._file.station.buses.get(self._bus or "")
        return bus.model_copy(update={"port": self._port.device}) if bus else None

    def _scan(self, thorough: bool) -> AddressScan:
        """Stop at the first line settings under which anything answers."""
        lines = lines_to_try(self._port.device, (), (), _SCAN_WAIT)
        if known := self._known_line():
            lines.insert(0, known.model_copy(update={"timeout": lines[0].timeout}))
        taken = {device.address for device in self._file.devices_on(self._bus).values()}
        # An interrupted set-up may have given a sensor the next address, and not saved it.
        taken.add(_free_address(taken))
        console.note("Looking for Modbus devices.")
        with console.progress("Scanning") as advance:
            scans = [
                AddressScan([line], (FUNCTIONS["holding"], 0), self._profiles) for line in lines
            ]
            for done, scan in enumerate(scans):
                units = range(1, 248) if thorough else sorted({*scan.likely_addresses, *taken})
                list(
                    scan.run(units, thorough, lambda part, n=done: advance((n + part) / len(scans)))
                )
                if scan.found or _is_shared(scan):
                    return scan
        return scans[-1]

    def _add_found(self, scan: AddressScan) -> None:
        found_line, known = scan.found[0].line, self._known_line()
        if known and (known.baud, known.parity) != (found_line.baud, found_line.parity):
            console.note(
                f"A device answers at {found_line.baud} baud with parity {found_line.parity}, but "
                f"this line runs at {known.baud} with {known.parity}. Give it an adapter of its "
                "own, or change its settings with its maker's tool."
            )
            return
        line = known or Bus(
            port=found_line.port,
            baud=found_line.baud,
            parity=found_line.parity,
            echo=scan.heard_echo,
        )
        owners = {d.address: name for name, d in self._file.devices_on(self._bus).items()}
        units = [found.request.unit for found in scan.found]
        new = units if self._alone and len(units) == 1 else sorted(set(units) - owners.keys())
        if not new:
            console.note("Only devices that are already in the file answer.")
        for unit in sorted(set(units) - set(new)):
            self._offer_free_inputs(line, unit)
        for unit in new:
            at = "" if line.address.is_network else f", at {line.baud} baud"
            console.note(f"A device answers at address {unit}{at}.")
            if (name := identify_modbus(line, unit, self._profiles)) is None:
                continue
            address = self._move(line, name, unit, owners) if unit in owners else unit
            if address is None:
                console.note(f'Keep it off this line, or it will garble "{owners[unit]}".')
            elif is_module(self._profiles[name]):
                self._add_inputs(line, self._profiles[name], address)
            else:
                keys = {"profile": name, "address": address}
                self._add_device(line, keys, self._profiles[name].description)

    def _move(self, line: Bus, name: str, old: int, owners: Mapping[int, str]) -> int | None:
        """Give the lone device a free address, as `set-address` would."""
        profile, new = self._profiles[name], _free_address(owners)
        console.note(f'Address {old} belongs to "{owners[old]}", so this sensor needs another.')
        if profile.address_register is None:
            console.note(f"Set it to {new} with its switches or its maker's tool, and look again.")
            return None
        try:
            return new if change_address(line, profile, old, new) else None
        except DeviceError as error:
            console.warn(str(error))
            return None

    def _offer_free_inputs(self, line: Bus, address: int) -> None:
        devices = [d for d in self._file.devices_on(self._bus).values() if d.address == address]
        for name, module in self._profiles.items():
            taken = inputs_in_use(name, module, devices)
            question = f"Add a sensor on a free input of the module at address {address}?"
            if 0 < len(taken) < len(module.registers) and confirm(question, False):
                self._add_inputs(line, module, address, taken)

    def _add_inputs(
        self, line: Bus, module: Profile, address: int, taken: Collection[int] = ()
    ) -> None:
        """Make each sensor on a module a device, so that it has its own name and height."""
        registers = list(module.registers.values())
        console.note(f"It has {len(registers)} inputs.")
        for place in questions.ask_inputs(len(registers), taken):
            register = registers[place - 1]
            reading = questions.ask_module_input(f"input {place}", register.counter)
            key = questions.channel_key(reading["quantity"], {})
            registers_keys = {key: register.model_dump(exclude_unset=True) | reading}
            keys = {"address": address, "registers": registers_keys}
            self._add_device(line, keys, f"input {place} of the {module.description.split(':')[0]}")

    def _add_device(self, line: Bus, keys: dict[str, Any], description: str) -> None:
        if "profile" in keys:
            readings = self._profiles[keys["profile"]].readings
            quantities = {key: reading.quantity for key, reading in readings.items()}
        else:
            tables = keys.get("registers") or keys["channels"]
            quantities = {key: reading["quantity"] for key, reading in tables.items()}
        station = self._file.station
        name, height = questions.ask_name_and_height([*quantities.values()], station, self._kind)
        text = ""
        if self._bus is None:
            wanted = self._kind if "address" in keys else f"{name}-port"
            self._bus, text = self._file.new_bus(wanted, self._port.name, line)
        elif not line.address.is_network:
            # A bus that does not state its settings takes them from its devices.
            factory = self._profiles.get(keys.get("profile", ""))
            for key in ("baud", "parity"):
                if (getattr(factory, key, None) or Bus.model_fields[key].default) != getattr(
                    line, key
                ):
                    keys = keys | {key: getattr(line, key)}
        channels = ", ".join(f"{name}.{key}" for key in quantities)
        comments = {"": f"gives {channels}", "profile" if "profile" in keys else "bus": description}
        keys = {"bus": self._bus, **keys, "height": height}
        self._file.add(text + table(f"devices.{toml_key(name)}", keys, comments))
        console.note(f"Saved {channels} in {self._file.path}.\n")


def _free_address(taken: Collection[int]) -> int:
    return next(address for address in range(1, 248) if address not in taken)


def _is_shared(scan: AddressScan) -> bool:
    """Whether devices seem to share an address. Noise would garble the empty addresses too."""
    return 0 < len(scan.garbled) <= _FACTORY_ADDRESSES
