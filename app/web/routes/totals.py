"""The rain, water or energy that each counter saw in each hour or day."""

from typing import Any

import numpy as np

from ....analysis.totals import total_of
from ....core.flags import UNUSABLE
from ....core.times import DAY, HOUR, SECOND, find_zone, iso
from ....datafiles.timestamps.zones import floor_local
from ....storage.export.periods import read_periods, total_key
from ....storage.export.selection import Selection
from ..queries import Query

_MOST_PERIODS = 62


def totals(query: Query) -> dict[str, Any]:
    """Return the last whole hours or days that the period touches, newest first."""
    query.allow(("session", "from", "until"))
    log, sessions = query.log, query.sessions()
    start, end = query.period(sessions)
    known = log.channels()
    units = {name: total.unit for name in known if (total := total_of(known[name]))}
    by_day = end - start > 2 * DAY or any((session.interval or 0) > HOUR for session in sessions)
    length, rows = DAY if by_day else HOUR, {}
    first = max(start, end - _MOST_PERIODS * length)
    if units:
        zone = find_zone(log.site().timezone)
        since, last = floor_local(np.array([first, end - 1]), length, zone).tolist()
        # Half a period more spans a day on which the clocks change.
        (until,) = floor_local(np.array([last + length * 3 // 2]), length, zone).tolist()
        channels = {name: known[name] for name in units}
        selection = Selection(log, log.site(), sessions, channels, start=since, end=until)
        for found in read_periods(selection, length):
            for name in units:
                summed = found[total_key(name)]
                for row in summed[(summed["flag"] & UNUSABLE) == 0]:
                    # A session whose clock was behind has rows of its own.
                    own = rows.setdefault(int(row["start"]), {})
                    sums = own.setdefault(name, {"total": 0.0, "covered_s": 0.0})
                    sums["total"] += float(row["mean"])
                    sums["covered_s"] += float(row["count"]) / SECOND
    return {
        "period_s": length / SECOND,
        "units": units,
        "periods": [{"start": iso(time), "channels": rows[time]} for time in sorted(rows)[::-1]],
        "more": first > start,
    }
