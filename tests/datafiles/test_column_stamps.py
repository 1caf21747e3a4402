"""Columns whose stamps end their period, in files whose other columns' do not."""

import numpy as np
import pytest

from gustflow.analysis.hourly_shapes import CLEAR_SKY, hours_after_noon
from gustflow.assessment.sources import load_dataset
from gustflow.assessment.study.series import read_sunshine
from gustflow.core.times import HOUR, to_ms
from gustflow.datafiles.dated.column_stamps import move_columns
from gustflow.datafiles.options import FileOptions

TIMES = (np.datetime64("2023-01-01T00:00") + 60 * np.arange(8760)).astype(str)
PAST_HOUR = np.roll(220 * CLEAR_SKY, 1)
OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "5.5,0.0,38.0,0,GMT,GMT\n\ntime,wind_speed_10m (m/s),{} (W/m²)\n"
)


def open_meteo(heading, sun):
    rows = (
        f"{time},{n % 7},{value:.1f}\n"
        for n, (time, value) in enumerate(zip(TIMES, sun, strict=True))
    )
    return OPEN_METEO.format(heading) + "".join(rows)


def inmet():
    rows = (
        f"{time[:10].replace('-', '/')};{time[11:13]}00 UTC;"
        f"{f'{3.6 * sun:.0f}' if sun > 1 else ''};3\n"
        for time, sun in zip(TIMES, PAST_HOUR, strict=True)
    )
    return "Data;Hora UTC;RADIACAO GLOBAL (Kj/m²);VENTO, VELOCIDADE HORARIA (m/s)\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        lambda: open_meteo("shortwave_radiation", PAST_HOUR),
        lambda: open_meteo("shortwave_radiation_instant", 220 * CLEAR_SKY),
        inmet,
    ],
)
def test_sunshine_is_centred_on_noon(tmp_path, text):
    (path := tmp_path / "sun.csv").write_text(text(), encoding="utf-8")
    sun = read_sunshine(path, FileOptions(), "UTC")
    assert hours_after_noon(sun.values) == pytest.approx(0, abs=0.02)
    assert sun.values.mean() == pytest.approx(0.22, 0.005)
    assert {finding.severity for finding in sun.findings} <= {"note"}


def test_the_wind_beside_it_keeps_its_times(tmp_path):
    (path := tmp_path / "both.csv").write_text(
        open_meteo("shortwave_radiation", PAST_HOUR), "utf-8"
    )
    data = load_dataset(path)
    assert data.time[0] == to_ms("2023-01-01") - HOUR
    assert data.of("wind_speed")[0].mean[1:].tolist() == (np.arange(8760) % 7).tolist()
    assert data.of("irradiance")[0].mean[:-1] == pytest.approx(PAST_HOUR, abs=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_no_value_is_lost_at_gaps_or_between_parts(seed):
    rng = np.random.default_rng(seed)
    time, values = np.cumsum(rng.integers(1, 4, 30)), rng.random((30, 3))
    cuts, shifts = np.unique(rng.integers(1, 30, 5)), np.array([0, 2, 0])
    parts = zip(np.split(time, cuts), np.split(values, cuts), strict=True)
    moved, rows = map(np.concatenate, zip(*move_columns(parts, shifts), strict=True))
    assert (np.diff(moved) > 0).all()
    for column, shift in enumerate(shifts):
        known = np.isfinite(rows[:, column])
        assert moved[known].tolist() == (time - shift).tolist()
        assert rows[known, column].tolist() == values[:, column].tolist()
