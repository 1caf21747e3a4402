"""Lines that the operator types while a table is being redrawn."""

import codecs
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_POLL_SECONDS = 0.1
#: How a terminal sends an arrow or a function key.
_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[\[?[0-?]*[ -/]*[@-~]|O[@-~])?")
#: On Windows such a key is two characters: "\0" or "à", and at once one of these.
_SCAN_CODES = "GHIKMOPQRSstuvw" + "".join(map(chr, range(0x84, 0xA4)))


class Typing:
    """The line so far. The table shows it, since a redraw would wipe the terminal's own echo."""

    def __init__(self, entered: Callable[[str], None], changed: Callable[[], None]) -> None:
        self.text = ""
        self._entered, self._changed = entered, changed

    def take(self, keys: str) -> None:
        for key in _ESCAPE_SEQUENCE.sub("", keys):
            if key in "\r\n":
                line, self.text = self.text, ""
                self._entered(line)
            elif key in "\b\x7f":
                self.text = self.text[:-1]
            elif key.isprintable():
                self.text += key
        self._changed()


def read_windows_key(console: Any, echo: bool) -> str:
    """Return what has been typed, less arrow and function keys. `console` is `msvcrt`."""
    if not console.kbhit():
        time.sleep(_POLL_SECONDS)
        return ""
    keys = console.getwch()
    if keys in "\0à":
        # `kbhit` does not see the second character of a key, so it has to be waited for.
        began, second = time.monotonic(), console.getwch()
        at_once = time.monotonic() - began < _POLL_SECONDS
        keys = "" if keys == "\0" or (at_once and second in _SCAN_CODES) else keys + second
    if echo:
        for character in keys.replace("\r", "\r\n").replace("\b", "\b \b"):
            console.putwch(character)
    return keys


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _keys(echo: bool) -> Iterator[Callable[[], str]]:
        yield lambda: read_windows_key(msvcrt, echo)

else:
    import select
    import termios
    import tty

    def _in_foreground() -> bool:
        """A background job that touched the terminal would be stopped, and its logging with it."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return False

    @contextmanager
    def _keys(echo: bool) -> Iterator[Callable[[], str]]:
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding)("replace")

        def read() -> str:
            ready = select.select([0], [], [], _POLL_SECONDS)[0]
            if ready and _in_foreground() and (data := os.read(0, 1024)):
                return decoder.decode(data)
            time.sleep(_POLL_SECONDS if ready else 0)
            return ""

        def restore(settings: list) -> None:
            if _in_foreground():
                with suppress(termios.error):
                    termios.tcsetattr(0, termios.TCSANOW, settings)

        with ExitStack() as stack:
            if not echo and _in_foreground():
                stack.callback(restore, termios.tcgetattr(0))
                tty.setcbreak(0, termios.TCSANOW)
            yield read


@contextmanager
def listening(typing: Typing, *, echo: bool) -> Iterator[None]:
    """Feed `typing` from the terminal on standard input."""
    done = threading.Event()

    def listen(read: Callable[[], str]) -> None:
        with suppress(OSError):
            while not done.is_set():
                if keys := read():
                    typing.take(keys)

    with _keys(echo) as read:
        thread = threading.Thread(target=listen, args=(read,), name="keyboard", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(1)
