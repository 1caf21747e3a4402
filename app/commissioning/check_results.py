"""What `check` makes of one reading of each device."""

from dataclasses import dataclass

import numpy as np

from ...analysis.corrections import correct
from ...config.station import Station
from ...core.channels import Channel
from ...core.flags import Flag, flag_text
from ...core.formatting import number
from ...core.samples import Trace
from ...core.units import round_off
from ...daq.wire.probe import DeviceResult, Probe
from ...daq.wire.timing import line_load
from .. import console
from ..uplinks import uplink_warnings

#: Devices take time to answer, so a line that is fuller than this on paper will miss polls.
_FULL_LINE = 0.8
_FLAG_ADVICE = {
    Flag.NO_READING: "the device answers, but says that it has no reading.",
    Flag.OVER_RANGE: "the meter shows over-range.",
    Flag.OUT_OF_RANGE: "the value is outside the channel's range, and would be left out of "
    "statistics. Check the profile, the scale and `range`.",
}


@dataclass(frozen=True)
class ChannelValue:
    name: str
    #: Calibrated, in `unit`.
    value: float
    unit: str
    flag: str


@dataclass(frozen=True)
class DeviceCheck:
    name: str
    bus: str
    ok: bool
    channels: list[ChannelValue]
    fault: str | None
    detail: str | None


@dataclass(frozen=True)
class CheckResult:
    station: str
    simulated: bool
    ok: bool
    devices: list[DeviceCheck]
    warnings: list[str]


def evaluate(station: Station, probe: Probe, now: int, simulated: bool) -> CheckResult:
    channels = {channel.name: channel for channel in station.channels}
    warnings = _bus_warnings(station, probe) + _coarse_counters(station) + uplink_warnings(station)
    devices = []
    for name, outcome in probe.outcomes.items():
        expected = [f"{name}.{key}" for key in station.devices[name].readings]
        values = [
            _calibrated(channels[channel], outcome.values[channel], now, warnings)
            for channel in expected
            if channel in outcome.values
        ]
        missing = [channel for channel in expected if channel not in outcome.values]
        fault, detail = _failure(outcome, missing)
        if outcome.fault and not missing:
            warnings.append(f"{name} was read, but not at the first try. {outcome.detail}")
        bus = station.devices[name].bus
        devices.append(
            DeviceCheck(
                name=name, bus=bus, ok=not missing, channels=values, fault=fault, detail=detail
            )
        )
    return CheckResult(
        station=station.name,
        simulated=simulated,
        ok=all(device.ok for device in devices),
        devices=devices,
        warnings=warnings,
    )


def _failure(outcome: DeviceResult, missing: list[str]) -> tuple[str | None, str | None]:
    if not missing:
        return None, None
    remedy = "Check its field, or drop the channel." if outcome.values else "Check its wiring."
    silence = f"Nothing came for {', '.join(missing)}. {remedy}"
    return outcome.fault or "timeout", outcome.detail or silence


def _calibrated(channel: Channel, reading: float, now: int, warnings: list[str]) -> ChannelValue:
    values, flags = correct(channel, Trace(np.array([now]), np.array([reading], float)))
    bits = int(flags[0])
    warnings += [f"{channel.name}: {text}" for flag, text in _FLAG_ADVICE.items() if bits & flag]
    return ChannelValue(channel.name, round_off(values[0]), channel.unit, flag_text(bits))


def _bus_warnings(station: Station, probe: Probe) -> list[str]:
    warnings = []
    for name, bus in station.buses.items():
        if name in probe.echoing and not bus.echo:
            warnings.append(
                f"The adapter of bus {name} echoes what it sends. Set echo = true under "
                f"[buses.{name}]."
            )
        if bus.address.scheme == "usb" and bus.address.serial_number is None:
            warnings.append(
                f"{bus.port} would also fit a second adapter or an Arduino with the same chip. "
                f"Give bus {name} the name that `gustflow ports` shows."
            )
        devices = station.devices_on(name)
        polled = all(device.protocol == "modbus" for device in devices.values())
        if polled and (load := line_load(bus, devices)) > _FULL_LINE:
            verb = "cannot" if load > 1 else "barely"
            at = "the gap" if bus.address.scheme == "tcp" else f"{bus.baud} baud"
            warnings.append(
                f"The polls on bus {name} {verb} fit {at}: they need {load * 100:.0f} % of the "
                "line's time before any device's own delay, so some will be missed. Lengthen "
                "`every`, raise the baud rate, or split the bus."
            )
    return warnings


def _coarse_counters(station: Station) -> list[str]:
    return [
        f"{channel.name} counts too coarsely for gusts: one pulse more in 3 s adds {step:.2f} m/s. "
        "Its ten-minute means are not affected."
        for channel in station.channels
        if (step := channel.coarse_gust_step)
    ]


def show(result: CheckResult) -> None:
    rows = []
    #: Devices by what is wrong with them, so that a missing port is explained once.
    failures: dict[str, list[str]] = {}
    for device in result.devices:
        for channel in device.channels:
            state = channel.flag.replace("_", " ") or "ok"
            rows.append([channel.name, device.bus, number(channel.value, "g"), channel.unit, state])
        if device.detail:
            rows.append([device.name, device.bus, "-", "", f"FAILED: {device.fault}"])
            failures.setdefault(device.detail, []).append(device.name)
    title = result.station + (" (simulated)" if result.simulated else "")
    console.say_table(title, ["Channel", "Bus", "Value", "Unit", "State"], rows)
    for detail, names in failures.items():
        console.say_wrapped(f"{', '.join(names)}: {detail}")
    if result.ok:
        console.say("The station file is valid, and every device answers.")
