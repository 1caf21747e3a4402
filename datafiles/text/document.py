"""Any supported file as lines of text, a block at a time."""

import codecs
import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...core.arrays import Ints
from ...core.displayed_path import as_path, displayed_as
from ...core.errors import InputError
from ...core.log_file import is_log
from ...core.text import detect_encoding, local_code_page
from ..options import SourceOptions
from .archives import extract, is_archive
from .containers import CONTAINERS, unpack
from .dataframes import TableSource, frame_attributes, frame_rows, is_frame
from .rows import write_rows

#: Characters in a block. The table must start within the first.
BLOCK = 2**21
LONGEST_LINE = 100_000

_SNIFF = 2**16
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNREADABLE = {
    b"GRIB": "is a GRIB file. Download it again, and choose NetCDF as the format.",
    **dict.fromkeys(
        (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a"),
        "is compressed in a way that is not read. Unpack it first.",
    ),
    b"%PDF": "is a PDF. Copy its table into a spreadsheet and save that.",
    b'"TOB': "is a binary Campbell file. Convert it to TOA5 with CardConvert.",
}
_ENCODINGS = {"utf-8-sig": "UTF-8", "utf-8": "UTF-8", "cp1252": "Windows-1252"}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Read a byte that is not UTF-8 as Western Windows would have meant it."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("gustflow-windows", _as_windows)


@dataclass(frozen=True)
class TextBlock:
    """Whole lines. Only the file's last may lack its line end."""

    text: str
    first_line: int
    #: The share of the file that has been read.
    done: float


@dataclass(frozen=True)
class Document:
    #: The file that the user named, and the text that stands for it.
    path: Path
    text_path: Path
    encoding: str
    #: For a binary format: what it is. Its text is separated by tabs.
    container: str | None = None
    from_frame: bool = False
    #: For a DataFrame: its `attrs`.
    attributes: Mapping[str, Any] = field(default_factory=dict)
    #: Nothing in the file names its code page.
    guessed_encoding: bool = False
    #: Puts tabs between the cells of a line, where a layout says how to cut it.
    cut: Callable[[str], str] | None = None
    last_line: int | None = None
    #: For a table that was rewritten: its text, and the file's line for each of its lines.
    text: str | None = None
    source_lines: Ints | None = None

    @property
    def description(self) -> str:
        return self.container or f"{_ENCODINGS.get(self.encoding, self.encoding.upper())} text"

    @cached_property
    def head(self) -> list[str]:
        """The lines of the first block."""
        return next(self.blocks(), TextBlock("", 1, 1)).text.split("\n")

    def blocks(self, skip: int = 0) -> Iterator[TextBlock]:
        """Yield the text after the first `skip` lines."""
        for block in self._blocks(skip):
            if not (self.cut or self.last_line):
                yield block
                continue
            lines = block.text.removesuffix("\n").split("\n")
            if self.last_line:
                lines = lines[: max(self.last_line - block.first_line + 1, 0)]
            if not lines:
                return
            text = "\n".join([*map(self.cut or str, lines), ""])
            yield TextBlock(text, block.first_line, block.done)

    def _blocks(self, skip: int) -> Iterator[TextBlock]:
        if self.text is not None:
            yield TextBlock(self.text.split("\n", skip)[-1], skip + 1, 1)
            return
        codec = "utf-8" if self.encoding == "cp1252" else self.encoding
        size, line = self.text_path.stat().st_size, skip + 1
        with self.text_path.open("rb") as raw:
            file = io.TextIOWrapper(raw, codec, "gustflow-windows")
            for _ in range(skip):
                file.readline()
            while text := file.read(BLOCK):
                rest = file.readline(LONGEST_LINE + 1)
                if len(rest.strip("\0")) > LONGEST_LINE:
                    raise self.too_long(line + text.count("\n"))
                # A power cut leaves runs of NUL on a card, and joining files leaves their marks.
                text += rest
                for mark in "\0\ufeff\x1a":
                    # Looking is several times quicker than replacing nothing.
                    text = text.replace(mark, "") if mark in text else text
                yield TextBlock(text, line, raw.tell() / size)
                line += text.count("\n")

    def too_long(self, line: int) -> InputError:
        return InputError(
            f"{self.path}, line {line}: over {LONGEST_LINE:,} characters long, "
            "so this is not a table of measurements. Check that it is the data file.",
            place=self.path,
        )


@contextmanager
def open_document(source: TableSource, options: SourceOptions) -> Iterator[Document]:
    """Open a file, or refuse it."""
    with ExitStack() as stack:

        def temporary(name: str) -> Path:
            return Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)), name)

        if is_frame(source):
            write_rows(frame_rows(source), text := temporary("table.txt"))
            yield Document(
                path=Path("DataFrame"),
                text_path=text,
                encoding="utf-8",
                container="a table",
                from_frame=True,
                attributes=frame_attributes(source),
            )
            return
        if not isinstance(source, str | PathLike):
            raise InputError(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
        path = file = as_path(source)
        start = _sniff(path)
        if is_archive(path, start):
            file = displayed_as(temporary("unpacked"), str(path))
            member = extract(path, file, options.sheet)
            path, start = path / member if member else path, _sniff(file)
        for mark, complaint in _UNREADABLE.items():
            if start.startswith(mark):
                raise InputError(f"{path} {complaint}", place=path)
        if start.startswith(CONTAINERS):
            text = temporary("table.txt")
            yield Document(path, text, "utf-8", unpack(file, start, text, options))
        else:
            yield _text_document(path, file, start, options.encoding)


def _text_document(path: Path, file: Path, start: bytes, stated: str | None) -> Document:
    encoding = stated or detect_encoding(start)
    if guessed := encoding == "cp1252" and not stated:
        encoding = local_code_page()
    try:
        text = start.decode(encoding, "replace")
    except (LookupError, UnicodeError):
        raise InputError(f'`encoding=`: "{encoding}" is not known. Try cp1251 or gbk.') from None
    _refuse_other_text(path, text)
    document = Document(path, file, encoding, guessed_encoding=guessed)
    for number, line in enumerate(document.head, 1):
        if len(line) > LONGEST_LINE:
            raise document.too_long(number)
    return document


def _sniff(path: Path) -> bytes:
    if is_log(path):
        raise InputError(
            f"{path} is a gustflow log. `gustflow export` writes it as a table.", place=path
        )
    if path.suffix.lower() == ".toml":
        raise InputError(
            f"{path} holds settings, not data. For a station, give its log.", place=path
        )
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"{path} is {kind}. Give the name of a file.", place=path)
    try:
        with path.open("rb") as file:
            return file.read(_SNIFF)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path.", place=path
        ) from None


def _refuse_other_text(path: Path, text: str) -> None:
    # One long run of NUL is damage to a text file; many short ones make a binary file.
    text = re.sub(r"\0{16,}", "", text).lstrip("\ufeff \t\r\n")
    if not text:
        raise InputError(f"{path} is empty. Check that it was saved or copied whole.", place=path)
    if len(_CONTROL.findall(text)) > max(len(text) / 50, 2):
        raise InputError(
            f"{path} is a binary file. Export it as text with the logger's own software.",
            place=path,
        )
    if re.match(r'\{\s*"|\[\s*\{', text):
        raise InputError(
            f"{path} is JSON, not a table. Download the data as CSV. "
            "A Task 43 description of a mast goes after `metadata=`.",
            place=path,
        )
    if re.match(r"<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(
            f"{path} is a web page or XML, not a table. Download the data as CSV.", place=path
        )
