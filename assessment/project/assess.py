"""What a generating project is worth, and the subsidy that it needs."""

from typing import Any

from ...core.formatting import money
from ...core.options import parse_options, takes_options
from ..result import Result
from .checks import LOW_UPKEEP, check_costs
from .inputs import for_one_turbine, plant_size
from .options import ProjectOptions
from .result import ProjectResult


@takes_options(ProjectOptions)
def assess_project(source: Result | None = None, **keywords: Any) -> ProjectResult:
    """Work out a project's NPV, subsidy, LCOE, IRR and payback, as `gustflow economics` does.

    `source` is a wind or river result. A river's best turbine, or the wind turbine with the
    highest capacity factor, gives the energy and the rated power. Its findings are the
    project's too. With no source, give `energy`.
    """
    options = parse_options(ProjectOptions, keywords)
    source = source and for_one_turbine(source, options)
    energy, rated = plant_size(source, options)
    appraisal = options.appraise(energy, rated)
    assert appraisal
    # The source's upkeep was judged at its own prices, which these replace.
    earlier = source.all_findings if source else ()
    inherited = (found for found in earlier if found.name != LOW_UPKEEP.name)
    return ProjectResult(
        name=source.name if source else f"{money(energy)} kWh a year",
        simulated=bool(source and source.simulated),
        all_findings=(*inherited, *check_costs(appraisal, options)),
        inputs=source.inputs if source else (),
        options=options,
        appraisal=appraisal,
    )
