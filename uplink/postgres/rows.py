"""Records, samples and events on their way into the central tables, by COPY."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np

from ...analysis.records import Records
from ...core.samples import Trace
from ...core.times import to_datetime
from ...storage.tables.events import Event
from .server import Connection

#: The columns of a record that are NULL where the log has none.
FIGURES = ("mean", "std", "min", "max", "gust")

_FIELDS = [
    ("station", ">i4"),
    ("channel", ">i4"),
    ("start", ">i8"),
    ("session", ">i4"),
    ("count", ">i4"),
    *((name, ">f8") for name in FIGURES),
    ("flag", ">i2"),
]
# COPY's binary format: the number of fields, then each field's size and its bytes.
_ROW = np.dtype(
    [("fields", ">i2"), *(p for name, kind in _FIELDS for p in ((f"#{name}", ">i4"), (name, kind)))]
)
_HEADER, _TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
#: PostgreSQL counts microseconds from the year 2000.
_EPOCH_MS = 946_684_800_000
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")

_STAGE = """
CREATE TEMPORARY TABLE gustflow_staged (
    channel integer, first bigint, step bigint, jitter bigint[], readings double precision[]
) ON COMMIT DELETE ROWS
"""
_UNPACK = """
INSERT INTO samples (station, channel, time, value, session)
SELECT %s, channel, gustflow_time(ms), value, %s FROM gustflow_staged, LATERAL (
    SELECT first + (sum(step + late) OVER (ORDER BY n ROWS UNBOUNDED PRECEDING))::bigint AS ms,
        value
    FROM unnest(jitter, readings) WITH ORDINALITY AS sample(late, value, n)
) AS unpacked
ON CONFLICT DO NOTHING
"""


def digest(value: object) -> str:
    return blake2b(ascii(value).encode(), digest_size=8).hexdigest()


def storable(value: Any) -> Any:
    """Replace what PostgreSQL's text and JSON cannot hold, which would stop a sync for good."""
    if isinstance(value, str):
        return _UNSTORABLE.sub("\ufffd", value)
    if isinstance(value, dict):
        return {storable(key): storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str | None:
    return None if value is None else json.dumps(storable(value), separators=(",", ":"))


def encode_records(station: int, channel: int, records: Records) -> bytes:
    """Return rows in COPY's binary format, with NULL for NaN."""
    rows = np.empty(len(records), _ROW)
    rows["fields"] = len(_FIELDS)
    for name, _ in _FIELDS:
        rows[f"#{name}"] = _ROW[name].itemsize
    rows["station"], rows["channel"] = station, channel
    rows["start"] = (records["start"] - _EPOCH_MS) * 1000
    rows["count"] = np.nan_to_num(records["count"]).clip(0, 2**31 - 1).round()
    for name in ("session", "flag", *FIGURES):
        rows[name] = records[name]
    sent = np.ones(len(rows), [(name, "?", _ROW[name].itemsize) for name in _ROW.names or ()])
    for name in ("count", *FIGURES):
        missing = np.isnan(records[name])
        rows[f"#{name}"][missing], sent[name][missing] = -1, False
    return rows.view(np.uint8)[sent.view(np.bool_)].tobytes()


def copy_records(connection: Connection, station: int, by_channel: Mapping[int, Records]) -> None:
    columns = ", ".join(name for name, _ in _FIELDS)
    rows = [encode_records(station, channel, records) for channel, records in by_channel.items()]
    with connection.cursor().copy(f"COPY records ({columns}) FROM STDIN BINARY".encode()) as copy:
        copy.write(b"".join([_HEADER, *rows, _TRAILER]))


def prepare_samples(connection: Connection) -> None:
    connection.execute(_STAGE)


def copy_samples(
    connection: Connection, station: int, session: int, by_channel: Mapping[int, Trace]
) -> None:
    """Send each channel as two arrays for the server to unpack: an eighth of the bytes of rows."""
    with connection.cursor().copy("COPY gustflow_staged FROM STDIN") as copy:
        for channel, trace in by_channel.items():
            steps = np.diff(trace.time, prepend=trace.time[0])
            steps[0] = step = int(np.median(steps))
            jitter = ",".join(map(str, (steps - step).tolist()))
            readings = ",".join(map(repr, trace.value.tolist()))
            readings = readings.replace("nan", "NULL").replace(".0,", ",")
            copy.write(f"{channel}\t{trace.time[0] - step}\t{step}\t{{{jitter}}}\t{{{readings}}}\n")
    connection.execute(_UNPACK, [station, session])


def copy_events(connection: Connection, station: int, events: Sequence[Event]) -> None:
    columns = "station, number, time, session, kind, source, text, data"
    with connection.cursor().copy(f"COPY events ({columns}) FROM STDIN") as copy:
        for event in events:
            words = storable([event.kind, event.source, event.text])
            place = station, event.id, to_datetime(event.time), event.session
            copy.write_row([*place, *words, as_json(event.data or None)])
