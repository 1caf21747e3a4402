"""A log that is synced, and to which copies are added, keeps the central views right."""

from itertools import permutations

import pytest

from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.times import DAY, EARLIEST, MINUTE, iso
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.log import Log
from gustflow.storage.write.editor import Editor
from support.logs import T0, gusty, record, recording, write_station
from support.servers import query
from support.uplinks import assert_views_agree

pytest.importorskip("psycopg")

from support.sync import sync_log

WIND = gusty(300, every=20_000)


@pytest.mark.parametrize("order", list(permutations(range(3)))[::2])
def test_updates_are_collected_in_any_order(gustflow, tmp_path, url, order):
    """Two updates are of one running session. The third has a new one, and corrections."""
    station = write_station(tmp_path)
    with recording(station) as bench, lock_log(station.database, "test"):
        for name, since, until in (("home", 0, 25), ("0", 25, 65), ("1", 65, 100)):
            bench.play({"top.speed": WIND.between(T0 + since * MINUTE, T0 + until * MINUTE)})
            bench.tick(10_000)
            later = ("--from", iso(T0 + since * MINUTE)) if since else ()
            assert gustflow("backup", "mast.db", f"{name}.db", *later).status == 0
    record(station, {"top.speed": gusty(50, T0 + DAY)})
    with Log(station.database) as log:
        Editor(log).calibrate("top.speed", Calibration(EARLIEST, 1.1, 0))
        Editor(log).flag(None, Exclusion(T0 + 22 * MINUTE, T0 + 33 * MINUTE))
        Editor(log).set_clock(1, 3 * MINUTE)
    assert gustflow("backup", "mast.db", "2.db", "--from", iso(T0 + DAY)).status == 0
    with Log(tmp_path / "home.db") as log:
        sync_log(log, url, raw=True)
    for source in order:
        assert gustflow("collect", f"{source}.db", "--into", "home.db").status == 0
        with Log(tmp_path / "home.db") as log:
            assert sync_log(log, url, raw=True).warnings == ()
            assert_views_agree(log, url)
    assert query(url, "SELECT count(*) FROM samples") == [(350,)]
