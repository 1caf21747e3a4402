"""Messages as the page shows them: an option goes by its field's label, never by a flag."""

import re

from ...core.options import respell

_LABELS = {
    "start": "From",
    "end": "Until",
    "capex": "Installed cost",
    "om": "Operation and maintenance",
    "rate": "Discount rate",
    "long_term": "Long-term reference",
    "timezone": "Time zone",
    "no_qc": "No quality control",
    "long_term_option": "Options for one reference",
    "setting.wind.assessment": "Use the wind result",
    "setting.hydro.assessment": "Use the river result",
    "setting.demand.daily": "Daily demand",
    "setting.demand.annual": "Annual demand",
    "setting.demand.monthly": "Monthly demand",
    "setting.demand.hourly": "Hourly demand",
    "setting.battery.rate": "Battery charge rate",
    "setting.penstock.hazen_williams_c": "Hazen-Williams C",
    "setting.pressure_height": "Gauge height",
}
#: The fields for reading a second file begin with these words.
_READING = {"long_term_option.": "Reference", "setting.solar.options.": "Sunshine"}
_COMMAND_WITH_FLAGS = re.compile(r"`(gustflow [a-z-]+)[^`]* --?[a-z][^`]*`")
_FLAG = re.compile(r"(?<![^\s(`])--([a-z][a-z0-9-]*)")
#: How a study names an option of one of its plants, and one of its own tables.
_PLANTS_OPTION = re.compile(r'\b(wind|hydro|solar)\.options\.([a-z_]+)(?: = "([^"]*)")?')
_STUDY_KEY = re.compile(
    r"(?<![^ ])(capex|cost_per_kw|rated_power|capacity_factor|(annual|monthly)_energy|monthly_shape"
    r"|(initial|least)_charge)(?=[ ,.]|$)"
)
_STUDY_TABLE = re.compile(r"(?<= )\[(study|demand|wind|hydro|solar|battery|search)\]")


def label(keyword: str) -> str:
    """Return the label of an option's field, or of the field `option.key`."""
    if keyword in _LABELS:
        return _LABELS[keyword]
    for start, words in _READING.items():
        if keyword.startswith(start):
            return f"{words} {label(keyword.removeprefix(start)).lower()}"
    parts = keyword.removeprefix("setting.").split(".")
    words = " ".join(_LABELS.get(part, part) for part in parts if part != "economics")
    words = words.replace("long_", "long-").replace("_", " ").capitalize()
    return words.replace(" kwh", " kWh").replace(" kw", " kW")


def field_named(keyword: str, value: str) -> tuple[str, str]:
    """Return the field that a message means by an option, and the value to put in it."""
    if keyword in ("setting", "long_term_option") and value:
        key, _, value = value.partition("=")
        return f"{keyword}.{key}", value if value.islower() else ""
    return keyword, "" if value == "True" else value


def _spell(keyword: str, value: str) -> str:
    name, value = field_named(keyword, value)
    spelled = f"“{label(name)}: {value}”" if value else f"“{label(name)}”"
    return f"the column's menus (or {spelled})" if name == "column" and value else spelled


def _spell_plants(match: re.Match[str]) -> str:
    start = "setting.solar.options." if match[1] == "solar" else ""
    return _spell(start + match[2], match[3] or "")


def for_topic(topic: str | None, message: str) -> str:
    """A study's messages also name the keys of its file, which are fields here."""
    message = for_page(message)
    return (
        _STUDY_KEY.sub(lambda key: f"“{label(key[0])}”", message) if topic == "study" else message
    )


def for_page(message: str) -> str:
    """Respell a message's options, and the flags in one that a command printed."""
    message = _COMMAND_WITH_FLAGS.sub(r"`\1`", respell(message, _spell))
    message = _PLANTS_OPTION.sub(_spell_plants, message)
    message = _STUDY_TABLE.sub(lambda table: f"“{table[1].capitalize()}”", message)
    return _FLAG.sub(lambda flag: _spell(flag[1].replace("-", "_"), ""), message)
