"""The bytes of each protocol's frames. Nothing here is shared with the drivers that read them."""

import math
import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import xor

from ..config.devices import Device
from .scaling import whole
from .text_lines import LineWriter

#: Numbers by the field that carries them. NaN is no reading.
Fields = dict[int | str, float]
#: Each frame, with the numbers that it really holds.
Written = Iterator[tuple[bytes, Fields]]
#: The code of the unit in which each field is sent, where frames state their units.
Codes = Mapping[int | str, str]
Writer = Callable[[Fields], Written]

_LUTRON_CODES = {
    "rpm": "27",
    "m/s": "08",
    "knots": "09",
    "km/h": "10",
    "ft/min": "11",
    "mph": "12",
    "m/min": "60",
    "°C": "01",
    "°F": "02",
    "%": "04",
    "m³/min": "84",
    "ft³/min": "85",
    "N·cm": "83",
    "kg·cm": "81",
    "lb·in": "82",
    "hPa": "91",
    "Pa": "87",
    "kPa": "88",
    "bar": "22",
    "psi": "23",
    "mmHg": "78",
    "mH2O": "79",
    "inHg": "80",
    "Hz": "31",
    "kHz": "33",
    "N": "59",
    "kg": "55",
    "lb": "56",
    "g": "57",
    "oz": "58",
}


@dataclass(frozen=True)
class Encoder:
    #: Gives the writer, set up with the device's own keys.
    make_writer: Callable[[Device, Codes], Writer]
    #: The units that its frames can state, with their codes.
    unit_codes: Mapping[str, str] = field(default_factory=dict[str, str])


def _sdi12(numbers: Fields) -> Written:
    """Write the values alone. The bus adds the address, and parts them into replies."""
    if not any(map(math.isnan, numbers.values())):
        raws = [numbers.get(place, 0) for place in range(1, max(map(int, numbers)) + 1)]
        texts = [f"{raw:+.0f}" if abs(raw) >= 1e4 else f"{raw:+.3f}" for raw in raws]
        yield "".join(texts).encode(), {n: float(text) for n, text in enumerate(texts, 1)}


def _lutron(numbers: Fields, codes: Codes) -> Written:
    for display, raw in numbers.items():
        code = codes.get(display, "00")
        decimals = 1 if code in ("27", "01", "02") else 3
        if math.isnan(raw):
            sign, digits = 0, "0000" + "\x18" * 4
        else:
            shown = whole(raw * 10**decimals, -99_999_999, 99_999_999)
            sign, digits, raw = int(shown < 0), f"{abs(shown):08d}", shown / 10**decimals
        yield f"\x024{display:X}{code}{sign}{decimals}{digits}\r".encode(), {display: raw}


def _ultrasonic(numbers: Fields, checksum: str) -> Written:
    if not math.isnan(numbers["distance"]):
        distance = whole(numbers["distance"], 0, 0xFFFF)
        body = b"\xff" + distance.to_bytes(2)
        total = sum(body if checksum == "with-header" else body[1:])
        yield body + bytes([total & 0xFF]), {"distance": distance}


def _maxbotix(numbers: Fields, digits: int) -> Written:
    if not math.isnan(numbers["distance"]):
        distance = whole(numbers["distance"], 0, 10**digits - 1)
        yield f"R{distance:0{digits}d}\r".encode(), {"distance": distance}


def _benewake(numbers: Fields, weakest: int) -> Written:
    usual: Fields = {"distance": 100, "strength": max(1000, weakest), "temperature": 0x900}
    held: Fields = {
        name: 0 if math.isnan(raw) else whole(raw, 0, 0xFFFF)
        for name, raw in (usual | numbers).items()
    }
    if math.isnan(numbers.get("distance", 0)):
        held["strength"] = 0xFFFF
    body = b"YY" + struct.pack("<3H", *held.values())
    if not weakest <= held["strength"] < 0xFFFF:
        held["distance"] = math.nan
    yield body + bytes([sum(body) & 0xFF]), held


def _nmea_mwv(numbers: Fields, codes: Codes, reference: str) -> Written:
    unit = codes.get("speed", "M")
    if any(map(math.isnan, numbers.values())):
        body, held = f"WIMWV,,{reference},,{unit},V", dict.fromkeys(numbers, math.nan)
    else:
        speed = whole(numbers.get("speed", 5) * 10, 0, 9999) / 10
        angle = whole(numbers.get("direction", 0) * 10, 0, 9999) / 10
        angle = 0.0 if angle == 360 else angle
        body = f"WIMWV,{angle:05.1f},{reference},{speed:05.1f},{unit},A"
        held: Fields = {"speed": speed, "direction": angle}
    yield f"${body}*{_parity(body)}\r\n".encode(), held


def _windsonic(numbers: Fields, codes: Codes) -> Written:
    unit = codes.get("speed", "M")
    if any(map(math.isnan, numbers.values())):
        body, held = f"Q,999,999.99,{unit},04,", dict.fromkeys(numbers, math.nan)
    else:
        speed = whole(numbers.get("speed", 5) * 100, 0, 99_999) / 100
        angle = whole(numbers.get("direction", 0), 0, 998)
        angle = 0 if angle == 360 else angle
        calm = speed < 0.05
        body = f"Q,{'' if calm else f'{angle:03d}'},{speed:06.2f},{unit},00,"
        held: Fields = {"speed": speed, "direction": math.nan if calm else angle}
    yield f"\x02{body}\x03{_parity(body)}\r\n".encode(), held


def _parity(text: str) -> str:
    return f"{reduce(xor, text.encode()):02X}"


#: Every protocol but Modbus, whose registers `modbus.py` encodes.
ENCODERS = {
    "lutron": Encoder(lambda _, codes: partial(_lutron, codes=codes), _LUTRON_CODES),
    "ultrasonic": Encoder(lambda device, _: partial(_ultrasonic, checksum=device.checksum)),
    "maxbotix": Encoder(lambda device, _: partial(_maxbotix, digits=device.digits)),
    "benewake": Encoder(lambda device, _: partial(_benewake, weakest=device.min_strength)),
    "nmea-mwv": Encoder(
        lambda device, codes: partial(_nmea_mwv, codes=codes, reference=device.reference or "R"),
        {"m/s": "M", "knots": "N", "km/h": "K", "mph": "S"},
    ),
    "windsonic": Encoder(
        lambda _, codes: partial(_windsonic, codes=codes),
        {"m/s": "M", "knots": "N", "km/h": "K", "mph": "P", "ft/min": "F"},
    ),
    "text": Encoder(lambda device, _: LineWriter(device)),
    "sdi12": Encoder(lambda device, codes: _sdi12),
}
