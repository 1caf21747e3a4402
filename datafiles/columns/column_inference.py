"""What a column measures, as far as its heading and unit tell."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ...core.channels import Calibration
from ...core.quantities import QUANTITIES
from ..tables.header import Column
from .headings import find_height, read_unit, split_statistic, statistic_word, words
from .roles import IGNORE, Role, check_role, find_role

_SPEED = (
    r"speed|spd|\bwsp?(\b|\d)|wdsp|anem|veloc|vitesse|geschwindigkeit|snelheid|скорост|风速|\bcup"
    r"|\bvel\b|\bff\b|\bv ?(\d|$)|\bawnd\b|ruzgar h[iı]z"
)
#: Tried in order. A lone letter counts only before a number, as in T2m.
ROLES = (
    Role(
        "wind_direction",
        r"dir(?!ect\b|et)|\bwd(?!sp)|vane|richt[ui]ng|\bdd\b|\bd ?\d+ ?m|drct|направлен|风向",
        ("angle",),
        unless=r"azim|zenith|elev|tilt|\blat|\blon|sun|solar|gust|incl|pitch|roll|\bat max|wave"
        r"|current|yaw|nacelle|heading",
    ),
    Role(
        "irradiance",
        r"\bghi\b|irradi|solar ?rad|global ?rad|short ?wave|sw dwn|insolation|pyrano|\bsolar$"
        r"|radia(cao|cion|tion)|strahlung|\bslr",
        ("irradiance", "irradiation"),
        unless=r"\bd[nh]i\b|dire[ct]|dif|beam|cle?a?r ?sky|long|\buv|\bnet|\bpar\b|\betr|reflect"
        r"|\btoa\b|terrestr|tilt|\bpoa\b|\bgti\b|\bup|\bout|infra|thermal|\blw|\bir\b|flux",
    ),
    Role(
        "temperature",
        r"temp(?!o\b|s\b)|\ba?tmp|\bair ?t|\bt ?(\d|air|a\b|s\b|$)|dry ?bulb",
        ("temperature",),
        unless=r"dew|soil|water|wet|panel|logger|batt|\bp ?temp|\bpv|cpu|chill|intern|sea\b|indoor"
        r"|inside|^in\b|feel|apparent|heat|index|orvalho|rocio|cell|module|ground|skin|agua|wasser"
        r"|innen|interi|gefuhl|taupunkt",
    ),
    Role(
        "humidity",
        r"h?umid|\brh|hum\b|humedad|feucht",
        ("fraction",),
        unless=r"indoor|inside|^in\b|innen|interi|soil|specific|absol",
    ),
    Role(
        "pressure",
        r"pres(?!en| ?wth)|\bbaro|\bbp|druck|\bps?\b|\bp\d",
        ("pressure",),
        unless=r"\bm?slp?\b|sea|qnh|qff|vapo|altimeter|diff|\brel(ative)?\b|reduc|\bmar\b|vpd|tend",
    ),
    Role(
        "flow",
        r"flow|discharge|runoff|\bq ?(\d*|obs|sim)$|caudal|debit|abfluss|durchfluss|vazao|pretok"
        r"|portata|расход",
        ("flow", "runoff"),
        unless=r"\bair|angle|incl|\broll(ing)?\b|\bmoving\b",
    ),
    Role(
        "level",
        r"level|stage|ga(u)?ge h|depth|\bnivel|\bniveau|pegel|wasserstand|vodostaj",
        ("length",),
        unless=r"batt|snow|signal|sea level|precip|rain",
    ),
    Role("distance", r"distance", ("length",)),
    Role("shaft_speed", r"rpm|shaft|rotor|tacho", ("rotation",)),
    Role("torque", r"torque", ("torque",)),
    Role(
        "wind_speed",
        rf"{_SPEED}|\bwind|\bv(i)?ento?\b",
        ("speed",),
        unless=r"diag|vert|sound|water|chill|\brun\b|power|energy|shear|turb|\bti\b|ratio|friction"
        r"|star|\bu?[wz](\d|\b)(?<!m w)|\bu[xy]\b|component|\bbatt|stream|\bflow|density|\bwindow"
        r"|\b(fan|tip|blade|rotor|gps|ship|vehicle|current|river|wave|pump|motor|generator|cut)\b"
        r"|zonal|meridional|eastward|northward|rain|\bdir(?!ect\b)|richt[ui]ng",
    ),
    *(Role(name, "", (name,)) for name in ("force", "voltage", "current", "power")),
)
_WITHOUT_EXCEPTIONS = [replace(role, unless="") for role in ROLES]
#: The dimensions that many things besides a quantity have, so that it needs a word too.
_NEEDS_A_WORD = ("length", "runoff", "fraction", "irradiance", "irradiation")
_BOOKKEEPING = re.compile(
    r"(record|rec|row|index|sample|unnamed)( ?(no|number|nr|\d+))?"
    r"|.*\b(id|cd|code|flags?|qc|quality|qualifiers?|status|type|not used|notused|serial)"
    r"|(site|station|logger)( no| number)?|n[or]?"
    r"|lat(itude)?|lon(gitude)?"
)
#: Words for something that is said about a measurement, not for the measurement.
_ABOUT = re.compile(
    r"\b(uncert\w*|source|attributes?|samp(les?)?|code|flags?|qc|qual\w*|err(or)?|valid\w*|range"
    r"|avail\w*|coverage|accuracy|threshold|offset|slope|bias|variance|indicator|ind|percentile"
    r"|alarm|limit|time|tx|cnt|obs count|class|beaufort|bft|pulses|freq\w*)\b"
)
_ELSEWHERE = re.compile(r"rain|pr[e]?cp|precip|solar|rad|batt|volt|dew|snow|evap|power|energy")
#: Words that say where a sensor is or that it has values, but not what it measures.
_NEUTRAL = re.compile(
    r"(\d+|[a-z]|ft|ch|channel|column|sensor|values?|valor|wert|data|obs|observed|measured|daily"
    r"|hourly|at|agl|met(er|re)s?|mast|hub|top|mid(dle)?|bottom|upper|lower|north|south|east|west"
    r"|[ns][ew]|m[nsew]{1,2}|wind|v(i)?ento?)"
)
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
    #: What the quantity rests on: "stated" by a format or the user, "words" or the "unit" alone.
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
    # "Wind" alone also heads counts, chill and run.
    if quantity == "wind_speed" and not (known or re.search(_SPEED, plain) or is_neutral(name)):
        return "unknown", "words"
    return quantity, evidence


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
        vague = quantity == "unknown" or evidence == "unit" or len(sensor) < 3
        quantity, evidence = told if vague else (quantity, evidence)
    if statistic == "gust" and quantity in ("unknown", "wind_direction"):
        quantity = "wind_speed" if quantity == "unknown" else "other"
    if _BOOKKEEPING.fullmatch(words(column.name)) or column.unit == "RN":
        quantity = "ignored"
    inferred = InferredColumn(
        column, sensor, statistic, quantity, unit, height, bearing, evidence=evidence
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
