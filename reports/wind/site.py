"""Where the wind was measured, with what, and which files the report rests on."""

import hashlib
from collections.abc import Iterator

from ...assessment.wind.mast import Mast
from ...assessment.wind.result import WindResult
from ...core.dataset import Series
from ...core.formatting import number
from ...core.times import EARLIEST, find_zone, local
from ..document import Block, Facts, Table
from .tables import trimmed


def _calibrations(mast: Mast, series: Series) -> str:
    channel, zone = series.channel, find_zone(mast.dataset.timezone)
    texts = (
        f"× {step.slope:g} {step.offset:+g} {channel.unit}"
        + (f" from {local(step.since, zone)[:10]}" if step.since > EARLIEST else "")
        for step in channel.calibrations
    )
    return "; ".join(texts) or series.calibration_text or "-"


def _instruments(mast: Mast) -> Table:
    rows = [
        [
            channel.name,
            channel.quantity.replace("_", " "),
            number(channel.height_m, "g"),
            number(channel.bearing_deg, "g"),
            _calibrations(mast, sensor.series),
        ]
        for sensor in mast.sensors
        if (channel := sensor.channel)
    ]
    headings = ["Channel", "Measures", "Height m", "Boom °", "Calibration"]
    note = "" if any(row[-1] != "-" for row in rows) else "No calibration is on record."
    return trimmed("Instruments", headings, rows, note)


def _checksums(result: WindResult) -> Iterator[tuple[str, str]]:
    for path in dict.fromkeys(result.inputs):
        try:
            with path.open("rb") as file:
                yield path.name, f"SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()}"
        except OSError:
            yield path.name, "The file could no longer be read for its checksum."


def input_blocks(result: WindResult) -> list[Block]:
    return [Facts(files)] if (files := list(_checksums(result))) else []


def site_blocks(result: WindResult) -> list[Block]:
    place, elevation = "Not given.", result.air.elevation_m
    if position := result.position:
        north, east = position
        place = f"{abs(north):.5f}° {'NS'[north < 0]}, {abs(east):.5f}° {'EW'[east < 0]}"
    height = "Not given." if elevation is None else f"{elevation:g} m above sea level"
    facts = Facts([("Position", place), ("Elevation", height)])
    return [facts, _instruments(result.mast)] if result.mast else [facts]
