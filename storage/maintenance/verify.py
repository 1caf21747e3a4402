"""Checking every part of a log. It only reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike

import numpy as np

from ...analysis.records import Records
from ...core.errors import StorageError
from ...core.times import DAY, iso
from ..db.database import DamageError
from ..read.log import Log
from ..tables.records import ceil_period, first_rebuildable, floor_period, read_records, rebuild
from ..tables.sessions import Session, read_sessions

_FIGURES = ("count", "mean", "std", "min", "max", "gust")


@dataclass
class Verification:
    sessions: int = 0
    samples: int = 0
    records: int = 0
    problems: list[str] = field(default_factory=list)


def verify_log(
    path: str | PathLike[str], progress: Callable[[float], None] = lambda done: None
) -> Verification:
    """Check the file's structure, unpack every block, and compare records with their samples."""
    found = Verification()
    try:
        with Log(path, on_damage=found.problems.append) as log:
            _check_structure(log, found)
            sessions = log.sessions()
            found.sessions, incomplete = len(sessions), _sessions_lacking_samples(log)
            total, done = sum(session.ended - session.started for session in sessions), 0
            for session in sessions:
                for start in range(floor_period(session.start), session.end, DAY):
                    _check_day(log, session, start, found, session.id in incomplete)
                    done += min(DAY, session.end - max(start, session.start))
                    progress(min(done / total, 1))
    except DamageError:
        found.problems.append("The log's own tables are unreadable.")
    found.problems = list(dict.fromkeys(found.problems))
    return found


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
