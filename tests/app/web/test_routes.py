"""The promised routes, over real HTTP."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from gustflow.app.web.wording import for_page
from gustflow.core.samples import Trace
from gustflow.core.times import MINUTE, iso
from gustflow.storage.read.log import Log
from support.dashboards import CUP, VANE, add_records, ask, dashboard, running
from support.environment import ROOT
from support.logs import MAST, T0, gusty, record, write_station

SPEEDS = gusty(900)


@pytest.fixture(scope="module")
def mast(tmp_path_factory):
    station = write_station(tmp_path_factory.mktemp("mast"))
    turns = Trace(SPEEDS.time + 100, np.full(900, 270.0))
    lines = record(station, {CUP.name: SPEEDS, VANE.name: turns})
    with dashboard(station.database) as client:
        client.path, client.lines = station.database, [json.loads(line) for line in lines]
        yield client


def test_the_station_is_described(mast):
    station = ask(mast, "station")
    with Log(mast.path) as log:
        end = log.session().end
    assert (station["name"], station["utc_offset_s"], station["rig"]) == ("Tila ridge", 20700, None)
    assert station["channels"][0] == {
        **{"name": "top.speed", "quantity": "wind_speed", "unit": "m/s"},
        **{"height_m": 30, "bearing_deg": None},
    }
    assert station["sessions"] == [
        {
            **{"id": 1, "start": "2026-03-01T00:00:00.000Z", "end": iso(end)},
            **{"source": None, "simulated": False, "time_unsure": False, "has_samples": True},
            **{"in_campaign": True, "channels": ["top.speed", "vane.direction"]},
        }
    ]


def test_status_is_what_the_command_prints(mast, gustflow):
    served, printed = ask(mast, "status"), gustflow("status", mast.path, "--json").json
    assert served | {"disk_free_bytes": 0} == printed | {"disk_free_bytes": 0}


@pytest.mark.parametrize("second", [5, 700])
def test_a_seek_gives_what_the_logger_showed_at_that_time(mast, second):
    values = ask(mast, "values", session=1, time=iso(T0 + 1000 * second))
    assert values["latest"][CUP.name] == {
        **{"time": iso(SPEEDS.time[second - 1]), "value": SPEEDS.value[second - 1]},
        **{"flag": "", "stale": False},
    }
    shown, live = values["rolling"], mast.lines[second - 1]
    assert shown["time"] == live["time"]
    assert shown["channels"][CUP.name].items() <= live["channels"][CUP.name].items()
    window = SPEEDS.value[max(second - 600, 0) : second]
    assert shown["channels"][CUP.name]["std"] == pytest.approx(window.std(ddof=1))


def test_all_is_stale_once_the_logger_has_stopped(mast):
    values = ask(mast, "values")
    assert not values["running"]
    assert [reading["stale"] for reading in values["latest"].values()] == [True, True]


def test_a_silent_device_goes_stale_while_its_neighbour_stays_fresh(tmp_path):
    # Values that a slow commit is holding back are not stale.
    text = MAST.replace("[station]", '[station]\ncommit_every = "5 min"')
    station = write_station(tmp_path, text=text)
    with running(station, seconds_ago=120) as bench:
        bench.play({CUP.name: gusty(120, bench.time), VANE.name: gusty(30, bench.time)})
        bench.recorder.tick(last=True)
        with dashboard(station.database) as client:
            values = ask(client, "values")
    assert values["running"]
    assert [values["latest"][channel.name]["stale"] for channel in (CUP, VANE)] == [False, True]


def test_values_go_stale_when_nothing_at_all_is_stored(tmp_path):
    station = write_station(tmp_path)
    with running(station, seconds_ago=300) as bench, dashboard(station.database) as client:
        bench.play({CUP.name: gusty(10, bench.time)})
        values = ask(client, "values")
    assert values["running"] and values["latest"][CUP.name]["stale"]


def test_a_failed_reading_is_flagged_and_has_no_value(tmp_path):
    station, trace = write_station(tmp_path), gusty(5)
    trace.value[-1] = np.nan
    record(station, {CUP.name: trace})
    with dashboard(station.database) as client:
        latest = ask(client, "values")["latest"][CUP.name]
    assert (latest["value"], latest["flag"]) == (None, "no_reading")


def test_history_takes_times_in_the_stations_zone(mast):
    period = {"from_": "2026-03-01T05:46", "until": "2026-03-01T05:47"}
    history = ask(mast, "history", channel=CUP.name, **period)
    expected = SPEEDS.between(T0 + MINUTE, T0 + 2 * MINUTE)
    assert history["channels"] == {
        CUP.name: {"time_ms": expected.time.tolist()}
        | dict.fromkeys(("mean", "min", "max"), expected.value.tolist())
    }


def test_the_climate_of_a_campaign_matches_scipy(tmp_path):
    speed = 7 * np.random.default_rng(1).weibull(2.2, 4000)
    speed[1000:2000] = np.nan
    path = add_records(tmp_path / "a.db", {CUP: speed, VANE: np.tile([90.0, 270, 270, 270], 1000)})
    with dashboard(path) as client:
        climate, values = ask(client, "climate"), ask(client, "values")
    good = speed[np.isfinite(speed)]
    k, _, c = stats.weibull_min.fit(good, floc=0)
    assert (climate["count"], climate["coverage"], climate["interval_s"]) == (3000, 0.75, 600)
    assert [climate["weibull"][key] for key in "kc"] == pytest.approx([k, c], rel=1e-4)
    assert climate["histogram"]["share"][5] == pytest.approx(np.mean((good >= 5) & (good < 6)))
    assert climate["rose"]["frequency"] == [0, 0, 0, 0.25, 0, 0, 0, 0, 0, 0.75, 0, 0]
    assert values["latest"][CUP.name]["value"] == speed[-1]


def test_a_young_log_has_a_climate_from_its_samples(mast):
    climate = ask(mast, "climate")
    assert (climate["count"], climate["interval_s"], climate["coverage"]) == (450, 2, 1)
    assert climate["mean_ms"] == pytest.approx(SPEEDS.value.mean())
    assert climate["rose"]["frequency"][9] == 1


def test_a_calm_has_no_fit(tmp_path):
    with dashboard(add_records(tmp_path / "a.db", {CUP: np.zeros(50)})) as client:
        climate = ask(client, "climate")
    assert (climate["mean_ms"], climate["weibull"], climate["rose"]) == (0, None, None)


def test_a_log_with_no_session_yet_can_be_served(tmp_path):
    Log(tmp_path / "new.db", create=True).close()
    with dashboard(tmp_path / "new.db") as client:
        assert ask(client, "values")["session"] is None
        assert ask(client, "history")["channels"] == {}
        assert ask(client, "station")["sessions"] == ask(client, "runs")["runs"] == []
        assert "gustflow_logger_up 0" in client.get("/metrics").text


def test_a_note_is_stored_as_typed(mast):
    text = "Guy wire <b>2</b>'); DROP TABLE events; --\nतार कसियो"
    before = ask(mast, "values")["last_event"]
    assert mast.post("/api/v1/notes", json={"text": text}).json()["text"] == text
    (event,) = ask(mast, "events", kind="note", after=before)["events"]
    assert event["text"] == text
    assert ask(mast, "values")["last_event"] == event["id"]


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("history?channel=top.sped", 'Did you mean "top.speed"?'),
        ("history?chanel=top.speed", 'Did you mean "channel"?'),
        ("history?points=5001", "from 2 to 5000"),
        ("history?points=1e3", "whole number"),
        ("history?" + "&".join(f"channel={n}" for n in range(17)), "at most 16"),
        ("history?from=yesterday", 'from: "yesterday" is not a time'),
        ("history?from=2026-03-02&until=2026-03-01", "must end after it starts"),
        ("history?from=1000-01-01", "over 200 years"),
        ("history?until=9999-12-31T23:59", "beyond the calendar"),
        ("values?session=7", "has no session 7"),
        ("values?session=" + "9" * 5000, "whole number"),
        ("events?limit=0", "from 1 to 1000"),
        ("climate?channel=vane.direction", "not on offer"),
        ("rig", "no session of a rig"),
        ("report?kind=river", "not on offer"),
        ("export?session=--output=x", "whole number"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_request_is_told_why(mast, query, reason):
    response = mast.get(f"/api/v1/{query}")
    assert response.status_code == 400
    assert reason in response.json()["error"]


@pytest.mark.parametrize(
    ("route", "body", "status", "reason"),
    [
        ("notes", '{"text": " "}', 400, "write the note"),
        ("notes", '{"text": 5}', 400, "write the note"),
        ("notes", '{"txet": "a"}', 400, 'Did you mean "text"?'),
        ("notes", json.dumps({"text": "a" * 2001}), 400, "2000 characters"),
        ("notes", json.dumps({"text": "a" * 20_000}), 413, "16 KiB"),
        ("notes", '{"text": "\\ud800"}', 400, "JSON object"),
        ("notes", "[" * 5000, 400, "JSON object"),
        ("runs/start", '{"label": 5}', 400, "as text"),
        ("runs/start", '{"runner_diameter_m": "350"}', 400, "350 mm"),
        ("runs/start", '{"nozzle_ratio": [1]}', 400, "nozzle"),
        ("runs/start", "{}", 400, "No logger is recording"),
        ("runs/stop", "", 400, "No logger is recording"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_body_is_told_why(mast, route, body, status, reason):
    headers = {"Content-Type": "application/json"}
    response = mast.post(f"/api/v1/{route}", content=body, headers=headers)
    assert response.status_code == status
    assert reason in response.json()["error"]


def test_every_route_is_documented(mast):
    source = (ROOT / "app/web/application.py").read_text(encoding="utf-8")
    page = (ROOT / "docs/routes.md").read_text(encoding="utf-8")
    routes = set(re.findall(r'site\.\w+\("(/[\w/]+)"', source))
    assert routes == set(re.findall(r"`(?:GET|POST) (/[\w/]+)`", page))
    assert mast.get("/api/v1/nothing").json() == {"error": "Not Found"}


def test_an_unexpected_error_is_logged_with_its_traceback(mast, mocker, caplog):
    mocker.patch("gustflow.app.web.routes.responses.read_history", side_effect=KeyError("slip"))
    response = mast.get("/api/v1/history?points=7")
    assert response.status_code == 500 and "KeyError" in response.json()["error"]
    assert [record.exc_info[0] for record in caplog.records if record.exc_info] == [KeyError]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Add `hub_height=`.", "Add “Hub height”."),
        ('Try `shaft_power="assumed"`.', "Try “Shaft power: assumed”."),
        ("`start=`: not a time.", "“From”: not a time."),
        ("Add --day-first.", "Add “Day first”."),
        ("Run `gustflow clock a.db --session 3`.", "Run `gustflow clock` (in a terminal)."),
        ("The cell holds -- or a--b.", "The cell holds -- or a--b."),
    ],
)
def test_messages_name_fields_and_never_flags(message, shown):
    assert for_page(message) == shown
