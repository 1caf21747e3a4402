"""Small plants: no step in efficiency, ties, close choices and steady flows."""

import numpy as np
import pytest
from pytest import approx

from gustflow.analysis.river.plant import Plant
from gustflow.analysis.river.turbines import TextbookTurbine, turbine_efficiency
from gustflow.assessment import assess_river
from gustflow.core.errors import InputError
from gustflow.reports.output import build_report
from gustflow.reports.river.tables import turbine_table


def steady(litres, head, **options):
    return assess_river(f"{litres}L/s", gross_head=head, residual_flow=0, **options)


@pytest.mark.parametrize(
    ("head", "less", "more"), [(10, 173, 174), (50, 34.6, 34.7), (1.5, 1150, 1160)]
)
def test_power_makes_no_step_where_pico_scale_ends(head, less, more):
    first, second = (steady(flow, head).best_plant() for flow in (less, more))
    assert second.name == first.name
    assert second.rated_kw / first.rated_kw == approx(more / less, abs=0.003)


@pytest.mark.parametrize("head", [0.6, 1.5, 10, 50, 300])
@pytest.mark.parametrize("kind", ["propeller", "kaplan", "crossflow", "pelton", "turgo"])
def test_power_rises_smoothly_from_pico_to_the_textbook(kind, head):
    flows = np.geomspace(5, 130, 100) / 9.81 / head
    plants = [Plant(head, flow, flow, typical_generator=True) for flow in flows]
    power = [plant.power_kw(TextbookTurbine(kind), plant.rated_flow_m3s) for plant in plants]
    growth = np.diff(np.log(power)) / np.diff(np.log(flows))
    assert growth.min() > 0 and growth.max() < 1.4
    assert power[0] == approx(5 * 0.95 * 0.75 * 0.8 * 0.99**2)
    textbook = turbine_efficiency(kind, flows[-1], flows[-1], max(0.95 * head, 1))
    assert power[-1] == approx(130 * 0.95 * textbook * 0.98 * 0.99**2)


def test_a_tie_is_called_a_tie_and_goes_to_the_simplest_machine():
    result = steady(1, 80, penstock_length=400)
    found = result.to_dict()
    assert found["best"] == "Pelton, 1 jet" and "Pelton, 2 jets" in found["tied_with"]
    assert "ties on energy with" in build_report(result).answer
    assert len(turbine_table(result).rows) == 2


def test_a_pipe_at_its_limit_is_a_close_choice():
    # A bore of 117.0 mm loses 10 % at 12 L/s, so the 140 mm pipe reaches that at about 13.8 L/s.
    result = steady(13.7, 20, penstock_length=200)
    assert {close["pipe_outside_mm"] for close in result.to_dict()["close_choices"]} >= {160}
    assert "The choice was close. With 2 %" in build_report(result).answer
    assert not steady(12, 20, penstock_length=200).close_choices


@pytest.mark.parametrize(
    ("flow", "heads", "options"),
    [
        ("12L/s", np.geomspace(26, 29, 8), {"penstock_length": 200}),
        ("Q0=0.4,Q50=0.13,Q100=0.02", np.geomspace(13, 14.5, 8), {"rated_flow": 0.184}),
    ],
)
def test_a_poorer_sites_better_design_is_never_hidden(flow, heads, options):
    most, dips = 0.0, 0
    for head in heads:
        result = assess_river(flow, gross_head=head, residual_flow=0, **options)
        energy = result.best_plant().annual_energy_kwh
        if energy < 0.99 * most:
            dips += 1
            assert "can be built here too" in build_report(result).answer
        most = max(most, energy)
    assert dips


@pytest.mark.parametrize("words", [["8L/s"], ["8", "--unit=L/s"], ["0.008 m3/s"]])
def test_a_lone_flow_is_steady(gustflow, words):
    found = gustflow("river", *words, "--gross-head=30", "--json").json
    curve = assess_river("Q0=0.008,Q100=0.008", gross_head=30).to_dict()
    assert found["turbines"] == curve["turbines"]
    assert "steady_flow" in [finding["name"] for finding in found["findings"]]


def test_a_rated_flow_in_the_wrong_unit_gives_no_rated_power():
    result = steady(8, 20, rated_flow=4)
    answer = build_report(result).answer
    assert result.grade == "insufficient" and "m³/s" in answer and "kW" not in answer


def test_a_bare_number_may_be_a_missing_file():
    with pytest.raises(InputError, match="no file 2024"):
        assess_river("2024", gross_head=30)
