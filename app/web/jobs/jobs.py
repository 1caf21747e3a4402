"""Long work, done one job at a time by a worker process, so that it stalls nothing else.

The worker stays for a few minutes, since loading pandas and matplotlib takes longer than most
jobs do. Its memory then goes back to the system.
"""

import json
import logging
import os
import queue
import secrets
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from .workspace import LIFETIME, Workspace

MOST_WAITING, MOST_KEPT = 8, 24
#: A file of this name in a job's folder asks the worker to stop.
CANCELLED = "cancelled"
REPORT_FILE = "report.html"
#: Says how far a backup reaches. It is not offered to the browser.
DOWNLOAD_FILE = "download.json"
#: Reading or assessing that reports no progress for this many seconds is stopped.
LONGEST_SILENCE = 600

_WORKER = (sys.executable, "-P", "-m", f"{__package__}.worker")
_IDLE_SECONDS, _SWEEP_SECONDS, _CANCEL_SECONDS = 300, 60, 2
#: A discarded job stays this long, for the page's requests that were already on their way.
_DISCARDED_SECONDS = 30
_logger = logging.getLogger(__name__)


@dataclass
class Job:
    id: str
    folder: Path
    #: What the worker is sent. Each path in it is the server's own.
    request: dict[str, Any]
    uploads: Collection[str]
    used: float
    #: waiting, running, done, failed or cancelled.
    state: str = "waiting"
    label: str = "Waiting for other work"
    progress: float | None = None
    error: str | None = None
    #: The option that the error blames.
    option: str | None = None
    #: It failed because of what was asked, so trying again cannot help.
    refused: bool = False
    #: The files that are ready, each with the name under which it is downloaded.
    files: dict[str, str] = field(default_factory=dict)
    #: Nobody wants it any more, so it is soon removed.
    discarded: bool = False

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    def as_json(self) -> dict[str, Any]:
        shown = ("id", "state", "label", "progress", "error", "files")
        return {key: getattr(self, key) for key in shown} | {"field": self.option}


class Jobs:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._jobs: dict[str, Job] = {}
        self._queue: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._lock = threading.RLock()
        self._worker: subprocess.Popen[str] | None = None
        self._current: Job | None = None
        self._last_heard = 0.0
        self._thread = threading.Thread(target=self._serve, name="jobs", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        with self._lock:
            return sum(job.active for job in self._jobs.values()) >= MOST_WAITING

    def start(self, request: dict[str, Any], uploads: Collection[str] = ()) -> Job:
        with self._lock:
            if self.busy:
                raise HTTPException(429, "The server is busy. Try again in a minute.")
            key = secrets.token_hex(12)
            folder = self._workspace.folder / f"job-{secrets.token_hex(6)}"
            folder.mkdir()
            job = self._jobs[key] = Job(key, folder, request, uploads, self._workspace.clock())
        self._queue.put(job)
        return job

    def find(self, key: str) -> Job:
        if (job := self._jobs.get(key)) is None:
            raise HTTPException(404, "The server no longer holds that result. Ask for it again.")
        job.used = self._workspace.clock()
        return job

    def cancel(self, job: Job, *, discard: bool = False) -> None:
        """Stop a job if it has not ended. The files that it has made stay, unless discarded."""
        with self._lock:
            job.discarded |= discard
            if not job.active:
                return
            job.state = "cancelled"
            with suppress(OSError):
                (job.folder / CANCELLED).touch()
        timer = threading.Timer(_CANCEL_SECONDS, self._kill, [job])
        timer.daemon = True
        timer.start()

    def _sweep(self) -> None:
        with self._lock:
            ended = [job for job in self._jobs.values() if not job.active]
            ended.sort(key=lambda job: (job.discarded, -job.used))
            for place, job in enumerate(ended):
                lifetime = _DISCARDED_SECONDS if job.discarded else LIFETIME
                if self._workspace.clock() - job.used > lifetime or place >= MOST_KEPT:
                    shutil.rmtree(self._jobs.pop(job.id).folder, ignore_errors=True)
            in_use = {key for job in self._jobs.values() if job.active for key in job.uploads}
        self._workspace.remove_unused(in_use)

    def close(self) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.state = "cancelled"
            self._kill(self._current)
        self._queue.put(None)
        self._thread.join()

    def _kill(self, job: Job | None) -> None:
        with self._lock:
            if self._worker and self._current is job:
                self._worker.kill()

    def _serve(self) -> None:
        idle = 0
        while True:
            try:
                if (job := self._queue.get(timeout=_SWEEP_SECONDS)) is None:
                    return self._stop_worker()
                idle = 0
                self._run(job)
            except queue.Empty:
                if (idle := idle + _SWEEP_SECONDS) >= _IDLE_SECONDS:
                    self._stop_worker()
            self._sweep()

    def _run(self, job: Job) -> None:
        with self._lock:
            if not job.active:
                return
            self._current, job.state, job.label = job, "running", "Starting"
        try:
            self._converse(job)
        except (OSError, EOFError, ValueError):
            _logger.info("The worker ended during a job", exc_info=True)
            self._stop_worker()
            reason = "The work stopped unexpectedly. The server may have too little memory for it."
            if time.monotonic() - self._last_heard >= 0.9 * LONGEST_SILENCE:
                reason = (
                    "The work made no progress for a long time, and was stopped. "
                    "If you gave a layout, simplify its patterns."
                )
            self._update(job, {"state": "failed", "error": reason})
        with self._lock:
            self._current = None

    def _converse(self, job: Job) -> None:
        self._last_heard = time.monotonic()
        with self._lock:
            if self._worker is None or self._worker.poll() is not None:
                self._stop_worker()
                self._worker = _spawn(job.folder.parent)
        assert self._worker.stdin and self._worker.stdout
        request = job.request | {"folder": str(job.folder)}
        if request["task"] in ("inspect", "assess", "report"):
            request["longest_silence"] = LONGEST_SILENCE
        print(json.dumps(request), file=self._worker.stdin, flush=True)
        for line in self._worker.stdout:
            self._last_heard = time.monotonic()
            self._update(job, changes := json.loads(line))
            if "state" in changes:
                return
        raise EOFError

    def _update(self, job: Job, changes: dict[str, Any]) -> None:
        with self._lock:
            if job.active:
                vars(job).update(changes)

    def _stop_worker(self) -> None:
        if worker := self._worker:
            self._worker = None
            with suppress(OSError), worker:
                worker.kill()


def _spawn(folder: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        _WORKER,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="ascii",
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        # Ctrl-C is for the server, which then ends the worker.
        start_new_session=True,
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
