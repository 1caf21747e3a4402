"""The periods of each session that one copy of a log does not hold.

An update lacks all that came before it, and a collected log lacks any update that has not arrived.
A session with no row here is held whole. Times are recorded times, which no correction moves.
"""

from collections import defaultdict
from collections.abc import Iterable

import sqlalchemy as sa

from ...core.spans import Span, merged
from ..db.schema import missing, sessions


def read_missing(connection: sa.Connection) -> dict[int, list[Span]]:
    """Return the missing periods in order, by the session's number."""
    query = sa.select(sessions.c.id, missing.c.since, missing.c.until).order_by(missing.c.since)
    found = defaultdict(list)
    for session, since, until in connection.execute(
        query.join_from(sessions, missing, missing.c.session == sessions.c.uid)
    ):
        found[session].append((since, until))
    return dict(found)


def put_missing(connection: sa.Connection, session: int, spans: Iterable[Span]) -> None:
    """Replace what is noted as missing of a session."""
    uid = connection.scalar(sa.select(sessions.c.uid).filter_by(id=session))
    connection.execute(missing.delete().filter_by(session=uid))
    if rows := [{"session": uid, "since": since, "until": until} for since, until in merged(spans)]:
        connection.execute(missing.insert(), rows)
