"""`gustflow import`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError
from ...core.options import parse_options
from ...core.words import counted
from ...datafiles.options import ImportOptions, SourceOptions
from .. import console
from ..file_patterns import expand_patterns
from ..flags import Given, flags_from
from ..options import Json
from ..questions import with_questions

if TYPE_CHECKING:
    from ...storage.write.importer import Imported


@flags_from(options=ImportOptions)
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files from a logger or a spreadsheet.")
    ],
    into: Annotated[
        Path, typer.Option("--into", metavar="LOG", help="The log, which is made if it is new.")
    ],
    options: Given,
    prefix: Annotated[
        str, typer.Option("--prefix", metavar="TEXT", help="Put before each channel's name.")
    ] = "",
    as_json: Json = False,
) -> None:
    """Bring other loggers' files into a log, one session for each.

    A file goes in whole or not at all, and what the log has already is not added again.

    Example: gustflow import january.dat february.dat --into mast.db
    """
    from dataclasses import replace

    from ...storage.write.importer import importing

    files = expand_patterns(files)
    reading = SourceOptions.within(parse_options(ImportOptions, options))
    descriptions = [file for file in files if file.suffix.lower() == ".json"]
    if len(descriptions) == 1 < len(files) and reading.metadata is None:
        reading = replace(reading, metadata=descriptions[0])
        files = [file for file in files if file not in descriptions]
    done, failed, printed = [], [], set()
    with importing(into) as importer:

        def add(file: Path, given: Given) -> "Imported":
            answered = SourceOptions.within(parse_options(ImportOptions, given))
            answered = replace(answered, metadata=reading.metadata)
            with console.progress(file.name) as progress:
                return importer.add(file, answered, prefix, progress)

        for file in files:
            try:
                # An answer about one file need not hold for the others.
                asked = file if len(files) == 1 else None
                done.append(with_questions(partial(add, file), asked, options))
            except InputError as error:
                if len(files) == 1:
                    raise
                # The place of a table in a zip file lies within the file's path.
                named = error.place is not None and error.place.is_relative_to(file)
                console.error(str(error if named else error.at(file)))
                failed.append(file.name)
                continue
            _print_diagnostics(done[-1], printed)
            if not as_json:
                console.say(_outcome(done[-1], into))
    if as_json:
        console.say_json({"files": done, "failed": failed})
    if failed:
        raise InputError(
            f"{len(failed)} of {len(files)} files were not imported: {', '.join(failed)}."
        )


def _print_diagnostics(result: "Imported", printed: set[str]) -> None:
    """Give all of a file's warnings, and the notes that no earlier file has had."""
    for note in result.notes:
        if note not in printed:
            console.note(note)
    printed.update(result.notes)
    for warning in result.warnings:
        console.warn(warning)


def _outcome(result: "Imported", log: Path) -> str:
    kind = f"simulated {result.kind}" if result.simulated else result.kind
    if result.session is None:
        why = f"{log} has its {result.already_there:,} {kind} already"
        why = why if result.already_there else "no row is within --from and --until"
        return f"{result.file}: nothing added; {why}."
    known = f" {result.already_there:,} were there already." if result.already_there else ""
    return (
        f"{result.file}: added {result.added:,} {kind} of "
        f"{counted(len(result.channels), 'channel')} "
        f"to {log} as session {result.session}.{known}"
    )
