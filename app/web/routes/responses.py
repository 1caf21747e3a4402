"""The JSON of the station, its status, its history and its events."""

from collections import defaultdict
from typing import Any

import sqlalchemy as sa

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.json_values import jsonable
from ....core.times import EARLIEST, find_zone, iso, to_datetime
from ....storage.db import schema
from ....storage.read.history import read_history
from ....storage.read.log import Log
from ....storage.read.status import read_status
from ....storage.tables.events import Event, read_events
from ....storage.tables.runs import rig_config
from ....storage.tables.sessions import Session, campaign
from ....storage.write.events import add_event
from ..queries import Body, Query
from ..wording import for_page

MOST_CHANNELS, MOST_POINTS, MOST_EVENTS = 16, 5000, 1000
LONGEST_NOTE = 2000

#: The kinds of event whose text a user wrote.
_USERS_OWN = ("note", "flag", "run_")


def station(query: Query) -> dict[str, Any]:
    query.allow(())
    log = query.log
    site, every = log.site(), log.sessions()
    counted, logged = {session.id for session in campaign(every)}, _channels_by_session(log)
    offset = to_datetime(every[-1].end if every else 0, find_zone(site.timezone)).utcoffset()
    described = ("name", "quantity", "unit", "height_m", "bearing_deg")
    return {
        "name": site.name,
        "timezone": site.timezone,
        "utc_offset_s": round(offset.total_seconds()) if offset else 0,
        "elevation_m": site.elevation_m,
        "channels": [
            {key: getattr(channel, key) for key in described} for channel in log.channels().values()
        ],
        "rig": _newest_rig(log),
        "sessions": [
            _session(session)
            | {"in_campaign": session.id in counted, "channels": logged[session.id]}
            for session in every
        ],
    }


def _channels_by_session(log: Log) -> dict[int, list[str]]:
    listed, named = schema.session_channels.c, schema.channels.c
    query = sa.select(listed.session, named.name).where(named.id == listed.channel)
    found = defaultdict(list)
    with log.database.read() as connection:
        for session, name in connection.execute(query.order_by(named.id)):
            found[session].append(name)
    return found


def _newest_rig(log: Log) -> dict[str, Any] | None:
    row = schema.sessions.c
    query = sa.select(sa.func.max(row.id)).where(
        sa.func.json_type(row.settings, "$.rig") == "object"
    )
    with log.database.read() as connection:
        session = connection.scalar(query)
    if session is None or (rig := rig_config(log, session)) is None:
        return None
    return {"channels": rig.channel_names, "window_s": rig.window, "speed_basis": rig.speed_basis}


def _session(session: Session) -> dict[str, Any]:
    return {
        "id": session.id,
        "start": iso(session.start),
        "end": iso(session.end),
        "source": session.source,
        "simulated": session.simulated,
        "time_unsure": session.time_unsure,
        "has_samples": not session.interval and (session.samples_from or EARLIEST) < session.ended,
    }


def status(query: Query) -> dict[str, Any]:
    query.allow(())
    shown = jsonable(read_status(query.log))
    shown["reported"] = shown["reported"] and iso(shown["reported"])
    for device in shown["devices"]:
        device["last_reading"] = device["last_reading"] and iso(device["last_reading"])
    return shown | {"warnings": [for_page(text) for text in shown["warnings"]]}


def history(query: Query) -> dict[str, Any]:
    query.allow(("channel", "session", "from", "until", "points"))
    names = list(dict.fromkeys(query.given.getlist("channel") or query.log.channels()))
    if len(names) > MOST_CHANNELS:
        raise InputError(f"channel: name at most {MOST_CHANNELS} at a time, not {len(names)}.")
    sessions = query.sessions()
    start, end = query.period(sessions)
    points = query.integer("points", 2, MOST_POINTS) or 1000
    found = read_history(query.log, names, start, end, points, sessions)
    return {
        "from": iso(start),
        "until": iso(end),
        "source": found.source,
        "resolution_s": found.width / 1000,
        "channels": {
            name: {
                "time_ms": line.time,
                "mean": _short(line.mean),
                "min": _short(line.low),
                "max": _short(line.high),
            }
            for name, line in found.channels.items()
        },
    }


def _short(values: Floats) -> list[float]:
    """Keep nine digits: more than any sensor has, and half the bytes of them all."""
    return [float(f"{value:.9g}") for value in values.tolist()]


def events(query: Query) -> dict[str, Any]:
    query.allow(("kind", "session", "after", "before", "limit"))
    session = query.session()
    limit = query.integer("limit", 1, MOST_EVENTS) or 100
    with query.log.database.read() as connection:
        found = read_events(
            connection,
            query.given.getlist("kind") or None,
            session.id if session else None,
            after=query.integer("after", 0, 2**62) or 0,
            newest=limit + 1,
            before=query.integer("before", 0, 2**62),
        )
    return {"events": [_event(event) for event in found[-limit:]], "more": len(found) > limit}


def _event(event: Event) -> dict[str, Any]:
    text = event.text if event.kind.startswith(_USERS_OWN) else for_page(event.text)
    return vars(event) | {"time": iso(event.time), "text": text}


def add_note(body: Body) -> dict[str, Any]:
    body.allow(("text",))
    if not isinstance(text := body.given.get("text"), str) or not text.strip():
        raise InputError("text: write the note first.", field="text")
    if len(text) > LONGEST_NOTE:
        reason = f"text: a note holds {LONGEST_NOTE} characters, not {len(text)}."
        raise InputError(reason, field="text")
    add_event(body.log, "note", text.strip(), source="dashboard")
    return _event(body.log.events(["note"], newest=1)[0])
