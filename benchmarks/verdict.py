"""The time from stopping a rig's run to its verdict on the page, early and late in a campaign."""

import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from gustflow.app.demo.rig_runs import STATION, simulate_matrix, write_runs
from gustflow.config.station import load_station

from .dashboard import serving
from .harness import Row
from .logger import running

CAMPAIGN, REPEATS, RUN_SECONDS, PATIENCE_MS = 125, 3, 12, 300_000
_PENSTOCKS = "penstock_diameter = [0.0762, 0.0635, 0.0508, 0.0381, 0.0318]\n"


def one_run(page: Page, label: str, seconds: float) -> float:
    expect(page.locator("#start-run")).to_be_enabled(timeout=PATIENCE_MS)
    page.locator("#run-form details").evaluate("fold => fold.open = true")
    page.locator("#run-form [name=label]").fill(label)
    page.locator("#start-run").click()
    time.sleep(seconds)
    expect(page.locator("#stop-run")).to_be_enabled(timeout=PATIENCE_MS)
    page.locator("#stop-run").click()
    began = time.perf_counter()
    shown = "label => document.getElementById('last-run').textContent.includes(label)"
    page.wait_for_function(shown, arg=label, timeout=PATIENCE_MS)
    return time.perf_counter() - began


def to_verdict(folder: Path, earlier: int) -> float:
    """Return the median of a few runs that follow so many others, with a simulated logger."""
    folder.mkdir()
    (path := folder / "rig.toml").write_text(STATION.read_text("utf-8") + _PENSTOCKS, "utf-8")
    station = load_station(path)
    if earlier:
        write_runs(station.database, station, simulate_matrix(station)[:earlier])
    with running("log", path, "--simulate", "--quiet"), sync_playwright() as playwright:
        while not station.database.exists():
            time.sleep(0.1)
        with serving(station.database) as (link, _):
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.goto(f"{link}#rig")
            expect(page.locator("#runs-basis")).not_to_be_empty(timeout=PATIENCE_MS)
            # The runs end at different points of the logger's second.
            lengths = [RUN_SECONDS + index / REPEATS for index in range(REPEATS)]
            return statistics.median(one_run(page, f"{it:.1f} s", it) for it in lengths)


def measure(folder: Path) -> Iterator[Row]:
    first, last = to_verdict(folder / "first", 0), to_verdict(folder / "last", CAMPAIGN - REPEATS)
    yield Row(
        f"From Stop to the verdict on the page, in a campaign of {CAMPAIGN}",
        f"{last:.1f} s",
        f"its first runs {first:.1f} s",
        *(f"{last / first:.2f} times", "1.5 times", last <= 1.5 * first),
    )
