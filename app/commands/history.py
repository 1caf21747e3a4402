"""`gustflow history`: every correction to a log, and undoing any of them."""

from typing import Annotated

import typer

from ...core.times import local
from ...core.words import counted, listed
from .. import console
from ..options import Json, LogPath
from .correct import editing


def history(
    path: LogPath,
    undo: Annotated[
        str | None, typer.Option(metavar="ID", help="Undo that one. The start of its id will do.")
    ] = None,
    json: Json = False,
) -> None:
    """List every calibration, flag, clock offset and change to a run, or undo any of them.

    An undo is listed too, and undoing it restores the correction.

    Example: gustflow history mast.db --undo 3fa9
    """
    from ...storage.read.correction_list import list_corrections
    from ...storage.tables.entry_kinds import SHORT_ID

    with editing(path) as (log, editor, zone):
        if undo is not None:
            done = editor.undo(undo)
            if json:
                console.say_json({"done": done, "id": editor.entry and editor.entry.id})
            else:
                console.say("\n".join(done))
            return
        found = list_corrections(log)
    if found.damaged:
        lost = counted(found.damaged, "correction")
        console.warn(
            f"{lost} cannot be read. Run `gustflow rescue`, with a backup if you have one."
        )
    if json:
        console.say_json(found.as_json())
        return
    if not found.corrections:
        console.say("No correction has been made.")
    indent = " " * (SHORT_ID + 2)
    for correction in found.corrections:
        state = correction.state.replace("_", " ")
        if others := listed(other[:SHORT_ID] for other in correction.replaced_by):
            state += f" by {others}" if correction.state == "replaced" else f", less {others}"
        made = "" if correction.time is None else f", made {local(correction.time, zone)}"
        console.say(f"{correction.entry.id[:SHORT_ID]}  {state}{made}")
        for line in (correction.text, correction.effect and correction.effect.text(zone)):
            if line:
                console.say_wrapped(f"{indent}{line}", indent=indent)
    for conflict in found.conflicts:
        console.say_wrapped(f"{found.wording.conflict(conflict)} Undo the one that is wrong.")
