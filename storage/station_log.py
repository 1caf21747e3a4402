"""The log that a station file stands for, with all its parts."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from ..core.errors import InputError
from .db.continuation import current_log, log_parts


def is_station_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def newest_part(path: Path) -> Path:
    """Return a log as it was named, or the one that a station file's logger writes to."""
    if not is_station_file(path):
        return path
    from ..config.station import load_station

    log = current_log(load_station(path).database)
    if not log.exists():
        raise InputError(f"{path} has no log yet. `gustflow log {path}` records one, as {log}.")
    return log


def named_parts(path: Path) -> list[Path]:
    """Return a log as it was named, or every part of a station file's log."""
    return log_parts(newest_part(path)) if is_station_file(path) else [path]


def as_one_log(
    parts: list[Path], warn: Callable[[str], None] = warnings.warn
) -> AbstractContextManager[Path]:
    """Give one log to read and correct, for as long as the context lasts."""
    if len(parts) == 1:
        return nullcontext(parts[0])
    from .join.parts import joined_parts

    return joined_parts(parts, warn)


def with_other_parts(part: Path) -> AbstractContextManager[Path]:
    """Give the whole of the log of which this is a part."""
    return as_one_log(log_parts(part) or [part])
