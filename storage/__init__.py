"""The SQLite log: its schema, reading, writing, maintenance, import and export."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_names

if TYPE_CHECKING:
    from ..datafiles.read_file import read_file
    from .logbook import Logbook, open_log

__all__ = ["Logbook", "open_log", "read_file"]
__getattr__ = lazy_names(
    __name__, {"Logbook": "logbook", "open_log": "logbook", "read_file": "..datafiles.read_file"}
)
