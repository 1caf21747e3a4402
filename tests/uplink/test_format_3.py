"""A released central database opens whole, and its views follow the journal."""

import gzip
import shutil

import numpy as np
import pytest

from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.times import EARLIEST, HOUR, MINUTE
from gustflow.storage.maintenance.packing import expire_some
from gustflow.storage.read.log import Log
from gustflow.storage.write.editor import Editor
from support.formats import DATA
from support.logs import T0
from support.servers import PASSWORD, query
from support.uplinks import SPEED, add_session, assert_same_station, assert_views_agree, count

pytest.importorskip("psycopg")

from support.sync import sync_log


@pytest.fixture
def released(url, tmp_path):
    """The log of format 2, and a dump of what that release's `sync --raw` made of it."""
    query(url, gzip.decompress((DATA / "format-2" / "central.sql.gz").read_bytes()))
    with Log(shutil.copy(DATA / "format-2" / "station.db", tmp_path)) as log:
        yield log


def test_a_released_database_reads_whole_and_a_migrated_log_continues_it(released, url):
    assert_same_station(released, url, raw=True)
    sent = sync_log(released, url, raw=True)
    assert (sent.warnings, sent.samples, sent.events) == ((), 0, 0)
    assert (count(url, "stations"), count(url, "sessions")) == (1, len(released.sessions()))
    assert_same_station(released, url, raw=True)
    assert_views_agree(released, url)
    Editor(released).uncalibrate("top.speed", EARLIEST)
    assert sync_log(released, url, raw=True).warnings == ()
    assert_views_agree(released, url)


def test_a_user_who_may_not_migrate_it_still_syncs(released, url):
    query(url, "GRANT ALL ON ALL TABLES IN SCHEMA public TO mast")
    Editor(released).flag(None, Exclusion(T0 + HOUR + 20_000, T0 + HOUR + 30_000))
    sync_log(released, url.replace("owner@", "mast@"), raw=True, password=PASSWORD)
    assert_views_agree(released, url)


def test_a_flag_that_moves_onto_another_session_spares_it(released, log, url):
    add_session(log, 300)
    add_session(log, 300, T0 + HOUR)
    editor = Editor(log)
    editor.flag(None, Exclusion(T0 + MINUTE, T0 + 2 * MINUTE))
    editor.set_clock(1, HOUR)
    assert [period.session for period in log.channels()[SPEED.name].exclusions] == [1]
    query(url, "DELETE FROM stations; DELETE FROM records; DELETE FROM samples")
    sync_log(log, url, raw=True)
    assert_same_station(log, url, raw=True)
    assert_views_agree(log, url)


@pytest.mark.parametrize("seed", range(2))
def test_the_views_follow_any_corrections(log, url, seed):
    rng, editor, made, sampled = np.random.default_rng(seed), Editor(log), [], True
    for number in range(2):
        add_session(log, 700, T0 + number * 20 * MINUTE)
    for step in range(12):
        since = T0 + int(rng.integers(0, 30 * MINUTE))
        match rng.integers(4 if made else 3):
            case 0:
                editor.calibrate(SPEED.name, Calibration(since, rng.uniform(0.5, 9), -6))
            case 1:
                editor.flag(None, Exclusion(since, since + 4 * MINUTE))
            case 2:
                editor.set_clock(int(rng.integers(1, 3)), int(rng.integers(1, 20 * MINUTE)))
            case _:
                editor.undo(made.pop(rng.integers(len(made))))
        made.append(editor.entry.id)
        if step == 8:
            with log.database.write() as connection:
                sampled = not expire_some(connection, 0)
        assert sync_log(log, url, raw=True).warnings == ()
        assert_views_agree(log, url, sampled)
    assert not sampled
