"""A sync and a publisher follow the logger from a damaged log to the next."""

import os
from functools import partial

import pytest

from gustflow.core.times import DAY
from gustflow.storage.read.log import Log
from support.damage import overwritten, pages_of, root_page
from support.logs import T0, gusty, record, write_station
from support.servers import HOST, query
from support.uplinks import Subscriber, in_background
from support.waiting import wait_until

pytest.importorskip("psycopg")
pytest.importorskip("paho.mqtt")

from gustflow.uplink.mqtt.publisher import Publisher
from gustflow.uplink.postgres.sync import Destination, follow


def log_twenty_minutes(station, day):
    record(station, {"top.speed": gusty(120, T0 + day * DAY, every=10_000)}, tick=600_000)


def counted(url):
    return query(url, "SELECT count(*) FROM good_records")[0][0]


def lose_sessions(path):
    with path.open("r+b") as file:
        for page in pages_of(path, "sessions"):
            os.pwrite(file.fileno(), bytes(4096), (page - 1) * 4096)


def test_no_record_is_lost_or_doubled_through_damage_and_rescue(gustflow, tmp_path, url):
    station = write_station(tmp_path)
    log_twenty_minutes(station, 0)
    assert gustflow("sync", "mast.db", "--to", url).status == 0
    lose_sessions(station.database)
    log_twenty_minutes(station, 1)
    assert "takes the place of a damaged log" in gustflow("sync", "mast.db", "--to", url).err
    assert counted(url) == 4
    assert gustflow("rescue", "mast.toml", "--into", "whole.db").status == 0
    assert gustflow("sync", "whole.db", "--to", url, "--json").json["records"] == 4
    assert gustflow("sync", "whole.db", "--to", url, "--json").json["records"] == 0
    assert (counted(url), query(url, "SELECT count(*) FROM stations")) == (4, [(1,)])


def test_records_that_waited_in_a_damaged_log_are_published_once(gustflow, tmp_path, broker):
    station = write_station(tmp_path, f'[mqtt]\nbroker = "mqtt://{HOST}:{broker.port}"')
    log_twenty_minutes(station, 0)
    assert "Published 2 records" in gustflow("publish", "mast.toml", "--once").out
    log_twenty_minutes(station, 1)
    path = station.database
    overwritten(path, tmp_path / "spoilt", root_page(path, "health")).replace(path)
    log_twenty_minutes(station, 2)
    assert (tmp_path / "mast.continued-1.db").exists()
    assert "Published 4 records" in gustflow("publish", "mast.toml", "--once").out
    assert "Published 0 records" in gustflow("publish", "mast.toml", "--once").out


def test_uplinks_that_are_running_turn_to_the_new_log(tmp_path, url, broker):
    station = write_station(
        tmp_path, f'[mqtt]\nbroker = "mqtt://{HOST}:{broker.port}"\nlive_every = 0.1'
    )
    log_twenty_minutes(station, 0)
    with (
        Subscriber(broker.port) as subscriber,
        Log(station.database) as synced,
        Log(station.database) as published,
        in_background(partial(follow, synced, Destination(url), 0.05)),
        in_background(Publisher(published, station, station.mqtt).follow),
    ):

        def heard():
            return {record["start"] for record in subscriber.json("/records/top.speed")}

        wait_until(lambda: len(heard()) == 2 and query(url, "SELECT to_regclass('records')")[0][0])
        wait_until(lambda: counted(url) == 2)
        (tmp_path / "next").mkdir()
        log_twenty_minutes(later := write_station(tmp_path / "next"), 1)
        later.database.rename(tmp_path / "mast.continued-1.db")
        wait_until(lambda: len(heard()) == 4 and counted(url) == 4)
