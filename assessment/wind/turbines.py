"""Finding a turbine: built in, described in TOML, a power-curve table, or in NREL's library."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.util import find_spec
from os import fspath
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.wind.turbine import IdealCurve, PowerCurve, Turbine
from ...core.displayed_path import as_path
from ...core.errors import InputError, suggest
from ...core.findings import Finding, FindingType
from ...core.named_files import named_file
from ...core.options import error_context
from ...core.text import read_text
from ..other_files import reading_other_file

if TYPE_CHECKING:
    from ...datafiles.options import SheetOptions

_SPEED_COLUMNS = ("wind_speed", "wind_speed_ms", "speed", "wind", "velocity", "v", "ws", "u")
_POWER_COLUMNS = ("power", "power_output", "output", "electrical_power", "p", "value")
_RATING_IN_NAME = re.compile(r"(?:^|[_ -])(\d+(?:\.\d+)?) ?kW(?:_(\d+(?:\.\d+)?)$)?", re.IGNORECASE)
#: A curve with no unit that peaks above this could as well be in W as in kW.
_LARGEST_BARE_KW = 150

CURVE_ROWS_LEFT_OUT = FindingType(
    "curve_rows_left_out", "note", "some rows of a power curve are half empty", "Fill them in."
)
CURVE_UNIT_ASSUMED = FindingType(
    "curve_unit_assumed",
    "caution",
    "the power curve has no unit",
    'Head that column "Power [kW]" or "Power [W]".',
)


@dataclass(frozen=True)
class TurbineChoice:
    """A turbine, with where its figures come from and what had to be assumed."""

    turbine: Turbine
    origin: str
    findings: tuple[Finding, ...] = ()
    files: tuple[Path, ...] = ()


BUILT_IN = tuple(
    TurbineChoice(Turbine(name, kw, IdealCurve(kw, *speeds), hub), "Argungu et al. 2019, Table 3")
    for name, kw, speeds, hub in (
        ("e3001", 1.0, (2.5, 10.5, 25.0), 15.0),
        ("ge-1.5sl", 1.5, (3.0, 11.8, 25.0), 10.0),
        ("gv-3kw", 3.0, (2.0, 12.0, 25.0), 8.0),
    )
)


@reading_other_file("curve_layout in a turbine's file")
def read_power_curve(
    path: Path, options: "SheetOptions | None" = None
) -> tuple[PowerCurve, tuple[Finding, ...]]:
    from ...datafiles.columns.roles import Role
    from ...datafiles.sheets.sheet import read_table

    roles = (
        Role(
            "wind_speed", "", ("speed",), names=_SPEED_COLUMNS, quantity="wind_speed", by_unit=True
        ),
        Role("power", "", ("power",), names=_POWER_COLUMNS, by_unit=True),
    )
    table = read_table(path, options)
    if not table.has_header and not any(column.role for column in table.columns):
        table = replace(table, columns=table.columns[:2])
    table = table.assign(roles, needed=("wind_speed", "power"))
    (speeds,), (powers,) = table.used["wind_speed"], table.used["power"]
    speed, power = table.numbers(speeds, "m/s"), table.numbers(powers, "kW")
    both, findings = np.isfinite(speed) & np.isfinite(power), list(table.findings)
    if (halves := np.isfinite(speed) != np.isfinite(power)).any():
        line = table.rows[int(halves.argmax())].line
        text = f"{path.name}: rows with no speed or no power are left out (line {line})."
        findings.append(CURVE_ROWS_LEFT_OUT(text))
    order = speed[both].argsort()
    with error_context(str(path)):
        curve = PowerCurve(speed[both][order], power[both][order])
    cells_have_units = all(
        row.text(powers)[-1:].isalpha() for row in table.rows if not row.is_marked(powers)
    )
    if not (powers.unit or cells_have_units):
        remedy = CURVE_UNIT_ASSUMED.remedy
        if power[both].max() > _LARGEST_BARE_KW:
            raise InputError(f"{path} does not say whether its power is in W or kW. {remedy}")
        findings.append(CURVE_UNIT_ASSUMED(f"{path.name} has no unit of power, so kW is assumed."))
    if speed[both].max() > 75:
        raise InputError(
            f"{path} has a speed of {speed[both].max():g} m/s. Head its columns "
            '"Wind speed [m/s]" and "Power [kW]", with the units that they are in.'
        )
    return curve, tuple(findings)


def _from_table(path: Path) -> TurbineChoice:
    """Read a curve. A name like `Maker_8.9kW_7` gives the rating and the rotor's diameter."""
    curve, findings = read_power_curve(path)
    peak, named = float(curve.points[1].max()), _RATING_IN_NAME.search(path.stem)
    if named and peak / 2 <= float(named[1]) <= peak * 2:
        # A larger number is a year or a version: no rotor gives under 20 W a square metre.
        diameter = float(named[2]) if named[2] and float(named[2]) ** 2 < 64 * peak else None
        turbine = Turbine(path.stem, float(named[1]), curve, rotor_diameter_m=diameter)
        source = "rating and rotor diameter" if diameter else "rating"
        return TurbineChoice(turbine, f"{path.name}; {source} from its name", findings, (path,))
    origin = f"{path.name}; rated at the curve's peak"
    return TurbineChoice(Turbine(path.stem, peak, curve), origin, findings, (path,))


def _from_toml(path: Path) -> TurbineChoice:
    from ...config.toml import load_toml
    from ...config.turbines import TurbineFile

    file, findings, files = load_toml(TurbineFile, path), (), (path,)
    if file.curve is not None:
        from ...datafiles.options import SheetOptions

        files += (named_file(path.parent, file.curve),)
        layout = str(named_file(path.parent, file.curve_layout)) if file.curve_layout else None
        curve, findings = read_power_curve(files[-1], SheetOptions(layout=layout))
    elif file.points_kw is not None:
        with error_context(f"{path}: points_kw"):
            speed, power = np.array(sorted(file.points_kw)).reshape(-1, 2).T
            curve = PowerCurve(speed, power)
    else:
        assert file.rated_power and file.cut_in is not None and file.rated_speed and file.cut_out
        curve = IdealCurve(file.rated_power, file.cut_in, file.rated_speed, file.cut_out)
    if isinstance(curve, PowerCurve):
        curve, peak = replace(curve, cut_out_ms=file.cut_out), float(curve.points[1].max())
    else:
        peak = curve.rated_kw
    rated = file.rated_power or peak
    if not peak / 3 <= rated <= peak * 3:
        raise InputError(
            f"{path}: rated_power is {rated:g} kW, but the curve peaks at {peak:g} kW. "
            "Check the units of both."
        )
    turbine = Turbine(
        file.name or path.stem,
        rated,
        curve,
        hub_height_m=file.hub_height,
        rotor_diameter_m=file.rotor_diameter,
        stall_regulated=file.regulation == "stall",
        survival_ms=file.survival_speed,
    )
    return TurbineChoice(turbine, path.name, findings, files)


def _library() -> dict[str, Path]:
    """Find the descriptions in the `turbines` extra, without the cost of importing it."""
    package = find_spec("turbine_models")
    paths = (
        sorted(Path(package.origin).parent.glob("specs/*/*.yaml"))
        if package and package.origin
        else []
    )
    return {path.stem: path for path in paths if "normalized" not in path.stem.lower()}


def _from_library(path: Path) -> TurbineChoice:
    import yaml

    spec = yaml.safe_load(read_text(path))

    def figure(key: str) -> float | None:
        value = spec.get(key)
        value = sorted(value)[(len(value) - 1) // 2] if isinstance(value, list) else value
        return float(value) if isinstance(value, int | float) else None

    curve, findings = read_power_curve(path.parents[2] / "data" / spec["power_curve_file"])
    curve = replace(curve, cut_out_ms=figure("cut_out_wind_speed"))
    rated = figure("rated_power") or float(curve.points[1].max())
    turbine = Turbine(
        path.stem,
        rated,
        curve,
        hub_height_m=figure("hub_height"),
        rotor_diameter_m=figure("rotor_diameter"),
        stall_regulated="stall" in str(spec.get("control")).lower(),
    )
    return TurbineChoice(turbine, "NREL's turbine-models library", findings)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def find_turbine(given: str | Path | PowerCurve | Turbine) -> TurbineChoice:
    """Return the turbine of a name, a file or a curve. The start of a library name is enough."""
    if isinstance(given, PowerCurve):
        peak = float(given.points[1].max())
        given = Turbine(f"{peak:g} kW turbine", peak, given)
    if isinstance(given, Turbine):
        return TurbineChoice(given, "given in Python")
    name, path = fspath(given), as_path(given)
    for choice in BUILT_IN:
        if _key(name) == _key(choice.turbine.name):
            return choice
    if path.suffix.lower() == ".toml":
        return _from_toml(path)
    if path.is_file() or path.suffix.lower() in (".csv", ".txt", ".tsv", ".xlsx"):
        return _from_table(path)
    library = _library()
    matches = [known for known in library if _key(known) == _key(name)]
    matches = matches or [
        known for known in library if _key(name) and _key(known).startswith(_key(name))
    ]
    if len(matches) == 1:
        return _from_library(library[matches[0]])
    if matches:
        raise InputError(f'"{name}" could be any of {", ".join(matches)}. Give the whole name.')
    built_in = [choice.turbine.name for choice in BUILT_IN]
    hint = suggest(name, [*built_in, *library])
    hint = hint if hint.startswith("Did") else f"Built in are {', '.join(built_in)}."
    more = (
        "`gustflow wind --list-turbines` shows all."
        if library
        else 'The "turbines" extra adds NREL\'s library.'
    )
    raise InputError(f'"{name}" is neither a turbine nor a file. {hint} {more}')


def every_turbine() -> Iterator[TurbineChoice]:
    yield from BUILT_IN
    yield from map(_from_library, _library().values())


def turbine_names() -> list[str]:
    """List the names that `find_turbine` knows, without reading any curve."""
    return [*(choice.turbine.name for choice in BUILT_IN), *_library()]
