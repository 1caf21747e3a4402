"""Copying every readable row of one log into a scratch database of the present format."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.log_file import APPLICATION_ID
from ...core.times import iso
from ...core.words import counted
from ..db import schema
from ..db.page_file import PageFile
from .btree import Row, read_page, walk
from .stored_rows import TABLES, StoredTable, is_proven, is_sound_block, table_of

_TIME_COLUMNS = {"samples": "time", "blocks": "first", "events": "time", "sessions": "started"}
_TIME_COLUMNS["records"] = "start"
_ROWS_AT_ONCE = 2000
_USER_VERSION_AT, _APPLICATION_ID_AT = 60, 68


@dataclass(eq=False)
class Salvage:
    """What one log has yielded."""

    path: Path
    #: The scratch database.
    connection: sa.Connection
    #: The tables that may lack rows.
    damaged: set[str] = field(default_factory=set)
    lost: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    #: The tables with rows that no checksum vouches for, as all are before format 3.
    unchecked: set[str] = field(default_factory=set)
    #: The sessions whose own row is gone.
    inferred_sessions: set[int] = field(default_factory=set)
    #: The sessions whose clock offset is known only from their records.
    estimated_clocks: set[int] = field(default_factory=set)

    def rows(self, table: sa.Table, **where: Any) -> list[dict[str, Any]]:
        query = sa.select(table).filter_by(**where).order_by(*table.primary_key)
        return [dict(row) for row in self.connection.execute(query).mappings()]


def salvage_rows(file: PageFile, salvage: Salvage, progress: Callable[[float], None]) -> None:
    """Follow each table from its root, and then search the other pages for what is cut off."""
    copier = _Copier(file, salvage, progress)
    listed = list(walk(file, 1, copier.visited))
    version = _check_header(file, salvage.path, listed)
    roots = _roots(listed, salvage)
    for name, root in roots.items():
        table = TABLES[name]
        copier.copy_tree(table, walk(file, root, copier.visited, table.has_shape, is_proven))
    unlisted = set(TABLES) - set(roots)
    if 0 < version < 3:
        unlisted -= schema.NEW_IN_FORMAT_3
    if unlisted or salvage.damaged:
        copier.search(unlisted)
    copier.flush()
    if unlisted:
        salvage.lost.insert(0, "The list of tables is unreadable. Rows were known by their shape.")
        salvage.damaged |= unlisted - copier.found
    for name, count in copier.corrected.items():
        salvage.assumed.append(
            f'A flipped bit in {counted(count, "row")} of "{name}" was put right by the checksum.'
        )
    if file.bad_frames:
        salvage.lost.append(
            f"{counted(file.bad_frames, 'page')} of the -wal file cannot be read, "
            "so some of the newest rows may be missing."
        )


def _roots(listed: list[Row | None], salvage: Salvage) -> dict[str, int]:
    """Return each table's first page. The list of tables gives every name twice."""
    rows = [row.values[:4] for row in listed if row and len(row.values) > 3]
    claims = Counter(root for *_, root in rows)
    roots = {}
    for kind, name, again, root in rows:
        if name not in TABLES and kind == "table" and again in TABLES:
            name = again
            salvage.assumed.append(
                f'The name of the table "{name}" is damaged. Its rows were read.'
            )
        if name in TABLES and isinstance(root, int) and claims[root] == 1:
            roots[name] = root
    return roots


def _check_header(file: PageFile, path: Path, listed: list[Row | None]) -> int:
    """Return the log's format, or 0 if that is lost. One wrong bit does not make it a stranger."""
    owner = file.header_field(_APPLICATION_ID_AT)
    if owner is not None and (owner ^ APPLICATION_ID).bit_count() > 1:
        raise InputError(f"{path} is another program's database, not a gustflow log. Leave it out.")
    found = file.header_field(_USER_VERSION_AT) or 0
    for listing in listed:
        match listing:
            case Row(values=[_, "alembic_version", _, int(root), *_]):
                stamps = [row.values for row in walk(file, root, set()) if row]
                known = (n for n in range(1, schema.FORMAT + 1) if [str(n)] in stamps)
                found = next((n for n in known if (n ^ found).bit_count() == 1), found)
    if found > schema.FORMAT:
        raise InputError(
            f"{path} is in format {found}, and this gustflow reads up to format "
            f"{schema.FORMAT}. Upgrade gustflow."
        )
    return found


class _Copier:
    def __init__(self, file: PageFile, salvage: Salvage, progress: Callable[[float], None]) -> None:
        self._file, self._salvage, self._progress = file, salvage, progress
        self._waiting: dict[tuple[str, int], list[tuple[Any, ...]]] = defaultdict(list)
        self._count = 0
        self.visited: set[int] = set()
        #: The tables of which a row has been read.
        self.found: set[str] = set()
        #: The rows of each table in which a flipped bit was put right.
        self.corrected: Counter[str] = Counter()

    def copy_tree(self, table: StoredTable, rows: Iterable[Row | None]) -> None:
        """Copy a table, and report each stretch that is unreadable by the rows on either side."""
        before, unreadable = None, 0
        rows = (row if row and table.has_shape(row) else None for row in rows)
        for row in _in_order(rows) if table.name == "samples" else rows:
            if row is None or not (values := self._read(table, row)):
                unreadable = 1
                continue
            if unreadable:
                self._report_gap(table, before, values)
            if not self._add(table, values) or len(values) < len(row.classes[: len(table.names)]):
                self._report_row(table, values)
            before, unreadable = values, 0
        if unreadable:
            self._report_gap(table, before, None)

    def search(self, unlisted: set[str]) -> None:
        """Copy the rows on pages that no readable page points to.

        A table's root comes before its other pages, so its live rows are met before deleted ones.
        """
        wanted, free, stray = unlisted | self._salvage.damaged, self._file.free_pages(), Counter()
        for number in range(2, self._file.count + 1):
            if number in free or number in self.visited:
                continue
            if not read_page(self._file, number, is_proven):
                continue
            rows, skipped = walk(self._file, number, self.visited, is_proven=is_proven), []
            for row in rows:
                skipped = [None] if row is None else skipped
                if row is None or not (table := table_of(row)) or table.name not in wanted:
                    continue
                if table.name in unlisted - self.found:
                    self.copy_tree(table, chain(skipped, [row], rows))
                elif values := self._read(table, row):
                    stray[table.name] += self._add(table, values)
        for name, count in (+stray).items():
            if name in self._salvage.damaged:
                self._salvage.lost.append(
                    f'{counted(count, "row")} of "{name}" lay beyond the damage, and were saved.'
                )

    def _read(self, table: StoredTable, row: Row) -> list[Any]:
        values, checked, corrected = table.read(row)
        if corrected:
            self.corrected[table.name] += 1
        if values and not checked:
            self._salvage.unchecked.add(table.name)
        return values

    def _add(self, table: StoredTable, values: list[Any]) -> bool:
        self.found.add(table.name)
        if table.name == "blocks":
            if not is_sound_block(dict(zip(table.names, values, strict=False))):
                return False
            # The number of a deleted block may have been given to another.
            values = [None, *values[1:]]
        self._waiting[table.name, len(values)].append(tuple(values))
        self._count += 1
        if self._count % _ROWS_AT_ONCE == 0:
            self.flush()
        return True

    def flush(self) -> None:
        for (name, size), rows in self._waiting.items():
            columns = ", ".join(f'"{column}"' for column in TABLES[name].names[:size])
            self._salvage.connection.exec_driver_sql(
                f"INSERT OR IGNORE INTO {name} ({columns}) VALUES ({', '.join('?' * size)})", rows
            )
        self._waiting.clear()
        self._progress(len(self.visited) / max(self._file.count, 1))

    def _report_gap(
        self, table: StoredTable, before: list[Any] | None, after: list[Any] | None
    ) -> None:
        since, until = (_time_of(table, values) for values in (before, after))
        if since and until and since > until:
            # Records are in order of channel first, and this gap spans two.
            since = until = None
        when = f"{f' after {since}' if since else ''}{f' before {until}' if until else ''}"
        part = "Part" if before or after else "The first page"
        self._report(table, f'{part} of the table "{table.name}" is unreadable{when}.')

    def _report_row(self, table: StoredTable, values: list[Any]) -> None:
        row = dict(zip(table.names, values, strict=False))
        if table.name == "blocks" and "count" in row:
            text = (
                f"{row['count']:,} samples of channel {row['channel']} in session "
                f"{row['session']}, from {_time(row['first'])} to {_time(row['last'])}, are lost."
            )
        elif table.name == "sessions":
            text = f"The station file or the settings of session {row['id']} are lost."
        else:
            text = f'A row of the table "{table.name}" is incomplete.'
        self._report(table, text)

    def _report(self, table: StoredTable, text: str) -> None:
        self._salvage.damaged.add(table.name)
        self._salvage.lost.append(text)


def _in_order(rows: Iterable[Row | None]) -> Iterator[Row | None]:
    """Yield None for each sample whose key does not lie between its neighbours' keys."""
    before: list[Any] = []
    for row, after in pairwise(chain(rows, [None])):
        key, later = row.values[:3] if row else [], after.values[:3] if after else []
        if key <= before or before < later < key:
            yield None
        else:
            before = key
            yield row


def _time_of(table: StoredTable, values: list[Any] | None) -> str | None:
    row = dict(zip(table.names, values or (), strict=False))
    return _time(row[name]) if (name := _TIME_COLUMNS.get(table.name, "")) in row else None


def _time(time: int) -> str:
    try:
        return iso(time)
    except (ValueError, OverflowError, OSError):
        return "an impossible time"
