"""Asking at the terminal how a file is to be read, where the reader cannot tell."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import InputError, Question
from ..core.options import declared_options, parse_options
from . import console

Answer = TypeVar("Answer")


def can_ask() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def with_questions(
    run: Callable[[dict[str, Any]], Answer],
    source: str | Path | None,
    options: Mapping[str, Any],
    need: tuple[str, ...] = (),
) -> Answer:
    """Call `run` with the options, and with more for each question that a person answers.

    A script gets the refusal. `need` holds the quantities that `run` is after.
    """
    given, answers = dict(options), []
    while True:
        try:
            result = run(given)
            break
        except InputError as error:
            question = error.question
            about_source = source and error.place and error.place.is_relative_to(source)
            if not (question and about_source and can_ask()):
                raise
            if (number := _ask(question)) is None or question.choices[number] in answers:
                raise
            answers.append(question.choices[number])
            given = question.choices[number].added_to(given, _repeatable())
    if answers and source:
        spelled = console.shown(" ".join(answer.spelled for answer in answers))
        console.command_line.set(f"{console.command_line.get()} {spelled}")
        console.note(f"To read the file in this way again, add {spelled}")
        try:
            _offer_layout(source, given, need)
        except KeyboardInterrupt:
            # The work is done, so stopping here must not hide its result.
            console.note("\nNo layout is saved.")
    return result


def _repeatable() -> set[str]:
    from ..datafiles.options import SourceOptions

    return {name for name, option in declared_options(SourceOptions).items() if option.repeatable}


def _reply(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip()


def _ask(question: Question) -> int | None:
    """Return the place of the choice, or None if the person gives none."""
    console.note(f"{question.problem} {question.text}")
    numbers = [str(number) for number in range(1, len(question.choices) + 1)]
    for number, choice in zip(numbers, question.choices, strict=True):
        samples = f": {' | '.join(choice.samples)}" if choice.samples else ""
        console.note(f"  {number}. {choice.label}{samples}")
    while reply := _reply("Type a number, or press Enter to stop: ").rstrip("."):
        if reply in numbers:
            return numbers.index(reply)
        console.note(f"That is not one of the numbers: {', '.join(numbers)}.")
    return None


def _offer_layout(source: str | Path, given: Mapping[str, Any], need: tuple[str, ...]) -> None:
    from dataclasses import replace

    from ..datafiles.inspection import layout_for
    from ..datafiles.options import SourceOptions

    known = declared_options(SourceOptions)
    options = parse_options(SourceOptions, {name: given[name] for name in given if name in known})
    while name := _reply("To save this as a layout, type a name for it, or else press Enter: "):
        if name.lower() in ("n", "no"):
            return
        path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        try:
            text = layout_for(source, replace(options, need=need))
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            console.note(f"{path} exists already. Choose another name.")
        except OSError as error:
            console.note(f"Cannot write {path}: {error.strerror}.")
        except InputError as error:
            console.note(f"No layout can be saved. {error}")
            return
        else:
            console.note(f'Wrote {path}. Give it with `layout="{path}"`.')
            return
