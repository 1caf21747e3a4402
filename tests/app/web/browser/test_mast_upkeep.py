"""Looking after a mast on the page."""

import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from gustflow.app.web.access import read_only_token
from gustflow.core.times import MINUTE
from gustflow.storage.maintenance.verify import verify_log
from gustflow.storage.write.events import add_event
from support.dashboards import CUP, add_records, dashboard, running
from support.logs import gusty, write_station
from support.pages import (
    allow_refusal,
    downloaded,
    drawn,
    fits,
    fits_both_screens,
    on_a_phone,
    on_both_screens,
    press,
    showing,
)
from support.waiting import wait_until

pytestmark = pytest.mark.usefixtures("jobs_in_process")

CHART = "#history-traces .chart"
ALARM = '[alarms.storm]\nchannel = "top.speed"\nabove = "25 m/s"\n'
TOKEN = "correct-horse-battery"


def drag(page, start, end, finger):
    """Drag between two shares of the first chart's width, with a finger or the mouse."""
    surface = page.locator(".drag-surface").first
    surface.scroll_into_view_if_needed()
    box = surface.bounding_box()
    points = [{"x": box["x"] + share * box["width"], "y": box["y"] + 90} for share in (start, end)]
    if finger:
        touches = page.context.new_cdp_session(page)
        for kind, held in (("touchStart", points[:1]), ("touchMove", points[1:]), ("touchEnd", [])):
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": held})
    else:
        page.mouse.move(**points[0])
        page.mouse.down()
        page.mouse.move(**points[1])
        page.mouse.up()


def marks(page):
    return page.locator(CHART).first.evaluate("plot => plot.layout.shapes?.map(s => s.name) ?? []")


@pytest.fixture
def recording_log(tmp_path):
    """400 s of wind so far, with a note and a storm."""
    with running(write_station(tmp_path, ALARM), seconds_ago=400) as bench:
        start, speeds = bench.time, gusty(400, bench.time)
        speeds.value[300:320] = 30
        bench.play({CUP.name: speeds})
        add_event(bench.log, "note", "Bird on the cups", at=start + MINUTE)
        yield bench.log


@on_a_phone
def test_flag_calibrate_set_the_clock_and_back_up(page, recording_log):
    log, start = recording_log, recording_log.session().start
    with showing(page, log.path, "history"):
        drawn(page, CHART)
        wait_until(lambda: marks(page) == ["alarm", "note"], "the marks")

        press(page, "Flag a period")
        drag(page, 0.25, 0.5, finger=False)
        expect(page.locator("#flag-form")).to_be_visible()
        by_mouse = page.locator("#flag-form").get_by_label("Until").input_value()
        press(page, "Cancel")
        drag(page, 0.25, 0.5, finger=True)
        expect(page.locator("#flag-form")).to_be_visible()
        by_finger = page.locator("#flag-form").get_by_label("Until").input_value()
        assert abs(np.datetime64(by_finger) - np.datetime64(by_mouse)) <= np.timedelta64(3, "s")
        page.get_by_label("Reason").fill("icing")
        press(page, "Save flag")
        press(page, "Flag them")
        expect(page.locator(f"{CHART} .annotation-text").first).to_contain_text("Flagged")
        (period,) = log.channels()[CUP.name].exclusions
        assert period.reason == "icing" and None in drawn(page, CHART)["y"] and fits(page)
        assert [period.since - start, period.until - start] == pytest.approx([1e5, 2e5], abs=3000)
        page.locator("#flag-message").get_by_role("button", name="Undo").click()
        press(page, "Undo it")
        expect(page.locator("#corrections .pill")).to_have_text("Undone")
        assert log.channels()[CUP.name].exclusions == ()

        page.get_by_role("link", name="Health").click()
        page.get_by_label("Slope").fill("1.02")
        page.get_by_label("Offset").fill("0.36 km/h")
        press(page, "Save calibration")
        press(page, "Apply from the start")
        expect(page.locator("#corrections")).to_contain_text("slope 1.02 and offset 0.1 from")
        assert log.traces([CUP.name])[CUP.name].value[310] == pytest.approx(30.7)

        page.get_by_label("Field note").fill(long_note := "x" * 2001)
        press(page, "Save note")
        expect(page.locator("#note-form .problem")).to_contain_text("Not saved. A note holds 2,000")
        expect(page.locator("#note")).to_have_value(long_note)

        page.clock.set_system_time(time.time() + 3 * 3600)
        press(page, "Use this device's time")
        expect(page.locator("#preview-dialog")).to_contain_text("3 h later than recorded")
        assert log.session().offset == 0
        press(page, "Correct the session")
        expect(page.locator("#clock-message").get_by_role("button", name="Undo")).to_be_visible()
        expect(page.locator("#clock-state")).not_to_contain_text("3 h")
        assert log.session().offset == pytest.approx(180 * MINUTE, abs=MINUTE / 2)
        assert log.session().vouched

        backup = downloaded(page, "Download a backup").path()
        assert (verify_log(backup).problems, verify_log(backup).samples) == ([], 400)
        expect(page.get_by_role("button", name="Download an update")).to_be_hidden()
        page.reload()
        press(page, "It has arrived")
        expect(page.locator("#update-since")).to_contain_text("(the last)")
        update = downloaded(page, "Download an update")
        assert "update" in update.suggested_filename
        assert (verify_log(update.path()).problems, verify_log(update.path()).samples) == ([], 0)
        kinds = [event.kind for event in log.events() if event.kind not in ("alarm", "device")]
        assert kinds[-5:] == ["note", "flag", "flag", "calibration", "clock"]
        assert fits_both_screens(page)


@pytest.fixture(scope="module")
def finished_campaign(tmp_path_factory):
    speeds = 7 * np.random.default_rng(1).weibull(2.2, 30 * 144)
    path = add_records(tmp_path_factory.mktemp("campaign") / "mast.db", {CUP: speeds})
    with dashboard(path, TOKEN) as client:
        client.path = path
        yield client


@on_both_screens
def test_a_shared_link_to_a_log_that_is_not_recording(page, finished_campaign):
    page.goto(f"{finished_campaign.base_url}/?token=mistyped")
    expect(page.get_by_role("alert")).to_contain_text("not right")
    allow_refusal(page, 401)
    assert fits(page)
    page.get_by_label("Token").fill(read_only_token(TOKEN))
    press(page, "Open the dashboard")
    expect(page.locator("#read-only")).to_be_visible()
    expect(page.locator("#wind-summary .answer")).to_contain_text("m/s")
    expect(page.locator("#wind-now")).to_be_hidden()
    drawn(page, "#mast-traces .chart")
    tops = [page.locator(part).bounding_box()["y"] for part in ("#climate", "#mast-traces")]
    assert tops == sorted(tops) and fits(page)

    held = []
    page.route("**/api/v1/history?*", lambda route: held.append(route), times=1)
    page.evaluate("location.hash = 'history?from=2026-03-10&until=2026-03-12'")
    expect(page.locator("#history-traces")).to_have_attribute("aria-busy", "true")
    sign = "traces => getComputedStyle(traces, '::after').content"
    assert "Loading" in page.locator("#history-traces").evaluate(sign)
    wait_until(lambda: page.wait_for_timeout(1) or held, "the request")
    held[0].continue_()
    assert drawn(page, CHART)["x"][0].startswith("2026-03-10")
    expect(page.locator("#history-traces")).to_have_attribute("aria-busy", "false")
    press(page, "Day")
    expect(page).to_have_url(re.compile("from=2026-03-10T12:00:00Z&until=2026-03-11T12:00:00Z$"))
    press(page, "All")
    press(page, "Week")
    expect(page).to_have_url(re.compile(r"#history\?last=week$"))
    page.locator("#from").fill("2025-03-01T00:00:01")
    page.locator("#until").fill("2025-04-01T00:00:01")
    expect(page.locator("#period-message")).to_contain_text("run only from 2026-03-01")
    page.reload()
    expect(page.locator("#period-message")).to_contain_text("run only from 2026-03-01")
    expect(page.locator("#until")).to_have_value("2025-04-01T00:00:01")
    drawn(page, CHART)
    page.evaluate("location.hash = 'history?from=2026-02-30'")
    expect(page.locator("#period-message")).to_contain_text("not a date")

    paper = "plot => plot.layout.paper_bgcolor"
    for _ in range(2):
        before = page.locator(CHART).evaluate(paper)
        press(page, "Switch between light and dark")
        wait_until(lambda before=before: page.locator(CHART).evaluate(paper) != before, "colours")
    dark = page.evaluate("matchMedia('(prefers-color-scheme: dark)').matches")
    assert (page.locator(CHART).evaluate(paper) != "#ffffff") == dark

    expect(page.get_by_role("button", name="Flag a period")).to_be_hidden()
    page.get_by_role("link", name="Health").click()
    expect(page.locator("#health-tiles")).to_be_visible()
    expect(page.locator("#health-view").get_by_role("button")).to_have_count(0)
    page.get_by_label("Notes only").check()
    page.reload()
    expect(page.get_by_label("Notes only")).to_be_checked()
    page.goto("about:blank")
