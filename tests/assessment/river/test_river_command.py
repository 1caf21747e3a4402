"""`gustflow river` on dated records: gaps, years, flags and the report."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest

from gustflow.analysis.river.record import flow_record
from gustflow.assessment import assess_project, assess_river
from gustflow.core.channels import Channel
from gustflow.core.times import DAY, HOUR, find_zone, to_ms
from gustflow.storage import open_log, read_file
from support.rivers import SHAFT_KW_AT_20_M, write_daily, write_log

CROSSFLOW = ("--gross-head", 20, "--turbine", "crossflow", "--residual-flow", 0, "--rated-flow", 2)
RATED_KW = 2 * 0.79 * SHAFT_KW_AT_20_M
CURVE = "Q0=20,Q50=4,Q100=1"


def warned(result, text):
    return any(text in warning for warning in result["warnings"])


def test_zero_flows_count(gustflow):
    result = gustflow("river", write_daily(292 * [3] + 73 * [0]), *CROSSFLOW, "--json").json
    flow, turbine = result["flow"], result["turbines"][0]
    assert (flow["count"], flow["zero_count"], flow["mean_m3s"]) == (365, 73, 2.4)
    assert turbine["firm_kw"] == 0
    assert turbine["days_at_rated"] == pytest.approx(292, abs=1)
    assert turbine["annual_energy_kwh"] == pytest.approx(RATED_KW * 292 * 24 * 0.98, rel=0.01)
    assert warned(result, "dry for 20 %")


def test_a_gap_is_reported_and_adds_no_energy(gustflow):
    flows = 365 * [3] + 100 * [3] + 200 * [None] + 65 * [3] + 300 * [3] + 65 * [0]
    result = gustflow("river", write_daily(flows), *CROSSFLOW, "--json").json
    assert result["flow"]["count"] == 895
    assert result["flow"]["gaps"] == [{"start": "2022-04-11T00:00:00.000Z", "days": 200}]
    energies = [year["energy_kwh"] / (RATED_KW * 24 * 0.98) for year in result["years"]]
    assert energies == pytest.approx([365, 165, 300])
    assert result["driest_year"]["year"] == 2023
    assert warned(result, "200 d from 2022-04-11")


def test_a_record_with_two_wet_seasons_and_one_dry_says_so(gustflow):
    source = write_daily(181 * [3] + 184 * [0] + 181 * [3])
    result = gustflow("river", source, *CROSSFLOW, "--json").json
    assert warned(result, f"makes the annual energy {RATED_KW * 181 * 24 * 0.98 / 1000:,.0f} MWh")


def test_a_part_year_is_not_passed_off_as_a_year(gustflow):
    result = gustflow("river", write_daily(90 * [3]), *CROSSFLOW, "--json").json
    assert result["driest_year"] is None
    monthly = result["turbines"][0]["monthly_energy_kwh"]
    assert monthly[:2] == pytest.approx([RATED_KW * hours * 0.98 for hours in (744, 672)])
    assert monthly[3:] == 9 * [None]
    assert warned(result, "Measure Apr, May")


def test_a_logged_flow_channel(gustflow):
    write_log("stream.db", Channel("meter.flow", "flow", "m³/s"), np.repeat([1.0, 2, 6], 600))
    result = gustflow("river", "stream.db", *CROSSFLOW, "--json").json
    assert (result["flow"]["count"], result["flow"]["mean_m3s"]) == (3, 3)
    assert result["grade"] == "insufficient"


def test_a_long_record_lists_every_year_by_decade(gustflow):
    source = write_daily(14 * 365 * [3] + 100 * [3], start=date(2001, 1, 1))
    (line,) = [
        it
        for it in gustflow("river", source, *CROSSFLOW, "--details").out.splitlines()
        if "2010s" in it
    ]
    common, leap = (f"{RATED_KW * days * 24 * 0.98 / 1000:,.0f}" for days in (365, 366))
    assert line.split() == ["2010s", common, common, leap, common, common, "-"]


def test_years_may_start_in_any_month(gustflow):
    source = write_daily(365 * [3] + 365 * [1], start=date(2020, 10, 1))
    assert "driest year, 2021/22" in gustflow("river", source, *CROSSFLOW, "--year-start", 10).out


def test_rows_fall_in_the_months_of_the_local_calendar():
    zone = find_zone("Asia/Kathmandu")
    time = to_ms("2021-12-31", zone) + HOUR * np.arange(48)
    years = flow_record(time, np.ones(48), HOUR, zone).years(np.ones(48))
    assert [(year.year, year.energy_kwh) for year in years] == [(2021, 24), (2022, 24)]


def test_months_of_unequal_length_leave_no_gap():
    time = np.array([to_ms(date(2021, month, 1)) for month in range(1, 13)])
    record = flow_record(time, np.ones(12), 31 * DAY)
    assert (record.gaps, record.days) == ((), 365)


def test_the_default_residual_flow_is_stated(gustflow):
    result = gustflow("river", CURVE, "--gross-head", 20, "--json").json
    assert result["site"]["residual_flow_m3s"] == 0.5
    assert result["site"]["rated_flow_m3s"] == pytest.approx(7.25 - 0.5)
    assert warned(result, "half the minimum")


@pytest.mark.parametrize(
    ("flag", "text", "expected"),
    [
        ("rated", "Q50", 3.5),
        ("rated", "min", 0.5),
        ("rated", "1500 L/s", 1.5),
        ("residual", "10%", 0.725),
        ("residual", "q75", 2.5),
    ],
)
def test_flows_by_name(gustflow, flag, text, expected):
    result = gustflow("river", CURVE, "--gross-head", 20, f"--{flag}-flow", text, "--json").json
    assert result["site"][f"{flag}_flow_m3s"] == pytest.approx(expected)


def test_each_loss_has_its_flag(gustflow):
    losses = ("--conduit-loss=10%", "--generator-efficiency=0.8", "--transformer-loss=0")
    more = ("--parasitic-loss=5%", "--availability=90%", "--area-ratio=2", "--json")
    turbine = gustflow("river", "Q0=1,Q100=1", *CROSSFLOW, *losses, *more).json["turbines"][0]
    assert turbine["rated_kw"] == pytest.approx(9.81 * 2 * 18 * 0.79 * 0.8 * 0.95)
    assert turbine["capacity_factor"] == pytest.approx(0.9)


def test_up_to_six_jets(gustflow):
    result = gustflow("river", CURVE, "--gross-head", 200, "--jets", "3,6", "--json").json
    assert [each["jets"] for each in result["turbines"]] == 4 * [None] + [3, 6, 3, 6]


def test_larger_plants_trade_capacity_factor_for_energy(gustflow):
    sweep = gustflow("river", CURVE, *CROSSFLOW, "--json").json["rated_flow_sweep"]
    assert 2 in [row["rated_flow_m3s"] for row in sweep]
    assert np.all(np.diff([row["capacity_factor"] for row in sweep]) < 0)
    assert sweep[-1]["annual_energy_kwh"] > 4 * sweep[0]["annual_energy_kwh"]


def test_formulae_outside_their_range_are_pointed_out(gustflow):
    result = gustflow("river", "Q0=20,Q100=10", "--gross-head", 1.2, "--json").json
    for text in ("Francis formula is invalid", "breaking down", "megawatt machine"):
        assert warned(result, text)


def test_economics_are_those_of_the_leading_turbine(gustflow):
    money = ("--capex", "2000/kW", "--tariff", 0.1, "--rate", "10%")
    result = gustflow("river", "Q0=3,Q100=3", *CROSSFLOW, *money, "--json").json
    npv = RATED_KW * (8760 * 0.98 * 0.097 * 8.513564 - 2000)
    assert result["economics"]["npv"] == pytest.approx(npv)
    assert result["turbines"][0]["economics"]["npv"] == result["economics"]["npv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--gross-head=-5", "--gross-head: must be above zero"),
        ("--gross-head=5kg", "not a unit of length"),
        ("--tailwater=19", "--tailwater"),
        ("--tailwater=-1", "--tailwater"),
        ("--residual-flow=25", "greatest flow is 20.0 m³/s"),
        ("--residual-flow=-1", "negative"),
        ("--residual-flow=2 --rated-flow=min", "water to spare only 83.3 %"),
        ("--rated-flow=0", "above zero"),
        ("--rated-flow=Q130", "Q0 to Q100"),
        ("--rated-flow=median", "mean, min or Q30"),
        ("--availability=98", "write 98% or 0.98"),
        ("--conduit-loss=1", "would leave no output"),
        ("--jets=7", "from 1 to 6"),
        ("--turbine=caplan", 'Did you mean "kaplan"'),
        ("--heads=10,-2", "--heads"),
        ("--area-ratio=nan", "--area-ratio"),
        ("--year-start=13", "--year-start"),
        ("--capex=100", "--tariff and --rate"),
        ("--weir=v-notch", "has no dates"),
    ],
)
def test_impossible_input_is_explained(gustflow, flags, message):
    outcome = gustflow("river", CURVE, "--gross-head", 20, *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_report_has_every_plot(gustflow):
    source = write_daily(
        np.random.default_rng(0).lognormal(size=800).round(3), name="Tila & co.csv"
    )
    money = ("--capex", "2000/kW", "--tariff", 0.1, "--rate", "10%")
    outcome = gustflow("river", source, "--gross-head", 20, *money, "--report", "river.html")
    assert outcome.status == 0
    page = Path("river.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 9
    assert "Tila &amp; co" in page


def test_python_and_the_command_agree(gustflow):
    source = write_daily(np.random.default_rng(0).lognormal(size=800).round(3))
    flags = ("--gross-head=66ft", "--jets=1,3", "--capex=2000/kW", "--tariff=0.1", "--rate=10%")
    printed = gustflow("river", source, *flags, "--json").json
    keywords = {"gross_head": "66 ft", "jets": [1, 3], "capex": "2000/kW", "tariff": 0.1}
    result = assess_river(source, **keywords, rate=0.1)
    assert result.to_dict() == printed
    from_frame = assess_river(read_file(source), **keywords, rate=0.1)
    assert from_frame.to_dict()["turbines"] == printed["turbines"]
    project = assess_project(result, capex="2000/kW", tariff=0.1, rate=0.1)
    assert (project.appraisal.npv, project.grade) == (printed["economics"]["npv"], "indicative")


def test_an_open_log_is_a_source(gustflow):
    write_log("stream.db", Channel("meter.flow", "flow", "m³/s"), np.repeat([1.0, 2, 6], 600))
    with open_log("stream.db") as log:
        assert assess_river(log, gross_head=20).to_dict()["flow"]["mean_m3s"] == 3


def test_a_long_clean_record_is_sound(gustflow):
    result = assess_river(write_daily(6 * (200 * [9] + 165 * [4])), gross_head=20)
    assert result.grade == "sound"
