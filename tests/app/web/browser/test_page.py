"""The page itself, in Chromium."""

import re
from dataclasses import replace
from subprocess import DEVNULL

import numpy as np
import pytest
from playwright.sync_api import expect

from gustflow.config.catalogue import template
from gustflow.core.log_file import is_log
from gustflow.core.samples import Trace
from gustflow.core.times import HOUR
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import read_runs
from support.dashboards import CUP, VANE, add_samples, ask, dashboard, running
from support.loggers import logger
from support.logs import MAST, T0, gusty, record, write_station
from support.pages import PHONE, drawn, fits, showing, value
from support.waiting import wait_until

pytestmark = pytest.mark.usefixtures("jobs_in_process")


def test_a_live_station_and_a_rig_run(page, tmp_path):
    station = write_station(tmp_path, text=template("demo.toml"))
    with logger(station, "--simulate", stdout=DEVNULL, stderr=DEVNULL) as process:
        wait_until(lambda: is_log(station.database), "the log", timeout=60)
        with showing(page, station.database, "rig") as client:
            expect(page.locator("#state")).to_have_text("● Live")
            expect(page.locator("#simulated")).to_be_visible()
            expect(page.locator("#run-settings")).to_have_text("Nozzle 0.4")
            page.get_by_role("button", name="Start run").click()
            expect(page.locator("#run-state")).to_contain_text("run 1")

            page.get_by_role("link", name="Mast").click()
            speed = value(page, "speed")
            expect(speed).to_have_text(re.compile(r"\d"))
            expect(speed).not_to_have_text(speed.inner_text())
            expect(page.locator("#rose .barlayer path").first).to_be_attached()

            page.get_by_role("link", name="Rig").click()
            expect(value(page, "coefficients", "Head")).to_have_text(re.compile(r"\d"))
            # Ripples make about one run in forty look unsteady if it is shorter than ten seconds.
            expect(page.locator("#run-state")).to_contain_text(re.compile(r":(1[5-9]|[2-5]\d)"))
            page.get_by_role("button", name="Stop run").press("Enter")
            expect(page.locator("#runs li > div > b")).to_have_text(["run 1"])
            expect(page.locator("#run-settings")).to_have_text("Nozzle 0.6")
            expect(page.locator("#matrix-count")).to_have_text("1 of 3 done")
            (result,) = ask(client, "rig")["runs"]
            for key in ("k_h", "k_p"):
                point = drawn(page, f"#{key}-chart")
                assert (point["x"], point["y"]) == ([result["k_q"]], [result[key]])
            page.set_viewport_size(PHONE)
            wait_until(lambda: fits(page), "the charts to shrink")

            process.kill()
            expect(page.locator("#notice")).to_contain_text("The logger has stopped")
            expect(page.locator("#shaft-speed .stale")).to_be_visible()
            expect(page.get_by_role("button", name="Start run")).to_be_disabled()
    with Log(station.database) as log:
        (run,) = read_runs(log)
    assert run.settings.nozzle_ratio == 0.4 and run.stop > run.start


def test_zoom_download_and_replay(page, tmp_path):
    ramp = Trace(T0 + 500 + 1000 * np.arange(4 * 3600), (np.arange(4 * 3600) // 60 + 10) / 10)
    ramp.value[7200] = 44.4
    kept = (ramp.time < T0 + HOUR) | (ramp.time > T0 + 1.5 * HOUR)
    path = add_samples(tmp_path / "a.db", {CUP: ramp[kept]}, site={"timezone": "Asia/Kathmandu"})
    chart = "#history-traces .chart"
    with showing(page, path, "history"):
        line = drawn(page, chart)
        assert line["x"][0] == "2026-03-01T05:45:00.500" and line["y"].count(None) == 1
        assert 44.4 in page.locator(chart).evaluate("plot => plot.data[0].y")
        for _ in range(4):
            page.get_by_role("button", name="Zoom in").press("Enter")
        expect(page.locator("#resolution")).to_contain_text("Drawn from samples")
        page.get_by_role("textbox", name="From").fill("2026-03-01T07:44:50")
        page.get_by_role("textbox", name="Until").fill("2026-03-01T07:45:10")
        wait_until(lambda: drawn(page, chart)["y"] == ramp.value[7190:7210].tolist(), "20 samples")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download samples").click()
        rows = download.value.path().read_text(encoding="utf-8").splitlines()
        assert len(rows) == 21 and ",44.4," in rows[11]

        page.get_by_role("button", name="Replay", exact=True).click()
        speed, clock = value(page, "speed"), page.locator("#replay-time")
        expect(page.locator("#state")).to_have_text("Replay")
        page.get_by_role("button", name="Pause").press("Space")
        page.get_by_role("slider").press("Home")
        page.get_by_role("slider").press("PageUp")
        # A tenth of the period's 20 seconds: the last sample is in the 120th minute.
        expect(clock).to_have_text("2026-03-01 07:44:52")
        expect(speed).to_have_text("12.9")
        page.get_by_label("Replay speed").select_option("86400")
        page.get_by_role("button", name="Play", exact=True).click()
        expect(clock).to_have_text("2026-03-01 07:45:10")
        expect(speed).to_have_text("13.0")
        expect(page.get_by_role("button", name="Play", exact=True)).to_be_visible()
        page.get_by_role("button", name="End replay").click()
        expect(page.locator("#state")).to_have_text("Not live")


def test_a_link_replays_a_period_across_sessions_with_another_window(
    page, tmp_path, gustflow, mocker
):
    station = write_station(tmp_path)
    for start, speed in ((T0, 4.0), (T0 + 100_000, 10.0)):
        record(station, {CUP.name: Trace(start + 500 + 1000 * np.arange(60), np.full(60, speed))})
    serve = mocker.patch("gustflow.app.web.server.serve_dashboard")
    period = ("--from", "2026-03-01T05:45:50", "--until", "2026-03-01T05:47")
    gustflow("replay", station.path, *period, "--window", "2min", "--speed", 30, "--web")
    with showing(page, serve.call_args.args[0], serve.call_args.kwargs["view"].lstrip("#")):
        expect(page.locator("#replay-time")).to_have_text("2026-03-01 05:47:00")
        # 60 samples of 4 m/s, and 20 of 10 m/s.
        expect(page.locator("#mast-view")).to_contain_text("5.5")
        page.reload()
        expect(page.locator("#rolling-title")).to_have_text("Rolling 2 min")
        page.get_by_label("Rolling window").select_option("86400")
        expect(page.get_by_label("Step", exact=True)).to_have_value("10")
        expect(page.locator("#rolling-title")).to_have_text("Rolling 1 d")
        page.set_viewport_size(PHONE)
        wait_until(lambda: fits(page), "the bar to fit a phone")
        expect(page.locator("#state")).to_have_text("Replay")


def test_it_recovers_from_a_restart_of_the_server(page, tmp_path, mocker):
    # This bench stores only when told to, so it cannot be asked to commit each second.
    mocker.patch.object(Log, "watch", return_value=False)
    text = MAST.replace("[station]", '[station]\ncommit_every = "5 min"')
    station, token = write_station(tmp_path, text=text), "correct-horse-battery"
    with running(station, seconds_ago=2) as bench:

        def blow(speed):
            bench.play({CUP.name: Trace(np.array([bench.time]), np.array([speed]))})
            bench.recorder.tick(last=True)

        blow(4.2)
        with dashboard(station.database, token) as client:
            page.goto(f"{client.base_url}/?token={token}")
            expect(value(page, "speed")).to_have_text("4.2")
            drawn(page, "#mast-traces .chart")
            assert page.errors == [] and token not in page.url
        expect(page.locator("#state")).to_have_text("Offline")
        expect(page.locator("#speed .stale")).to_be_visible()
        blow(9.9)
        with dashboard(station.database, token, client.base_url.port):
            expect(value(page, "speed")).to_have_text("9.9")
            expect(page.locator("#state")).to_have_text("● Live")
            expect(page.locator("#speed .stale")).to_have_count(0)
            page.goto("about:blank")
    # The browser itself reports each request that finds no server.
    page.errors[:] = [text for text in page.errors if "net::ERR_" not in text]


def test_names_and_notes_are_text_and_fit_a_phone(page, tmp_path):
    markup = "<b>bold</b><img src=x>" + "W" * 60
    station = write_station(tmp_path, text=MAST.replace("Tila ridge", markup))
    record(station, {CUP.name: gusty(30), VANE.name: gusty(30)})
    odd = replace(CUP, name=markup)
    add_samples(station.database, {odd: gusty(30, T0 + 60_000)})
    page.set_viewport_size(PHONE)
    with showing(page, station.database, "health"):
        expect(page.locator("h1")).to_have_text(markup)
        page.get_by_label("Field note").fill(markup)
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#events p").first).to_have_text(markup)
        assert fits(page)
        for view, chart in (("Mast", "#mast-traces .chart"), ("History", "#history-traces .chart")):
            page.get_by_role("link", name=view).press("Enter")
            drawn(page, chart)
            expect(page.locator(f"{chart[:-7]} .key").first).to_contain_text(markup)
            assert fits(page)
        page.locator(chart).first.evaluate(
            "plot => Plotly.Fx.hover(plot, [{curveNumber: 2, pointNumber: 3}])"
        )
        expect(page.locator(f"{chart} .hoverlayer").first).to_contain_text("<b>bold</b>")
        assert page.locator("main img").count() == 0
