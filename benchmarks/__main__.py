"""Run the benchmarks, or those named, and print the table of docs/performance.md. Linux only."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from . import (
    analysis,
    collect,
    columnar,
    dashboard,
    growth,
    logger,
    many_sessions,
    rig_checks,
    storage,
    sync,
    updates,
    verdict,
    village,
    wear,
    wind_accuracy,
)
from .harness import HERE, ONE_THREAD

GROUPS = {
    "storage": storage.measure,
    "columnar": columnar.measure,
    "analysis": analysis.measure,
    "wind": wind_accuracy.measure,
    "rig": rig_checks.measure,
    "village": village.measure,
    "logger": logger.measure,
    "wear": wear.measure,
    "dashboard": dashboard.measure,
    "verdict": verdict.measure,
    "tenfold": growth.tenfold,
    "sessions": many_sessions.measure,
    "long-term": growth.long_term,
    "imports": growth.long_imports,
    "year": growth.year,
    "update": updates.measure,
    "collect": collect.measure,
    "sync": sync.measure,
    "traffic": sync.measure_traffic,
}


def run_group(name: str) -> None:
    with TemporaryDirectory() as folder:
        for row in GROUPS[name](Path(folder)):
            met = {True: "yes", False: "**no**", None: ""}[row.met]
            cells = (row.work, row.ours, row.peers, row.result, row.target, met)
            print(f"| {' | '.join(cells)} |", flush=True)


def main(names: list[str]) -> None:
    """Give each group a new process, so that none can slow or stop those after it."""
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(GROUPS)}.")
    os.environ.update(ONE_THREAD)
    print(
        "| Work | gustflow | Peers | Ratio | Target | Met |\n|---|---|---|---|---|---|", flush=True
    )
    failed = []
    for name in names or GROUPS:
        began = time.monotonic()
        script = f"from benchmarks.__main__ import run_group; run_group({name!r})"
        if subprocess.run([sys.executable, "-c", script], cwd=HERE.parent).returncode:
            failed.append(name)
        print(f"{name} took {time.monotonic() - began:.0f} s.", file=sys.stderr)
    if failed:
        sys.exit(f"These groups failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
