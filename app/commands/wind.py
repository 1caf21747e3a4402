"""`gustflow wind`: from a log or a file to "which turbine, and how much energy"."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ... import assessment
from ...assessment.wind.options import WindOptions
from .. import console
from ..flags import Given, flags_from
from ..options import whole_log
from ..runner import OutputFile, OutputOptions, run_assessment

if TYPE_CHECKING:
    from ...assessment.wind.result import WindResult


def _list_turbines(wanted: bool) -> None:
    if wanted:
        from ...assessment.wind.turbines import every_turbine
        from ...reports.wind.tables import catalogue
        from ..terminal_report import print_blocks

        print_blocks([catalogue(every_turbine())])
        raise typer.Exit


def _write_tab(result: "WindResult", path: Path) -> None:
    from ...reports.wind.wasp_tab import write_tab

    write_tab(result, path)
    if result.position is None:
        console.warn(f"{path} gives the mast's position as 0, 0. Set it with --position.")


_SOURCE = typer.Argument(
    metavar="SOURCE", help="A gustflow log or a data file.", callback=whole_log
)
_TAB = typer.Option(
    "--tab", metavar="FILE.tab", help="Write a WAsP frequency table.", rich_help_panel="Output"
)
_LIST = typer.Option(
    "--list-turbines",
    help="List the names.",
    rich_help_panel="Turbines",
    callback=_list_turbines,
    is_eager=True,
)


@flags_from(options=WindOptions, output=OutputOptions)
def wind(
    source: Annotated[str, _SOURCE],
    options: Given,
    output: Given,
    tab: Annotated[Path | None, _TAB] = None,
    list_turbines: Annotated[bool, _LIST] = False,
) -> None:
    """Assess a wind site: its statistics, which turbine suits it, and how much energy.

    SOURCE is a log, another logger's file, or a table with the columns month, mean and std.

    Example: gustflow wind mast.db --turbine e3001 --hub-height 24m --report site.html
    """
    run_assessment(
        assessment.assess_wind,
        source,
        options,
        output,
        ("wind_speed",),
        tab=OutputFile(tab, _write_tab),
    )
