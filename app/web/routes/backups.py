"""Backups and updates for the page. A download counts only once its user says that it arrived.

The server cannot tell by itself: a browser may take every byte and still not save the file.
"""

import json
import time
import uuid
from dataclasses import asdict
from typing import Any

from ....core.errors import InputError
from ....core.times import iso
from ....storage.read.log import Log
from ....storage.tables.downloads import Download, add_download, read_downloads
from ..jobs.jobs import DOWNLOAD_FILE, Jobs
from ..queries import Body, Query


def start(body: Body, jobs: Jobs) -> dict[str, Any]:
    """With `since`, the id of an earlier download, the file is an update."""
    body.allow(("since",))
    log, since = body.log, None
    if (key := body.text("since")) is not None:
        since = next((asdict(each) for each in _read(log) if each.id == key), None)
        if since is None:
            raise InputError("since: the log knows no such download. Download a whole backup.")
    running = log.running()
    now = log.now(running) if running else round(time.time() * 1000)
    request = {"task": "backup", "log": str(log.path.resolve()), "since": since}
    return jobs.start(request | {"download": uuid.uuid4().hex, "time": now}).as_json()


def downloads(query: Query) -> dict[str, Any]:
    query.allow(())
    return _listing(query.log)


def confirm(body: Body, jobs: Jobs) -> dict[str, Any]:
    body.allow(("job",))
    job = jobs.find(body.text("job") or "")
    if not (job.folder / DOWNLOAD_FILE).exists():
        raise InputError("job: give the id of a backup that is done.")
    download = Download(**json.loads((job.folder / DOWNLOAD_FILE).read_text(encoding="utf-8")))
    with body.log.database.write() as connection:
        add_download(connection, download)
    return _listing(body.log)


def _read(log: Log) -> list[Download]:
    with log.database.read() as connection:
        return read_downloads(connection)


def _listing(log: Log) -> dict[str, Any]:
    return {"downloads": [{"id": each.id, "time": iso(each.time)} for each in _read(log)[::-1]]}
