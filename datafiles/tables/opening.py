"""From a source to its table: find its layout, cut its lines into cells and name its columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import TypeAlias, Union

from ...core.errors import InputError
from ..columns.rules import apply_rules
from ..layouts import Layout, load_layout, recognise
from ..options import SourceOptions
from ..text.dataframes import TableSource
from ..text.document import Document, open_document
from .calendar_tables import unfold_calendar
from .legend import describe_columns, read_footer
from .table_detection import DetectedTable, detect_table


@dataclass(frozen=True)
class OpenTable:
    document: Document
    table: DetectedTable
    layout: Layout
    #: The user's options, with the layout's where the user has said nothing.
    options: SourceOptions
    #: The file's first lines, as they are written.
    head: Sequence[str]
    #: The document before a layout cut its lines or a calendar table was unfolded.
    original: Document
    #: Known formats and calendar tables were looked for.
    dated: bool

    @property
    def only(self) -> tuple[tuple[str, str], ...]:
        """The cells that a row must have. A calendar table's rows have been chosen already."""
        return self.layout.only if self.layout.grid in (None, "none") else ()

    def from_line(self, line: int) -> "OpenTable":
        """Return the table that starts at or below this line."""
        table = detect_table(self.document, self.layout, line - 1)
        table = replace(table, preamble=self.table.preamble, footer=self.table.footer)
        return replace(self, table=_named(table, self.layout, self.options))


#: A file, a DataFrame, or a table of either that is open already.
Readable: TypeAlias = Union[TableSource, OpenTable]  # noqa: UP007


@contextmanager
def open_table(
    source: Readable, options: SourceOptions, *, dated: bool = True
) -> Iterator[OpenTable]:
    """Open a table. Known formats and calendar tables are looked for only in a `dated` one.

    A table that is open already is left open. Give the options with which it was opened: only
    `need` may differ.
    """
    if isinstance(source, OpenTable) and source.dated == dated:
        yield replace(source, options=replace(source.options, need=options.need))
        return
    if isinstance(source, OpenTable):
        yield find_table(source.original, options, dated=dated)
        return
    with open_text(source, options) as document:
        yield find_table(document, options, dated=dated)


def open_text(source: TableSource, options: SourceOptions) -> AbstractContextManager[Document]:
    """Open a source's text, in the sheet and the encoding that the user or a layout names."""
    layout = load_layout(options.layout) if options.layout else Layout()
    return open_document(source, _with_layout(options, layout))


def find_table(original: Document, options: SourceOptions, *, dated: bool = True) -> OpenTable:
    document, head = original, original.head
    layout = load_layout(options.layout) if options.layout else None
    layout = layout or (recognise(head) if dated else Layout())
    options = _with_layout(options, layout)
    if options.only:
        only = dict(layout.only) | dict(map(_parse_only, options.only))
        layout = replace(layout, only=tuple(only.items()))
    if document.from_frame:
        layout = replace(layout, header_line=1, data_line=2)
    if (cut := _line_cutter(layout)) or layout.last_line:
        document = replace(document, cut=cut, last_line=layout.last_line)
    if dated and (unfolded := unfold_calendar(document, layout)):
        document, table, layout = unfolded
    else:
        table = detect_table(document, layout)
    table = replace(table, footer=read_footer(document, table))
    if document.cut:
        table = replace(table, preamble=head[: table.header.line])
    return OpenTable(
        document=document,
        table=_named(table, layout, options),
        layout=layout,
        options=options,
        head=head,
        original=original,
        dated=dated,
    )


def _named(table: DetectedTable, layout: Layout, options: SourceOptions) -> DetectedTable:
    columns = apply_rules(describe_columns(table), layout, options.column)
    return replace(table, header=replace(table.header, columns=columns))


def _parse_only(text: str) -> tuple[str, str]:
    heading, equals, cell = text.partition("=")
    if not (equals and heading.strip()):
        raise InputError(f'`only=`: write "{text}" as HEADING=CELL, such as "station=A".')
    return heading.strip(), cell.strip()


def _with_layout(options: SourceOptions, layout: Layout) -> SourceOptions:
    stated = options.day_is_first is not None
    north, east = layout.latitude, layout.longitude
    return replace(
        options,
        sheet=options.sheet or layout.sheet,
        position=options.position or (None if north is None or east is None else (north, east)),
        encoding=options.encoding or layout.encoding,
        decimal=options.decimal or layout.decimal,
        day_first=options.day_first if stated else layout.day_first,
        missing=(*options.missing, *layout.missing),
    )


def _line_cutter(layout: Layout) -> Callable[[str], str] | None:
    """Return what puts tabs between the cells of a line that has no separators."""
    if layout.widths:
        spans = list(pairwise(accumulate(layout.widths, initial=0)))
        return lambda line: "\t".join(line[start:end].strip() for start, end in spans)
    if layout.row_pattern:
        match = re.compile(layout.row_pattern).match
        return lambda line: "\t".join(found.groups("")) if (found := match(line)) else line
    return None
