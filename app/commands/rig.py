"""`gustflow rig`: from runs to performance curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ... import assessment
from ...assessment.rig.options import RigOptions
from ...core.errors import InputError
from ..flags import Given, flags_from
from ..options import whole_log
from ..runner import OutputFile, OutputOptions, run_assessment

if TYPE_CHECKING:
    from ...assessment.rig.result import RigResult

Source = Annotated[
    Path,
    typer.Argument(
        metavar="SOURCE",
        help="A log, a sheet with a row for each run, or another logger's time series.",
        callback=whole_log,
    ),
]
_EXPORT = typer.Option(
    metavar="FILE", help="Write the table of runs as .csv or .xlsx.", rich_help_panel="Output"
)


@flags_from(options=RigOptions, output=OutputOptions)
def rig(
    source: Source, options: Given, output: Given, export: Annotated[Path | None, _EXPORT] = None
) -> None:
    """Work out a rig's runs: flow, head, power, efficiency and coefficients, with uncertainty.

    Example: gustflow rig rig.db --report rig.html
    """
    table = OutputFile(export, _export, _check_name)
    run_assessment(assessment.assess_rig, source, options, output, export=table)


def _check_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"call the file {path.stem}.csv or {path.stem}.xlsx.")


def _export(result: "RigResult", path: Path) -> None:
    from ...reports.rig.tables import export_rows
    from ...storage.export.sheet import write_table

    write_table(path, *export_rows(result))
