"""Slips that only the Assess tab allows: those with its files, its columns and its job."""

import threading

import numpy as np
import pytest
from playwright.sync_api import expect

from gustflow.app.web.jobs.jobs import Jobs
from support.dashboards import dashboard, wind_file
from support.pages import allow_failed_requests, choose_file, press
from support.waiting import wait_until

pytestmark = pytest.mark.usefixtures("jobs_in_process")

MAST = "time,WS A avg,WS A max,WS B avg,WS C avg\n" + "".join(
    f"{np.datetime64('2026-03-01T00:00') + 60 * hour},{speed:.2f},{1.5 * speed:.2f},"
    f"{0.95 * speed:.2f},{0.9 * speed:.2f}\n"
    for hour, speed in enumerate(6 * np.random.default_rng(4).weibull(2, 72))
)


@pytest.fixture
def gate(monkeypatch, jobs_in_process):
    """An assessment starts only while this is set, and draws no plots."""
    gate, converse = threading.Event(), Jobs._converse
    gate.set()

    def held(jobs, job):
        assert job.request["task"] != "assess" or gate.wait(60)
        job.request["brief"] = True
        converse(jobs, job)

    monkeypatch.setattr(Jobs, "_converse", held)
    yield gate
    gate.set()


def command(page):
    press(page, "Assess")
    expect(page.locator("#assess-progress .working")).to_be_hidden()
    expect(page.locator("#answer-stale")).to_be_hidden()
    return page.locator("#command").inner_text()


def test_columns_stay_as_typed_and_can_be_taken_back(page, gate):
    with dashboard(None) as client:
        page.goto(str(client.base_url))
        choose_file(page, "mast.csv", MAST)
        # Each reading that one box starts comes back while the next is half typed.
        for cup, height in {"A": "45", "B": "35", "C": "25,5"}.items():
            page.get_by_label(f"Height of WS {cup} avg").click()
            page.keyboard.type(height[0])
            expect(page.locator("#reading-progress .working")).to_be_hidden()
            page.keyboard.type(height[1:])
        first = command(page)
        for stated in ("A avg=wind_speed@45", "B avg=wind_speed@35", "C avg=wind_speed@25.5"):
            assert f'{stated}"' in first

        for role in ("ignore", "wind_speed"):
            page.get_by_label("Role of WS A max").select_option(role)
            expect(page.locator("#reading-progress .working")).to_be_hidden()
        expect(page.get_by_label("Statistic of WS A max")).to_have_value("max")
        assert command(page) == first
        page.get_by_label("Statistic of WS A max").select_option("gust")
        assert "WS A max=wind_speed,gust" in command(page)
        press(page, "Reset WS A max")
        assert command(page) == first

        for wrong in ("0", "abc", "1,500"):
            page.get_by_label("Height of WS B avg").fill(wrong)
            press(page, "Assess")
            expect(page.locator("#columns .problem")).to_be_in_viewport()
            expect(page.get_by_label("Role of WS C avg")).to_be_visible()
        press(page, "Reset all columns")
        assert command(page) == "gustflow wind mast.csv"
        page.goto("about:blank")


def test_each_file_goes_where_it_was_meant(page, gate):
    drop = """(option, text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "far.csv"));
        option.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    with dashboard(None) as client:
        page.goto(str(client.base_url))
        page.get_by_text("Where the file does not say").click()
        page.get_by_label("Time zone", exact=True).fill("+05:45")
        page.get_by_text("Site", exact=True).click()
        page.get_by_label("Name", exact=True).fill("Ridge")
        choose_file(page, "old.csv", MAST)
        far = wind_file(days=3).replace("2026", "2019")
        page.get_by_text("Long-term reference", exact=True).evaluate(drop, far)
        assert (
            command(page)
            == "gustflow wind old.csv --name Ridge --long-term far.csv --timezone +05:45"
        )
        expect(page.locator("#headline")).to_contain_text("shares no time with the mast")

        held = []
        page.route("**/uploads?name=*", lambda route: held.append(route), times=1)
        choose_file(page, "new.csv", MAST)
        press(page, "Assess")
        expect(page.locator("#assess-progress")).to_contain_text("Waiting for the file")
        wait_until(lambda: page.wait_for_timeout(1) or held, "the upload")
        held[0].continue_()
        expect(page.locator("#command")).to_contain_text("new.csv")
        expect(page.locator("#carried")).to_contain_text("Name: Ridge")
        press(page, "Clear them all")
        assert command(page) == "gustflow wind new.csv"
        page.goto("about:blank")


def test_work_outlives_a_reload_and_a_lost_server_is_told(page, gate):
    status = page.locator("#assess-progress")
    with dashboard(None) as client:
        page.goto(str(client.base_url))
        choose_file(page, "mast.csv", MAST)
        page.get_by_label("Height of WS A avg").fill("45")
        page.get_by_label("Turbine, built in").select_option("e3001")
        gate.clear()
        with page.expect_request("**/jobs?*"):
            press(page, "Assess")
        page.reload()
        expect(status.locator(".working")).to_be_visible()
        page.context.set_offline(True)
        expect(status).to_contain_text("The server does not answer")
        page.context.set_offline(False)
        gate.set()
        first = 'gustflow wind mast.csv --turbine e3001 --column "WS A avg=wind_speed@45"'
        expect(page.locator("#command")).to_have_text(first)
        page.goto("about:blank")
        page.go_back()
        expect(page.locator("#command")).to_have_text(first)
        expect(page.locator("#answer-stale")).to_be_hidden()
        expect(page.locator("#get-layout")).to_have_attribute("aria-disabled", "false")
    with dashboard(None, port=client.base_url.port):
        page.locator("#get-layout").click()
        expect(page.locator("#reading-progress")).to_contain_text("Not downloaded")
        page.reload()
        expect(page.locator("#source-message")).to_contain_text("no longer holds mast.csv")
        choose_file(page, "mast.csv", MAST)
        assert command(page) == first
        page.goto("about:blank")
    allow_failed_requests(page)
