"""The backups and updates that are known to have been taken away, and how far each reached."""

from dataclasses import asdict, dataclass

import sqlalchemy as sa

from ...core.times import LATEST
from ..db import schema
from .cursors import put_cursor, read_cursor
from .sessions import read_sessions

_CURSOR, _MOST_KEPT = "downloads", 100


@dataclass(frozen=True)
class Download:
    id: str
    #: When it was made, for display only.
    time: int
    #: It reached the recorded time `until` in the session with this `uid`, which was the newest.
    session: str | None
    until: int


def describe_download(snapshot: sa.Connection, key: str, time: int) -> Download:
    """Describe a download that is made from this snapshot."""
    if not (sessions := read_sessions(snapshot)):
        return Download(key, time, None, 0)
    # Numbers give the order of arrival, also of sessions that were collected late.
    newest = max(sessions, key=lambda session: session.id)
    uid = snapshot.scalar(sa.select(schema.sessions.c.uid).filter_by(id=newest.id))
    return Download(key, time, uid, newest.ended)


def read_downloads(connection: sa.Connection) -> list[Download]:
    """Return them oldest first."""
    return [Download(**stored) for stored in read_cursor(connection, _CURSOR) or ()]


def add_download(connection: sa.Connection, download: Download) -> None:
    known = read_downloads(connection)
    if download not in known:
        put_cursor(connection, _CURSOR, [asdict(each) for each in [*known, download][-_MOST_KEPT:]])


def cuts_after(connection: sa.Connection, download: Download) -> dict[int, int]:
    """Return the recorded time up to which the download had each session, by its number."""
    cuts = {}
    table = schema.sessions
    for number, uid in connection.execute(sa.select(table.c.id, table.c.uid).order_by(table.c.id)):
        if uid is not None and uid == download.session:
            return cuts | {number: download.until}
        cuts[number] = LATEST
    return {}
