"""The `[rig]` table of a station file. Amounts are held in SI units, and speeds in rpm."""

from collections.abc import Mapping
from itertools import cycle, product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..core.errors import InputError
from .references import channel_of
from .rig_parts import (
    Accuracy,
    Brake,
    Diameter,
    Generator,
    Inertia,
    Length,
    Load,
    Notch,
    Outlet,
    PenstockConfig,
    Pump,
    PumpFlow,
    Reservoir,
    Share,
    SpeedCorrections,
    TankConfig,
    TareConfig,
    Venturi,
)
from .toml import Metres, Problem, Seconds, Section, amount, validate

SpeedBasis = Literal["rev/s", "rad/s", "rpm"]
_SMALLEST_PIPE_IN = 0.5


_LONGEST_NAME = 40


def tidy_name(typed: object) -> str:
    """Read a runner's name, which may be a number."""
    name = " ".join(str(typed).split())
    if type(typed) not in (str, int) or not 0 < len(name) <= _LONGEST_NAME:
        raise ValueError(f"give a name of 1 to {_LONGEST_NAME} characters.")
    return name


RunnerName = Annotated[str, BeforeValidator(tidy_name)]


class RunSettings(Section):
    """What one run changes. None leaves the station file's value."""

    runner_diameter_m: Diameter | None = None
    penstock_diameter_m: Diameter | None = None
    nozzle_ratio: Share | None = None
    net_head_m: Length | None = None
    pump_flow_m3s: PumpFlow | None = None
    inertia_kgm2: Inertia | None = None
    load: Load | None = None
    runner_name: RunnerName | None = None

    @classmethod
    def stored(cls, data: Mapping[str, Any]) -> Self:
        """Pick the settings out of a run mark's data."""
        return cls.model_validate({key: data[key] for key in cls.model_fields if key in data})

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}

    def covers(self, wanted: "RunSettings") -> bool:
        """Say whether these hold every setting of `wanted`. The case of a name does not count."""
        own = vars(self)
        return all(
            value in (None, own[key])
            or (isinstance(own[key], str) and own[key].casefold() == value.casefold())
            for key, value in vars(wanted).items()
        )

    def over(self, other: "RunSettings") -> "RunSettings":
        """Return these settings, with `other`'s wherever these have none."""
        return other.model_copy(update=self.given)

    def describe(self) -> str:
        """Say what is set, as in `runner 0.35 m, nozzle 0.4`."""
        return ", ".join(describe_setting(key, value) for key, value in self.given.items())


#: What operators call each setting, and the factor and unit in which it is shown to them.
SETTING_WORDS = {
    "runner_diameter_m": ("runner", 1, "m"),
    "penstock_diameter_m": ("penstock", 1000, "mm"),
    "nozzle_ratio": ("nozzle", 1, ""),
    "net_head_m": ("head", 1, "m"),
    "pump_flow_m3s": ("pump", 1000, "L/s"),
    "inertia_kgm2": ("inertia", 1, "kg·m²"),
    "load": ("load", 1, ""),
    "runner_name": ("runner-name", 1, ""),
}


def describe_setting(key: str, value: float | str) -> str:
    word, factor, unit = SETTING_WORDS[key]
    if isinstance(value, str):
        return f'{word.replace("-", " ")} "{value}"'
    return f"{word} {value * factor:g} {unit}".strip()


def parse_settings(typed: Mapping[str, object], prefix: str = "") -> RunSettings:
    """Read settings as people type them. A complaint puts `prefix` before the setting's word."""
    problems: list[Problem] = []
    given = {key: value for key, value in typed.items() if value not in (None, "")}
    settings = validate(RunSettings, given, problems)
    bore = given.get("penstock_diameter_m")
    # Pipes are sold in inches, so a bare "2" is seldom 2 m.
    bare = isinstance(bore, str) and bore.strip()[-1:].isdecimal()
    if settings and bare and (settings.penstock_diameter_m or 0) >= _SMALLEST_PIPE_IN:
        problems.append(("penstock_diameter_m", f'give the unit, as in "{bore} in" or "50 mm".'))
    if settings is None or problems:
        words = {key: word for key, (word, _, _) in SETTING_WORDS.items()}
        message = " ".join(f"{prefix}{words.get(k, k)}: {text}" for k, text in problems)
        raise InputError(message, field=problems[0][0])
    return settings


class Matrix(Section):
    """Every combination is one run. The load changes most often, and the runner least."""

    runner_diameter: tuple[Diameter, ...] = ()
    #: One for each diameter, or any number for runners of one size.
    runner_name: tuple[RunnerName, ...] = ()
    penstock_diameter: tuple[Diameter, ...] = ()
    nozzle_ratio: tuple[Share, ...] = ()
    load: tuple[Load, ...] = ()
    #: One for each runner, with the shaft and flywheel.
    inertia: tuple[Inertia, ...] = ()
    repeats: Annotated[int, Field(ge=1, le=100)] = 1

    @model_validator(mode="after")
    def _one_for_each_runner(self) -> Self:
        names = self.runner_name
        if names and len(self.runner_diameter) not in (0, 1, len(names)):
            raise ValueError("runner_name needs a name for each runner_diameter, in its order.")
        if self.inertia and len(self.inertia) != len(self.runners):
            key = "runner_name" if names else "runner_diameter"
            raise ValueError(f"inertia needs one value for each {key}, in the same order.")
        return self

    @property
    def runners(self) -> list[RunSettings]:
        sizes, names = self.runner_diameter, self.runner_name
        pairs = zip(cycle(sizes or [None]), names) if names else zip(sizes, cycle([None]))
        return [RunSettings(runner_diameter_m=size, runner_name=name) for size, name in pairs]

    @property
    def entries(self) -> list[RunSettings]:
        """Every run, in the order in which to make them."""
        lists = {
            "penstock_diameter_m": self.penstock_diameter,
            "nozzle_ratio": self.nozzle_ratio,
            "load": self.load,
        }
        varied = {key: values for key, values in lists.items() if values}
        return [
            RunSettings.model_validate(runner.given | dict(zip(varied, values, strict=True)))
            for runner in self.runners or [RunSettings()]
            for values in product(*varied.values())
            for _ in range(self.repeats if varied or runner.given else 0)
        ]


class RigConfig(Section):
    """A test rig. Channels are optional, so that a file can hold only the geometry."""

    speed: Annotated[str, channel_of("shaft_speed")] | None = None
    runner_diameter: Diameter | None = None
    #: The nozzle's area over the penstock's.
    nozzle_ratio: Share | None = None

    flow: Annotated[str, channel_of("flow")] | None = None
    reservoir: Reservoir | None = None
    #: The tank that the turbine discharges into.
    sump: TankConfig | None = None
    notch: Notch | None = None
    venturi: Venturi | None = None
    pump: Pump | None = None

    net_head: Length | None = None
    #: From the reservoir's outlet down to the shaft.
    gross_head: Length | None = None
    penstock: PenstockConfig | None = None
    #: Gauge pressure in the penstock, just before the nozzle.
    pressure: Annotated[str, channel_of("pressure")] | None = None
    #: The gauge's height above the shaft.
    pressure_height: Metres = 0.0
    outlet: Outlet | None = None

    torque: Annotated[str, channel_of("torque")] | None = None
    brake: Brake | None = None
    tare: TareConfig = Field(default_factory=TareConfig)
    #: A meter that gives the shaft power itself.
    power: Annotated[str, channel_of("power")] | None = None
    generator: Generator | None = None
    inertia: Inertia | None = None
    assumed_efficiency: Share | None = None
    #: Which source to use where the rig has several. By default the first above.
    shaft_power: Literal["torque", "stated", "electrical", "inertia", "assumed"] | None = None

    speed_basis: SpeedBasis = "rev/s"
    window: Annotated[Seconds, Field(ge=1, le=3600)] = 30.0
    density: Annotated[float, amount("kg/m³"), Field(ge=500, le=2000)] = 1000.0
    gravity: Annotated[float, Field(ge=9.7, le=10)] = 9.81
    speed_corrections: SpeedCorrections = Field(default_factory=SpeedCorrections)
    accuracy: Accuracy = Field(default_factory=Accuracy)
    matrix: Matrix | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = []
        for rivals in (("net_head", "gross_head", "pressure"), ("torque", "brake")):
            if len(given := [key for key in rivals if getattr(self, key) is not None]) > 1:
                problems.append(f"{' and '.join(given)} give the same quantity. Keep one.")
        if self.gross_head is not None and not (self.penstock and self.penstock.length):
            problems.append(
                "gross_head needs [rig.penstock] with its length and diameter, for the losses. "
                "If the head is known after losses, call it net_head."
            )
        if self.outlet and self.outlet.pressure and not self.pressure:
            problems.append("an outlet gauge needs pressure, the gauge before the turbine.")
        if problems:
            raise ValueError(" ".join(problems))
        return self

    @property
    def defaults(self) -> RunSettings:
        """The settings of a run that states none."""
        return RunSettings(
            runner_diameter_m=self.runner_diameter,
            penstock_diameter_m=self.penstock.diameter if self.penstock else None,
            nozzle_ratio=self.nozzle_ratio,
            net_head_m=self.net_head,
            pump_flow_m3s=self.reservoir.pump_flow if self.reservoir else None,
        )

    def inertia_of(self, run: RunSettings) -> float | None:
        """Return the matrix's inertia for that runner, or else the rig's."""
        matrix = self.matrix or Matrix()
        run, listed = run.over(self.defaults), zip(matrix.runners, matrix.inertia, strict=False)
        return next((inertia for runner, inertia in listed if run.covers(runner)), self.inertia)

    @property
    def penstock_or_default(self) -> PenstockConfig:
        return self.penstock or PenstockConfig()

    @property
    def channels(self) -> dict[str, str]:
        """The channel that fills each role, under the role's name in a sheet of runs."""
        brake, generator = self.brake, self.generator
        named = {
            "speed": self.speed,
            "flow": self.flow,
            "pressure": self.pressure,
            "torque": self.torque,
            "reservoir": self.reservoir and self.reservoir.level,
            "sump": self.sump and self.sump.level,
            "force": brake and brake.force,
            "voltage": generator and generator.voltage,
            "current": generator and generator.current,
            "spring": brake and brake.spring,
            "outlet_pressure": self.outlet and self.outlet.pressure,
            "notch_head": self.notch and self.notch.level,
            "shaft_power": self.power,
            "electrical_power": generator and generator.power,
        }
        return {role: name for role, name in named.items() if name}

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.channels.values()))
