"""Ten times the data, and one full year: whole commands, with their peak memory."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from gustflow.core.arrays import Floats, Ints
from gustflow.core.times import HOUR
from gustflow.simulators.river import daily_flows
from gustflow.storage.read.log import Log

from .campaigns import YEAR, Site, weather
from .harness import (
    CHANNELS,
    DAY_POLLS,
    START,
    Row,
    Usage,
    command_usage,
    median_seconds,
    packed_log,
)
from .samples import wind_chunks

SMALL_DAYS = 2


def _usages(folder: Path, days: int) -> dict[str, Usage]:
    path, table = packed_log(folder, days * DAY_POLLS), folder / "samples.csv"
    damaged = Path(shutil.copy(path, folder / "damaged.db"))
    with damaged.open("r+b") as file:
        file.write(bytes(4096))
    return {
        "replay --json": command_usage("replay", path, "--json"),
        "export --raw": command_usage("export", path, "--raw", "-o", table),
        "import": command_usage("import", table, "--into", folder / "imported.db"),
        "inspect": command_usage("inspect", table),
        "verify": command_usage("verify", path),
        "rescue": command_usage("rescue", damaged, "--into", folder / "rescued.db"),
    }


def _formatted(usage: Usage) -> str:
    return f"{usage.seconds:.1f} s, {usage.peak_mib:.0f} MiB"


def _growth(work: str, small: Usage, large: Usage) -> Row:
    slower, larger = large.seconds / small.seconds, large.peak_mib / small.peak_mib
    return Row(
        *(work, f"{_formatted(small)}; {_formatted(large)}", ""),
        *(f"time × {slower:.1f}, memory × {larger:.2f}", "× 10, × 1.1"),
        slower <= 10 and larger <= 1.1,
    )


def _median(usages: list[Usage]) -> Usage:
    return Usage(
        median(usage.seconds for usage in usages), median(usage.peak_mib for usage in usages)
    )


def tenfold(folder: Path) -> Iterator[Row]:
    spans = (SMALL_DAYS, 10 * SMALL_DAYS)
    rounds = [{days: _usages(folder / f"{n}-{days}", days) for days in spans} for n in range(3)]
    for name in rounds[0][SMALL_DAYS]:
        small, large = (_median([by_days[days][name] for by_days in rounds]) for days in spans)
        yield _growth(f"`{name}`, {spans[0]} and {spans[1]} days", small, large)


def _write_column(path: Path, heading: str, time: Ints, values: Floats) -> Path:
    stamps = np.datetime_as_string(time.astype("M8[ms]"), "m")
    rows = (f"{stamp}Z,{value:.3f}\n" for stamp, value in zip(stamps, values, strict=True))
    path.write_text(f"time,{heading}\n{''.join(rows)}")
    return path


def _long_term_usages(folder: Path, years: int) -> dict[str, Usage]:
    """Extend the last months of a simulated site by `years` of wind, or thrice that of flow."""
    rng, hours = np.random.default_rng(0), np.arange(-years * YEAR, 0)
    time, speed = START + HOUR * hours, Site().speeds(weather(rng, len(hours)))
    site = (1.1 * speed + rng.normal(0, 0.8, len(hours))).clip(0)
    wind = [
        _write_column(folder / "mast.csv", "speed 30m (m/s)", time[-2200:], site[-2200:]),
        "--long-term",
        _write_column(folder / "reanalysis.csv", "speed 50m (m/s)", time, speed),
    ]
    gauge = daily_flows(3 * years, first_year=2025 - 3 * years)
    time, flow = gauge.time, gauge.series[0].mean
    site = 0.1 * flow * rng.lognormal(0, 0.1, len(flow))
    river = [
        _write_column(folder / "stream.csv", "flow (m3/s)", time[-365:], site[-365:]),
        "--long-term",
        _write_column(folder / "gauge.csv", "flow (m3/s)", time, flow),
    ]
    return {
        "wind": command_usage("wind", *wind, "--json"),
        "river": command_usage("river", *river, "--gross-head", 20, "--json"),
    }


def long_term(folder: Path) -> Iterator[Row]:
    rounds = [{years: _long_term_usages(folder, years) for years in (3, 30)} for _ in range(3)]
    for name, data in (("wind", "3 and 30 years of hours"), ("river", "9 and 90 years of days")):
        small, large = (_median([found[years][name] for found in rounds]) for years in (3, 30))
        yield _growth(f"`{name} --long-term`, {data}", small, large)


def _write_seconds(path: Path, days: int) -> None:
    """Write one anemometer's readings at 1 Hz as CSV."""
    with path.open("wb") as file:
        file.write(b"time,speed (m/s)\n")
        for batch in wind_chunks(days * DAY_POLLS, chunk=DAY_POLLS, start=START):
            trace = next(iter(batch.values()))
            stamps = np.strings.add(trace.time.astype("M8[ms]").astype("S23"), b"Z,")
            rows = np.strings.add(stamps, trace.value.astype("S5"))
            file.write(b"\n".join(rows.tolist()) + b"\n")


def long_imports(folder: Path) -> Iterator[Row]:
    usages = []
    for days in (30, 300):
        _write_seconds(folder / "cup.csv", days)
        usages.append(command_usage("import", folder / "cup.csv", "--into", folder / f"{days}.db"))
    yield _growth("`import` of one channel at 1 Hz, 30 and 300 days", *usages)


def year(folder: Path) -> Iterator[Row]:
    path = packed_log(folder, 365 * DAY_POLLS)
    size, values = path.stat().st_size, 365 * DAY_POLLS * CHANNELS
    yield Row("A year: file", f"{size / 1e6:.0f} MB, {size / values:.2f} B a value")

    def open_it() -> None:
        with Log(path) as log:
            assert len(log.channels()) == CHANNELS and log.sessions()

    yield Row("A year: open, within a program", f"{median_seconds(open_it) * 1000:.0f} ms")
    for name, *flags in (
        ("status",),
        ("wind", "--json"),
        ("wind", "--report", folder / "wind.html"),
        ("export",),
        ("export", "--raw"),
        ("verify",),
        ("backup", folder / "copy.db"),
        ("rescue", "--into", folder / "rescued.db"),
    ):
        shown = " ".join([name, *(flag for flag in flags if isinstance(flag, str))])
        yield Row(f"A year: `{shown}`", _formatted(command_usage(name, path, *flags)))
