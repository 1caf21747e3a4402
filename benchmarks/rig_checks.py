"""How often the rig's checks catch a planted fault, and how often they raise a false alarm.

The campaigns are simulated, with faults of our own choosing. docs/methods/rig.md has the figures.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from gustflow.analysis.rig.from_config import make_setup, make_signals
from gustflow.analysis.rig.observe import Signals
from gustflow.analysis.rig.runs import ManualReadings, logged_run, typed_run
from gustflow.analysis.rig.setup import Setup
from gustflow.analysis.rig.zero_error import torque_at_rest
from gustflow.assessment.rig.assess import compare_runs
from gustflow.assessment.rig.options import RigOptions
from gustflow.assessment.rig.result import AssessedRun, RigInputs, RigResult
from gustflow.assessment.rig.zeroing import with_zero_errors
from gustflow.config.rig import RunSettings
from gustflow.config.station import load_station
from gustflow.core.samples import Trace
from gustflow.core.times import SECOND
from gustflow.simulators.runs import rig_run

from .harness import HERE, Row

STATION = load_station(HERE.parent / "app" / "demo" / "rig_runs.toml")
LOADS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
SECONDS, REST = 40, 15
Random = np.random.Generator


def assess(runs: list[AssessedRun]) -> RigResult:
    return compare_runs(RigInputs("simulated", with_zero_errors(runs), (), Path()), RigOptions())


@dataclass(frozen=True)
class Logged:
    """A run's traces, which begin with the rig at rest."""

    signals: Signals
    setup: Setup
    seconds: float = SECONDS

    def changed(self, role: str, change: Callable[[Trace], Trace]) -> "Logged":
        return replace(self, signals={**self.signals, role: change(self.signals[role])})

    def scaled(self, role: str, factor: float, offset: float = 0.0) -> "Logged":
        return self.changed(role, lambda trace: Trace(trace.time, trace.value * factor + offset))

    def assessed(self) -> AssessedRun:
        result = logged_run(self.signals, (0, round(self.seconds * SECOND)), self.setup)
        rest = {role: trace.between(-REST * SECOND, 0) for role, trace in self.signals.items()}
        return AssessedRun("run", "marked", result, at_rest=torque_at_rest(rest, result))


def logged(load: float, rng: Random, name: str = "") -> Logged:
    """Simulate the demo's rig. Its torque also differs by 1 % from one run to the next."""
    assert STATION.rig
    settings = RunSettings(nozzle_ratio=0.2, load=load, runner_name=name or None)
    setup = make_setup(STATION.rig, settings, STATION.channels)
    run = rig_run(STATION, settings, duration=SECONDS, seed=int(rng.integers(2**31)), start=0)
    signals = dict(make_signals(STATION.rig, setup, run.traces))
    torque = signals["torque"]
    signals["torque"] = Trace(torque.time, torque.value * rng.normal(1, 0.01))
    before = np.arange(-REST * SECOND, 0, 500)
    idle = {
        "speed": (0, 0),
        "torque": (setup.tare.offset, 0.02),
        "reservoir": (signals["reservoir"].value[0], 0.002),
    }
    for role, (value, noise) in idle.items():
        rest = Trace(before, rng.normal(value, noise, len(before)))
        signals[role] = Trace.join([rest, signals[role]])
    return Logged(signals, setup)


@cache
def _truth(load: float) -> tuple[float, float, float, float]:
    true = rig_run(STATION, RunSettings(nozzle_ratio=0.2, load=load), duration=SECONDS).truth()
    torque = true.shaft_power_w / (true.speed_rpm * np.pi / 30)
    return true.speed_rpm, torque, true.flow_m3s, true.net_head_m


def typed(load: float, rng: Random, name: str = "", slip: float | np.ndarray = 1.0) -> AssessedRun:
    """A row of a sheet, whose speed, torque, flow and head each scatter by 1 %."""
    assert STATION.rig
    speed, torque, flow, head = (_truth(load) * rng.normal(1, 0.01, 4) * slip).tolist()
    settings = RunSettings(nozzle_ratio=0.2, net_head_m=head, runner_name=name or None)
    setup = make_setup(STATION.rig, settings)
    readings = ManualReadings(speed=speed, torque=torque + setup.tare.at(speed), flow=flow)
    return AssessedRun("run", "typed", typed_run(readings, setup))


def _loads(rng: Random) -> list[float]:
    return np.linspace(LOADS[0], LOADS[-1], rng.integers(5, 13)).round(2).tolist()


def _glitches(run: Logged, rng: Random) -> Logged:
    def spiked(trace: Trace) -> Trace:
        values, used = trace.value.copy(), np.flatnonzero(trace.time > 0)
        values[rng.choice(used, rng.integers(1, 5), replace=False)] *= rng.uniform(3, 20)
        return Trace(trace.time, values)

    return run.changed(rng.choice(["torque", "pressure"]), spiked)


def _silent(run: Logged, rng: Random) -> Logged:
    role, last = rng.choice(["torque", "pressure"]), rng.uniform(2, 8) * SECOND
    return run.changed(role, lambda trace: trace[trace.time < last])


#: Each fault, whether it is in every run or in one, and the findings that show it.
_LOGGED_FAULTS: dict[str, tuple[Callable[[Logged, Random], Logged], bool, set[str]]] = {
    "One to four glitches of torque or pressure": (_glitches, False, {"stray_readings"}),
    "A gauge silent after 2 to 8 s of 40": (_silent, False, {"instrument_silent"}),
    "A run of 3 to 6 s": (
        lambda run, rng: replace(run, seconds=rng.uniform(3, 6)),
        False,
        {"run_too_short", "level_within_noise"},
    ),
    "A torque that reads 0.3 N·m at rest, 6 % of that at the peak": (
        lambda run, _: run.scaled("torque", 1, 0.3),
        True,
        {"zero_error"},
    ),
    "A tachometer that counts twice": (
        lambda run, _: run.scaled("speed", 2),
        True,
        {"rim_too_fast", "efficiency_above_one"},
    ),
    "A flow 30 % too high in every run": (
        lambda run, _: run.scaled("reservoir", 1.3),
        True,
        {"flow_exceeds_nozzle"},
    ),
    "A torque 10 % too high in every run": (lambda run, _: run.scaled("torque", 1.1), True, set()),
}


def _share(work: str, hits: list[bool], target: str = "", met: bool | None = None) -> Row:
    return Row(work, f"{np.mean(hits) * 100:.1f} % of {len(hits):,}", target=target, met=met)


def _logged_campaigns(rng: Random, count: int) -> Iterator[Row]:
    campaigns = [[logged(load, rng) for load in LOADS] for _ in range(count)]
    assessed = [[run.assessed() for run in runs] for runs in campaigns]
    sound = [assess(runs).grade == "sound" for runs in assessed]
    yield _share("Clean logs that stay sound", sound, "95 %", bool(np.mean(sound) >= 0.95))
    for name, (plant, everywhere, signs) in _LOGGED_FAULTS.items():
        hits = []
        for runs, clean in zip(campaigns[: count // 4], assessed, strict=False):
            faulty = list(clean)
            for index in range(len(runs)) if everywhere else [rng.integers(len(runs))]:
                faulty[index] = plant(runs[index], rng).assessed()
            result = assess(faulty)
            found = {finding.name for finding in result.findings}
            hits.append(bool(found & signs) if signs else result.grade != "sound")
        yield _share(f"Caught: {name}", hits)


def _sheets(rng: Random, count: int) -> Iterator[Row]:
    results = (assess([typed(load, rng) for load in _loads(rng)]) for _ in range(count))
    sound = [result.grade == "sound" for result in results]
    yield _share("Clean sheets that stay sound", sound, "95 %", bool(np.mean(sound) >= 0.95))
    rough = (
        assess([typed(load, rng, slip=rng.normal(1, 0.02, 4)) for load in _loads(rng)])
        for _ in range(count)
    )
    sound = [result.grade == "sound" for result in rough]
    yield _share("... with over twice the scatter", sound, "95 %", bool(np.mean(sound) >= 0.95))
    for least, most in ((0.1, 0.2), (0.2, 0.5)):
        hits, headlines = [], []
        for _ in range(count // 2):
            loads, slip = _loads(rng), np.ones(4)
            wrong = int(rng.integers(len(loads)))
            slip[rng.integers(4)] += rng.choice([-1, 1]) * rng.uniform(least, most)
            result = assess(
                [typed(load, rng, slip=slip if i == wrong else 1.0) for i, load in enumerate(loads)]
            )
            run, best = result.run_results[wrong], result.best
            hits.append(any(finding.severity != "note" for finding in run.findings))
            headlines.append(bool(best and best.index == wrong and result.grade == "sound"))
        size = f"{least * 100:.0f} to {most * 100:.0f} %"
        yield _share(f"Caught: one cell of a sheet wrong by {size}", hits)
        yield _share("... and the wrong run is the best of a sound result", headlines)
    results = (
        assess([typed(load, rng) for load in (0.1, 0.17, 0.23, 0.3)]) for _ in range(count // 2)
    )
    hits = [any(f.name == "peak_not_reached" for f in result.findings) for result in results]
    yield _share("Caught: a sweep that stops short of its peak", hits)


def _differ(runs: list[AssessedRun]) -> bool:
    return any(found.significant for found in assess(runs).comparisons)


def _runners(rng: Random, count: int) -> Iterator[Row]:
    """The instruments have errors of their default sizes, which both runners share."""
    loads = LOADS[1:-1]

    def sheet(shift: float = 0.0, gain: float = 1.0) -> list[AssessedRun]:
        errors = 1 + rng.normal(0, (0.001, 0.005, 0.01, 0.002))
        return [typed(load, rng, "A", errors * (1, gain, 1, 1)) for load in loads * 2] + [
            typed(load + shift, rng, "B", errors) for load in loads * 2
        ]

    logs = (
        [logged(load, rng, name).assessed() for name, load in product("AB", loads)]
        for _ in range(count // 4)
    )
    for name, campaigns in {
        "sheets": (sheet() for _ in range(count)),
        "sheets at speeds that differ": (sheet(shift=0.04) for _ in range(count)),
        "logs": logs,
    }.items():
        hits = [_differ(runs) for runs in campaigns]
        near = bool(abs(np.mean(hits) - 0.05) <= 2.6 * np.sqrt(0.05 * 0.95 / len(hits)))
        yield _share(f"Equal runners called different, {name}", hits, "about 5 %", near)
    hits = [_differ(sheet(gain=1.03)) for _ in range(count // 4)]
    yield _share("A runner with 3 % more torque called different, sheets", hits)


def measure(_folder: Path, count: int = 1000) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    yield from _logged_campaigns(rng, count // 5)
    yield from _sheets(rng, count)
    yield from _runners(np.random.default_rng(1), count * 3 // 5)
