"""The process that does the jobs. It reads each as a line of JSON, and reports in such lines."""

import errno
import faulthandler
import json
import logging
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TextIO

from ....core.errors import GustflowError, InputError
from ....core.progress import Advance, show_progress
from ....storage.station_log import with_other_parts
from ...error_log import showing_errors
from ..wording import for_topic
from .jobs import CANCELLED
from .tasks import TASKS, Task
from .workspace import RESERVE

Send = Callable[[dict[str, Any]], None]


class Cancelled(BaseException):
    """Not an `Exception`, so that no reader takes it for a fault in its file."""


def run_job(request: dict[str, Any], send: Send) -> None:
    """Do one job. Only the last thing that is sent has a `state`."""
    folder = Path(request["folder"])

    def report(changes: dict[str, Any]) -> None:
        if (folder / CANCELLED).exists():
            raise Cancelled
        send(changes)

    @contextmanager
    def display(label: str) -> Iterator[Advance]:
        report({"label": label, "progress": None})
        yield lambda fraction: report({"label": label, "progress": round(float(fraction), 3)})

    refused, option = False, None
    try:
        with show_progress(display), _on_whole_log(request) as whole:
            TASKS[request["task"]](Task(whole, folder, lambda files: report({"files": files})))
    except Cancelled:
        return send({"state": "cancelled"})
    except GustflowError as error:
        reason, refused = for_topic(request.get("topic"), str(error)), isinstance(error, InputError)
        option = error.field if isinstance(error, InputError) else None
    except OSError as error:
        reason = f"The server could not read or write a file: {error.strerror or error}."
        if error.errno == errno.EFBIG:
            reason = "The server's temporary folder has too little room to unpack this file."
    except Exception as error:
        logging.getLogger("gustflow.app.web.jobs.worker").exception("A job failed unexpectedly")
        reason = f"A fault in gustflow stopped this: {type(error).__name__}."
    else:
        return send({"state": "done", "progress": 1.0})
    return send({"state": "failed", "error": reason, "refused": refused, "option": option})


@contextmanager
def _on_whole_log(request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Let an assessment of the open log cover the parts that damage has ended."""
    log = {"assess": request.get("log"), "report": request.get("source")}.get(request["task"])
    if log is None:
        yield request
        return
    with with_other_parts(Path(log)) as whole:

        def replaced(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: replaced(item) for key, item in value.items()}
            if isinstance(value, list):
                return [replaced(item) for item in value]
            return str(whole) if value == log else value

        yield replaced(request)


def _run_within_limits(request: dict[str, Any], reports: TextIO) -> None:
    def watch() -> None:
        # Unlike a Python thread, this can end a regular expression, even with the server gone.
        if seconds := request.get("longest_silence"):
            faulthandler.dump_traceback_later(seconds, exit=True)

    def send(changes: dict[str, Any]) -> None:
        watch()
        print(json.dumps(changes), file=reports, flush=True)

    # Whatever is unpacked then goes with the job, even if the worker is killed.
    tempfile.tempdir = request["folder"]
    watch()
    with _leaving_room(request["folder"]) if request.get("uploads") else nullcontext():
        run_job(request, send)
    faulthandler.cancel_dump_traceback_later()


@contextmanager
def _leaving_room(folder: str) -> Iterator[None]:
    """Keep a small archive from unpacking into the room that the logger needs."""
    if sys.platform == "win32":
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = max(shutil.disk_usage(folder).free - RESERVE, RESERVE // 10)
    limit = room if soft == resource.RLIM_INFINITY else min(room, soft)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


def main() -> None:
    if sys.platform != "win32":
        os.nice(10)
    # These would name an upload as it is stored, on the server's console.
    warnings.simplefilter("ignore", UnicodeWarning)
    # Whatever a library prints must stay out of the reports.
    reports, sys.stdout = sys.stdout, sys.stderr
    with showing_errors(verbose=False):
        for line in sys.stdin:
            _run_within_limits(json.loads(line), reports)


if __name__ == "__main__":
    main()
