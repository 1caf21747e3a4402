"""Using the dashboard's page from Playwright."""

from contextlib import contextmanager

import pytest

from support.dashboards import dashboard
from support.waiting import wait_until

PHONE = {"width": 360, "height": 640}
LAPTOP = {"width": 1366, "height": 768}
_DARK_PHONE = {"viewport": PHONE, "has_touch": True, "color_scheme": "dark"}
#: Runs a test on a phone, with a touch screen and a dark theme.
on_a_phone = pytest.mark.parametrize("page", [_DARK_PHONE], ids=["phone"], indirect=True)
on_both_screens = pytest.mark.parametrize(
    "page", [_DARK_PHONE, {"viewport": LAPTOP}], ids=["phone", "laptop"], indirect=True
)


@contextmanager
def showing(page, path, view="", **options):
    with dashboard(path, **options) as client:
        query = f"?token={options['token']}" if "token" in options else ""
        page.goto(f"{client.base_url}/{query}#{view}")
        yield client
        page.goto("about:blank")


def value(page, place, label=""):
    return page.locator(f"#{place} .tile", has_text=label).locator(".value")


def drawn(page, chart):
    """Return the points of a chart's topmost line."""
    page.wait_for_selector(f"{chart} .scatterlayer .trace", state="attached")
    return page.locator(chart).first.evaluate("plot => plot.data.at(-1)")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def fits_both_screens(page):
    """From a phone, which it is left as."""
    assert fits(page)
    for screen in (LAPTOP, PHONE):
        page.set_viewport_size(screen)
        wait_until(lambda: fits(page), "the charts to follow")
    return True


def without_charts(page):
    """Loading and drawing the charts would take most of a test's time."""
    stub = "Plotly = { react(plot) { plot.on = () => {} }, relayout() {}, purge() {} }"
    page.context.route(
        "**/plotly.min.js", lambda route: route.fulfill(content_type="text/javascript", body=stub)
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, name):
    """Press a button or a link, and return the download."""
    with page.expect_download() as download:
        page.locator("a[href], button").filter(has_text=name, visible=True).click()
    return download.value


def allow_refusal(page, status):
    """Chromium itself reports an answer that is not a success. Expect exactly one such line."""
    (line,) = page.errors
    assert f"responded with a status of {status}" in line
    page.errors.clear()


def allow_failed_requests(page):
    """For a test that has the server refuse, stop or lose its replies."""
    page.errors[:] = [line for line in page.errors if "Failed to load resource" not in line]


def choose_file(page, name, text):
    """Give the Assess tab its data."""
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    page.locator("#file").set_input_files(file)
