"""Flags, calibrations, the clock and the charts' marks, over HTTP."""

import time

import numpy as np
import pytest

from gustflow.app.web.routes import corrections
from gustflow.core.times import HOUR, MINUTE, iso
from gustflow.storage.read.log import Log
from gustflow.storage.write.events import add_event
from support.dashboards import CUP, VANE, add_records, add_samples, ask, dashboard, running, send
from support.logs import T0, gusty, write_station


@pytest.fixture
def mast(tmp_path):
    traces = {CUP: gusty(600), VANE: gusty(600)}
    path = add_samples(tmp_path / "mast.db", traces, site={"timezone": "Asia/Kathmandu"})
    with dashboard(path) as client:
        client.path = path
        yield client


def test_a_flag_is_read_in_the_stations_zone_and_shows_at_once(mast, gustflow):
    assert None not in ask(mast, "history")["channels"][CUP.name]["mean"]
    period = {"from_": "2026-03-01T05:46", "until": "2026-03-01T05:48"}
    send(mast, "flags", channel=CUP.name, reason="ice --thick", **period)
    lines = ask(mast, "history")["channels"]
    assert [None in lines[channel.name]["mean"] for channel in (CUP, VANE)] == [True, False]
    assert ask(mast, "marks")["marks"] == [
        {"kind": "flag", "from_ms": T0 + MINUTE, "until_ms": T0 + 3 * MINUTE}
        | {"text": "ice --thick", "channel": CUP.name}
    ]
    (event,) = ask(mast, "events", kind="flag")["events"]
    assert event["text"].endswith("ice --thick")
    assert "from 2026-03-01 05:46:00 until 2026-03-01 05:48:00" in gustflow("flag", mast.path).out


def test_an_undo_leaves_an_older_flag_that_overlaps(mast):
    send(mast, "flags", until=iso(T0 + 5 * MINUTE), reason="mast lying down")
    send(mast, "flags", from_=iso(T0 + MINUTE), until=iso(T0 + 7 * MINUTE))
    older, newer = ask(mast, "flags")["flags"]
    assert (older["from"], older["channel"]) == (None, [CUP.name, VANE.name])
    send(mast, "flags/undo", **{key: newer[key] for key in ("channel", "from", "until")})
    assert ask(mast, "flags")["flags"] == [older]
    send(mast, "calibrations", channel=CUP.name, slope=2)
    send(mast, "calibrations/undo", channel=CUP.name)
    assert ask(mast, "calibrations")["calibrations"] == []


def test_a_flag_in_the_wrong_year_gets_a_warning(mast):
    assert send(mast, "flags", from_="2026-02-01", until="2026-04-01")["warning"] is None
    assert "no data" in send(mast, "flags", from_="2025-02-01", until="2025-04-01")["warning"]


def test_wrong_corrections_are_told_why_and_change_nothing(mast):
    day, cup = {"from": "2026-03-01", "until": "2026-03-02"}, {"channel": CUP.name}
    for route, body, reason in [
        ("flags", {"reason": "all of it"}, "Give the period"),
        ("flags", {"from": "2026-02-30"}, "is not a time"),
        ("flags", {"from": 5}, "as text"),
        ("flags", {"until": "9999-12-31T23:59"}, "beyond the calendar"),
        ("flags", {"from": "2026-03-02", "until": "2026-03-01"}, "before it starts"),
        ("flags", day | {"channel": "top.sped"}, 'Did you mean "top.speed"?'),
        ("flags", day | {"channel": []}, "at least one"),
        ("flags", day | {"reason": "x" * 201}, "at most 200"),
        ("flags", day | {"reason": "  "}, "say what was wrong"),
        ("flags/undo", day, "Nothing is flagged"),
        ("calibrations", cup, "Give a slope"),
        ("calibrations", {"slope": 2}, "name the channel"),
        ("calibrations", cup | {"slope": 0}, "other than 0"),
        ("calibrations", cup | {"offset": "3 kg"}, "offset"),
        ("clock", {}, "true time"),
        ("clock", {"time": "2026-03-01"}, "No logger"),
        ("runs/edit", {"number": 4}, "no run 4"),
        ("runs/repeat", {}, "run's number"),
    ]:
        response = mast.post(f"/api/v1/{route}", json=body)
        assert response.status_code == 400 and reason in response.json()["error"], response.text
    assert ask(mast, "events")["events"] == []


def test_a_second_try_at_the_clock_adds_no_correction(tmp_path):
    with running(write_station(tmp_path)) as bench, dashboard(bench.log.path) as client:
        for ahead, made in [(HOUR, 1), (HOUR, 1), (HOUR + MINUTE, 2)]:
            send(client, "clock", time=iso(round(time.time() * 1000) + ahead))
            assert len(ask(client, "corrections")["corrections"]) == made


def test_a_flag_within_a_record_is_not_said_to_leave_the_mean_as_it_is(mast):
    asked = {"from_": iso(T0), "until": iso(T0 + MINUTE), "preview": True}
    text = send(mast, "flags", channel=CUP.name, **asked)["preview"]["effect"]["text"]
    assert "changes 1 record" in text and "mean" not in text


def test_a_long_rewrite_of_records_is_left_to_a_job(mast, monkeypatch, mocker):
    monkeypatch.setattr(corrections, "_QUICK_SECONDS", -1)
    start = mocker.patch("gustflow.app.web.jobs.jobs.Jobs.start")
    start.return_value.as_json.return_value = {"id": "1"}
    assert send(mast, "calibrations", channel=CUP.name, slope=2)["job"] == {"id": "1"}
    assert start.call_args.args[0]["task"] == "refresh"
    with Log(mast.path) as log:
        (mean,) = log.records([CUP.name])[CUP.name]["mean"]
    assert mean == pytest.approx(2 * gusty(600).value.mean())


def test_an_alarm_lasts_until_it_clears_or_its_session_ends(tmp_path):
    path = add_records(tmp_path / "a.db", {CUP: np.ones(36)})
    with Log(path) as log, dashboard(path) as client:
        for hour, active in [(1, True), (2, True), (3, False), (5, True)]:
            data, at = {"active": active, "channel": CUP.name}, T0 + hour * HOUR
            add_event(log, "alarm", "Too fast.", data, source="storm", session=log.session(), at=at)
        marks = ask(client, "marks", from_=iso(T0 + 2 * HOUR))["marks"]
    hours = [[(mark[end] - T0) / HOUR for end in ("from_ms", "until_ms")] for mark in marks]
    assert hours == [[2, 3], [5, 6]]


def test_the_log_that_replaces_a_damaged_one_is_followed(mast):
    assert ask(mast, "values")["log"] == "mast.db"
    add_records(mast.path.with_name("mast.continued-1.db"), {CUP: np.full(3, 4.5)})
    send(mast, "notes", text="The card was damaged")
    values = ask(mast, "values")
    assert (values["log"], values["latest"][CUP.name]["value"]) == ("mast.continued-1.db", 4.5)
