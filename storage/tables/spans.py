"""Where a session's data really lie, to check its stored start and end against."""

from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa

from ...core.times import DAY, MINUTE
from ..db.checksums import one_bit_from

_SAMPLE_SPANS = """
SELECT session, min(first), max(last) + 1 FROM (
    SELECT session, time AS first, time AS last FROM samples
    UNION ALL SELECT session, first, last FROM blocks
) GROUP BY session
"""
_STORED = "SELECT id, started, ended, samples_from FROM sessions"


class WrongBound(NamedTuple):
    session: int
    #: "started" or "ended".
    column: str
    #: What the samples show that it should be.
    value: int


def sample_spans(connection: sa.Connection) -> dict[int, tuple[int, int]]:
    """Return the recorded time of each session's first sample, and that just after its last."""
    rows = connection.exec_driver_sql(_SAMPLE_SPANS)
    return {session: (first, end) for session, first, end in rows}


def wrong_bounds(connection: sa.Connection, *, trusted: bool) -> Iterator[WrongBound]:
    """Yield the starts and ends that leave samples out.

    Unless they are `trusted` by their checksums, also yield those that lie far from the samples and
    only one bit from them. Distance alone proves nothing, since every device may have been dead.
    """
    spans = sample_spans(connection)
    for number, started, ended, samples_from in connection.exec_driver_sql(_STORED).all():
        if number not in spans:
            continue
        first, end = spans[number]
        for column, stored, edge, outwards in (
            ("started", started, first, -1),
            ("ended", ended, end, 1),
        ):
            if stored is None:
                continue
            margin = (stored - edge) * outwards
            expired = column == "started" and samples_from is not None
            if margin >= 0 and (trusted or expired or margin < DAY):
                continue
            near = [n for n in one_bit_from(stored) if n and 0 <= (n - edge) * outwards < MINUTE]
            if near or margin < 0:
                value = min(near, key=lambda n, edge=edge: abs(n - edge), default=edge)
                yield WrongBound(number, column, int(value))
