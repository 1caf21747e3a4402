"""Wind sensors that send text: NMEA 0183 MWV, and Gill's WindSonic polar format."""

import re
from functools import reduce
from operator import xor

from ....core.flags import NO_READING
from .framing import Frame, Framing, Parsed, Reject, Value, scan

_NMEA = Framing(re.compile(rb"\$(\w{3}[^$*\r\n]{1,117})\*([0-9A-Fa-f]{2})"), b"$", 124, b"\r\n")
_GILL = Framing(re.compile(rb"\x02([^\x02\x03]{1,120})\x03([0-9A-Fa-f]{2})"), b"\x02", 124, b"\r\n")
_NUMBER = r"(\d+\.?\d*|\.\d+|)"
_MWV = re.compile(rf"..MWV,([-+]?){_NUMBER},([RT]?),{_NUMBER},([A-Z]?)(?:,([AV]?))?", re.ASCII)
_POLAR = re.compile(rf"[A-Z],{_NUMBER},\+?{_NUMBER},([A-Z]),(\w\w),", re.ASCII)
_NMEA_UNITS = {"K": "km/h", "M": "m/s", "N": "knots", "S": "mph"}
_GILL_UNITS = {"K": "km/h", "M": "m/s", "N": "knots", "P": "mph", "F": "ft/min"}


def parse_mwv(data: bytes, reference: str | None = None) -> Parsed:
    """Parse `$WIMWV,angle,R,speed,unit,A*hh`. Other sentences are sound, but hold nothing."""

    def decode(match: re.Match[bytes]) -> Frame | Reject:
        if not _checks(match):
            return Reject("checksum", match[0])
        if match[1][2:5] != b"MWV":
            return {}
        if not (fields := _MWV.fullmatch(match[1].decode("latin-1"))):
            return Reject("garbled", match[0])
        sign, angle, given, speed, unit, status = fields.groups()
        if reference and given and given != reference:
            return {}
        # Some senders count to port as negative, and older ones have no status.
        if sign == "-" and angle and float(angle):
            angle = f"{360 - float(angle):.10g}"
        return _wind(angle, speed, _unit(unit, _NMEA_UNITS), status != "V")

    return scan(data, _NMEA, decode)


def parse_windsonic(data: bytes) -> Parsed:
    """Parse STX, `node,direction,speed,unit,status,`, ETX and a checksum."""

    def decode(match: re.Match[bytes]) -> Frame | Reject:
        if not _checks(match):
            return Reject("checksum", match[0])
        if not (fields := _POLAR.fullmatch(match[1].decode("latin-1"))):
            return Reject("garbled", match[1], "Set the sensor's output to Gill polar, continuous.")
        angle, speed, unit, status = fields.groups()
        angle = "" if angle == "999" else angle
        return _wind(angle, speed, _unit(unit, _GILL_UNITS), status == "00")

    return scan(data, _GILL, decode)


def _checks(match: re.Match[bytes]) -> bool:
    return reduce(xor, match[1]) == int(match[2], 16)


def _unit(letter: str, units: dict[str, str]) -> str:
    return units.get(letter, letter and f"the unknown unit letter {letter}")


def _wind(angle: str, speed: str, unit: str, valid: bool) -> Frame:
    return {
        "speed": Value(float(speed) if valid and speed else NO_READING, unit),
        "direction": Value(float(angle) if valid and angle else NO_READING, "deg"),
    }
