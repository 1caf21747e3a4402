"""Applying what the user or a layout states about single columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...core.errors import InputError, suggest
from ...core.options import amount_in, error_context
from ..layouts.model import STATISTICS, ColumnRule, Layout, role_name
from ..tables.header import Column
from .headings import read_unit, words


def parse_rule(text: str) -> ColumnRule:
    """Read `HEADING=ROLE[,UNIT][,STATISTIC][@HEIGHT]`."""
    heading, _, stated = text.rpartition("=")
    stated, at, height = stated.partition("@")
    role, *more = (part.strip() for part in stated.split(","))
    if not heading.strip() or not role:
        raise InputError(f'write "{text}" as HEADING=ROLE, such as "WS=wind_speed,km/h@10m".')
    statistics = [part for part in more if part in STATISTICS]
    units = [part for part in more if part and part not in STATISTICS]
    if len(statistics) > 1 or len(units) > 1:
        raise InputError(f'"{text}" may have one unit and one statistic. Remove the rest.')
    return ColumnRule(
        heading=heading.strip(),
        quantity=role_name(role),
        unit=next(iter(units), None),
        height=amount_in("m", positive=True)(height) if at else None,
        statistic=next(iter(statistics), "mean"),
    )


def find_columns(columns: Sequence[Column], name: str) -> list[Column]:
    """Return the columns that have this heading, or most nearly so, or else this number."""
    for same in (
        lambda column: column.heading == name,
        lambda column: column.name == name,
        lambda column: name.isdecimal() and column.index + 1 == int(name),
        lambda column: words(column.heading) == words(name),
        lambda column: words(column.name) == words(name),
    ):
        if found := list(filter(same, columns)):
            return found
    return []


def find_column(columns: Sequence[Column], name: str) -> Column:
    found = find_columns(columns, name)
    if len(found) > 1:
        numbers = " or ".join(str(column.index + 1) for column in found)
        raise InputError(f'several columns are headed "{name}". Give its number: {numbers}.')
    if not found:
        hint = suggest(name, [column.heading for column in columns])
        raise InputError(f'there is no column "{name}". {hint}')
    return found[0]


def apply_rules(
    columns: Sequence[Column], layout: Layout, stated: Sequence[str]
) -> tuple[Column, ...]:
    """Apply a layout's rules in order, and then the user's. A known format may lack a column."""
    ruled = list(columns)

    def apply(rule: ColumnRule, column: Column, by_user: bool) -> None:
        earlier = ruled[column.index]
        given = {name: value for name, value in vars(rule).items() if value not in (None, ())}
        unit = earlier.unit if rule.unit is None else rule.unit
        merged = replace(earlier.rule, **given)
        ruled[column.index] = replace(
            earlier, rule=merged, unit=unit, chosen=by_user, by_user=by_user or not layout.match
        )

    with error_context("`layout=`"):
        for rule in layout.column:
            for column in _named_by(rule, columns, optional=bool(layout.match)):
                apply(rule, column, False)
    with error_context("`column=`"):
        for rule in map(parse_rule, stated):
            if rule.unit and rule.quantity != "other" and not read_unit(rule.unit):
                raise InputError(f'"{rule.unit}" is not a known unit. Write it as m/s or L/s are.')
            apply(rule, find_column(columns, rule.heading or ""), True)
    rest = ColumnRule(quantity=layout.other_columns)
    return tuple(
        replace(column, rule=rest) if column.rule == ColumnRule() else column for column in ruled
    )


def _named_by(rule: ColumnRule, columns: Sequence[Column], optional: bool) -> list[Column]:
    if rule.pattern:
        return [column for column in columns if re.search(rule.pattern, column.heading)]
    if rule.number:
        if rule.number > len(columns) and not optional:
            raise InputError(f"there is no column {rule.number}, only {len(columns)}. Check it.")
        return list(columns[rule.number - 1 : rule.number])
    name = rule.heading or ""
    return find_columns(columns, name) if optional else [find_column(columns, name)]
