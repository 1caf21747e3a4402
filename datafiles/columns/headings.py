"""The parts of a column's heading: its name, unit, statistic and height."""

import re
import unicodedata
from functools import lru_cache

from ...core.units import Unit, convert, find_unit, round_off
from ..tables.cells import normal

_STATISTICS = {
    "std": r"std ?dev(?:iation)?|standard deviation|st ?dev|stdv|std|sd\d?|sigma|σ|desv",
    "gust": r"(?:max |peak )?gusts?|rafaga|rafale|raj(?:ada)?|racha|raffica|gst"
    r"|(?:wind)?(?:boen?|spitzen?|stoot)",
    "max": r"ma(?:x|ks)(?:imum|ima|imo)?|peak|high|hi|mx",
    "min": r"min(?:imum|ima|imo)?|lull|low",
    "mean": r"avg|average|ave|mean|mittel(?:wert)?|moyenne|moy|media|promedio|rerata|rata rata",
    "count": r"count",
}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_HEIGHT = re.compile(
    r"(?<![\d.])(\d{1,3}(?:[.,]\d+)?)[ _]?(m|met(?:er|re)s?|ft|feet)(?:[ _]?(?:agl|a\.g\.l\.?))?"
    r"(?:[ _]?(?P<boom>[nsew]|[ns][ew]|[nsew][ns][ew])|[ab])?"
    r"(?=$|[^a-z\d/]|avg|mean|std|sd|max|min|gust)",
    re.I,
)
#: Points of the compass, in degrees.
COMPASS = {
    point: 22.5 * number
    for number, point in enumerate(
        "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
    )
}
# A short last word, such as the "min" of "n_min", is a unit only after a word that calls for one.
_CALLS_FOR = {
    "length": r"head|level|stage|height|diam|depth|length|distance|radius|elevation|width",
    "time": r"duration|time|period",
    "temperature": r"te?mp|^t\d*\b|air ?t",
    "volume": r"vol",
    "power": r"power",
    "voltage": r"volt|batt",
    "current": r"current",
    "force": r"force|load|brake",
    "angle": r"dir|angle|vane|wd",
}
# Spellings that only make sense in a heading, with their dimension and factor to SI.
_MORE_UNITS = {
    r"mm ?(/|per) ?(d|day)|mm ?d(ay)?-1|mm_?d(ay)?": Unit("mm/day", "runoff", 1e-3 / 86400),
    r"mm ?(/|per) ?(h|hr|hour)": Unit("mm/h", "runoff", 1e-3 / 3600),
    r"ml/d(ay)?|megalit(re|er)s?(/| per )day": Unit("ML/day", "flow", 1000 / 86400),
    r"m\*?\*?3 ?(/|per) ?s(ec(ond)?|eg)?|m3ps": Unit("m³/s", "flow", 1),
    r"m ?(/|per) ?s(ec(ond)?|eg)?|м/с": Unit("m/s", "speed", 1),
    r"deg(rees?)?[ _]?([nt]|north|true|from north)|° ?n|grad|grados": Unit("deg", "angle", 1),
    r"[øo]c|deg(rees?)?[ _]?celsius": Unit("°C", "temperature", 1),
    r"mp/h": Unit("mph", "speed", 0.44704),
}


# Sunshine: energy on a square metre, within a stated time or else within each row's period.
_SUNSHINE = re.compile(
    r"(?P<energy>[km]?(?:w[- ]?hr?|j))(?:/| )(?P<area>c?m)(?:\^|\*\*)?-?2"
    r"(?:[/ ](?P<time>d|day|h|hr|hour)(?:-1)?)?",
    re.I,
)


def _sunshine_unit(spelling: str) -> Unit | None:
    if not (match := _SUNSHINE.fullmatch(spelling)):
        return None
    energy, time = match["energy"].lower(), (match["time"] or "").lower()
    joules = {"k": 1e3, "m": 1e6}.get(energy[0], 1) * (1 if energy.endswith("j") else 3600)
    joules *= 1e4 if match["area"].lower() == "cm" else 1
    if not time:
        return Unit(spelling, "irradiation", joules)
    return Unit(spelling, "irradiance", joules / (86400 if time[0] == "d" else 3600))


@lru_cache(maxsize=1024)
def read_unit(spelling: str) -> Unit | None:
    """Return a unit as files spell it, which may carry a scale, as in `0.1 m/s`."""
    spelling = normal(spelling).removeprefix("in ")
    spelling = re.sub(r"(?i)(?<=\w)[-_]per[-_](?=\w)", " per ", spelling)
    if unit := find_unit(spelling) or _sunshine_unit(spelling):
        return unit
    for pattern, unit in _MORE_UNITS.items():
        if re.fullmatch(pattern, spelling, re.I):
            return unit
    scaled = re.fullmatch(r"[x×]? ?(0[.,]0*1|10+) ?(\D.*)", spelling)
    if scaled and (unit := find_unit(scaled[2])) and unit.dimension not in ("length", "time"):
        scale = float(scaled[1].replace(",", "."))
        return Unit(spelling, unit.dimension, unit.factor * scale, unit.offset)
    return None


@lru_cache(maxsize=1024)
def words(name: str) -> str:
    """Spell a name as lower-case words without accents: `WindSpeed_Avg` is `wind speed avg`."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", normal(name))
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare.lower()))


def key(name: str) -> str:
    return words(name).replace(" ", "_")


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit, which is empty if none is stated and may be an unknown one."""
    text = normal(heading)
    brackets = list(_BRACKETS.finditer(text))[::-1]
    for match in brackets:
        if read_unit(match[1]) and not (statistic_word(match[1]) and not _calls(text, "time")):
            return _without(text, *match.span()), match[1].strip()
    if found := _bare_unit(text):
        return found
    for match in brackets:
        if not statistic_word(match[1]) and not _HEIGHT.search(match[1]):
            return _without(text, *match.span()), match[1].strip().strip("-")
    return text, ""


def _calls(name: str, dimension: str) -> bool:
    return dimension in _CALLS_FOR and bool(re.search(_CALLS_FOR[dimension], words(name)))


def _without(text: str, start: int, end: int) -> str:
    before = re.sub(r"[ _]in[ _]*$", "", text[:start]).rstrip(" _,/")
    rest = re.sub(r"[(\[] *[)\]]", "", f"{before} {text[end:].lstrip(' _,')}")
    return rest.strip() or text


def _bare_unit(text: str) -> tuple[str, str] | None:
    """Find a unit that stands without brackets, as in `flow_m3_s` or `Discharge, cfs`."""
    tokens = list(re.finditer(r"[^\s_,;:()\[\]]+", text))
    for size in (4, 3, 2, 1):
        for first in range(len(tokens) - size, -1, -1):
            run = tokens[first : first + size]
            start, end = run[0].start(), run[-1].end()
            written = text[start:end]
            for spelling in (written, "/".join(token[0] for token in run)):
                unit = read_unit(spelling)
                if unit and _is_meant(unit, written, text[:start], text[end:]):
                    return _without(text, start, end), spelling
    if match := re.search(r"(?<=[a-z])(mph|kmh|kph|knots|kts|cfs)$|(?<=\w)/(\w+/\w+)$", text, re.I):
        spelling = match[1] or match[2]
        return (text[: match.start()], spelling) if read_unit(spelling) else None
    if match := re.search(r"(?i)te?mp(?:erature)?([cf])$", text):
        return text[:-1], f"°{match[1].upper()}"
    return None


def _is_meant(unit: Unit, spelling: str, before: str, after: str) -> bool:
    # In "Speed 80 m S" the letters are a height and a boom.
    if re.search(r"\d[ _]*$", before) and re.fullmatch(r"(m|ft)[ _]?.?|min", spelling, re.I):
        return False
    if spelling[0].isdigit() and not spelling.startswith("0"):
        return False
    if unit.dimension in ("speed", "flow", "runoff", "irradiance", "irradiation"):
        return True
    if len(spelling) > 1 and unit.dimension not in ("time", "length") and spelling.lower() != "rad":
        return not after.strip() or statistic_word(after) is not None
    if spelling in ("%", "°", "mm", "cm"):
        return True
    return _calls(before, unit.dimension) and (not after or statistic_word(after) is not None)


def statistic_word(text: str) -> str | None:
    """Return the statistic that this word names, if it names one."""
    plain = words(text)
    return next((name for name, word in _STATISTICS.items() if re.fullmatch(word, plain)), None)


def split_statistic(name: str) -> tuple[str, str | None]:
    """Return the words that name the sensor, and the statistic if the name holds one."""
    plain = re.sub(r"\b(1|2|5|10|15|30|60) ?min(ute)?s?\b(?= .)|(?<=\d)min\b", " ", words(name))
    for statistic, word in _STATISTICS.items():
        if match := re.search(rf"(?<![^\W\d])(?:{word})(?![^\W\d])", plain):
            return " ".join(f"{plain[: match.start()]} {plain[match.end() :]}".split()), statistic
    if match := re.fullmatch(r"(max|mx|min|gust)((?:spd|speed|wind|ws|temp).*)", plain):
        return match[2], statistic_word(match[1])
    if match := re.fullmatch(
        r"(.+?)(stddev|std|avg|mean|max|min|gusts?|(?<=\dm)[nsew]*?sd)", plain
    ):
        ending = "sd" if match[2].endswith("sd") else match[2]
        return plain.removesuffix(ending), statistic_word(ending)
    return " ".join(plain.split()), None


def find_height(name: str) -> tuple[float | None, float | None]:
    """Return the height in metres and the boom's bearing, as in `Spd80mN`."""
    if not (match := _HEIGHT.search(normal(name))):
        return None, None
    height = round_off(convert(float(match[1].replace(",", ".")), match[2], "m"))
    return height or None, COMPASS.get((match["boom"] or "").lower())


_TIME_WORDS = {
    "year": r"year|yr|yyyy|yy|ano|anio|annee|jahr",
    "day of year": r"doy|day of (the )?year|julian( day| date)?|j ?day|yday",
    "month": r"month|mon?|mm|mes|mois|monat",
    "day": r"day|dy|dd|dia|jour|tag",
    "hour": r"hours?|hr|hh|hora|heure|stunde|(time (as |in )?)?hhmm|hour minute|hr ?mn",
    "minute": r"minutes?|min?|mn|minuto",
    "second": r"seconds?|sec|ss",
    "zone": r"tz( cd)?|time ?zone",
    "stamp": r".*(date|time|stamp|epoch|datum|zeit|fecha|yyyy).*|unix.*"
    r"|ts|utc|valid|data( hora)?|t|dt",
}


def time_role(heading: str) -> str | None:
    """Say what part of a time a column with this heading would hold."""
    plain = words(_BRACKETS.sub("", normal(heading)))
    plain = re.sub(r" (rtm|utc|gmt|lst|local)$", "", plain)
    return next((role for role, word in _TIME_WORDS.items() if re.fullmatch(word, plain)), None)
