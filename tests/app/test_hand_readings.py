"""Readings typed for logged runs, their verdicts, and calibrating by doing."""

import math
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from gustflow.app.live.rig_prompt import RunPrompt
from gustflow.assessment import assess_rig
from gustflow.assessment.rig import logged
from gustflow.assessment.rig.campaign import Campaign
from gustflow.assessment.rig.hand_entry import parse_readings
from gustflow.assessment.rig.roles import UNITS
from gustflow.config.hand_readings import HAND_ROLES, shown_numbers
from gustflow.core.errors import InputError
from gustflow.core.samples import Trace
from gustflow.reports.rig.method import instruments_table
from gustflow.reports.rig.trace_plots import trace_plots
from gustflow.simulators.runs import rig_run
from gustflow.storage.db.lock import lock_log
from gustflow.storage.tables.runs import read_runs
from support.dashboards import ask, dashboard, send
from support.logs import recording, write_station
from support.rigs import rig_station, station_text

BY_EYE = """
[rig]
runner_diameter = "200 mm"
net_head = "10 m"
brake = { arm = "250 mm" }
matrix = { load = [0.3, 0.6] }
"""


@pytest.fixture
def logging(tmp_path, mocker):
    @contextmanager
    def start(start=None, **keys):
        station = write_station(tmp_path, text=station_text(**keys))
        with lock_log(station.database, "a test"), recording(station, *filter(None, [start])) as it:
            mocker.patch("gustflow.storage.read.log.Log.now", lambda *_: it.time)
            mocker.patch("gustflow.storage.read.log.Log.wait_for_samples")
            it.type, it.station = RunPrompt(it.log).handle, station
            yield it

    return start


def flow_for(bench, seconds=40):
    run = rig_run(rig_station(), start=bench.time, duration=seconds)
    bench.play({name: run.traces[name] for name in bench.station.rig.channel_names}, 10_000)


def stop(bench):
    """Return the verdict, which comes once the logger has had time to commit."""
    prompt = RunPrompt(bench.log)
    said = prompt.handle("stop")
    bench.tick(3000)
    return said + prompt.news()


def hold(bench, channel, value):
    times = bench.time + np.arange(100, 6000, 200)
    bench.play({channel: Trace(times, np.full(len(times), float(value)))})


def runs_of(bench):
    return assess_rig(bench.log).to_dict()["runs"]


@pytest.mark.parametrize(
    ("role", "text", "values"),
    [
        ("speed", "500,505", (500, 505)),
        ("speed", "10 Hz", (600,)),
        ("force", "1.5, 2.5 kg", (1.5 * 9.80665, 2.5 * 9.80665)),
        ("flow", "2L/s,120 L/min", (0.002, 0.002)),
        ("duration", "1:05", (65,)),
        ("pressure", "1.2 bar", (120_000,)),
    ],
)
def test_readings_are_read_as_a_sheet_reads_them(role, text, values):
    assert parse_readings([(role, text)], None)[role] == pytest.approx(values)


@pytest.mark.parametrize(
    "typed",
    [
        *("force=2,75", "speed=1,200", "speed=500 505", "speed=", "speed=nan", "speed=-5"),
        *("force=1,1kg", "force=9,8"),
        *("flow=3", "pressure=1.2", "speed=5 kg", "sped=500", "label=3", "speed=500,,505"),
    ],
)
def test_a_doubtful_reading_is_refused(typed):
    with pytest.raises(InputError, match=typed[:3]):
        parse_readings([typed.split("=")], None)


def test_every_numeric_role_of_a_sheet_can_be_typed_as_it_is_shown():
    others = {"label", "notes", "result", "runner_name", "time", "reservoir", "sump"}
    assert HAND_ROLES.keys() == UNITS.keys() - others
    for role, shown in HAND_ROLES.items():
        values = parse_readings([(role, f"0.5, 0.75 {shown.unit}")], None)[role]
        assert shown_numbers(role, values) == "0.5, 0.75", role


def test_a_speed_read_by_eye_completes_a_logged_run(logging):
    with logging(speed=None, matrix="{ nozzle_ratio = [0.2, 0.4] }") as bench:
        bench.type("")
        flow_for(bench)
        assert "speed=VALUE" in stop(bench)
        assert "2 of 2" in RunPrompt(bench.log).hint()
        speeds = [400, 404, 409]
        assert "is usable" in bench.type("speed=400,404,409")
        (run,) = runs_of(bench)
        scatter = stats.t.ppf(0.975, 2) * stats.sem(speeds)
        expected = math.hypot(scatter, 1 + 0.0005 * np.mean(speeds))
        assert run["uncertainty"]["speed_rpm"] == pytest.approx(expected, 1e-3)
        power = run["torque_nm"] * np.mean(speeds) * math.pi / 30
        assert run["shaft_power_w"] == pytest.approx(power)
        assert run["typed_readings"] == {"speed": speeds}

        assert "not usable" in bench.type("speed=400, 4040")
        bench.type("undo")
        assert runs_of(bench) == [run]
        bench.type("clear speed")
        assert "both n_max and n_min" in bench.type("n_max=410")
        bench.type("n_min=390")
        assert runs_of(bench)[0]["speed_rpm"] == 400


def test_a_typed_reading_replaces_the_logged_one_and_is_held_against_it(logging):
    with logging() as bench:
        bench.type("")
        flow_for(bench)
        stop(bench)
        (before,) = runs_of(bench)
        assert "the log gives" in bench.type(f"torque={before['torque_nm'] / 2}")
        assert runs_of(bench)[0]["efficiency"] == pytest.approx(before["efficiency"] / 2)
        bench.type("volume=100 L duration=25")
        assert runs_of(bench)[0]["flow_m3s"] == pytest.approx(0.004)


def test_a_rig_with_no_instrument_gives_what_its_sheet_gives(gustflow, tmp_path):
    (tmp_path / "eye.toml").write_text(BY_EYE)
    (tmp_path / "eye.csv").write_text("speed (rpm),flow (L/s),force (N)\n600,3,12\n")
    first = gustflow("mark", "eye.toml", "add", "--reading", "speed=600", "--reading", "force=12")
    assert "flow=VALUE" in first.out
    assert "is usable" in gustflow("mark", "eye.toml", "edit", 1, "--reading", "flow=3L/s").out
    (typed,) = gustflow("rig", "eye.toml", "--json", "--report", "eye.html").json["runs"]
    (row,) = gustflow("rig", "eye.csv", "--station", "eye.toml", "--json").json["runs"]
    assert typed["efficiency"] == pytest.approx(12 * 0.25 * 20 * math.pi / (9810 * 0.003 * 10))
    assert typed["uncertainty"] == row["uncertainty"]
    assert "Typed by hand" in (tmp_path / "eye.html").read_text(encoding="utf-8")
    with dashboard(tmp_path / "eye.db") as client:
        lacking = ["speed", "n_max", "n_min", "flow", "volume", "duration", "force"]
        assert ask(client, "runs")["lacking"] == lacking
        added = send(client, "runs/add", readings={"speed": 400, "flow": "3 L/s", "force": 16})
        assert added["settings"] == {"load": 0.6}
        assert ask(client, "lab")["matrix"] == {"done": 2, "total": 2}


def test_every_place_has_one_count_and_records_what_it_shows(logging, gustflow):
    with logging(matrix="{ nozzle_ratio = [0.2, 0.1] }") as bench:
        bench.type("")
        with dashboard(bench.log.path) as client:
            assert ask(client, "runs")["matrix"]["done"] == 0
            flow_for(bench)
            assert "is usable" in gustflow("mark", bench.log.path, "stop").out
            assert "nozzle 0.1" in bench.type("load=0.5")
            bench.tick(5000)
            assert "not usable" in stop(bench)
            assert "Next, 2 of 2: nozzle 0.1" in gustflow("mark", bench.log.path).out
        with dashboard(bench.log.path) as client:
            assert ask(client, "runs")["planned"]["description"] == "nozzle 0.1, load 0.5"
            assert ask(client, "runs")["matrix"] == ask(client, "lab")["matrix"]


def test_a_verdict_waits_for_the_samples_and_no_run_is_worked_out_twice(logging, mocker):
    with logging() as bench:
        prompt, campaign = RunPrompt(bench.log), Campaign(bench.log)
        for _ in range(2):
            prompt.handle("")
            flow_for(bench, 20)
            bench.time += 500
            assert "usable" not in prompt.handle("") + prompt.news()
            hold(bench, "tacho.speed", 0)
            assert "usable" in prompt.news() and not prompt.news()
            worked = mocker.spy(logged, "_marked")
            campaign.judged()
            assert worked.call_count == 1
            mocker.stop(worked)


def test_live_figures_are_of_this_run_alone(logging):
    with logging() as bench:
        hold(bench, "tacho.speed", 0)
        bench.type("runner=200mm")
        bench.tick()
        flow_for(bench, 20)
        bench.type("stop")
        bench.tick()
        flow_for(bench, 35)
    steps = [rig for item in bench.news for rig in getattr(item, "rig", None) or ()]
    during = [rig for rig in steps if rig["run"]]
    assert all(rig["settling"] and rig["k_h"] is None for rig in during[:8])
    assert not any(rig["warnings"] for rig in during if rig["settling"])
    assert during[-1]["k_h"] == pytest.approx(steps[-1]["k_h"], 0.1)


def test_a_warm_up_stays_out_of_a_marked_campaign(logging):
    with logging() as bench:
        bench.type("")
        flow_for(bench, 20)
        bench.type("")
    with logging(bench.time + 60_000) as bench:
        flow_for(bench, 20)
        assert [run["origin"] for run in runs_of(bench)] == ["marked"]
        assert len(assess_rig(bench.log, session=2).runs) == 1


def test_an_overlap_from_an_undo_or_a_join_is_reported(logging, gustflow):
    with logging() as bench:
        for _ in range(4):
            bench.type("")
            bench.tick(10_000)
    shutil.copy(bench.station.database, "copy.db")
    log = bench.station.database
    gustflow("mark", log, "edit", 1, "--until", "+8s")
    gustflow("mark", "copy.db", "edit", 2, "--from", "-8s")
    joined = gustflow("collect", log, "copy.db", "--into", "both.db", "--json").json
    assert "overlap by 6 s" in joined["conflicts"][0]
    assert "runs_overlap" in gustflow("rig", "both.db", "--json").out
    gustflow("mark", "both.db", "edit", 1, "--until", "-8s")
    assert "overlap by 6 s" in gustflow("mark", "both.db", "undo", 1).err


BRAKE = {"torque": None, "brake": '{ force = "meter.force", arm = 0.25 }'}


def in_force(bench, name):
    return [(c.slope, c.offset) for c in bench.log.channels()[name].calibrations]


def test_a_load_cell_is_zeroed_and_calibrated_and_each_is_undone(logging, gustflow):
    with logging(**BRAKE) as bench:
        hold(bench, "meter.force", 4)
        assert "read 4 N" in bench.type("zero")
        assert in_force(bench, "meter.force") == [(1, -4)]
        bench.type("undo")
        assert not in_force(bench, "meter.force")

        masses, readings = [0, 1, 2, 3], [4.0, 14.1, 23.9, 34.0]
        for mass, reading in zip(masses, readings, strict=True):
            hold(bench, "meter.force", reading)
            bench.type(f"known {mass} kg")
        assert "do not lie on a line" in bench.type("known 30 kg") + bench.type("undo")
        said = gustflow("calibrate", bench.log.path, "meter.force", "--fit").out
        line = stats.linregress(readings, np.array(masses) * 9.81)
        assert in_force(bench, "meter.force") == [pytest.approx((line.slope, line.intercept))]
        scatter = line.stderr * np.std(readings) * 2
        assert f"scatter of {scatter:.2g} N" in said
        gustflow("history", bench.log.path, "--undo", said.split("--undo")[1].strip()[:8])
        assert not in_force(bench, "meter.force")


def test_the_command_zeroes_and_takes_known_values(logging, gustflow):
    with logging(**BRAKE) as bench:
        command = ("calibrate", bench.log.path, "meter.force")
        hold(bench, "meter.force", 4)
        gustflow(*command, "--zero")
        assert in_force(bench, "meter.force") == [(1, -4)]
        for mass, reading in (("0", 4), ("1kg", 9), ("20kg", 14)):
            hold(bench, "meter.force", reading)
            gustflow(*command, "--known", mass)
        gustflow(*command, "--drop-known")
        gustflow(*command, "--known", "2kg")
        gustflow(*command, "--fit")
        assert in_force(bench, "meter.force")[-1] == pytest.approx((9.81 / 5, -4 * 9.81 / 5))


def test_zeroing_is_refused_while_the_rig_is_not_at_rest(logging):
    with logging(**BRAKE) as bench:
        assert "too few readings" in bench.type("zero")
        hold(bench, "meter.force", 20)
        bench.play({"meter.force": Trace(bench.time + np.arange(0, 1000, 200), np.full(5, 4.0))})
        assert "still changing" in bench.type("zero")
        coasting = np.array([6.0, 4.5, 3.2, 2.1, 1.3, 0.7])
        bench.play({"meter.force": Trace(bench.time + np.arange(500, 6000, 1000), coasting)})
        assert "still changing" in bench.type("zero")
        hold(bench, "tacho.speed", 300)
        assert "shaft is turning" in bench.type("zero")
        assert not in_force(bench, "meter.force") and not read_runs(bench.log)


@pytest.mark.parametrize(("rate", "refused"), [(0.003, True), (0, False), (-0.003, False)])
def test_a_falling_level_shows_that_a_rig_with_no_tachometer_is_running(logging, rate, refused):
    with logging(speed=None, **BRAKE) as bench:
        after = np.arange(100, 6000, 100)
        distance = 0.4 + rate * after / 1000 + np.random.default_rng(0).normal(0, 0.002, len(after))
        force = Trace(bench.time + after, np.full(len(after), 40.0))
        bench.play({"meter.force": force, "upper.distance": Trace(force.time, distance)})
        for line in ("known 0", "zero"):
            assert ("Water is flowing" in bench.type(line)) == refused
        assert bool(in_force(bench, "meter.force")) != refused


def test_masses_that_the_load_cell_did_not_feel_give_no_line(logging):
    with logging(**BRAKE) as bench:
        for mass, drifted in ((0, 41.75), (2, 41.53), (4, 41.3)):
            hold(bench, "meter.force", drifted)
            bench.type(f"known {mass} kg")
        assert "hardly changed" in bench.type("fit")
        assert not in_force(bench, "meter.force")


@pytest.mark.parametrize("rope", [False, True])
@pytest.mark.parametrize("error", [0, 4])
def test_a_rest_before_a_marked_run_shows_the_brakes_zero(logging, rope, error):
    spring = ', spring = "meter.spring"' * rope
    brake = f'{{ force = "meter.force", arm = 0.25{spring} }}'
    with logging(torque=None, brake=brake, flow='"meter.flow"', reservoir=None) as bench:

        def steady(seconds, speed, flow, pull):
            times = bench.time + np.arange(100, seconds * 1000, 500)
            read = {"tacho.speed": speed, "meter.flow": flow, "meter.force": pull + error}
            if rope:
                read |= {"meter.force": 10 + pull + error, "meter.spring": 10}
            bench.play({k: Trace(times, np.full(len(times), float(v))) for k, v in read.items()})

        steady(10, 0, 0, 0)
        for typed in ("", "force=38 N spring=10 N" if rope else "force=28 N"):
            bench.type(f"start {typed}")
            steady(20, 240, 0.006, 28)
            stop(bench)
        logged_run, typed_run = runs_of(bench)
    for run, cautioned in ((logged_run, error > 0), (typed_run, False)):
        assert ("zero_error" in str(run["findings"])) == cautioned
    assert logged_run["torque_nm"] == pytest.approx((28 + error * rope) * 0.25)
    assert typed_run["torque_nm"] == pytest.approx(7)


def test_named_runners_fill_the_matrix_and_are_compared_on_the_page(gustflow, tmp_path):
    text = BY_EYE.replace("load = [0.3, 0.6]", 'runner_name = ["Cup", "Flat"]')
    (tmp_path / "eye.toml").write_text(text, encoding="utf-8")
    readings = ("--reading", "speed=600", "--reading", "flow=3L/s", "--reading")
    gustflow("mark", "eye.toml", "add", "--runner-name", "cup", *readings, "force=12")
    verdict = gustflow("mark", "eye.toml", "add", *readings, "force=10", "--json").json["verdict"]
    assert (verdict["usable"], verdict["runner"], verdict["torque_nm"]) == (True, "Flat", 2.5)
    with dashboard(tmp_path / "eye.db") as client:
        lab = ask(client, "lab")
    assert lab["matrix"] == {"done": 2, "total": 2}
    points = 100 * 2 * 0.25 * 20 * math.pi / (9810 * 0.003 * 10)
    (sentence,) = lab["differences"]
    assert f"cup (0.2 m) is {points:.1f} ± " in sentence and sentence.endswith("is significant.")


def test_the_report_draws_a_typed_speed_on_the_speeds_axis(logging):
    with logging(speed=None) as bench:
        bench.type("start speed=300 n_max=305 n_min=295")
        flow_for(bench)
        stop(bench)
        result = assess_rig(bench.log)
    (plot,), figure = trace_plots(result), Figure()
    plot.draw(figure)
    assert figure.axes[0].get_ylim() == pytest.approx((0, 336))
    assert instruments_table(result).rows[0][1] == "typed by hand"


def test_pouring_makes_the_level_give_true_volumes(logging):
    area = math.pi / 4 * 1.2**2
    with logging() as bench, dashboard(bench.log.path) as client:
        for litres in (0, 100, 200):
            hold(bench, "upper.distance", 1.2 - 0.95 * litres / 1000 / area)
            send(client, "sensors/points", channel="upper.distance", known=f"{litres} L")
        send(client, "sensors/fit", channel="upper.distance")
        ((slope, offset),) = in_force(bench, "upper.distance")
        assert (slope, slope * 1.2 + offset) == pytest.approx((1 / 0.95, 1.2))
