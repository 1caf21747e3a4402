"""A flipped bit is harmless, reported or in a recent sample, and a rescue never believes one."""

import shutil
import sqlite3
import struct
import zlib
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.core.channels import Calibration
from gustflow.core.times import EARLIEST
from gustflow.storage.db import checksums
from gustflow.storage.db.checksums import flip
from gustflow.storage.join.collect import collect_logs
from gustflow.storage.maintenance.verify import verify_log
from gustflow.storage.read.log import Log
from gustflow.storage.rescue.rescue import rescue_logs
from gustflow.storage.write.editor import Editor
from support.bit_flips import Flips, contents, varied_log
from support.damage import overwritten, pages_of, readings, sql
from support.logs import T0

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def flips(tmp_path_factory):
    return Flips(varied_log(tmp_path_factory.mktemp("sound")))


def bit_in(flips, table, stored, bit):
    """Return a bit of the bytes `stored`, where they first occur in a table."""
    places = flips.tables[table]
    return 8 * next(at for at in places if flips.data.startswith(stored, at)) + bit


def changed(path, target, *statements):
    with closing(sqlite3.connect(shutil.copy(path, target))) as plain:
        plain.executescript(";".join(statements))
    return target


@pytest.mark.parametrize("third", range(3))
def test_a_sample_of_all_bits(flips, tmp_path, third):
    chosen = list(flips.choose(len(flips.tables), 0))[third::3]
    outcomes = {bit: flips.judge(table, bit, tmp_path / "x") for table, bit in chosen}
    assert {bit: outcome for bit, outcome in outcomes.items() if "SILENT" in outcome} == {}
    assert "reported and rescued whole" in outcomes.values()


@pytest.mark.parametrize(
    ("table", "stored", "bit"),
    [
        ("sessions", (T0 + 30 * 3600_000).to_bytes(6), 30),
        ("sessions", (T0 + 30 * 3600_000).to_bytes(6), 0),
        ("calibrations", struct.pack(">d", 1.1), 11),
        ("channels", b"top.speed", 7),
        ("clock_offsets", (5 * 3600_000).to_bytes(4), 8),
        ("events", b"nozzle_ratio", 1),
        ("journal", b'"slope":1.1', 80),
        ("sqlite_schema", b"eventsevents", 0),
    ],
)
def test_a_deciding_bit_is_noticed_and_put_right(flips, tmp_path, table, stored, bit):
    path = flips.damaged(bit_in(flips, table, stored, bit), tmp_path / "x")
    assert verify_log(path).problems
    for join, name in ((rescue_logs, "rescued.db"), (collect_logs, "collected.db")):
        result = join([path], tmp_path / name)
        assert (result.lost, len(result.assumed)) == ([], 1)
        assert contents(tmp_path / name) == flips.right


@pytest.mark.parametrize("offset", [20, 63, 71])
def test_a_bit_in_the_header_costs_nothing(flips, tmp_path, offset):
    """These are the reserved bytes, the format and the application's id."""
    rescue_logs([flips.damaged(8 * offset + 2, tmp_path / "x")], tmp_path / "new.db")
    assert contents(tmp_path / "new.db") == flips.right


def test_a_record_with_no_samples_is_put_right_even_after_a_calibration(flips, tmp_path):
    ((mean,),) = sql(
        flips.path, "SELECT mean FROM records WHERE session = 1 AND channel = 2 LIMIT 1"
    )
    path = flips.damaged(bit_in(flips, "records", struct.pack(">d", mean), 11), tmp_path / "x")
    rescue_logs([path], tmp_path / "new.db")
    assert contents(tmp_path / "new.db") == flips.right
    # Writing over a damaged row must not give it a good checksum.
    with Log(path) as log:
        Editor(log).calibrate("vane.direction", Calibration(EARLIEST, 1, 10))
    assert verify_log(path).problems == ['The checksum fails in 1 row of "records".']


@pytest.mark.parametrize(
    "damage",
    [
        "sessions SET started = started | (1 << 22) WHERE id = 1",
        "sessions SET started = started & ~(1 << 40) WHERE id = 1",
        "sessions SET ended = ended | (1 << 44) WHERE id = 1",
        "calibrations SET slope = slope / 2 WHERE origin = 'user'",
    ],
)
def test_the_other_tables_show_it_in_a_format_with_no_checksums(tmp_path, damage):
    sound = DATA / "format-2" / "station.db"
    path = changed(sound, tmp_path / "old.db", f"UPDATE {damage}")
    assert verify_log(path).problems
    assert len(rescue_logs([path], tmp_path / "new.db").assumed) == 1
    rescue_logs([sound], tmp_path / "right.db")
    assert contents(tmp_path / "new.db") == contents(tmp_path / "right.db")


def test_a_lost_journal_is_made_again_from_the_tables_or_a_backup(flips, tmp_path):
    path = overwritten(flips.path, tmp_path / "mast.db", *pages_of(flips.path, "journal"))
    assert verify_log(path).problems
    assert "journal" in rescue_logs([path], tmp_path / "alone.db").lost[0]
    assert contents(tmp_path / "alone.db") | {"journal": 0} == flips.right | {"journal": 0}
    rescue_logs([path, flips.path], tmp_path / "both.db")
    assert contents(tmp_path / "both.db") == flips.right


def test_lost_tables_of_corrections_come_back_from_the_journal(flips, tmp_path):
    pages = pages_of(flips.path, "calibrations", "exclusions", "clock_offsets")
    result = rescue_logs(
        [overwritten(flips.path, tmp_path / "mast.db", *pages)], tmp_path / "new.db"
    )
    assert contents(tmp_path / "new.db") == flips.right
    assert not [text for text in result.assumed if "records" in text]


def test_verify_compares_the_tables_with_the_journal(flips, tmp_path):
    path = changed(flips.path, tmp_path / "mast.db", "DELETE FROM exclusions")
    assert 'table "exclusions" does not hold' in verify_log(path).problems[0]


def test_a_number_that_has_turned_into_text_fails_its_checksum(flips, tmp_path):
    path = changed(flips.path, tmp_path / "mast.db", "UPDATE exclusions SET channel = ''")
    assert 'The checksum fails in 1 row of "exclusions".' in verify_log(path).problems


def test_pages_that_reserve_bytes(flips, tmp_path):
    """SQLite keeps the header's reserve, so set it in a file that has no rows yet."""
    with closing(sqlite3.connect(":memory:")) as empty:
        empty.execute("PRAGMA user_version=3")
        page = bytearray(empty.serialize())
    page[20], page[105:107] = 12, (len(page) - 12).to_bytes(2)
    (path := tmp_path / "mast.db").write_bytes(page)
    ((application,),) = sql(flips.path, "PRAGMA application_id")
    with closing(sqlite3.connect(path)) as new, closing(sqlite3.connect(flips.path)) as old:
        new.executescript("".join(old.iterdump()) + f"PRAGMA application_id={application}")
    assert path.read_bytes()[20] == 12
    assert verify_log(path).problems == []
    result = rescue_logs([path], tmp_path / "new.db")
    assert (result.lost, result.assumed) == ([], [])
    assert readings(tmp_path / "new.db") == flips.right["readings"]


@pytest.mark.parametrize(
    ("told", "named"),
    [
        ("slope 1 and offset -5", True),
        ("slope -1 and offset 0", True),
        ("slope 2 and offset 1", False),
    ],
)
def test_verify_names_a_channel_that_an_earlier_release_may_have_clamped(tmp_path, told, named):
    event = f"0, 'calibration', 'speed_10m', 'calibrated with {told} from the start.'"
    insert = f"INSERT INTO events (time, kind, source, text) VALUES ({event})"
    path = changed(DATA / "format-2" / "station.db", tmp_path / "old.db", insert)
    for _ in ("as it is", "migrated, and calibrated by this release"):
        found = verify_log(path)
        assert found.problems == []
        assert ["speed_10m" in text for text in found.advice] == [True] * named
        with Log(path) as log:
            Editor(log).calibrate("speed_10m", Calibration(EARLIEST, 1, -0.3))


def test_the_checksum_is_as_documented():
    stored = bytes.fromhex("3ff0000000000000 ff 616200 c004000000000000")
    assert checksums.checksum(1, None, b"ab", -2.5) == zlib.crc32(stored) - 2**31


@given(st.lists(st.binary(min_size=1) | st.floats(1, 1e9), min_size=1, max_size=5), st.data())
def test_any_one_bit_of_a_row_is_found(row, data):
    place = data.draw(st.integers(0, len(row) - 1))
    is_text = isinstance(row[place], bytes)
    stored = row[place] if is_text else struct.pack(">d", row[place])
    stored = flip(stored, data.draw(st.integers(8 * (not is_text), 8 * len(stored) - 1)))
    damaged = [
        *row[:place],
        stored if is_text else struct.unpack(">d", stored)[0],
        *row[place + 1 :],
    ]
    assert checksums.corrected(damaged, checksums.checksum(*row)) == row
