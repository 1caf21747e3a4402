"""Settling whether 01/02/2024 has its day or its month first, from the whole file if need be."""

import re
from pathlib import Path

import numpy as np

from ...core.reading import Origin
from ...core.times import DAY, local
from ..diagnostics import Diagnostics
from ..findings import DATE_ORDER_ASSUMED
from ..questions import ask, choice
from ..tables.grid import make_grid
from ..tables.table_detection import DetectedTable
from ..text.document import Document
from .parsing import ORDERS, UNKNOWN, Stamps, parse_stamps
from .time_columns import TimeColumns

_STATED = {
    "day first": r"\bdd?[-/.]mm?[-/.](yy|aa|jj)|\btt\.mm\.|\bjj/mm/",
    "month first": r"\bmm?[-/.]dd?[-/.]yy",
    "year first": r"\byy[-/.]mm[-/.]dd",
}


def find_order(
    document: Document,
    table: DetectedTable,
    times: TimeColumns,
    day_first: bool | None,
    diagnostics: Diagnostics,
) -> tuple[str, Origin, str] | None:
    """Return a key of `ORDERS` with its source and evidence, or None if no date is in doubt."""
    if day_first is not None:
        return "day first" if day_first else "month first", "user", ""
    column = times.parts.get("stamp")
    if column is None or times.count or times.form:
        return None
    cells = table.cells(column)
    if not parse_stamps(np.array([cell.encode() for cell in cells])).open.any():
        return None
    dates = np.empty((3, 0), np.int64)
    for block in document.blocks(table.skip):
        stamps = parse_stamps(make_grid(block, table.separator).texts(column.index))
        fields = stamps.fields[:, stamps.open]
        dates = np.hstack([dates, fields[:, np.diff(fields, prepend=-1).any(axis=0)]])
        if len(possible := _possible(dates)) == 1:
            return next(iter(possible)), "file", "its dates fit no other order"
    above = "\n".join([*table.preamble, column.heading, column.unit])
    before = len(diagnostics.findings)
    order = settle_order(document.path, dates, cells[0], above, diagnostics)
    if len(diagnostics.findings) > before:
        return order, "guess", f"the form of {cells[0]}"
    stated = re.search(_STATED[order], above.lower())
    return order, "file", stated[0] if stated else "its dates are the same in either order"


def settle_order(
    path: Path, dates: np.ndarray, example: str, above: str, diagnostics: Diagnostics
) -> str:
    """Choose the order of the `Stamps.fields` that are open to doubt. `above` is their header."""
    possible = _possible(dates)
    stated = [order for order in possible if re.search(_STATED[order], above.lower())]
    if len(stated) == 1:
        return stated[0]
    if len(possible) > 1 and possible.pop("year first", None) is not None:
        text = f"In dates such as {example}, the last number is taken to be the year."
        diagnostics.add(
            DATE_ORDER_ASSUMED(
                text, remedy="If not, give a layout with a time_format.", severity="note"
            )
        )
    if len(possible) == 1 or np.array_equal(possible["day first"], possible["month first"]):
        return next(iter(possible))
    if re.match(r"\d\d?\.", example):
        text = (
            f"Dates with points are taken as day first, so the file covers "
            f"{_span(possible['day first'])}, and not {_span(possible['month first'])}."
        )
        diagnostics.add(DATE_ORDER_ASSUMED(text))
        return "day first"
    raise ask(
        path,
        f"{path}: dates such as {example} are ambiguous, since no day is above 12.",
        "Which period does the file cover?",
        [
            choice(_span(possible["day first"]), day_first="True"),
            choice(_span(possible["month first"]), month_first="True"),
        ],
    )


def _possible(dates: np.ndarray) -> dict[str, np.ndarray]:
    """Return the days under each order that fits as well as any other."""
    count = dates.shape[1]
    stamps = Stamps(
        fields=dates,
        open=np.ones(count, bool),
        clock=np.zeros(count, np.int64),
        offset=np.zeros(count, np.int64),
    )
    days = {order: stamps.days(order) for order in ORDERS}
    if (dates[2] > 99).any():
        del days["year first"]
    wrong = {order: np.count_nonzero(found == UNKNOWN) for order, found in days.items()}
    days = {
        o: found[found != UNKNOWN] for o, found in days.items() if wrong[o] == min(wrong.values())
    }
    # The year is not the number that changes from one row to the next.
    yearly = [
        o for o, found in days.items() if len(found) > 1 and np.median(np.abs(np.diff(found))) > 360
    ]
    return days if len(yearly) == len(days) else {o: days[o] for o in days if o not in yearly}


def _span(days: np.ndarray) -> str:
    first, last = (local(int(day) * DAY)[:10] for day in (days.min(), days.max()))
    return first if first == last else f"{first} to {last}"
