"""Rows out of the B-trees in which SQLite keeps its tables, going on past unreadable pages."""

import struct
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

from ...core.log_file import SQLITE_MAGIC
from ..db.page_file import PAGE_SIZES, PageFile, read_at

_INDEX_INTERIOR, _TABLE_INTERIOR, _INDEX_LEAF, _TABLE_LEAF = 2, 5, 10, 13
#: The storage class and the size in bytes of the serial types 0 to 9.
_NUMBERS = (("n", 0), *(("i", size) for size in (1, 2, 3, 4, 6, 8)), ("r", 8), ("i", 0), ("i", 0))
_DOUBLE = struct.Struct(">d")
_BLANK_SECTOR = bytes(512)
_MALFORMED = (ValueError, IndexError, struct.error)


class Row(NamedTuple):
    #: None in an index, and in a table WITHOUT ROWID.
    rowid: int | None
    #: A letter for each column: n(ull), i(nteger), r(eal), t(ext) or b(lob).
    classes: str
    #: Fewer than the columns where the end of the row was on a page that is lost. Bytes of text
    #: that are not UTF-8 are held as surrogates.
    values: list[Any]


def walk(
    file: PageFile,
    root: int,
    visited: set[int],
    belongs: Callable[[Row], bool] | None = None,
    is_proven: Callable[[Row], bool] = lambda row: False,
) -> Iterator[Row | None]:
    """Yield a tree's rows in the order of their keys, and None wherever some may be missing.

    A damaged page number can lead into another tree, so a page is left alone if no row `belongs`.
    Without that, the walk gathers strays, and passes over the pages that have been read already.
    """
    pending: list[Row | int | None] = [root]
    while pending:
        if not isinstance(item := pending.pop(), int):
            yield item
            continue
        if item in visited and not belongs:
            continue
        contents = None if item in visited else read_page(file, item, is_proven)
        rows = [row for row in contents or () if isinstance(row, Row)]
        if contents is None or (belongs and rows and not any(map(belongs, rows))):
            yield None
        else:
            visited.add(item)
            pending += reversed(contents)


def read_page(
    file: PageFile, number: int, is_proven: Callable[[Row], bool] = lambda row: False
) -> list[Row | int | None] | None:
    """Return a page's rows and the numbers of its children, with None where some may be missing.

    Beside a malformed row, only one that `is_proven` by its checksum is trusted. If there is no
    such row, the result is None.
    """
    if (page := file.read(number)) is None:
        return None
    try:
        contents, malformed = _cells(file, page, 100 if number == 1 else 0)
    except _MALFORMED:
        return None
    if not malformed:
        return contents
    proven = [row if isinstance(row, Row) and is_proven(row) else None for row in contents]
    return [*proven] if any(proven) else None


def open_pages(file: BinaryIO, wal: BinaryIO | None) -> PageFile:
    """The header may be wrong about the bytes that each page reserves, or be gone."""
    pages = PageFile(file, wal, find_page_size(file, wal))

    def sound_pages(reserved: int) -> int:
        pages.reserved = reserved
        found = (read_page(pages, number) for number in range(2, min(pages.count, 12) + 1))
        return sum(contents is not None and None not in contents for contents in found)

    pages.reserved = max(dict.fromkeys((pages.reserved, 0)), key=sound_pages)
    return pages


def find_page_size(file: BinaryIO, wal: BinaryIO | None) -> int:
    """Without the header, it is the size at which most of the first pages make sense."""
    header = read_at(file, 0, 18)
    stated = int.from_bytes(header[16:])
    if header.startswith(SQLITE_MAGIC) and stated in (1, *PAGE_SIZES):
        return PAGE_SIZES[-1] if stated == 1 else stated
    if wal and (stated := int.from_bytes(read_at(wal, 8, 4))) in PAGE_SIZES:
        return stated

    def readable(size: int) -> tuple[int, bool]:
        pages = PageFile(file, None, size)
        numbers = range(2, min(pages.count, 2**18 // size) + 1)
        return sum(read_page(pages, number) is not None for number in numbers), size == 4096

    return max(PAGE_SIZES, key=readable)


def _cells(file: PageFile, page: bytes, start: int) -> tuple[list[Row | int | None], bool]:
    """Return what a page holds, and whether any of it is malformed."""
    kind, free, count, content, used = struct.unpack_from(">BHHHB", page, start)
    interior = kind in (_INDEX_INTERIOR, _TABLE_INTERIOR)
    pointers, content = start + (12 if interior else 8), content or 65536
    known = interior or kind in (_INDEX_LEAF, _TABLE_LEAF)
    if not known or not pointers + 2 * count <= content <= len(page):
        raise ValueError("not a B-tree page")
    contents: list[Row | int | None] = []
    cells = struct.unpack_from(f">{count}H", page, pointers)
    for cell in cells:
        try:
            if cell < content:
                raise ValueError("a cell outside the page's content")
            if interior:
                contents.append(int.from_bytes(page[cell : cell + 4]))
            size, at = _varint(page, cell + 4 * interior)
            if kind != _TABLE_INTERIOR:
                rowid, at = _varint(page, at) if kind == _TABLE_LEAF else (None, at)
                payload, at = _payload(file, page, at, size, kind == _TABLE_LEAF)
                contents.append(_row(rowid, payload, size))
            used += max(at - cell, 4)
        except _MALFORMED:
            contents.append(None)
    malformed = None in contents
    if interior:
        contents.append(int.from_bytes(page[start + 8 : start + 12]))
    while content <= free <= len(page) - 4:
        later, size = struct.unpack_from(">HH", page, free)
        free, used = later if later > free else 0, used + size
    # Cells and free space fill a sound page exactly, so anything else shows a cell that is lost.
    if not malformed and (content + used != len(page) or len(set(cells)) < count):
        contents.append(None)
    return contents, malformed


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Return a number of one to nine bytes, and the place after it."""
    number = 0
    for place in range(at, at + 8):
        number = number << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return number, place + 1
    return int.from_bytes((number << 8 | data[at + 8]).to_bytes(8), signed=True), at + 9


def _payload(file: PageFile, page: bytes, at: int, size: int, has_rowid: bool) -> tuple[bytes, int]:
    """Return a row's bytes, as far as its overflow pages are readable, and where its cell ends."""
    usable = len(page)
    most = usable - 35 if has_rowid else (usable - 12) * 64 // 255 - 23
    least = (usable - 12) * 32 // 255 - 23
    local = size if size <= most else least + (size - least) % (usable - 4)
    local = least if local > most else local
    if size < 1 or at + local > usable:
        raise ValueError("a cell that runs off its page")
    last = at + local - 1
    if not page[last] and page.startswith(_BLANK_SECTOR, last - last % len(_BLANK_SECTOR)):
        raise ValueError("a cell that ends in a zeroed sector")
    parts, left, chain = [page[at : at + local]], size - local, set()
    number = int.from_bytes(page[at + local : at + local + 4]) if left else 0
    while left > 0 and number not in chain and (more := file.read(number)) and any(more):
        chain.add(number)
        number = int.from_bytes(more[:4])
        if (number == 0) != (left <= usable - 4):
            break
        parts.append(more[4 : 4 + left])
        left -= usable - 4
    return b"".join(parts), at + local + 4 * (size > local)


@lru_cache(4096)
def _layout(header: bytes) -> tuple[str, list[tuple[int, int, int]], int]:
    """Return a row's storage classes, each column's serial type, start and end, and its size."""
    classes, columns, end = "", [], len(header)
    _, at = _varint(header, 0)
    while at < len(header):
        serial, at = _varint(header, at)
        letter, size = _NUMBERS[serial] if serial < 12 else ("bt"[serial % 2], serial // 2 - 6)
        classes += letter
        columns.append((serial, end, end + size))
        end += size
    return classes, columns, end


def _row(rowid: int | None, payload: bytes, size: int) -> Row:
    classes, columns, expected = _layout(payload[: _varint(payload, 0)[0]])
    if expected != size:
        raise ValueError("a row whose columns do not add up to its size")
    values: list[Any] = []
    for serial, start, end in columns:
        if end > len(payload):
            break
        if 0 < serial < 7:
            values.append(int.from_bytes(payload[start:end], signed=True))
        elif serial == 7:
            values.append(_DOUBLE.unpack_from(payload, start)[0])
        elif serial < 12:
            values.append(serial - 8 if serial else None)
        elif serial % 2:
            values.append(payload[start:end].decode(errors="surrogateescape"))
        else:
            values.append(payload[start:end])
    return Row(rowid, classes, values)
