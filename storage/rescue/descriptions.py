"""Joining what several logs say of their station, sessions, channels, corrections and events."""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...core.errors import InputError
from ...core.words import listed
from ..db import schema
from ..tables.cursors import fresh_holds
from ..tables.sessions import RECORDS_OF, Session, read_sessions
from .repair import site_in_station_file
from .salvage import Salvage


class Copy(NamedTuple):
    """A session as one log has it. A log and its backup each have a copy of the same session."""

    salvage: Salvage
    session: Session

    @property
    def is_inferred(self) -> bool:
        return self.session.id in self.salvage.inferred_sessions

    def rank(self) -> tuple[bool, bool, int]:
        """Sort the fullest copy first."""
        return self.is_inferred, self.session.interval is not None, -self.session.ended

    def is_same_session(self, other: "Copy") -> bool:
        ours, theirs = self.session, other.session
        if self.salvage is other.salvage:
            return False
        if self.is_inferred or other.is_inferred:
            overlap = max(ours.started, theirs.started) < min(ours.ended, theirs.ended)
            return overlap and ours.id == theirs.id
        # An earlier rescue may have given it another number.
        return all(
            getattr(ours, name) == getattr(theirs, name)
            for name in ("started", "source", "simulated", "interval")
        )


@dataclass
class Joiner:
    """Fills the new log's small tables. `salvages` are oldest first, and the newest prevails."""

    connection: sa.Connection
    salvages: Sequence[Salvage]
    assumed: list[str] = field(default_factory=list)
    #: The copies of each session of the new log, the fullest first.
    sessions: dict[int, list[Copy]] = field(default_factory=dict)
    #: The new log's number for each log's channels.
    channels: dict[Salvage, dict[int, int]] = field(default_factory=dict)

    def join(self, simulated: Collection[int]) -> None:
        self._join_station()
        self._join_channels()
        self._match_sessions()
        inferred = [n for n, copies in self.sessions.items() if copies[0].is_inferred]
        if unknown := set(simulated) - set(inferred):
            raise InputError(
                f"`simulated=` is for a session whose description is lost, and {min(unknown)} is "
                f"not one. Those are: {listed(map(str, inferred)) or 'none'}."
            )
        for number, copies in self.sessions.items():
            self._put_session(number, copies, number in simulated)
        if real := [str(number) for number in inferred if number not in simulated]:
            noun = "sessions" if len(real) > 1 else "session"
            self.assumed.append(
                f"The description of {noun} {listed(real)} is lost. The "
                "data are taken to be real, not simulated, and the clock to be right unless an "
                "event doubts it. If one was simulated, rescue again with `simulated=` and its "
                "number."
            )
        self._join_corrections()
        self._join_events()
        self._hold_samples_for_syncs()

    def _put(self, table: sa.Table, row: dict[str, Any]) -> int:
        insert = table.insert().prefix_with("OR IGNORE")
        return self.connection.execute(insert, row).lastrowid

    def _join_station(self) -> None:
        stations = [row for salvage in self.salvages for row in salvage.rows(schema.station)]
        if len(names := {row["name"] for row in stations}) > 1:
            self.assumed.append(
                f"The logs are taken as one station, though they name {listed(sorted(names))}."
            )
        if stations:
            # The oldest identity is the one that a central database is most likely to know.
            site = stations[-1] | {"uid": stations[0]["uid"]}
            site["revision"] = max(row["revision"] for row in stations)
        elif site := next(filter(None, map(site_in_station_file, reversed(self.salvages))), {}):
            self.assumed.append("The name and time zone were taken from the stored station file.")
        else:
            site = {"name": self.salvages[0].path.stem}
            self.assumed.append("The station's time zone is lost, and is taken to be UTC.")
        if not stations:
            self.assumed.append("The station has a new identity, so a sync will take it for new.")
        elif not self.salvages[0].rows(schema.station):
            self.assumed.append(
                "The station's identity was taken from a later log, so a sync may take it for new."
            )
        self.connection.execute(schema.station.update().values(site))

    def _join_channels(self) -> None:
        joined: dict[str, dict[str, Any]] = {}
        for salvage in self.salvages:
            self.channels[salvage] = {}
            for row in salvage.rows(schema.channels):
                name, old = row["name"], joined.get(row["name"])
                if old and (old["quantity"], old["unit"]) != (row["quantity"], row["unit"]):
                    name = f"{name} ({row['unit'] or row['quantity']})"
                    old = joined.get(name)
                    salvage.assumed.append(f'"{row["name"]}" has another unit, so it is "{name}".')
                if old and old["height_m"] not in (None, row["height_m"]):
                    kept = row["height_m"] = row["height_m"] or old["height_m"]
                    self.assumed.append(
                        f"The logs differ on the height of {name}. It is {kept:g} m."
                    )
                number = self.channels[salvage][row["id"]] = old["id"] if old else len(joined) + 1
                joined[name] = row | {"id": number, "name": name}
        for row in joined.values():
            self._put(schema.channels, row)

    def _match_sessions(self) -> None:
        """The oldest log's sessions keep their numbers, and those of later logs follow on."""
        for salvage in self.salvages:
            earlier = list(self.sessions.values())
            for session in read_sessions(salvage.connection):
                copy = Copy(salvage, session)
                same = (copies for copies in earlier if copy.is_same_session(copies[0]))
                if copies := next(same, None):
                    copies.insert(0, copy)
                    copies.sort(key=Copy.rank)
                else:
                    self.sessions[max(session.id, max(self.sessions, default=0) + 1)] = [copy]

    def _put_session(self, number: int, copies: list[Copy], simulated: bool) -> None:
        row: dict[str, Any] = {}
        described = [copy for copy in copies if not copy.is_inferred] or copies[:1]
        for salvage, session in reversed(described):
            (own,) = salvage.rows(schema.sessions, id=session.id)
            row |= {name: value for name, value in own.items() if value is not None}
        if row.get("source", "").startswith(RECORDS_OF):
            for new, others in self.sessions.items():
                for salvage, session in others:
                    if salvage is described[0].salvage and (
                        described[0].session.source == f"{RECORDS_OF}{session.id}"
                    ):
                        row["source"] = f"{RECORDS_OF}{new}"
        if row["ending"] == "interrupted":
            row["ended"] = max(copy.session.ended for copy in copies)
        if expired := [time for _, session in described if (time := session.samples_from)]:
            row["samples_from"] = max(expired)
        self._put(schema.sessions, row | {"id": number, "simulated": row["simulated"] or simulated})
        offsets = (salvage.rows(schema.clock_offsets, session=s.id) for salvage, s in copies)
        for offset in max(offsets, key=len):
            self._put(schema.clock_offsets, offset | {"id": None, "session": number})
        for salvage, session in copies:
            for rate in salvage.rows(schema.session_channels, session=session.id):
                channel = self.channels[salvage][rate["channel"]]
                self._put(schema.session_channels, rate | {"session": number, "channel": channel})
            for report in salvage.rows(schema.health, session=session.id):
                self._put(schema.health, report | {"session": number})

    def _join_corrections(self) -> None:
        """A backup's corrections count only where its log has lost them: they may be undone."""
        together = [{copy.salvage for copy in copies} for copies in self.sessions.values()]
        for table in (schema.calibrations, schema.exclusions):
            whole: set[Salvage] = set()
            for salvage in reversed(self.salvages):
                if any(salvage in logs and logs & whole for logs in together):
                    continue
                if table.name not in salvage.damaged:
                    whole.add(salvage)
                for row in salvage.rows(table):
                    if channel := self.channels[salvage].get(row["channel"]):
                        self._put(table, row | {"channel": channel})

    def _join_events(self) -> None:
        """Add each event once. Every log numbers its runs from 1, so later runs are renumbered."""
        numbers = {
            (salvage, session.id): number
            for number, copies in self.sessions.items()
            for salvage, session in copies
        }
        stored: Counter[str] = Counter()
        run_of_event: dict[str, int] = {}
        for salvage in self.salvages:
            met: Counter[str] = Counter()
            runs: dict[int, int] = {}
            last_run = max(run_of_event.values(), default=0)
            events = salvage.rows(schema.events)
            for event in events:
                event |= {"id": None, "session": numbers.get((salvage, event["session"]))}
                if (key := _event_key(event)) in run_of_event:
                    runs[event["data"]["run"]] = run_of_event[key]
            for event in events:
                met[key := _event_key(event)] += 1
                if met[key] <= stored[key]:
                    continue
                if event["kind"].startswith("run_") and (run := (event["data"] or {}).get("run")):
                    if run not in runs:
                        runs[run] = last_run = max(run, last_run + 1)
                    event["data"]["run"] = run_of_event[key] = runs[run]
                self._put(schema.events, event)
            stored |= met

    def _hold_samples_for_syncs(self) -> None:
        """Retention keeps every sample until each server has said again how far it has got."""
        for salvage in reversed(self.salvages):
            for name, position in fresh_holds(salvage.connection).items():
                self._put(schema.cursors, {"name": name, "position": position})


def _event_key(event: dict[str, Any]) -> str:
    data = event["data"] and event["data"] | {"run": "run" in event["data"]}
    return json.dumps(event | {"data": data}, sort_keys=True)
