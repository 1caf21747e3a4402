"""Following one device's stream from chunk to chunk."""

import re

from ....config.devices import Profile
from .framing import Frame, Parser, Reject
from .text import LONGEST_LINE, line_end

#: After this many bytes of noise, a weak frame is believed only if another follows it at once.
_NOISE_LIMIT = 64
_LONGEST_TAIL = 32
#: A sketch may rest between its values, but not for this many seconds in the middle of one.
_LONGEST_PAUSE = 0.25
_WITHIN_VALUE = re.compile(rb"[\w.+-][\w.]")
_BROKEN = "It stopped in the middle of a line, as a board does when it restarts. Check its power."


class StreamParser:
    """Starts in the middle of whatever the device is sending."""

    def __init__(
        self,
        device: Profile,
        parse: Parser,
        *,
        at_line_start: bool = False,
        after_noise: bool = False,
    ) -> None:
        self._parse = parse
        self._weak = device.spec.weak
        self._is_text = device.spec.free_text
        self._line_end = line_end(device)
        #: The end of "123.4" is a number too, so a line of text counts only if its start was seen.
        self.synchronised = at_line_start or not self._is_text
        self._rest = b""
        self._started = False
        self._noise = _NOISE_LIMIT + 1 if after_noise else 0
        self._awaiting_second = False

    @property
    def is_mid_frame(self) -> bool:
        return bool(self._rest)

    def feed(self, data: bytes, pause: float = 0.0) -> list[Frame | Reject]:
        """Take the bytes that came `pause` seconds after the last."""
        joint = self._rest[-1:] + data[:1]
        is_broken = self._is_text and pause > _LONGEST_PAUSE and _WITHIN_VALUE.fullmatch(joint)
        if is_broken and self.synchronised and not self._line_end.match(data):
            broken, self.synchronised = Reject("garbled", self._rest, _BROKEN), False
            return [broken, *self.feed(data)]
        data, self._rest = self._rest + data, b""
        if not self.synchronised:
            if not (end := self._line_end.search(data)):
                self._rest = data[: LONGEST_LINE + 1]
                # With no line's end in it, this holds at most a complaint about its length.
                return [item for item in self._parse(data).items if isinstance(item, Reject)]
            self.synchronised, self._started, data = True, True, data[end.end() :]
        items, self._rest = self._parse(data)
        return [item for item in items if self._admit(item)]

    def _admit(self, item: Frame | Reject) -> bool:
        if isinstance(item, Reject):
            self._awaiting_second = False
            # A line of text that is readable but holds no numbers is chatter, not noise.
            self._noise += 0 if self._is_text and item.hint else len(item.data)
            # The end of the frame that was under way at the start is no fault.
            is_tail = not self._started and self._noise <= _LONGEST_TAIL
            return not (is_tail and item.kind == "garbled" and not item.hint)
        self._started = True
        if self._weak and self._noise > _NOISE_LIMIT and not self._awaiting_second:
            self._awaiting_second = True
            return False
        self._noise, self._awaiting_second = 0, False
        return True
