"""Giving a session whose row is damaged the `uid` by which the journal knows it."""

from collections.abc import Iterator, Sequence

from ...core.times import MINUTE
from ..db import schema
from ..tables.journal import Entry, read_journal
from ..tables.run_changes import RUN, stored_runs
from ..tables.sessions import read_sessions, update_session
from .salvage import Salvage


def recover_uids(salvage: Salvage) -> None:
    """Match each unknown uid to the one session that has its run, or a time noted with it."""
    connection, rows = salvage.connection, salvage.rows(schema.sessions)
    lost = {row["id"] for row in rows if row["uid"] is None} | salvage.inferred_sessions
    if not (lost and (entries := read_journal(connection).entries)):
        return
    known = {row["uid"] for row in rows if row["id"] not in lost}
    sessions = [session for session in read_sessions(connection) if session.id in lost]
    clues = []
    for uid, time in _noted_times(entries):
        within = [s for s in sessions if s.started < time <= s.ended]
        # A session ends a little after its last sample, which is all that may be left of it.
        near = within or [s for s in sessions if s.ended < time <= s.ended + MINUTE]
        clues += [(uid, session.id) for session in near if len(near) == 1]
    runs = {run.id: run.session for run in stored_runs(connection)}
    by_run = [(e.data["session"], runs.get(e.data["run"])) for e in entries if e.kind == RUN]
    for uid, number in (*by_run, *clues):
        if uid not in known and number is not None and number in lost:
            update_session(connection, number, uid=uid)
            known.add(uid)
            lost.remove(number)


def _noted_times(entries: Sequence[Entry]) -> Iterator[tuple[str, int]]:
    """Yield a uid with a recorded time at which that session ran, or ended."""
    for entry in entries:
        if entry.session and entry.time is not None:
            yield entry.session, entry.time
        for key in ("places", "moved"):
            yield from ((uid, ended) for uid, (_, ended) in entry.data.get(key, {}).items())
