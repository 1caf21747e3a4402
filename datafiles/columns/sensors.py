"""Gathering columns into sensors, and choosing among them as the user and the caller ask."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import InputError, suggest
from ...core.quantities import QUANTITIES
from ...core.reading import Origin
from ...core.units import parse_amount
from ...core.words import listed
from ..diagnostics import Diagnostics
from ..findings import COLUMN_ASSUMED
from ..options import SourceOptions
from ..questions import ask, choice
from ..tables.cells import parse_number
from ..tables.header import Column
from ..tables.table_detection import DESCRIBE_IT
from .column_inference import InferredColumn, component, is_neutral
from .headings import find_height, read_unit, split_statistic, words

_COLUMN_OPTIONS = {
    "wind_speed": "speed",
    "wind_direction": "direction",
    "flow": "flow",
    "level": "level",
}
# What an assessment uses besides the quantity that it is after.
ALSO_USED = {"wind_speed": ("wind_direction", "temperature", "pressure", "humidity")}


class MissingColumnError(InputError):
    """A table has no column of what the caller needs."""


def option_for(quantity: str) -> str:
    """Return the keyword of the option that names a column of this quantity."""
    return _COLUMN_OPTIONS.get(quantity, "column")


def how_to_name(quantity: str) -> str:
    if quantity in _COLUMN_OPTIONS:
        return f"`{option_for(quantity)}=`"
    return f'`column="HEADING={quantity}"`'


@dataclass
class Sensor:
    name: str
    quantity: str
    #: The column of each statistic. "mean" holds plain values too.
    columns: dict[str, InferredColumn]
    height_m: float | None
    bearing_deg: float | None
    #: For a speed or direction worked out from components: the second, which "mean" pairs with.
    across: InferredColumn | None = None
    #: Where the "quantity", "statistic", "unit" and "height" come from, and the evidence.
    sources: dict[str, tuple[Origin, str]] = field(default_factory=dict)

    @property
    def guesses(self) -> set[str]:
        return {key for key, (origin, _) in self.sources.items() if origin == "guess"}

    @property
    def main(self) -> InferredColumn:
        return self.columns["mean"]


def _alone(inferred: InferredColumn) -> Sensor:
    return Sensor(
        name=inferred.name or inferred.column.heading,
        quantity=inferred.quantity,
        columns={"mean": inferred},
        height_m=inferred.height_m,
        bearing_deg=inferred.bearing_deg,
        sources=_sources(inferred),
    )


def _sources(inferred: InferredColumn) -> dict[str, tuple[Origin, str]]:
    column, rule = inferred.column, inferred.column.rule
    said = column.legend or column.description
    own = " ".join(filter(None, [column.heading, column.processing]))
    own += f" [{column.unit}]" if column.unit not in own else ""
    stated: tuple[Origin, str] = "file", f"{own}: {said}" if said else own
    ruled: tuple[Origin, str] = ("user", "") if column.by_user else ("file", "its format")
    sources: dict[str, tuple[Origin, str]] = {
        key: ruled if getattr(rule, key) else stated
        for key in ("quantity", "statistic", "unit", "height")
    }
    written = find_height(f"{column.name} {column.description}")[0]
    if inferred.height_m != written and not rule.height:
        sources["height"] = "file", "the description of its sensors"
    grounds = {"unit": f"its unit, {inferred.unit}", "fragment": f'a part of "{column.heading}"'}
    if inferred.evidence in grounds or inferred.quantity == "unknown":
        sources["quantity"] = "guess", grounds.get(inferred.evidence, "no other column fits")
    elif inferred.evidence == "title":
        sources["quantity"] = "file", "the title above the table"
    if not (inferred.statistic or split_statistic(said)[1]):
        plain: tuple[Origin, str] = "guess", "not called a maximum"
        sources["statistic"] = sources["quantity"] if inferred.evidence == "stated" else plain
    return sources


def gather(inferred_columns: Sequence[InferredColumn]) -> list[Sensor]:
    """Attach each column of σ, minimum, maximum, gust or count to the column of its mean."""
    sensors = [_alone(sensor) for sensor in inferred_columns if sensor.statistic in (None, "mean")]
    whole = list(sensors)
    for inferred in inferred_columns:
        if (statistic := inferred.statistic) is None or statistic == "mean":
            continue
        if owner := _owner(
            inferred, [sensor for sensor in whole if statistic not in sensor.columns]
        ):
            owner.columns[statistic] = inferred
        else:
            # A maximum with no mean must not pass for the wind speed or the flow.
            keeps = inferred.quantity in ("voltage", "current", "power")
            sensors.append(_alone(inferred if keeps else replace(inferred, quantity="other")))
    sensors.sort(key=lambda sensor: sensor.main.column.index)
    return [*_from_components(sensors), *sensors]


def _owner(inferred: InferredColumn, sensors: Sequence[Sensor]) -> Sensor | None:
    def squeezed(inferred: InferredColumn) -> str:
        return inferred.sensor.replace(" ", "")

    if of := inferred.column.rule.of:
        owners = [sensor for sensor in sensors if sensor.main.column.heading == of]
        return next(iter(owners or [s for s in sensors if s.main.column.name == of]), None)
    loose = inferred.quantity == "unknown" or inferred.statistic == "count"
    alike = [sensor for sensor in sensors if loose or sensor.quantity == inferred.quantity]
    same = [sensor for sensor in alike if squeezed(sensor.main) == squeezed(inferred)]
    if same:
        return min(same, key=lambda sensor: abs(sensor.main.column.index - inferred.column.index))
    if loose and not inferred.sensor:
        before = [sensor for sensor in sensors if sensor.main.column.index < inferred.column.index]
        speeds = [sensor for sensor in before if sensor.quantity == "wind_speed"]
        return speeds[0] if len(speeds) == 1 else before[-1] if before else None
    beside = [sensor for sensor in alike if sensor.height_m == inferred.column.rule.height]
    if inferred.column.rule.height and len(beside) == 1:
        return beside[0]
    # "Gust 10m" belongs to the one anemometer at that height, but "Speed 2 max" not to "Speed 1".
    digits = re.findall(r"\d+", inferred.sensor)
    near = [sensor for sensor in alike if digits in ([], re.findall(r"\d+", sensor.main.sensor))]
    windy = inferred.quantity in ("wind_speed", "wind_direction")
    return near[0] if windy and len(near) == 1 and inferred.bearing_deg is None else None


def _from_components(sensors: Sequence[Sensor]) -> list[Sensor]:
    axes = {found: sensor for sensor in sensors if (found := component(sensor.main))}
    derived = []
    for (axis, rest), along in axes.items():
        if not (across := axes.get(({"x": "y", "u": "v"}.get(axis, ""), rest))):
            continue
        along.quantity = across.quantity = "other"
        pair = f"({along.main.column.name}, {across.main.column.name})"
        speed = Sensor(f"hypot{pair}", "wind_speed", {"mean": along.main}, along.height_m, None)
        sources = along.sources | {"quantity": ("file", f"the components {pair}")}
        derived.append(replace(speed, across=across.main, sources=sources))
        # x and y are the instrument's own axes, so only u (east) and v (north) give a direction.
        if axis == "u":
            derived.append(replace(derived[-1], name=f"direction{pair}", quantity="wind_direction"))
    measured = {(sensor.quantity, sensor.height_m) for sensor in sensors}
    return [sensor for sensor in derived if (sensor.quantity, sensor.height_m) not in measured]


def split_height(option: str, text: str, names: Sequence[str]) -> tuple[str, float | None]:
    """Split `COLUMN@HEIGHT` at the last @, unless the whole text is one of `names`."""
    name, at, height = text.rpartition("@")
    if not at or text.strip().lower() in (known.lower() for known in names):
        return text.strip(), None
    try:
        metres = parse_amount(height, "m")
    except InputError:
        return text.strip(), None
    if metres <= 0:
        raise InputError(f"`{option}=`: the height in {text} must be above zero.", option=option)
    return name.strip(), metres


def named_by(options: SourceOptions) -> dict[str, tuple[str, ...]]:
    named = {"wind_speed": options.speed, "wind_direction": options.direction}
    named |= {"flow": (options.flow,), "level": (options.level,)}
    return {
        quantity: names for quantity, some in named.items() if (names := (*filter(None, some),))
    }


def choose(
    path: Path,
    sensors: list[Sensor],
    options: SourceOptions,
    diagnostics: Diagnostics,
    cells: Mapping[int, Sequence[str]],
    vetoed: Mapping[int, str],
) -> list[Sensor]:
    """Apply the options that name columns, and keep what the caller needs.

    `vetoed` has the columns that their values rule out, each with the reason.
    """
    named = named_by(options)
    picked = [
        _pick(path, sensors, quantity, text) for quantity, texts in named.items() for text in texts
    ]
    picked = list({sensor.name: sensor for sensor in picked}.values())
    rest = [other for other in sensors if other.name not in [sensor.name for sensor in picked]]
    if not options.need:
        return picked + rest
    stated = {*named, *(sensor.quantity for sensor in rest if sensor.main.column.chosen)}
    wanted = next((q for q in options.need if q in stated), None) or next(
        (q for q in options.need if any(sensor.quantity == q for sensor in rest)), None
    )
    if wanted is None:
        picked.append(_only_candidate(path, rest, options, diagnostics, cells, vetoed))
        wanted = picked[-1].quantity
    main = [sensor for sensor in picked if sensor.quantity == wanted]
    main += [s for s in rest if main and s.quantity == wanted and s.main.column.chosen]
    main = main or _distinct(rest, wanted)
    if len(main) > 1 and wanted != "wind_speed":
        raise _which_column(path, f"{path} has several columns of {wanted}.", wanted, main, cells)
    also = ALSO_USED.get(wanted, ())
    others = picked + [
        sensor
        for quantity in also
        if quantity not in named
        for sensor in _best_founded([sensor for sensor in rest if sensor.quantity == quantity])
    ]
    others[len(picked) :] = sorted(others[len(picked) :], key=rest.index)
    return main + [sensor for sensor in others if sensor.quantity in also]


def _pick(path: Path, sensors: Sequence[Sensor], quantity: str, text: str) -> Sensor:
    known = {sensor.name: sensor for sensor in sensors}
    for sensor in sensors:
        for inferred in sensor.columns.values():
            alone = sensor if inferred is sensor.main else _alone(inferred)
            if not sensor.across:
                known.setdefault(inferred.column.heading, alone)
    name, height = split_height(option_for(quantity), text, list(known))
    for same in (
        lambda heading, _: heading == name,
        lambda heading, _: words(heading) == words(name),
        lambda _, column: words(column.name) == words(name),
    ):
        found = [sensor for heading, sensor in known.items() if same(heading, sensor.main.column)]
        if found and (len(found) == 1 or found[0].name == name):
            given: tuple[Origin, str] = "user", text
            sources = found[0].sources | {"quantity": given} | ({"height": given} if height else {})
            height = height or found[0].height_m
            return replace(found[0], quantity=quantity, height_m=height, sources=sources)
    hint = suggest(name, known)
    raise InputError(
        f'{how_to_name(quantity)}: {path} has no column of numbers "{name}". {hint}',
        place=path,
        option=option_for(quantity),
    )


def _best_founded(sensors: Sequence[Sensor]) -> list[Sensor]:
    """Of sensors of one quantity, keep those with the best evidence. A mast has many of some."""
    if not sensors or sensors[0].quantity in ("wind_speed", "wind_direction"):
        return list(sensors)
    for founded in (
        lambda main: main.column.chosen,
        lambda main: main.column.role,
        lambda main: (
            main.evidence != "fragment" and (main.evidence != "unit" or main.quantity == "flow")
        ),
    ):
        if found := [sensor for sensor in sensors if founded(sensor.main)]:
            return found
    return list(sensors)


def _distinct(sensors: Sequence[Sensor], quantity: str) -> list[Sensor]:
    """Return the sensors of a quantity, once each where one is given in several units."""

    def is_depth(sensor: Sensor) -> bool:
        return (unit := read_unit(sensor.main.unit)) is not None and unit.dimension == "runoff"

    found = _best_founded([sensor for sensor in sensors if sensor.quantity == quantity])
    found = [sensor for sensor in found if not is_depth(sensor)] or found
    first: dict[str, Sensor] = {}
    return [
        sensor
        for sensor in found
        if (twin := first.setdefault(sensor.main.sensor, sensor)) is sensor
        or twin.main.unit == sensor.main.unit
    ]


def _which_column(
    path: Path,
    problem: str,
    quantity: str,
    sensors: Sequence[Sensor],
    cells: Mapping[int, Sequence[str]],
) -> InputError:
    option, names = option_for(quantity), [sensor.name for sensor in sensors]
    choices = []
    for sensor in sensors:
        index = sensor.main.column.index
        by_name = option != "column" and names.count(sensor.name) == 1 and '"' not in sensor.name
        given = {option: sensor.name} if by_name else {"column": f"{index + 1}={quantity}"}
        choices.append(
            choice(
                f"column {index + 1}" if not by_name else f'"{sensor.name}"',
                cells.get(index, ()),
                **given,
            )
        )
    return ask(path, problem, f"Which is the {quantity.replace('_', ' ')}?", choices, option)


def _could_be(quantity: str, sensor: Sensor, cells: Sequence[str]) -> bool:
    """Rule out a column whose heading, unit or first values show it to be something else."""
    unit, dimension = read_unit(sensor.main.unit), QUANTITIES[quantity].dimension
    if unit and unit.dimension not in (dimension, "runoff" if quantity == "flow" else None):
        return False
    numbers = [number[0] for cell in cells if (number := parse_number(cell))]
    negative = {number for number in numbers if number < -0.5}
    signed = quantity in ("wind_speed", "flow") and len(negative) > max(len(numbers) / 20, 2)
    return not signed and (
        sensor.quantity == "unknown" or (sensor.quantity == "other" and bool(unit))
    )


def _only_candidate(
    path: Path,
    sensors: Sequence[Sensor],
    options: SourceOptions,
    diagnostics: Diagnostics,
    cells: Mapping[int, Sequence[str]],
    vetoed: Mapping[int, str],
) -> Sensor:
    quantity = options.need[0]
    flag, what = how_to_name(quantity), quantity.replace("_", " ")
    unknown = [sensor for sensor in sensors if sensor.quantity == "unknown"]
    if len(unknown) == 1 and is_neutral(unknown[0].main.sensor):
        text = f'"{unknown[0].name}" is taken to be the {what}.'
        diagnostics.add(COLUMN_ASSUMED(text, remedy=f"{flag} chooses another column."))
        return replace(unknown[0], quantity=quantity)
    if not (columns := listed([sensor.name for sensor in sensors], 30)):
        raise MissingColumnError(
            f"{path} has dates, but no column of numbers. {DESCRIBE_IT}", place=path
        )
    reasons = {
        reason: sensor.name
        for sensor in sensors
        if (reason := vetoed.get(sensor.main.column.index))
    }
    problem = f"{path}: no heading says which column is the {what}."
    problem += "".join(f' It is not "{name}": {reason}.' for reason, name in reasons.items())
    candidates = [
        sensor
        for sensor in sorted(sensors, key=lambda sensor: sensor.quantity != "unknown")
        if sensor.main.column.index not in vetoed
        and sensor.main.statistic in (None, "mean")
        and _could_be(quantity, sensor, cells.get(sensor.main.column.index, ()))
    ]
    error = MissingColumnError(
        f"{problem} The columns of numbers are: {columns}. Get a file that has the {what}"
        + ("." if reasons else f", or if one of these is, name it with {flag}."),
        place=path,
        option=option_for(quantity),
    )
    if candidates:
        asked = _which_column(path, problem, quantity, candidates, cells)
        error = MissingColumnError(str(asked), place=path, option=asked.option)
        error.question = asked.question
    raise error


def columns_of(sensors: Sequence[Sensor]) -> list[Column]:
    inferred_columns = [
        m for sensor in sensors for m in (*sensor.columns.values(), sensor.across) if m
    ]
    return list(dict.fromkeys(inferred.column for inferred in inferred_columns))
