"""`/metrics`, read by the rules of the Prometheus text format."""

import re
import shutil

import pytest

from gustflow.app.web.routes.metrics import METRICS
from support.dashboards import CUP, VANE, dashboard, running
from support.environment import ROOT
from support.logs import MAST, gusty, record, write_station

_LABEL = r'[a-z_]+="(?:[^"\\\n]|\\[\\"n])*"'
_SAMPLE = re.compile(rf"gustflow_([a-z_]+)(\{{{_LABEL}(?:,{_LABEL})*\}})? (\S+)")


def scrape(path):
    with dashboard(path) as client:
        response = client.get("/metrics")
    assert response.headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"
    assert response.text.endswith("\n")
    found, family = {}, None
    for line in response.text.split("\n")[:-1]:
        if kind := re.fullmatch(r"# TYPE gustflow_(\w+) (gauge|counter)", line):
            family = kind[1]
            assert family.endswith("_total") == (kind[2] == "counter")
        elif not line.startswith("# HELP "):
            name, labels, value = _SAMPLE.fullmatch(line).groups("")
            assert name == family and name + labels not in found
            found[name + labels] = float(value)
    return found


def test_a_running_station_with_one_dead_device(tmp_path):
    text = MAST.replace("[station]", '[station]\ncommit_every = "5 min"')
    station = write_station(tmp_path, text=text)
    with running(station, seconds_ago=2 * 3600) as bench:
        bench.play({VANE.name: gusty(2, bench.time)})
        bench.tick(7190_000)
        for _ in range(3):
            bench.recorder.inbox.fault("vane", "timeout", "No answer.")
        bench.play({CUP.name: (speeds := gusty(5, bench.time))})
        bench.recorder.tick(last=True)
        found = scrape(station.database)
    values = {key: value for key, value in found.items() if key.startswith("value")}
    key = 'value{channel="top.speed",quantity="wind_speed",unit="m/s"}'
    assert values == {key: speeds.value[-1]}
    assert found['sample_age_seconds{channel="top.speed"}'] < 200
    assert 7190 < found['sample_age_seconds{channel="vane.direction"}'] < 7400
    assert [found[f'device_up{{device="{name}"}}'] for name in ("top", "vane")] == [1, 0]
    assert [found[f'poll_errors_total{{device="{name}"}}'] for name in ("top", "vane")] == [0, 3]
    assert found['device_faults_total{device="vane",kind="timeout"}'] == 3
    assert found["logger_up"] == 1 and found["queue_depth"] >= 0
    assert found["disk_free_bytes"] == pytest.approx(shutil.disk_usage(tmp_path).free, rel=0.2)


def test_a_stopped_station_with_an_awkward_name_offers_no_value(tmp_path):
    station = write_station(tmp_path, text=MAST.replace('"Tila ridge"', "'Tila \"A\" \\ ridge'"))
    record(station, {CUP.name: gusty(5)})
    found = scrape(station.database)
    assert found[r'station_info{station="Tila \"A\" \\ ridge",simulated="false"}'] == 1
    assert found["logger_up"] == 0
    assert not any(key.startswith("value") for key in found)


def test_every_metric_is_documented():
    page = (ROOT / "docs/routes.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"`gustflow_(\w+)`", page)) == sorted(METRICS)
