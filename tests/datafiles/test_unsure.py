"""Where each deciding fact comes from, what values veto, and how guesses are graded."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from gustflow.assessment import assess_river, assess_wind
from gustflow.assessment.sources import load_dataset
from gustflow.core import InputError
from gustflow.datafiles.inspection import inspect_file, layout_for
from gustflow.datafiles.options import SourceOptions
from gustflow.datafiles.text import document
from support.environment import ROOT

FOLDER = ROOT / "tests" / "data" / "unsure"
CASES = {case["file"]: case for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))}
SPEEDS = (6 * np.random.default_rng(1).weibull(2, 400)).round(2)


def sample(name):
    need = ("flow", "level") if CASES.get(name, {}).get("need") == "flow" else ("wind_speed",)
    return load_dataset(FOLDER / name, SourceOptions(need=need))


def table(**columns):
    rows = len(next(iter(columns.values())))
    times = pd.date_range("2024-03-13", periods=rows, freq="h", name="time")
    return pd.DataFrame(columns, times).to_csv(lineterminator="\n")


def facts(dataset):
    return {fact.name: (fact.value, fact.source) for fact in dataset.reading}


def finding(dataset, name):
    return next(found for found in dataset.findings if found.name == name)


@pytest.mark.parametrize("name", CASES)
def test_each_sample_gives_its_one_sensor(name):
    case = CASES[name]
    (series,) = sample(name).of(case["need"])
    assert np.isfinite(series.mean).sum() == case["count"]
    assert np.nanmean(series.mean) == pytest.approx(case["mean"], abs=1e-4)
    assert series.channel.height_m == case["height"]


def test_the_samples_other_facts():
    assert sample("station_height_is_elevation.csv").elevation_m == 84
    assert not sample("soil_deficit_taken_for_vane.csv").of("wind_direction")
    assert not sample("vane_sector_codes.csv").of("wind_direction")
    assert sample("fahrenheit_glued_to_heading.csv").of("temperature")[0].mean[0] == pytest.approx(
        (39 - 32) / 1.8
    )
    for name, start in {
        "zone_in_time_heading.csv": "2023-03-05 00:00+12:00",
        "logger_volts_and_footer.csv": "2023-03-05 00:00+03:00",
        "month_in_title_days_in_rows.txt": "2021-04-01 00:00Z",
        "numbered_legend_no_headings.csv": "2022-06-14 00:10Z",
        "water_years_start_end.csv": "2001-10-01 00:00Z",
    }.items():
        assert sample(name).time[0] == pd.Timestamp(start).timestamp() * 1000
    with pytest.raises(InputError, match="components at different heights") as refusal:
        sample("lone_wind_component.csv")
    assert refusal.value.question is None


def test_wind_river_and_inspect_give_the_reading():
    path = FOLDER / "logger_volts_and_footer.csv"
    reading = assess_wind(path, no_qc=True).to_dict()["reading"]
    by_name = {fact["name"]: fact for fact in reading}
    assert {fact["source"] for fact in reading} == {"file"}
    assert "sensor_height=12" in by_name["height"]["evidence"]
    assert by_name["timezone"]["evidence"] == "timezone=UTC+03:00"
    assert inspect_file(path)["reading"] == reading
    river = assess_river(FOLDER / "short_heading_dis.csv", gross_head=20, unit="m3/s").to_dict()
    sources = {fact["name"]: fact["source"] for fact in river["reading"]}
    assert (sources["column"], sources["unit"], sources["date_order"]) == ("guess", "user", "file")


def test_what_the_user_gives_is_marked_so(load):
    dataset = load(table(x=SPEEDS), speed="x@12m", unit="mph", timezone="+03:00")
    assert {name for name, (_, source) in facts(dataset).items() if source == "user"} == {
        *("column", "unit", "height", "timezone")
    }


def test_a_veto_looks_at_the_whole_column(load, monkeypatch):
    monkeypatch.setattr(document, "BLOCK", 6000)
    late = np.r_[SPEEDS[:300], -SPEEDS[300:]]
    with pytest.raises(InputError, match="negative"):
        load(table(v10=late))
    codes = np.r_[np.arange(399) % 8, 270]
    assert load(table(speed=SPEEDS, direction=codes)).of("wind_direction")
    assert not load(table(speed=SPEEDS, direction=codes % 8)).of("wind_direction")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Wind speed (m/s)": SPEEDS - 5}, {}),
        ({"v10": SPEEDS - 5}, {"speed": "v10"}),
        ({"speed (m/s)": SPEEDS, "direction (deg)": np.arange(400) % 8}, {}),
    ],
)
def test_a_stated_role_is_kept_with_a_caution(load, columns, options):
    dataset = load(table(**columns), **options)
    assert len(dataset.series) == len(columns)
    assert finding(dataset, "values_do_not_fit").severity == "caution"


def test_a_fragment_needs_values_that_bear_it_out(load):
    assert load(table(speed=SPEEDS, sonic_wd=SPEEDS * 77 % 360)).of("wind_direction")
    assert not load(table(speed=SPEEDS, smd_wd=SPEEDS * 3)).of("wind_direction")
    assert facts(load(table(V=SPEEDS)))["column"] == ("V", "guess")
    with pytest.raises(InputError, match="vary too little"):
        load(table(V=12 + SPEEDS / 20))
    with pytest.raises(InputError, match="a level varies"):
        load(table(approval_level=[900, 1200] * 20), "level")


@pytest.mark.parametrize(
    ("title", "height", "source"),
    [
        ("Anemometer height: 84 m", 84, "file"),
        ("Station height: 84 m\nSensor height: 10 m", 10, "file"),
        ("Height: 12 m", 12, "guess"),
        ("Latitude: 52.1\nLongitude: 8.4\nHeight: 84 m", None, None),
        ("Height above sea level: 84 m", None, None),
        ("Barometer height: 8 m", None, None),
    ],
)
def test_the_word_height_is_not_enough(load, title, height, source):
    dataset = load(f"{title}\n\n" + table(**{"speed (m/s)": SPEEDS}))
    assert dataset.series[0].channel.height_m == height
    assert facts(dataset).get("height", (None, None))[1] == source
    assert any(found.severity == "caution" for found in dataset.findings) == (source == "guess")


def test_a_guessed_unit_gives_the_size_of_the_alternative(load):
    doubt = finding(load(table(speed=SPEEDS)), "unit_assumed")
    assert doubt.severity == "caution"
    assert f"{SPEEDS.mean() / 3.6:.3g} if it is in km/h" in doubt.text


def test_a_unit_that_the_values_bear_out_is_a_note(load):
    knots = (np.arange(400) % 25 * 1852 / 3600).round(1)
    assert finding(load(table(speed=knots)), "unit_assumed").severity == "note"


@pytest.mark.parametrize("seed", range(8))
def test_speeds_in_another_unit_never_pass_for_metres_a_second(load, seed):
    random = np.random.default_rng(seed)
    factor = random.choice([3.6, 2.237, 1.944])
    speeds = (random.uniform(1, 8) * random.weibull(2, 200) * factor).round(seed % 3)
    assert finding(load(table(speed=speeds)), "unit_assumed").severity == "caution"


def test_a_footer_is_found_in_a_file_of_many_blocks(load):
    times = pd.date_range("2024-03-13", periods=90_000, freq="10min").astype(str)
    rows = "\n".join(f"{time},3.6,1" for time in times)
    dataset = load(f"time,a,b\n{rows}\n\na: Mean wind speed (km/h) at 20 m\nTotal,5,6\n")
    assert (dataset.series[0].mean[0], dataset.series[0].channel.height_m) == (1, 20)


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_table_is_split_whichever_quantity_comes_first(load, order):
    days = pd.date_range("2024-03-13", periods=250).astype(str)
    kinds = [("Stage", "m", 1.5), ("Discharge", "L/s", 250)][::order]
    rows = [f"{day},{name},{value},{unit}" for name, unit, value in kinds for day in days]
    dataset = load("\n".join(["date,variable,value,unit", *rows, ""]), "flow")
    assert list(dataset.series[0].mean) == [0.25] * 250


def test_a_zone_heads_a_column_that_repeats_the_time_of_day(load):
    rows = [f"1/13/2021 {hour:02}:00,{hour}:00,{SPEEDS[hour]}" for hour in range(24)]
    dataset = load("\n".join(["DATE (MM/DD/YYYY),MST,Speed [m/s]", *rows]))
    assert dataset.time[0] == pd.Timestamp("2021-01-13 00:00-07:00").timestamp() * 1000
    rows = [f"1/13/2021 {hour:02}:00,{(hour + 17) % 24}:00,{SPEEDS[hour]}" for hour in range(24)]
    assert facts(load("\n".join(["DATE,MST,Speed [m/s]", *rows])))["timezone"] == ("UTC", "guess")


def test_the_whole_column_tells_fahrenheit(load):
    air = np.r_[np.full(60, 48.0), 52 + SPEEDS[60:]]
    (series,) = load(table(speed=SPEEDS, temperature=air)).of("temperature")
    assert series.mean == pytest.approx((air - 32) / 1.8)
    air = np.r_[np.full(60, 44.0), 25 + SPEEDS[60:]]
    assert load(table(speed=SPEEDS, temperature=air)).of("temperature")[0].mean[0] == 44


@pytest.mark.parametrize(("title", "severity"), [("", "caution"), ("Elevation: 2400 m\n", "note")])
def test_a_pressure_that_may_be_in_mmhg(load, title, severity):
    dataset = load(title + table(**{"speed (m/s)": SPEEDS, "pressure": 750 + SPEEDS}))
    assert finding(dataset, "unit_assumed").severity == severity


def test_rp5_has_station_pressure_in_mmhg(load):
    rows = [f"{day}.01.2023 02:00;-5;{730 + day / 100};760;0.1;80;Calm;3" for day in range(10, 30)]
    dataset = load("\n".join(["# From rp5.ru", "Local time;T;Po;P;Pa;U;DD;Ff", *rows]))
    assert dataset.of("pressure")[0].mean[0] == pytest.approx(973.4, abs=0.1)


def test_a_mean_has_the_unit_of_its_own_maximum(load):
    dataset = load(table(**{"speed avg": SPEEDS, "speed max (km/h)": SPEEDS * 2}))
    assert dataset.series[0].mean == pytest.approx(SPEEDS / 3.6)
    assert facts(dataset)["unit"] == ("km/h", "file")


def test_a_maximum_is_suspected_after_a_calm_start(load):
    mean = np.r_[np.zeros(120), SPEEDS[120:]]
    with pytest.raises(InputError, match="may be its maximum"):
        load(table(**{"speed a": mean, "speed b": mean * 1.6}))


def test_the_advice_for_rows_without_times_works(load):
    text = "windspeed\n" + "\n".join(map(str, SPEEDS))
    with pytest.raises(InputError) as refusal:
        load(text)
    layout = "\n".join(re.findall(r'\w+ = "[^"]+"', str(refusal.value)))
    dataset = load(text, layout=layout)
    assert (dataset.interval, list(dataset.series[0].mean)) == (3_600_000, list(SPEEDS))


def test_a_long_wind_table_gives_its_vane_and_temperature(load, tmp_path):
    rows = ["time,station,variable,value,unit"]
    for row, time in enumerate(pd.date_range("2024-03-13", periods=48, freq="h")):
        rows.append(f"{time},B,Wind direction,5,deg")
        rows.append(f"{time},B,Wind speed,9,km/h")
        rows.append(f"{time},A,Wind speed,{SPEEDS[row]},km/h")
        rows += [f"{time},A,Wind direction,{7 * row},deg"] if row else []
        rows.append(f"{time},A,Air temperature,{32 + 1.8 * row:.1f},°F")
        rows.append(f"{time},A,Pressure,{750 + row / 10},")
    first = load(text := "\n".join(rows), only="station=A", unit="mph")
    options = SourceOptions(only=("station=A",), unit="mph", need=("wind_speed",))
    layout = layout_for(tmp_path / "data.txt", options)
    for dataset in (first, load(text, layout=layout)):
        speed, vane, air = (series.mean for series in dataset.series)
        assert speed == pytest.approx(SPEEDS[:48] * 0.44704)
        assert vane == pytest.approx([np.nan, *range(7, 7 * 48, 7)], nan_ok=True)
        assert air == pytest.approx(np.arange(48), abs=1e-9)
        assert any('"Pressure" are not used' in note for note in dataset.notes)
