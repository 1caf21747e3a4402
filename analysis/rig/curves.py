"""Across runs: their groups, and the best operating point."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from .point import EFFICIENCIES, STANDSTILL_RPM
from .runs import RunResult
from .uncertainty import Measured

Factor = Literal["runner", "penstock", "nozzle"]
FACTORS: tuple[Factor, ...] = ("runner", "penstock", "nozzle")
#: Runs at heads within this share of one another can be on one curve against speed.
_SAME_HEAD = 0.15
#: Flows within this share of one another, at one head, can be from one opening.
_SAME_FLOW = 0.15


@dataclass(frozen=True)
class Runner:
    """Runners are the same if their diameters are, and their names apart from case."""

    diameter: float | None
    folded_name: str = ""
    name: str = field(default="", compare=False)

    def __str__(self) -> str:
        size = f"{self.diameter:g} m" if self.diameter else ""
        return f"{self.name} ({size})" if self.name and size else self.name or size


#: What the runs of one group share.
Setting = Runner | float | None


def runner_of(run: RunResult) -> Runner | None:
    diameter, name = setting(run, "runner"), run.setup.runner_name
    return Runner(diameter, name.casefold(), name) if diameter or name else None


def size_of(value: Setting) -> float | None:
    return value.diameter if isinstance(value, Runner) else value


def setting(run: RunResult, factor: Factor) -> float | None:
    """Return the run's runner diameter, penstock diameter or opening, if it is stated."""
    setup = run.setup
    opening = setup.nozzle_ratio if math.isnan(setup.opening) else setup.opening
    values = setup.runner_diameter, setup.penstock_diameter, opening
    value = values[FACTORS.index(factor)]
    return None if math.isnan(value) else value


def settings_of(run: RunResult, *factors: Factor) -> tuple[Setting, ...]:
    return tuple(runner_of(run) if f == "runner" else setting(run, f) for f in factors)


def grouped(
    runs: Iterable[RunResult], *factors: Factor
) -> dict[tuple[Setting, ...], list[RunResult]]:
    groups: dict[tuple[Setting, ...], list[RunResult]] = {}
    for run in runs:
        groups.setdefault(settings_of(run, *factors), []).append(run)
    return groups


def varying(runs: Sequence[RunResult]) -> list[Factor]:
    """Return the factors that the runs do not all share."""
    return [factor for factor in FACTORS if len(grouped(runs, factor)) > 1]


def usable(runs: Sequence[RunResult], *keys: str) -> list[RunResult]:
    """Return the reliable runs that have these figures. Assumed power never joins measured."""
    reliable = [run for run in runs if run.reliable]
    found = [run for run in reliable if not any(math.isnan(run.value(key)) for key in keys)]
    if {"k_p", "k_s", "shaft_power_w"}.isdisjoint(keys):
        return found
    return [run for run in found if run.setup.source != "assumed"] or found


def mean(runs: Sequence[RunResult], key: str) -> float:
    return math.fsum(run.value(key) for run in runs) / len(runs) if runs else math.nan


def speed_curves(runs: Sequence[RunResult]) -> list[list[RunResult]]:
    """Return the runs of each runner, penstock, nozzle and head, in order of speed."""
    return [
        sorted(band, key=lambda run: run.value("speed_rpm"))
        for members in grouped(usable(runs, "speed_rpm"), *FACTORS).values()
        for band in head_bands(members)
    ]


def head_bands(runs: Sequence[RunResult]) -> list[list[RunResult]]:
    """Group the runs that have about the same head."""
    bands: list[list[RunResult]] = []
    for run in sorted(runs, key=lambda run: run.value("net_head_m")):
        lowest = bands[-1][0].value("net_head_m") if bands else -math.inf
        if not bands or run.value("net_head_m") > lowest * (1 + _SAME_HEAD):
            bands.append([])
        bands[-1].append(run)
    return bands


def turning(runs: Iterable[RunResult]) -> list[RunResult]:
    return [run for run in runs if run.value("speed_rpm") >= STANDSTILL_RPM]


def unit_speed(run: RunResult) -> float:
    """N/√H, which puts one runner's runs at different heads on one curve."""
    return run.value("speed_rpm") / math.sqrt(run.value("net_head_m"))


def same_flow(runs: Sequence[RunResult]) -> bool:
    """Say whether the runs have one opening: as stated, or else as Q/√H shows."""
    if len(openings := grouped(runs, "nozzle")) == 1 and (None,) not in openings:
        return True
    flows = [run.value("flow_m3s") / math.sqrt(run.value("net_head_m")) for run in runs]
    return max(flows) <= min(flows) * (1 + _SAME_FLOW)


def count_speeds(speeds: Floats) -> int:
    """Count the clearly different speeds."""
    ordered, count, last = np.sort(speeds).tolist(), 0, -math.inf
    for speed in ordered:
        if speed - last > 0.03 * ordered[-1]:
            count, last = count + 1, speed
    return count


def is_sweep(runs: Sequence[RunResult]) -> bool:
    """Say whether there are three or more clearly different speeds among the runs."""
    speeds = np.sort([run.value("speed_rpm") for run in runs])
    return int((np.diff(speeds) > 0.03 * speeds[-1]).sum()) >= 2


def is_matrix(runs: Sequence[RunResult]) -> bool:
    """Say whether the settings were varied, and the speed only followed from them."""
    runs = usable(runs, "speed_rpm")
    one_load = len({str(run.setup.load) for run in runs}) == 1
    swept = any(map(is_sweep, grouped(runs, *FACTORS).values()))
    return one_load and not swept and bool(varying(runs))


def matrix_factors(runs: Sequence[RunResult], key: str) -> list[Factor]:
    """Return which of the nozzle and the penstock a matrix shows a figure against."""
    runs = usable(runs, key) if is_matrix(runs) else []
    both: tuple[Factor, ...] = ("nozzle", "penstock")
    return [factor for factor in both if len(grouped(runs, factor).keys() - {(None,)}) > 1]


@dataclass(frozen=True)
class Best:
    index: int
    #: The figure by which it is best. Without a measured efficiency, only power can be compared.
    by: str
    value: Measured
    #: How many other runs lie within its uncertainty.
    rivals: int


def best_point(runs: Sequence[RunResult]) -> Best | None:
    for key in (*EFFICIENCIES, "hydraulic_power_w"):
        values = {
            index: run.value(key)
            for index, run in enumerate(runs)
            if run.value(key) > 0 and run.reliable and not run.value("speed_rpm") < STANDSTILL_RPM
        }
        if values:
            index = max(values, key=values.__getitem__)
            top = runs[index].point.measured(key)
            close = sum(value >= top.value - top.uncertainty for value in values.values())
            return Best(index, key, top, close - 1)
    return None
