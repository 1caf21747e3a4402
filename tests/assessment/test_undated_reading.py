"""Tables without a time axis say how they were read, and their refusals give advice that works."""

import re
import shlex

import pytest

from gustflow.app.cli import run
from gustflow.assessment import assess_river, assess_wind
from gustflow.core.errors import InputError
from gustflow.core.reading import reading_lines

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
DATES = {"date": ["2025-01-15", "2025-02-20", "2025-03-18", "2025-04-22"]}
#: 10 m in 20 s through 0.1 m², times 0.85, is 0.0425 m³/s.
FLOAT = {"Length (m)": [10] * 4, "time (s)": [20] * 4, "width (m)": [1] * 4, "depth (m)": [0.1] * 4}
BUCKET = {"bucket (L)": [17] * 4, "time (s)": [0.4] * 4}
SHARES = {"exceedance (%)": [0, 50, 100]}


@pytest.fixture
def write(tmp_path):
    def write(columns, title=""):
        rows = [columns, *zip(*columns.values(), strict=True)]
        path = tmp_path / "table.csv"
        path.write_text(title + "\n".join(",".join(map(str, row)) for row in rows), "utf-8")
        return path

    return write


def river(path, **options):
    return assess_river(path, gross_head=20, **options)


def facts(result):
    listed = result.to_dict()["reading"]
    return {fact["name"]: (fact["value"], fact["source"]) for fact in listed if not fact["role"]}


def unit_doubts(result):
    found = [finding for finding in result.findings if "unit_assumed" in finding.name]
    assert all(finding.severity == "caution" for finding in found)
    assert not found or result.grade != "sound"
    return " ".join(finding.text for finding in found)


@pytest.mark.parametrize(
    ("heading", "title", "options", "unit", "mean"),
    [
        ("speed (km/h)", "", {}, ("km/h", "file"), 5),
        ("speed", "Wind speed (km/h)\n\n", {}, ("km/h", "file"), 5),
        ("speed", "", {"unit": "km/h"}, ("km/h", "user"), 5),
        ("speed", "", {"column": "speed=wind_speed,km/h"}, ("km/h", "user"), 5),
        ("speed", "", {}, ("m/s", "guess"), 18),
    ],
)
def test_monthly_wind_names_the_unit_that_it_used(write, heading, title, options, unit, mean):
    result = assess_wind(write({"month": MONTHS, heading: [18] * 12}, title), **options)
    assert facts(result)["unit"] == unit
    assert result.primary.mean_ms == pytest.approx(mean)
    assert ("5 if it is in km/h" in unit_doubts(result)) == (unit[1] == "guess")


def test_monthly_wind_names_its_column_and_height(write):
    path = write({"month": MONTHS, "Mean wind speed 30 m (m/s)": [5] * 12, "B": [4] * 12})
    assert facts(assess_wind(path)) == {
        "column": ("Mean wind speed 30 m (m/s)", "file"),
        "statistic": ("mean", "file"),
        "unit": ("m/s", "file"),
        "height": ("30 m", "file"),
    }
    given = facts(assess_wind(path, speed="B@12m"))
    assert (given["column"], given["height"]) == (("B", "user"), ("12 m", "user"))
    across = facts(assess_wind(write({month: [5] for month in MONTHS})))
    assert (across["column"], across["statistic"][1]) == (("Jan to Dec", "guess"), "guess")


@pytest.mark.parametrize("first", [{"month": MONTHS}, SHARES])
@pytest.mark.parametrize(
    ("heading", "cell", "title", "options", "unit", "mean"),
    [
        ("flow (L/s)", 40, "", {}, ("L/s", "file"), 0.04),
        ("flow", "40 L/s", "", {}, ("L/s", "file"), 0.04),
        ("flow", 40, "Flows (L/s)\n\n", {}, ("L/s", "file"), 0.04),
        ("flow", 40, "", {"unit": "L/s"}, ("L/s", "user"), 0.04),
        ("flow", 40, "", {}, ("m³/s", "guess"), 40),
    ],
)
def test_flows_name_the_unit_that_was_used(write, first, heading, cell, title, options, unit, mean):
    (rows,) = first.values()
    result = river(write(first | {heading: [cell] * len(rows)}, title), **options)
    assert (facts(result)["column"], facts(result)["unit"]) == ((heading, "file"), unit)
    assert result.river.curve.mean_m3s == pytest.approx(mean)
    assert ("0.04 if it is in L/s" in unit_doubts(result)) == (unit[1] == "guess")


def test_a_unit_in_some_cells_leaves_the_others_a_guess(write):
    assert unit_doubts(river(write(SHARES | {"flow": [90, "40 L/s", "5 L/s"]})))
    assert not unit_doubts(river(write(SHARES | {"flow": ["90 L/s", "40 L/s", 0]})))


def test_gaugings_name_every_column(write):
    path = write(DATES | {"A": [17] * 4, "time (s)": [2] * 4})
    result = river(path, column="A=volume")
    assert dict(reading_lines(result.reading)) == {
        "Given": '"A" as volume',
        "From the file": '"time (s)" as duration in s, "date" as date',
        "Guessed": '"A" in L (none is stated)',
    }
    assert "3.8 times" in unit_doubts(result)
    assert not unit_doubts(river(write(DATES | {"litres": [17] * 4, "seconds": [2] * 4})))


def test_the_terminal_and_the_report_show_the_block(write, tmp_path, capsys):
    path, report = write(DATES | FLOAT), tmp_path / "report.html"
    run(["river", str(path), "--gross-head", "20", "--report", str(report)])
    assert '"Length (m)" as distance in m' in " ".join(capsys.readouterr().out.split())
    assert "as distance in m" in report.read_text("utf-8")
    run(["wind", str(write({"month": MONTHS, "speed": [5] * 12}))])
    assert "unit m/s (none is stated)" in " ".join(capsys.readouterr().out.split())


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        river(path, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("sheet", "heading"), [(sheet, heading) for sheet in (FLOAT, BUCKET) for heading in sheet]
)
def test_gaugings_that_lack_a_reading_are_told_how_to_give_it(write, sheet, heading):
    rest = DATES | {name: cells for name, cells in sheet.items() if name != heading}
    advice = refusal(write(rest))
    assert "weir" not in advice.replace(str(write(rest)), "")
    added = re.search(r'add a column headed "(.+)"', advice)[1]
    assert river(write(rest | {added: sheet[heading]})).river.curve.mean_m3s == pytest.approx(
        0.0425
    )

    path, ignored = write(DATES | sheet), f"{heading}=ignore"
    rule = re.search(r'`column="(.+?)"`', refusal(path, column=ignored))[1]
    result = river(path, column=[ignored, rule.replace("HEADING", heading)])
    assert result.river.curve.mean_m3s == pytest.approx(0.0425)


def test_levels_alone_are_still_told_of_the_weir(write):
    assert "`weir=`" in refusal(write(DATES | {"depth (m)": [0.1, 0.2, 0.3, 0.2], "t": [9] * 4}))


@pytest.mark.parametrize("other", [{}, {"rain (mm)": [3, 2, 1]}])
def test_a_duration_curve_is_told_the_flag_for_its_flow(write, other, capsys):
    command = ["river", str(write(SHARES | {"A (L/s)": [60, 40, 20]} | other)), "--gross-head=20"]
    assert run(command)
    (flag,) = re.findall(r'--flow[ =]["\'].+?["\']', " ".join(capsys.readouterr().err.split()))
    assert not run([*command, *shlex.split(flag)])
    assert 'column "A (L/s)"' in capsys.readouterr().out
    assert river(command[1], flow="A (L/s)").river.curve.mean_m3s == pytest.approx(0.04)


def test_a_duration_curve_is_told_how_to_name_both_columns(write):
    path = write({"X": [0, 50, 100], "A (L/s)": [60, 40, 20]})
    advice = refusal(path)
    assert '`column="HEADING=exceedance"`' in advice and '`flow="A (L/s)"`.' in advice
    result = river(path, column="X=exceedance", flow="A (L/s)")
    assert result.river.curve.mean_m3s == pytest.approx(0.04)
