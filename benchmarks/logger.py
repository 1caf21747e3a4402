"""The real logger against simulated devices in another process, and over a simulated month."""

import os
import subprocess
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from gustflow.core.samples import Trace
from gustflow.daq.clock import SessionClock
from gustflow.daq.recorder import Recorder
from gustflow.storage.read.log import Log

from .harness import (
    DAY_POLLS,
    GUSTFLOW,
    START,
    Row,
    median_seconds,
    memory_mib,
    workload_station,
)
from .samples import wind_chunks

SETTLE, PACKING, WATCH, DEVICES, EVERY_MS = 5, 60, 60, 32, 100
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@contextmanager
def running(*arguments: object) -> Iterator[int]:
    with subprocess.Popen([*GUSTFLOW, *map(str, arguments)], **_QUIET) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


@contextmanager
def logging(station: Path) -> Iterator[int]:
    served = station.with_name("served.toml")
    with running("simulate", station, "--write", served):
        while not served.exists():
            time.sleep(0.1)
        with running("log", served, "--json") as pid:
            time.sleep(SETTLE)
            yield pid


def _log_in(folder: Path) -> Path:
    (path,) = folder.glob("*.db")
    return path


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def at_rest(folder: Path, month: Path) -> Row:
    """Go on in a month's log, so that the peak takes in packing and the campaign's fit."""
    station = workload_station(folder)
    month.rename(folder / "served.db")
    with logging(station.path) as pid:
        time.sleep(PACKING)
        before = processor_seconds(pid)
        time.sleep(WATCH)
        share, peak = (processor_seconds(pid) - before) / WATCH, memory_mib(pid, "VmHWM")
    with Log(_log_in(folder)) as log:
        traces = log.traces(log.channels(), sessions=[log.session()])
        assert all(len(trace) >= PACKING + WATCH for trace in traces.values())
    figures = f"{peak:.0f} MiB, {share * 100:.1f} % of a core"
    return Row("The logger at rest", figures, "", "", "80 MiB, 2 %", peak <= 80 and share <= 0.02)


def tcp_station(folder: Path, devices: int) -> Path:
    """Write a station of Modbus TCP anemometers, each polled ten times a second."""
    (path := folder / "many.toml").write_text(
        "".join(
            f'[buses.b{n}]\nport = "tcp://127.0.0.1:{5020 + n}"\n[devices.d{n}]\nbus = "b{n}"\n'
            f'profile = "renke-rs-fs"\nevery = "{EVERY_MS} ms"\n'
            for n in range(devices)
        )
    )
    return path


def behind_grid(traces: Iterable[Trace]) -> list[np.ndarray]:
    return [trace.time - EVERY_MS * np.arange(len(trace)) for trace in traces]


def missed_polls(behind: list[np.ndarray]) -> int:
    """A missed poll would put every later stamp a whole period behind the grid."""
    return sum(round((lag[-20:].min() - lag[:20].min()) / EVERY_MS) for lag in behind)


def _own_punctuality() -> float:
    """Return the share of an idle process's wake-ups that come within 10 ms."""
    began, late = time.monotonic(), []
    for step in range(1, 100 * WATCH + 1):
        time.sleep(max(began + step / 100 - time.monotonic(), 0))
        late.append(time.monotonic() - began - step / 100)
    return float((np.array(late) <= 0.01).mean())


def _poll_many(folder: Path) -> tuple[int, int, float, float]:
    """Return the polls, those missed, the share on time, and that of a bare timer meanwhile."""
    folder.mkdir()
    with logging(tcp_station(folder, DEVICES)):
        timer = _own_punctuality()
    with Log(_log_in(folder)) as log:
        traces = list(log.traces(log.channels()).values())
    assert len(traces) == DEVICES and min(map(len, traces)) >= 10 * WATCH
    behind = behind_grid(traces)
    late = np.concatenate([lag - lag.min() for lag in behind])
    return len(late), missed_polls(behind), float((late <= 10).mean()), timer


def many_devices(folder: Path) -> Row:
    rounds = np.array([_poll_many(folder / f"many{number}") for number in range(5)])
    polls, missed = rounds[:, :2].sum(axis=0)
    share, timer = (
        f"{np.median(shares):.1f} % ({shares.min():.1f} to {shares.max():.1f})"
        for shares in 100 * rounds[:, 2:].T
    )
    return Row(
        "32 Modbus TCP devices at 10 Hz",
        f"{missed:.0f} of {polls:,.0f} polls missed; {share} within 10 ms",
        *(f"a bare timer, {timer}", "", "none; 99 %"),
        bool(not missed and np.median(rounds[:, 2]) >= 0.99),
    )


def _daily_memory(folder: Path, days: int) -> list[float]:
    """Record on a clock that runs as fast as it can, with a tick for each two minutes.

    That covers the queue, the writer, records, packing and the rolling results. It has no bus
    threads, and a 120th of a real month's ticks and commits.
    """
    station, now, memory = workload_station(folder), START, []
    clock = SessionClock(lambda: (now + 0.5) / 1000, lambda: now / 1000)
    with Log(station.database, create=True) as log:
        recorder = Recorder(station, log, lambda news: None, True, clock)
        for hour, batch in enumerate(wind_chunks(days * DAY_POLLS, start=START), 1):
            times = next(iter(batch.values())).time.tolist()
            rows = np.column_stack([trace.value for trace in batch.values()]).tolist()
            for count, (now, row) in enumerate(zip(times, rows, strict=True), 1):  # noqa: B007
                recorder.inbox.readings("wind1", zip(batch, row, strict=True))
                if count % 120 == 0:
                    recorder.tick()
            if hour % 24 == 0:
                memory.append(memory_mib())
        recorder.close("completed")
        assert recorder.write_buffer.stored == days * DAY_POLLS * len(station.channels)
    return memory


def month(folder: Path) -> Row:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        memory = fresh.submit(_daily_memory, folder, 30).result()
    growth = memory[-1] - memory[2]
    figures = f"{growth:+.1f} MiB from day 3 to day 30"
    work = "The recorder alone over a simulated month: no bus threads, a tick each two minutes"
    return Row(work, figures, "", "", "flat", growth < 2)


def measure(folder: Path) -> Iterator[Row]:
    yield month(folder / "month")
    yield at_rest(folder / "rest", _log_in(folder / "month"))
    yield many_devices(folder)
    seconds = median_seconds(lambda: subprocess.run([*GUSTFLOW, "--help"], check=True, **_QUIET), 9)
    yield Row("`gustflow --help`", f"{seconds:.2f} s", "", "", "0.4 s", seconds < 0.4)
