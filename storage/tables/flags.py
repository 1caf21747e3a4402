"""Which data the journal's flags cover. A flag moves with its data when their clock is corrected.

So a flag's entry notes where the sessions that it covers then lay. An entry that moves a session
notes that too, for the flags that were made before the session, or in another copy of the log.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...core.channels import Exclusion
from ...core.spans import Span, merged, touching, without
from ...core.times import EARLIEST, LATEST
from .clocks import Clock
from .journal import Entry, not_undone, seen_by
from .record_rows import ceil_period, floor_period
from .records import records_shift

FLAG, UNFLAG = "flag", "unflag"

#: For each session's uid, its offset and its recorded end at the time of an entry.
Places = Mapping[str, Sequence[int]]


def places(clocks: Iterable[Clock]) -> dict[str, list[int]]:
    return {clock.uid: [clock.session.offset, clock.session.ended] for clock in clocks}


def covered_places(clocks: Sequence[Clock], since: int, until: int) -> dict[str, list[int]]:
    """Return the places of the sessions in a period, and of those that a step may yet move."""
    boot = clocks[-1].boot if clocks else None
    return places(
        clock
        for clock in clocks
        if (clock.session.start < until and clock.session.end > since)
        or clock.session.ending is None
        or (boot and clock.boot == boot)
    )


def moved_places(clocks: Sequence[Clock], moving: Sequence[Clock]) -> dict[str, list[int]]:
    """Return the places of sessions that are about to move, and of those that they leave."""
    since = min(clock.session.start for clock in moving)
    until = max(clock.session.end for clock in moving)
    among = (c for c in clocks if c.session.start < until and c.session.end > since)
    return places([*moving, *among])


class _Cover(NamedTuple):
    """The true times that a flag covers: in the sessions that have moved, and in all others."""

    moved: dict[str, list[Span]]
    others: list[Span]

    def of(self, uid: str) -> list[Span]:
        return self.moved.get(uid, self.others)

    def without(self, cleared: "_Cover") -> "_Cover":
        moved = {u: without(self.of(u), cleared.of(u)) for u in self.moved | cleared.moved}
        return _Cover(moved, without(self.others, cleared.others))


def flagged_periods(
    entries: Sequence[Entry], clocks: Sequence[Clock]
) -> Iterator[tuple[Entry, list[str], list[Exclusion]]]:
    """Yield each flag that stands, with some of its channels and its periods on them."""
    standing = not_undone(entries)
    by_id, known = {entry.id: entry for entry in entries}, {clock.uid: clock for clock in clocks}
    moves = [entry for entry in entries if "moved" in entry.data]

    def cover(entry: Entry) -> _Cover:
        seen = seen_by(entry, by_id) if moves else set()
        later = [move.data["moved"] for move in moves if move.id not in seen]
        return _cover(
            entry.data["since"], entry.data["until"], [entry.data["places"], *later], known
        )

    clearings = [(entry, cover(entry)) for entry in standing if entry.kind == UNFLAG]
    for flag in (entry for entry in standing if entry.kind == FLAG):
        own = [pair for pair in clearings if flag.id in pair[0].data["flags"]]
        alike: dict[tuple[int, ...], list[str]] = {}
        for name in flag.data["channels"]:
            which = tuple(n for n, (entry, _) in enumerate(own) if name in entry.data["channels"])
            alike.setdefault(which, []).append(name)
        whole = cover(flag)
        for which, names in alike.items():
            left = whole
            for n in which:
                left = left.without(own[n][1])
            yield flag, names, _periods(left, clocks, flag.data["reason"])


def _cover(since: int, until: int, notes: Sequence[Places], clocks: Mapping[str, Clock]) -> _Cover:
    """Follow a period's data from where each session was first noted to where it is now."""
    first: dict[str, Sequence[int]] = {}
    #: The times that the period's sessions had within it.
    held: dict[str, Span] = {}

    def unvacated(step: int) -> list[Span]:
        """Data that come later, at times which the flagged data have left, are not flagged."""
        vacated = []
        for uid, span in held.items():
            noted = (places[uid][0] for places in notes[step:] if uid in places)
            if next(noted, clocks[uid].session.offset) != first[uid][0]:
                vacated.append(span)
        return without([(since, until)], vacated if until != LATEST else [])

    moved: dict[str, list[Span]] = {}
    for step, noted in enumerate(notes):
        new = [uid for uid in noted if uid in clocks and uid not in first]
        spans = unvacated(step) if new else []
        for uid in new:
            offset, ended = first[uid] = noted[uid]
            clock = clocks[uid]
            if clock.session.offset == offset:
                moved[uid] = spans
            elif since >= ended + offset:
                # The flag was for data that were still to come.
                moved[uid] = without(spans, [(EARLIEST, ended + clock.session.offset)])
            else:
                moved[uid] = [(_move(a, offset, clock), _move(b, offset, clock)) for a, b in spans]
            if touching(spans, span := (clock.session.started + offset, ended + offset)):
                held[uid] = span
    whole = [(since, until)]
    if all(spans == whole for spans in moved.values()):
        return _Cover({}, whole)
    if until == LATEST:
        return _running_on(since, moved, held.keys(), clocks)
    return _Cover(moved, unvacated(len(notes)))


def _running_on(
    since: int, moved: dict[str, list[Span]], held: Collection[str], clocks: Mapping[str, Clock]
) -> _Cover:
    """An open-ended flag covers what was logged after its data, from where those now begin."""
    start, covers = since, dict(moved)
    for uid, clock in clocks.items():
        spans = covers[uid] = moved.get(uid, [(since, LATEST)])
        if clock.session.source is None:
            if start < since:
                covers[uid] = merged([*spans, (start, LATEST)])
            if uid in held and spans:
                start = min(start, spans[0][0])
    return _Cover(covers if start < since else moved, [(start, LATEST)])


def _move(time: int, offset: int, clock: Clock) -> int:
    """Return where the data are now that lay at `time` when the session had that offset."""
    session = clock.session
    if time in (EARLIEST, LATEST):
        return time
    if session.samples_from is not None and time - offset <= session.samples_from:
        return time + records_shift(session, offset, session.offset)
    return time + session.offset - offset


def _periods(cover: _Cover, clocks: Sequence[Clock], reason: str) -> list[Exclusion]:
    """Turn a cover into periods. One names its session only where sessions overlap and differ."""
    if not cover.moved:
        return [Exclusion(since, until, reason) for since, until in cover.others]
    extents = {clock.uid: _extent(clock) for clock in clocks}
    wanted = {uid: touching(cover.of(uid), extent) for uid, extent in extents.items()}
    last = max(clock.session.end for clock in clocks)
    to_come = touching(cover.others, (last, LATEST))
    spans = merged([*to_come, *(span for own in wanted.values() for span in own)])
    unwanted = [span for uid, own in wanted.items() for span in without([extents[uid]], own)]
    shared = without(spans, unwanted)
    periods = [Exclusion(since, until, reason) for since, until in shared]
    for clock in clocks:
        for span in wanted[clock.uid]:
            if touching(without([span], shared), extents[clock.uid]):
                periods.append(Exclusion(*span, reason, clock.session.id))
    return periods


def _extent(clock: Clock) -> Span:
    """Return the true times in which a session has, or may come to have, samples or records."""
    session = clock.session
    if session.interval:
        return session.start, session.end
    return floor_period(session.start), ceil_period(session.end) if session.ending else LATEST
