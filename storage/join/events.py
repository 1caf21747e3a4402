"""Joining events. They have no id that copies share, so they are known by their content."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ..db import schema
from . import EVENT_SOURCE
from .sources import Source


def join_events(
    own: Source, sources: Sequence[Source], numbers: Mapping[Source, Mapping[int, int]]
) -> int:
    """Add each event as often as the log that has it most often. Return how many were new."""
    stored = Counter(
        _content(e) for events in own.by_session(schema.events).values() for e in events
    )
    new = []
    for source in sources:
        met: Counter[str] = Counter()
        for event in source.salvage.rows(schema.events):
            # These tell how one copy was put together, and are no news of the station.
            if (event["kind"], event["source"]) == ("storage", EVENT_SOURCE):
                continue
            event |= {"id": None, "session": numbers[source].get(event["session"])}
            met[content := _content(event)] += 1
            if met[content] > stored[content]:
                new.append(event)
        stored |= met
    if new:
        own.connection.execute(schema.events.insert(), new)
    return len(new)


def _content(event: Mapping[str, Any]) -> str:
    # A run may have another number in each copy.
    data = event["data"] and event["data"] | {"run": None}
    return json.dumps({**event, "id": None, "data": data}, sort_keys=True)
