"""Data files and reports. Other processes make them, so they never hold up the live values.

An export is streamed from the command itself, since it may be larger than the free disk. A report
is a job, for which the request waits.
"""

import os
import re
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import anyio
from anyio.abc import Process
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from ....core.errors import GustflowError, InputError
from ....core.options import flag
from ....core.times import iso
from ... import console
from ..jobs import export as export_process
from ..jobs.jobs import REPORT_FILE, Jobs
from ..queries import Query

AT_ONCE = 2
#: An export whose reader has taken nothing for this many seconds gives way to a new one.
STALLED_SECONDS = 10

_GUSTFLOW = (sys.executable, "-P", "-m", export_process.__name__)
_POLL_SECONDS = 0.1
_FAILED = "The download could not be made."


@dataclass(eq=False)
class _Slot:
    scope: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    #: While it waits for its reader.
    waiting_since: float | None = None


class Slots:
    """Limits the exports under way. A slow one is left alone until its place is needed."""

    def __init__(self) -> None:
        self._taken: set[_Slot] = set()

    @contextmanager
    def take(self) -> Iterator[_Slot]:
        if len(self._taken) >= AT_ONCE:
            now = time.monotonic()
            slowest = min(self._taken, key=lambda slot: slot.waiting_since or now)
            if now - (slowest.waiting_since or now) <= STALLED_SECONDS:
                reason = f"{AT_ONCE} downloads are under way. Try again when one has ended."
                raise HTTPException(429, reason, {"Retry-After": "10"})
            slowest.scope.cancel()
            self._taken.remove(slowest)
        self._taken.add(slot := _Slot())
        try:
            with slot.scope:
                yield slot
        finally:
            self._taken.discard(slot)


class Export(Response):
    """Runs the command, and sends its output as it comes."""

    def __init__(self, arguments: Sequence[str], name: str, slots: Slots) -> None:
        super().__init__()
        self._arguments, self._name, self._slots = arguments, name, slots

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def timed_send(message: Message) -> None:
            slot.waiting_since = time.monotonic()
            await send(message)
            slot.waiting_since = None

        with self._slots.take() as slot:
            await self._run(scope, receive, timed_send)

    async def _run(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with AsyncExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
            response = await self._start(folder / "reason.txt", stack)
            try:
                await response(scope, receive, send)
            except GustflowError as error:
                # Left unfinished, the connection is cut, so half a file never passes for a whole.
                console.warn(f"A download failed part of the way: {error}")

    async def _start(self, reason_file: Path, stack: AsyncExitStack) -> Response:
        child = await anyio.open_process(
            [*_GUSTFLOW, str(reason_file), *self._arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONIOENCODING": "utf-8"},
        )
        stack.push_async_callback(_end, child)
        output = _output(child, reason_file)
        # A refusal comes before any output, while the status can still say so.
        first = await anext(output, b"")
        return StreamingResponse(
            _chain(first, output), headers=_attachment(self._name), media_type="text/csv"
        )


class Report(Response):
    """Starts a job, waits for it, and sends its page. A caller who leaves cancels it."""

    def __init__(self, request: dict[str, Any], name: str, jobs: Jobs) -> None:
        super().__init__()
        self._request, self._name, self._jobs = request, name, jobs

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        caller = Request(scope, receive)
        job = await run_in_threadpool(self._jobs.start, self._request)
        try:
            # Finding the job keeps it from expiring while it waits for other work.
            while self._jobs.find(job.id).active:
                if await caller.is_disconnected():
                    return
                await anyio.sleep(_POLL_SECONDS)
            if job.state != "done":
                raise (InputError if job.refused else GustflowError)(job.error or _FAILED)
            page = FileResponse(job.folder / REPORT_FILE, headers=_attachment(self._name))
            await page(scope, receive, send)
        finally:
            self._jobs.cancel(job, discard=True)


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}"}


async def _output(child: Process, reason_file: Path) -> AsyncIterator[bytes]:
    assert child.stdout
    async for part in child.stdout:
        yield part
    if status := await child.wait():
        reason = reason_file.read_text(encoding="utf-8") if reason_file.exists() else _FAILED
        raise (InputError if status == 2 else GustflowError)(reason)


async def _chain(first: bytes, rest: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    yield first
    async for part in rest:
        yield part


async def _end(child: Process) -> None:
    if child.returncode is None:
        child.kill()
    with anyio.CancelScope(shield=True):
        await child.aclose()


def export(query: Query, slots: Slots) -> Export:
    """A period's records or samples."""
    query.allow(("session", "from", "until", "raw"))
    raw = query.choice("raw", ("true", "false")) == "true"
    arguments = ["export", str(query.log.path.resolve())]
    arguments += [f"{flag(keyword)}={value}" for keyword, value in _selection(query).items()]
    if raw:
        arguments.append("--raw")
    return Export(arguments, _file_name(query, "samples.csv" if raw else "records.csv"), slots)


def report(query: Query, jobs: Jobs) -> Report:
    kind = query.choice("kind", ("wind", "rig")) or "wind"
    period = ("from", "until") if kind == "wind" else ()
    query.allow(("kind", "session", *period))
    source = str(query.log.path.resolve())
    request = {"task": "report", "topic": kind, "source": source, "options": _selection(query)}
    return Report(request, _file_name(query, f"{kind}-report.html"), jobs)


def _selection(query: Query) -> dict[str, str]:
    """Return the parameters as options, from their parsed values: no caller's text passes."""
    query.period(query.sessions())
    options = {}
    if session := query.session():
        options["session"] = str(session.id)
    for parameter, keyword in (("from", "start"), ("until", "end")):
        if (time := query.time(parameter)) is not None:
            options[keyword] = iso(time)
    return options


def _file_name(query: Query, ending: str) -> str:
    stem = re.sub(r'[\s\x00-\x1f"*/:<>?\\|]+', "-", query.log.site().name).strip("-.")[:60]
    return f"{stem or 'gustflow'}-{ending}"
