"""Unpacking a .gz file, or the one table in a .zip file."""

import gzip
import re
import zipfile
from contextlib import ExitStack
from pathlib import Path

from ...core.errors import InputError
from .unpacking import LARGEST_UNPACKED, choose_part, refusing

_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NOT_A_TABLE = re.compile(
    r"(^|/)(\.|__MACOSX|read_?me|licen[cs]e|metada)"
    r"|\.(pdf|html?|xml|json|md|docx?|png|jpe?g|ddy|stat|clm|wea|rain|pvsyst)$",
    re.IGNORECASE,
)


def is_archive(path: Path, start: bytes) -> bool:
    """Tell an archive from a workbook, which is a zip file too."""
    if not start.startswith(b"PK\x03\x04"):
        return start.startswith(b"\x1f\x8b")
    try:
        with zipfile.ZipFile(path) as archive:
            return _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def extract(path: Path, target: Path, wanted: str | None) -> str | None:
    """Write the archive's table to `target`. Return its name within a zip file."""
    damaged = "is compressed, and cannot be unpacked", "Download it again, or unpack it yourself."
    with ExitStack() as stack, target.open("wb") as out, refusing(path, *damaged):
        name, packed = None, stack.enter_context(path.open("rb"))
        if packed.peek(2).startswith(b"PK"):
            archive = stack.enter_context(zipfile.ZipFile(packed))
            name = _choose_member(path, archive, wanted)
            file = stack.enter_context(archive.open(name))
        else:
            file = stack.enter_context(gzip.open(packed))
        while block := file.read(2**20):
            if out.tell() + len(block) > LARGEST_UNPACKED:
                raise InputError(
                    f"{path} unpacks to over 4 GiB. Unpack it yourself first.", place=path
                )
            out.write(block)
    return name


def _choose_member(path: Path, archive: zipfile.ZipFile, wanted: str | None) -> str:
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    tables = [name for name in names if not _NOT_A_TABLE.search(name)]
    # In a zip of one workbook, the name is that of a sheet.
    if len(tables) == 1 and tables[0].lower().endswith((".xlsx", ".xls", ".ods")):
        return tables[0]
    # ERA5 comes with its instantaneous values, the wind among them, in a file of their own.
    tables = [name for name in tables if name.endswith("stepType-instant.nc")] or tables
    return choose_part(path, wanted, names if wanted else tables or names, "file")
