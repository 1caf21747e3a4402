"""Heights, columns and calibrations from an IEA Wind Task 43 description of a mast."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.channels import Calibration
from ...core.errors import InputError
from ...core.quantities import QUANTITIES
from ...core.text import read_text
from ...core.times import EARLIEST, HOUR, find_zone, to_ms
from ...core.words import listed
from ..columns.column_inference import InferredColumn
from ..columns.headings import read_unit
from ..findings import CLOCK_UNSETTLED
from ..timestamps.zones import offset_name
from .file_facts import FileFacts

_QUANTITIES = {
    "wind_speed": "wind_speed",
    "wind_direction": "wind_direction",
    "voltage": "voltage",
    "air_temperature": "temperature",
    "air_pressure": "pressure",
    "relative_humidity": "humidity",
}
_STATISTICS = {"avg": "mean", "sd": "std", "min": "min", "max": "max", "gust": "gust"}

Node = dict[str, Any]


def apply_description(facts: FileFacts, path: Path, timezone: str) -> None:
    """Overrule what the headings suggest. Dates in the description are in `timezone` by default."""
    try:
        _apply(facts, json.loads(read_text(path)), path, timezone)
    except json.JSONDecodeError as error:
        raise InputError(f"`metadata=`: {path}, line {error.lineno}: {error.msg}.") from None
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise InputError(
            f"`metadata=`: {path} does not follow the IEA Task 43 data model (at {error}). "
            "Check it against the model's schema."
        ) from None


def _apply(facts: FileFacts, model: Node, path: Path, timezone: str) -> None:
    places = {
        inferred.column.heading.lower(): n for n, inferred in enumerate(facts.inferred_columns)
    }

    def matches(location: Node) -> int:
        points = location.get("measurement_point") or []
        return sum(name in places for point in points for name in _columns(point))

    locations = sorted(model["measurement_location"], key=matches, reverse=True)
    if not locations or not matches(locations[0]):
        headings = listed([inferred.column.heading for inferred in facts.inferred_columns], 8)
        raise InputError(f"`metadata=`: {path} names none of the file's columns: {headings}.")
    if len(locations) > 1 and matches(locations[1]) == matches(locations[0]):
        raise InputError(f"`metadata=`: several masts in {path} fit this file. Keep only one.")
    location = locations[0]
    facts.name = str(location.get("name") or "") or facts.name
    _read_loggers(facts, location.get("logger_main_config") or [])
    for point in location["measurement_point"]:
        calibrations = _calibrations(point, facts.timezone or timezone)
        for name, (column, config) in _columns(point).items():
            if name in places:
                inferred = _describe(facts.inferred_columns[places[name]], point, column, config)
                facts.inferred_columns[places[name]] = replace(inferred, calibrations=calibrations)
    facts.notes.append(f"{path.name} describes {matches(location)} of the columns.")


def _columns(point: Node) -> dict[str, tuple[Node, Node]]:
    return {
        column["column_name"].lower(): (column, config)
        for config in point.get("logger_measurement_config") or []
        for column in config.get("column_name") or []
    }


def _read_loggers(facts: FileFacts, loggers: list[Node]) -> None:
    for field in ("offset_from_utc_hrs", "timestamp_is_end_of_period"):
        values = {logger[field] for logger in loggers if logger.get(field) is not None}
        if len(values) > 1:
            text = f"The description's {field} changes, so it is not applied."
            facts.findings.append(CLOCK_UNSETTLED(text, remedy="Give `timezone=` and `stamps=`."))
        elif values and field == "offset_from_utc_hrs":
            facts.timezone = offset_name(round(float(values.pop()) * HOUR))
        elif values:
            facts.stamps = "end" if values.pop() else "start"


def _describe(inferred: InferredColumn, point: Node, column: Node, config: Node) -> InferredColumn:
    quantity = _QUANTITIES.get(point["measurement_type_id"], "other")
    statistic = _STATISTICS.get(column.get("statistic_type_id") or "avg")
    unit = read_unit(spelling := config.get("measurement_units_id") or "")
    fits = unit is not None and unit.dimension == QUANTITIES[quantity].dimension
    booms = [boom.get("boom_orientation_deg") for boom in point.get("mounting_arrangement") or []]
    return replace(
        inferred,
        sensor=str(point["name"]) if statistic else inferred.column.heading,
        statistic=statistic,
        evidence="stated",
        quantity="ignored" if column.get("is_ignored") else quantity if statistic else "other",
        unit=spelling if fits and not read_unit(inferred.unit) else inferred.unit,
        height_m=float(point["height_m"]) if point.get("height_m") else inferred.height_m,
        bearing_deg=float(booms[-1]) % 360 if booms and booms[-1] is not None else None,
    )


def _calibrations(point: Node, timezone: str) -> tuple[Calibration, ...]:
    """Return what turns the logger's speeds into the certificate's, wherever the two differ.

    With the logger's slope and offset (m, b) and the certificate's (M, B), a logged value v
    becomes (v − b) M / m + B.
    """
    if point["measurement_type_id"] != "wind_speed":
        return ()
    zone = find_zone(timezone)

    def dated(nodes: list[Node]) -> dict[int, Node]:
        return {to_ms(n["date_from"], zone) if n.get("date_from") else EARLIEST: n for n in nodes}

    def in_force(nodes: dict[int, Node], time: int) -> Node:
        return nodes.get(max((since for since in nodes if since <= time), default=EARLIEST), {})

    configs = dated(point.get("logger_measurement_config") or [])
    sensors = dated(point.get("sensor") or [])
    found = [Calibration()]
    for since in sorted(configs.keys() | sensors.keys()):
        logger, certificates = in_force(configs, since), in_force(sensors, since).get("calibration")
        newest = max(
            certificates or [{}], key=lambda inferred: inferred.get("date_of_calibration") or ""
        )
        slope, offset = 1.0, 0.0
        if logger.get("slope") and newest.get("slope"):
            slope = newest["slope"] / logger["slope"]
            offset = (newest.get("offset") or 0) - (logger.get("offset") or 0) * slope
        if (slope, offset) != (found[-1].slope, found[-1].offset):
            found.append(Calibration(since, slope, offset))
    return tuple(found[1:])
