"""Running the dashboard until it is told to stop."""

import asyncio
import errno
import os
import signal
import socket
import threading
import webbrowser
from contextlib import nullcontext, suppress
from ipaddress import ip_address
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...core.errors import InputError
from ...storage.db.continuation import current_log, first_log
from ...storage.read.log import Log
from .. import console
from ..options import warn_of_other_parts
from .access import is_loopback, links, token_for
from .application import create_app
from .guards import error_response


def serve_dashboard(
    path: Path | None, host: str, port: int, *, read_only: bool, open_browser: bool, view: str = ""
) -> None:
    with Log(current_log(path)) if path else nullcontext() as log, listen(host, port) as listener:
        if log:
            warn_of_other_parts(log.path, "The page shows the newest part, and backs up all.")
        address, port = listener.getsockname()[:2]
        token = token_for(path and first_log(path), needed=not is_loopback(address))
        server = make_server(create_app(log, token, read_only=read_only))
        # Uvicorn raises the signal again once it has shut down, to end the process with it.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            console.note(f"The dashboard{f' of {log.site().name}' if log else ''} is at:")
            found = [link + view for link in links(address, port, token)]
            print("\n".join(found), flush=True)
            if token and log and not read_only:
                console.note(
                    "Whoever has the link can read the log and correct it. "
                    "The Health tab has a read-only link, for sharing."
                )
            if open_browser:
                # The port is listening already. Some browsers do not return until they are closed.
                threading.Thread(target=_open_browser, args=found[-1:], daemon=True).start()
            server.run([listener])


def _open_browser(link: str) -> None:
    if not webbrowser.open(link):
        console.warn("No browser could be started. Open the link yourself.")


def _stopping_quietly(app: ASGIApp) -> ASGIApp:
    """Uvicorn cancels the requests that outlast it, and would print a traceback for each."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        begun = False

        async def noting_send(message: Message) -> None:
            nonlocal begun
            begun = True
            await send(message)

        try:
            await app(scope, receive, noting_send)
        except asyncio.CancelledError:
            if scope["type"] != "http":
                raise
            if not begun:
                await error_response(503, "The server is stopping.")(scope, receive, send)

    return serve


def make_server(app: ASGIApp) -> uvicorn.Server:
    config = uvicorn.Config(
        _stopping_quietly(app),
        lifespan="on",
        ws="none",
        # An access log would hold the token.
        access_log=False,
        log_level="error",
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)


def listen(host: str, port: int) -> socket.socket:
    """Open the port, or say why that cannot be done."""
    unknown = InputError(
        f'--host: "{host}" is not an IP address of this computer. '
        "Give 127.0.0.1 for this computer alone, or 0.0.0.0 for all its networks."
    )
    try:
        address = ip_address("127.0.0.1" if host.lower() == "localhost" else host.strip(" []"))
    except ValueError:
        raise unknown from None
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    try:
        return socket.create_server((str(address), port), family=family, backlog=128)
    except OSError as error:
        code = error.errno
        other = f"--port {port + 1 if 1024 <= port < 65535 else 8050}"
        if code == errno.EADDRINUSE or (code == errno.EACCES and os.name == "nt"):
            raise InputError(
                f"Port {port} is in use, perhaps by another dashboard. Stop that, or add {other}."
            ) from None
        if code == errno.EACCES:
            raise InputError(
                f"--port: only an administrator may use {port}. Try {other}."
            ) from None
        raise unknown from None
