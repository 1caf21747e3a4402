"""The logger as a process: signals, pipes, kills, and what it loads."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from gustflow.config.catalogue import template
from gustflow.core.times import to_ms
from gustflow.daq.logger import open_logger
from gustflow.simulators.simulation import Simulation
from gustflow.storage.read.log import Log
from support.environment import posix_only
from support.loggers import count, logger, read_until
from support.logs import MAST, assert_same, gusty, record, stored_readings, write_station
from support.waiting import wait_until

QUICK = MAST.replace("address =", 'every = "50 ms"\naddress =').replace(
    "[buses.mast]",
    'commit_every = "100 ms"\n[rolling]\nstep = "100 ms"\nwindow = "1 min"\n'
    "[buses.mast]\nbaud = 115200",
)


@pytest.fixture
def station(tmp_path):
    return write_station(tmp_path, text=QUICK)


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_replay_prints_what_the_logger_printed(station, gustflow, flags):
    live = gustflow("log", "mast.toml", "--simulate", "--duration", "1s", *flags)
    assert live.status == 0
    assert len(live.out.splitlines()) >= 9
    assert "simulated" in live.out.splitlines()[0]
    assert gustflow("replay", "mast.db", *flags).out == live.out
    (session,) = gustflow("sessions", "mast.db", "--json").json["sessions"]
    assert (session["ending"], session["simulated"]) == ("completed", True)
    with Log(station.database) as log:
        assert log.station_text(1) == QUICK


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_it_with_everything_stored(tmp_path, name):
    station = write_station(tmp_path, text=QUICK.replace('every = "100 ms"', 'every = "1 h"'))
    with logger(station, "--simulate", "--json") as process:
        shown = count(read_until(process, lambda line: count(line) >= 5)[-1])
        process.send_signal(getattr(signal, name))
        _, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (0, False)
    assert len(stored_readings(station.database)) >= shown
    with Log(station.database) as log:
        assert log.session().ending == "stopped"
    assert not Path(f"{station.database}-wal").exists()


def test_a_closed_pipe_ends_it_quietly(station):
    with logger(station, "--simulate", "--json") as process:
        read_until(process, count)
        process.stdout.close()
        errors = process.stderr.read()
        assert process.wait() == 0
    assert "Error" not in errors
    with Log(station.database) as log:
        assert log.session().ending == "stopped"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pipe whose size can be set")
def test_a_pipe_that_nobody_reads_holds_up_no_sample(station):
    with logger(station, "--simulate", "--json", pipesize=4096) as process:
        process.stderr.readline()
        wait_until(lambda: len(stored_readings(station.database)) > 40, "2 s of samples")
        assert process.poll() is None


@posix_only
def test_kill_9_loses_nothing_that_was_shown(tmp_path, gustflow):
    """Packing is due all the time, so that kills fall into it as well as into commits."""
    station = write_station(tmp_path, '[storage]\npack_after = "1 s"', text=QUICK)
    moments, earlier = random.Random(9), None
    for session in range(1, 6):
        with logger(station, "--simulate", "--json") as process:
            wanted = moments.randint(3, 45)
            line = read_until(process, lambda line, wanted=wanted: count(line) >= wanted)[-1]
            time.sleep(moments.uniform(0, 0.1))
        assert gustflow("verify", "mast.db").status == 0
        with Log(station.database) as log:
            sessions = [log.session(session)]
            kept = log.traces(["top.speed"], 0, to_ms(line["time"]), sessions)["top.speed"]
        assert len(kept) == count(line)
        assert kept.value.mean() == pytest.approx(line["channels"]["top.speed"]["mean"])
        everything = stored_readings(station.database)
        if earlier is not None:
            assert_same(everything[: len(earlier)], earlier)
        earlier = everything
    assert {
        listed["ending"] for listed in gustflow("sessions", "mast.db", "--json").json["sessions"]
    } == {"interrupted"}


KILLED_WHILE_PACKING = """
import os, sys, sqlalchemy as sa
from gustflow.app import cli

left = int(sys.argv[1])

@sa.event.listens_for(sa.Engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    global left
    if statement.startswith(("INSERT INTO blocks", "DELETE FROM samples")):
        left -= 1
        if not left:
            os.kill(os.getpid(), 9)

cli.run(["pack", sys.argv[2]])
"""


@posix_only
def test_a_kill_in_the_middle_of_packing_loses_and_doubles_nothing(tmp_path):
    station, trace = write_station(tmp_path), gusty(1000, every=10_000)
    record(station, {"top.speed": trace}, tick=3_600_000)
    for statements in (1, 4):
        child = [sys.executable, "-c", KILLED_WHILE_PACKING, str(statements), station.database]
        assert subprocess.run(child).returncode == -9
        assert_same(stored_readings(station.database), trace)


def test_a_second_logger_is_refused_and_told_of_the_first(station, gustflow):
    with logger(station, "--simulate", "--json") as process:
        read_until(process, count)
        for command in (("log", "mast.toml", "--simulate"), ("pack", "mast.db")):
            second = gustflow(*command)
            assert second.status == 2
            assert f"mast.toml (process {process.pid}" in second.err
        assert gustflow("status", "mast.db", "--json").json["running"]
    assert not gustflow("status", "mast.db", "--json").json["running"]


def test_with_no_adapter_it_keeps_trying_and_then_says_that_nothing_was_stored(station, gustflow):
    result = gustflow("log", "mast.toml", "--duration", "500ms")
    assert (result.status, "Nothing was stored" in result.err) == (1, True)
    assert gustflow("sessions", "mast.db", "--json").json["sessions"][0]["ending"] == "completed"
    assert "/dev/does-not-exist" in result.err
    assert "gustflow ports" in result.err


@pytest.mark.parametrize(
    "flags", [("--duration", "soon"), ("--duration", "0s"), ("--fault", "drop"), ("--port", 1)]
)
def test_wrong_flags_start_nothing(station, gustflow, flags):
    result = gustflow("log", "mast.toml", *flags)
    assert (result.status, station.database.exists()) == (2, False)
    assert flags[0] in result.err


def test_the_logger_loads_no_heavy_library(tmp_path):
    station = write_station(tmp_path, text=template("demo.toml"))
    script = "import sys; from gustflow.app import cli; cli.run(sys.argv[1:]); print(*sys.modules)"
    command = ["log", station.path, "--simulate", "--quiet", "--duration", "1.5s"]
    loaded = subprocess.run(
        [sys.executable, "-c", script, *command], capture_output=True, text=True
    )
    assert "gustflow.daq.rig_live" in loaded.stdout.split()
    heavy = {
        "pandas",
        "scipy",
        "matplotlib",
        "starlette",
        "uvicorn",
        "alembic",
        "plotly",
        "psycopg",
        "rich",
    }
    assert not heavy & set(loaded.stdout.split())


@posix_only
def test_the_watchdog_is_fed_only_while_the_buses_work(station, monkeypatch, mocker):
    with (
        tempfile.TemporaryDirectory() as short,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"{short}/notify")
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", f"{short}/notify")
        with Simulation(station) as devices, open_logger(devices.station) as running:
            running.start()
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            stuck = mocker.patch("gustflow.daq.logger.BusThread.is_working", return_value=False)
            wait_until(lambda: stuck.call_count)
            systemd.setblocking(False)
            with pytest.raises(BlockingIOError):
                while True:
                    systemd.recv(99)
            wait_until(lambda: stuck.call_count > 3)
        assert systemd.recv(99) == b"STOPPING=1"


@posix_only
def test_a_terminal_shows_a_table_and_takes_run_marks(tmp_path):
    import pty

    station = write_station(tmp_path, text=template("demo.toml"))
    pid, terminal = pty.fork()
    if not pid:
        arguments = ["-m", "gustflow.app", "log", str(station.path), "--simulate"]
        os.execve(sys.executable, [sys.executable, *arguments], os.environ | {"TERM": "xterm"})

    def expect(text):
        screen = b""
        while text not in screen:
            screen += os.read(terminal, 65536)

    try:
        expect(b"Campaign k")
        os.write(terminal, b"note tidx\x7fe is in\n")
        with Log(station.database) as log:
            expect(b"Noted")
            assert [event.text for event in log.events(["note"])] == ["tide is in"]
        os.write(terminal, b"\x03")
        expect(b"Stored")
    except BaseException:
        os.kill(pid, signal.SIGKILL)
        raise
    finally:
        _, status = os.waitpid(pid, 0)
        os.close(terminal)
    assert status == 0


def test_the_service_unit_keeps_names_as_text(tmp_path, gustflow):
    folder = tmp_path / "my $HOME 100%"
    folder.mkdir()
    name = json.dumps("Tila %n\nExecStartPre=/bin/false \\")
    station = write_station(folder, text=MAST.replace('"Tila ridge"', name))
    lines = gustflow("service", station.path, "--user", "pi").out.splitlines()
    unit = dict(line.split("=", 1) for line in lines if "=" in line)
    assert unit["Description"] == "gustflow logger: Tila %%n ExecStartPre=/bin/false /"
    assert unit["ExecStart"].endswith('my $$HOME 100%%/mast.toml" --quiet')
    assert {"Restart": "always", "Type": "notify", "User": "pi"}.items() <= unit.items()
    assert "WatchdogSec" in unit
    assert unit["SupplementaryGroups"] in ("dialout", "uucp")
    assert gustflow("service", station.path, "--user", "pi\nUser=root").status == 2
