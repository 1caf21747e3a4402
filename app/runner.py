"""The one way in which a command runs an assessment: check the outputs, assess, write, print."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..core.errors import InputError
from ..core.options import error_context, files_named, flag, option, parse_options
from ..core.output_files import check_target
from ..core.progress import show_progress
from . import console
from .flags import Given
from .questions import with_questions

if TYPE_CHECKING:
    from ..assessment.result import Result

output_option = partial(option, group="Output")


@dataclass(frozen=True, kw_only=True)
class PrintOptions:
    json: bool = output_option(None, "Print JSON.", default=False)
    details: bool = output_option(None, "Print every table, finding and note.", default=False)


@dataclass(frozen=True, kw_only=True)
class OutputOptions(PrintOptions):
    report: Path | None = output_option(
        "FILE.html", "Write a self-contained, printable report.", Path, names_file=True
    )
    figures: Path | None = output_option(
        "DIR", "Save each of the report's plots as PNG and PDF.", Path, names_file=True
    )


class OutputFile(NamedTuple):
    """A file that a command was asked to write."""

    path: Path | None
    write: Callable[[Any, Path], object]
    #: Refuses a name that does not suit this kind of file.
    check_name: Callable[[Path], None] = lambda path: None


def run_assessment(
    assess: Callable[..., "Result"],
    source: str | Path | None,
    options: Given,
    output: Given,
    need: tuple[str, ...] = (),
    **more_files: OutputFile,
) -> None:
    """Files are written before anything is printed, so a reader who stops early loses none.

    `need` holds the quantities that the assessment looks for in a dated file.
    """
    from ..reports.output import check_page_name, write_figures, write_report
    from .terminal_report import print_findings, print_result

    wanted = parse_options(OutputOptions, output)
    write_page = partial(write_report, command=console.command_line.get())
    files = {"report": OutputFile(wanted.report, write_page, check_page_name), **more_files}
    _check_outputs(files, wanted.figures, files_named([source, *options.values()]))
    written = []
    with show_progress(console.progress):
        result = with_questions(lambda given: assess(source, **given), source, options, need)
        _check_outputs(files, wanted.figures, result.inputs)
        for file in files.values():
            if file.path:
                file.write(result, file.path)
                written.append(f"Wrote {file.path}")
        if wanted.figures:
            with error_context("--figures"):
                count = write_figures(result, wanted.figures)
            written.append(f"Wrote {count} figures to {wanted.figures}, as PNG and PDF")
    if wanted.json:
        console.say_json(result.to_dict())
        print_findings(result, details=True)
    else:
        print_result(result, details=wanted.details)
    for line in written:
        console.note(line)


def _check_outputs(
    files: Mapping[str, OutputFile], figures: Path | None, inputs: Sequence[Path]
) -> None:
    taken: dict[Path, str] = {}
    for name, file in files.items():
        if file.path:
            with error_context(flag(name)):
                check_target(file.path, inputs)
                file.check_name(file.path)
            if (other := taken.setdefault(file.path.resolve(), name)) != name:
                raise InputError(f"{flag(name)} and {flag(other)} name the same file. Change one.")
    if figures and figures.exists() and not figures.is_dir():
        raise InputError(f"--figures: {figures} is a file. Give the name of a folder.")
