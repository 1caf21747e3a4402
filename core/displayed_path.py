"""A path with a display name, for a file that is stored under another name than its user's."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

# Before Python 3.12, only the system's own kind of path can be subclassed.
if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())


class DisplayedPath(_SystemPath):
    """It opens the stored file, while `str`, `name`, `stem` and `suffix` give the display name.

    So a reader's messages need not know of it. Pass it on with `as_path`, since `Path(path)` drops
    the display name. Where the real path is needed as text, use `os.fspath`, not `str`.
    """

    #: A path that is derived from this one, such as its parent, has none.
    display_name: str | None = None

    def __fspath__(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        return self.display_name or os.fspath(self)

    @property
    def name(self) -> str:
        return os.path.basename(str(self))  # noqa: PTH119

    def __truediv__(self, member: str | os.PathLike[str]) -> "DisplayedPath":
        """A file within an archive is shown under the archive's display name."""
        return displayed_as(Path(os.fspath(self), member), str(Path(str(self), member)))

    def __eq__(self, other: object) -> bool:
        """Two files may have one display name."""
        return isinstance(other, Path) and Path(os.fspath(self)) == Path(os.fspath(other))

    def __hash__(self) -> int:
        return hash(Path(os.fspath(self)))


def displayed_as(path: str | os.PathLike[str], display_name: str) -> DisplayedPath:
    displayed = DisplayedPath(os.fspath(path))
    displayed.display_name = display_name
    return displayed


def as_path(path: str | os.PathLike[str]) -> Path:
    """Return `Path(path)`, with its display name if it has one."""
    return path if isinstance(path, DisplayedPath) else Path(path)
