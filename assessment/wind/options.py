"""What a user can ask of a wind assessment."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.wind.uncertainty import UNCERTAINTIES
from ...core.errors import InputError, suggest
from ...core.options import amount_in, one_of, option, share, whole_number
from ...core.times import DAY, HOUR
from ...datafiles.options import FileOptions, MastColumns, SessionOption, parse_position
from ..authorship import AuthorOptions
from ..project.options import CostOptions
from ..references import ReferenceOptions, check_numbers, reference_option

if TYPE_CHECKING:
    from .turbines import TurbineChoice

_turbines, _site, _data = (partial(option, group=name) for name in ("Turbines", "Site", "Data"))
_long_term = partial(option, group="Long term")
_LINES = ("least_squares", "orthogonal", "variance_ratio", "ratio", "multiple")
_AVERAGES = {"hour": HOUR, "day": DAY, "week": 7 * DAY, "month": 30 * DAY}


def _find_turbines(given: Sequence[Any]) -> "tuple[TurbineChoice, ...]":
    from .turbines import find_turbine

    # A curve holds arrays, so only names and paths can be told to be repeats.
    unique = {name if isinstance(name, str) else id(name): name for name in given}
    return tuple(map(find_turbine, unique.values()))


def _exponent(given: Any) -> float:
    return amount_in("", (-0.2, 1))("0.142857" if given == "1/7" else given)


def _key(name: Any) -> str:
    return re.sub(r"[- ]", "_", str(name).strip().lower())


def _method(name: Any) -> str:
    from ...analysis.wind.fitting import check_method

    check_method(_key(name))
    return _key(name)


def _line(name: Any) -> str | None:
    return one_of(*_LINES, auto=None)(_key(name).removesuffix("_of_means"))


def _average(given: Any) -> int:
    """Take a word, or a length of time such as "3h"."""
    if str(given)[:1].isdigit():
        return round(HOUR * amount_in("h", (1, 744))(given))
    return one_of(**_AVERAGES)(given)


def _shares(given: Sequence[Any]) -> dict[str, float]:
    shares = {}
    for name, _, text in (str(item).rpartition("=") for item in given):
        if name.strip() in shares:
            raise InputError("give each its own name, once, as NAME=5%.")
        shares[name.strip()] = share(text)
        if shares[name.strip()] == 1:
            raise InputError(f"{text} would be all of it. For 1 per cent write 1%.")
    return shares


def _losses(given: Sequence[Any]) -> dict[str, float]:
    return {name or "unnamed losses": size for name, size in _shares(given).items()}


def _uncertainties(given: Sequence[Any]) -> dict[str, float]:
    shares = {_key(name): size for name, size in _shares(given).items()}
    for name in shares:
        if name not in UNCERTAINTIES:
            problem = f'none is called "{name}"' if name else "write a name and a share, as site=5%"
            raise InputError(f"{problem}. {suggest(name, UNCERTAINTIES)}")
    return shares


@dataclass(frozen=True, kw_only=True)
class WindOptions(AuthorOptions, CostOptions, MastColumns, FileOptions, SessionOption):
    """Lengths are in metres, and the air's density is in kg/m³."""

    turbine: "tuple[TurbineChoice, ...]" = option(
        "NAME|FILE",
        "A name, a TOML file or a power-curve CSV. Repeatable. Default: the three built in.",
        _find_turbines,
        names_file=True,
        repeatable=True,
    )
    hub_height: float | None = option(
        "HEIGHT", "For all turbines, such as 24m.", amount_in("m", (1, 500))
    )
    loss: Mapping[str, float] = _turbines(
        "NAME=SHARE", "A loss, such as cables=3%. Repeatable.", _losses, repeatable=True, default={}
    )
    uncertainty: Mapping[str, float] = _turbines(
        "NAME=SHARE",
        "Change one, such as site=8%. Repeatable.",
        _uncertainties,
        repeatable=True,
        default={},
    )
    roughness: float | None = _site(
        "LENGTH", "Use the log law: 0.03m for open fields.", amount_in("m", (0.00001, 5))
    )
    shear: float | None = _site("ALPHA", "Use the power law, such as 0.14.", _exponent)
    justus_mikhail: bool = _site(
        None, "Use this method even where shear is measured.", default=False
    )
    elevation: float | None = option(
        "HEIGHT", "Above sea level, for air density.", amount_in("m", (-500, 7000))
    )
    air_density: float | None = _site(
        "DENSITY", "In kg/m³, such as 0.94.", amount_in("kg/m³", (0.5, 1.7))
    )
    name: str | None = _site("TEXT", "The site's name, for the report.")
    position: tuple[float, float] | None = _site(
        "LAT,LON", "The mast's place, in degrees north and east.", parse_position
    )
    no_qc: bool = _data(None, "Turn automatic quality control off.", default=False)
    exclude: tuple[str | Path, ...] = _data(
        "PERIOD|FILE",
        "Leave out START/END, such as 2026-03-01/2026-03-05, SENSOR@START/END or a file of "
        "periods. Repeatable.",
        names_file=True,
        repeatable=True,
    )
    method: str | None = _data(
        "NAME", "The Weibull method. Default: mle; for a table, std_dev.", _method
    )
    sectors: int = _data("N", "Direction sectors. Default: 12.", whole_number(4, 72), default=12)
    long_term: tuple[Any, ...] = _long_term(
        "FILE",
        "Years of wind from nearby, such as a reanalysis. Repeatable.",
        tuple,
        names_file=True,
        repeatable=True,
    )
    long_term_column: tuple[str, ...] = _long_term(
        "COLUMN", "The column of speed: one for all references, or one for each.", repeatable=True
    )
    long_term_option: ReferenceOptions = reference_option()
    long_term_method: str | None = _long_term(
        "|".join(("auto", *_LINES)), "The line to fit. Default: auto, by cross-validation.", _line
    )
    #: In milliseconds.
    long_term_average: int | None = _long_term(
        "|".join(_AVERAGES), "The means to compare. Default: the shortest that both have.", _average
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.shear is not None) + (self.roughness is not None) + self.justus_mikhail > 1:
            raise InputError("Give only one of `shear=`, `roughness=` and `justus_mikhail=True`.")
        how = self.long_term_column or self.long_term_method or self.long_term_average
        if (how or self.long_term_option) and not self.long_term:
            raise InputError("Add `long_term=`, with the file of a reference.")
        check_numbers(self.long_term_option, len(self.long_term))
        if len(self.long_term_column) not in (0, 1, len(self.long_term)):
            raise InputError("Give `long_term_column=` once, or once for each reference.")
