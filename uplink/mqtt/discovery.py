"""Home Assistant's MQTT discovery: one retained description for each sensor and alarm."""

import math
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from ...config.station import Station
from ...config.uplinks import Mqtt
from ...core.channels import Channel
from ...core.quantities import QUANTITIES
from .messages import Message, Topics, as_payload, topic_level

#: A sensor shows as unavailable once it has missed this many values.
_MISSED = 3


def discovery(station: Station, settings: Mqtt, uid: str, topics: Topics) -> Iterator[Message]:
    node = f"gustflow_{uid.replace('-', '')}"
    shared = {
        "availability_topic": topics.online(True).topic,
        "device": {"identifiers": [node], "name": station.name, "sw_version": version("gustflow")},
        "origin": {"name": "gustflow"},
    }

    def describe(component: str, name: str, own: dict[str, Any]) -> Message:
        entity = topic_level(name, keep="")
        fields = {"name": name, "unique_id": f"{node}_{entity}"} | own | shared
        topic = f"{settings.discovery_prefix}/{component}/{node}/{entity}/config"
        return Message(topic, as_payload(fields), retain=True)

    slowest = max((device.every for device in station.devices.values()), default=0)
    timeout = math.ceil(_MISSED * max(slowest, settings.live_every or 0, 10))
    for channel in station.channels:
        own = {"state_topic": topics.of("live", channel.name), "expire_after": timeout}
        yield describe("sensor", channel.name, own | _sensor(channel))
    for name in station.alarms:
        own = {
            "state_topic": topics.of("alarms", name),
            "value_template": "{{ 'ON' if value_json.active else 'OFF' }}",
            "device_class": "problem",
        }
        yield describe("binary_sensor", name, own)


def _sensor(channel: Channel) -> dict[str, str]:
    is_angle = QUANTITIES[channel.quantity].circular
    fields = {
        "value_template": "{{ value_json.value }}",
        "state_class": "measurement_angle" if is_angle else "measurement",
        "unit_of_measurement": "°" if is_angle else channel.unit,
        "device_class": QUANTITIES[channel.quantity].device_class,
    }
    return {key: value for key, value in fields.items() if value}
