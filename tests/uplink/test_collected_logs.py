"""A log that syncs sends what was collected into it, also where that is older than the rest."""

import pytest

from gustflow.core.times import HOUR, iso
from support.logs import T0, gusty, record, write_station
from support.servers import query

pytest.importorskip("psycopg")


def test_a_late_update_reaches_the_server_once(gustflow, tmp_path, url):
    record(write_station(tmp_path), {"top.speed": gusty(360, every=20_000)}, tick=600_000)
    gustflow("backup", "mast.db", "late.db", "--from", iso(T0 + HOUR))
    for source, hours in (("late.db", 1), ("mast.db", 2)):
        assert gustflow("collect", source, "--into", "home.db").status == 0
        assert gustflow("sync", "home.db", "--to", url, "--raw").status == 0
        assert query(url, "SELECT count(*) FROM samples") == [(180 * hours,)]
        assert query(url, "SELECT count(*) FROM good_records") == [(6 * hours,)]
    assert gustflow("sync", "home.db", "--to", url, "--raw", "--json").json["samples"] == 0
