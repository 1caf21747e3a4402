"""A replay as a DataFrame, for notebooks and scripts. This is public API."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ..config.station import load_station
from ..storage.logbook import utc
from ..storage.read.log import Log
from ..storage.station_log import as_one_log, named_parts
from .replay import prepare
from .steps import Steps


def replay_log(
    path: str | PathLike[str],
    *,
    session: int | None = None,
    station: str | PathLike[str] | None = None,
    corrected: bool = False,
) -> pd.DataFrame:
    """Run a session, by default the newest, through the live analysis again.

    Each row is a step, and each column a channel and a statistic, such as
    `frame["top.speed", "std"]` or `frame["rig", "k_q"]`. The figures are those of the live run,
    unless `corrected` applies the log's later corrections, or `station` those and a station file.
    """
    with as_one_log(named_parts(Path(path))) as whole, Log(whole) as log:
        settings = None if station is None else load_station(station)
        replay = prepare(log, log.session(session), settings, corrected=corrected)
        parts = [_frame(steps) for steps in replay.steps()]
    return pd.concat(parts) if parts else pd.DataFrame(index=utc([]).rename("time"))


def _frame(steps: Steps) -> pd.DataFrame:
    index = utc(steps.time).rename("time")
    parts = {name: pd.DataFrame(results, index=index) for name, results in steps.channels.items()}
    if steps.rig:
        rig = pd.DataFrame(steps.rig, index=index)
        numbers = rig.columns.difference(["shaft_power_source", "speed_basis", "run", "steady"])
        parts["rig"] = rig.astype(dict.fromkeys(numbers.drop("warnings"), float))
    return pd.concat(parts, axis=1)
