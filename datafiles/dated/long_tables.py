"""Tables in which a column says of which station or quantity each row is."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.options import error_context
from ..columns.column_inference import infer, quantity_of
from ..columns.headings import read_unit, split_statistic, split_unit
from ..columns.rules import find_column
from ..questions import ask, choice
from ..tables.cells import is_value
from ..tables.grid import Grid, make_grid
from ..tables.header import Column
from ..tables.opening import OpenTable
from ..tables.table_detection import DetectedTable
from ..timestamps.time_columns import TimeColumns
from ..timestamps.time_detection import find_time_columns

_STATION = re.compile(
    r"((id|codigo|code|nombre)_?)?(station|stn|site|estacao|estacion)s?"
    r"(_?(id|no|number|name|code|codigo))?"
)
_QUANTITY = re.compile(r"(id_?)?(param\w*|element|variable|quantity)(_?(id|code|name))?")
_VALUE = re.compile(r"(data_|obs_)?(values?|valor|valeur|wert|result|reading)")
_UNIT = re.compile(r"units?|unidad\w*|unite|einheit")
_MOST_KINDS = 5000


def is_station_column(column: Column) -> bool:
    return not (column.unit or column.chosen) and bool(_STATION.fullmatch(column.key))


def select_rows(grid: Grid, table: DetectedTable, only: Sequence[tuple[str, str]]) -> Grid:
    for heading, cell in only:
        with error_context("`only=`"):
            column = find_column(table.columns, heading)
        grid = grid.take(grid.texts(column.index) == cell.encode())
    return grid


def grids(opened: OpenTable) -> Iterator[Grid]:
    """Walk the chosen rows of the whole file, without reading their times."""
    for block in opened.document.blocks(opened.table.skip):
        yield select_rows(make_grid(block, opened.table.separator), opened.table, opened.only)


def _first_rows(opened: OpenTable, column: Column) -> dict[str, list[list[str]]]:
    """Return each different cell of a column, with the first few rows that have it."""
    found: dict[str, list[list[str]]] = {}
    width = len(opened.table.columns)
    for grid in grids(opened):
        texts = grid.texts(column.index)
        for place in np.sort(np.unique(texts, return_index=True)[1])[:_MOST_KINDS]:
            name = bytes(texts[place]).decode(errors="replace")
            if name and name != column.heading and name not in found:
                rows = [grid.row(row) for row in np.flatnonzero(texts == texts[place])[:4].tolist()]
                if rows := [row for row in rows if len(row) > 2 and any(map(is_value, row))]:
                    found[name] = [(row + [""] * width)[:width] for row in rows]
        if len(found) >= _MOST_KINDS:
            break
    return found


def which_rows(
    opened: OpenTable, column: Column, kinds: str, among: Sequence[str] = ()
) -> InputError:
    """Ask for the rows to read. `kinds` is what the column tells apart, in the plural."""
    path, found = opened.document.path, _first_rows(opened, column)
    choices = [
        choice(
            f'"{name}"',
            [cell for cell in rows[0] if cell != name],
            only=f"{column.heading}={name}",
        )
        for name, rows in found.items()
        if name in among or not among
    ]
    if is_station_column(column) and not _share_times(opened, found):
        ignored = f"{column.index + 1}=ignore"
        choices.insert(min(len(choices), 11), choice("all, as one station", column=ignored))
    problem = f'{path} has rows of several {kinds}, as "{column.heading}" shows.'
    return ask(path, problem, "Which are to be read?", choices)


def _share_times(opened: OpenTable, found: Mapping[str, Sequence[Sequence[str]]]) -> bool:
    """A station that was only renamed has no time under both names."""
    times = find_time_columns(opened.table, opened.layout, opened.options.time_column)
    timed = [column.index for column in times.parts.values()] if times else []
    stamps = [{tuple(row[index] for index in timed) for row in rows} for rows in found.values()]
    return bool(timed) and sum(map(len, stamps)) > len(set().union(*stamps))


def check_chosen_rows(opened: OpenTable) -> None:
    for heading, cell in opened.only:
        whole = replace(opened, layout=replace(opened.layout, only=()))
        column = find_column(opened.table.columns, heading)
        if cell not in (found := _first_rows(whole, column)):
            raise InputError(
                f'`only=`: no row of {opened.document.path} has "{cell}" under "{heading}". '
                f"Choose from: {', '.join(list(found)[:12])}.",
                place=opened.document.path,
            )


def _named_quantity(cell: str) -> str:
    name, unit = split_unit(cell)
    return "unknown" if is_value(cell) else quantity_of(split_statistic(name)[0], unit)


def _value_and_label(table: DetectedTable) -> tuple[Column, Column] | None:
    """Return the column of values, and the one that says of what they are."""
    values = [c for c in table.columns if _VALUE.fullmatch(c.key)]
    if len(values) != 1 or not table.sample or any(c.key == "channel" for c in table.columns):
        return None
    (value,) = values
    others = [c for c in table.columns if c is not value and not c.chosen and not _is_unit(c)]
    labels = [c for c in others if _QUANTITY.fullmatch(c.key)] or [
        c
        for c in others
        if not is_station_column(c)
        and all(_named_quantity(row[c.index]) != "unknown" for row in table.sample[:10])
    ]
    return (value, labels[0]) if labels else None


def other_quantities(opened: OpenTable, wanted: Sequence[str]) -> Iterator[OpenTable]:
    """Yield the table of each wanted quantity that has rows under one name, beside those read."""
    if not opened.only or not (columns := _value_and_label(opened.table)):
        return
    value, label = columns
    if split_unit(value.heading)[1]:
        return
    table = opened.table
    rest = tuple(pair for pair in opened.only if find_column(table.columns, pair[0]) != label)
    names = _first_rows(replace(opened, layout=replace(opened.layout, only=rest)), label)
    # What was stated about the column of values holds only for the rows that were read.
    bare = Column(value.index, value.heading, value.name, "")
    header = replace(table.header, columns=tuple(bare if c is value else c for c in table.columns))
    options = replace(opened.options, unit=None, speed=(), height=None)
    for quantity in wanted:
        fitting = [name for name in names if _named_quantity(name) == quantity]
        if len(fitting := [n for n in fitting if split_statistic(n)[1] in (None, "mean")]) == 1:
            yield replace(
                opened,
                table=replace(table, header=header),
                layout=replace(opened.layout, only=(*rest, (label.heading, fitting[0]))),
                options=replace(options, need=(quantity,)),
            )


def split_by_quantity(opened: OpenTable) -> OpenTable:
    """Keep the rows of the quantity that is needed, and name the column of values after it."""
    table = opened.table
    columns = _value_and_label(table)
    if not columns or not (found := _first_rows(opened, columns[1])):
        return opened
    (value, label), names = columns, list(found)
    if len(names) > 1:
        named = {"wind_speed": opened.options.speed, "level": opened.options.level}
        need = sorted(opened.options.need, key=lambda quantity: not named.get(quantity))
        fitting = ([name for name in names if _named_quantity(name) == q] for q in need)
        names = next(filter(None, fitting), [])
        names = [n for n in names if split_statistic(n)[1] in (None, "mean")] or names
        if len(names) != 1:
            raise which_rows(opened, label, "quantities", names)
        only = (*opened.layout.only, (label.heading, names[0]))
        opened = replace(opened, layout=replace(opened.layout, only=only))
    name, unit = split_unit(names[0])
    first = found[names[0]][0]
    unit = unit or next((first[c.index] for c in table.columns if _is_unit(c)), "")
    named_value = replace(
        value, description=name, unit=value.unit or (unit if read_unit(unit) else ""), legend=name
    )
    if infer(named_value).quantity == "unknown":
        named_value = value
    columns = tuple(named_value if column is value else column for column in table.columns)
    return replace(opened, table=replace(table, header=replace(table.header, columns=columns)))


def _is_unit(column: Column) -> bool:
    return bool(_UNIT.fullmatch(column.key))


def with_chosen_sample(opened: OpenTable) -> OpenTable:
    """Judge the columns by the rows that are to be read, not by the file's first."""
    if not opened.only:
        return opened
    width, sample = len(opened.table.columns), []
    for grid in grids(opened):
        sample += [(grid.row(row) + [""] * width)[:width] for row in range(min(len(grid), 200))]
        if len(sample) >= 200:
            break
    if not sample:
        check_chosen_rows(opened)
    return replace(opened, table=replace(opened.table, sample=sample or opened.table.sample))


def check_repeated_times(opened: OpenTable, times: TimeColumns, used: Sequence[Column]) -> None:
    """Ask, where a column tells apart the rows that have one time, whatever its heading."""
    timed = list(times.parts.values())
    if not timed:
        return
    seen: Counter[tuple[bytes, ...]] = Counter()
    rows: list[tuple[tuple[bytes, ...], list[str]]] = []
    for grid in grids(opened):
        stamps = list(zip(*(grid.texts(column.index).tolist() for column in timed), strict=True))
        # The times of a few hundred rows, spread over the first block, stand for them all.
        seen = seen or Counter(dict.fromkeys(stamps[:: len(stamps) // 300 + 1], 0))
        for place, stamp in enumerate(stamps):
            if stamp in seen and len(rows) < 20_000:
                seen[stamp] += 1
                rows.append((stamp, grid.row(place)))
    rows = [(stamp, row) for stamp, row in rows if seen[stamp] > 1]
    for column in opened.table.columns:
        if column in timed or column in used or column.chosen:
            continue
        pairs = [(stamp, row[column.index]) for stamp, row in rows if len(row) > column.index]
        cells = Counter(cell for _, cell in pairs)
        if len(set(pairs)) == len(rows) and 1 < len(cells) <= len(rows) / 4 and "" not in cells:
            raise which_rows(opened, column, "series")
