"""What is new since the last download."""

import pytest

from gustflow.app.web.jobs.jobs import Jobs
from gustflow.app.web.jobs.worker import run_job
from gustflow.core.times import DAY, HOUR
from support.damage import readings
from support.dashboards import ask, dashboard, finished, job_file, send
from support.logs import T0, gusty, record, recording, write_station


@pytest.fixture(autouse=True)
def jobs_in_process(monkeypatch):
    def converse(jobs, job):
        run_job(job.request | {"folder": str(job.folder)}, lambda news: jobs._update(job, news))

    monkeypatch.setattr(Jobs, "_converse", converse)


def hour_from(start):
    return {"top.speed": gusty(360, start, every=10_000)}


def fetch(client, folder, **body):
    job = finished(client, send(client, "jobs/backup", **body))
    assert job["state"] == "done", job
    (path := folder / f"{job['id']}.db").write_bytes(job_file(client, job, "backup.db").content)
    return job["id"], readings(path)


def test_updates_follow_on_by_the_order_of_recording(tmp_path):
    station = write_station(tmp_path)
    with recording(station) as bench, dashboard(station.database) as client:
        bench.play(hour_from(T0))
        job, whole = fetch(client, tmp_path)
        assert ask(client, "downloads") == {"downloads": []}
        send(client, "downloads", job=job)
        (first,) = send(client, "downloads", job=job)["downloads"]
        bench.play(hour_from(T0 + HOUR))
        # Nobody says that this one has arrived.
        assert fetch(client, tmp_path, since=first["id"])[1]
    record(station, hour_from(T0 - 300 * DAY))
    with dashboard(station.database) as client:
        assert ask(client, "downloads")["downloads"] == [first]
        job, new = fetch(client, tmp_path, since=first["id"])
        assert whole | new == readings(station.database)
        # It starts with the whole of the record that the first download ended in.
        assert len(new) == 720 + 60
        last, earlier = send(client, "downloads", job=job)["downloads"]
        assert fetch(client, tmp_path, since=last["id"])[1] == set()
        assert fetch(client, tmp_path, since=earlier["id"])[1] == new


def test_refusals(tmp_path):
    record(station := write_station(tmp_path), hour_from(T0))
    with dashboard(station.database) as client:
        assert client.post("/api/v1/jobs/backup", json={"since": "none"}).status_code == 400
        assert client.post("/api/v1/downloads", json={"job": "none"}).status_code == 404
    with dashboard(station.database, read_only=True) as client:
        assert client.post("/api/v1/downloads", json={"job": "none"}).status_code == 403
