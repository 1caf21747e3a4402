"""A log's sessions as users see them."""

from dataclasses import dataclass

from ..tables.samples import count_samples
from .log import Log


@dataclass(frozen=True)
class SessionListing:
    session: int
    start: int
    end: int
    samples: int
    #: "running", "completed", "stopped", "interrupted", "failed" or "imported".
    ending: str
    simulated: bool
    time_unsure: bool
    clock_offset_ms: int
    source: str | None
    version: str
    time_estimated: bool
    #: What vouched for its clock, where that was recorded.
    vouched: str | None


def list_sessions(log: Log) -> list[SessionListing]:
    running = log.running()
    with log.database.read() as connection:
        counts = count_samples(connection)
    return [
        SessionListing(
            session=session.id,
            start=session.start,
            end=session.end,
            samples=counts[session.id],
            ending="running"
            if running and running.id == session.id
            else session.ending or "interrupted",
            simulated=session.simulated,
            time_unsure=session.time_unsure,
            clock_offset_ms=session.offset,
            source=session.source,
            version=session.version,
            time_estimated=session.time_estimated,
            vouched=session.vouched,
        )
        for session in log.sessions()
    ]
