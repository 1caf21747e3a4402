"""How one number on the wire becomes the value of a channel."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..core.errors import suggest
from ..core.quantities import QUANTITIES, quantities_of
from ..core.units import conversion, find_unit, parse_amount, parse_difference, round_off
from .toml import Metres, Section

RegisterAddress = Annotated[int, Field(ge=0, le=0xFFFF)]
RegisterType = Literal[
    "uint16", "int16", "signmag16", "bcd16",
    "uint32", "int32", "float32", "bcd32",
    "uint64", "int64", "float64",
]  # fmt: skip
#: A number in the channel's unit, or text with a unit of its own.
InChannelUnit = float | str

#: The raw numbers in a turn of a vane that starts at 0: a converter's whole scale, or its supply
#: in V or mV. A 4-20 mA or 1-5 V output spans four fifths of such a number.
_WHOLE_SPANS = (*(2**bits for bits in range(8, 17)), 3.3, 5, 10, 3300, 5000, 10_000)


class ReadingConfig(Section):
    """How one number on the wire becomes a channel: `raw × scale + offset`, in `unit`.

    A counter's raw number is first turned into counts a second, and a curve then replaces it.
    """

    quantity: str = "other"
    unit: str | None = Field(default=None, validate_default=True)
    scale: float = 1.0
    offset: float = 0.0
    #: Raw values that mean "no reading". They are recognised before scaling.
    invalid: tuple[int | float, ...] = ()
    range: tuple[InChannelUnit, InChannelUnit] | None = None
    #: A lone reading that stands further than this from its neighbours is flagged.
    spike: InChannelUnit | None = None
    height: Metres | None = None
    counter: bool = False
    #: The count that a counter shows as 0 again, where its type does not say.
    rollover: Annotated[int, Field(ge=2)] | None = None
    #: Pairs of a raw number and its value. Once loaded, they are in order of the raw number.
    curve: tuple[tuple[float, float], ...] = ()
    interpolation: Literal["linear", "nearest"] | None = None

    @field_validator("quantity")
    @classmethod
    def _known_quantity(cls, quantity: str) -> str:
        if quantity not in QUANTITIES:
            raise ValueError(f'"{quantity}" is not a quantity. {suggest(quantity, QUANTITIES)}')
        return quantity

    @field_validator("unit")
    @classmethod
    def _unit_fits(cls, unit: str | None, info: Any) -> str | None:
        if held := QUANTITIES[info.data.get("quantity") or "other"].unit:
            conversion(unit or held, held)
            return unit or held
        return unit

    @field_validator("scale")
    @classmethod
    def _scale_keeps_the_reading(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("a scale of 0 would erase every reading. Leave the key out for 1.")
        return scale

    @field_validator("curve")
    @classmethod
    def _is_a_function(
        cls, curve: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        if len(curve) == 1 or len({raw for raw, _ in curve}) < len(curve):
            raise ValueError(
                "give two or more pairs of raw number and value, with no raw number twice, "
                "such as curve = [[4000, 0], [20000, 30]]."
            )
        return tuple(sorted(curve))

    @model_validator(mode="after")
    def _options_have_their_subject(self) -> Self:
        if self.rollover and not self.counter:
            raise ValueError("rollover is for a counter. Add counter = true, or remove it.")
        if self.interpolation and not self.curve:
            raise ValueError("interpolation is for a curve. Add the curve, or remove it.")
        return self

    @model_validator(mode="after")
    def _curve_is_not_a_line_through_north(self) -> Self:
        """Such a line rises and falls as a resistor vane's list does, and would be read as one."""
        if self.takes_nearest and not self.interpolation:
            steps = [after - before for (_, before), (_, after) in pairwise(self.curve)]
            odd = min([s for s in steps if s > 0], [s for s in steps if s < 0], key=len)
            if len(odd) == 1 and max(map(abs, steps)) > 270:
                raise ValueError(
                    "this curve seems to pass through north. Count on past 360, as in curve = "
                    '[[0, 180], [5000, 540]], or for a resistor vane set interpolation = "nearest".'
                )
        return self

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        low, high = self.limits
        if low is not None and high is not None and low >= high:
            raise ValueError("range runs from low to high, such as range = [0, 60].")
        return self

    @model_validator(mode="after")
    def _spike_has_a_size(self) -> Self:
        if self.spike_size is not None and self.spike_size <= 0:
            raise ValueError('spike is a size above zero, such as spike = "50 N".')
        if self.spike is not None and (self.counter or QUANTITIES[self.quantity].circular):
            raise ValueError("a counter or a direction leaps by its nature. Remove spike.")
        return self

    @property
    def spike_size(self) -> float | None:
        return None if self.spike is None else parse_difference(self.spike, self.channel_unit)

    @property
    def likely_quantities(self) -> list[str]:
        """What the unit could measure, where the quantity is not stated."""
        if "quantity" in self.model_fields_set or not (unit := find_unit(self.unit or "")):
            return []
        return quantities_of(unit.dimension)

    @property
    def takes_nearest(self) -> bool:
        """Whether a curve is a list of positions, as a resistor vane's is, and not a line."""
        if self.interpolation:
            return self.interpolation == "nearest"
        rises = {after > before for (_, before), (_, after) in pairwise(self.curve)}
        return QUANTITIES[self.quantity].circular and len(rises) > 1

    @property
    def offset_turns(self) -> bool:
        """Whether the offset turns a vane. A negative one may instead be the 4 mA of a loop."""
        span = 360 / abs(self.scale)
        starts_at_zero = any(math.isclose(span, usual, rel_tol=0.005) for usual in _WHOLE_SPANS)
        is_in_degrees = math.log10(abs(self.scale)) % 1 == 0
        turns = self.offset > 0 or (self.offset < 0 and (is_in_degrees or starts_at_zero))
        return turns and QUANTITIES[self.quantity].circular

    @property
    def per_count(self) -> float | None:
        """What one more count a second adds to a counter's value, in the channel's unit."""
        if not self.counter:
            return None
        slopes = [abs((y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pairwise(self.curve)]
        factor, _ = conversion(self.unit or "", self.channel_unit)
        return round_off(abs(self.scale) * max(slopes, default=1.0) * factor)

    @property
    def channel_unit(self) -> str:
        """The unit in which the channel is held."""
        return QUANTITIES[self.quantity].unit or self.unit or ""

    @property
    def limits(self) -> tuple[float | None, float | None]:
        if self.range is None:
            return QUANTITIES[self.quantity].limits
        low, high = (parse_amount(limit, self.channel_unit) for limit in self.range)
        return low, high


class Register(ReadingConfig):
    """A value in Modbus registers, or one bit. `address` is the number sent on the wire."""

    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    address: RegisterAddress
    type: RegisterType = "uint16"
    byte_order: Literal["big", "little"] = "big"
    word_order: Literal["big", "little"] = "big"
    #: For probes that report their own number of decimals and their own unit.
    decimals_register: RegisterAddress | None = None
    #: A signed power of ten by which the value is multiplied, as SunSpec's scale factors are.
    exponent_register: RegisterAddress | None = None
    unit_register: RegisterAddress | None = None
    unit_codes: dict[int, str] = {}
    #: The lowest and the highest bit of the value, from 0, where it is only a part of the number.
    bits: tuple[int, int] | None = None

    @property
    def lowest_bit(self) -> int:
        return self.bits[0] if self.bits else 0

    @property
    def width(self) -> int:
        return self.bits[1] - self.bits[0] + 1 if self.bits else 16 * self.size

    @property
    def size(self) -> int:
        return int(self.type[-2:]) // 16

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def scale_registers(self) -> list[int]:
        """The other registers that must be read to know what this one's number means."""
        addresses = (self.decimals_register, self.exponent_register, self.unit_register)
        return [address for address in addresses if address is not None]

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        if self.address + self.size > 0x10000:
            raise ValueError(f"a {self.type} here would run past the last address, 65535.")
        if self.is_bit and (self.type != "uint16" or self.counter or self.scale_registers):
            raise ValueError(
                f"a {self.table} is one bit, 0 or 1. Remove its type, counter and other registers."
            )
        if self.bits and (self.is_bit or self.type.startswith(("float", "bcd"))):
            raise ValueError("bits is for a register of type uint, int or signmag. Remove it.")
        if self.bits and not 0 <= self.bits[0] <= self.bits[1] < 16 * self.size:
            raise ValueError(
                f"bits are the lowest and the highest, from 0 to {16 * self.size - 1}, "
                "such as bits = [8, 15]."
            )
        if None not in (self.decimals_register, self.exponent_register):
            raise ValueError("decimals_register and exponent_register do one job. Keep one.")
        if (self.unit_register is None) != (not self.unit_codes):
            raise ValueError("unit_register and unit_codes go together. Give both or neither.")
        for spelling in self.unit_codes.values():
            if find_unit(spelling) is None:
                raise ValueError(f'unit_codes: "{spelling}" is not a known unit.')
        return self


class StreamField(ReadingConfig):
    """A value in the frames of a device that talks unasked."""

    #: Which value of the frame: a name that the protocol defines, a Lutron display, or a text
    #: line's column (from 1) or pattern group, or the place of an SDI-12 value (from 1).
    #: By default the frame's main value.
    field: int | str | None = None
    #: Text lines: the name that stands before the value, or its key in a JSON object.
    label: str | None = None
    #: Text lines: 16 for a hexadecimal number.
    base: Literal[2, 8, 10, 16] = 10

    @field_validator("label")
    @classmethod
    def _is_a_name(cls, label: str | None) -> str | None:
        name = " ".join((label or "").rstrip(":= ").split())
        if label is not None and not (name and name.isprintable()):
            raise ValueError('write the name that stands before the value, such as label = "rpm".')
        return name or None

    @model_validator(mode="after")
    def _is_found_in_one_way(self) -> Self:
        if self.label is not None and self.field is not None:
            raise ValueError("label and field both pick a value. Keep one.")
        return self
