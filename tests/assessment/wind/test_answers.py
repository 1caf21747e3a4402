"""What a wind headline rests on: energy and costs, the hub's own cup, and the time measured."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.campaigns import CURVE, YEAR, Site, dataset, energy, weather
from gustflow.assessment import assess_project, assess_study, assess_wind
from gustflow.assessment.wind.formatting import three_figures
from gustflow.core.times import HOUR
from gustflow.reports.output import build_report
from gustflow.reports.wind import tables
from support.masts import mast, sensor

HOURS = np.arange(YEAR)
SPEED = Site().speeds(weather(np.random.default_rng(1), YEAR, 0.5))
LOW = SPEED * 0.5**0.2 * (1 + 0.03 * np.random.default_rng(2).normal(size=YEAR))
CUP = dataset({30: SPEED})


def run(data, **options):
    return assess_wind(
        data, **{"turbine": CURVE, "hub_height": 30, "air_density": 1.225, **options}
    )


def found(result, name):
    return next((finding for finding in result.findings if finding.name == name), None)


@pytest.fixture
def turbine(tmp_path):
    def write(name, rated, peak=10):
        points = f"[[3, 0], [10, {peak}], [25, {peak}]]"
        path = tmp_path / f"{name}.toml"
        path.write_text(f'name = "{name}"\nrated_power = "{rated} kW"\npoints_kw = {points}\n')
        return path

    return write


def test_no_headline_turns_on_a_nameplate(turbine):
    modest, boastful = (
        run(CUP, turbine=[turbine("Big", rated), turbine("Small", 5, 5)]) for rated in (8.9, 12.555)
    )
    first, second = build_report(modest), build_report(boastful)
    assert (first.answer, first.tiles) == (second.answer, second.tiles)
    assert "Big gives the most energy" in first.answer and "cost-effective" not in first.answer
    documents = modest.to_dict(), boastful.to_dict()
    assert [it["best"] for it in documents] == ["Big", "Big"]
    assert [it["turbines"][0]["name"] for it in documents] == ["Big", "Small"]
    assert [it["ranking"]["first"] for it in documents] == ["Big", "Small"]
    assert second.main_table.headings[-1] == "25 % rule"


def test_where_costs_are_given_they_decide(turbine):
    calm, both = dataset({30: 0.7 * SPEED}), [turbine("Big", 10), turbine("Small", 2, 2)]
    pays, loses = (
        run(calm, turbine=both, capex="5000/kW", tariff=tariff, rate="6%") for tariff in (0.5, 0.05)
    )
    assert pays.best.energy.capacity_factor < 0.25 and pays.best.appraisal.npv > 0
    assert (pays.best.turbine.name, loses.best.turbine.name) == ("Big", "Small")
    report = build_report(pays)
    assert "needs no subsidy" in report.answer
    assert "cost-effective" not in str([report.answer, report.tiles, report.main_table])
    assert {it["verdict"] for it in pays.to_dict()["turbines"]} == {"not cost-effective"}
    assert "not cost-effective" in str(tables.paper_rule(pays).rows)


def test_one_sum_does_not_buy_the_largest_turbine(turbine):
    small = turbine("Small", 2, 2)
    small.write_text(small.read_text().replace("[10,", "[9,"))
    costs = {"capex": 9000, "tariff": 0.5, "rate": "6%"}
    for plate in (5, 10):
        result = run(CUP, turbine=[turbine("Big", plate), small], **costs)
        report = build_report(result)
        assert "Small gives the most energy for its size" in report.answer
        assert [row[0] for row in report.main_table.rows if row[-1] != "-"] == ["Small"]
        assert found(result, "turbine_assumed").severity == "caution"
    for remedy in (
        {"turbine": small},
        {"turbine": [turbine("Big", 10), small], "capex": "4500/kW"},
    ):
        assert not found(run(CUP, **costs | remedy), "turbine_assumed")


def test_a_price_buys_the_first_turbine_as_it_always_has(tmp_path):
    wind = assess_wind(CUP, hub_height=30, air_density=1.225)
    assert [it.turbine.name for it in (wind.yields[0], wind.best)] == ["e3001", "gv-3kw"]
    project = assess_project(wind, capex=5000, tariff=0.2, rate=0.1)
    assert project.appraisal.project.annual_energy_kwh == wind.yields[0].energy.annual_kwh
    assert "e3001, of 1 kW" in found(project, "turbine_assumed").text
    (saved := tmp_path / "wind.json").write_text(json.dumps(wind.to_dict()))
    keys = {"economics.tariff": 0.2, "economics.rate": 0.1, "demand.daily": 10}
    keys |= {"wind.capex": 5000, "wind.assessment": saved}
    for given in (None, wind):
        study = assess_study(None, wind=given, setting=keys)
        assert study.leading.rated_kw == {"wind": 1}
        assert "e3001 (1.00 kW)" in str(build_report(study).sections[0])
        assert found(study, "turbine_assumed").severity == "caution"
    study = assess_study(None, setting=keys | {"wind.turbine": "gv-3kw"})
    assert study.leading.rated_kw == {"wind": 3} and not found(study, "turbine_assumed")


def test_a_project_is_graded_on_the_turbine_that_it_takes(turbine):
    wind = run(CUP, turbine=[turbine("Big", 20), "e3001"])
    assert found(wind, "assumed_curve").severity == "note"
    project = assess_project(wind, capex="5000/kW", tariff=0.2, rate=0.1)
    assert found(project, "assumed_curve").severity == "caution"


def test_an_assumed_upkeep_is_set_against_the_capital_cost():
    costs = {"energy": 19_267, "capex": 53_400, "rate": "6%"}
    note = found(assess_project(**costs, tariff=0.5), "low_upkeep")
    assert note.severity == "note" and "289 a year, 0.5%" in note.text.replace(" %", "%")
    assert found(assess_project(**costs, tariff=0.26), "low_upkeep").severity == "caution"
    for stated in ({"om": "3%"}, {"yearly_cost": 0}):
        assert not found(assess_project(**costs, tariff=0.5, **stated), "low_upkeep")


def test_the_turbulence_is_that_of_the_cup_nearest_the_hub():
    top, low = 1.6 * SPEED, 1.5 * SPEED
    cups = sensor("top", top, 37, std=0.145 * top), sensor("low", low, 24, std=0.202 * low)
    result = run(mast(*cups, interval=HOUR), hub_height=24)
    document = result.to_dict()
    for key, height, mean in (("hub_turbulence", 24, 0.202), ("turbulence", 37, 0.145)):
        assert (document[key]["height_m"], document[key]["at_15_ms"]["mean"]) == approx(
            (height, mean)
        )
    assert "records at 24 m, the cup nearest the hub" in str(build_report(result).sections)


YEARS = Site().speeds(weather(np.random.default_rng(3), 3 * YEAR, 0.95))
DAY = np.arange(3 * YEAR) // 24
CALM_DAYS = (YEARS.reshape(-1, 24).mean(axis=1) < np.quantile(YEARS, 0.41)).repeat(24)


@pytest.mark.parametrize(
    ("lost", "grade", "words"),
    [
        ((DAY >= 300) & (DAY < 749), "sound", "other years cover"),
        (DAY % 17 >= 10, "sound", "other years cover"),
        (CALM_DAYS, "indicative", "light winds"),
        ((DAY % 365 > 150) & (DAY % 365 < 310) & (DAY % 5 > 0), "indicative", "lack much of"),
    ],
)
def test_coverage_is_stated_and_graded_if_it_matters(lost, grade, words):
    result = run(mast(sensor("cup", np.where(lost, np.nan, YEARS), 30), interval=HOUR))
    assert f"from {100 * (1 - lost.mean()):.0f} % of the period" in build_report(result).answer
    assert result.grade == grade and words in found(result, "speed_gaps").text


@pytest.mark.parametrize(
    ("lost", "logger_ran", "words"),
    [
        ((HOURS % 24 < 6) & (HOURS < 2200), False, "powered day and night"),
        ((HOURS % 24 < 6) & (HOURS < 2200), True, "The logger ran"),
        (np.random.default_rng(0).random(YEAR) < 0.03, False, "keep to no hour"),
    ],
)
def test_the_remedy_for_uneven_hours_fits_the_cause(lost, logger_ran, words):
    air = sensor(
        "air", np.where(lost & (not logger_ran), np.nan, 15 + np.sin(HOURS)), 2, "temperature"
    )
    result = run(mast(sensor("cup", np.where(lost, np.nan, SPEED), 30), air, interval=HOUR))
    assert words in found(result, "uneven_hours").remedy


REPLACED = dataset({30: SPEED * np.where(HOURS >= 181 * 24, 1.1, 1), 15: LOW})


def test_two_cups_cannot_tell_which_has_changed():
    result = run(REPLACED)
    text, answer = found(result, "cup_drift").text, build_report(result).answer
    assert "cup30 reads 10 % high" in text and "cannot tell which" in text
    assert "cannot tell which" in answer and "depending on which cup is at fault" in answer
    assert result.alternative_kwh == approx(energy(SPEED), 0.02)
    mended = run(REPLACED, exclude="cup30@2025-07-01/")
    assert not found(mended, "cup_drift")
    assert mended.best.energy.annual_kwh == approx(energy(SPEED), 0.02)


def test_neither_of_two_cups_is_blamed_in_the_headline_or_the_tables():
    # The project pays only if the cup that reads high is the sound one.
    capex = 1.07 * energy(SPEED) * 0.1 * 20
    result = run(REPLACED, capex=capex, tariff=0.1, rate=0, om=0)
    report, high = build_report(result), result.best.energy.annual_kwh
    both = f"{three_figures(result.alternative_kwh)} or {three_figures(high)}"
    assert both in report.answer and both == report.tiles[2].value
    assert result.best.appraisal.npv > 0 and "needs no subsidy" not in report.answer
    assert report.sections[1].blocks[0] == "What follows holds if cup30 is the sound cup."
    assert [row[:2] for row in tables.quality(result.mast).rows] == [["cup15 or cup30", "drift"]]
    assert {cell for row in tables.recovery(result.mast)[0].rows for cell in row[1:]} == {"100"}


@pytest.mark.parametrize(
    ("cups", "words"),
    [
        (REPLACED, "cup30 reads 10 % high"),
        (
            dataset({30: SPEED, 15: LOW * np.where(HOURS >= 181 * 24, 0.9, 1)}),
            "cup15 reads 10 % low",
        ),
    ],
)
def test_a_reference_tells_which_of_two_cups_has_changed(cups, words):
    result = run(cups, long_term=replace(dataset({50: 1.2 * SPEED}), name="model"))
    assert words in (text := found(result, "cup_drift").text) and "cannot" not in text
    assert result.alternative is None


def test_the_report_goes_from_gross_to_net_and_says_which_p90():
    result = run(CUP, loss=["cables=10%", "stoppages=50%"], author="A. Rai", organisation="Lab")
    gross, best = energy(SPEED), result.to_dict()["turbines"][0]
    left = [float(row[-1].replace(",", "")) for row in tables.net_energy(result, result.best).rows]
    assert left[:4] == approx([gross, 0.9 * gross, 0.45 * gross, 0.45 * gross], 1e-3)
    assert left[4:] == approx([best["p90_kwh"], best["p90_one_year_kwh"]], abs=0.5)
    assert left[5] < left[4]
    report = build_report(result)
    assert report.tiles[3].label == "Long-term mean, P90" and "any one year" in report.tiles[3].note
    assert report.byline == "Prepared by A. Rai, Lab"
    assert [it.appendix for it in report.sections if "Weibull fits" in str(it.blocks)] == [True]


def test_recovery_is_given_for_each_sensor_and_month():
    lost = (HOURS >= 31 * 24) & (HOURS < 38 * 24)
    result = run(dataset({30: np.where(lost, np.nan, SPEED), 15: LOW}))
    (table,) = tables.recovery(result.mast)
    assert [row[:4] for row in table.rows] == [
        ["cup30", "100", "75", "100"],
        ["cup15", "100", "100", "100"],
    ]
    assert result.to_dict()["quality"][0]["recovery_by_month"][1] == {
        "month": "2025-02",
        "recovery": 0.75,
    }


@pytest.mark.parametrize(
    ("logger_offset", "direction", "words"),
    [(0, 120, "logger's offset 0°"), (90, 30, "logger's offset 90°"), (None, 30, "not applied")],
)
def test_a_masts_description_is_used_or_reported(tmp_path, logger_offset, direction, words):
    def point(name, kind, logger, **more):
        config = {"column_name": [{"column_name": name}], **logger}
        return {
            "name": name,
            "measurement_type_id": kind,
            "height_m": 30,
            "logger_measurement_config": [config],
            **more,
        }

    certificate = {"slope": 0.046, "offset": 0.24}
    mounting = [{"vane_dead_band_orientation_deg": 90}]
    points = [
        point("A", "wind_speed", certificate, sensor=[{"calibration": [certificate]}]),
        point("B", "wind_direction", {"offset": logger_offset}, mounting_arrangement=mounting),
    ]
    place = {"latitude_ddeg": 29.27, "longitude_ddeg": -8.5, "measurement_point": points}
    (tmp_path / "mast.json").write_text(json.dumps({"measurement_location": [place]}))
    rows = (f"2025-01-01 {hour:02}:00,{SPEED[hour]},{26 + hour % 3 * 4}\n" for hour in range(24))
    (tmp_path / "mast.csv").write_text("time,A,B\n" + "".join(rows))
    result = run(tmp_path / "mast.csv", metadata=tmp_path / "mast.json")
    assert result.rose.centres_deg[result.rose.frequency.argmax()] == direction
    shown = str(build_report(result).sections)
    assert "29.27000° N, 8.50000° W" in shown and "slope 0.046, offset 0.24" in shown
    assert words in shown
