"""What commands print: results on standard output, all else on standard error.

Text goes out as text. Nothing that a user typed is read as markup or as a terminal code.
"""

import codecs
import errno
import io
import json
import os
import re
import shutil
import sys
import sysconfig
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.formatting import printable
from ..core.json_values import jsonable
from ..core.options import flag, respell

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.table import Table

#: The command that is running, with no password in it, for a report to show.
command_line: ContextVar[str] = ContextVar("command_line", default="gustflow")

_NUMERIC = re.compile(r"[-+−±]?[\d.,]+(e[-+]?\d+)?( ?± ?\S+)?( ?%)?|-|")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|±|(m|mm|kW|kWh|MWh|W|L|rpm)\b)|(?<=±) ")
_NO_BREAK = "\N{NO-BREAK SPACE}"
_PIPE_WIDTH = 1000
#: The spaces between two columns of a table.
_GAP = 2
_PLAIN = {
    "σ": "sd",
    "α": "alpha",
    "ρ": "rho",
    "η": "eta",
    "ω": "omega",
    "Γ": "Gamma",
    "π": "pi",
    "°": "deg",
    "±": "+/-",
    "·": ".",
    "×": "x",
    "−": "-",
    "–": "-",
    "—": "-",
    "─": "-",
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "→": "->",
    "√": "sqrt",
    "½": "1/2",
}


def _plain(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = "".join(
        _PLAIN.get(c) or unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode() or "?"
        for c in error.object[error.start : error.end]
    )
    return text, error.end


def survive_code_pages() -> None:
    """Spell out symbols that the console's code page lacks, where Python would crash.

    Windows writes redirected output in a code page too, which would lose names, so it gets UTF-8.
    """
    codecs.register_error("gustflow-plain", _plain)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
                stream.reconfigure(encoding="utf-8")
            stream.reconfigure(errors="gustflow-plain")


def is_closed_pipe(error: BaseException | None) -> bool:
    """Tell whether the reader of standard output has gone. Windows calls that EINVAL."""
    if isinstance(error, BrokenPipeError):
        return True
    if sys.platform != "win32" or not isinstance(error, OSError) or error.filename:
        return False
    return error.errno == errno.EINVAL and not sys.stdout.isatty()


def shown(text: str) -> str:
    """Return a message as the terminal shows it, with its options spelled as flags."""
    return printable(respell(text, flag))


def say(text: str = "") -> None:
    """Print part of a result."""
    print(shown(text))


def say_wrapped(
    text: str, *, stderr: bool = False, indent: str = "", page_width: int | None = None
) -> None:
    """Print a paragraph, broken between words to suit the terminal, or in a pipe `page_width`."""
    stream = sys.stderr if stderr else sys.stdout
    width = min(shutil.get_terminal_size().columns - 1, 100) if stream.isatty() else page_width
    for line in shown(text).split("\n"):
        if width and len(line) > width:
            line = textwrap.fill(
                _BEFORE_UNIT.sub(_NO_BREAK, line),
                width,
                subsequent_indent=indent,
                break_long_words=False,
                break_on_hyphens=False,
            ).replace(_NO_BREAK, " ")
        print(line, file=stream, flush=stderr)


def note(text: str, *, wrap: bool = True) -> None:
    """Print progress or an explanation."""
    if wrap:
        say_wrapped(text, stderr=True)
    else:
        print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def error(text: str) -> None:
    note(f"Error: {text}")


def command() -> str:
    """Return what to type to run gustflow, which may be in an environment that is not active."""
    script = shutil.which("gustflow", path=sysconfig.get_path("scripts"))
    if script is None or shutil.which("gustflow"):
        return "gustflow"
    here, path = Path.cwd(), Path(script)
    name = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return f'"{name}"' if " " in name else name


def say_json(value: Any, indent: int | None = 2) -> None:
    """Print strict JSON."""
    print(json.dumps(jsonable(value), indent=indent, allow_nan=False))


def terminal(stderr: bool = False) -> "Console":
    """Return a rich console that never reads text as markup, nor wraps what is piped."""
    from rich.console import Console

    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    width = _PIPE_WIDTH if piped else None
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> "RenderableType":
    """Lay out text cells, with columns of numbers set to the right.

    A table too wide for the terminal goes on in a second one below, so that no word is broken.
    """
    from rich.console import Group

    cells = [[shown(cell) for cell in row] for row in (headings, *rows)]
    columns = [_Column(heading, body) for heading, *body in zip(*cells, strict=True)]
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH
    parts = [columns[:2]]
    for column in columns[2:]:
        if sum(other.least_width + _GAP for other in parts[-1]) + column.least_width > width:
            parts.append([columns[0]])
        parts[-1].append(column)
    grids = [item for part in parts for item in ("", _grid(part, width))]
    return Group(*grids[1:])


class _Column:
    def __init__(self, heading: str, cells: Sequence[str]) -> None:
        from rich.cells import cell_len

        self.heading, self.cells = heading, cells
        self.numeric = all(_NUMERIC.fullmatch(cell) for cell in cells)
        words = cells if self.numeric else " ".join(cells).split()
        self.least_width = max(map(cell_len, [*heading.split(), *words, " "]))
        self.width = max(map(cell_len, [*"\n".join([heading, *cells]).split("\n"), " "]))


def _grid(columns: Sequence[_Column], width: int) -> "Table":
    from rich import box
    from rich.table import Table
    from rich.text import Text

    widths = [column.width for column in columns]
    while sum(widths) + _GAP * (len(columns) - 1) > width:
        # Wrap the column with the most to spare. If none has any, a word is wider than the screen.
        spare = [now - column.least_width for now, column in zip(widths, columns, strict=True)]
        widths[spare.index(max(spare)) if max(spare) > 0 else widths.index(max(widths))] -= 1
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, most in zip(columns, widths, strict=True):
        justify = "right" if column.numeric else "left"
        grid.add_column(Text(column.heading), justify=justify, overflow="fold", max_width=most)
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    return grid


def say_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table under its title, if it has one, and a blank line."""
    out = terminal()
    with out.capture() as captured:
        if title:
            out.print(shown(title), style="bold")
        out.print(table(headings, rows))
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal. The function that is yielded takes the fraction done."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=terminal(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(label)), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
