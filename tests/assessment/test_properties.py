"""Four rules that every answer obeys, over seeded random sites.

Each case writes one set of facts, with its resource (wind, water, head or energy) multiplied by
`more`, either in the usual way or in other units, names, column orders and time zones.
`SITES=200 pytest tests/assessment/test_properties.py` tries that many of each.
"""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.campaigns import Site, weather
from gustflow.assessment import assess_project, assess_river, assess_study, assess_wind
from gustflow.assessment.rig.scale import scale_rig
from gustflow.assessment.wind.formatting import three_figures
from gustflow.core.formatting import money, rounded
from gustflow.reports.document import Table
from gustflow.reports.output import build_report

STEP = 1.01


@dataclass(frozen=True)
class Answer:
    result: object
    #: The figure that grows with the resource, and the others that the answer gives.
    energy: float
    others: tuple[float, ...]
    #: What was chosen, and whether the headline says that the choice was close or a tie.
    choice: object = None
    close: bool = False
    #: Texts, made from the JSON, that the headline, the tiles and the tables must each hold.
    in_headline: tuple[str, ...] = ()
    in_tiles: tuple[str, ...] = ()
    in_tables: tuple[str, ...] = ()


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wind(rng, more, other):
    site = Site(mean=rng.uniform(3, 6.5), k=rng.uniform(1.6, 2.6), daily=0.2)
    top = more * site.speeds(weather(rng, 24 * 45, 0.8))
    low, hub = top * 0.5 ** rng.uniform(0.05, 0.35), rng.uniform(12, 30)
    time = pd.date_range("2025-03-01", periods=len(top), freq="h", tz="+05:00")
    table = {"time": time, "speed 20m (m/s)": top, "speed 10m (m/s)": low}
    if other:
        table = {
            "WS_10m (km/h)": 3.6 * low,
            "Date": time.tz_convert("UTC"),
            "WS_20m (km/h)": 3.6 * top,
        }
    pd.DataFrame(table).to_csv("mast.csv", index=False)
    turbines = []
    for name in "ab":
        peak, rated = rng.uniform(2, 2.4), rng.uniform(9, 11)
        # A maker may rate the same curve at any speed.
        plate = peak * (1.4 if other and name == "a" else 1)
        curve = f"points_kw = [[3, 0], [{rated}, {peak}], [40, {peak}]]"
        turbines.append(Path(f"{name}.toml"))
        turbines[-1].write_text(f'name = "Type {name}"\nrated_power = "{plate} kW"\n{curve}\n')
    costs = {"capex": 9000, "tariff": 0.3, "rate": 0.08} if rng.random() < 0.5 else {}
    result = assess_wind(
        "mast.csv",
        turbine=turbines[:: -1 if other else 1],
        hub_height=f"{hub / 0.3048}ft" if other else hub,
        timezone="+05:00",
        elevation=500,
        **costs,
    )
    found = result.to_dict()
    best = next(it for it in found["turbines"] if it["name"] == found["best"])
    energy, npv = (
        best["annual_energy_kwh"],
        [money(found["best_economics"]["npv"])] if costs else [],
    )
    assert energy == max(it["annual_energy_kwh"] for it in found["turbines"])
    return Answer(
        result,
        energy,
        (best["p90_kwh"], best["hub"]["mean_ms"]),
        found["best"],
        bool(found["close_rivals"]),
        in_headline=(found["best"], three_figures(energy)),
        in_tiles=(three_figures(energy), three_figures(best["p90_kwh"]), *npv),
        in_tables=(f"{energy:,.0f}", f"{best['p90_kwh']:,.0f}", *npv),
    )


def river(rng, more, other):
    head, water_kw = spread(rng, 1.5, 150), spread(rng, 0.5, 400)
    flows = water_kw / 9.81 / head * np.array([spread(rng, 1, 5), 1, spread(rng, 0.2, 1)])
    pipe = {"penstock_length": head * rng.uniform(2, 8)} if head > 8 and rng.random() < 0.4 else {}
    head, flows = (head * more, flows) if rng.random() < 0.5 else (head, flows * more)
    source = "Q0={:.12f},Q50={:.12f},Q100={:.12f}".format(*flows)
    if other:
        rows = {"Discharge (L/s)": 1000 * flows[::-1], "exceedance (%)": [100, 50, 0]}
        pd.DataFrame(rows).to_csv(source := "brook.csv", index=False)
    result = assess_river(source, gross_head=f"{head / 0.3048}ft" if other else head, **pipe)
    found = result.to_dict()
    best = next(it for it in found["turbines"] if it["name"] == found["best"])
    energy, size = best["annual_energy_kwh"], found["penstock"] or {}
    for sweep, key in (("head_sweep", "gross_head_m"), ("rated_flow_sweep", "rated_flow_m3s")):
        (row,) = (row for row in found[sweep] if row[key] == found["site"][key])
        assert (row["name"], row["annual_energy_kwh"]) == (found["best"], energy)
    figures = (rounded(best["rated_kw"]), result.energy_scale.cell(energy))
    figures = figures if best["suitable"] else ()
    return Answer(
        result,
        energy,
        (best["rated_kw"], found["p90_kwh"] or 0),
        (found["best"], best["suitable"], size.get("outside_mm"), size.get("sdr")),
        bool(found["close_choices"]),
        figures,
        figures,
        figures,
    )


def scale(rng, more, other):
    speed = np.linspace(300, 900, 5)
    flow, head = spread(rng, 0.003, 0.02), rng.uniform(5, 12)
    power = 9810 * flow * head * (0.65 - 0.4 * (speed / rng.uniform(500, 700) - 1) ** 2)
    torque = power / (speed * np.pi / 30)
    table = {
        "flow (m3/s)": flow,
        "net head (m)": head,
        "speed (rpm)": speed,
        "torque (N m)": torque,
    }
    if other:
        table = {
            "Torque (N m)": torque[::-1],
            "Net head (ft)": head / 0.3048,
            "N (rpm)": speed[::-1],
            "Discharge (L/s)": 1000 * flow,
        }
    pd.DataFrame(table).to_csv("runs.csv", index=False)
    head, flow = more * spread(rng, 3, 40), spread(rng, 0.005, 0.1)
    duty = {"head": f"{head / 0.3048}ft", "flow": f"{1000 * flow}L/s"}
    duty = duty if other else {"head": head, "flow": f"{flow} m3/s"}
    result = scale_rig(
        "runs.csv", setting=f"runner_diameter={'200mm' if other else '0.2m'}", **duty
    )
    found = result.to_dict()
    others = found["speed_rpm"], found["runner_diameter_m"]
    ratio = f"{found['runner_diameter_m'] / 0.2:#.3g} times"
    return Answer(result, found["shaft_power_w"], others, in_headline=(ratio,))


def economics(rng, more, other):
    energy, rated = more * spread(rng, 1e3, 1e5), 60
    capex, tariff, rate = spread(rng, 5e3, 2e5), rng.uniform(0.1, 0.5), rng.uniform(0.02, 0.15)
    given = {"energy": energy, "capex": capex, "rate": rate}
    if other:
        given = {
            "energy": f"{energy / 1000}MWh",
            "capex": f"{capex / rated}/kW",
            "rate": f"{100 * rate}%",
        }
    result = assess_project(**given, tariff=tariff, rated_power=rated)
    found = result.to_dict()
    verdict, npv = money(found["subsidy"] or found["npv"]), (money(found["npv"]),)
    others = found["lcoe"], found["break_even_tariff"]
    return Answer(result, found["npv"] + capex, others, None, False, (verdict,), npv, npv)


def compare(rng, more, other):
    daily, solar, hydro = rng.uniform(20, 40), rng.uniform(2, 8), rng.uniform(0.3, 1.5)
    unit, factor = ("W", 1000) if other else ("kW", 1)
    tables = [
        '[economics]\ntariff = 0.2\nrate = "10%"',
        f'[demand]\nannual = "{0.365 * daily} MWh"' if other else f"[demand]\ndaily = {daily}",
        f'[solar]\nrated_power = "{factor * solar} {unit}"\ncost_per_kw = 1000\n'
        f"capacity_factor = {0.15 * more}",
        f'[hydro]\nrated_power = "{factor * hydro} {unit}"\ncapex = 3000\n'
        f"capacity_factor = {0.5 * more}",
        f"[battery]\ncapacity = {rng.uniform(2, 20)}\ncost_per_kwh = 350",
    ]
    searched = rng.random() < 0.5
    if searched:
        tables.append("[search]\nserved = 0.9\nsteps = 4\nsolar = [2, 14]\nbattery = [5, 35]")
    Path("study.toml").write_text("\n".join(tables[:: -1 if other else 1]))
    result = assess_study("study.toml")
    found = result.to_dict()
    mix = found["leading"]
    if searched:
        sizes = {it["name"]: it["rated_kw"] for it in found["search"]["technologies"]}
        assert sizes == approx(mix["rated_kw"])
    shown = (money(mix["capital_cost"]["low"]), money(mix["lcoe"]["low"]))
    return Answer(
        result,
        max(it["served_kwh"] for it in found["hourly"]),
        (mix["served_kwh"], mix["lcoe"]["low"]),
        ({name: round(kw, 6) for name, kw in mix["rated_kw"].items()}, mix["battery_kwh"]),
        bool(found["close_rivals"]),
        shown,
        shown,
        shown,
    )


COUNTS = {wind: 3, river: 25, scale: 2, economics: 6, compare: 2}
pytestmark = pytest.mark.parametrize(
    ("case", "seed"),
    [(case, n) for case, count in COUNTS.items() for n in range(int(os.getenv("SITES", count)))],
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def answer(case, seed, more=1.0, other=False):
    return case(np.random.default_rng(seed), more, other)


def test_a_small_change_makes_a_small_change_or_the_choice_was_close(case, seed):
    before, after = answer(case, seed), answer(case, seed, STEP)
    if before.choice == after.choice:
        # Energy goes with the cube of the wind, and faster still just above cut-in.
        rel = 0.07 if case is wind else 0.025
        assert (after.energy, *after.others) == approx((before.energy, *before.others), rel)
        return
    for side in (before, after):
        assert side.close
        assert (
            side.result.grade == "insufficient" or "was close" in build_report(side.result).answer
        )


def test_more_never_gives_less_short_of_a_stated_limit(case, seed):
    before, after = answer(case, seed), answer(case, seed, STEP)
    assert after.energy >= before.energy or (before.close and before.choice != after.choice)
    assert answer(case, seed, 1.5).energy > before.energy


def test_other_units_names_orders_and_zones_change_nothing(case, seed):
    usual, other = answer(case, seed), answer(case, seed, other=True)
    assert (other.energy, *other.others) == approx((usual.energy, *usual.others), 1e-6)
    assert (other.choice, other.result.grade) == (usual.choice, usual.result.grade)


def test_the_headline_tiles_tables_and_json_agree(case, seed):
    found = answer(case, seed)
    report = build_report(found.result)
    blocks = [block for section in report.sections for block in section.blocks]
    cells = [cell for it in blocks if isinstance(it, Table) for row in it.rows for cell in row]
    assert all(text in report.answer for text in found.in_headline)
    assert set(found.in_tiles) <= {tile.value for tile in report.tiles}
    assert set(found.in_tables) <= set(cells)
