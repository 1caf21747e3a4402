"""The small tables that a river assessment reads: duration curves and rating tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.river.duration import tabulated_duration
from ...analysis.river.gauging import Rating
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...core.options import error_context
from ...core.reading import ReadingFact
from ...core.units import find_unit, parse_amount
from ...datafiles.columns.headings import read_unit
from ...datafiles.columns.roles import IGNORE, Role
from ...datafiles.dated.guesses import unit_alternatives
from ...datafiles.findings import ROWS_SKIPPED
from ...datafiles.options import SheetOptions
from ...datafiles.sheets.matching import Candidates, Fit, best_columns
from ...datafiles.sheets.reading import about_main, title_unit, unit_fact
from ...datafiles.sheets.sheet import Column, Row, Sheet, read_table
from .flows import River
from .options import RiverOptions

UNIT_ASSUMED = FindingType(
    "table_unit_assumed",
    "caution",
    "a table gives no unit",
    "End the column's heading with its unit, as in flow (L/s).",
)
OPEN_CURVE = FindingType(
    "open_duration_curve",
    "caution",
    "the duration curve lacks an end",
    "Give both Q0, the greatest flow, and Q100, the least.",
)
STEADY_FLOW = FindingType(
    "steady_flow",
    "note",
    "the flow is taken to be the same all year",
    "Make sure that it is the dry season's, or give dated flows.",
)


def any_word(*words: str) -> str:
    """Return a pattern for one of these words in a heading. A number may follow it, as in t1."""
    return rf"(?<![a-z])({'|'.join(words)})(?![a-z])"


FLOW = Role(
    "flow",
    any_word("flow", "discharge", "flowrate", "streamflow", "caudal"),
    ("flow",),
    names=("flow", "discharge", "q", "flow_rate", "flowrate", "streamflow", "caudal"),
    quantity="flow",
)
_LEVEL = Role(
    "level",
    any_word("level", "stage", "height", "head", "depth"),
    ("length",),
    unless=any_word("snow", "rain", "battery"),
    names=("level", "stage", "gauge_height", "gage_height", "height", "head", "depth", "h"),
    quantity="level",
)
_EXCEEDANCE_WORDS = ("exceedance", "exceedence", "exceeded", "probability", "percent", "time")
_EXCEEDANCE = Role(
    "exceedance", any_word(*_EXCEEDANCE_WORDS), ("fraction",), names=(*_EXCEEDANCE_WORDS, "p")
)
_POINT = re.compile(r"\s*Q\s*(\d+(?:\.\d+)?)\s*[=:]\s*(.+)", re.IGNORECASE)
_STEADY = re.compile(r"\s*[-+]?[\d.,]*\d\s*(.*?)\s*")


def assumed_unit(table: Sheet, column: Column, unit: str, otherwise: str = "") -> list[Finding]:
    """Return a finding if neither a column's heading nor its cells give a unit."""
    if unit_fact(table, column, unit).source != "guess":
        return []
    text = f'{table.path.name} gives no unit for "{column.heading}", so it was read in {unit}.'
    return [UNIT_ASSUMED(text + otherwise)]


def bare_flow_unit(table: Sheet, options: RiverOptions) -> str:
    """Return the unit of the flows that have none in their cell or their heading."""
    return options.unit or title_unit(table, "m³/s") or "m³/s"


def flow_unit(
    table: Sheet, column: Column, options: RiverOptions, mean_m3s: float
) -> tuple[ReadingFact, list[Finding]]:
    """Return where the flows' unit comes from, and a caution if it is a guess."""
    fact = unit_fact(table, column, "m³/s", options.unit, titled=True)
    otherwise = unit_alternatives("flow", "m³/s", mean_m3s / options.area_ratio)
    return fact, assumed_unit(table, column, "m³/s", otherwise) if fact.source == "guess" else []


def marked_row(row: Row) -> Finding:
    return ROWS_SKIPPED(f"{row.path.name}: line {row.line} is left out, as it marks no reading.")


def _pairs(
    table: Sheet, first: list[float | None], second: list[float | None]
) -> tuple[Floats, list[Finding]]:
    """Return the two columns in use, without the rows that have neither or hold a marker."""
    pairs, findings = [], list(table.findings)
    # A line can be drawn across a gap, but not beyond an end.
    ends = table.rows[:1] + table.rows[-1:]
    for row, one, other in zip(table.rows, first, second, strict=True):
        if one is not None and other is not None:
            pairs.append((one, other))
        elif row not in ends and any(row.is_marked(column) for (column,) in table.used.values()):
            findings.append(marked_row(row))
        elif one is not None or other is not None:
            raise InputError(
                f"{table.path}, line {row.line}: a value is missing. Fill it in, or remove the row."
            )
    return np.array(pairs, dtype=float).reshape(-1, 2).T, findings


def read_rating(source: Any, options: SheetOptions | None = None) -> tuple[Rating, list[Finding]]:
    """Read a table of levels and flows, and say what was assumed."""
    table = read_table(source, options).assign((_LEVEL, FLOW), needed=("level", "flow"))
    (level,), (flow,) = table.used["level"], table.used["flow"]
    (levels, flows), findings = _pairs(
        table,
        [row.number(level, "m") for row in table.rows],
        [row.number(flow, "m³/s") for row in table.rows],
    )
    order = np.argsort(levels)
    with error_context(str(table.path)):
        rating = Rating(levels[order], flows[order])
    assumed = [*assumed_unit(table, level, "m"), *assumed_unit(table, flow, "m³/s")]
    return rating, [*findings, *assumed]


def _steady_unit(source: str) -> str | None:
    """Return the unit of a lone flow, which may be empty. None if the text is something else."""
    if not (match := _STEADY.fullmatch(source)):
        return None
    unit = find_unit(match[1])
    is_flow = not match[1] or (unit is not None and unit.dimension == "flow")
    return match[1] if is_flow and not Path(source).exists() else None


def is_typed_curve(source: Any) -> bool:
    return isinstance(source, str) and (
        bool(_POINT.match(source)) or _steady_unit(source) is not None
    )


def typed_river(source: str, options: RiverOptions) -> River:
    """Read a steady flow such as `8L/s`, or a duration curve such as `Q0=2,Q50=0.3,Q100=40L/s`."""
    points, unit, name = [], options.unit, "Typed-in duration curve"
    if (own_unit := _steady_unit(source)) is not None:
        if not (own_unit or unit):
            raise InputError(f"There is no file {source}. For a steady flow add its unit: 8L/s.")
        source, name = f"Q0={source.strip()};Q100={source.strip()}", "Typed-in flow"
    for part in re.split(r"[,;\s]+(?=Q)", source.strip(" ,;"), flags=re.IGNORECASE):
        if not (match := _POINT.fullmatch(part)):
            raise InputError(f'"{part}" should be a point of a duration curve, such as Q50=0.3.')
        bare = re.fullmatch(r"[\d.\s]+", match[2])
        with error_context(f"Q{match[1]}"):
            flow = parse_amount(f"{match[2]} {unit}" if bare and unit else match[2], "m³/s")
        points.append((float(match[1]) / 100, flow * options.area_ratio))
    shares, flows = np.array(points).T
    curve = tabulated_duration(shares, flows)
    steady = [STEADY_FLOW()] if curve.min_m3s == curve.max_m3s else []
    return River(name, "curve", curve, curve.count, findings=(*_open_ends(shares), *steady))


def _how_to_name(table: Sheet, options: RiverOptions) -> str:
    """Return advice for the columns of a duration curve that no heading settles."""
    found, advice = best_columns(table.columns, (_EXCEEDANCE, FLOW)), ""
    shares = found["exceedance"].columns if "exceedance" in found else ()
    if not shares and len(table.columns) > 1:
        advice += ' Name the share of the time with `column="HEADING=exceedance"`.'
    flows = found["flow"].columns if "flow" in found else ()
    if options.flow or len(flows) == 1:
        return advice
    possible = flows or [
        column
        for column in table.columns
        if column not in shares
        and column.role != IGNORE
        # Until the shares are known, a column with no unit may be theirs.
        and (unit.dimension == "flow" if (unit := read_unit(column.unit)) else shares)
    ]
    flags = " or ".join(f'`flow="{column.heading}"`' for column in possible[:6]) or "`flow=`"
    return f"{advice} If a column holds the flow, name it with {flags}."


def tabulated_river(table: Sheet, options: RiverOptions) -> River:
    """Read a file of exceedances and flows."""
    try:
        named = {}
        if options.flow:
            named["flow"] = Candidates(Fit.STATED, (table.need(options.flow),))
        table = table.assign((_EXCEEDANCE, FLOW), needed=("exceedance", "flow"), named=named)
    except InputError as error:
        raise InputError(
            f"{table.path} has no dates, so it was read as a duration curve: {error}"
            f"{_how_to_name(table, options)} If it has dates, name their columns with "
            "`time_column=`, or see `gustflow inspect`."
        ) from None
    (exceedance,), (flow,) = table.used["exceedance"], table.used["flow"]
    unit = bare_flow_unit(table, options)
    with error_context("`unit=`"):
        factor = parse_amount(f"1 {unit}", "m³/s")
    (shares, flows), skipped = _pairs(
        table,
        [_exceedance(row, exceedance) for row in table.rows],
        [row.number(flow, unit) for row in table.rows],
    )
    if shares.size and shares.max() > 1:
        shares = shares / 100
    with error_context(str(table.path)):
        curve = tabulated_duration(shares, flows * factor * options.area_ratio)
    stated, assumed = flow_unit(table, flow, options, curve.mean_m3s)
    return replace(
        River(table.path.stem, "curve", curve, curve.count),
        notes=table.notes,
        findings=(*skipped, *assumed, *_open_ends(shares)),
        reading=about_main(table, "flow", [stated]),
    )


def _exceedance(row: Row, column: Column) -> float | None:
    label = re.fullmatch(r"Q\s*(\d+(?:\.\d+)?)", row.text(column), re.IGNORECASE)
    return float(label[1]) / 100 if label else row.number(column)


def _open_ends(shares: Floats) -> Iterator[Finding]:
    if shares.max() < 1:
        yield OPEN_CURVE(
            f"The duration curve ends at Q{100 * shares.max():g}, so it was closed with no flow at "
            "Q100. Firm output and the default residual flow are then zero."
        )
    if shares.min() > 0:
        yield OPEN_CURVE(
            f"The duration curve starts at Q{100 * shares.min():g}, so no flow is taken to be "
            "higher. The mean flow is understated.",
            severity="note",
        )
