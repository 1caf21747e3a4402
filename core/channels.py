"""What a channel is, and the corrections that apply on top of its readings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from .errors import suggest
from .times import EARLIEST


@dataclass(frozen=True)
class Calibration:
    """From `since` until the next calibration, value = reading × slope + offset."""

    since: int = EARLIEST
    slope: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Exclusion:
    """A period, from `since` up to but not including `until`, that the user has flagged."""

    since: int
    until: int
    reason: str = ""
    #: The one session that it holds for, where sessions overlap in true time. None is all.
    session: int | None = None


@dataclass(frozen=True)
class Channel:
    """One measured quantity. `quantity` is a key of `QUANTITIES`."""

    name: str
    quantity: str
    unit: str
    height_m: float | None = None
    #: The direction in which the sensor's boom points, from north.
    bearing_deg: float | None = None
    #: Values outside `low` to `high` are kept, flagged and left out of statistics.
    low: float | None = None
    high: float | None = None
    calibrations: tuple[Calibration, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    #: For a counter, what one more count a second adds to the value. A mean over T seconds moves
    #: in steps of `per_count` / T.
    per_count: float | None = None

    def for_session(self, number: int) -> "Channel":
        """Return the channel without the flags that hold only for other sessions."""
        own = tuple(period for period in self.exclusions if period.session in (None, number))
        return self if len(own) == len(self.exclusions) else replace(self, exclusions=own)

    @property
    def coarse_gust_step(self) -> float | None:
        """What one pulse adds to a 3-second gust, if that is over 0.3 m/s and so worth saying."""
        step = (self.per_count or 0) / 3
        return step if self.quantity == "wind_speed" and step > 0.3 else None


def suggest_channel(name: str, channels: Iterable[str]) -> str:
    """Offer the nearest channel of the same device, and never that of another sensor."""
    device, names = name.rpartition(".")[0], list(channels)
    own = [other for other in names if other.rpartition(".")[0].lower() == device.lower()]
    if own or not device or not names:
        return suggest(name, own or names)
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f'If "{device}" was renamed, use its new name. The channels are: {listed}.'
