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


def reading_lines(facts: Sequence[ReadingFact]) -> list[tuple[str, str]]:
    """Return a label and a line for each source, about the first column and the time."""
    column = next((fact.column for fact in facts if fact.column), None)
    shown = [fact for fact in facts if fact.column in (column, None)]
    lines = [
        (label, ", ".join(_words(fact) for fact in shown if fact.source == source))
        for source, label in _LABELS.items()
    ]
    return [(label, text) for label, text in lines if text]


def _words(fact: ReadingFact) -> str:
    words = _WORDS[fact.name].format(fact.value)
    return f"{words} ({fact.evidence})" if fact.source == "guess" else words
