"""The site's 50-year wind, from a long record of the mast or from a reference."""

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.wind.extremes import fifty_year_wind, highest_peaks
from ...analysis.wind.periods import place_in_calendar
from ...analysis.wind.references import Periods, Speeds, look_up
from ...core.times import DAY, HOUR, SECOND, TEN_MINUTES, find_zone
from .long_term import LongTerm
from .mast import Mast

_STORMS = 10
_LEAST_DAYS = 85


@dataclass(frozen=True)
class ExtremeWind:
    """The mean speed at the primary height that is exceeded once in 50 years."""

    speed_ms: float
    #: The bounds of the 95 % interval.
    low_ms: float
    high_ms: float
    averaging_s: float
    height_m: float | None
    method: str
    years: float
    source: str
    #: The mast's storms over the reference's, or 1.
    storm_ratio: float = 1.0

    @property
    def gust_factor(self) -> float:
        """A planning value for a 3 s gust over this mean."""
        return 1.4 if self.averaging_s * SECOND <= TEN_MINUTES else 1.5


def _from_reference(mast: Mast, reference: Speeds) -> ExtremeWind | None:
    """A model's storms are not the site's, so they are scaled by those that both saw."""
    zone, data = find_zone(mast.dataset.timezone), mast.dataset
    found = fifty_year_wind(
        reference.speed, place_in_calendar(reference.time, reference.interval, zone)
    )
    periods = Periods(reference.interval, int(reference.time[0]))
    site = Speeds("", data.time, data.interval, mast.top.speed)
    theirs = look_up(*periods.average(reference, reference.speed), periods.number(site))
    both = np.isfinite(theirs) & np.isfinite(site.speed) & mast.calendar.time_sure
    if not found or both.sum() * data.interval < _LEAST_DAYS * DAY:
        return None
    ours, others = (highest_peaks(data.time[both], v[both], _STORMS) for v in (site.speed, theirs))
    if min(len(ours), len(others)) < _STORMS or not others.min() > 0:
        return None
    ratio = float(ours.mean() / others.mean())
    # Each mean of ten peaks has its own chance error, which widens the interval.
    error = 1.96 * math.hypot(*(v.std(ddof=1) / v.mean() for v in (ours, others))) / _STORMS**0.5
    speed = ratio * found.speed_ms
    below, above = (
        math.hypot(ratio * bound - speed, error * speed) for bound in (found.low_ms, found.high_ms)
    )
    return ExtremeWind(
        speed_ms=speed,
        low_ms=speed - below,
        high_ms=speed + above,
        averaging_s=data.interval / SECOND,
        height_m=mast.top.height_m,
        method=found.method,
        years=found.years,
        source=reference.name,
        storm_ratio=ratio,
    )


def extreme_wind(mast: Mast, long_term: LongTerm | None) -> ExtremeWind | None:
    """Return the estimate that rests on the most years. Means of over an hour give none."""
    interval, top, estimates = mast.dataset.interval, mast.top, []
    if interval > HOUR:
        return None
    if own := fifty_year_wind(top.speed, mast.calendar):
        estimates.append(
            ExtremeWind(
                speed_ms=own.speed_ms,
                low_ms=own.low_ms,
                high_ms=own.high_ms,
                averaging_s=interval / SECOND,
                height_m=top.height_m,
                method=own.method,
                years=own.years,
                source=top.name,
            )
        )
    if long_term and long_term.climate and long_term.model:
        # With several references, the one that weighs most in the line.
        reference = long_term.references[int(long_term.model.line.slopes.argmax())]
        if reference.interval <= HOUR and (scaled := _from_reference(mast, reference)):
            estimates.append(scaled)
    return max(estimates, key=lambda estimate: estimate.years, default=None)
