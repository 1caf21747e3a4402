"""The Assess tab's forms, made from each assessment's declared options, and what they send back.

An option that may be a path or a URL never takes a browser's text. It takes an upload, or one of
the names that the server itself has offered.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ....assessment import topics
from ....assessment.references import split_number
from ....assessment.wind.exclusions import PERIOD
from ....core.errors import InputError, suggest
from ....core.options import Option, declared_options, values_by_key
from ....datafiles.options import SourceOptions, parse_time
from ..queries import Query, read_time
from ..wording import for_page, label
from .keyed_fields import RESULTS, keyed_fields
from .workspace import Upload, Workspace

TOPICS = {
    "wind": "Wind",
    "river": "River",
    "rig": "Test rig",
    "project": "Economics",
    "study": "Village study",
}
#: These need no data file.
WITHOUT_SOURCE = ("project", "study")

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
_WORDS = ("TEXT", "NAME", "COLUMN", "VALUE", "KEY[=VALUE]", "HEADING=ROLE", "HEADING=CELL")
#: These take a file, or else text of a shape that is never read as a path.
_TYPED = {
    "exclude": (PERIOD, "write a period as 2026-03-01/2026-03-05"),
    "hourly": (re.compile(r"[\d\s.,;]+"), "write the values with commas between them"),
}


@cache
def options_of(topic: str) -> dict[str, Option]:
    """Return the options that have a field, by the field's name."""
    fields = declared_options(topics.TOPICS[topic].options) | keyed_fields(topic)
    fields.pop("setting", None)
    return fields


def _last_part(keyword: str) -> str:
    return keyword.rpartition(".")[2]


@cache
def _built_in_names(topic: str, keyword: str) -> tuple[str, ...]:
    """Return the names that an option takes in place of a file."""
    if _last_part(keyword) == "layout":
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
            "source": topic not in WITHOUT_SOURCE,
            "fields": [_field(topic, *declared) for declared in options_of(topic).items()],
        }
        for topic, title in TOPICS.items()
    }


def _field(topic: str, keyword: str, option: Option) -> dict[str, Any]:
    kind = "text" if option.metavar else "switch"
    choices = option.choices
    if option.names_file:
        kind, choices = "file", _built_in_names(topic, keyword)
    unfolded = keyword in _MAIN or option.required or topic == "project"
    return {
        "name": keyword,
        "label": label(keyword),
        "kind": "switch" if keyword in RESULTS else kind,
        "typed": _last_part(keyword) in _TYPED,
        "result": RESULTS.get(keyword),
        "choices": choices,
        "help": for_page(_REPEATABLE.sub("", option.help)),
        "group": None if unfolded else option.group,
        "repeatable": option.repeatable,
        "required": option.required,
        "amount": "," not in (option.metavar or "") and option.metavar not in _WORDS,
        "for_reading": keyword in declared_options(SourceOptions),
    }


@dataclass
class Filled:
    """A form's values, with each upload's id replaced by the place where the server keeps it."""

    workspace: Workspace
    #: Returns the path of the open log.
    open_log: Callable[[], Path]
    log: str | None = None
    uploads: list[Upload] = field(default_factory=list)

    def path_of(self, key: object) -> str:
        self.uploads.append(self.workspace.find(key))
        return str(self.uploads[-1].path)

    def source(self, upload: object) -> str:
        """Return the path of an upload, or else of the open log."""
        if upload is not None:
            return self.path_of(upload)
        self.log = str(self.open_log().resolve())
        return self.log

    def read(self, topic: str, given: object) -> dict[str, Any]:
        """Return an assessment's keywords. Fields named `option.key` make up one mapping."""
        if not isinstance(given, dict):
            raise InputError('options: give an object, such as {"hub_height": "24 m"}.')
        declared, options = options_of(topic), {}
        for keyword, value in given.items():
            if keyword not in declared:
                raise InputError(f'There is no option "{keyword}". {suggest(keyword, declared)}')
            if value is None or value is False or value in ("", []):
                continue
            name, _, key = keyword.partition(".")
            try:
                if keyword in RESULTS:
                    value = self._result(key, RESULTS[keyword], value)
                elif keyword == "long_term_option":
                    value = self._numbered(topic, self._values(topic, keyword, value))
                else:
                    value = self._values(topic, keyword, value)
                    value = {key: value} if key else value
            except InputError as error:
                raise InputError(f"“{label(keyword)}”: {error}", field=keyword) from None
            options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
        return options

    def _result(self, key: str, topic: str, asked: object) -> dict[str, Any]:
        """Return the study's settings that work an earlier assessment out again."""
        if not isinstance(asked, dict):
            raise InputError(f"there is none yet. Assess the data under {TOPICS[topic]} first.")
        try:
            source = self.source(asked.get("upload"))
        except InputError:
            raise InputError(
                f"the server no longer holds its data. Assess them again under {TOPICS[topic]}."
            ) from None
        options = self.read(topic, asked.get("options", {}))
        if not options and source.endswith(".json"):
            # With no option at all, a study takes JSON for a saved result.
            options = {"name": Path(self.workspace.find(asked["upload"]).name).stem}
        plant = key.partition(".")[0]
        return {key: source} | {f"{plant}.options.{name}": it for name, it in options.items()}

    def _numbered(self, topic: str, lines: list[str]) -> dict[str, Any]:
        """Hold each line such as `2.timezone=UTC` to the rules of its key's own field."""
        found = {}
        for key, values in values_by_key(lines).items():
            keyword = f"long_term_option.{split_number(key)[1]}"
            if keyword not in options_of(topic):
                raise InputError(f'there is no reading option "{key}".')
            found[key] = self._values(topic, keyword, values if values[1:] else values[0])
        return found

    def _values(self, topic: str, keyword: str, value: Any) -> Any:
        if not options_of(topic)[keyword].repeatable:
            return self._value(topic, keyword, value)
        values = value if isinstance(value, list) else [value]
        if len(values) > _MOST_VALUES:
            raise InputError(f"give at most {_MOST_VALUES} values.")
        return [self._value(topic, keyword, item) for item in values]

    def _value(self, topic: str, keyword: str, value: Any) -> str | bool:
        option = options_of(topic)[keyword]
        if option.names_file:
            if isinstance(value, dict) and list(value) == ["upload"]:
                return self.path_of(value["upload"])
            for name in _built_in_names(topic, keyword):
                if name == value:
                    return name
            shape, other = _TYPED.get(
                _last_part(keyword), (None, "choose one of the names on offer")
            )
            if shape and isinstance(value, str) and shape.fullmatch(value):
                return value
            raise InputError(f"upload the file, or {other}.")
        if option.metavar is None:
            if value is not True:
                raise InputError("give true or false.")
            return True
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise InputError("give text or a number.")
        if option.parse is parse_time:
            read_time(str(value))
        return str(value)
