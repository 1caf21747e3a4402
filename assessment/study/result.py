"""The result of a village's study."""

from dataclasses import dataclass

from ...analysis.compare import Balance
from ...config.study import Study
from ..result import Result
from .mixes import Mix, SearchResult
from .plants import PlantResult
from .series import Hours


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StudyResult(Result):
    TOPIC = "study"
    TABLES = {name: name for name in ("hourly", "technologies", "balances")}
    MAIN_COLUMNS = ("plants", "battery_kwh", "served_share", "lcoe.low", "lcoe.high")

    study: Study
    plants: list[PlantResult]
    #: Each plant alone, in the order of `plants`, then the mixes, and last all together.
    balances: list[Balance]
    demand: Hours
    mixes: list[Mix]
    search: SearchResult | None
    #: The mix of which the headline speaks.
    leading: Mix
    #: Those that would lead with 2 % less or more output from every plant.
    close_rivals: list[Mix]
    #: `plants` and `balances` again, but after a search only the best design's, at its sizes.
    design_plants: list[PlantResult]
    design_balances: list[Balance]
