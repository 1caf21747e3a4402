"""A session's rules for counters, vanes and spikes hold in the central database too."""

import csv
import io

import numpy as np
import pytest

from gustflow.core.samples import Trace
from gustflow.storage.read.log import Log
from support.logs import T0, record, write_station
from support.wire import station_text

pytest.importorskip("psycopg")

from support.sync import sync_log

BOARD = (
    "protocol = 'text'; channels.load = { label = 'load', spike = 50 }; "
    "channels.rain = { label = 'rain', counter = true, quantity = 'other', unit = 'mm' }; "
    "channels.cup = { label = 'cup', quantity = 'wind_speed' }; "
    "channels.vane = { label = 'vane', quantity = 'wind_direction' }"
)


def test_central_records_and_averages_of_samples_follow_the_rules(tmp_path, url, gustflow):
    station, poll = write_station(tmp_path, text=station_text("x", d=BOARD)), np.arange(18)
    time, windy = T0 + 1000 * poll, poll > 11
    readings = {
        "d.cup": Trace(time, 8.0 * windy),
        "d.vane": Trace(time, 270.0 * windy),
        "d.load": Trace(time, np.where(poll == 9, -143.0, 171)),
        "d.rain": Trace(time[[0, 1, 2, 11]], np.array([10, 10, 10, 10 / 9])),
    }
    record(station, readings)
    with Log(station.database) as log:
        sync_log(log, url, raw=True)
    expected = {
        "d.vane mean [deg]": 270,
        "d.load mean": 171,
        "d.rain mean [mm]": 40 / 12,
        "d.rain total [mm]": 40,
    }
    for average in ("10min", "1min"):
        (row,) = csv.DictReader(io.StringIO(gustflow("export", url, "--average", average).out))
        assert {key: float(row[key]) for key in expected} == pytest.approx(expected)
