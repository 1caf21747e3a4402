"""Showing a device's reading under each profile that it could be, for the user to choose."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

from ....config.buses import Bus
from ....config.devices import Device, Profile
from ....core.formatting import number
from ....daq.wire.frames.cells import Cell
from ....daq.wire.frames.labels import numbers_by_label
from ....daq.wire.frames.text import split_checksum
from ....daq.wire.probe import read_once
from ... import console
from ..prompts import choose
from ..scanning import has_factory_line

#: Values by channel key, for each profile that fits.
Readings = dict[str, dict[str, float]]

_AGAIN = "again: read it again"
_SKIP = "skip: leave it out"
_MORE = "more: try every profile"
_NUMBER = r"(?<![\w.])(?:[-+] *)?\d+\.?\d*"


def is_module(profile: Profile) -> bool:
    """Whether its inputs measure whatever is wired to them."""
    return all(reading.quantity == "other" for reading in profile.readings.values())


def inputs_in_use(name: str, module: Profile, devices: Collection[Device]) -> set[int]:
    """Return the places, from 1, that `devices` read, or none if they are not on such a module."""
    places = {(r.table, r.address, r.type): n for n, r in enumerate(module.registers.values(), 1)}
    read = {(r.table, r.address, r.type) for device in devices for r in device.registers.values()}
    fits = read <= places.keys() and all(device.profile in (None, name) for device in devices)
    return {places[key] for key in read} if fits and is_module(module) else set()


def identify_modbus(line: Bus, address: int, profiles: Mapping[str, Profile]) -> str | None:
    polled = {name: profile for name, profile in profiles.items() if profile.protocol == "modbus"}
    likely = {name: profile for name, profile in polled.items() if has_factory_line(profile, line)}

    def read(everything: bool) -> Readings:
        found = {} if everything else _read_as(line, address, likely)
        return found or _read_as(line, address, polled)

    return choose_profile(read(False), read, profiles, can_widen=len(likely) < len(polled))


def _read_as(line: Bus, address: int, profiles: Mapping[str, Profile]) -> Readings:
    readings = {}
    with console.progress("Reading it") as advance:
        for done, (name, profile) in enumerate(profiles.items(), 1):
            keys = profile.model_dump(exclude_unset=True) | {"bus": "line", "address": address}
            result = read_once({"line": line}, {name: Device.model_validate(keys)}).outcomes[name]
            values = {key.partition(".")[2]: value for key, value in result.values.items()}
            if len(values) == len(profile.readings) and _is_possible(profile, values):
                readings[name] = values
            advance(done / len(profiles))
    return readings


def _is_possible(profile: Profile, values: Mapping[str, float]) -> bool:
    for key, value in values.items():
        low, high = profile.readings[key].limits
        if (low is not None and value < low) or (high is not None and value > high):
            return False
    return True


def choose_profile(
    readings: Readings,
    read_again: Callable[[bool], Readings],
    profiles: Mapping[str, Profile],
    can_widen: bool = False,
) -> str | None:
    """Return the profile that the user picks, or None to leave the device out."""
    widened = False
    while True:
        if readings:
            console.note("It could be one of these. Check its label, and watch its reading:")
        else:
            console.note(
                "No built-in profile fits it. The manual's page on devices shows how to add one."
            )
        rows = [_describe(name, profiles[name], values) for name, values in readings.items()]
        actions = [_AGAIN, _SKIP]
        if can_widen and not widened:
            actions.append(_MORE)
        chosen = choose("Which is it?", rows + actions, 0 if len(rows) == 1 else None)
        if chosen < len(rows):
            return list(readings)[chosen]
        action = actions[chosen - len(rows)]
        if action == _SKIP:
            return None
        widened |= action == _MORE
        readings = read_again(widened)


def _describe(name: str, profile: Profile, values: Mapping[str, float]) -> str:
    shown = ", ".join(
        f"{key} {number(value, 'g')} {profile.readings[key].channel_unit}".strip()
        for key, value in values.items()
    )
    return f"{name}: {shown} ({profile.description})"


def without_checksums(lines: Sequence[str]) -> tuple[list[str], bool]:
    """Return the lines that have a right checksum, less that, and True; or else all, and False."""
    parted = [split_checksum(line.encode()) for line in lines]
    checked = [body.decode() for body, is_right in parted if is_right]
    return (checked, True) if checked and parted[-1][1] else (list(lines), False)


def recurring_labels(lines: Sequence[str]) -> tuple[dict[str, Cell], int]:
    """Return a device's labels with their last values, and the most times that one came.

    What a board prints as it starts comes once, and before any label that comes again.
    """
    found = [numbers_by_label(line) for line in lines if "0x" not in line]
    counts = Counter(label for cells in found for label in cells)
    again = (n for n, cells in enumerate(found) if any(counts[label] > 1 for label in cells))
    latest = {label: cell for cells in found[next(again, 0) :] for label, cell in cells.items()}
    is_labelled = found and found[-1]
    return (latest, max(counts.values())) if is_labelled else ({}, 0)


def line_pattern(line: str) -> tuple[str | None, list[str]]:
    """Return a pattern for lines like this one, unless it is plain columns, and its numbers."""
    numbers = re.findall(_NUMBER, line)
    between = re.split(_NUMBER, line.strip())
    if not re.search(r"[^,;\s]", "".join(between)) and " " not in "".join(numbers):
        return None, numbers
    texts = []
    for text in between:
        if text.strip():
            texts.append(r"\s*".join(map(re.escape, text.split(" "))))
        else:
            texts.append(r"\s+" if text else "")
    pattern = r"([-+]? *[\d.]+)".join(re.sub(r"(\\s\*)+", r"\\s*", text) for text in texts)
    return rf"^\s*{pattern}\s*$", numbers
