"""Working out the journal's entry for what a user asks, from the log as it is."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...core.errors import InputError
from ...core.words import listed
from ..tables.channels import FILE_CALIBRATIONS
from ..tables.clocks import (
    CLOCK_UNDO,
    USER,
    Clock,
    boot_time,
    by_boot,
    given_offsets,
    is_vouched,
    withdrawn,
)
from ..tables.entry_kinds import SHORT_ID
from ..tables.flags import UNFLAG, covered_places, flagged_periods
from ..tables.journal import UNDO, Entry, not_undone, undone_ids
from ..tables.records import records_shift
from ..tables.sessions import RECORDS_OF

_Data = dict[str, Any]


def find_entry(entries: Sequence[Entry], start_of_id: str) -> Entry:
    start = start_of_id.strip().lower()
    found = [entry for entry in entries if start and entry.id.startswith(start)]
    if not found:
        raise InputError(
            f'No correction has the id "{start_of_id}". `gustflow history LOG` lists them.'
        )
    if len(found) > 1:
        some = listed(entry.id[: max(SHORT_ID, len(start) + 4)] for entry in found[:4])
        raise InputError(f'Several ids begin with "{start}", such as {some}. Give more of it.')
    return found[0]


def ids_to_undo(entries: Sequence[Entry], entry: Entry) -> list[str]:
    """Return the entry's id, with those of other copies' undos of the same, unless it is undone."""
    if entry.kind == FILE_CALIBRATIONS:
        remedy = (
            "Change it in the station file, and run `gustflow calibrate LOG --station FILE`."
            if entry.data["origin"] == "station"
            else "Overrule it with `gustflow calibrate`, from the same date."
        )
        raise InputError(f"That calibration came from a file, so it is not undone here. {remedy}")
    undone = undone_ids(entries)
    if entry.id in undone:
        return []
    twins = [
        other.id
        for other in entries
        if entry.kind == other.kind == UNDO
        and other.id not in undone
        and other is not entry
        and other.data["entries"] == entry.data["entries"]
    ]
    return [entry.id, *twins]


def clear_flags(
    entries: Sequence[Entry], clocks: Sequence[Clock], names: Sequence[str], since: int, until: int
) -> tuple[str, _Data, list[str]]:
    """Return the kind and data of an entry that clears a period, and the channels that it frees."""
    touched = {
        (entry.id, name)
        for entry, flagged, periods in flagged_periods(entries, clocks)
        if any(period.since < until and period.until > since for period in periods)
        for name in flagged
        if name in names
    }
    return _clearing(touched, clocks, names, since, until)


def take_back_flag(
    entries: Sequence[Entry], clocks: Sequence[Clock], names: Sequence[str], since: int, until: int
) -> tuple[str, _Data, list[str]]:
    """Like `clear_flags`, for the last flag with just these ends. Any other there stands."""
    parts = [part for part in flagged_periods(entries, clocks) if part[2]]
    exact = [part for part in parts if any((p.since, p.until) == (since, until) for p in part[2])]
    for entry, flagged, periods in reversed(exact):
        if set(flagged) == set(names):
            if len(periods) == 1 == sum(other is entry for other, _, _ in parts):
                return UNDO, {"entries": [entry.id]}, flagged
            exact = [(entry, flagged, periods)]
            break
    last = {name: entry.id for entry, flagged, _ in exact for name in flagged if name in names}
    return _clearing({(flag, name) for name, flag in last.items()}, clocks, names, since, until)


def _clearing(
    touched: set[tuple[str, str]],
    clocks: Sequence[Clock],
    names: Sequence[str],
    since: int,
    until: int,
) -> tuple[str, _Data, list[str]]:
    """The entry names the flags, so that one which another copy has added meanwhile stands."""
    freed = {name for _, name in touched}
    channels = [name for name in names if name in freed]
    data = {"flags": sorted({flag for flag, _ in touched}), "channels": channels}
    period = {"since": since, "until": until, "places": covered_places(clocks, since, until)}
    return UNFLAG, data | period, channels


def whole_boot(clocks: Sequence[Clock], number: int, offset: int) -> dict[int, int]:
    """Return a session's offset, with those that follow for the others on the same wrong clock."""
    own = next(clock for clock in clocks if clock.session.id == number)
    return {number: offset} | {
        clock.session.id: own.booted + offset - clock.booted
        for clock in by_boot(clocks).get(own.boot or "", ())
        if clock.vouched in ("nothing", own.vouched)
        and (clock.session.simulated or not own.session.simulated)
    }


def give_offsets(clocks: Sequence[Clock], offsets: Mapping[int, int], origin: str) -> _Data:
    """Return the data of a clock entry. An exact time also reaches its boot's unsure sessions."""
    named = [clock for clock in clocks if clock.session.id in offsets]
    given = {clock.uid: offsets[clock.session.id] for clock in named}
    rescued = _rescued_records(clocks)
    for clock in named:
        shift = records_shift(clock.session, clock.session.offset, given[clock.uid])
        for apart in rescued[clock.session.id]:
            given.setdefault(apart.uid, apart.session.offset + shift)
    boots = {}
    for name, members in by_boot(clocks).items():
        # A real session comes last, since a rehearsal's time reaches only rehearsals.
        known = sorted(
            (c for c in members if c.uid in given), key=lambda c: not c.session.simulated
        )
        others = [clock for clock in members if clock.uid not in given]
        doubtful = {
            clock.uid
            for clock in others
            if origin == USER and (clock.session.time_unsure or clock.session.time_estimated)
        }
        if known and (doubtful or members[-1].uid in given):
            left_alone = [clock for clock in others if clock.uid not in doubtful]
            boots[name] = boot_time(known[-1], given[known[-1].uid], left_alone)
    data: _Data = {"offsets": given, "origin": origin, "boots": boots}
    if origin != USER:
        data["vouched"] = [clock.uid for clock in named if is_vouched(clock)]
    return data


def take_back_offsets(
    entries: Sequence[Entry], clocks: Sequence[Clock], numbers: Collection[int]
) -> tuple[str, _Data] | None:
    """Return the kind and data of an entry that takes back these sessions' last offsets."""
    standing, rescued = not_undone(entries), _rescued_records(clocks)
    in_force, numbers = given_offsets(standing, clocks), set(numbers)
    chosen = [clock for clock in clocks if clock.session.id in numbers]
    chosen += [apart for number in numbers for apart in rescued[number]]
    givers = {clock.uid: in_force[clock.uid][1] for clock in chosen if clock.uid in in_force}
    if not givers:
        return None
    taken = withdrawn(standing) | {(entry.id, uid) for uid, entry in givers.items()}
    distinct = {entry.id: entry for entry in givers.values()}
    if all((e.id, uid) in taken for e in distinct.values() for uid in e.data["offsets"]):
        return UNDO, {"entries": list(distinct)}
    return CLOCK_UNDO, {"sessions": {uid: entry.id for uid, entry in givers.items()}}


def _rescued_records(clocks: Sequence[Clock]) -> dict[int, list[Clock]]:
    """Return, for each session, those that hold the records which a rescue saved of it."""
    rescued = defaultdict(list)
    for clock in clocks:
        source = clock.session.source or ""
        if source.startswith(RECORDS_OF) and (of := source.removeprefix(RECORDS_OF)).isdecimal():
            rescued[int(of)].append(clock)
    return rescued
