"""`gustflow inspect`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import InputError
from ...core.options import error_context, flag, respell
from ...core.output_files import check_target
from ...core.reading import ReadingFact, reading_lines
from ...datafiles.options import ImportOptions
from .. import console
from ..flags import Given, flags_from
from ..options import Json


@flags_from(options=ImportOptions)
def inspect_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file or a run sheet.")],
    options: Given,
    save: Annotated[
        Path | None,
        typer.Option("--save", metavar="FILE.toml", help="Save the reading as a layout to edit."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a file would be read, or how far the reader gets with one that it refuses.

    Example: gustflow inspect mast.csv --save mast-layout.toml
    """
    from ...datafiles.inspection import inspect_file

    if save:
        with error_context("--save"):
            check_target(save, [file])
            if save.suffix.lower() != ".toml" or save.exists():
                raise InputError(f"give a new name that ends in .toml, not {save}.")
    found = inspect_file(file, **options)
    if not found["first_lines"]:
        raise InputError(found["refusal"])
    if save:
        save.write_text(found["layout"], "utf-8")
    if as_json:
        console.say_json(_respelled(found))
    else:
        _show(found)
    if save:
        console.note(f"Wrote {save}. Correct it, and give it with --layout.")


def _respelled(found: dict[str, Any]) -> dict[str, Any]:
    findings = [
        {key: respell(text, flag) for key, text in finding.items()} for finding in found["findings"]
    ]
    return found | {
        "refusal": found["refusal"] and respell(found["refusal"], flag),
        "notes": [respell(note, flag) for note in found["notes"]],
        "findings": findings,
    }


def _show(found: dict[str, Any]) -> None:
    from ...datafiles.diagnostics import ColumnNote

    if found["refusal"] or not found["dated"]:
        console.say(f"The first lines of {found['file']}:")
        for number, line in enumerate("\n".join(found["first_lines"][:12]).rstrip().split("\n"), 1):
            console.say(f"{number:3}  {line.expandtabs(4)[:72]}")
        console.say()
    for note in found["notes"]:
        if not isinstance(note, ColumnNote):
            console.say_wrapped(note)
    if found["columns"]:
        rows = [
            [
                str(column["number"]),
                column["heading"],
                _meaning(column),
                " | ".join(cell[:20] for cell in column["samples"][:3]),
            ]
            for column in found["columns"]
        ]
        console.say_table("Columns", ["No.", "Heading", "Read as", "First rows"], rows)
    for label, text in reading_lines([ReadingFact(**fact) for fact in found["reading"]]):
        console.say_wrapped(f"{label}: {text}", indent="  ")
    for finding in found["findings"]:
        console.say_wrapped(f"{finding['severity'].title()}: {finding['text']} {finding['remedy']}")
    if found["refusal"]:
        console.say_wrapped(f"Refused: {found['refusal']}")


def _meaning(column: dict[str, Any]) -> str:
    if column["role"] in ("time", "ignore"):
        return column["role"]
    parts = [column["role"], column["unit"], column["statistic"] != "mean" and column["statistic"]]
    height = f" @{column['height_m']:g}m" if column["height_m"] else ""
    return ", ".join(filter(None, parts)) + height
