"""The Assess tab's forms, made from each assessment's declared options, and what they send back.

An option that may be a path or a URL never takes a browser's text. It takes an upload, or one of
the names that the server itself has offered.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ....assessment import topics
from ....core.errors import InputError, suggest
from ....core.options import Option, declared_options, error_context
from ....datafiles.options import SourceOptions, parse_time
from ..queries import Query, read_time
from ..wording import for_page, label
from .workspace import Upload, Workspace

TOPICS = {"wind": "Wind", "river": "River", "rig": "Test rig"}

#: These come first, unfolded, in whichever form has them.
_MAIN = (
    "hub_height",
    "gross_head",
    "rated_flow",
    "penstock_length",
    "penstock_diameter",
    "turbine",
    "long_term",
)
_REPEATABLE = re.compile(r" Repeat(able| for each)\.")
_MOST_VALUES = 200
#: In a value of these kinds, a comma is never a decimal mark.
_WORDS = ("TEXT", "NAME", "COLUMN", "VALUE")


@cache
def options_of(topic: str) -> dict[str, Option]:
    return declared_options(topics.TOPICS[topic].options)


@cache
def _built_in_names(topic: str, keyword: str) -> tuple[str, ...]:
    """Return the names that an option takes in place of a file."""
    if keyword == "layout":
        from ....datafiles.layouts import built_in

        return tuple(built_in())
    if (topic, keyword) == ("wind", "turbine"):
        from ....assessment.wind.turbines import turbine_names

        return tuple(turbine_names())
    return ()


def forms(query: Query) -> dict[str, Any]:
    query.allow(())
    return {
        topic: {
            "title": title,
            "fields": [_field(topic, *declared) for declared in options_of(topic).items()],
        }
        for topic, title in TOPICS.items()
    }


def _field(topic: str, keyword: str, option: Option) -> dict[str, Any]:
    kind = "text" if option.metavar else "switch"
    choices = option.choices
    if option.names_file:
        kind, choices = "file", _built_in_names(topic, keyword)
    return {
        "name": keyword,
        "label": label(keyword),
        "kind": kind,
        "choices": choices,
        "help": for_page(_REPEATABLE.sub("", option.help)),
        "group": None if keyword in _MAIN or option.required else option.group,
        "repeatable": option.repeatable,
        "required": option.required,
        "amount": "," not in (option.metavar or "") and option.metavar not in _WORDS,
        "for_reading": keyword in declared_options(SourceOptions),
    }


@dataclass
class Filled:
    """A form's values, with each upload's id replaced by the place where the server keeps it."""

    workspace: Workspace
    options: dict[str, Any] = field(default_factory=dict)
    uploads: list[Upload] = field(default_factory=list)

    def path_of(self, key: object) -> str:
        self.uploads.append(self.workspace.find(key))
        return str(self.uploads[-1].path)

    def read(self, topic: str, given: Mapping[str, Any]) -> None:
        declared = options_of(topic)
        for keyword, value in given.items():
            if keyword not in declared:
                raise InputError(f'There is no option "{keyword}". {suggest(keyword, declared)}')
            if value is None or value is False or value in ("", []):
                continue
            repeatable = declared[keyword].repeatable
            values = value if repeatable and isinstance(value, list) else [value]
            with error_context(f"`{keyword}=`"):
                if len(values) > _MOST_VALUES:
                    raise InputError(f"give at most {_MOST_VALUES} values.")
                values = [self._value(topic, keyword, item) for item in values]
            self.options[keyword] = values if repeatable else values[0]

    def _value(self, topic: str, keyword: str, value: Any) -> str | bool:
        option = options_of(topic)[keyword]
        if option.names_file:
            if isinstance(value, dict) and list(value) == ["upload"]:
                return self.path_of(value["upload"])
            for name in _built_in_names(topic, keyword):
                if name == value:
                    return name
            raise InputError("upload the file, or choose one of the names on offer.")
        if option.metavar is None:
            if value is not True:
                raise InputError("give true or false.")
            return True
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise InputError("give text or a number.")
        if option.parse is parse_time:
            read_time(str(value))
        return str(value)
