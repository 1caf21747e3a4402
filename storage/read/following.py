"""Reading a running logger's samples as they are stored."""

import time
from collections.abc import Collection, Iterator
from pathlib import Path

from ...core.errors import InputError
from ...core.times import EARLIEST
from ..db.continuation import current_log
from ..db.lock import note_watching
from .log import Log
from .source import Flagged

_POLL_SECONDS = 0.2

Chunks = list[dict[str, Flagged]]


def follow(path: Path, channels: Collection[str] | None, wait: float) -> Iterator[Chunks]:
    """Yield what is stored after this call, until no logger has run for `wait` seconds."""
    with Log(current_log(path)) as log:
        log.watch()
        return _new_samples(log.path, {s.id: s.ended for s in log.sessions()}, channels, wait)


def _new_samples(
    path: Path, reached: dict[int, int], channels: Collection[str] | None, wait: float
) -> Iterator[Chunks]:
    """`reached` is in recorded time, which a correction of the clock leaves alone."""
    has_run, last_seen, watched = False, time.monotonic(), None
    with Log(path) as log:
        while True:
            # Asked before reading, so that a logger's last commit is not missed.
            running, has_moved = log.running(), current_log(log.path) != log.path
            if running and running.id != watched:
                # A logger that has just started has not seen the last request.
                watched = running.id if note_watching(log.path) else None
            log.watch()
            chunks: Chunks = []
            for session in log.sessions():
                since = reached.get(session.id, EARLIEST)
                if session.ended > since and session.source is None and not session.interval:
                    start = max(since, session.started) + session.offset
                    known = channels and [name for name in channels if name in log.channels()]
                    chunks += (c for _, c in log.samples(known, start, session.end, [session]))
                    reached[session.id], has_run = session.ended, True
            if chunks:
                yield chunks
            if has_moved and log.follow():
                reached = {}
            elif running:
                has_run, last_seen = True, time.monotonic()
            elif time.monotonic() - last_seen >= wait:
                break
            time.sleep(_POLL_SECONDS)
    if not has_run:
        raise InputError(f"No logger is recording {path}. Start one with `gustflow log`.")
