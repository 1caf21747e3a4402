"""What a user can say about a run-of-river scheme."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.options import amount_in, one_of, option, share, whole_number
from ...core.units import parse_amount
from ...datafiles.options import FileOptions, GaugeColumns, SessionOption
from ..authorship import AuthorOptions
from ..project.options import CostOptions
from ..references import ReferenceOptions, check_numbers, reference_option

if TYPE_CHECKING:
    from ...analysis.river.plant import Losses

#: Above the highest head in use, so surely a mistake of units.
_GREATEST_HEAD_M = 2500

_site, _plant = partial(option, group="Site"), partial(option, group="Plant")
_loss, _level = partial(option, group="Losses"), partial(option, group="From level to flow")
#: The most head that a draft tube can use below the turbine, where the penstock does not reach.
_MOST_SUCTION_M = 7
_pipe, _long = partial(option, group="Penstock"), partial(option, group="Long term")
_length = amount_in("m", positive=True)
_head = amount_in("m", (0, _GREATEST_HEAD_M), positive=True)
_OTHER_SPELLINGS = {"move.1": "move1", "auto": "move1", "least-squares": "least_squares"}


def _items(values: Iterable[Any]) -> list[str]:
    parts = (part.strip() for value in values for part in str(value).split(","))
    return list(dict.fromkeys(filter(None, parts)))


def _kinds(values: list[Any]) -> tuple[str, ...]:
    from ...analysis.river.turbines import KINDS

    return tuple(dict.fromkeys(one_of(*KINDS)(re.sub(r"[-\s]", "", it)) for it in _items(values)))


def _jets(values: list[Any]) -> tuple[int, ...]:
    from ...analysis.river.turbines import MOST_JETS

    return tuple(sorted(set(map(whole_number(1, MOST_JETS), _items(values)))))


def _small_length(most_m: float, example: str, given: Any) -> float:
    if not 0 <= (value := parse_amount(given, "m")) <= most_m:
        raise InputError(f"must be from 0 to {most_m:g} m. Add the unit, as in {example}.")
    return value


def _bore(given: Any) -> float:
    if (bore := _small_length(10, "97mm", given)) < 0.005:
        raise InputError(f"{given} is under 5 mm, too narrow for a penstock. Check the unit.")
    return bore


def _share_other_than(useless: int, given: Any) -> float:
    if (value := share(given)) == useless:
        raise InputError(f"{given} would leave no output. Write a share as 0.05 or 5%.")
    return value


_lost, _kept = partial(_share_other_than, 1), partial(_share_other_than, 0)


@dataclass(frozen=True, kw_only=True)
class LevelOptions:
    """A weir or a rating table, and how a sensor's readings relate to it. Lengths are in m."""

    weir: str | None = _level(
        "v-notch|rectangular|full-width",
        "The shape of a thin-plate weir.",
        one_of("v-notch", "rectangular", "full-width"),
    )
    notch_angle: float | None = _level(
        "DEGREES", "Of a V-notch. Default: 90.", amount_in("deg", (20, 100))
    )
    weir_width: float | None = _level("LENGTH", "Of the crest.", _length)
    weir_height: float | None = _level("LENGTH", "Of the crest above the bed upstream.", _length)
    rating: Any = _level(
        "FILE", "A table of levels and flows.", lambda table: table, names_file=True
    )
    rating_layout: str | Path | None = _level(
        "FILE.toml", "A layout that states the rating table's columns and markers.", names_file=True
    )
    crest: float | None = _level(
        "LENGTH", "The level read with water at the crest. Default: 0.", amount_in("m")
    )
    sensor_height: float | None = _level(
        "LENGTH", "Of a downward-looking sensor above the crest.", _length
    )

    @property
    def has_gauge(self) -> bool:
        return bool(self.weir) or self.rating is not None

    def __post_init__(self) -> None:
        shape, angle, width = self.weir, self.notch_angle, self.weir_width
        if not shape and (angle or width or self.weir_height):
            raise InputError("Add `weir=` with its shape: v-notch, rectangular or full-width.")
        if shape == "v-notch" and width:
            raise InputError("`weir_width=`: a V-notch has none. Give `notch_angle=`.")
        if shape not in (None, "v-notch") and (angle or not width):
            raise InputError(f"A {shape} weir needs `weir_width=`, and takes no `notch_angle=`.")
        if shape == "full-width" and not self.weir_height:
            raise InputError("A full-width weir needs `weir_height=`, of its crest above the bed.")
        if shape and self.rating is not None:
            raise InputError("Give `weir=` or `rating=`, not both.")
        if self.rating_layout and self.rating is None:
            raise InputError("`rating_layout=` describes the table of `rating=`. Add that.")
        if self.crest is not None and self.sensor_height:
            raise InputError(
                "Give `crest=` for a level, or `sensor_height=` for a distance, not both."
            )
        if not self.has_gauge and (self.crest is not None or self.sensor_height):
            raise InputError("Add `weir=` or `rating=`, to turn levels into flows.")


@dataclass(frozen=True, kw_only=True)
class RiverOptions(
    AuthorOptions, LevelOptions, CostOptions, GaugeColumns, FileOptions, SessionOption
):
    """Lengths are in m. Flows stay as text until there is a duration curve to read them from."""

    gross_head: float = option(
        "LENGTH", "The drop from intake to tailrace: 50 or 164ft.", _head, required=True
    )
    tailwater: float = _site(
        "LENGTH",
        "The tailwater's rise in flood. Default: 0.",
        amount_in("m", (0, _GREATEST_HEAD_M)),
        default=0.0,
    )
    residual_flow: str | None = _site(
        "FLOW",
        "Left in the river: 0.04, 40L/s, Q95, or 10% of the mean. Default: half the minimum.",
    )
    area_ratio: float = _site(
        "RATIO",
        "The intake's catchment over the gauge's. Default: 1.",
        amount_in("", (1e-6, 1e3)),
        default=1.0,
    )
    year_start: int = _site(
        "MONTH", "The month in which years start. Default: 1.", whole_number(1, 12), default=1
    )

    rated_flow: str | None = option(
        "FLOW", "A flow, or mean, min or Q30 of the available flow. Default: mean, or as tested."
    )
    turbine: tuple[str, ...] = _plant(
        "KIND",
        "kaplan, propeller, francis, crossflow, pelton or turgo. Repeatable. Default: all.",
        _kinds,
        repeatable=True,
    )
    jets: tuple[int, ...] = _plant(
        "N", "Pelton and Turgo jets, up to 6, such as 1,4. Default: 1,2.", _jets, repeatable=True
    )
    #: A path, a DataFrame or a rig's result.
    turbine_curve: Any = _plant(
        "FILE",
        "Measured efficiency: a table of flow and efficiency, or a rig's export, JSON or log.",
        lambda table: table,
        names_file=True,
    )
    turbine_curve_layout: str | Path | None = _plant(
        "FILE.toml", "A layout that states that table's columns and markers.", names_file=True
    )
    heads: tuple[float, ...] = _plant(
        "LIST",
        "Gross heads to sweep, such as 10,20,30.",
        lambda values: tuple(map(_head, _items(values))),
        repeatable=True,
    )

    frequency: float = _plant(
        "50|60", "The supply's, in Hz. Default: 50.", one_of(**{"50": 50, "60": 60}), default=50
    )

    penstock_length: float | None = _pipe(
        "LENGTH", "The pipe from intake to turbine.", amount_in("m", (0, 50_000), positive=True)
    )
    penstock_diameter: float | None = _pipe(
        "LENGTH", "Its bore, such as 97mm. Default: a standard size is chosen.", _bore
    )
    penstock_roughness: float | None = _pipe(
        "LENGTH", "Of its wall. Default: 0.01mm.", partial(_small_length, 0.005, "0.01mm")
    )
    penstock_fittings: tuple[float, ...] = _pipe(
        "K",
        "The loss coefficients of its inlet, bends and valve, such as 0.5,1. Default: 1.5 in all.",
        lambda values: tuple(
            amount_in("", (0, 1000))(part) for value in values for part in str(value).split(",")
        ),
        repeatable=True,
    )

    #: Each is a source of dated flows.
    long_term: tuple[Any, ...] = _long(
        "FILE",
        "A long gauge's flows, to extend the site's. Of several, the closest match is used.",
        tuple,
        names_file=True,
        repeatable=True,
    )
    long_term_column: str | None = _long("COLUMN", "The gauge's column of flow.")
    long_term_option: ReferenceOptions = reference_option()
    long_term_method: str | None = _long(
        "move1|least_squares|ratio",
        "How the site is related to the gauge. Default: move1.",
        one_of("move1", "least_squares", "ratio", **_OTHER_SPELLINGS),
    )
    long_term_average: str | None = _long(
        "day|week|month",
        "The means that are compared. Default: the finest that both have.",
        one_of("day", "week", "month", **{"1d": "day", "7d": "week"}),
    )

    conduit_loss: float | None = _loss(
        "SHARE", "Of gross head, at rated flow. Default: 5%, or up to 10% for a chosen pipe.", _lost
    )
    generator_efficiency: float | None = _loss(
        "SHARE", "Default: 98%, or 80% for a pico set with no measured curve.", _kept
    )
    transformer_loss: float | None = _loss("SHARE", "Default: 1%.", _lost)
    parasitic_loss: float | None = _loss("SHARE", "The plant's own use. Default: 1%.", _lost)
    availability: float | None = _loss("SHARE", "Time in working order. Default: 98%.", _kept)

    def __post_init__(self) -> None:
        LevelOptions.__post_init__(self)
        CostOptions.__post_init__(self)
        pipe = (self.penstock_diameter, self.penstock_roughness, self.penstock_fittings or None)
        if self.penstock_length is None and any(value is not None for value in pipe):
            raise InputError("Add `penstock_length=`, to work out the pipe's loss.")
        if self.penstock_length and self.penstock_length + _MOST_SUCTION_M < self.gross_head:
            raise InputError(
                f"`penstock_length=`: a pipe of {self.penstock_length:g} m cannot fall "
                f"{self.gross_head:g} m. Give its whole length along the slope."
            )
        if self.penstock_diameter and self.conduit_loss is not None:
            raise InputError("A pipe's bore decides its loss, so leave out `conduit_loss=`.")
        how = self.long_term_column or self.long_term_method or self.long_term_average
        if (how or self.long_term_option) and not self.long_term:
            raise InputError("Add `long_term=`, with the file of a long gauge.")
        check_numbers(self.long_term_option, len(self.long_term))
        if self.losses.net_head(self.gross_head, self.tailwater) <= 0:
            raise InputError(
                f"`tailwater=`: a rise of {self.tailwater:g} m and the conduit loss leave nothing "
                f"of a gross head of {self.gross_head:g} m. Check both."
            )

    @cached_property
    def losses(self) -> "Losses":
        from ...analysis.river.plant import Losses

        given = {field.name: getattr(self, field.name) for field in fields(Losses)}
        return Losses(**{name: value for name, value in given.items() if value is not None})
