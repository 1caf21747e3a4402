"""Replaying a period, which may take in several sessions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from ..config.station import Station
from ..core.errors import InputError
from ..core.options import amount_in, error_context
from ..core.times import DAY, EARLIEST, LATEST, SECOND, duration, find_zone, iso, local
from ..storage.read.log import Log
from ..storage.tables.record_rows import floor_period
from ..storage.tables.sessions import Session, campaign
from .replay import Replay, only_records, prepare
from .steps import Steps

_LONGEST = {"window": 366 * DAY, "step": DAY}


@dataclass(frozen=True)
class Part:
    """What is replayed of one session. Its times are the replay's own, and None is no limit."""

    replay: Replay
    since: int | None = None
    until: int | None = None

    @property
    def start(self) -> int:
        return max(self.replay.start, EARLIEST if self.since is None else self.since)

    def steps(self) -> Iterator[Steps]:
        return self.replay.steps(self.since, self.until)


def read_span(name: str, given: object) -> int | None:
    """Return a `window` or a `step` in milliseconds, from seconds or text such as "5 min"."""
    if given is None:
        return None
    with error_context(f"`{name}=`"):
        return round(amount_in("s", (0.01, _LONGEST[name] / SECOND))(given) * SECOND)


def sessions_in(log: Log, period: tuple[int, int], number: int | None = None) -> list[Session]:
    """Return the campaign's sessions that have a part in the period, or the one of that number."""
    every = campaign(log.sessions()) if number is None else [log.session(number)]
    every = sorted(every or [log.session()], key=lambda session: session.start)
    start, end = period
    if found := [s for s in every if max(s.start, start) < min(s.end, end)]:
        return found
    zone = find_zone(log.site().timezone)
    first, last = local(every[0].start, zone), local(max(s.end for s in every), zone)
    raise InputError(
        f"{log.path if number is None else f'Session {number}'} has nothing in that period. It "
        f"runs from {first} to {last}, and `gustflow sessions` shows any gaps. "
        "Change `start=` or `end=`."
    )


def across_restarts(replay: Replay, station: Station | None = None) -> Replay:
    """Let a replay's window reach back into earlier sessions, which the logger's could not."""
    other = partial(prepare, replay.log, station=station, corrected=not replay.as_logged)
    return replace(replay, prepare_other=other)


def plan(
    log: Log,
    number: int | None = None,
    period: tuple[int, int] = (EARLIEST, LATEST),
    station: Station | None = None,
    *,
    corrected: bool = False,
    window: int | None = None,
    step: int | None = None,
) -> Iterator[Part]:
    """Yield the parts of a period of true time in order. With no period, yield one session."""
    set_up = partial(prepare, log, station=station, corrected=corrected, window=window, step=step)
    if period == (EARLIEST, LATEST):
        replay = set_up(log.session(number))
        if not replay.from_records and replay.session.samples_from is not None:
            replay.notes.append(
                f"Samples before {iso(replay.start)} were past keep_samples and are gone. The "
                "first window and the campaign figures therefore differ from the live run's."
            )
        yield Part(replay)
        return
    start, end = period
    sessions = sessions_in(log, period, number)
    for session, following in zip(sessions, [*sessions[1:], None], strict=True):
        until = session.end
        if session.samples_from is not None and not only_records(session):
            kept = session.samples_from + session.offset
            if start < (last := min(floor_period(kept), end)):
                yield Part(set_up(session, from_records=True), start, last)
            if end <= kept:
                continue
        replay = set_up(session)
        if (window or step) and number is None:
            replay = across_restarts(replay, station)
            # The step in which a session ends is shown, unless the next session shows it.
            until = max(until, following.start if following else until)
        if replay.as_logged and session.offset:
            replay.notes.append(
                f"The clock of session {session.id} was corrected by {duration(session.offset)}. "
                "The times shown are the logger's; `corrected=True` shows the true ones."
            )
        yield Part(replay, replay.own_time(start), replay.own_time(min(until, end)))
