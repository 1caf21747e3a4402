"""Loading a station file. Each table is checked apart, so that one mistake hides no other."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from os import PathLike
from pathlib import Path
from typing import Any

from ..core.channels import Channel
from ..core.displayed_path import as_path
from ..core.errors import ConfigError, InputError, suggest
from ..core.quantities import QUANTITIES
from ..core.text import read_text
from ..core.times import find_zone
from ..core.units import parse_amount
from .buses import Bus, settle_bus
from .catalogue import overlay, profile_table
from .devices import Device
from .passwords import CURE, without_passwords
from .references import KnownChannels
from .rig import RigConfig
from .sections import Alarm, Rolling, SiteConfig, Storage
from .simulation import SimulationConfig
from .toml import M, Problem, parse_toml, report, validate
from .uplinks import Mqtt, Sync

_TABLES = (
    "station",
    "rolling",
    "storage",
    "buses",
    "devices",
    "rig",
    "alarms",
    "simulation",
    "sync",
    "mqtt",
)


@dataclass(frozen=True)
class Station:
    """A station file that has been checked. Lengths are in metres and times in seconds."""

    path: Path
    text: str
    site: SiteConfig
    rolling: Rolling
    storage: Storage
    buses: Mapping[str, Bus]
    devices: Mapping[str, Device]
    channels: tuple[Channel, ...]
    rig: RigConfig | None
    alarms: Mapping[str, Alarm]
    simulation: SimulationConfig
    sync: Sync | None
    mqtt: Mqtt | None

    @property
    def name(self) -> str:
        return self.site.name

    @property
    def database(self) -> Path:
        return self.path.parent / Path(self.site.database).expanduser()

    def devices_on(self, bus: str) -> dict[str, Device]:
        return {name: device for name, device in self.devices.items() if device.bus == bus}

    @property
    def is_read_by_eye(self) -> bool:
        """Whether it is a rig with no logged instrument."""
        return bool(self.rig and not (self.devices or self.rig.channel_names))

    def require_devices(self) -> None:
        """Refuse a file that only describes a rig's geometry, where hardware is to be read."""
        if not self.devices:
            raise InputError(
                f"{self.path} has no [devices.NAME] table, so there is nothing to read. "
                "`gustflow init mast` writes an example."
            )


def load_station(path: str | PathLike[str]) -> Station:
    """Read a station file, or raise one ConfigError that lists all its mistakes."""
    station = parse_station(read_text(as_path(path)), as_path(path))
    for name, device in station.devices.items():
        for key, reading in device.readings.items():
            if fitting := reading.likely_quantities:
                warnings.warn(
                    f"{path}: {name}.{key} has a unit but no quantity, so no assessment will use "
                    f'it. Add quantity = "{fitting[0]}", or "other" if that is meant.',
                    stacklevel=2,
                )
    return station


def allow_commands(station: Station) -> Station:
    """Let the buses' programs run. Only for a file that the user named to log, check or set up."""
    folder = station.path.absolute().parent
    buses = {name: bus.allowed_to_run(folder) for name, bus in station.buses.items()}
    return replace(station, buses=buses)


def parse_station(text: str, path: Path) -> Station:
    """Check a station file's text. Paths in it are relative to `path`."""
    file = _read_tables(text, path)
    for key in file.tables:
        if key not in _TABLES:
            hint = (
                "Move it under [station]."
                if key in SiteConfig.model_fields
                else suggest(key, _TABLES)
            )
            file.problems.append((key, f"unknown table. {hint}"))
    defaults = {"name": path.stem, "database": f"{path.stem}.db"}
    site = file.check(SiteConfig, defaults | file.table("station"), "station")
    rolling = file.check(Rolling, file.table("rolling"), "rolling")
    storage = file.check(Storage, file.table("storage"), "storage")
    devices = file.devices()
    buses = file.buses(devices)
    channels = file.channels(devices, find_zone(site.timezone) if site else UTC)
    # With no devices, the rig's channels are another logger's, and are checked against its data.
    known = file.known if "devices" in file.tables else None
    rig = (
        validate(RigConfig, file.tables["rig"], file.problems, "rig", known)
        if "rig" in file.tables
        else None
    )
    alarms = file.alarms(channels)
    simulation = file.check(SimulationConfig, file.table("simulation"), "simulation")
    sync, mqtt = file.uplinks()
    if file.problems or not (site and rolling and storage and simulation):
        raise report(str(path), file.problems)
    return Station(
        path=path,
        text=text,
        site=site,
        rolling=rolling,
        storage=storage,
        buses=buses,
        devices=devices,
        channels=tuple(channels.values()),
        rig=rig,
        alarms=alarms,
        simulation=simulation,
        sync=sync,
        mqtt=mqtt,
    )


def _read_tables(text: str, path: Path) -> "_Reader":
    """Parse the text less any line with a password, which no message can then repeat."""
    safe, lines = without_passwords(text)
    problems = [(f"line {number}", CURE) for number in lines]
    try:
        file = _Reader(parse_toml(safe, str(path)), path)
    except ConfigError:
        if problems:
            raise report(str(path), problems) from None
        raise
    file.problems += problems
    file.lines_withheld = bool(lines)
    return file


class _Reader:
    """Builds the parts of a station, and collects their mistakes."""

    def __init__(self, tables: dict[str, Any], path: Path) -> None:
        self.tables = tables
        self.folder = path.parent
        self.problems: list[Problem] = []
        self.known = KnownChannels()
        self.lines_withheld = False

    def check(self, model: type[M], data: Any, key: str) -> M | None:
        return validate(model, data, self.problems, key, self.known)

    def optional(self, model: type[M], key: str) -> M | None:
        return self.check(model, self.tables[key], key) if key in self.tables else None

    def uplinks(self) -> tuple[Sync | None, Mqtt | None]:
        found = self.optional(Sync, "sync"), self.optional(Mqtt, "mqtt")
        if self.lines_withheld:
            # The address may seem to be missing only because its line held a password.
            self.problems = [p for p in self.problems if p[0] not in ("sync.to", "mqtt.broker")]
        return found

    def table(self, key: str) -> dict[str, Any]:
        if isinstance(table := self.tables.get(key, {}), dict):
            return table
        self.problems.append((key, "should be a table, headed with single brackets."))
        return {}

    def named_tables(self, key: str) -> dict[str, dict[str, Any]]:
        found = {}
        for name, table in self.table(key).items():
            if not isinstance(table, dict):
                self.problems.append((f"{key}.{name}", f"belongs in a table such as [{key}.NAME]."))
            elif not name.strip() or not name.isprintable():
                self.problems.append((f"{key}.{name!r}", "a name must be visible text."))
            else:
                found[name] = table
        return found

    def devices(self) -> dict[str, Device]:
        devices = {}
        for name, table in self.named_tables("devices").items():
            bus = table.get("bus")
            if isinstance(bus, str) and bus not in (buses := self.table("buses")):
                hint = suggest(bus, buses) if buses else "Add it, with its port."
                self.problems.append((f"devices.{name}.bus", f"there is no [buses.{bus}]. {hint}"))
            if device := self._device(name, table):
                devices[name] = device
        return devices

    def _device(self, name: str, table: dict[str, Any]) -> Device | None:
        key = f"devices.{name}"
        try:
            if isinstance(profile := table.get("profile"), str):
                table = overlay(profile_table(profile, self.folder), table)
        except InputError as error:
            self.problems.append((f"{key}.profile", str(error)))
            self.known.unreadable.add(name)
            # The other keys can still be checked, but not what the profile would have supplied.
            own = {k: v for k, v in table.items() if k not in ("registers", "channels", "protocol")}
            self.check(Device, own | {"registers": {"any": {"address": 0}}}, key)
            return None
        self._note_channels(name, table)
        return self.check(Device, table, key)

    def _note_channels(self, name: str, table: dict[str, Any]) -> None:
        """Learn a device's channels from its bare table, and check its calibrations' names."""
        readings = table.get("registers") or table.get("channels")
        if not isinstance(readings, dict):
            self.known.unreadable.add(name)
            return
        for part, reading in readings.items():
            quantity = str(reading.get("quantity", "other")) if isinstance(reading, dict) else ""
            self.known.quantities[f"{name}.{part}"] = quantity if quantity in QUANTITIES else None
        calibrations = table.get("calibrations")
        for number, calibration in enumerate(
            calibrations if isinstance(calibrations, list) else [], 1
        ):
            part = calibration.get("channel") if isinstance(calibration, dict) else None
            if isinstance(part, str) and part.removeprefix(f"{name}.") not in readings:
                text = f'{name} has no channel "{part}". {suggest(part, readings)}'
                self.problems.append((f"devices.{name}.calibrations[{number}].channel", text))

    def buses(self, devices: dict[str, Device]) -> dict[str, Bus]:
        buses: dict[str, Bus] = {}
        owners: dict[str, str] = {}
        for name, table in self.named_tables("buses").items():
            if (bus := self.check(Bus, table, f"buses.{name}")) is None:
                continue
            if attached := {who: device for who, device in devices.items() if device.bus == name}:
                buses[name] = settle_bus(name, bus, attached, self.problems)
                first = owners.setdefault(bus.port, name)
                if first != name and bus.address.scheme not in ("tcp", "command"):
                    text = f'"{first}" uses this port too. Put their devices on one bus.'
                    self.problems.append((f"buses.{name}.port", text))
        return buses

    def channels(self, devices: dict[str, Device], zone: tzinfo) -> dict[str, Channel]:
        channels: dict[str, Channel] = {}
        for name, device in devices.items():
            try:
                described = device.describe(name, zone)
            except InputError as error:
                self.problems.append((f"devices.{name}.calibrations", str(error)))
                continue
            for channel in described:
                if len({calibration.since for calibration in channel.calibrations}) < len(
                    channel.calibrations
                ):
                    text = f'two for {channel.name} start together. Give each its own "from".'
                    self.problems.append((f"devices.{name}.calibrations", text))
                if channels.setdefault(channel.name, channel) is not channel:
                    text = f'another device gives "{channel.name}" too. Rename one.'
                    self.problems.append((f"devices.{name}", text))
        return channels

    def alarms(self, channels: dict[str, Channel]) -> dict[str, Alarm]:
        """Return the alarms, with their thresholds as numbers in the channel's unit."""
        alarms = {}
        for name, table in self.named_tables("alarms").items():
            alarm = self.check(Alarm, table, f"alarms.{name}")
            if alarm is None or alarm.channel not in channels:
                continue
            limits = {}
            for side in alarm.model_fields_set & {"above", "below"}:
                try:
                    limits[side] = parse_amount(table[side], channels[alarm.channel].unit)
                except InputError as error:
                    self.problems.append((f"alarms.{name}.{side}", str(error)))
            alarms[name] = alarm.model_copy(update=limits)
        return alarms
