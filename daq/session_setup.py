"""What a new session records about its station, and how that differs from the last session's."""

import logging
from collections.abc import Iterator

from ..config.station import Station, parse_station
from ..core.errors import InputError
from ..core.units import find_unit
from ..storage.read.log import Log
from ..storage.tables.boots import ClockRecord
from ..storage.tables.corrections import Change
from ..storage.write.writer import SessionSetup
from .settings import Settings
from .settings_json import settings_to_json


def session_setup(
    station: Station, log: Log, settings: Settings, simulated: bool, clock: ClockRecord
) -> SessionSetup:
    site, before = station.site, _last_station(station, log, simulated)
    return SessionSetup(
        channels=station.channels,
        every={
            f"{name}.{key}": round(device.every * 1000)
            for name, device in station.devices.items()
            for key in device.readings
        },
        site={"name": site.name, "timezone": site.timezone, "elevation_m": site.elevation},
        simulated=simulated,
        station_text=station.text,
        settings=settings_to_json(settings),
        clock=clock,
        changes=list(_changed_units(before, station)) if before else [],
    )


def _last_station(station: Station, log: Log, simulated: bool) -> Station | None:
    """Return the station as the last session of this kind had it, if its file has changed since."""
    alike = [s for s in log.sessions() if s.source is None and s.simulated == simulated]
    text = log.station_text(alike[-1].id) if alike else None
    if not text or text == station.text:
        return None
    try:
        return parse_station(text, station.path)
    except InputError:
        logging.getLogger(__name__).debug("The last station file no longer loads", exc_info=True)
        return None


def _changed_units(before: Station, station: Station) -> Iterator[Change]:
    """Readings are converted as they come, so a new unit or scale cannot reach the stored ones."""
    for name, device in station.devices.items():
        if (earlier := before.devices.get(name)) is None or earlier.profile != device.profile:
            continue
        for key in device.readings.keys() & earlier.readings.keys():
            old, new = earlier.readings[key], device.readings[key]
            settings = [
                [word, str(was), str(now)]
                for word in ("unit", "scale", "offset")
                if _meaning(was := getattr(old, word)) != _meaning(now := getattr(new, word))
            ]
            if settings:
                parts = (f"{word} is now {now}, not {was}" for word, was, now in settings)
                text = (
                    f"{' and '.join(parts)}, for new readings only. "
                    "If the stored ones are wrong, correct them with `gustflow calibrate`."
                )
                yield Change(f"{name}.{key}", text, {"changed": "unit", "settings": settings})


def _meaning(setting: object) -> object:
    """Another spelling of a unit is no change."""
    return (find_unit(setting) or setting) if isinstance(setting, str) else setting
