"""The order in which sessions were recorded, which their numbers may not show after a join.

A session that starts before an earlier one ends is taken to have a wrong clock. One that has only
arrived late must not be.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sqlalchemy as sa

from ..db import schema
from ..tables.clocks import read_clocks
from ..tables.sessions import Session, update_session
from .copies import Numbers
from .sources import Source


def put_positions(connection: sa.Connection, logs: Sequence[Source], numbers: Numbers) -> None:
    """Keep the order that each log has. The first of `logs` is the one that is added to."""
    clocks = read_clocks(connection)
    # A clock that was set from outside shows the order, whatever offset a user has given since.
    vouched = {
        clock.session.id: replace(clock.session, offset=clock.step)
        for clock in clocks
        if clock.vouched in ("network", "module")
    }
    every = {clock.session.id: clock.session for clock in clocks} | vouched
    order: list[int] = []
    for log in logs:
        rows = [row for (row,) in log.by_session(schema.sessions).values() if not row["source"]]
        rows.sort(key=lambda row: row["position"] or row["id"])
        theirs = {numbers[log][row["id"]]: log.sessions[row["id"]].time_unsure for row in rows}
        theirs |= dict.fromkeys(theirs.keys() & vouched.keys(), False)
        order = _merged(order, theirs, every)
    stored = connection.execute(sa.select(*schema.sessions.c["id", "position"]))
    positions = {row.id: row.position or row.id for row in stored}
    for number, position in zip(order, sorted(order), strict=True):
        if positions[number] != position:
            update_session(connection, number, position=None if position == number else position)


def _merged(
    ours: Sequence[int], theirs: Mapping[int, bool], every: Mapping[int, Session]
) -> list[int]:
    """`theirs` tells of each session, in order, whether its own log doubts its time."""
    known, waiting, order = set(ours), deque(theirs), []
    passed: set[int] = set()
    for number in ours:
        while waiting and (first := waiting[0]) != number:
            if first not in passed:
                earlier = not theirs[first] and every[first].end <= every[number].start
                if first in known or not (number in theirs or earlier):
                    break
                order.append(first)
            waiting.popleft()
        order.append(number)
        passed.add(number)
    return order + [number for number in waiting if number not in known]
