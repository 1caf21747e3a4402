"""Keys of a TOML file that are given one at a time, as `brake.arm=0.25m`, in place of a file."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from typing import Any, Literal, get_args, get_origin

from ..core.errors import InputError, suggest
from ..core.options import values_by_key
from .toml import Problem, Section, parse_toml


@dataclass(frozen=True)
class Key:
    #: A "range" is one value or two. A "table" has keys that its model does not declare.
    kind: Literal["amount", "text", "list", "range", "table"]
    choices: tuple[str, ...]
    default: Any
    #: Its table is an entry of a list of tables.
    in_list: bool = False


def _types(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _types(inner)


@cache
def keys_of(model: type[Section], in_list: bool = False) -> dict[str, Key]:
    """Return every key of a model and of the tables within it, by its dotted name."""
    keys = {}
    for name, field in model.model_fields.items():
        types = list(_types(field.annotation))
        origins = set(map(get_origin, types))
        if inner := next((kind for kind in types if hasattr(kind, "model_fields")), None):
            keys |= {f"{name}.{n}": key for n, key in keys_of(inner, tuple in origins).items()}
            continue
        words = tuple(kind for kind in types if isinstance(kind, str))
        kind = "text" if words or str in types else "amount"
        if tuple in origins:
            kind = "list" if ... in types else "range"
        default = None if field.is_required() else field.default
        keys[name] = Key("table" if dict in origins else kind, words, default, in_list)
    return keys


def read_settings(model: type[Section], given: Iterable[Any]) -> dict[str, Any]:
    """Return each value as a TOML file would hold it, by its dotted key."""
    known, settings = keys_of(model), {}
    for name, values in values_by_key(given).items():
        key = known.get(name) or known.get(name.rpartition(".")[0])
        if key is None or (key.kind == "table") == (name in known):
            raise InputError(f'there is no key "{name}". {suggest(name, known)}')
        if key.kind == "table":
            settings[name] = values if len(values) > 1 else values[0]
        elif values[0] is True:
            raise InputError(f"write {name}=VALUE.")
        elif len(values) > 1:
            raise InputError(f"{name} is given twice. Keep one.")
        else:
            settings[name] = _value(name, key, values[0])
    return settings


def _value(name: str, key: Key, given: Any) -> Any:
    if isinstance(given, PathLike):
        return str(given)
    if not isinstance(given, str) or key.kind == "text":
        return list(given) if isinstance(given, tuple) else given
    if given.startswith("["):
        return parse_toml(f"value = {given}", name)["value"]
    if key.kind == "range" and len(ends := given.split(" to ")) > 1:
        return list(map(_number, ends))
    if key.kind != "list" or re.search(r"\.[A-Za-z]\w*$", given):
        return _number(given)
    # One comma between two digits may be a decimal mark, so it separates nothing.
    items = re.split(r";|,(?!\d)|(?<!\d),", given)
    return list(map(_number, given.split(",") if len(items) == 1 < given.count(",") else items))


def _number(text: str) -> float | str:
    text = text.strip()
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) else text


def put_settings(model: type[Section], tables: dict[str, Any], settings: Mapping[str, Any]) -> None:
    """Write settings into a file's tables. In a list of tables, they go into the first."""
    for name, value in settings.items():
        *path, last = name.split(".")
        table, key = tables, keys_of(model).get(name)
        for depth, part in enumerate(path, 1):
            listed = key and key.in_list and depth == len(path)
            inner = table.get(part) or ([{}] if listed else {})
            table[part] = inner
            table = inner[0] if isinstance(inner, list) else inner
            if not isinstance(table, dict):
                raise InputError(f"{name} cannot be set, since {part} is not a table in the file.")
        table[last] = value


def refusal(problems: Iterable[Problem], settings: Mapping[str, Any]) -> InputError:
    """Gather the mistakes in settings into one error, whose field is the first key at fault."""
    found = list(dict.fromkeys((re.sub(r"\[\d+\]", "", key), text) for key, text in problems))
    lines = (f'`setting="{key}"`: {text}' if key else text for key, text in found)
    first = found[0][0]
    blamed = next((name for name in settings if name.startswith(f"{first}.")), first)
    return InputError("\n".join(lines), field=f"setting.{blamed}" if blamed else None)
