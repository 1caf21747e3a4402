"""Each refusal names the next step, and taking that step gives the right answer."""

import re

import numpy as np
import pandas as pd
import pytest

from gustflow.core import InputError
from gustflow.datafiles.options import SheetOptions
from gustflow.datafiles.sheets.sheet import read_table

TIMES = pd.date_range("2024-03-13", periods=40, freq="h")
SPEEDS = [2 + (n * 7 % 11) / 2 for n in range(40)]


def table(header, row, times=TIMES):
    """Write `row` for each time `t`, with its speed `v`, and `g`, which is twice that."""
    rows = (
        row.format(t=t, v=v, g=2 * v, n=n)
        for n, (t, v) in enumerate(zip(times, SPEEDS, strict=True))
    )
    return "\n".join([header, *rows, ""]).lstrip("\n")


def assert_right(dataset, times=TIMES):
    assert list(dataset.time) == list(times.as_unit("ms").asi8)
    assert list(dataset.series[0].mean) == pytest.approx(SPEEDS)


MONTHLY = pd.date_range("2020-01-01", periods=40, freq="MS")
#: The file, the options at first, what the refusal must say, and the options that follow from it.
ADVICE = {
    "no word names the speed": (
        table("time,Alpha (m/s),Beta (m/s)", "{t},{v},{g}"),
        *({}, '`speed="Alpha (m/s)"`', {"speed": "Alpha"}),
    ),
    "a lone column of something else": (
        table("time,Tuuli", "{t},{v}"),
        *({"unit": "m/s"}, '`speed="Tuuli"`', {"speed": "Tuuli"}),
    ),
    "a gust in an unknown language": (
        table("time,Wind (m/s),Wind puuska (m/s)", "{t},{v},{g}"),
        *({}, '`column="3=wind_speed,gust"`', {"column": "3=wind_speed,gust"}),
    ),
    "an unknown unit": (
        table("time,Wind speed (metriä/s),Wind speed uncert (code)", "{t},{v},7"),
        *({}, '`unit="m/s"`', {"unit": "m/s"}),
    ),
    "two units in the title": (
        "Speeds in km/h\nor in m/s\n" + table("time,speed", "{t},{v}"),
        *({}, '`unit="m/s"`', {"unit": "m/s"}),
    ),
    "one height for two anemometers": (
        table("time,Speed A (m/s),Speed B (m/s)", "{t},{v},{v}1"),
        *({"height": 10}, '`speed="Speed A (m/s)@10m"`', {"speed": "Speed A (m/s)@10m"}),
    ),
    "time in unnamed parts": (
        table("a,b,c,d,speed (m/s)", "{t:%Y,%m,%d,%H},{v}"),
        *({}, "`time_column=`", {"time_column": ["a", "b", "c", "d"]}),
    ),
    "an hour that was not seen": (
        table("date,klo,speed (m/s)", "{t:%F,%H},{v}"),
        *({}, "`time_column=`", {"time_column": ["date", "klo"]}),
    ),
    "a form of time that is not known": (
        table("when,speed (m/s)", "{t:%Hh~%j~%Y},{v}"),
        {"time_column": "when"},
        "time_format",
        {"time_column": None, "layout": 'time_columns = ["when"]\ntime_format = "%Hh~%j~%Y"'},
    ),
    "several stations": (
        table("station,time,speed (m/s)", "A,{t},{v}\nB,{t:%F %H}:30,{g}"),
        *({}, '`only="station=A"`', {"layout": 'only = { "station" = "A" }'}),
    ),
    "a station that was renamed": (
        table("station,time,speed (m/s)", "A{t.day},{t},{v}"),
        *({}, '`column="1=ignore"`', {"column": "1=ignore"}),
    ),
    "a row for each sensor": (
        table("time,what,speed (m/s)", "{t},mean,{v}\n{t},top,{g}"),
        *({}, '`only="what=mean"`', {"only": "what=mean"}),
    ),
    "too few headings": (
        table("time,speed (m/s)", "{t},{v},270"),
        *({}, "headings in a layout", {"layout": 'headings = ["time", "speed (m/s)", "dir"]'}),
    ),
    "no separators": (
        table("", "X{t:%Y%m%d%H}{v:05.1f}Y"),
        {},
        "`layout=`",
        {"layout": 'widths = [1, 10, 5]\nheadings = ["x", "time", "speed (m/s)"]'},
    ),
    "letters after most numbers": (
        table("time,speed (m/s)", "{t},{v} est").replace("2.0 est", "2.0"),
        {},
        "row_pattern",
        {"layout": "header_line = 1\nrow_pattern = '(.*),(speed.*|[\\d.]+)'"},
    ),
}


@pytest.mark.parametrize("name", ADVICE)
def test_following_the_advice(load, name):
    text, options, advice, more = ADVICE[name]
    with pytest.raises(InputError, match=re.escape(advice)):
        load(text, **options)
    dataset = load(text, **options | more)
    assert_right(dataset)
    assert len(dataset.of("wind_speed")) == 1


@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        (table("date,flow (m3/s)", "{t:%d/%m/%Y},{v}", MONTHLY), "day_first", {"day_first": True}),
        (table("date,Q1 (m3/s),Q2 (m3/s)", "{t},{v},{g}", MONTHLY), '`flow="Q1', {"flow": "Q1"}),
        (table("date,runoff (mm/day)", "{t},{v}", MONTHLY), "catchment", {"catchment": "86.4km2"}),
    ],
)
def test_following_the_advice_on_a_river(load, text, advice, options):
    with pytest.raises(InputError, match=advice):
        load(text, "flow")
    assert_right(load(text, "flow", **options), MONTHLY)


def test_a_small_part_of_the_rows_is_no_result(load):
    later = [TIMES + pd.Timedelta(days=days) for days in (2, 4)]
    text = table("time,speed (m/s)", "{t},{v}")
    text += "".join(table("", "{t:%Y~%m~%d %H:%M},{v}", times) for times in later)
    with pytest.raises(InputError, match=r"only 40 of 120 rows.*line 42.*layout"):
        load(text)
    layout = "data_line = 2\nrow_pattern = '(....).(..).(..) (.*),(.*)'\n"
    layout += 'headings = ["year", "month", "day", "time", "speed (m/s)"]'
    assert list(load(text, layout=layout).series[0].mean) == SPEEDS * 3


def test_the_largest_table_is_read_unless_a_layout_chooses(load):
    days = "date,Daily speed (m/s)\n" + "".join(f"2024-03-{day},9\n" for day in range(13, 25))
    text = f"{days}\n{table('time,Speed (m/s),Direction', '{t},{v},90')}"
    dataset = load(text)
    assert_right(dataset)
    assert [finding.name for finding in dataset.findings] == ["table_not_read"]
    assert list(load(text, layout="header_line = 1").series[0].mean) == [9] * 12


def test_unit_is_for_the_columns_that_state_none(load):
    dataset = load(table("time,Speed 10m (m/s),Speed 20m", "{t},{v},{g}"), unit="km/h")
    assert [series.mean[0] for series in dataset.series] == pytest.approx([2, 4 / 3.6])


@pytest.mark.parametrize(
    "other", ["Wind Samp", "Speed QC", "Guy tension (kn)", "Dir. Vento (m/s)", "Fan speed", "MXSPD"]
)
def test_no_option_makes_another_column_an_anemometer(load, other):
    dataset = load(table(f"time,{other},Wind speed", "{t},{g},{v}"), unit="m/s", height=10)
    assert [series.channel.name for series in dataset.of("wind_speed")] == ["Wind speed"]


def test_one_column_is_settled_whole(load):
    text = table("time,A,B,Speed 5m (m/s)", "{t},{v},{g},1")
    columns = {"A": "wind_speed,knots@100ft", "B": "wind speed,knots,max", "Speed 5m": "ignore"}
    (anemometer,) = load(text, column=columns).series
    assert anemometer.channel.height_m == pytest.approx(30.48)
    assert (anemometer.mean[0], anemometer.max[0]) == pytest.approx((1.028889, 2.057778))


@pytest.mark.parametrize(
    ("name", "zone", "hours"),
    [
        ("BST", "Asia/Dhaka", 6),
        ("CST", "Asia/Shanghai", 8),
        ("BST", "Europe/London", 1),
        ("PST", "UTC", -8),
    ],
)
def test_the_given_zone_says_what_an_abbreviation_means(load, name, zone, hours):
    dataset = load(table("time,speed (m/s)", f"{{t}} {name},{{v}}"), timezone=zone)
    assert_right(dataset, TIMES - pd.Timedelta(hours=hours))
    assert bool(dataset.findings) == (zone == "UTC")


def test_a_cell_lost_from_the_middle_of_a_row_is_not_a_cell_left_off(load):
    lines = table("time,speed (m/s),battery (mV),solar", "{t},{v},12000,{n}").splitlines()
    lines[5], lines[9] = lines[5].replace(f",{SPEEDS[4]}", ""), lines[9].rpartition(",")[0]
    assert list(load("\n".join([*lines, ""])).series[0].mean) == SPEEDS[:4] + SPEEDS[5:]


def test_a_real_flood_is_no_marker(load):
    flows = [0.5] * 30 + [999, 700, 400, 999]
    rows = (f"{day:%F},{flow}\n" for day, flow in zip(MONTHLY, flows, strict=False))
    assert list(load("date,flow (m3/s)\n" + "".join(rows), "flow").series[0].mean) == flows


def yearbook(first, title, separator):
    days = pd.date_range(first, pd.Timestamp(first) + pd.DateOffset(years=1), inclusive="left")
    cells = {(day.day, f"{day:%b}"): f"{day.month}.{day.day:02}" for day in days}
    months = list(dict.fromkeys(f"{day:%b}" for day in days))
    rows = [[str(day), *(cells.get((day, m), "") for m in months)] for day in range(1, 32)]
    rows = [["Day", *months], *rows[:10], [], *rows[10:], ["Mean", *["6.50"] * 12]]
    return "\n".join([title, *(separator.join(f"{cell:>6}" for cell in row) for row in rows), "\n"])


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize(
    "blocks",
    [
        {"2023-01-01": "Year: 2023", "2024-01-01": "Year: 2024"},
        {"2022-10-01": "Water year 2023"},
        {"2023-04-01": "Year 2023-24"},
    ],
)
def test_yearbook_tables(load, blocks, separator):
    text = "".join(yearbook(first, title, separator) for first, title in blocks.items())
    dataset = load("Station 1945\nDaily discharge in m3/s\n" + text, "flow")
    days = pd.DatetimeIndex(dataset.time.astype("M8[ms]"))
    assert list(days) == list(pd.date_range(min(blocks), periods=len(days)))
    assert len(days) >= 365 * len(blocks)
    np.testing.assert_allclose(dataset.series[0].mean, days.month + days.day / 100)


def test_a_yearbook_without_its_year_asks_for_it(load):
    text = yearbook("2023-01-01", "Discharge (m3/s)", ",")
    with pytest.raises(InputError, match="year = 2023"):
        load(text, "flow")
    assert len(load(text, "flow", layout="year = 2023").time) == 365


def test_thirty_one_channels_are_not_the_days_of_a_month(load):
    header = "time," + ",".join(f"WS{n}" for n in range(1, 32))
    assert_right(load(table(header, "{t}" + ",{v}" * 31), speed="WS1"))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("seperator = ';'", 'Did you mean "separator"'),
        ("header_line = 3\ndata_line = 2", "greater than header_line"),
        ("[[column]]\nunit = 'm/s'", "needs a heading"),
        ("[[column]]\nheading = 'sped'", 'no column "sped".*speed'),
        ("[[column]]\nnumber = 2\nquantity = 'windspeed'", 'Did you mean "wind_speed"'),
        ("[[column]]\nnumber = 2\ntimezone = 'UTC'", "Move it above"),
        ("time_columns = ['time']\ntime_format = '%Q'", "cannot have %Q"),
        ("row_pattern = '('", "not a regular expression"),
        ("data_line = 900", "from line 900 on"),
        ("separator = ;", "line 1"),
    ],
)
def test_a_mistake_in_a_layout_is_named(load, layout, message):
    with pytest.raises(InputError, match=message):
        load(table("time,speed (m/s)", "{t},{v}"), layout=layout)


def test_a_run_sheet_in_an_unknown_code_page_is_warned_of(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_bytes("Напор (m),Q (L/s)\n1,2\n3,4\n".encode("cp1251"))
    with pytest.warns(UnicodeWarning, match="is not UTF-8, and was read as .* save it as UTF-8"):
        assert [finding.name for finding in read_table(path).findings] == ["encoding_assumed"]
    sheet = read_table(path, SheetOptions(encoding="cp1251"))
    assert (sheet.columns[0].name, sheet.findings) == ("Напор", ())
