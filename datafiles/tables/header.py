"""Reading the lines above a table's first row: headings, and rows of units and statistics."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from ..columns.headings import key, read_unit, split_unit, statistic_word, time_role
from ..layouts import ColumnRule
from ..timestamps.parsing import is_date, month_number
from .alignment import Cells, Span, align_headings
from .cells import is_missing, is_value, unguard

_REACH = 8
# Campbell's processing codes, and the column widths under a USGS header.
_PROCESSING = re.compile(r"smp|tot|wvc|smm|tmx|tmn|hst|med", re.I)
_WIDTH = re.compile(r"\d+[sdn]", re.I)
_NO_UNIT = re.compile(r"ts|rn|-+|[dmy]{2,4}[-/.][dmy]{2,4}[-/.][dmy]{2,4}.*|hh:mm.*", re.I)
_HEIGHTS = re.compile(r"(?i)\W*(\w+ )?(heights?|h(ö|oe)he|altura|hauteur)\b.{0,12}")
_UNITS = re.compile(r"(?i)\W*(units?|einheit|unit[eé]s?|unidad\w*)?\W*")


@dataclass(frozen=True)
class Column:
    index: int
    #: As written, and then without its unit.
    heading: str
    name: str
    #: As written; empty if none is stated.
    unit: str = ""
    #: What a row of statistics under the header says, such as "Avg".
    processing: str = ""
    #: What other lines say about it, such as a legend or a row of heights.
    description: str = ""
    #: The legend's own words.
    legend: str = ""
    #: What a layout or the user states, and whether the user has named this very column.
    rule: ColumnRule = field(default_factory=ColumnRule)
    chosen: bool = False
    #: The rule is the user's, in an option or a layout, and not a known format's.
    by_user: bool = False

    @property
    def role(self) -> str | None:
        return self.rule.quantity

    @property
    def key(self) -> str:
        return key(self.name)


@dataclass(frozen=True)
class Header:
    columns: tuple[Column, ...]
    #: The rows that make it up, headings first. There are none if the table has no header.
    rows: tuple[Cells, ...]
    #: The number of lines above it, and the number up to its end.
    line: int
    end: int
    #: Orders rival headers: 0 for none, then for fitting the rows, then for naming a time or unit.
    quality: int
    #: The usual number of cells in a row, where that is more than there are headings.
    surplus: int | None = None


def read_header(
    above: Sequence[str],
    body: Sequence[Cells],
    separator: str,
    split: Callable[[str, str], Cells],
    *,
    spans: Sequence[Span] = (),
    stated: int | None = None,
    whole: bool = False,
) -> Header:
    """Pick the header from the lines `above` the rows of `body`.

    `spans` are the places of the columns in a table that is aligned with spaces. A layout may have
    `stated` the line of the headings, or -1 for none, and that the `whole` of `above` is no row.
    """
    width = Counter(filled(cells) for cells in body).most_common(1)[0][0]
    if stated is None and not whole:
        above = _without_months(above, body, lambda line: split(line, separator))
    near = [n for n, line in enumerate(above) if line.strip(f' \t"{separator}')]
    near = near[-_REACH:] if stated is None else [n for n in near if n >= stated - _REACH]
    rows = {n: split(re.sub(r"^\s*(#+|//) ?(?=\w)", "", above[n]), separator) for n in near}
    if separator == " ":
        rows = {n: align_headings(above[n], cells, body[0], spans) for n, cells in rows.items()}
    best = _best_line(rows, above, body, width) if stated is None else stated
    if best not in rows:
        widest = max(map(filled, body))
        columns = [Column(n, f"column {n + 1}", f"column {n + 1}") for n in range(widest)]
        return Header(tuple(columns), (), len(above), len(above), 0)
    # Under a header that is written as a comment, so may the row of units be.
    comments = [n for n in near if above[n].lstrip().startswith("#")]
    if best in comments and len(rows.get(best + 1, ())) == len(rows[best]) > 1:
        comments = [n for n in comments if n != best + 1]
    below = {n: rows[n] for n in near if n > best and n not in comments}
    heights = [n for n, cells in below.items() if _holds_heights(cells, whole)]
    others = [n for n, cells in below.items() if n not in heights and _is_row(cells)]
    end = len(above) if whole or not others else others[0]
    lower = [cells for n, cells in below.items() if n < end and n not in (*heights, *others)]
    headings = [unguard(cell) for cell in rows[best]]
    named = max(filled(cells) for cells in [headings, *lower])
    upper = [rows[n] for n in takewhile(rows.__contains__, range(best - 1, best - 4, -1))]
    if separator == " " and spans:
        # Words that could not be placed over their columns would name the wrong ones.
        upper = list(takewhile(lambda cells: len(cells) >= len(headings), upper))
    height_row = next((below[n] for n in heights if n < end), ())
    columns = _columns(headings, lower, upper, height_row, max(named, width))
    known = any(time_role(column.heading) or read_unit(column.unit) for column in columns)
    spare = [cell for cells in body[:20] for cell in cells[len(headings) :] if cell]
    surplus = width if width > len(headings) and all(map(is_value, spare)) else None
    quality = 1 + (named >= width) + 2 * known
    return Header(
        columns=columns,
        rows=(rows[best], *lower),
        line=best,
        end=end,
        quality=quality,
        surplus=surplus,
    )


def _without_months(
    above: Sequence[str], body: Sequence[Cells], split: Callable[[str], Cells]
) -> Sequence[str]:
    """Leave to a monthly table its first rows that have no number, such as `Jan,about 20`."""
    if not _starts_with_month(body[0]):
        return above
    end = len(above)
    for number in reversed(range(len(above))):
        cells = split(above[number])
        if _starts_with_month(cells):
            end = number
        elif any(cells):
            break
    return above[:end]


def _starts_with_month(cells: Cells) -> bool:
    """Several months in a line are not a row, but the headings of a table that runs across."""
    if len(cells) < 2 or not cells[0].rstrip(".").isalpha() or not month_number(cells[0]):
        return False
    return not any(map(month_number, cells[1:]))


def _best_line(
    rows: dict[int, Cells], above: Sequence[str], body: Sequence[Cells], width: int
) -> int:
    scores = {n: _score(cells, width, body, above[n]) for n, cells in rows.items()}
    # Labels with their own row of values describe the site, if real headings follow them.
    for n in rows:
        followed = any(score > 1.1 for later, score in scores.items() if later > n + 1)
        if followed and n + 1 in rows and _is_row(rows[n + 1]):
            scores[n] = 0
    best = max(reversed(rows), key=scores.__getitem__, default=-1)
    return best if scores.get(best, 0) > 0 else -1


def _holds_heights(cells: Cells, whole: bool) -> bool:
    """Recognise a row such as `height,10,80`. Within a stated header it needs no label."""
    numbers = [re.fullmatch(r"[\d.]+ ?(m|ft)?", cell) for cell in cells if cell]
    return (
        len(numbers) > 1
        and all(numbers[1:])
        and bool(_HEIGHTS.fullmatch(cells[0]) or (whole and numbers[0]))
    )


def filled(cells: Cells) -> int:
    """Count the cells up to the last that is not empty."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _is_label(cell: str) -> bool:
    """Tell a unit, a statistic or a format from a name."""
    bare = cell.strip("()[] ")
    special = _PROCESSING.fullmatch(bare) or _WIDTH.fullmatch(bare) or _NO_UNIT.fullmatch(bare)
    return bool(special or read_unit(bare) or statistic_word(bare))


def _is_row(cells: Cells) -> bool:
    if filled(cells) == 1 and not _is_label(cells[0]):
        return True
    return any(is_date(cell) or re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in cells)


def _score(cells: Cells, width: int, body: Sequence[Cells], line: str) -> float:
    present = [cell for cell in cells if cell]
    if any(map(is_date, present)) or not present or present[0].endswith((":", "=")):
        return 0
    timed = any(time_role(cell) and len(cell) < 40 and ":" not in cell[:8] for cell in present)
    widest = max(map(len, body))
    if len(present) < min(2, width - 1) or (filled(cells) < width / 2 and not timed):
        return 0
    if filled(cells) < min(2, width) and len(cells) < 2:
        return 0
    if line.lstrip().startswith("#") and not width <= filled(cells) <= widest:
        return 0
    if line.lstrip().startswith("#") and not timed and len(present) < 3:
        return 0
    if not timed and sum(map(is_value, present)) >= len(present) / 2:
        return 0
    # In a row of units, "min" and "h" do not name columns of time.
    if all(read_unit(cell.strip("()[] ")) or is_missing(cell) for cell in present):
        return 0.1
    names = {
        cell for cell in present if not is_value(cell) and (time_role(cell) or not _is_label(cell))
    }
    names -= {"TS"}
    fits = width <= filled(cells) <= widest
    return min(len(names) / width, 1) + 0.1 + 0.5 * fits + (timed and bool(names))


def _columns(
    headings: Cells, lower: Sequence[Cells], upper: Sequence[Cells], heights: Cells, width: int
) -> tuple[Column, ...]:
    def padded(cells: Cells) -> list[str]:
        return [*cells, *[""] * width][:width]

    names, units, processing = padded(headings), [""] * width, [""] * width
    descriptions, upper_units = [""] * width, [""] * width
    for cells in upper:
        if not _may_head(cells, names):
            break
        cells = padded(cells)
        bare = [not time_role(name) and bool(read_unit(name.strip("()[] "))) for name in names]
        if sum(bool(read_unit(cell.strip("()[] "))) for cell in cells) > filled(cells) / 3:
            upper_units = [cell if read_unit(cell.strip("()[] ")) else "" for cell in cells]
        elif _repeats(names):
            names = _stack(cells, names)
        elif sum(bare) > (width - 2) / 2 and not any(map(statistic_word, cells)):
            upper_units = [name if unit else "" for name, unit in zip(names, bare, strict=True)]
            names = [
                top if unit and top else name
                for top, name, unit in zip(cells, names, bare, strict=True)
            ]
        else:
            descriptions = [
                " ".join(pair).strip() for pair in zip(cells, descriptions, strict=True)
            ]
    for cells in map(padded, lower):
        present = [cell.strip("()[] ") for cell in cells if not is_missing(cell) or read_unit(cell)]
        if all(map(_WIDTH.fullmatch, present)):
            continue
        if all(_PROCESSING.fullmatch(cell) or statistic_word(cell) for cell in present) and (
            any(units) or not all(map(read_unit, present))
        ):
            names = names if all(names[1:]) else _stack(names, cells)
            processing = cells
        elif not any(units) and _holds_units(cells, present):
            units = [cell.strip("()[] ") for cell in cells]
        elif any(units) and any(map(_PROCESSING.fullmatch, present)):
            processing = cells
        else:
            names = _stack(names, cells)
    in_feet = heights and re.search(r"\b(ft|feet)\b", heights[0])
    for index, height in enumerate(padded(heights)):
        if re.match(r"[\d.]*[1-9]", height):
            unit = "" if height[-1].isalpha() else " ft" if in_feet else " m"
            names[index] = f"{names[index]} {height}{unit}"
    columns = []
    for index, heading in enumerate(name or f"column {n}" for n, name in enumerate(names, 1)):
        name, unit = split_unit(heading)
        stated = "" if re.fullmatch(r"-*|n/?a", units[index], re.I) else units[index]
        unit = stated or unit or upper_units[index].strip("()[] ")
        columns.append(
            Column(
                index=index,
                heading=heading,
                name=name,
                unit=unit,
                processing=processing[index],
                description=descriptions[index],
            )
        )
    return tuple(columns)


def _repeats(names: Cells) -> bool:
    return any(count > 1 for name, count in Counter(names).items() if name)


def _may_head(cells: Cells, names: Cells) -> bool:
    """Tell a row of headings above the main one from a title or a line of the preamble."""
    if _repeats(names) and filled(cells) > 1:
        return True
    if not 1 < filled(cells) <= len(names) or any(map(is_value, cells[1:])):
        return False
    complete = filled(cells) == filled(names) > 3 and all(cells[: filled(cells)])
    return complete or bool(_UNITS.fullmatch(cells[0]))


def _holds_units(cells: Cells, present: Cells) -> bool:
    known = sum(bool(read_unit(cell) or _NO_UNIT.fullmatch(cell)) for cell in present)
    bracketed = all(cell.startswith(("(", "[")) for cell in cells if cell)
    return bracketed or known >= len(present) / 3 or cells[0].upper() == "TS"


def _stack(upper: Cells, lower: Cells) -> list[str]:
    """Join two rows of headings. A merged cell above reaches over the empty ones to its right."""
    joined, group, counts = [], "", Counter(lower)
    for top, bottom in zip(upper, lower, strict=True):
        group = top or group
        # A name that stands once needs no group, unless it is only a statistic or a unit.
        above = group if bottom and (counts[bottom] > 1 or _is_label(bottom)) else top
        joined.append(bottom if time_role(bottom) == "stamp" else f"{above} {bottom}".strip())
    return joined
