"""A measured record on one time axis: what an assessment gets from a log or from a file."""

from dataclasses import dataclass

from .arrays import Floats, Ints, Mask
from .channels import Channel
from .findings import Finding
from .reading import ReadingFact


@dataclass(frozen=True)
class Series:
    """One sensor's statistics for each row, in the channel's unit. NaN means no value."""

    channel: Channel
    mean: Floats
    std: Floats | None = None
    min: Floats | None = None
    max: Floats | None = None
    gust: Floats | None = None
    #: The samples behind each row, where that is known.
    count: Floats | None = None
    #: The samples behind a row that misses none, at the channel's slowest rate.
    full_count: float | None = None
    #: What a description of the mast says of the sensor's calibration. The values include it.
    calibration_text: str = ""


@dataclass(frozen=True)
class Dataset:
    """Rows in order of time. Gaps have no rows."""

    name: str
    #: The start of each row's period, in milliseconds, UTC. A time repeats only where a
    #: session's clock was unsure.
    time: Ints
    #: The usual length of a row's period, in milliseconds.
    interval: int
    series: tuple[Series, ...]
    #: The zone in which days and months are counted; see `times.find_zone`.
    timezone: str = "UTC"
    elevation_m: float | None = None
    simulated: bool = False
    #: How the source was read, one sentence each.
    notes: tuple[str, ...] = ()
    #: What was assumed or looks wrong. An assessment passes these on with its own.
    findings: tuple[Finding, ...] = ()
    #: The rows whose time nothing vouches for, if there are any.
    time_unsure: Mask | None = None
    #: The site's position, north and east, where the source states it.
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    #: The values come from a weather model, not from instruments.
    modelled: bool = False
    #: The months come from different years, and have been put into one.
    typical_year: bool = False
    #: Neither the file nor the user said in which zone its times are written.
    zone_assumed: bool = False
    #: For a file: the facts that decided how it was read.
    reading: tuple[ReadingFact, ...] = ()

    def of(self, quantity: str) -> list[Series]:
        return [series for series in self.series if series.channel.quantity == quantity]
