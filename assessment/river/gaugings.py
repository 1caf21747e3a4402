"""What a village can measure: a bucket or a float and a watch, or twelve monthly means."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.months import MONTH_HOURS
from ...analysis.river.daily import DailyFlows
from ...core.arrays import Floats, Ints
from ...core.channels import Channel
from ...core.dataset import Dataset, Series
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.options import error_context
from ...core.reading import ReadingFact
from ...core.times import DAY, TEN_MINUTES, find_period
from ...core.units import parse_amount
from ...datafiles.columns.column_inference import infer
from ...datafiles.columns.roles import IGNORE, Role
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.dates import read_dates
from ...datafiles.sheets.matching import Candidates, Fit, best_columns
from ...datafiles.sheets.monthly import find_months
from ...datafiles.sheets.reading import unit_fact
from ...datafiles.sheets.sheet import Column, Row, Sheet, quoted
from ...datafiles.timestamps.parsing import UNKNOWN, is_date
from ...datafiles.timestamps.spacing import count_steps, usual_step
from .flows import River, daily_river
from .options import RiverOptions
from .sheets import FLOW, any_word, assumed_unit, bare_flow_unit, flow_unit, marked_row

#: A stream's mean speed over that of a float on its surface.
FLOAT_FACTOR = 0.85
#: Monthly means are laid on this year, 2001, counted in days since 1970.
_NOMINAL_YEAR = 11_323
#: Words of other things that a field sheet measures, as in "Distance from intake".
_ELSEWHERE = any_word("intake", "penstock", "village", "road", "catchment", "basin", "snow", "rain")
_SECTION = r"((cross|x) ?section(al)?|section|wetted|flow|stream|channel|mean|average)"
_MORE_TIMES = ("stopwatch", "tiempo", "segundos", "duracion", "cronometro")
_MORE_VOLUMES = ("container", "volumen", "litros", "balde", "cubeta", "cubo", "recipiente")
_DATE = Role("date", any_word("date", "fecha"))
GAUGING_ROLES = (
    Role(
        "duration",
        any_word("time", "t", "seconds", "sec", "secs", "duration", *_MORE_TIMES),
        ("time",),
        repeats=True,
    ),
    Role(
        "volume",
        any_word("bucket", "volume", "litres", "liters", *_MORE_VOLUMES),
        ("volume",),
        repeats=True,
    ),
    Role(
        "distance",
        any_word("distance", "length", "distancia"),
        ("length",),
        unless=_ELSEWHERE,
        repeats=True,
    ),
    Role("width", any_word("width", "ancho"), ("length",), unless=_ELSEWHERE, repeats=True),
    Role("depth", any_word("depth", "profundidad"), ("length",), unless=_ELSEWHERE, repeats=True),
    Role(
        "area", rf"^{_SECTION} area$|{any_word('area')}", ("area",), unless=_ELSEWHERE, repeats=True
    ),
    Role("factor", any_word("factor"), ("fraction",), unless=any_word("safety", "capacity")),
    _DATE,
)
#: The ways to gauge. Each lists the readings, with their units, that multiply to a volume.
_METHODS = (
    {"volume": "L"},
    {"distance": "m", "area": "m²"},
    {"distance": "m", "width": "m", "depth": "m"},
)
#: For each assumed unit: the likeliest other, and what it would do to the flows.
_OTHERWISE = {
    "L": " In US gallons, the flows would be 3.8 times as large.",
    "m": " In feet, the flows would be 30% as large, and in cm 1%.",
    "m²": " In square feet, the flows would be 9% as large.",
    "s": " In minutes, the flows would be a sixtieth as large.",
}
_READINGS = {
    "duration": "timing",
    "volume": "bucket's volume",
    "distance": "distance that the float travels",
    "width": "stream's width",
    "depth": "stream's depth",
    "area": "area of the stream's section",
}


def _mean(row: Row, columns: Sequence[Column], unit: str) -> float:
    """Average repeated readings, such as three timings. NaN if there is none."""
    values = [value for column in columns if (value := row.number(column, unit)) is not None]
    if values and (min(values) < 0 or (unit == "s" and min(values) == 0)):
        raise InputError(f"{row.path}, line {row.line}: {min(values):g} {unit} cannot be. Mend it.")
    return float(np.mean(values)) if values else np.nan


def _date_columns(table: Sheet, reading: SourceOptions) -> Candidates | None:
    if len(reading.time_column) == 1:
        stated = Role("date", "", names=tuple(reading.time_column))
        if named := best_columns(table.columns, [stated]).get("date"):
            return Candidates(Fit.STATED, named.columns)
    dated = tuple(
        column
        for column in table.columns
        if column.role == "date"
        or (not column.role and any(is_date(row.text(column)) for row in table.rows[:5]))
    )
    headed = best_columns(dated or table.columns, [_DATE]).get("date")
    return headed or (Candidates(Fit.PLACE, dated) if dated else None)


def _as_gauged(column: Column) -> Column:
    """Undo what holds only for a logger's file."""
    if column.name == "t (min)":
        # There, this would be the least temperature.
        column = replace(column, name="t", unit="min")
    # A layout that `gustflow inspect` saved has its guesses, such as level for a depth.
    if column.role and column.rule.statistic and not column.chosen:
        unstated = replace(column, rule=replace(column.rule, quantity=None))
        if column.role in ("other", infer(unstated).quantity):
            return unstated
    return column


def _choose_method(table: Sheet, found: dict[str, Candidates]) -> dict[str, str] | None:
    """Take the method whose columns are the surest."""
    possible = [method for method in _METHODS if method.keys() <= found.keys()]

    def doubt(method: dict[str, str]) -> tuple[bool, Fit]:
        fits = [found[role].fit for role in method]
        return Fit.STATED not in fits, max(fits)

    if not possible:
        return None
    best = min(possible, key=doubt)
    if "volume" in best and any(doubt(other) == doubt(best) for other in possible[1:]):
        raise InputError(
            f"{table.path} has both a bucket's {quoted(found['volume'].columns)} and a float's "
            f'{quoted(found["distance"].columns)}. Leave one out with `column="HEADING=ignore"`.'
        )
    return best


def _refuse_incomplete(table: Sheet, readings: Sequence[Column]) -> None:
    """Refuse gaugings that lack one reading, whose depths would otherwise pass for levels."""
    found = best_columns(readings, GAUGING_ROLES)
    placed = [column for some in found.values() for column in some.columns]
    unplaced = [column for column in readings if column.role != IGNORE and column not in placed]
    if best_columns(unplaced, [FLOW]):
        return
    for method in reversed(_METHODS):
        has = [role for role in ("duration", *method) if role in found]
        lacks = [role for role in ("duration", *method) if role not in found]
        # One column shows a bucket's sheet only if there is nothing else.
        if len(lacks) == 1 and (len(has) > 1 or (len(found) == 1 and not unplaced)):
            role, unit = lacks[0], method.get(lacks[0], "s")
            raise InputError(
                f"{table.path} looks like {'bucket' if 'volume' in method else 'float'} gaugings, "
                f"with {quoted(column for name in has for column in found[name].columns)}, but "
                f"no column in use holds the {_READINGS[role]}. If one has it, name it with "
                f'`column="HEADING={role}"`. If not, add a column headed "{role} ({unit})".'
            )


def _flow(table: Sheet, row: Row, method: dict[str, str]) -> float:
    """Return one gauging in m³/s, or NaN if it has a marker in place of a reading."""
    volume = math.prod(_mean(row, table.used[role], unit) for role, unit in method.items())
    flow = volume / _mean(row, table.used["duration"], "s")
    scale = 1e-3 if "volume" in method else row.number(table.column("factor")) or FLOAT_FACTOR
    if not 0 < scale <= 1:
        raise InputError(f"{row.path}, line {row.line}: a float's factor is from 0 to 1.")
    for role in ("date", "duration", *method):
        if not any(row.text(column) for column in table.used[role]):
            raise InputError(
                f"{row.path}, line {row.line}: a value is missing. Fill it in, or remove the row. "
                "For a dry stream, write a volume or a depth of 0."
            )
    return scale * flow


def _average_by_time(time: Ints, flows: Floats) -> tuple[Ints, Floats, int]:
    """Return the distinct times in order, their mean flows, and the usual step between them."""
    lone_step = TEN_MINUTES if (time % DAY).any() else DAY
    step = usual_step(count_steps(np.unique(time))) or lone_step
    if step < TEN_MINUTES:
        time, step = time - time % TEN_MINUTES, TEN_MINUTES
    times, places = np.unique(time, return_inverse=True)
    return times, np.bincount(places, flows) / np.bincount(places), step


def gauging_columns(table: Sheet, reading: SourceOptions) -> tuple[Sheet, dict[str, str]] | None:
    """Return the table with its columns in their roles, and the way of gauging."""
    if not table.rows or (dates := _date_columns(table, reading)) is None:
        return None
    # A time of day is not a timing.
    readings = tuple(
        _as_gauged(column)
        for column in table.columns
        if column not in dates.columns
        and (column.role or not any(":" in row.text(column) for row in table.rows))
    )
    found = best_columns(readings, GAUGING_ROLES)
    if "duration" not in found or (method := _choose_method(table, found)) is None:
        _refuse_incomplete(table, readings)
        return None
    dates = replace(dates, columns=table.settle(_DATE, dates))
    wanted = ["date", "duration", *method]
    if "volume" not in method:
        wanted.append("factor")
    return replace(table, columns=readings).assign(
        GAUGING_ROLES, only=wanted, named={"date": dates}
    ), method


def _with_units(table: Sheet, units: dict[str, str]) -> tuple[list[ReadingFact], list[Finding]]:
    """Return each column's role and unit, and a caution for each unit that is a guess."""
    facts, findings = [], []
    columns = (column for some in table.used.values() for column in some)
    for fact, column in zip(table.reading, columns, strict=True):
        facts.append(fact)
        if unit := units.get(fact.role or ""):
            facts.append(replace(unit_fact(table, column, unit), role=fact.role))
            findings += assumed_unit(table, column, unit, _OTHERWISE[unit])
    return facts, findings


def timed_gaugings(table: Sheet, reading: SourceOptions) -> Dataset | None:
    """Read dated bucket or float gaugings as flows. None if the table holds neither."""
    if (found := gauging_columns(table, reading)) is None:
        return None
    table, method = found
    (date,) = table.used["date"]
    flows = np.array([_flow(table, row, method) for row in table.rows])
    time, timezone, findings, order = read_dates(table, date, reading.day_is_first)
    findings += [marked_row(table.rows[place]) for place in np.flatnonzero(np.isnan(flows))]
    usable = (time != UNKNOWN) & np.isfinite(flows)
    if not usable.any():
        raise InputError(f"{table.path} has no gauging with a date and all its readings.")
    time, flows, step = _average_by_time(time[usable], flows[usable])
    period = slice(*time.searchsorted(find_period(reading.start, reading.end, timezone)))
    if not time[period].size:
        raise InputError(f"{table.path} has no records to use. Check `start=` and `end=`.")

    if "volume" in method:
        how = "the bucket's volume over its time to fill"
    else:
        factor = "its factor" if "factor" in table.used else FLOAT_FACTOR
        how = f"the float's speed times the area times {factor}"
    facts, assumed = _with_units(table, {"duration": "s", **method})
    return Dataset(
        name=table.path.stem,
        time=time[period],
        interval=step,
        series=(Series(Channel("flow", "flow", "m³/s"), flows[period]),),
        timezone=timezone,
        notes=(*table.notes, f"Each flow is {how}."),
        findings=(*table.findings, *assumed, *findings),
        reading=(*facts, *order),
    )


def monthly_river(table: Sheet, options: RiverOptions) -> River | None:
    """Read a flow for each month, down a column or along a row. None if it has no months."""
    if (months := find_months(table, FLOW, "flow", options.flow, means_only=True)) is None:
        return None
    table, unit, means = months.table, bare_flow_unit(table, options), np.full(12, np.nan)
    for row in months.rows(unit):
        if row.month is None:
            continue
        place = f"{table.path}, line {row.line}"
        if not np.isnan(means[row.month - 1]):
            raise InputError(f"{place}: that month is given twice. For several years, use dates.")
        if row.mean < 0:
            raise InputError(f"{place}: {row.mean:g} {unit} cannot be. Mend it.")
        means[row.month - 1] = row.mean
    if np.isnan(means).all():
        raise InputError(f"{table.path} has no flows. Give one for each month.")
    with error_context("`unit=`"):
        means *= parse_amount(f"1 {unit}", "m³/s") * options.area_ratio
    flows = np.repeat(means, (MONTH_HOURS / 24).astype(int))
    days = np.flatnonzero(np.isfinite(flows))
    stated, assumed = flow_unit(table, months.mean, options, float(flows[days].mean()))
    return replace(
        daily_river(table.path.stem, DailyFlows(_NOMINAL_YEAR + days, flows[days]), "monthly"),
        count=int(np.isfinite(means).sum()),
        notes=table.notes,
        findings=(*table.findings, *assumed),
        reading=months.reading(stated),
    )
