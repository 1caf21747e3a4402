"""Reading one station back from a central database, as if from its log."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.records import RECORD, Records
from ...core.channels import Calibration, Channel, Exclusion
from ...core.dataset import Dataset
from ...core.errors import InputError
from ...core.findings import Finding, FindingType
from ...core.samples import Batch, Trace
from ...core.times import EARLIEST, LATEST
from ...core.words import counted
from ...storage.read.joined_records import join_sessions
from ...storage.read.source import CHUNK, Flagged, LogReader, Site
from ...storage.tables.events import Event
from ...storage.tables.sessions import Session, campaign, mark_hidden_reboots
from .remote_state import read_remote_sessions
from .rows import FIGURES
from .server import Server, split_station
from .stations import choose_station

# The server packs a channel's rows into one string of bytes, which numpy reads at once.
_RECORD = np.dtype([*RECORD.descr, ("flag", "i8"), ("session", "i8")])
_PACKED_FIGURES = " || ".join(
    f"float8send(coalesce({name}::float8, 'NaN'))" for name in ("count", *FIGURES)
)
_RECORDS = f"""
SELECT string_agg(int8send(gustflow_ms(start)) || {_PACKED_FIGURES} || int8send(flag)
    || int8send(session), '' ORDER BY start, session)
FROM records WHERE station = %s AND channel = %s AND session = ANY(%s)
    AND start >= gustflow_time(%s) AND start < gustflow_time(%s)
"""
_SAMPLE = np.dtype([("time", ">i8"), ("value", ">f8")])
_IN_PERIOD = """
FROM samples WHERE station = %(station)s AND channel = wanted AND session = %(session)s
    AND time >= gustflow_time(%(start)s) AND time < gustflow_time(%(end)s)
"""
_CHUNK_END = f"""
SELECT min((SELECT gustflow_ms(time) {_IN_PERIOD} ORDER BY time OFFSET %(per_channel)s LIMIT 1))
FROM unnest(%(channels)s::integer[]) AS wanted
"""
_SAMPLES = f"""
SELECT wanted, (SELECT string_agg(int8send(gustflow_ms(time))
    || float8send(coalesce(value, 'NaN')), '' ORDER BY time) {_IN_PERIOD})
FROM unnest(%(channels)s::integer[]) AS wanted
"""
_EVENTS = """
SELECT gustflow_ms(time), kind, source, text, coalesce(data, '{}'), session, number FROM events
WHERE station = %(station)s AND (%(after)s = 0 OR number > %(after)s)
    AND (%(kinds)s::text[] IS NULL OR kind = ANY(%(kinds)s))
    AND (%(session)s::integer IS NULL OR session = %(session)s)
ORDER BY number DESC LIMIT %(newest)s
"""

SYNC_UNFINISHED = FindingType(
    "sync_unfinished",
    "caution",
    "a sync of this station has not finished, so some records are missing",
    "Run `gustflow sync` again.",
)
SERVER_ONLY_SESSIONS = FindingType(
    "server_only_sessions",
    "note",
    "some sessions are on the server alone, and later corrections do not reach them",
    "Check that their calibrations and flags still hold.",
)


class CentralLog(LogReader):
    """A station at `postgresql://USER@HOST/DATABASE?station=NAME`, as it was when opened."""

    def __init__(self, url: str) -> None:
        self._server = Server(url)
        try:
            with self._server.explained() as connection:
                connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
                self._station = choose_station(self._server, split_station(self._server.url)[1])
                self._sessions = read_remote_sessions(connection, self._station.id)
            self._channels = self._read_channels()
        except BaseException:
            self.close()
            raise
        self.path = Path(self._station.name)

    def close(self) -> None:
        self._server.close()

    def _rows(self, query: str, parameters: Any) -> list[tuple[Any, ...]]:
        with self._server.explained() as connection:
            return connection.execute(query.encode(), parameters, binary=True).fetchall()

    def site(self) -> Site:
        station = self._station
        return Site(station.uid, station.name, station.timezone, station.elevation_m)

    def sessions(self) -> list[Session]:
        found = [
            replace(stored.session, samples_from=None)
            if stored.session.samples_from == stored.session.started
            else stored.session
            for stored in self._sessions.values()
            if stored.former is None or stored.counted
        ]
        # A station that still runs format 1 says nothing of its clock.
        return mark_hidden_reboots(found, {session.id: session.offset for session in found})

    def running(self) -> None:
        return None

    def station_text(self, session: int) -> str | None:
        return self._detail("station_text", session)

    def settings(self, session: int) -> dict[str, Any] | None:
        return self._detail("settings", session)

    def rates(self, session: int) -> dict[str, int | None]:
        rates = self._detail("rates", session) or {}
        return {name: rates[name] for name in self.channels() if name in rates}

    def _detail(self, column: str, session: int) -> Any:
        query = f"SELECT {column} FROM sessions WHERE station = %s AND session = %s"
        rows = self._rows(query, [self._station.id, session])
        return rows[0][0] if rows else None

    def _read_channels(self) -> dict[int, Channel]:
        own = "WHERE channel IN (SELECT id FROM channels WHERE station = %s) ORDER BY since, until"
        station, dated, flagged = [self._station.id], defaultdict(list), defaultdict(list)
        query = f'SELECT channel, gustflow_ms(since), slope, "offset" FROM calibrations {own}'
        for number, *row in self._rows(query, station):
            dated[number].append(Calibration(*row))
        query = "SELECT channel, gustflow_ms(since), gustflow_ms(until), reason, "
        query += "to_jsonb(exclusions) -> 'sessions' FROM exclusions "
        for number, since, until, reason, sessions in self._rows(query + own, station):
            flagged[number] += [Exclusion(since, until, reason, n) for n in sessions or [None]]
        columns = "id, (to_jsonb(channels) ->> 'per_count')::float8, "
        columns += "name, quantity, unit, height_m, bearing_deg, low, high"
        rows = self._rows(f"SELECT {columns} FROM channels WHERE station = %s ORDER BY id", station)
        return {
            number: Channel(
                *row,
                calibrations=tuple(dated[number]),
                exclusions=tuple(sorted(flagged[number], key=lambda flag: bool(flag.session))),
                per_count=per_count,
            )
            for number, per_count, *row in rows
        }

    def _all_channels(self) -> dict[int, Channel]:
        return self._channels

    def _label(self) -> str:
        return f'"{self._station.name}"'

    def readings(
        self,
        session: Session,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        chunk: int = CHUNK,
    ) -> Iterator[tuple[int, Batch]]:
        numbered, shift = self.numbered(channels), session.offset
        start, end = max(start, session.started), min(end, session.ended)
        which = {"station": self._station.id, "session": session.id, "channels": list(numbered)}
        while start < end:
            period = which | {"start": start + shift, "end": end + shift}
            per_channel = max(chunk // max(len(numbered), 1), 1)
            ((reach,),) = self._rows(_CHUNK_END, period | {"per_channel": per_channel})
            stop = end if reach is None else reach - shift
            batch = {}
            for number, data in self._rows(_SAMPLES, period | {"end": stop + shift}):
                if data:
                    rows = np.frombuffer(data, _SAMPLE)
                    batch[numbered[number].name] = Trace(
                        rows["time"] - shift, rows["value"].astype(np.float64)
                    )
            yield stop, batch
            start = stop

    def samples(
        self,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        sessions: Sequence[Session] | None = None,
    ) -> Iterator[tuple[Session, dict[str, Flagged]]]:
        sampled = [stored for stored in self._sessions.values() if not stored.session.interval]
        if sampled and not any(stored.samples_until for stored in sampled):
            raise InputError(
                f'The server has the records of "{self._station.name}" but none of its samples. '
                "`gustflow sync --raw` sends them."
            )
        return super().samples(channels, start, end, sessions)

    def records(
        self,
        channels: Collection[str] | None = None,
        start: int = EARLIEST,
        end: int = LATEST,
        sessions: Sequence[Session] | None = None,
    ) -> dict[str, Records]:
        chosen = campaign(self.sessions()) if sessions is None else sessions
        found = {}
        for number, channel in self.numbered(channels).items():
            which = [self._station.id, number, [session.id for session in chosen], start, end]
            ((data,),) = self._rows(_RECORDS, which)
            rows = np.frombuffer(data or b"", _RECORD.newbyteorder(">")).astype(_RECORD)
            found[channel.name] = join_sessions(rows, channel.quantity, chosen)
        return found

    def dataset(
        self, start: int = EARLIEST, end: int = LATEST, sessions: Sequence[Session] | None = None
    ) -> Dataset:
        dataset = super().dataset(start, end, sessions)
        return replace(dataset, findings=(*dataset.findings, *self._differences()))

    def _differences(self) -> Iterator[Finding]:
        """Yield the ways in which the server's copy may differ from the log."""
        if self._station.unfinished:
            yield SYNC_UNFINISHED()
        if lost := sum(
            bool(stored.former) and stored.counted for stored in self._sessions.values()
        ):
            yield SERVER_ONLY_SESSIONS(
                f"The server alone has {counted(lost, 'session')}, since the log was restored from "
                "a backup. Those records keep the calibrations and flags that they were sent with."
            )

    def events(
        self,
        kinds: Collection[str] | None = None,
        session: int | None = None,
        after: int = 0,
        newest: int | None = None,
    ) -> list[Event]:
        which = {"station": self._station.id, "session": session, "after": after, "newest": newest}
        rows = self._rows(_EVENTS, which | {"kinds": None if kinds is None else list(kinds)})
        return [Event(*row) for row in reversed(rows)]
