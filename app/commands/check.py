"""`gustflow check`: validate a station file and read every device once."""

import sys
import time
from contextlib import ExitStack, redirect_stdout
from dataclasses import asdict
from typing import Annotated

import typer

from ...core.errors import DeviceError, InputError
from ...core.options import error_context
from .. import console
from ..options import Json, StationPath
from .simulate import Faults

_NOTICEABLE_WAIT = 2.0


def check(
    station_file: StationPath,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Read simulated devices, with no hardware.")
    ] = False,
    faults: Faults = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Print the bytes in both directions, for a bug report.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Validate a station file, read every device once, and explain any that fails.

    Nothing is logged. The exit status is 1 if a device fails.

    Example: gustflow check mast.toml
    """
    from ...config.station import allow_commands, load_station
    from ...daq.wire.port_lock import lock_ports
    from ...daq.wire.probe import probe_station
    from ...daq.wire.trace import WireTrace
    from ...storage.db.lock import this_process
    from ..commissioning.check_results import evaluate, show
    from ..commissioning.trace_file import trace_text

    if faults and not simulate:
        raise InputError("--fault acts on simulated devices. Add --simulate.")
    station = load_station(station_file)
    station.require_devices()
    with ExitStack() as stack:
        if simulate:
            from ...simulators.faults import parse_fault
            from ...simulators.simulation import Simulation

            with error_context("--fault"):
                planned = [parse_fault(text, station) for text in faults or ()]
            wired = stack.enter_context(Simulation(station, faults=planned)).station
        else:
            holder = this_process(f"gustflow check {station_file}")
            stack.enter_context(lock_ports(station.buses, holder))
            wired = allow_commands(station)
        for name, device in station.devices.items():
            if not device.is_polled and device.every > _NOTICEABLE_WAIT:
                console.note(f"Waiting for {name}, which sends every {device.every:g} s.")
        wire = WireTrace()
        probe = probe_station(wired, wire if trace else None)
    simulated = simulate or station.simulation.served
    result = evaluate(station, probe, time.time_ns() // 1_000_000, simulated)
    if as_json:
        console.say_json(asdict(result) | ({"trace": wire.lines()} if trace else {}))
    elif trace:
        print(trace_text(station, probe, wire, simulated), flush=True)
        with redirect_stdout(sys.stderr):
            show(result)
    else:
        show(result)
    for warning in result.warnings:
        console.warn(warning)
    if failed := [device.name for device in result.devices if not device.ok]:
        count = f"{len(failed)} of {len(result.devices)}"
        raise DeviceError(f"{count} devices failed: {', '.join(failed)}.")
