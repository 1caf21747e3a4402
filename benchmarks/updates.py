"""The size of a month's update, beside that month's share of the packed log."""

from collections.abc import Iterator
from pathlib import Path

from gustflow.core.times import DAY, iso

from .harness import DAY_POLLS, START, Row, command_usage, packed_log

MONTH_DAYS, LOG_DAYS = 30, 60


def measure(folder: Path) -> Iterator[Row]:
    log, update = packed_log(folder, LOG_DAYS * DAY_POLLS), folder / "update.db"
    command_usage("pack", log)
    command_usage("backup", log, update, "--from", iso(START + (LOG_DAYS - MONTH_DAYS) * DAY))
    size, share = update.stat().st_size, log.stat().st_size * MONTH_DAYS / LOG_DAYS
    yield Row(
        "A month's update, from a log of two months",
        f"{size / 1e6:.1f} MB",
        f"its share of the packed log {share / 1e6:.1f} MB",
        *(f"{size / share:.2f} times", "1.2 times", size <= 1.2 * share),
    )
