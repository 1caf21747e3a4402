"""The journal of corrections. Entries are only ever added, and an undo is one more entry.

Nothing in an entry depends on one copy of the log: it names a channel by its name and a session by
its `uid`. So two copies join by the union of their entries, and then agree on what is in force.
"""

import hashlib
import json
import uuid
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from time import time_ns
from typing import Any

import sqlalchemy as sa

from ..db.schema import journal

UNDO = "undo"


@dataclass(frozen=True)
class Entry:
    """One correction."""

    id: str
    #: One more than the highest that its copy of the log held. With `id` it gives the order.
    sequence: int
    kind: str
    data: dict[str, Any]
    #: The ids of the newest entries that its copy held. They show what its author could have seen.
    follows: tuple[str, ...]
    #: When it was made, for display only. With a `session`, it is that session's recorded time.
    time: int | None
    #: The `uid` of the session that was running when it was made.
    session: str | None


@dataclass(frozen=True)
class Journal:
    """A log's entries in their order, and the number of rows that failed their checksum."""

    entries: list[Entry]
    damaged: int = 0


def read_journal(connection: sa.Connection) -> Journal:
    rows = connection.execute(sa.select(journal)).mappings().all()
    entries = [entry for row in rows if (entry := entry_from_row(row)) is not None]
    entries.sort(key=lambda entry: (entry.sequence, entry.id))
    return Journal(entries, damaged=len(rows) - len(entries))


def new_entry(
    entries: Sequence[Entry],
    kind: str,
    data: dict[str, Any],
    time: int,
    session: str | None = None,
) -> Entry:
    """Return an entry that follows all of `entries`. It is not stored yet."""
    followed = {earlier for entry in entries for earlier in entry.follows}
    return Entry(
        id=uuid.uuid4().hex,
        sequence=1 + max((entry.sequence for entry in entries), default=0),
        kind=kind,
        data=data,
        follows=tuple(sorted(entry.id for entry in entries if entry.id not in followed)),
        time=time,
        session=session,
    )


def append_entry(
    connection: sa.Connection,
    kind: str,
    data: dict[str, Any],
    time: int | None = None,
    session: str | None = None,
) -> Entry:
    """Store a new entry. By default its time is the system's."""
    time = time_ns() // 10**6 if time is None else time
    entry = new_entry(read_journal(connection).entries, kind, data, time, session)
    add_entries(connection, [entry])
    return entry


def content_id(*content: Any) -> str:
    """Return an id that every copy of a log works out alike from the same content."""
    return hashlib.sha256(_canonical(content).encode()).hexdigest()[:32]


def add_entries(connection: sa.Connection, entries: Iterable[Entry]) -> None:
    """Store entries that the log lacks. A sound one also takes the place of its damaged row."""
    if rows := [as_row(entry) for entry in entries]:
        connection.execute(journal.insert().prefix_with("OR REPLACE"), rows)


def undone_ids(entries: Sequence[Entry]) -> set[str]:
    """Return the ids of the undone entries. An undo that is itself undone does not count."""
    undone: set[str] = set()
    for entry in reversed(entries):
        if entry.kind == UNDO and entry.id not in undone:
            undone.update(entry.data["entries"])
    return undone


def not_undone(entries: Sequence[Entry]) -> list[Entry]:
    """Return the corrections that stand, in order."""
    undone = undone_ids(entries)
    return [entry for entry in entries if entry.kind != UNDO and entry.id not in undone]


def subject_of(entries: Sequence[Entry], entry: Entry) -> tuple[Entry, bool]:
    """Return the correction at the end of a chain of undos, and whether `entry` takes it back."""
    by_id, undoes = {other.id: other for other in entries} if entry.kind == UNDO else {}, False
    while entry.kind == UNDO and entry.data["entries"][0] in by_id:
        entry, undoes = by_id[entry.data["entries"][0]], not undoes
    return entry, undoes


def seen_by(entry: Entry, entries: Mapping[str, Entry]) -> set[str]:
    """Return the ids of all the entries that were in the log when `entry` was made."""
    seen: set[str] = set()
    waiting = list(entry.follows)
    while waiting:
        if (earlier := waiting.pop()) not in seen:
            seen.add(earlier)
            if earlier in entries:
                waiting += entries[earlier].follows
    return seen


def as_row(entry: Entry) -> dict[str, Any]:
    row = vars(entry) | {"data": _canonical(entry.data), "follows": " ".join(entry.follows)}
    return row | {"checksum": _checksum(row)}


def entry_from_row(row: Mapping[Any, Any]) -> Entry | None:
    """Return None for a row that fails its checksum."""
    values = {name: value for name, value in row.items() if name != "checksum"}
    # Damage can turn any value into bytes, which JSON cannot hold.
    if any(isinstance(value, bytes) for value in values.values()):
        return None
    if _checksum(values) != row["checksum"]:
        return None
    values["data"] = json.loads(values["data"])
    values["follows"] = tuple(values["follows"].split())
    return Entry(**values)


def _checksum(values: Mapping[str, Any]) -> int:
    return zlib.crc32(_canonical(values).encode())


def _canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
