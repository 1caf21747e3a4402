"""What the benchmarks share: the workload, timing, and running peers and commands."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gustflow.config.station import Station, load_station
from gustflow.core.times import to_ms
from gustflow.storage.read.log import Log
from gustflow.storage.write.bulk import bulk_session

from .samples import wind_chunks

HERE = Path(__file__).parent
PEER_PYTHON = HERE.parent / ".venv-peers" / "bin" / "python"
GUSTFLOW = [sys.executable, "-m", "gustflow.app"]
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
START = to_ms("2025-01-01")
CHANNELS, DAY_POLLS, REPEATS = 8, 86_400, 5


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peers: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_mib: float


def median_seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def in_turns(ours: Callable[[], float], theirs: Callable[[], float]) -> tuple[float, float]:
    """Return the median of the seconds that each reports. Taking turns shares a slow spell."""
    rounds = [(ours(), theirs()) for _ in range(9)]
    return statistics.median(a for a, _ in rounds), statistics.median(b for _, b in rounds)


def peer(script: str, *arguments: object) -> dict[str, Any]:
    """Run a script of `peers/` in the peers' own environment, and return the JSON it prints."""
    command = [PEER_PYTHON, HERE / "peers" / f"{script}.py", *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def command_usage(*arguments: object) -> Usage:
    """Run one gustflow command with its output discarded."""
    # A child's peak memory starts at its parent's, so a small process stands in between.
    script = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], stdout=-3, stderr=-3, check=True);"
        "print(time.perf_counter() - began, resource.getrusage(-1).ru_maxrss / 1024)"
    )
    command = [sys.executable, "-S", "-c", script, *GUSTFLOW, *map(str, arguments)]
    return Usage(*map(float, subprocess.check_output(command).split()))


def memory_mib(pid: int | None = None, which: str = "VmRSS") -> float:
    status = Path(f"/proc/{pid or os.getpid()}/status").read_text()
    return int(status.split(f"{which}:")[1].split()[0]) / 1024


def workload_station(folder: Path, extra: str = "") -> Station:
    """Eight anemometers on one RS-485 line, at 1 Hz."""
    text = '[buses.mast]\nport = "/dev/ttyUSB0"\nbaud = 9600\n'
    for number in range(1, CHANNELS + 1):
        text += f'[devices.wind{number}]\nbus = "mast"\nprofile = "renke-rs-fs"\n'
        text += f"address = {number}\nheight = {10 * number}\n"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mast.toml").write_text(text + extra)
    return load_station(folder / "mast.toml")


def packed_log(folder: Path, polls: int) -> Path:
    """Write the workload in blocks of an hour, as a logger leaves it once it has packed."""
    station = workload_station(folder)
    with Log(station.database, create=True) as log, bulk_session(log, "workload") as session:
        for channel in station.channels:
            session.add_channel(channel, 1000)
        for batch in wind_chunks(polls, chunk=3600, start=START):
            session.add_samples(batch)
    return station.database
