"""The long-term correction and the 50-year wind, on a real mast and on a simulated truth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import gumbel_r

from benchmarks.campaigns import CURVE, YEAR, Site, dataset, energy, weather
from gustflow.analysis.wind.extremes import (
    fit_gumbel,
    from_annual_maxima,
    from_storms,
    highest_peaks,
)
from gustflow.analysis.wind.turbine import Turbine
from gustflow.assessment import assess_wind
from gustflow.core import InputError
from gustflow.core.times import DAY, HOUR
from gustflow.reports.wind.narrative import answer
from gustflow.reports.wind.report import build_report
from support.masts import mast, sensor

YEARS, RNG = 11, np.random.default_rng(3)
SIZE = YEARS * YEAR + 48
FIRST = -(SIZE - YEAR)
SHARED, OWN = weather(RNG, SIZE), weather(RNG, SIZE, 0.7)
SITE = Site(seasonal=0.25, daily=0.3)
TRUTH = SITE.speeds(0.93 * SHARED + 0.37 * OWN, FIRST)
MODEL = replace(SITE, mean=4.5, k=2.3).speeds(SHARED, FIRST)
#: The mast has the first four months of 2025, which are windy.
MEASURED = TRUTH[-YEAR:][:2880]
HOURS = np.arange(SIZE)


def reference(speed=MODEL, first=FIRST):
    return dataset({50: speed}, first)


def run(references, site=None, **options):
    options = {"turbine": CURVE, "hub_height": 30, "air_density": 1.225, **options}
    return assess_wind(site or dataset({30: MEASURED}), long_term=references, **options)


def names(result):
    return {finding.name: finding.severity for finding in result.findings}


@pytest.mark.parametrize(
    ("method", "slope", "offset", "r_squared"),
    [
        ("least-squares", 1.040409, -0.425364, 0.895052),
        ("orthogonal", 1.105668, -0.925825, 0.891531),
        ("variance_ratio", 1.099714, -0.880168, 0.892144),
    ],
)
def test_the_lines_of_brightwind_and_windkit(
    gustflow, reference_data, method, slope, offset, r_squared
):
    site, node = (
        reference_data / f"wind/brightwind_{n}_daily.csv" for n in ("mast_80m", "merra2_ne")
    )
    flags = ("--long-term", node, "--long-term-method", method, "--json")
    ours = gustflow("wind", site, *flags).json["long_term"]
    assert (ours["slope"], ours["offset"], ours["r_squared"]) == approx(
        (slope, offset, r_squared), abs=1e-4
    )
    assert (ours["overlap_days"], ours["reference_years"]) == (509, 17)
    whole_years = pd.read_csv(node, index_col=0).loc["2000-07-01":].mean().item()
    assert ours["mean_ms"] == approx(slope * whole_years + offset, abs=0.005)


@pytest.mark.parametrize("average", [None, "day", "week"])
def test_four_windy_months_give_the_long_term(average):
    result = run(reference(), long_term_average=average)
    best, ours = result.best, result.to_dict()["long_term"]
    assert best.measured_energy.annual_kwh > 1.1 * energy(TRUTH)
    assert best.energy.annual_kwh == approx(energy(TRUTH), 0.08 if average else 0.04)
    assert best.energy.monthly_kwh.sum() == approx(best.energy.annual_kwh)
    assert (ours["mean_ms"], ours["measured_mean_ms"]) == approx(
        (TRUTH.mean(), MEASURED.mean()), 0.03
    )
    assert names(result) == {"short_overlap": "caution"} and ours["reference_years"] == YEARS
    terms = {term.name: term.value for term in best.uncertainty.terms}
    assert (terms["season"], terms["long_term"]) == approx((0, 0.06 / YEARS**0.5))


def test_several_references_each_get_a_slope():
    other = SITE.speeds(0.6 * SHARED + 0.8 * OWN, FIRST)
    one, both = (
        run(r).to_dict()["long_term"] for r in (reference(), [reference(), reference(other)])
    )
    assert both["method"] == "multiple" and both["r_squared"] > one["r_squared"] + 0.03
    assert both["slope"] is None and all(item["slope"] > 0 for item in both["references"])


@pytest.mark.parametrize(
    "poor", [reference(MODEL[: 2 * YEAR]), reference(MODEL[-YEAR:], 0)], ids=["early", "short"]
)
def test_a_poor_reference_does_not_spoil_a_good_one(poor):
    result = run([replace(poor, name="poor"), reference()])
    assert (result.corrected.left_out, result.corrected.years) == (("poor",), YEARS)
    assert "reference_left_out" in names(result)


def test_the_ratio_of_means():
    ours = run(reference(), long_term_method="ratio").to_dict()["long_term"]
    assert (ours["slope"], ours["offset"]) == approx(
        (MEASURED.mean() / MODEL[-YEAR:][:2880].mean(), 0)
    )


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (
            lambda: reference(Site().speeds(weather(np.random.default_rng(9), SIZE))),
            "weak_reference",
        ),
        (lambda: reference(MODEL[:-YEAR]), "short_overlap"),
        (lambda: reference(MODEL[-YEAR:][:4000], 0), "short_reference"),
        (lambda: reference(MODEL * np.linspace(1.6, 1, SIZE)), "drifting_reference"),
        (lambda: reference(np.full(SIZE, 0.5) + HOURS % 2), "weak_reference"),
    ],
)
def test_a_reference_that_does_not_help_is_not_used(make, name):
    result = run(make())
    ours = result.to_dict()["long_term"]
    assert name in names(result) and (ours["used"], ours["method"]) == (False, "none")
    assert ours["mean_ms"] == approx(MEASURED.mean())
    assert result.best.energy.annual_kwh == approx(energy(MEASURED))
    assert answer(result).endswith("It is not used.")


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (
            lambda: reference(SITE.speeds(0.75 * SHARED + 0.66 * weather(RNG, SIZE, 0.5), FIRST)),
            "weak_reference",
        ),
        (lambda: reference(MODEL[-3 * YEAR :], -2 * YEAR), "short_reference"),
        (lambda: reference(MODEL * np.linspace(1.2, 1, SIZE)), "drifting_reference"),
        (lambda: reference(MODEL * np.where(HOURS < 10 * YEAR, 1.2, 1)), "drifting_reference"),
    ],
)
def test_a_doubtful_reference_is_used_with_a_caution(make, name):
    result = run(make())
    assert names(result)[name] == "caution" and result.corrected


@pytest.mark.parametrize("hours", [6, -24])
def test_a_wrong_time_zone_or_date_is_found_and_undone(hours):
    result = run(reference(first=FIRST - hours))
    assert result.to_dict()["long_term"]["references"][0]["lag_h"] == hours
    assert "shifted_reference" in names(result) and result.mean_ms == approx(TRUTH.mean(), 0.02)


def test_a_lone_cups_drift_shows_against_the_reference():
    speed = TRUTH[-YEAR:] * np.where(np.arange(YEAR) > 4344, 0.75, 1)
    assert names(run(reference(), dataset({30: speed})))["reference_step"] == "caution"


def test_a_reference_covers_lost_nights_only_if_it_has_the_daily_cycle():
    night = (np.arange(YEAR) % 24 >= 21) | (np.arange(YEAR) % 24 < 7)
    days = dataset({30: np.where(night, np.nan, TRUTH[-YEAR:])})
    result = run(reference(), days)
    assert result.grade == "indicative"
    assert result.best.energy.annual_kwh == approx(energy(TRUTH), 0.06)
    assert run(reference(Site(seasonal=0.25).speeds(SHARED, FIRST)), days).grade == "insufficient"


def test_the_period_cuts_the_site_and_not_the_reference():
    ours = run(reference(), start="2025-02-01", end="2025-04-01").to_dict()["long_term"]
    assert (ours["overlap_days"], ours["reference_years"]) == (59, YEARS)


def test_the_rose_the_hub_and_the_report_describe_the_long_term():
    winter = (HOURS + FIRST) % YEAR < 2880
    theirs = np.where(np.random.default_rng(0).random(SIZE) < np.where(winter, 0.9, 0.1), 270, 90)
    theirs = theirs + 4 * np.sin(HOURS)
    node = reference()
    node = replace(node, series=(*node.series, sensor("wd", theirs, 50, "wind_direction")))
    vane = sensor("vane", theirs[-YEAR:][:2880] + 30, 30, "wind_direction")
    cups = sensor("top", MEASURED, 30), sensor("low", 0.9 * MEASURED, 15)
    result = run(node, mast(*cups, vane, interval=HOUR), hub_height=15)
    ours = result.to_dict()
    assert ours["long_term"]["measured_rose"]["frequency"][10] == approx(0.9, abs=0.02)
    assert ours["rose"]["frequency"][10] == approx((theirs > 180).mean(), abs=0.01)
    tiles = build_report(result).tiles
    assert (float(tiles[0].value), tiles[0].note) == (
        approx(0.9 * result.mean_ms, abs=0.01),
        "at 15 m",
    )
    assert tiles[2].note == "gross, long-term, given power curve"


def test_the_correlation_is_drawn():
    report = build_report(run(reference()))
    assert {"correlation", "reference-years"} < {plot.name for plot in report.plots}


def test_mistakes_in_the_options_are_named(gustflow):
    with pytest.raises(InputError, match="Add `long_term=`"):
        assess_wind(dataset({30: MEASURED}), long_term_method="ratio")
    with pytest.raises(InputError, match=r'`long_term_column=`.* no channel "ws"'):
        run(reference(), long_term_column="ws")
    with pytest.raises(InputError, match=r"`long_term=`.*gone.csv"):
        run(Path("gone.csv"))


#: The greatest hourly speed of each year from 2000 to 2016, at one node of NASA's MERRA-2.
MAXIMA = np.array(
    [
        *(23.904, 27.237, 31.811, 23.457, 23.114, 25.437, 26.717, 26.159, 28.315),
        *(25.875, 21.689, 27.108, 26.996, 26.285, 23.645, 27.04, 27.261),
    ]
)


def test_gumbel_gives_the_values_of_pyextremes_and_scipy():
    assert fit_gumbel(MAXIMA) == approx((24.881546, 2.118956), abs=1e-4)
    assert fit_gumbel(MAXIMA[:9] ** 2) == approx(gumbel_r.fit(MAXIMA[:9] ** 2), rel=1e-5)
    wind = from_annual_maxima(MAXIMA)
    assert wind.speed_ms == approx(33.15, abs=0.005)
    assert (wind.low_ms, wind.high_ms) == approx((30.3, 35.7), abs=0.3)


def test_storms_are_two_days_apart_and_give_the_value_of_pyextremes():
    time = DAY * np.array([0, 1, 2, 5, 6, 9])
    assert highest_peaks(time, np.array([21.0, 25, 22, 23, 10, 20]), 5).tolist() == [25, 23, 20]
    assert from_storms(np.full(82, 22.705341), 20, 17).speed_ms == approx(34.84, abs=0.005)


def test_the_fifty_year_wind_is_scaled_by_storms_and_checked_against_survival():
    own = assess_wind(reference()).extreme_wind
    site = dataset({30: 1.2 * MODEL[-YEAR:]})
    weak, strong = (Turbine("t", 10, CURVE, survival_ms=limit) for limit in (40, 90))
    result = run(reference(), site, turbine=weak)
    wind = result.to_dict()["extreme_wind"]
    assert (wind["speed_ms"], wind["averaging_s"], wind["years"]) == (
        approx(1.2 * own.speed_ms),
        3600,
        11,
    )
    assert wind["low_ms"] < 1.2 * own.low_ms and wind["high_ms"] > 1.2 * own.high_ms
    assert result.best.gust_50_year_ms == approx(1.5 * wind["speed_ms"])
    assert names(result) == {"survival_exceeded": "caution"}
    assert run(reference(), site, turbine=strong).grade == "sound"
    short = run((), site, turbine=weak)
    assert short.extreme_wind is None and names(short) == {"survival_unchecked": "note"}


def test_a_reference_in_an_unstated_unit_keeps_its_gales():
    right, wrong = (run(reference(1.4 * MODEL * factor)) for factor in (1, 3.6))
    assert wrong.extreme_wind.speed_ms == approx(right.extreme_wind.speed_ms)


def test_five_years_give_a_fifty_year_wind_from_their_storms():
    wind, longer = (assess_wind(reference(MODEL[: n * YEAR])).extreme_wind for n in (5, 11))
    assert wind.method == "peaks_over_threshold" and wind.low_ms < longer.speed_ms < wind.high_ms
