"""NetCDF, WeeWX, xls and ods, from invented files."""

import sqlite3
import sys
import zipfile
from contextlib import closing

import netCDF4
import numpy as np
import pandas as pd
import pytest

from gustflow.assessment import assess_wind
from gustflow.assessment.sources import load_dataset
from gustflow.core import InputError
from gustflow.core.options import parse_options
from gustflow.core.times import iso
from gustflow.datafiles.inspection import inspect_file
from gustflow.datafiles.options import SourceOptions
from gustflow.storage import read_file
from support.environment import ROOT

FOLDER = ROOT / "tests" / "data" / "binary"
HOURS = 24 * 40
NORTH, EAST = [10.25, 10.0, 9.75], [284.75, 285.0]
SPEED = 2 + 5 * np.random.default_rng(3).weibull(2, (HOURS, len(NORTH), len(EAST)))


def wind(path, **options):
    return load_dataset(
        path, SourceOptions.within(parse_options(SourceOptions, options), ("wind_speed",))
    )


def era5(path, *, old=False):
    """Write a north-west wind. The old service packed its values, and kept two versions apart."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET" if old else "NETCDF4") as file:
        clock = "time" if old else "valid_time"
        first = 1078200 if old else 1672531200
        axes = {clock: first + np.arange(HOURS) * (1 if old else 3600)}
        axes |= {"expver": [1, 5]} if old else {}
        axes |= {"latitude": NORTH, "longitude": EAST}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file[clock].units = "hours since 1900-01-01 00:00:00.0" if old else "seconds since 1970-1-1"
        for name, unit, values in (
            ("u100", "m s**-1", SPEED / 2**0.5),
            ("v100", "m s**-1", -SPEED / 2**0.5),
            ("u10", "m s**-1", SPEED / 2),
            ("v10", "m s**-1", -SPEED / 2),
            ("d2m", "K", 270 + SPEED),
            ("t2m", "K", 283.15 + SPEED),
        ):
            variable = file.createVariable(name, "i2" if old else "f4", axes, fill_value=-32767)
            variable.units = unit
            if old:
                variable.scale_factor, variable.add_offset = 0.001, values.mean()
                variable[:-30, 0], variable[-30:, 1] = values[:-30], values[-30:]
            else:
                variable[:] = values
    return path


@pytest.mark.parametrize("old", [False, True])
def test_the_nearest_grid_point_is_read(tmp_path, old):
    data = wind(era5(tmp_path / "era5.nc", old=old), position="9.8,-75.2")
    cups = {series.channel.height_m: series.mean for series in data.of("wind_speed")}
    assert cups[100] == pytest.approx(SPEED[:, 2, 0], abs=2e-3)
    assert cups[10] == pytest.approx(SPEED[:, 2, 0] / 2**0.5, abs=2e-3)
    assert data.of("wind_direction")[0].mean == pytest.approx(315, abs=0.1)
    (air,) = data.of("temperature")
    assert air.mean == pytest.approx(10 + SPEED[:, 2, 0], abs=2e-3)
    assert (iso(data.time[0])[:16], data.modelled) == ("2023-01-01T00:00", True)
    assert (data.latitude_deg, data.longitude_deg) == (9.75, -75.25)


def test_a_grid_asks_for_the_point_and_a_layout_keeps_it(tmp_path):
    path = era5(tmp_path / "era5.nc")
    with pytest.raises(InputError) as refusal:
        wind(path)
    for offer, speed in zip(refusal.value.question.choices, SPEED[0].ravel(), strict=True):
        options = dict(offer.options)
        (layout := tmp_path / "a.toml").write_text(inspect_file(path, **options)["layout"], "utf-8")
        for data in (wind(path, **options), wind(path, layout=layout)):
            assert data.series[0].mean[0] == pytest.approx(speed, abs=1e-4)
            assert (data.series[0].channel.height_m, data.modelled) == (100, True)
    with pytest.raises(InputError, match="south and west are negative"):
        wind(path, position="10,75")
    frame = read_file(path, position=(10, -75))
    assert frame["hypot(u100, v100)"].to_numpy() == pytest.approx(SPEED[:, 1, 1], abs=1e-4)


def test_a_reference_is_read_at_the_masts_position(tmp_path):
    with zipfile.ZipFile(download := tmp_path / "download.zip", "w") as archive:
        archive.write(era5(tmp_path / "a.nc"), "data_stream-oper_stepType-instant.nc")
        archive.writestr("data_stream-oper_stepType-accum.nc", "")
    times = pd.date_range("2023-01-01", periods=HOURS, freq="h", name="time")
    rows = pd.DataFrame({"speed 20m [m/s]": SPEED[:, 0, 1]}, times).to_csv(lineterminator="\n")
    (mast := tmp_path / "mast.csv").write_text(f"Latitude: 10.2\nLongitude: -75.02\n{rows}")
    for options, point in (
        ({}, "10.25,-75."),
        ({"position": "10,-75"}, "10,-75."),
    ):
        result = assess_wind(mast, long_term=download, **options)
        assert f"the point {point}" in " ".join(result.notes)


def test_netcdf_that_cannot_be_read_says_why(tmp_path, monkeypatch):
    for old in (False, True):
        path = era5(tmp_path / f"{old}.nc", old=old)
        path.write_bytes(path.read_bytes()[:-20_000])
        with pytest.raises(InputError, match="Download it again"):
            wind(path, position="10,-75")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match="is NetCDF, which needs another library"):
        wind(path)


@pytest.mark.parametrize(
    ("name", "count", "mean", "height"),
    [
        ("reanalysis_point.nc", 48, 4.6708, 100),
        ("station_database_us_units.sdb", 40, 3.32005, None),
    ],
)
def test_the_samples(name, count, mean, height):
    (series,) = wind(FOLDER / name).of("wind_speed")
    assert (len(series.mean), series.channel.height_m) == (count, height)
    assert series.mean.mean() == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize("systems", [[1], [16], [17], [1, 16, 17]])
def test_weewx_in_each_system_of_units(tmp_path, systems):
    # 10 m/s, 20 °C and 900 hPa.
    written = {1: (22.3694, 68, 26.577), 16: (36, 20, 900), 17: (10, 20, 900)}
    with closing(sqlite3.connect(path := tmp_path / "weewx.sdb")) as database, database:
        names = "dateTime, usUnits, interval, barometer, windSpeed, outTemp, pressure, windGust, UV"
        database.execute(f"CREATE TABLE archive({names})")
        database.execute("CREATE TABLE archive_day_wind(dateTime, min, max)")
        for row in range(30):
            speed, air, pressure = written[system := systems[row % len(systems)]]
            database.execute(
                "INSERT INTO archive VALUES (?, ?, 10, 1013, ?, ?, ?, ?, NULL)",
                (1672531800 + 600 * row, system, speed, air, pressure + row / 1e4, 2 * speed),
            )
    data = wind(path)
    assert [series.mean.mean() for series in data.series] == pytest.approx([10, 20, 900], 1e-3)
    assert data.series[0].gust == pytest.approx(20, 1e-3)
    assert iso(data.time[0])[:16] == "2023-01-01T00:00"


REPORT = """\
                   MONTHLY CLIMATOLOGICAL SUMMARY for {month}


NAME: Example Farm
ELEV: 1000 feet    LAT: 41-15.00 S    LONG: 072-30.00 W


                   TEMPERATURE (F), RAIN (in), WIND SPEED (mph)

                                         HEAT   COOL         AVG
      MEAN                               DEG    DEG          WIND                   DOM
DAY   TEMP   HIGH   TIME    LOW   TIME   DAYS   DAYS   RAIN  SPEED   HIGH   TIME    DIR
---------------------------------------------------------------------------------------
{rows}
---------------------------------------------------------------------------------------
      50.7   60.7     11   31.6     20  426.6    0.0   1.53    9.0   40.0     12     90
"""


@pytest.mark.parametrize("month", ["Feb 2021", "FEB. 2021", "févr. 2021"])
@pytest.mark.parametrize("days", [range(1, 29), range(22, 27)])
def test_a_monthly_report(load, month, days):
    rest = "   41.0   58.6  12:47   33.6  04:25    5.8    0.0   0.00 {:6.1f} {:6.1f}  13:05 {:6}"
    rows = [f" {d:02}" + (rest.format(d, 2 * d, 12 * d) if d in days else "") for d in range(1, 29)]
    data = load(REPORT.format(month=month, rows="\n".join(rows)))
    (cup,), (vane,), (air,) = map(data.of, ("wind_speed", "wind_direction", "temperature"))
    good = np.isfinite(cup.mean)
    assert [iso(time)[:10] for time in data.time[good]] == [f"2021-02-{day:02}" for day in days]
    assert cup.mean[good] == pytest.approx(0.44704 * np.array(days))
    assert vane.mean[good] == pytest.approx(12 * np.array(days))
    assert air.mean[good] == pytest.approx(5)
    assert (data.latitude_deg, data.longitude_deg) == (-41.25, -72.5)
    assert data.elevation_m == pytest.approx(304.8)
    assert [found.text for found in data.findings if found.severity != "note"] == []


@pytest.mark.parametrize("name", ["mast.xls", "mast.ods"])
def test_xls_and_ods(name, tmp_path):
    """Each has a sheet of notes, and 30 hours from midnight with speeds from 1.125 up."""
    data = wind(FOLDER / name)
    assert list(np.diff(data.time)) == [3_600_000] * 29
    assert (iso(data.time[0])[:16], data.series[0].channel.height_m) == ("2024-03-13T00:00", 10)
    assert data.series[0].mean == pytest.approx(np.arange(30) % 9 + 1.125)
    with pytest.raises(InputError, match="has no sheet"):
        wind(FOLDER / name, sheet="other")
    whole = (FOLDER / name).read_bytes()
    for size in (100, len(whole) // 2):
        (cut := tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            wind(cut)


def test_publishers_whose_rows_are_in_utc(load):
    rows = "".join(f"2024,3,13,{hour},20.5,metar,90,metar,{hour}.4,metar\n" for hour in range(24))
    head = "year,month,day,hour,temp,temp_source,wdir,wdir_source,wspd,wspd_source\n"
    data = load(head + rows, timezone="+05:45")
    assert iso(data.time[0])[:16] == "2024-03-13T00:00"
    assert data.series[0].mean[1] == pytest.approx(1.4 / 3.6)
    _, rest = (ROOT / "tests/data/files/weather.epw").read_text("utf-8").split("\n", 1)
    data = load(f"LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,-1.3,36.8,3,1620\n{rest}")
    assert (iso(data.time[0])[:16], data.timezone) == ("1999-01-01T00:00", "+03:00")
