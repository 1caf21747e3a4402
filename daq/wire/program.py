"""A user's own program as a link: what it prints is the stream.

Threads read its two pipes, since Windows cannot wait on one. Both hold a bounded amount, so a
program that prints without end waits for the logger, and never the other way round.
"""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ...config.buses import Bus
from ...core.errors import DeviceError
from .heartbeat import SLICE, Heartbeat
from .links import Link

_CHUNK, _CHUNKS_HELD = 4096, 4
#: Seconds without output after which the program is taken to hang, and that it is given to end.
_HUNG_AFTER, _TIME_TO_END = 60.0, 1.0
_ERROR_BYTES, _ERROR_REST = 300, 0.01
#: The program must not speak to systemd in the logger's name.
_NOT_INHERITED = ("NOTIFY_SOCKET", "WATCHDOG_PID", "WATCHDOG_USEC")
_PR_SET_PDEATHSIG = 1


class ProgramLink(Link):
    retry_delays = (0.5, 30.0)
    start_up = 8.0
    silence_checks = "that the program prints and flushes each line"

    def __init__(self, bus: Bus, heartbeat: Heartbeat) -> None:
        super().__init__(bus, heartbeat)
        self._run: _Run | None = None
        self._heard_at = 0.0
        #: What the last run wrote to standard error. It may explain why this one is silent.
        self._old_errors = b""

    def _open(self) -> None:
        if (folder := self.bus.program_folder) is None:
            raise DeviceError(
                "A bus's command runs only from a station file that is named to `gustflow log`, "
                "`check` or `setup`."
            )
        try:
            self._run, self._heard_at = _Run(self.bus.command, folder), time.monotonic()
        except (OSError, subprocess.SubprocessError) as error:
            reason = getattr(error, "strerror", None) or error
            raise DeviceError(
                f"Cannot start {self.bus.command[0]} ({reason}). The command's first word must be "
                f"a program on the PATH, or its path from {folder}. No shell is involved."
            ) from None

    def close(self) -> None:
        run, self._run = self._run, None
        if run:
            self._old_errors = run.errors
            run.end()

    def may_need_reopening(self) -> bool:
        return time.monotonic() - self._heard_at > _HUNG_AFTER

    def last_error(self) -> str:
        text = ((self._run and self._run.errors) or self._old_errors).decode(errors="replace")
        lines = [line for line in text.splitlines() if line.strip()]
        shown = "".join(filter(str.isprintable, lines[-1])).strip() if lines else ""
        return f" Its last error was: {shown}" if shown else ""

    def _receive(self, timeout: float) -> bytes:
        assert self._run
        with suppress(queue.Empty):
            data = self._run.output.get(timeout=timeout)
            self._heard_at, self._old_errors = time.monotonic(), b""
            return data
        if (status := self._run.process.poll()) is None:
            return b""
        self._run.await_last_output()
        if not self._run.output.empty():
            return self._run.output.get()
        raise OSError(f"exit status {status}" if status >= 0 else f"signal {-status}")

    def _send(self, data: bytes) -> None:
        raise OSError("nothing can be sent to a program")

    def _lost(self, error: Exception) -> DeviceError:
        command = " ".join(self.bus.command)
        return DeviceError(f"The program {command} ended ({error}).{self.last_error()}")


class _Run:
    """One run of the program."""

    def __init__(self, command: tuple[str, ...], folder: Path) -> None:
        environment = {k: v for k, v in os.environ.items() if k not in _NOT_INHERITED}
        program = str(folder / command[0]) if os.path.dirname(command[0]) else command[0]  # noqa: PTH120 - "./x" must keep its folder
        self.process = subprocess.Popen(
            [program, *command[1:]],
            bufsize=0,
            cwd=folder,
            # Python would otherwise hold its lines back until they fill a buffer.
            env=environment | {"PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **_own_group(),
        )
        self.output: queue.Queue[bytes] = queue.Queue(_CHUNKS_HELD)
        self.errors = b""
        self._ended = False
        pipes = ((self.process.stdout, self._keep_output), (self.process.stderr, self._keep_errors))
        self._readers = [threading.Thread(target=self._read, args=p, daemon=True) for p in pipes]
        for reader in self._readers:
            reader.start()

    def _read(self, pipe: IO[bytes], keep: Callable[[bytes], None]) -> None:
        with pipe, suppress(OSError):
            while not self._ended and (data := pipe.read(_CHUNK)):
                keep(data)

    def _keep_output(self, data: bytes) -> None:
        while not self._ended:
            with suppress(queue.Full):
                return self.output.put(data, timeout=SLICE)
        return None

    def _keep_errors(self, data: bytes) -> None:
        self.errors = (self.errors + data)[-_ERROR_BYTES:]
        time.sleep(_ERROR_REST)

    def await_last_output(self) -> None:
        for reader in self._readers:
            reader.join(SLICE)

    def end(self) -> None:
        """Ask the program and its children to end, and then make them."""
        for forced in (False, True):
            with suppress(OSError):
                if sys.platform == "win32":
                    self.process.kill()
                else:
                    os.killpg(self.process.pid, signal.SIGKILL if forced else signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_TIME_TO_END)
        self._ended = True


def _own_group() -> dict[str, Any]:
    """Return options that spare the program Ctrl-C, and on Linux end it with a killed logger."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    if sys.platform != "linux":
        return {"start_new_session": True}
    import ctypes

    prctl, kill = ctypes.CDLL(None).prctl, int(signal.SIGKILL)
    return {"start_new_session": True, "preexec_fn": lambda: prctl(_PR_SET_PDEATHSIG, kill)}
