"""Weibull fits, replay and assessments, beside scipy, pandas and brightwind."""

import json
import subprocess
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gustflow.analysis.wind.fitting import fit_weibull
from gustflow.assessment import assess_river
from gustflow.assessment.sources import load_dataset
from gustflow.core.samples import Batch, Trace
from gustflow.core.times import DAY, MINUTE, TEN_MINUTES, iso
from gustflow.daq.replay import prepare
from gustflow.daq.steps import Steps
from gustflow.datafiles.options import SourceOptions
from gustflow.simulators.river import daily_flows
from gustflow.storage.read.log import Log
from gustflow.storage.write.bulk import bulk_session

from .harness import (
    DAY_POLLS,
    GUSTFLOW,
    HERE,
    START,
    Row,
    command_usage,
    in_turns,
    median_seconds,
    packed_log,
    peer,
    workload_station,
)
from .samples import wind_chunks
from .storage import workload

_RIVER = HERE.parents[1] / "shared" / "data" / "river" / "usgs_03335000_wildcat.rdb"


def weibull(folder: Path) -> Row:
    speed = 7 * np.random.default_rng(0).weibull(2, 52_560)
    np.save(folder / "speed.npy", speed)
    theirs, fit = peer("with_scipy", folder / "speed.npy"), fit_weibull(speed)
    for result in theirs.values():
        assert np.allclose([fit.k, fit.c], result["k_and_c"], rtol=0, atol=1e-4)
    ours = median_seconds(lambda: fit_weibull(speed), 15)
    root, general = (theirs[name]["seconds"] for name in ("root", "general"))
    return Row(
        *("Weibull maximum likelihood, 52,560 values", f"{ours * 1000:.1f} ms"),
        f"a plain root-finder {root * 1000:.1f} ms, scipy's general fitter {general * 1000:.0f} ms",
        f"{root / ours:.1f} and {general / ours:.0f} times",
        *("10 times the general fitter", general / ours >= 10),
    )


def replayed(path: Path) -> Iterator[Steps]:
    with Log(path) as log:
        yield from prepare(log, log.session()).steps()


def replay(folder: Path) -> Row:
    path, (stamps, values) = packed_log(folder, DAY_POLLS), workload(DAY_POLLS)
    header = ",".join(["time", *map(str, range(values.shape[1]))])
    formats = ["%d"] + ["%.1f"] * values.shape[1]
    table = np.column_stack([stamps[:, 0], values])
    np.savetxt(folder / "day.csv", table, formats, ",", header=header, comments="")
    theirs = peer("with_pandas", folder / "day.csv")
    sums: Counter[str] = Counter()
    for results in (channel for steps in replayed(path) for channel in steps.channels.values()):
        sums.update({name: np.nansum(results[name]) for name in theirs["sums"]})
    assert all(np.isclose(sums[name], total, rtol=1e-9) for name, total in theirs["sums"].items())
    ours, pandas = in_turns(
        lambda: median_seconds(lambda: sum(map(len, replayed(path))), 9),
        lambda: peer("with_pandas", folder / "day.csv")["seconds"],
    )
    ratio = ours / pandas
    return Row(
        "Replay a packed day, all results every second",
        *(f"{ours * 1000:.0f} ms", f"pandas, four statistics, {pandas * 1000:.0f} ms"),
        *(f"{ratio:.2f} times its time", "its time", ratio <= 1),
    )


def _log_of(folder: Path, days: int, last: list[Batch]) -> Path:
    """Write one session that ends with `last`. Its earlier days have a sample a minute.

    Those give as many records as 1 Hz would, and a replay of the end reads nothing else of them.
    """
    station, speeds = workload_station(folder), np.random.default_rng(0)
    with Log(station.database, create=True) as log, bulk_session(log, "workload") as session:
        for channel in station.channels:
            session.add_channel(channel, 1000)
        for day in range(-days, 0):
            time = START + day * DAY + np.arange(0, DAY, MINUTE)
            traces = (Trace(time, (7 * speeds.weibull(2, len(time))).round(1)) for _ in last[0])
            session.add_samples(dict(zip(last[0], traces, strict=True)))
        for batch in last:
            session.add_samples(batch)
    return station.database


def replay_period(folder: Path) -> Row:
    day, start = list(wind_chunks(DAY_POLLS, start=START)), START + DAY - TEN_MINUTES
    end = {name: trace.between(start, START + DAY) for name, trace in day[-1].items()}
    logs = _log_of(folder / "year", 364, day), _log_of(folder / "alone", 0, [end])
    year, alone = in_turns(
        *(
            lambda log=log: command_usage("replay", log, "--from", iso(start), "--json").seconds
            for log in logs
        )
    )
    return Row(
        "`replay --json` of a year's last ten minutes, and of those alone in a log",
        f"{year:.2f} s and {alone:.2f} s",
        result=f"× {year / alone:.2f}",
        target="× 1.5",
        met=year <= 1.5 * alone,
    )


def wind() -> Row:
    theirs = peer("with_brightwind")
    command = [*GUSTFLOW, "wind", theirs["path"], "--json"]

    def run(*flags: str) -> bytes:
        return subprocess.check_output([*command, *flags], stderr=subprocess.DEVNULL)

    cups = {cup["channel"]: cup for cup in json.loads(run("--no-qc"))["anemometers"]}
    for name, mean in theirs["means"].items():
        assert np.isclose(cups[name]["mean_ms"], mean, rtol=1e-6)
        assert np.isclose(cups[name]["weibull"]["mle"]["k"], theirs["k"][name], atol=1e-4)
    fitting: list[float] = []
    ours, slower = in_turns(
        lambda: median_seconds(run, 1),
        lambda: median_seconds(lambda: fitting.append(peer("with_brightwind")["fitting_s"]), 1),
    )
    fits = float(np.median(fitting))
    return Row(
        "`wind --json` on two years of mast data, whole process",
        f"{ours:.2f} s",
        f"brightwind {slower:.2f} s, of which {fits / slower:.0%} is the scipy fits added to it",
        f"{slower / ours:.1f} times; {(slower - fits) / ours:.1f} without the fits",
        *("1.5 times", slower / ours >= 1.5),
    )


def river() -> Row:
    real = _RIVER.exists()
    flows = load_dataset(_RIVER, SourceOptions(need=("flow",))) if real else daily_flows(66)
    seconds = median_seconds(lambda: assess_river(flows, gross_head=50), 9)
    work = f"`river` on 66 {'' if real else 'simulated '}years of daily flows, after loading"
    return Row(work, f"{seconds * 1000:.0f} ms", "", "", "100 ms", seconds < 0.1)


def measure(folder: Path) -> Iterator[Row]:
    yield weibull(folder)
    yield replay(folder)
    yield replay_period(folder)
    yield wind()
    yield river()
