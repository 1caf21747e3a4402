"""The models give back what they were given, as scipy and fluids measure it."""

import numpy as np
import pytest
from fluids import ATMOSPHERE_1976
from scipy import signal, stats

from benchmarks.samples import station_traces, wind_chunks
from gustflow.core.samples import Trace
from gustflow.core.times import DAY, TEN_MINUTES, iso
from gustflow.simulators.mast import mast_year
from gustflow.simulators.river import daily_flows
from support.simulated import station_of

STATION = station_of("""
    station = { timezone = "Asia/Kathmandu", elevation = "2718 m" }
    buses.mast.port = "COM3"
    devices.top = { bus = "mast", profile = "rika-rk900-09", height = "40 m" }
    devices.low = { bus = "mast", profile = "rika-rk900-09", height = "10 m", address = 2 }
    [simulation]
    weibull_k = 2.4
    weibull_c = "8 m/s"
    reference_height = "40 m"
    shear = 0.25
    turbulence = "12%"
    direction = 10
    temperature = "50 degF"
""")


@pytest.fixture(scope="module")
def year():
    return {series.channel.name: series for series in mast_year(STATION, seed=3).series}


def test_scipy_recovers_the_climate(year):
    k, _, c = stats.weibull_min.fit(year["top.speed"].mean, floc=0)
    assert (k, c) == pytest.approx((2.4, 8), rel=1e-3)


def test_shear_turbulence_and_extremes(year):
    top, low = year["top.speed"], year["low.speed"]
    assert np.log(top.mean.mean() / low.mean.mean()) / np.log(4) == pytest.approx(0.25, abs=1e-3)
    near_15 = abs(top.mean - 15) < 0.5
    assert (top.std / top.mean)[near_15].mean() == pytest.approx(0.12, rel=0.03)
    assert (np.diff([0 * top.min, top.min, top.mean, top.gust, top.max], axis=0) >= 0).all()


def test_the_wind_has_its_cycles_and_its_spells(year):
    days = year["top.speed"].mean.reshape(365, 144)
    assert 13 <= days.mean(axis=0).argmax() / 6 <= 17
    assert days[:90].mean() > 1.1 * days[182:273].mean()
    assert stats.pearsonr(days.ravel()[6:], days.ravel()[:-6]).statistic > 0.85


def test_direction_and_air(year):
    directions = year["top.direction"].mean
    assert stats.circmean(directions, 180, -180) == pytest.approx(10, abs=10)
    assert np.histogram(directions, 12, (0, 360))[0].all()
    assert year["top.temperature"].mean.mean() == pytest.approx(10, abs=0.01)
    assert year["top.pressure"].mean.mean() == pytest.approx(ATMOSPHERE_1976(2718).P / 100, abs=0.3)


def test_a_year_is_a_local_calendar_year():
    leap = mast_year(STATION, year=2024)
    assert iso(leap.time[0]) == "2023-12-31T18:15:00.000Z"
    assert leap.time[-1] + TEN_MINUTES - leap.time[0] == 366 * DAY
    assert leap.simulated


def test_gusts_have_the_stated_strength_and_kaimals_slope():
    speed = station_traces(STATION, 7200)["top.speed"].value
    blocks = speed.reshape(-1, 600)
    expected = 0.12 * (0.75 * blocks.mean() + 3.75)
    assert blocks.std(axis=1).mean() == pytest.approx(expected, rel=0.08)
    hertz, power = signal.welch(speed, nperseg=512)
    band = (hertz > 0.04) & (hertz < 0.2)
    slope = stats.linregress(np.log(hertz[band]), np.log(power[band])).slope
    assert slope == pytest.approx(-5 / 3, abs=0.4)


def test_the_seed_alone_decides():
    first, again, other = (station_traces(STATION, 60, seed=seed) for seed in (1, 1, -1))
    assert np.array_equal(first["top.speed"].value, again["top.speed"].value)
    assert not np.array_equal(first["top.speed"].value, other["top.speed"].value)


def test_benchmark_wind_is_the_same_in_chunks_of_any_size():
    [whole] = wind_chunks(1000, start=0)
    parts = list(wind_chunks(1000, chunk=300, start=0))
    assert len(whole) == 8
    for name, trace in whole.items():
        joined = Trace.join([part[name] for part in parts])
        assert np.array_equal([joined.time, joined.value], [trace.time, trace.value])
        assert set(trace.time - 1000 * np.arange(1000)) == set(range(6))
        assert np.array_equal(trace.value, trace.value.round(1))


def test_a_river_floods_in_its_season_and_recedes_slowly():
    river = daily_flows(8, mean_flow=2.5, first_year=2001)
    flow = river.series[0].mean
    assert (len(flow), iso(river.time[-1])[:10]) == (2922, "2008-12-31")
    assert flow.mean() == pytest.approx(2.5)
    assert 0 < np.quantile(flow, 0.05) < np.median(flow) < 2.5
    month = river.time.astype("datetime64[ms]").astype("datetime64[M]").astype(int) % 12 + 1
    assert flow[month == 8].mean() > 3 * flow[month == 2].mean()
    assert (np.diff(flow) < 0).mean() > 0.7
