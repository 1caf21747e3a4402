"""Whether a record's gaps follow the weather, as when a logger's battery runs down in calms."""

import numpy as np

from ...core.arrays import Floats
from ...core.times import HOUR
from .periods import Calendar
from .resource import month_by_hour

#: The wind at a gap's edges tells of at most this many hours of it.
_MEMORY_HOURS = 48


def gap_bias(speed: Floats, calendar: Calendar) -> float:
    """Return the share by which the mean would move if each gap had the wind of its two edges.

    An edge counts by how far it is from the mean of its month and hour. The result is zero unless
    it passes four standard errors.
    """
    rows = np.flatnonzero(np.isfinite(speed) & calendar.time_sure)
    if len(rows) < 2 or not (total := speed[rows].sum() * calendar.row_hours):
        return 0.0
    usual = month_by_hour(speed, calendar)[calendar.month[rows] - 1, calendar.hour[rows]]
    excess = speed[rows] - usual
    lost = (np.diff(calendar.local[rows]) / HOUR - calendar.row_hours).clip(0, _MEMORY_HOURS)
    effects = lost * (excess[:-1] + excess[1:]) / 2
    if abs(effects.sum()) <= 4 * np.sqrt((effects**2).sum()):
        return 0.0
    return float(effects.sum() / (total + lost.sum() * speed[rows].mean()))
