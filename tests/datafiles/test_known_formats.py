"""Invented values, written as each publisher writes its files."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from gustflow.core import InputError
from gustflow.core.times import iso
from gustflow.datafiles.text import archives

KNOT = 1852 / 3600
POWER = """\
-BEGIN HEADER-
NASA/POWER CERES/MERRA2 Native Resolution Data
Dates (month/day/year): 03/14/2024 through 03/15/2024 in {clock}
Location: Latitude  27.7   Longitude 85.3
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1269.5 meters
The value for missing source data that cannot be computed: -999
Parameter(s):
WS50M                 MERRA-2 Wind Speed at 50 Meters (m/s)
WS50M_MAX             MERRA-2 Wind Speed at 50 Meters Maximum (m/s)
WS50M_RANGE           MERRA-2 Wind Speed at 50 Meters Range (m/s)
PS                    MERRA-2 Surface Pressure (kPa)
ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({sun})
CLRSKY_SFC_SW_DWN     CERES SYN1deg Clear Sky Surface Shortwave Downward Irradiance ({sun})
-END HEADER-
{time},WS50M,WS50M_MAX,WS50M_RANGE,PS,ALLSKY_SFC_SW_DWN,CLRSKY_SFC_SW_DWN
{first},4.0,7.0,5.0,87.1,4.8,6.0
{second},6.0,9.0,5.0,87.2,7.2,8.0
"""
HOURS = {"time": "YEAR,MO,DY,HR", "first": "2024,3,14,6", "second": "2024,3,14,7", "sun": "Wh/m^2"}
DAYS = {"time": "YEAR,DOY", "first": "2024,74", "second": "2024,75", "clock": "LST"}
NINJA = """\
# Renewables.ninja Wind power (Point API) - 27.700, 85.300 - Version: 1.1
# Units: time in UTC, local_time in Asia/Kathmandu, electricity in kW, wind_speed in m/s
# {"units": {"time": "UTC"}, "params": {"lat": "27.7", "lon": "85.3", "height": "30"}}
time,local_time,electricity,wind_speed
2024-03-14 00:00,2024-03-14 05:45,0.2,4.0
2024-03-14 01:00,2024-03-14 06:45,0.4,6.0
"""
NSRDB = """\
Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone
NSRDB,1,-,-,-,27.7,85.3,0,1300,5
Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Dew Point,Temperature,Wind Speed
2024,3,14,0,0,9,5,3,20,4.0
2024,3,14,1,0,9,7,3,20,6.0
"""
PVGIS = """\
Latitude (decimal degrees):\t27.700
Longitude (decimal degrees):\t85.300
Elevation (m):\t1300
Slope: 0 deg.
time,G(i),H_sun,T2m,WS10m,Int
20240314:0010,5.0,1.0,3.4,4.0,0.0
20240314:0110,7.0,9.0,3.9,6.0,0.0

G(i): Global irradiance on the inclined plane (plane of the array) (W/m2)
WS10m: 10-m total wind speed (m/s)
"""
ISD_CSV = (
    '"STATION","DATE","SOURCE","LATITUDE","LONGITUDE","ELEVATION","NAME","REPORT_TYPE",'
    '"CALL_SIGN","QUALITY_CONTROL","WND","CIG","VIS","TMP"\n'
) + "".join(
    f'"99900199999","2024-03-14T0{hour}:00:00","4","27.7","85.3","1300.0","A, XX","FM-15",'
    f'"99999","V020","060,1,{speed}","99999,9,9,N","009999,1,9,9","+0210,1"\n'
    for hour, speed in enumerate(["N,0090,1", "N,0060,1", "C,9999,9", "9,9999,9", "N,0500,3"])
)
#: The text, its first time, its mean speed in m/s and the anemometer's height.
WIND = {
    "NASA POWER, solar time": (POWER.format(**HOURS, clock="LST"), "2024-03-14T00:00", 5, 50),
    "NASA POWER, UTC": (POWER.format(**HOURS, clock="UTC"), "2024-03-14T06:00", 5, 50),
    "NASA POWER, daily": (POWER.format(**DAYS, sun="MJ/m^2/day"), "2024-03-13T18:00", 5, 50),
    "renewables.ninja": (NINJA, "2024-03-14T00:00", 5, 30),
    "NSRDB": (NSRDB, "2024-03-14T00:00", 5, 2),
    "PVGIS": (PVGIS, "2024-03-14T00:10", 5, 10),
    "ISD as CSV": (ISD_CSV, "2024-03-14T00:00", 5, None),
    "ISD, with a calm, a gap and a wrong value": (
        "".join(
            f"006099900199999202403140{hour}004-01300+036800FM-15+162099999V0200601{wind}"
            "99999999009999199+02101+01201999999\n"
            for hour, wind in enumerate(["N00901", "N00601", "C99999", "999999", "N05003"])
        ),
        *("2024-03-14T00:00", 5, None),
    ),
    "ISD-Lite": (
        "2024 03 14 00   210   120 10200    60    40     4 -9999 -9999\n"
        "2024 03 14 01   210   120 10200    60    60     4 -9999 -9999\n"
        "2024 03 14 02   210   120 10200 -9999 -9999     4 -9999 -9999\n",
        *("2024-03-14T00:00", 5, None),
    ),
    "Open-Meteo, whose offset ignores daylight saving": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,13.4,38.0,7200,Europe/Berlin,CEST\n\n"
        "time,wind_speed_100m (kn),wind_gusts_10m (kn),pressure_msl (hPa)\n"
        "2024-01-14T00:00,4,9,1020\n2024-01-14T01:00,6,12,1020\n",
        *("2024-01-13T22:00", 5 * KNOT, 100),
    ),
    "Meteostat": (
        "time,temp,dwpt,rhum,prcp,snow,wdir,wspd,wpgt,pres,tsun,coco\n"
        "2024-03-14 00:00:00,9.1,3.0,66,,,200,14.4,30.0,1020.1,,3\n"
        "2024-03-14 01:00:00,9.0,3.0,66,,,210,21.6,40.0,1020.1,,3\n",
        *("2024-03-14T00:00", 5, None),
    ),
    "Meteostat, hourly without a header": (
        "".join(f"2024-03-14,0{h},9.1,3.0,66,,,200,18.0,,1020.1,,3\n" for h in range(3)),
        *("2024-03-14T00:00", 5, None),
    ),
    "Meteostat, daily without a header": (
        "".join(f"2024-03-1{d},9.1,3.0,12.0,0.0,,200,18.0,,1020.1,\n" for d in (4, 5, 6)),
        *("2024-03-14T00:00", 5, None),
    ),
    "IEM": (
        "station,valid,tmpf,drct,sknt,sped,alti,gust,peak_wind_gust\n"
        "XXXX,2024-03-14 00:00,60.0,90.00,4.00,4.60,30.01,M,M\n"
        "XXXX,2024-03-14 01:00,60.0,90.00,6.00,6.90,30.01,15.00,M\n",
        *("2024-03-14T00:00", 5 * KNOT, None),
    ),
    "HOBO": (
        '"Plot Title: Ridge"\n"#","Date Time, GMT-05:00","Wind Speed, mph (LGR S/N: 20775509, '
        'SEN S/N: 20775510)","Gust Speed, mph (LGR S/N: 20775509, SEN S/N: 20775510)",'
        '"Wind Direction, ø (LGR S/N: 20775509, SEN S/N: 20775511)","Stopped (LGR S/N: 2077)"\n'
        "1,03/14/24 12:00:00 AM,4.0,9.0,200,\n2,03/14/24 01:00:00 AM,6.0,12.0,210,Logged\n",
        *("2024-03-14T05:00", 5 * 0.44704, None),
    ),
    "Ecowitt's website": (
        ",Outdoor,,Indoor,Wind,,,Pressure,\n"
        "Time,Temperature(℃),Feels Like(℃),Temperature(℃),Wind Speed(km/h),Wind Gust(km/h),"
        "Wind Direction(º),Relative(hPa),Absolute(hPa)\n"
        "2024-03-14 00:00,9,8,21,14.4,30,200,1013,800\n"
        "2024-03-14 00:30,9,8,21,21.6,40,20,1013,801\n",
        *("2024-03-14T00:00", 5, None),
    ),
    "INMET's website": (
        '"Data";"Hora (UTC)";"Temp. Ins. (C)";"Vel. Vento (m/s)";"Dir. Vento (m/s)";'
        '"Raj. Vento (m/s)"\n"01/03/2024";"0000";"20,0";"4,0";"80,0";"9,0"\n'
        '"01/03/2024";"0100";"20,0";"6,0";"90,0";"12,0"\n',
        *("2024-03-01T00:00", 5, None),
    ),
    "NDBC": (
        "#YY  MM DD hh mm WDIR WSPD GST  MWD\n#yr  mo dy hr mn degT m/s  m/s  degT\n"
        "2024 03 14 00 00 120  4.0  9.0  10\n2024 03 14 00 10 130  6.0  9.5  10\n",
        *("2024-03-14T00:00", 5, None),
    ),
    "a legend above the table": (
        "# FG        : Daily mean windspeed (in 0.1 m/s)\n"
        "# FXX       : Maximum wind gust (in 0.1 m/s)\n"
        "# STN,YYYYMMDD,   FG,  FXX\n  260,20240314,   40,   90\n  260,20240315,   60,  120\n",
        *("2024-03-14T00:00", 5, None),
    ),
    "WIND Toolkit": (
        "SiteID,1,Site Timezone,-5,Data Timezone,0,Longitude,-78.5,Latitude,32.1\n"
        "Year,Month,Day,Hour,Minute,wind speed at 40m (m/s)\n2014,1,1,0,30,4\n2014,1,1,1,30,6\n",
        *("2014-01-01T00:30", 5, 40),
    ),
}


@pytest.mark.parametrize("name", WIND)
def test_wind_formats(load, name):
    text, start, mean, height = WIND[name]
    dataset = load(text)
    (anemometer,) = dataset.of("wind_speed")
    assert np.nanmean(anemometer.mean) == pytest.approx(mean)
    assert (iso(dataset.time[0])[:16], anemometer.channel.height_m) == (start, height)
    assert [finding.name for finding in dataset.findings if finding.severity != "note"] in (
        [],
        ["zero_assumed"],
    )
    for quantity in ("temperature", "pressure", "wind_direction"):
        assert len(dataset.of(quantity)) <= 1


@pytest.mark.parametrize("text", [POWER.format(**HOURS, clock="UTC"), NINJA, NSRDB, PVGIS])
def test_a_model_is_known_for_one_and_has_its_position(load, text):
    dataset = load(text)
    assert (dataset.modelled, dataset.latitude_deg, dataset.longitude_deg) == (True, 27.7, 85.3)


def test_a_station_that_only_ever_reports_calms_has_no_anemometer(load):
    with pytest.raises(InputError, match="no values in wind speed"):
        load(ISD_CSV.replace("N,0090,1", "C,9999,9").replace("N,0060,1", "C,9999,9"))


@pytest.mark.parametrize("written", ["2510", "2510,0", "2 510 m", "2.51e+03", "8234.9 ft"])
def test_forms_of_elevation(load, written):
    dataset = load(f"Elevation:;{written}\n" + PLAIN.decode().replace(",", ";"))
    assert dataset.elevation_m == pytest.approx(2510, abs=0.01)


def test_outdoor_and_absolute_columns_are_chosen(load):
    dataset = load(WIND["Ecowitt's website"][0])
    assert [dataset.of(q)[0].mean[0] for q in ("temperature", "pressure")] == [9, 800]


@pytest.mark.parametrize(
    ("text", "watts"),
    [
        (POWER.format(**HOURS, clock="UTC"), [4.8, 7.2]),
        (POWER.format(**DAYS, sun="kW-hr/m^2/day"), [200, 300]),
        (POWER.format(**DAYS, sun="MJ/m^2/day"), [4.8e6 / 86400, 7.2e6 / 86400]),
        (NSRDB, [5, 7]),
        (PVGIS, [5, 7]),
        ("date,Solar radiation (kWh/m2)\n2024-03-14,4.8\n2024-03-15,7.2\n", [200, 300]),
        ("date,GHI (kWh/m2)\n2023-01-01,148.8\n2023-02-01,134.4\n2023-03-01,148.8\n", [200] * 3),
    ],
)
def test_sunshine_is_a_mean_in_watts(load, text, watts):
    (sunshine,) = load(text, "irradiance").series
    assert (sunshine.channel.unit, list(sunshine.mean)) == ("W/m²", pytest.approx(watts))


def test_a_typical_year_is_one_whole_year(load):
    hours = pd.date_range("2001-01-01", periods=8760, freq="h")
    years = [1988, 1996, 1977, 1985, 2003, 1991, 1991, 1980, 1999, 1976, 2004, 1983]
    rows = (
        f"{t.month:02}/{t.day:02}/{years[t.month - 1]},{t.hour + 1:02}:00,{t.month}\n"
        for t in hours
    )
    head = '999001,"A",XX,0.0,31.1,-99.2,420\nDate (MM/DD/YYYY),Time (HH:MM),Wspd (m/s)\n'
    dataset = load(head + "".join(rows))
    assert dataset.typical_year and not dataset.findings
    assert list(dataset.time) == list(hours.as_unit("ms").asi8)
    assert list(dataset.series[0].mean) == list(hours.month)


def test_a_gap_of_a_year_makes_no_typical_year(load):
    days = pd.date_range("2020-01-01", periods=40).append(pd.date_range("2021-02-10", periods=40))
    dataset = load("date,flow (m3/s)\n" + "".join(f"{day:%F},1.5\n" for day in days), "flow")
    assert list(dataset.time) == list(days.as_unit("ms").asi8)


RIVERS = {
    "NRFA": "station,id,1\ndataType,parameter,Flow\ndataType,units,m3/s\ndataType,period,Day\n"
    "data,first,2024-03-14\n2024-03-14,4.0\n2024-03-15,6.0\n",
    "GRDC": "# Title: GRDC STATION DATA FILE\n# Unit: m³/s\n"
    "YYYY-MM-DD;hh:mm; Value\n2024-03-14;--:--;  4.000\n2024-03-15;--:--;  6.000\n",
    "a title names the values": "Tageswerte Abfluss [l/s]\nDatum;Mittelwert;Maximum\n"
    "2024-03-14;4000,0;5000,0\n2024-03-15;6000,0;7000,0\n",
    "day, month and year without a header": "".join(
        f"8014 {d} 3 2024 5.0\n" for d in range(14, 22)
    ),
}


@pytest.mark.parametrize("name", RIVERS)
def test_river_formats(load, name):
    dataset = load(RIVERS[name], "flow")
    assert (iso(dataset.time[0])[:10], dataset.series[0].mean.mean()) == ("2024-03-14", 5)


def test_checked_months_of_hidroweb_overrule_raw_ones(load):
    head = "EstacaoCodigo;NivelConsistencia;Data;" + ";".join(f"Vazao{d:02}" for d in range(1, 32))
    rows = [f"1;{level};01/03/2024;" + f"{level},5;" * 31 for level in (1, 2)]
    for order in (1, -1):
        dataset = load("\n".join([head, *rows[::order], ""]), "flow")
        assert list(dataset.series[0].mean) == [2.5] * 31


def test_ana_levels_take_the_daily_mean_and_a_repeated_month_is_named(load):
    days = ";".join(f"Cota{day:02}" for day in range(1, 32))
    head = f"EstacaoCodigo;NivelConsistencia;Data;MediaDiaria;{days}"
    rows = [f"1;1;01/03/2024;{mean};" + f"{cm};" * 31 for mean, cm in ((0, 40), (0, 60), (1, 50))]
    dataset = load("\n".join([head, *rows, ""]), "level")
    assert list(dataset.series[0].mean) == [0.5] * 31
    assert [finding.name for finding in dataset.findings] == ["values_do_not_fit"]
    dataset = load("\n".join([head, *rows, "1;1;01/03/2024;1;70;70;" + "50;" * 29, ""]), "level")
    assert list(dataset.series[0].mean) == [0.5] * 31
    assert dataset.findings[0].text.startswith("2 rows skipped")


DAVIS = """\
                  Temp     Hi    Low   Out  Wind  Wind    Hi   Solar Hi Solar
  Date    Time     Out   Temp   Temp   Hum Speed   Dir Speed  Energy    Rad.
-----------------------------------------------------------------------------
14/03/24   0:10   18.2   18.4   18.1    80  14.4   SSE  28.8    0.00      0
14/03/24   0:20   18.1   18.2   18.0    81  21.6    SE  36.0    0.00      0
"""


def test_davis_headings_wider_than_their_values_stay_over_their_columns(load):
    (speed,) = load(DAVIS, unit="km/h").of("wind_speed")
    assert [*speed.mean, *speed.gust] == pytest.approx([4, 6, 8, 10])


def test_the_unit_of_a_davis_file_is_asked_for(load):
    with pytest.raises(InputError, match="does not state the unit"):
        load(DAVIS)


def test_meteostat_with_columns_dropped_is_still_in_km_per_hour(load):
    rows = "2024-03-14,9.5,14.4,1013\n2024-03-15,9.9,21.6,1015\n"
    for heading, speeds in (("wspd", [4, 6]), ("wspd (m/s)", [14.4, 21.6])):
        dataset = load(f"date,tavg,{heading},pres\n{rows}")
        assert list(dataset.series[0].mean) == pytest.approx(speeds)
    assert load(f"date,tavg,wspd,pres\n{rows}").of("pressure") == []


def test_a_monthly_nasa_power_file_keeps_its_elevation(load):
    head = POWER[: POWER.index("{time}")].format(clock="UTC", sun="MJ/m^2/day")
    months = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN"
    assert load(f"{head}{months}\nWS50M,2023{',4.5' * 13}\n").elevation_m == 1269.5


@pytest.mark.parametrize(
    ("headings", "need"), [("nem,ruzgar_hizi", "wind_speed"), ("flow_7d_roll,flow", "flow")]
)
def test_the_measurement_is_told_from_its_neighbour(load, headings, need):
    dataset = load(f"date,{headings}\n2024-03-14,9,4\n2024-03-15,8,6\n", need)
    assert list(dataset.series[0].mean) == [4, 6]


PLAIN = b"time,wind speed (m/s)\n2024-03-14 00:00,4\n2024-03-14 01:00,6\n"


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_compressed_files(load):
    one = zipped({"site/mast.csv": PLAIN, "README.txt": "Read me", "__MACOSX/._mast.csv": "x"})
    for content in (gzip.compress(PLAIN), one):
        assert list(load(content).series[0].mean) == [4, 6]
    two = zipped({"a.csv": PLAIN, "b.csv": PLAIN.replace(b",4\n", b",5\n")})
    with pytest.raises(InputError, match=r'`sheet="a\.csv"`; or `sheet="b\.csv"`'):
        load(two)
    assert list(load(two, sheet="b.csv").series[0].mean) == [5, 6]
    with pytest.raises(InputError, match="Download it again"):
        load(gzip.compress(PLAIN)[:-12])


def test_unpacking_stops_at_the_limit(load, monkeypatch):
    monkeypatch.setattr(archives, "LARGEST_UNPACKED", len(PLAIN) - 1)
    for content in (gzip.compress(PLAIN), zipped({"a.csv": PLAIN})):
        with pytest.raises(InputError, match="unpacks to over"):
            load(content)
