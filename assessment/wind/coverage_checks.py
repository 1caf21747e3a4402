"""Findings on how much of the year and of the day was measured."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.wind.gaps import gap_bias
from ...analysis.wind.periods import hours_in
from ...core.arrays import Mask
from ...core.findings import Finding, FindingType
from ...core.formatting import number
from ...core.times import DAY, HOUR, HOURS_IN_YEAR, duration
from ...core.words import MONTHS, counted, listed
from .long_term_checks import follows_daily_cycle
from .mast import HeightWind, Mast
from .result import WindResult

_A_YEAR = "Measure for a full year, or add `long_term=`."
_POWER = "Keep the logger powered day and night."
NO_GOOD_SPEEDS = FindingType(
    "no_good_speeds",
    "blocker",
    "no wind speed is left after quality control",
    "Check the cups. `no_qc=True` shows the values as read.",
)
UNDER_A_MONTH = FindingType(
    "under_a_month",
    "blocker",
    "there is less than a month of data",
    "Measure for three months or more, and best for a full year.",
)
MISSING_HOURS = FindingType(
    "missing_hours",
    "blocker",
    "some hours of the day were never measured",
    f"{_POWER} An hourly `long_term=` reference may cover them.",
)
UNEVEN_HOURS = FindingType(
    "uneven_hours", "note", "some hours of the day have fewer records", _POWER
)
MISSING_SEASONS = FindingType(
    "missing_seasons", "caution", "part of the year was not measured", _A_YEAR
)
THIN_MONTHS = FindingType(
    "thin_months", "caution", "a few days stand for a whole month", "Measure those months again."
)
SPEED_GAPS = FindingType(
    "speed_gaps", "caution", "the speeds have many gaps", "Check the logger's power and the cups."
)
SPEEDS_ESTIMATED = FindingType(
    "speeds_estimated",
    "note",
    "some speeds are estimated from another cup",
    "If there are many, repair the cup.",
)
LONG_MEANS = FindingType(
    "long_means",
    "caution",
    "long means make the energy too low",
    "Use ten-minute or hourly records.",
)

#: Under this share of the period, the coverage is stated beside the answer.
FULL_COVERAGE = 0.9


def averaging_loss(interval: int) -> float:
    """Return the share of the energy that long means hide at a site of moderate wind."""
    return 0.0 if interval <= HOUR else min(0.25 * math.sqrt(interval / DAY), 0.5)


def _spans(hours: tuple[int, ...]) -> str:
    starts = [hour for hour in hours if (hour - 1) % 24 not in hours]
    ends = [next(h % 24 for h in range(hour, 48) if h % 24 not in hours) for hour in starts]
    return listed(f"{start:02}:00 to {end:02}:00" for start, end in zip(starts, ends, strict=True))


def _hours_remedy(mast: Mast, wind: HeightWind) -> str | None:
    """Tell a logger that stops each day from a cup that does, and both from scattered gaps."""
    parts = int(np.clip(24 // mast.calendar.row_hours, 1, 24))

    def thinnest_hour(rows: Mask) -> int | None:
        count = np.bincount(mast.calendar.hour[rows & mast.calendar.time_sure], minlength=24)
        count = np.array([part.sum() for part in np.array_split(count, parts)])
        return int(count.argmin()) * 24 // parts if count.min() < 0.9 * count.max() else None

    logged = np.any([np.isfinite(sensor.series.mean) for sensor in mast.sensors], axis=0)
    if thinnest_hour(logged) is not None:
        return None
    if (hour := thinnest_hour(np.isfinite(wind.speed))) is not None:
        return f"The logger ran, so find why {wind.name} gives no good speed about {hour:02}:00."
    return "The gaps keep to no hour of the day, so only fewer gaps would help."


def _hours(result: WindResult, mast: Mast) -> Iterator[Finding]:
    wind = result.wind_used(mast)
    for found in _hour_findings(result, wind):
        yield replace(found, remedy=_hours_remedy(mast, wind) or found.remedy)


def _hour_findings(result: WindResult, wind: HeightWind) -> Iterator[Finding]:
    year = wind.year
    if missing := year.missing_hours:
        text = f"There are next to no records from {_spans(missing)}"
        if result.long_term and follows_daily_cycle(result.long_term):
            yield MISSING_HOURS(
                f"{text}. The reference stands in.", severity="caution", remedy=_POWER
            )
        elif len(missing) <= 2:
            yield MISSING_HOURS(f"{text}. The other hours stand in.", severity="caution")
        else:
            cycle = ", and the reference lacks the site's daily cycle" if result.corrected else ""
            yield MISSING_HOURS(f"{text}{cycle}. The energy may be wrong by half or more.")
    elif year.estimated_share > 0.001:
        yield UNEVEN_HOURS(
            f"Some months lack hours of the day. These, {number(year.estimated_share, '.1%')} of "
            "the time, are estimated from the same hours of the nearest months.",
            severity="caution" if year.estimated_share > 0.05 else "note",
        )
    elif year.by_hour:
        yield UNEVEN_HOURS(
            "In some months, some hours of the day have fewer records, so those weigh more."
        )


def _seasons(result: WindResult) -> Iterator[Finding]:
    measured, mast = result.measured, result.mast
    if not measured.whole_year:
        missing = [name for month, name in enumerate(MONTHS, 1) if month not in measured.months]
        some = any(month.number not in measured.months for month in result.primary.by_month)
        amount = "little or no" if some else "no"
        yield MISSING_SEASONS(f"This is a part year, with {amount} data for {listed(missing)}.")
    elif mast:
        hours = result.wind_used(mast).year.month_hours
        if thin := [name for n, name in enumerate(MONTHS) if hours[n] < hours_in(None, n + 1) / 2]:
            yield THIN_MONTHS(f"Under half a month of data stands for all of {listed(thin)}.")


def _why_gaps_matter(result: WindResult, mast: Mast, wind: HeightWind) -> str:
    """Gaps do no harm if other years or a reference cover them, and they ignore the weather."""
    if abs(bias := gap_bias(wind.speed, mast.calendar)) > 0.01:
        weather, error = ("light", "high") if bias < 0 else ("strong", "low")
        return f"the gaps begin and end in {weather} winds, so the energy may be too {error}"
    if result.corrected:
        return ""
    if wind.year.hours <= 0.9 * HOURS_IN_YEAR:
        return "the wind in the gaps may have differed"
    hours = wind.year.month_hours
    thin = [name for n, name in enumerate(MONTHS) if hours[n] < 0.75 * hours_in(None, n + 1)]
    return f"all the years together lack much of {listed(thin)}" if thin else ""


def _gaps(result: WindResult, mast: Mast) -> Iterator[Finding]:
    wind = result.wind_used(mast)
    if (coverage := mast.coverage_of(wind.speed)) < FULL_COVERAGE and wind.year.hours:
        cover = f"Good speeds cover only {number(coverage, '.0%')} of the period"
        if why := _why_gaps_matter(result, mast, wind):
            yield SPEED_GAPS(f"{cover}, and {why}.")
        else:
            others = "the reference covers" if result.corrected else "other years cover"
            yield SPEED_GAPS(f"{cover}, but {others} the gaps.", severity="note")
    for other in sorted(mast.heights, key=lambda other: other is not wind):
        if count := sum(other.estimated_from.values()):
            yield SPEEDS_ESTIMATED(
                f"{other.name}: {counted(count, 'record')} "
                f"({number(other.estimated_share, '.1%')}) estimated from "
                f"{listed(other.estimated_from)}.",
                severity="caution" if other is wind and other.estimated_share > 0.25 else "note",
            )


def check_coverage(result: WindResult) -> Iterator[Finding]:
    measured, wind, mast = result.measured, result.primary, result.mast
    if not wind.count:
        yield NO_GOOD_SPEEDS()
    elif measured.under_a_month:
        span = duration(measured.hours * HOUR) if wind.count > 2 else counted(wind.count, "record")
        yield UNDER_A_MONTH(f"The record is too short ({span}) to tell the site's climate.")
    else:
        if mast and (loss := averaging_loss(interval := mast.dataset.interval)):
            size = f"too low, perhaps by {number(loss, '.0%')}"
            found = LONG_MEANS(
                f"The records are {duration(interval)} apart. If they are means, the energy is "
                f"{size}: less at a very windy site, and twice that with a strong daily cycle."
            )
            yield replace(found, reason=f"means of {duration(interval)} make the energy {size}")
        yield from _hours(result, mast) if mast else ()
        yield from () if result.corrected else _seasons(result)
    yield from _gaps(result, mast) if mast else ()
