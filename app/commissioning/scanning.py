"""The flags of `scan`, and how its finds are shown."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...config.buses import Bus, parse_port
from ...config.devices import Profile
from ...config.toml import Problem, validate
from ...core.errors import InputError
from ...daq.wire.adapters import is_pty
from ...daq.wire.address_scan import FoundUnit
from ...daq.wire.modbus import FUNCTIONS
from ...daq.wire.registers import plan_blocks

#: Factory settings, the commonest first. Even parity goes with the Modbus default of 19200.
_USUAL_LINES = (
    (9600, "N"),
    (4800, "N"),
    (19200, "E"),
    (19200, "N"),
    (9600, "E"),
    (38400, "N"),
    (57600, "N"),
    (115200, "N"),
    (2400, "N"),
)


def parse_addresses(text: str | None, port: str) -> list[int]:
    """Read `1-10,144` or `0x90`. Address 0 is a broadcast in RTU, and is never sent there."""
    low, high = (0, 255) if parse_port(port).scheme == "tcp" else (1, 247)
    if text is None:
        return list(range(low, high + 1))
    addresses: dict[int, None] = {}
    for part in text.split(","):
        number = r"\s*(0x[0-9a-f]{1,4}|[0-9]{1,5})\s*"
        match = re.fullmatch(f"{number}(?:-{number})?", part.lower())
        ends = [int(e, 16 if "x" in e else 10) for e in match.groups() if e] if match else []
        if not ends or not low <= ends[0] <= ends[-1] <= high:
            raise InputError(
                f'--addresses: "{part}" is not an address or a range within {low} to {high}. '
                "Write it as 1-10,144."
            )
        addresses |= dict.fromkeys(range(ends[0], ends[-1] + 1))
    return list(addresses)


def lines_to_try(
    port: str, bauds: Sequence[int], parities: Sequence[str], timeout: float
) -> list[Bus]:
    """Return the port under each setting. A gateway's line cannot be set from here."""
    pairs = [
        (baud, parity)
        for baud in bauds or dict.fromkeys(baud for baud, _ in _USUAL_LINES)
        for parity in parities or [p for b, p in _USUAL_LINES if b == baud] or ["N"]
    ]
    if is_pty(port) and not parities:
        pairs = list(dict.fromkeys((baud, "N") for baud, _ in pairs))
    problems: list[Problem] = []
    # An RTU client waits out two timeouts, and to a scan a late reply is as good as a prompt one.
    is_tcp = parse_port(port).scheme == "tcp"
    shared = {"port": port, "timeout": timeout if is_tcp else timeout / 2}
    lines = [validate(Bus, shared | {"baud": b, "parity": p}, problems) for b, p in pairs]
    if problems:
        raise InputError("--{}: {}".format(*problems[0]))
    valid = [line for line in lines if line]
    return valid[:1] if valid[0].address.is_network else valid


def describe(found: FoundUnit, profiles: Mapping[str, Profile]) -> dict[str, Any]:
    """Return a find as JSON, with the profiles whose factory settings it has."""
    line, request = found.line, found.request
    is_serial = not line.address.is_network
    return {
        "address": request.unit,
        "baud": line.baud if is_serial else None,
        "parity": line.parity if is_serial else None,
        "table": next(name for name, code in FUNCTIONS.items() if code == request.function),
        "register": request.address,
        "value": found.value,
        "detail": found.detail,
        "profiles": [name for name, profile in profiles.items() if _could_be(found, profile)],
    }


def _could_be(found: FoundUnit, profile: Profile) -> bool:
    blocks = plan_blocks("", profile)
    if not blocks or profile.address != found.request.unit:
        return False
    same_table = found.value is None or blocks[0].request.function == found.request.function
    return same_table and has_factory_line(profile, found.line)


def has_factory_line(profile: Profile, line: Bus) -> bool:
    """Whether the line's settings, as far as they can be known, are the profile's own."""
    same_parity = profile.parity in (None, line.parity) or is_pty(line.port)
    return line.address.is_network or (profile.baud == line.baud and same_parity)
