"""Ending tidily on SIGTERM or SIGHUP, so that no half-written file is left behind."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

#: Tidying up may block, as on a pipe that nobody reads. The process then ends without it.
_TIDYING_SECONDS = 10


class Terminated(SystemExit):
    """A `SystemExit`, because asyncio and `except Exception` both let that pass."""


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Let SIGTERM and SIGHUP run every `finally` and `with` before they end the process."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        # A terminal that closes sends SIGHUP twice, and the second must not cut the tidying short.
        if not received:
            received.append(number)
            limit = threading.Timer(_TIDYING_SECONDS, os._exit, [128 + number])
            limit.daemon = True
            limit.start()
            raise Terminated(128 + number)

    try:
        with ExitStack() as stack:
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                # nohup asks for the hang-up to be ignored.
                if number and signal.getsignal(number) == signal.SIG_DFL:
                    stack.callback(signal.signal, number, signal.signal(number, unwind))
            yield
    finally:
        if received:
            # Whoever sent the signal expects the process to have died of it.
            signal.raise_signal(received[0])
