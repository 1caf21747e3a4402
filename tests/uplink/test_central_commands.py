"""The commands that read a central database, and the logger that feeds one."""

import re

import pytest

from gustflow.core.channels import Calibration
from gustflow.core.times import DAY, HOUR, iso
from gustflow.storage.read.log import Log
from gustflow.storage.write.editor import Editor
from support.environment import ROOT
from support.loggers import logger
from support.logs import T0, write_station
from support.servers import HOST, query
from support.sync import sync_log
from support.uplinks import (
    SPEED,
    Subscriber,
    add_records,
    add_session,
    assert_same_station,
    count,
)
from support.waiting import wait_until

pytest.importorskip("psycopg")


def test_wind_and_export_give_the_answers_that_the_file_gives(log, url, gustflow):
    add_records(log.path, 1500, T0 - 20 * DAY)
    add_session(log, 900)
    add_session(log, 900, T0 + 1_000_000)
    add_session(log, 60, T0 + DAY, simulated=True)
    Editor(log).calibrate(SPEED.name, Calibration(T0 - DAY, 1.02, 0.1))
    Editor(log).set_clock(3, 1234)
    sync_log(log, url)
    assert "`gustflow sync --raw` sends them" in gustflow("export", url, "--raw").err
    sync_log(log, url, raw=True)

    for command, *flags in (
        ["wind", "--json"],
        ["export"],
        ["export", "--raw"],
        ["export", "--raw", "--session", "3", "--from", iso(T0 + HOUR // 2)],
    ):
        ours, theirs = gustflow(command, log.path, *flags), gustflow(command, url, *flags)
        assert (theirs.status, ours.status) == (0, 0), theirs.err
        assert theirs.out == ours.out


def test_a_station_is_chosen_by_name_or_uid(tmp_path, url, gustflow):
    assert "holds no station yet" in gustflow("export", url).err
    uids = []
    for number, name in enumerate(["Tila ridge", "Jumla", "Jumla"], 1):
        add_records(path := tmp_path / f"{number}.db", number, name=name)
        with Log(path) as log:
            sync_log(log, url)
            uids.append(log.site().uid)

    for chosen, number in (("tila ridge", 1), ("Tila%20ridge", 1), (uids[2][:8], 3)):
        central = gustflow("export", f"{url}?sslmode=disable&station={chosen}")
        assert central.out == gustflow("export", f"{number}.db").out
    for ending, told in (("", "3 stations"), ("?station=Jumla", "2 st"), ("?station=x", "no st")):
        refused = gustflow("export", url + ending)
        assert refused.status == 2
        assert told in refused.err
        assert f"station={uids[1][:8]}  (Jumla)" in refused.err


def test_status_lists_every_station_with_its_last_contact(log, url, gustflow):
    assert gustflow("status", url, "--json").json == {"stations": []}
    add_records(log.path, 7)
    sync_log(log, url)
    query(url, "UPDATE stations SET last_contact = now() - interval '21 days'")

    assert re.search(r"Tila ridge .* 21 d +2026-03-01 01:00:00", gustflow("status", url).out)
    sync_log(log, url)
    (station,) = gustflow("status", url, "--json").json["stations"]
    assert station["uid"] == log.site().uid
    assert station["silent_s"] < 600


def test_the_manuals_sql_runs(log, url):
    add_session(log, 700)
    sync_log(log, url)
    page = (ROOT / "docs" / "many-stations.md").read_text(encoding="utf-8")
    grafana, partition = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    query(url, partition)
    add_session(log, 700, T0 + 400 * DAY)
    sync_log(log, url)
    assert_same_station(log, url)
    assert len(query(url, grafana.replace("$__timeFilter(time)", "true"))) == 4


def test_the_logger_runs_both_uplinks_to_its_last_sample(tmp_path, url, broker):
    tables = f'[sync]\nto = "{url}"\nraw = true\nevery = "0.5 s"\n'
    tables += f'[mqtt]\nbroker = "mqtt://{HOST}:{broker.port}"\nlive_every = "0.2 s"\n'
    station = write_station(tmp_path, tables)
    with Subscriber(broker.port) as subscriber, logger(station, "--simulate") as process:
        wait_until(lambda: subscriber.texts("/live/top.speed"), "a live value", timeout=90)
        wait_until(lambda: count(url, "samples"), "samples", timeout=90)
        process.terminate()
        process.communicate()
        wait_until(lambda: subscriber.texts("/online")[-1] == "offline", "the goodbye")
    with Log(station.database) as log:
        assert_same_station(log, url, raw=True)
