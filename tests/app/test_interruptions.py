"""A command that is stopped, or that runs out of room, leaves no half-written file."""

import signal
import subprocess
import sys

import pytest

from support.logs import gusty, record, write_station

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

#: The signal comes when the draft is whole, just before it would take its name.
SIGNALLED = """
import os, sys
from gustflow.app.cli import main
number = int(sys.argv.pop(1))
sys.addaudithook(lambda event, _: event == "os.rename" and os.kill(os.getpid(), number))
main()
"""
NO_ROOM = """
import resource, sys
from gustflow.app.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop(1)), resource.RLIM_INFINITY))
main()
"""


@pytest.fixture
def stick(tmp_path):
    record(write_station(tmp_path), {"top.speed": gusty(700)})
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


def run(script, stick, number, command):
    arguments = [sys.executable, "-B", "-c", script, str(int(number)), *command.split()]
    return subprocess.run(arguments, cwd=stick.parent, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("SIGTERM", "backup mast.db stick"),
        ("SIGHUP", "rescue mast.db --into stick/new.db"),
        ("SIGTERM", "export mast.db -o stick/mast.csv"),
    ],
)
def test_a_signal_ends_a_command_and_leaves_no_draft(stick, name, command):
    number = getattr(signal, name)
    done = run(SIGNALLED, stick, number, command)
    assert (done.returncode, done.stderr) == (-number, "")
    assert list(stick.iterdir()) == []


@pytest.mark.parametrize(("room", "flags"), [(0, ""), (40_000, ""), (40_000, "--from 2026-03-01")])
def test_a_backup_without_room_says_so(stick, room, flags):
    done = run(NO_ROOM, stick, room, f"backup mast.db stick/copy.db {flags}")
    assert done.returncode == 1
    assert "No backup was made at stick/copy.db" in done.stderr
    assert "has room" in done.stderr
    assert list(stick.iterdir()) == []
