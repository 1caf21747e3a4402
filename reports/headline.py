"""Wording a headline so that it claims no more than the result's grade allows."""

from collections.abc import Sequence

from ..assessment.result import Result
from ..core.findings import Grade
from .document import Tile

#: What each grade means, to follow its name.
GRADE_MEANINGS: dict[Grade, str] = {
    "sound": "The checks found no reason to doubt the answer.",
    "indicative": "The answer is a guide only, until the cautions are settled.",
    "insufficient": "The data cannot answer the question, until the blockers are settled.",
}


def headline(
    result: Result, *, measured: str, answer: str, more: Sequence[str] = (), withheld: str
) -> str:
    """Return the headline that the grade allows.

    `measured` says what was measured, and is always shown. `answer` is the one sentence that
    answers the question, and `more` are further conclusions. With too little data they give way
    to `withheld`, which names what cannot be concluded, as in "No yearly energy can be given".
    """
    if result.grade == "sound":
        sentences = [measured, answer, *more]
    elif result.grade == "indicative":
        doubt = f", but this is only indicative, because {result.findings[0].reason}."
        first, second = (measured, answer) if answer else ("", measured)
        sentences = [first, second.removesuffix(".") + doubt, *more]
    else:
        blocker = result.findings[0]
        sentences = [measured, f"{withheld}, because {blocker.reason}.", blocker.remedy]
    return " ".join(filter(None, sentences))


def tiles(result: Result, *, measured: Sequence[Tile], concluded: Sequence[Tile]) -> list[Tile]:
    """Return the tiles that the grade allows: with too little data, only what was measured."""
    return [*measured, *(() if result.grade == "insufficient" else concluded)]


def byline(author: str | None, organisation: str | None) -> str:
    names = ", ".join(filter(None, (author, organisation)))
    return f"Prepared by {names}" if names else ""
