"""The study file and its demand."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.hourly_shapes import EVENING_PEAK, match_months
from ...analysis.months import MONTH_HOURS
from ...config.settings import put_settings, refusal
from ...config.study import Demand, Study
from ...config.toml import Problem, parse_toml, report, validate
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.findings import FindingType
from ...core.text import read_text
from ...core.times import DAYS_IN_YEAR, HOURS_IN_YEAR
from ..result import Result
from .series import FindFile, Hours, read_hourly

DEMAND_ASSUMED = FindingType(
    "demand_shape_assumed",
    "caution",
    "the demand was assumed to peak in the evening",
    "Give hourly under [demand].",
)


def mistakes(path: Path | None, settings: Mapping[str, Any], problems: list[Problem]) -> InputError:
    return report(str(path), problems) if path else refusal(problems, settings)


def load_study(
    path: Path | None, settings: Mapping[str, Any], earlier: dict[str, Result | None]
) -> Study:
    """Read a study file. A plant that has an earlier result needs no yield there."""
    tables = parse_toml(read_text(path), str(path)) if path else {"economics": {}, "demand": {}}
    put_settings(Study, tables, settings)
    for name, result in earlier.items():
        if result is not None and isinstance(table := tables.setdefault(name, {}), dict):
            if not isinstance(result, Result):
                raise InputError(f"`{name}=` takes the result of `assess_wind` or `assess_river`.")
            for key in ("rated_power", "capacity_factor", "annual_energy", "monthly_energy"):
                table.pop(key, None)
            table["assessment"] = result.name
    problems: list[Problem] = []
    if (study := validate(Study, tables, problems)) is None:
        raise mistakes(path, settings, problems)
    return study


def read_demand(demand: Demand, find: FindFile, zone: str | None) -> tuple[Hours, Floats]:
    """Return the demand's hours and months. With an energy too, `hourly` gives only the shape."""
    if demand.hourly:
        hours = replace(read_hourly(demand.hourly, find, None, zone), unknown=())
    else:
        hours = Hours(EVENING_PEAK, "an assumed evening peak", findings=(DEMAND_ASSUMED(),))
    annual = demand.annual or DAYS_IN_YEAR * (demand.daily or 0.0)
    if demand.monthly:
        monthly = np.array(demand.monthly)
    elif not annual:
        return hours, hours.monthly
    elif demand.hourly:
        monthly = annual * hours.monthly / hours.values.sum()
    else:
        monthly = annual * MONTH_HOURS / HOURS_IN_YEAR
    return replace(hours, values=match_months(hours.values, monthly)), monthly
