"""What the worker can do. Each task calls the function that its command calls."""

import base64
import json
import re
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from itertools import chain, count
from pathlib import Path
from typing import Any

from ....assessment.topics import TOPICS
from ....core.displayed_path import displayed_as
from ....core.json_values import jsonable
from ....core.log_file import is_log
from ....core.progress import progress
from ....reports.document import Plot
from ..wording import for_page
from .answer import answer_json, command_line, plot_file, write_tables
from .confinement import confined_to
from .jobs import DOWNLOAD_FILE, REPORT_FILE
from .workspace import check_room


def _distinct_names(uploads: dict[str, str], source: str | None) -> tuple[dict[str, str], str]:
    """Give each upload a name of its own, and say which have had to change theirs."""
    names: dict[str, str] = {}
    notes = []
    for path in sorted(uploads, key=lambda path: path != source):
        # Without its folders, a browser's name leads nowhere even if it is mistaken for a path.
        own = re.split(r"[/\\]", uploads[path])[-1] or "upload"
        taken = {name.lower() for name in names.values()}
        # The number goes first, since the end of a curve's name may give the rotor's size.
        offers = chain([own], (f"{number}-{own}" for number in count(2)))
        names[path] = next(name for name in offers if name.lower() not in taken)
        if names[path] != own:
            notes.append(f"To run it, save the next file called {own} as {names[path]}.")
    return names, " ".join(notes)


class Task:
    """A job as the worker sees it: what is asked, and where to leave the files."""

    def __init__(
        self, request: dict[str, Any], folder: Path, announce: Callable[[dict[str, str]], None]
    ) -> None:
        self.request, self.folder, self._announce = request, folder, announce
        self.uploads: dict[str, str] = request.get("uploads", {})
        self._files: dict[str, str] = {}
        self._names, self.renamed = _distinct_names(self.uploads, request.get("source"))

    def inputs(self) -> tuple[str, Path | None, dict[str, Any]]:
        """Return the topic, the source and the options, with each file under its user's name."""
        files = {path: displayed_as(path, name) for path, name in self._names.items()}
        for log in {self.request.get("log"), self.request["source"]} - {None, *files}:
            # The open log is shown without the server's folders.
            files[log] = displayed_as(log, Path(log).name)

        def with_files(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: with_files(item) for key, item in value.items()}
            if isinstance(value, list):
                return [with_files(item) for item in value]
            return files.get(value, value)

        asked = self.request
        return asked["topic"], with_files(asked["source"]), with_files(asked["options"])

    def offer(self, name: str, stem: str = "") -> None:
        """Tell the server that a file in the folder is ready."""
        safe = re.sub(r'[\s\x00-\x1f"*/:<>?\\|]+', "-", stem).strip("-.")[:60]
        self._files[name] = f"{safe}-{name}" if safe else name
        self._announce(self._files)

    def write(self, name: str, text: str, stem: str = "") -> None:
        (self.folder / name).write_text(text, encoding="utf-8", errors="replace")
        self.offer(name, stem)

    def answer(self, value: Any) -> None:
        self.write("answer.json", json.dumps(jsonable(value), allow_nan=False))

    def reading(self) -> AbstractContextManager[None]:
        if not self.uploads:
            return nullcontext()
        log = self.request.get("log")
        own = [Path(f"{log}{ending}") for ending in ("", ".lock")] if log else []
        return confined_to([self.folder.parent, *own])


def assess(task: Task) -> None:
    """The answer is offered first, and then each plot as it is drawn."""
    from ....reports.output import build_report

    topic, source, options = task.inputs()
    with progress("Assessing"), task.reading():
        result = TOPICS[topic].assess(source, **options)
    built = build_report(result)
    command = command_line(topic, source, options)
    task.answer(answer_json(result, built) | {"command": command, "command_note": task.renamed})
    if task.request["brief"]:
        return
    from ....reports.drawing import data_uri
    from ....reports.page import render

    stem, numbers = f"{result.name}-{topic}", iter(range(len(built.plots)))
    write_tables(result, task.folder / "tables.xlsx")
    task.offer("tables.xlsx", stem)

    def draw(plot: Plot) -> str:
        picture = data_uri(plot)
        name = plot_file(next(numbers), "png" if picture.startswith("data:image/png") else "svg")
        (task.folder / name).write_bytes(base64.b64decode(picture.partition(",")[2]))
        task.offer(name, stem)
        return picture

    task.write(REPORT_FILE, render(result, built, command, draw), stem)


def report(task: Task) -> None:
    """Only the printable page, for a caller that waits for it."""
    from ....reports.output import write_report

    topic, source, options = task.inputs()
    with progress("Assessing"):
        result = TOPICS[topic].assess(source, **options)
    write_report(result, task.folder / REPORT_FILE, command=command_line(topic, source, options))


def inspect(task: Task) -> None:
    from .inspection import inspect_upload, topic_of_log

    topic, source, options = task.inputs()
    assert source
    if is_log(source):
        with task.reading():
            suited = topic_of_log(source)
        return task.answer({"format": "A gustflow log", "columns": [], "topic": suited})
    with progress("Reading the file"), task.reading():
        found = inspect_upload(source, topic, options)
    task.write("layout.toml", found.pop("layout"), source.stem)
    sentences = {key: jsonable(found[key], for_page) for key in ("notes", "findings", "refusal")}
    return task.answer(found | sentences)


def backup(task: Task) -> None:
    from ....storage.db.continuation import first_log, log_parts
    from ....storage.maintenance.backup import copy_log
    from ....storage.maintenance.update import write_update
    from ....storage.read.log import Log
    from ....storage.station_log import as_one_log
    from ....storage.tables.downloads import Download, cuts_after, describe_download

    request, target = task.request, task.folder / "backup.db"
    path, since = Path(request["log"]), request["since"]
    with (
        as_one_log(log_parts(path)) as whole,
        Log(whole) as log,
        log.database.read() as snapshot,
        progress("Copying the log") as advance,
    ):
        download = describe_download(snapshot, request["download"], request["time"])
        if since is None:
            check_room(task.folder, log.path.stat().st_size)
            copy_log(snapshot, target, advance)
        else:

            def within_room(done: float) -> None:
                # An update's size is not known beforehand.
                check_room(task.folder, 0)
                advance(done)

            write_update(snapshot, target, cuts_after(snapshot, Download(**since)), within_room)
    (task.folder / DOWNLOAD_FILE).write_text(json.dumps(vars(download)), encoding="utf-8")
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    task.offer("backup.db", f"{first_log(path).stem}-{stamp}{'-update' if since else ''}")


def refresh(task: Task) -> None:
    from ....storage.read.log import Log
    from ....storage.write.editor import Editor

    with Log(task.request["log"]) as log, progress("Bringing the records up to date") as advance:
        Editor(log, advance).refresh()


TASKS = {task.__name__: task for task in (assess, report, inspect, backup, refresh)}
