"""How a file would be read, as plain data and as a layout to edit, even if it is refused."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from os import fspath
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.findings import Finding
from ..core.options import parse_options
from ..core.quantities import QUANTITIES
from ..core.units import units_of
from .columns.column_inference import InferredColumn
from .columns.roles import IGNORE
from .columns.units_and_heights import ChannelMapping
from .dated.dated_file import open_dated_file
from .dated.preparation import find_times, gather_facts, prepare
from .dated.readers import make_reader
from .findings import DATE_ORDER_ASSUMED
from .layouts.model import STATISTICS, ColumnRule, Layout, toml_lines
from .options import SourceOptions
from .sheets.sheet import read_table
from .tables.header import Column
from .tables.opening import OpenTable, Readable, find_table, open_table, open_text
from .text.document import open_document
from .timestamps.time_columns import TimeColumns

_USUAL_UNITS = {
    "wind_speed": ["km/h", "mph", "knots", "ft/s"],
    "temperature": ["°F", "K"],
    "pressure": [unit for unit in units_of("pressure") if unit != QUANTITIES["pressure"].unit],
    "flow": ["L/s", "ft³/s", "m³/h", "ML/day", "mm/day"],
    "irradiance": ["Wh/m²", "kJ/m²", "kWh/m²/day", "MJ/m²/day"],
    "power": ["kW"],
    **dict.fromkeys(("level", "distance"), ["cm", "mm", "ft"]),  # noqa: RUF024
}
#: What a column of a dated file may hold, with the usual units of each.
ROLES: dict[str, list[str]] = {
    **{
        name: [quantity.unit, *_USUAL_UNITS.get(name, ())] if quantity.unit else []
        for name, quantity in QUANTITIES.items()
    },
    IGNORE: [],
}
_SHOWN = 5
_HEAD = """\
# A layout for gustflow. Correct what is wrong, and give this file wherever the data file is read.
# Whatever is left out is worked out from the data file. Lines are counted from 1.
"""
#: What is often needed, and is offered as a comment unless it is stated already.
_EXAMPLES = {
    "separator": '";"',
    "widths": "[10, 6, 6]",
    "header_line": "1",
    "data_line": "2",
    "headings": '["date", "time", "speed (m/s)"]',
    "time_columns": '["date", "time"]',
    "time_format": '"%d/%m/%Y %H%M"',
    "day_first": "true",
    "timezone": '"+05:45"',
    "missing": '["-99"]',
}


def inspect_file(source: Readable, **keywords: Any) -> dict[str, Any]:
    """Say how a file is read. A refusal is part of the answer; only a wrong option raises."""
    return inspect_with(source, parse_options(SourceOptions, keywords))


def inspect_with(source: Readable, options: SourceOptions) -> dict[str, Any]:
    found: dict[str, Any] = {
        "file": "DataFrame",
        "format": None,
        "dated": False,
        "refusal": None,
        "question": None,
        "reading": [],
        "notes": [],
        "findings": [],
        "columns": [],
        "first_rows": [],
        "first_lines": [],
        "layout": _layout_text(Layout(), []),
    }
    if isinstance(source, OpenTable):
        found |= {"file": str(source.original.path), "first_lines": _first_lines(source.head)}
        try:
            _inspect(source, options, found)
        except InputError as error:
            found |= _refusal(error)
        return found
    with suppress(TypeError):
        found["file"] = str(source) if isinstance(source, Path) else fspath(source)  # pyright: ignore[reportArgumentType, reportCallIssue]
    try:
        with open_text(source, options) as document:
            found["first_lines"] = _first_lines(document.head)
            _inspect(find_table(document, options), options, found)
    except InputError as error:
        found |= _refusal(error)
    if not found["first_lines"] and options.layout:
        # The layout may be at fault, and the file's lines help to correct it.
        with suppress(InputError), open_document(source, options) as document:
            found["first_lines"] = _first_lines(document.head)
    return found


def _refusal(error: InputError) -> dict[str, Any]:
    return {"refusal": str(error), "question": error.question and asdict(error.question)}


def check_columns(source: Readable, options: SourceOptions) -> None:
    """Raise what an assessment with this `need` would about the columns, without reading rows."""
    with open_table(source, options) as opened:
        make_reader(prepare(opened, None, {})[0])


def layout_for(source: Readable, options: SourceOptions) -> str:
    """Return a layout that reads a file as these options do, so that they need not be repeated."""
    found: dict[str, Any] = {}
    with open_table(source, options) as opened:
        _inspect(opened, options, found)
    return found["layout"]


def _first_lines(lines: Sequence[str]) -> list[str]:
    return [line[:500] for line in lines[:20]]


def _inspect(opened: OpenTable, options: SourceOptions, found: dict[str, Any]) -> None:
    """Fill in `found` stage by stage, so that a refusal leaves what came before it."""
    _describe(found, opened, None, [], [])
    times = find_times(opened)
    facts = gather_facts(opened, times, None)
    found |= {"dated": times is not None, "format": facts.format}
    _describe(found, opened, times, facts.inferred_columns, [])
    if times is None:
        sheet = read_table(opened, options)
        undated = (
            "No column of dates was found, so this is read as a run sheet, a curve or monthly "
            "figures. If it has dates, name their columns with `time_column=`."
        )
        found |= {"notes": [*sheet.notes, undated], "findings": _plain(sheet.findings)}
        return
    with open_dated_file(opened, options) as dated:
        found |= {"notes": list(dated.notes), "findings": _plain(dated.findings)}
        context, rows = dated.context, dated.walk
        found["reading"] = [asdict(fact) for fact in dated.reading]
        opened = rows.opened
        guessed = any(finding.name == DATE_ORDER_ASSUMED.name for finding in dated.findings)
        if rows.order in ("day first", "month first") and not guessed:
            opened = replace(opened, layout=replace(opened.layout, day_first=rows.order[0] == "d"))
        _describe(found, opened, rows.times, context.facts.inferred_columns, dated.mappings)


def _plain(findings: Sequence[Finding]) -> list[dict[str, str]]:
    keys = ("name", "severity", "text", "remedy")
    return [{key: getattr(finding, key) for key in keys} for finding in findings]


def _describe(
    found: dict[str, Any],
    opened: OpenTable,
    times: TimeColumns | None,
    inferred_columns: Sequence[InferredColumn],
    mappings: Sequence[ChannelMapping],
) -> None:
    table, timed = opened.table, list(times.parts.values()) if times else []
    rules = {column.index: _rule(column, table.columns) for column in table.columns}
    for inferred in inferred_columns:
        role = {"ignored": IGNORE, "unknown": "other"}.get(inferred.quantity, inferred.quantity)
        rules[inferred.column.index] = replace(
            rules[inferred.column.index],
            quantity=IGNORE if mappings else inferred.column.role or role,
            unit=inferred.unit or None,
            height=inferred.height_m,
            statistic=inferred.statistic if inferred.statistic in STATISTICS else None,
        )
    guesses: dict[int, set[str]] = {}
    # Saved as facts, several speeds without heights would never be asked about again.
    unplaced = [
        m for m in mappings if m.channel.quantity == "wind_speed" and not m.channel.height_m
    ]
    for mapping in mappings:
        if across := mapping.sensor.across:
            for part in (mapping.sensor.main, across):
                rules[part.column.index] = replace(rules[part.column.index], quantity="other")
        if across or mapping.sensor.main.column not in table.columns:
            continue
        for statistic, inferred in mapping.sensor.columns.items():
            main, index = statistic == "mean", inferred.column.index
            guesses[index] = mapping.sensor.guesses - {"statistic"}
            given = mapping.sensor.sources["quantity"][0] == "user"
            if len(unplaced) > 1 and mapping in unplaced and main and not given:
                guesses[index] |= {"quantity", "statistic"}
            rules[index] = replace(
                rules[index],
                quantity=mapping.channel.quantity,
                unit=mapping.scales[statistic].unit or None,
                height=mapping.channel.height_m,
                # A maximum that has no mean is a channel by itself, but is still a maximum.
                statistic=rules[index].statistic or statistic,
                of=None if main else mapping.sensor.main.column.heading,
            )
    found["first_rows"] = [list(row) for row in table.sample[:_SHOWN]]
    found["columns"] = [
        {
            "number": column.index + 1,
            "heading": column.heading,
            "role": "time" if column in timed else rule.quantity or "other",
            "unit": None if column in timed else rule.unit,
            "height_m": rule.height,
            "statistic": rule.statistic,
            "samples": [row[column.index] for row in table.sample[:_SHOWN]],
        }
        for column, rule in zip(table.columns, rules.values(), strict=True)
    ]
    # Until the file has been read, what was inferred is only offered, and so is any guess.
    everything = {"quantity", "unit", "height", "statistic"}
    entries = [
        (
            rules[column.index],
            guesses.get(column.index, set() if mappings else everything) - _stated(column),
        )
        for column in table.columns
        if column not in timed
    ]
    found["layout"] = _layout_text(_layout(opened, timed), entries)


def _stated(column: Column) -> set[str]:
    return {name for name, value in vars(column.rule).items() if value}


def _rule(column: Column, columns: Sequence[Column]) -> ColumnRule:
    """Name a column by its heading, or by its number where the heading is not its own alone."""
    rule = ColumnRule(
        missing=column.rule.missing,
        zero=column.rule.zero,
        stamps=column.rule.stamps,
        unit=column.unit or None,
    )
    if sum(other.heading == column.heading for other in columns) == 1:
        return replace(rule, heading=column.heading)
    return replace(rule, number=column.index + 1)


def _layout(opened: OpenTable, timed: Sequence[Column]) -> Layout:
    options, table, layout = opened.options, opened.table, opened.layout
    layout = replace(
        layout,
        match=None,
        sheet=options.sheet,
        encoding=options.encoding,
        decimal=options.decimal,
        missing=options.missing,
        day_first=layout.day_first if options.day_is_first is None else options.day_is_first,
        timezone=options.timezone or layout.timezone,
        stamps=options.stamps or layout.stamps,
        catchment=options.catchment or layout.catchment,
    )
    if options.position:
        layout = replace(layout, latitude=options.position[0], longitude=options.position[1])
    if layout.grid in ("days", "months"):
        return layout
    names = (_rule(column, table.columns) for column in timed)
    return replace(
        layout,
        separator=None if opened.document.container or opened.document.cut else table.separator,
        header_line=table.header.line + 1 if table.header.rows else 0,
        data_line=table.skip + 1,
        time_columns=tuple(rule.heading or str(rule.number) for rule in names)
        or layout.time_columns,
    )


def _layout_text(layout: Layout, columns: Sequence[tuple[ColumnRule, set[str]]]) -> str:
    def lines() -> Iterator[str]:
        yield _HEAD
        yield from toml_lines(layout)
        for key, example in _EXAMPLES.items():
            if getattr(layout, key) in (None, ()):
                yield f"# {key} = {example}"
        for rule, guesses in columns:
            yield "\n[[column]]"
            for line in toml_lines(rule):
                yield f"# {line}" if line.partition(" ")[0] in guesses else line

    return "\n".join([*lines(), ""])
