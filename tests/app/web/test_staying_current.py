"""What the routes tell a page, so that it never shows what is no longer so."""

import numpy as np
import pytest

from gustflow.app.web.routes import values
from gustflow.config.rig import RunSettings
from gustflow.core.times import iso
from gustflow.simulators.runs import rig_run
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import add_run
from gustflow.storage.write.events import add_event
from support.dashboards import CUP, add_records, ask, dashboard, running, send
from support.logs import MAST, gusty, write_station
from support.rigs import station_text
from support.waiting import wait_until


def test_another_programs_correction_gives_a_new_version_and_fresh_answers(tmp_path, gustflow):
    path = add_records(tmp_path / "a.db", {CUP: np.linspace(3, 7, 50)})
    with dashboard(path) as client:
        first = ask(client, "values")["version"]
        send(client, "notes", text="A note changes no figure")
        assert ask(client, "values")["version"] == first
        assert ask(client, "climate")["mean_ms"] == pytest.approx(5)
        assert gustflow("calibrate", path, CUP.name, "--slope", "1.02").status == 0
        wait_until(lambda: ask(client, "values")["version"] != first, "a new version")
        assert ask(client, "climate")["mean_ms"] == pytest.approx(5.1)


@pytest.mark.parametrize(("can_watch", "hung"), [(True, True), (False, False)])
def test_a_watched_logger_that_hangs_is_not_given_its_slow_commit(
    tmp_path, mocker, can_watch, hung
):
    mocker.patch.object(values, "_WATCH_TAKES", 0)
    mocker.patch.object(Log, "watch", return_value=can_watch)
    text = MAST.replace("[station]", '[station]\ncommit_every = "5 min"')
    station = write_station(tmp_path, text=text)
    with running(station, seconds_ago=20) as bench, dashboard(station.database) as client:
        bench.play({CUP.name: gusty(10, bench.time)})
        bench.recorder.tick(last=True)
        shown = ask(client, "values")
    assert shown["running"] and shown["stalled"] == shown["latest"][CUP.name]["stale"] == hung


def test_a_logger_whose_devices_are_silent_has_not_stalled(tmp_path):
    # It runs ahead of the real clock, so that no delay here can matter.
    station = write_station(tmp_path)
    with running(station, seconds_ago=60) as bench, dashboard(station.database) as client:
        bench.play({CUP.name: gusty(10, bench.time)})
        bench.tick(120_000)
        shown = ask(client, "values")
    assert shown["running"] and not shown["stalled"]


def test_every_event_can_be_reached_page_by_page(tmp_path):
    path = add_records(tmp_path / "a.db", {CUP: np.ones(3)})
    with Log(path) as log, dashboard(path) as client:
        for number in range(6):
            add_event(log, "note", str(number))
        newest = ask(client, "events", kind="note", limit=3)
        older = ask(client, "events", kind="note", limit=3, before=newest["events"][0]["id"])
    assert [event["text"] for event in older["events"] + newest["events"]] == list("012345")
    assert (newest["more"], older["more"]) == (True, False)


def test_a_rigs_results_as_they_stood_at_a_moment(tmp_path):
    station = write_station(tmp_path, text=station_text(matrix="{ nozzle_ratio = [0.2, 0.4] }"))
    with running(station, seconds_ago=200) as bench, dashboard(station.database) as client:
        start = bench.time
        bench.play(rig_run(station, start=start, duration=120).traces)
        bench.tick(30_000)
        for offset, nozzle in [(0, 0.2), (60_000, 0.4)]:
            span = start + offset, start + offset + 59_000
            add_run(bench.log, 1, span, RunSettings(nozzle_ratio=nozzle))
        for seconds, count in [(58, 0), (59, 1), (120, 2)]:
            lab = ask(client, "lab", until=iso(start + 1000 * seconds), replayed=1)
            assert (len(lab["runs"]), lab["matrix"]) == (count, {"done": count, "total": 2})
            assert sum(len(curve["speed_rpm"]) for curve in lab["speed_curves"]) <= count

        refusal = client.post("/api/v1/runs/start", json={"penstock_diameter_m": "2"}).json()
        assert refusal["field"] == "penstock_diameter_m" and '"2 in"' in refusal["error"]
        for typed, metres in [("2 in", 0.0508), ("0.05", 0.05), ("2 m", 2), (2, 2)]:
            run = send(client, "runs/edit", number=1, penstock_diameter_m=typed)
            assert run["settings"]["penstock_diameter_m"] == pytest.approx(metres)
