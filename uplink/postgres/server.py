"""Connecting to the central database, making its tables, and putting its errors in plain words."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from ...core.errors import InputError, StorageError
from ...core.extras import missing_extra
from ...core.urls import check_url, split_password
from ..retry import RefusedError

try:
    import psycopg
    from psycopg.conninfo import conninfo_to_dict
except ImportError:
    raise missing_extra("postgres", "PostgreSQL") from None

Connection = psycopg.Connection[tuple[Any, ...]]

FORMAT = 1
#: The first key of gustflow's advisory locks. The second is a station's id, or 0 for the tables.
LOCKS = 0x67757374

# A mobile link dies without a word. Both ends probe it, so neither waits or holds a lock for ever.
_LINK = {
    "connect_timeout": 30,
    "keepalives_idle": 150,
    "keepalives_interval": 20,
    "keepalives_count": 6,
    "tcp_user_timeout": 270_000,
    "application_name": "gustflow",
}
_SETTINGS = (
    "SET tcp_keepalives_idle = 180; SET tcp_keepalives_interval = 20; SET tcp_keepalives_count = 6;"
    "SET extra_float_digits = 3; SET jit = off;"
    # Retention trusts a commit. A plan made while a table was small must suit it when it is large.
    "SET synchronous_commit = on; SET enable_seqscan = off"
)
_REFUSALS = {
    "password": "Check the user's name, and put the password in PGPASSWORD or a password file.",
    "pg_hba.conf": "Allow this computer in the server's pg_hba.conf.",
    "does not exist": "Check the URL, or create it on the server.",
    "certificate": "Check sslmode and sslrootcert in the URL.",
    "invalid ": "Check the URL.",
}


def split_station(url: str) -> tuple[str, str | None]:
    """Return a URL without its `station=` parameter, and that parameter."""
    base, _, query = url.partition("?")
    station, rest = None, []
    for parameter in filter(None, query.split("&")):
        key, _, value = parameter.partition("=")
        if key == "station":
            station = unquote(value)
        else:
            rest.append(f"{key}={quote(unquote(value), safe='')}")
    return f"{base}?{'&'.join(rest)}" if rest else base, station


class Server:
    """An open connection. `url` holds no password, and may be shown."""

    def __init__(self, url: str, password: str | None = None) -> None:
        self.url = check_url(url)
        try:
            options: dict[str, Any] = conninfo_to_dict(split_station(self.url)[0])
        except (psycopg.ProgrammingError, UnicodeError) as error:
            raise InputError(f"{self.url}: {str(error).strip()}. Check the URL.") from None
        if password := password or split_password(url)[1]:
            options["password"] = password
        if "PGCONNECT_TIMEOUT" in os.environ:
            options.setdefault("connect_timeout", os.environ["PGCONNECT_TIMEOUT"])
        try:
            settings: dict[str, Any] = _LINK | options | {"client_encoding": "utf8"}
            self.connection: Connection = psycopg.connect(autocommit=True, **settings)
        except (psycopg.Error, UnicodeError) as error:
            raise self._explain_refusal(error) from None
        with self.explained():
            self.connection.execute(_SETTINGS)

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def explained(self) -> Iterator[Connection]:
        """Lend the connection. Any failure of the server's closes it."""
        try:
            yield self.connection
        except psycopg.Error as error:
            lost, reason = self.connection.broken, _reason(error)
            self.close()
            if isinstance(error, psycopg.errors.InsufficientPrivilege):
                remedy = "Connect as the database's owner, or grant this user that right."
                raise RefusedError(f"{self.url}: {reason}. {remedy}") from None
            reported = "the connection was lost. Try again" if lost else reason
            raise StorageError(f"{self.url}: {reported}.") from None

    def has_tables(self) -> bool:
        with self.explained() as connection:
            if one(connection, "SELECT to_regclass('gustflow_format')")[0] is None:
                return False
            (found,) = one(connection, "SELECT max(format) FROM gustflow_format")
        if found not in (None, FORMAT):
            raise InputError(
                f"{self.url} is in format {found}, and this gustflow uses format {FORMAT}. "
                "Upgrade gustflow. The database was left as it is."
            )
        return True

    def require_tables(self) -> None:
        if not self.has_tables():
            raise InputError(f"{self.url} holds no station yet. `gustflow sync` sends one.")

    def make_tables(self) -> None:
        """Create the tables, unless they are there."""
        if self.has_tables():
            return
        script = read_script("schema.sql") + read_script("good_samples.sql")
        with self.explained() as connection:
            connection.execute("SELECT pg_advisory_lock(%s, 0)", [LOCKS])
            try:
                if not self.has_tables():
                    with connection.transaction():
                        connection.execute(script)
                        connection.execute("INSERT INTO gustflow_format VALUES (%s)", [FORMAT])
            except psycopg.errors.DuplicateTable as error:
                raise InputError(
                    f"{self.url}: {_reason(error)}, and is not gustflow's. Use an empty database."
                ) from None
            connection.execute("SELECT pg_advisory_unlock(%s, 0)", [LOCKS])

    def _explain_refusal(self, error: Exception) -> StorageError | InputError:
        reason = _reason(error).rpartition("failed: ")[2].removeprefix("FATAL: ")
        for sign, remedy in _REFUSALS.items():
            if sign in reason:
                return RefusedError(f"{self.url}: {reason}. {remedy}")
        return StorageError(
            f"Cannot reach {self.url}: {reason}. Check the address, the link and that the server "
            "is running."
        )


def read_script(name: str) -> bytes:
    return Path(__file__).with_name(name).read_bytes()


def _reason(error: Exception) -> str:
    return " ".join(str(error).strip().partition("\n")[0].split()).rstrip(".")


def one(connection: Connection, query: Any, parameters: Any = None) -> tuple[Any, ...]:
    """Return the row of a query that always gives one."""
    (row,) = connection.execute(query, parameters).fetchall()
    return row
