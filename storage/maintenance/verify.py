"""Checking every part of a log. It only reads."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from os import PathLike

import numpy as np
import sqlalchemy as sa

from ...analysis.records import Records
from ...core.errors import GustflowError, StorageError
from ...core.times import DAY, iso
from ...core.words import counted
from ..db import schema
from ..db.database import DamageError, Database
from ..read.log import Log
from ..tables.missing import read_missing
from ..tables.record_building import rebuild
from ..tables.record_rows import ceil_period, first_rebuildable, floor_period
from ..tables.records import read_records
from ..tables.sessions import Session, read_sessions
from .table_checks import altered_channels, table_problems

_FIGURES = ("count", "mean", "std", "min", "max", "gust")
_NEXT_DATA = sa.text("""
SELECT min(time) FROM (
    SELECT min(time) + :offset AS time FROM samples
    WHERE session = :session AND time >= :start - :offset
    UNION ALL SELECT min(first) + :offset FROM blocks
    WHERE session = :session AND first > :start - :offset - :day AND last >= :start - :offset
    UNION ALL SELECT min(start) FROM records
    WHERE channel IN (SELECT id FROM channels) AND start >= :start AND session = :session
)
""")
_ALTERED = (
    "An earlier release recalibrated {} where it had only records, and may have held speeds at 0 "
    "or wrapped directions for good. If you have the original file, import it into a new log."
)
_PARTIAL = (
    "It lacks periods that were recorded in {}, as an update does. `gustflow collect` joins it "
    "with the other copies, and names what is still missing."
)


@dataclass
class Verification:
    sessions: int = 0
    samples: int = 0
    records: int = 0
    problems: list[str] = field(default_factory=list)
    #: What may be wrong with the data of a file that is sound, and that no rescue would mend.
    advice: list[str] = field(default_factory=list)


def verify_log(
    path: str | PathLike[str], progress: Callable[[float], None] = lambda done: None
) -> Verification:
    """Check the file's structure and checksums, and compare records with their samples."""
    found = Verification()
    with _noting_damage(found), Log(path, on_damage=found.problems.append) as log:
        _check_structure(log, found)
        with _noting_damage(found), log.database.read() as connection:
            found.problems.extend(table_problems(connection))
            found.advice += map(_ALTERED.format, altered_channels(connection))
            if partial := read_missing(connection):
                found.advice.append(_PARTIAL.format(counted(len(partial), "session")))
        sessions = log.sessions()
        found.sessions, incomplete = len(sessions), _sessions_lacking_samples(log)
        total, done = sum(max(session.ended - session.started, 1) for session in sessions), 0
        for session in sessions:
            start = floor_period(session.start)
            while start < session.end:
                read = found.samples + found.records
                _check_day(log, session, start, found, session.id in incomplete)
                start += DAY
                if read == found.samples + found.records:
                    start = _next_data(log, session, start)
                progress((done + min(start, session.end) - session.start) / total)
            done += max(session.ended - session.started, 1)
        if not found.problems:
            # Reading on past damage makes SQLite overlook a bad list of tables.
            with closing(Database(log.path, read_only=True)) as plain, plain.read() as connection:
                connection.execute(sa.select(schema.station.c.id))
    found.problems = list(dict.fromkeys(found.problems))
    return found


@contextmanager
def _noting_damage(found: Verification) -> Iterator[None]:
    """A damaged value can be of any type and size, so it can break the reading in many ways."""
    try:
        yield
    except (GustflowError, ValueError, TypeError, LookupError, ArithmeticError) as error:
        has_other_cause = isinstance(error, GustflowError) and not isinstance(error, DamageError)
        if has_other_cause and not found.problems:
            raise
        found.problems.append("The log's own tables are unreadable.")


def _next_data(log: Log, session: Session, start: int) -> int:
    """Leap over a time with no data. Damage can make a session seem to last for centuries."""
    values = {"session": session.id, "start": start, "offset": session.offset, "day": DAY}
    try:
        with log.database.read() as connection:
            time = connection.execute(_NEXT_DATA, values).scalar()
    except DamageError:
        return start if session.ended - session.started < 1000 * DAY else session.end
    return session.end if time is None else max(start, floor_period(time))


def _check_structure(log: Log, found: Verification) -> None:
    try:
        with log.database.connect() as connection:
            pages = connection.exec_driver_sql("PRAGMA page_count").scalar_one()
            lines = connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars().all()
    except StorageError:
        found.problems.append("SQLite's own check met a page that it cannot read.")
        return
    if lines != ["ok"]:
        told = [part for line in lines for part in line.splitlines() if not part.startswith("***")]
        found.problems += [f"SQLite, of {pages:,} pages: {line}" for line in told]


def _sessions_lacking_samples(log: Log) -> set[int]:
    """Return those whose records, as a rescue has noted, were made from more than is left."""
    try:
        events = log.events(["storage"])
    except DamageError:
        return set()
    return {int(number) for event in events for number in event.data.get("lost_samples", ())}


def _check_day(
    log: Log, session: Session, start: int, found: Verification, incomplete: bool
) -> None:
    end = min(start + DAY, ceil_period(session.end))
    before = len(found.problems)
    for _, batch in log.readings(session, None, start - session.offset, end - session.offset):
        found.samples += sum(map(len, batch.values()))
    channels = log.numbered(None)
    try:
        with log.database.read() as connection:
            # A running session moves on, so both sides come from one snapshot.
            (now,) = read_sessions(connection, session.id)
            stored = read_records(connection, [now], channels, start, end)
            since = min(max(start, first_rebuildable(now)), end)
            fresh = rebuild(connection, now, channels, since, end)
    except DamageError:
        if len(found.problems) == before:
            found.problems.append(f"Records of session {session.id} from {iso(start)} are damaged.")
        return
    for number, rows in stored.items():
        found.records += len(rows)
        if not _agree(
            rows[(rows["start"] >= since) & (rows["count"] > 0)],
            fresh[number][fresh[number]["count"] > 0],
            incomplete,
        ):
            found.problems.append(
                f"Records of {channels[number].name} in session {session.id}, in the day from "
                f"{iso(start)}, do not match its samples."
            )


def _agree(stored: Records, fresh: Records, incomplete: bool) -> bool:
    if not np.array_equal(stored["start"], fresh["start"]):
        return False
    whole = stored["count"] <= fresh["count"] if incomplete else slice(None)
    return all(
        np.allclose(stored[name][whole], fresh[name][whole], 1e-9, 1e-6, equal_nan=True)
        for name in _FIGURES
    )
