"""What `rig` and `scale` can be told."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from ...core.displayed_path import as_path
from ...core.errors import InputError
from ...core.options import amount_in, one_of, option, share
from ...core.units import find_unit
from ...datafiles.options import SessionOption, SheetOptions, file_option

if TYPE_CHECKING:
    from ...analysis.rig.curves import Factor
    from ...config.rig import RigConfig, TareConfig
    from ...config.station import Station

_coefficients = partial(option, group="Coefficients")
_machine = partial(option, group="The machine")
_FACTORS = ("runner", "penstock", "nozzle")
_LONG_NAMES = {f"{factor}_{size}": factor for factor in _FACTORS for size in ("diameter", "ratio")}
_length = amount_in("m", (1e-6, 1e5), positive=True)


def _station(given: Any) -> "Station":
    from ...config.station import Station, load_station

    station = given if isinstance(given, Station) else load_station(as_path(given))
    if station.rig is None:
        raise InputError(f"{station.path} has no [rig] table. `gustflow init rig` writes one.")
    return station


def _settings(given: list[Any]) -> dict[str, Any]:
    from ...config.rig import RigConfig, parse_settings
    from ...config.settings import read_settings

    settings = read_settings(RigConfig, given)
    try:
        # This refuses a bare number that is more likely to be in inches.
        parse_settings({"penstock_diameter_m": str(settings.get("penstock.diameter", ""))})
    except InputError as error:
        raise InputError(str(error), field="setting.penstock.diameter") from None
    return settings


def _tare(path: Any) -> "TareConfig":
    from .sheet import read_tare

    return read_tare(as_path(path))


def _efficiency(given: Any) -> float:
    if (value := share(given)) == 0:
        raise InputError("must be above 0.")
    return value


def _basis(given: Any) -> str:
    unit = find_unit(str(given))
    return one_of("rev/s", "rad/s", "rpm")(unit.symbol if unit else given)


def _bore(given: Any) -> float:
    from ...config.rig_parts import check_bore

    try:
        return check_bore(_length(given))
    except ValueError as error:
        raise InputError(str(error)) from None


def _size(unit: str) -> Any:
    return amount_in(unit, (1e-6, 1e9), positive=True)


@dataclass(frozen=True, kw_only=True)
class RunOptions(SheetOptions, SessionOption):
    """How to read the runs."""

    column: tuple[str, ...] = file_option(
        "HEADING=ROLE",
        'What one column holds, such as "h=notch_head,cm" or x=ignore. Repeat for each.',
        repeatable=True,
    )
    station: "Station | None" = option(
        "FILE",
        "A station file with the rig's geometry. For a log, it replaces the recorded one.",
        _station,
        names_file=True,
    )
    setting: Mapping[str, Any] = option(
        "KEY=VALUE",
        "A key of a station file's rig table, such as brake.arm=250mm or runner_diameter=0.2m. "
        "It overrules the station file or the log. Repeatable.",
        _settings,
        repeatable=True,
        default={},
    )
    assumed_efficiency: float | None = option(
        "FRACTION",
        "Where shaft power is not measured, take this share of the hydraulic power.",
        _efficiency,
    )
    shaft_power: str | None = option(
        "torque|stated|electrical|inertia|assumed",
        "Which source to use where there are several.",
        one_of("torque", "stated", "electrical", "inertia", "assumed"),
    )
    tare: "TareConfig | None" = option(
        "FILE", "Dry readings of speed and torque, to fit the tare line to.", _tare, names_file=True
    )


@dataclass(frozen=True, kw_only=True)
class RigOptions(RunOptions):
    pump_power: float | None = option(
        "POWER", "What the pump draws to lift the water back, such as 1.11kW.", _size("W")
    )
    speed_basis: str | None = _coefficients(
        "rev/s|rad/s|rpm", "The unit of N. Default: rev/s.", _basis
    )
    delivery_height: float | None = _coefficients(
        "LENGTH", "Multiply N by this over the net head.", _length
    )
    delivery_diameter: float | None = _coefficients(
        "LENGTH", "Multiply N by the penstock's diameter over this.", _bore
    )
    group_by: "Factor | Literal['none'] | None" = _coefficients(
        "runner|penstock|nozzle|none",
        "Fit to the means for each runner, penstock or nozzle, or with none to every run. "
        "By default nozzle, if there are three and no speed sweeps.",
        one_of(*_FACTORS, "none", **_LONG_NAMES),
    )
    fit_each: "Factor | None" = _coefficients(
        "runner|penstock|nozzle",
        "Make one fit for each runner, penstock or nozzle.",
        one_of(*_FACTORS, **_LONG_NAMES),
    )

    def __post_init__(self) -> None:
        if self.group_by and self.group_by == self.fit_each:
            raise InputError(
                "`group_by=` and `fit_each=` must differ, or each fit has only one point."
            )

    @property
    def overrides(self) -> dict[str, Any]:
        """The keys of `[rig]` that these options replace."""
        from ...config.rig import Pump, SpeedCorrections

        keys = ("assumed_efficiency", "shaft_power", "tare", "speed_basis")
        given = {key: value for key in keys if (value := getattr(self, key))}
        if self.delivery_height or self.delivery_diameter:
            given["speed_corrections"] = SpeedCorrections(
                delivery_height=self.delivery_height, delivery_diameter=self.delivery_diameter
            )
        if self.pump_power:
            pump = self.station and self.station.rig and self.station.rig.pump
            given["pump"] = Pump(power=self.pump_power, flow=pump.flow if pump else None)
        return given

    @property
    def geometry(self) -> "RigConfig":
        """The rig as the station file and these options describe it."""
        from ...config.rig import RigConfig

        stated = self.station and self.station.rig
        return self.applied_to(stated or RigConfig())

    def applied_to(self, config: "RigConfig") -> "RigConfig":
        """Return a rig as these options change it."""
        from .settings import with_settings

        return with_settings(config.model_copy(update=self.overrides), self.setting)


@dataclass(frozen=True, kw_only=True)
class ScaleOptions(RunOptions):
    diameter: float | None = _machine("LENGTH", "Its runner's diameter.", _size("m"))
    head: float | None = _machine("LENGTH", "Its net head. By default as tested.", _size("m"))
    power: float | None = _machine("POWER", "Its shaft power, such as 2kW.", _size("W"))
    speed: float | None = _machine("RPM", "Its speed.", _size("rpm"))
    flow: float | None = _machine("FLOW", "Its flow, such as 12L/s.", _size("m³/s"))
    run: str | None = option("LABEL", "The run to scale, or its number. By default the best.")
    choose: bool = option(
        None,
        "Choose the tested runner and nozzle that suit a head and a flow, power or speed, "
        "without changing their size.",
        default=False,
    )

    def __post_init__(self) -> None:
        duty = self.wanted.keys() - {"net_head_m"}
        if self.choose and (self.diameter or len(duty) != 1):
            raise InputError(
                "`choose=True` keeps the tested sizes. Give it one of `flow=`, `power=` and "
                "`speed=`, and the site's `head=`."
            )
        if not 1 <= len(self.wanted) <= 3:
            raise InputError(
                "Give one or two of `diameter=`, `head=`, `power=`, `speed=` and `flow=`. "
                "Any two fix the others, and a third chooses among the runs."
            )
        if self.run is not None and (self.choose or len(self.wanted) == 3):
            raise InputError("`run=` leaves no run to choose. Give it one or two figures alone.")

    @property
    def wanted(self) -> dict[str, float]:
        """The figures that the machine must have, by their JSON keys, the firmest first."""
        keys = ("net_head_m", "runner_diameter_m", "flow_m3s", "shaft_power_w", "speed_rpm")
        values = self.head, self.diameter, self.flow, self.power, self.speed
        return {key: value for key, value in zip(keys, values, strict=True) if value}
