"""Recognising a log's file without opening it as a database."""

import os
from collections import Counter
from pathlib import Path

#: `PRAGMA application_id`: "gust" in ASCII.
APPLICATION_ID = 0x67757374
SQLITE_MAGIC = b"SQLite format 3\0"
#: The ending of the file in which the parts of a damaged log are read as one.
JOINED = ".joined"
#: The endings of the files that SQLite and the logger keep beside a log.
COMPANIONS = ("-wal", "-shm", "-journal", ".lock", ".holder", ".failing", ".watched", JOINED)

# Closing any descriptor of a file drops all of this process's POSIX locks on it, SQLite's too.
# So a log that is open here must never be opened a second time by other means.
open_logs: Counter[Path] = Counter()


def is_log(path: str | os.PathLike[str]) -> bool:
    """Tell a gustflow log from any other file, by its header alone."""
    if open_logs[Path(path).resolve()]:
        return True
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            header = file.read(72)
    except OSError:
        return False
    marked = header[68:72] == APPLICATION_ID.to_bytes(4, "big")
    return marked and header.startswith(SQLITE_MAGIC)


def file_uri(path: Path, options: str) -> str:
    # An empty authority keeps a Windows share's name in the path, where SQLite wants it.
    uri = path.resolve().as_uri().removeprefix("file:")
    return f"file:{'' if uri.startswith('///') else '//'}{uri}?{options}"
