"""The private temporary folder that holds uploads and the files that jobs make.

Every name in it is made up here. A browser refers to a file by a random id, which is looked up.
"""

import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import anyio
from starlette.exceptions import HTTPException

from ....core.errors import InputError, StorageError

LARGEST_UPLOAD = 1000 * 10**6
MOST_UPLOADS = 50
#: An upload or a job is removed once nobody has used it for this many seconds.
LIFETIME = 3600
#: When the server is full, an upload that has lain unused for this long makes way for a new one.
_ABANDONED = 600
#: Left free on the disk, which the logger may share.
RESERVE = 200 * 10**6

_PREFIX = "gustflow-web-"
#: The endings that a stored file may keep. A reader goes by the display name's.
_SUFFIXES = (".toml", ".json", ".csv", ".tsv", ".txt", ".xlsx", ".db")


@dataclass
class Upload:
    id: str
    #: What the user calls it: the display name of its path.
    name: str
    path: Path
    used: float


def check_room(folder: Path, size: int) -> None:
    if (free := shutil.disk_usage(folder).free) < size + RESERVE:
        raise StorageError(
            f"The server's temporary folder has {free / 1e6:,.0f} MB free, and this needs "
            f"{(size + RESERVE) / 1e6:,.0f} MB. Make room, or set TMPDIR to a larger disk."
        )


class Workspace:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock = clock
        self._lock = threading.Lock()
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._uploads: dict[str, Upload] = {}
        self._arriving = 0

    @property
    def folder(self) -> Path:
        """Made when it is first needed, and open to this user alone."""
        with self._lock:
            if self._folder is None or not Path(self._folder.name).is_dir():
                _remove_abandoned_folders()
                self._folder = tempfile.TemporaryDirectory("", _PREFIX, ignore_cleanup_errors=True)
            return Path(self._folder.name).resolve()

    async def receive(self, name: str, size: int, parts: AsyncIterator[bytes]) -> Upload:
        """Store a file of the declared `size`. One that does not arrive whole is removed."""
        # Nothing is awaited between counting and taking a place, so no two files take the same.
        if len(self._uploads) + self._arriving >= MOST_UPLOADS:
            self._make_way()
        self._arriving += 1
        try:
            return await self._store(name, size, parts)
        finally:
            self._arriving -= 1

    def _make_way(self) -> None:
        """A page that was closed cannot remove its files, and one that is open keeps using them."""
        oldest = min(list(self._uploads.values()), key=lambda upload: upload.used, default=None)
        if oldest is None or self.clock() - oldest.used < _ABANDONED:
            raise HTTPException(429, f"The server holds {MOST_UPLOADS} files. Remove one first.")
        self.remove(oldest.id)

    async def _store(self, name: str, size: int, parts: AsyncIterator[bytes]) -> Upload:
        too_large = HTTPException(413, f"A file may have {LARGEST_UPLOAD / 1e6:,.0f} MB at most.")
        if size > LARGEST_UPLOAD:
            raise too_large
        folder, key, received = self.folder, secrets.token_hex(12), 0
        check_room(folder, size)
        path = folder / f"{secrets.token_hex(6)}{_ending(name)}"
        try:
            async with await anyio.open_file(path, "xb") as file:
                async for part in parts:
                    if (received := received + len(part)) > LARGEST_UPLOAD:
                        raise too_large
                    check_room(folder, len(part))
                    await file.write(part)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        self._uploads[key] = Upload(key, name, path, self.clock())
        return self._uploads[key]

    def find(self, key: object) -> Upload:
        if not isinstance(key, str) or (upload := self._uploads.get(key)) is None:
            raise InputError("The server does not hold that file, or no longer. Choose it again.")
        upload.used = self.clock()
        return upload

    def remove(self, key: str) -> None:
        if upload := self._uploads.pop(key, None):
            # A log has companions, whose names begin as its own does.
            for path in upload.path.parent.glob(f"{upload.path.stem}*"):
                with suppress(OSError):
                    path.unlink()

    def remove_unused(self, in_use: Collection[str]) -> None:
        for key, upload in list(self._uploads.items()):
            if self.clock() - upload.used > LIFETIME and key not in in_use:
                self.remove(key)
        if self._folder:
            with suppress(OSError):
                os.utime(self._folder.name)

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


def _ending(name: str) -> str:
    return next((known for known in _SUFFIXES if name.lower().endswith(known)), ".dat")


def _remove_abandoned_folders() -> None:
    """Clear up after a server that was killed. One that runs touches its folder each minute."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.lstat().st_mtime > 24 * LIFETIME:
                shutil.rmtree(folder)
