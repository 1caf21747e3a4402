"""Findings on the long-term references."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...analysis.wind.drift import daily_log_ratio, stretches
from ...core.findings import Finding, FindingType
from ...core.formatting import number
from ...core.times import DAY, HOUR, duration, local
from ...core.words import counted, listed
from .long_term import ENOUGH_YEARS, LongTerm

_ANOTHER = "Try another reference, or several together."
WEAK_REFERENCE = FindingType(
    "weak_reference", "caution", "the reference follows the mast poorly", _ANOTHER
)
SHORT_REFERENCE = FindingType(
    "short_reference", "caution", "the reference is short", "Download ten years or more."
)
SHORT_OVERLAP = FindingType(
    "short_overlap",
    "caution",
    "the mast and the reference share little time",
    "Use a reference that covers the mast's dates, and measure for six months or more.",
)
DRIFTING_REFERENCE = FindingType(
    "drifting_reference", "caution", "the reference drifts over the years", _ANOTHER
)
SHIFTED_REFERENCE = FindingType(
    "shifted_reference",
    "note",
    "the reference's clock is not the mast's",
    "Check both time zones. `timezone=` sets the mast's.",
)
REFERENCE_LEFT_OUT = FindingType(
    "reference_left_out",
    "note",
    "one of several references is not used",
    "Give it alone to see what is wrong with it.",
)
REFERENCE_STEP = FindingType(
    "reference_step",
    "caution",
    "the mast's wind changes suddenly against the reference",
    "Check the cup, and leave out the faulty time with `exclude=`.",
)

_WEAK_R_SQUARED = 0.65


def why_unused(found: LongTerm) -> Finding:
    fit = found.model.line.r_squared if found.model else 0
    kind, text = {
        "short_overlap": (
            SHORT_OVERLAP,
            f"shares only {found.overlap_days:.0f} days with the mast, "
            f"in whole periods of {duration(found.step)}"
            if found.overlap_days
            else "shares no time with the mast",
        ),
        "weak_reference": (
            WEAK_REFERENCE,
            f"is too weak (R² = {fit:.2f}): cross-validation shows no gain from it",
        ),
        "short_reference": (
            SHORT_REFERENCE,
            "is too short: its whole years add nothing to the time that the mast measured",
        ),
        "drifting_reference": (DRIFTING_REFERENCE, _drift_text(found)),
    }[found.unused]
    return kind(f"The reference {text}. It is not used.", severity="note")


def _drift_text(found: LongTerm) -> str:
    change = number(found.drift, "+.0%")
    if found.drift_year:
        return f"changes by {change} in about {found.drift_year}, which weather does not explain"
    return f"drifts by {change} over its {found.years} years, which weather does not explain"


def follows_daily_cycle(found: LongTerm) -> bool:
    """Tell whether the references explain the hours that were measured, and so may the others."""
    if not (found.climate and found.model) or found.step > 3 * HOUR:
        return False
    overlap = found.overlap
    hour = overlap.time % DAY // HOUR
    left = overlap.site - found.model.line.predict(overlap.references)
    means = np.bincount(hour, left) / np.bincount(hour).clip(1)
    return bool(means[hour].std() < 0.07 * overlap.site.mean())


def _steps(found: LongTerm) -> Iterator[Finding]:
    """A lone cup has no other to be watched against, but it has the reference."""
    if found.model and found.step <= DAY:
        overlap = found.overlap
        fitted = found.model.line.predict(overlap.references)
        parts = stretches(*daily_log_ratio(overlap.time, overlap.site, fitted), 0.12)
        for before, part in pairwise(parts):
            if abs(change := part.value - before.value) > 0.12 and abs(part.jump) > 0.12:
                yield REFERENCE_STEP(
                    f"About {local(part.start * DAY)[:10]} the mast's speeds move by "
                    f"{number(float(np.expm1(change)), '+.0%')} against the reference."
                )


def check_long_term(found: LongTerm) -> Iterator[Finding]:
    for reference, (lag, made) in zip(found.references, found.lags, strict=True):
        if made:
            way = "later" if lag > 0 else "earlier"
            yield SHIFTED_REFERENCE(
                f"{reference.name} fits the mast best with its times shifted {duration(abs(lag))} "
                f"{way}, as with a wrong time zone. They have been shifted."
            )
    for name in found.left_out:
        yield REFERENCE_LEFT_OUT(
            f"{name} is not used, because the long term is less certain with it than without it."
        )
    if found.unused or not found.model:
        yield why_unused(found)
        return
    if (fit := found.model.line.r_squared) < _WEAK_R_SQUARED:
        names = listed(reference.name for reference in found.references)
        yield WEAK_REFERENCE(f"The correlation with {names} is weak: R² = {fit:.2f}.")
    if found.drift:
        yield DRIFTING_REFERENCE(f"The reference {_drift_text(found)}.")
    if found.years < ENOUGH_YEARS:
        text = f"The reference is short: it has {counted(found.years, 'whole year')}."
        yield SHORT_REFERENCE(text, severity="caution" if found.years < 5 else "note")
    if found.overlap_days < 160:
        yield SHORT_OVERLAP(
            f"The mast and the reference share {found.overlap_days:.0f} days, and may be related "
            "differently in other seasons."
        )
    yield from _steps(found)
