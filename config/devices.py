"""What a device sends and what it means. A profile and a `[devices.NAME]` table share this form."""

import re
from datetime import date, datetime, tzinfo
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..core.channels import Calibration, Channel
from ..core.errors import suggest
from ..core.times import EARLIEST, to_ms
from ..core.units import parse_difference
from .protocols import PROTOCOLS, ProtocolSpec, protocols_with_key
from .readings import InChannelUnit, Register, RegisterAddress, StreamField
from .toml import Metres, Seconds, Section, amount

Parity = Annotated[
    Literal["N", "E", "O"],
    BeforeValidator(lambda v: {"none": "N", "even": "E", "odd": "O"}.get(str(v).lower(), v)),
    BeforeValidator(lambda v: v.upper() if v in ("n", "e", "o") else v),
]
Baud = Annotated[int, Field(ge=50, le=4_000_000)]


def _whole_number_as_text(given: object) -> object:
    return str(int(given)) if isinstance(given, int) else given


class DatedCalibration(Section):
    channel: str
    since: Annotated[datetime | date | str | None, Field(alias="from")] = None
    slope: float = 1.0
    offset: InChannelUnit = 0.0

    @field_validator("since")
    @classmethod
    def _is_a_time(cls, since: datetime | date | str | None) -> datetime | date | str | None:
        if since is not None:
            to_ms(since)
        return since

    @field_validator("slope")
    @classmethod
    def _can_be_undone(cls, slope: float) -> float:
        if slope == 0:
            raise ValueError("a slope of 0 would erase every reading. Leave the key out for 1.")
        return slope

    def resolve(self, unit: str, zone: tzinfo) -> Calibration:
        since = EARLIEST if self.since is None else to_ms(self.since, zone)
        return Calibration(since, self.slope, parse_difference(self.offset, unit))


class Profile(Section):
    """A kind of device."""

    description: str = ""
    #: How well the wire format is documented.
    evidence: str = ""
    protocol: str = "modbus"
    baud: Baud | None = None
    parity: Parity | None = None
    stop_bits: Literal[1, 2] | None = None
    data_bits: Literal[7, 8] | None = None
    #: An SDI-12 address that is a letter is held as its ASCII code.
    address: Annotated[int, Field(ge=0, le=255)] = 1
    #: How often to poll; for a device that talks unasked, how often it is expected to.
    every: Annotated[Seconds, Field(ge=0.001, le=86400)] = 1.0
    registers: dict[str, Register] = {}
    channels: dict[str, StreamField] = {}
    #: Modbus: how many unwanted registers may be read in order to join two requests into one.
    bridge: Annotated[int, Field(ge=0, le=123)] = 0
    #: Modbus: the most registers in one request. A single value is never split.
    max_registers: Annotated[int, Field(ge=1, le=125)] = 125
    #: Modbus: the holding register that stores the address, and the function that writes it.
    address_register: RegisterAddress | None = None
    address_function: Literal[6, 16] = 6
    #: SDI-12: the command that measures, without the address and the "!".
    command: str = "M"
    #: Four-byte ultrasonic frames: whether the checksum includes the leading FF. Text lines:
    #: "nmea" requires one from the first line on, and "none" looks for none.
    checksum: Literal["with-header", "without-header", "nmea", "none"] = "with-header"
    #: Bytes to send at each `every`, for sensors that only answer.
    trigger: tuple[Annotated[int, Field(ge=0, le=255)], ...] = ()
    #: MaxBotix: the number of digits after the R.
    digits: Literal[3, 4] = 4
    #: Benewake: the weakest signal whose distance is believed.
    min_strength: Annotated[int, Field(ge=0, le=0xFFFF)] = 100
    #: NMEA: take only relative or only true wind, from a device that sends both.
    reference: Literal["R", "T"] | None = None
    #: Text lines: what parts the columns, or a regular expression with a group for each value.
    separator: Annotated[str, Field(min_length=1)] | None = None
    pattern: str | None = None
    #: Text lines: what ends each, if no line break does. SDI-12: what follows each command.
    terminator: Annotated[str, Field(min_length=1, max_length=8)] | None = None
    #: Text lines: the labels or columns that show a line to be this device's, with their texts.
    match: dict[str, Annotated[str, BeforeValidator(_whole_number_as_text)]] = {}

    @property
    def spec(self) -> ProtocolSpec:
        return PROTOCOLS[self.protocol]

    @property
    def readings(self) -> dict[str, Register] | dict[str, StreamField]:
        return self.registers if self.protocol == "modbus" else self.channels

    @property
    def is_polled(self) -> bool:
        return self.spec.polled

    @property
    def is_labelled(self) -> bool:
        return any(reading.label for reading in self.channels.values())

    @property
    def sdi12_address(self) -> str:
        return str(self.address) if self.address < 10 else chr(self.address)

    def field_of(self, channel: str) -> int | str:
        """Return the field of the frame that a stream's channel takes."""
        reading = self.channels[channel]
        if reading.label is not None:
            return reading.label
        if reading.field is not None:
            return int(reading.field) if str(reading.field).isdecimal() else reading.field
        fields = self._fields()
        by_meaning = (channel, reading.quantity.removeprefix("wind_"))
        return next((name for name in by_meaning if name in fields), fields[0])

    def _fields(self) -> tuple[int | str, ...]:
        if self.pattern is None or not self.spec.free_text:
            return self.spec.fields
        pattern = re.compile(self.pattern)
        return (*range(1, pattern.groups + 1), *pattern.groupindex)

    @model_validator(mode="before")
    @classmethod
    def _read_sdi12_address(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("protocol") != "sdi12":
            return data
        if not re.fullmatch("[0-9A-Za-z]", address := str(data.get("address", 0))):
            raise ValueError('an SDI-12 address is one digit or letter, such as 0 or "a".')
        return data | {"address": int(address) if address.isdigit() else ord(address)}

    @field_validator("protocol", mode="before")
    @classmethod
    def _is_a_protocol(cls, protocol: object) -> object:
        if not isinstance(protocol, str) or protocol not in PROTOCOLS:
            hint = suggest(str(protocol), PROTOCOLS)
            raise ValueError(f'"{protocol}" is not allowed here. {hint}')
        return protocol

    @field_validator("command")
    @classmethod
    def _only_measures(cls, command: str) -> str:
        if not re.fullmatch("[MC]C?[1-9]?|RC?[0-9]", command):
            raise ValueError(
                'write a command that measures, such as "M", "M1", "MC", "C" or "R0", '
                'without the address and the "!".'
            )
        return command

    @field_validator("pattern")
    @classmethod
    def _captures_a_value(cls, pattern: str | None) -> str | None:
        example = "such as pattern = 'rpm=(\\S+)'"
        try:
            if pattern is not None and not re.compile(pattern).groups:
                raise ValueError(f"put brackets round each value, {example}.")
        except re.error as error:
            raise ValueError(f"{error}. Write a regular expression, {example}.") from None
        return pattern

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if self.protocol == "modbus" and self.channels:
            raise ValueError("a Modbus device has registers.NAME, not channels.NAME.")
        if self.protocol != "modbus" and self.registers:
            raise ValueError(f"a {self.protocol} device has channels.NAME, not registers.NAME.")
        if not self.readings:
            raise ValueError(
                "nothing is measured. Name a profile (see `gustflow profiles`), "
                "or give registers.NAME or channels.NAME."
            )
        return self

    @model_validator(mode="after")
    def _keys_suit_the_protocol(self) -> Self:
        for key, field in Profile.model_fields.items():
            owners = protocols_with_key(key)
            if owners and self.protocol not in owners and getattr(self, key) != field.default:
                named = " or ".join(f'"{owner}"' for owner in owners)
                raise ValueError(f'{key} is for protocol = {named}, not "{self.protocol}".')
        if self.trigger and self.is_polled:
            raise ValueError("a Modbus or SDI-12 device needs no trigger. Remove it.")
        if self.separator is not None and self.pattern is not None:
            raise ValueError("separator and pattern both part a line. Keep one.")
        return self

    @model_validator(mode="after")
    def _text_keys_agree(self) -> Self:
        is_text = self.spec.free_text
        if "checksum" in self.model_fields_set and (self.checksum in ("nmea", "none")) != is_text:
            choices = '"nmea" or "none"' if is_text else '"with-header" or "without-header"'
            if self.checksum != "with-header":
                raise ValueError(f'checksum is {choices} for protocol = "{self.protocol}".')
        for name, reading in self.channels.items():
            if not is_text and (reading.label or reading.base != 10):
                raise ValueError(f'channels.{name}: label and base are for protocol = "text".')
            if self.is_labelled and not reading.label:
                raise ValueError(
                    f"channels.{name} has no label, as the others have. Give it one, "
                    f"or drop it with channels.{name} = false."
                )
        if self.is_labelled and (self.separator or self.pattern):
            raise ValueError("labels need no separator or pattern. Remove it.")
        if self.match and self.pattern:
            raise ValueError("a pattern picks its own lines. Remove match.")
        is_column = all(re.fullmatch("[1-9][0-9]?", key) for key in self.match)
        if not (self.is_labelled or is_column):
            raise ValueError('with no labels, match names columns, such as match = { 1 = "A" }.')
        terminator = (self.terminator or "").strip("\r\n")
        if (
            is_text
            and terminator
            and (terminator == self.separator or terminator in "0123456789.-")
        ):
            raise ValueError("that terminator would also end a value within a line. Use another.")
        return self

    @model_validator(mode="after")
    def _fields_exist(self) -> Self:
        if self.is_labelled:
            return self
        takers: dict[int | str, str] = {}
        for name, reading in self.channels.items():
            field, fields = self.field_of(name), self._fields()
            if field not in fields:
                hint = suggest(str(field), map(str, fields))
                raise ValueError(f'channels.{name}.field: there is no field "{field}". {hint}')
            first = takers.setdefault(field, name)
            if first != name and None in (reading.field, self.channels[first].field):
                raise ValueError(
                    f"channels {first} and {name} would both read field {field}. "
                    f"Give each its field, or drop one with channels.{first} = false."
                )
        return self


class Device(Profile):
    """A device at a station: its profile, overlaid with its own keys."""

    bus: str
    profile: str | None = None
    height: Annotated[Metres, Field(ge=0)] | None = None
    #: The direction in which the boom points, from north.
    bearing: Annotated[float, amount("deg")] | None = None
    calibrations: tuple[DatedCalibration, ...] = ()

    def describe(self, name: str, zone: tzinfo) -> list[Channel]:
        """Return the channels that this device gives under `name`."""
        channels = []
        for key, reading in self.readings.items():
            calibrations = [
                calibration.resolve(reading.channel_unit, zone)
                for calibration in self.calibrations
                if calibration.channel in (key, f"{name}.{key}")
            ]
            low, high = reading.limits
            channels.append(
                Channel(
                    name=f"{name}.{key}",
                    quantity=reading.quantity,
                    unit=reading.channel_unit,
                    height_m=self.height if reading.height is None else reading.height,
                    bearing_deg=self.bearing,
                    low=low,
                    high=high,
                    per_count=reading.per_count,
                    calibrations=tuple(sorted(calibrations, key=lambda dated: dated.since)),
                )
            )
        return channels
