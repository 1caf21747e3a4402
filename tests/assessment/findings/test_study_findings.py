"""Each finding of economics and of a village study is provoked, and its remedy removes it."""

import json

import numpy as np
import pytest

from gustflow.assessment import assess_project, assess_study
from support.remedies import File, dated, rows_for, table

SUN = np.maximum(0, np.sin(np.pi * (np.arange(24) - 5.5) / 12)).round(3)
LOAD = [1.0] * 18 + [3.0] * 4 + [1.0] * 2
IN_UTC = table("time,load (kW)", *((f"2021-01-01T{h:02}:00Z", kw) for h, kw in enumerate(LOAD)))


def saved(graded=True, **keys):
    """A river's result, as `--json` saves it."""
    turbine = {"name": "Pelton", "rated_kw": 2, "annual_energy_kwh": 12_000} | keys
    doubts = {"findings": []} if graded else {"warnings": ["The record is short."]}
    return File(json.dumps({"flow": {}, "turbines": [turbine], **doubts}), "river.json")


def search(sizes):
    return {"search__served": "30%", "search__solar": sizes, "search__steps": 11}


def day(heading, values):
    return table(heading, *zip(values))


def sunshine(values, days=365):
    return dated("time,irradiance (W/m2)", np.tile(800 * values, days).round())


def keys(**given):
    """Return settings, in which `solar__capex` stands for `solar.capex`."""
    return {"setting": {key.replace("__", "."): value for key, value in given.items()}}


def study(finding, provoke, **remedy):
    return _study(finding, keys(**provoke), **keys(**remedy))


project = rows_for(assess_project, energy=10_000, capex=10_000, tariff=0.2, rate="10%")
VILLAGE = keys(economics__tariff=0.2, economics__rate="10%", demand__daily=30, solar__rated_power=5)
_study = rows_for(assess_study, **VILLAGE)
ROWS = [
    project("low_upkeep", {}, yearly_cost=200),
    project("low_upkeep", {}, om="10%"),
    project("running_loss", {"yearly_cost": 3000}, yearly_cost=300),
    project("no_irr", {"yearly_cost": 3000}, yearly_cost=300),
    project("several_irrs", {"replace": "9000@19"}, replace="9000@10"),
    project("replacement_not_due", {"replace": "500@25"}, replace="500@5"),
    study("published_yield", {}, solar__annual_energy=7000),
    study("published_cost", {}, solar__capex=6000),
    study("published_cost", {}, solar__cost_per_kw=1200),
    study("low_upkeep", {}, solar__yearly_cost=100),
    study("seasons_unknown", {}, solar__monthly_shape=[5] * 6 + [4] * 6),
    study("demand_shape_assumed", {}, demand__hourly=LOAD),
    study("hourly_shape_assumed", {}, solar__hourly=(4 * SUN).tolist()),
    study(
        "hours_estimated", {"solar__sunshine": sunshine(SUN, 300)}, solar__sunshine=sunshine(SUN)
    ),
    study(
        "sunshine_shifted",
        {"solar__sunshine": sunshine(np.roll(SUN, 6), 10)},
        solar__sunshine=sunshine(SUN, 10),
    ),
    study(
        "hourly_unit_assumed",
        {"demand__hourly": day("load", LOAD)},
        demand__hourly=day("load (kW)", LOAD),
    ),
    study(
        "hourly_unit_assumed",
        {"solar__hourly": SUN.tolist()},
        solar__hourly=day("output (per kW)", SUN),
    ),
    study(
        "solar_clock",
        {"solar__hourly": np.roll(4 * SUN, 6).tolist()},
        solar__hourly=(4 * SUN).tolist(),
    ),
    study("study_zone_unknown", {"demand__hourly": IN_UTC}, study__timezone="Asia/Kathmandu"),
    study("search_target_missed", search([1, 2]), search__solar=[1, 40]),
    study("search_edge", search([30, 40]), search__solar=[1, 40]),
    study("ungraded_source", {"hydro__assessment": saved(graded=False)}, hydro__assessment=saved()),
    study(
        "supply_months_unknown",
        {"hydro__assessment": saved(monthly_energy_kwh=[None] + [1000] * 11)},
        hydro__assessment=saved(monthly_energy_kwh=[1000] * 12),
    ),
    study(
        "unsuitable_turbine",
        {"hydro__assessment": saved(suitable=False)},
        hydro__assessment=saved(suitable=True),
    ),
]


@pytest.mark.parametrize("row", ROWS)
def test_the_remedy_removes_the_finding(row, tmp_path):
    row.check(tmp_path)


def test_every_study_says_that_its_monthly_balances_flatter_it():
    (found,) = [it for it in assess_study(None, **VILLAGE).findings if it.name == "monthly_balance"]
    assert found.severity == "note"
