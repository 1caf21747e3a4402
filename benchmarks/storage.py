"""Storing, size on disk and reading back, beside WeeWX and QCoDeS."""

import shutil
import statistics
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gustflow.config.station import Station
from gustflow.core.samples import Trace
from gustflow.core.times import HOUR, LATEST
from gustflow.daq.inbox import Inbox
from gustflow.storage.maintenance.packing import pack_all
from gustflow.storage.read.log import Log
from gustflow.storage.write.writer import SessionSetup, SessionWriter

from .harness import CHANNELS, START, Row, median_seconds, peer, workload_station
from .samples import wind_chunks

PEERS = {"WeeWX": "with_weewx", "QCoDeS": "with_qcodes"}
POLLS, ROUNDS = 125_000, 3
#: At 1 Hz the default `commit_every` commits each poll, which takes a smaller workload to time.
SINGLY_COMMITTED_POLLS = 7200


def workload(polls: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the values, with a row for each poll."""
    chunks = list(wind_chunks(polls, start=START))
    traces = [Trace.join([chunk[name] for chunk in chunks]) for name in chunks[0]]
    return np.column_stack([t.time for t in traces]), np.column_stack([t.value for t in traces])


def store(station: Station, stamps: np.ndarray, values: np.ndarray, per_commit: int) -> float:
    """Hand over one poll at a time to the logger's own queue and writer, and pack them all."""
    names = [channel.name for channel in station.channels]
    polls = list(zip(stamps[:, 0].tolist(), values.tolist(), strict=True))
    now = START
    inbox = Inbox(lambda: now)
    with Log(station.database, create=True) as log:
        writer = SessionWriter(
            log, SessionSetup(station.channels, dict.fromkeys(names, 1000)), START
        )
        began = time.perf_counter()
        for count, (now, row) in enumerate(polls, 1):  # noqa: B007 - the inbox's clock reads it
            inbox.readings("mast", zip(names, row, strict=True))
            if count % per_commit == 0:
                writer.store(inbox.take(everything=True)[1])
            if count % 600 == per_commit:
                writer.refresh()
        writer.end(now + 1, "completed")
        writer.refresh()
        while writer.pack(HOUR, LATEST):
            pass
        return time.perf_counter() - began


def read(path: Path) -> list[float]:
    with Log(path) as log:
        return [float(trace.value.sum()) for trace in log.traces(log.channels()).values()]


def _store_rate(folder: Path, polls: int, per_commit: int, when: str) -> Row:
    """Take turns with the peers. The last round's files are left in `folder`."""
    stamps, values = workload(polls)
    times: dict[str, list[float]] = {name: [] for name in ("ours", *PEERS)}
    for _ in range(ROUNDS):
        shutil.rmtree(folder, ignore_errors=True)
        times["ours"].append(store(workload_station(folder), stamps, values, per_commit))
        np.savez(folder / "workload.npz", time=stamps, value=values)
        for name, script in PEERS.items():
            found = peer(
                script, "store", folder / "workload.npz", folder / f"{name}.db", per_commit
            )
            times[name].append(found["seconds"])
    rate = {name: polls / statistics.median(seconds) for name, seconds in times.items()}
    ratio = rate["ours"] / max(rate[name] for name in PEERS)
    return Row(
        f"Store, summarise and pack, committing {when}",
        f"{rate['ours']:,.0f} polls/s",
        ", ".join(f"{name} {rate[name]:,.0f}" for name in PEERS),
        *(f"{ratio:.1f} times", "5 times", ratio >= 5),
    )


def measure(folder: Path) -> Iterator[Row]:
    singly = _store_rate(folder / "singly", SINGLY_COMMITTED_POLLS, 1, "each poll, as by default")
    yield replace(singly, target="", met=None)
    yield _store_rate(folder := folder / "batched", POLLS, 100, "every 100 polls")

    station, values = workload_station(folder), workload(POLLS)[1]
    files = {name: folder / f"{name}.db" for name in PEERS}
    with Log(station.database) as log:
        pack_all(log.database)
        means = [rows["mean"][:100] for rows in log.records().values()]
    assert np.allclose(means, values[:60_000].T.reshape(CHANNELS, 100, 600).mean(axis=2))
    size = station.database.stat().st_size / values.size
    sizes = (f"{name} {path.stat().st_size / values.size:.1f} B" for name, path in files.items())
    yield Row(
        "Disk for each value, packed", f"{size:.2f} B", ", ".join(sizes), "", "2 B", size <= 2
    )

    ours = median_seconds(lambda: read(station.database), 7)
    theirs = {name: peer(script, "read", files[name]) for name, script in PEERS.items()}
    for sums in (read(station.database), *(result["sums"] for result in theirs.values())):
        assert np.allclose(sums, values.sum(axis=0), rtol=1e-12, atol=0)
    ratio = min(result["seconds"] for result in theirs.values()) / ours
    yield Row(
        "Read a million values into arrays",
        f"{ours * 1000:.0f} ms",
        ", ".join(f"{name} {result['seconds'] * 1000:,.0f} ms" for name, result in theirs.items()),
        *(f"{ratio:.1f} times", "4 times", ratio >= 4),
    )
