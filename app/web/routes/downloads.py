"""Data files and reports, made by the commands themselves in child processes.

A download is then the very file that the command gives, it never holds up the live values, and
the memory of pandas and matplotlib goes back to the system afterwards.
"""

import os
import re
import subprocess
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import anyio
from anyio.abc import Process
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from ....core.errors import GustflowError, InputError
from ....core.times import iso
from ... import console
from ..queries import Query

AT_ONCE = 2

_GUSTFLOW = (sys.executable, "-P", "-m", __name__.rsplit(".", 2)[0])


class Download(Response):
    """Runs a command, and sends its report or else its output."""

    def __init__(self, arguments: Sequence[str], name: str, slots: anyio.Semaphore) -> None:
        super().__init__()
        self._arguments, self._name, self._slots = arguments, name, slots

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not self._slots.value:
            reason = f"{AT_ONCE} downloads are under way. Try again when one has ended."
            raise HTTPException(429, reason, {"Retry-After": "10"})
        async with self._slots, AsyncExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
            response = await self._start(folder, stack)
            try:
                await response(scope, receive, send)
            except GustflowError as error:
                # Left unfinished, the connection is cut, so half a file never passes for a whole.
                console.warn(f"A download failed part of the way: {error}")

    async def _start(self, folder: Path, stack: AsyncExitStack) -> Response:
        page, messages = folder / "report.html", folder / "messages.txt"
        reporting = self._name.endswith(".html")
        with messages.open("wb") as errors:
            child = await anyio.open_process(
                [*_GUSTFLOW, *self._arguments, *(("--report", str(page)) if reporting else ())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL if reporting else subprocess.PIPE,
                stderr=errors,
                env={**os.environ, "PYTHONIOENCODING": "utf-8"},
            )
        stack.push_async_callback(_end, child)
        headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(self._name)}"}
        if reporting:
            await _succeed(child, messages)
            return FileResponse(page, headers=headers, media_type="text/html")
        output = _output(child, messages)
        # A refusal comes before any output, while the status can still say so.
        first = await anext(output, b"")
        return StreamingResponse(_chain(first, output), headers=headers, media_type="text/csv")


async def _output(child: Process, messages: Path) -> AsyncIterator[bytes]:
    assert child.stdout
    async for part in child.stdout:
        yield part
    await _succeed(child, messages)


async def _chain(first: bytes, rest: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    yield first
    async for part in rest:
        yield part


async def _succeed(child: Process, messages: Path) -> None:
    if status := await child.wait():
        text = messages.read_text(encoding="utf-8", errors="replace")
        reason = text.rpartition("Error: ")[2].strip() or "The download could not be made."
        raise (InputError if status == 2 else GustflowError)(reason)


async def _end(child: Process) -> None:
    if child.returncode is None:
        child.kill()
    with anyio.CancelScope(shield=True):
        await child.aclose()


def export(query: Query) -> tuple[list[str], str]:
    """Return the command and the file name for a period's records or samples."""
    query.allow(("session", "from", "until", "raw"))
    raw = query.choice("raw", ("true", "false")) == "true"
    arguments = ["export", *_selection(query), *(["--raw"] if raw else [])]
    return arguments, _file_name(query, "samples.csv" if raw else "records.csv")


def report(query: Query) -> tuple[list[str], str]:
    """Return the command and the file name for a report."""
    kind = query.choice("kind", ("wind", "rig")) or "wind"
    query.allow(("kind", "session", *(("from", "until") if kind == "wind" else ())))
    return [kind, *_selection(query)], _file_name(query, f"{kind}-report.html")


def _selection(query: Query) -> list[str]:
    """Spell the parameters as flags, from their parsed values: no text of the caller's passes."""
    query.period(query.sessions())
    arguments = [str(query.log.path.resolve())]
    if session := query.session():
        arguments.append(f"--session={session.id}")
    for name in ("from", "until"):
        if (time := query.time(name)) is not None:
            arguments.append(f"--{name}={iso(time)}")
    return arguments


def _file_name(query: Query, ending: str) -> str:
    stem = re.sub(r'[\s\x00-\x1f"*/:<>?\\|]+', "-", query.log.site().name).strip("-.")[:60]
    return f"{stem or 'gustflow'}-{ending}"
