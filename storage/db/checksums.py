"""A checksum on each row that nothing else vouches for; see docs/format.md.

SQLite checks a file's structure, but not its values. The checksum is a table's last column, `crc`.
Triggers keep it, so no other code names it. They are temporary, which leaves the file open to any
SQLite program. A row whose `crc` is NULL is not checked.
"""

import sqlite3
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from . import schema

COLUMN = "crc"
#: Recent samples are too many, the journal has its own checksum, and the others are soon replaced.
_UNCHECKED = ("samples", "journal", "health", "cursors")
#: The columns that each table's checksum covers. A block's data has a checksum of its own.
COVERED = {
    name: [c.name for c in table.c if name != "blocks" or c.name not in ("id", "data")]
    for name, table in schema.metadata.tables.items()
    if name not in _UNCHECKED
}

_DOUBLE = struct.Struct(">d")
_pack = _DOUBLE.pack
_POLYNOMIAL = 0xEDB88320


def checksum(*values: Any) -> int:
    """Return the CRC-32 of numbers, NULLs and bytes. Text is given as bytes."""
    return zlib.crc32(b"".join(_parts(values))) - 2**31


def _parts(values: Sequence[Any]) -> list[bytes]:
    # Adding 0.0 makes -0.0 into 0.0, as storing it does.
    return [
        b"\xff" if value is None else value + b"\0" if type(value) is bytes else _pack(value + 0.0)
        for value in values
    ]


def corrected(values: Sequence[Any], stored: int) -> list[Any] | None:
    """Return the values that match a checksum, where at most one bit was flipped, or else None."""
    values = list(values)
    difference = (checksum(*values) + 2**31) ^ (stored + 2**31)
    if difference.bit_count() <= 1:
        return values
    parts = _parts(values)
    end = sum(map(len, parts))
    bit = _flipped_bit(difference, end)
    for place in reversed(range(len(values))):
        value, start = values[place], end - len(parts[place])
        if not isinstance(value, bytes):
            candidates = list(one_bit_from(value))
        elif bit is not None and 0 <= bit - 8 * start < 8 * len(value):
            candidates = [flip(value, bit - 8 * start)]
        else:
            candidates = []
        for candidate in candidates:
            if checksum(*(row := [*values[:place], candidate, *values[place + 1 :]])) == stored:
                return row
        end = start
    return None


def _flipped_bit(difference: int, size: int) -> int | None:
    """Return the one bit of `size` bytes whose flipping changes their CRC by `difference`."""
    change = 1
    for bit in reversed(range(8 * size)):
        change = change >> 1 ^ (_POLYNOMIAL if change & 1 else 0)
        if change == difference:
            return bit
    return None


def flip(data: bytes, bit: int) -> bytes:
    at = bit // 8
    return data[:at] + bytes([data[at] ^ 1 << bit % 8]) + data[at + 1 :]


def one_bit_from(number: float | None) -> Iterator[float | None]:
    """Yield what a number or a NULL may have been, had one bit of its stored form been flipped."""
    if not number:
        # NULL and 0 differ only in their type.
        yield from (None, 0)
    if isinstance(number, float):
        yield from (_DOUBLE.unpack(flip(_pack(number), bit))[0] for bit in range(64))
    if number is not None and number % 1 == 0:
        for size in (1, 2, 3, 4, 6, 8):
            if -(2 ** (8 * size - 1)) <= number < 2 ** (8 * size - 1):
                data = int(number).to_bytes(size, signed=True)
                yield from (int.from_bytes(flip(data, bit), signed=True) for bit in range(8 * size))


def _after_update(stored: int | None, *both: Any) -> int:
    """Return an updated row's checksum, such that damage to the row still shows."""
    old, new = both[: len(both) // 2], both[len(both) // 2 :]
    if stored is None or checksum(*old) == stored:
        return checksum(*new)
    if (right := corrected(old, stored)) is None:
        return stored
    # A new value may have been worked out from the damaged one that it replaces.
    if any(was != true and was != now for was, true, now in zip(old, right, new, strict=True)):
        return stored
    return checksum(
        *(r if was == now else now for was, r, now in zip(old, right, new, strict=True))
    )


def _arguments(name: str, row: str) -> str:
    """Text goes as bytes, since damaged text may not decode. Damage can make text of a number."""
    arguments = []
    for column in COVERED[name]:
        value = f'{row}."{column}"'
        if isinstance(schema.metadata.tables[name].c[column].type, sa.Text | sa.JSON):
            value = f"CASE typeof({value}) WHEN 'blob' THEN 0 ELSE CAST({value} AS BLOB) END"
        else:
            value = f"CASE typeof({value}) WHEN 'text' THEN CAST({value} AS BLOB) ELSE {value} END"
        arguments.append(value)
    return ", ".join(arguments)


def _checked_tables(connection: sqlite3.Connection) -> list[str]:
    """Return the tables that have the column, and give the connection the functions for it."""
    if not connection.execute(
        "SELECT 1 FROM pragma_function_list WHERE name = 'row_checksum'"
    ).fetchall():
        connection.create_function("row_checksum", -1, checksum, deterministic=True)
        connection.create_function("updated_checksum", -1, _after_update, deterministic=True)
    query = "SELECT 1 FROM pragma_table_info(?, 'main') WHERE name = ?"
    return [name for name in COVERED if connection.execute(query, (name, COLUMN)).fetchall()]


def _driver(connection: sa.Connection | sqlite3.Connection) -> Any:
    if isinstance(connection, sa.Connection):
        return connection.connection.driver_connection
    return connection


def add_checksums(connection: sa.Connection) -> None:
    """Give the tables their column, and each row its checksum."""
    driver = _driver(connection)
    for name in COVERED:
        driver.execute(f"ALTER TABLE {name} ADD COLUMN {COLUMN} INTEGER")
    for name in _checked_tables(driver):
        driver.execute(f"UPDATE {name} SET {COLUMN} = row_checksum({_arguments(name, name)})")


def keep_checksums(connection: sa.Connection | sqlite3.Connection) -> bool:
    """Make a connection's writes keep the checksums. Return whether the log has any."""
    driver = _driver(connection)
    names = _checked_tables(driver)
    for name in names:
        key = schema.metadata.tables[name].primary_key
        same = " AND ".join(f'"{column.name}" = NEW."{column.name}"' for column in key)
        covered = ", ".join(f'"{column}"' for column in COVERED[name])
        now, before = _arguments(name, name), f"OLD.{COLUMN}, {_arguments(name, 'OLD')}"
        for trigger, event, value in (
            ("inserted", "INSERT", f"row_checksum({now})"),
            ("updated", f"UPDATE OF {covered}", f"updated_checksum({before}, {now})"),
        ):
            driver.execute(
                f"CREATE TEMP TRIGGER IF NOT EXISTS {name}_{trigger} AFTER {event} ON main.{name} "
                f"BEGIN UPDATE {name} SET {COLUMN} = {value} WHERE {same}; END"
            )
    return bool(names)


def damaged_rows(connection: sa.Connection) -> dict[str, int]:
    """Return the number of rows that fail their checksum, for each table that has any."""
    driver = _driver(connection)
    counts = {
        name: driver.execute(
            f"SELECT count(*) FROM main.{name} AS own "
            f"WHERE {COLUMN} != row_checksum({_arguments(name, 'own')})"
        ).fetchone()[0]
        for name in _checked_tables(driver)
    }
    return {name: count for name, count in counts.items() if count}
