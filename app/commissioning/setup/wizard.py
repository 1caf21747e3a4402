"""The steps of `setup`, in order."""

import itertools
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ....config.buses import Bus, parse_port
from ....config.catalogue import load_profile, profile_names
from ....config.station import Station, allow_commands, load_station
from ....core.errors import DeviceError, InputError
from ....core.formatting import printable
from ....core.output_files import check_target
from ....daq.wire.adapters import by_id_path, list_adapters, same_port, usb_name
from ....daq.wire.port_lock import lock_ports
from ....daq.wire.probe import probe_station
from ....storage.db.lock import this_process
from ... import console
from ..check_results import evaluate, show
from ..prompts import ask, choose, confirm
from . import questions
from .port import Port, PortSetup
from .station_file import StationFile

if TYPE_CHECKING:
    from ....simulators.factory_fresh import FactoryFresh

_KINDS = {"mast": "anemometers and vanes", "rig": "a test rig for a small water turbine"}
_PULSE_CUP = "The rehearsal has two Modbus cups and a vane. Add a pulse anemometer (an NRG #40C)?"
_REHEARSAL = "# A rehearsal: the sensors that `gustflow setup --simulate` added do not exist.\n"


def set_up(path: Path | None, port_names: Sequence[str], simulate: bool) -> Station:
    """Add devices to a new or existing station file, check them, and return the station."""
    for name in port_names:
        parse_port(name)
    if path:
        if path.suffix.lower() != ".toml" and not path.is_file():
            raise InputError(f"{path} is not a station file's name. End it in .toml.")
        check_target(path)
    console.note("Enter takes the answer in brackets. Ctrl-C stops, and keeps what was saved.\n")
    file, kind = _open_file(path, simulate)
    with ExitStack() as stack:
        rehearsal = None
        if simulate:
            from ....simulators.factory_fresh import FactoryFresh

            pulse_cup = kind == "mast" and not file.station.devices and confirm(_PULSE_CUP, False)
            rehearsal = stack.enter_context(FactoryFresh(kind, file.station, pulse_cup))
            ports = [
                Port(name, rehearsal.ports[bus], "simulated")
                for bus, name in rehearsal.port_names.items()
            ]
        else:
            ports = _find_ports(port_names)
        _visit(ports, file, kind, rehearsal)
        if not file.station.devices:
            raise DeviceError(f"No device was set up, so {file.path} was not changed.")
        if kind == "rig" and file.station.rig is None:
            file.add(questions.ask_rig(file.station))
        _check(
            _as_served(file.station, rehearsal) if rehearsal else allow_commands(file.station),
            simulate,
        )
    return file.station


def _open_file(path: Path | None, simulate: bool) -> tuple[StationFile, str]:
    kind = None
    if path is None or not path.exists():
        choices = [f"{name}: {meaning}" for name, meaning in _KINDS.items()]
        kind = list(_KINDS)[choose("What are you setting up?", choices, 0)]
        path = path or Path(f"{kind}-rehearsal.toml" if simulate else f"{kind}.toml")
    if kind and not path.exists():
        header = questions.ask_site(kind, printable(path.name).replace("\n", " "))
        return StationFile(path, _REHEARSAL + header if simulate else header), kind
    station = load_station(path)
    # A rig's file has no [rig] if its set-up was interrupted.
    quantities = {channel.quantity for channel in station.channels}
    is_rig = station.rig or ("shaft_speed" in quantities and "wind_speed" not in quantities)
    text, kind = station.text, kind or ("rig" if is_rig else "mast")
    if simulate and not text.startswith(_REHEARSAL):
        copies = (f"{path.stem}-rehearsal{n if n > 1 else ''}.toml" for n in itertools.count(1))
        path = next(copy for name in copies if not (copy := path.with_name(name)).exists())
        text = _REHEARSAL + text
        console.note(f"{station.path} is left as it is. The rehearsal works on a copy.")
    console.note(f"Adding to {path}.")
    return StationFile(path, text), kind


def _find_ports(names: Sequence[str]) -> list[Port]:
    while True:
        adapters = list_adapters()
        ports = {
            adapter: Port(
                usb_name(adapter, adapters) or by_id_path(adapter) or adapter.device,
                adapter.device,
                adapter.description,
            )
            for adapter in adapters
        }
        if names:
            return [
                next((p for p in ports.values() if same_port(p.device, name)), Port(name, name))
                for name in names
            ]
        # A computer lists ports of its own, with nothing on them. On a Pi, one may be a HAT.
        if usb := [port for adapter, port in ports.items() if adapter.vid]:
            return usb
        names = ", ".join(adapter.device for adapter in adapters[:6])
        others = f" It does have {names}." if adapters else ""
        console.note(
            f"This computer has no USB serial adapter.{others} To rehearse with no hardware, "
            "press Ctrl-C and run `gustflow setup --simulate`."
        )
        question = "Plug one in and press Enter, or type a port such as tcp://192.168.1.50"
        names = ask(question, lambda text: [text] if text and parse_port(text) else [], "")


def _visit(
    ports: list[Port], file: StationFile, kind: str, rehearsal: "FactoryFresh | None"
) -> None:
    profiles = {name: load_profile(name) for name in profile_names()}
    for port in ports:
        description = f" ({port.description})" if port.description else ""
        console.note(f"\nPort {port.name}{description}")
        if len(ports) > 1 and not confirm("Look for devices on it?", True):
            continue
        with lock_ports({"setup": Bus(port=port.device)}, this_process("gustflow setup")):
            try:
                PortSetup(port, file, kind, profiles, rehearsal).run()
            except DeviceError as error:
                console.warn(str(error))


def _as_served(station: Station, rehearsal: "FactoryFresh") -> Station:
    """Return the station with the simulators in place of its ports and programs."""
    ports = {port: rehearsal.ports[bus] for bus, port in rehearsal.port_names.items()}
    buses = {
        name: rehearsal.station.buses[name]
        if bus.command
        else bus.model_copy(update={"port": ports.get(bus.port, bus.port)})
        for name, bus in station.buses.items()
    }
    return replace(station, buses=buses)


def _check(station: Station, simulated: bool) -> None:
    while True:
        console.note(f"\nChecking {station.path}.")
        with lock_ports(station.buses, this_process("gustflow setup")):
            probe = probe_station(station)
        result = evaluate(station, probe, time.time_ns() // 1_000_000, simulated)
        show(result)
        for warning in result.warnings:
            console.warn(warning)
        if result.ok:
            return
        if not confirm("Check again?", True):
            raise DeviceError(
                f"{station.path} is saved, but not every device answers. "
                f"`gustflow check {station.path}` tries them again."
            )
