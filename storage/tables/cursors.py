"""How far each uplink has got, and the samples that retention must therefore keep."""

import tomllib
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from ...core.times import EARLIEST, LATEST
from ..db.schema import cursors, sessions

_SYNC = "sync "
#: In the joined copy of a log's parts, which parts it holds; see join/parts.py.
PARTS = "parts"


def read_cursor(connection: sa.Connection, name: str) -> Any:
    return connection.scalar(sa.select(cursors.c.position).filter_by(name=name))


def put_cursor(connection: sa.Connection, name: str, position: Any) -> None:
    row = {"name": name, "position": position}
    connection.execute(cursors.insert().prefix_with("OR REPLACE"), row)


def configured_raw_sync(connection: sa.Connection) -> str | None:
    """Return the URL to which the station file that was last logged with sends samples."""
    logged = sa.select(sessions.c.station_text).where(sessions.c.source.is_(None))
    # A rehearsal counts only where there is nothing real.
    text = connection.scalar(logged.order_by(sessions.c.simulated, sessions.c.id.desc()).limit(1))
    try:
        table = tomllib.loads(text or "").get("sync", {})
    except tomllib.TOMLDecodeError:
        return None
    return table.get("to") if table.get("raw") else None


def note_samples_sent(connection: sa.Connection, url: str, until: Mapping[int, int]) -> None:
    """Store the recorded time up to which the server has each session's samples."""
    # A station file's hold ends when its [sync] is taken out. Any other lasts until forgotten.
    position = {"by_hand": url != configured_raw_sync(connection), "samples": dict(until)}
    put_cursor(connection, _SYNC + url, position)


def fresh_holds(connection: sa.Connection) -> dict[str, Any]:
    """Return cursors by which another log keeps all its samples for this one's servers."""
    rows = connection.execute(sa.select(cursors)).all()
    return {name: position | {"samples": {}} for name, position in rows if name.startswith(_SYNC)}


def forget_sync(connection: sa.Connection, url: str) -> bool:
    """Stop keeping samples for a server. Return whether any were being kept."""
    return connection.execute(cursors.delete().filter_by(name=_SYNC + url)).rowcount > 0


def holders(connection: sa.Connection) -> dict[str, dict[str, int]]:
    """Return the URL of each server that awaits samples, with how far it has each session's."""
    configured = configured_raw_sync(connection)
    found: dict[str, dict[str, int]] = {configured: {}} if configured else {}
    for name, position in connection.execute(sa.select(cursors)).all():
        url = name.removeprefix(_SYNC)
        if url != name and (position["by_hand"] or url == configured):
            found[url] = position["samples"]
    return found


def samples_held_from(connection: sa.Connection, session: int) -> int:
    """Return the recorded time from which a sync has yet to send the session's samples."""
    reached = (sent.get(str(session), EARLIEST) for sent in holders(connection).values())
    return min(reached, default=LATEST)
