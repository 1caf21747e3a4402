"""The list of corrections, their effects, and the doubt about an implausible calibration."""

import io
import sys

import numpy as np
import pytest
from typer import Exit

from gustflow.app.commands.correct import calibrate
from gustflow.core.samples import Trace
from gustflow.core.times import HOUR, MINUTE, iso
from gustflow.storage.logbook import Logbook
from support.dashboards import CUP, VANE, add_samples, ask, dashboard, send
from support.logs import T0


@pytest.fixture
def mast(tmp_path):
    """An hour at 4 m/s, and one at 8 m/s."""
    time = T0 + MINUTE * np.arange(120)
    traces = {CUP: Trace(time, np.repeat([4.0, 8.0], 60)), VANE: Trace(time, np.full(120, 355.0))}
    return add_samples(tmp_path / "mast.db", traces, MINUTE)


def means(effect):
    return [(c["mean_before"], c["mean_after"]) for c in effect["channels"]]


def test_the_history_gives_each_corrections_effect_and_undoes_any(mast, gustflow):
    def history():
        return gustflow("history", mast, "--json").json["corrections"]

    gustflow("calibrate", mast, CUP.name, "--slope", 1.1)
    gustflow("calibrate", mast, CUP.name, "--offset", -5)
    gustflow("flag", mast, CUP.name, "--until", iso(T0 + HOUR), "--reason", "icing")
    gustflow("clock", mast, "--session", 1, "--offset", "2 h")
    first, second, flag, clock = listed = history()
    assert [row["state"] for row in listed] == ["replaced", *["in_force"] * 3]
    assert first["replaced_by"] == [second["id"]]
    assert np.allclose(
        [means(row["effect"])[0] for row in listed[:3]], [(6, 6.6), (6.6, 1.5), (1.5, 3)]
    )
    assert [row["effect"]["records"] for row in listed] == [12, 12, 6, 24]
    assert (flag["effect"]["from"], clock["effect"]["sessions"]) == (iso(T0 + 2 * HOUR), [1])

    assert gustflow("history", mast, "--undo", second["id"][:6]).status == 0
    assert "slope 1.1" in gustflow("calibrate", mast).out
    assert "undone already" in gustflow("history", mast, "--undo", second["id"]).out
    *listed, undo = history()
    assert [row["state"] for row in listed[:2]] == ["in_force", "undone"]
    assert undo["undoes"] == [second["id"]]
    gustflow("history", mast, "--undo", undo["id"])
    assert "offset -5" in gustflow("calibrate", mast).out
    assert "goes from 6.00 m/s to 6.60 m/s" in gustflow("history", mast).out
    assert [gustflow("history", mast, "--undo", wrong).status for wrong in ("", "xyz")] == [2, 2]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("answer", "applied"), [("\n", False), ("y\n", True)])
def test_a_terminal_asks_about_an_implausible_calibration(mast, monkeypatch, answer, applied):
    monkeypatch.setattr(sys, "stdin", Terminal(answer))
    monkeypatch.setattr(sys, "stderr", shown := Terminal())
    try:
        calibrate(mast, CUP.name, slope=-1.0)
    except Exit as stop:
        assert stop.exit_code == 1
    assert "Apply it?" in shown.getvalue()
    with Logbook(mast) as log:
        assert (log.records(CUP.name)["mean"] == 0).all() == applied


def test_scripts_python_and_routes_go_on_with_a_warning(mast, gustflow):
    assert gustflow("calibrate", mast, CUP.name, "--slope", 1.02, "--offset", 0.2).err == ""
    result = gustflow("calibrate", mast, CUP.name, "--slope", -1)
    assert (result.status, "to 0.00 m/s" in result.err) == (0, True)
    with Logbook(mast) as log, pytest.warns(UserWarning, match="from 0.00 m/s to 1.50"):
        log.calibrate(CUP.name, offset=-5)
    with dashboard(mast) as client:
        assert "implausible" in send(client, "calibrations", channel=CUP.name, slope=3.6)["warning"]
        assert ask(client, "calibrations")["calibrations"][0]["slope"] == 3.6


def test_a_preview_tells_the_effect_and_changes_nothing(mast):
    with dashboard(mast) as client:
        made = send(client, "calibrations", channel=CUP.name, slope=1.1)["id"]
        before = ask(client, "corrections")

        def preview(route, **body):
            return send(client, route, preview=True, **body)["preview"]

        again = preview("calibrations", channel=CUP.name, slope=2)
        assert [row["id"] for row in again["replaces"]] == [made]
        assert np.allclose(means(again["effect"]), [(6.6, 12)])
        vane = preview("calibrations", channel=VANE.name, offset=10)
        assert np.allclose(means(vane["effect"]), [(355, 5)])
        assert np.allclose(means(preview("corrections/undo", id=made)["effect"]), [(6.6, 6)])
        flag = preview("flags", from_=iso(T0 + HOUR))["effect"]
        assert (flag["records"], flag["from"], flag["until"]) == (
            12,
            *map(iso, (T0 + HOUR, T0 + 2 * HOUR)),
        )
        assert ask(client, "corrections") == before
        assert len(ask(client, "events")["events"]) == 1


@pytest.mark.parametrize("by", ["id", "period"])
def test_of_two_flags_on_one_period_only_one_is_undone(mast, by):
    period = {"from_": iso(T0), "until": iso(T0 + HOUR)}
    with dashboard(mast) as client:
        send(client, "flags", channel=CUP.name, reason="icing", **period)
        send(client, "flags", reason="mast lowered", **period)
        icing, lowered = ask(client, "flags")["flags"]
        if by == "id":
            send(client, "corrections/undo", id=lowered["id"])
        else:
            send(client, "flags/undo", channel=lowered["channel"], **period)
        assert ask(client, "flags")["flags"] == [icing]
        assert [mark["text"] for mark in ask(client, "marks")["marks"]] == ["icing"]
