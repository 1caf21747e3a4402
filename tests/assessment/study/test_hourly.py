"""The hourly balance. The four reference cases are the results of Microgrids.py 0.3.1."""

import json
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.analysis.hourly_balance import BatteryLimits, operate
from gustflow.analysis.hourly_shapes import changeable_wind, match_months, monthly_totals
from gustflow.analysis.local_hours import by_year
from gustflow.analysis.months import MONTH_HOURS
from gustflow.assessment import assess_river, assess_study, assess_wind
from gustflow.core.errors import InputError
from gustflow.core.progress import show_progress
from gustflow.core.times import DAY, to_ms
from gustflow.reports import figures
from gustflow.reports.output import build_report
from support.rivers import write_daily

DAYS, HOUR = np.divmod(np.arange(8760), 24)
LOAD = np.select([(HOUR >= 18) & (HOUR < 22), (HOUR >= 6) & (HOUR < 18)], [4, 1], 0.5)
SUN = 0.8 * np.maximum(0, np.sin(np.pi * (HOUR + 0.5 - 6) / 12)) * np.where(DAYS % 5 == 4, 0.25, 1)
#: Output for each kW, cost, yearly cost and life.
PLANTS = {
    "solar": (0.9 * SUN, 1000, 20, 25),
    "wind": (0.6 * ((DAYS % 3 == 0) & (HOUR >= 12) & (HOUR < 20)), 4000, 100, 20),
    "hydro": (np.where((DAYS >= 60) & (DAYS < 150), 0.2, 1), 4000, 120, 30),
}
MONEY = '[economics]\ntariff = 0.2\nrate = "10%"\nom = 0\n'
HEAD = f"{MONEY}[demand]\nhourly = {LOAD[:24].tolist()}\n"
BATTERY = "[battery]\ncost_per_kwh = 350\nyearly_cost_per_kwh = 10\ninitial_charge = 0.5\n"
SOLAR = "[solar]\nrated_power = 8\ncost_per_kw = 1000\n"


@pytest.fixture
def study(gustflow):
    def run(text, **results):
        Path("study.toml").write_text(text, encoding="utf-8")
        return assess_study("study.toml", **results)

    return run


def plant(name, kw):
    output, cost, yearly, life = PLANTS[name]
    np.savetxt(f"{name}.csv", output, header="output (per kW)", comments="")
    keys = f"cost_per_kw = {cost}\nyearly_cost = {yearly * kw}\nlife_years = {life}\n"
    return f'[{name}]\nrated_power = {kw}\nhourly = "{name}.csv"\n{keys}'


def write_hours(name, heading, values, start="2021-01-01", hours=1):
    times = np.datetime64(start, "m") + 60 * hours * np.arange(len(values))
    Path(name).write_text("\n".join([f"time,{heading}", *map("{},{}".format, times, values)]))
    return name


def names(result):
    return [finding.name for finding in result.findings]


@pytest.mark.parametrize(
    ("sizes", "battery", "expected"),
    [
        ((4, 1, 1.5), 12, (1007.5232, 6976.3641, 23489.59, 0.258523)),
        ((0, 0, 1.5), 0, (4982.0, 3850.0, 7235.15, 0.126879)),
        ((8, 0, 0), 0, (7647.0476, 9658.0928, 9124.34, 0.265746)),
        ((8, 0, 0), 30, (1367.5787, 2727.1009, 26226.61, 0.298724)),
    ],
)
def test_the_reference_cases(study, sizes, battery, expected):
    plants = "".join(plant(name, kw) for name, kw in zip(PLANTS, sizes, strict=True) if kw)
    result = study(f"{HEAD}{plants}{BATTERY}capacity = {battery}")
    mix = result.to_dict()["hourly"][-1]
    assert [mix["shed_kwh"], mix["spilled_kwh"]] == pytest.approx(expected[:2], abs=1e-4)
    assert [mix["present_cost"]["low"], mix["lcoe"]["high"]] == pytest.approx(expected[2:], 4e-6)
    assert (mix["battery_kwh"], result.grade) == (battery, "sound")


def test_hours_without_power_and_the_worst_week(study):
    (mix,) = study(HEAD + plant("hydro", 1.5)).to_dict()["hourly"]
    assert mix["hours_without_power"] == 90 * 24 + 275 * 4
    assert mix["worst_week"] == {"start": "03-02", "served_share": pytest.approx(0.3 * 24 / 32)}


@given(st.integers(0, 99), st.floats(0, 50), st.floats(0.01, 2), st.floats(0, 0.5))
def test_a_battery_makes_no_energy(seed, capacity, rate, loss):
    demand, supply = np.random.default_rng(seed).exponential(2, (2, 100))
    limits, capacities = BatteryLimits(rate, loss, 0.2, 0.2), np.array([0, capacity])
    run = operate(demand, supply[:, None], np.ones((1, 2)), capacities, limits, keep_hours=True)
    assert run.shed_kwh[0] == pytest.approx(np.maximum(demand - supply, 0).sum())
    stored = run.charge_kwh[-1, 1] - 0.2 * capacity
    lost = loss * 2 * capacity * run.cycles[1]
    used = demand.sum() - run.shed_kwh[1]
    assert used + run.spilled_kwh[1] + stored + lost == pytest.approx(supply.sum())
    assert run.shed_kwh[1] <= run.shed_kwh[0] + 1e-9


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
def test_an_assumed_wind_gives_each_month_its_energy_within_the_rating(share):
    hours = match_months(changeable_wind(), share * MONTH_HOURS, 1.0)
    assert monthly_totals(hours) == pytest.approx(share * MONTH_HOURS)
    assert (hours.min(), hours.max() <= 1) == (0, True)


def test_the_leap_day_is_left_out():
    time = to_ms("2020-01-01") + DAY * np.arange(366)
    assert by_year(time, np.arange(366.0), DAY)[2020][::24][[58, 59, -1]].tolist() == [58, 60, 365]


def test_solar_without_a_battery_does_not_light_the_evening(study, gustflow):
    result = study(f'{MONEY}[demand]\ndaily = 30\n{SOLAR}capacity_factor = "17%"')
    day = SUN[:24] / SUN[:24].sum() * 8 * 0.17 * 24
    share = np.minimum(day / 30, LOAD[:24] / 32).sum()
    assert result.mixes[0].served_share == pytest.approx(share)
    assert {"hourly_shape_assumed", "demand_shape_assumed"} <= set(names(result))
    shown = gustflow("compare", "study.toml").out
    assert "with no battery serves 35 % of the demand" in shown
    assert "every month" not in shown


def test_a_river_that_runs_dry_does_not_serve_every_month(study):
    curve = "Q0=0.12,Q20=0.035,Q50=0.015,Q80=0.004,Q90=0,Q100=0"
    river = assess_river(curve, gross_head=20, rated_flow=0.02).to_dict()
    Path("river.json").write_text(json.dumps(river))
    demand = f"{MONEY}[demand]\nhourly = {24 * [1.25]}\n"
    result = study(demand + '[hydro]\nassessment = "river.json"\ncapex = 8000').to_dict()
    power = next(it["power_duration_kw"] for it in river["turbines"] if it["name"] == river["best"])
    expected = np.minimum(0.98 * np.array(power), 1.25).mean() / 1.25
    assert result["hourly"][0]["served_share"] == pytest.approx(expected, abs=0.005)
    assert result["balances"][0]["months_met"] < 12


@pytest.mark.parametrize("graded", [True, False])
def test_a_study_on_a_monsoon_concludes_nothing(study, gustflow, graded):
    river = assess_river(write_daily(92 * [0.04], date(2025, 7, 1)), gross_head=20).to_dict()
    if not graded:
        del river["findings"], river["grade"]
    Path("river.json").write_text(json.dumps(river))
    assert study(HEAD + '[hydro]\nassessment = "river.json"\ncapex = 8000').grade == "insufficient"
    shown = gustflow("compare", "study.toml", "--details").out
    assert not any(claim in shown for claim in ("cheapest", "kWh served", "LCOE"))


def test_a_river_is_assessed_from_its_file_and_run_in_its_driest_year(study, tmp_path):
    (tmp_path / "village").mkdir()
    write_daily(365 * [0.05] + 300 * [0.05] + 65 * [0] + 365 * [0.05], name="village/flows.csv")
    options = 'options = { gross_head = 20, rated-flow = "40 L/s", residual_flow = 0 }'
    text = f'{HEAD}[hydro]\nassessment = "flows.csv"\n{options}\ncapex = 9000'
    Path("village/study.toml").write_text(text)
    result = assess_study("village/study.toml")
    assert result.mixes[0].served_share == pytest.approx(300 / 365)
    assert "2022, its poorest year" in result.to_dict()["technologies"][0]["hourly_source"]
    assert "pico_efficiency" in names(result)
    assert "Give hydro.options.penstock_length." in [found.remedy for found in result.findings]


def test_wind_blows_at_the_hours_of_its_own_file(study):
    speed = (np.random.default_rng(0).weibull(2, 8760) * np.where(HOUR < 12, 9, 1)).round(2)
    source = write_hours("mast.csv", "wind speed 20m (m/s)", speed)
    result = study(f'{HEAD}[wind]\nassessment = "{source}"\ncapex = 9000')
    output = result.plants[0].output_kw
    assert output[HOUR >= 12].sum() < 0.01 * output.sum()
    wind = assess_wind(source)
    assert output.sum() == pytest.approx(wind.best_plant().annual_energy_kwh, rel=0.01)
    given_result = study(f"{HEAD}[wind]\ncapex = 9000", wind=wind)
    assert given_result.to_dict()["hourly"] == result.to_dict()["hourly"]


@pytest.mark.parametrize("shift", [0, -6])
def test_sunshine_from_a_file_shares_the_loads_clock(study, shift):
    write_hours("sun.csv", "GHI (W/m2)", np.roll(1000 * SUN, shift))
    result = study(f'{HEAD}{SOLAR}sunshine = "sun.csv"\nderating = 0.9')
    assert result.mixes[0].shed_kwh == pytest.approx(7647.0476, abs=1e-3)
    assert ("sunshine_shifted" in names(result)) == bool(shift)


def test_daily_sunshine_takes_a_clear_sky_shape(study):
    daily = 1000 * SUN.reshape(365, 24).mean(axis=1)
    write_hours("sun.csv", "GHI (W/m2)", daily, hours=24)
    result = study(f'{HEAD}{SOLAR}sunshine = "sun.csv"\nderating = 0.9')
    assert result.mixes[0].shed_kwh == pytest.approx(7647.0476, abs=1e-3)
    assert "hourly_shape_assumed" in names(result)


@pytest.mark.parametrize(
    "text",
    [
        "hour,load (kW)\n" + "\n".join(map("{},{}".format, range(24), LOAD)),
        "hour,load (kW),homes\n" + "\n".join(map("{},{},40".format, range(1, 25), LOAD)),
        "Demand (W)\n" + "\n".join(map(str, 1000 * LOAD)),
        "time,load (kW)\n" + "\n".join(map("{:02}:00,{}".format, range(24), LOAD)),
        None,
    ],
)
def test_demand_from_a_file(study, text):
    write_hours("load.csv", "load (kW)", LOAD[: 24 * 14], "2024-02-20")
    if text:
        Path("load.csv").write_text(text)
    result = study(f'{MONEY}[demand]\nhourly = "load.csv"\n{plant("hydro", 1.5)}')
    assert result.mixes[0].shed_kwh == pytest.approx(4982)
    assert result.grade == ("sound" if text else "indicative")


@pytest.mark.parametrize(
    ("heading", "row", "message"), [("hour", "{}", "one column"), ("hour,kW", "{},2", "midnight")]
)
def test_a_doubtful_demand_file_is_refused(study, heading, row, message):
    rows = (row.format((hour + 6) % 24) for hour in range(24))
    Path("load.csv").write_text("\n".join([heading, *rows]))
    with pytest.raises(InputError, match=message):
        study(f'{MONEY}[demand]\nhourly = "load.csv"\n{SOLAR}')


def test_hourly_demand_is_scaled_to_a_stated_energy(study):
    assert study(f"{HEAD}daily = 64\n{plant('hydro', 1)}").demand.values == pytest.approx(2 * LOAD)


def test_the_battery_starts_the_year_as_it_ends_it(study):
    battery = "[battery]\ncost_per_kwh = 350\ncapacity = 90"
    assert study(HEAD + plant("solar", 20) + battery).leading.hours_without_power == 0
    # Where nothing is ever left over to charge it, it gives nothing.
    alone, stored = study(HEAD + plant("hydro", 0.4) + battery).mixes
    assert stored.shed_kwh == pytest.approx(alone.shed_kwh)


def in_utc(name, heading, values):
    """Write the hours of a village at +06:00."""
    path = Path(write_hours(name, heading, values, "2020-12-31T18:00"))
    path.write_text(path.read_text().replace(":00,", ":00Z,"))
    return name


def test_files_in_utc_are_moved_to_the_villages_clock(study):
    speed = np.random.default_rng(0).weibull(2, 8760) * np.where(HOUR < 12, 9, 1)
    wind = in_utc("mast.csv", "wind speed 20m (m/s)", speed.round(2))
    text = f'{MONEY}[demand]\nhourly = "{in_utc("load.csv", "load (kW)", LOAD)}"\n'
    assert "study_zone_unknown" in names(study(text + SOLAR))
    result = study(f'[study]\ntimezone = "Asia/Dhaka"\n{text}[wind]\nassessment = "{wind}"')
    output = result.plants[0].output_kw
    assert result.demand.values == pytest.approx(LOAD)
    assert output[HOUR >= 12].sum() < 0.01 * output.sum()
    assert "study_zone_unknown" not in names(result)


def test_times_that_state_no_zone_are_local_already(study):
    text = f'{MONEY}[demand]\nhourly = "{write_hours("load.csv", "load (kW)", LOAD[:48])}"\n'
    result = study(f'[study]\ntimezone = "Asia/Dhaka"\n{text}{SOLAR}')
    assert result.demand.values == pytest.approx(LOAD)


def test_a_column_of_sunshine_is_named_and_its_unit_checked(study):
    write_hours("sun.csv", "pyra", SUN[:48])
    text = f'{HEAD}{SOLAR}sunshine = "sun.csv"\noptions.column = "pyra=irradiance,'
    assert study(text + 'kW/m2"').plants[0].output_kw[:48] == pytest.approx(8 * 0.8 * SUN[:48])
    with pytest.raises(InputError, match="Check the unit"):
        study(text + 'W/m2"')


@pytest.mark.parametrize(
    ("values", "message"), [(LOAD[:18], "no load at 18:00"), (LOAD[:48].cumsum(), "as a meter")]
)
def test_part_of_a_day_or_a_meters_total_is_no_demand(study, values, message):
    with pytest.raises(InputError, match=message):
        study(f'{MONEY}[demand]\nhourly = "{write_hours("l.csv", "load (kWh)", values)}"\n{SOLAR}')


def search(served, most):
    return f'[search]\nserved = "{served}%"\nsolar = [0, {most}]\nbattery = [0, 60]\nsteps = 4\n'


def test_the_search_finds_the_cheapest_of_all_that_serve_enough(study):
    shown = []

    @contextmanager
    def display(label):
        yield shown.append

    with show_progress(display):
        result = study(HEAD + plant("solar", 8) + BATTERY + search(90, 24))
    alone = [
        study(f"{HEAD}{plant('solar', kw)}{BATTERY}capacity = {kwh}").mixes[-1]
        for kw, kwh in ((8, 40), (16, 20), (16, 40))
    ]
    cheapest = min((mix for mix in alone if mix.served_share >= 0.9), key=lambda mix: mix.cost)
    best = result.search.best
    assert (best.rated_kw, best.battery_kwh) == (cheapest.rated_kw, cheapest.battery_kwh)
    assert best.cost == pytest.approx(cheapest.cost)
    assert (result.search.designs, shown[-1], result.grade) == (12, 1, "sound")
    assert {"typical-week", "battery-charge"} <= set(figures(result))


@pytest.mark.parametrize(
    ("served", "most", "finding"), [(80, 7, "search_edge"), (99, 3, "search_target_missed")]
)
def test_a_search_that_is_too_narrow_says_so(study, served, most, finding):
    assert names(study(HEAD + plant("solar", 8) + BATTERY + search(served, most)))[0] == finding


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{MONEY}[demand]\nhourly = [1, 2]\n{SOLAR}", "demand.hourly: hourly has 2 values"),
        (f"{MONEY}[demand]\nhourly = {24 * [0]}\n{SOLAR}", "not all zero"),
        (f'{MONEY}[demand]\nhourly = "none.csv"\n{SOLAR}', "none.csv"),
        (f"{HEAD}{SOLAR}hourly = {24 * [800]}", "above the rated power"),
        (f'[study]\ntimezone = "Nepal time"\n{HEAD}{SOLAR}', "study.timezone"),
        (HEAD + SOLAR + BATTERY, "battery.capacity is needed"),
        (HEAD + SOLAR + search(90, 5), r"needs a \[battery\]"),
        (f"{HEAD}{SOLAR}[search]\nserved = 95", "search.served"),
        (f'{HEAD}[hydro]\nassessment = "Q0=2,Q100=1"', "hydro.options.gross_head is needed"),
        (f'{HEAD}[wind]\nrated_power = 1\nsunshine = "sun.csv"', r"for \[solar\] only"),
        (f"{HEAD}[hydro]\nrated_power = 1\nderating = 0.9", r"for \[solar\] only"),
    ],
)
def test_mistakes_are_explained(study, text, message):
    with pytest.raises(InputError, match=message):
        study(text)


def test_a_search_gives_one_design_throughout_with_its_cost(study):
    search = "[search]\nserved = 0.9\nsteps = 3\nsolar = [12, 20]\nbattery = [20, 60]\n"
    result = study(HEAD + plant("solar", 2) + plant("wind", 30) + BATTERY + search)
    found, report = result.to_dict(), build_report(result)
    best, (solar,) = found["search"]["best"], found["search"]["technologies"]
    assert solar["rated_kw"] == best["rated_kw"]["solar"] >= 12
    assert sum(solar["monthly_energy_kwh"]) == pytest.approx(solar["rated_kw"] * 0.9 * SUN.sum())
    capital = 1000 * solar["rated_kw"] + 350 * best["battery_kwh"]
    assert best["capital_cost"]["low"] == pytest.approx(capital)
    assert f"costs {capital:,.0f} USD to build" in report.answer
    assert [plant["rated_kw"] for plant in found["technologies"]] == [30, 2]
    tables = [it for part in report.sections for it in part.blocks if hasattr(it, "rows")]
    assert "wind" not in str(tables).lower()


def test_blank_nights_are_zero_and_a_lost_day_is_still_a_gap(study):
    def run(values):
        write_hours("sun.csv", "irradiance (W/m2)", values)
        return study(f'{HEAD}{SOLAR}sunshine = "sun.csv"\n')

    blank, whole = np.where(SUN > 1e-9, (1000 * SUN).astype(str), ""), run(1000 * SUN)
    result = run(blank)
    assert result.plants[0].output_kw == pytest.approx(whole.plants[0].output_kw, abs=1e-6)
    assert "hours_estimated" not in [finding.name for finding in result.findings]
    gaps = run(np.where((DAYS > 100) & (DAYS < 110), "", blank)).findings
    assert any("lacks 1.23 % of a year" in finding.text for finding in gaps)
