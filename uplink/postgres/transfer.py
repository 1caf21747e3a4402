"""One sync: deciding what the server lacks, and sending it a transaction at a time."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import sqlalchemy as sa

from ...analysis.records import Records
from ...core.samples import Trace
from ...core.times import TEN_MINUTES
from ...storage.join import EVENT_SOURCE as COLLECTED
from ...storage.read.log import Log
from ...storage.tables.record_rows import ceil_period
from ...storage.tables.records import read_records
from ...storage.tables.samples import chunk_end, read_samples
from ...storage.tables.sessions import Session, read_sessions
from .remote_state import IN_SPAN, RemoteState
from .rows import copy_events, copy_records, copy_samples
from .snapshot import (
    Snapshot,
    Span,
    changed_spans,
    event_digest,
    merge_spans,
    recorded_events,
    stale_spans,
    whole,
)

#: Takes the fraction of the work that is done.
Progress = Callable[[float], None]

# Rows in one transaction. The most bounds memory; the fewest get through a link that keeps failing.
FEWEST_ROWS, MOST_ROWS = 1000, 64_000


@dataclass
class SyncCounts:
    """The rows that one sync has sent."""

    records: int = 0
    samples: int = 0
    events: int = 0
    warnings: tuple[str, ...] = ()


class _Part(NamedTuple):
    span: Span
    #: By the server's numbers for the channels.
    rows: dict[int, Records]
    #: Rows here may never be stored as they are now, so no revision would show their change.
    provisional_spans: list[Span]


def _read_ahead(parts: Iterator[_Part]) -> Iterator[_Part]:
    """Read each part from the log while the server is busy with the one before."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, parts, None)
        while (part := coming.result()) is not None:
            coming = reader.submit(next, parts, None)
            yield part


class Transfer:
    """Each transaction holds its rows and its progress, so a failure neither loses nor repeats."""

    def __init__(self, log: Log, remote: RemoteState, snapshot: Snapshot) -> None:
        self._log, self._remote, self._snapshot = log, remote, snapshot
        self._connection = remote.connection
        self._rows = FEWEST_ROWS
        self.sent = SyncCounts()

    def plan(self, changed: list[Span]) -> None:
        """Describe the station, and note which records are to be sent."""
        remote, snapshot = self._remote, self._snapshot
        with self._connection.transaction():
            remote.put_site(snapshot.site)
            remote.put_channels(snapshot.channels)
            spans = [whole(session) for session in remote.put_sessions(self._log, snapshot)]
            if snapshot.digest != remote.log_digest:
                spans += [*changed, *snapshot.stale, *remote.provisional]
                remote.save(
                    revision=snapshot.revision,
                    log_digest=snapshot.digest,
                    pending=merge_spans([*remote.pending, *spans], snapshot.sessions),
                    provisional=[],
                )

    def send_events(self) -> None:
        remote, sessions = self._remote, self._snapshot.sessions
        offsets: dict[int | None, int] = {n: session.offset for n, session in sessions.items()}
        while remote.last_event < self._snapshot.last_event:
            last = min(remote.last_event + FEWEST_ROWS, self._snapshot.last_event)
            with self._log.database.read() as log:
                events = recorded_events(log, remote.last_event, last)
            true = [replace(e, time=e.time + offsets.get(e.session, 0)) for e in events]
            with self._connection.transaction():
                copy_events(self._connection, remote.station, true)
                for event in events:
                    if (event.kind, event.source) == ("storage", COLLECTED):
                        for number, since in event.data["filled"].items():
                            remote.send_samples_again(int(number), since)
                mark = event_digest(events[-1]) if events and events[-1].id == last else None
                remote.save(last_event=last, event_digest=mark)
            self.sent.events += len(events)

    def send_records(self, progress: Progress) -> None:
        total = self._pending_time()
        for part in _read_ahead(self._read_records(list(self._remote.pending))):
            with self._adapting_batch_size():
                self._replace_records(*part)
            progress(1 - self._pending_time() / total)

    def _pending_time(self) -> int:
        return sum(span.until - span.since for span in self._remote.pending)

    def _read_records(self, spans: list[Span]) -> Iterator[_Part]:
        known = self._snapshot.channels
        for number, since, until, wanted in spans:
            session = self._snapshot.sessions[number]
            channels = {channel: known[channel] for channel in wanted or known}
            while since < until:
                periods = self._rows // max(len(channels), 1) + 1
                reach = min(ceil_period(since + periods * (session.interval or TEN_MINUTES)), until)
                with self._log.database.read() as log:
                    found = read_records(log, [session], channels, since, reach)
                    stale = [span for span in stale_spans(log) if span.session == number]
                yield _Part(
                    Span(number, since, reach),
                    {
                        self._remote.channel_id(known[channel]): rows
                        for channel, rows in found.items()
                    },
                    [Span(number, max(s.since, since), min(s.until, reach)) for s in stale],
                )
                since = reach

    def _replace_records(
        self, span: Span, rows: dict[int, Records], provisional_spans: list[Span]
    ) -> None:
        remote = self._remote
        with self._connection.transaction():
            place = [remote.station, list(rows), *span[:3]]
            self._connection.execute(f"DELETE FROM records WHERE {IN_SPAN}", place)
            copy_records(self._connection, remote.station, rows)
            remote.sent_records(span.until)
            provisional = [*remote.provisional, *provisional_spans]
            remote.save(provisional=merge_spans(provisional, self._snapshot.sessions))
        self.sent.records += sum(map(len, rows.values()))

    def send_samples(self, progress: Progress) -> None:
        """Send the samples. A logger stores them in order of time, so one cursor serves."""
        remote = self._remote
        sampled = [session for session in self._snapshot.sessions.values() if not session.interval]
        total = left = sum(session.ended - self._samples_reached(session) for session in sampled)
        for session in sampled:
            while (reached := self._samples_reached(session)) < session.ended:
                with self._adapting_batch_size():
                    start, end, traces = self._read_samples(session, reached)
                    with self._connection.transaction():
                        copy_samples(self._connection, remote.station, session.id, traces)
                        remote.sent_samples(session.id, start, end)
                self.sent.samples += sum(map(len, traces.values()))
                left -= end - reached
                progress(1 - left / total)

    def _samples_reached(self, session: Session) -> int:
        until = self._remote.sessions[session.id].samples_until
        return session.started if until is None else until

    def _read_samples(self, session: Session, start: int) -> tuple[int, int, dict[int, Trace]]:
        with self._log.database.read() as log:
            # Retention may have moved on since the snapshot.
            kept_from = read_sessions(log, session.id)[0].samples_from
            start = min(max(start, kept_from or start), session.ended)
            end = chunk_end(log, session.id, start, session.ended, self._rows)
            read = read_samples(log, session.id, start, end)
        channels = self._snapshot.channels
        return (
            start,
            end,
            {
                self._remote.channel_id(channels[n]): Trace(
                    trace.time + session.offset, trace.value
                )
                for n, trace in read.items()
            },
        )

    @contextmanager
    def _adapting_batch_size(self) -> Iterator[None]:
        """Keep transactions to a few seconds, which is all that a dropped link then wastes."""
        began = time.monotonic()
        yield
        took = time.monotonic() - began
        rows = self._rows * 4 if took < 2 else self._rows // 2 if took > 10 else self._rows
        self._rows = min(max(rows, FEWEST_ROWS), MOST_ROWS)


def find_changes(log: sa.Connection, remote: RemoteState, snapshot: Snapshot) -> list[Span]:
    """Return the spans of the records that have changed in sessions that the server has."""
    if snapshot.revision == remote.revision or not remote.current:
        return []
    return changed_spans(log, remote.revision, list(remote.current))
