"""A log's SQLite file: creating and opening it, and its transactions."""

import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError
from sqlalchemy.schema import CreateIndex, CreateTable
from sqlalchemy.util import LRUCache

from ...core.errors import InputError, StorageError
from ...core.log_file import APPLICATION_ID, file_uri, open_logs
from . import schema
from .checksums import add_checksums, keep_checksums
from .continuation import current_log
from .errors import DAMAGE_STATUS, REMEDIES, DamageError, damage_error, explain, require_log
from .page_file import wal_is_damaged

__all__ = ["DamageError", "Database", "create_tables", "make_engine", "require_log"]

#: The length of the WAL, in pages, at which the log's owner copies it into the file.
_CHECKPOINT_PAGES = 1000
#: A log up to this size is checked whole before a logger writes to it.
_CHECKED_WHOLE_BYTES = 20 * 10**6
#: All engines share these, so that a process compiles each statement once, however often it opens a
#: log. `sa.create_engine` would make a new dialect, which is a part of the cache's key.
_DIALECT = sqlite.dialect(dbapi=sqlite3)
_COMPILED: LRUCache[Any, Any] = LRUCache(500)


def make_engine(
    uri: str, *, timeout: float = 10.0, rescue: bool = False, old_format: bool = False
) -> sa.Engine:
    """Return an engine whose transactions start only with an explicit BEGIN."""

    # SQLAlchemy's type for a connection is one that sqlite3's does not meet.
    def connect() -> Any:
        connection = sqlite3.connect(
            uri, uri=True, timeout=timeout, isolation_level=None, check_same_thread=False
        )
        try:
            if rescue:
                # Lets SQLite read on in a file that has been cut short.
                connection.execute("PRAGMA writable_schema=ON")
            if old_format:
                _show_in_present_format(connection)
            connection.execute(f"PRAGMA query_only={rescue:d}")
            connection.execute("PRAGMA synchronous=FULL")
            connection.execute("PRAGMA fullfsync=ON")
            connection.execute("PRAGMA wal_autocheckpoint=0")
            connection.execute(f"PRAGMA journal_size_limit={8 * 2**20}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    return sa.Engine(
        sa.QueuePool(connect, max_overflow=-1),
        _DIALECT,
        sa.URL.create("sqlite"),
        execution_options={"compiled_cache": _COMPILED},
    )


def create_tables(connection: sa.Connection) -> None:
    """Create the tables of `schema`, without their checksums."""
    for statement in _table_definitions():
        connection.exec_driver_sql(statement)


@cache
def _table_definitions() -> list[str]:
    """In the order of `schema`, so that the station's row is on the file's second page."""
    return [
        str(statement.compile(dialect=_DIALECT))
        for table in schema.metadata.tables.values()
        for statement in (CreateTable(table), *map(CreateIndex, table.indexes))
    ]


def _show_in_present_format(connection: sqlite3.Connection) -> None:
    """Add views, in memory, that show missing columns as NULL and missing tables as empty."""
    connection.execute("PRAGMA temp_store=MEMORY")
    for name, table in schema.metadata.tables.items():
        present = {row[1] for row in connection.execute(f"PRAGMA table_info({name})")}
        columns = ", ".join(f'NULL AS "{c.name}"' for c in table.c if c.name not in present)
        if not present:
            connection.execute(f"CREATE TEMP VIEW {name} AS SELECT {columns} WHERE 0")
        elif columns:
            connection.execute(f"CREATE TEMP VIEW {name} AS SELECT *, {columns} FROM main.{name}")


class Database:
    """An open log file. Any thread may use it; readers never block the writer.

    `create` is for the log's owner: the logger or import that holds its lock. Neither `read_only`
    nor `rescue` migrates it, and `rescue` reads on in a file that has been cut short. A log that
    damage has brought to an end is only ever read.
    """

    def __init__(
        self,
        path: Path,
        *,
        create: bool = False,
        rescue: bool = False,
        read_only: bool = False,
        timeout: float = 10.0,
    ) -> None:
        self.path, self._file = path, path.resolve()
        self._owner, self._rescue, self._timeout = create, rescue, timeout
        self._lock = threading.RLock()
        self._copy = ExitStack()
        self._this_thread = threading.local()
        #: The state of the files, where SQLite itself would not notice a change to them.
        self._frozen_at: object = None
        exists = require_log(path, may_be_new=create)
        self.wal_is_damaged = exists and wal_is_damaged(path)
        if self.wal_is_damaged and not rescue:
            raise damage_error(path)
        self._ended = self.wal_is_damaged or (not create and current_log(path) != path)
        self._never_write = self._read_only = read_only or self._ended
        self._inode: int | None = None
        self._uri = file_uri(path, "mode=rwc")
        self._engine = make_engine(self._uri, timeout=timeout)
        with ExitStack() as stack:
            open_logs[self._file] += 1
            stack.callback(open_logs.subtract, [self._file])
            stack.callback(self._copy.close)
            stack.callback(lambda: self._engine.dispose())
            if not exists:
                self._create()
            self._open()
            if create:
                with self.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                self._inode = self._file.stat().st_ino
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def abandon(self) -> None:
        """Close a damaged log without the checkpoint that would write to it.

        Only the last connection to close makes one, and a read-only connection cannot.
        """
        with suppress(sqlite3.Error):
            last = sqlite3.connect(file_uri(self.path, "mode=ro"), uri=True)
            with closing(last):
                last.execute("PRAGMA user_version").fetchall()
                self.close()
        self.close()

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """Lend a connection outside any transaction, with SQLite's errors put in plain words."""
        if self._frozen_at is not None:
            with self._lock:
                if self._frozen_at not in (None, self._file_state()):
                    self._open()
        try:
            with self._engine.connect() as connection:
                yield connection
        except (DBAPIError, sqlite3.Error) as error:
            raise explain(self.path, getattr(error, "orig", error)) from error

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Read from one snapshot. Keep it short: the WAL grows for as long as it lasts."""
        with self.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """Write all or nothing.

        SQLite up to 3.51.2 can lose a commit when two connections checkpoint at once. So only the
        owner checkpoints, as part of its commits, and its threads take turns.
        """
        with self._lock, self.connect() as connection:
            if self._ended or self._has_gone():
                raise damage_error(self.path)
            if self._read_only:
                raise InputError(f"Cannot write to {self.path}: {REMEDIES['SQLITE_READONLY']}")
            if self._owner and not connection.info.get("checkpoints"):
                connection.exec_driver_sql(f"PRAGMA wal_autocheckpoint={_CHECKPOINT_PAGES}")
                connection.info["checkpoints"] = True
            if not connection.info.get("checksums"):
                connection.info["checksums"] = keep_checksums(connection)
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            if more := getattr(self._this_thread, "more", None):
                more(connection)
            connection.commit()

    @contextmanager
    def also_writing(self, more: Callable[[sa.Connection], None]) -> Iterator[None]:
        """Make `more` a part of each transaction that this thread writes meanwhile."""
        self._this_thread.more = more
        try:
            yield
        finally:
            self._this_thread.more = None

    def check(self) -> None:
        """Raise DamageError if the log is not fit to be written to. It stays quick on a large one.

        There it reads only both ends of each table, and other damage shows when it is met.
        """
        with self.read() as connection:
            for name, table in schema.metadata.tables.items():
                key = table.primary_key.columns[0].name
                for order in ("ASC", "DESC"):
                    query = f"SELECT * FROM {name} ORDER BY {key} {order} LIMIT 1"
                    connection.exec_driver_sql(query).all()
            size = self._file.stat().st_size
            # SQLite would pad a page that is cut short with zeros, and so alter its values.
            if size % connection.exec_driver_sql("PRAGMA page_size").scalar_one():
                raise damage_error(self.path)
            small = size <= _CHECKED_WHOLE_BYTES
            if small and connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                raise damage_error(self.path)

    def _has_gone(self) -> bool:
        """SQLite would write on to a file that has been deleted or replaced, and lose it all."""
        try:
            return self._inode is not None and self._file.stat().st_ino != self._inode
        except OSError as error:
            return isinstance(error, FileNotFoundError)

    def _create(self) -> None:
        with self.write() as connection:
            connection.exec_driver_sql(f"PRAGMA application_id={APPLICATION_ID}")
            connection.exec_driver_sql(f"PRAGMA user_version={schema.FORMAT}")
            create_tables(connection)
            connection.exec_driver_sql("CREATE TABLE alembic_version (version_num TEXT NOT NULL)")
            connection.exec_driver_sql(f"INSERT INTO alembic_version VALUES ('{schema.FORMAT}')")
            identity = {"uid": str(uuid.uuid4()), "name": self.path.stem, "timezone": "UTC"}
            connection.execute(schema.station.insert().values(revision=0, **identity))
            add_checksums(connection)

    def _open(self) -> None:
        self._frozen_at = None
        found = self._open_file()
        if found > schema.FORMAT:
            raise InputError(
                f"{self.path} is in format {found}, and this gustflow reads up to format "
                f"{schema.FORMAT}. Upgrade gustflow. The log was left as it is."
            )
        if found == schema.FORMAT:
            return
        if not (self._read_only or self._rescue):
            self._engine.dispose()
            try:
                _migrate(self.path)
                return
            except StorageError:
                # A reader can do without. What it cannot read, it reports when it gets there.
                if self._owner or found < 1:
                    raise
        self._read_only = True
        self._use(self._uri, old_format=True)

    def _open_file(self) -> int:
        """Open the file as fully as its disk allows, and return its format."""
        writable = os.access(self._file.parent, os.W_OK) and os.access(self._file, os.W_OK)
        self._read_only = self._never_write or not writable
        if not self._read_only:
            try:
                return self._use(file_uri(self.path, "mode=rw"))
            except StorageError as error:
                # A full disk has no room for the WAL's index.
                if self._owner or isinstance(error, DamageError):
                    raise
                self._read_only = True
        state = self._file_state()
        if state[1] is None or not state[1][0]:
            found = self._use(file_uri(self.path, "immutable=1"))
        else:
            # The WAL has the newest samples. SQLite reads it in place only with an index.
            try:
                return self._use(file_uri(self.path, "mode=ro"))
            except DamageError:
                raise
            except StorageError:
                found = self._use_copy()
        self._frozen_at = state
        return found

    def _file_state(self) -> list[tuple[int, int] | None]:
        """Return the size and time of the file and of its WAL."""
        found = []
        for suffix in ("", "-wal"):
            try:
                status = Path(f"{self._file}{suffix}").stat()
                found.append((status.st_size, status.st_mtime_ns))
            except OSError:
                found.append(None)
        return found

    def _use(self, uri: str, *, old_format: bool = False) -> int:
        self._engine.dispose()
        self._uri = uri
        self._engine = make_engine(
            uri, timeout=self._timeout, rescue=self._rescue, old_format=old_format
        )
        with self.connect() as connection:
            return connection.exec_driver_sql("PRAGMA user_version").scalar_one()

    def _use_copy(self) -> int:
        self._engine.dispose()
        self._copy.close()
        try:
            folder = self._copy.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            for suffix in ("", "-wal"):
                shutil.copyfile(f"{self._file}{suffix}", Path(folder, f"log{suffix}"))
        except OSError as error:
            raise StorageError(
                f"{self.path}: it cannot be read in place, nor copied ({error.strerror}). "
                "Free some room on the disk."
            ) from None
        return self._use(file_uri(Path(folder, "log"), "mode=rw"))


def _migrate(path: Path) -> None:
    """Migrate in a child process, so that Alembic never adds to the logger's memory."""
    command = [sys.executable, "-P", "-m", "gustflow.storage.migrations", os.fspath(path)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        try:
            messages = child.communicate()[1]
        finally:
            # When this process is stopped, a child that was killed would leave half a backup.
            child.terminate()
    if child.returncode == DAMAGE_STATUS:
        raise damage_error(path)
    if child.returncode:
        reason = messages.strip().rpartition("\n")[2]
        raise StorageError(f"{path} could not be brought up to format {schema.FORMAT}: {reason}")
    sys.stderr.write(messages)
