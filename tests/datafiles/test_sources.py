"""Every kind of source gives the same dataset."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from gustflow.assessment.sources import has_time_axis, load_dataset
from gustflow.core import InputError
from gustflow.core.progress import show_progress
from gustflow.datafiles.options import SourceOptions
from gustflow.datafiles.sheets.sheet import read_table
from gustflow.storage import open_log, read_file
from gustflow.storage.read.log import Log

TIMES = pd.date_range("2026-03-13", periods=12, freq="10min")
KMH = 3.6 * np.arange(1, 13)
OWN = pd.DataFrame({"Wind 10m (km/h)": KMH, "Wind 10m max (km/h)": 2 * KMH}, TIMES)
WIND = SourceOptions(need=("wind_speed",))


@pytest.fixture
def path(tmp_path):
    OWN.rename_axis("time").to_csv(tmp_path / "mast.csv")
    return tmp_path / "mast.csv"


def assert_speeds(source, speeds, options=WIND):
    assert has_time_axis(source)
    (cup,) = load_dataset(source, options).series
    assert cup.channel.height_m == 10
    assert cup.mean == pytest.approx(speeds)
    assert cup.max == pytest.approx(2 * np.array(speeds))


def test_what_read_file_has_converted_is_not_converted_again(path):
    frame = read_file(path, timezone="Asia/Kathmandu")
    assert_speeds(frame, range(1, 13))
    assert_speeds(frame.iloc[2:5], [3, 4, 5])
    assert_speeds(frame.tz_convert("Asia/Kathmandu").resample("1h").mean(), [3.5, 9.5])
    assert load_dataset(frame[frame.columns[0]]).series[0].mean[0] == pytest.approx(1)
    assert load_dataset(frame).timezone == "Asia/Kathmandu"
    assert list(load_dataset(frame).time) == list(load_dataset(path).time - 345 * 60_000)
    with pytest.raises(InputError, match="has converted"):
        load_dataset(frame, SourceOptions(unit="km/h"))


def test_the_users_own_frame_is_read_as_a_file_is():
    assert_speeds(OWN, range(1, 13))
    assert_speeds(OWN.reset_index(names="When").iloc[3:6], [4, 5, 6])
    assert load_dataset(OWN.tz_localize("Europe/Berlin")).timezone == "Europe/Berlin"


def test_open_logs_and_datasets(gustflow, path, tmp_path):
    gustflow("import", path, "--into", tmp_path / "mast.db")
    with open_log(tmp_path / "mast.db") as logbook, Log(tmp_path / "mast.db") as log:
        for source in (logbook, log, log):
            assert_speeds(source, range(1, 13))
    assert_speeds(load_dataset(path), [11, 12], SourceOptions(start="2026-03-13 01:40"))


def test_a_frame_as_an_undated_table():
    frame = pd.DataFrame({"flow (L/s)": [1.234, None]}, pd.Index(["Jan", "Feb"], name="month"))
    assert not has_time_axis(frame)
    table = read_table(frame)
    assert [row.text(table.need("month")) for row in table.rows] == ["Jan", "Feb"]
    np.testing.assert_array_equal(table.numbers(table.need("flow"), "m3/s"), [0.001234, np.nan])


def test_a_doubt_that_could_change_the_answer_is_a_caution(tmp_path):
    pd.DataFrame({"wind speed": KMH}, TIMES).rename_axis("time").to_csv(tmp_path / "a.csv")
    for source in (tmp_path / "a.csv", read_file(tmp_path / "a.csv")):
        (finding,) = load_dataset(source, WIND).findings
        assert (finding.name, finding.severity) == ("unit_assumed", "caution")


def test_progress_is_reported(path):
    done = []
    with show_progress(lambda label: nullcontext(done.append)):
        load_dataset(path)
    assert done[-1] == 1


def test_a_dataset_says_whether_its_zone_was_assumed(path):
    assert load_dataset(path).zone_assumed
    assert not load_dataset(path, SourceOptions(timezone="Asia/Kathmandu")).zone_assumed
    assert not load_dataset(OWN.tz_localize("UTC")).zone_assumed
