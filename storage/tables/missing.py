"""The periods of each session that one copy of a log does not hold.

An update lacks all that came before it, and a collected log lacks any update that has not arrived.
A session with no row here is held whole. Times are recorded times, which no correction moves.
"""

from collections import defaultdict
from collections.abc import Iterable

import sqlalchemy as sa

from ..db.schema import missing, sessions

#: From the first time up to the second.
Span = tuple[int, int]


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


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the same times as the fewest spans, in order."""
    found: list[Span] = []
    for since, until in sorted(span for span in spans if span[0] < span[1]):
        if found and since <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], until)
        else:
            found.append((since, until))
    return found


def without(spans: Iterable[Span], others: Iterable[Span]) -> list[Span]:
    """Return the parts of `spans` that lie in none of `others`."""
    found, others = [], merged(others)
    for since, until in merged(spans):
        for start, end in others:
            if start < until and end > since:
                found.append((since, start))
                since = end
        found.append((since, until))
    return merged(found)
