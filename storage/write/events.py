"""Adding one event, such as a note or a run's mark, from outside the logger."""

import time
from typing import Any

from ..read.log import Log
from ..tables.events import Event, add_events
from ..tables.sessions import Session


def add_event(
    log: Log,
    kind: str,
    text: str = "",
    data: dict[str, Any] | None = None,
    *,
    source: str = "",
    session: Session | None = None,
    at: int | None = None,
) -> None:
    """Store an event at the true time `at`, or now, in `session` or else the running one."""
    session = session or log.running()
    if at is None:
        at = log.now(session) if session else round(time.time() * 1000)
    recorded = at - (session.offset if session else 0)
    event = Event(
        recorded,
        kind,
        source=source,
        text=text,
        data=data or {},
        session=session.id if session else None,
    )
    with log.database.write() as connection:
        add_events(connection, [event])
