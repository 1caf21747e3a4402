"""Formats whose columns are described in ways that a layout cannot express."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...core.errors import InputError
from ...core.findings import Finding
from .. import gustflow_export as own
from ..columns.column_inference import InferredColumn, quantity_of
from ..columns.headings import (
    find_height,
    read_unit,
    split_statistic,
    split_unit,
    statistic_word,
    words,
)
from ..findings import HEIGHT_CHANGES, STAMPS_ASSUMED
from ..options import SourceOptions
from ..tables.header import Column
from ..tables.table_detection import DetectedTable
from .file_facts import FileFacts, read_zone

_NUMBER = r"(-?\d+(?:\.\d+)?)"
_USGS = {"00060": "Discharge, ft3/s", "00065": "Gage height, ft", "30208": "Discharge, m3/s"}
_USGS_STATISTICS = {"00001": "max", "00002": "min", "00003": "mean"}


def apply_attributes(facts: FileFacts, attrs: Mapping[str, Any], options: SourceOptions) -> None:
    """Take what `read_file` has recorded in a DataFrame, whose values it has converted already."""
    facts.timezone = read_zone(str(attrs.get("timezone", ""))) or facts.timezone
    if "channels" not in attrs:
        return
    if options.unit:
        raise InputError("`unit=`: read_file has converted these values. Give the unit to it.")
    facts.name, facts.elevation_m = attrs["name"], attrs["elevation_m"]
    facts.simulated, facts.sampled = attrs["simulated"], attrs["sampled"]
    facts.latitude_deg, facts.longitude_deg = attrs["latitude_deg"], attrs["longitude_deg"]
    facts.modelled, facts.typical_year = attrs["modelled"], attrs["typical_year"]
    facts.stamps = "end" if attrs["closes_periods"] else None
    facts.findings += [Finding(**finding) for finding in attrs["findings"]]
    headings = {" ".join(heading.split()): heading for heading in attrs["channels"]}
    for place, inferred in enumerate(facts.inferred_columns):
        if heading := headings.get(inferred.column.heading):
            channel, unit = attrs["channels"][heading], attrs["units"][heading]
            facts.inferred_columns[place] = InferredColumn(
                column=inferred.column,
                sensor=channel["name"],
                statistic=channel["statistic"],
                quantity=channel["quantity"],
                unit=unit,
                height_m=attrs["heights_m"][heading],
                bearing_deg=channel["bearing_deg"],
            )


def _campbell(facts: FileFacts, text: str, table: DetectedTable) -> None:
    if not (match := re.match(r'\s*"?TOA5"?[,;\t]"?([^",;\t]*)', text)):
        return
    facts.format, facts.name = "Campbell TOA5", match[1] or None
    facts.missing += ["7999", "6999"]
    facts.sampled = all(column.processing in ("", "Smp") for column in table.columns) or None
    # The outputs of the WindVector instruction are told apart by their suffixes.
    vector = {"s": ("wind_speed", "mean"), "d1": ("wind_direction", "mean")}
    vector |= {
        "sd1": ("wind_direction", "std"),
        "du": vector["d1"],
        "sdu": ("wind_direction", "std"),
    }
    for place, inferred in enumerate(facts.inferred_columns):
        if part := re.fullmatch(r"(?i)(.*)_(\w+)_WVT", inferred.column.heading):
            quantity, statistic = vector.get(part[2].lower(), ("other", None))
            sensor = words(part[1] if statistic else part[0])
            facts.inferred_columns[place] = replace(
                inferred, quantity=quantity, statistic=statistic, sensor=sensor, evidence="stated"
            )
    if re.fullmatch(r"\d{4}-\d\d-\d\d [\d:.]+", table.sample[0][0]):
        facts.stamps = "end"
    else:
        facts.findings.append(
            STAMPS_ASSUMED(
                "Another program has rewritten this TOA5 file's stamps, so they are taken to mark "
                "the start of each period, although the logger's own mark the end."
            )
        )


def _nrg(facts: FileFacts, text: str, _: DetectedTable) -> None:
    if not re.search(r"(?m)^Sensor History", text) or not re.search("NRG|Symphonie", text):
        return
    facts.format = "NRG SymphoniePRO" if "Symphonie" in text else "NRG LOGR"
    facts.stamps, facts.units, facts.height_m = "start", [], None
    facts.missing.append("-1000")
    sensors: dict[str, dict[str, str]] = {}
    for section in re.split(r"(?m)^(?=Channel:)", text)[1:]:
        entry = dict(re.findall(r"(?m)^([\w ]+):[\t,;]([^\t\n]*)", section))
        earlier = sensors.get(number := entry.get("Channel", "").strip(",; "))
        if earlier and earlier.get("Height") != entry.get("Height"):
            day = f" on {entry['Effective Date'][:10]}" if entry.get("Effective Date") else ""
            text = f"The height of channel {number} changes{day}; the last is used."
            facts.findings.append(HEIGHT_CHANGES(text))
        sensors[number] = entry
    for place, inferred in enumerate(facts.inferred_columns):
        pattern = r"(?i)Ch(\d+)_(?:.*_)?(Avg|SD|Min|Max|Gust|Samples)_(?!Dir)(.*)"
        if match := re.fullmatch(pattern, inferred.column.heading):
            facts.inferred_columns[place] = _nrg_column(
                inferred.column, match, sensors.get(match[1], {})
            )
        elif inferred.column.heading.lower().startswith("ch"):
            facts.inferred_columns[place] = replace(inferred, quantity="ignored")


def _nrg_column(column: Column, match: re.Match[str], entry: dict[str, str]) -> InferredColumn:
    def figure(label: str) -> float | None:
        number = re.match(_NUMBER, entry.get(label, "").replace(",", "."))
        return float(number[1]) if number else None

    description, unit, statistic = entry.get("Description", ""), match[3], statistic_word(match[2])
    quantity = quantity_of(f"{entry.get('Type', '')} {description}", unit)
    if not read_unit(unit):
        quantity = "other"
    if quantity == "wind_direction" and statistic in ("min", "max"):
        quantity = "ignored"
    # A height left at zero is often typed at the end of the description instead.
    typed = re.search(r"(?<![\d.])[\d.]+ ?m$", description)
    height = figure("Height") or (find_height(typed[0])[0] if typed else None)
    return InferredColumn(
        column=column,
        sensor=f"ch{match[1]}",
        statistic=statistic,
        quantity=quantity,
        unit=unit,
        height_m=height,
        bearing_deg=figure("Bearing"),
    )


def _usgs(facts: FileFacts, text: str, table: DetectedTable) -> None:
    if "agency_cd" not in [column.heading.lower() for column in table.columns]:
        return
    facts.format, facts.units = "USGS RDB", []
    if match := re.search(r"(?m)^#\s+USGS \d+ ([^\t\n]+)", text):
        facts.name = match[1].strip()
    for place, inferred in enumerate(facts.inferred_columns):
        if not (match := re.fullmatch(r"\d+_(\d{5})(?:_(\d{5}))?", inferred.column.heading)):
            facts.inferred_columns[place] = replace(inferred, quantity="ignored")
            continue
        series = inferred.column.heading.split("_")[0]
        line = re.search(rf"(?m)^#\s+{series}\s+{match[1]}[\d\s]+([^\t\n]+)", text)
        name, unit = split_unit(_USGS.get(match[1]) or (line[1] if line else ""))
        quantity = quantity_of(split_statistic(name)[0], unit) if read_unit(unit) else "other"
        statistic = _USGS_STATISTICS.get(match[2] or "")
        facts.inferred_columns[place] = InferredColumn(
            inferred.column, match[1], statistic, quantity, unit
        )


def _gustflow(facts: FileFacts, text: str, table: DetectedTable) -> None:
    extra = [m for m in facts.inferred_columns if m.column.name in (*own.MARKS, own.LOCAL_TIME)]
    for inferred in extra:
        facts.inferred_columns.remove(inferred)
        if inferred.column.name == own.LOCAL_TIME:
            facts.timezone = read_zone(inferred.column.unit) or facts.timezone
        elif inferred.column.name == own.SIMULATED:
            facts.simulated = set(table.cells(inferred.column)) <= {"0", "1"}
    inferred_columns = [
        own.read_title(m.column) for m in facts.inferred_columns if m.column.heading != "RECORD"
    ]
    found = [inferred for inferred in inferred_columns if inferred]
    # Another program's "Speed mean [m/s]" fits the pattern too, but has no column of flags.
    if len(found) == len(inferred_columns) and any(
        inferred.quantity == "ignored" for inferred in found
    ):
        facts.inferred_columns, facts.missing = own.share_quantities(found), []
        facts.format, facts.exported = f"gustflow's {facts.format or 'table'}", True
        facts.sampled = all(inferred.statistic in (None, "flag") for inferred in found)
        if site := re.search(own.CLOCK_PATTERN, text):
            facts.clock, facts.timezone = read_zone(site[1]), read_zone(site[2])


_DIALECTS: tuple[Callable[[FileFacts, str, DetectedTable], None], ...] = (
    _campbell,
    _nrg,
    _usgs,
    _gustflow,
)


def apply_dialects(facts: FileFacts, table: DetectedTable) -> None:
    for dialect in _DIALECTS:
        dialect(facts, facts.preamble, table)
