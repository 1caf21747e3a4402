"""What the readers of archives and binary formats share: limits, refusals and choosing a part."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.errors import InputError, suggest
from ...core.extras import missing_extra
from ..questions import ask, choice

LARGEST_UNPACKED = 4 * 2**30

Rows = Iterable[Sequence[Any]]


@contextmanager
def refusing(path: Path, fault: str, remedy: str) -> Iterator[None]:
    """Refuse a file on any error but the disk's. Libraries meet damage with every type."""
    try:
        yield
    except InputError:
        raise
    # A library in Rust panics with a BaseException.
    except BaseException as error:
        if isinstance(error, OSError) and error.errno:
            raise
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        logging.getLogger(__name__).debug("Cannot unpack %s", path, exc_info=True)
        raise InputError(f"{path} {fault} ({error}). {remedy}", place=path) from None


def needs_extra(path: Path, extra: str, kind: str) -> InputError:
    error = missing_extra(extra, f"{path} is {kind}, which")
    error.place = path
    return error


def choose_part(path: Path, wanted: str | None, names: list[str], kind: str) -> str:
    if wanted is not None:
        for name in names:
            if name.lower() == wanted.lower():
                return name
        raise InputError(
            f'`sheet=`: {path} has no {kind} "{wanted}". {suggest(wanted, names)}', place=path
        )
    if not names:
        raise InputError(f"{path} is empty.", place=path)
    if len(names) > 1:
        choices = [choice(name, sheet=name) for name in names]
        raise ask(path, f"{path} has several {kind}s of data.", "Which is to be read?", choices)
    return names[0]
