"""Running a lab on the page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from gustflow.config.rig import RunSettings
from gustflow.core.samples import Trace
from gustflow.simulators.runs import rig_run
from gustflow.storage.tables.runs import add_run, read_runs
from support.dashboards import ask, running
from support.logs import write_station
from support.pages import (
    allow_refusal,
    downloaded,
    drawn,
    fits_both_screens,
    on_a_phone,
    press,
    showing,
)
from support.rigs import station_text

pytestmark = pytest.mark.usefixtures("jobs_in_process")


@on_a_phone
def test_runs_are_judged_edited_dropped_and_repeated(page, tmp_path, monkeypatch):
    # Drawing takes most of a report's time, and the Assess tab's test does it for real.
    monkeypatch.setattr("gustflow.reports.drawing.data_uri", lambda plot: "data:image/png;base64,")
    station = write_station(tmp_path, text=station_text(matrix="{ nozzle_ratio = [0.2, 0.4] }"))
    with running(station, seconds_ago=100) as bench:
        log, start = bench.log, bench.time
        bench.play(rig_run(station, start=start, duration=60).traces)
        bench.tick(30_000)
        add_run(log, 1, (start, start + 59_000), RunSettings(nozzle_ratio=0.2))
        # No instrument said anything during this one.
        add_run(log, 1, (start + 59_000, start + 60_000), RunSettings(nozzle_ratio=0.4))
        with showing(page, station.database, "rig") as client:
            verdicts = page.locator("#runs .pill")
            expect(verdicts).to_have_text(["Not usable", "Usable"])
            good, failed = ask(client, "rig")["runs"]
            reason = failed["findings"][0]["text"]
            expect(page.locator("#last-run")).to_contain_text(reason)
            expect(page.locator("#matrix-count")).to_have_text("1 of 2 done")
            expect(page.locator("#run-settings")).to_have_text("Nozzle 0.4")
            for key in ("shaft_power_w", "efficiency"):
                point = drawn(page, f"#{key}-chart")
                assert (point["x"], point["y"]) == ([good["speed_rpm"]], [good[key]])

            press(page, "Edit run 1")
            dialog = page.get_by_role("dialog")
            dialog.get_by_label("Runner").fill("350")
            press(page, "Save run")
            expect(dialog.get_by_role("alert")).to_contain_text("350 mm")
            allow_refusal(page, 400)
            dialog.get_by_label("Runner").fill("400 mm")
            dialog.get_by_label("Label").fill("<b>wide</b>")
            press(page, "Save run")
            expect(page.locator("#runs li", has_text="<b>wide</b>")).to_contain_text("0.4 m")
            press(page, "Edit run 2")
            dialog.get_by_label("Runner").fill("300 mm")
            press(page, "Save run")
            expect(page.locator("#runs li", has_text="run 2")).to_contain_text("0.3 m")
            press(page, "Edit run 2")
            dialog.get_by_label("Runner").fill("")
            press(page, "Save run")
            expect(page.locator("#runs li", has_text="run 2")).not_to_contain_text("0.3 m")
            press(page, "Drop run 2")
            expect(verdicts).to_have_text(["Dropped", "Usable"])
            assert fits_both_screens(page)
            report = downloaded(page, "Download the report").path().read_text(encoding="utf-8")
            assert "&lt;b&gt;wide" in report
            press(page, "Restore run 2")
            press(page, "Repeat run 2")
            expect(page.locator("#run-state")).to_contain_text("run 3")
        edited, restored, repeated = read_runs(log)
    assert (edited.settings.runner_diameter_m, edited.start) == (0.4, start)
    assert not restored.dropped and repeated.settings.nozzle_ratio == 0.4


@on_a_phone
def test_a_load_cell_is_zeroed_and_calibrated(page, tmp_path, mocker):
    text = station_text(torque=None, brake='{ force = "meter.force", arm = 0.25 }')
    with running(station := write_station(tmp_path, text=text), seconds_ago=26) as bench:
        mocker.patch("gustflow.storage.read.log.Log.now", lambda *_: bench.time)
        mocker.patch("gustflow.storage.read.log.Log.wait_for_samples")

        def hold(newtons):
            times = bench.time + np.arange(100, 6000, 200)
            bench.play({"meter.force": Trace(times, np.full(len(times), float(newtons)))})

        hold(4)
        with showing(page, station.database, "rig"):
            message = page.locator("#sensor-message")
            press(page, "Zero now")
            expect(message).to_contain_text("read 4 N")
            message.get_by_role("button").click()
            press(page, "Undo it")
            expect(message).to_contain_text("undone")
            assert not bench.log.channels()["meter.force"].calibrations
            for mass in range(3):
                hold(4 + 5 * mass)
                page.get_by_label("Known mass").fill(f"{mass} kg")
                press(page, "Note this point")
                expect(page.locator("#sensor-points tbody tr")).to_have_count(mass + 1)
            press(page, "Apply the line")
            expect(message).to_contain_text("slope 1.962")
        (line,) = bench.log.channels()["meter.force"].calibrations
    assert (line.slope, line.offset) == pytest.approx((9.81 / 5, -4 * 9.81 / 5))
