"""A user's own program as a bus."""

import json
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gustflow.config.station import allow_commands, load_station, parse_station
from gustflow.core.errors import ConfigError
from gustflow.core.samples import Trace
from gustflow.daq.wire.program import ProgramLink
from gustflow.simulators.simulation import Simulation
from gustflow.simulators.station_file import station_text
from gustflow.storage.read.log import Log
from support.dashboards import dashboard, finished, send, upload
from support.environment import GUSTFLOW
from support.logs import T0, record
from support.waiting import wait_until
from support.wire import reading

DEVICE = "[devices.d]\nbus = 'own'\nprotocol = 'text'\nevery = 0.02\nchannels.a.label = 'a'\n"
STEADY = "while True: print('a=5'); time.sleep(0.02)"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="looks in /proc")


@pytest.fixture
def program(tmp_path):
    """Write a script, which notes each start, and a station file that runs it."""

    def write(script, *words):
        note = "import os, sys, time\n"
        note += "print(os.getpid(), time.time(), file=open('starts', 'a'), flush=True)\n"
        (tmp_path / "read.py").write_text(note + script)
        command = json.dumps([sys.executable, "-S", "read.py", *words])
        (tmp_path / "own.toml").write_text(f"buses.own.command = {command}\n{DEVICE}")
        return load_station(tmp_path / "own.toml")

    return write


def starts(folder):
    with suppress(FileNotFoundError):
        return [line.split() for line in (folder / "starts").read_text().splitlines()]
    return []


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def test_its_first_line_is_read_and_its_words_meet_no_shell(program):
    station = program("print(f'a={len(sys.argv[1])}'); time.sleep(60)", "$HOME; *")
    with reading(allow_commands(station)) as sink:
        assert sink.wait_for("d.a") == [8]


def test_one_that_fails_is_quoted_and_restarted_ever_more_slowly(program, tmp_path, mocker):
    mocker.patch.object(ProgramLink, "retry_delays", (0.1, 30))
    with reading(allow_commands(program("print('a=1'); raise OSError('no I2C')"))) as sink:
        wait_until(lambda: len(starts(tmp_path)) >= 4)
    detail = sink.wait_for_fault("port")
    assert "exit status 1" in detail and detail.endswith("OSError: no I2C")
    pauses = [float(b[1]) - float(a[1]) for a, b in pairwise(starts(tmp_path))]
    assert all(pause >= least for pause, least in zip(pauses, (0.1, 0.2, 0.4), strict=False))


def test_one_that_hangs_is_a_fault_and_is_replaced(program, tmp_path, mocker, short_stream_timeout):
    mocker.patch("gustflow.daq.wire.program._HUNG_AFTER", 1.5)
    mocker.patch.object(ProgramLink, "start_up", 0)
    with reading(
        allow_commands(program("print('stuck', file=sys.stderr); time.sleep(60)"))
    ) as sink:
        wait_until(lambda: any("was: stuck" in fault[2] for fault in sink.faults))
        wait_until(lambda: len(starts(tmp_path)) >= 2)
    assert sink.kinds() == {"timeout"}


def test_one_that_floods_both_pipes_takes_little_memory(program):
    station = program("while True: os.write(2, b'x' * 999); os.write(1, b'a=1\\n' * 9999)")
    tracemalloc.start()
    try:
        with reading(allow_commands(station)) as sink:
            wait_until(lambda: [fault[1] for fault in sink.faults].count("flood") >= 2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4_000_000


@linux_only
def test_one_that_will_not_end_is_killed_with_its_children(program):
    script = "import signal; signal.signal(15, signal.SIG_IGN); os.fork()\n"
    script += "os.write(1, b'a=%d\\n' % os.getpid()); time.sleep(60)"
    with reading(allow_commands(program(script))) as sink:
        pids = [int(pid) for pid in sink.wait_for("d.a", 2)]
    wait_until(lambda: not any(map(is_running, pids)))


@linux_only
def test_it_ends_with_a_logger_that_is_killed_and_its_error_is_in_status(
    program, tmp_path, gustflow
):
    program("if len(open('starts').readlines()) < 2: sys.exit('no sensor')\ntime.sleep(600)")
    command = [*GUSTFLOW, "log", str(tmp_path / "own.toml")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd="/") as logger:
        try:
            wait_until(lambda: len(starts(tmp_path)) >= 2)
            while "no sensor" not in gustflow("status", str(tmp_path / "own.db")).err:
                assert time.time() < float(starts(tmp_path)[0][1]) + 30
                time.sleep(0.2)
        finally:
            logger.kill()
    wait_until(lambda: not is_running(starts(tmp_path)[-1][0]))


def test_check_runs_it_and_names_a_program_that_is_missing(program, tmp_path, gustflow):
    path = program(STEADY).path
    assert gustflow("check", str(path), "--json").json["devices"][0]["channels"][0]["value"] == 5
    trace = gustflow("check", str(path), "--trace", "--simulate")
    assert trace.status == 0 and "read.py" not in trace.out
    path.write_text(f"buses.own.command = ['./absent']\n{DEVICE}")
    result = gustflow("check", str(path), "--json")
    assert result.status == 1 and "Cannot start ./absent" in result.out


def test_it_runs_neither_from_a_file_that_was_only_read_nor_in_a_rehearsal(program, tmp_path):
    station = program(STEADY)
    with reading(station) as sink:
        assert "runs only" in sink.wait_for_fault("port")
    with Simulation(allow_commands(station)) as simulation, reading(simulation.station) as sink:
        sink.wait_for("d.a")
        served = parse_station(station_text(simulation.station, tmp_path / "s.toml"), station.path)
    assert not served.buses["own"].command and not starts(tmp_path)


def test_it_never_runs_from_the_text_that_a_log_has_stored(program, tmp_path, gustflow):
    station = program(STEADY)
    record(station, {"d.a": Trace(T0 + 20 * np.arange(9), np.ones(9))})
    with Log(station.database) as log:
        assert "read.py" in log.station_text(1)
    for command in ("replay", "status", "export", "verify", "sessions"):
        for source in (station.database, station.path):
            assert gustflow(command, source).status != 2
    assert gustflow("replay", station.database, "--station", station.path).status == 0
    # The next logger compares its own file with the stored one.
    station.path.write_text(f"buses.own.port = '{tmp_path.as_posix()}/absent'\n{DEVICE}")
    assert gustflow("log", station.path, "--duration", "0.3s").status != 2
    assert not starts(tmp_path)


def test_it_never_runs_from_an_upload(tmp_path):
    ran = tmp_path / "ran"
    command = json.dumps([sys.executable, "-S", "-c", f"open({str(ran)!r}, 'w')"])
    text = f"buses.own.command = {command}\n{DEVICE}[rig]\nrunner_diameter = 0.35\n"
    with dashboard(None) as site:
        sheet = upload(
            site, "runs.csv", "speed [rpm],flow [L/s],head [m],torque [N m]\n500,9,5,4\n"
        )
        options = {"station": {"upload": upload(site, "own.toml", text)}}
        job = send(site, "jobs/assess", topic="rig", upload=sheet, options=options, brief=True)
        assert finished(site, job)["state"] == "done", job
    assert not ran.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"buses.own.command = 'python3 read.py'\n{DEVICE}", "list of words"),
        (f"buses.own.command = []\n{DEVICE}", "list of words"),
        (f"buses.own = {{ command = ['x'], port = 'COM3' }}\n{DEVICE}", "Keep one"),
        (f"buses.own.baud = 9600\n{DEVICE}", "or a command"),
        (f"buses.own = {{ command = ['x'], _program_folder = '/' }}\n{DEVICE}", "unknown key"),
        ("buses.own.command = ['x']\ndevices.d = { bus = 'own', profile = 'qdy30a' }", "listened"),
    ],
)
def test_a_command_that_cannot_work_is_explained(text, message):
    with pytest.raises(ConfigError, match=message):
        parse_station(text, Path("own.toml"))
