"""The small files beside a log: its lock, and what a logger and other programs tell each other.

All parts of a log share them.
"""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...core.errors import InputError
from .continuation import first_log

# Long enough to retry another process's glance in `is_locked`.
_TIMEOUT = 0.5


def _beside(log: Path, suffix: str) -> Path:
    return Path(f"{first_log(log).resolve()}.{suffix}")


def this_process(task: str) -> str:
    return f"{task} (process {os.getpid()} on {platform.node()})"


@contextmanager
def lock_log(log: Path, task: str) -> Iterator[None]:
    """Hold the log for `task`. The system lets go of the lock if the process dies."""
    lock, note = FileLock(_beside(log, "lock"), thread_local=False), _beside(log, "holder")
    try:
        lock.acquire(timeout=_TIMEOUT)
    except Timeout:
        holder = "another gustflow"
        with suppress(OSError):
            holder = note.read_text(encoding="utf-8") or holder
        raise InputError(f"{log} is in use by {holder}. Stop that first.") from None
    except PermissionError:
        raise InputError(
            f"You may not write {lock.lock_file}. Check its owner, or keep the log elsewhere."
        ) from None
    try:
        note_write_failure(log, None)
        # A full disk must not keep the logger from starting.
        with suppress(OSError):
            note.write_text(this_process(task), encoding="utf-8")
        yield
    finally:
        for suffix in ("holder", "failing", "watched"):
            with suppress(OSError):
                _beside(log, suffix).unlink()
        lock.release()
        _keep_lock_file(log)


def _keep_lock_file(log: Path) -> None:
    """A log whose header is lost is known by its lock file, which filelock deletes on Windows."""
    with suppress(OSError):
        _beside(log, "lock").touch(exist_ok=False)


def is_locked(log: Path) -> bool:
    if not _beside(log, "holder").exists() and not _beside(log, "lock").exists():
        return False
    try:
        with FileLock(_beside(log, "lock"), timeout=0.05, poll_interval=0.01):
            pass
    except Timeout:
        return True
    except OSError:
        # Another user's lock, or a read-only disk: the holder's note is all there is to go by.
        return _beside(log, "holder").exists()
    _keep_lock_file(log)
    return False


def note_write_failure(log: Path, reason: str | None) -> None:
    """Say why the logger cannot write, or that it can. A full disk still takes an empty file."""
    with suppress(OSError):
        if reason is None:
            _beside(log, "failing").unlink()
        else:
            _beside(log, "failing").write_text(reason, encoding="utf-8")


def write_failure(log: Path) -> str | None:
    """Return why the logger that is running cannot write, if it cannot."""
    try:
        reason = _beside(log, "failing").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    return (reason or f"{log}: the disk is full. Free some room.") if is_locked(log) else None


def note_watching(log: Path) -> bool:
    """Tell the logger that someone is watching. Return whether that could be done."""
    try:
        _beside(log, "watched").touch()
    except OSError:
        return False
    return True


class WatchNotes:
    """The logger's side of `note_watching`. It looks for a change, so no clock need be right."""

    def __init__(self, log: Path) -> None:
        self._path = _beside(log, "watched")
        self._seen = self._changed()

    def is_new(self) -> bool:
        before, self._seen = self._seen, self._changed()
        return before != self._seen

    def _changed(self) -> int | None:
        try:
            return self._path.stat().st_mtime_ns
        except OSError:
            return None
