"""Downloads are the commands' own files."""

import sys
from concurrent.futures import ThreadPoolExecutor

import anyio
import httpx
import pytest

from gustflow.app.web.jobs import jobs
from gustflow.app.web.routes import downloads
from gustflow.core.times import MINUTE, iso
from support.dashboards import CUP, add_samples, dashboard
from support.logs import T0, gusty
from support.waiting import wait_until


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("downloads") / "mast.db"
    return add_samples(path, {CUP: gusty(1200)}, site={"name": 'तिला/"ridge"'})


@pytest.fixture
def command(monkeypatch):
    """Put a script in the command's place, for faults that the real one does not show at will."""
    return lambda script: monkeypatch.setattr(
        downloads, "_GUSTFLOW", (sys.executable, "-c", script)
    )


def test_samples_are_those_that_export_prints(log, gustflow):
    period = {"from": iso(T0 + MINUTE), "until": iso(T0 + 2 * MINUTE)}
    with dashboard(log) as client:
        response = client.get("/api/v1/export", params={"raw": "true", "session": 1, **period})
    printed = gustflow("export", log, "--raw", "--from", period["from"], "--until", period["until"])
    assert response.text.splitlines() == printed.out.splitlines()
    assert len(printed.out.splitlines()) == 61
    name = "%E0%A4%A4%E0%A4%BF%E0%A4%B2%E0%A4%BE-ridge-samples.csv"
    assert response.headers["Content-Disposition"] == f"attachment; filename*=utf-8''{name}"


def test_a_commands_refusal_is_passed_on(log):
    with dashboard(log) as client:
        response = client.get("/api/v1/report", params={"kind": "rig"})
    assert response.status_code == 400
    assert "no session of a rig" in response.json()["error"]


def test_a_report_waits_for_its_job_and_hides_the_servers_folder(log):
    with dashboard(log) as client:
        response = client.get("/api/v1/report", params={"from": iso(T0)}, timeout=120)
    assert response.status_code == 200
    assert response.headers["Content-Type"] == "text/html; charset=utf-8"
    assert response.headers["Content-Disposition"].endswith("-ridge-wind-report.html")
    assert 'gustflow wind mast.db <span class="unbroken">--from</span> ' in response.text
    assert str(log.parent) not in response.text


def test_a_report_that_is_given_up_is_cancelled_and_a_failure_is_no_refusal(
    log, monkeypatch, mocker
):
    monkeypatch.setattr(jobs, "_WORKER", (sys.executable, "-c", "input(); input()"))
    monkeypatch.setattr(jobs, "_CANCEL_SECONDS", 0)
    started = mocker.spy(jobs.Jobs, "start")
    with dashboard(log) as client:
        with pytest.raises(httpx.ReadTimeout):
            client.get("/api/v1/report", timeout=0.5)
        wait_until(lambda: getattr(started.spy_return, "discarded", False), "its end")
        assert started.spy_return.state == "cancelled"
        monkeypatch.setattr(jobs, "_WORKER", (sys.executable, "-c", "input()"))
        assert client.get("/api/v1/report").status_code == 503


def test_an_exports_refusal_is_passed_on_whatever_its_words(log, monkeypatch, tmp_path):
    missing = tmp_path / "Error: absent.db"
    export = downloads.Export
    monkeypatch.setattr(downloads, "Export", lambda _, *rest: export(["export", missing], *rest))
    with dashboard(log) as client:
        response = client.get("/api/v1/export")
    assert response.status_code == 400
    assert response.json()["error"].startswith(f"There is no log at {missing}.")


def test_half_a_file_does_not_pass_for_a_whole_one(log, command):
    command("print('time,value'); raise SystemExit('Error: the disk failed')")
    with dashboard(log) as client, pytest.raises(httpx.RemoteProtocolError):
        client.get("/api/v1/export")


def test_downloads_are_limited_and_one_that_is_given_up_is_ended(log, command, mocker):
    command("while True: print('row' * 999)")
    started = mocker.spy(anyio, "open_process")
    with dashboard(log) as client:
        with client.stream("GET", "/api/v1/export"), client.stream("GET", "/api/v1/export"):
            assert client.get("/api/v1/export").status_code == 429
        children = started.spy_return_list
        wait_until(lambda: all(child.returncode is not None for child in children), "their end")
    assert len(children) == 2


def test_a_stalled_export_gives_way_to_a_new_one(log, command, mocker):
    mocker.patch.object(downloads, "STALLED_SECONDS", 0.2)
    # Rows that compress well would take long to fill the connection's buffers.
    command("import os\nwhile True: print(os.urandom(9999).hex())")
    started = mocker.spy(anyio, "open_process")

    def admitted():
        with client.stream("GET", "/api/v1/export") as response:
            return response.status_code == 200

    with (
        dashboard(log) as client,
        client.stream("GET", "/api/v1/export"),
        client.stream("GET", "/api/v1/export"),
    ):
        stalled = list(started.spy_return_list)
        wait_until(admitted, "a place")
        wait_until(lambda: any(child.returncode is not None for child in stalled), "its end")


def test_stopping_the_server_during_a_report_prints_no_traceback(log, monkeypatch, mocker, capfd):
    monkeypatch.setattr(jobs, "_WORKER", (sys.executable, "-c", "input(); input()"))
    started = mocker.spy(jobs.Jobs, "start")
    with ThreadPoolExecutor() as pool, dashboard(log) as client:
        link = f"{client.base_url}/api/v1/report"
        asked = pool.submit(httpx.get, link, timeout=60, trust_env=False, verify=False)
        wait_until(lambda: started.called, "the job")
    assert asked.result().status_code == 503 and "Traceback" not in capfd.readouterr().err
