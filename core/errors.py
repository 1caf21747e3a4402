"""Every error that gustflow raises on purpose, under one root."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Choice:
    """One way to read a file."""

    label: str
    #: The keyword and the value of each option that chooses it. A switch has the value "True".
    options: tuple[tuple[str, str], ...]
    #: A few of the cells that it would read.
    samples: tuple[str, ...] = ()

    @property
    def spelled(self) -> str:
        """The options as a message writes them."""
        return " ".join(
            f"`{keyword}=True`" if value == "True" else f'`{keyword}="{value}"`'
            for keyword, value in self.options
        )

    def added_to(self, given: Mapping[str, Any], repeatable: Collection[str]) -> dict[str, Any]:
        """Return the keywords of a call, with this choice made."""
        merged = dict(given)
        for keyword, value in self.options:
            if keyword in repeatable:
                merged[keyword] = [*(merged.get(keyword) or ()), value]
            else:
                merged[keyword] = value == "True" or value
        return merged


@dataclass(frozen=True)
class Question:
    problem: str
    text: str
    choices: tuple[Choice, ...]


class GustflowError(Exception):
    """A failure with a message written for the user. The command exits with status 1."""


class InputError(GustflowError, ValueError):
    """A wrong call or unusable input: trying again cannot help. Exit status 2.

    A caller that needs to know what the message is about reads `place` and `option`.
    """

    def __init__(
        self,
        *args: object,
        place: Path | None = None,
        option: str | None = None,
        field: str | None = None,
    ) -> None:
        super().__init__(*args)
        #: The file that the message names.
        self.place = place
        #: The keyword of the option that the message blames or offers, such as "speed".
        self.option = option
        #: The name under which the value at fault was given, so that a form can point to its box.
        self.field = field
        #: The message without what `at` and `within` have put before it.
        self.reason = str(self)
        #: The readings to choose from. `within` drops it, as the options are then another file's.
        self.question: Question | None = None

    def within(self, context: str) -> "InputError":
        """Return this error with some words before it, such as the name of an option."""
        error = InputError(f"{context}: {self}", place=self.place, option=self.option)
        error.reason, error.field = self.reason, self.field
        return error

    def at(self, place: Path, line: int | None = None, column: str | None = None) -> "InputError":
        """Return this error with a file, and perhaps a line and a column's heading, before it."""
        parts = [str(place)]
        if line is not None:
            parts.append(f"line {line}")
        if column is not None:
            parts.append(f'column "{column}"')
        error = self.within(", ".join(parts))
        error.place = place
        return error


class ConfigError(InputError):
    """Mistakes in a TOML file that the user wrote."""


class DeviceError(GustflowError):
    """A port or a device failed. Trying again may help."""


class StorageError(GustflowError):
    """A log or a central database could not be read or written."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or lists them all."""
    by_lower = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), by_lower, n=1):
        return f'Did you mean "{by_lower[nearest[0]]}"?'
    if not by_lower:
        return "There is none to choose from."
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
