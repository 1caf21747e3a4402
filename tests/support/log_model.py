"""What a log and its copies should hold, in plain Python. It imports nothing from gustflow.

A copy is a set of readings and a list of corrections, and every export is worked out afresh from
those. Times are milliseconds.
"""

import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

MINUTE, PERIOD, HOUR = 60_000, 600_000, 3_600_000


@dataclass(eq=False)
class Session:
    """What really happened. All copies share it, though each may know only a part."""

    started: int
    ended: int
    imported: bool = False
    finished: bool = False
    readings: list = field(default_factory=list)
    #: Every offset that any copy has given it.
    offsets: set = field(default_factory=lambda: {0})


class Reading(NamedTuple):
    session: Session
    channel: str
    time: int
    value: float


class Correction(NamedTuple):
    """Of two that set one thing, the later in (sequence, id) wins."""

    sequence: int
    id: str
    kind: str
    #: What it sets, flags or undoes.
    subject: object
    value: object = None


class Flagged(NamedTuple):
    readings: frozenset
    #: Those in the records that the period covers only in part.
    at_edges: frozenset


@dataclass(frozen=True)
class Run:
    session: Session
    start: int
    stop: int
    nozzle_ratio: float
    #: No two runs have the same, so it tells them apart in any copy.
    inertia_kgm2: float


@dataclass
class Copy:
    #: How far it knows each session to have got, in recorded time.
    ends: dict = field(default_factory=dict)
    #: The readings that its records count, and those of them that it holds as samples.
    counted: set = field(default_factory=set)
    samples: set = field(default_factory=set)
    runs: set = field(default_factory=set)
    corrections: dict = field(default_factory=dict)

    def join(self, other):
        for session, end in other.ends.items():
            self.ends[session] = max(end, self.ends.get(session, end))
        self.counted |= other.counted
        self.samples |= other.samples
        self.runs |= other.runs
        self.corrections |= other.corrections
        return self

    def sessions(self):
        """In the order of recording. The logger's own clock never goes back here."""
        return sorted(self.ends, key=lambda session: session.started)

    def channels(self):
        return sorted({reading.channel for session in self.ends for reading in session.readings})

    def add(self, name, kind, subject, value=None):
        sequence = 1 + max((each.sequence for each in self.corrections.values()), default=0)
        self.corrections[name] = Correction(sequence, name, kind, subject, value)

    def standing(self, *kinds):
        """Return the corrections that are not undone, oldest first. Undos are among them."""
        undone, found = set(), []
        for each in sorted(self.corrections.values(), key=lambda each: each[:2], reverse=True):
            if each.id not in undone:
                found.insert(0, each)
                if each.kind == "undo":
                    undone.add(each.subject)
        return [each for each in found if not kinds or each.kind in kinds]

    def in_force(self, kind):
        return {each.subject: each.value for each in self.standing(kind)}

    def offsets(self):
        return dict.fromkeys(self.ends, 0) | self.in_force("clock")

    def between(self, channels, since, until):
        """Return what a flag on this true period belongs to from now on."""
        offsets = self.offsets()
        times = {r: r.time + offsets[s] for s in self.ends for r in s.readings}
        times = {reading: time for reading, time in times.items() if reading.channel in channels}
        edges = {time // PERIOD for time in (since, until) if time % PERIOD}
        return Flagged(
            frozenset(reading for reading, time in times.items() if since <= time < until),
            frozenset(reading for reading, time in times.items() if time // PERIOD in edges),
        )

    def flagged(self):
        """A clearing takes its readings from the flags that stood when it was made."""
        clearings, found = self.standing("unflag"), set()
        for flag in self.standing("flag"):
            cleared = [each.subject.readings for each in clearings if flag.id in each.value]
            found |= flag.subject.readings.difference(*cleared)
        return found

    def behind(self):
        """Return the sessions with no offset that begin before an earlier one ends."""
        offsets, given, reached, found = self.offsets(), self.in_force("clock"), 0, set()
        for session in (session for session in self.sessions() if not session.imported):
            if session.started < reached - 2000 and session not in given:
                found.add(session)
            reached = max(reached, self.ends[session] + offsets[session])
        return found

    def expire(self, sessions, keep):
        """Drop samples, in whole hours, once `keep` has been logged since."""
        for session in reversed(sessions):
            end = self.ends[session]
            cut = end if keep <= 0 else (end - keep) // HOUR * HOUR
            self.samples -= {reading for reading in session.readings if reading.time < cut}
            keep -= end - session.started

    def _corrected(self, readings):
        """Yield each reading with its true time, its calibrated value and whether it is flagged."""
        offsets, flagged = self.offsets(), self.flagged()
        calibrations = sorted(self.in_force("calibration").items())
        for reading in readings:
            time, value = reading.time + offsets[reading.session], reading.value
            for (channel, since), (slope, offset) in calibrations:
                if channel == reading.channel and since <= time:
                    value = max(0.0, reading.value * slope + offset)
            yield reading, time, value, reading in flagged

    def raw_export(self):
        behind = self.behind()
        return [
            (time, reading.channel, _flag(excluded, reading.session in behind), value)
            for reading, time, value, excluded in self._corrected(self.samples)
        ]

    def record_export(self):
        """Return the records, and the (start, channel) of those that can only be estimated.

        That is where the samples are gone, and a correction in force covers a part of the record
        or holds some of its speeds at 0. Once that is undone, the record must be exact again.
        """
        behind, periods, estimated = self.behind(), defaultdict(list), set()
        edges = set().union(*(each.subject.at_edges for each in self.standing("flag", "unflag")))
        dates = {
            (since - since % PERIOD, channel)
            for channel, since in self.in_force("calibration")
            if since % PERIOD
        }
        for reading, time, value, excluded in self._corrected(self.counted):
            place, session = (time - time % PERIOD, reading.channel), reading.session
            timeline = session if session in behind else None
            periods[place, timeline, session.imported].append((value, excluded))
            if reading not in self.samples and (reading in edges or place in dates or value == 0):
                estimated.add(place)
        rows = []
        for (place, timeline, imported), held in periods.items():
            good = [value for value, excluded in held if not excluded]
            figures = [None] * 5
            if good:
                std = statistics.stdev(good) if len(good) > 1 else None
                count = None if imported else len(good)
                figures = [statistics.fmean(good), std, min(good), max(good), count]
            rows.append((*place, _flag(not good, timeline is not None), *figures))
        return rows, estimated

    def run_values(self, run):
        """Return a run as it stands, in recorded time."""
        values = {"label": None, "dropped": False, "net_head_m": None, "stop": run.stop}
        values |= {"nozzle_ratio": run.nozzle_ratio, "speed": None, "force": None}
        for each in self.standing("run"):
            if each.subject == run:
                values |= each.value
        return values


def _flag(excluded, unsure):
    return "|".join(["excluded"] * excluded + ["time_unsure"] * unsure)
