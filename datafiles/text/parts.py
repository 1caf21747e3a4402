"""The names that the option `sheet` can take, for a menu."""

import html
import re
import zipfile
import zlib
from pathlib import Path

_WORKBOOK = "xl/workbook.xml"
_SHEET = re.compile(r'<(?:\w+:)?sheet\s[^<>]*?\bname="([^"]*)"')
_MOST = 200


def part_names(path: Path) -> list[str]:
    """Return a workbook's sheets or a zip's files, and none where there is nothing to choose."""
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            names = [member.filename for member in archive.infolist() if not member.is_dir()]
            if "mimetype" in names:
                return []
            if _WORKBOOK in names:
                with archive.open(_WORKBOOK) as book:
                    text = book.read(2**20).decode(errors="replace")
                names = list(map(html.unescape, _SHEET.findall(text)))
    # The reader says what is wrong with a damaged file.
    except (zipfile.BadZipFile, zlib.error, RuntimeError, ValueError, EOFError, OSError):
        return []
    return names if 1 < len(names) <= _MOST else []
