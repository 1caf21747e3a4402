"""What the central database holds of one station: its sessions, channels and progress."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from ...core.channels import Channel, Exclusion
from ...core.times import LATEST
from ...storage.read.log import Log
from ...storage.read.source import Site
from ...storage.tables.sessions import Session, campaign
from .rows import as_json, digest, storable
from .server import Connection, one, read_script
from .snapshot import Snapshot, Span, whole

#: Picks a span's records. It takes the station, the channels, the session and two times.
IN_SPAN = (
    "station = %s AND channel = ANY(%s) AND session = %s "
    "AND start >= gustflow_time(%s) AND start < gustflow_time(%s)"
)
OWN_SAMPLES = "station = %s AND channel = ANY(%s) AND session = %s"

# What logs hold since format 2. A database may lack these, so they are read through JSON.
_ADD_COLUMNS = b"""
ALTER TABLE channels ADD IF NOT EXISTS per_count double precision;
ALTER TABLE sessions ADD IF NOT EXISTS behind boolean, ADD IF NOT EXISTS time_estimated boolean,
    ADD IF NOT EXISTS vouched text
"""
# And since format 3.
_ADD_FLAGGED_SESSIONS = b"ALTER TABLE exclusions ADD IF NOT EXISTS sessions integer[];"
_HAS_COLUMN = """
SELECT bool_or(attname = %s), bool_or(pg_has_role(relowner, 'USAGE'))
FROM pg_attribute JOIN pg_class ON oid = attrelid WHERE attrelid = %s::regclass
"""
_SESSIONS = """
SELECT session, gustflow_ms(started) - clock_offset_ms, gustflow_ms(ended) - clock_offset_ms,
    ending, simulated, version, source, record_ms, samples_from_ms, rebuilt, clock_offset_ms,
    time_unsure, coalesce((added ->> 'behind')::boolean, time_unsure),
    coalesce((added ->> 'time_estimated')::boolean, false), added ->> 'vouched',
    counted, samples_until_ms, former_session, digest
FROM sessions, to_jsonb(sessions) AS added
WHERE station = %s ORDER BY former_session IS NULL, session
"""
_NEW_SESSION = """
INSERT INTO sessions (started, ended, ending, counted, time_unsure, clock_offset_ms, rebuilt,
    station, session, simulated, version, source, record_ms)
VALUES (gustflow_time(%s), gustflow_time(%s), %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s)
"""
_CHANGED_SESSION = """
UPDATE sessions SET (started, ended, ending, counted, time_unsure, clock_offset_ms, rebuilt)
= (gustflow_time(%s), gustflow_time(%s), %s, %s, %s, %s, %s) WHERE station = %s AND session = %s
"""
_PUT_CHANNEL = """
INSERT INTO channels (station, name, quantity, unit, height_m, bearing_deg, low, high)
VALUES (%s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (station, name) DO UPDATE SET
    quantity = excluded.quantity, unit = excluded.unit, height_m = excluded.height_m,
    bearing_deg = excluded.bearing_deg, low = excluded.low, high = excluded.high
RETURNING id
"""
# The sort removes every row before any comes back, so that none meets another of its own.
_MOVE_SAMPLES = f"""
WITH moved AS (DELETE FROM samples WHERE {OWN_SAMPLES} RETURNING *)
INSERT INTO samples (station, channel, time, value, session)
SELECT station, channel, gustflow_time(gustflow_ms(time) + %s), value, session
FROM moved ORDER BY channel, time
"""
_MOVE_EVENTS = """
UPDATE events SET time = gustflow_time(gustflow_ms(time) + %s) WHERE station = %s AND session = %s
"""


@dataclass(frozen=True)
class RemoteSession:
    """A session as the server has it. Its `samples_from` is where the server's samples start."""

    session: Session
    counted: bool
    samples_until: int | None = None
    #: Its number in the log, where the log no longer has it.
    former: int | None = None
    digest: str | None = None


def read_remote_sessions(connection: Connection, station: int) -> dict[int, RemoteSession]:
    rows = connection.execute(_SESSIONS, [station])
    return {row[0]: RemoteSession(Session(*row[:15]), *row[15:]) for row in rows}


def _add_column(connection: Connection, table: str, column: str, script: bytes) -> bool:
    """Bring an older table up to date, if this user owns it. Return whether it is."""
    present, owner = one(connection, _HAS_COLUMN, [column, table])
    if owner and not present:
        connection.execute(script)
    return present or owner


def _flag_rows(channel: Channel) -> Iterator[tuple[int, int, str, list[int] | None]]:
    """Yield each flagged period once, with the sessions that it holds for, or None for all."""
    periods: dict[tuple[int, int], list[Exclusion]] = defaultdict(list)
    for period in channel.exclusions:
        periods[period.since, period.until].append(period)
    for ends, alike in periods.items():
        sessions = [period.session for period in alike if period.session is not None]
        yield *ends, storable(alike[0].reason), sessions if len(sessions) == len(alike) else None


def register_station(connection: Connection, site: Site) -> int:
    """Return a station's id, adding the station if it is new."""
    find = "SELECT id FROM stations WHERE uid = %s"
    if row := connection.execute(find, [site.uid]).fetchone():
        return row[0]
    connection.execute(
        "WITH new AS (INSERT INTO stations (uid, name, timezone, last_contact) "
        "VALUES (%s, %s, %s, now()) ON CONFLICT DO NOTHING RETURNING id) "
        "INSERT INTO sync_progress (station) SELECT id FROM new",
        storable([site.uid, site.name, site.timezone]),
    )
    return one(connection, find, [site.uid])[0]


class RemoteState:
    """Use it under the station's lock, and read it again after any failure."""

    def __init__(self, connection: Connection, station: int) -> None:
        self.connection, self.station = connection, station
        self._up_to_date = _add_column(connection, "sessions", "vouched", _ADD_COLUMNS)
        script = _ADD_FLAGGED_SESSIONS + read_script("good_samples.sql")
        self._flags_name_sessions = _add_column(connection, "exclusions", "sessions", script)
        row = one(
            connection,
            "SELECT turn, revision, log_digest, channels_digest, last_event, event_digest, "
            "pending, provisional, name FROM sync_progress JOIN stations ON id = station "
            "WHERE station = %s",
            [station],
        )
        self.turn, self.revision, self.log_digest, self.channels_digest = row[:4]
        self.last_event, self.event_digest, self.name = *row[4:6], row[8]
        #: Records that are yet to be sent, and those that were sent before the log stored them.
        self.pending, self.provisional = ([Span(*span) for span in spans] for spans in row[6:8])
        self.sessions = read_remote_sessions(connection, station)
        named = connection.execute("SELECT name, id FROM channels WHERE station = %s", [station])
        self.channels: dict[str, int] = dict(named.fetchall())

    @property
    def current(self) -> dict[int, RemoteSession]:
        """The sessions that the log had when it was last seen."""
        return {number: stored for number, stored in self.sessions.items() if stored.former is None}

    def channel_id(self, channel: Channel) -> int:
        return self.channels[storable(channel.name)]

    def own(self, session: int) -> list[Any]:
        """Return the parameters for OWN_SAMPLES, which are also the first three for IN_SPAN."""
        return [self.station, list(self.channels.values()), session]

    def save(self, **progress: Any) -> None:
        """Store those parts of the progress that have changed."""
        changes = {key: value for key, value in progress.items() if getattr(self, key) != value}
        if changes:
            vars(self).update(changes)
            values = [as_json(v) if isinstance(v, list) else v for v in changes.values()]
            assignments = ", ".join(f"{key} = %s" for key in changes)
            query = f"UPDATE sync_progress SET {assignments} WHERE station = %s"
            self.connection.execute(query.encode(), [*values, self.station])

    def sent_records(self, until: int) -> None:
        """Take what comes before `until` off the first pending span."""
        if until < (first := self.pending.pop(0)).until:
            self.pending.insert(0, first._replace(since=until))
            change = f"jsonb_set(pending, '{{0,1}}', '{until:d}')"
        else:
            change = "pending - 0"
        query = f"UPDATE sync_progress SET pending = {change} WHERE station = %s"
        self.connection.execute(query.encode(), [self.station])

    def sent_samples(self, number: int, since: int, until: int) -> None:
        stored = self.sessions[number]
        first = since if stored.samples_until is None else stored.session.samples_from
        self._note_samples(number, first, until)

    def send_samples_again(self, number: int, since: int) -> None:
        """Go back to a recorded time from which the log has been given samples that it lacked."""
        stored = self.sessions.get(number)
        if stored and stored.samples_until is not None and since < stored.samples_until:
            self._note_samples(number, min(stored.session.samples_from or since, since), since)

    def _note_samples(self, number: int, first: int | None, until: int) -> None:
        stored = self.sessions[number]
        session = replace(stored.session, samples_from=first)
        self.sessions[number] = replace(stored, session=session, samples_until=until)
        self.connection.execute(
            "UPDATE sessions SET samples_from_ms = %s, samples_until_ms = %s "
            "WHERE station = %s AND session = %s",
            [first, until, self.station, number],
        )

    def put_site(self, site: Site) -> None:
        self.name = storable(site.name)
        self.connection.execute(
            "UPDATE stations SET name = %s, timezone = %s, elevation_m = %s, last_contact = now() "
            "WHERE id = %s",
            [self.name, site.timezone, site.elevation_m, self.station],
        )

    def put_channels(self, channels: dict[int, Channel]) -> None:
        if (now := digest((channels, self._flags_name_sessions))) == self.channels_digest:
            return
        for channel in channels.values():
            texts = storable([channel.name, channel.quantity, channel.unit])
            row = [
                self.station,
                *texts,
                channel.height_m,
                channel.bearing_deg,
                channel.low,
                channel.high,
            ]
            (self.channels[texts[0]],) = one(self.connection, _PUT_CHANNEL, row)
            if self._up_to_date:
                query = "UPDATE channels SET per_count = %s WHERE id = %s"
                self.connection.execute(query, [channel.per_count, self.channels[texts[0]]])
        numbered = {self.channel_id(channel): channel for channel in channels.values()}
        cursor = self.connection.cursor()
        cursor.execute("DELETE FROM calibrations WHERE channel = ANY(%s)", [list(numbered)])
        cursor.execute("DELETE FROM exclusions WHERE channel = ANY(%s)", [list(numbered)])
        cursor.executemany(
            "INSERT INTO calibrations VALUES (%s, gustflow_time(%s), gustflow_time(%s), %s, %s)",
            [
                (
                    number,
                    calibration.since,
                    later.since if later else LATEST,
                    calibration.slope,
                    calibration.offset,
                )
                for number, channel in numbered.items()
                for calibration, later in zip_longest(
                    channel.calibrations, channel.calibrations[1:]
                )
            ],
        )
        flags = [(n, *row) for n, channel in numbered.items() for row in _flag_rows(channel)]
        insert = "INSERT INTO exclusions VALUES (%s, gustflow_time(%s), gustflow_time(%s), %s"
        if self._flags_name_sessions:
            cursor.executemany(insert + ", %s)", flags)
        else:
            cursor.executemany(insert + ")", [row[:-1] for row in flags])
        self.save(channels_digest=now)

    def put_sessions(self, log: Log, snapshot: Snapshot) -> list[Session]:
        """Bring the sessions up to date. Return those all of whose records have to be sent."""
        counted = {session.id for session in campaign(list(snapshot.sessions.values()))}
        changed = []
        for number, session in snapshot.sessions.items():
            old = self.sessions.get(number)
            kept = replace(session, samples_from=old.session.samples_from if old else None)
            new = replace(
                old or RemoteSession(kept, False), session=kept, counted=number in counted
            )
            if new == old:
                continue
            if old is None or old.session.rebuilt != session.rebuilt:
                changed.append(session)
                if old:
                    self._move(old.session, session.offset - old.session.offset)
            self._put_summary(new, is_new=old is None)
            self.sessions[number] = replace(new, digest=self._put_details(log, new))
        return changed

    def _move(self, old: Session, shift: int) -> None:
        """Follow a clock correction. Samples move here, since the log may have let them go."""
        own = self.own(old.id)
        self.connection.execute(f"DELETE FROM records WHERE {IN_SPAN}", [*own, *whole(old)[1:3]])
        if shift:
            self.connection.execute(_MOVE_SAMPLES, [*own, shift])
            self.connection.execute(_MOVE_EVENTS, [shift, self.station, old.id])

    def _put_summary(self, stored: RemoteSession, *, is_new: bool) -> None:
        session = stored.session
        row = [
            session.start,
            session.end,
            session.ending,
            stored.counted,
            session.time_unsure,
            session.offset,
        ]
        row += [session.rebuilt, self.station, session.id]
        if is_new:
            row += [session.simulated, session.version, storable(session.source), session.interval]
        self.connection.execute(_NEW_SESSION if is_new else _CHANGED_SESSION, row)
        if self._up_to_date:
            self.connection.execute(
                "UPDATE sessions SET behind = %s, time_estimated = %s, vouched = %s "
                "WHERE station = %s AND session = %s",
                [session.behind, session.time_estimated, session.vouched, self.station, session.id],
            )

    def _put_details(self, log: Log, stored: RemoteSession) -> str:
        number = stored.session.id
        details = [as_json(log.rates(number)), as_json(log.settings(number))]
        details.append(storable(log.station_text(number)))
        if (now := digest(details)) != stored.digest:
            self.connection.execute(
                "UPDATE sessions SET rates = %s, settings = %s, station_text = %s, digest = %s "
                "WHERE station = %s AND session = %s",
                [*details, now, self.station, number],
            )
        return now
