"""The 16-byte stream of Lutron meters and their relatives. It has no checksum.

STX, "4", the display, a two-character unit code, the sign, the decimals, eight digits, CR.
"""

import re

from ....core.flags import NO_READING, OVER_RANGE
from .framing import Frame, Framing, Parsed, Value, scan

_FRAMING = Framing(
    re.compile(rb"\x024([1-9A-C])([0-9A-Z]{2})([01])([0-3])([\x18-\x7e]{8})\r"), b"\x02", 16, b"\n"
)
_OVER_RANGE_DIGIT = 0x18

UNITS = {
    "00": "",
    "01": "°C",
    "02": "°F",
    "04": "%",
    "30": "count",
    "31": "Hz",
    "33": "kHz",
    "08": "m/s",
    "09": "knots",
    "10": "km/h",
    "11": "ft/min",
    "12": "mph",
    "27": "rpm",
    "28": "in/min",
    "29": "cm/min",
    "60": "m/min",
    "55": "kg",
    "56": "lb",
    "57": "g",
    "58": "oz",
    "59": "N",
    "81": "kg·cm",
    "82": "lb·in",
    "83": "N·cm",
    "84": "m³/min",
    "85": "ft³/min",
    "22": "bar",
    "23": "psi",
    "78": "mmHg",
    "79": "mH2O",
    "80": "inHg",
    "86": "mbar",
    "87": "Pa",
    "88": "kPa",
    "91": "hPa",
}


def parse_lutron(data: bytes) -> Parsed:
    """Return each frame's reading and unit, under the number of its display."""
    return scan(data, _FRAMING, _decode)


def _decode(match: re.Match[bytes]) -> Frame:
    display, code, negative, decimals, digits = match.groups()
    if digits.isdigit():
        number = int(digits) / 10 ** int(decimals) * (-1 if negative == b"1" else 1)
    else:
        number = OVER_RANGE if _OVER_RANGE_DIGIT in digits else NO_READING
    unit = UNITS.get(code.decode(), f"the unknown unit code {code.decode()}")
    return {int(display, 16): Value(number, unit)}
