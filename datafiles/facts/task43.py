"""Position, heights, columns and calibrations from an IEA Wind Task 43 description of a mast."""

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
    north, east = location.get("latitude_ddeg"), location.get("longitude_ddeg")
    if north is not None and east is not None:
        if not (abs(north) <= 90 and abs(east) <= 180):
            raise InputError(f"`metadata=`: {path} has no real position: {north:g}, {east:g}.")
        facts.latitude_deg, facts.longitude_deg = north, east
    _read_loggers(facts, location.get("logger_main_config") or [])
    for point in location["measurement_point"]:
        calibrations, text = _calibrations(point, facts.timezone or timezone)
        if places.keys() & _columns(point).keys():
            facts.notes += _point_notes(point, calibrations)
        for name, (column, config) in _columns(point).items():
            if name in places:
                inferred = _describe(facts.inferred_columns[places[name]], point, column, config)
                facts.inferred_columns[places[name]] = replace(
                    inferred, calibrations=calibrations, calibration_text=text
                )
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


def _point_notes(point: Node, calibrations: tuple[Calibration, ...]) -> list[str]:
    name, notes = point["name"], []
    if point["measurement_type_id"] != "wind_direction":
        certified = any(sensor.get("calibration") for sensor in point.get("sensor") or [])
        if certified and point["measurement_type_id"] != "wind_speed":
            notes.append(f"The certificate of {name} is not used: only those of cups are.")
        return notes
    if turns := listed(f"{step.offset:g}°" for step in calibrations if step.offset):
        notes.append(f"{name} is turned by {turns}: its dead band less the logger's offset.")
    mounts = point.get("mounting_arrangement") or []
    if any(mount.get("orientation_reference_id") == "magnetic_north" for mount in mounts):
        notes.append(f"{name} is set to magnetic north, and is not corrected to true north.")
    return notes


def _cup_correction(logger: Node, sensor: Node) -> tuple[float, float, str]:
    """With the logger's slope and offset (m, b) and the certificate's (M, B), a logged value v
    becomes (v − b) M / m + B.
    """
    certificates = sensor.get("calibration") or [{}]
    newest = max(certificates, key=lambda it: it.get("date_of_calibration") or "")
    if not newest.get("slope"):
        return 1.0, 0.0, ""
    issuer = (newest.get(key) for key in ("calibration_organisation", "date_of_calibration"))
    figures = f"slope {newest['slope']:g}, offset {newest.get('offset') or 0:g}"
    text = ", ".join(filter(None, (*issuer, figures)))
    if not logger.get("slope"):
        return 1.0, 0.0, f"{text}, not applied as the logger's slope is not given"
    slope = newest["slope"] / logger["slope"]
    return slope, (newest.get("offset") or 0) - (logger.get("offset") or 0) * slope, text


def _vane_correction(logger: Node, mounting: Node) -> tuple[float, float, str]:
    """A vane reads zero at its dead band, so that bearing is added, less what the logger added."""
    if (dead_band := mounting.get("vane_dead_band_orientation_deg")) is None:
        return 1.0, 0.0, ""
    if (added := logger.get("offset")) is None:
        return (
            1.0,
            0.0,
            f"Dead band at {dead_band:g}°, not applied as the logger's offset is not given",
        )
    return (
        1.0,
        (dead_band - added) % 360,
        f"Dead band at {dead_band:g}°, logger's offset {added:g}°",
    )


#: For each kind of sensor that is corrected: the list that describes it, and its correction.
_CORRECTIONS = {
    "wind_speed": ("sensor", _cup_correction),
    "wind_direction": ("mounting_arrangement", _vane_correction),
}


def _calibrations(point: Node, timezone: str) -> tuple[tuple[Calibration, ...], str]:
    """Return what turns the logger's values into true ones, and what that rests on."""
    if point["measurement_type_id"] not in _CORRECTIONS:
        return (), ""
    (key, correction), zone = _CORRECTIONS[point["measurement_type_id"]], find_zone(timezone)

    def dated(nodes: list[Node]) -> dict[int, Node]:
        return {to_ms(n["date_from"], zone) if n.get("date_from") else EARLIEST: n for n in nodes}

    def in_force(nodes: dict[int, Node], time: int) -> Node:
        return nodes.get(max((since for since in nodes if since <= time), default=EARLIEST), {})

    configs = dated(point.get("logger_measurement_config") or [])
    sensors = dated(point.get(key) or [])
    found, texts = [Calibration()], []
    for since in sorted(configs.keys() | sensors.keys()):
        slope, offset, text = correction(in_force(configs, since), in_force(sensors, since))
        texts.append(text)
        if (slope, offset) != (found[-1].slope, found[-1].offset):
            found.append(Calibration(since, slope, offset))
    return tuple(found[1:]), "; ".join(filter(None, dict.fromkeys(texts)))
