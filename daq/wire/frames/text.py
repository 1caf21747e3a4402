"""Lines of text, as from an Arduino: where each ends, whether it is whole, and what it holds."""

import math
import re
from functools import reduce
from operator import xor

from ....config.devices import Profile
from ..scaling import UnitError
from .cells import Cells, StatedUnit, read_number
from .columns import Columns, Groups
from .framing import Frame, Parsed, Reject, Value
from .labels import Labels
from .shapes import Shapes

LONGEST_LINE = 1024
#: A terminal's codes for colours and the like.
COLOUR = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")
_UNFINISHED_COLOUR = re.compile(rb"\x1b\[[0-9;?]{0,32}\Z")
_LINE_END = re.compile(rb"[\r\n]")
_CHECKSUM = re.compile(rb"\s*[$!]?(.*)\*([0-9A-Fa-f]{2})\s*")
#: Wrong sums in a row that show another rule: at first, and once one was right, perhaps by chance.
_AT_FIRST, _AFTER_A_RIGHT_ONE = 2, 100

_HINT = "Check the separator or pattern, and each channel's field, label or base."
_OTHER_SHAPE = "It is unlike the device's other lines. If it sends several kinds, use `label`."
_BAD_SUM = 'Check the cable. If this is no NMEA checksum, set checksum = "none".'
_NO_SUM = "Its lines end in a checksum, and this one has none."


def line_end(device: Profile) -> re.Pattern[bytes]:
    terminator = (device.terminator or "").strip("\r\n")
    return re.compile(re.escape(terminator.encode())) if terminator else _LINE_END


def split_checksum(line: bytes) -> tuple[bytes, bool | None]:
    """Return a line without its `*hh`, and whether that is right. None is a line that has none.

    As in NMEA 0183, it is the exclusive or of the bytes between any leading `$` or `!` and the `*`.
    """
    if not (match := _CHECKSUM.fullmatch(line)):
        return line, None
    return line[: match.end(1)], reduce(xor, match[1], 0) == int(match[2], 16)


class TextParser:
    """One device's lines. It remembers their shape, their units and whether they have checksums."""

    def __init__(self, device: Profile) -> None:
        readings = {device.field_of(key): [] for key in device.channels}
        for key, reading in device.channels.items():
            readings[device.field_of(key)].append(reading)
        self._bases = {field: own[0].base for field, own in readings.items()}
        self._units = {field: StatedUnit(own) for field, own in readings.items()}
        self._end = line_end(device)
        self._shapes = Shapes(max((f for f in readings if isinstance(f, int)), default=0))
        self._may_have_sum, self._needs_sum = device.checksum != "none", device.checksum == "nmea"
        #: How many more wrong sums in a row would show that they follow another rule than NMEA's.
        self._wrong_sums_left = math.inf if self._needs_sum or device.is_labelled else _AT_FIRST
        if device.is_labelled:
            self._pick = Labels(self._bases, device.match)
        elif device.pattern is not None:
            self._pick = Groups(self._bases, device.pattern)
        else:
            self._pick = Columns(self._bases, device.separator, device.match)

    def __call__(self, data: bytes) -> Parsed:
        data = COLOUR.sub(b"", data)
        unfinished = _UNFINISHED_COLOUR.search(data, max(len(data) - 34, 0))
        cut = unfinished.start() if unfinished else len(data)
        *lines, rest = self._end.split(data[:cut])
        items: list[Frame | Reject] = []
        for line in lines:
            # Where a terminator ends each line, what a line break ends is not whole.
            *broken, last = _LINE_END.split(line.strip(b"\r\n"))
            items += [Reject("garbled", part) for part in broken if part.strip()]
            if last.strip():
                items.append(self._decode(last))
        if len(rest := rest + data[cut:]) > LONGEST_LINE:
            hint = "No line ends. End each with println, or set `terminator`."
            items.append(Reject("garbled", rest, hint))
            # What is kept is still too long, so the end of this line cannot pass for a whole one.
            rest = rest[: LONGEST_LINE + 1]
        return Parsed(items, rest)

    def _decode(self, line: bytes) -> Frame | Reject:
        whole = line.decode(errors="replace")
        # Noise in one column casts doubt on them all: it may have replaced a separator or a digit.
        if (
            len(line) > LONGEST_LINE
            or "\ufffd" in whole
            or not whole.replace("\t", " ").isprintable()
        ):
            self._shapes.note_noise()
            return Reject("garbled", line)
        body, is_right = split_checksum(line) if self._may_have_sum else (line, None)
        cells = self._pick(text := body.decode())
        if not cells and is_right is not None and isinstance(self._pick, Groups):
            # The pattern may spell the checksum out.
            cells = self._pick(whole)
        if is_right is False and self._needs_no_stripping(whole):
            self._wrong_sums_left -= 1
            if not self._wrong_sums_left:
                self._may_have_sum = self._needs_sum = False
                return self._decode(line)
            if not self._needs_sum and self._wrong_sums_left < _AT_FIRST:
                return {}
        if is_right is False:
            return Reject("checksum", line, "" if cells == {} else _BAD_SUM)
        if cells == {}:
            return {}
        if self._needs_sum and not is_right:
            return Reject("checksum", line, _NO_SUM)
        if is_right:
            self._needs_sum = True
            self._wrong_sums_left = max(self._wrong_sums_left, _AFTER_A_RIGHT_ONE)
        return self._read(line, text, cells)

    def _needs_no_stripping(self, line: str) -> bool:
        """Whether every value can be read with the line's `*hh` left in place."""
        cells = self._pick(line) if self._wrong_sums_left < math.inf else None
        return bool(cells) and all(
            read_number(cell.text, self._bases[field]) is not None for field, cell in cells.items()
        )

    def _read(self, line: bytes, text: str, cells: Cells | None) -> Frame | Reject:
        numbers = {
            field: number
            for field, cell in (cells or {}).items()
            if (number := read_number(cell.text, self._bases[field])) is not None
        }
        if cells is None or len(numbers) < len(cells):
            self._shapes.note_other(text)
            return Reject("garbled", line, _HINT)
        is_usual = not isinstance(self._pick, Columns) or self._shapes.fits(self._pick.shape(text))
        if not is_usual:
            # The first line cannot be known for what it is, which is no fault.
            return Reject("garbled", line, _OTHER_SHAPE) if self._shapes.doubted > 1 else {}
        try:
            return {
                field: Value(number, self._units[field].follow(cells[field].word))
                for field, number in numbers.items()
            }
        except UnitError as error:
            return Reject("unit", line, str(error))
