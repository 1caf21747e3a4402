"""How each table's rows look in the file, and what can be believed of one."""

import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..db import blocks as codec
from ..db import checksums, schema
from ..tables.journal import entry_from_row
from .btree import Row

#: Later formats only add columns at the end of a table, so an older row is a shorter one.
_OLDER_LENGTHS = {"sessions": (12, 16), "channels": (8,), "records": (13,)}
#: SQLite stores a whole real number as an integer.
_CLASSES = {sa.Float: "ir", sa.Text: "t", sa.JSON: "tir", sa.LargeBinary: "b"}
#: Trying every bit of a longer journal entry would take too long.
_LONGEST_TEXT = 4000
_SURROGATE = re.compile("[\udc80-\udcff]")


class Values(NamedTuple):
    #: Up to the first that is spoilt. There are none if the row fails its checksum.
    values: list[Any]
    #: A checksum vouches for them.
    checked: bool = False
    #: One flipped bit was put right.
    corrected: bool = False


class StoredTable:
    def __init__(self, table: sa.Table) -> None:
        self.name, key = table.name, list(table.primary_key)
        self.has_rowid = table.dialect_options["sqlite"]["with_rowid"]
        self.columns = list(table.c)
        if not self.has_rowid:
            self.columns = key + [column for column in table.c if not column.primary_key]
        self.keyed_by_rowid = self.has_rowid and isinstance(key[0].type, sa.Integer)
        self.names = [column.name for column in self.columns]
        self._texts = [
            n for n, c in enumerate(self.columns) if isinstance(c.type, sa.Text | sa.JSON)
        ]
        self._covered = [self.names.index(name) for name in checksums.COVERED.get(self.name, ())]
        classes = [
            f"[{_CLASSES.get(type(column.type), 'i')}{'n' * bool(column.nullable)}]"
            for column in self.columns
        ]
        if self.keyed_by_rowid:
            classes[0] = "n"
        lengths = (*_OLDER_LENGTHS.get(self.name, ()), len(classes))
        shapes = ["".join(classes[:length]) for length in lengths]
        if self._covered:
            older = [] if self.name in schema.NEW_IN_FORMAT_3 else shapes
            shapes = [*older, f"{shapes[-1]}[in]"]
        self.pattern = re.compile("|".join(shapes))

    def has_shape(self, row: Row) -> bool:
        return self in _tables_like(row.rowid is not None, row.classes)

    def passes_checksum(self, row: Row) -> bool:
        if len(values := self._values(row)) <= len(self.names):
            return False
        return checksums.checksum(*(_encoded(values[n]) for n in self._covered)) == values[-1]

    def _values(self, row: Row) -> list[Any]:
        return [row.rowid, *row.values[1:]] if self.keyed_by_rowid else row.values

    def read(self, row: Row) -> Values:
        values, size = self._values(row), len(self.names)
        if self.name == "journal":
            right = self._correct_entry(values) if len(values) == size else None
        elif len(values) > size and values[size] is not None:
            right = self._correct(values[:size], values[size])
        else:
            return Values(self._unspoilt(values[:size]))
        if right is None:
            return Values([])
        return Values(self._unspoilt(right), checked=True, corrected=right != values[:size])

    def _correct(self, values: list[Any], stored: int) -> list[Any] | None:
        covered = [_encoded(values[place]) for place in self._covered]
        if (right := checksums.corrected(covered, stored)) is None:
            return None
        for place, was, value in zip(self._covered, covered, right, strict=True):
            if value is not was:
                values[place] = _decoded(value) if isinstance(values[place], str) else value
        return values

    def _correct_entry(self, values: list[Any]) -> list[Any] | None:
        def candidates() -> Iterator[list[Any]]:
            yield values
            for place, value in enumerate(values):
                if not isinstance(value, str):
                    others = checksums.one_bit_from(value)
                else:
                    bits = range(
                        8 * len(text) if len(text := _encoded(value)) < _LONGEST_TEXT else 0
                    )
                    others = (_decoded(checksums.flip(text, bit)) for bit in bits)
                yield from ([*values[:place], other, *values[place + 1 :]] for other in others)

        rows = (dict(zip(self.names, row, strict=True)) for row in candidates())
        return next((list(row.values()) for row in rows if entry_from_row(row)), None)

    def _unspoilt(self, values: list[Any]) -> list[Any]:
        for place in self._texts:
            if place < len(values) and isinstance(text := values[place], str):
                if _SURROGATE.search(text):
                    return values[:place]
                if isinstance(self.columns[place].type, sa.JSON):
                    try:
                        json.loads(text)
                    except (ValueError, RecursionError):
                        return values[:place]
        return values


def _encoded(value: Any) -> Any:
    return value.encode(errors="surrogateescape") if isinstance(value, str) else value


def _decoded(text: bytes) -> str:
    return text.decode(errors="surrogateescape")


TABLES = {name: StoredTable(table) for name, table in schema.metadata.tables.items()}


@cache
def _tables_like(has_rowid: bool, classes: str) -> list[StoredTable]:
    alike = (table for table in TABLES.values() if table.has_rowid == has_rowid)
    return [table for table in alike if table.pattern.fullmatch(classes)]


def table_of(row: Row) -> StoredTable | None:
    """A row with a checksum can have the shape of another table's row without one."""
    tables = _tables_like(row.rowid is not None, row.classes)
    if len(tables) > 1:
        plain = [table for table in tables if len(table.names) >= len(row.classes)]
        tables = [table for table in tables if table.passes_checksum(row)] or plain or tables
    return tables[0] if tables else None


def is_proven(row: Row) -> bool:
    """Tell whether a row has a checksum that vouches for it."""
    return (table := table_of(row)) is not None and table.read(row).checked


def is_sound_block(row: dict[str, Any]) -> bool:
    try:
        trace = codec.decode(row["data"])
    except (ValueError, KeyError):
        return False
    return (trace.time[0], trace.time[-1], len(trace)) == (row["first"], row["last"], row["count"])
