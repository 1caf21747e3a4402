"""A calibration of records that have no samples behind them can always be undone."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from gustflow.core.times import TEN_MINUTES, iso
from support.logs import T0

RNG = np.random.default_rng(3)
SPEED = (6 * RNG.weibull(2, 200)).round(2)
DIRECTION = RNG.uniform(0, 360, 200).round(1)


@pytest.fixture
def imported(gustflow, tmp_path):
    lines = ["time,speed_10m,speed_10m_std,speed_10m_min,direction_10m"]
    for n, (speed, direction) in enumerate(zip(SPEED, DIRECTION, strict=True)):
        lines.append(f"{iso(T0 + n * TEN_MINUTES)},{speed},0.7,{speed / 2},{direction}")
    (tmp_path / "mast.csv").write_text("\n".join(lines), encoding="utf-8")
    assert gustflow("import", "mast.csv", "--into", "mast.db").status == 0
    with closing(sqlite3.connect(tmp_path / "mast.db")) as plain:
        yield plain


def name_of(log, quantity):
    return log.execute("SELECT name FROM channels WHERE quantity = ?", [quantity]).fetchall()[0][0]


def figures(log, name):
    query = """SELECT mean, std, min, max, gust, flag FROM records JOIN channels ON id = channel
        WHERE name = ? ORDER BY start"""
    return log.execute(query, [name]).fetchall()


@pytest.mark.parametrize(
    ("quantity", "slope", "offset"),
    [
        ("wind_speed", 1, -5),
        ("wind_speed", 1, -0.3),
        ("wind_speed", -1, 0),
        ("wind_direction", 1.02, 10),
    ],
)
def test_an_undo_gives_back_every_value(imported, gustflow, quantity, slope, offset):
    name = name_of(imported, quantity)
    before = figures(imported, name)
    assert gustflow("calibrate", "mast.db", name, "--slope", slope, "--offset", offset).status == 0
    assert figures(imported, name) != before
    assert gustflow("calibrate", "mast.db", name, "--undo").status == 0
    assert figures(imported, name) == before


def test_each_calibration_starts_from_the_original(imported, gustflow):
    name = name_of(imported, "wind_speed")
    for slope, offset in np.random.default_rng(1).uniform((0.5, -6), (2, 2), (5, 2)).round(2):
        gustflow("calibrate", "mast.db", name, "--slope", slope, "--offset", offset)
        means = [row[0] for row in figures(imported, name)]
        assert means == pytest.approx((SPEED * slope + offset).clip(0))
