"""Options, declared once for Python, the command line and the dashboard.

A set of options is a dataclass whose fields are made by `option`. A field's name is the Python
keyword. A message names an option as Python would write it, between backticks: `height=`,
`shaft_power="assumed"` or `no_qc=True`. Each front end respells that in its own way.
"""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from .displayed_path import DisplayedPath, as_path
from .errors import InputError, suggest
from .units import parse_amount, parse_fraction

Options = TypeVar("Options")
Function = TypeVar("Function", bound=Callable[..., Any])
#: Takes what a user typed, or a Python value, and returns the field's value.
Parser = Callable[[Any], Any]

_NAMED = re.compile(r'`([a-z][a-z0-9_]*)=("[^"`]*"|[^\s`"]*)`')
_FLAGS = {"start": "--from", "end": "--until"}


@dataclasses.dataclass(frozen=True)
class Option:
    #: Stands for the value in help, such as HEIGHT. A switch has none.
    metavar: str | None
    help: str
    parse: Parser
    #: The heading under which help shows it.
    group: str | None
    #: Whether it may be given more than once. `parse` then takes the list of values.
    repeatable: bool
    required: bool
    #: Whether its value may be the path of a file. A browser's text is never such a value.
    names_file: bool
    #: The words that a menu offers, if it takes only one of a few.
    choices: tuple[str, ...]


def option(
    metavar: str | None,
    help: str,
    parse: Parser | None = None,
    *,
    default: Any = None,
    group: str | None = None,
    repeatable: bool = False,
    required: bool = False,
    names_file: bool = False,
) -> Any:
    """Declare a field of a set of options. `default` is used as it is, without parsing."""
    if parse is None:
        parse_one = _text_or_upload if metavar else bool
        parse = each(parse_one) if repeatable else parse_one
    declared = Option(
        metavar=metavar,
        help=help,
        parse=parse,
        group=group,
        repeatable=repeatable,
        required=required,
        names_file=names_file,
        choices=parse.choices if isinstance(parse, _OneOf) else (),
    )
    default = () if repeatable and default is None else default
    return dataclasses.field(default_factory=lambda: default, metadata={"option": declared})


def _text_or_upload(given: Any) -> str | Path:
    return given if isinstance(given, DisplayedPath) else str(given)


def declared_options(kind: Any) -> dict[str, Option]:
    """Return a set's options by keyword, those of the class itself before those it inherits."""
    fields = {field.name: field.metadata.get("option") for field in dataclasses.fields(kind)}
    names = (name for base in kind.__mro__ for name in inspect.get_annotations(base))
    return {name: declared for name in names if (declared := fields.get(name))}


def parse_options(kind: type[Options], given: Mapping[str, Any]) -> Options:
    """Check and convert keywords. One that is None is taken as not given."""
    declared, values = declared_options(kind), {}
    for name, value in given.items():
        if name not in declared:
            raise InputError(f'There is no option "{name}". {suggest(name, declared)}')
        if value is not None:
            with error_context(f"`{name}=`"):
                values[name] = declared[name].parse(
                    _as_list(value) if declared[name].repeatable else value
                )
    for name, wanted in declared.items():
        if wanted.required and name not in values:
            raise InputError(f"`{name}=` is needed. {wanted.help}", field=name)
    return kind(**values)


class _KeyValue(str):
    """The text NAME=VALUE, made from a mapping, whose value need not have been text."""

    pair: tuple[str, Any]


def _key_value(name: Any, value: Any) -> str:
    text = _KeyValue(f"{name}={value}")
    text.pair = str(name), value
    return text


def values_by_key(given: Iterable[Any]) -> dict[str, list[Any]]:
    """Gather the values of a repeatable KEY=VALUE option. A key that stands alone is True."""
    found: dict[str, list[Any]] = {}
    for item in given:
        key, equals, text = str(item).partition("=")
        value = text.strip() if equals else True
        key, value = item.pair if isinstance(item, _KeyValue) else (key.strip(), value)
        found.setdefault(key, []).append(value)
    return found


def _as_list(value: Any) -> list[Any]:
    """A mapping stands for a list of NAME=VALUE."""
    if isinstance(value, Mapping):
        return [_key_value(name, item) for name, item in value.items()]
    return list(value) if isinstance(value, list | tuple | set | range) else [value]


def takes_options(kind: type) -> Callable[[Function], Function]:
    """Show a set's options as the keywords of a function that takes `**keywords`, for `help`."""

    def decorate(function: Function) -> Function:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        own = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        declared = declared_options(kind)
        added = [inspect.Parameter(name, keyword, default=None) for name in declared]
        vars(function)["__signature__"] = signature.replace(parameters=own + added)
        lines = [f"{name}: {item.help}" for name, item in declared.items()]
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *lines])
        return function

    return decorate


def files_named(values: Iterable[Any]) -> list[Path]:
    """Return those of a call's values that are files, so that no output overwrites one."""
    items = (item for value in values for item in _as_list(value))
    return [as_path(item) for item in items if isinstance(item, str | PathLike) and _is_file(item)]


def _is_file(path: Any) -> bool:
    try:
        return Path(path).is_file()
    except (OSError, ValueError):
        return False


def respell(text: str, spell: Callable[[str, str], str]) -> str:
    """Rewrite each option in a message. `spell` takes its keyword and its value, if it has one."""
    return _NAMED.sub(lambda match: spell(match[1], match[2].strip('"')), text)


def options_named(text: str) -> set[str]:
    """Return the keywords of the options in a message."""
    return {match[1] for match in _NAMED.finditer(text)}


def sentences(message: str) -> list[str]:
    """Split a message where a remedy could begin. Spaces join it again."""
    return re.split(r"(?<=[.?]) (?=[A-Z`])", message)


def flag(keyword: str, value: str = "") -> str:
    """Spell an option as the command line does."""
    name = _FLAGS.get(keyword, f"--{keyword.replace('_', '-')}")
    if value in ("", "True"):
        return name
    return f"{name} {value}" if re.fullmatch(r"[\w%+,./:=@-]+", value) else f'{name} "{value}"'


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Put the name of an option or a file before any complaint about its value."""
    try:
        yield
    except InputError as error:
        placed = error.within(place)
        name = named[1] if (named := _NAMED.fullmatch(place)) else place
        # One of an option's keys is the more exact place.
        if not (error.field or "").startswith(f"{name}."):
            placed.field = name
        raise placed from None


def each(parse: Parser) -> Parser:
    """Parse every value of a repeatable option."""
    return lambda values: tuple(parse(value) for value in values)


def amount_in(
    unit: str, limits: tuple[float, float] | None = None, *, positive: bool = False
) -> Callable[[Any], float]:
    """Parse a number in `unit`, or text with a unit of its own, such as "98 ft"."""

    def parse(given: Any) -> float:
        value = parse_amount(given, unit)
        if positive and value <= 0:
            raise InputError(f"must be above zero, not {given}.")
        if limits and not limits[0] <= value <= limits[1]:
            high = f"{limits[1]:g} {unit}".strip()
            raise InputError(f"{given} is not between {limits[0]:g} and {high}.")
        return value

    return parse


def share(given: Any) -> float:
    """Parse 0.1 or "10%", from 0 to 1."""
    value = parse_fraction(given)
    if not 0 <= value <= 1:
        meant = f" For {value:g} per cent write {value:g}% or {value / 100:g}."
        hint = meant if 1 < value <= 100 and "%" not in str(given) else ""
        raise InputError(f"{given} is not between 0 and 1.{hint}")
    return value


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    def parse(given: Any) -> int:
        if not re.fullmatch(r"\s*[-+]?\d{1,18}(\.0*)?\s*", str(given)):
            raise InputError(f'"{given}" is not a whole number.')
        if not low <= (value := int(str(given).partition(".")[0])) <= high:
            raise InputError(f"must be from {low} to {high}, not {value}.")
        return value

    return parse


@dataclasses.dataclass(frozen=True, eq=False)
class _OneOf:
    meanings: Mapping[str, Any]
    #: The words without their other spellings.
    choices: tuple[str, ...]

    def __call__(self, given: Any) -> Any:
        if (word := str(given).strip().lower()) not in self.meanings:
            raise InputError(f'"{given}" is not allowed here. {suggest(word, self.meanings)}')
        return self.meanings[word]


def one_of(*words: str, **meanings: Any) -> Parser:
    """Parse one of a few words, whatever its case. A word in `meanings` stands for its value."""
    choices = words or tuple(word for word in meanings if word.isalpha())
    return _OneOf({word: word for word in words} | meanings, choices)


def amount(place: str, text: str | None, unit: str, *, positive: bool = False) -> float | None:
    """Read one value that may be absent, outside a set of options."""
    with error_context(place):
        return None if text is None else amount_in(unit, positive=positive)(text)
