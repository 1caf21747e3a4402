"""`gustflow simulate`: serve a station's devices to other programs."""

import math
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.errors import InputError
from ...core.formatting import number
from ...core.options import amount, error_context
from .. import console
from ..options import Json, StationPath

if TYPE_CHECKING:
    from ...config.station import Station

Seed = Annotated[
    int, typer.Option("--seed", metavar="N", help="The same seed gives the same simulated weather.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="FAULT",
        help='A simulated fault, such as "drop top 20%" or "unplug mast at 10s for 5s". '
        "Kinds: drop, delay, corrupt, split, echo, silent, unplug, hang, flood, deaf, error, "
        "invalid, freeze, spike, reset, sleep, zeros, queue, warmup, transaction, bytecount, "
        "padded. Repeatable.",
    ),
]


def simulate(
    station_file: StationPath,
    write: Annotated[
        Path | None,
        typer.Option(
            "--write", "-o", metavar="FILE", help="Write a station file that uses these ports."
        ),
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Stop after this long, such as 10min.")
    ] = None,
    seed: Seed = 0,
    faults: Faults = None,
    sockets: Annotated[
        bool, typer.Option("--sockets", help="Serve serial buses on TCP ports, as on Windows.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Serve a station's devices, simulated, on ptys or local TCP ports until Ctrl-C.

    Example: gustflow simulate mast.toml --write rehearsal.toml --fault "drop top 20%"
    """
    from ...config.station import load_station
    from ...simulators.simulation import Simulation

    seconds = amount("--duration", duration, "s", positive=True) or math.inf
    station = load_station(station_file)
    transport = "socket" if sockets else "auto"
    simulation = Simulation(station, seed=seed, transport=transport, match_baud=True)
    with error_context("--fault"):
        for fault in faults or ():
            simulation.inject(fault)
    with _interruptible() as interrupted, simulation:
        end = time.monotonic() + seconds
        if write:
            _write_station(simulation.station, write)
        _announce(simulation.station, write, as_json)
        while not interrupted() and (left := end - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))


@contextmanager
def _interruptible() -> Iterator[Callable[[], bool]]:
    """Turn the signals that ask a program to end into a flag."""
    heard: list[int] = []
    names = ("SIGINT", "SIGTERM", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {n: signal.signal(n, lambda number, frame: heard.append(number)) for n in numbers}
    try:
        yield lambda: bool(heard)
    finally:
        for signum, handler in before.items():
            signal.signal(signum, handler)


def _write_station(served: "Station", path: Path) -> None:
    from ...simulators.station_file import HEADING, station_text

    if path.suffix.lower() != ".toml":
        raise InputError(f"--write: {path} is not a station file's name. End it in .toml.")
    if path.exists():
        with path.open("rb") as file:
            ours = file.read(len(HEADING)) == HEADING.encode()
        if not ours or path.samefile(served.path):
            raise InputError(f"--write: {path} exists and would be lost. Give another name.")
    path.write_text(station_text(served, path), encoding="utf-8")


def _announce(served: "Station", written: Path | None, as_json: bool) -> None:
    buses = [_describe(served, name) for name in served.buses]
    if as_json:
        file = str(written) if written else None
        console.say_json({"station": served.name, "station_file": file, "buses": buses}, None)
    else:
        rows = [
            [
                bus["name"],
                bus["port"],
                device["name"],
                device["protocol"],
                number(device["address"], "d"),
                ", ".join(device["channels"]),
            ]
            for bus in buses
            for device in bus["devices"]
        ]
        headings = ["Bus", "Port", "Device", "Protocol", "Address", "Channels"]
        console.say_table(f"{served.name} (simulated)", headings, rows)
    sys.stdout.flush()
    hint = f" In another terminal, try `gustflow log {written}`." if written else ""
    console.note(f"Serving. Ctrl-C stops.{hint}")


def _describe(served: "Station", name: str) -> dict[str, Any]:
    bus = served.buses[name]
    devices = [
        {
            "name": who,
            "protocol": device.protocol,
            "address": device.address if device.protocol == "modbus" else None,
            "channels": [f"{who}.{key}" for key in device.readings],
        }
        for who, device in served.devices_on(name).items()
    ]
    line = {"port": bus.port, "baud": bus.baud, "parity": bus.parity}
    return {"name": name, **line, "devices": devices}
