"""The routes for uploads and jobs."""

from contextlib import suppress
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response

from ....core.errors import InputError
from ....core.formatting import printable
from ..jobs.forms import TOPICS, WITHOUT_SOURCE, Filled
from ..jobs.jobs import Jobs
from ..jobs.workspace import Workspace
from ..queries import Body, Query, media_type, refuse_unknown

_LONGEST_NAME = 200
#: A plot has styles and pictures of its own. Opened by itself, it can do nothing else.
_FILE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"


class JobRoutes:
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        self._workspace, self._jobs = workspace, jobs

    async def upload(self, request: Request) -> Response:
        # A form on another site cannot send this type.
        if media_type(request) != "application/octet-stream":
            raise HTTPException(415, "Send the file with Content-Type: application/octet-stream.")
        refuse_unknown(request.query_params, ("name", "token"))
        name = " ".join(printable(request.query_params.get("name", "")).split())
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"name: give the file's name, in up to {_LONGEST_NAME} characters.")
        size = int(request.headers.get("content-length", 0))
        upload = await self._workspace.receive(name, size, request.stream())
        return JSONResponse({"upload": upload.id, "name": upload.name})

    def missing_uploads(self, query: Query) -> dict[str, Any]:
        """Asking about an upload counts as using it."""
        query.allow(("upload",))
        missing = []
        for key in query.given.getlist("upload"):
            try:
                self._workspace.find(key)
            except InputError:
                missing.append(key)
        return {"missing": missing}

    def remove_upload(self, body: Body) -> dict[str, Any]:
        body.allow(("upload",))
        self._workspace.remove(body.text("upload") or "")
        return {}

    def assess(self, body: Body) -> dict[str, Any]:
        body.allow(("topic", "upload", "options", "brief"))
        return self._start("assess", body, brief=body.given.get("brief") is True)

    def inspect(self, body: Body) -> dict[str, Any]:
        body.allow(("topic", "upload", "options"))
        self._workspace.find(body.text("upload"))
        return self._start("inspect", body)

    def _start(self, task: str, body: Body, **more: Any) -> dict[str, Any]:
        topic = body.choice("topic", TOPICS) or "wind"
        form = Filled(self._workspace, lambda: body.log.path)
        options, key = form.read(topic, body.given.get("options", {})), body.text("upload")
        if topic in WITHOUT_SOURCE and key is not None:
            raise InputError(f"upload: the topic {topic} takes no data file.")
        source = None if topic in WITHOUT_SOURCE else form.source(key)
        request = {"task": task, "topic": topic, "source": source, "options": options} | more
        request["log"] = form.log
        request["uploads"] = {str(upload.path): upload.name for upload in form.uploads}
        return self._jobs.start(request, [upload.id for upload in form.uploads]).as_json()

    def state(self, query: Query) -> dict[str, Any]:
        query.allow(("id",))
        return self._jobs.find(query.text("id") or "").as_json()

    def cancel(self, body: Body) -> dict[str, Any]:
        body.allow(("id", "discard"))
        # One that has been removed already needs no cancelling.
        with suppress(HTTPException):
            job = self._jobs.find(body.text("id") or "")
            self._jobs.cancel(job, discard=body.given.get("discard") is True)
        return {}

    async def file(self, request: Request) -> Response:
        query = Query(None, request.query_params)
        query.allow(("id", "name"))
        job = self._jobs.find(query.text("id") or "")
        headers = {"Content-Security-Policy": _FILE_POLICY}
        if job.request["task"] == "backup":
            # Compressing it would be slow, and would hide its length from the browser.
            headers["Content-Encoding"] = "identity"
        for name, shown in job.files.items():
            if name == query.text("name"):
                return FileResponse(
                    job.folder / name,
                    headers=headers,
                    filename=shown,
                    content_disposition_type="inline" if name.startswith("plot") else "attachment",
                )
        raise HTTPException(404, "That job has made no such file.")
