"""When two cups part and no third can say which of them has changed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.wind.references import Speeds
from ...analysis.wind.screening import Screened, measuring
from ...core.arrays import Mask
from .mast import Mast

#: A reference decides if one cup's step against it is under this share of the other's.
_CLEARLY_SMALLER = 0.5


def only_witness(mast: Mast, cup: Screened) -> Screened | None:
    """Return the one other cup on whose word this cup's drift rests, if there is only one."""
    rows = cup.flagged("drift")
    others = [
        other
        for other in measuring(mast.sensors, "wind_speed")
        if other is not cup and np.isfinite(other.values[rows]).any()
    ]
    return others[0] if len(others) == 1 else None


def disputed_rows(mast: Mast) -> Mask:
    rows = np.zeros(len(mast.dataset.time), bool)
    for cup in measuring(mast.sensors, "wind_speed"):
        if only_witness(mast, cup):
            rows |= cup.flagged("drift")
    return rows


def undecided(mast: Mast) -> Mast:
    """Return the mast with a record of the cups that may be blamed for another's change."""
    cups = measuring(mast.sensors, "wind_speed")
    pairs = ((cup, only_witness(mast, cup)) for cup in cups)
    names = {cup.channel.name: other.channel.name for cup, other in pairs if other}
    return replace(mast, disputed=names)


def _steps(mast: Mast, disputed: Mask, references: Sequence[Speeds]) -> Iterator[float]:
    """Yield how far the mast's ratio to each reference moves in the disputed rows."""
    time, speed = mast.dataset.time, mast.top.speed
    for reference in references:
        row = (reference.time.searchsorted(time, "right") - 1).clip(0)
        theirs, age = reference.speed[row], time - reference.time[row]
        shared = (age >= 0) & (age < reference.interval) & (speed > 0) & (theirs > 0)
        parts = shared & disputed, shared & ~disputed
        if all(part.sum() * mast.calendar.row_hours >= 7 * 24 for part in parts):
            during, otherwise = (speed[part].sum() / theirs[part].sum() for part in parts)
            yield math.log(during / otherwise)


def choose_by_reference(one: Mast, other: Mast, references: Sequence[Speeds]) -> Mast | None:
    """Of the mast with either cup left out, return that which clearly follows the references."""
    disputed = disputed_rows(one)
    first, second = (abs(sum(_steps(mast, disputed, references))) for mast in (one, other))
    if min(first, second) < _CLEARLY_SMALLER * max(first, second):
        return one if first < second else other
    return None
