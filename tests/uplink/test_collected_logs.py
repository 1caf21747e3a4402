"""A log that syncs sends what was collected into it, also where that is older than the rest."""

import pytest

from gustflow.core.times import HOUR, iso
from gustflow.storage.read.log import Log
from support.logs import T0, gusty, record, write_station
from support.servers import HOST, query
from support.uplinks import Subscriber, in_background
from support.waiting import wait_until

pytest.importorskip("psycopg")
pytest.importorskip("paho.mqtt")

from gustflow.uplink.mqtt.publisher import Publisher


def test_a_late_update_reaches_the_server_once(gustflow, tmp_path, url):
    record(write_station(tmp_path), {"top.speed": gusty(360, every=20_000)}, tick=600_000)
    gustflow("backup", "mast.db", "late.db", "--from", iso(T0 + HOUR))
    for source, hours in (("late.db", 1), ("mast.db", 2)):
        assert gustflow("collect", source, "--into", "home.db").status == 0
        assert gustflow("sync", "home.db", "--to", url, "--raw").status == 0
        assert query(url, "SELECT count(*) FROM samples") == [(180 * hours,)]
        assert query(url, "SELECT count(*) FROM good_records") == [(6 * hours,)]
    assert gustflow("sync", "home.db", "--to", url, "--raw", "--json").json["samples"] == 0


def test_a_late_update_is_published(gustflow, tmp_path, broker):
    mqtt = f'[mqtt]\nbroker = "mqtt://{HOST}:{broker.port}"\nlive_every = 0.1'
    station = write_station(tmp_path, mqtt)
    record(station, {"top.speed": gusty(360, every=20_000)}, tick=600_000)
    gustflow("backup", "mast.db", "late.db", "--from", iso(T0 + HOUR))
    gustflow("collect", "late.db", "--into", "home.db")
    with (
        Subscriber(broker.port) as subscriber,
        Log("home.db") as home,
        in_background(Publisher(home, station, station.mqtt).follow),
    ):

        def heard():
            return {record["start"] for record in subscriber.json("/records/top.speed")}

        wait_until(lambda: len(heard()) == 6)
        assert gustflow("collect", "mast.db", "--into", "home.db").status == 0
        wait_until(lambda: len(heard()) == 12)
