"""A result as text on the terminal: about one screen, or with `--details` all but the plots."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..core.findings import merge_alike
from ..core.reading import reading_lines
from ..core.words import counted
from ..reports.document import Block, Bullets, Facts, Table
from . import console

if TYPE_CHECKING:
    from ..assessment.result import Result

#: Without `--details`, notes stop once this many findings and notes have been shown.
_MOST_SHOWN = 4


def print_result(result: "Result", *, details: bool = False) -> None:
    from ..reports.headline import GRADE_MEANINGS
    from ..reports.output import build_report

    report = build_report(result)
    simulated = " (simulated data)" if result.simulated else ""
    console.say_wrapped(f"{result.name}{simulated}: {report.subtitle}")
    console.say()
    if details:
        blocks = (block for section in report.sections for block in section.blocks)
        print_blocks(block for block in blocks if block != report.main_table)
    if report.main_table:
        print_blocks([report.main_table])
    console.say_wrapped(report.answer)
    console.say()
    print_blocks([Facts(reading_lines(result.reading))])
    console.say_wrapped(f"Grade: {result.grade}. {GRADE_MEANINGS[result.grade]}")
    print_findings(result, details=details)
    if not details:
        console.note("Add --details for every table and note.")


def print_findings(result: "Result", *, details: bool) -> None:
    """Every blocker and caution is shown. Notes come after them, as far as there is room."""
    sys.stdout.flush()
    doubts, notes = [], []
    shown = dict.fromkeys(result.all_findings) if details else merge_alike(result.all_findings)
    for finding in shown:
        repeats = f" ({finding.count - 1:,} more like it)" if finding.count > 1 else ""
        line = f"{finding.severity.capitalize()}: {finding}{repeats} [{finding.name}]"
        (notes if finding.severity == "note" else doubts).append(line)
    notes += [f"Note: {note}" for note in result.notes]
    room = len(notes) if details else max(0, _MOST_SHOWN - len(doubts))
    for line in (*doubts, *notes[:room]):
        console.say_wrapped(line, stderr=True, indent="  ")
    if hidden := len(notes[room:]):
        console.note(f"Not shown: {counted(hidden, 'more note')}.")


def print_blocks(blocks: Iterable[Block]) -> None:
    """Print all but the plots."""
    for block in blocks:
        match block:
            case Table(title, headings, rows, note):
                console.say_table(title, headings, rows)
                lines = [note] if note else []
            case Bullets(items):
                lines = [f"- {item}" for item in items]
            case Facts(items):
                lines = [f"{label}: {text}" for label, text in items]
            case _:
                lines = [block] if isinstance(block, str) else []
        for line in lines:
            console.say_wrapped(line, indent="  " if isinstance(block, Bullets | Facts) else "")
        if lines:
            console.say()
