"""What Windows does to pipes, redirected output, lock files and services."""

import errno
import io
import subprocess
import sys

import pytest

from gustflow.app import console
from gustflow.app.commands import service
from gustflow.storage.db.lock import is_locked, lock_log
from support.environment import GUSTFLOW
from support.logs import MAST, T0, gusty, record, write_station


def test_an_export_ends_quietly_when_its_reader_has_had_enough(tmp_path):
    station = write_station(tmp_path)
    record(station, {"top.speed": gusty(4000)})
    command = [*GUSTFLOW, "export", str(station.database), "--raw"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        assert export.stdout.readline().startswith(b"time,")
        export.stdout.close()
        assert (export.stderr.read(), export.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("platform", "error", "closed"),
    [
        ("win32", OSError(errno.EINVAL, "Invalid argument"), True),
        ("win32", OSError(errno.EINVAL, "Invalid argument", "what?.csv"), False),
        ("win32", OSError(errno.ENOSPC, "No space left on device"), False),
        ("linux", OSError(errno.EINVAL, "Invalid argument"), False),
    ],
)
def test_a_closed_pipe_is_told_from_other_failures(mocker, platform, error, closed):
    mocker.patch.object(console, "sys", platform=platform, stdout=io.StringIO())
    assert console.is_closed_pipe(error) == closed


def test_redirected_output_keeps_names_outside_the_code_page(mocker, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    stream = io.TextIOWrapper(written := io.BytesIO(), "cp1252")
    mocker.patch.object(console, "sys", platform="win32", stdout=stream, stderr=stream)
    console.survive_code_pages()
    print("जुम्ला σ", end="", file=stream, flush=True)
    assert written.getvalue().decode() == "जुम्ला σ"


def test_a_log_whose_start_is_noise_is_known_where_locks_are_deleted(tmp_path, mocker):
    if sys.platform != "win32":
        from filelock import FileLock

        release = FileLock.release

        def as_on_windows(lock, force=False):
            was_held = lock.is_locked
            release(lock, force)
            if was_held:
                (tmp_path / "mast.db.lock").unlink()

        mocker.patch.object(FileLock, "release", as_on_windows)
    station = write_station(tmp_path)
    with lock_log(station.database, "a test"):
        record(station, {"top.speed": gusty(5)})
    assert not is_locked(station.database)
    with station.database.open("r+b") as file:
        file.write(bytes(range(1, 129)) * 64)
    record(station, {"top.speed": gusty(5, T0 + 60_000)})
    assert (tmp_path / "mast.continued-1.db").exists()


def test_windows_is_offered_no_systemd_unit(gustflow, tmp_path, mocker):
    (tmp_path / "mast.toml").write_text(MAST, encoding="utf-8")
    mocker.patch.object(service, "sys", platform="win32", executable="python.exe")
    result = gustflow("service", "mast.toml")
    assert (result.status, result.out) == (2, "")
    assert "shell:startup" in result.err
