"""What is drawn over the charts of a period: flagged periods, notes, alarms and runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ....core.times import LATEST
from ....storage.read.log import Log
from ....storage.tables.runs import read_runs
from ....storage.tables.sessions import Session
from ..queries import Query

#: Of each kind. The newest are kept.
MOST_MARKS = 200
_MOST_EVENTS = 5000


@dataclass(frozen=True)
class Mark:
    kind: str
    from_ms: int
    #: Equal to `from_ms` for a note.
    until_ms: int
    text: str
    #: None where it concerns them all.
    channel: str | None = None


def marks(query: Query) -> dict[str, Any]:
    query.allow(("session", "from", "until"))
    log, sessions = query.log, query.sessions()
    start, end = query.period(sessions)
    chosen = {session.id: session for session in sessions}
    shown, left_out = [], 0
    for kind in (_flags(log), _runs(log, chosen), _alarms(log, chosen), _notes(log, chosen)):
        within = [mark for mark in kind if mark.from_ms <= end and mark.until_ms >= start]
        left_out += len(within[:-MOST_MARKS])
        shown += [
            replace(mark, from_ms=max(mark.from_ms, start), until_ms=min(mark.until_ms, end))
            for mark in within[-MOST_MARKS:]
        ]
    return {"marks": shown, "left_out": left_out}


def _flags(log: Log) -> Iterator[Mark]:
    for channel in log.channels().values():
        for period in channel.exclusions:
            yield Mark("flag", period.since, period.until, period.reason, channel.name)


def _runs(log: Log, sessions: Mapping[int, Session]) -> Iterator[Mark]:
    for run in read_runs(log):
        if run.session in sessions and not run.dropped:
            yield Mark("run", run.start, run.stop or LATEST, run.label)


def _notes(log: Log, sessions: Mapping[int, Session]) -> Iterator[Mark]:
    for event in log.events(["note"], newest=_MOST_EVENTS):
        if event.session is None or event.session in sessions:
            yield Mark("note", event.time, event.time, event.text)


def _alarms(log: Log, sessions: Mapping[int, Session]) -> Iterator[Mark]:
    """An alarm lasts until it clears, or else until its session ends."""
    raised: dict[tuple[int, str], Mark] = {}
    running = log.running()
    for event in log.events(["alarm"], newest=_MOST_EVENTS):
        if (session := sessions.get(event.session or 0)) is None:
            continue
        key = session.id, event.source
        if event.data.get("active"):
            end = LATEST if running and running.id == session.id else max(session.end, event.time)
            mark = Mark("alarm", event.time, end, event.text, event.data.get("channel"))
            raised.setdefault(key, mark)
        elif key in raised:
            yield replace(raised.pop(key), until_ms=event.time)
    yield from raised.values()
