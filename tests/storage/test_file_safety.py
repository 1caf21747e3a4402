"""A user's file is never harmed, and what can be read of it is."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from gustflow.core.errors import InputError
from gustflow.storage.db import schema
from gustflow.storage.migrations.upgrade import scripts, upgrade
from gustflow.storage.read.log import Log
from gustflow.storage.write.events import add_event
from support.logs import T0, assert_same, gusty, record, recording, stored_readings, write_station

TRACE = gusty(7200)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    station = write_station(tmp_path_factory.mktemp("original"))
    record(station, {"top.speed": TRACE}, tick=600_000)
    return station.database


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "mast.db")


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as plain:
        plain.executescript(script)


def listing(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


@pytest.mark.parametrize("command", ["log", "sessions", "status", "verify", "replay", "pack"])
@pytest.mark.parametrize("kind", ["text", "sqlite"])
def test_another_kind_of_file_is_refused_untouched(gustflow, tmp_path, command, kind):
    write_station(tmp_path)
    if kind == "text":
        (tmp_path / "mast.db").write_text("time,speed\n")
    else:
        run_sql(tmp_path / "mast.db", "PRAGMA journal_mode=WAL; CREATE TABLE archive (x)")
    before = listing(tmp_path)
    result = gustflow(command, "mast.toml" if command == "log" else "mast.db")
    assert (result.status, listing(tmp_path)) == (2, before)
    assert "mast.db is not a gustflow log" in result.err


def test_a_newer_format_is_refused_untouched(gustflow, path):
    run_sql(path, f"PRAGMA user_version={schema.FORMAT + 1}")
    before = listing(path.parent)
    result = gustflow("sessions", path)
    assert (result.status, listing(path.parent)) == (2, before)
    assert "Upgrade gustflow" in result.err


@pytest.mark.parametrize("cut_off", [False, True])
def test_a_log_on_a_read_only_disk_opens(tmp_path, mocker, cut_off):
    station, disk = write_station(tmp_path), tmp_path / "card"
    disk.mkdir()
    with recording(station) as bench:
        bench.play({"top.speed": TRACE[:100]})
        if cut_off:
            for name in ("mast.db", "mast.db-wal"):
                shutil.copy(tmp_path / name, disk)
    if not cut_off:
        shutil.copy(station.database, disk)
    before = listing(disk)
    # Root may write anywhere, and mounting a disk needs rights that a test does not have.
    mocker.patch("os.access", lambda path, mode: mode != os.W_OK)
    assert_same(stored_readings(disk / "mast.db"), TRACE[:100])
    with Log(disk / "mast.db") as log, pytest.raises(InputError, match="read-only"):
        add_event(log, "note", "x")
    assert before.items() <= listing(disk).items()


@pytest.mark.parametrize("words", [("rescue", "--into"), ("export", "-o"), ("wind", "--report")])
def test_a_folder_that_may_not_be_written_is_refused_with_a_remedy(gustflow, path, mocker, words):
    mocker.patch("os.access", lambda path, mode: mode != os.W_OK)
    result = gustflow(words[0], path, words[1], "out.csv" if "-o" in words else "out.html")
    assert result.status == 2 and "Choose another name or folder" in result.err


def test_a_lock_that_may_not_be_written_is_refused_with_a_remedy(gustflow, path, mocker):
    mocker.patch("filelock.FileLock.acquire", side_effect=PermissionError)
    result = gustflow("pack", path)
    assert result.status == 2 and "keep the log elsewhere" in result.err


def test_verify_counts_a_sound_log(gustflow, path):
    expected = {"sound": True, "sessions": 1, "samples": 7200, "records": 12, "problems": []}
    assert gustflow("verify", path, "--json").json == expected | {"advice": []}


def test_verify_notices_a_record_that_was_edited(gustflow, path):
    run_sql(path, f"UPDATE records SET mean = 9 WHERE start = {T0}")
    result = gustflow("verify", path)
    assert result.status == 1
    assert "do not match" in result.out


def spoil_block(gustflow, path):
    gustflow("pack", path)
    run_sql(path, "UPDATE blocks SET data = substr(data, 1, 900) WHERE id = 1")


def spoil_page(gustflow, path):
    with path.open("r+b") as file:
        file.seek(-6 * 4096, os.SEEK_END)
        file.write(b"\xa5" * 4096)


def cut_short(gustflow, path):
    os.truncate(path, path.stat().st_size - 3 * 4096)


@pytest.mark.parametrize("spoil", [spoil_block, spoil_page, cut_short])
def test_damage_is_reported_and_the_rest_rescued(gustflow, path, spoil):
    spoil(gustflow, path)
    before = path.read_bytes()
    result = gustflow("verify", path)
    assert result.status == 1
    assert "damaged" in result.out
    rows = [line.split(",") for line in gustflow("export", path, "--raw").out.splitlines()[1:]]
    assert len(TRACE) / 2 <= len(rows) < len(TRACE)
    seconds = [3600 * int(r[0][11:13]) + 60 * int(r[0][14:16]) + int(r[0][17:19]) for r in rows]
    assert [float(row[2]) for row in rows] == TRACE.value[seconds].tolist()
    assert path.read_bytes() == before


def test_backup_while_logging_is_one_whole_file(gustflow, tmp_path):
    (tmp_path / "stick").mkdir()
    with recording(write_station(tmp_path)) as bench:
        bench.play({"top.speed": TRACE[:700]})
        assert gustflow("backup", "mast.db", "stick").status == 0
        bench.play({"top.speed": TRACE[700:800]})
    (copy,) = (tmp_path / "stick").iterdir()
    assert_same(stored_readings(copy), TRACE[:700])
    assert gustflow("verify", copy, "--json").json["records"] == 2
    for taken in (copy, "mast.db"):
        assert gustflow("backup", "mast.db", taken).status == 2


def test_a_reader_in_mid_export_neither_blocks_the_logger_nor_grows_the_wal(path, tmp_path):
    with Log(path) as reader, recording(write_station(tmp_path), T0 + 10**7) as bench:
        chunks = reader.readings(reader.session(1), chunk=100)
        next(chunks)
        bench.play({"top.speed": gusty(1100, T0 + 10**7)}, tick=1000)
        assert bench.recorder.write_buffer.stored == 1100
        assert (tmp_path / "mast.db-wal").stat().st_size < 4.3e6
        assert sum(len(batch["top.speed"]) for _, batch in chunks) > 7000


STEP = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "{number}", "{before}"

def upgrade():
    op.add_column("station", sa.Column("added_{number}", sa.Text))
    {then}
"""


def future_steps(folder, last):
    folder.mkdir()
    for number, then in ((schema.FORMAT + 1, "pass"), (schema.FORMAT + 2, last)):
        step = STEP.format(number=number, before=number - 1, then=then)
        (folder / f"format_{number}.py").write_text(step)
    return scripts([folder])


def state(path):
    with closing(sqlite3.connect(path)) as plain:
        return (
            plain.execute("PRAGMA user_version").fetchone()[0] - schema.FORMAT,
            int(plain.execute("SELECT * FROM alembic_version").fetchone()[0]) - schema.FORMAT,
            sum(row[1].startswith("added") for row in plain.execute("PRAGMA table_info(station)")),
            plain.execute("SELECT count(*) FROM samples").fetchone()[0],
        )


def test_the_newest_migration_is_the_present_format(path):
    assert scripts().get_current_head() == str(schema.FORMAT)
    assert upgrade(path, scripts()) is None


def test_migrations_go_step_by_step_after_a_backup(path, tmp_path):
    backup = upgrade(path, future_steps(tmp_path / "steps", "pass"))
    assert (state(path), state(backup)) == ((2, 2, 2, 7200), (0, 0, 0, 7200))


def test_a_failed_step_leaves_the_format_before_it(path, tmp_path):
    with pytest.raises(ZeroDivisionError):
        upgrade(path, future_steps(tmp_path / "steps", 'op.execute("DELETE FROM samples"); 1 / 0'))
    assert state(path) == (1, 1, 1, 7200)


def test_an_older_log_goes_to_a_child_process(gustflow, path):
    run_sql(path, "PRAGMA user_version=0")
    result = gustflow("sessions", path)
    assert result.status == 1
    assert "format 0 was never released" in result.err
