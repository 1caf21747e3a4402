"""Gaugings, monthly means, missing seasons and the long gauge."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

from gustflow.analysis.river.daily import DailyFlows, between_gaugings, hidden_months
from gustflow.analysis.river.long_term import extend, fit_relation
from gustflow.analysis.river.turbines import turbine_efficiency
from gustflow.assessment import assess_river
from gustflow.assessment.river.flows import recorded_river
from gustflow.assessment.sources import load_dataset
from gustflow.core.errors import InputError
from gustflow.datafiles.options import SourceOptions
from gustflow.simulators.river import daily_flows
from support.rivers import write_daily

UNEVEN = {
    **{"01-15": 14, "03-18": 6, "04-22": 5, "06-01": 12, "08-01": 110, "08-02": 120},
    **{"08-03": 100, "08-04": 115, "08-05": 105, "08-06": 112, "11-05": 25, "12-20": 17},
}
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MEANS = [14, 9, 6, 5, 8, 30, 80, 120, 90, 45, 25, 18]
SITTER = ("camels_ch_2112_sitter.csv", "camels_ch_2468_sitter_stgallen.csv")


@pytest.fixture
def river(gustflow):
    def run(text, *flags):
        Path("site.csv").write_text(text, encoding="utf-8")
        return gustflow("river", "site.csv", "--gross-head", 20, "--json", *flags)

    return run


def test_gaugings_weigh_as_the_time_that_they_stand_for(river):
    result = river("date,flow (L/s)\n" + "".join(f"2025-{d},{q}\n" for d, q in UNEVEN.items())).json
    flow = result["flow"]
    assert [flow["mean_m3s"], flow["q50_m3s"]] == pytest.approx([0.0356, 0.0197], abs=5e-5)
    assert (flow["count"], flow["estimated_days"]) == (12, 353)
    assert (result["grade"], result["findings"][0]["name"]) == ("indicative", "few_gaugings")


@pytest.mark.parametrize(
    ("heading", "rows", "expected"),
    [
        ("bucket (L),time (s)", ["20,2.1", "20,2.6", "20,3.4"], [9.524, 7.692, 5.882]),
        ("litres,seconds", ["20,2", "20,4", "20,5"], [10, 5, 4]),
        ("Volume (gal),Time 1 (s),Time 2 (s)", ["5,1,3", "5,4,", "0,9,9"], [9.464, 4.732, 0]),
        (
            "distance (m),time (s),width (m),depth (cm)",
            ["10,20,1,10", "10,25,1,8", "10,40,0.8,5"],
            [42.5, 27.2, 8.5],
        ),
        ("length (m),time (s),area (m2),factor", 3 * ["10,20,0.1,0.6"], [30, 30, 30]),
    ],
)
def test_bucket_and_float_gaugings(river, heading, rows, expected):
    lines = map("{},{}".format, ("15/01/2025", "20/02/2025", "18/03/2025"), rows)
    result = river("\n".join([f"date,{heading}", *lines])).json
    flows = [1000 * gauging["flow_m3s"] for gauging in result["flow"]["gaugings"]]
    assert flows == pytest.approx(expected, abs=1e-3)
    assert result["grade"] == "insufficient"


@pytest.mark.parametrize(
    "text",
    [
        "month,flow (L/s)\n" + "\n".join(map("{},{}".format, MONTHS, MEANS)),
        "Month;Discharge [l/s]\n" + "\n".join(map("{};{}".format, range(1, 13), MEANS)),
        ",".join(MONTHS) + "\n" + ",".join(f"{mean} L/s" for mean in MEANS),
    ],
)
def test_twelve_monthly_means(river, text):
    result = river(text).json
    assert result["flow"]["monthly_mean_m3s"] == pytest.approx(np.divide(MEANS, 1000))
    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    assert result["flow"]["mean_m3s"] == pytest.approx(np.average(MEANS, weights=days) / 1000)
    turbine = next(turbine for turbine in result["turbines"] if turbine["name"] == result["best"])
    assert turbine["monthly_energy_kwh"][7] == pytest.approx(turbine["rated_kw"] * 744 * 0.98)
    assert (result["flow"]["count"], result["years"], result["grade"]) == (12, [], "indicative")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,bucket (L),time (s)\n2025-01-15,20,2\n2025-02-20,20,0\n", "line 3"),
        ("date,bucket (L),time (s)\n2025-01-15,20,2\n2025-02-20,,3\n", "line 3"),
        ("month,flow (L/s)\nJan,4\nFeb,3\nFeb,2\n", "given twice"),
        ("month,flow (L/s)\nJan,4\nFeb,3\nWet,2\n", "not a month"),
        ("month,flow (L/s)\nJan,4\nFeb,-3\n", "line 3"),
    ],
)
def test_mistakes_in_a_sheet_are_explained(river, text, message):
    outcome = river(text)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("missing", "hidden"),
    [({3, 4}, []), ({3, 4, 5}, [3, 4, 5]), ({11, 0, 1}, [11, 0, 1]), ({1, 2, 4, 5}, [])],
)
def test_three_months_in_a_row_can_hide_a_season(missing, hidden):
    assert hidden_months(np.array(sorted(set(range(12)) - missing))) == hidden


@given(st.dictionaries(st.integers(0, 900), st.floats(0, 100), min_size=2, max_size=30))
def test_lines_between_gaugings_keep_them_and_stay_within_them(gauged):
    day, flow = map(np.array, zip(*sorted(gauged.items()), strict=True))
    joined = between_gaugings(DailyFlows(day, flow))
    assert joined.flow_m3s[joined.day.searchsorted(day)] == pytest.approx(flow)
    assert flow.min() - 1e-9 <= joined.flow_m3s.min() <= joined.flow_m3s.max() <= flow.max() + 1e-9


def test_visits_in_the_dry_season_weigh_against_a_logged_wet_one(gustflow):
    flows = [0.1 if 181 <= day < 273 else 0.01 if day % 30 == 0 else None for day in range(365)]
    mean = assess_river(write_daily(flows), gross_head=20).river.curve.mean_m3s
    # 92 wet days, and 27 that lie on a line down to the next visit.
    assert mean == pytest.approx(0.01 + 0.09 * (92 + 27 / 2) / 365)


def test_gaugings_that_are_years_apart_make_no_year(river):
    rows = "2019-01-15,10\n2021-04-18,4\n2023-07-14,60\n2025-10-20,20"
    assert river(f"date,flow (L/s)\n{rows}").json["grade"] == "insufficient"


def test_a_monsoon_is_not_a_year(gustflow):
    source = write_daily(92 * [0.04], start=date(2025, 7, 1))
    command = ("river", source, "--gross-head=20", "--capex=8000", "--tariff=0.2", "--rate=10%")
    result = gustflow(*command, "--json").json
    assert (result["grade"], result["p90_kwh"]) == ("insufficient", None)
    assert "Oct, Nov, Dec, Jan, Feb, Mar, Apr, May and Jun" in result["findings"][0]["remedy"]
    energy = 9.81 * 0.02 * 19 * 0.75 * 0.8 * 0.99**2 * 0.98 * 92 * 24
    assert result["record_energy_kwh"] == pytest.approx(energy)
    shown = gustflow(*command, "--details").out
    assert f"{energy:,.0f} kWh" in shown
    assert not any(claim in shown for claim in ("kWh a year", "subsidy", "P90", "Firm"))


def test_only_the_pico_efficiency_parts_small_yields_from_the_textbooks(tmp_path):
    rows = "".join(f"2025-{day},{flow}\n" for day, flow in UNEVEN.items())
    (gaugings := tmp_path / "gaugings.csv").write_text(f"date,flow (L/s)\n{rows}")
    kaplan = {"gross_head": 20, "turbine": "kaplan", "generator_efficiency": 0.98}
    monsoon = assess_river(Path(__file__).with_name("monsoon_levels.csv"), weir="v-notch", **kaplan)
    uneven = assess_river(gaugings, rated_flow="59.2 L/s", **kaplan)
    for result, energy, expected in (
        (monsoon, monsoon.record_energy_kwh, 7610),
        (uneven, uneven.best_plant().annual_energy_kwh, 32620),
    ):
        rated, head = result.rated.m3s, result.plant.net_head_m
        efficiency = turbine_efficiency("kaplan", rated, rated, head)
        assert energy * efficiency / 0.75 == pytest.approx(expected, abs=1)


def test_the_sitter_from_one_year(reference_data):
    site, gauge = (reference_data / "river" / name for name in SITTER)
    result = assess_river(
        site, gross_head=20, start="2000-01-01", end="2001-01-01", long_term=gauge
    )
    found = result.to_dict()
    long_term, flow = found["long_term"], found["flow"]
    assert long_term["slope"] == pytest.approx(0.9863009820, abs=1e-9)
    assert long_term["r_squared"] ** 0.5 == pytest.approx(0.938947, abs=1e-6)
    assert (long_term["overlap_days"], flow["count"], result.grade) == (366, 14610, "sound")
    record = result.river.record
    others = record.flow_m3s[record.month // 12 != 2000]
    figures = [others.mean(), np.median(others), np.quantile(others, 0.05)]
    assert figures == pytest.approx([3.4796, 2.0786, 0.6450], abs=3e-4)
    truth = assess_river(site, gross_head=20, rated_flow=found["site"]["rated_flow_m3s"])
    energy = long_term["range"]["annual_energy_kwh"]
    assert found["p90_kwh"] < truth.best_plant().annual_energy_kwh
    assert energy["low"] < truth.best_plant().annual_energy_kwh < energy["high"]


def test_the_range_holds_the_true_mean_in_most_years(reference_data):
    site, gauge = (
        recorded_river(load_dataset(reference_data / "river" / name, SourceOptions(need=("flow",))))
        for name in SITTER
    )
    site, gauge = site.measured_days(), gauge.measured_days()
    for months in (range(12), (3, 4, 5)):
        inside = []
        for year in range(11, 51):
            rows = (site.month // 12 == year) & np.isin(site.month % 12, months)
            fit = extend(DailyFlows(site.day[rows], site.flow_m3s[rows]), gauge, "move1")
            miss = abs(np.log(fit.flows.flow_m3s.mean() / site.flow_m3s.mean()))
            inside.append(miss < 2.015 * fit.error(np.mean))
        assert np.mean(inside) >= 0.85


@pytest.fixture
def gauge(gustflow):
    flows = daily_flows(6, first_year=2021).series[0].mean.round(5)
    write_daily(flows, name="gauge.csv")
    return flows


def test_monthly_gaugings_are_paired_with_their_own_days(gauge):
    visits = [0.1 * flow**1.2 if day % 30 == 14 else None for day, flow in enumerate(gauge[:365])]
    write_daily(gauge * np.random.default_rng(0).lognormal(0, 0.5, gauge.size), name="other.csv")
    result = assess_river(write_daily(visits), gross_head=20, long_term=["other.csv", "gauge.csv"])
    found = result.to_dict()
    assert (found["long_term"]["slope"], found["long_term"]["overlap_days"]) == pytest.approx(
        (1.2, 12)
    )
    assert found["flow"]["mean_m3s"] == pytest.approx(np.mean(0.1 * gauge**1.2))


@pytest.mark.parametrize("method", ["move1", "least_squares", "ratio"])
def test_each_way_to_relate_two_rivers_gives_its_slope(gauge, method):
    site = (0.1 * gauge[:365] * np.random.default_rng(0).lognormal(0, 0.3, 365)).round(6)
    line = linregress(np.log(gauge[:365]), np.log(site))
    slope = {"move1": line.slope / line.rvalue, "least_squares": line.slope, "ratio": 1}[method]
    result = assess_river(
        write_daily(site), gross_head=20, long_term="gauge.csv", long_term_method=method
    )
    assert result.to_dict()["long_term"]["slope"] == pytest.approx(slope, rel=1e-4)


def test_a_week_cannot_be_extended(gauge):
    result = assess_river(write_daily(0.5 * gauge[:7]), gross_head=200, long_term="gauge.csv")
    assert (result.grade, result.findings[0].name) == ("insufficient", "overlap_too_short")


def test_a_long_gauge_makes_a_wet_season_indicative(gauge):
    site = write_daily(0.5 * gauge[181:273], start=date(2021, 7, 1))
    result = assess_river(site, gross_head=200, long_term="gauge.csv")
    assert (result.grade, result.findings[0].name) == ("indicative", "overlap_misses_seasons")


@pytest.mark.parametrize(
    ("flows", "start", "message"),
    [
        ([1, 2, 3], 2021, "6 are needed"),
        (range(1, 99), 1999, "in 0 days"),
        (30 * [1], 2021, "vary"),
    ],
)
def test_a_gauge_that_cannot_be_used_is_explained(gauge, flows, start, message):
    with pytest.raises(InputError, match=message):
        assess_river(write_daily(flows, date(start, 1, 1)), gross_head=20, long_term="gauge.csv")


def test_a_site_that_runs_dry_is_dry_at_the_gauges_lowest_flows():
    gauge = np.arange(1.0, 11)
    relation = fit_relation(gauge, np.where(gauge > 3, gauge / 2, 0))
    assert relation.site_flow(np.array([0, 2.5, 4, 20])) == pytest.approx([0, 0, 2, 10])


def test_p90_follows_from_the_terms():
    found = assess_river(daily_flows(), gross_head=30).to_dict()
    energy, years = found["turbines"][0]["annual_energy_kwh"], found["years"]
    means = [year["energy_kwh"] / year["days"] for year in years]
    terms = found["uncertainty"]["terms"]
    assert terms["record_length"] == pytest.approx(
        np.std(means, ddof=1) / np.mean(means) / 10**0.5, 1e-3
    )
    assert found["p90_kwh"] == pytest.approx(
        energy * (1 - 1.2816 * np.linalg.norm([*terms.values()]))
    )
    assert found["uncertainty"]["p90_one_year_kwh"] < found["p90_kwh"]
