"""`gustflow river`: what a run-of-river plant would give."""

from typing import Annotated

import typer

from ... import assessment
from ...assessment.river.options import RiverOptions
from ..flags import Given, flags_from
from ..options import whole_log
from ..runner import OutputOptions, run_assessment

RiverSource = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A log, a file of flows, levels, gaugings or monthly means, "
        "or a duration curve such as Q0=2,Q50=0.3,Q100=0.04.",
        callback=whole_log,
    ),
]


@flags_from(options=RiverOptions, output=OutputOptions)
def river(source: RiverSource, options: Given, output: Given) -> None:
    """Assess a run-of-river plant: flow duration, turbine, pipe, energy and firm output.

    Example: gustflow river flows.csv --gross-head 50 --rated-flow Q30 --report river.html
    """
    run_assessment(assessment.assess_river, source, options, output, ("flow", "level"))
