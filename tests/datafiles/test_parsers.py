"""The reader's own parsers, against the standard library's on any input."""

import csv
import io
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.core import InputError
from gustflow.core.times import DAY
from gustflow.datafiles.tables.cells import guard, parse_number, unguard
from gustflow.datafiles.tables.grid import make_grid
from gustflow.datafiles.text.document import TextBlock
from gustflow.datafiles.timestamps.parsing import parse_stamps
from gustflow.datafiles.timestamps.zones import WallClock, to_local
from gustflow.storage import read_file

FORMS = {
    "%Y-%m-%dT%H:%M:%S": "day first",
    "%d/%m/%Y %H:%M:%S": "day first",
    "%m/%d/%Y %I:%M:%S %p": "month first",
    "%d %b %Y %H:%M:%S": "month first",
    "%B %d, %Y %H:%M:%S": "day first",
    "%Y%m%d%H%M%S": "day first",
}


def milliseconds(wall):
    return round(wall.replace(tzinfo=UTC, microsecond=0).timestamp()) * 1000


@given(
    st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)), min_size=1),
    st.sampled_from(list(FORMS)),
)
def test_stamps_undo_strftime(times, form):
    stamps = parse_stamps(np.array([time.strftime(form).encode() for time in times]))
    found = stamps.days(FORMS[form]) * DAY + stamps.clock
    assert found.tolist() == [milliseconds(time) for time in times]


@given(st.lists(st.from_regex(r"-?[0-9]{1,8}(\.[0-9]{1,7})?", fullmatch=True), min_size=1))
def test_plain_numbers_equal_float_to_the_bit(cells):
    numbers, others = make_grid(TextBlock("\n".join(cells), 1, 1), ",").numbers(0, ".")
    assert numbers.tolist() == [float(cell) for cell in cells]
    assert not others.any()


@given(st.floats(-1e9, 1e9), st.sampled_from(".,"))
def test_grouped_thousands(value, mark):
    text = f"{value:,.2f}"
    text = text if mark == "." else text.translate(str.maketrans(".,", ",."))
    assert parse_number(text, mark) == (float(f"{value:.2f}"), "")


CELL = st.text('ab1.,;" é', min_size=1).map(lambda text: f"x{text}x")


@given(st.lists(st.lists(CELL, min_size=1, max_size=5), min_size=1), st.sampled_from(",;\t"))
def test_cells_undo_the_csv_module(rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    grid = make_grid(TextBlock(text.getvalue(), 1, 1), separator)
    assert [grid.row(row) for row in range(len(grid))] == rows


@given(
    st.sampled_from(["Europe/London", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]),
    st.integers(2015, 2030),
)
def test_a_year_of_wall_times_gives_utc_back(name, year):
    zone = ZoneInfo(name)
    time = milliseconds(datetime(year, 1, 1)) + 600_000 * np.arange(52_560)
    wall = to_local(time, zone)
    for row in range(0, len(time), 997):
        assert wall[row] == milliseconds(datetime.fromtimestamp(time[row] / 1000, zone))
    found, skipped = WallClock(zone).to_utc(wall)
    assert (found == time).all() and not skipped.any()


@given(st.text("=+-@\t' ab1"))
def test_guarded_text_is_no_formula_and_reads_back(text):
    assert not guard(text).lstrip(" ").startswith(tuple("=+-@\t"))
    assert unguard(guard(text)) == text


SOUND = b"Site,Ridge\ntime,speed (m/s),dir\n" + b"".join(
    b"2026-03-13 %02d:00,%d.5,270\n" % (hour, hour) for hour in range(6)
)


@given(st.lists(st.tuples(st.integers(0, len(SOUND)), st.integers(0, 9), st.binary(max_size=4))))
def test_damage_gives_a_table_or_a_refusal(tmp_path, edits):
    content = SOUND
    for place, length, new in edits:
        content = content[:place] + new + content[place + length :]
    (tmp_path / "data.csv").write_bytes(content)
    with suppress(InputError):
        index = read_file(tmp_path / "data.csv").index
        assert index.is_monotonic_increasing and index.is_unique


@pytest.mark.parametrize("longest", [3, 8, 9, 17])
def test_a_cell_matches_only_its_own_word(longest):
    words = ["a" * size for size in range(20)] + ["ab", "süd"]
    cells = [word for word in words if len(word.encode()) <= longest]
    grid = make_grid(TextBlock("".join(f"1,{cell}\n" for cell in cells), 1, 1), ",")
    found = grid.matches(1, [word.encode() for word in words])
    assert [mask.tolist() for mask in found] == [[c == word for c in cells] for word in words]
