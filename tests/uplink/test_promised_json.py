"""The keys that `sync --json` prints and MQTT carries equal those in promises.txt."""

import json

import pytest

from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.samples import Trace
from gustflow.core.times import DAY, HOUR
from gustflow.storage.db.lock import lock_log
from gustflow.storage.tables.events import Event
from gustflow.storage.write.editor import Editor
from support.logs import T0, write_station
from support.promises import assert_promised, promised_keys
from support.servers import HOST
from support.uplinks import SPEED, Subscriber, add_records, begin_session, in_background, log_for
from support.waiting import wait_until

pytest.importorskip("paho.mqtt")

from gustflow.uplink.mqtt.publisher import Publisher


def test_sync(log, url, gustflow):
    add_records(log.path, 3)
    assert_promised(
        "json sync ", promised_keys(gustflow("sync", log.path, "--to", url, "--json").json)
    )


def test_mqtt(log, broker):
    add_records(log.path, 150)
    Editor(log).calibrate(SPEED.name, Calibration(T0, 1.02))
    Editor(log).flag([SPEED.name], Exclusion(T0, T0 + 2 * HOUR, "Iced"))
    Editor(log).set_clock(1, HOUR)
    start = T0 + 2 * DAY
    writer = begin_session(log, start, simulated=True)
    log_for(writer, 8, start)
    speeds = log.traces([SPEED.name])[SPEED.name]
    writer.store({SPEED.name: Trace(speeds.time[-1:] + 1000, speeds.value[-1:] + 958)})
    writer.store({}, [Event(start + 3000, "alarm", "gale", "A gale.", {"active": True})])
    Editor(log).flag([SPEED.name], Exclusion(start + 7000, start + HOUR, "Mast lowered"))
    tables = (
        '[alarms.gale]\nchannel = "top.speed"\nabove = 25\n'
        f'[mqtt]\nbroker = "mqtt://{HOST}:{broker.port}"\nlive_every = 0.1\n'
    )
    station = write_station(log.path.parent, tables)
    with (
        lock_log(log.path, "a logger"),
        Subscriber(broker.port) as subscriber,
        in_background(Publisher(log, station, station.mqtt).follow),
    ):
        kinds = ("live", "records", "alarms")
        wait_until(lambda: all(any(f"/{k}/" in m.topic for m in subscriber.heard) for k in kinds))
        subscriber.catch_up()
    found = [
        f"{kind} {key}"
        for message in subscriber.heard
        for kind in kinds
        if f"/{kind}/" in message.topic
        for key in promised_keys(json.loads(message.payload))
    ]
    assert_promised("mqtt ", found)
