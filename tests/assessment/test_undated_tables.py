"""Every table without a time axis finds its columns and its missing values by the same rules."""

import random

import numpy as np
import pytest

from gustflow.assessment import assess_rig, assess_river, assess_wind
from gustflow.assessment.river.gaugings import monthly_river, timed_gaugings
from gustflow.assessment.river.options import RiverOptions
from gustflow.assessment.river.rig_curve import read_turbine_curve
from gustflow.assessment.river.sheets import read_rating, tabulated_river
from gustflow.assessment.sources import load_dataset
from gustflow.assessment.wind.monthly_file import read_monthly
from gustflow.assessment.wind.turbines import find_turbine, read_power_curve
from gustflow.core.errors import InputError
from gustflow.datafiles.options import SourceOptions
from gustflow.datafiles.sheets.sheet import read_table

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
DATES = ["2025-01-15", "2025-02-20", "2025-03-18", "2025-04-22"]
FLOAT = {"date": DATES, "Length (m)": [10] * 4, "time (s)": [20] * 4}
FLOAT |= {"width (m)": [1] * 4, "depth (m)": [0.1] * 4}
#: 10 m in 20 s through 0.1 m², times 0.85.
FLOAT_FLOW = 0.0425


@pytest.fixture
def write(tmp_path):
    def write(columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        path = tmp_path / "table.csv"
        path.write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8")
        return path

    return write


def gauged(path, **options):
    reading = SourceOptions(**options)
    return timed_gaugings(read_table(path, reading), reading).series[0].mean.tolist()


def monthly_flows(path, **options):
    river = RiverOptions(gross_head=20, **options)
    return monthly_river(read_table(path, river), river).record.flow_m3s.tolist()


def duration_curve(path, **options):
    river = RiverOptions(gross_head=20, **options)
    return [tabulated_river(read_table(path, river), river).curve.mean_m3s]


def monthly_wind(path, **options):
    rows = read_monthly(path, SourceOptions(**options)).rows
    return [figure for row in rows for figure in (row.month, row.mean_ms)]


def rating(path, **options):
    table, _ = read_rating(path, SourceOptions(**options))
    return [*table.level_m, *table.gauged_m3s]


def power_curve(path, **options):
    return np.ravel(read_power_curve(path, SourceOptions(**options))[0].points).tolist()


def rig_curve(path, **options):
    curve = read_turbine_curve(path, SourceOptions(**options)).curve
    return [*curve.flow, *curve.efficiency]


def run_sheet(path, **options):
    return [run["speed_rpm"] for run in assess_rig(path, **options).to_dict()["runs"]]


#: Each reader's table. The role is that of its second column.
TABLES = {
    gauged: ("distance", FLOAT),
    monthly_flows: ("flow", {"month": MONTHS, "flow (L/s)": range(20, 32)}),
    duration_curve: ("flow", {"exceedance (%)": [0, 30, 60, 100], "flow (L/s)": [90, 40, 20, 5]}),
    monthly_wind: ("wind_speed", {"month": MONTHS, "speed (m/s)": [4, 5, 6] * 4}),
    rating: ("flow", {"level (m)": [0.1, 0.2, 0.3, 0.4], "flow (L/s)": [2, 9, 20, 41]}),
    power_curve: ("power", {"speed (m/s)": [3, 6, 9, 12], "power (W)": [10, 200, 700, 1100]}),
    rig_curve: ("flow", {"efficiency (%)": [50, 60, 70, 65], "flow (L/s)": [2, 4, 6, 8]}),
    run_sheet: (
        "speed",
        {"flow (L/s)": [4] * 4, "speed (rpm)": [300, 500, 700, 900]}
        | {"head (m)": [10] * 4, "torque (Nm)": [4, 3, 2, 1]},
    ),
}
UNRELATED = [
    *("Distance from intake (m)", "Catchment area (km2)", "Rain (mm)", "Air temperature (C)"),
    *("Altitude (m)", "Observer", "Tank volume (L)", "Walking time (min)", "Pipe length (m)"),
    *("Battery (V)", "Road width (m)", "Snow depth (cm)", "Cost", "Safety factor"),
]
each_reader = pytest.mark.parametrize("read", TABLES)


def test_a_distance_from_the_intake_is_not_the_floats_run(write):
    path = write(FLOAT | {"Distance from intake (m)": [150] * 4})
    for options in ({}, {"column": "Distance from intake (m)=ignore"}):
        river = assess_river(path, gross_head=20, **options).river
        assert river.gaugings.flow_m3s == pytest.approx([FLOAT_FLOW] * 4)
        assert ("Length (m)", "distance") in [(fact.value, fact.role) for fact in river.reading]


def test_a_month_of_wind_that_is_named_as_missing_is_left_out(write):
    path = write({"month": MONTHS, "mean": [55] + [5] * 11, "std": [2.5] * 12})
    assert assess_wind(path, height=10, missing=55).mean_ms == pytest.approx(5)


def test_a_monthly_flow_of_9999_is_left_out(write):
    path = write({"month": MONTHS, "flow (L/s)": [9999] + [25] * 11})
    river = assess_river(path, gross_head=20).river
    assert (river.count, river.curve.mean_m3s) == (11, pytest.approx(0.025))
    assert any("9999" in note for note in river.notes)


@pytest.mark.parametrize(
    "rivals",
    [("Distance (m)", "Length (m)"), ("Float length (m)", "Reach length (m)")],
)
def test_rival_columns_are_refused_until_one_is_chosen(write, rivals):
    rest = {heading: cells for heading, cells in FLOAT.items() if heading != "Length (m)"}
    path = write(rest | {rivals[0]: [10] * 4, rivals[1]: [150] * 4})
    with pytest.raises(InputError, match="could each be the distance"):
        gauged(path)
    for stated in (f"{rivals[0]}=distance", f"{rivals[0]}=length", f"{rivals[1]}=ignore"):
        assert gauged(path, column=(stated,)) == pytest.approx([FLOAT_FLOW] * 4)


@pytest.mark.parametrize("headings", [("t1", "t2"), ("time", "time 2"), ("1st time", "2nd time")])
def test_numbered_repeats_are_averaged(write, headings):
    times = {headings[0]: [1, 9999, 2, 2], headings[1]: [3, 2, 2, 2]}
    assert gauged(write({"date": DATES, "bucket (L)": [20] * 4} | times)) == [0.01] * 4


@each_reader
def test_an_unrelated_column_never_changes_the_answer(write, read):
    table, chance = TABLES[read][1], random.Random(1)
    expected = read(write(table))
    size = len(next(iter(table.values())))
    for heading in UNRELATED:
        if read is run_sheet and heading.startswith("Tank"):
            continue  # A rig measures its flow with one.
        columns = list(table.items())
        cells = [chance.randint(1, 150) for _ in range(size)]
        columns.insert(chance.randint(0, len(columns)), (heading, cells))
        assert read(write(dict(columns))) == expected, heading


@each_reader
def test_a_marker_is_the_same_as_leaving_its_row_out(write, read):
    table, chance = TABLES[read][1], random.Random(2)
    heading = list(table)[1]
    for marker in (9999, -999, 99999, -6999, 65535, "n/a", "55.0", "Broken"):
        row = chance.randrange(1, 3)
        without = {name: np.delete(list(cells), row) for name, cells in table.items()}
        expected = read(write(without))
        cells = [marker if place == row else cell for place, cell in enumerate(table[heading])]
        assert read(write(table | {heading: cells}), missing=("55", "broken")) == expected, marker


@each_reader
def test_a_stated_role_or_ignore_beats_the_usual_heading(write, read):
    role, table = TABLES[read]
    expected, (heading, cells) = read(write(table)), list(table.items())[1]
    decoy = table | {heading: [2 * cell for cell in cells]}
    unit = heading.partition(" ")[2]
    assert read(write(decoy | {f"X {unit}": cells}), column=(f"X={role}",)) == expected
    second = f"Measured {heading}"
    assert read(write(decoy | {second: cells}), column=(f"{heading}=ignore",)) == expected


@pytest.mark.parametrize("cell", ["dry", "9999", "999", "-9", "99", "ice", "32767", "1000"])
def test_dated_and_undated_flows_know_the_same_markers(write, cell):
    flows = {"flow (L/s)": [20, cell] + [25] * 10}
    path = write({"date": [f"2025-01-{day}" for day in range(13, 25)]} | flows)
    dated = load_dataset(path, SourceOptions(need=("flow",))).series[0].mean
    river = assess_river(write({"month": MONTHS} | flows), gross_head=20).to_dict()
    monthly = np.array(river["flow"]["monthly_mean_m3s"], float)
    np.testing.assert_allclose(monthly, dated)


def test_a_missing_value_does_not_take_the_month_of_that_number(write):
    path = write({"month": [1, 2, 3], "speed (m/s)": [4, 1, 6]})
    assert monthly_wind(path, missing=("1",)) == [1, 4, 3, 6]


def test_gaugings_settle_their_dates_as_other_files_do(write):
    path = write(FLOAT | {"date": ["01/02/2025", "03/04/2025", "02/03/2025", "02/03/2025"]})
    with pytest.raises(InputError, match=r"table\.csv: dates such as 01/02/2025 are ambiguous"):
        gauged(path)
    reading = SourceOptions(day_first=True, start="2025-03-01")
    days = timed_gaugings(read_table(path), reading).time.astype("M8[ms]").astype("M8[D]")
    assert days.astype(str).tolist() == ["2025-03-02", "2025-04-03"]


def test_a_layout_describes_a_table_beside_the_source(write, tmp_path):
    layout = tmp_path / "layout.toml"

    def describe(**roles):
        rules = [f'[[column]]\nheading = "{name}"\nquantity = "{roles[name]}"' for name in roles]
        layout.write_text("\n".join(['missing = ["55"]', *rules]), encoding="utf-8")

    describe(A="wind_speed", B="power")
    write({"B (W)": [0, 55, 900], "A (m/s)": [3, 6, 9], "power (W)": [1, 2, 3]})
    turbine = tmp_path / "turbine.toml"
    turbine.write_text('curve = "table.csv"\ncurve_layout = "layout.toml"', encoding="utf-8")
    assert find_turbine(turbine).turbine.curve.points[1].tolist() == [0, 0.9]

    describe(A="flow", B="efficiency")
    table = write({"A (L/s)": [2, 4, 6], "B (%)": [40, 55, 70]})
    river = assess_river(
        "Q0=20L/s,Q100=4L/s", gross_head=20, turbine_curve=table, turbine_curve_layout=layout
    )
    assert sorted(river.measured.curve.efficiency) == [0.4, 0.7]

    describe(A="level", B="flow")
    table = write({"A (m)": [0.1, 0.2, 0.3], "B (L/s)": [10, 55, 90]})
    levels = tmp_path / "levels.csv"
    levels.write_text("date,level (m)\n2025-01-14,0.1\n2025-01-15,0.3", encoding="utf-8")
    river = assess_river(levels, gross_head=20, rating=table, rating_layout=layout).river
    assert river.curve.mean_m3s == pytest.approx(0.05)


def test_a_measured_section_beats_width_times_depth(write):
    path = write(FLOAT | {"Cross-section area (m2)": [0.2] * 4})
    assert gauged(path) == pytest.approx([2 * FLOAT_FLOW] * 4)


def test_another_speed_does_not_replace_the_mean(write):
    path = write({"month": MONTHS, "mean": [5] * 12, "Record speed (m/s)": [20] * 12})
    with pytest.raises(InputError, match="more than one heading"):
        monthly_wind(path)
    assert monthly_wind(path, column=("mean=mean",))[1::2] == [5] * 12


def test_a_row_of_months_may_have_a_label(write):
    path = write({"Flow": ["Khola"]} | {f"{month} (L/s)": [25] for month in MONTHS})
    assert set(monthly_flows(path)) == {0.025}


def test_a_marker_at_the_end_of_a_curve_is_refused(write):
    path = write({"exceedance (%)": [0, 50, 100], "flow (L/s)": [9999, 20, 5]})
    with pytest.raises(InputError, match="line 2: a value is missing"):
        duration_curve(path)


def test_a_year_may_start_with_dry_months(write):
    path = write({"month": MONTHS, "flow (L/s)": ["dry", "dry"] + [25] * 10})
    flows = assess_river(path, gross_head=20).to_dict()["flow"]["monthly_mean_m3s"]
    assert flows == pytest.approx([0, 0] + [0.025] * 10)


@pytest.mark.parametrize("table", [FLOAT, {"date": DATES, "litres": [85] * 4, "time (s)": [2] * 4}])
def test_gaugings_are_read_with_the_layout_that_inspect_saves(write, gustflow, table):
    path = write(table | {"Distance from intake (m)": [150] * 4})
    gustflow("inspect", path, "--save", "saved.toml")
    river = assess_river(path, gross_head=20, layout="saved.toml").river
    assert river.gaugings.flow_m3s == pytest.approx([FLOAT_FLOW] * 4)


def test_a_bare_mean_is_a_flow_only_if_the_user_says_so(write):
    path = write({"month": MONTHS, "mean": [5] * 12, "std": [2.5] * 12})
    with pytest.raises(InputError, match='needs a column headed "flow"'):
        monthly_flows(path)
    for stated in ({"flow": "mean"}, {"column": ("mean=flow",)}):
        assert set(monthly_flows(path, **stated)) == {5}
    assert set(monthly_flows(write({"month": MONTHS, "mean (L/s)": [5] * 12}))) == {0.005}


@pytest.mark.parametrize("read", [monthly_flows, monthly_wind])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("cell", ["about 20.5", "2O.5", "unsure"])
@pytest.mark.parametrize("place", [0, 1, 11])
def test_a_month_that_is_no_number_is_refused_in_any_row(tmp_path, read, header, cell, place):
    lines = [f"{month},{cell if n == place else 5}" for n, month in enumerate(MONTHS)]
    if header:
        lines.insert(0, "month,flow" if read is monthly_flows else "month,speed")
    path = tmp_path / "table.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(InputError, match=f'line {place + 1 + header}.*"{cell}" is not a number'):
        read(path)


def test_a_place_that_starts_like_a_month_may_head_a_column(write):
    table = read_table(write({"Marker": ["A", "B", "C"], "flow": [1, 2, 3]}))
    assert [column.heading for column in table.columns] == ["Marker", "flow"]
