"""Telling a log from other files and from a damaged one, and SQLite's errors in plain words."""

import os
import sqlite3
from pathlib import Path

from ...core.errors import InputError, StorageError
from ...core.log_file import APPLICATION_ID, SQLITE_MAGIC, is_log
from .continuation import current_log, first_log, rescue_advice

REMEDIES = {
    "SQLITE_FULL": "the disk is full. Free some room.",
    "SQLITE_BUSY": "another program is holding it. Close that program, or try again.",
    "SQLITE_READONLY": "it is read-only. Copy it to a disk that you can write to.",
    "SQLITE_CANTOPEN": "it cannot be opened. Check that you may write to its folder.",
    "SQLITE_IOERR": "the disk failed to read or write. Check that it is in place and not full.",
}
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_READ", "SQLITE_IOERR_CORRUPTFS")
_PAGE = 4096
#: The exit status of a migration that met damage.
DAMAGE_STATUS = 3


class DamageError(StorageError):
    """Part of a log cannot be read."""


def damage_error(path: Path) -> DamageError:
    later = current_log(path)
    went_on = f"Logging went on in {later}. " if later != path else ""
    return DamageError(f"{path}: it is damaged. {went_on}{rescue_advice(path)}")


def is_damage(error: BaseException) -> bool:
    """Tell whether an error of ours, of SQLAlchemy or of SQLite shows a damaged log."""
    cause = getattr(error, "orig", error)
    name = getattr(cause, "sqlite_errorname", None) or ""
    # Text that does not decode is the one such error that Python raises itself, with no name.
    undecodable = isinstance(cause, sqlite3.OperationalError) and not hasattr(
        cause, "sqlite_errorname"
    )
    return isinstance(error, DamageError) or name.startswith(_DAMAGE) or undecodable


def explain(path: Path, cause: Exception) -> StorageError:
    if is_damage(cause):
        return damage_error(path)
    name = getattr(cause, "sqlite_errorname", None) or ""
    return StorageError(f"{path}: {REMEDIES.get('_'.join(name.split('_')[:2]), cause)}")


def require_log(path: Path, *, may_be_new: bool = False) -> bool:
    """Refuse a file that is not a log. Return whether the log exists already."""
    if is_log(path):
        return True
    if lost_its_header(path):
        raise damage_error(path)
    if may_be_new and (not path.exists() or (path.is_file() and not path.stat().st_size)):
        if not path.parent.is_dir():
            raise InputError(f"The folder for {path} does not exist. Create it first.")
        return False
    if not path.exists():
        raise InputError(f"There is no log at {path}. Check the path, or record one first.")
    if not os.access(path, os.R_OK):
        raise InputError(f"You may not read {path}. Check its owner and permissions.")
    if path.suffix == ".toml":
        remedy = "Give the log that this station file names as its database."
    elif may_be_new:
        remedy = "Choose another name for the log."
    else:
        remedy = "`gustflow import` brings other loggers' files into one."
    raise InputError(f"{path} is not a gustflow log, and was left as it is. {remedy}")


def lost_its_header(path: Path) -> bool:
    """Tell whether a file that is no log by its header is what is left of one."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start, size = file.read(2 * _PAGE), file.seek(0, os.SEEK_END)
        if not start:
            return Path(f"{os.fspath(path)}-wal").stat().st_size > 0
    except OSError:
        return False
    if start.startswith(SQLITE_MAGIC):
        return len(start) < 100 or (int.from_bytes(start[68:72]) ^ APPLICATION_ID).bit_count() == 1
    # Whatever it holds now, only a log has a lock beside it.
    if size % _PAGE == 0 and Path(f"{first_log(path).resolve()}.lock").exists():
        return True
    # A card gives a lost page as all zeros or all ones. The second page is the station's one row.
    return start[:100] in (bytes(100), b"\xff" * 100) or start[_PAGE:].startswith(b"\x0d\0\0\0\1")
