"""The rules under which a station's new session counts its samples."""

from ..analysis.rules import NEWEST_VERSION, Counted, Cup, Rules
from ..config.station import Station
from ..core.channels import Channel
from .wire.counters import longest_cover


def rules_of(station: Station) -> Rules:
    counters, spikes, every, owners = {}, {}, {}, {}
    for name, device in station.devices.items():
        for key, reading in device.readings.items():
            channel = f"{name}.{key}"
            every[channel], owners[channel] = round(device.every * 1000), name
            if reading.counter:
                longest = round(longest_cover(device.every) * 1000)
                counters[channel] = Counted(every[channel], longest)
            if reading.spike_size:
                spikes[channel] = reading.spike_size

    def distance(vane: Channel, cup: Channel) -> tuple[bool, float]:
        apart = abs((vane.height_m or 0) - (cup.height_m or 0))
        is_known = None not in (vane.height_m, cup.height_m)
        return not is_known and owners[vane.name] != owners[cup.name], apart if is_known else 0.0

    cups, speeds = {}, [channel for channel in station.channels if channel.quantity == "wind_speed"]
    for vane in station.channels:
        if vane.quantity == "wind_direction" and speeds:
            cup = min(
                speeds, key=lambda c, v=vane: (*distance(v, c), owners[c.name] != owners[v.name])
            )
            cups[vane.name] = Cup(cup.name, every[cup.name] * 3 // 2)
    return Rules(NEWEST_VERSION, counters, cups, spikes)
