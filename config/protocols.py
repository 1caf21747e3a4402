"""The protocols that a device can speak. docs/architecture.md has the recipe for a new one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProtocolSpec:
    #: The values in its frames, the main one first.
    fields: tuple[int | str, ...] = ()
    #: The keys of a profile that it heeds, and that protocols which do not list them refuse.
    keys: tuple[str, ...] = ()
    #: A device has an address and speaks only when asked, so that it can share a line.
    polled: bool = False
    #: Its frames need all eight data bits.
    binary: bool = False
    #: Its frames are so short or so plain that noise will sometimes pass for one.
    weak: bool = False
    #: Its frames are lines of free text, whose start shows only by the end of the line before.
    free_text: bool = False


PROTOCOLS = {
    "modbus": ProtocolSpec(
        keys=("bridge", "max_registers", "address_register", "address_function"),
        polled=True,
        binary=True,
    ),
    # A Lutron meter numbers its displays.
    "lutron": ProtocolSpec(fields=tuple(range(1, 13))),
    "ultrasonic": ProtocolSpec(fields=("distance",), keys=("checksum",), binary=True, weak=True),
    "maxbotix": ProtocolSpec(fields=("distance",), keys=("digits",), weak=True),
    "benewake": ProtocolSpec(
        fields=("distance", "strength", "temperature"),
        keys=("min_strength",),
        binary=True,
        weak=True,
    ),
    "nmea-mwv": ProtocolSpec(fields=("speed", "direction"), keys=("reference",)),
    "windsonic": ProtocolSpec(fields=("speed", "direction")),
    # These fields are a line's columns. Labels, or a pattern's groups, replace them.
    "text": ProtocolSpec(
        fields=tuple(range(1, 257)),
        keys=("separator", "pattern", "terminator", "checksum", "match"),
        weak=True,
        free_text=True,
    ),
    "sdi12": ProtocolSpec(fields=tuple(range(1, 100)), keys=("command", "terminator"), polled=True),
}


def protocols_with_key(key: str) -> list[str]:
    """Return the protocols that have a key as their own. A key that all of them heed has none."""
    return [name for name, spec in PROTOCOLS.items() if key in spec.keys]
