"""Tables as people really save them. Most hold the same three readings."""

import codecs
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gustflow.core import InputError
from gustflow.core.times import iso
from gustflow.storage import read_file

TIMES = pd.date_range("2026-03-13 23:40", periods=3, freq="10min", tz="UTC")
SPEEDS = [5.5, 6.25, 7.0]
HEADER = "time,wind speed (m/s)\n"
ROWS = "2026-03-13 23:40,5.5\n2026-03-13 23:50,6.25\n2026-03-14 00:00,7.0\n"
PLAIN = HEADER + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, **options)

    return read


def assert_plain(frame):
    assert list(frame.index) == list(TIMES)
    assert frame.iloc[:, 0].tolist() == pytest.approx(SPEEDS, rel=1e-4)


def told(frame):
    return "\n".join([*frame.attrs["notes"], *frame.attrs["warnings"]])


def table(header, *stamps, values=SPEEDS):
    return header + "\n" + "".join(f"{a},{b}\n" for a, b in zip(stamps, values, strict=True))


TITLED = "Estación Río Frío, 20 °C\n" + PLAIN
SAVED = {
    "UTF-8": TITLED,
    "UTF-8 with a BOM": codecs.BOM_UTF8 + PLAIN.encode(),
    "UTF-16": TITLED.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + TITLED.encode("utf-16-be"),
    "UTF-16 with no BOM": TITLED.encode("utf-16-le"),
    "Windows-1252": TITLED.encode("cp1252"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "bare CR": PLAIN.replace("\n", "\r"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADER
    + '2026-03-13 23:40,"5,5"\n2026-03-13 23:50,"6,25"\n2026-03-14 00:00,"7,0"\n',
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "date       time   speed\n" + ROWS.replace(",", "   "),
    "Excel's sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "padding": PLAIN.replace(",", " , "),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "a long preamble": "".join(f"Setting {n}: {n * 1.5}\n" for n in range(400)) + "\n" + PLAIN,
    "a row of units": "time,wind speed\n,m/s\n" + ROWS,
    "a footer": PLAIN + "\nMean,6.25\nSource: the met office\n",
    "blank rows": PLAIN.replace("\n", "\n\n,\n"),
    "a repeated header": PLAIN.replace("2026-03-14", HEADER + "2026-03-14"),
    "newest row first": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "a row twice": PLAIN + "2026-03-14 00:00,7.0\n",
    "a card after a power cut": PLAIN + "\0" * 512,
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ways_of_saving(read, content):
    assert_plain(read(content))


STAMPS = {
    "ISO with Z": "%Y-%m-%dT%H:%M:%SZ",
    "ISO with milliseconds": "%Y-%m-%d %H:%M:%S.000",
    "day first": "%d/%m/%Y %H:%M",
    "month first": "%m/%d/%Y %H:%M",
    "points": "%d.%m.%Y %H:%M:%S",
    "two-digit year": "%m/%d/%y %H:%M",
    "month name": "%d-%b-%Y %H:%M",
    "long month name": '"%B %d, %Y %H:%M"',
    "AM and PM": "%m/%d/%Y %I:%M:%S %p",
    "compact": "%Y%m%d%H%M",
}


@pytest.mark.parametrize("form", STAMPS.values(), ids=STAMPS)
def test_forms_of_stamp(read, form):
    assert_plain(read(table("time,speed (m/s)", *TIMES.strftime(form))))


CLOCKS = {
    "24:00": ("time", "2026-03-13 23:40", "2026-03-13 23:50", "2026-03-13 24:00"),
    "spreadsheet days": ("time", "46094.98611", "46094.99306", "46095"),
    "epoch seconds": ("timestamp", 1773445200, 1773445800, 1773446400),
    "epoch milliseconds": ("timestamp", 1773445200000, 1773445800000, 1773446400000),
    "offsets": ("time", "2026-03-14T05:25+05:45", "2026-03-13T18:50-05:00", "2026-03-14T00:00Z"),
    "date and time": ("date,time", "13/03/2026,23:40", "13/03/2026,23:50", "14/03/2026,0:00"),
    "calendar columns": (
        "year,month,day,hour,minute",
        *("2026,3,13,23,40", "2026,3,13,23,50", "2026,3,14,0,0"),
    ),
    "day of year": ("Year,DOY,HHMM", "2026,72,2340", "2026,72,2350", "2026,72,2400"),
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_kinds_of_clock(read, clock):
    assert_plain(read(table(f"{clock[0]},speed (m/s)", *clock[1:])))


def test_stamps_that_mark_the_end(read):
    late = (TIMES + pd.Timedelta("10min")).strftime("%Y-%m-%d %H:%M")
    assert_plain(read(table("time,speed (m/s)", *late), stamps="end"))


@pytest.mark.parametrize("day", ["2026-03-29", "2026-10-25"])
@pytest.mark.parametrize("order", [1, -1])
def test_local_time_across_a_change_of_daylight_saving(read, day, order):
    times = pd.date_range(day, periods=24, freq="10min", tz="UTC") - pd.Timedelta("1h")
    wall = times.tz_convert("Europe/Berlin").strftime("%Y-%m-%d %H:%M")
    content = table("time,speed (m/s)", *wall[::order], values=range(24)[::order])
    frame = read(content, timezone="Europe/Berlin")
    assert list(frame.index) == list(times)
    assert frame.iloc[:, 0].tolist() == list(range(24))


def test_an_ambiguous_date_stops_and_names_the_flag(read):
    content = table("date,speed (m/s)", "01/02/2026", "01/03/2026", "01/04/2026")
    with pytest.raises(InputError, match=r"day_first.*2026-02-01 to 2026-04-01.*month_first"):
        read(content)
    assert read(content, day_first=True).index.month.tolist() == [2, 3, 4]
    assert read(content, day_first=False).index.day.tolist() == [2, 3, 4]


def test_one_late_date_settles_the_order(read):
    times = pd.date_range("2026-01-01", "2026-01-13", freq="10s", tz="UTC")
    frame = read(table("time,speed", *times.strftime("%d/%m/%Y %H:%M:%S"), values=[5] * len(times)))
    assert (frame.index == times).all()


@pytest.mark.parametrize(
    "marker", ["", "NAN", '"NAN"', "-999", "-9999", "7999", "-7999", "---", "Ice", "Eqp", "#N/A"]
)
def test_missing_markers_go_before_any_conversion(read, marker):
    stamps = TIMES.strftime("%Y-%m-%d %H:%M")
    frame = read(table("time,speed (km/h)", *stamps, values=[36, marker, 18]))
    np.testing.assert_array_equal(frame.iloc[:, 0], [10, np.nan, 5])


def test_a_number_that_the_quantity_can_have_is_no_marker(read):
    stamps = TIMES.strftime("%Y-%m-%d %H:%M")
    frame = read(table("time,pressure (hPa)", *stamps, values=[1000.1, 999.9, 999]))
    assert frame.iloc[:, 0].tolist() == [1000.1, 999.9, 999]


def test_the_users_own_marker(read):
    assert read(PLAIN, missing="6.25").iloc[:, 0].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("header", "cell", "held"),
    [
        ("time,Wind Speed @ 10m [km/h]", 36, 10),
        ("time,wind_mph", 10, 4.4704),
        ("time,Wind speed (knots)", 10, 5.144444),
        ("time,Wind speed\n,kt", 10, 5.144444),
        ("Wind speeds in km/h\ntime,Wind speed", 36, 10),
        ("time,Discharge (ft³/s)", 100, 2.8316847),
        ("time,flow_cfs", 100, 2.8316847),
        ("time,Flow (L/s)", 250, 0.25),
        ("time,Temperature (°F)", 68, 20),
        ("time,Pressure [kPa]", 100.22, 1002.2),
        ("time,Water level (feet)", 10, 3.048),
    ],
)
def test_units(read, header, cell, held):
    frame = read(table(header, *TIMES.strftime("%Y-%m-%d %H:%M"), values=[cell] * 3))
    assert frame.iloc[:, 0].tolist() == pytest.approx([held] * 3, rel=1e-6)


def test_a_depth_beside_a_discharge_needs_no_catchment(gustflow, tmp_path):
    rows = "".join(f"2026-03-{day:02},1.{day},2.{day}\n" for day in range(1, 29))
    (tmp_path / "q.csv").write_text(f"Date,Discharge (m3/s),Discharge (mm/d)\n{rows}")
    found = gustflow("inspect", "q.csv", "--json").json
    assert found["refusal"] is None
    assert [column["role"] for column in found["columns"]][1:] == ["flow", "other"]


def test_runoff_depth_needs_the_catchment(gustflow, tmp_path):
    days = pd.date_range("2025-01-01", periods=365).strftime("%Y-%m-%d")
    (tmp_path / "q.csv").write_text(table("date,discharge (mm/day)", *days, values=[8.64] * 365))
    assert "--catchment" in gustflow("river", "q.csv", "--gross-head", "20m").err
    result = gustflow("river", "q.csv", "--gross-head", "20m", "--catchment", "10km2", "--json")
    assert result.json["flow"]["mean_m3s"] == pytest.approx(1)


def test_an_assumed_unit_is_named(read):
    assert "m/s" in "".join(read("time,wind speed\n" + ROWS).attrs["warnings"])


@pytest.mark.parametrize(
    ("heading", "height"),
    [("Spd80mN", 80), ("v1_40m_avg", 40), ("Wind Speed @ 10m [km/h]", 10), ("WS 100ft", 30.48)],
)
def test_heights_in_headings(read, heading, height):
    frame = read(f"time,{heading}\n{ROWS}")
    assert frame.attrs["heights_m"] == {heading: pytest.approx(height)}
    assert frame.attrs["units"] == {heading: "m/s"}


WIDE = "time,speed (m/s),direction\n" + ROWS.replace("\n", ",270\n")


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ("2026-03-14 00:10,8.0\n2026-03-14 00:00,7.0,270\n", "too few cells"),
        ("2026-03-14 00:10,8", "line 5"),
        ("2026-13-45 00:10,8,270\n2026-03-14 00:00,7.0,270\n", "2026-13-45"),
        ("2026-03-14 00:00,9.9,270\n", "other values"),
        ("\n\ndate,rain,snow,hail\n2026-03-15,1,2,3\n2026-03-16,1,2,3\n", "starts at line 7"),
    ],
)
def test_what_is_left_out_is_told(read, extra, reason):
    frame = read(WIDE + extra)
    assert_plain(frame)
    assert reason in told(frame)


def test_a_sonic_gives_speed_from_its_components(read):
    frame = read(
        '"TOA5","Site","CR1000","1","CR1000.Std","CPU:x.CR1","1","ts"\n'
        '"TIMESTAMP","RECORD","Ux","Uy"\n"TS","RN","m/s","m/s"\n"","","Smp","Smp"\n'
        '"2026-03-13 23:40:00",0,3,4\n"2026-03-13 23:40:00.05",1,"NAN",4\n'
        '"2026-03-13 23:40:00.1",2,-5,12\n'
    )
    np.testing.assert_array_equal(frame["hypot(Ux, Uy)"], [5, np.nan, 13])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Mast")
    for row in (["Ridge top"], [], ["When", "Wind speed (m/s)"]):
        sheet.append(row)
    for time, speed in zip(TIMES, SPEEDS, strict=True):
        sheet.append([datetime(*time.timetuple()[:6]), speed])
    book.save(tmp_path / "mast.xlsx")
    assert_plain(read_file(tmp_path / "mast.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "mast.xlsx")
    with pytest.raises(InputError, match='`sheet="Mast"`; or `sheet="Mast Copy"`'):
        read_file(tmp_path / "mast.xlsx")
    assert_plain(read_file(tmp_path / "mast.xlsx", sheet="Mast"))


def test_another_code_page(read):
    frame = read(f"time,Скорость (m/s)\n{ROWS}".encode("cp1251"), encoding="cp1251")
    assert list(frame) == ["Скорость (m/s)"]


def test_the_decimal_mark_can_be_stated(read):
    content = "date;flow (m3/s)\n2026-03-01;1,234\n2026-03-02;2,345\n"
    assert read(content, decimal="comma").iloc[:, 0].tolist() == [1.234, 2.345]
    assert read(content, decimal="point").iloc[:, 0].tolist() == [1234, 2345]


REFUSED = {
    "is empty": b" \n",
    "binary": bytes(range(256)) * 100,
    "compressed": b"\x1f\x8b\x08\x00",
    "Save it as .xlsx": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "damaged": b"PK\x03\x04 half a download",
    "web page": "<!DOCTYPE html><p>Not found</p>",
    "100,000 characters": HEADER + "1" * 3_000_000,
    "2,000": "time" + ",a" * 5000 + "\n2026-03-01" + ",1" * 5000 + "\n",
}


@pytest.mark.parametrize("reason", REFUSED)
def test_refusals_name_the_file(read, reason):
    with pytest.raises(InputError, match=f"data.csv.*{reason}"):
        read(REFUSED[reason])


@pytest.mark.parametrize(
    "dates", [("2025-01-15", "2025-03-18", "2025-06-12"), (45672, 45734, 45820)]
)
def test_seconds_beside_a_date_are_not_the_hour(load, dates):
    rows = (
        f"{date},{seconds},{20 / seconds}\n" for date, seconds in zip(dates, (2, 4, 5), strict=True)
    )
    dataset = load("date,time (s),flow (L/s)\n" + "".join(rows), "flow")
    days = ["2025-01-15T00:00", "2025-03-18T00:00", "2025-06-12T00:00"]
    assert [iso(time)[:16] for time in dataset.time.tolist()] == days
