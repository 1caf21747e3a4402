"""The study file of `gustflow compare`: one village's demand, prices and possible plants."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..core.times import HOURS_IN_YEAR, find_zone
from ..core.units import parse_amount, parse_fraction
from .toml import Section, amount

TECHNOLOGIES = ("wind", "hydro", "solar")


def _share(value: object) -> float:
    share = parse_fraction(value)
    if not 0 <= share <= 1 or (share == 1 and "%" not in str(value)):
        raise ValueError(f'{value} is not a share below 1. Write ten per cent as 0.10 or "10%".')
    return share


def _money(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e15:
        raise ValueError(
            f"should be a number of zero or more, with no quotes or currency, not {value!r}."
        )
    return float(value)


def _range(read: Callable[[object], float], *, from_zero: bool = False) -> BeforeValidator:
    """Take one value, or a list of the lowest and the highest."""

    def validate(value: Any) -> tuple[float, float]:
        ends = value if isinstance(value, list) else [value, value]
        if len(ends) != 2:
            raise ValueError("should be one value, or two in brackets: [lowest, highest].")
        low, high = sorted(map(read, ends))
        if low < 0 or (high if from_zero else low) == 0:
            raise ValueError("must be above zero.")
        return low, high

    return BeforeValidator(validate)


def _twelve(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) != 12:
        raise ValueError(f"needs 12 values, January first, not {len(values)}.")
    if min(values) < 0 or not any(values):
        raise ValueError("needs values of zero or more, and not all zero.")
    return values


def _hourly(value: object) -> tuple[float, ...] | str:
    if isinstance(value, str) and value.strip():
        return value
    if not isinstance(value, list) or not value:
        raise ValueError("should be 24 values in kW from midnight, or the name of a file.")
    values = tuple(parse_amount(hour, "kW") for hour in value)
    if min(values) < 0:
        raise ValueError("needs values of zero or more.")
    return values


def _sizes(unit: str) -> BeforeValidator:
    return _range(lambda value: parse_amount(value, unit), from_zero=True)


Hourly = Annotated[tuple[float, ...] | str, BeforeValidator(_hourly)]
#: Unlike a `Share`, it may be 1.
Portion = Annotated[float, BeforeValidator(parse_fraction), Field(gt=0, le=1)]
Share = Annotated[float, BeforeValidator(_share)]
Money = Annotated[float, BeforeValidator(_money)]
MoneyRange = Annotated[tuple[float, float], _range(_money)]
Energy = Annotated[float, amount("kWh"), Field(gt=0)]
MonthlyEnergy = Annotated[
    tuple[Annotated[float, BeforeValidator(lambda value: parse_amount(value, "kWh"))], ...],
    AfterValidator(_twelve),
]


def _one_of(section: Section, *keys: str, needed: bool = False) -> None:
    given = [key for key in keys if key in section.model_fields_set]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} cannot be used together. Keep one.")
    if needed and not given:
        raise ValueError(f"needs {', '.join(keys[:-1])} or {keys[-1]}. Add one.")


class Heading(Section):
    name: str = ""
    author: str = ""
    organisation: str = ""
    currency: str = "USD"
    #: The village's clock, on to which files that state another are moved.
    timezone: str | None = None

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        find_zone(name)
        return name


class Economics(Section):
    tariff: Money
    rate: Share
    years: Annotated[int, Field(ge=1, le=100, strict=True)] = 20
    om: Share = 0.03


class Demand(Section):
    daily: Energy | None = None
    annual: Energy | None = None
    monthly: MonthlyEnergy | None = None
    #: With one of the energies above, it gives only the shape.
    hourly: Hourly | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "daily", "annual", "monthly")
        if not self.model_fields_set:
            raise ValueError("needs hourly, daily, annual or monthly. Add one.")
        return self


class Part(Section):
    """Something that is bought again at intervals."""

    every_years: Annotated[int, Field(ge=1, strict=True)]
    cost: Money = 0.0
    cost_per_kw: Money = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "cost", "cost_per_kw", needed=True)
        return self


class Technology(Section):
    """One possible plant. Published figures stand in for a yield or a cost that is left out."""

    #: A saved result, or a source to assess with `options`; and the turbine to take from it.
    assessment: str | None = None
    options: dict[str, Any] = {}
    turbine: str | None = None
    #: The number of such plants. Every other key describes one of them.
    count: Annotated[int, Field(ge=1, le=100_000, strict=True)] = 1
    rated_power: Annotated[float, amount("kW"), Field(gt=0)] | None = None
    capacity_factor: Annotated[tuple[float, float], _range(_share)] | None = None
    annual_energy: Energy | None = None
    monthly_energy: MonthlyEnergy | None = None
    #: Each month's mean output, on any scale, such as its daily sunshine.
    monthly_shape: Annotated[tuple[float, ...], AfterValidator(_twelve)] | None = None
    hourly: Hourly | None = None
    life_years: Annotated[int, Field(ge=1, le=100, strict=True)] | None = None
    cost_per_kw: MoneyRange | None = None
    capex: MoneyRange | None = None
    yearly_cost: Money = 0.0
    replacements: tuple[Part, ...] = ()

    @property
    def source(self) -> str | None:
        """The file that `options` apply to."""
        return self.assessment

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "assessment", "rated_power", needed=True)
        _one_of(self, "assessment", "capacity_factor", "annual_energy", "monthly_energy")
        _one_of(self, "monthly_energy", "monthly_shape")
        _one_of(self, "cost_per_kw", "capex")
        if self.options and not self.source:
            raise ValueError("options apply to assessment or sunshine. Add one, or remove them.")
        if self.turbine and not self.assessment:
            raise ValueError("turbine names one in an assessment. Add assessment, or remove it.")
        energy = self.annual_energy or sum(self.monthly_energy or ())
        if self.rated_power and energy > HOURS_IN_YEAR * self.rated_power:
            raise ValueError(
                f"{self.rated_power:g} kW cannot give {energy:,.0f} kWh in a year. Check the units."
            )
        return self


class Solar(Technology):
    #: A file of irradiance, and the share of the panels' rating that is delivered.
    sunshine: str | None = None
    derating: Portion | None = None

    @property
    def source(self) -> str | None:
        return self.assessment or self.sunshine

    @model_validator(mode="after")
    def _check_sunshine(self) -> Self:
        _one_of(self, "hourly", "sunshine")
        if self.derating and not self.sunshine:
            raise ValueError("derating applies to sunshine. Add sunshine, or remove it.")
        return self


class Battery(Section):
    capacity: Annotated[float, amount("kWh"), Field(ge=0)] | None = None
    cost_per_kwh: MoneyRange
    yearly_cost_per_kwh: Money = 0.0
    #: It lasts for these years or these full cycles, whichever end first.
    life_years: Annotated[float, Field(gt=0)] = 10
    cycles: Annotated[float, Field(gt=0)] = 3000
    #: The share of its capacity that can go in or out in an hour.
    rate: Annotated[float, BeforeValidator(parse_fraction), Field(gt=0, le=10)] = 0.5
    #: Each way.
    loss: Annotated[Share, Field(lt=1)] = 0.05
    least_charge: Annotated[Share, Field(lt=1)] = 0.2
    #: By default, what the end of the year leaves.
    initial_charge: Portion | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.initial_charge and self.initial_charge < self.least_charge:
            raise ValueError("initial_charge cannot be below least_charge.")
        return self


class Search(Section):
    """The share of the demand to serve, and the lowest and highest size of each part to try."""

    served: Portion
    solar: Annotated[tuple[float, float], _sizes("kW")] | None = None
    #: A number of turbines.
    wind: Annotated[tuple[int, int], _sizes("")] | None = None
    battery: Annotated[tuple[float, float], _sizes("kWh")] | None = None
    steps: Annotated[int, Field(ge=2, le=51, strict=True)] = 21


class Study(Section):
    study: Heading = Heading()
    economics: Economics
    demand: Demand
    wind: Technology | None = None
    hydro: Technology | None = None
    solar: Solar | None = None
    battery: Battery | None = None
    search: Search | None = None

    @property
    def technologies(self) -> dict[str, Technology]:
        return {name: plant for name in TECHNOLOGIES if (plant := getattr(self, name))}

    @field_validator("wind", "hydro", mode="before")
    @classmethod
    def _has_no_sunshine(cls, table: Any) -> Any:
        for key in ("sunshine", "derating"):
            if isinstance(table, dict) and key in table:
                raise ValueError(f"{key} is for [solar] only. Move it there.")
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.technologies:
            raise ValueError("There is nothing to compare. Add [wind], [hydro] or [solar].")
        for name in ("wind", "solar", "battery"):
            if getattr(self.search, name, None) and not getattr(self, name):
                raise ValueError(f"search.{name} needs a [{name}] table, with its cost. Add one.")
        if (
            self.battery
            and self.battery.capacity is None
            and not getattr(self.search, "battery", 0)
        ):
            raise ValueError("battery.capacity is needed, or a range as battery under [search].")
        if self.hydro and self.hydro.assessment and self.hydro.count > 1:
            raise ValueError(
                "hydro.count: a second plant would need the same water. Assess a larger rated flow."
            )
        unpriced = [
            f"[{n}]" for n, it in self.technologies.items() if not (it.capex or it.cost_per_kw)
        ]
        if unpriced and self.study.currency.upper() not in ("USD", "US$", "$"):
            raise ValueError(
                f"The published costs are in US dollars, not {self.study.currency}. "
                f"Add cost_per_kw or capex to {' and '.join(unpriced)}."
            )
        return self
