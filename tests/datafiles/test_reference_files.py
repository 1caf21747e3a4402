"""Real files from loggers and agencies, against figures worked out by other programs."""

import json

import numpy as np
import pandas as pd
import pytest

from gustflow.assessment.sources import load_dataset
from gustflow.core.errors import InputError
from gustflow.datafiles.options import SourceOptions
from gustflow.datafiles.sheets.sheet import read_table
from gustflow.storage import read_file
from gustflow.storage.read.log import Log

EXCERPTS = [f"brightwind_excerpt_{end}" for end in ("plain.csv", "toa5.csv", "windographer.txt")]
LOGGERS = [
    *("nrg_symphoniepro_bench.txt", "nrg_logr_60m_10min.dat"),
    *("nrg_logr_1hz.dat", "toa5_sonic_20hz.dat"),
]
RIVERS = [
    *("usgs_03335000_wildcat.rdb", "usgs_03451500_multicolumn.rdb"),
    *("camels_ch_2112_sitter.csv", "plain_tanana_cfs.csv"),
]


@pytest.fixture(scope="module")
def wind(reference_data):
    return reference_data / "wind"


@pytest.fixture(scope="module")
def expected(wind):
    return json.loads((wind / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXCERPTS + LOGGERS)
def test_wind_files_give_the_reference_figures(wind, expected, name):
    wanted = expected["files"][name]
    frame = read_file(wind / name, day_first=True if name in EXCERPTS else None)
    speed = frame[wanted["speed_column"]]
    assert (len(frame), speed.count()) == (wanted["rows"], wanted["valid_count"])
    assert [speed.mean(), speed.min(), speed.max()] == pytest.approx(
        [wanted["mean_m_s"], wanted["min"], wanted["max"]], rel=1e-8
    )
    ends = [pd.Timestamp(wanted[end]) for end in ("first", "last")]
    ends = [end if end.tz else end.tz_localize(frame.attrs["timezone"]) for end in ends]
    assert [frame.index[0], frame.index[-1]] == ends


def test_the_three_height_mast(wind, expected):
    wanted = expected["masts"]["breeze_mast_3heights.csv"]
    dataset = load_dataset(wind / "breeze_mast_3heights.csv")
    assert len(dataset.time) == wanted["rows"]
    assert np.diff(dataset.time).max() == wanted["longest_step_s"] * 1000
    cups = {series.channel.name: series for series in dataset.of("wind_speed")}
    assert list(cups) == list(wanted["anemometers"])
    for name, cup in wanted["anemometers"].items():
        assert cups[name].channel.height_m == cup["height_m"]
        assert np.isfinite(cups[name].mean).sum() == cup["count"]
        assert cups[name].mean.mean() == pytest.approx(cup["mean"], rel=1e-8)


def test_samples_are_averaged_to_ten_minutes(wind, expected):
    wanted = expected["files"]["nrg_logr_1hz.dat"]
    options = SourceOptions(speed=(wanted["speed_column"],), need=("wind_speed",))
    (cup,) = load_dataset(wind / "nrg_logr_1hz.dat", options).of("wind_speed")
    for statistic in ("count", "mean", "std", "min", "max"):
        figures = [period[statistic] for period in wanted["ten_minute"]]
        assert getattr(cup, statistic) == pytest.approx(figures, rel=1e-8)


@pytest.mark.parametrize("name", RIVERS)
def test_river_files_give_the_reference_figures(reference_data, name):
    folder = reference_data / "river"
    wanted = json.loads((folder / "expected.json").read_text("utf-8"))["flow_records"][name]
    dataset = load_dataset(folder / name, SourceOptions(need=("flow", "level")))
    (series,) = dataset.series
    flow = series.mean[np.isfinite(series.mean)]
    assert series.channel.name == wanted["column"]
    assert (len(dataset.time), len(flow)) == (wanted["rows"], wanted["valid"])
    assert [flow.mean(), flow.min(), flow.max()] == pytest.approx(
        [wanted["mean_m3s"], wanted["min_m3s"], wanted["max_m3s"]], rel=1e-7
    )
    days = dataset.time[[0, -1]].astype("M8[ms]").astype("M8[D]").astype(str).tolist()
    assert days == [wanted["first_date"], wanted["last_date"]]


def test_the_three_excerpts_import_to_equal_values(gustflow, wind):
    logs = []
    for name in EXCERPTS:
        assert gustflow("import", wind / name, "--into", f"{name}.db", "--day-first").status == 0
        with Log(f"{name}.db") as log:
            logs.append(log.records())
    for other in logs[1:]:
        assert other.keys() == logs[0].keys()
        for channel, records in logs[0].items():
            for field in ("start", "mean", "std", "min", "max"):
                np.testing.assert_array_equal(other[channel][field], records[field])
    files = [wind / name for name in EXCERPTS]
    together = gustflow("import", *files, "--into", "one.db", "--day-first", "--json").json
    assert [file["added"] > 0 for file in together["files"]] == [True, False, False]


@pytest.mark.parametrize("name", EXCERPTS)
def test_the_excerpts_are_ambiguous_without_a_flag(wind, name):
    with pytest.raises(InputError, match="`day_first=True` for 2016-01-09 to"):
        read_file(wind / name)


def test_a_task_43_description_gives_heights_and_units(wind):
    frame = read_file(
        wind / EXCERPTS[0], day_first=True, metadata=wind / "brightwind_mast_iea43.json"
    )
    assert [frame.attrs["heights_m"][name] for name in ("Spd80mN", "Dir38mS")] == [80, 38]
    assert not any("Spd80mN" in warning for warning in frame.attrs["warnings"])


def test_a_list_of_periods_has_its_header(wind):
    table = read_table(wind / "brightwind_cleaning_log.csv")
    frame = pd.read_csv(wind / "brightwind_cleaning_log.csv", dtype=str).fillna("")
    assert [column.heading for column in table.columns] == list(frame)
    assert [list(row.cells) for row in table.rows] == frame.to_numpy().tolist()
