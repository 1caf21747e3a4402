"""From a mast's file and a stream's flows to a village's study, without a terminal."""

import pytest
from playwright.sync_api import expect

from gustflow.app.web.jobs.jobs import Jobs
from support.dashboards import wind_file
from support.pages import allow_failed_requests, choose_file, fits, press, showing

pytestmark = pytest.mark.usefixtures("jobs_in_process")

BUCKET = "Date,Pail,Count\n2025-01-15,20,2\n2025-02-20,20,4\n2025-03-18,20,5\n"


def assess(page, title):
    press(page, "Assess")
    expect(page.locator("#answer-title")).to_contain_text(title, timeout=60_000)


def test_a_study_takes_both_results_after_other_data_and_a_reload(page, monkeypatch):
    def start(jobs, request, *more, real=Jobs.start):
        # Plots take long, and other tests draw them.
        return real(jobs, request | {"brief": True}, *more)

    monkeypatch.setattr(Jobs, "start", start)
    with showing(page, None, "assess?topic=study"):
        typed = {"Tariff": "0,1", "Discount rate": "10%", "Daily demand": "30"}
        for label, text in typed.items():
            page.get_by_label(label, exact=True).fill(text)
        page.get_by_label("Use the wind result").check()
        press(page, "Assess")
        expect(page.locator("#options")).to_contain_text("there is none yet")
        allow_failed_requests(page)

        press(page, "Wind")
        choose_file(page, "mast.csv", wind_file("Speed 10m (m/s)"))
        expect(page.get_by_label("Role of Speed")).to_be_visible(timeout=30_000)
        assess(page, "mast")

        choose_file(page, "spring.csv", BUCKET)
        expect(page.get_by_label("Role of Pail")).to_be_visible(timeout=30_000)
        press(page, "River")
        for heading, role, unit in (("Pail", "volume", "L"), ("Count", "duration", "s")):
            page.get_by_label(f"Role of {heading}").select_option(role)
            page.get_by_label(f"Unit of {heading}").select_option(unit)
        page.get_by_label("Gross head", exact=True).fill("20")
        assess(page, "spring")

        page.reload()
        press(page, "Village study")
        page.get_by_label("Use the river result").check()
        expect(page.locator("#options")).to_contain_text("spring (")
        assess(page, "Village")
        for setting in ("wind.assessment=mast.csv", "hydro.options.column=Pail=volume,L"):
            expect(page.locator("#command")).to_contain_text(setting)
        assert fits(page)
