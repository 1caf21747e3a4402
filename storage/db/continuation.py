"""The files of one station's log. When `mast.db` is damaged, `mast.continued-1.db` follows it."""

import os
import re
from pathlib import Path

_CONTINUED = re.compile(r"(?P<first>.+)\.continued-(?P<number>[1-9]\d{0,5})\.db")


def first_log(path: Path) -> Path:
    """Return the name that the station file gives to the log of which `path` is a part."""
    if not (match := _CONTINUED.fullmatch(path.name)):
        return path
    usual, other = path.with_name(f"{match['first']}.db"), path.with_name(match["first"])
    return other if other.is_file() and not usual.exists() else usual


def log_parts(path: Path) -> list[Path]:
    """Return the files that exist of the log of which `path` is a part, oldest first."""
    first = first_log(path)
    try:
        names = os.listdir(first.parent)  # noqa: PTH208 - a dashboard calls this for each request
    except OSError:
        names = []
    stem = first.name.removesuffix(".db")
    later = [first.with_name(name) for name in names if name.startswith(f"{stem}.continued-")]
    later = [part for part in later if _number(part) and first_log(part) == first]
    later = [part for part in later if _size(part) or _size(Path(f"{part}-wal"))]
    later.sort(key=_number)
    return [first, *later] if first.exists() else later


def current_log(path: Path) -> Path:
    """Return the newest part, which is the one that a logger writes to."""
    parts = log_parts(path)
    return parts[-1] if parts else path


def next_log(path: Path) -> Path:
    """Return the name of the part that is to follow the newest."""
    stem = first_log(path).name.removesuffix(".db")
    newest = max(_number(path), _number(current_log(path)))
    return path.with_name(f"{stem}.continued-{newest + 1}.db")


def rescue_advice(path: Path) -> str:
    parts = [f'"{part}"' if " " in str(part) else str(part) for part in log_parts(path) or [path]]
    verb = "joins" if len(parts) > 1 else "saves"
    return f"`gustflow rescue {' '.join(parts)} --into NEW.db` {verb} all that is readable."


def _number(path: Path) -> int:
    return int(match["number"]) if (match := _CONTINUED.fullmatch(path.name)) else 0


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
