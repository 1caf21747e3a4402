"""Runners by name, and the differences between them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from gustflow.analysis.rig.from_config import make_setup
from gustflow.app.demo.rig_runs import write_campaign
from gustflow.assessment import assess_rig
from gustflow.core.errors import InputError
from gustflow.reports.output import build_report
from support.environment import ROOT
from support.rigs import rig_station

DATA = ROOT / "tests/data/rig"


def runner(name, speeds, gain=1.0):
    speeds = np.array(speeds, float)
    readings = {"speed (rpm)": speeds, "torque (N m)": gain * 5 * (1 - speeds / 1000)}
    return pd.DataFrame({"runner": name} | readings | {"flow (L/s)": 2.0, "head (m)": 10.0})


def test_two_runners_of_one_size_against_a_paired_t_test():
    result = assess_rig(DATA / "two_runners.csv")
    found = result.to_dict()
    assert [curve["runner"] for curve in found["speed_curves"]] == ["V-blade", "Flat blade"]
    assert [peak["efficiency"] for peak in found["peaks"]] == approx([0.600, 0.586], abs=0.002)
    efficiency = np.array([run["efficiency"] for run in found["runs"]])
    low, high = stats.ttest_rel(efficiency[:15], efficiency[15:]).confidence_interval()
    difference = (low + high) / 2
    # The instruments' 2.3 % is left only on the difference itself.
    uncertainty = np.hypot((high - low) / 2, 0.023 * difference)
    (row,) = found["comparisons"]
    assert (row["first"], row["second"], row["significant"]) == ("V-blade", "Flat blade", True)
    assert (row["difference"], row["uncertainty"]) == approx((difference, uncertainty), rel=0.01)
    assert build_report(result).answer.endswith("Flat blade, which is significant.")


def test_numbers_are_names_and_lengths_are_diameters():
    runs = assess_rig(DATA / "runner_numbers.csv", station=DATA / "runner350.toml").to_dict()[
        "runs"
    ]
    assert {(run["runner"], run["runner_diameter_m"]) for run in runs} == {("1", 0.35), ("2", 0.35)}
    for size in ("0.35", "350 mm"):
        (run,) = assess_rig(runner(size, [500])).to_dict()["runs"]
        assert (run["runner"], run["runner_diameter_m"]) == (None, 0.35)


@pytest.mark.parametrize("gain", [1.0, 1.05])
def test_runs_at_other_speeds_are_carried_along_their_curve(gain):
    speeds = np.array([200, 260, 320, 380])
    (row,) = assess_rig(pd.concat([runner("A", speeds, gain), runner("B", speeds + 20)])).to_dict()[
        "comparisons"
    ]
    assert row["difference"] == approx((gain - 1) * 0.54, abs=0.002)
    assert row["significant"] == (gain > 1)


def test_unlike_conditions_are_not_compared():
    first, second = runner("A", [400, 500, 600]), runner("B", [400, 500, 600])
    for change in ({"head (m)": 20.0}, {"flow (L/s)": 3.0}):
        assert not assess_rig(pd.concat([first, second.assign(**change)])).comparisons
    assert not assess_rig(pd.concat([first, second.assign(runner="a")])).comparisons


def test_one_typed_pair_shows_no_small_difference():
    (found,) = assess_rig(pd.concat([runner("A", [500], 1.01), runner("B", [500])])).comparisons
    assert not found.significant


def test_a_logged_runs_runner_is_named_and_cleared(gustflow, tmp_path):
    write_campaign(tmp_path / "rig.db")
    assert gustflow("mark", "rig.db", "edit", "2", "--runner-name", "V  blade").status == 0
    runs = assess_rig(tmp_path / "rig.db").to_dict()["runs"]
    assert [run["runner"] for run in runs[:3]] == [None, "V blade", None]
    cleared = gustflow("mark", "rig.db", "edit", "2", "--clear", "runner-name", "--json").json
    assert not any(run.get("runner_name") for run in cleared["runs"])


@pytest.mark.parametrize(
    ("sizes", "expected"), [([], [0.35, 0.35]), ([0.3], [0.3, 0.3]), ([0.3, 0.2], [0.3, 0.2])]
)
def test_a_matrix_lists_runners_by_name(sizes, expected):
    lists = f'runner_name = ["Cup", 2], runner_diameter = {sizes}, inertia = [1, 3], load = [0, 1]'
    rig = rig_station(matrix=f"{{ {lists} }}").rig
    setups = [make_setup(rig, entry) for entry in rig.matrix.entries]
    first, second = ("Cup", expected[0], 1), ("2", expected[1], 3)
    assert [(s.runner_name, s.runner_diameter, s.inertia) for s in setups] == [first] * 2 + [
        second
    ] * 2


def test_a_matrix_with_too_few_names_is_refused():
    with pytest.raises(InputError, match="a name for each runner_diameter"):
        rig_station(matrix='{ runner_name = ["Cup"], runner_diameter = [0.3, 0.2] }')
