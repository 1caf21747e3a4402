"""A log and a station file of each released format open, whole."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from benchmarks.samples import station_traces
from gustflow.config import load_station
from gustflow.daq.settings_json import settings_from_json, settings_to_json
from gustflow.storage.db.schema import FORMAT
from gustflow.storage.read.log import Log
from support.environment import posix_only
from support.formats import DATA, contents
from support.logs import T0, record


@pytest.fixture(scope="module", params=range(1, FORMAT + 1))
def opened(request, tmp_path_factory):
    """Migrated once, since that takes a process of its own."""
    folder = tmp_path_factory.mktemp("opened")
    shutil.copytree(DATA / f"format-{request.param}", folder, dirs_exist_ok=True)
    Log(folder / "station.db").close()
    return folder


@pytest.fixture
def old(opened, tmp_path):
    shutil.copytree(opened, tmp_path, dirs_exist_ok=True)
    return load_station(tmp_path / "station.toml")


def test_all_of_it_is_there(old, tmp_path):
    found = contents(old.database)
    for name, rows in json.loads((tmp_path / "contents.json").read_text("utf-8")).items():
        # Later releases may add columns, and results to a replay.
        assert len(found[name]) == len(rows) or name == "replay"
        for row in rows:
            wanted = {k: pytest.approx(v) if isinstance(v, float) else v for k, v in row.items()}
            assert any({key: actual[key] for key in row} == wanted for actual in found[name]), row


def test_it_is_sound_and_gives_its_run(old, gustflow):
    assert gustflow("verify", old.database).status == 0
    (run,) = gustflow("rig", old.database, "--session", 1, "--json").json["runs"]
    assert run["flow_m3s"] > 0


def test_logging_goes_on_in_it(old, gustflow):
    record(old, station_traces(old, 5, start=T0 + 86_400_000), simulated=True)
    assert len(gustflow("sessions", old.database, "--json").json["sessions"]) == 4
    assert gustflow("verify", old.database).status == 0


def test_the_schema_changes_only_with_the_format(tmp_path):
    def schema(path):
        with closing(sqlite3.connect(path)) as plain:
            return set(plain.execute("SELECT name, sql FROM sqlite_master"))

    kept = shutil.copy(DATA / f"format-{FORMAT}" / "station.db", tmp_path)
    with Log(tmp_path / "new.db", create=True):
        pass
    assert schema(tmp_path / "new.db") == schema(kept)


def only_keys_of(wanted, found):
    """Leave out of `found` the keys that a later release has added."""
    if isinstance(wanted, dict):
        return {key: only_keys_of(value, found[key]) for key, value in wanted.items()}
    if isinstance(wanted, list):
        return [only_keys_of(*pair) for pair in zip(wanted, found, strict=True)]
    return found


def test_a_sessions_settings_are_written_as_they_were_stored(old):
    with Log(old.database) as log:
        stored = log.settings(2)
    stored["channels"][0] |= {
        "calibrations": [{"since": 5, "slope": 1.02, "offset": 0.1}],
        "exclusions": [{"since": 7, "until": 9, "reason": "ice"}],
    }
    stored["runs"] = [[3, {"run": 1, "label": "", "nozzle_ratio": 0.4}], [8, None]]
    settings = settings_from_json(stored)
    assert (settings.channels[0].height_m, settings.campaign["top.speed"].count) == (30, 1)
    assert only_keys_of(stored, json.loads(json.dumps(settings_to_json(settings)))) == stored


def columns(path):
    with closing(sqlite3.connect(path)) as plain:
        query = "SELECT m.name, c.* FROM sqlite_master m, pragma_table_info(m.name) c"
        return set(plain.execute(query))


def test_a_migrated_log_has_the_columns_of_a_new_one(old, tmp_path):
    Log(tmp_path / "new.db", create=True).close()
    assert columns(old.database) == columns(tmp_path / "new.db")


KILLED_WHILE_MIGRATING = """
import os, sys, pathlib, sqlalchemy as sa
from gustflow.storage.migrations.upgrade import scripts, upgrade

def die(*_):
    os.kill(os.getpid(), 9)

for moment in ("backup", "ALTER TABLE channels", "PRAGMA user_version="):
    if not os.fork():
        if moment == "backup":
            pathlib.Path.rename = die
        sa.event.listen(
            sa.Engine, "after_cursor_execute", lambda *run: run[2].startswith(moment) and die()
        )
        upgrade(pathlib.Path(sys.argv[1]), scripts())
        os._exit(0)
    assert os.wait()[1] == 9
"""


@posix_only
def test_a_migration_survives_being_killed(tmp_path):
    path = shutil.copy(DATA / "format-1" / "station.db", tmp_path / "station.db")
    before = columns(path)
    subprocess.run([sys.executable, "-c", KILLED_WHILE_MIGRATING, path], check=True)
    assert columns(path) == before
    wanted = json.loads((DATA / "format-1" / "contents.json").read_text("utf-8"))["samples"]
    assert contents(path)["samples"] == wanted
    assert columns(tmp_path / "station.format-1.db") == before != columns(path)
    assert not list(tmp_path.glob("*.part*"))
