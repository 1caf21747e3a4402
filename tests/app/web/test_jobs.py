"""Uploads and long work. Every request goes to the test's own server, about its own files."""

import gzip
import os
import re
import shlex
import shutil
import sys
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import anyio
import openpyxl
import pytest
from starlette.exceptions import HTTPException

from gustflow.app.web.jobs import jobs, workspace
from gustflow.app.web.jobs.answer import command_line
from gustflow.core.channels import Channel
from gustflow.core.errors import InputError, StorageError
from gustflow.core.times import iso
from support.dashboards import (
    CUP,
    add_samples,
    ask,
    dashboard,
    finished,
    job_file,
    send,
    upload,
    wind_file,
)
from support.logs import T0, gusty
from support.rigs import station_text
from support.waiting import wait_until

CURVE = "Wind speed [m/s],Power [kW]\n2,0\n4,0.2\n8,1.6\n11,3\n20,3\n"
SHEET = "label,speed (rpm),shaft_power (W),flow (L/s),head (m)\n=1+1,900,240,3,18\n"
SOURCES = {
    "wind": wind_file("Speed 10m (m/s)", days=3),
    "river": "date,flow (L/s)\n2026-03-01,200\n2026-03-02,190\n2026-03-03,170\n",
    "rig": SHEET,
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with dashboard(
        add_samples(tmp_path_factory.mktemp("jobs") / "a.db", {CUP: gusty(7200)})
    ) as client:
        yield client


@pytest.fixture
def private(tmp_path, monkeypatch):
    """The folder in which a server makes its own."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def assess(client, topic, source, **options):
    body = {"topic": topic, "upload": source, "options": options, "brief": True}
    return finished(client, send(client, "jobs/assess", **body))


def test_the_answer_is_the_commands_and_has_the_users_names(site, gustflow, tmp_path):
    files = {"ridge.csv": wind_file("Speed 10m (m/s)"), "Maker_2.5kW_4.csv": CURVE}
    source, curve = (upload(site, *file) for file in files.items())
    job = assess(site, "wind", source, hub_height="24 m", turbine=[{"upload": curve}, "gv-3kw"])
    answer = job_file(site, job, "answer.json").json()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    printed = gustflow(*shlex.split(answer["command"])[1:]).out
    assert answer["name"] == "ridge" and answer["answer"] in printed
    for row in answer["main_table"]["rows"]:
        assert " ".join(row) in " ".join(printed.split())
    assert "Maker_2.5kW_4" in printed


def test_two_files_of_one_name_are_told_apart(site, gustflow, tmp_path):
    files = {"curve.csv": CURVE, "2-curve.csv": CURVE.replace(",3\n", ",4\n")}
    curves = [{"upload": upload(site, "curve.csv", text)} for text in files.values()]
    job = assess(site, "wind", upload(site, "mast.csv", wind_file()), turbine=curves, height="20m")
    answer = job_file(site, job, "answer.json").json()
    assert "curve.csv as 2-curve.csv" in answer["command_note"]
    for name, text in (files | {"mast.csv": wind_file()}).items():
        (tmp_path / name).write_text(text)
    printed = gustflow(*shlex.split(answer["command"])[1:]).out
    assert {row[0] for row in answer["main_table"]["rows"]} == {"curve", "2-curve"}
    assert answer["answer"] in printed


def test_a_run_sheet_is_titled_after_itself(site):
    station = {"upload": upload(site, "bench.toml", station_text())}
    job = assess(site, "rig", upload(site, "monday.csv", SHEET), station=station)
    assert job_file(site, job, "answer.json").json()["name"] == "monday"


@pytest.mark.parametrize(
    ("quantity", "unit", "topic"),
    [("wind_speed", "m/s", "wind"), ("shaft_speed", "rpm", "rig"), ("level", "m", "river")],
)
def test_an_uploaded_log_chooses_its_own_form(site, tmp_path, quantity, unit, topic):
    log = add_samples(tmp_path / "own.db", {Channel("one.value", quantity, unit): gusty(5)})
    job = finished(
        site, send(site, "jobs/inspect", upload=upload(site, "own.db", log.read_bytes()))
    )
    assert job_file(site, job, "answer.json").json()["topic"] == topic


def test_bucket_gaugings_are_shown_as_the_river_assessment_reads_them(site):
    text = "date,bucket (L),time (s)\n2025-01-15,20,2.1\n2025-02-20,20,2.6\n2025-03-18,20,3.4\n"
    job = finished(site, send(site, "jobs/inspect", upload=upload(site, "spring.csv", text)))
    found = job_file(site, job, "answer.json").json()
    assert found["topic"] == "river" and "its time to fill" in found["notes"][-1]


def test_the_open_log_is_assessed_for_a_period(site):
    job = assess(site, "wind", None, start=iso(T0 + 3_600_000))
    answer = job_file(site, job, "answer.json").json()
    assert answer["command"].startswith("gustflow wind a.db --from ")
    assert answer["grade"] == "insufficient"
    assert f"{gusty(7200).value[3600:].mean():.2f}" in [tile["value"] for tile in answer["tiles"]]


def test_a_label_in_the_tables_is_never_a_formula(site, tmp_path):
    job = send(site, "jobs/assess", topic="rig", upload=upload(site, "runs.csv", SHEET))
    wait_until(lambda: "tables.xlsx" in ask(site, "jobs", id=job["id"])["files"], "the tables", 90)
    (tmp_path / "t.xlsx").write_bytes(job_file(site, job, "tables.xlsx").content)
    send(site, "jobs/cancel", id=job["id"])
    cell = openpyxl.load_workbook(tmp_path / "t.xlsx")["runs"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("topic", SOURCES)
def test_no_option_takes_a_browsers_text_as_a_path(site, tmp_path, topic):
    """An option that did would meet the second guard, whose message this looks for."""
    (own := tmp_path / "own.csv").write_text(CURVE)
    source, fields = upload(site, "data.csv", SOURCES[topic]), ask(site, "forms")[topic]["fields"]
    needed = {field["name"]: "20" for field in fields if field["required"]}
    started = []
    for field in fields:
        assert "--" not in field["help"] and "=`" not in field["help"]
        options = needed | {field["name"]: str(own)}
        body = {"topic": topic, "upload": source, "options": options, "brief": True}
        response = site.post("/api/v1/jobs/assess", json=body)
        if field["kind"] == "file":
            assert response.status_code == 400 and "upload the file" in response.text
        elif response.status_code == 200:
            started.append(finished(site, response.json()))
            assert "another file" not in (started[-1]["error"] or ""), field["name"]
            assert "fault in gustflow" not in (started[-1]["error"] or ""), field["name"]
    assert started and any(field["kind"] == "file" for field in fields)
    assert site.post("/api/v1/jobs/assess", json={"upload": str(own)}).status_code == 400


@pytest.mark.parametrize("topic", SOURCES)
def test_every_upload_is_read_and_called_by_its_users_name(site, topic):
    """Each file is refused for what it holds, which shows that the stored one was opened."""
    fields = ask(site, "forms")[topic]["fields"]
    needed = {field["name"]: "20" for field in fields if field["required"]}
    levels = upload(site, "levels.csv", "date,level (m)\n2026-03-01,0.2\n2026-03-02,0.3\n")
    source = upload(site, "data.csv", SOURCES[topic])
    for name in ("mine.csv", "mine.toml", "mine.json"):
        unusable = upload(site, name, "a,b\nx,y\n")
        errors = {"source": assess(site, topic, unusable, **needed)["error"]}
        for keyword in (field["name"] for field in fields if field["kind"] == "file"):
            options = needed | {keyword: {"upload": unusable}}
            if keyword.startswith("long_term_option."):
                options["long_term"] = {"upload": source}
            if keyword.endswith("_layout"):
                options[keyword.removesuffix("_layout")] = {"upload": levels}
            job = assess(site, topic, levels if keyword.startswith("rating") else source, **options)
            errors[keyword] = job["error"]
        for keyword, error in errors.items():
            assert name in error, keyword
            assert not re.search(r"gustflow-web-|[0-9a-f]{12}|Cannot read|another file", error)
        send(site, "uploads/remove", upload=unusable)


def test_an_uploaded_log_and_archive_keep_their_names(site, tmp_path):
    log = add_samples(tmp_path / "b.db", {CUP: gusty(5)})
    job = assess(site, "rig", upload(site, "../hill.db", log.read_bytes()))
    assert job["error"].startswith("hill.db holds no session of a rig")
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("march.csv", "a,b\nx,y\n")
    job = assess(site, "wind", upload(site, "year.zip", (tmp_path / "c.zip").read_bytes()))
    assert job["error"].startswith(f"year.zip{os.sep}march.csv ")


def test_an_uploaded_log_of_an_earlier_format_is_read(site):
    old = Path(__file__).parents[2] / "data" / "format-1" / "station.db"
    job = assess(site, "wind", upload(site, "old.db", old.read_bytes()))
    assert job["state"] == "done", job["error"]
    assert job_file(site, job, "answer.json").json()["command"] == "gustflow wind old.db"


def test_an_upload_cannot_name_another_file(site, tmp_path):
    (own := tmp_path / "own.csv").write_text(CURVE)
    for named in (own, tmp_path / "absent.csv"):
        turbine = upload(site, "village.toml", f"curve = '{named}'")
        job = assess(site, "wind", None, turbine=[{"upload": turbine}])
        assert "may not name another file" in job["error"]
    station = upload(site, "rig.toml", station_text().replace('"dt-2268"', f"'{own}'"))
    job = assess(site, "rig", upload(site, "runs.csv", SHEET), station={"upload": station})
    assert "may not name another file" in job["error"] and "rig.toml" in job["error"]


def test_a_layouts_endless_pattern_is_stopped(site, monkeypatch):
    text = f"date,{'a' * 60} (m/s)\n2026-03-01,5\n2026-03-02,6\n"
    source = upload(site, "slow.csv.gz", gzip.compress(text.encode()))
    # This loads the worker's libraries, which may itself take more than a second.
    assert finished(site, send(site, "jobs/inspect", upload=source))["state"] == "done"
    monkeypatch.setattr(jobs, "LONGEST_SILENCE", 1)
    layout = upload(site, "slow.toml", "[[column]]\npattern = '(a+)+b'\nquantity = 'wind_speed'")
    job = send(site, "jobs/inspect", upload=source, options={"layout": {"upload": layout}})
    assert ask(site, "values")["session"] == 1
    assert "simplify its patterns" in finished(site, job)["error"]


def test_the_second_guard_refuses_a_file_that_a_reader_opens_by_itself(tmp_path):
    from gustflow.app.web.jobs import confinement

    (inside := tmp_path / "uploads").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        # A hook could never be taken out of this process again, so it is called directly.
        patch.setattr(confinement, "_install", lambda: None)
        with confinement.confined_to([inside]):
            confinement._check("open", (str(inside / "a.csv"), "r", 0))
            for path in (tmp_path / "uploads.csv", inside / ".." / "own.csv"):
                with pytest.raises(InputError, match="another file"):
                    confinement._check("open", (path, "r", 0))
            with pytest.raises(InputError):
                confinement._check("socket.connect", ())
    confinement._check("open", (tmp_path / "own.csv", "r", 0))


def test_uploads_are_private_bear_no_name_of_the_browsers_and_are_removed(private):
    with dashboard(None) as client:
        first, _ = (upload(client, name, b"1,2") for name in ("../mast.csv", "C:\\other.exe"))
        (folder,) = private.iterdir()
        assert os.name != "posix" or folder.stat().st_mode & 0o777 == 0o700
        assert sorted(path.name[12:] for path in folder.iterdir()) == [".csv", ".dat"]
        send(client, "uploads/remove", upload=first)
        assert len(list(folder.iterdir())) == 1
        assert client.post("/api/v1/uploads?name=a", data={"a": "b"}).status_code == 415
        assert client.get("/api/v1/station").status_code == 404
    assert list(private.iterdir()) == []


def test_uploads_on_their_way_count_and_abandoned_ones_make_way(private):
    now, kept, refused = 0, [], []

    async def stream():
        await anyio.sleep(0)
        yield b"1"

    async def receive():
        try:
            kept.append(await space.receive("a.csv", 1, stream()))
        except HTTPException as error:
            refused.append(error.status_code)

    async def eighty():
        async with anyio.create_task_group() as group:
            for _ in range(80):
                group.start_soon(receive)

    with closing(workspace.Workspace(lambda: now)) as space:
        anyio.run(eighty)
        assert (len(kept), refused) == (50, [429] * 30)
        now = 900
        for used in kept[1:]:
            space.find(used.id)
        anyio.run(eighty)
        assert [upload.path.exists() for upload in kept] == [False] + [True] * 50


def test_an_upload_is_limited_by_size_room_and_time(private, monkeypatch):
    now = 0
    space = workspace.Workspace(lambda: now)

    def receive(declared, *parts):
        async def stream():
            for part in parts:
                yield part

        return anyio.run(space.receive, "a.csv", declared, stream())

    monkeypatch.setattr(workspace, "LARGEST_UPLOAD", 10)
    for declared in (11, 0):
        with pytest.raises(HTTPException, match="413"):
            receive(declared, b"123456", b"123456")
    kept, needed = receive(10, b"1234567890"), receive(1, b"1")
    now = 3599
    space.remove_unused(())
    assert len(list(space.folder.iterdir())) == 2
    now = 3601
    space.remove_unused([needed.id])
    assert (kept.path.exists(), needed.path.exists()) == (False, True)
    monkeypatch.setattr(workspace, "RESERVE", 10**18)
    with pytest.raises(StorageError, match="MB free"):
        receive(1, b"1")
    space.close()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot limit a file's size")
def test_unpacking_leaves_room_on_the_disk(tmp_path, monkeypatch):
    from gustflow.app.web.jobs import worker

    (source := tmp_path / "a.gz").write_bytes(gzip.compress(b"2026-03-01,5\n" * 10**6))
    request = {"task": "inspect", "topic": "wind", "source": str(source), "options": {}}
    monkeypatch.setattr(worker, "RESERVE", 10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sent = []
    with worker._leaving_room(str(tmp_path)):
        worker.run_job(request | {"folder": str(tmp_path)}, sent.append)
    assert "too little room" in sent[-1]["error"]


def test_work_that_hangs_stalls_nothing_and_can_be_cancelled(tmp_path, private, monkeypatch):
    script = """input(); print('{"label": "Busy", "progress": 0.25}', flush=True); input()"""
    monkeypatch.setattr(jobs, "_WORKER", (sys.executable, "-c", script))
    monkeypatch.setattr(jobs, "_CANCEL_SECONDS", 0)
    with dashboard(add_samples(tmp_path / "a.db", {CUP: gusty(5)})) as client:
        first, second, *_ = (send(client, "jobs/backup") for _ in range(jobs.MOST_WAITING))
        assert client.post("/api/v1/jobs/backup", json={}).status_code == 429
        wait_until(lambda: ask(client, "jobs", id=first["id"])["progress"] == 0.25, "progress")
        assert ask(client, "values")["session"] == 1
        assert ask(client, "jobs", id=second["id"])["state"] == "waiting"
        send(client, "jobs/cancel", id=first["id"])
        wait_until(lambda: ask(client, "jobs", id=second["id"])["label"] == "Busy", "the next")
        assert ask(client, "jobs", id=first["id"])["state"] == "cancelled"
    assert list(private.iterdir()) == []


def test_a_discarded_job_outlasts_late_requests_and_then_goes(private, monkeypatch):
    monkeypatch.setattr(jobs.Jobs, "_converse", lambda _, job: setattr(job, "state", "done"))
    now = 0
    with closing(workspace.Workspace(lambda: now)) as space, closing(jobs.Jobs(space)) as every:
        kept, discarded = every.start({}), every.start({})
        wait_until(lambda: not discarded.active, "the jobs")
        every.cancel(discarded, discard=True)
        now = 5
        every._sweep()
        assert every.find(discarded.id).folder.exists()
        now = 60
        every._sweep()
        assert (kept.folder.exists(), discarded.folder.exists()) == (True, False)


def test_a_worker_that_dies_fails_its_job_and_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_WORKER", (sys.executable, "-c", "input()"))
    with dashboard(add_samples(tmp_path / "a.db", {CUP: gusty(5)})) as client:
        for _ in range(2):
            assert "stopped unexpectedly" in finished(client, send(client, "jobs/backup"))["error"]


@pytest.mark.parametrize("name", ["my mast.csv", "a$b`c'.csv", 'say "hi".csv', "a&b;c.csv"])
def test_the_command_keeps_a_name_as_one_word(name):
    command = command_line("wind", name, {"name": name, "no_qc": True})
    assert shlex.split(command) == ["gustflow", "wind", name, "--name", name, "--no-qc"]
