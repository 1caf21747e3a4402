"""A result's report as a page or as figures."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..assessment.result import Result
from ..core.errors import InputError
from ..core.lazy import load_name
from ..core.output_files import check_target
from ..core.progress import progress
from .document import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What builds the report of each topic in `assessment/topics.py`. It is loaded on first use.
BUILDERS = {
    "wind": "wind.report:build_report",
    "river": "river.report:build_report",
    "rig": "rig.report:build_report",
    "project": "project.report:build_report",
    "study": "study.report:build_report",
}


def build_report(result: Result) -> Report:
    if not isinstance(result, Result):
        raise InputError("A report needs a result, such as `assess_wind` returns.")
    return load_name(__package__, BUILDERS[result.TOPIC])(result)


def check_page_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"The report is a web page, so call it {path.stem}.html. "
            "For a PDF, print that page from a browser."
        )


def write_report(result: Result, path: str | PathLike[str], *, command: str = "") -> Path:
    """Write a result's report as one printable page that needs no network, and return its path.

    `command` is the command line that made the result, for the page to show. Raises `InputError`
    rather than overwrite a log or one of the result's own inputs.
    """
    from .page import render

    report, target = build_report(result), Path(path)
    check_target(target, result.inputs)
    check_page_name(target)
    target.write_text(render(result, report, command), encoding="utf-8", errors="replace")
    return target


def figures(result: Result) -> "dict[str, Figure]":
    """Return each plot of a result's report as a matplotlib figure, by name."""
    from .drawing import as_figure

    return {plot.name: as_figure(plot) for plot in build_report(result).plots}


def write_figures(result: Result, folder: Path) -> int:
    """Save each plot as PNG and PDF, and return how many plots there are."""
    from .drawing import picture_files

    plots = build_report(result).plots
    folder.mkdir(parents=True, exist_ok=True)
    with progress("Saving figures") as advance:
        for done, plot in enumerate(plots, 1):
            for name, data in picture_files(plot).items():
                check_target(folder / name, result.inputs)
                (folder / name).write_bytes(data)
            advance(done / len(plots))
    return len(plots)
