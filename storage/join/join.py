"""The steps of a join. The result does not depend on the order of the logs, or on repeats."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.times import MINUTE
from ...core.words import counted, listed
from ..db import schema
from ..tables.boots import share_true_time
from ..tables.clocks import is_vouched, read_clocks
from ..tables.missing import read_missing
from ..tables.records import refresh_some
from ..tables.sessions import read_sessions
from .copies import Copy, Numbers, Sessions, match_sessions
from .corrections import join_corrections
from .events import join_events
from .identity import require_one_station
from .measurements import join_measurements
from .order import put_positions
from .result import Joined, MissingPeriod
from .sessions import join_sessions
from .sources import Progress, Source
from .station import adopt_station, follow_site, join_channels


def join_logs(
    own: Source,
    sources: Sequence[Source],
    progress: Progress,
    *,
    same_station: bool = False,
    simulated: Collection[int] = (),
) -> Joined:
    """Add to the log `own` all that the `sources`, oldest first, have and it lacks.

    It works in the caller's transaction. `simulated` numbers the sessions that were simulated,
    where the logs no longer say.
    """
    connection, result = own.connection, Joined()
    if not same_station:
        require_one_station([own, *sources])
    own.remember()
    if not own.sessions:
        result.assumed += adopt_station(connection, sources)
    sessions = match_sessions(own, sources)
    result.assumed += _check_inferred(sessions, simulated)
    result.sessions = len(sessions) - len(own.sessions)
    channels = _join_station(own, sources, sessions, result)
    join_sessions(own, sessions, channels, simulated)
    # The clock may have been set after a copy was made, which places its earlier sessions too.
    for number in _vouching(connection):
        share_true_time(connection, number)
    numbers: dict[Source, dict[int, int]] = {log: {} for log in (own, *sources)}
    for number, copies in sessions.items():
        for log, session in copies:
            numbers[log][session.id] = number
    result.events = join_events(own, sources, numbers)
    join_corrections(own, sources, _renamed(connection, sessions), result)
    if result.sessions:
        put_positions(connection, [own, *sources], numbers)
    while refresh_some(connection) is not None:
        pass
    join_measurements(own, sessions, channels, result, progress)
    for source in sources:
        for told, texts in ((result.lost, source.lost), (result.assumed, source.salvage.assumed)):
            told += [f"{source.path}: {text}" for text in dict.fromkeys(texts)]
    result.lost += [
        f"Session {number} lacks at least {counted(count, 'sample')}, but their ten-minute records "
        "were saved."
        for number, count in result.lost_samples.items()
    ]
    result.assumed = list(dict.fromkeys(result.assumed))
    result.missing = _missing_periods(connection)
    result.timezone = connection.execute(sa.select(schema.station.c.timezone)).scalar_one()
    return result


def _check_inferred(sessions: Sessions, simulated: Collection[int]) -> list[str]:
    inferred = [
        number
        for number, copies in sessions.items()
        if all(session.id in log.salvage.inferred_sessions for log, session in copies)
    ]
    if unknown := set(simulated) - set(inferred):
        raise InputError(
            f"`simulated=` is for a session whose description is lost, and {min(unknown)} is "
            f"not one. Those are: {listed(map(str, inferred)) or 'none'}."
        )
    if not (real := [str(number) for number in inferred if number not in simulated]):
        return []
    return [
        f"The description of {'sessions' if len(real) > 1 else 'session'} {listed(real)} is lost. "
        "The data are taken to be real, not simulated, and the clock to be right unless an event "
        "doubts it. If one was simulated, rescue again with `simulated=` and its number."
    ]


def _join_station(
    own: Source, sources: Sequence[Source], sessions: Sessions, result: Joined
) -> Numbers:
    """The log that brings the newest session was logged with the newest station file."""
    logged = [copies for copies in sessions.values() if copies[0].session.source is None]
    newest = max(logged, key=_recency, default=None)
    leading = newest[-1].log if newest and newest[0].log is not own else None
    channels = {}
    for source in sources:
        prevails = source is leading or not own.sessions
        channels[source], assumed = join_channels(own.connection, source, prevails=prevails)
        result.assumed += assumed
    if leading and own.sessions:
        follow_site(own.connection, leading)
    return channels


def _recency(copies: Sequence[Copy]) -> tuple[bool, bool, int]:
    session = copies[-1].session
    return (
        not session.simulated,
        all(c.session.id == c.log.last_logged for c in copies),
        session.end,
    )


def _vouching(connection: sa.Connection) -> list[int]:
    """Return the last vouched-for session of each boot in which another is not."""
    clocks = read_clocks(connection)
    doubted = {clock.boot for clock in clocks if not is_vouched(clock)} - {None}
    vouching = (clock for clock in clocks if clock.boot in doubted and is_vouched(clock))
    return list({(c.boot, c.session.simulated): c.session.id for c in vouching}.values())


def _renamed(connection: sa.Connection, sessions: Sessions) -> dict[str, str]:
    """Return the uids that copies have for a session, where the joined log has another."""
    uids = {r.id: r.uid for r in connection.execute(sa.select(*schema.sessions.c["id", "uid"]))}
    return {
        log.uids[session.id]: uids[number]
        for number, copies in sessions.items()
        for log, session in copies
        if log.uids[session.id] != uids[number]
    }


def _missing_periods(connection: sa.Connection) -> list[MissingPeriod]:
    """One period runs on across the restarts of the logger within it."""
    missing, found = read_missing(connection), list[MissingPeriod]()
    runs_on = False
    for session in read_sessions(connection) if missing else ():
        for since, until in missing.get(session.id, ()):
            start, end = since + session.offset, until + session.offset
            if runs_on and since <= session.started and start >= found[-1].end - MINUTE:
                last = found.pop()
                found.append(MissingPeriod(last.start, end, (*last.sessions, session.id)))
            else:
                found.append(MissingPeriod(start, end, (session.id,)))
            runs_on = until >= session.ended
        if session.id not in missing and session.ended > session.started:
            runs_on = False
    return found
