"""The dates of a small table whose readings must be worked out first, such as gaugings."""

import time as clock

import numpy as np

from ...core.arrays import Ints
from ...core.findings import Finding
from ...core.reading import ReadingFact
from ...core.times import DAY, SECOND, local
from ..diagnostics import Diagnostics
from ..findings import FUTURE_DATES, ROWS_SKIPPED
from ..timestamps.date_order import settle_order
from ..timestamps.parsing import UNKNOWN, parse_stamps
from ..timestamps.time_columns import COUNTS, from_count
from ..timestamps.zones import offset_name
from .sheet import Column, Sheet


def read_dates(
    table: Sheet, column: Column, day_first: bool | None
) -> tuple[Ints, str, list[Finding], list[ReadingFact]]:
    """Return each row's time or UNKNOWN, the stated zone or UTC, findings and the dates' order."""
    cells, diagnostics = [row.text(column) for row in table.rows], Diagnostics()
    stamps = parse_stamps(np.array([cell.encode() for cell in cells]))
    order = "month first" if day_first is False else "day first"
    facts = [] if day_first is None else [ReadingFact("date_order", order, "user", "")]
    if day_first is None and stamps.open.any():
        dates = stamps.fields[:, stamps.open]
        dates = dates[:, np.diff(dates, prepend=-1).any(axis=0)]
        order = settle_order(table.path, dates, cells[0], column.heading, diagnostics)
        fact = ReadingFact("date_order", order, "file", "its dates or their heading")
        guess = ReadingFact("date_order", order, "guess", f"the form of {cells[0]}")
        facts.append(guess if diagnostics.findings else fact)
    days, zoned = stamps.days(order), stamps.offset != UNKNOWN
    time = np.full(len(cells), UNKNOWN)
    known = (days != UNKNOWN) & (stamps.clock != UNKNOWN)
    time[known] = days[known] * DAY + stamps.clock[known] - np.where(zoned, stamps.offset, 0)[known]
    if not known.any():
        numbers = np.array(
            [float(c) if c.replace(".", "", 1).isdecimal() else np.nan for c in cells]
        )
        time = np.max([from_count(numbers, *form) for form in COUNTS.values()], axis=0)
    findings = list(diagnostics.findings)
    for row, moment in zip(table.rows, time, strict=True):
        if moment == UNKNOWN:
            text = f'line {row.line} is left out, as "{row.text(column)}" is not a date.'
            findings.append(ROWS_SKIPPED(f"{table.path.name}: {text}"))
    if time.max() > clock.time() * SECOND + 400 * DAY:
        findings.append(FUTURE_DATES(f"The last row is dated {local(int(time.max()))}."))
    zone = offset_name(int(stamps.offset[zoned][0])) if zoned.any() else "UTC"
    return time, zone, findings, facts
