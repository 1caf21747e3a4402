"""Copying a log, whole and consistent, while it may be being written."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from ...core.errors import InputError, StorageError
from ..db.errors import DamageError, is_damage

_PAGES_AT_ONCE = 2048


def copy_log(
    connection: sa.Connection, target: Path, progress: Callable[[float], None] = lambda done: None
) -> None:
    """Copy the snapshot that `connection` reads. `target` appears only once it is checked."""
    # The first read fixes the snapshot, so that the logger's commits do not restart the copy.
    connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar()
    source: Any = connection.connection.driver_connection

    def advance(_: int, left: int, pages: int) -> None:
        # A step that fails, as on a full disk, may report no pages.
        progress(1 - left / pages if pages else 0)

    with new_backup(target) as draft, closing(sqlite3.connect(draft)) as copy:
        source.backup(copy, pages=_PAGES_AT_ONCE, progress=advance)


@contextmanager
def new_backup(target: Path) -> Iterator[Path]:
    """Yield a path to write a log to. It becomes `target` if it then passes its check."""
    if os.path.lexists(target):
        raise InputError(f"{target} exists, and a backup never replaces a file. Name a new one.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")
    draft = target.with_name(f"{target.name}.{os.getpid()}.part")
    try:
        yield draft
        with closing(sqlite3.connect(draft)) as copy:
            # One file with no companions, which opens on a read-only stick too.
            copy.execute("PRAGMA journal_mode=DELETE")
            sound = copy.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
        if not sound:
            raise DamageError("the copy fails its check")
        draft.rename(target)
    except (sqlite3.Error, DBAPIError, StorageError) as error:
        # SQLite's own words, which do not name the draft.
        cause = error.__cause__ or error
        kind = DamageError if is_damage(error) else StorageError
        raise kind(
            f"No backup was made at {target}: {getattr(cause, 'orig', cause)}. Check that the disk "
            "has room and may be written to, and the log itself with `gustflow verify`."
        ) from None
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            Path(f"{draft}{suffix}").unlink(missing_ok=True)
