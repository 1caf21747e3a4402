"""Matching columns to the roles that a caller is after, by their words and their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...core.errors import InputError, suggest
from ..tables.header import Column
from .headings import read_unit, words

Evidence = Literal["stated", "words", "symbol", "unit", "none"]
#: The role of a column that is not to be read.
IGNORE = "ignore"


@dataclass(frozen=True)
class Role:
    """What a column may hold, and how to recognise it."""

    name: str
    #: A pattern to look for in the heading, spelled as `headings.words` spells it.
    words: str
    #: The dimensions that its unit may have.
    dimensions: tuple[str, ...] = ()
    #: A pattern for whole short names, such as Q. Case counts.
    symbols: str = ""
    #: A pattern for words that show the column to be something else.
    unless: str = ""

    # The rest are for tables without dates; see `Sheet.assign`.
    #: Whole headings that it may have, the likeliest first.
    names: tuple[str, ...] = ()
    #: A key of `QUANTITIES`, which decides the markers and the words that its cells may hold.
    quantity: str = "other"
    #: It may be measured several times, in columns such as "time 1" and "time 2".
    repeats: bool = False
    #: A unit alone shows it, under a heading in any language.
    by_unit: bool = False


@dataclass(frozen=True)
class RoleMatch:
    column: Column
    role: str | None
    #: "unit" means that no word names the role, but that no other role has such a unit.
    evidence: Evidence


def find_role(name: str, unit: str, roles: Sequence[Role]) -> tuple[str | None, Evidence]:
    """Return the first role that fits. A known unit of another dimension rules a role out."""
    plain, known = words(name), read_unit(unit) if unit else None
    possible = [
        role
        for role in roles
        if (known is None or known.dimension in role.dimensions)
        and not (role.unless and re.search(role.unless, plain))
    ]
    for role in possible:
        if role.words and re.search(role.words, plain):
            return role.name, "words"
    for role in possible:
        if role.symbols and re.fullmatch(role.symbols, name):
            return role.name, "symbol"
    if known and possible and sum(known.dimension in role.dimensions for role in roles) == 1:
        return possible[0].name, "unit"
    return None, "none"


def check_role(column: Column, names: Sequence[str]) -> None:
    if column.role not in (None, IGNORE, *names):
        hint = suggest(column.role or "", [*names, IGNORE])
        raise InputError(f'"{column.heading}" cannot have the role "{column.role}". {hint}')


def match_roles(columns: Sequence[Column], roles: Sequence[Role]) -> list[RoleMatch]:
    """Give each column the role that the user has stated, or else the one that fits it."""
    matches = []
    for column in columns:
        check_role(column, [role.name for role in roles])
        if column.role:
            matches.append(
                RoleMatch(column, None if column.role == IGNORE else column.role, "stated")
            )
        else:
            matches.append(RoleMatch(column, *find_role(column.name, column.unit, roles)))
    return matches
