"""Turning Ctrl-C and the system's requests to end into an orderly stop."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager

_PRINT_TIMEOUT_SECONDS = 5
#: Windows' console events for closing the window, logging off and shutting down.
_CLOSING_EVENTS = (2, 5, 6)


def _give_up_printing(*_: object) -> None:
    """Free a write to a pipe that nobody reads, which would keep the process from ending."""
    import select

    for stream in (1, 2):
        if not select.select([], [stream], [], 0)[1]:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)


@contextmanager
def calling_on_signals(
    numbers: Collection[int],
    callback: Callable[[], None],
    handler: Callable[..., None] = lambda *_: None,
) -> Iterator[None]:
    """Call `callback` in a thread of its own as soon as one of the signals arrives.

    Python runs a `handler` only once the main thread wakes, and on Windows no signal wakes a
    thread that waits for a lock or a socket. The main thread may also hold a lock that
    `callback` needs.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()

    def watch() -> None:
        with reader:
            while received := reader.recv(1):
                if received[0] in numbers:
                    callback()

    watcher = threading.Thread(target=watch, name="signals", daemon=True)
    watcher.start()
    with ExitStack() as stack:
        stack.callback(watcher.join, 1)
        stack.enter_context(writer).setblocking(False)
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def _stopping_on_close(stop: Callable[[], None]) -> Iterator[None]:
    """Stop in order when a Windows console closes. The process ends once the handler returns."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    stopped = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False
        stop()
        stopped.wait()
        return True

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        stopped.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    def limit_printing(*_: object) -> None:
        if sys.platform != "win32":
            stack.callback(signal.signal, signal.SIGALRM, signal.getsignal(signal.SIGALRM))
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, _give_up_printing)
            signal.setitimer(signal.ITIMER_REAL, _PRINT_TIMEOUT_SECONDS, _PRINT_TIMEOUT_SECONDS)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        # Otherwise nohup has asked for the hang-up to be ignored.
        numbers.append(signal.SIGHUP)
    with (
        ExitStack() as stack,
        calling_on_signals(numbers, stop, limit_printing),
        _stopping_on_close(stop),
    ):
        yield
