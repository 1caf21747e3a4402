"""Collecting a month's update into a log of a year, and into an empty one.

The variable COLLECT_DAYS shortens the month, and the year is always twelve times as long.
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from gustflow.core.times import DAY, iso
from gustflow.storage.read.log import Log
from gustflow.storage.write.bulk import bulk_session

from .harness import DAY_POLLS, START, Row, command_usage, packed_log, workload_station
from .samples import wind_chunks


def measure(folder: Path) -> Iterator[Row]:
    days = int(os.environ.get("COLLECT_DAYS", "30"))
    station = packed_log(folder, 12 * days * DAY_POLLS)
    year = shutil.copy(station, folder / "year.db")
    start = START + 12 * days * DAY
    with Log(station, create=True) as log, bulk_session(log, "month") as session:
        for channel in workload_station(folder).channels:
            session.add_channel(channel, 1000)
        for batch in wind_chunks(days * DAY_POLLS, seed=1, start=start):
            session.add_samples(batch)
    update = folder / "update.db"
    command_usage("backup", station, update, "--from", iso(start))
    into_year, into_empty = [], []
    for turn in range(3):
        home = shutil.copy(year, folder / f"home-{turn}.db")
        into_year.append(command_usage("collect", update, "--into", home).seconds)
        into_empty.append(command_usage("collect", update, "--into", folder / f"{turn}.db").seconds)
    full, empty = median(into_year), median(into_empty)
    yield Row(
        f"`collect` {days} days into {12 * days} days, and into an empty log",
        f"{full:.1f} s and {empty:.1f} s",
        result=f"× {full / empty:.2f}",
        target="× 1.5",
        met=full <= 1.5 * empty,
    )
