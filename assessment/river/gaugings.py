"""What a village can measure: a bucket or a float and a watch, or twelve monthly means."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.months import MONTH_HOURS
from ...analysis.river.daily import DailyFlows
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.options import error_context
from ...core.units import parse_amount
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.sheet import Column, Row, Sheet
from ...datafiles.timestamps.parsing import is_date, month_number
from ..sources import load_dataset
from .flows import River, daily_river
from .options import RiverOptions
from .sheets import FLOW, assumed_unit, pick

#: A stream's mean speed over that of a float on its surface.
FLOAT_FACTOR = 0.85
#: Monthly means are laid on this year, 2001, counted in days since 1970.
_NOMINAL_YEAR = 11_323
_VOLUME = "bucket volume litres liters"
_WHOLE_YEAR = ("year", "annual", "average", "mean")


def _columns(table: Sheet, *words: str) -> list[Column]:
    return [
        column
        for column in table.columns
        if set(words) & set(re.findall("[a-z]+", column.name.lower()))
    ]


def _mean(row: Row, columns: Sequence[Column], unit: str) -> float:
    """Average repeated readings, such as three timings. NaN if there is none."""
    values = [value for column in columns if (value := row.number(column, unit)) is not None]
    if values and (min(values) < 0 or (unit == "s" and min(values) == 0)):
        raise InputError(f"{row.path}, line {row.line}: {min(values):g} {unit} cannot be. Mend it.")
    return float(np.mean(values)) if values else np.nan


def timed_gaugings(table: Sheet, reading: SourceOptions) -> Dataset | None:
    """Read dated bucket or float gaugings as flows. None if the table holds neither."""
    import pandas as pd

    dates = [it for it in table.columns if any(is_date(row.text(it)) for row in table.rows[:5])]
    dates = dates or _columns(table, "date")
    times = [
        column
        for column in _columns(table, "time", "t", "seconds", "sec", "secs", "duration")
        if column not in dates and not any(":" in row.text(column) for row in table.rows)
    ]
    volume, length, width, depth, area, factor = (
        [column for column in _columns(table, *words.split()) if column not in times]
        for words in (_VOLUME, "distance length", "width", "depth", "area", "factor")
    )
    if volume:
        factors, method = [(volume, "L")], "the bucket's volume over its time to fill"
    elif length and (area or (width and depth)):
        factors = [(length, "m"), *([(area, "m²")] if area else [(width, "m"), (depth, "m")])]
        method = (
            f"the float's speed times the area times {'its factor' if factor else FLOAT_FACTOR}"
        )
    else:
        return None
    if not dates or not times:
        return None
    flows: dict[str, list[float]] = {}
    for row in table.rows:
        flow = math.prod(_mean(row, *part) for part in factors) / _mean(row, times, "s")
        scale = 1e-3 if volume else row.number(next(iter(factor), None)) or FLOAT_FACTOR
        if not 0 < scale <= 1:
            raise InputError(f"{row.path}, line {row.line}: a float's factor is from 0 to 1.")
        if np.isnan(flow) or not row.text(dates[0]):
            raise InputError(
                f"{row.path}, line {row.line}: a value is missing. Fill it in, or remove the row. "
                "For a dry stream, write a volume or a depth of 0."
            )
        flows.setdefault(row.text(dates[0]), []).append(scale * flow)
    frame = pd.DataFrame({"date": list(flows), "flow (m3/s)": list(map(np.mean, flows.values()))})
    clock = {name: getattr(reading, name) for name in ("day_first", "month_first", "start", "end")}
    with error_context(str(table.path)):
        dataset = load_dataset(frame, SourceOptions(need=("flow",), **clock))
    assumed = [found for part, unit in factors for found in assumed_unit(table, part[0], unit)]
    return replace(
        dataset,
        name=table.path.stem,
        notes=(*table.notes, f"Each flow is {method}."),
        findings=(*table.findings, *assumed, *dataset.findings),
    )


def _month(text: str) -> int | None:
    if re.fullmatch(r"(0?[1-9]|1[0-2])([.,]0+)?", text):
        return int(re.split("[.,]", text)[0])
    return month_number(text) if text.rstrip(".").isalpha() else None


def monthly_river(table: Sheet, options: RiverOptions) -> River | None:
    """Read a flow for each month, down a column or along a row. None if it has no months."""
    unit = options.unit or "m³/s"
    across = [(_month(it.name), it) for it in table.columns if it.name[:1].isalpha()]
    across = [(month, column) for month, column in across if month]
    labels = table.find("month") or table.columns[0]
    named = [row for row in table.rows if row.text(labels)[:1].isalpha()]
    cells: list[tuple[Any, Row, Column]]
    if len(across) == 12 and len(table.rows) == 1:
        cells = [(month, table.rows[0], column) for month, column in across]
    elif table.find("month") or sum(bool(_month(row.text(labels))) for row in named) >= 3:
        column = table.need(options.flow) if options.flow else pick(table, FLOW, 1)
        rows = [row for row in table.rows if row.text(labels).lower() not in _WHOLE_YEAR]
        cells = [(_month(row.text(labels)), row, column) for row in rows]
    else:
        return None
    means = np.full(12, np.nan)
    for month, row, column in cells:
        place = f"{table.path}, line {row.line}"
        if month is None:
            raise InputError(f'{place}: "{row.text(labels)}" is not a month. Write Jan, or 1.')
        if not np.isnan(means[month - 1]):
            raise InputError(f"{place}: that month is given twice. For several years, use dates.")
        means[month - 1] = _mean(row, [column], unit)
    if np.isnan(means).all():
        raise InputError(f"{table.path} has no flows. Give one for each month.")
    with error_context("`unit=`"):
        means *= parse_amount(f"1 {unit}", "m³/s") * options.area_ratio
    flows = np.repeat(means, (MONTH_HOURS / 24).astype(int))
    days = np.flatnonzero(np.isfinite(flows))
    assumed: list[Finding] = [] if options.unit else assumed_unit(table, cells[0][2], unit)
    return replace(
        daily_river(table.path.stem, DailyFlows(_NOMINAL_YEAR + days, flows[days]), "monthly"),
        count=int(np.isfinite(means).sum()),
        notes=table.notes,
        findings=(*table.findings, *assumed),
    )
