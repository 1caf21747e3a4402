"""Counters, vanes and spikes: from the bytes to records, rolling figures, exports and replays."""

import csv
import io
import json
import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.analysis.records import summarise
from gustflow.analysis.rules import Counted, Cup, Rules, lone_spikes
from gustflow.analysis.totals import total_of
from gustflow.core.channels import Channel
from gustflow.core.samples import Trace
from gustflow.daq.pipeline import Pipeline
from gustflow.daq.settings import Settings
from gustflow.daq.wire.bus import BusThread
from gustflow.storage import open_log
from gustflow.storage.db.database import Database
from gustflow.storage.tables.records import keep_originals
from gustflow.storage.tables.sessions import read_sessions
from support.dashboards import ask, dashboard
from support.logs import T0, record, recording, write_station
from support.waiting import wait_until
from support.wire import Peer, station_text

BOARD = (
    "protocol = 'text'; channels.n.label = 'n'; "
    "channels.rain = { label = 'rain', counter = true, scale = 0.2, "
    "unit = 'mm', quantity = 'other' }; "
    "channels.cup = { label = 'cup', quantity = 'wind_speed' }; "
    "channels.vane = { label = 'vane', quantity = 'wind_direction' }; "
    "channels.load = { label = 'load', spike = 50 }"
)
POLLS = 37


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """Log a board whose count gains 10 for 4 polls and stands for 8. Its clock is the test's."""
    folder = tmp_path_factory.mktemp("rules")
    with (
        closing(Peer("pty" if os.name == "posix" else "socket", folder)) as board,
        pytest.MonkeyPatch.context() as patch,
    ):
        station = write_station(folder, text=station_text(board.port, d=BOARD))
        with recording(station) as bench:
            patch.setattr("gustflow.daq.wire.channel_values.monotonic", lambda: bench.time / 1000)
            inbox, heard = bench.recorder.inbox, []
            bus = BusThread("line", station.buses["line"], station.devices, inbox)
            # The clock must not move on until a line has been dealt with.
            counter = bus._driver._talkers[0]._values.counters["d.rain"]
            report = bus._driver._talkers[0].report
            patch.setattr(
                bus._driver._talkers[0],
                "report",
                lambda *a: (report(*a), heard.append(counter._read_at)),
            )
            bus.start()
            board.send_until(lambda: inbox.activity("d").readings, b"n:0\n")
            for poll in range(POLLS):
                bench.tick()
                count = 100 + 10 * sum((before - 1) % 12 > 7 for before in range(1, poll + 1))
                cup, vane = (8, 270) if poll % 18 > 11 else (0, 0)
                load = -143 if poll == 9 else 171
                board.send(b"rain:%d,cup:%d,vane:%d,load:%d\n" % (count, cup, vane, load))
                wait_until(lambda: bench.time / 1000 in heard)
            bench.tick()
            bus.stop()
            bus.join()
            return station, bench.lines


def table(result):
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def assert_right(gustflow, log, *flags):
    (row,) = table(gustflow("export", log, *flags))
    figure = lambda start: float(next(row[key] for key in row if key.startswith(start)))  # noqa: E731
    assert figure("d.rain mean") == pytest.approx(0.2 * 120 / 36, rel=1e-3)
    assert figure("d.rain total [mm]") == pytest.approx(0.2 * 120, rel=1e-3)
    assert (figure("d.vane mean"), figure("d.vane count")) == (270, POLLS)
    assert (figure("d.load mean"), figure("d.load min"), figure("d.load count")) == (171, 171, 36)


@pytest.mark.parametrize("average", [(), ("--average", "1min"), ("--average", "1d")])
def test_records(logged, gustflow, average):
    assert_right(gustflow, logged[0].database, *average)


def test_rolling_figures_and_their_replay(logged, gustflow):
    station, live = logged
    last = json.loads(live[-1])["channels"]
    assert last["d.rain"]["mean"] == pytest.approx(0.2 * 120 / 36, rel=1e-3)
    assert (last["d.vane"]["mean"], last["d.load"]["min"]) == (270, 171)
    assert gustflow("replay", station.database, "--json").out.splitlines()[: len(live)] == live


def test_the_dashboard_has_the_totals(logged):
    with dashboard(logged[0].database) as client:
        totals = ask(client, "totals")
    assert (totals["period_s"], totals["units"]) == (3600, {"d.rain": "mm"})
    (hour,) = totals["periods"]
    assert hour["channels"]["d.rain"] == pytest.approx({"total": 24, "covered_s": 36}, rel=1e-3)


def test_a_spike_is_kept_and_flagged(logged, gustflow):
    rows = table(gustflow("export", logged[0].database, "--raw", "--channel", "d.load"))
    assert [(float(row["value"]), row["flag"]) for row in rows if row["flag"]] == [(-143, "spike")]


def test_the_rules_survive_copies_rebuilds_and_the_loss_of_samples(logged, gustflow):
    assert gustflow("collect", logged[0].database, "--into", "home.db").status == 0
    assert gustflow("calibrate", "home.db", "d.vane", "--offset", 5).status == 0
    assert gustflow("calibrate", "home.db", "d.vane", "--undo").status == 0
    assert gustflow("verify", "home.db").status == 0
    assert_right(gustflow, "home.db")
    with closing(Database(Path("home.db"))) as database, database.write() as connection:
        (session,) = read_sessions(connection)
        keep_originals(connection, session, session.started, session.ended)
        connection.exec_driver_sql("DELETE FROM samples")
    gustflow("calibrate", "home.db", "d.vane", "--offset", 0)
    assert_right(gustflow, "home.db")


def test_an_export_with_totals_reads_back(logged, gustflow):
    gustflow("export", logged[0].database, "-o", "out.csv")
    assert gustflow("import", "out.csv", "--into", "back.db").status == 0
    with open_log("back.db") as back, open_log(logged[0].database) as log:
        assert list(back.records().columns) == list(log.records().columns)


def test_a_session_from_before_the_rules_keeps_its_figures(tmp_path, gustflow, mocker):
    mocker.patch("gustflow.daq.settings.rules_of", lambda station: Rules())
    mocker.patch.object(Rules, "to_json", lambda rules: None)
    station = write_station(tmp_path, text=station_text("x", d=BOARD))
    time, windy = T0 + 1000 * np.arange(18), np.arange(18) > 11
    live = record(
        station, {"d.cup": Trace(time, 8.0 * windy), "d.vane": Trace(time, 270.0 * windy)}
    )
    mocker.stopall()
    gustflow("calibrate", station.database, "d.vane", "--offset", 1)
    (row,) = table(gustflow("export", station.database, "--channel", "d.vane"))
    assert round(float(row["d.vane mean [deg]"])) == 334
    assert gustflow("replay", station.database, "--json").out.splitlines()[: len(live)] == live
    assert round(json.loads(live[-1])["channels"]["d.vane"]["mean"]) == 333


@pytest.mark.parametrize("speeds", [[], [0.0] * 4, [np.nan] * 4, [-7.5] * 4])
def test_a_dead_cup_or_a_whole_calm_costs_the_vane_no_record(speeds):
    vane = Trace(1000 * np.arange(4), np.array([80.0, 80, 100, 100]))
    cup = Trace(vane.time[: len(speeds)], np.array(speeds, float))
    calm = Rules(2, cups={"v": Cup("c", 1500)}).calm_times("v", {"v": vane, "c": cup})
    assert summarise(vane, "wind_direction", calm=calm)[["count", "mean"]].tolist() == [(4, 90)]


def test_a_gap_is_not_bridged():
    rates = Trace(np.array([0, 1000, 12_000, 13_000]), np.array([1.0, 1, 9, 1]))
    assert len(Rules(2, {"c": Counted(1000, 10_750)}).for_records("c", rates)) == 4


@pytest.mark.parametrize(
    ("values", "wild"),
    [
        ([0, 0, 99, 99, 99], []),
        ([0, 60, 120, 180, 240], []),
        ([99, 0, 0, 0, -99], [0, 4]),
        ([0, 0, 99, 0, 99, 0, 0], [2, 4]),
        ([0, 0, 0, 99, np.nan, 0, 0], [3]),
    ],
)
def test_only_a_lone_reading_is_a_spike(values, wild):
    trace = Trace(1000 * np.arange(len(values)), np.array(values, float))
    assert np.flatnonzero(lone_spikes(trace, 50)).tolist() == wild


@given(
    st.lists(
        st.tuples(st.integers(1, 14_000), st.sampled_from([0.0, 3, 200])), min_size=3, max_size=40
    ),
    st.integers(500, 30_000),
)
def test_no_figure_depends_on_how_the_samples_are_divided(samples, tick):
    pauses, values = map(np.array, zip(*samples, strict=True))
    trace = Trace(540_000 + pauses.cumsum(), values)
    rules = Rules(2, {"c": Counted(1000, 10_750)}, {"v": Cup("c", 1500)}, {"s": 50})
    for name in "cs":
        parts = [
            rules.for_records(name, trace.between(*span))
            for span in ((0, 600_000), (600_000, 10**7))
        ]
        assert Trace.join(parts).time.tolist() == rules.for_records(name, trace).time.tolist()
    quantities = {"c": "wind_speed", "v": "wind_direction", "s": "other"}
    channels = tuple(Channel(name, quantity, "") for name, quantity in quantities.items())
    traces = {"c": trace, "s": trace, "v": Trace(trace.time + 300, values[::-1])}

    def lines(ends):
        pipeline, start = Pipeline(Settings(60_000, 5000, channels, rules=rules), 540_000), 0
        for end in ends:
            good = pipeline.good({name: own.between(start, end) for name, own in traces.items()})
            for steps in pipeline.advance(good, start := end):
                yield from steps.json_lines(False)

    assert list(lines([*range(540_000 + tick, 640_000, tick * 8), 640_000])) == list(
        lines([640_000])
    )


@pytest.mark.parametrize(
    ("quantity", "unit", "expected"),
    [
        ("power", "W", ("Wh", 1 / 3600)),
        ("flow", "m³/s", ("m³", 1)),
        ("other", "mm/h", ("mm", 1 / 3600)),
        ("wind_speed", "m/s", None),
    ],
)
def test_a_total_s_unit(quantity, unit, expected):
    assert total_of(Channel("c", quantity, unit, per_count=1)) == expected
