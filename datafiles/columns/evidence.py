"""Weighing a column's heading and unit against its values, and against the other columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.quantities import find_quantity
from ..diagnostics import Diagnostics
from ..findings import COLUMN_ASSUMED, COLUMN_NOT_USED
from ..questions import ask, choice
from ..tables.cells import MISSING_NUMBERS, parse_number
from .column_inference import InferredColumn, component, is_neutral, quantity_of
from .headings import read_unit

_WIND = ("wind_speed", "wind_direction")


def is_plausible(quantity: str, unit: str, cells: Sequence[str]) -> bool:
    """Tell whether a column's first values could be of this quantity."""
    plausible = find_quantity(quantity).plausible
    if plausible is None and quantity != "irradiance":
        return True
    numbers = [number[0] for cell in cells[:100] if (number := parse_number(cell))]
    values = np.array([n for n in numbers if n not in MISSING_NUMBERS and "999" not in f"{n:.0f}"])
    if not len(values):
        return True
    known = read_unit(unit)
    if plausible is None:
        # A daily sum of irradiance in kWh/m² cannot be told from one in MJ/m².
        return bool(known or values.max() > 50 or values.min() <= 0)
    low, high = plausible
    values *= known.factor if known and quantity in _WIND else 1
    return bool(np.mean((values >= low) & (values <= high)) >= 0.7)


def _is_running_total(inferred: InferredColumn, cells: Sequence[str]) -> bool:
    unit = read_unit(inferred.unit) if inferred.quantity == "irradiance" else None
    if not unit or unit.dimension != "irradiation":
        return False
    steps = np.diff([number[0] for cell in cells if (number := parse_number(cell))])
    return bool((steps > 0).sum() > 12 and (steps >= 0).all())


def weigh(
    columns: Sequence[InferredColumn],
    cells: Mapping[int, Sequence[str]],
    preamble: str,
    diagnostics: Diagnostics,
    need: Sequence[str],
    vetoed: Mapping[int, str],
    whole_column: Callable[[int], Sequence[str]],
) -> list[InferredColumn]:
    """Keep each column's quantity only where there is positive evidence for it.

    `whole_column` returns cells from all over a column, where its first ones are not enough.
    """
    columns = [inferred for inferred in columns if not _is_station_number(inferred, cells)]
    columns = _named_in_title(columns, cells, preamble)
    rejected = dict(vetoed)
    repeated: list[InferredColumn] = []
    # Doubts about the wind are nothing to a caller who is after a river.
    wind_findings = diagnostics if "wind_speed" in (need or _WIND) else Diagnostics()
    for inferred in columns:
        index, partial = inferred.column.index, not read_unit(inferred.unit)
        doubtful = (partial or inferred.evidence == "unit") and inferred.evidence != "stated"
        if (
            doubtful
            and not is_plausible(inferred.quantity, inferred.unit, cells.get(index, ()))
            and not is_plausible(inferred.quantity, inferred.unit, whole_column(index))
        ):
            rejected[index] = "its values do not fit"
        elif not inferred.column.role and _is_running_total(inferred, cells.get(index, ())):
            rejected[index] = "it only ever grows"
    for quantity in _WIND:
        means = [
            inferred
            for inferred in columns
            if inferred.quantity == quantity
            and inferred.statistic in (None, "mean")
            and inferred.column.index not in rejected
            and not (component(inferred) and inferred.evidence == "unit")
        ]
        rejected |= _weaker(means, wind_findings)
        if quantity == "wind_speed" and quantity in need:
            repeated = _in_another_unit(means, cells)
    weighed = []
    for inferred in columns:
        reason, index = rejected.get(inferred.column.index), inferred.column.index
        silent = inferred.quantity in ("unknown", "other") or (
            component(inferred) and index not in vetoed
        )
        if reason and not silent:
            heading, quantity = inferred.column.heading, inferred.quantity
            text = f'"{heading}" is not taken as {quantity.replace("_", " ")}: {reason}.'
            remedy = f'If it is, add `column="{inferred.column.index + 1}={quantity}"`.'
            if index in vetoed:
                remedy = "If it is, its values must be converted first."
            (diagnostics if index in vetoed else wind_findings).add(
                COLUMN_NOT_USED(text, remedy=remedy)
            )
        weighed.append(
            replace(inferred, quantity="other") if reason or inferred in repeated else inferred
        )
    return weighed


def _weaker(means: Sequence[InferredColumn], diagnostics: Diagnostics) -> dict[int, str]:
    """Return, with the reason, the anemometers or vanes that have too little evidence."""
    vague = [mean for mean in means if mean.evidence == "unit" and not is_neutral(mean.sensor)]
    if len(means) == len(vague) == 1 and vague[0].quantity == "wind_speed":
        text = f'"{vague[0].column.heading}" is taken to be the wind speed, from its unit alone.'
        diagnostics.add(COLUMN_ASSUMED(text, remedy="If it is, say so with `speed=`."))
        return {}
    weak = {mean.column.index: "only its unit suggests that" for mean in vague}
    rest = [mean for mean in means if mean not in vague]
    if any(mean.evidence in ("words", "stated") for mean in rest):
        weak |= {
            mean.column.index: "only a part of its heading suggests that"
            for mean in rest
            if mean.evidence == "fragment" and mean.quantity == "wind_speed" and not mean.height_m
        }
    if any(mean.evidence != "unit" for mean in rest):
        unplaced = (mean for mean in rest if mean.evidence == "unit" and not mean.height_m)
        weak |= {mean.column.index: "only its unit suggests that" for mean in unplaced}
    if any(read_unit(mean.unit) and mean.column.index not in weak for mean in rest):
        weak |= {
            mean.column.index: "unlike the others, it has no known unit"
            for mean in rest
            if mean.evidence != "stated"
            and not read_unit(mean.unit)
            and (mean.unit or (mean.quantity == "wind_speed" and not mean.height_m))
        }
    return weak


def _is_station_number(inferred: InferredColumn, cells: Mapping[int, Sequence[str]]) -> bool:
    """Recognise one whole number that opens every row of a table without a header."""
    if inferred.column.heading != "column 1" or inferred.column.role:
        return False
    return len(set(cells[0])) == 1 and len(cells[0]) > 5 and cells[0][0].isdecimal()


def _numbers(cells: Sequence[str]) -> Floats:
    return np.array([(parse_number(cell) or (np.nan,))[0] for cell in cells[:100]])


def _in_another_unit(
    means: Sequence[InferredColumn], cells: Mapping[int, Sequence[str]]
) -> list[InferredColumn]:
    """Return the speeds that only repeat an earlier column in another unit."""
    repeated = []
    for first, second in combinations(means, 2):
        unit, other = read_unit(first.unit), read_unit(second.unit)
        if unit and other and unit != other and first.height_m == second.height_m:
            one, two = (_numbers(cells[mean.column.index]) for mean in (first, second))
            alike = len(one) == len(two) and np.allclose(
                one * unit.factor, two * other.factor, 0.02, 0.1
            )
            repeated += [second] if alike and not second.column.chosen else []
    return repeated


def check_not_gust(
    path: Path,
    means: Sequence[InferredColumn],
    cells: Mapping[int, Sequence[str]],
    whole_column: Callable[[int], Sequence[str]],
) -> None:
    """Ask about a speed that is always above another, where nothing explains that."""
    speeds = cache(lambda index: _numbers(whole_column(index)))
    for low, high in permutations(means, 2):
        explained = high.height_m not in (None, low.height_m) or high.evidence == "stated"
        alike = is_neutral(" ".join(set(high.sensor.split()) ^ set(low.sensor.split())))
        told = high.statistic == "mean" or (alike and high.height_m)
        if explained or told or high.unit != low.unit or not cells:
            continue
        slow, fast = speeds(low.column.index), speeds(high.column.index)
        both = (slow >= 0) & (fast >= 0)
        slow, fast = slow[both], fast[both]
        if len(slow) < 10:
            continue
        excess = 1.25 if alike or high.height_m else 1.1
        if np.mean(fast >= slow) >= 0.95 and np.nansum(fast) > excess * np.nansum(slow) > 0:
            lower, higher = low.column.heading, high.column.heading
            slower, faster = cells[low.column.index], cells[high.column.index]
            raise ask(
                path,
                f'{path}: "{higher}" is nearly always above "{lower}", and may be its maximum.',
                "Which is the mean speed?",
                [
                    choice(
                        f'"{lower}", with "{higher}" as its gust',
                        slower,
                        column=f"{high.column.index + 1}=wind_speed,gust",
                    ),
                    choice(f'"{higher}" alone', faster, speed=higher),
                    choice("both, as two anemometers", speed=[lower, higher]),
                ],
            )


def unpaired_components(columns: Sequence[InferredColumn]) -> dict[int, str]:
    """Return, with the reason, an east and a north component that make no pair."""
    axes = {found: inferred for inferred in columns if (found := component(inferred))}
    east, north = (
        [inferred for (axis, rest), inferred in axes.items() if axis == a and (b, rest) not in axes]
        for a, b in ("uv", "vu")
    )
    if not (east and north and re.search(r"\d\d", east[0].sensor + north[0].sensor)):
        return {}
    names = f'"{east[0].column.heading}" and "{north[0].column.heading}"'
    reason = f"{names} are components at different heights, and a speed needs both at one"
    return {inferred.column.index: reason for inferred in (*east, *north)}


def _named_in_title(
    columns: Sequence[InferredColumn], cells: Mapping[int, Sequence[str]], preamble: str
) -> list[InferredColumn]:
    """Name a table's one column of values from a title such as "Mean daily discharge"."""
    means = [inferred for inferred in columns if inferred.statistic in (None, "mean")]
    means = [mean for mean in means if cells[mean.column.index]] or means
    if len(means) != 1 or means[0].quantity != "unknown" or not is_neutral(means[0].sensor):
        return list(columns)
    lines = preamble.split("\n")[:200]
    phrases = [phrase for line in lines for phrase in re.split(r"[,;\t:=]", line)]
    named = {quantity_of(phrase, "") for phrase in phrases if len(phrase.strip()) > 4}
    units = (read_unit(word) for word in re.findall(r"[^\s,;:=()\[\]\"]+", "\n".join(lines)))
    dimensions = {unit.dimension for unit in units if unit}
    fitting = [
        quantity
        for quantity, dimension in (("flow", "flow"), ("wind_speed", "speed"))
        if quantity in named and dimension in dimensions
    ]
    if len(fitting) != 1:
        return list(columns)
    named_column = replace(means[0], quantity=fitting[0], evidence="title")
    return [named_column if inferred is means[0] else inferred for inferred in columns]
