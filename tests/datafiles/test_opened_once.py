"""An assessment opens its source once, however often it looks at it."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from gustflow.app.web.jobs.inspection import inspect_upload
from gustflow.assessment import assess_river, assess_wind
from gustflow.assessment.study.series import read_hourly
from gustflow.datafiles.inspection import inspect_file
from gustflow.datafiles.tables import opening

TIMES = pd.date_range("2026-03-13", periods=72, freq="h", name="time")
VALUES = 6 * np.random.default_rng(1).weibull(2, 72)
DAYS = pd.date_range("2026-03-13", periods=8, freq="7D").strftime("%Y-%m-%d")
WIND = pd.DataFrame({"time": TIMES, "Wind speed 10m (m/s)": VALUES})
MONTHLY_WIND = pd.DataFrame({"month": range(1, 13), "mean (m/s)": 4 + VALUES[:12] / 5})
FLOWS = pd.DataFrame({"date": DAYS, "flow (L/s)": 20 + VALUES[:8]})
GAUGINGS = pd.DataFrame({"date": DAYS, "volume (L)": 20, "time (s)": 2 + VALUES[:8] / 5})
MONTHLY_FLOWS = pd.DataFrame({"month": range(1, 13), "flow (L/s)": 20 + VALUES[:12]})


def river(source):
    return assess_river(source, gross_head=10)


@pytest.fixture
def openings(mocker):
    """Count the openings of one source."""
    spy = mocker.spy(opening, "open_document")
    return lambda source: sum(
        call.args[0] is source or str(call.args[0]) == str(source) for call in spy.call_args_list
    )


def as_source(table, kind, folder):
    if kind == "frame":
        return table
    path = folder / f"table.{kind}"
    if kind == "xlsx":
        table.to_excel(path, index=False)
    elif kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("table.csv", table.to_csv(index=False))
    else:
        table.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("kind", ["csv", "zip", "xlsx", "frame"])
@pytest.mark.parametrize(
    ("read", "table"),
    [
        pytest.param(assess_wind, WIND, id="wind"),
        pytest.param(assess_wind, MONTHLY_WIND, id="monthly wind"),
        pytest.param(river, FLOWS, id="flows"),
        pytest.param(river, GAUGINGS, id="gaugings"),
        pytest.param(river, MONTHLY_FLOWS, id="monthly flows"),
        pytest.param(inspect_file, WIND, id="inspect dated"),
        pytest.param(inspect_file, MONTHLY_WIND, id="inspect undated"),
    ],
)
def test_a_source_is_opened_once(read, table, kind, tmp_path, openings):
    read(source := as_source(table, kind, tmp_path))
    assert openings(source) == 1


@pytest.mark.parametrize("times", [{"time": TIMES[:24]}, {"hour": range(24)}])
def test_an_hourly_load_is_opened_once(times, tmp_path, openings):
    path = as_source(pd.DataFrame(times | {"load (kW)": VALUES[:24]}), "csv", tmp_path)
    assert read_hourly(path.name, tmp_path.joinpath, None, None).values.mean() == pytest.approx(
        VALUES[:24].mean()
    )
    assert openings(path) == 1


@pytest.mark.parametrize("topic", ["wind", "river", "rig"])
@pytest.mark.parametrize(("table", "suits"), [(WIND, "wind"), (GAUGINGS, "river")])
def test_an_upload_is_opened_once(table, suits, topic, tmp_path, openings):
    path = as_source(table, "csv", tmp_path)
    assert inspect_upload(path, topic, {})["topic"] == suits
    assert openings(path) == 1
