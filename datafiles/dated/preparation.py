"""Settling how a table is to be read: its times, its clock and what is known of its columns."""

import re
from collections.abc import Mapping
from datetime import UTC

from ...core.errors import InputError
from ...core.times import HOUR, SECOND, find_zone, to_ms
from ..columns.column_inference import check_stated, overrule
from ..columns.sensors import MissingColumnError
from ..diagnostics import Diagnostics
from ..facts.dialects import apply_attributes, apply_dialects
from ..facts.file_facts import FileFacts, apply_layout, read_facts, unread_facts
from ..facts.task43 import apply_description
from ..findings import ZONE_ASSUMED
from ..tables.opening import OpenTable
from ..tables.table_detection import DESCRIBE_IT
from ..timestamps.date_order import find_order
from ..timestamps.parsing import OTHER_MEANINGS, TYPICAL_YEAR
from ..timestamps.time_columns import TimeColumns
from ..timestamps.time_detection import find_time_columns
from ..timestamps.zones import offset_at, offset_name, zone_names
from .long_tables import split_by_quantity, with_chosen_sample
from .readers import ReadContext
from .rows import Rows

_YEAR_OF_HOURS = 8760


def find_times(opened: OpenTable) -> TimeColumns | None:
    times = find_time_columns(opened.table, opened.layout, opened.options.time_column)
    if times and (zone := opened.options.timezone or opened.layout.timezone):
        times.zones = zone_names(find_zone(zone))
    return times


def gather_facts(opened: OpenTable, times: TimeColumns | None, timezone: str | None) -> FileFacts:
    """Take each source of facts in turn, so that the later overrule the earlier."""
    options, facts = opened.options, read_facts(opened, times)
    apply_dialects(facts, opened.table)
    apply_layout(facts, opened)
    apply_attributes(facts, opened.document.attributes, options)
    facts.timezone = facts.timezone or facts.clock
    if options.metadata:
        apply_description(facts, options.metadata, options.timezone or timezone or "UTC")
    facts.findings += unread_facts(facts, opened)
    facts.inferred_columns = list(map(overrule, facts.inferred_columns))
    return facts


def prepare(
    opened: OpenTable, timezone: str | None, vetoed: Mapping[int, str]
) -> tuple[ReadContext, Rows]:
    """`timezone` serves if none is stated."""
    opened = with_chosen_sample(split_by_quantity(opened))
    document, table, options = opened.document, opened.table, opened.options
    if (times := find_times(opened)) is None:
        raise MissingColumnError(
            f"{document.path} has no column of dates; its first row is: "
            f"{', '.join([*table.sample, ['empty']][0][:6])}. Name the columns of the time with "
            "`time_column=`. If the rows have no times, give `layout=` a file with two lines "
            f'such as start = "2026-01-01 00:00" and step = "1 h". {DESCRIBE_IT}',
            place=document.path,
        )
    _check_header(opened)
    for column in table.columns:
        check_stated(column)
    facts, diagnostics = gather_facts(opened, times, timezone), Diagnostics()
    times.year = facts.year
    if times.step:
        _count_from_start(opened, times)
    elif not _has_time_of_day(opened, times):
        # A date is the site's own, whatever clock the publisher keeps.
        facts.clock = None
    _check_zone_name(opened, times, diagnostics)
    order = None
    if settled := find_order(document, table, times, options.day_is_first, diagnostics):
        order, facts.sources["date_order"] = settled[0], settled[1:]
    zone = find_zone(facts.clock or options.timezone or facts.timezone or timezone or "UTC")
    rows = Rows(
        opened=opened,
        times=times,
        order=order,
        zone=zone,
        diagnostics=diagnostics,
    )
    return ReadContext(document, table, facts, options, diagnostics, {**vetoed}, opened.only), rows


def _has_time_of_day(opened: OpenTable, times: TimeColumns) -> bool:
    if times.form or times.count or times.parts.keys() & {"time", "hour"}:
        return True
    cells = opened.table.cells(times.parts["stamp"]) if "stamp" in times.parts else []
    return any(":" in cell or sum(map(str.isdigit, cell)) > 8 for cell in cells)


def _count_from_start(opened: OpenTable, times: TimeColumns) -> None:
    """Without a start, the rows are one year's, and shorter steps are told by their number."""
    if opened.layout.start:
        times.next_time = to_ms(opened.layout.start[:19], UTC)
        return
    times.next_time = to_ms(f"{times.year or TYPICAL_YEAR}-01-01")
    rows = sum(block.text.count("\n") for block in opened.document.blocks(opened.table.skip))
    if times.step == HOUR and (each_hour := round(rows / _YEAR_OF_HOURS)) > 1:
        times.step = round(HOUR / each_hour / SECOND) * SECOND


def _check_zone_name(opened: OpenTable, times: TimeColumns, diagnostics: Diagnostics) -> None:
    """Say which meaning an abbreviation such as PST was given, unless the user's zone has it."""
    columns = [column for role, column in times.parts.items() if role != "zone"]
    columns += [times.echo] if times.echo else []
    texts = [f"{column.heading} {opened.table.cells(column)[:1]}" for column in columns]
    if found := re.search(rf"(?i)(?<![a-z])({'|'.join(OTHER_MEANINGS)})\b", " ".join(texts)):
        offset = round(times.zones[found[1].lower()] * HOUR)
        zone = opened.options.timezone or opened.layout.timezone
        if not zone or abs(offset_at(find_zone(zone), to_ms("2020-01-01")) - offset) > HOUR:
            diagnostics.add(ZONE_ASSUMED(f"{found[1]} is taken to mean {offset_name(offset)}."))


def _check_header(opened: OpenTable) -> None:
    header = opened.table.header
    if cells := header.surplus:
        remedy = {
            ",": "If the numbers have decimal commas, separate the cells with semicolons.",
            " ": "Remove the spaces within headings, or separate the cells with commas.",
        }.get(opened.table.separator, "Give each column a heading.")
        raise InputError(
            f"{opened.document.path}, line {header.line + 1}: the headings do not match the rows, "
            f"which have {cells} cells. {remedy} Or list the headings in a layout. {DESCRIBE_IT}",
            place=opened.document.path,
        )
