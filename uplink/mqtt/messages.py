"""Topics, and what is published on each; see docs/many-stations.md."""

import json
import math
import re
import unicodedata
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.flags import UNUSABLE, Flag, flag_text
from ...core.times import iso
from ...storage.read.latest import LatestReading
from ...storage.read.source import Site
from ...storage.tables.events import Event
from ...storage.tables.sessions import Session


class Message(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = False


def plain(name: str, keep: str = "") -> str:
    """Return a name in letters, digits, `-`, `_` and the characters in `keep`."""
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if c.isascii())
    return re.sub(rf"[^\w{keep}-]+", "_", unaccented).strip("_")[:60]


def topic_level(name: str, keep: str = ".") -> str:
    """Make a name safe as one level of a topic. Different names stay different."""
    safe = plain(name, keep)
    return name if name and safe == name else f"{safe}-{zlib.crc32(ascii(name).encode()):08x}"


def default_topic(site: Site) -> str:
    return f"gustflow/{plain(site.name).lower() or 'station'}-{site.uid[:8]}"


def as_payload(fields: Mapping[str, Any]) -> str:
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
    }
    return json.dumps(finite, separators=(",", ":"), allow_nan=False)


def _marked(fields: dict[str, Any], flags: int, session: Session) -> str:
    """Add the keys that appear only where they apply, since every byte is paid for."""
    if session.behind:
        flags |= Flag.TIME_UNSURE
    marks = {
        "flag": flag_text(flags),
        "time_unsure": session.time_unsure,
        "simulated": session.simulated,
    }
    return as_payload(fields | {key: mark for key, mark in marks.items() if mark})


@dataclass(frozen=True)
class Topics:
    """The messages of the station whose topics start with `root`."""

    root: str

    def of(self, kind: str, name: str) -> str:
        return f"{self.root}/{kind}/{topic_level(name)}"

    def online(self, is_online: bool) -> Message:
        return Message(f"{self.root}/online", "online" if is_online else "offline", retain=True)

    def live(self, channel: str, reading: LatestReading, session: Session) -> Message:
        value = None if reading.flags & UNUSABLE else float(f"{reading.value:.12g}")
        payload = _marked({"time": iso(reading.time), "value": value}, reading.flags, session)
        return Message(self.of("live", channel), payload, qos=0)

    def record(self, channel: str, row: Mapping[Any, Any], session: Session) -> Message:
        figures = ("count", "mean", "std", "min", "max", "gust", "session", "revision")
        fields = {"start": iso(row["start"])} | {name: row[name] for name in figures}
        if session.rebuilt:
            fields["rebuilt"] = session.rebuilt
        return Message(self.of("records", channel), _marked(fields, row["flag"], session))

    def alarm(self, event: Event, session: Session) -> Message:
        fields = {
            "time": iso(event.time),
            "active": bool(event.data.get("active")),
            "text": event.text,
            "event": event.id,
        }
        return Message(self.of("alarms", event.source), _marked(fields, 0, session), retain=True)
