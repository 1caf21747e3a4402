"""Turning rows into values, from a column for each sensor or from a row for each sample."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.flags import Flag, flag_text
from ...core.words import listed
from .. import gustflow_export as own
from ..columns.column_inference import InferredColumn
from ..columns.evidence import unpaired_components, weigh
from ..columns.headings import find_height, read_unit
from ..columns.sensors import MissingColumnError, choose, columns_of, gather
from ..columns.units_and_heights import ChannelBuilder, ChannelMapping, UnitConversion
from ..columns.values import ColumnReader, is_word_for
from ..diagnostics import ColumnNote, Diagnostics
from ..facts.file_facts import FileFacts
from ..findings import TIMES_REPEATED
from ..options import SourceOptions
from ..tables.cells import parse_number, unguard
from ..tables.grid import Grid, make_grid
from ..tables.header import Column
from ..tables.table_detection import DESCRIBE_IT, MOST_COLUMNS, DetectedTable, decimal_marks
from ..text.document import Document
from .long_tables import select_rows


@dataclass(frozen=True)
class ReadContext:
    document: Document
    table: DetectedTable
    facts: FileFacts
    options: SourceOptions
    diagnostics: Diagnostics
    #: The columns whose guessed role is ruled out, each with the reason.
    vetoed: dict[int, str]
    #: The cells that a row must have to be read.
    only: tuple[tuple[str, str], ...]

    def whole_column(self, index: int) -> list[str]:
        """Return a hundred cells from all over a column."""
        cells: list[bytes] = []
        for block in self.document.blocks(self.table.skip):
            grid = select_rows(make_grid(block, self.table.separator), self.table, self.only)
            texts = grid.texts(index)
            cells += texts[:: len(texts) // 200 + 1].tolist()
        return [cell.decode(errors="replace") for cell in cells[:: len(cells) // 100 + 1]]

    def mappings(
        self, inferred_columns: list[InferredColumn], cells: dict[int, list[str]]
    ) -> list[ChannelMapping]:
        path = self.document.path
        sensors = choose(
            path, gather(inferred_columns), self.options, self.diagnostics, cells, self.vetoed
        )
        if not sensors:
            raise MissingColumnError(
                f"{path} has dates, but no column of measurements. {DESCRIBE_IT}", place=path
            )
        return ChannelBuilder(
            path, self.facts, self.options, self.diagnostics, {**cells}, self.whole_column
        ).mappings(sensors)


class Reader(Protocol):
    mappings: list[ChannelMapping]

    def read(self, grid: Grid, time: Ints) -> tuple[Ints, Floats]:
        """Return times, and a column of values for each statistic of each channel, in order."""
        ...


class LateChannelError(Exception):
    """A table of samples has a channel that its first block lacks."""


def make_reader(context: ReadContext, *, late_channels: bool = False) -> Reader:
    """With `late_channels`, all of a table of samples is searched for its channels first."""
    headings = tuple(column.key for column in context.table.columns)
    return (
        SampleRows(context, late_channels)
        if set(own.RAW) <= set(headings)
        else SensorColumns(context)
    )


class SensorColumns:
    def __init__(self, context: ReadContext) -> None:
        table, facts, self._diagnostics = context.table, context.facts, context.diagnostics
        cells = {
            inferred.column.index: table.cells(inferred.column)
            for inferred in facts.inferred_columns
        }
        missing = frozenset(text.lower() for text in (*facts.missing, *context.options.missing))
        measured = [
            inferred
            for inferred in facts.inferred_columns
            if inferred.quantity != "ignored"
            and _holds_numbers(inferred, cells[inferred.column.index], missing)
        ]
        context.vetoed.update(unpaired_components(measured))
        measured = weigh(
            measured,
            cells,
            facts.preamble,
            self._diagnostics,
            context.options.need,
            context.vetoed,
            context.whole_column,
        )
        self.mappings = context.mappings(measured, cells)
        used = columns_of([mapping.sensor for mapping in self.mappings])
        marks = decimal_marks(context.document, table, used, context.options.decimal)
        if "," in marks.values():
            self._diagnostics.note("Numbers have decimal commas.")
        literal = (facts.format or "").startswith("gustflow")
        unused = [
            m.column
            for m in facts.inferred_columns
            if m.column not in used and cells[m.column.index]
        ]
        if unused and not literal:
            headings = listed([column.heading for column in unused], 8)
            self._diagnostics.note(ColumnNote(f"Not used: {headings}."))

        def reader(inferred: InferredColumn, quantity: str, scale: UnitConversion) -> ColumnReader:
            mark = marks[inferred.column.index]
            markers = missing | {text.lower() for text in inferred.column.rule.missing}
            return ColumnReader(
                column=inferred.column,
                quantity=quantity,
                scale=scale,
                mark=mark,
                missing=markers,
                literal=literal,
            )

        self._slots: list[tuple[str, ColumnReader, ColumnReader | None]] = []
        for mapping in self.mappings:
            quantity, across = mapping.channel.quantity, mapping.sensor.across
            for statistic, inferred in mapping.sensor.columns.items():
                kind = "other" if across or statistic == "count" else quantity
                first = reader(inferred, kind, mapping.scales[statistic])
                self._slots.append((quantity, first, across and reader(across, kind, first.scale)))

    def read(self, grid: Grid, time: Ints) -> tuple[Ints, Floats]:
        values = np.empty((len(self._slots), len(grid)))
        for slot, (quantity, first, second) in enumerate(self._slots):
            values[slot] = along = first.read(grid, self._diagnostics)
            if second and quantity == "wind_direction":
                # Meteorologists name the direction that the wind comes from.
                values[slot] = (
                    np.degrees(np.arctan2(-along, -second.read(grid, self._diagnostics))) % 360
                )
            elif second:
                values[slot] = np.hypot(along, second.read(grid, self._diagnostics))
        return time, values.T


def _holds_numbers(inferred: InferredColumn, cells: list[str], missing: frozenset[str]) -> bool:
    some = [cell for cell in cells[:60] if cell.lower() not in missing]
    if not some:
        return bool(inferred.column.role) or not inferred.column.heading.startswith("column ")
    numbers = sum(bool(parse_number(cell)) or is_word_for(inferred.quantity, cell) for cell in some)
    return numbers > (len(some) / 2 if inferred.quantity in ("unknown", "other") else 0)


class SampleRows:
    """Reads the table that `export --raw` writes. Flagged samples are left out."""

    def __init__(self, context: ReadContext, late_channels: bool) -> None:
        self._diagnostics, table = context.diagnostics, context.table
        by_name = {column.key: column for column in table.columns}
        self._channel, self._value, self._unit, self._flag = (by_name[n] for n in own.RAW[1:])
        context.facts.format, context.facts.sampled = "gustflow's samples", True
        context.facts.exported = True
        self._mark = decimal_marks(context.document, table, [self._value], context.options.decimal)
        units = self._find_units(context, late_channels)
        self._known = None if late_channels else list(units)
        inferred_columns = [self._describe(n, *entry) for n, entry in enumerate(units.items())]
        self.mappings = context.mappings(inferred_columns, {})
        self._names = [list(units)[mapping.sensor.main.column.index] for mapping in self.mappings]

    def _find_units(self, context: ReadContext, late_channels: bool) -> dict[bytes, str]:
        """Return each channel's unit."""
        units: dict[bytes, str] = {}
        for block in context.document.blocks(context.table.skip):
            grid = make_grid(block, context.table.separator)
            grid = grid.take(np.isfinite(self._numbers(grid, Diagnostics())))
            names, rows = np.unique(grid.texts(self._channel.index), return_index=True)
            for name, unit in zip(names, grid.take(rows).texts(self._unit.index), strict=True):
                units.setdefault(bytes(name), unguard(unit.decode(errors="replace")))
            if len(units) > MOST_COLUMNS:
                raise InputError(
                    f"{context.document.path} has over {MOST_COLUMNS:,} channels. Export fewer.",
                    place=context.document.path,
                )
            if units and not late_channels:
                break
        return units

    @staticmethod
    def _describe(number: int, spelling: bytes, unit: str) -> InferredColumn:
        name = unguard(spelling.decode(errors="replace").replace('""', '"'))
        quantity = own.implied_quantity(name, unit) if read_unit(unit) else "other"
        height, bearing = find_height(name)
        return InferredColumn(
            column=Column(number, name, name, unit),
            sensor=name,
            statistic=None,
            quantity=quantity,
            unit=unit,
            height_m=height,
            bearing_deg=bearing,
        )

    def _numbers(self, grid: Grid, diagnostics: Diagnostics) -> Floats:
        mark = self._mark[self._value.index]
        return ColumnReader(
            column=self._value,
            quantity="other",
            scale=UnitConversion(""),
            mark=mark,
            missing=frozenset(),
            literal=True,
        ).read(grid, diagnostics)

    def read(self, grid: Grid, time: Ints) -> tuple[Ints, Floats]:
        flags = grid.texts(self._flag.index)
        good = (flags == b"") | (flags == flag_text(Flag.TIME_UNSURE).encode())
        self._diagnostics.tally("flagged sample", "left out", grid.line[~good])
        grid, time = grid.take(good), time[good]
        value = self._numbers(grid, self._diagnostics)
        moments, rows = _distinct(time)
        unread = np.isfinite(value)
        values = np.full((len(moments), len(self.mappings)), np.nan)
        for slot, named in enumerate(grid.matches(self._channel.index, self._names)):
            mine, scale = np.flatnonzero(named), self.mappings[slot].scales["mean"]
            values[rows[mine], slot] = value[mine] * scale.factor + scale.offset
            unread[mine] = False
            if (np.diff(rows[mine]) > 0).all():
                continue
            again = np.delete(mine, np.unique(rows[mine], return_index=True)[1])
            self._diagnostics.tally(
                "sample",
                "with a repeated time; the last counts",
                grid.line[again],
                kind=TIMES_REPEATED,
            )
        others = grid.take(unread).texts(self._channel.index)
        if self._known and len(others) and not np.isin(others, self._known).all():
            raise LateChannelError
        return moments, values


def _distinct(time: Ints) -> tuple[Ints, Ints]:
    """Return the distinct times, and the place of each row's among them."""
    steps = np.diff(time, prepend=time[:1] - 1)
    if (steps < 0).any():
        return np.unique(time, return_inverse=True)
    return time[steps > 0], (steps > 0).cumsum() - 1
