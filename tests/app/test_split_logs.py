"""A station file stands for all parts of its log, in every command that takes one."""

import json
import shutil
from pathlib import Path

import pytest

from gustflow.app import cli
from gustflow.core.errors import InputError
from gustflow.core.times import DAY, HOUR, MINUTE, iso
from gustflow.daq import replay_log
from gustflow.storage import open_log
from gustflow.storage.db.lock import lock_log
from gustflow.storage.join import parts
from gustflow.storage.read.log import Log
from gustflow.storage.tables.events import Event, add_events
from support.damage import overwritten, readings, root_page
from support.dashboards import dashboard, finished, job_file, send
from support.logs import T0, gusty, record, recording, write_station

pytestmark = pytest.mark.filterwarnings("ignore:Not all of the log is readable")

BEFORE, AFTER = gusty(360, every=10_000), gusty(120, T0 + DAY, seed=1, every=10_000)
#: What each command's output must show of the two sessions, six and two records, and 480 samples.
COVER_ALL_PARTS = {
    "sessions": ("--json", lambda out: [s["samples"] for s in out.json["sessions"]] == [360, 120]),
    "events": (
        "--json",
        lambda out: {"note", "storage"} <= {e["kind"] for e in out.json["events"]},
    ),
    "status": ("--json", lambda out: out.json["session"] == 2),
    "verify": ("--json", lambda out: (out.status, json.loads(out.out)["samples"]) == (1, 480)),
    "backup": ("copy.db", lambda _: len(readings("copy.db")) == 480),
    "rescue": ("--into copy.db", lambda _: len(readings("copy.db")) == 480),
    "collect": ("--into copy.db", lambda _: len(readings("copy.db")) == 480),
    "export": ("--raw", lambda out: len(out.out.splitlines()) == 1 + 480),
    "replay": ("--session 1", lambda out: iso(T0)[:10] in out.out),
    "wind": ("--json", lambda out: iso(T0)[:10] in out.out and "log_continued" not in out.out),
    "calibrate": ("top.speed --slope 2", lambda _: means()[0] == near(2 * BEFORE.value[:60])),
    "flag": (f"--from {iso(T0)} --until {iso(T0 + HOUR)}", lambda _: len(means()) == 2),
    "clock": ("--session 1 --offset 1h", lambda _: starts() == [T0 + HOUR, T0 + DAY]),
    "history": ("--json", lambda out: out.json["corrections"] == []),
    "mark": (
        f"add --session 1 --from {iso(T0)} --until {iso(T0 + MINUTE)} --json",
        lambda out: out.json["runs"][0]["session"] == 1,
    ),
    # The mast has no rig and no river, which these can tell only once they have read it all.
    "rig": ("", lambda out: "mast.db.joined" in out.err),
    "scale": ("--head 5m", lambda out: "mast.db.joined" in out.err),
    "river": (
        "--gross-head 9 --flow top.speed --session 2",
        lambda out: "holds wind speed" in out.err,
    ),
}
SAY_WHAT_THEY_LEAVE_OUT = {
    "pack": "",
    "sync": "--to postgresql://nobody@127.0.0.1/none",
    "publish": "--once",
    "serve": "",
}
READ_NO_STATIONS_LOG = {
    *("demo", "init", "setup", "ports", "scan", "profiles", "set-address", "check", "simulate"),
    *("service", "log", "inspect", "import", "economics", "compare"),
}


def near(values):
    return pytest.approx(values.mean())


def means():
    """Only the parts themselves count, so their joined copy is made again."""
    for ending in ("", "-wal", "-shm"):
        Path(f"mast.db.joined{ending}").unlink(missing_ok=True)
    with open_log("mast.toml") as log:
        return log.records("top.speed")["mean"].tolist()


def starts():
    means()
    with open_log("mast.toml") as log:
        return [round(1000 * start.timestamp()) for start in log.sessions()["start"]]


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    folder = tmp_path_factory.mktemp("split")
    station = write_station(folder, '[mqtt]\nbroker = "mqtt://127.0.0.1"')
    record(station, {"top.speed": BEFORE}, tick=HOUR, source="network")
    with Log(station.database) as log, log.database.write() as connection:
        add_events(connection, [Event(T0, "note", text="Before the damage", session=1)])
    path = station.database
    overwritten(path, folder / "spoilt", root_page(path, "health")).replace(path)
    record(station, {"top.speed": AFTER}, tick=HOUR, source="network")
    assert (folder / "mast.continued-1.db").exists()
    return folder


@pytest.fixture(autouse=True)
def here(split, tmp_path, monkeypatch):
    shutil.copytree(split, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_every_command_is_accounted_for():
    every = {name for commands in cli.COMMANDS.values() for name in commands}
    assert every == {*COVER_ALL_PARTS, *SAY_WHAT_THEY_LEAVE_OUT, *READ_NO_STATIONS_LOG}


@pytest.mark.parametrize("command", COVER_ALL_PARTS)
def test_a_command_covers_all_parts(gustflow, tmp_path, command):
    flags, covered = COVER_ALL_PARTS[command]
    outcome = gustflow(command, "mast.toml", *flags.split())
    assert covered(outcome), outcome
    assert "leaves out" not in outcome.err


@pytest.mark.parametrize("command", SAY_WHAT_THEY_LEAVE_OUT)
def test_a_command_that_cannot_says_so(gustflow, mocker, command):
    # None of them gets as far as a server.
    for name in (
        "uplink.postgres.sync.Syncer",
        "uplink.mqtt.publisher.Publisher",
        "app.web.server.make_server",
    ):
        mocker.patch(f"gustflow.{name}", side_effect=InputError("No further."))
    mocker.patch("gustflow.app.web.server.listen").return_value.__enter__().getsockname = lambda: (
        "127.0.0.1",
        0,
    )
    outcome = gustflow(command, "mast.toml", *SAY_WHAT_THEY_LEAVE_OUT[command].split())
    assert ("as far as they can" if command == "publish" else "leaves out mast.db") in outcome.err


@pytest.mark.parametrize("command", ["verify", "sessions", "backup copy.db"])
def test_naming_one_part_warns_of_the_others(gustflow, command):
    name, *more = command.split()
    assert "leaves out mast.db" in gustflow(name, "mast.continued-1.db", *more).err


@pytest.mark.parametrize("table", ["sessions", "health"])
def test_a_session_has_one_number_in_its_part_and_in_the_whole(gustflow, tmp_path, table):
    """The logger's advice and the page name sessions that the user then gives to `clock`."""
    newest = tmp_path / "mast.continued-1.db"
    overwritten(newest, tmp_path / "spoilt", root_page(newest, table)).replace(newest)
    record(write_station(tmp_path), {"top.speed": gusty(7, T0 + 2 * DAY)})
    for name in ("mast.continued-2.db", "mast.toml"):
        last = gustflow("sessions", name, "--json").json["sessions"][-1]
        assert (last["session"], last["samples"]) == (3, 7)


def test_python_covers_all_parts():
    assert replay_log("mast.toml", session=1).index[0].day == 1
    with open_log("mast.toml") as log:
        assert len(log.samples()) == 480
        log.calibrate("top.speed", slope=2)
        with Log("mast.continued-1.db") as newest:
            assert newest.channels()["top.speed"].calibrations[-1].slope == 2


def test_a_correction_to_an_ended_part_can_be_undone(gustflow):
    gustflow("clock", "mast.toml", "--session", 1, "--offset", "1h")
    (made,) = gustflow("history", "mast.toml", "--json").json["corrections"]
    assert gustflow("history", "mast.toml", "--undo", made["id"]).status == 0
    assert starts() == [T0, T0 + DAY]


def test_the_parts_are_followed_while_the_logger_runs(gustflow, tmp_path):
    station = write_station(tmp_path)
    with lock_log(station.database, "a test"), recording(station, T0 + 2 * DAY) as bench:
        for hour in range(2):
            bench.play({"top.speed": gusty(60, T0 + 2 * DAY + hour * HOUR, every=10_000)})
            newest = gustflow("sessions", "mast.toml", "--json").json["sessions"][-1]
            assert (newest["ending"], newest["samples"]) == ("running", 60 + 60 * hour)
        assert gustflow("status", "mast.toml", "--json").json["running"]
        assert gustflow("mark", "mast.toml", "start").status == 0
        assert [event.session for event in bench.log.events(["run_start"])] == [3]
    assert len(gustflow("mark", "mast.toml", "--json").json["runs"]) == 1
    assert gustflow("backup", "mast.toml", "new.db", "--from", iso(T0 + HOUR // 2)).status == 0
    assert len(readings("new.db")) == 180 + 120 + 120


def test_a_damaged_joined_copy_is_made_again(gustflow, tmp_path):
    expected = gustflow("export", "mast.toml").out
    joined = tmp_path / "mast.db.joined"
    overwritten(joined, tmp_path / "spoilt", root_page(joined, "records")).replace(joined)
    assert gustflow("export", "mast.toml").out == expected


def test_without_room_only_status_answers_and_says_from_what(gustflow, monkeypatch):
    monkeypatch.setattr(parts, "_SPARE_BYTES", 10**18)
    refused = gustflow("wind", "mast.toml")
    assert (refused.status, refused.out, "of free room" in refused.err) == (1, "", True)
    status = gustflow("status", "mast.toml")
    assert (status.status, "of mast.continued-1.db alone" in status.err) == (0, True)


def test_the_page_backs_up_all_parts(tmp_path):
    with dashboard(tmp_path / "mast.continued-1.db") as client:
        job = finished(client, send(client, "jobs/backup"))
        (tmp_path / "copy.db").write_bytes(job_file(client, job, "backup.db").content)
    assert len(readings("copy.db")) == 480


def test_the_page_exports_and_assesses_all_parts(gustflow, tmp_path):
    with dashboard(tmp_path / "mast.continued-1.db") as client:
        exported = client.get("/api/v1/export?raw=true").text
        job = finished(client, send(client, "jobs/assess", brief=True))
        answer = job_file(client, job, "answer.json").text
        report = client.get("/api/v1/report")
    assert len(exported.splitlines()) == 1 + 480
    assert "from 2 sessions" in answer
    assert "Damage has split" not in answer
    assert "from 2 sessions" in report.text
