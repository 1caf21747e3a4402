"""Marking runs at the logger's terminal, from another one, and afterwards."""

from contextlib import contextmanager

import pytest
from pytest import approx

from benchmarks.samples import station_traces
from gustflow.app.live.rig_prompt import RunPrompt
from gustflow.storage.db.lock import lock_log
from gustflow.storage.tables.runs import matrix_progress, read_runs
from support.logs import T0, record, recording
from support.rigs import rig_station, station_text

MATRIX = "{ runner_diameter = [0.4, 0.3], nozzle_ratio = [0.6, 0.2] }"


@contextmanager
def logger(folder, mocker, **options):
    station = rig_station(folder=folder, matrix=MATRIX)
    with lock_log(station.database, "a test"), recording(station, **options) as bench:
        mocker.patch("gustflow.storage.read.log.Log.now", lambda *_: bench.time)
        mocker.patch("gustflow.storage.read.log.Log.wait_for_samples")
        yield bench


@pytest.fixture
def bench(tmp_path, mocker):
    with logger(tmp_path, mocker) as bench:
        yield bench


@pytest.fixture
def prompt(bench):
    return RunPrompt(bench.log)


@pytest.fixture
def unmarked(tmp_path):
    """A session of 200 s from 01:00 in Lagos: a run, a refill and the start of another."""
    station = rig_station(folder=tmp_path, nozzle_ratio=1)
    record(station, station_traces(station, 200, start=T0))


def test_enter_walks_through_the_matrix(bench, prompt, mocker):
    # These runs have no samples. Those that fail are offered again, as test_hand_readings shows.
    mocker.patch("gustflow.assessment.rig.campaign.Campaign.failed", return_value=set())
    assert prompt.hint().startswith("Next, 1 of 4: runner 0.4 m, nozzle 0.6.")
    for _ in range(4):
        prompt.handle("")
        assert prompt.hint().startswith("Recording")
        bench.tick(5000)
        assert prompt.handle("").endswith("after 5 s.")
        bench.tick(3000)
    made = [tuple(run.settings.given.values()) for run in read_runs(bench.log)]
    assert made == [(0.4, 0.6), (0.4, 0.2), (0.3, 0.6), (0.3, 0.2)]
    assert prompt.hint().startswith("All 4 runs")


def test_the_hardware_stays_until_it_is_changed(prompt):
    prompt.handle("start first try runner=350 mm, penstock=2in inertia=2")
    prompt.handle("stop")
    kept = "runner 0.35 m, penstock 50.8 mm, nozzle 0.4, inertia 2 kg·m²"
    assert prompt.handle("nozzle=40%") == f'Started "run 2" ({kept}).'
    prompt.handle("stop")
    assert prompt.handle("again heavier load") == f'Started "heavier load" ({kept}).'
    prompt.handle("stop")
    assert "inertia" not in prompt.handle("start runner=0.3")


def test_a_dropped_run_is_offered_again(bench, prompt):
    prompt.handle("")
    assert prompt.handle("drop").startswith("Dropped")
    assert matrix_progress(bench.log) == (0, 4)
    assert "nozzle 0.6" in prompt.handle("")
    assert "nozzle 0.2" in prompt.handle("edit nozzle=0.2")
    assert [event.kind for event in bench.events("run_start", "run_change")] == [
        *("run_start", "run_change", "run_start", "run_change")
    ]


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("stop", "No run is in progress"),
        ("strat", 'Did you mean "start"'),
        ("start nozle=0.4", 'Did you mean "nozzle"'),
        ("nozzle 0.4", "nozzle=0.4"),
        ("start runner=350", '"350 mm"'),
        ("start nozzle=", "not a fraction"),
        ("start pump=1.5", '"1.5 L/s"'),
        ("again", "no run yet"),
        ("start " + "x" * 100, "80 characters"),
        ("?", "note TEXT"),
    ],
)
def test_a_slip_is_answered_and_starts_nothing(bench, prompt, line, answer):
    assert answer in prompt.handle(line)
    assert read_runs(bench.log) == []


def test_marks_from_another_terminal(bench, prompt, gustflow, tmp_path):
    (tmp_path / "rig.toml").write_text(station_text(), encoding="utf-8")
    prompt.hint()
    assert gustflow("mark", "rig.toml", "start", "--label", "A", "--nozzle", "0.3").status == 0
    assert prompt.hint().startswith('Recording "A"')
    again = gustflow("mark", "rig.db", "start")
    assert (again.status, "still in progress" in again.err) == (2, True)
    bench.tick(9000)
    (run,) = gustflow("mark", "rig.db", "stop", "--json").json["runs"]
    assert (run["stop"], run["nozzle_ratio"]) == ("2026-03-01T00:00:09.000Z", 0.3)


def test_a_power_cut_ends_the_run_with_its_session(tmp_path, mocker, gustflow):
    with logger(tmp_path, mocker, ending=None) as bench:
        RunPrompt(bench.log).handle("")
        bench.play(station_traces(rig_station(), 20, start=T0))
        assert "in progress" in gustflow("rig", "rig.db").err
    (run,) = gustflow("rig", "rig.db", "--json").json["runs"]
    assert (run["runner_diameter_m"], run["duration_s"]) == (0.4, approx(20, abs=1))


def test_found_runs_can_be_marked_and_corrected(unmarked, gustflow):
    found = gustflow("rig", "rig.db", "--json").json["runs"]
    assert [run["origin"] for run in found] == ["found", "found"]
    assert len(gustflow("mark", "rig.db", "find", "--json").json["runs"]) == 2
    assert "No unmarked session" in gustflow("mark", "rig.db", "find").out

    edit = ("--runner", "175mm", "--label", "half", "--from", "+20s", "--until", "1:01:00")
    assert gustflow("mark", "rig.db", "edit", 1, *edit).status == 0
    gustflow("mark", "rig.db", "drop", 2)
    (run,) = gustflow("rig", "rig.db", "--json").json["runs"]
    assert (run["label"], run["duration_s"]) == ("half", 40)
    assert run["k_q"] == approx(8 * found[0]["k_q"], rel=0.02)

    gustflow("mark", "rig.db", "restore", 2)
    gustflow("mark", "rig.db", "add", "--from", "2026-03-01T01:01:10", "--until", "+30s")
    runs = gustflow("rig", "rig.db", "--json").json["runs"]
    assert [run["number"] for run in runs] == [1, 2, 3]
    assert runs[2]["used_from"] == "2026-03-01T00:01:10.000Z"


def test_another_station_file_changes_the_geometry_and_calibration(unmarked, gustflow, tmp_path):
    def first_run(text):
        (tmp_path / "other.toml").write_text(text, encoding="utf-8")
        return gustflow("rig", "rig.db", "--station", "other.toml", "--json").json["runs"][0]

    before = gustflow("rig", "rig.db", "--json").json["runs"][0]
    wider = first_run("[rig]\nnet_head = 9\n[rig.reservoir]\ndiameter = 2.4")
    assert (wider["flow_m3s"], wider["net_head_m"]) == approx((4 * before["flow_m3s"], 9))
    calibration = '[[devices.meter.calibrations]]\nchannel = "torque"\nslope = 0.5'
    halved = first_run(station_text(calibration))
    assert halved["torque_nm"] == approx(before["torque_nm"] / 2)


def test_mistakes_in_corrections(unmarked, gustflow):
    gustflow("mark", "rig.db", "find")
    for arguments, answer in {
        "start": "No logger is recording",
        "edit 9 --nozzle 0.4": "no run 9",
        "edit 1": "something to change",
        "drop": "needs a run's number",
        "stop --nozzle 0.4": "takes no settings",
        "edit 1 --nozzle 40": "--nozzle: must be above 0 and at most 1, not 40. For 40 per cent",
        "edit 1 --until -1h": "start before it stops",
        "edit 1 --from noon": '--from: "noon" is not a time',
        "add --from 05:00 --until 05:01": "outside session 1",
        "add --from +5s --until +5s": "no time to count",
        "lsit": 'Did you mean "list"',
    }.items():
        outcome = gustflow("mark", "rig.db", *arguments.split())
        assert outcome.status == 2
        assert answer in outcome.err
