"""A change happens once, and a card follows what it was drawn from."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from gustflow.config.rig import RunSettings
from gustflow.core.times import HOUR, iso, to_ms
from gustflow.simulators.runs import rig_run
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import add_run, read_runs
from support.dashboards import CUP, VANE, add_records, add_samples, ask, running, send
from support.logs import MAST, T0, gusty, write_station
from support.pages import PHONE, drawn, fits, press, showing, value, without_charts
from support.rigs import station_text

pytestmark = [
    pytest.mark.usefixtures("jobs_in_process"),
    pytest.mark.parametrize("page", [{"viewport": PHONE, "has_touch": True}], indirect=True),
]


def double_tap(page, control):
    """The second tap lands on whatever is under the finger by then."""
    control.hover()
    expect(control).to_be_enabled()
    box = control.bounding_box()
    page.mouse.dblclick(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=40)


def forgive_lost_requests(page):
    page.errors[:] = [text for text in page.errors if "net::ERR_" not in text]


def test_corrections_are_previewed_made_once_and_followed(page, tmp_path):
    path = add_records(tmp_path / "a.db", {CUP: np.linspace(3, 7, 144), VANE: np.full(144, 90.0)})
    preview, states = page.locator("#preview-dialog"), page.locator("#corrections .pill")
    mean = value(page, "climate-tiles", "Mean speed")
    without_charts(page)
    with showing(page, path, "mast") as client, Log(path) as log:
        expect(mean).to_have_text("5.00")
        send(client, "calibrations", channel=CUP.name, slope=1.02)
        expect(mean).to_have_text("5.10")

        page.route("**/api/v1/climate?*", lambda route: route.abort())
        for hour in (1, 3):
            send(client, "flags", from_=iso(T0 + hour * HOUR), until=iso(T0 + (hour + 1) * HOUR))
        notice = "card => getComputedStyle(card, '::before').content"
        expect(page.locator("#climate.out-of-date")).to_be_visible()
        assert "Out of date" in page.locator("#climate").evaluate(notice)
        page.unroute("**/api/v1/climate?*")
        expect(page.locator("#climate.out-of-date")).to_have_count(0)

        page.get_by_role("link", name="Health").click()
        expect(states).to_have_text(["In force"] * 3)
        double_tap(page, page.locator("#corrections button").first)
        expect(preview).to_contain_text("It changes 12 records")
        double_tap(page, preview.get_by_role("button", name="Undo it"))
        expect(states).to_have_text(["Undone", "In force", "In force"])
        undo = ask(client, "corrections")["corrections"][-1]["id"]
        expect(page.locator("#corrections-message")).to_contain_text("undone")
        restored = send(client, "corrections/undo", id=undo)["id"]
        expect(states).to_have_text(["In force"] * 3)
        assert page.locator("#corrections-message").inner_text() == ""
        send(client, "corrections/undo", id=restored)
        press(page, "Restore")
        press(page, "Restore it")
        expect(states).to_have_text(["In force"] * 3)

        page.get_by_label("Slope").fill("102")
        press(page, "Save calibration")
        expect(preview).to_contain_text(re.compile("102 is implausible.*It replaces"))
        assert fits(page)
        press(page, "Cancel")
        expect(page.get_by_label("Slope")).to_have_value("102")

        def lose_the_reply(route):
            route.fetch()
            route.abort()

        page.get_by_label("Slope").fill("0,98")
        press(page, "Save calibration")
        expect(preview).to_be_visible()
        page.route("**/api/v1/calibrations", lose_the_reply, times=1)
        press(page, "Apply from now on")
        expect(page.locator("#calibration-message")).to_contain_text("did not answer")
        page.reload()
        expect(states).to_have_count(4)
        press(page, "Save calibration")
        expect(page.locator("#calibration-message")).to_contain_text("slope 0.98")
        assert [c.slope for c in log.channels()[CUP.name].calibrations] == [1.02, 0.98]
        assert len(ask(client, "corrections")["corrections"]) == 8
    forgive_lost_requests(page)


def test_history_keeps_its_channels_and_flags_across_the_end_of_summer_time(page, tmp_path):
    # London's clocks go back from 02:00 to 01:00 at 01:00 UTC.
    speeds = gusty(7200, to_ms("2026-10-25T00:00Z"))
    site = {"timezone": "Europe/London"}
    path = add_samples(tmp_path / "a.db", {CUP: speeds, VANE: speeds}, site=site)
    with showing(page, path, "history") as client:
        page.locator("#choices").get_by_label(VANE.name).uncheck()
        expect(page).to_have_url(re.compile(f"channel={CUP.name}$"))
        page.reload()
        expect(page.locator("#choices input:checked")).to_have_count(1)
        drawn(page, "#history-traces .chart")
        expect(page.locator("#history-traces")).to_have_attribute("aria-busy", "false")
        page.locator("#history-traces .chart").tap()
        expect(page.locator("#history-traces .readout")).to_contain_text("max")

        press(page, "Flag a period")
        press(page, "Type the times")
        form = page.locator("#flag-form")
        for label, text in [("From", "2026-10-25T01:45"), ("Until", "2026-10-25T01:15")]:
            form.get_by_label(label).fill(text)
        form.get_by_label("Reason").fill("icing")
        form.get_by_label(CUP.name).check()
        press(page, "Save flag")
        press(page, "Flag them")
        expect(form).to_be_hidden()
        (flag,) = ask(client, "flags")["flags"]
    assert (flag["from"][11:16], flag["until"][11:16]) == ("00:45", "01:15")


def test_a_rigs_messages_and_replay_show_their_own_moment(page, tmp_path):
    station = write_station(tmp_path, text=station_text(matrix="{ nozzle_ratio = [0.2, 0.4] }"))
    labels, message = page.locator("#runs li > div > b:visible"), page.locator("#run-message")
    without_charts(page)
    with running(station, seconds_ago=200) as bench:
        start = bench.time
        bench.play(rig_run(station, start=start, duration=120).traces)
        bench.tick(30_000)
        for begin, nozzle in [(start, 0.2), (start + 60_000, 0.4)]:
            add_run(bench.log, 1, (begin, begin + 59_000), RunSettings(nozzle_ratio=nozzle))
        with showing(page, station.database, "rig") as client:
            double_tap(page, page.get_by_role("button", name="Repeat run 1"))
            expect(message).to_have_text("Started run 3.")
            press(page, "Stop run")
            expect(message).to_have_text("Stopped run 3.")
            assert len(read_runs(bench.log)) == 3
            send(client, "runs/start")
            expect(page.locator("#run-state")).to_contain_text("run 4")
            assert message.inner_text() == ""

            press(page, "Replay")
            press(page, "Pause")
            slider = page.get_by_role("slider")
            slider.press("Home")
            expect(page.locator("#matrix-count")).to_have_text("0 of 2 done")
            expect(labels).to_have_count(0)
            slider.fill("90")
            expect(page.locator("#matrix-count")).to_have_text("1 of 2 done")
            moment = page.locator("#replay-time").inner_text()
            page.reload()
            expect(page.locator("#replay-time")).to_have_text(moment)
            expect(labels).to_have_text(["run 1"])
            figures = page.locator("#runs .run-figures")
            before = figures.text_content()
            send(client, "runs/edit", number=1, runner_diameter_m=0.5)
            expect(figures).not_to_have_text(before)

            page.get_by_label("Replay speed").select_option("10")
            press(page, "Play")
            slider.hover()
            page.mouse.down()
            moment = page.locator("#replay-time").inner_text()
            for _ in range(3):
                page.wait_for_event("request", lambda sent: "/values" in sent.url)
            assert page.locator("#replay-time").inner_text() == moment
            page.mouse.up()
            expect(page.locator("#replay-time")).not_to_have_text(moment)


def test_health_agrees_that_the_logger_has_hung(page, tmp_path):
    text = MAST.replace("[station]", '[station]\ncommit_every = "5 min"')
    station = write_station(tmp_path, text=text)
    with running(station, seconds_ago=30) as bench:
        bench.play({CUP.name: gusty(10, bench.time)})
        bench.recorder.tick(last=True)
        with showing(page, station.database, "health"):
            expect(page.locator("#state")).to_have_text("Stalled")
            expect(value(page, "health-tiles", "Logger")).to_have_text("Stalled")
            expect(page.locator("#devices .pill").first).to_have_text("Unknown")
