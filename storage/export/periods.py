"""Records of any length, read a window at a time so that memory stays flat."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo

import numpy as np

from ...analysis.records import Records, summarise
from ...analysis.totals import total_of
from ...core.errors import InputError
from ...core.flags import UNUSABLE, Flag
from ...core.times import DAY, HOUR, SECOND, TEN_MINUTES, duration, find_zone
from ...datafiles.timestamps.zones import floor_local
from ..read.joined_records import join_sessions
from ..tables.record_rows import STORED, as_stored
from ..tables.sessions import Session
from .selection import Selection

_RECORDS_AT_ONCE = 30_000


def check_period(selection: Selection, period: int) -> None:
    """Refuse a length of average that the data cannot give."""
    if period < 1 or DAY % period:
        raise InputError("`average=` must divide a day evenly, as 1min, 30min, 1h and 1d do.")
    for session in selection.sessions:
        kept = session.interval or (1 if session.samples_from is None else TEN_MINUTES)
        if period % kept:
            raise InputError(
                f"`average=`: session {session.id} has records of {duration(kept)}, so it needs "
                "a multiple of that. Change it, or choose other sessions with `session=`."
            )


def read_periods(selection: Selection, period: int | None) -> Iterator[dict[str, Records]]:
    """Yield each channel's records. With no `period`, only those under ten minutes are merged.

    A counter that has a total also has rows under `total_key`, whose means are the totals.
    """
    # Hours and days are the station's own. Shorter periods lie on UTC's grid, as records do.
    grid = find_zone(selection.site.timezone if period and period % HOUR == 0 else "UTC")
    fine = [
        session.id
        for session in selection.sessions
        if (session.interval or TEN_MINUTES) < TEN_MINUTES
    ]
    longest = period if period and period % TEN_MINUTES else TEN_MINUTES
    for start, end, sessions in _windows(selection, period or TEN_MINUTES, grid):
        start, end = max(start, selection.start), min(end, selection.end)
        found = _read(selection, start, end, sessions, period or TEN_MINUTES)
        for name, rows in list(found.items()):
            floored = floor_local(rows["start"], period or TEN_MINUTES, grid)
            moved = np.isin(rows["session"], fine) | (period not in (None, TEN_MINUTES))
            rows["start"][moved] = floored[moved]
            if total := total_of(selection.channels[name]):
                found[total_key(name)] = _totals(
                    selection, name, rows, sessions, longest, total.per_second
                )
            found[name] = join_sessions(rows, selection.channels[name].quantity, sessions)
        if any(map(len, found.values())):
            yield found


def total_key(name: str) -> str:
    """No channel's name has a line break in it."""
    return f"{name}\ntotal"


def _totals(
    selection: Selection,
    name: str,
    rows: Records,
    sessions: Sequence[Session],
    longest: int,
    per_second: float,
) -> Records:
    """Add up each rate over the time that it covers. A gap adds nothing."""
    timed = rows.copy()
    for session in sessions:
        if (own := timed["session"] == session.id).any():
            polled = timed["count"][own] * (selection.station.rates(session.id).get(name) or np.nan)
            timed["count"][own] = session.interval or np.minimum(polled, longest)
    joined = join_sessions(timed, "other", sessions)
    joined["mean"] *= joined["count"] / SECOND * per_second
    return joined


def _windows(
    selection: Selection, period: int, zone: tzinfo
) -> Iterator[tuple[int, int, Sequence[Session]]]:
    """Cover the sessions with windows of whole periods, leaping over the gaps between them."""

    def floor(time: int) -> int:
        return int(floor_local(np.array([time]), period, zone)[0])

    time = selection.start
    while later := [session for session in selection.sessions if session.end > time]:
        first = min(session.start for session in later)
        time = max(time, floor(first - TEN_MINUTES))
        if time >= selection.end:
            return
        step = min(session.interval or min(period, TEN_MINUTES) for session in later)
        span = _RECORDS_AT_ONCE * step // max(len(selection.channels), 1)
        end = floor(min(time + span, max(session.end for session in later)) + 2 * period)
        yield time, end, [session for session in later if session.start - TEN_MINUTES < end]
        time = end


def _read(
    selection: Selection, start: int, end: int, sessions: Sequence[Session], period: int
) -> dict[str, Records]:
    station, channels = selection.station, selection.channels
    sampled = [session for session in sessions if not session.interval and period % TEN_MINUTES]
    stored = station.records(channels, start, end, [s for s in sessions if s not in sampled])
    parts = {name: [stored.get(name, np.empty(0, STORED))] for name in channels}
    for session, batch in station.samples(channels, start, end, sampled) if sampled else ():
        rules = station.rules(session.id)
        for name, flagged in batch.items():
            good, calm = rules.spread(name, flagged.trace, (flagged.flags & UNUSABLE) == 0), None
            if name in rules.cups and len(good):
                pair = station.around(session, [name, rules.cups[name].name], good.time)
                calm = rules.calm_times(name, pair)
            rows = as_stored(summarise(good, channels[name].quantity, period, calm), session.id)
            rows["flag"] = int(Flag.TIME_UNSURE) if session.behind else 0
            # A central database's records have fewer fields than a log's.
            kind = parts[name][0].dtype
            parts[name].append(rows[list(kind.names or ())].astype(kind))
    return {name: np.concatenate(some) for name, some in parts.items()}
