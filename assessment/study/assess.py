"""A study file, worked out."""

from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

from ...analysis.compare import balances
from ...config.settings import read_settings
from ...config.study import Study
from ...config.toml import Problem
from ...core.errors import InputError
from ...core.options import error_context, parse_options, values_by_key
from ..result import Result
from .checks import check_study
from .inputs import load_study, mistakes, read_demand
from .mixes import Village, leading_mix
from .options import StudyOptions
from .plants import PlantResult, plant_result
from .result import StudyResult
from .yields import plant_yield


def assess_study(
    source: str | PathLike[str] | None,
    *,
    wind: Result | None = None,
    hydro: Result | None = None,
    setting: Any = None,
) -> StudyResult:
    """Set wind, hydro and solar against a village's demand hour by hour, as `compare` does.

    `source` is a study file. `wind` and `hydro` are results of `assess_wind` and `assess_river`,
    which take the place of the yields that the file gives. Their findings are the study's too.
    `setting` overrules keys of the file, as in `{"demand.daily": "300 kWh"}`. If it gives them
    all, `source` may be None.
    """
    path, earlier = None if source is None else Path(source), {"wind": wind, "hydro": hydro}
    given = parse_options(StudyOptions, {"setting": setting}).setting
    if path is None and not given:
        raise InputError("Give a study file, or its keys with `setting=`.")
    with error_context("`setting=`"):
        settings = read_settings(Study, given)
    study = load_study(path, settings, earlier)
    files = {str(it): it for it, *_ in values_by_key(given).values() if isinstance(it, Path)}

    def find(name: str) -> Path:
        return files.get(name) or (path.parent if path else Path()) / expanduser(name)  # noqa: PTH111

    zone = study.study.timezone
    plants: list[PlantResult] = []
    problems: list[Problem] = []
    for name, plant in study.technologies.items():
        try:
            one = plant_yield(name, plant, find, earlier.get(name), zone)
            plants.append(plant_result(name, plant, one, study.economics))
        except InputError as error:
            problems.append((f"{name}.assessment" if plant.assessment else name, str(error)))
    try:
        demand, monthly_demand = read_demand(study.demand, find, zone)
    except InputError as error:
        raise mistakes(path, settings, [("demand.hourly", str(error)), *problems]) from None
    if problems:
        raise mistakes(path, settings, problems)
    village = Village(study, plants, demand.values)
    search = village.search(study.search) if study.search else None
    mixes = village.stated_mixes()
    leading = search.best if search else leading_mix(mixes)
    design = plants
    if search:
        sizes = leading.rated_kw
        design = [plant.resized(sizes[plant.name]) for plant in plants if plant.name in sizes]
    # The headline gives the first finding, which should be about a plant that it speaks of.
    used = [plant for plant in design if plant.name in leading.rated_kw]
    unused = [plant for plant in plants if plant.name not in leading.rated_kw]
    sources = [demand, *(part for plant in plants for part in (plant.one, plant.hours))]
    return StudyResult(
        name=study.study.name or (path.stem if path else "Village"),
        simulated=any(part.simulated for part in sources),
        all_findings=tuple(check_study(used, unused, demand, search, study.economics)),
        inputs=(*filter(None, [path]), *(file for part in sources for file in part.inputs)),
        study=study,
        plants=plants,
        balances=balances([plant.supply for plant in plants], monthly_demand),
        demand=demand,
        mixes=mixes,
        leading=leading,
        close_rivals=search.close_rivals if search else village.close_rivals(mixes),
        search=search,
        design_plants=design,
        design_balances=balances([plant.supply for plant in design], monthly_demand),
    )
