"""Answers that all viewers share, so that ten cost as little as one."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from anyio import CapacityLimiter, to_thread


@dataclass
class _Entry:
    answer: "asyncio.Future[bytes]"
    expires: float = math.inf


class Cache:
    """Works each answer out once, in one of `threads` threads, however many ask for it."""

    def __init__(self, threads: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._limiter, self._clock = CapacityLimiter(threads), clock
        self._entries: dict[Hashable, _Entry] = {}
        self._generation = 0

    async def get(self, key: Hashable, seconds: float, work: Callable[[], bytes]) -> bytes:
        """Return what `work` gives, or gave within the last `seconds`. A failure is not kept."""
        now, key = self._clock(), (self._generation, key)
        self._entries = {k: entry for k, entry in self._entries.items() if entry.expires > now}
        if (entry := self._entries.get(key)) is None:
            task = asyncio.ensure_future(to_thread.run_sync(work, limiter=self._limiter))
            entry = self._entries[key] = _Entry(task)

            def settle(_: object) -> None:
                failed = task.cancelled() or task.exception()
                entry.expires = -math.inf if failed else self._clock() + seconds

            task.add_done_callback(settle)
        # One viewer's leaving must not cancel what the others wait for.
        return await asyncio.shield(entry.answer)

    def clear(self) -> None:
        """Any thread may call this. The old answers expire unused."""
        self._generation += 1
