"""What only the user knows: the site, what each input measures, and the rig's sizes."""

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from ....config.catalogue import sensors
from ....config.station import Station
from ....core.errors import InputError
from ....core.options import amount_in
from ....core.quantities import QUANTITIES
from ....core.times import find_zone
from ....core.units import conversion, round_off
from ... import console
from ..prompts import ask, choose, confirm
from .station_file import free_name, table

#: What an analogue module reads at the two ends of each signal, in µA or mV.
_SIGNALS = {
    "4-20 mA": (4000, 20000),
    "0-20 mA": (0, 20000),
    "0-5 V": (0, 5000),
    "1-5 V": (1000, 5000),
    "0-10 V": (0, 10000),
}
_USUAL_NAMES = {
    "wind_speed": ["top", "low", "cup"],
    "wind_direction": ["vane"],
    "shaft_speed": ["tacho"],
    "distance": ["tank"],
    "level": ["tank"],
    "force": ["scale"],
    "torque": ["meter"],
    "other": ["sensor"],
}
_COUNTED = ("wind_speed", "shaft_speed", "flow")


def ask_site(kind: str, file_name: str) -> str:
    """Return the start of a new station file."""
    keys: dict[str, Any] = {
        "name": ask("A name for the station", _visible, f"My {kind}"),
        "timezone": ask("Its time zone, such as Asia/Kathmandu or +05:45", _zone, _local_zone()),
    }
    if kind == "mast":
        question = "Its elevation above the sea, such as 1200 m (Enter if unknown)"
        keys["elevation"] = _ask_length(question, (-500, 9000), required=False)
    keys["commit_every"] = "30 s" if kind == "mast" else "1 s"
    comments = {
        "timezone": "for days, months and display",
        "elevation": "gives the air density where there is no barometer",
        "commit_every": "the most that a power cut can lose",
    }
    window = {"window": "10 min" if kind == "mast" else "30 s"}
    return (
        f"# Written by `gustflow setup`. Edit it freely; `gustflow setup {file_name}` adds to it.\n"
        + table("station", keys, comments)
        + table("rolling", window, {"window": "what each live result covers"})
    )


def ask_name_and_height(
    quantities: list[str], station: Station, kind: str
) -> tuple[str, str | None]:
    def parse(name: str) -> str:
        if not re.fullmatch(r"[\w-]+", name):
            raise InputError("Use one word of letters, digits, - and _, such as top.")
        if name in station.devices:
            raise InputError(f'There is a device "{name}" already.')
        return name

    main = "wind_speed" if "wind_speed" in quantities else quantities[0]
    usual = free_name(_USUAL_NAMES.get(main, [main]), station.devices)
    name = ask("A name for it", parse, usual)
    if main.startswith("wind_"):
        return name, _ask_length("Its height above the ground, such as 30 m", (0.1, 500))
    if kind == "mast":
        question = "Its height above the ground (Enter if it has none)"
        return name, _ask_length(question, (0, 500), required=False)
    return name, None


def ask_inputs(count: int, taken: Collection[int] = ()) -> list[int]:
    """Return the places, from 1, of the inputs or values that are to be logged."""

    def parse(text: str) -> list[int]:
        words = text.replace(",", " ").split()
        if not words or not all(word.isdecimal() and 1 <= int(word) <= count for word in words):
            raise InputError(f"Give numbers from 1 to {count}, such as 1,2.")
        if again := [word for word in words if int(word) in taken]:
            raise InputError(f"Input {again[0]} is in the file already.")
        return sorted(set(map(int, words)))

    first = min(place for place in range(1, count + 1) if place not in taken)
    return [1] if count == 1 else ask("Which are to be logged? Such as 1,2", parse, str(first))


def ask_module_input(label: str, is_counter: bool) -> dict[str, Any]:
    """Return the keys that turn an input of a counter or analogue module into a channel."""
    known = {
        f"{name}: {sensor['description']}": sensor["keys"]
        for name, sensor in sensors().items()
        if sensor["keys"].get("counter", False) == is_counter
    }
    others = ["other pulses"] if is_counter else [f"{signal} sensor" for signal in _SIGNALS]
    chosen = choose(f"What is on {label}?", [*known, *others]) - len(known)
    if chosen < 0:
        return dict(list(known.values())[chosen])
    keys = ask_quantity(label)
    if is_counter:
        return keys | _ask_pulses(keys["unit"])
    (low, high), signal = list(_SIGNALS.values())[chosen], list(_SIGNALS)[chosen]
    bottom = ask(f"Its value at the bottom of {signal}", amount_in(keys["unit"]), "0")

    def parse(text: str) -> float:
        if (value := amount_in(keys["unit"])(text)) == bottom:
            raise InputError("The two ends must differ.")
        return value

    # A curve, unlike a scale, gives no reading when a loop is broken.
    return keys | {"curve": [[low, bottom], [high, ask(f"And at the top of {signal}", parse)]]}


def ask_quantity(label: str, may_count: bool = False, shown_unit: str = "") -> dict[str, Any]:
    names = list(QUANTITIES)
    quantity = names[choose(f"What does {label} measure?", names)]
    held = QUANTITIES[quantity].unit

    def parse(unit: str) -> str:
        conversion(unit, held or unit)
        return unit

    usual = held
    with suppress(InputError):
        usual = parse(shown_unit or held)
    keys = {"quantity": quantity, "unit": ask("In what unit?", parse, usual)}
    if may_count and quantity in _COUNTED and confirm("Is it a running count of pulses?", False):
        return keys | _ask_pulses(keys["unit"])
    return keys


def channel_key(quantity: str, taken: Mapping[str, Any]) -> str:
    return free_name(["value" if quantity == "other" else quantity.rpartition("_")[2]], taken)


def ask_rig(station: Station) -> str:
    """Return `[rig]` and its parts, for the channels that the station has."""
    keys: dict[str, Any] = {
        key: _ask_channel(station, quantity)
        for key, quantity in (
            ("speed", "shaft_speed"),
            ("flow", "flow"),
            ("torque", "torque"),
            ("pressure", "pressure"),
        )
    }
    keys["runner_diameter"] = _ask_length("The runner's diameter, such as 350 mm", (0.01, 5))
    if not keys["pressure"]:
        question = "The net head at the nozzle, after the pipe's losses (Enter if unknown)"
        keys["net_head"] = _ask_length(question, (0.05, 1000), required=False)
    if not (keys["pressure"] or keys["net_head"]):
        question = "The height from the tank's outlet down to the shaft (Enter if you read a gauge)"
        keys["gross_head"] = _ask_length(question, (0.05, 1000), required=False)
    if keys.get("gross_head"):
        keys["penstock"] = {
            "diameter": _ask_length("The pipe's inside diameter, such as 50 mm", (0.005, 1)),
            "length": _ask_length("The pipe's length", (0.05, 10_000)),
        }
    if not keys["torque"] and (force := _ask_channel(station, "force")):
        keys["brake"] = {"force": force, "arm": _ask_length("The brake's arm", (0.005, 5))}
    text = table("rig", keys, {"": "`gustflow init rig` shows the other keys"})
    if not keys["flow"] and (level := _ask_channel(station, "distance", "level")):
        tank: dict[str, Any] = {"level": level}
        if any(c.name == level and c.quantity == "distance" for c in station.channels):
            tank["sensor_height"] = _ask_length(
                f"{level}: its height above the tank's floor", (0.01, 50)
            )
        tank["shape"] = ("cylinder", "box")[choose("The tank's shape", ["cylinder", "box"], 0)]
        for size in ("diameter",) if tank["shape"] == "cylinder" else ("length", "width"):
            tank[size] = _ask_length(f"The tank's inside {size}", (0.01, 50))
        text += table("rig.reservoir", tank, {"": "the flow comes from the fall in its level"})
    if not keys["torque"] and "brake" not in keys:
        console.note(
            "Nothing here measures the shaft's power. `gustflow init rig` shows the ways to add it."
        )
    return text


def _ask_channel(station: Station, *quantities: str) -> str | None:
    names = [channel.name for channel in station.channels if channel.quantity in quantities]
    if len(names) < 2:
        return next(iter(names), None)
    return names[choose(f"Which gives the rig's {quantities[-1].replace('_', ' ')}?", names)]


def _ask_pulses(unit: str) -> dict[str, Any]:
    question = f"How many {unit or 'units'} is one pulse a second?"
    return {"counter": True, "scale": ask(question, amount_in(unit, positive=True))}


def _ask_length(question: str, limits: tuple[float, float], required: bool = True) -> str | None:
    def parse(text: str) -> str | None:
        return f"{round_off(amount_in('m', limits)(text)):.6g} m" if text else None

    return ask(question, parse, None if required else "")


def _visible(text: str) -> str:
    if not text.isprintable():
        raise InputError("Use plain text.")
    return text


def _zone(name: str) -> str:
    find_zone(name)
    return name


def _local_zone() -> str:
    """Return the computer's zone, or its present offset where, as on Windows, it has no name."""
    with suppress(InputError):
        if name := os.path.realpath("/etc/localtime").partition("zoneinfo/")[2]:
            return _zone(name.replace("Etc/UTC", "UTC"))
    return datetime.now().astimezone().isoformat()[-6:]
