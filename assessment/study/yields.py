"""What one plant gives: from an assessment, from the study file, or as published."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from ...analysis.compare import PUBLISHED, Range
from ...analysis.hourly_shapes import seasonal_river
from ...config.study import Solar, Technology
from ...core.arrays import Floats
from ...core.errors import InputError, suggest
from ...core.findings import Finding, FindingType
from ...core.options import declared_options, files_named, parse_options, respell
from ...core.times import HOURS_IN_YEAR
from ...core.urls import is_url
from ...datafiles.options import FileOptions
from ..result import Result
from ..river.result import RiverResult
from ..river.sheets import is_typed_curve
from ..saved import read_result
from ..topics import TOPICS
from ..wind.checks import graded_for
from ..wind.result import WindResult
from ..wind.turbine_checks import TURBINE_ASSUMED, first_turbine_taken
from .series import (
    SHAPE_ASSUMED,
    FindFile,
    Hours,
    check_noon,
    dated_hours,
    on_village_clock,
    read_hourly,
    read_sunshine,
)

UNSUITABLE = FindingType(
    "unsuitable_turbine", "caution", "the turbine does not suit the site", "Choose another."
)

#: Where a figure came from.
ASSESSMENT, STUDY, PAPER = "assessment", "study file", "published range"
#: The topic, and so the command, that assesses each technology, and a key that only its JSON has.
_COMMANDS = {"wind": ("wind", "anemometers"), "hydro": ("river", "flow")}
#: The share of a panel's rating that is left after heat, dust, wiring and the inverter.
USUAL_DERATING = 0.8

_Amount = Annotated[float, Field(ge=0, lt=1e15)]


@dataclass(frozen=True)
class PlantYield:
    rated_kw: float
    annual_energy_kwh: Range
    origin: str
    #: January to December, NaN for a month that was not measured. None if nothing is known.
    monthly_energy_kwh: Floats | None = None
    #: Its output in kW, where that is known or follows from a duration curve.
    hours: Hours | None = None
    turbine: str | None = None
    simulated: bool = False
    findings: tuple[Finding, ...] = ()
    inputs: tuple[Path, ...] = ()


class _Turbine(BaseModel):
    name: str
    rated_kw: _Amount | None = None
    annual_energy_kwh: _Amount | None = None
    monthly_energy_kwh: (
        Annotated[list[float | None], Field(min_length=12, max_length=12)] | None
    ) = None
    power_duration_kw: list[_Amount] = []
    suitable: bool | None = None


class _Assessment(BaseModel):
    turbines: list[_Turbine]
    simulated: bool = False


def plant_yield(
    name: str, plant: Technology, find: FindFile, earlier: Result | None, zone: str | None
) -> PlantYield:
    """Return the yield of one such plant."""
    if plant.rated_power is None:
        if name not in _COMMANDS:
            raise InputError("gustflow has no solar assessment. Give rated_power and sunshine.")
        one = _assessed(name, earlier or _source(name, plant, find), plant, zone)
        if not earlier:
            found = (
                replace(it, text=_as_keys(name, it.text), remedy=_as_keys(name, it.remedy))
                for it in one.findings
            )
            one = replace(one, findings=tuple(found))
        return replace(one, hours=_own_hours(name, plant, one.rated_kw, find, zone) or one.hours)
    rated = plant.rated_power
    hours = _own_hours(name, plant, rated, find, zone)
    monthly = np.array(plant.monthly_energy) if plant.monthly_energy else None
    if energy := plant.annual_energy or sum(plant.monthly_energy or ()):
        return PlantYield(rated, (energy, energy), STUDY, monthly, hours)
    if hours and not plant.capacity_factor:
        if (peak := hours.values.max()) > 1.25 * rated:
            raise InputError(f"hourly reaches {peak:g} kW, above the rated power of {rated:g} kW.")
        energy = float(np.nansum(hours.monthly))
        return PlantYield(rated, (energy, energy), STUDY, hours.monthly, hours)
    low, high = plant.capacity_factor or PUBLISHED[name].capacity_factor
    full, origin = rated * HOURS_IN_YEAR, STUDY if plant.capacity_factor else PAPER
    return PlantYield(rated, (low * full, high * full), origin, None, hours)


def _own_hours(
    name: str, plant: Technology, rated_kw: float, find: FindFile, zone: str | None
) -> Hours | None:
    if isinstance(plant, Solar) and plant.sunshine:
        with _study_keys(name):
            options = parse_options(FileOptions, _keywords(plant, FileOptions, find))
            sun = read_sunshine(find(plant.sunshine), options, zone)
        share = np.minimum(sun.values * (plant.derating or USUAL_DERATING), 1.0)
        return replace(sun, values=rated_kw * share)
    if not plant.hourly:
        return None
    hours = read_hourly(plant.hourly, find, rated_kw, zone, solar=name == "solar")
    if name == "solar":
        return replace(hours, findings=(*hours.findings, *check_noon(hours)))
    return hours


def _source(name: str, plant: Technology, find: FindFile) -> Result | Path:
    """Return the path of a saved result, or assess a log or a data file now."""
    command, _ = _COMMANDS[name]
    text, topic = plant.assessment or "", TOPICS[command]
    path = find(text)
    # Downloads can be JSON too, but a saved result takes no options.
    if path.suffix.lower() == ".json" and not plant.options:
        return path
    with _study_keys(name):
        source = text if is_url(text) or is_typed_curve(text) else path
        return topic.assess(source, **_keywords(plant, topic.options, find))


def _keywords(plant: Technology, kind: type, find: FindFile) -> dict[str, Any]:
    """Return a plant's options as keywords, with the files that they name as paths."""
    declared, keywords = declared_options(kind), {}

    def located(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(located, value))
        return next(iter(files_named([find(value)])), value) if isinstance(value, str) else value

    for key, value in plant.options.items():
        key = {"from": "start", "until": "end"}.get(key, key.replace("-", "_"))
        names_file = key in declared and declared[key].names_file
        keywords[key] = located(value) if names_file else value
    return keywords


def _as_keys(name: str, text: str) -> str:
    """Spell the options in a message as the study file does."""

    def spell(key: str, value: str) -> str:
        return f'{name}.options.{key} = "{value}"' if value else f"{name}.options.{key}"

    return respell(text, spell)


@contextmanager
def _study_keys(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_as_keys(name, str(error))) from None


def _assessed(name: str, source: Result | Path, plant: Technology, zone: str | None) -> PlantYield:
    (command, mark), earlier = _COMMANDS[name], read_result(source)
    try:
        saved = _Assessment.model_validate(earlier.document if mark in earlier.document else {})
    except ValidationError:
        raise InputError(
            f"{earlier.name} is not a {command} assessment. Make one with "
            f"`gustflow {command} SOURCE --json > {command}.json`."
        ) from None
    turbines = {
        turbine.name.lower(): (turbine, turbine.rated_kw, turbine.annual_energy_kwh)
        for turbine in saved.turbines
        if turbine.rated_kw and turbine.annual_energy_kwh is not None
    }
    if not turbines:
        raise InputError(f"No turbine in {earlier.name} has a yield. See its findings.")
    if (wanted := plant.turbine) and wanted.lower() not in turbines:
        hint = suggest(wanted, (turbine.name for turbine, _, _ in turbines.values()))
        raise InputError(f'{earlier.name} has no yield for a turbine called "{wanted}". {hint}')
    # A wind result's best turbine may be larger than the first, for which a study gives its price.
    chosen = wanted or (earlier.document.get("best") if name == "hydro" else None)
    turbine, rated, energy = turbines.get(str(chosen).lower(), next(iter(turbines.values())))
    months = np.maximum(np.array(turbine.monthly_energy_kwh or [None], dtype=float), 0.0)
    monthly = months if np.isfinite(months).any() else None
    series = (
        source.power_series(turbine.name) if isinstance(source, WindResult | RiverResult) else None
    )
    if series and isinstance(source, WindResult) and source.mast:
        mast = source.mast.dataset
        series = replace(series, zone_assumed=mast.zone_assumed, longitude_deg=mast.longitude_deg)
        series = on_village_clock(series, zone)
    findings = tuple(it for it in earlier.findings if it.name != TURBINE_ASSUMED.name)
    if isinstance(source, WindResult):
        findings = graded_for(source, turbine.name).all_findings
    if name == "wind" and not wanted and len(turbines) > 1:
        one_sum, remedy = bool(plant.capex), "Give turbine under [wind]."
        findings += (first_turbine_taken(turbine.name, rated, one_sum=one_sum, remedy=remedy),)
    if turbine.suitable is False:
        findings += (UNSUITABLE(f"{turbine.name} does not suit the site."),)
    return PlantYield(
        rated_kw=rated,
        annual_energy_kwh=(energy, energy),
        origin=ASSESSMENT,
        monthly_energy_kwh=monthly,
        hours=dated_hours(series, np.maximum(series.series[0].mean, 0.0))
        if series
        else _river_hours(turbine, energy, monthly),
        turbine=turbine.name,
        simulated=saved.simulated,
        findings=findings,
        inputs=earlier.inputs,
    )


def _river_hours(turbine: _Turbine, energy_kwh: float, monthly: Floats | None) -> Hours | None:
    if not any(turbine.power_duration_kw):
        return None
    power = seasonal_river(np.array(turbine.power_duration_kw), monthly)
    season = "in one dry season" if monthly is None else "in the poorest months"
    assumed = SHAPE_ASSUMED(f"The low flows of its duration curve were put {season}.")
    scale = energy_kwh / power.sum() if power.any() else 0.0
    if (power == power[0]).all():
        return Hours(scale * power, "its steady output")
    return Hours(scale * power, "its duration curve, in a mean year", findings=(assumed,))
