"""What a file says about its site, its clock and its units, mostly in the lines above its table."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.reading import Origin
from ...core.times import HOUR, SECOND, known_zone
from ...core.units import convert
from ..columns.column_inference import InferredColumn, infer
from ..columns.headings import read_unit, split_unit, words
from ..findings import CELLS_UNREADABLE, CLOCK_UNSETTLED
from ..layouts.model import SOLAR, Layout
from ..tables.cells import evident_mark, is_missing, is_value, normal, parse_number
from ..tables.header import filled
from ..tables.opening import OpenTable
from ..tables.table_detection import DetectedTable, split_line
from ..timestamps.time_columns import TimeColumns
from ..timestamps.zones import offset_name

_IS = r"[\"\s]*[:=,;\t][\" ,;\t]*"
_OFFSET = r"(?:UTC|GMT)(?: ?[-+]\d[\d:.]*)?"
_POSITION = {"latitude": ("lat(?:itude)?|breite", 90), "longitude": ("lon(?:g|gitude)?", 180)}
_SITE_LABEL = re.compile(
    r"(?i)(lat(itude)?|lon(g|gitude)?|elevation|altitude|time ?zone( abbreviation)?"
    r"|utc offset( seconds)?)( ?\(.*\))?"
)
_UNIT = r"(?:(m|km|ft|feet|km2|mi2|ha)\b)"
#: A figure however it is grouped, unless it begins a range, and the unit in its cell or the next.
_FIGURE = re.compile(
    r"(?i)([-+]?\d(?:[.,']?\d| \d{3}(?!\d))*+(?:e[-+]?\d\d?)?+)(?! ?(?:[-–]|to) ?\d)"
    rf"(?:[ (\[\",;\t]*{_UNIT}|('))?"
)
#: Words which show that a height is the anemometer's, and words which show that it is not.
_OF_A_SENSOR = re.compile(r"(?i)anemo|sensor|measur|wind|hub|instrument|\bagl\b|above ground")
_OF_SOMETHING_ELSE = re.compile(
    r"(?i)(station|site|ground|baro\w*|gau?ge|thermo\w*|screen)[ _]?height|sea|[am]sl\b"
)
#: For each figure: its label, its unit and the values that it can have.
_FIGURES = {
    "elevation_m": (
        r"elev(?:ation)?|altitude?|(?:station|site|ground)[ _]?height"
        r"|height(?=[^:=\n]{0,8}(?:sea|[am]sl))",
        "m",
        -500,
        9000,
    ),
    "height_m": ("(?:(?:sensor|anemometer|measurement)_)?height", "m", 0, 999),
    "catchment_m2": ("area", "m²", 0, 1e13),
}


@dataclass
class FileFacts:
    """What a file says of itself."""

    inferred_columns: list[InferredColumn]
    #: The lines above the table, as text.
    preamble: str = ""
    format: str | None = None
    #: It is an export of a log, so its values carry that log's calibrations.
    exported: bool = False
    name: str | None = None
    timezone: str | None = None
    #: The zone of the stamps, where it is not the site's.
    clock: str | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    elevation_m: float | None = None
    height_m: float | None = None
    catchment_m2: float | None = None
    #: The year of rows that have no times.
    year: int | None = None
    #: Whether a stamp marks the "start" or the "end" of its period.
    stamps: str | None = None
    #: The rows are samples, whatever their spacing; or records, whatever their columns.
    sampled: bool | None = None
    #: Units that the preamble names, for columns that state none.
    units: list[str] = field(default_factory=list)
    assume_unit: bool = True
    missing: list[str] = field(default_factory=list)
    simulated: bool = False
    modelled: bool = False
    typical_year: bool = False
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    #: The words in which a fact is stated, where they could not be understood.
    unread: dict[str, str] = field(default_factory=dict)
    #: Where a fact such as "timezone" comes from, and the evidence.
    sources: dict[str, tuple[Origin, str]] = field(default_factory=dict)


def read_facts(opened: OpenTable, times: TimeColumns | None) -> FileFacts:
    table, timed = opened.table, list(times.parts.values()) if times else []
    text = "\n".join(map(normal, table.preamble))
    facts = FileFacts([infer(column) for column in table.columns if column not in timed], text)
    facts.format, facts.units = opened.layout.name, units_in(text)
    # What a footer says under a column's name is that column's alone.
    footer = _without_sections(table)
    stated = "\n".join([text, *_labelled_cells(table), *_constant_columns(table), *footer])
    # Where commas separate the cells, 27,7 is two numbers.
    marks = "." if table.separator == "," else ".,"
    _read_figures(facts, stated, opened)
    _read_site(facts, stated, marks)
    _weigh_height(facts)
    heading = " ".join(f"{column.heading} {column.unit}" for column in timed)
    _read_clock(facts, stated, heading, marks)
    facts.clock = facts.clock or (times.named_zone if times else None)
    if facts.clock:
        echo = [times.echo] if times and times.echo else []
        facts.sources["clock"] = "file", " ".join(column.heading for column in timed + echo)
    return facts


def _without_sections(table: DetectedTable) -> list[str]:
    lines, of_column = [], False
    for line in map(normal, table.footer):
        if section := re.match(r'[#"\s]*\[([^\]]+)\]', line):
            of_column = any(column.heading.startswith(section[1]) for column in table.columns)
        elif not of_column:
            lines.append(line)
    return lines


def _weigh_height(facts: FileFacts) -> None:
    """The word "height" alone may mean the site's, above all beside a position."""
    if facts.height_m is None or _OF_A_SENSOR.search(said := facts.sources["height_m"][1]):
        return
    if facts.elevation_m is not None:
        return
    facts.sources["height_m"] = "guess", f'"{said}"'
    if facts.height_m > (20 if facts.latitude_deg is not None else 200):
        facts.height_m = None
        facts.notes.append(f'"{said}" is not used, as it may be the height above the sea.')


def _labelled_cells(table: DetectedTable) -> list[str]:
    """Rewrite a row of labels over a row of values as lines of `label: value`."""
    rows = [split_line(normal(line), table.separator) for line in table.preamble[:20]]
    # Empty lines, and a row of dashes where units would be, may lie between the two.
    rows = [cells for cells in rows if not all(re.fullmatch("-*", cell) for cell in cells)]
    return [
        f"{label.replace('_', ' ')}: {value}"
        for labels, values in pairwise(rows)
        if _are_labels(labels, values)
        for label, value in zip(labels, values, strict=False)
    ]


def _are_labels(labels: list[str], values: list[str]) -> bool:
    """A short row must name the site's facts alone, or it could be a label and its value."""
    if filled(labels) > 2 and not any(map(is_value, labels)) and any(map(is_value, values)):
        return True
    above, below = (
        [bool(_SITE_LABEL.fullmatch(cell.replace("_", " "))) for cell in cells if cell]
        for cells in (labels, values)
    )
    return all(above) and not any(below) and filled(values) <= filled(labels)


def _constant_columns(table: DetectedTable) -> list[str]:
    """Some agencies repeat the station's position in every row."""
    lines = [
        f"{column.heading}: {cells[0]}"
        for column in table.columns
        if re.fullmatch(r"lat(itude)?|lon(gitude)?|elevation|altitude", column.key)
        and len(set(cells := table.cells(column))) == 1
    ]
    return lines if len(lines) > 1 else []


def _fields(text: str, label: str, value: str) -> Iterator[re.Match[str]]:
    return re.finditer(rf"(?im)^[#\",\s]*(?:[\w.]+[ ,]){{0,2}}?(?:{label}){_IS}{value}", text)


def _field(text: str, label: str, value: str) -> re.Match[str] | None:
    return next(_fields(text, label, value), None)


def _read_figures(facts: FileFacts, text: str, opened: OpenTable) -> None:
    """Read lines such as `Elevation = 2,510 m` or `Catchment area (km²): 74`."""
    meant = {
        "elevation_m": True,
        "height_m": sum(
            "height" in line.lower() and not _OF_SOMETHING_ELSE.search(re.split("[:=]", line)[0])
            for line in text.split("\n")
        )
        == 1,
        "catchment_m2": re.search(r"(?i)area.*(km2|mi2|ha)\b", text),
    }
    for name in filter(meant.get, _FIGURES):
        label = rf"(?:{_FIGURES[name][0]})[ (\[]*{_UNIT}?\b[^:=,;\t\n]{{0,12}}"
        for line in _fields(text, label, r"([^\d\n,;\t]*\d.*)"):
            other = name == "height_m" and _OF_SOMETHING_ELSE.search(line[0])
            if other or re.match(r"-999", line[2]):
                continue
            readings = _readings(line, name, opened.table.separator)
            if len(set(readings.values())) > 1:
                value = readings.get(_decimal_mark(opened))
                if value is not None:
                    unit = _FIGURES[name][1]
                    facts.notes.append(f"{_quoted(line[0])} is read as {value:.10g} {unit}.")
            else:
                value = next(iter(readings.values()), None)
            if value is not None:
                setattr(facts, name, value)
                facts.sources[name] = "file", _quoted(line[0]).strip('"')
                break
            facts.unread.setdefault(name, line[0])


def _readings(line: re.Match[str], name: str, separator: str) -> dict[str | None, float]:
    """Return the possible values of a stated figure, by the decimal mark that gives each."""
    _, unit, low, high = _FIGURES[name]
    if not (figure := _FIGURE.match(line[2])):
        return {}
    own = figure[2] or (figure[3] and "ft")
    # Between commas that separate cells, 812,5 may be two numbers.
    if separator == "," == line.string[line.start(2) - 1] and "," in figure[1] and not own:
        return {}
    readings: dict[str | None, float] = {}
    for mark in ".,":
        with suppress(InputError):
            if number := parse_number(figure[1], mark):
                readings[mark] = convert(number[0], (own or line[1] or unit).lower(), unit)
    return {mark: value for mark, value in readings.items() if low <= value <= high}


def _decimal_mark(opened: OpenTable) -> str | None:
    table = opened.table
    proved = evident_mark(cell for row in table.sample[:40] for cell in row)
    return opened.options.decimal or proved or ("." if table.separator == "," else None)


def _quoted(line: str) -> str:
    return '"{}"'.format(" ".join(line.replace('"', "").split()).strip("#,; ")[:60])


def unread_facts(facts: FileFacts, opened: OpenTable) -> Iterator[Finding]:
    """Report each fact that the file states in a way that is not understood, and nothing gives."""
    for name, said in facts.unread.items():
        key = name.partition("_")[0]
        if getattr(facts, name) is not None or getattr(opened.options, key, None):
            continue
        lines = (number for number, line in enumerate(opened.head, 1) if said.strip() in line)
        place = f", line {number}" if (number := next(lines, 0)) else ""
        text = f"{opened.document.path.name}{place}: {_quoted(said)} is unclear, and is not used."
        if name == "timezone":
            yield CLOCK_UNSETTLED(text, remedy="Give `timezone=` as a name or an offset.")
        else:
            remedy = f"Write it as one plain number, or state {key} in a layout."
            yield CELLS_UNREADABLE(text, remedy=remedy)


def _from_minutes(start: str, text: str) -> float | None:
    """Read degrees with minutes and a hemisphere, such as 41-15.12 S or 39° 23' 10" N."""
    sixtieths = r"([0-5]?\d(?:\.\d+)?)"
    figure = rf"(\d{{1,3}})[-°º:] ?{sixtieths}(?:[':] ?{sixtieths})?['\" ]*([nsew])\b"
    if not (match := re.search(start + figure, text)):
        return None
    value = int(match[1]) + float(match[2]) / 60 + float(match[3] or 0) / 3600
    return round(-value if match[4].lower() in "sw" else value, 6)


def _read_site(facts: FileFacts, text: str, marks: str) -> None:
    for name, (label, most) in _POSITION.items():
        start = rf"(?i)\b(?:{label})\b(?: ?\([^)\n]*\))?[\":=,; \t]+"
        degrees = rf"([nsew])? ?([-+]?\d+(?:[{marks}]\d+)?)(?![\d.]|[-°:' ]+\d)[° ]*([nsew]\b)?"
        match = re.search(start + degrees, text)
        if (value := _from_minutes(start, text)) is not None and abs(value) <= most:
            setattr(facts, f"{name}_deg", value)
        elif match and abs(value := float(match[2].replace(",", "."))) <= most:
            side = (match[1] or match[3] or "n").lower()
            setattr(facts, f"{name}_deg", -abs(value) if side in "sw" else value)
        elif match := _field(text, label, r"[nsew]? ?(?!-999)[-+]?\d.*"):
            facts.unread[f"{name}_deg"] = match[0]
    if match := _field(text, "(?:site|station)(?: ?name| description)?", r"([^\t,;\"\n]+)"):
        facts.name = match[1].strip()
    if match := _field(text, "missing(?: values?| data)?|no ?data(?: value)?", r"(-?[\w.]+)"):
        facts.missing.append(match[1])


def _read_clock(facts: FileFacts, text: str, heading: str, marks: str) -> None:
    stated = re.search(rf"(?i)(?<![a-z])({_OFFSET})", heading)
    facts.clock = read_zone(stated[1]) if stated else None
    zone = rf"(?:UTC|GMT)? ?[-+]?\d(?:[:{marks}]?\d| \d{{3}}\b)*|\w+/[\w/-]+|UTC|GMT"
    for label in ("time ?zone|utc offset", "utc offset seconds|time ?zone abbreviation"):
        for line in _fields(text, label, rf"(?:({zone})|[^\s,;\"][^\n,;\t]*)"):
            if not facts.timezone and (named := read_zone(line[1] or "")):
                facts.timezone = named
                facts.sources["timezone"] = "file", _quoted(line[0]).strip('"')
            if not is_missing(re.split("[:=,;\t]", line[0])[-1]):
                facts.unread.setdefault("timezone", line[0])
    if match := re.search(r"(?i)stamps?\b.{0,40}?\b(beginning|start|end)\b", text):
        facts.stamps = "end" if match[1].lower() == "end" else "start"
    elif re.search(r"\bend(ing)?\b", words(heading)):
        facts.stamps = "end"


def apply_layout(facts: FileFacts, opened: OpenTable) -> None:
    """Take what the layout states, or finds in the file, in place of what was worked out."""
    layout: Layout = opened.layout
    first = opened.head[: min(opened.table.skip + 1, 200)]
    if layout.grid in ("days", "months"):
        first = opened.table.preamble
    text = "\n".join([*first, *_labelled_cells(opened.table)])
    found = {
        name: ".".join(match.groups("")).strip()
        for name, pattern in layout.find
        if (match := re.search(pattern, text, re.MULTILINE))
    }
    for key, name in (
        ("latitude", "latitude_deg"),
        ("longitude", "longitude_deg"),
        ("elevation", "elevation_m"),
        ("height", "height_m"),
        ("catchment", "catchment_m2"),
    ):
        if (value := getattr(layout, key)) is not None:
            setattr(facts, name, value)
        elif number := parse_number(found.get(key, "")):
            setattr(facts, name, number[0] * (1e6 if key == "catchment" else 1))
    stated: tuple[Origin, str] = (
        ("file", layout.name or "") if layout.match else ("user", "a layout")
    )
    for key, name in (("height", "height_m"), ("timezone", "timezone"), ("clock", "clock")):
        if getattr(layout, key) or found.get(key):
            facts.sources[name] = stated
    year = re.fullmatch(r"(18|19|20)\d\d", found.get("year", ""))
    facts.year = layout.year or (int(year[0]) if year else None)
    facts.name = layout.site or found.get("site") or facts.name
    facts.timezone = layout.timezone or read_zone(found.get("timezone", "")) or facts.timezone
    clock = read_zone(found.get("clock", "")) or layout.clock or facts.clock
    if not (clock or opened.options.timezone) and "clock" in dict(layout.find):
        text = f"{opened.document.path.name} lacks a readable offset from UTC above its table."
        facts.findings.append(CLOCK_UNSETTLED(text, remedy="Give `timezone=` as that offset."))
    if clock == SOLAR:
        east = facts.longitude_deg
        clock = None if east is None else offset_name(round(east / 15) * HOUR)
    facts.clock, facts.stamps = clock, layout.stamps or facts.stamps
    facts.assume_unit = layout.assume_unit is not False
    facts.modelled, facts.typical_year = bool(layout.modelled), bool(layout.typical_year)


def read_zone(text: str) -> str | None:
    """Read a zone's name, or an offset in hours or seconds."""
    digits = r"[-+]?(?:\d\d?|[1-9]\d{2,3}0)(?:[., ]\d+)?"
    if figure := re.fullmatch(rf"(?i)(?:UTC|GMT)? ?({digits})", text):
        sizes = [number[0] for mark in ".," if (number := parse_number(figure[1], mark))]
        offsets = [size * HOUR for size in sizes if abs(size) < 24 and size % 0.25 == 0]
        offsets += [size * SECOND for size in sizes if abs(size) >= 3600 and size % 900 == 0]
        offsets = [offset for offset in offsets if abs(offset) <= 14 * HOUR]
        text = offset_name(round(offsets[0])) if offsets else text
    if zone := known_zone(text.upper() if "/" not in text else text):
        return text if "/" in text else str(zone).removeprefix("UTC") or "UTC"
    return None


def units_in(text: str) -> list[str]:
    """Find the units that the preamble names, leaving out those of figures such as 12 mph."""
    units = []
    for line in text.split("\n")[:200]:
        line = re.sub(r"(?i)^(calm threshold).*?[\d.]+", r"\1", line)
        for phrase in re.split(r"[,;\t:=]|\. ", line):
            unit = split_unit(phrase.strip(' #".'))[1]
            if unit and read_unit(unit) and not re.search(rf"\d ?{re.escape(unit)}", phrase):
                units.append(unit)
    return units
