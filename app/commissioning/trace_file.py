"""What `check --trace` prints: the devices, the bytes, and what was made of them, as TOML."""

import platform
from importlib.metadata import version
from typing import Any

from ...config.buses import Bus
from ...config.devices import Device
from ...config.station import Station
from ...config.toml_writer import table_lines, toml_key, toml_pair
from ...daq.wire.probe import Probe
from ...daq.wire.trace import WireTrace

#: What has no bearing on the bytes. The profile's keys are written out in its place.
_LEFT_OUT = {"profile", "description", "evidence", "calibrations", "height", "bearing"}


def trace_text(station: Station, probe: Probe, trace: WireTrace, simulated: bool) -> str:
    tables = {
        "buses": {name: _bus_keys(bus) for name, bus in station.buses.items()},
        "devices": {name: _keys(device) for name, device in station.devices.items()},
    }
    lines = [
        f"# A trace of {'simulated' if simulated else 'real'} devices, by gustflow "
        f"{version('gustflow')} on {platform.system()}.",
        "# Say what the instruments' own displays showed. As a file in tests/daq/wire/traces/,",
        "# it is played back as a test.",
        *table_lines(tables, ()),
        "",
        "[bytes]  # seconds, > for sent or < for heard, and the bytes in hexadecimal",
    ]
    for bus, chunks in trace.lines().items():
        lines += [f'{toml_key(bus)} = """', *chunks, '"""']
    lines += ["", "[values]  # before any calibration"]
    for result in probe.outcomes.values():
        lines += [toml_pair(channel, float(value)) for channel, value in result.values.items()]
    lines += ["", "[faults]"]
    for name, result in probe.outcomes.items():
        if result.fault and not result.values:
            lines.append(toml_pair(name, result.fault))
    return "\n".join(lines)


def _bus_keys(bus: Bus) -> dict[str, Any]:
    """A trace is played back through a port, so it names no program for anyone to run."""
    keys = bus.model_dump(exclude_defaults=True, exclude={"command"})
    return {"port": "program"} | keys


def _keys(device: Device) -> dict[str, Any]:
    keys = device.model_dump(exclude_unset=True, exclude_none=True, exclude=_LEFT_OUT)
    return keys | ({"address": device.sdi12_address} if device.protocol == "sdi12" else {})
