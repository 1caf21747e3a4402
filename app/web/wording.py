"""Messages as the page shows them: they name its fields and cards, not flags and commands."""

import re

from ...core.options import respell, sentences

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
#: What stands for a command, by the pattern of its words. Any other is said to need a terminal.
_CONTROLS = {
    "inspect": "the panel “How it was read”",
    "sessions": "the “Session” menu in History",
    "history( LOG)?|flag( LOG)?": "the “Corrections” card",
    "events": "the “Notes and events” card",
    "calibrate": "the “Calibration” card",
    "mark .* list": "the Rig tab",
    "rig": "“Test rig”",
}
#: The whole sentence that takes the place of one with such a command.
_REMEDIES = {
    "init runs": "",
    "mark .* add .*": "Runs are started and restored on the Rig tab, while the rig is logged.",
    "mark .* --reading": "Type it on the Rig tab.",
}
_COMMAND = re.compile(r"`gustflow ([a-z-]+)([^`]*)`(?! \(in a terminal\))")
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


def _for_command(table: dict[str, str], command: re.Match[str]) -> str | None:
    words = command[1] + command[2]
    return next((text for pattern, text in table.items() if re.fullmatch(pattern, words)), None)


def _spell_command(command: re.Match[str]) -> str:
    if control := _for_command(_CONTROLS, command):
        return control if command.start() else control[0].upper() + control[1:]
    # A flag would be taken for one of the page's own fields.
    return f"`gustflow {command[1]}{'' if ' -' in command[2] else command[2]}` (in a terminal)"


def _without_commands(sentence: str) -> str:
    for command in _COMMAND.finditer(sentence):
        if (remedy := _for_command(_REMEDIES, command)) is not None:
            return remedy
    return _COMMAND.sub(_spell_command, sentence)


def for_topic(topic: str | None, message: str) -> str:
    """A study's messages also name the keys of its file, which are fields here."""
    message = for_page(message)
    return (
        _STUDY_KEY.sub(lambda key: f"“{label(key[0])}”", message) if topic == "study" else message
    )


def for_page(message: str) -> str:
    """Respell a message's options and commands, and the flags in one that a command printed."""
    lines = (map(_without_commands, sentences(line)) for line in message.split("\n"))
    message = respell("\n".join(" ".join(filter(None, line)) for line in lines), _spell)
    message = _PLANTS_OPTION.sub(_spell_plants, message)
    message = _STUDY_TABLE.sub(lambda table: f"“{table[1].capitalize()}”", message)
    return _FLAG.sub(lambda flag: _spell(flag[1].replace("-", "_"), ""), message)
