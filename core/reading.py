"""The few facts about a file on which an answer rests, and where each of them comes from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Origin = Literal["user", "file", "guess"]

_LABELS = {"user": "Given", "file": "From the file", "guess": "Guessed"}
_WORDS = {
    "column": 'column "{}"',
    "statistic": "{} values",
    "unit": "unit {}",
    "height": "height {}",
    "date_order": "dates {}",
    "timezone": "time zone {}",
}


@dataclass(frozen=True)
class ReadingFact:
    #: "column", "statistic", "unit", "height", "date_order" or "timezone".
    name: str
    value: str
    source: Origin
    #: The file's or the user's own words, or what a guess rests on.
    evidence: str
    #: The channel that it is about. The facts of time have none.
    column: str | None = None
    #: What the column holds, such as "distance", where the answer rests on several columns.
    role: str | None = None


def reading_lines(facts: Sequence[ReadingFact]) -> list[tuple[str, str]]:
    """Return a label and a line for each source, about the columns in use and the time."""
    column = next((fact.column for fact in facts if fact.column), None)
    shown = [fact for fact in facts if fact.role or fact.column in (column, None)]
    lines = [
        (label, _line([fact for fact in shown if fact.source == source]))
        for source, label in _LABELS.items()
    ]
    return [(label, text) for label, text in lines if text]


def _line(facts: Sequence[ReadingFact]) -> str:
    line, before = "", None
    for fact in facts:
        if not fact.role:
            line += f", {_WORDS[fact.name].format(fact.value)}"
        elif fact.name == "column":
            line += f', "{fact.value}" as {fact.role}'
        elif before and before.name == "column" and before.column == fact.column:
            line += f" in {fact.value}"
        else:
            line += f', "{fact.column}" in {fact.value}'
        line += f" ({fact.evidence})" if fact.source == "guess" else ""
        before = fact
    return line.removeprefix(", ")
