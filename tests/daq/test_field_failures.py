"""Rehearsals, bugs, full disks, sleep and changed station files cost no sample, and are told."""

import os
import shutil
import signal
import sqlite3
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC

import pytest

from gustflow.app.live.layout import LiveLayout
from gustflow.config.catalogue import template
from gustflow.core.channels import Exclusion
from gustflow.core.errors import StorageError
from gustflow.core.times import DAY, HOUR, MINUTE, SECOND
from gustflow.daq import computer, pauses
from gustflow.daq.inbox import Inbox
from gustflow.daq.logger import open_logger
from gustflow.daq.settings_json import settings_from_json
from gustflow.daq.wire.poller import Poller
from gustflow.simulators.simulation import Simulation
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.log import Log
from gustflow.storage.read.status import read_status
from gustflow.storage.write.editor import Editor
from gustflow.storage.write.events import add_event
from support.loggers import count, logger, read_until
from support.logs import (
    MAST,
    T0,
    assert_same,
    gusty,
    record,
    recording,
    stored_readings,
    write_station,
)
from support.waiting import wait_until

KEEP = '[rolling]\nstep = "1 min"\n[storage]\nkeep_samples = "2 h"\npack_after = "1 h"\n'
SIX_HOURS = gusty(360, every=MINUTE)
QUICK = MAST.replace("address =", 'every = "100 ms"\naddress =')


@pytest.fixture
def station(tmp_path):
    return write_station(tmp_path)


def rows(station, query):
    with closing(sqlite3.connect(station.database)) as plain:
        return plain.execute(query).fetchall()


def test_a_rehearsal_changes_nothing_real_and_retention_says_what_it_removes(tmp_path):
    station = write_station(tmp_path, '[rolling]\nstep = "1 min"')
    record(station, {"top.speed": SIX_HOURS}, tick=HOUR)
    queries = [
        f"SELECT * FROM {name} WHERE session = 1" for name in ("samples", "blocks", "records")
    ]
    queries += ["SELECT * FROM sessions WHERE id = 1", "SELECT * FROM channels"]
    before = [rows(station, query) for query in queries]
    trial = write_station(tmp_path, KEEP, MAST.replace("30 m", "40 m"))
    record(trial, {"top.speed": gusty(10, T0 + DAY)}, tick=1000, simulated=True)
    assert [rows(station, query) for query in queries] == before

    with recording(write_station(tmp_path, KEEP), T0 + 2 * DAY) as bench:
        for _ in range(10):
            bench.tick()
        (event,) = [event for event in bench.events("storage") if "removed" in event.data]
        assert_same(bench.log.traces(["top.speed"])["top.speed"], SIX_HOURS[180:])
    assert event.data == {"removed": 180, "since": T0, "until": T0 + 3 * HOUR}


def test_a_bug_in_the_record_formulae_costs_no_sample_even_to_retention(tmp_path, mocker):
    station = write_station(tmp_path, KEEP)
    broken = mocker.patch(
        "gustflow.storage.tables.record_building.summarise", side_effect=OverflowError
    )
    record(station, {"top.speed": SIX_HOURS}, tick=10 * MINUTE)
    assert_same(stored_readings(station.database), SIX_HOURS)
    mocker.stop(broken)
    with Log(station.database) as log:
        (event,) = log.events(["analysis"])
        assert "OverflowError" in event.data["traceback"]
        assert log.records()["top.speed"]["count"].tolist() == [10] * 36


@pytest.mark.parametrize(
    "place", ["pipeline.good_values", "health.DeviceHealth.update", "settings._good_means"]
)
def test_samples_are_stored_whatever_else_fails(station, mocker, place):
    trace = gusty(20)
    record(station, {"top.speed": trace[:10]})
    broken = mocker.patch(f"gustflow.daq.{place}", side_effect=ZeroDivisionError)
    record(station, {"top.speed": trace[10:]}, tick=1000)
    assert broken.called
    assert_same(stored_readings(station.database), trace)


def test_a_bus_that_meets_a_bug_says_so_and_starts_again(tmp_path, monkeypatch):
    station, run, bugs = write_station(tmp_path, text=QUICK), Poller.run, [KeyError("bug")]

    def run_with_a_bug(poller):
        if bugs:
            raise bugs.pop()
        run(poller)

    monkeypatch.setattr(Poller, "run", run_with_a_bug)
    with Simulation(station) as devices, open_logger(devices.station) as running:
        running.start()
        wait_until(lambda: running.recorder.inbox.activity("top").readings)
    with Log(station.database) as log:
        (event,) = [event for event in log.events(["logger"]) if event.source == "mast"]
        assert "run_with_a_bug" in event.data["traceback"]
        assert read_status(log).devices[0].errors["internal"] == 1


@pytest.mark.skipif(sys.platform != "linux", reason="sets another process's limits")
@pytest.mark.parametrize("new", [True, False])
def test_on_a_disk_that_is_full_at_boot_it_buffers_and_status_says_so(tmp_path, gustflow, new):
    import resource

    station = write_station(tmp_path, '[rolling]\nstep = "100 ms"\nwindow = "1 min"', QUICK)
    if not new:
        record(station, {"vane.direction": gusty(5)})

    def no_file_may_grow():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))

    with ExitStack() as stack:
        port = stack.enter_context(Simulation(station)).station.buses["mast"].port
        write_station(tmp_path, text=station.text.replace("/dev/does-not-exist", port))
        process = stack.enter_context(logger(station, "--json", preexec_fn=no_file_may_grow))
        shown = count(read_until(process, lambda line: count(line) >= 3)[-1])
        assert "Samples wait in memory" in gustflow("status", "mast.db").err
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        process.send_signal(signal.SIGTERM)
        errors = process.communicate()[1]
    assert (process.returncode, "No sample was lost" in errors) == (0, True)
    assert len(stored_readings(station.database)) >= shown
    assert gustflow("status", "mast.db", "--json").json["write_failure"] is None


def test_status_does_not_call_devices_ok_while_writes_fail(station, mocker):
    with lock_log(station.database, "a test"), recording(station) as bench:
        bench.play({"top.speed": gusty(3)})
        full = mocker.patch.object(bench.log.database, "write", side_effect=StorageError("Full."))
        bench.play({"top.speed": gusty(3, bench.time)})
        status = read_status(bench.log)
        assert (status.write_failure, status.devices[0].state) == ("Full.", "not stored")
        mocker.stop(full)
        bench.tick(3000)
        assert read_status(bench.log).devices[0].state == "ok"


def test_a_pause_of_the_whole_process_is_an_event(station):
    with recording(station) as bench:
        watch = pauses.PauseWatch(bench.clock.now, bench.recorder.reported.append)
        for wait in (1, 4, 20, 1):
            bench.time += wait * SECOND
            watch.look()
            bench.tick(0)
        told = [(event.time - T0, event.data) for event in bench.events("logger")]
    assert told == [(5000, {"paused_ms": 20_000})]


def test_windows_and_macos_are_kept_awake(mocker):
    system = mocker.patch.object(computer, "sys", platform="win32")
    request = mocker.patch("ctypes.windll", create=True).kernel32.SetThreadExecutionState
    with computer.staying_awake():
        assert request.call_args[0][0].value == 0x80000001
    assert request.call_args[0][0].value == 0x80000000
    system.platform, start = "darwin", mocker.patch("subprocess.Popen")
    with computer.staying_awake():
        start.assert_called_once_with(["caffeinate", "-i", "-w", str(os.getpid())])
    start.return_value.terminate.assert_called_once()


def changes(station, **period):
    with Log(station.database) as log:
        found = log.dataset(**period).findings
    return [finding.text for finding in found if finding.name == "channel_changed"]


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('height = "40 m"', "height is now 40, not 30"),
        ('height = "30 m"\nregisters.speed.unit = "km/h"', "unit is now km/h, not m/s"),
    ],
)
def test_a_changed_height_or_unit_is_an_event_and_a_finding(station, gustflow, line, told):
    record(station, {"top.speed": gusty(5)})
    changed = write_station(station.path.parent, text=MAST.replace('height = "30 m"', line))
    record(changed, {"top.speed": gusty(5, T0 + HOUR)})
    record(changed, {"top.speed": gusty(5, T0 + 2 * HOUR)})
    assert gustflow("events", "mast.toml").out.count(told) == 1
    assert told in changes(station)[0]
    assert changes(station, start=T0 + HOUR) == []
    assert "confirmed" in gustflow("calibrate", "mast.db", "--station", "mast.toml").out
    assert changes(station) == []


def test_putting_a_height_back_undoes_the_change(tmp_path):
    for hour, height in enumerate(("30 m", "40 m", "30 m")):
        station = write_station(tmp_path, text=MAST.replace("30 m", height))
        record(station, {"top.speed": gusty(5, T0 + hour * HOUR)})
    assert changes(station) == []


def test_a_reader_with_no_write_access_sees_the_next_session(station, mocker):
    record(station, {"top.speed": gusty(5)})
    writable = os.access
    access = mocker.patch("os.access", side_effect=lambda path, mode: mode != os.W_OK)
    with Log(station.database) as reader:
        assert len(reader.sessions()) == 1
        for number in (2, 3):
            access.side_effect = writable
            with recording(station, T0 + number * HOUR) as bench:
                bench.play({"top.speed": gusty(5, bench.time)})
                access.side_effect = lambda path, mode: mode != os.W_OK
                assert len(reader.traces(["top.speed"])["top.speed"]) == 5 * number


def test_only_the_logger_checkpoints(station, tmp_path):
    with recording(station) as bench, Log(station.database) as other:
        size = station.database.stat().st_size
        add_event(other, "note", "x" * 5_000_000)
        assert station.database.stat().st_size == size
        bench.tick()
        assert station.database.stat().st_size > 5_000_000


def test_every_commit_waits_for_the_disk(station):
    """No test can cut the power, so this asks SQLite. FULL is 2."""
    with recording(station) as bench, bench.log.database.write() as connection:
        asked = ("synchronous", "fullfsync", "journal_mode")
        found = [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in asked]
    assert found == [2, 1, "wal"]


def test_a_sample_stamped_at_the_cut_waits_for_the_next_batch():
    now = T0
    inbox = Inbox(lambda: now)
    for now in (T0, T0 + 1):  # noqa: B007 - the inbox reads it
        inbox.readings("a", [("a.x", 1.0)])
    until, batch = inbox.take()
    assert (until, batch["a.x"].time.tolist(), inbox.depth) == (T0 + 1, [T0], 1)
    assert inbox.take(everything=True)[1]["a.x"].time.tolist() == [T0 + 1]


def test_the_mast_template_commits_seldom_unless_someone_is_watching(tmp_path):
    station = write_station(tmp_path, text=template("mast.toml"))

    def most_waiting(seconds):
        waiting = []
        for _ in range(seconds):
            bench.send("top.speed", 5.0)
            bench.tick()
            waiting.append(bench.recorder.write_buffer.held)
        return max(waiting)

    with recording(station) as bench, Log(station.database) as dashboard:
        assert most_waiting(70) == 29
        assert dashboard.watch()
        assert most_waiting(30) == 0
        assert most_waiting(50) == 29
        bench.send("top.speed", 40.0)
        bench.tick()
        assert [event.source for event in dashboard.events(["alarm"])] == ["top"]


@pytest.mark.parametrize("command", ["status", "sessions", "replay"])
def test_a_station_file_stands_for_its_log(station, gustflow, tmp_path, command):
    assert "has no log yet" in gustflow(command, "mast.toml").err
    record(station, {"top.speed": gusty(3)})
    (tmp_path / "site").mkdir()
    for name in ("mast.toml", "mast.db"):
        shutil.move(name, "site")
    by_log, by_station = (gustflow(command, f"site/mast.{end}") for end in ("db", "toml"))
    assert (by_station.status, by_station.out[:200]) == (0, by_log.out[:200])


def test_one_flag_is_taken_back_without_cutting_another(station):
    record(station, {"top.speed": gusty(5)})
    wide, narrow = Exclusion(T0, T0 + DAY), Exclusion(T0, T0 + HOUR)
    with Log(station.database) as log:
        for period in (wide, narrow):
            Editor(log).flag(None, period)
        Editor(log).unflag(None, narrow.since, narrow.until, exact=True)
        assert log.channels()["top.speed"].exclusions == (wide,)


@pytest.mark.parametrize(("per_count", "coarse"), [(0.765, False), (1.006, True)])
def test_a_gust_from_few_pulses_is_called_coarse(station, per_count, coarse):
    channels = tuple(replace(channel, per_count=per_count) for channel in station.channels)
    with recording(replace(station, channels=channels)) as bench:
        bench.play({"top.speed": gusty(5)})
        layout = LiveLayout(settings_from_json(bench.log.settings(1)), UTC, False)
    assert ("(coarse)" in list(layout.lines(bench.news[-1]))[-1]) == coarse
