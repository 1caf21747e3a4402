"""A request that is sent again is carried out once."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gustflow.app.web.routes import responses
from gustflow.config.rig import RunSettings
from gustflow.core.errors import StorageError
from gustflow.storage.tables.runs import add_run, read_runs
from support.dashboards import CUP, add_samples, ask, dashboard, running
from support.logs import gusty, write_station
from support.rigs import station_text


@pytest.fixture
def path(tmp_path):
    return add_samples(tmp_path / "mast.db", {CUP: gusty(60)})


def post(client, route, key, **body):
    return client.post(f"/api/v1/{route}", json=body, headers={"Idempotency-Key": key})


def notes(client):
    return [event["text"] for event in ask(client, "events", kind="note")["events"]]


def test_a_repeat_gets_the_first_answer_and_other_requests_are_their_own(path):
    with dashboard(path) as client:
        first, again = (post(client, "notes", "a", text="Ice").json() for _ in range(2))
        for key, text in [("b", "Ice"), ("a", "Snow"), ("", "Rain"), ("", "Rain")]:
            post(client, "notes", key, text=text)
        assert first == again and notes(client) == ["Ice", "Ice", "Snow", "Rain", "Rain"]


def test_a_repeat_waits_for_the_first_while_that_is_under_way(path, mocker):
    arrived, add_event = threading.Semaphore(0), responses.add_event

    def key(*_):
        arrived.release()
        return "a"

    def slowly(*arguments, **keywords):
        assert all(arrived.acquire(timeout=60) for _ in range(3))
        add_event(*arguments, **keywords)

    mocker.patch("gustflow.app.web.application.request_key", key)
    mocker.patch.object(responses, "add_event", slowly)
    with dashboard(path) as client, ThreadPoolExecutor() as pool:
        answers = pool.map(lambda _: post(client, "notes", "a", text="Ice").json(), range(3))
        assert [answer["text"] for answer in answers] == ["Ice"] * 3 and notes(client) == ["Ice"]


def test_a_failure_counts_only_if_it_came_after_the_change(path, mocker):
    with dashboard(path) as client:
        for step, status in [("add_event", 200), ("_event", 409)]:
            fault = mocker.patch.object(responses, step, side_effect=StorageError("Disk full."))
            assert post(client, "notes", "a", text=step).status_code == 503
            mocker.stop(fault)
            assert post(client, "notes", "a", text=step).status_code == status
        assert notes(client) == ["add_event", "_event"]


def test_any_order_of_repeats_and_restarts_makes_each_change_once(path):
    requests = [("notes", {"text": f"Note {n}"}) for n in range(3)]
    requests += [("calibrations", {"channel": CUP.name, "slope": 1 + n / 100}) for n in range(3)]
    requests += [("flags", {"from": f"2026-03-0{n + 1}"}) for n in range(3)]
    rng, made = random.Random(1), set()
    for _ in range(3):
        earlier = set(made)
        with dashboard(path) as client:
            for number in rng.choices(range(len(requests)), k=9):
                route, body = requests[number]
                status = post(client, route, str(number), **body).status_code
                assert status == (409 if number in earlier else 200)
                made.add(number)
            assert len(notes(client)) + len(ask(client, "corrections")["corrections"]) == len(made)


def test_two_browsers_that_repeat_a_run_together_start_one(tmp_path):
    station = write_station(tmp_path, text=station_text())
    with running(station, seconds_ago=100) as bench, dashboard(station.database) as client:
        add_run(bench.log, 1, (bench.time, bench.time + 5000), RunSettings())
        with ThreadPoolExecutor() as pool:
            sent = pool.map(lambda key: post(client, "runs/repeat", key, number=1), "abcd")
            assert sorted(response.status_code for response in sent) == [200, 400, 400, 400]
        assert len(read_runs(bench.log)) == 2
