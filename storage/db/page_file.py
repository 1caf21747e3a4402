"""The pages of an SQLite file and its write-ahead log (WAL), read without SQLite.

SQLite gives up at the first bad page, and rewrites a file as it recovers it. This only reads.
The layout is that of https://www.sqlite.org/fileformat2.html.
"""

import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.log_file import SQLITE_MAGIC

PAGE_SIZES = tuple(2**power for power in range(9, 17))

_WAL_HEADER, _FRAME_HEADER = 32, 24
_FRAMES_AT_ONCE = 256
_RESERVED_AT = 20
_BIG_ENDIAN_WAL = b"\x37\x7f\x06\x83"


class PageFile:
    """Pages are numbered from 1. Where the WAL has a committed copy of one, that is read."""

    def __init__(self, file: BinaryIO, wal: BinaryIO | None, page_size: int) -> None:
        self._file, self._wal, self.page_size = file, wal, page_size
        #: The bytes at the end of each page that hold no rows.
        self.reserved = 0
        self._frames: dict[int, int] = {}
        #: Pages in the WAL that fail their checksum, although later ones were committed.
        self.bad_frames = 0
        if wal:
            self._index_wal(wal)
        self.count = max([file.seek(0, 2) // page_size, *self._frames])
        self.reserved = (self.header_field(_RESERVED_AT) or 0) >> 24

    def read(self, number: int) -> bytes | None:
        """Return a page, or None if the file ends before it does or the disk cannot read it."""
        if self._wal and number in self._frames:
            page = read_at(self._wal, self._frames[number], self.page_size)
        elif 1 <= number <= self.count:
            page = read_at(self._file, (number - 1) * self.page_size, self.page_size)
        else:
            return None
        return page[: self.page_size - self.reserved] if len(page) == self.page_size else None

    def header_field(self, offset: int) -> int | None:
        """Return a four-byte number from the file's header, or None if the header is gone."""
        page = self.read(1) or b""
        return int.from_bytes(page[offset : offset + 4]) if page.startswith(SQLITE_MAGIC) else None

    def free_pages(self) -> set[int]:
        """Return the pages that hold deleted rows, as far as their list is readable."""
        free: set[int] = set()
        trunk = self.header_field(32)
        while trunk and trunk not in free and (page := self.read(trunk)):
            free.add(trunk)
            trunk, leaves = struct.unpack_from(">II", page)
            if 8 + 4 * leaves > len(page):
                break
            free.update(struct.unpack_from(f">{leaves}I", page, 8))
        return free

    def _index_wal(self, wal: BinaryIO) -> None:
        uncommitted, bad = {}, 0
        for offset, number, is_commit, is_sound in _wal_frames(wal, self.page_size):
            if not is_sound:
                bad += 1
                continue
            uncommitted[number] = offset
            if is_commit:
                self._frames |= uncommitted
                uncommitted, self.bad_frames = {}, bad


def wal_is_damaged(path: Path) -> bool:
    """Tell whether a log's WAL has commits beyond a bad frame. SQLite would drop them unsaid."""
    try:
        with Path(f"{path.resolve()}-wal").open("rb", buffering=0) as wal:
            # A logger may write between two reads, but that does not deceive two passes.
            return _commits_follow_bad_frame(wal) and _commits_follow_bad_frame(wal)
    except OSError:
        return False


def _commits_follow_bad_frame(wal: BinaryIO) -> bool:
    """One commit proves nothing: a power cut may tear the last, which was never confirmed."""
    stated = int.from_bytes(read_at(wal, 8, 4))
    commits = None
    for _, _, is_commit, is_sound in _wal_frames(wal, stated if stated in PAGE_SIZES else 4096):
        if not is_sound:
            commits = 0
        elif commits is not None and (commits := commits + is_commit) > 1:
            return True
    return False


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    """A failing card answers some reads with an error. Those bytes count as missing."""
    try:
        file.seek(offset)
        return file.read(size)
    except OSError:
        return b""


def _wal_frames(wal: BinaryIO, page_size: int) -> Iterator[tuple[int, int, bool, bool]]:
    """Yield where each frame's page is, its number, whether it commits, and whether it is sound.

    A frame's checksum continues the one stored before it, so each can be checked on its own.
    """
    header, size = read_at(wal, 0, _WAL_HEADER), _FRAME_HEADER + page_size
    if len(header) < _WAL_HEADER:
        return
    order = ">u4" if header.startswith(_BIG_ENDIAN_WAL) else "<u4"
    # Frames left over from before the WAL was last restarted carry another salt.
    salt = header[16:24] if any(header[16:24]) else None
    previous, offset = np.frombuffer(header, ">u4", 2, 24), _WAL_HEADER
    while count := len(data := read_at(wal, offset, size * _FRAMES_AT_ONCE)) // size:
        words = np.frombuffer(data, order, count * size // 4).reshape(count, -1)
        fields = words[:, :6].copy().view(">u4")
        first, second = np.vstack([previous, fields[:-1, 4:]]).astype(np.uint32).T
        for column in (0, *range(6, size // 4, 2)):
            first = first + words[:, column] + second
            second = second + words[:, column + 1] + first
        sound = (first == fields[:, 4]) & (second == fields[:, 5]) & (fields[:, 0] > 0)
        for frame, is_sound in zip(fields, sound.tolist(), strict=True):
            if is_sound and salt is None:
                salt = frame[2:4].tobytes()
            current = is_sound and frame[2:4].tobytes() == salt
            yield offset + _FRAME_HEADER, int(frame[0]), bool(frame[1]), current
            offset += size
        previous = fields[-1, 4:]


@contextmanager
def open_with_wal(path: Path) -> Iterator[tuple[BinaryIO, BinaryIO | None]]:
    wal = Path(f"{path.resolve()}-wal")
    with ExitStack() as stack:
        # Unbuffered, so that a bad sector costs no page but its own.
        file = stack.enter_context(path.open("rb", buffering=0))
        yield file, stack.enter_context(wal.open("rb", buffering=0)) if wal.is_file() else None
