"""Telling whether logs are of one station. Names cannot, as many keep the template's."""

from collections.abc import Sequence

from ...core.errors import InputError
from ..db.continuation import first_log
from .sources import Source


def require_one_station(logs: Sequence[Source]) -> None:
    """Refuse logs unless each is linked to the first, directly or by way of the others."""
    waiting = [log for log in logs if log.sessions]
    linked, waiting = waiting[:1], waiting[1:]
    for known in linked:
        linked += [log for log in waiting if _same_station(log, known)]
        waiting = [log for log in waiting if log not in linked]
    if not waiting:
        return
    first, other = linked[0], waiting[0]
    if first.station and other.station:
        problem = (
            f"{other.path} is another station's log: its id is {other.station['uid']}, and that of "
            f"{first.path} is {first.station['uid']}."
        )
    else:
        lost, kept = (other, first) if first.station else (first, other)
        problem = f"{lost.path} has lost its id, so it may not be of the station of {kept.path}."
    raise InputError(
        f"{problem} Nothing was joined. Keep a log for each station. If both are from one station, "
        "whose log was lost or begun again, add `same_station=`."
    )


def _same_station(one: Source, other: Source) -> bool:
    # A part gets a new id where the logger could not read the old one.
    if first_log(one.path.resolve()) == first_log(other.path.resolve()):
        return True
    if one.station and other.station:
        return one.station["uid"] == other.station["uid"]
    return not set(one.uids.values()).isdisjoint(other.uids.values()) or any(
        (ours := one.sessions.get(number)) and ours.started // 1000 == theirs.started // 1000
        for number, theirs in other.sessions.items()
    )
