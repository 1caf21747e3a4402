"""What a column measures, as far as its heading and unit tell."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ...core.channels import Calibration
from ...core.quantities import QUANTITIES
from ..tables.header import Column
from . import quantity_words
from .headings import find_height, read_unit, split_statistic, statistic_word, words
from .roles import IGNORE, Role, check_role, find_role

ROLES = tuple(
    Role(entry.quantity, "|".join(entry.words), entry.dimensions, unless="|".join(entry.exceptions))
    for entry in quantity_words.QUANTITY_WORDS
)
_WITHOUT_EXCEPTIONS = [replace(role, unless="") for role in ROLES]
#: The dimensions that many things besides a quantity have, so that it needs a word too.
_NEEDS_A_WORD = ("length", "runoff", "fraction", "irradiance", "irradiation")
_SPEED = re.compile("|".join(quantity_words.SPEED))
_BOOKKEEPING = re.compile(
    "|".join(
        [
            *quantity_words.BOOKKEEPING,
            *(rf".*\b{end}" for end in quantity_words.BOOKKEEPING_ENDINGS),
        ]
    )
)
_ABOUT = re.compile("|".join(rf"\b{word}\b" for word in quantity_words.ABOUT_A_MEASUREMENT))
_ELSEWHERE = re.compile("|".join(quantity_words.OTHER_MEASUREMENTS))
_NEUTRAL = re.compile("|".join(quantity_words.NEUTRAL))
#: The axis and the height in a name such as "Ux", "u10" or "wind v 50m component".
_COMPONENT = re.compile(r"(?:wind )?(?:u ?([xy])|([uv]))((?: ?\d+ ?m?)?)(?: (?:wind|comp\w*|of))*")


@dataclass(frozen=True)
class InferredColumn:
    column: Column
    #: Columns with the same words here are statistics of one sensor.
    sensor: str
    statistic: str | None
    #: A key of `QUANTITIES`, "unknown" if nothing tells, or "ignored" for bookkeeping.
    quantity: str
    unit: str
    height_m: float | None = None
    bearing_deg: float | None = None
    #: The channel's name, where it is not the heading.
    name: str | None = None
    calibrations: tuple[Calibration, ...] = ()
    #: What a description of the mast says of the sensor's calibration.
    calibration_text: str = ""
    #: What the quantity rests on: "stated" by a format or the user, "words", a "fragment" of a
    #: word, or the "unit" alone.
    evidence: str = "stated"


def is_neutral(name: str) -> bool:
    """Tell a name such as "value", "Ch 2" or "80 m north", which could be of any quantity."""
    return all(map(_NEUTRAL.fullmatch, re.findall(r"\d+|[^\W\d]+", words(name))))


@lru_cache(maxsize=1024)
def _judge(name: str, unit: str) -> tuple[str, str]:
    """Return the quantity and its evidence. The unit may be empty or unknown."""
    plain, known = words(name), read_unit(unit) if unit else None
    if _ABOUT.search(plain if known else f"{plain} {words(unit)}"):
        return "other", "words"
    if known and known.dimension == "angle" and find_role(name, "", ROLES)[0] == "temperature":
        return "temperature", "words"
    # The first word that fits decides, so that "water temperature" is not tried as anything else.
    named = find_role(name, unit, _WITHOUT_EXCEPTIONS)[0]
    quantity, evidence = find_role(name, unit, ROLES)
    if quantity is None or quantity != named:
        return "other" if known or named or _ELSEWHERE.search(plain) else "unknown", "words"
    if evidence == "unit" and known and known.dimension in _NEEDS_A_WORD:
        return quantity if "RH" in unit.upper() else "other", "words"
    if quantity == "wind_speed" and not (known or _SPEED.search(plain) or is_neutral(name)):
        return "unknown", "words"
    if not known and _is_fragment(quantity, plain):
        return quantity, "fragment"
    return quantity, evidence


def _is_fragment(quantity: str, plain: str) -> bool:
    rest, count = re.subn(quantity_words.FRAGMENTS.get(quantity, "$^"), " ", plain)
    if not count or find_role(rest, "", ROLES)[0] == quantity:
        return False
    # "WD 10m" and "Level" say all that there is to say, but "V" and "Dis" do not.
    return quantity in ("wind_speed", "flow") or not is_neutral(rest)


def quantity_of(name: str, unit: str) -> str:
    return _judge(name, unit)[0]


def infer(column: Column) -> InferredColumn:
    sensor, statistic = split_statistic(column.name)
    described, its_statistic = split_statistic(column.description)
    statistic = statistic or statistic_word(column.processing) or its_statistic
    height, bearing = find_height(column.name)
    height = height or find_height(column.description)[0]
    unit = column.unit
    if unit and not read_unit(unit) and unit.isalpha() and is_neutral(unit):
        unit = ""
    quantity, evidence = _judge(sensor, unit)
    if described and (told := _judge(described, unit))[1] == "words" and told[0] != "unknown":
        vague = quantity == "unknown" or evidence in ("unit", "fragment") or len(sensor) < 3
        quantity, evidence = told if vague else (quantity, evidence)
    if statistic == "gust" and quantity in ("unknown", "wind_direction"):
        quantity = "wind_speed" if quantity == "unknown" else "other"
    if _BOOKKEEPING.fullmatch(words(column.name)) or column.unit == "RN":
        quantity = "ignored"
    inferred = InferredColumn(
        column=column,
        sensor=sensor,
        statistic=statistic,
        quantity=quantity,
        unit=unit,
        height_m=height,
        bearing_deg=bearing,
        evidence=evidence,
    )
    if column.processing.lower() in ("tot", "tmx", "tmn", "smm") and quantity != "ignored":
        inferred = replace(inferred, quantity="other", sensor=words(column.name), statistic=None)
    return overrule(inferred)


def overrule(inferred: InferredColumn) -> InferredColumn:
    """Put what a layout or the user states in place of what was inferred."""
    rule = inferred.column.rule
    if rule.quantity in (*QUANTITIES, IGNORE):
        quantity = "ignored" if rule.quantity == IGNORE else rule.quantity
        inferred = replace(inferred, quantity=quantity, evidence="stated")
    return replace(
        inferred,
        unit=inferred.unit if rule.unit is None else rule.unit,
        height_m=rule.height or inferred.height_m,
        statistic=rule.statistic or inferred.statistic,
    )


def check_stated(column: Column) -> None:
    check_role(column, list(QUANTITIES))


def component(inferred: InferredColumn) -> tuple[str, str] | None:
    """Return the axis (x, y, u or v) and the rest of the name, if it may be a wind component."""
    match = _COMPONENT.fullmatch(inferred.sensor)
    unit = read_unit(inferred.unit) if inferred.unit else None
    if not match or inferred.statistic not in (None, "mean"):
        return None
    if (unit and unit.dimension != "speed") or inferred.column.role not in (None, "other"):
        return None
    return match[1] or match[2], match[3].strip()
