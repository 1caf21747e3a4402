"""The dashboard's routes. Those under /api/v1 are promised: add to them, but change none."""

import json
import logging
import threading
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.exceptions import ExceptionMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from ...core.errors import GustflowError, InputError
from ...core.json_values import jsonable
from ...storage.read.log import Log
from .access import read_only_token
from .assets import Assets, content_policy
from .cache import Cache
from .guards import Guard, error_response
from .jobs.forms import forms
from .jobs.jobs import Jobs
from .jobs.workspace import LARGEST_UPLOAD, Workspace
from .once import REMEMBERED, act_once, request_key
from .open_log import OpenLog
from .queries import Body, Query, read_object
from .routes import backups, chart_marks, corrections, downloads, metrics, responses, runs, sensors
from .routes.climate import climate
from .routes.corrections import correcting
from .routes.jobs import JobRoutes
from .routes.totals import totals
from .wording import for_page

_logger = logging.getLogger(__name__)

#: The age, in seconds, that a new sample may gain here on its way to the page.
_FRESH = 0.2

Endpoint = Callable[[Request], Awaitable[Response]]


def create_app(log: Log | None, token: str | None = None, *, read_only: bool = False) -> ASGIApp:
    """Return the dashboard of `log`. Without a token it answers only to loopback's names."""
    site, workspace = _Routes(log), Workspace()
    jobs, shown = Jobs(workspace), site.open_log
    work = JobRoutes(workspace, jobs)
    export_slots = downloads.Slots()

    async def access(request: Request) -> Response:
        restricted = request.scope["read_only"]
        return JSONResponse(
            {
                "has_log": log is not None,
                "read_only": restricted,
                "read_only_token": token and read_only_token(token),
                "longest_note": responses.LONGEST_NOTE,
                "largest_upload_bytes": LARGEST_UPLOAD,
            }
        )

    async def scrape(request: Request) -> Response:
        def measure() -> bytes:
            return metrics.metrics(site.query(request).log, shown.values).encode()

        return Response(await site.quick.get("metrics", 1, measure), media_type=metrics.MEDIA_TYPE)

    api = [
        site.get("/access", access),
        site.reading("/station", responses.station, site.quick, 1),
        site.reading("/status", responses.status, site.quick, 1),
        site.reading("/values", lambda query: shown.values.answer(query), site.quick, _FRESH),
        site.reading("/history", responses.history, site.slow, 2),
        site.reading("/marks", chart_marks.marks, site.slow, _FRESH),
        site.reading("/climate", climate, site.slow, 5),
        site.reading("/totals", totals, site.slow, 2),
        site.reading("/events", responses.events, site.quick, _FRESH),
        site.writing("/notes", responses.add_note),
        site.reading("/flags", corrections.flags, site.quick, 0),
        site.writing("/flags", correcting(corrections.flag, jobs)),
        site.writing("/flags/undo", correcting(corrections.undo_flag, jobs)),
        site.reading("/calibrations", corrections.calibrations, site.quick, 0),
        site.writing("/calibrations", correcting(corrections.calibrate, jobs)),
        site.writing("/calibrations/undo", correcting(corrections.undo_calibration, jobs)),
        site.reading("/corrections", corrections.corrections, site.slow, 0),
        site.writing("/corrections/undo", correcting(corrections.undo, jobs)),
        site.writing("/clock", correcting(corrections.set_clock, jobs)),
        site.reading("/runs", lambda query: shown.lab.marks(query), site.lab, _FRESH),
        site.writing("/runs/start", lambda body: shown.lab.start(body)),
        site.writing("/runs/add", lambda body: shown.lab.add(body)),
        site.writing("/runs/stop", runs.stop),
        site.writing("/runs/edit", runs.edit),
        site.writing("/runs/undo", runs.undo),
        site.writing("/runs/repeat", runs.repeat),
        site.reading("/sensors", sensors.sensors, site.quick, 0),
        site.writing("/sensors/zero", sensors.zero),
        site.writing("/sensors/points", sensors.add_point),
        site.writing("/sensors/points/undo", sensors.drop_point),
        site.writing("/sensors/fit", sensors.apply_fit),
        site.reading("/rig", lambda query: shown.lab.as_command(query), site.lab, 0),
        site.reading("/lab", lambda query: shown.lab.as_page(query), site.lab, 0),
        site.download("/export", lambda query: downloads.export(query, export_slots)),
        site.download("/report", lambda query: downloads.report(query, jobs)),
        site.reading("/forms", forms, site.slow, 60),
        site.post("/uploads", work.upload),
        site.reading("/uploads", work.missing_uploads, site.quick, 0),
        site.writing("/uploads/remove", work.remove_upload),
        site.writing("/jobs/inspect", work.inspect),
        site.harmless("/jobs/assess", work.assess),
        site.writing("/jobs/backup", lambda body: backups.start(body, jobs)),
        site.reading("/downloads", backups.downloads, site.quick, 0),
        site.writing("/downloads", lambda body: backups.confirm(body, jobs)),
        site.harmless("/jobs/cancel", work.cancel),
        site.reading("/jobs", work.state, site.quick, 0),
        site.get("/jobs/file", work.file),
    ]

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        try:
            yield
        finally:
            jobs.close()
            workspace.close()

    app = Starlette(
        routes=[Mount("/api/v1", routes=api), Route("/metrics", scrape), Mount("/", Assets())],
        # Starlette's own handler of `Exception` would raise it again, past `logging`.
        middleware=[Middleware(ExceptionMiddleware, handlers={Exception: _handle_error})],
        exception_handlers={HTTPException: _handle_error},
        lifespan=lifespan,
    )
    compressed = GZipMiddleware(app, minimum_size=4096, compresslevel=3)
    return Guard(compressed, token, content_policy(), read_only)


class _Routes:
    """Makes routes out of plain functions, which run in threads."""

    def __init__(self, log: Log | None) -> None:
        # Apart, so that a year's view never keeps the live values waiting.
        self.quick, self.slow, self.lab = (Cache(threads=2) for _ in range(3))
        self.open_log = OpenLog(log, self._forget)
        self._answers = Cache(threads=8)
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def query(self, request: Request) -> Query:
        return Query(self.open_log.current(), request.query_params)

    def get(self, path: str, endpoint: Endpoint) -> Route:
        return Route(path, endpoint)

    def post(self, path: str, endpoint: Endpoint) -> Route:
        """Make a route that a read-only caller may not use."""

        async def checked(request: Request) -> Response:
            if request.scope["read_only"]:
                raise HTTPException(403, "This dashboard is read-only, so nothing can be changed.")
            return await endpoint(request)

        return Route(path, checked, methods=["POST"])

    def reading(
        self, path: str, answer: Callable[[Query], Any], cache: Cache, seconds: float
    ) -> Route:
        async def endpoint(request: Request) -> Response:
            key = path, request.scope["query_string"]
            body = await cache.get(key, seconds, lambda: _encoded(answer(self.query(request))))
            return Response(body, media_type="application/json")

        return self.get(path, endpoint)

    def writing(self, path: str, act: Callable[[Body], Any]) -> Route:
        # Changes of one kind take turns, so that two browsers cannot both start the same run.
        turn = self._turns[path.split("/")[1]]

        def in_turn(body: Body) -> Any:
            with turn:
                try:
                    return act(body)
                finally:
                    self._forget()

        async def endpoint(request: Request) -> Response:
            return await self._act(in_turn, request)

        return self.post(path, endpoint)

    def harmless(self, path: str, act: Callable[[Body], Any]) -> Route:
        """Make a POST that changes nothing, and so is open to a read-only caller."""

        async def endpoint(request: Request) -> Response:
            return await self._act(act, request)

        return Route(path, endpoint, methods=["POST"])

    def download(self, path: str, plan: Callable[[Query], Response]) -> Route:
        async def endpoint(request: Request) -> Response:
            return await run_in_threadpool(lambda: plan(self.query(request)))

        return self.get(path, endpoint)

    async def _act(self, act: Callable[[Body], Any], request: Request) -> Response:
        given = await read_object(request)
        key = request_key(request, given)

        def work() -> bytes:
            return _encoded(act_once(act, Body(self.open_log.current(), given), key))

        answer = self._answers.get(key, REMEMBERED, work) if key else run_in_threadpool(work)
        return Response(await answer, media_type="application/json")

    def _forget(self) -> None:
        for cache in (self.quick, self.slow, self.lab):
            cache.clear()


def _encoded(answer: Any) -> bytes:
    return json.dumps(jsonable(answer), allow_nan=False, separators=(",", ":")).encode()


async def _handle_error(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return error_response(error.status_code, error.detail, error.headers)
    if isinstance(error, InputError) and error.field:
        return JSONResponse({"error": for_page(str(error)), "field": error.field}, 400)
    if isinstance(error, InputError | ClientDisconnect):
        return error_response(400, for_page(str(error)))
    if isinstance(error, GustflowError):
        return error_response(503, for_page(str(error)))
    if isinstance(error, OSError):
        return error_response(503, f"The server could not use a file: {error.strerror or error}.")
    _logger.error("A request for %s failed", request.url.path, exc_info=error)
    return error_response(500, f"A fault in gustflow stopped this: {type(error).__name__}.")
