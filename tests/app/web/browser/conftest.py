import copy
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from gustflow.app.web.jobs.jobs import Jobs
from gustflow.app.web.jobs.worker import run_job
from support.environment import require

_TIMEOUT_MS = 60_000
#: Chromium would otherwise emulate a graphics card, and load its address bar's pages for each test.
_LEAN = [
    "--disable-gpu",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI",
]


@pytest.fixture(scope="package")
def browser():
    # The headless shell has no windows to make, which saves about a fifth of each test's time.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    program = require(next(filter(None, map(shutil.which, names)), None), "Chromium")
    expect.set_options(timeout=_TIMEOUT_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_LEAN)
        yield browser
        browser.close()


@pytest.fixture
def jobs_in_process(monkeypatch):
    """Do the real work without starting a worker, which takes seconds to load its libraries."""

    def converse(jobs, job):
        request = job.request | {"folder": str(job.folder)}
        run_job(request, lambda changes: jobs._update(job, copy.deepcopy(changes)))

    monkeypatch.setattr(Jobs, "_converse", converse)


@pytest.fixture
def page(browser, request):
    """A page that fails its test on any console error, or on a request to any other place."""
    # A zone far from the station's shows up any time that is given in the viewer's own.
    screen = getattr(request, "param", {})
    context = browser.new_context(
        timezone_id="America/Lima", locale="en-GB", reduced_motion="reduce", **screen
    )
    context.set_default_timeout(_TIMEOUT_MS)
    page, places = context.new_page(), set()
    page.errors = []
    page.on(
        "console", lambda line: line.type in ("error", "warning") and page.errors.append(line.text)
    )
    page.on("pageerror", lambda error: page.errors.append(error.stack))
    page.on("request", lambda sent: places.add(urlsplit(sent.url.removeprefix("blob:")).netloc))
    yield page
    errors = list(page.errors)
    context.close()
    assert errors == []
    assert [place.partition(":")[0] for place in places] == ["127.0.0.1"]
