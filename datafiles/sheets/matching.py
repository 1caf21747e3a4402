"""Which columns of an undated table fit each role best."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from ...core.reading import Origin, ReadingFact
from ..columns.headings import key, read_unit, words
from ..columns.roles import Role, find_role
from ..tables.header import Column

_NUMBER = re.compile(r"(\d+)(?:st|nd|rd|th)?")


class Fit(IntEnum):
    """Why a column may have a role, from the best reason to the worst."""

    STATED = 0
    #: The whole heading is one of the role's names or words, as in "Length (m)".
    WHOLE = 1
    #: The heading has other words too, as in "Distance from intake (m)".
    WORDS = 2
    SYMBOL = 3
    UNIT = 4
    #: The heading is one of the role's names, but its unit is of something else.
    WRONG_UNIT = 5
    #: No heading shows the role, but no other column can have it.
    PLACE = 6


@dataclass(frozen=True)
class Candidates:
    fit: Fit
    columns: tuple[Column, ...]


def column_fact(column: Column, role: Role, fit: Fit) -> ReadingFact:
    """Say whether the user, the file or a guess gave a column its role."""
    guesses = {
        Fit.SYMBOL: "its symbol",
        Fit.UNIT: f"its unit, {column.unit}",
        Fit.PLACE: "no other column fits",
    }
    source: tuple[Origin, str] = "file", column.heading
    if fit in guesses:
        source = "guess", guesses[fit]
    elif fit is Fit.STATED:
        source = ("user", "") if column.by_user or not column.role else ("file", "its format")
    return ReadingFact("column", column.heading, *source, column.heading, role.name)


def is_named(column: Column, name: str) -> bool:
    """Compare a heading with a name, whatever their case or spacing."""
    spellings = (column.key.replace("_", ""), key(column.heading).replace("_", ""))
    return key(name).replace("_", "") in spellings


def stated_role(column: Column, roles: Sequence[Role]) -> Role | None:
    """A role is stated by its name, or by a word for it, such as length for distance."""
    if not (stated := column.role):
        return None
    found = [role for role in roles if role.name == stated]
    found += [role for role in roles if stated in role.names or _is_whole(role, words(stated))]
    return found[0] if found else None


def best_columns(columns: Sequence[Column], roles: Sequence[Role]) -> dict[str, Candidates]:
    """Return the columns that fit each role equally well, and better than any other does."""
    ranked: dict[str, list[tuple[tuple[Fit, int], Column]]] = {}
    for column in columns:
        if found := _best_role(column, roles):
            role, fit, place = found
            ranked.setdefault(role.name, []).append(((fit, place), column))
    best = {}
    for name, entries in ranked.items():
        top = min(rank for rank, _ in entries)
        best[name] = Candidates(top[0], tuple(column for rank, column in entries if rank == top))
    return best


def are_repeats(columns: Sequence[Column]) -> bool:
    """Tell headings that differ only by a number. The first may have none: time, time 2."""
    numbers = {tuple(_NUMBER.findall(words(column.name)) or ["1"]) for column in columns}
    return len(numbers) == len(columns) and len(set(map(_without_number, columns))) == 1


def _without_number(column: Column) -> str:
    return " ".join(_NUMBER.sub(" ", words(column.name)).split())


def _is_whole(role: Role, plain: str) -> bool:
    return bool(role.words and re.fullmatch(role.words, plain))


def _best_role(column: Column, roles: Sequence[Role]) -> tuple[Role, Fit, int] | None:
    """Return a column's role, its fit, and its place among the role's names."""
    if column.role:
        role = stated_role(column, roles)
        return (role, Fit.STATED, 0) if role else None
    unit = read_unit(column.unit) if column.unit else None
    for role in roles:
        for place, name in enumerate(role.names):
            if is_named(column, name):
                suits = not unit or not role.dimensions or unit.dimension in role.dimensions
                return role, Fit.WHOLE if suits else Fit.WRONG_UNIT, place
    name, evidence = find_role(column.name, column.unit, roles)
    role = next((role for role in roles if role.name == name), None)
    if role is None:
        return None
    if evidence == "unit":
        return (role, Fit.UNIT, 0) if role.by_unit else None
    if evidence == "symbol":
        return role, Fit.SYMBOL, 0
    plain = _without_number(column) if role.repeats else words(column.name)
    return role, Fit.WHOLE if _is_whole(role, plain) else Fit.WORDS, len(role.names)
