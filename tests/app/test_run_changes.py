"""A change to a run touches that run alone, can be taken back, and joins with other copies'."""

import shutil
from dataclasses import replace

import pytest

from gustflow.app.live.rig_prompt import RunPrompt
from gustflow.config.rig import RunSettings
from gustflow.core.times import iso
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.log import Log
from gustflow.storage.tables.events import Event, add_events
from gustflow.storage.tables.journal import UNDO, add_entries, new_entry, read_journal
from gustflow.storage.tables.run_changes import apply_run_entries, entries_from_old_events
from gustflow.storage.tables.runs import add_run, change_run, find_run, read_runs
from support.damage import sql
from support.dashboards import dashboard, send
from support.logs import T0, gusty, record, recording, write_station
from support.rigs import rig_station


@pytest.fixture
def bench(tmp_path, mocker):
    """Two runs, from 0 to 10 s and from 20 to 30 s. It is now 40 s."""
    station = rig_station(folder=tmp_path)
    with lock_log(station.database, "a test"), recording(station) as bench:
        mocker.patch("gustflow.storage.read.log.Log.now", lambda *_: bench.time)
        bench.type = RunPrompt(bench.log).handle
        for line in ("nozzle=0.2", "stop", "nozzle=0.4 load=0.5", "stop"):
            bench.type(line)
            bench.tick(10_000)
        yield bench


def settings(bench):
    return [run.settings.given for run in read_runs(bench.log)]


def test_neither_an_edit_nor_a_dropped_run_is_inherited(bench):
    for line in ("edit head=3", "", "stop", "start pump=2 L/s", "drop", ""):
        bench.type(line)
    second = {"nozzle_ratio": 0.4, "load": 0.5}
    assert settings(bench)[1:] == [
        *(second | {"net_head_m": 3}, second, second | {"pump_flow_m3s": 0.002}, second)
    ]


def test_a_repeat_takes_nothing_from_the_last_run(bench):
    with dashboard(bench.log.path) as client:
        send(client, "runs/edit", number=2, net_head_m=3)
        assert send(client, "runs/repeat", number=1)["settings"] == {"nozzle_ratio": 0.2}


def test_edits_are_cleared_and_undone_at_the_prompt(bench):
    before = read_runs(bench.log)
    bench.type("edit wide head=3 nozzle=0.6")
    said = bench.type("clear head, load").splitlines()
    assert said[:2] == ['Corrected to "wide" (nozzle 0.6).', '"wide" is not usable.']
    assert bench.type("undo").startswith("Undone: head cleared, load cleared.")
    assert settings(bench)[1] == {"nozzle_ratio": 0.6, "net_head_m": 3, "load": 0.5}
    bench.type("undo")
    assert read_runs(bench.log) == before
    assert "no change to undo" in bench.type("undo")
    assert 'Did you mean "head"' in bench.type("clear haed")


def test_edits_are_cleared_and_undone_by_command_and_by_route(bench, gustflow):
    before = read_runs(bench.log)
    gustflow("mark", "rig.db", "edit", 1, "--head", "3m", "--label", "A", "--until", "+5s")
    edited = read_runs(bench.log)
    assert edited[0].stop == T0 + 15_000
    gustflow("mark", "rig.db", "edit", 1, "--clear", "head,label", "--clear", "until")
    assert read_runs(bench.log) == before
    gustflow("mark", "rig.db", "undo", 1)
    assert read_runs(bench.log) == edited
    with dashboard(bench.log.path) as client:
        answer = send(client, "runs/edit", number=1, clear=["net_head_m"])
        assert answer["settings"] == {"nozzle_ratio": 0.2}
        send(client, "runs/undo", number=1)
        assert send(client, "runs/undo", number=1)["stop"] == iso(T0 + 10_000)
    assert read_runs(bench.log) == before


@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        ("edit 2 --until +1h", "outside session 1"),
        ("edit 1 --from -1h", "outside session 1"),
        ("edit 1 --until +15s", 'overlap "run 2"'),
        ("edit 2 --from -15s", 'overlap "run 1"'),
        ("add --from 01:00:05 --until 01:00:15", 'overlap "run 1"'),
        ("edit 1 --head 3m --clear head", "Either give head or clear it"),
    ],
)
def test_a_run_cannot_take_data_that_are_not_its_own(bench, gustflow, arguments, answer):
    before = read_runs(bench.log)
    outcome = gustflow("mark", "rig.db", *arguments.split())
    assert outcome.status == 2 and answer in outcome.err
    assert read_runs(bench.log) == before


def test_a_run_that_was_stopped_after_the_last_sample_can_be_shortened(bench, gustflow):
    gustflow("backup", "rig.db", "copy.db")
    assert gustflow("mark", "copy.db", "edit", 2, "--until", "-2s").status == 0
    assert "outside" in gustflow("mark", "copy.db", "edit", 2, "--until", "+1s").err


def test_a_dropped_run_gives_up_its_time_until_it_is_restored(bench, gustflow):
    gustflow("mark", "rig.db", "drop", 2)
    assert gustflow("mark", "rig.db", "edit", 1, "--until", "+15s").status == 0
    assert 'overlap "run 1"' in gustflow("mark", "rig.db", "restore", 2).err


def entries_of(log):
    with log.database.read() as connection:
        return read_journal(connection).entries


def take(log, entries):
    with log.database.write() as connection:
        add_entries(connection, entries)
        apply_run_entries(connection, read_journal(connection).entries)


@pytest.fixture
def minute(tmp_path):
    station = write_station(tmp_path)
    record(station, {"top.speed": gusty(60)})
    return station.database


def test_two_copies_keep_each_others_changes_and_their_own_numbers(minute, tmp_path):
    with Log(minute) as log:
        run = add_run(log, 1, (T0, T0 + 10_000), RunSettings(nozzle_ratio=0.2))
    with Log(shutil.copy(minute, tmp_path / "home.db")) as home, Log(minute) as log:
        change_run(home, run, replace(run, label="wide"))
        change_run(log, run, replace(run, settings=RunSettings(nozzle_ratio=0.4)))
        ours = add_run(home, 1, (T0 + 20_000, T0 + 30_000), RunSettings())
        theirs = add_run(log, 1, (T0 + 40_000, T0 + 50_000), RunSettings())
        take(home, entries_of(log))
        take(log, entries_of(home))
        both = replace(run, label="wide", settings=RunSettings(nozzle_ratio=0.4))
        assert read_runs(home) == [both, ours, replace(theirs, number=3, label="run 3")]
        assert read_runs(log) == [both, theirs, replace(ours, number=3, label="run 3")]


def test_an_added_run_that_is_undone_keeps_its_number_for_its_return(minute):
    with Log(minute) as log:
        first = add_run(log, 1, (T0, T0 + 10_000), RunSettings())
        take(
            log,
            [undo := new_entry(entries_of(log), UNDO, {"entries": [entries_of(log)[-1].id]}, 0)],
        )
        assert read_runs(log) == []
        assert add_run(log, 1, (T0 + 20_000, T0 + 30_000), RunSettings()).number == 2
        take(log, [new_entry(entries_of(log), UNDO, {"entries": [undo.id]}, 0)])
        assert find_run(log, 1) == first


def test_changes_from_before_the_journal_become_entries_that_change_nothing(minute):
    whole = {"dropped": False, "nozzle_ratio": 0.2}
    old = [
        (0, "run_start", {"run": 1, "label": "run 1", "nozzle_ratio": 0.2}),
        (10, "run_stop", {"run": 1}),
        (0, "run_change", whole | {"run": 1, "label": "wide", "net_head_m": 3.0}),
        (20, "run_change", whole | {"run": 2, "label": "B", "start_ms": 20_000, "stop_ms": 30_000}),
        (20, "run_change", whole | {"run": 2, "label": "B", "dropped": True}),
    ]
    ((uid,),) = sql(minute, "SELECT uid FROM sessions")
    with Log(minute) as log:
        with log.database.write() as connection:
            events = [Event(T0 + s * 1000, kind, data=data, session=1) for s, kind, data in old]
            add_events(connection, events)
            entries = entries_from_old_events(connection, {1: uid})
            assert entries == entries_from_old_events(connection, {1: uid})
        assert [entry.data["changes"] for entry in entries[::2]] == [
            *({"label": "wide", "net_head_m": 3}, {"dropped": True})
        ]
        take(log, entries)
        assert len(log.events(["run_change"])) == 3
        assert [(r.label, r.start - T0, r.stop - T0, r.dropped) for r in read_runs(log)] == [
            *(("wide", 0, 10_000, False), ("B", 20_000, 30_000, True))
        ]
