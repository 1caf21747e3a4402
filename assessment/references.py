"""Reading a long-term reference, which has reading options of its own."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, suggest
from ..core.options import declared_options, option, parse_options, respell, values_by_key
from ..datafiles.options import FileOptions, SourceOptions

if TYPE_CHECKING:
    from ..core.dataset import Dataset

#: The keys of `long_term_option`. The column of speed or flow has `long_term_column`.
READING_KEYS = declared_options(FileOptions) | {
    name: declared_options(SourceOptions)[name] for name in ("height", "catchment")
}
_NUMBERED = re.compile(r"(?:(\d{1,3})\.)?(.*)", re.DOTALL)
_SWITCH = {"true": True, "false": False}

#: Keywords for reading, by the reference's number. Those under 0 are for every reference.
ReferenceOptions = Mapping[int, Mapping[str, Any]]


def split_number(key: str) -> tuple[int, str]:
    """Read `2.timezone` as the second reference's key, and `timezone` as that of all."""
    match = _NUMBERED.fullmatch(key)
    assert match
    name = match[2].replace("-", "_")
    return int(match[1] or 0), {"from": "start", "until": "end"}.get(name, name)


def _parse(given: Iterable[Any]) -> ReferenceOptions:
    found: dict[int, dict[str, Any]] = {}
    for key, values in values_by_key(given).items():
        number, name = split_number(key)
        if name not in READING_KEYS:
            raise InputError(f'there is no reading option "{name}". {suggest(name, READING_KEYS)}')
        declared = READING_KEYS[name]
        if len(values) > 1 and not declared.repeatable:
            raise InputError(f"{key} is given twice. For the second reference, write 2.{name}.")
        value = values if len(values) > 1 else values[0]
        if declared.metavar is None and (value := _SWITCH.get(str(value).lower())) is None:
            raise InputError(f"{key} takes no value, or true or false.")
        if declared.metavar and value is True:
            raise InputError(f"write {key}={declared.metavar}.")
        try:
            parse_options(SourceOptions, {name: value})
        except InputError as error:
            raise InputError(f"{key}: {error.reason}", field=f"long_term_option.{key}") from None
        found.setdefault(number, {})[name] = value
    return found


def reference_option() -> Any:
    """Declare `long_term_option`."""
    return option(
        "KEY[=VALUE]",
        "An option for reading the references, such as day_first or timezone=UTC. "
        "For the second alone, write 2.timezone=UTC. Repeatable.",
        _parse,
        group="Long term",
        repeatable=True,
        default={},
    )


def check_numbers(stated: ReferenceOptions, references: int) -> None:
    if (highest := max(stated, default=0)) > references:
        raise InputError(
            f"`long_term_option=`: there is no reference {highest}. Add it with `long_term=`.",
            field="long_term_option",
        )


def _as_own(text: str) -> str:
    """The options that the reader offers are those of the site's file. Offer the reference's."""

    def spell(keyword: str, value: str) -> str:
        if keyword in ("speed", "flow"):
            return f'`long_term_column="{value}"`' if value else "`long_term_column=`"
        if keyword not in READING_KEYS:
            return f'`{keyword}="{value}"`' if value else f"`{keyword}=`"
        metavar = READING_KEYS[keyword].metavar
        return f'`long_term_option="{keyword}{f"={value or metavar}" if metavar else ""}"`'

    return respell(text, spell)


def load_reference(
    source: Any,
    stated: ReferenceOptions,
    number: int,
    quantity: str,
    position: tuple[float, float] | None = None,
    **column: Any,
) -> "Dataset":
    """Read the reference of this number, counted from 1. Only the site's position applies to it."""
    from .sources import load_dataset

    own = stated.get(number, {})
    shared = {"position": position, **stated.get(0, {})}
    if own.keys() & {"day_first", "month_first"}:
        shared |= {"day_first": None, "month_first": None}
    try:
        reading = parse_options(SourceOptions, {**shared, **own, **column})
        data = load_dataset(source, replace(reading, need=(quantity,)))
    except InputError as error:
        named = "long_term_option" if error.option in READING_KEYS else error.option
        named = "long_term_column" if named in column else named
        raise InputError(_as_own(str(error)), place=error.place, option=named) from None
    findings = (
        replace(found, text=_as_own(found.text), remedy=_as_own(found.remedy))
        for found in data.findings
    )
    return replace(data, notes=tuple(map(_as_own, data.notes)), findings=tuple(findings))
