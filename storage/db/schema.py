"""The tables of a log. Times are milliseconds since 1970, UTC; see docs/format.md.

A change here needs a new FORMAT and a step in migrations/versions. So far each format only adds
tables, and columns that may be NULL, which lets `Database` read an older log that it must not
migrate. Most tables also end in a column that only checksums.py knows.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Float,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

#: `PRAGMA user_version`.
FORMAT = 3
NEW_IN_FORMAT_3 = {"journal", "missing", "session_exclusions"}

metadata = MetaData()


def _key(name: str = "id") -> Column[int]:
    return Column(name, Integer, primary_key=True)


def _needed(name: str, kind: Any = Integer) -> Column[Any]:
    return Column(name, kind, nullable=False)


#: One row.
station = Table(
    "station",
    metadata,
    _key(),
    _needed("uid", Text),
    _needed("name", Text),
    _needed("timezone", Text),
    Column("elevation_m", Float),
    # Counts the writes to `records`, so that a copy elsewhere can tell what has changed.
    _needed("revision"),
)

sessions = Table(
    "sessions",
    metadata,
    _key(),
    _needed("started"),
    Column("ended", Integer),
    Column("ending", Text),
    _needed("simulated", Boolean),
    _needed("version", Text),
    # The file that an imported session came from.
    Column("source", Text),
    # Set where the session has ready-made records of this length, and no samples.
    Column("interval", Integer),
    # Retention has removed samples before this recorded time.
    Column("samples_from", Integer),
    # The revision at which records of this session were last moved or removed.
    _needed("rebuilt"),
    Column("station_text", Text),
    Column("settings", JSON(none_as_null=True)),
    # What is known of its clock; see tables/boots.py. All are NULL in imports and from format 1.
    Column("boot", Text),
    Column("booted", Integer),
    Column("rebooted", Boolean),
    Column("vouched", Text),
    # The same in every copy of the log, whatever number the session has there.
    Column("uid", Text),
    # Its place in the order of recording, where it was collected out of turn. NULL stands for `id`.
    Column("position", Integer),
)

#: Every correction that was ever made; see tables/journal.py.
journal = Table(
    "journal",
    metadata,
    Column("id", Text, primary_key=True),
    _needed("sequence"),
    _needed("kind", Text),
    _needed("data", Text),
    _needed("follows", Text),
    Column("time", Integer),
    Column("session", Text),
    _needed("checksum"),
)

#: True time = recorded time + the session's newest offset.
clock_offsets = Table(
    "clock_offsets",
    metadata,
    _key(),
    _needed("session"),
    _needed("offset_ms"),
    _needed("origin", Text),
)

channels = Table(
    "channels",
    metadata,
    _key(),
    Column("name", Text, nullable=False, unique=True),
    _needed("quantity", Text),
    _needed("unit", Text),
    Column("height_m", Float),
    Column("bearing_deg", Float),
    Column("low", Float),
    Column("high", Float),
    Column("per_count", Float),
)

session_channels = Table(
    "session_channels",
    metadata,
    _key("session"),
    _key("channel"),
    # The expected time between samples.
    Column("every", Integer),
    sqlite_with_rowid=False,
)

calibrations = Table(
    "calibrations",
    metadata,
    _key("channel"),
    _key("since"),
    Column("origin", Text, primary_key=True),
    _needed("slope", Float),
    _needed("offset", Float),
    sqlite_with_rowid=False,
)

exclusions = Table(
    "exclusions",
    metadata,
    _key("channel"),
    _key("since"),
    _key("until"),
    _needed("reason", Text),
    sqlite_with_rowid=False,
)

#: Flags that hold for one session alone, where it overlaps another that they do not cover.
session_exclusions = Table(
    "session_exclusions",
    metadata,
    _key("channel"),
    _key("since"),
    _key("until"),
    _key("session"),
    _needed("reason", Text),
    sqlite_with_rowid=False,
)

#: Keyed by time first, so that a commit touches one page rather than one for each channel.
samples = Table(
    "samples",
    metadata,
    _key("time"),
    _key("session"),
    _key("channel"),
    Column("value", Float),
    sqlite_with_rowid=False,
)

blocks = Table(
    "blocks",
    metadata,
    _key(),
    _needed("session"),
    _needed("channel"),
    _needed("first"),
    _needed("last"),
    _needed("count"),
    _needed("data", LargeBinary),
    Index("blocks_by_time", "session", "first", "channel", "last", "count"),
)

records = Table(
    "records",
    metadata,
    _key("channel"),
    _key("start"),
    _key("session"),
    Column("count", Integer),
    *(Column(name, Float) for name in ("mean", "std", "min", "max", "gust")),
    _needed("flag"),
    # The calibration that the figures carry.
    _needed("slope", Float),
    _needed("offset", Float),
    _needed("revision"),
    # What a record with no samples behind it held before its first calibration.
    Column("original", LargeBinary),
    sqlite_with_rowid=False,
)

#: Periods whose records are yet to be written or rewritten. Readers work them out for themselves.
stale = Table("stale", metadata, _key(), _needed("session"), _needed("since"), _needed("until"))

#: The recorded times of a session that this copy does not hold; see tables/missing.py.
missing = Table(
    "missing",
    metadata,
    Column("session", Text, primary_key=True),
    _key("since"),
    _needed("until"),
    sqlite_with_rowid=False,
)

events = Table(
    "events",
    metadata,
    _key(),
    Column("session", Integer),
    _needed("time"),
    _needed("kind", Text),
    _needed("source", Text),
    _needed("text", Text),
    Column("data", JSON(none_as_null=True)),
    Index("events_by_kind", "kind", "session"),
)

#: The logger's last report on its devices and itself.
health = Table("health", metadata, _key("session"), _needed("time"), _needed("report", JSON))

#: How far each uplink has got.
cursors = Table(
    "cursors", metadata, Column("name", Text, primary_key=True), _needed("position", JSON)
)
