"""The newest requests that have changed the log, so that one which is sent again is recognised."""

import sqlalchemy as sa

from .cursors import put_cursor, read_cursor

_CURSOR, _MOST_KEPT = "requests", 200


def read_requests(connection: sa.Connection) -> list[str]:
    return read_cursor(connection, _CURSOR) or []


def add_request(connection: sa.Connection, key: str) -> None:
    if key not in (known := read_requests(connection)):
        put_cursor(connection, _CURSOR, [*known, key][-_MOST_KEPT:])
