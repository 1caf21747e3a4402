"""A replay as a DataFrame, for notebooks and scripts. This is public API."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ..config.station import load_station
from ..core.times import find_period
from ..storage.logbook import When, utc
from ..storage.read.log import Log
from ..storage.station_log import as_one_log, named_parts
from .replay_period import plan, read_span
from .steps import Steps


def replay_log(
    path: str | PathLike[str],
    *,
    session: int | None = None,
    station: str | PathLike[str] | None = None,
    corrected: bool = False,
    start: When = None,
    end: When = None,
    window: float | str | None = None,
    step: float | str | None = None,
) -> pd.DataFrame:
    """Run a period, or a session, by default the newest, through the live analysis again.

    Each row is a step, and each column a channel and a statistic, such as
    `frame["top.speed", "std"]` or `frame["rig", "k_q"]`. The figures are those of the live run,
    unless `corrected` applies the log's later corrections, or `station` those and a station file.
    A `window` or a `step`, in seconds or as text such as "1 min", replaces the logger's.
    """
    width, stride = read_span("window", window), read_span("step", step)
    with as_one_log(named_parts(Path(path))) as whole, Log(whole) as log:
        settings = None if station is None else load_station(station)
        period = find_period(start, end, log.site().timezone)
        planned = plan(
            log, session, period, settings, corrected=corrected, window=width, step=stride
        )
        parts = [_frame(steps) for part in planned for steps in part.steps()]
    return pd.concat(parts) if parts else pd.DataFrame(index=utc([]).rename("time"))


def _frame(steps: Steps) -> pd.DataFrame:
    index = utc(steps.time).rename("time")
    parts = {name: pd.DataFrame(results, index=index) for name, results in steps.channels.items()}
    if steps.rig:
        rig = pd.DataFrame(steps.rig, index=index)
        numbers = rig.columns.difference(["shaft_power_source", "speed_basis", "run", "steady"])
        parts["rig"] = rig.astype(dict.fromkeys(numbers.drop("warnings"), float))
    return pd.concat(parts, axis=1)
