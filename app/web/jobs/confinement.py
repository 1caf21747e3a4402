"""A second guard for uploads: while one is read, no other file of the user's can be opened.

The first guard is that no browser's text is passed on as a path, and that `named_file` refuses one
within an upload. This one holds even if a reader forgets to ask. It is for the worker alone.
"""

import inspect
import os
import sys
import sysconfig
import zoneinfo
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from .... import config, datafiles
from ....core.errors import InputError
from ....core.named_files import refusing_named_files

_allowed: ContextVar[tuple[str, ...] | None] = ContextVar("allowed", default=None)
_NETWORK = ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname")


@contextmanager
def confined_to(places: Iterable[Path]) -> Iterator[None]:
    """Refuse the network, and any file but these, those within them, and the program's own."""
    _install()
    own = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    own += [*zoneinfo.TZPATH, *config.__path__, *datafiles.__path__]
    token = _allowed.set(tuple(f"{_real(place)}{os.sep}" for place in (*places, *own)))
    try:
        with refusing_named_files():
            yield
    finally:
        _allowed.reset(token)


@cache
def _install() -> None:
    sys.addaudithook(_check)


def _real(path: Any) -> str:
    return os.path.normcase(os.path.realpath(os.fsdecode(path)))


def _check(event: str, arguments: tuple[Any, ...]) -> None:
    if (event != "open" and event not in _NETWORK) or (allowed := _allowed.get()) is None:
        return
    if event == "open":
        path = arguments[0]
        if isinstance(path, int) or f"{_real(path)}{os.sep}".startswith(allowed) or _importing():
            return
    raise InputError("An uploaded file may not name another file or an address.")


def _importing() -> bool:
    """Some libraries read the system's settings as they load."""
    frame = inspect.currentframe()
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
