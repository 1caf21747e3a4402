"""A sheet with its runs across the columns, turned so that each run is a row."""

from dataclasses import replace
from itertools import zip_longest

from ...datafiles.columns.headings import read_unit, split_unit
from ...datafiles.columns.roles import find_role
from ...datafiles.tables.cells import is_value
from ...datafiles.tables.table_detection import split_line
from ...datafiles.text.document import Document
from .roles import ROLES

#: No rig has so many instruments, so a longer table has a row for each run.
_MOST_LINES = 80
_NO_READING = {None, "label", "notes", "result", "runner_name", "time"}


def runs_as_rows(document: Document) -> Document:
    """Transpose a table whose first column names a speed and other readings. Keep any other."""
    if len(document.head) > _MOST_LINES or document.from_frame:
        return document
    for separator in "\t;,":
        rows = [cells for line in document.head if any((cells := split_line(line, separator))[1:])]
        rows = _with_units(rows)
        readings = [
            (place, role)
            for place, cells in enumerate(rows)
            if any(map(is_value, cells[1:])) and (role := _role(cells[0])) not in _NO_READING
        ]
        roles = {role for _, role in readings}
        # Lines such as "Speed, 900" may stand above an ordinary table, whose rows are numbers.
        numbered = any(is_value(cells[0]) for cells in rows)
        headed = any(len({*map(_role, cells[1:])} - _NO_READING) > 1 for cells in rows)
        if len(roles) > 1 and roles & {"speed", "n_max"} and not (numbered or headed):
            if readings[0][0] > 0 and _role(rows[0][0]) is None and len(rows[0]) > 2:
                rows[0][0] = "Run"
            lines = ("\t".join(cells) for cells in zip_longest(*rows, fillvalue=""))
            container = "a table with a column for each run, in which a line means a column"
            return replace(document, text="\n".join([*lines, ""]), container=container)
    return document


def _role(heading: str) -> str | None:
    return None if is_value(heading) else find_role(*split_unit(heading)[:2], ROLES)[0]


def _with_units(rows: list[list[str]]) -> list[list[str]]:
    """Join a second column of units to the first."""
    units = [not is_value(cells[1]) and read_unit(cells[1]) is not None for cells in rows]
    if sum(units) < 2:
        return rows
    return [
        [f"{cells[0]} ({cells[1]})" if has_unit else cells[0], *cells[2:]]
        for cells, has_unit in zip(rows, units, strict=True)
    ]
