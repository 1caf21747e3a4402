"""Checking the rows that decide what a log's samples mean. It only reads."""

import re
from collections.abc import Iterator

import sqlalchemy as sa

from ...core.words import counted
from ..db import checksums, schema
from ..tables.corrections import journal_differences
from ..tables.journal import read_journal
from ..tables.sessions import uids_from_content
from ..tables.spans import wrong_bounds

_STRAYS = (
    "SELECT count(*) FROM {table} WHERE session NOT IN (SELECT id FROM sessions) "
    "OR channel NOT IN (SELECT id FROM channels)"
)
_RECALIBRATED = """
SELECT name, quantity, text, session_channels.session, sessions.uid FROM events
JOIN channels ON name = events.source
JOIN session_channels ON channel = channels.id
JOIN sessions ON sessions.id = session_channels.session
WHERE kind = 'calibration' AND data IS NULL AND coalesce(interval, samples_from) IS NOT NULL
"""
#: Formats 1 and 2 stored a calibration's event as text alone, so these words are stored format.
_OLD_CALIBRATION = re.compile(r"slope (-?[\d.]+(?:e[-+]\d+)?) and offset (-?[\d.]+(?:e[-+]\d+)?)")


def table_problems(connection: sa.Connection) -> Iterator[str]:
    """Yield a sentence for each sign of damage that SQLite's own check cannot see."""
    found = connection.exec_driver_sql("PRAGMA user_version").scalar_one()
    if misnamed := [
        name for name in schema.metadata.tables if _is_misnamed(connection, name, found)
    ]:
        yield from (f'The table "{name}", or a column of it, is missing.' for name in misnamed)
        return
    for name, count in (damaged := checksums.damaged_rows(connection)).items():
        yield f'The checksum fails in {counted(count, "row")} of "{name}".'
    if lost := read_journal(connection).damaged:
        yield f"The checksum fails in {counted(lost, 'row')} of the history of corrections."
    if damaged or lost:
        return
    for name in ("samples", "blocks"):
        if count := connection.exec_driver_sql(_STRAYS.format(table=name)).scalar_one():
            yield f'No session or no channel is known for {counted(count, "row")} of "{name}".'
    for session, column, _ in wrong_bounds(connection, trusted=found >= 3):
        yield f"The time at which session {session} {column} does not fit its samples."
    for name in journal_differences(connection) if found >= 3 else ():
        yield f'The table "{name}" does not hold what the history of corrections says.'


def _is_misnamed(connection: sa.Connection, name: str, found: int) -> bool:
    query = "SELECT name FROM pragma_table_info(?, 'main')"
    present = connection.exec_driver_sql(query, (name,)).scalars().all()
    expected = schema.metadata.tables[name].c.keys()
    if found >= 3:
        return not {*expected, *[checksums.COLUMN] * (name in checksums.COVERED)} <= set(present)
    if name in schema.NEW_IN_FORMAT_3:
        return bool(present)
    return not present or not set(expected[: len(present)]) <= set(present)


def altered_channels(connection: sa.Connection) -> list[str]:
    """Return the channels whose records an earlier release may have changed for good.

    It recalibrated the only copy of a record that had no samples behind it. That could hold a speed
    at 0, or wrap a direction round, and neither can be worked backwards.
    """
    old_uids, names = uids_from_content(connection), set()
    for name, quantity, text, session, uid in connection.exec_driver_sql(_RECALIBRATED):
        for slope, offset in (map(float, pair) for pair in _OLD_CALIBRATION.findall(text)):
            clamps = quantity == "wind_speed" and min(slope, offset) < 0
            wraps = quantity == "wind_direction" and abs(slope) != 1
            if (clamps or wraps) and uid in (None, old_uids[session]):
                names.add(name)
    return sorted(names)
