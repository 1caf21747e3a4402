"""`gustflow compare`: wind, hydro and solar side by side."""

from pathlib import Path
from typing import Annotated

import typer

from ... import assessment
from ...assessment.study.options import StudyOptions
from ..flags import Given, flags_from
from ..runner import OutputOptions, run_assessment

StudyFile = Annotated[
    Path | None,
    typer.Argument(metavar="STUDY", help="A study file, as `gustflow init study` writes."),
]


@flags_from(options=StudyOptions, output=OutputOptions)
def compare(options: Given, output: Given, study: StudyFile = None) -> None:
    """Balance wind, hydro, solar and a battery against a village's demand, hour by hour.

    Example: gustflow compare study.toml --report village.html
    """
    run_assessment(assessment.assess_study, study, options, output)
